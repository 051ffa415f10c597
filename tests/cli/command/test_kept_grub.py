"""The GRUB that an install replaces is kept, boots last, and comes back."""
import struct
import zlib

import pytest

from harness import (KEEL, KIB, MIB, disks, grub, grub_cores, keel, probes, refusal, run, status,
                     systems)
from harness.disks import COPY_SIZE, PAYLOADS, RECORD, RECORD_SIZE
from harness.grub_cores import CMDLINE, CORES, SLOT, add_slot
from harness.qemu import Machine

LEAD_AT, KEPT_AT = 80, 272  # in the record; from docs/internals/format.md
LEAD = b"0b5e55ed".ljust(40, b"\0") + b"/boot/grub".ljust(152, b"\0")
SIZES = [size if size == "small" else pytest.param(size, marks=pytest.mark.long) for size in CORES]


def replaced(size="small", *options, slot_size=None):
    disk = grub_cores.disk(size, slot_size)
    run(KEEL, "install", disk, "--force", *options)
    return disk


def names(disk, expected=0):
    return [each["name"] for each in status(disk, expected)["candidates"]]


def kept_at(disk):
    return SLOT + struct.unpack("<Q", disks.read(disk, SLOT + RECORD + KEPT_AT, 8))[0]


def edit_records(disk, at, data):
    for offset in SLOT + RECORD, SLOT + COPY_SIZE + RECORD:
        disks.write(disk, offset + at, data)
        crc = zlib.crc32(disks.read(disk, offset, RECORD_SIZE - 4))
        disks.write(disk, offset + RECORD_SIZE - 4, struct.pack("<I", crc))


def payload(size, seed=0):
    return probes.flat("flat32", size, seed)


def assert_grub_boots(disk, keel_says):
    machine = Machine(disk)
    assert grub.started(machine).cmdline == CMDLINE
    assert machine.keel_lines() == keel_says


STARTING = "Keel: starting grub (the GRUB that Keel replaced)"


@pytest.mark.parametrize("size", SIZES)
def test_it_boots_through_keel(size):
    assert_grub_boots(replaced(size), [STARTING])


@pytest.mark.parametrize("size", CORES)
def test_it_is_listed_and_comes_back_byte_for_byte(size):
    disk = grub_cores.disk(size)
    before = disk.read_bytes()
    result = keel("install", disk, "--force")
    assert "GRUB is kept" in result.stdout and "power cut" not in result.stderr
    assert "it will start the GRUB that it replaced" in result.stderr
    report = status(disk)
    [kept] = report["candidates"]
    assert (report["will_boot"], kept["kind"], kept["partition"]) == ("grub", "flat16", 1)
    assert kept["files"][0]["size"] == len(grub_cores.core(size)) - 512
    assert kept.items() >= {
        "source": "kept-grub", "volume": "partition 1",
        "title": "the GRUB that Keel replaced"}.items()
    result = keel("uninstall", disk)
    assert "GRUB boots it again" in result.stdout and result.stderr == ""
    same = disk.read_bytes() == before
    assert same


def test_the_undo_file_still_restores_it():
    before = grub_cores.disk().read_bytes()
    disk = replaced("small", "--undo", "undo")
    keel("uninstall", disk, "--undo", "undo")
    same = disk.read_bytes() == before
    assert same


def test_a_dry_run_foresees_it():
    disk = grub_cores.disk()
    before = disk.read_bytes()
    assert "Keel would boot grub" in keel("install", disk, "--force", "--dry-run").stdout
    same = disk.read_bytes() == before
    assert same


def test_it_survives_the_other_commands():
    disk = replaced("small", *payload(200 * KIB))
    add_slot(disk)
    for seed in 1, 2, 3:
        assert "gives way" not in keel("install", disk, *payload(300 * KIB, seed)).stderr
    keel("update", disk, *payload(8 * KIB))
    keel("confirm", disk, "slot3")
    keel("update", disk, *payload(600 * KIB))
    disks.write(disk, SLOT + RECORD, bytes(512))
    disks.write(disk, 0, bytes(440))
    keel("install", disk)
    disks.write(disk, SLOT + COPY_SIZE + RECORD, bytes(512))
    keel("repair", disk)
    assert names(disk) == ["slot1", "slot3", "grub"]
    keel("uninstall", disk)
    expected = grub_cores.core("small").ljust(MIB, b"\0")
    assert disks.read(disk, SLOT, MIB) == expected and b"GRUB" in disks.read(disk, 0, 440)


def test_it_follows_even_a_spent_candidate():
    disk = replaced()
    add_slot(disk)
    trial = payload(8 * KIB)
    keel("update", disk, *trial, "--tries", 1)
    for _ in range(2):
        machine = Machine(disk)
        probes.assert_runs(machine, trial)
        machine.stop()
        assert names(disk) == ["slot1", "grub"]
    assert not any("rolling back" in line for line in machine.keel_lines())


@pytest.mark.long
def test_it_runs_when_the_others_fail():
    stored = payload(8 * KIB)
    disk = replaced("small", *stored)
    disks.flip(disk, disks.find(disk, stored[1].read_bytes()) + 5000)
    machine = Machine(disk)
    assert grub.started(machine).cmdline == CMDLINE
    assert "slot1 failed" in machine.keel_lines()[1] and machine.keel_lines()[2] == STARTING


@pytest.mark.parametrize("command", ["install", "update"])
def test_it_gives_way_only_to_a_payload_that_needs_its_room(command):
    room = (MIB - PAYLOADS - len(grub_cores.core("small"))) // (4 * KIB) * 4 * KIB
    for size, left in (room, ["slot1", "grub"]), (room + 1, ["slot1"]):
        disk = grub_cores.disk()
        add_slot(disk)
        run(KEEL, "install", disk, "--force")
        notice = keel(command, disk, *payload(size)).stderr
        assert names(disk) == left and ("gives way" in notice) == ("grub" not in left)
    assert "nothing will boot until" in keel("uninstall", disk).stderr


def test_a_payload_goes_around_it_in_a_slot_that_has_grown():
    disk = replaced("small", slot_size=400 * KIB)
    grub_cores.resize_slot(disk, MIB)
    keel("install", disk, *payload(500 * KIB))
    assert names(disk) == ["slot1", "grub"]


@pytest.mark.parametrize("size, slot_size, is_kept, is_safe", [
    ("small", 300 * KIB, False, True), ("large", 400 * KIB, False, False),
    ("large", 520 * KIB, True, True), ("huge", 760 * KIB, True, False)])
def test_a_small_partition_gets_its_warnings_first(size, slot_size, is_kept, is_safe):
    disk = grub_cores.disk(size, slot_size)
    warnings = keel("install", disk, "--force", "--dry-run").stderr
    assert ("is not kept" in warnings, "nothing will boot" in warnings) == (not is_kept,) * 2
    assert ("not safe against a power cut" in warnings) != is_safe
    keel("install", disk, "--force")
    assert names(disk, 0 if is_kept else 1) == ["grub"] * is_kept


@pytest.mark.long
def test_a_core_that_would_overwrite_itself_boots_from_where_it_was_kept():
    disk = replaced("huge", slot_size=760 * KIB)
    keel("uninstall", disk)
    assert_grub_boots(disk, [])
    assert "holds GRUB" in refusal("install", disk)
    keel("install", disk, "--force")
    assert_grub_boots(disk, [STARTING])


@pytest.mark.long
def test_it_comes_back_in_a_partition_that_has_moved():
    disk = replaced()
    slot, offset = disks.read(disk, SLOT, MIB), add_slot(disk)
    disks.write(disk, offset, slot)
    disks.write(disk, SLOT, bytes(MIB))
    run("sgdisk", "-d", 1, disk)
    keel("uninstall", disk)
    assert_grub_boots(disk, [])


@pytest.mark.long
def test_a_damaged_one_never_runs():
    disk = replaced()
    disks.flip(disk, kept_at(disk) + 9000)
    assert "grub failed: core.img is damaged" in Machine(disk).expect_failure()


@pytest.mark.parametrize("offset, size", [
    (0, 4096), (2**64 - 512, 4096), (PAYLOADS, 0), (PAYLOADS, 2**32 - 512), (MIB - 512, 4096)])
def test_wild_numbers_in_the_record(offset, size):
    disk = replaced()
    edit_records(disk, KEPT_AT, struct.pack("<QQI", offset, 2048, size))
    assert status(disk, 1)["candidates"][0]["failure"]
    assert "cannot be put back" in refusal("uninstall", disk)
    assert "is dropped" in keel("install", disk, *payload(8 * KIB)).stderr
    assert names(disk) == ["slot1"]


@pytest.mark.parametrize("at, data", [
    (0x1F4, struct.pack("<Q", 2**64 - 1)), (0x1FC, b"\xff\xff"), (0x1C, b"\x01" * 0x1D8)],
    ids=["far", "long", "endless"])
def test_a_core_with_a_wild_block_list_is_not_kept(at, data):
    disk = grub_cores.disk()
    disks.write(disk, SLOT + at, data)
    warnings = keel("install", disk, "--force").stderr
    assert "not safe against a power cut" in warnings and "nothing will boot" in warnings


@pytest.mark.parametrize("size", CORES)
def test_grub_is_installed_over_keel_and_replaced_again(size):
    disk = replaced("large", "--timeout", 3)
    for seed in range(3):
        run(KEEL, "install", disk, *payload(8 * KIB, seed))
    run(KEEL, "next", disk, "slot1.old")
    grub_cores.put(disk, size)
    keel("install", disk, "--force")
    report = status(disk)
    has_record = size != "huge"
    assert names(disk) == ["slot1", "slot1.old"] * has_record + ["grub"]
    assert (report["next"], report["settings"]["timeout"]) == (None, 3 * has_record)
    keel("uninstall", disk)
    assert disks.read(disk, SLOT, MIB).startswith(grub_cores.core(size))


@pytest.mark.parametrize("size", ["small", "large"])
def test_migrating_again_starts_afresh(size):
    disk = replaced("large", "--timeout", 3)
    for seed in range(3):
        run(KEEL, "install", disk, *payload(8 * KIB, seed))
    run(KEEL, "next", disk, "grub")
    grub_cores.put(disk, size)
    assert "payloads that an earlier Keel left" in keel("migrate", disk).stderr
    report = status(disk)
    assert names(disk)[1:] == ["grub"] and report["will_boot"] == names(disk)[0]
    assert (report["next"], report["settings"]["timeout"]) == (None, 3)


def test_migrate_refuses_a_partition_with_no_room_for_it():
    disk = grub_cores.disk(slot_size=300 * KIB)
    assert "Keel with a copy of GRUB needs" in refusal("migrate", disk)


def test_it_takes_no_timeout_from_other_files():
    disk = systems.partitioned({"/loader/loader.conf": "timeout 7\n",
                                "/grub/grub.cfg": "set timeout=7\n"})
    run(KEEL, "install", grub_cores.put(disk), "--force")
    assert names(disk) == ["grub"] and status(disk)["settings"]["timeout"] == 0


@pytest.mark.long
def test_the_same_with_grub_install_itself():
    disk = replaced("large")
    grub.install(disk, boot="/hidden")
    assert_grub_boots(disk, [])
    keel("install", disk, "--force")
    assert names(disk) == ["grub"]
    assert_grub_boots(disk, [STARTING])
    keel("uninstall", disk)
    assert_grub_boots(disk, [])


def test_uninstall_clears_what_a_later_grub_left_of_keel():
    disk = grub_cores.put(replaced("large", *payload(8 * KIB)), "medium")
    keel("uninstall", disk)
    same = disk.read_bytes() == grub_cores.disk("medium").read_bytes()
    assert same


@pytest.mark.parametrize("command", ["install", "update"])
def test_the_lead_stays_until_a_payload_is_stored(command):
    disk = replaced()
    slots = SLOT, add_slot(disk)
    edit_records(disk, LEAD_AT, LEAD)
    keel("install", disk, "--partition", 3)
    disks.write(disk, SLOT + RECORD, bytes(512))
    keel("repair", disk)
    keel("install", disk)

    def leads():
        return {disks.read(disk, slot + copy + RECORD + LEAD_AT, len(LEAD))
                for slot in slots for copy in (0, COPY_SIZE)}

    assert leads() == {LEAD}
    assert "no longer leads" in keel(command, disk, *payload(8 * KIB)).stdout
    assert leads() == {bytes(len(LEAD))}
    assert "no longer leads" not in keel("install", disk, *payload(8 * KIB, 1)).stdout
