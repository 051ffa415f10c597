"""The DMA path for virtual IDE disks: when it is taken, and what it leaves behind."""
import re
import shutil

import pytest

from harness import GIB, MIB, disks, dma, keel, probes, run
from harness.dma import PAYLOAD_SECTOR
from harness.qemu import CONTROLLERS, Machine

SECTORS = 2 * MIB // 512
READ_DMA_EXT = "cmd 0x25"
TRACE = ["-D", "trace", "-trace", "ide_exec_cmd", "-trace", "ide_ctrl_write"]


@pytest.fixture
def probe():
    probe = probes.flat("flat32", 2 * MIB + 100)
    keel("create", "disk.img", *probe)
    return probe


def boot(probe, disk="disk.img", controller="ide", extra=(), **options):
    dma.boot(probe, disk, controller, [*TRACE, *extra], **options)
    return dma.trace()


def pio_reads(trace):
    return len(re.findall("cmd 0x2[04]", trace))


def test_bulk_reads_go_by_dma(probe):
    trace = boot(probe)
    assert READ_DMA_EXT in trace and pio_reads(trace) < SECTORS // 127


def test_nothing_is_read_ahead_through_the_firmware(probe):
    """The check of stage 2's other copy asks for that, after the first read by DMA."""
    after = boot(probe, extra=["-trace", "ide_sector_read"]).partition(READ_DMA_EXT)[2]
    assert 0 < after.count("ide_sector_read") < 32


@pytest.mark.parametrize("options", [
    {"extra": ["-cpu", "qemu64,-hypervisor"]}, {"machine": "isapc"}],
    ids=["no hypervisor", "no PIIX"])
def test_elsewhere_the_firmware_reads(probe, options):
    assert READ_DMA_EXT not in boot(probe, **options)


def test_the_option_turns_it_off_and_stays(probe):
    keel("install", "disk.img", "--ide-dma", "off")
    keel("install", "disk.img")
    assert READ_DMA_EXT not in boot(probe)
    keel("install", "disk.img", "--ide-dma", "on")
    assert READ_DMA_EXT in boot(probe)


@pytest.mark.parametrize("place", [
    "bus=ide.0,unit=1", "bus=ide.1,unit=0", "bus=ide.1,unit=1", None])
def test_a_clone_is_not_taken_for_the_boot_disk(probe, place, monkeypatch):
    shutil.copy("disk.img", "clone.img")
    disks.flip("clone.img", PAYLOAD_SECTOR * 512 + MIB)
    monkeypatch.setitem(CONTROLLERS, "ide", f"{CONTROLLERS['ide']},{place}")
    clone = ["-drive", "file=clone.img,format=raw,if=none,id=clone",
             "-device", "ide-hd,drive=clone,bus=ide.0,unit=0"]
    assert (READ_DMA_EXT in boot(probe, controller="ide" if place else "virtio", extra=clone)
            ) == bool(place)


def test_an_error_resets_the_channel_and_the_firmware_goes_on(probe):
    disks.file("errors.conf", '[inject-error]\nevent = "read_aio"\niotype = "read"\nerrno = "5"\n'
                              f'once = "on"\nsector = "{PAYLOAD_SECTOR + 1000}"\n')
    after = boot(probe, "blkdebug:errors.conf:disk.img").rpartition(READ_DMA_EXT)[2]
    assert "val 0x0e" in after and pio_reads(after) >= (SECTORS - 100) // 127


def test_a_time_out_does_the_same(probe):
    """After its first megabyte the disk all but stops, until the reset is seen."""
    machine = Machine("disk.img,throttling.bps-read=100,throttling.bps-read-max=1000000", "ide",
                      extra=TRACE)
    dma.lift_throttle_after(machine, lambda: "val 0x0e" in dma.trace().partition(READ_DMA_EXT)[2])
    probes.assert_runs(machine, probe)


def test_all_48_bits_of_the_address():
    disk = disks.blank(3072 * GIB)
    run("sgdisk", "-n", "1:2600G:+8M", "-t", "1:ef02", disk)
    probe = probes.flat("flat32", MIB)
    keel("install", disk, *probe)
    trace = boot(probe)
    assert "val 0x0e" not in trace.partition(READ_DMA_EXT)[2] and READ_DMA_EXT in trace


def controller_state(machine):
    def monitor(line):
        return machine.qmp("human-monitor-command", **{"command-line": line})

    base = int(re.search(r"(?s)IDE controller.*?BAR4: I/O at (\w+)", monitor("info pci"))[1], 16)
    monitor("o /w 0xcf8 0x80000904")
    return [monitor(f"i /{width} {port:#x}") for width, port in [
        ("w", 0xCFC), ("b", base), ("w", base + 4), ("b", 0x1F7)]] + [
        int(monitor(f"i /b {base + 2:#x}").split()[-1], 16) & ~4]  # PIO raises that bit too


def test_the_controller_is_left_as_the_firmware_has_it():
    probe, states = probes.flat("flat16", 200000), []
    for setting in "on", "off":
        keel("create", f"{setting}.img", *probe, "--ide-dma", setting)
        machine = Machine(f"{setting}.img", "ide")
        assert probes.assert_runs(machine, probe)["DISK"] == 0xAA55
        states.append(controller_state(machine))
    assert states[0] == states[1]
