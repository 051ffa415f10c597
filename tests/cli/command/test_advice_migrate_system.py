"""keel migrate and keel status on a running system.

A command without a disk always gets a /boot of its own, so that it never finds a real disk.
"""
import contextlib
import os
import re
from pathlib import Path

import pytest

from harness import KEEL, MIB, ROOT, btrfs_images, disks, grub, loop, status, systems

from .advice import DISK, as_nobody, follows, says
from .migrating import booted, entry, renamed, running_on, system, tree, with_core


def stacked_on(device, *members):
    """Makes sysfs say that the device is a logical volume, on an array of those partitions."""
    number = os.stat(device).st_rdev
    volume = f"/sys/dev/block/{os.major(number)}:{os.minor(number)}"
    return (f"mount -t tmpfs none /sys/dev/block; mkdir -p {volume}/slaves/md0/slaves; ln -s "
            + " ".join(f"/sys/class/block/{Path(each).name}" for each in members)
            + f" {volume}/slaves/md0/slaves")


def test_the_commands_of_the_manual():
    page = (ROOT / "docs/guides/from-grub.md").read_text()
    there, back = re.findall(r"(?s)```sh\n(.*?)```", page)[:2]
    with grub.attached(system()) as device:
        runner = running_on(f"{device}p2", f"export PATH={KEEL.parent}:$PATH")
        assert f"GRUB in partition 1 of {device}" in runner("sh", "-ec", there).stdout
        assert f"Disk {device}:" in runner(KEEL, "status").stdout
        runner("sh", "-ec", back.replace("/dev/sda", device))
    assert status(DISK, 1)["grub"]["obstacle"] is None


@pytest.mark.parametrize("make", [systems.ext4, systems.xfs, btrfs_images.make],
                         ids=["ext4", "xfs", "btrfs"])
def test_what_was_just_written_is_seen(make):
    with_core(systems.partitioned(make(tree(entry("Old")))))
    disks.file("new.cfg", entry("New"))
    update = "cp new.cfg /boot/boot/grub/; mv /boot/boot/grub/new.cfg /boot/boot/grub/grub.cfg"
    with grub.attached(DISK) as device:
        runner = running_on(f"{device}p2", update)
        said = runner(KEEL, "migrate")
    assert "(New)" in said.stdout and said.stderr == ""


def test_an_image_needs_no_root():
    system().chmod(0o666)
    says("migrate", DISK, runner=as_nobody, status=0)
    assert booted(DISK)[0] == "Linux"


def test_greenboot_on_a_root_that_keel_cannot_read():
    install = "mount -t tmpfs none /usr/libexec; mkdir /usr/libexec/greenboot"
    with grub.attached(system()) as device:
        assert "greenboot" in says("migrate", runner=running_on(f"{device}p2", install))
        says("migrate", device, runner=running_on("-t tmpfs none", install), status=0)


@follows("Give the disk, which lsblk lists", "started by UEFI", "found no disk beneath /boot")
def test_no_disk_is_guessed():
    before = system().read_bytes()
    with grub.attached(DISK) as device:
        runners = [running_on("-t tmpfs none"),
                   running_on(f"-o ro {device}p2", "mkdir /sys/firmware/efi")]
        for runner in runners:
            says("status", runner=runner)
            says("migrate", runner=runner)
        assert DISK.read_bytes() == before
        says("migrate", device, runner=runners[1], status=0)
    assert booted(DISK)[0] == "Linux"


@follows("Run the command for each")
@pytest.mark.parametrize("kind", ["btrfs", "stacked"])
def test_a_mirror(kind):
    sides = (btrfs_images.written(tree(), "-d raid1 -m raid1", devices=2, size=128 * MIB)
             if kind == "btrfs" else [tree(), tree()])
    images = [renamed(systems.partitioned(side), name) for side, name in zip(sides, "ab")]
    with contextlib.ExitStack() as stack:
        first, second = (stack.enter_context(grub.attached(image)) for image in images)
        if kind == "btrfs":
            runner = running_on(f"-o device={second}p2 {first}p2")
        else:
            volume = stack.enter_context(loop.attached(systems.ext4({}), 512))
            runner = running_on(volume, stacked_on(volume, f"{first}p2", f"{second}p2"))
        assert "no disk" in says("migrate", runner=runner)
        with_core(images[1])
        assert f"Disk {second}:" in says("status", runner=runner)
        with_core(images[0])
        commands = re.findall(r"(?m)^  keel (migrate) (\S+)$", says("migrate", runner=runner))
        assert sorted(disk for _, disk in commands) == sorted([first, second])
        for words in commands:
            runner(KEEL, *words)
        for typed in "set-default linux", "set --timeout 7":
            for line in re.findall(r"(?m)^  keel (.*)$", says(*typed.split(), runner=runner)):
                runner(KEEL, *line.split())
    assert [booted(image)[0] for image in images] == ["Linux"] * 2
    for image in images:
        assert {"default": "linux", "timeout": 7}.items() <= status(image)["settings"].items()
