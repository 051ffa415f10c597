"""What `keel status` looks like: its order, its table at any width, and its colour."""
import json
import os
import pty
import re
import subprocess
import unicodedata

import pytest

from harness import KEEL, MIB, ROOT, SANITIZED_KEEL, disks, keel, probes, run, status, systems

from .advice import DISK, create, with_trial
from .migrating import entry, system

PLAIN = {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "NO_COLOR")}
COLOUR = r"\x1b\[[0-9;]*m"


def text(*options, **environment):
    result = keel("status", DISK, *options, status=None, env={**PLAIN, **environment})
    assert result.stderr == ""
    return result.stdout


def on_terminal(**environment):
    ours, theirs = pty.openpty()
    with subprocess.Popen([SANITIZED_KEEL, "status", DISK], stdout=theirs,
                          env={**PLAIN, "TERM": "xterm", **environment}):
        os.close(theirs)
        output = b""
        with pytest.raises(OSError):  # how a terminal tells of its end
            while chunk := os.read(ours, 4096):
                output += chunk
    os.close(ours)
    return output.decode().replace("\r\n", "\n")


def table(output):
    return output.partition("Candidates, in order:\n")[2].partition("\n\n")[0].splitlines()


def fields(output):
    return dict(re.findall(r"(?m)^  (\w[\w -]*): +(.*)", output))


def width(line):
    return sum(2 if unicodedata.east_asian_width(each) == "W" else 1 for each in line)


def test_the_manual_shows_the_real_output():
    keel("create", DISK, "--slots", 2, *probes.linux(name="vmlinuz"))
    keel("update", DISK, *probes.linux(seed=1, name="vmlinuz-new"), "--cmdline=root=/dev/sda3 ro")
    disks.flip(DISK, MIB + 4096)
    assert text() == (ROOT / "docs/reference/status.md").read_text().split("```\n")[1]


def test_verbose_has_the_rest():
    with_trial()
    brief, full = text(), text("--verbose")
    for words in ("copy 2 of the boot state is good", "backup entry array is good", "BIOS boot",
                  "copy 2 of stage 2 is good, version 0.2.0", "Kernel:        linux-0.bin",
                  status(DISK)["gpt"]["guid"]):
        assert words in full and words not in brief


def test_attribute_bits_are_words():
    disks.sgdisk()
    keel("install", DISK, *probes.linux())
    run("sgdisk", *(f"-A{bit}" for bit in ("1:set:0", "1:set:48", "1:set:60", "1:set:63", "2:set:2",
                                           "2:set:49", "2:set:52", "2:set:53", "2:set:60")), DISK)
    assert re.findall("attributes: (.*)", text("-v")) == [
        "required, bit 48, read-only, no automount",
        "priority 2, 3 tries allowed, legacy BIOS bootable, bit 60"]
    report = status(DISK)
    assert report["slots"][0]["priority"] == report["candidates"][0]["priority"] == 2


def test_every_setting_shows():
    create()
    keel("install", DISK, "--timeout", 7, "--editor", "off", "--serial", "1,9600", "--ide-dma",
         "off", "--mbr-active", "clear", "--mbr-entry", 2)
    assert fields(text()).items() >= {
        "Timeout": "7 s", "Editor": "off", "Serial": "port 1 at 9600 baud", "IDE DMA": "off",
        "MBR": "protective, entry 2, not active"}.items()


def test_the_marker_passes_over_what_fails():
    systems.System(systems.bls({"b": "initrd /gone", "a": ""}))
    assert table(text())[1:] == ["   b     FAILS  bls     b", ">  a     good   bls     a",
                                 "(> will boot)"]


def test_a_menu_of_grub():
    system(entry() + entry("Rescue", "single") + "menuentry Setup { fwsetup }\n")
    assert text().startswith("GRUB: ") and "Settings" not in text()
    run(KEEL, "migrate", DISK)
    assert [re.split("  +", line)[1:4] for line in table(text())[1:-1]] == [
        ["linux", "good", "grub-cfg"], ["rescue", "only if chosen", "grub-cfg"],
        ["setup", "cannot start", "grub-cfg"], ["grub", "good", "kept-grub"]]


def test_the_volume_shows_where_there_are_several():
    systems.System(systems.bls({"a": ""}), systems.bls({"b": ""}))
    assert sorted(re.findall(r"(\w) .*(partition \d)", "\n".join(table(text())))) == [
        ("a", "partition 2"), ("b", "partition 3")]


@pytest.mark.parametrize("longest", [6, 54, 90])
def test_titles_are_whole_and_fit(longest):
    titles = {"n" * longest: "Fedora Linux (6.8.5-301.fc40.x86_64) 40 (Server Edition), " * 2 + "z",
              "wide": "日本語" * 30, "größe": "\\x41 %s \x1b[31m"}
    systems.System(systems.bls({name: f"title {title}" for name, title in titles.items()}))
    for columns, locale in (80, "C"), (60, "C.UTF-8"), (300, "C"):
        lines = table(text(LC_ALL=locale, **{} if columns == 80 else {"COLUMNS": str(columns)}))
        assert all(width(line) <= columns or line[3:] == "n" * longest for line in lines)
        assert len({width(line.partition("good")[0]) for line in lines if "good" in line}) == 1
        assert titles.keys() <= set(" ".join(lines).split())
        joined = "".join(lines).replace(" ", "")
        for title in titles.values():
            assert title.replace("\x1b", "\\x1b").replace(" ", "") in joined
    assert len(lines) == 1 + len(titles) + 1


def test_one_long_name_does_not_pad_the_others():
    labels = "".join(f"label {name}\nlinux /k\n" for name in ["n" * 250, *range(300)])
    systems.System({"/extlinux.conf": labels, "/k": systems.linux()}, program=KEEL)
    assert len(run(KEEL, "list", DISK, env={**PLAIN, "COLUMNS": "200"}).stdout) < 300 * 50


def test_colour_is_for_a_terminal_that_wants_it():
    with_trial()
    disks.flip(DISK, MIB + 4096)
    coloured, plain = on_terminal(NO_COLOR=""), text(TERM="xterm")
    assert re.match(f"{COLOUR}Damaged:", coloured) and re.search(f"{COLOUR}trial, 3", coloured)
    assert re.sub(COLOUR, "", coloured) == plain
    assert on_terminal(NO_COLOR="1") == on_terminal(TERM="dumb") == plain


def test_a_terminal_gets_wrapped_problems_and_whole_commands():
    line = "word " * 30 + "end"
    systems.System(systems.bls({"b": f"initrd /{'gone/' * 12}rd", "a": f"options {line}"}))
    lines = on_terminal(NO_COLOR="1", COLUMNS="70").splitlines()
    assert [each.split()[0] for each in lines if len(each) > 70] == ["Command"]
    assert fields("\n".join(lines))["Command line"] == line


def test_the_default_and_automatic_trials():
    name = "a" * 74  # more than the record holds
    systems.System(systems.bls({"b": "options b", name: ""}))
    assert status(DISK)["settings"].items() >= {"default": None, "auto_trial": None}.items()
    keel("set-default", DISK, name)
    keel("set", DISK, "--auto-trial", 2)
    assert status(DISK)["settings"].items() >= {"default": name, "auto_trial": 2}.items()
    assert json.loads(keel("list", DISK, "--json").stdout)["default"] == name
    output = text(COLUMNS="200")
    assert fields(output).items() >= {"Default": name,
                                      "Auto-trial": "2 tries for each new kernel"}.items()
    assert [re.split("  +", line)[:3] for line in table(output)[1:]] == [
        [">+", name, "confirmed"], ["", "b", "trial, 2 tries left"],
        ["(> will boot; + is the default)"]]


def test_a_default_that_is_gone_is_still_named():
    systems.System(systems.bls({"a": "", "b": ""}))
    keel("set-default", DISK, "a")
    systems.copy_in(systems.ext4(systems.bls({"b": ""})), DISK, systems.FIRST_VOLUME)
    output = text()
    assert fields(output)["Default"] == "a" and "+" not in "".join(table(output))
    assert f"applies\n    fix: to choose none: keel set-default {DISK} --clear\n" in output
    assert "the default, a, is gone" in keel("list", DISK).stderr
