"""The DMA path for virtual AHCI disks: when it is taken, and what it leaves behind."""
import re
import shutil

import pytest

from harness import GIB, MIB, disks, dma, keel, probes, run
from harness.dma import PAYLOAD_SECTOR
from harness.qemu import CONTROLLERS, Machine

TRACE = ["-D", "trace", "-trace", "ahci_reset_port", "-trace", "ahci_dma_prepare_buf"]
RESET = "reset port"
FIRMWARE_MOST = 127 * 512


@pytest.fixture
def probe():
    probe = probes.flat("flat32", 3 * MIB + 100)
    keel("create", "disk.img", *probe)
    return probe


def events():
    """From the first transfer that is too large for the firmware: sizes, and RESET."""
    found = [int(size) if size else RESET for size in re.findall(
        rf"limit=(\d+)|{RESET}", dma.trace())]
    large = [at for at, size in enumerate(found) if size != RESET and size > FIRMWARE_MOST]
    return found[large[0]:] if large else []


def boot(probe, disk="disk.img", controller="ahci", extra=(), **options):
    dma.boot(probe, disk, controller, [*TRACE, *extra], **options)
    return events()


def assert_by_dma(seen):
    assert seen[:2] == [MIB, MIB] and len(seen) < 6 and RESET not in seen


def assert_firmware_went_on(seen):
    after = seen[seen.index(RESET) + 1:]
    assert RESET not in after and max(after) == FIRMWARE_MOST and sum(after) > MIB


@pytest.mark.parametrize("controller, machine", [("ahci", "pc"), ("ide", "q35")])
def test_bulk_reads_go_by_dma(probe, controller, machine):
    assert_by_dma(boot(probe, controller=controller, machine=machine))


def test_not_without_a_hypervisor(probe):
    assert boot(probe, extra=["-cpu", "qemu64,-hypervisor"]) == []


def test_the_option_turns_it_off(probe):
    keel("set", "disk.img", "--ide-dma", "off")
    assert boot(probe) == []


@pytest.mark.parametrize("place", ["first.3", "second.0", None])
def test_a_clone_is_not_taken_for_the_boot_disk(probe, place, monkeypatch):
    shutil.copy("disk.img", "clone.img")
    disks.flip("clone.img", PAYLOAD_SECTOR * 512 + MIB // 2)
    boot_disk = f"-device ide-hd,drive=boot,bus={place},bootindex=1" if place else (
        CONTROLLERS["virtio"])
    monkeypatch.setitem(CONTROLLERS, "ahci", (
        "-device ahci,id=first -device ahci,id=second -device ide-hd,drive=clone,bus=first.0 "
        f"-drive file=clone.img,format=raw,if=none,id=clone {boot_disk}"))
    assert boot(probe)[:1] == ([MIB] if place else [])


def test_an_error_resets_the_port_and_the_firmware_goes_on(probe):
    disks.file("errors.conf", '[inject-error]\nevent = "read_aio"\niotype = "read"\nerrno = "5"\n'
                              f'once = "on"\nsector = "{PAYLOAD_SECTOR + 3000}"\n')
    assert_firmware_went_on(boot(probe, "blkdebug:errors.conf:disk.img"))


@pytest.mark.long
def test_a_time_out_does_the_same(probe):
    """The second megabyte takes eight seconds. QEMU stands still in the reset until it comes."""
    machine = Machine("disk.img,throttling.bps-read=120000,throttling.bps-read-max=450000", "ahci",
                      extra=TRACE)
    dma.lift_throttle_after(machine, lambda: RESET in events())
    probes.assert_runs(machine, probe)
    assert_firmware_went_on(events())


def test_an_address_past_32_bits():
    disk = disks.blank(3072 * GIB)
    run("sgdisk", "-n", "1:2600G:+8M", "-t", "1:ef02", disk)
    probe = probes.flat("flat32", 3 * MIB)
    keel("install", disk, *probe)
    assert_by_dma(boot(probe))


def port_state(machine):
    """The first port's registers, and the flags and table of the first command in its list."""
    def words(address, count):
        text = machine.qmp("human-monitor-command", **{"command-line": f"xp /{count}wx {address}"})
        return re.findall(r"0x\w+", text)

    devices = machine.qmp("query-pci")[0]["devices"]
    controller, = (each for each in devices if each["id"]["device"] == 0x2922)
    registers = words(controller["regions"][-1]["address"] + 0x100, 16)
    return registers, words(registers[0], 4)[::2]


def test_the_port_is_left_as_the_firmware_has_it():
    probe, states = probes.flat("flat16", 500000), []
    for setting in "on", "off":
        keel("create", f"{setting}.img", *probe, "--ide-dma", setting)
        machine = Machine(f"{setting}.img", "ahci", extra=TRACE)
        assert probes.assert_runs(machine, probe)["DISK"] == 0xAA55
        states.append(port_state(machine))
        assert bool(events()) == (setting == "on")
    assert states[0] == states[1]
