"""The state in which payloads start, as docs/reference/payloads.md promises it."""
import struct

import pytest

from harness import BUILD, KIB, MIB, ROOT, disks, keel, probes, run
from harness.qemu import Machine

INTERRUPTS, DIRECTION = 0x200, 0x400
PROTECTED, PAGING = 1, 1 << 31


def boot_flat(kind, size, address):
    disk = disks.sgdisk()
    probe = probes.flat(kind, size)
    keel("install", disk, *probe, *(["--address", hex(address)] if address else []))
    seen = probes.assert_runs(Machine(disk, memory="16M"), probe)
    assert (seen["EAX"], seen["EDX"], seen["ESI"]) == (0x54504721, 0x80, 0x7BE)
    legacy = struct.pack("<B3xB3xII", 0x80, 0xED, 4096, 8192)
    assert seen["handover"] == legacy + struct.pack("<I", 128) + disks.read(disk, 1024 + 128, 128)
    return seen


@pytest.mark.parametrize("size, address, cs, ip, sp", [
    (4096, None, 0, 0x7C00, 0x7C00),
    (512 * KIB, None, 0, 0x7C00, 0x7C00),
    (4099, 0x1000, 0, 0x1000, 0x1000),
    (4096, 0x60004, 0x6000, 4, 0x7C00)])
def test_flat16(size, address, cs, ip, sp):
    seen = boot_flat("flat16", size, address)
    assert (seen["CS"], seen["IP"], seen["ESP"], seen["EBP"]) == (cs, ip, sp, 0x7BE)
    assert seen["DS"] == seen["SS"] == seen["FS"] == seen["GS"] == 0
    assert seen["FLAGS"] & (INTERRUPTS | DIRECTION) == INTERRUPTS
    assert seen["CR0"] & PROTECTED == 0
    assert seen["DISK"] == 0xAA55


@pytest.mark.parametrize("size, address", [
    (4096, None), (300 * KIB, 0x8000), (3 * MIB + 1, 12 * MIB)],
    ids=["default", "over stage 2", "over its heap"])
def test_flat32(size, address):
    seen = boot_flat("flat32", size, address)
    assert (seen["CS"], seen["IP"], seen["ESP"]) == (8, address or MIB, 0x7C00)
    assert seen["DS"] == seen["ES"] == seen["FS"] == seen["GS"] == seen["SS"] == 0x10
    assert seen["FLAGS"] & (INTERRUPTS | DIRECTION) == 0
    assert seen["CR0"] & (PROTECTED | PAGING) == PROTECTED


def test_linux_16_bit_entry():
    initrd = disks.file("initrd", disks.noise(70001))
    keel("create", "disk.img", *probes.linux(), "--initrd", initrd, "--cmdline", "a vga=ask")
    machine = Machine("disk.img")
    seen = probes.report(machine)
    assert seen["DS"] == seen["ES"] == seen["FS"] == seen["GS"] == seen["SS"] == seen["CS"] - 0x20
    assert seen["ESP"] == 0xE000 and not seen["FLAGS"] & INTERRUPTS
    assert seen["cmdline"] == b"a vga=ask"
    assert machine.memory(MIB, 8192) == disks.noise(8192)
    address, size = struct.unpack_from("<II", seen["header"], 0x218 - 0x1F1)
    assert machine.memory(address, size) == initrd.read_bytes()


def test_boot_sector_needs_no_kind():
    sector = (BUILD / "hello.bin").read_bytes().ljust(510, b"\0") + b"\x55\xaa"
    keel("create", "disk.img", "--payload", disks.file("sector", sector))
    Machine("disk.img").expect("Hello from a Keel payload!\nDrive 80h, partition at sector 0+800h")


def test_demo(tmp_path):
    for name in "keel", "hello.bin":
        (tmp_path / name).symlink_to(BUILD / name)
    assert "| Hello from a Keel payload!" in run(ROOT / "examples/demo.sh", tmp_path).stdout
