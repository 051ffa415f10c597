"""From limine.conf to candidates: which file, which entries, the default and the settings."""
import pytest

from harness import KEEL, SANITIZED_KEEL, grub, probes, run
from harness.qemu import Machine
from harness.systems import ESP, System, bls, ext4

from .configs import BASIC_DATA, MEANINGS, TREE, A, B, automatic, entry, installed, volume


def unattended(status):
    name = status.report["will_boot"]
    return name and status.files(name)[0][1]


@pytest.mark.parametrize("name", MEANINGS)
def test_a_file_means_what_it_means_to_limine(name):
    config, line = MEANINGS[name]
    assert unattended(installed(config).status()) == line


def test_entries_are_named_by_title_and_the_default_leads():
    seen = installed("default_entry: My OS\n" + A + TREE + entry("/My OS") + A,
                     program=SANITIZED_KEEL).status()
    assert seen.names == ["my-os", "a", "x", "y", "a~2"]
    first = seen.entries["my-os"]
    assert (first["title"], first["source"], first["path"]) == ("My OS", "limine-conf",
                                                                "/limine.conf")
    assert (seen.warnings, seen.report["state"]) == ([], "healthy")


def test_only_the_first_file_is_read():
    places = ["/boot/limine/limine.conf", "/boot/limine.conf", "/limine/limine.conf",
              "/limine.conf"]
    for at, place in enumerate(places):
        tree = {each: entry("/A", each) for each in places[at:]}
        seen = System({"/vmlinuz": grub.linux(), **tree}, {places[0]: B}, program=KEEL).status()
        assert (seen.names, unattended(seen)) == (["a"], place)


def test_a_basic_data_partition_is_searched_in_its_turn():
    first, second = volume(A, image="a.img"), volume(B, image="b.img")
    assert System((first, BASIC_DATA), (second, ESP), program=KEEL).status().names == ["a"]
    assert System((first, ESP), (second, BASIC_DATA), program=KEEL).status().names == ["a"]


def test_it_comes_after_the_released_sources_and_before_grub_cfg():
    script = {"/grub/grub.cfg": "set timeout=7\nmenuentry G { linux /vmlinuz; }\n"}
    seen = installed("timeout: 9\nserial: yes\n" + A, {**script, **bls({"old": ""})}).status()
    assert (seen.names, seen.settings["timeout"]) == (["old", "a", "g"], 0)
    assert installed("timeout: 9\n" + A, script).status().settings["timeout"] == 9


@pytest.mark.parametrize("line, seconds", [
    ("", 5), ("timeout: 0", 0), ("timeout: 0.25", 1), ("timeout: 2.0", 2), ("timeout: 10s", 10),
    ("timeout: No", 0), ("timeout: 99999999999999999999.5", 9999), ("timeout: no", None),
    ("timeout: 0\ndefault_entry: 9", None)])
def test_timeout(line, seconds):
    """None stands for no end."""
    assert installed(f"{line}\n{A}").status().settings["timeout"] == seconds


def test_a_chosen_default_ends_the_wait_of_a_file_that_has_none():
    system = installed("timeout: 0\n" + TREE + A)
    assert system.status().settings["timeout"] is None
    run(KEEL, "set-default", system.disk, "y")
    assert system.status().settings["timeout"] == 0
    assert system.boot()[0] == "Y"
    assert "every boot will wait" in run(KEEL, "set-default", system.disk, "--clear").stderr


def test_only_the_default_and_its_older_kernels_start_unattended():
    system = installed("timeout: 0\n" + entry("/New", "root=a", path="boot():/gone")
                       + entry("/Wipe", "root=a wipe") + entry("/Bare", "")
                       + entry("/Other", "root=a", protocol="multiboot") + entry("/Old", "root=a"))
    assert automatic(system.status()) == ["new", "old"]
    line, said = system.boot()
    assert line == "root=a" and said[-2:] == [
        "Keel: new failed: /limine.conf:4: no file /gone", "Keel: starting old (Old)"]
    run(KEEL, "next", system.disk, "wipe")
    assert system.boot()[0] == "root=a wipe"
    assert automatic(installed(entry("/A", "") + entry("/Wipe", "")).status()) == ["a"]


def test_what_keel_cannot_honour_is_told_with_its_line():
    seen = installed("hash_mismatch_panic: no\nterm_font: x\nkaslr: no\ntimeot: 1\nnonsense\n"
                     + entry("/A", None, "kaslr: yes", "timeout: 1", "comment: c",
                             "resolution: 800x600")).status()
    assert seen.warnings == [f"partition 2: /limine.conf:{text}" for text in [
        '1: Keel ignores "hash_mismatch_panic" here', '4: Keel ignores "timeot" here',
        '5: Keel ignores "nonsense" here', '10: Keel ignores "kaslr" here',
        '11: Keel ignores "timeout" here', "13: Keel starts Linux in text mode"]]
    for name, text in [("position-too-high", "1: the default is no entry"),
                       ("macro-unclosed", "8: a macro lacks its }"),
                       ("orphan", "5: the entry has no parent")]:
        assert f"/limine.conf:{text}" in installed(MEANINGS[name][0]).status().warnings[0]


def test_a_disabled_editor_stays_disabled():
    for config, has_editor in [(A, True), ("editor_enabled: no\n" + A, False),
                               ("editor_enabled: no\n" + entry("///Orphan"), False),
                               ("${X\neditor_enabled: no\n", False)]:
        assert installed(config, bls({"other": ""})).status().settings["editor"] == has_editor


@pytest.mark.long
def test_the_menu_groups_a_directory_and_takes_keys_from_the_serial_port():
    system = installed("timeout: no\nserial: yes\neditor_enabled: no\n" + A + TREE + B)
    machine = Machine(system.disk, graphics=True)
    machine.expect("Boot menu")
    machine.expect_screen(r"1  A .*\n +Dir\n +2    X .*\n +3    Y .*\n +4  B ")
    machine.process.stdin.write(b"\x1b[Be\r")
    assert probes.report(machine)["cmdline"] == b"X"


def test_limits():
    def seen(config):
        tree = {"/limine.conf": config, "/vmlinuz": grub.linux()}
        return System(ext4(tree)).status()

    assert "too many macros" in seen("${M}=1\n" * 300 + A).warnings[0]
    long = seen("${M}=" + "x" * 3000 + "\n" + entry("/A", "${M}${M}") + "x: y\n" * 100)
    assert "more than 4095" in long.entries["a"]["failure"] and len(long.warnings) == 20
