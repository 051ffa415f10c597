"""A stage 2 of the largest size that the build allows (compat.mk), on the disks of each release."""
from functools import partial

import pytest

from harness import KIB, MIB, PROGRAMS, disks, keel, kernels, probes, releases, run, stage2, status
from harness.qemu import Machine

from . import makers

FULL = PROGRAMS / "full"
DISK, SLOT, STAGE1_SIZE = "disk.img", MIB, 440
COPIES = SLOT, SLOT + disks.COPY_SIZE
MACHINES = {
    "pc": partial(Machine, DISK),
    "486": partial(Machine, DISK, "ide", "4M", "isapc", extra=["-cpu", "486"]),
}

each_machine = pytest.mark.parametrize("boot", MACHINES.values(), ids=list(MACHINES))


@pytest.fixture(params=makers.RELEASES)
def released(request):
    return releases.build(request.param)


def upgrade_stage2():
    """Leaves the released stage 1, as a cut just before the last write of an upgrade does."""
    stage1 = disks.read(DISK, 0, STAGE1_SIZE)
    run(FULL / "keel", "install", DISK)
    disks.write(DISK, 0, stage1)
    assert_upgraded()


def assert_upgraded():
    for copy in COPIES:
        assert disks.read(DISK, copy, 128 * KIB) == (FULL / "stage2.bin").read_bytes()


def test_it_is_linked_at_the_limits():
    program, unpacker = (stage2.symbols(FULL / name) for name in ("stage2.elf", "unpacker.elf"))
    assert (FULL / "stage2.bin").stat().st_size == 128 * KIB
    assert 0x30000 - 16 < unpacker["packed_end"]  # so real data ends the image
    assert (FULL / "stage2.raw").stat().st_size > 187 * KIB
    assert program["image_padding"] < program["keel_main"]
    assert 0x60000 - 8 * KIB < program["stack_top"] <= program["bounce_buffer"] == 0x60000


@each_machine
@pytest.mark.parametrize("damaged", [None, 0, 1])
def test_the_released_stage1_starts_either_copy(released, boot, damaged):
    probe = probes.flat("flat16", 512 * KIB)  # belongs where all of stage 2 is
    run(released, "create", DISK, "--size", "8M", *probe)
    upgrade_stage2()
    if damaged is not None:
        disks.flip(DISK, COPIES[damaged] + 128 * KIB - 1)
    machine = boot()
    probes.assert_runs(machine, probe)
    assert ("keel repair" in machine.text) == (damaged is not None)


def test_the_released_stage1_checks_the_last_byte(released):
    run(released, "create", DISK, *probes.flat())
    upgrade_stage2()
    for copy in COPIES:
        disks.flip(DISK, copy + 128 * KIB - 1)
    Machine(DISK).expect("Keel E4")


@pytest.mark.parametrize("damaged", [None, 0])
def test_the_present_stage1_starts_a_released_stage2(released, damaged):
    """It has no tail, so stage 1 checks all of it."""
    probe = probes.flat()
    keel("create", "new.img", "--size", "8M", *probe)
    run(released, "create", DISK, "--size", "8M", *probe)
    disks.write(DISK, 0, disks.read("new.img", 0, STAGE1_SIZE))
    if damaged is not None:
        disks.flip(DISK, SLOT + (released.parent / "stage2.bin").stat().st_size - 1)
    machine = Machine(DISK)
    probes.assert_runs(machine, probe)
    assert ("damaged stage 2 copy 1" in machine.text) == (damaged is not None)


def test_repair_leaves_a_healthy_released_disk_alone(released):
    run(released, "create", DISK, *probes.flat())
    before = disks.read(DISK, 0, 2 * MIB)
    keel("repair", DISK)
    assert disks.read(DISK, 0, 2 * MIB) == before


def test_a_released_stage1_that_lost_its_magic_is_still_keels(released):
    run(released, "create", DISK, *probes.flat())
    disks.write(DISK, 0, disks.noise(48))
    assert status(DISK, expected=1)["stage1"]["state"] == "damaged"
    keel("repair", DISK)
    assert status(DISK)["state"] == "healthy"


@each_machine
def test_a_full_slot_upgrades(released, boot):
    disks.sgdisk("-n", "1:2048:+1M", "-t", "1:ef02", size=8 * MIB)
    room = MIB - disks.PAYLOADS
    refused = run(released, "install", DISK, *probes.flat("flat32", room + 1), status=1)
    assert "is too small" in refused.stderr
    probe = probes.flat("flat32", room)
    run(released, "install", DISK, *probe)
    run(FULL / "keel", "install", DISK)
    assert_upgraded()
    assert status(DISK)["state"] == "healthy"
    probes.assert_runs(boot(), probe)
    keel("install", DISK)  # and back to a smaller one
    probes.assert_runs(boot(), probe)


@each_machine
def test_linux_is_handed_the_same(released, boot):
    initrd = disks.file("initrd", disks.noise(70001))
    run(released, "create", DISK, "--size", "8M", *probes.linux(), "--initrd", initrd,
        "--cmdline", "a b")
    before = probes.report(boot())
    upgrade_stage2()
    assert probes.report(boot()) == before


@pytest.mark.parametrize("version", [1, 2])
def test_multiboot_information_stays_where_it_was(released, version):
    run(released, "create", DISK, "--payload", kernels.elf(kernels.header(version)))
    before = probes.report(Machine(DISK))
    upgrade_stage2()
    assert probes.report(Machine(DISK))["EBX"] == before["EBX"] == 0x10000
