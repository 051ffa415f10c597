"""Runs the commands that the manual shows, and boots the images that they make."""
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from harness import BUILD, MIB, ROOT, debian, disks, grub, keel, media, probes, refusal, run, status
from harness.qemu import Machine

from . import pages
from .shell import DEVICE, Shell, harmless, without_make

IMAGES = "docs/guides/images.md"
FIRST_STEPS = "docs/guides/getting-started.md"
BOOT_FILES = "The boot files"
OPTIONS = "root=LABEL=root console=ttyS0"

# Pages whose commands are run by a test of their own.
ELSEWHERE = {
    "docs/reference/bootboot.md": "tests/boot/bootboot/test_boots.py",
    "docs/guides/kernel-tutorial.md": "tests/boot/test_tutorial.py",
    "docs/guides/from-grub.md": "tests/cli/command/test_advice_migrate_system.py",
    "docs/guides/hooks.md": "tests/project/system/test_debian.py",
}

followed = set()


def follows(page, *headings):
    """Gives a test, as `steps`, the blocks under these headings, or all of the page's."""
    blocks = [block for block in pages.blocks(page) if block.heading in headings or not headings]
    followed.update((page, block) for block in blocks)
    return pytest.mark.parametrize("steps", [[block.script for block in blocks]], ids=[page])


@pytest.fixture
def shell(monkeypatch):
    with tempfile.TemporaryDirectory(prefix="keel-docs-") as home:
        shell = Shell(home)
        monkeypatch.chdir(shell.work)
        probes.linux(name="vmlinuz")
        disks.file("initrd.img", disks.noise(5000))
        yield shell


def follow(shell, steps):
    assert steps, "the page no longer has these commands"
    for step in steps:
        shell.run(step)


def boots(disk):
    """Checks that the disk is healthy, and returns the command line that its kernel gets."""
    assert status(disk)["problems"] == []
    assert "No problems found" in run("sgdisk", "-v", disk).stdout
    return probes.report(Machine(disk))["cmdline"].decode()


def partitioned(path):
    return disks.sgdisk("-n", "1:2048:+4M", "-t", "1:ef00", path=path)


@follows("README.md")
def test_readme(shell, steps):
    grub.simple("set timeout=0\nmenuentry Linux {\nlinux /boot/vmlinuz ro\n}\n").rename(DEVICE)
    follow(shell, steps)
    assert boots("disk.img") == "console=ttyS0"
    machine = Machine(DEVICE)
    assert probes.report(machine)["cmdline"] == b"BOOT_IMAGE=/boot/vmlinuz ro"
    assert machine.keel_lines() == ["Keel: starting linux (Linux)"]


@follows(FIRST_STEPS)
def test_getting_started(shell, steps):
    """The harness stands in for the page's QEMU command, which must be the one that keel gives."""
    _, create, emulator, check, damage, repair = steps
    starting, healthy, problem, repaired = pages.outputs(FIRST_STEPS)

    def boot():
        machine = Machine("disk.img")
        assert probes.report(machine)["cmdline"].endswith(b"console=ttyS0")
        return machine.keel_lines()

    assert shell.run(create).endswith(f"Try it: {emulator}")
    assert boot() == [starting.strip()]
    assert shell.run(check).startswith(healthy)
    shell.run(damage)
    warning, last = boot()
    assert "primary GPT" in warning and last == starting.strip()
    assert problem in keel("status", "disk.img", status=3).stdout
    assert shell.run(repair).endswith(repaired)


@follows("docs/guides/real-pcs.md", "The hardware check")
def test_hardware_check(shell, steps):
    """tests/boot/chs boots this image."""
    image = disks.file("build/hardware-check.img", (BUILD / "hardware-check.img").read_bytes())
    follow(shell, steps)
    assert Path(DEVICE).read_bytes() == image.read_bytes()


@follows("docs/guides/real-pcs.md", "A USB stick")
def test_usb_stick(shell, steps):
    partitioned(DEVICE)
    probes.linux(name="memtest86+x64.bin")
    follow(shell, steps)
    assert boots(DEVICE) == ""


@follows("docs/guides/real-pcs.md", "A disk that has partitions")
def test_disk_with_partitions(shell, steps):
    before = partitioned(DEVICE).read_bytes()
    follow(shell, steps)
    assert Path(DEVICE).read_bytes() == before
    follow(shell, [step.replace("--dry-run", "") for step in steps])
    assert boots(DEVICE) == "root=PARTUUID=... ro"


@follows("docs/reference/menu.md")
def test_menu_settings(shell, steps):
    keel("create", DEVICE, "--payload", "vmlinuz")
    follow(shell, steps)
    settings = status(DEVICE)["settings"]
    assert (settings["timeout"], settings["serial"]) == (5, {"port": 0, "baud": 115200})


@follows(IMAGES, BOOT_FILES, "sfdisk")
def test_sfdisk(shell, steps):
    follow(shell, steps)
    assert boots("disk.img") == OPTIONS


@follows(IMAGES, BOOT_FILES, "genimage")
def test_genimage(shell, steps):
    follow(shell, steps)
    assert boots("disk.img") == OPTIONS


@follows(IMAGES, BOOT_FILES, "systemd-repart")
def test_repart(shell, steps):
    shell.add_repart()
    follow(shell, steps)
    assert boots("disk.img") == OPTIONS


@follows(IMAGES, BOOT_FILES, "One disk for UEFI and BIOS")
def test_uefi_and_bios(shell, steps):
    """With Debian's kernel, since the stand-in is no EFI program."""
    shutil.copy(debian.kernel(), "vmlinuz")
    shutil.copy(debian.find(debian.package("systemd-boot-efi"), "systemd-bootx64.efi"), ".")
    follow(shell, steps)
    bios = Machine("disk.img", memory="256M")
    bios.expect(f"Command line: {OPTIONS}\n")
    assert any("starting linux" in line for line in bios.keel_lines())
    ovmf = debian.find(debian.package("ovmf"), "OVMF.fd")
    uefi = Machine("disk.img", memory="256M", extra=["-bios", ovmf])
    uefi.expect(rf"Command line: initrd=\\initrd.img {OPTIONS}\n")
    assert uefi.keel_lines() == []


@follows(IMAGES, BOOT_FILES, "qcow2 and other formats")
@pytest.mark.parametrize("form", ["qcow2", "vmdk", "vdi", "vpc", "vhdx"])
def test_other_formats(shell, steps, form):
    follow(shell, steps[:1])
    disk = disks.sfdisk("label: gpt\nstart=1MiB,size=60MiB\n", 62 * MIB)
    run("dd", "if=boot.ext4", f"of={disk}", "bs=1M", "seek=1", "conv=notrunc,sparse")
    run("qemu-img", "convert", "-O", form, disk, f"cloud.{form}")
    assert f"qemu-img convert -O raw cloud.{form} raw.img" in refusal("install", f"cloud.{form}")
    follow(shell, [step.replace("qcow2", form) for step in steps[1:]])
    run("qemu-img", "convert", "-f", form, "-O", "raw", f"cloud-bios.{form}", "result.img")
    assert boots("result.img") == OPTIONS


@follows(IMAGES, "A bootable ISO")
def test_iso(shell, steps):
    follow(shell, steps[:1])
    assert probes.report(media.from_cd("disk.iso"))["cmdline"] == b"console=ttyS0"


@pytest.mark.long
@follows(IMAGES, BOOT_FILES, "sfdisk", "A bootable ISO")
def test_iso_of_another_image(shell, steps):
    follow(shell, steps)
    assert probes.report(media.from_cd("disk.iso"))["cmdline"].decode() == OPTIONS


@pytest.mark.long
@follows(IMAGES, "Network boot")
def test_network_boot(shell, steps):
    with media.web_server("www") as port:
        follow(shell, [step.replace(":8080/", f":{port}/") for step in steps])
        assert probes.report(media.from_network(port, "boot.ipxe"))["cmdline"] == b"console=ttyS0"


@follows(IMAGES, BOOT_FILES, "A mirrored pair")
def test_either_mirror_boots_alone(shell, steps):
    follow(shell, steps)
    assert boots("a.img") == boots("b.img") == OPTIONS
    assert status("a.img")["gpt"]["guid"] != status("b.img")["gpt"]["guid"]


@follows(IMAGES, BOOT_FILES, "A mirrored pair", "Trials on a mirror")
def test_mirrors_count_apart(shell, steps):
    def boot_states():
        return [(each["state"], each["tries_left"]) for disk in ("a.img", "b.img")
                for each in status(disk)["candidates"] if each["name"] == "new"]

    disks.file("boot/loader/entries/new+3.conf", "linux /vmlinuz\n")
    follow(shell, steps[:-1])
    assert boots("a.img").split() == ["keel.booted=new"]
    assert boot_states() == [("trial", 2), ("trial", 3)]
    follow(shell, steps[-1:])
    assert boot_states() == [("confirmed", None)] * 2


@pytest.mark.parametrize("page", pages.NAMES)
def test_every_command_is_run(page):
    if page in ELSEWHERE:
        assert (ROOT / ELSEWHERE[page]).is_file()
        return
    assert [block for block in pages.blocks(page)
            if (page, block) not in followed and without_make(block.script).strip()] == []


def test_commands_have_no_privileges_and_no_devices(shell):
    shell.run("sudo truncate -s 1M /dev/sdX")
    assert os.stat(DEVICE).st_uid != 0
    assert harmless("sudo make install\nsudo build/keel status /dev/sda\n") == (
        f"keel status {DEVICE}\n")
    for script in "keel status /dev/nvme0n1", "keel status /dev/sda1":
        with pytest.raises(AssertionError, match="no stand-in"):
            harmless(script)


@follows("docs/guides/rollback.md")
def test_two_systems_on_one_disk(shell, steps):
    for seed, name in enumerate(["vmlinuz-a", "vmlinuz-b"]):
        probes.linux(seed=seed, name=name)
    follow(shell, ["\n".join(steps)])
    guid = disks.partitions("disk.img")[2]["uuid"].lower()
    assert boots("disk.img").startswith(f"keel.booted=slot3 root=PARTUUID={guid}/PARTNROFF=1 ")
