"""The manual page and the completion agree with `keel --help`."""
import re
from pathlib import Path

import pytest

from harness import KEEL, ROOT, disks, run, systems

PAGE = ROOT / "tools/packaging/keel.8"
COMPLETE = """
    source "$0"
    COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) word=${@: -1}
    $(complete -p keel | cut -d ' ' -f 3) "$1" "${word#[\\'\\"=:]}" "${@: -2:1}"
    for reply in "${COMPREPLY[@]}"; do echo "$reply"; done
"""


def usages():
    """Each command's operands."""
    found = dict(re.findall(r"(?m)^  keel (\S+) (.*?)  ", run(KEEL, "--help").stdout))
    assert {"create", "confirm"} <= found.keys()
    return found


def options(command):
    """Each option's kind of value, or ""."""
    return dict(re.findall(r"(?m)^  .{4}(--\S+) (\S*)", run(KEEL, command, "--help").stdout))


def complete(*words, keel=KEEL):
    result = run("bash", "-c", COMPLETE, ROOT / "tools/packaging/keel.bash", keel, *words)
    assert result.stderr == ""
    return sorted(result.stdout.splitlines())


def test_the_page_gives_each_command_exactly_its_options():
    parts = re.split(r"(?m)^\.S[HS] (.*)\n", PAGE.read_text().replace("\\-", "-"))
    sections = dict(zip(parts[1::2], parts[2::2]))
    headings = {f"keel {command} {operands}": command for command, operands in usages().items()}
    assert {heading for heading in sections if heading.startswith("keel ")} == headings.keys()
    for heading, command in headings.items():
        text = sections[heading] + sections["GENERAL OPTIONS"]
        for shared in re.findall(r"[A-Z][A-Z ]+[A-Z]", "".join(re.findall(r"Takes (.*)", text))):
            text += sections[shared]
        assert dict(re.findall(r'\.TP\n\.B[IR]? (?:-\w ", " )?(--\S+)(?: " (.*)")?', text)) \
            == options(command)


def test_both_manuals_have_the_short_options_and_no_option_that_is_gone():
    helps = "".join(run(KEEL, command, "--help").stdout for command in usages())
    short = set(re.findall(r"(?m)^  (-\w), (--\S+)", helps))
    manual = (ROOT / "docs/reference/command.md").read_text()
    assert ("-n", "--dry-run") in short
    assert set(re.findall(r'(-\w) ", " (--\S+)', PAGE.read_text().replace("\\-", "-"))) == short
    assert set(re.findall(r"`(-\w)`", manual)) == {letter for letter, _ in short}
    assert set(re.findall(r"(?m)^\| `(--[a-z-]+)", manual)) <= set(re.findall(r"--[a-z-]+", helps))


def test_the_page_is_set_without_warnings():
    result = run("groff", "-man", "-ww", "-Tutf8", "-P-cbou", PAGE)
    assert result.stderr == "" and "--add-partition" in result.stdout


def test_every_command_and_option_is_completed():
    assert complete("") == sorted([*usages(), "help", "--help", "--version"])
    for command in usages():
        assert complete(command, "disk.img", "--") == sorted(options(command))


@pytest.mark.parametrize("words, replies", [
    (["unin"], ["uninstall"]),
    (["status", ""], ["a disk.img"]),
    (["install", "--force", "a"], ["a disk.img"]),
    (["create", "--payload", ""], ["a disk.img"]),
    (["create", "--cmdline", ""], []),
    (["create", "--kind", "f"], ["flat16", "flat32"]),
    (["create", "--mbr-active", ""], ["clear", "set"]),
    (["create", "--ide-dma", "=", "of"], ["off"]),
    (["create", "--ide-dma", "="], ["off", "on"]),
    (["help", "unin"], ["uninstall"]),
    (["repair", "--", "--"], []),
    (["repair", "disk.img", ""], []),
    (["nonsense", "--"], []),
])
def test_values_are_completed(words, replies):
    Path("a disk.img").touch()
    assert complete(*words) == replies


def test_names_are_completed_and_never_run():
    names = ["$(touch ran)", "`touch ran`", "it's; touch ran", "*", "two words", "plain"]
    disk = systems.System(systems.bls(dict.fromkeys([*names, "same"], "")),
                          systems.bls({"same": ""})).disk.rename("my disk")
    replies = complete("next", "-n", "'my disk'", "")
    as_typed = run("bash", "-c", "printf '%s\\n' " + " ".join(replies)).stdout
    assert sorted(as_typed.splitlines()) == sorted([*names, "2:same", "3:same"])
    assert complete("confirm", "my\\ disk", "two\\ ") == ["two\\ words"]
    assert complete("confirm", "my\\ disk", "'") == ["2:same", "3:same", "plain"]
    assert complete("extract", "--", f'"{disk}"', "3", ":", "s") == ["same"]
    assert complete("next", "$(touch ran)", "") == []
    assert not Path("ran").exists()
    Path("folder").mkdir()
    assert complete("extract", "my\\ disk", "3", ":", "same", "") == sorted(
        path.name for path in Path().iterdir() if path.is_dir())


def test_a_name_may_come_first_where_the_disk_is_optional():
    """A stand-in, since the real command would look at this machine's own disks."""
    keel = disks.file("keel", """#!/bin/sh
        case $* in
        *--help) printf 'Usage: keel choose [DISK] NAME [OPTION]...\\n      --with DISK  x\\n' ;;
        'list -q') printf 'own\\nbell\\a\\n' ;;
        'list -q --with=b -- a') echo other ;;
        esac""").resolve()
    keel.chmod(0o755)
    assert complete("choose", "", keel=keel) == ["own"]
    assert complete("choose", "ke", keel=keel) == ["keel"]
    assert complete("choose", "--with", "b", "a", "", keel=keel) == ["other"]
