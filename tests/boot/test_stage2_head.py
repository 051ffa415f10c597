"""Stage 1 checks the head of stage 2, and the head checks the whole."""
import struct

import pytest

from harness import BUILD, MIB, disks, keel, probes, stage2, status
from harness.qemu import Machine
from harness.stage2 import HEAD_SIZE

DISK, SLOT, TAIL_FIELD = "disk.img", MIB, 30
BUILT = (BUILD / "stage2.bin").read_bytes()
SIZE = len(BUILT)
OTHER_VERSION = BUILT[:8] + b"9" + BUILT[9:-4]
COPIES = SLOT, SLOT + disks.COPY_SIZE


def assert_second_copy_runs(probe):
    machine = Machine(DISK)
    probes.assert_runs(machine, probe)
    assert machine.keel_lines()[0] == "Keel: warning: damaged stage 2 copy 1; run keel repair"


@pytest.mark.parametrize("at", [32, HEAD_SIZE - 1, HEAD_SIZE, SIZE - 1],
                         ids=["entry", "end of head", "start of tail", "last byte"])
def test_no_byte_goes_unchecked(at):
    probe = probes.flat()
    keel("create", DISK, *probe)
    disks.flip(DISK, COPIES[0] + at)
    assert_second_copy_runs(probe)
    disks.flip(DISK, COPIES[1] + at)
    Machine(DISK).expect("Keel E4")


@pytest.mark.parametrize("tail", [0, SIZE // 16, 0x1000 + SIZE // 16, 0xFFFF])
def test_a_wrong_size_of_the_tail_is_damage(tail):
    probe = probes.flat()
    keel("create", DISK, *probe)
    disks.write(DISK, SLOT + TAIL_FIELD, struct.pack("<H", tail))
    assert_second_copy_runs(probe)


@pytest.mark.parametrize("image", [
    stage2.with_all_crcs(OTHER_VERSION)[:512] + BUILT[512:], stage2.with_crc(OTHER_VERSION)],
    ids=["first sector of another build", "only the whole is sealed"])
def test_status_and_stage1_agree_on_a_head_that_does_not_belong(image):
    keel("create", DISK, *probes.flat())
    for copy in COPIES:
        disks.write(DISK, copy, image)
    assert status(DISK, expected=1)["state"] == "unbootable"
    Machine(DISK).expect("Keel E4")


def test_a_copy_that_differs_only_in_its_head_is_upgraded():
    keel("create", DISK, *probes.flat())
    assert stage2.with_all_crcs(BUILT[:-4]) == BUILT
    for copy in COPIES:
        disks.write(DISK, copy, stage2.with_all_crcs(OTHER_VERSION))
    keel("install", DISK)
    assert [disks.read(DISK, copy, SIZE) for copy in COPIES] == [BUILT, BUILT]


def test_the_search_of_the_table_goes_on_after_damaged_tails():
    probe = probes.flat()
    disks.sgdisk(*"-n 1:1M:+1M -t 1:ef02 -n 2:2M:+1M -t 2:ef02".split(), size=8 * MIB)
    keel("install", DISK, "--partition", 2, *probe)
    keel("install", DISK, "--partition", 1)
    disks.write(DISK, 0x25, struct.pack("<Q", SLOT // 512))  # so only the table leads to slot 2
    for copy in COPIES:
        disks.flip(DISK, copy + SIZE // 2)
    probes.assert_runs(Machine(DISK), probe)
