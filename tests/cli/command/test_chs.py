"""`--chs on|off`: which stage 1 is written, how long that lasts, and what keel says of it."""
import json
import os

import pytest

from harness import BUILD, KIB, MIB, disks, keel, probes, refusal, run, status
from harness.systems import bls, copy_in, ext4

from .migrating import system

DISK, CODE, REACH = "disk.img", 0x35, 1024 * 255 * 63 * 512
ON, OFF = ("--chs", "on"), ("--chs", "off")


def has_chs(disk=DISK):
    """By the code in sector 0, with which a healthy status must agree."""
    builds = [(BUILD / name).read_bytes()[CODE:] for name in ("stage1.bin", "stage1-chs.bin")]
    found = bool(builds.index(disks.read(disk, 0, 440)[CODE:]))
    assert status(disk)["settings"]["chs"] is found
    return found


def test_the_choice_lasts_until_it_is_given_again():
    keel("create", DISK, *probes.flat())
    usual = disks.read(DISK, 0, 512)
    assert not has_chs()
    keel("install", DISK, *ON)
    keel("set", DISK, "--timeout", 1)
    keel("install", DISK)
    assert has_chs() and "  CHS:           on\n" in keel("status", DISK).stdout
    keel("install", DISK, *OFF)
    assert disks.read(DISK, 0, 512) == usual
    assert "has no option --chs" in refusal("set", DISK, *ON, status=2)


@pytest.mark.parametrize("command, size, option", [
    ("repair", 512, ON), ("install", 440, ON), ("repair", 8, ON), ("repair", 512, OFF)])
def test_the_choice_outlasts_sector_0(command, size, option):
    keel("create", DISK, *probes.flat(), *ON)
    keel("install", DISK, *option)
    disks.write(DISK, 0, bytes(size))
    assert status(DISK, 1)["settings"]["chs"] is (option == ON)
    keel(command, DISK)
    assert has_chs() is (option == ON)


def test_the_choice_outlasts_both_records():
    keel("create", DISK, *ON)
    for copy in range(2):
        disks.write(DISK, MIB + copy * disks.COPY_SIZE + disks.RECORD, bytes(512))
    keel("install", DISK, *probes.flat())
    assert has_chs()


def test_migrate_takes_it():
    disk = system()
    keel("migrate", disk, *ON)
    keel("migrate", disk)
    assert has_chs(disk)


@pytest.mark.parametrize("options", [[], ["--slots", 3], ["--size", "18M"], ["--size", "40000K"]],
                         ids=str)
def test_slots_end_before_the_last_cylinders(options):
    keel("create", DISK, *probes.flat(), *ON, *options)
    last = json.loads(run("sfdisk", "--json", DISK).stdout)["partitiontable"]["partitions"][-1]
    sectors = os.path.getsize(DISK) // 512
    for cylinder in {heads * track for heads in range(1, 257) for track in range(1, 64)}:
        assert last["start"] + last["size"] <= (sectors // cylinder - 1) * cylinder


def test_a_size_without_room_for_that_is_refused():
    assert "Give --size 18M or more" in keel("create", DISK, *ON, "--size", "17M", status=1).stderr


@pytest.mark.parametrize("start, option, warned", [
    (REACH - 4 * MIB, ON, False), (REACH - 64 * KIB, ON, True), (REACH, OFF, False)])
def test_boot_files_beyond_the_reach(start, option, warned):
    disk = disks.sfdisk(f"label: gpt\nstart=2048,size=2048,type={disks.BIOS_BOOT}\n"
                        f"start={start // 512},size=4MiB\n", size=start + 8 * MIB)
    copy_in(ext4(bls({"a": ""})), disk, start)
    assert ("beyond 7.8 GiB, which CHS" in keel("install", disk, *option).stderr) == warned
    assert [each["code"] for each in status(disk)["warnings"]] == ["reach"] * warned
    if warned:
        assert "within the first 7.8 GiB" in status(disk)["warnings"][0]["fix"]
        run("sfdisk", "--no-tell-kernel", "--no-reread", "--move-data", "-N", 2, disk, input="4096")
        assert status(disk)["warnings"] == []


def test_the_loader_beyond_the_reach():
    disk = disks.sfdisk(f"label: gpt\nstart={REACH // 512 - 8},size=2048,type={disks.BIOS_BOOT}\n",
                        size=REACH + 2 * MIB)
    assert "partition 1 lies beyond 7.8 GiB" in keel("install", disk, *ON).stderr
