"""What was written against a release still works: the release and this build run side by side."""
import json
import os
import re
import shlex
from pathlib import Path

import pytest

from harness import GUID, KEEL, MIB, ROOT, disks, making, probes, releases, run

from . import makers
from .fields import assert_keeps

CREATE = f"create d --guid {GUID}"
TWO_SLOTS = f"{CREATE} --slots 2 --payload a"
SLOT_2 = f"sgdisk -U {GUID} -n 2:2048:+2M -t 2:ef02 -u 2:{GUID[:-1]}2 d"

# Each line is a keel command, or after "!" a shell command, and ends with the release's status.
SCRIPTS = {
    "usage": [
        "--version 0", "--help 0", "-h 0", "help 0", "help install 0", "status --help 0",
        "nonsense 2", "create 2", "create d --nonsense 2", "create d --size 2",
        "create d --size=nonsense 2", "create d --cmdline x 2", "status d 1", "next d 2"],
    "create": [
        f"{CREATE} --dry-run 0", f"{CREATE} --size 1M 1", f"{CREATE} 0", f"{CREATE} 1",
        f"{CREATE} --force --size=8M --sector-size 4096 --payload a --cmdline 'x y' "
        "--initrd b --initrd a 0",
        f"{CREATE} --force --payload flat --kind flat32 --address 0x200000 0",
        f"{CREATE} --force --payload multiboot --kind multiboot --module a --module-args x 0",
        f"{CREATE} --force --payload flat 1", f"{CREATE} --force --payload missing 1"],
    "settings": [
        f"{CREATE} --payload a --timeout 5 --serial 1,9600 --ide-dma off --mbr-active clear "
        "--mbr-entry 2 0", "install d 0", "install d --timeout auto --serial off --ide-dma on 0",
        "install d --mbr-active set --mbr-entry 1 0", "install d --timeout 65535 2"],
    "install": [
        "! truncate -s 8M d 0", "install d 1", f"! sgdisk -U {GUID} d 0", "install d 1",
        f"install d --add-partition --guid {GUID[:-1]}1 --payload a --dry-run 0",
        f"install d --add-partition --guid {GUID[:-1]}1 --payload a --undo u 0",
        "install d --partition 1 --payload b 0", "install d --partition 9 1",
        "uninstall d --undo missing 1", "uninstall d --undo u --dry-run 0",
        "uninstall d --undo u 0"],
    "overwrite": [
        "! truncate -s 8M d 0", f"! {SLOT_2} 0", "! mke2fs -qF -E offset=1048576 d 2M 0",
        "install d --payload a 1", "install d --payload a --force 0", "! test -f d.keel-undo 0",
        "uninstall d --dry-run 0", "uninstall d 0", "uninstall d 0"],
    "trials": [
        f"{TWO_SLOTS} 0", "update d 2", "update d --payload b --tries 16 2",
        "update d --payload b --dry-run 0", "update d --payload b --cmdline x --tries 2 0",
        "next d slot1 --dry-run 0", "next d slot1 0", "next d --cancel 0", "next d slot9 1",
        "confirm d slot9 1", "confirm d --dry-run 0", "confirm d slot2 0", "confirm d 0"],
    "repair": [
        f"{TWO_SLOTS} 0", "status d 0", "! dd if=/dev/zero of=d seek=1 count=1 conv=notrunc 0",
        f"! dd if=/dev/zero of=d seek={MIB // 512} count=1 conv=notrunc 0", "status d 3",
        "repair d --dry-run 0", "repair d 0", "! dd if=b of=d bs=4K seek=331 conv=notrunc 0",
        "status d --json 1", "repair d 1"],
}

each_release = pytest.mark.parametrize("release", makers.RELEASES)


def play(program, folder, script):
    """Checks each step's exit status, and returns the disk's JSON after each."""
    os.mkdir(folder)
    probes.linux(seed=1, name=f"{folder}/a")
    probes.linux(seed=2, name=f"{folder}/b")
    disks.file(f"{folder}/flat", disks.noise(4096))
    run("nasm", "-DKIND=multiboot", "-DNAME=multiboot", makers.HERE / "payload.asm", "-o",
        f"{folder}/multiboot")
    reports = []
    for line in script:
        *words, status = shlex.split(line)
        run(*(words[1:] if words[0] == "!" else [program, *words]), status=int(status), cwd=folder)
        report = run(program, "status", "d", "--json", status=None, cwd=folder)
        reports.append([report.returncode, json.loads(report.stdout or "null")])
    return reports


def options(program):
    """Each command with each of its options, as the help lists them."""
    commands = re.findall(r"(?m)^  keel ([a-z-]+)", run(program, "--help").stdout)
    return {(command, option) for command in commands for option in re.findall(
        r"(?m)^ +(?:-\w, )?(--[a-z-]+)", run(program, command, "--help").stdout)}


@each_release
@pytest.mark.parametrize("name", SCRIPTS)
def test_exit_statuses_and_json(release, name):
    old = play(releases.build(release), "old", SCRIPTS[name])
    new = play(KEEL, "new", SCRIPTS[name])
    for line, before, now in zip(SCRIPTS[name], old, new):
        assert_keeps(now, before, f"after {line}: status")


@each_release
def test_every_command_and_option_remains_and_is_run_above(release):
    released = options(releases.build(release))
    assert len(released) > 50 and released <= options(KEEL)
    lines = [shlex.split(line) for script in SCRIPTS.values() for line in script]
    assert {command for command, _ in released} <= {words[0] for words in lines}
    assert {option for _, option in released} <= {
        word.partition("=")[0] for words in lines for word in words}


def phony_targets(tree):
    rules = making.make(tree, "-pq", f"BUILD={Path('unused').resolve()}", status=None).stdout
    return set(re.search(r"(?m)^\.PHONY:(.*)", rules)[1].split())


@each_release
def test_every_make_target_remains(release):
    released = phony_targets(releases.build(release).parents[1])
    assert "test-powercut" in released and released <= phony_targets(ROOT)
