"""The BOOTBOOT probe, which checks its own entry state and mappings on every core."""
import gzip
import re
import shlex
import struct
from pathlib import Path

import pytest

from harness import GIB, KEEL, MIB, ROOT, disks, keel, run, systems
from harness.bochs import Bochs
from harness.information import picture
from harness.qemu import Machine

from .support import TOP, archive, kernel, report

CONFIG = "// options\nscreen=800x600\nkernel=sys/other\n/* screen=640x480 */\nä=ö\n".encode()


def start(initrd, *options, processors=1, extra=(), **hardware):
    run(KEEL, "create", "disk.img", "--force", "--payload", initrd, "--kind", "bootboot", *options)
    return Machine("disk.img", extra=["-smp", processors, *extra], **hardware)


def assert_cores(seen, count, stack_size=1024):
    same = {"CR0": 0x80000011, "CR4": 0x620, "EFER": 0x500, "CS": 8, "SS": 16, "APIC_ENABLED": 1}
    assert seen["cores"] == [
        {"APIC_ID": index, "RDI": index, "RSP": -index * stack_size % TOP, **same}
        for index in range(count)]


def test_a_folder_on_the_esp():
    initrd = archive("ustar", {"sys/core": b"not this", "sys/other": kernel().read_bytes(),
                               "data": disks.noise(50000)}).read_bytes()
    system = systems.System((systems.fat({"/BOOTBOOT/INITRD": gzip.compress(initrd),
                                          "/BOOTBOOT/CONFIG": CONFIG}), systems.ESP),
                            options=["--serial", "0,9600"])
    # Memory that is not zero shows whatever the loader leaves unwritten.
    disks.file("memory", b"\xAA" * (64 * MIB))
    machine = Machine(system.disk, "virtio", "64M", "pc,memory-backend=m", graphics=True, extra=[
        "-object", "memory-backend-file,id=m,size=64M,mem-path=memory", "-smp", 2,
        "-rtc", "base=2031-11-29T17:00:00"])
    seen = report(machine)
    assert machine.keel_lines() == ["Keel: starting bootboot (BOOTBOOT/INITRD)"]
    assert_cores(seen, 2)
    assert seen["environment"] == CONFIG
    padded = initrd + bytes(-len(initrd) % 4096)
    assert machine.memory(seen["INITRD"], seen["INITRD_SIZE"]) == padded
    assert seen["DATE"] >> 24 == 0x2031112917 and seen["ZONE"] == 0
    assert (seen["PROTOCOL"], seen["PIC_MASKS"], seen["IDENTITY"]) == (2, 0xFFFF, 16 * GIB)
    assert seen["ACPI"] and seen["SMBIOS"] and seen["MP"] and not seen["EFI"]
    assert 62 * MIB < seen["FREE"] < 64 * MIB
    size, pixels = picture(machine)
    assert size == (seen["WIDTH"], seen["HEIGHT"]) == (800, 600)
    assert [pixels[3 * x:][:3] for x in (0, 400, 800 * 600 - 1)] == [
        b"\xff\0\0", b"\0\xff\0", b"\0\0\xff"]


def test_the_command_in_the_manual():
    command, = re.findall(r"(?m)^keel (.*)", (ROOT / "docs/reference/bootboot.md").read_text())
    archive("ustar", {"sys/core": kernel().read_bytes()}, "INITRD")
    run(KEEL, *shlex.split(command))
    seen = report(Machine("os.img"))
    assert (seen["WIDTH"], seen["HEIGHT"]) == (800, 600)


def test_level_2_takes_its_addresses_from_symbols():
    image = kernel(TOP - GIB + 0x123000, bootboot=TOP - GIB, fb=TOP - 512 * MIB, initstack=5120,
                   environment=None, inside=". = ALIGN(4096); environment = .; . += 4096;")
    seen = report(start(image, "--cmdline", "a=b screen=640x480", processors=2))
    assert_cores(seen, 2, 5120)
    assert (seen["environment"], seen["WIDTH"]) == (b"a=b\nscreen=640x480\n", 640)


@pytest.mark.long
def test_a_processor_without_long_mode_gets_a_message():
    system = systems.System((systems.fat({"/BOOTBOOT/INITRD": kernel().read_bytes()}), systems.ESP))
    assert "bootboot failed: INITRD needs a 64-bit processor" in Machine(
        system.disk, extra=["-cpu", "486"]).expect_failure()


@pytest.mark.long
@pytest.mark.parametrize("memory, mib", [("64M", 64), ("16G", 16384)])
@pytest.mark.parametrize("processors", [1, 2, 16])
def test_machines(memory, mib, processors):
    seen = report(start(kernel(strip=True), memory=memory, processors=processors))
    assert_cores(seen, processors)
    assert (mib - 2) * MIB < seen["FREE"] < mib * MIB
    assert (seen["WIDTH"], seen["HEIGHT"], seen["environment"]) == (1024, 768, b"")


@pytest.mark.long
@pytest.mark.parametrize("form", ["gnu", "odc", "newc", "crc"])
def test_archives_bring_their_own_environment(form):
    initrd = archive(form, {"decoy": kernel(fb=TOP - 4096).read_bytes(),
                            "sys/config": b"kernel=k\nnosmp=1", "k": kernel().read_bytes()})
    seen = report(start(initrd, processors=2, machine="q35"))
    assert_cores(seen, 1)
    assert seen["environment"] == b"kernel=k\nnosmp=1"


@pytest.mark.long
def test_an_initrd_may_take_most_of_memory():
    initrd = archive("newc", {"sys/core": kernel().read_bytes(), "data": bytes(50 * MIB)})
    run("gzip", "-1", initrd)
    assert report(start("initrd.gz", memory="64M"))["INITRD_SIZE"] > 50 * MIB
    assert "not enough memory for initrd.gz" in Machine("disk.img", memory="48M").expect_failure()


@pytest.mark.long
def test_a_processor_that_does_not_answer_gets_no_stack():
    disks.blank(64 * MIB, "memory")
    machine = start(kernel(), "--timeout", "forever", processors="2,maxcpus=3", memory="64M",
                    machine="pc,memory-backend=m",
                    extra=["-object", "memory-backend-file,id=m,size=64M,mem-path=memory,share=on"])
    machine.expect("slot1")
    # The MADT's third processor is disabled. It becomes the second, after one that does not exist.
    listed = struct.pack("<4BI4BI", 0, 8, 1, 1, 1, 0, 8, 2, 2, 0)
    top = Path("memory").read_bytes().rindex(listed)
    disks.write("memory", top, struct.pack("<4BI4BI", 0, 8, 1, 9, 1, 0, 8, 2, 1, 1))
    machine.press("ret")
    seen = report(machine)
    assert_cores(seen, 2)
    assert machine.memory(top + 3, 1) == b"\x09"


@pytest.mark.long
def test_without_acpi_there_is_one_core():
    seen = report(start(kernel(), processors=2, machine="pc,acpi=off"))
    assert_cores(seen, 1)
    assert seen["ACPI"] == 0


@pytest.mark.long
def test_without_a_screen_it_is_not_started():
    said = start(kernel(), extra=["-vga", "none"]).expect_failure()
    assert "BOOTBOOT needs a framebuffer of 32 bits, and there is none" in said


@pytest.mark.long
def test_in_bochs():
    keel("create", "disk.img", "--payload", kernel(), "--kind", "bootboot")
    seen = report(Bochs("disk.img"))
    assert_cores(seen, 1)
    assert seen["WIDTH"] == 1024 and seen["ACPI"] and seen["SMBIOS"]
