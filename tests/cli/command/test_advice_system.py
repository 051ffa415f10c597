"""Follows the advice about devices, mounts, permissions and failing disks."""
import contextlib
import errno
import os
import re
import shutil
from functools import partial
from pathlib import Path

from harness import KEEL, KIB, MIB, cuts, disks, loop, run, status
from harness.qemu import Machine, stop_all

from .advice import DISK, as_nobody, boots, create, follows, kernel, says, with_trial

device_says = partial(says, runner=loop.as_root)


@follows("blockdev --setrw", "Leave out --size", "Give its disk instead", "make the image again",
         "sgdisk -n 0:0:+")
def test_devices():
    create()
    os.truncate(DISK, 16 * MIB)
    with loop.attached(DISK, 4096) as device:
        device_says("install", device)
    run(KEEL, "create", DISK, "--force", "--sector-size", 4096, *kernel())
    os.truncate(DISK, 16 * MIB)
    with loop.attached(DISK, 4096) as device:
        loop.keel("install", device)
        device_says("create", device, "--force", "--size", "8M")
        loop.keel("create", device, "--force", *kernel())
        assert f"instead: {device}\n" in device_says("status", f"{device}p1")
        loop.as_root(*re.search("sgdisk .*", device_says("update", device, *kernel(1)))[0].split())
        loop.as_root("blockdev", "--setro", device)
        try:
            device_says("update", device, *kernel(1))
        finally:
            loop.as_root("blockdev", "--setrw", device)
        loop.keel("update", device, *kernel(1))
    assert boots() == "linux-1.bin"


@follows("with lsblk", "Use a larger disk")
def test_choosing_a_device():
    large = kernel(0, 3 * MIB)
    device_says("create", "/dev/keel-test-absent", *large)
    with loop.attached(disks.blank(4 * MIB, "small.img"), 512) as device:
        device_says("create", device, "--force", *large)
    with loop.attached(disks.blank(16 * MIB), 512) as device:
        assert Path(device).name in run("lsblk", device).stdout
        loop.keel("create", device, "--force", *large)
    assert boots() == "linux-0.bin"


@follows("Unmount its partitions", "Unmount it, then", "run partx -u")
def test_a_device_in_use():
    with loop.attached(disks.sgdisk(), 512) as device:
        loop.as_root("partx", "-u", device)
        for words in ["install", device, "--undo", "undo"], ["create", device]:
            loop.as_root("mke2fs", "-qF", f"{device}p2")
            with loop.mounted(f"{device}p2"):
                device_says(*words, "--force", *kernel())
            loop.keel(*words, "--force", *kernel())
            assert boots() == "linux-0.bin"
    with loop.attached(disks.sgdisk("-n", "1::+1M"), 512) as device:
        loop.as_root("addpart", device, 2, 20480, 2048)  # one that the table does not have
        message = device_says("install", device, "--add-partition", *kernel(), status=0)
        loop.as_root(*re.search("partx .*", message)[0].split())
        added = disks.partitions(DISK)[1]
        assert loop.kernel_partitions(device)[2] == (512 * added["start"], 512 * added["size"])


@follows("with sudo", "Change its owner")
def test_permissions():
    with_trial()
    DISK.chmod(0o644)
    says("confirm", DISK, runner=as_nobody)
    DISK.chmod(0o666)
    says("confirm", DISK, runner=as_nobody, status=0)
    assert status(DISK)["candidates"][0]["state"] == "confirmed"
    with loop.attached(DISK, 512) as device:
        says("update", device, *kernel(2), runner=as_nobody)
        loop.keel("update", device, *kernel(2))
    assert boots() == "linux-2.bin"


def with_mounts(script):
    """A runner whose command sees mounts of its own."""
    return partial(loop.as_root, "unshare", "--mount", "sh", "-ec", f'{script}; exec "$@"', "sh")


@follows("Mount /proc", "no disk here holds Keel", "may have come from",
         "Give the disk: keel confirm")
def test_confirming_the_running_system():
    """The command line and the list of disks are stand-ins, so no real disk is looked at."""
    disks.file("cmdline", "keel.booted=slot2\n")
    with_trial()
    Machine(DISK).expect("PROBE")
    stop_all()
    shutil.copy(DISK, "clone.img")
    no_disks = "mount -t tmpfs none /sys/block"
    started = f"{no_disks}; mount --bind cmdline /proc/cmdline"
    says("confirm", runner=with_mounts(f"{no_disks}; mount -t tmpfs none /proc"))
    says("confirm", runner=with_mounts(started))
    with loop.attached(DISK, 512) as device, loop.attached("clone.img", 512) as clone:
        both = " ".join(f"/sys/block/{Path(each).name}/device" for each in (device, clone))
        runner = with_mounts(f"{started}; mkdir -p {both}")
        says("confirm", runner=runner)
        says("confirm", device, runner=runner, status=0)
    assert [status(each)["candidates"][0]["state"] for each in (DISK, "clone.img")] == [
        "confirmed", "trial"]


@contextlib.contextmanager
def small_file_system(size):
    folder = Path("small").resolve()
    folder.mkdir()
    loop.as_root("mount", "-t", "tmpfs", "-o", f"size={size}", "none", folder)
    try:
        yield folder
    finally:
        loop.as_root("umount", folder)


@follows("Free some space")
def test_a_full_file_system():
    with small_file_system(2 * MIB) as folder:
        disk, new = folder / DISK, kernel(1, 600 * KIB)
        run(KEEL, "create", disk, "--slots", 2, *kernel())
        filler = disks.file(folder / "filler", bytes(shutil.disk_usage(folder).free - 300 * KIB))
        says("update", disk, *new)
        assert boots(disk) == "linux-0.bin"
        filler.unlink()
        run(KEEL, "update", disk, *new)
        assert boots(disk) == "linux-1.bin"


def failing(**faults):
    return partial(run, env=cuts.environment(disk=DISK, **faults))


@follows("Check the disk", "the disk is failing", "copy the disk to another")
def test_a_failing_disk():
    create(2)
    says("update", DISK, *kernel(1), runner=failing(fail=2, errno=errno.EIO))
    run(KEEL, "update", DISK, *kernel(1))
    for sector in 0, MIB // 512:
        says("repair", DISK, runner=failing(bad=512 * sector + 1))
        shutil.copy(DISK, "copy.img")
        disks.write("copy.img", 512 * sector, bytes(512))  # as dd conv=noerror,sync leaves it
        run(KEEL, "repair", "copy.img")
        assert boots("copy.img") == "linux-1.bin"
