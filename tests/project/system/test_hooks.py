"""The kernel hooks, run on a scratch root. `keel status` says what the loader makes of it."""
import os
import random
import re
import tempfile
from pathlib import Path

import pytest

from harness import (KEEL, MIB, ROOT, btrfs_images, crashes, debian, disks, loop, probes, run,
                     status, systems)
from harness.loop import as_root

HOOKS = ROOT / "tools/hooks"
SCRIPT = HOOKS / "keel-entry.sh"
ENTRIES = Path("root/boot/loader/entries")
LINE = "root=/dev/sda2 ro"


@pytest.fixture(autouse=True)
def root(scratch):
    disks.file("root/etc/os-release", 'PRETTY_NAME="Some OS 1 (één)"\nID_LIKE=x\nID=some\n')
    disks.file("root/etc/kernel/cmdline", LINE + "\n")
    disks.file("root/usr/lib/keel/keel-entry", SCRIPT.read_bytes()).chmod(0o755)
    Path("root/boot").mkdir()


def entry(*arguments, status=0):
    """Gives the messages."""
    result = run(SCRIPT, "--root", "root", *arguments, status=status)
    assert result.stdout == ""
    return result.stderr


def hook(version):
    result = run(HOOKS / "zz-keel.sh", version, f"/boot/vmlinuz-{version}",
                 env={**os.environ, "DPKG_ROOT": str(Path("root").resolve())})
    assert result.stdout == ""
    return result.stderr


def unpack(version, initrd=True):
    probes.linux(name=f"root/boot/vmlinuz-{version}")
    if initrd:
        disks.file(f"root/boot/initrd.img-{version}", "initrd")


def install(version):
    unpack(version)
    return hook(version)


def remove(version):
    Path(f"root/boot/vmlinuz-{version}").unlink()
    return hook(version)


def names():
    return sorted(os.listdir(ENTRIES))


def field(key, name="keel-6.1.conf"):
    return re.findall(rf"(?m)^{key} (.*)", (ENTRIES / name).read_text())


def keel_disk(size=16 * MIB):
    disk = disks.sgdisk(*"-n 1:2048:+1M -t 1:ef02 -n 2:4096:0".split(), size=size)
    run(KEEL, "install", disk)
    return disk


def candidates(folder="root", kind="ext4"):
    disk = keel_disk()
    if kind == "fat":
        run("mkfs.fat", "--offset", 4096, disk, 8192)
        run("mcopy", "-s", "-i", f"{disk}@@{2 * MIB}", *Path(folder).iterdir(), "::")
    else:
        run("mke2fs", "-qF", "-t", kind, "-E", f"offset={2 * MIB}", "-d", folder, disk, "8M")
    listed = status(disk)["candidates"]
    disk.unlink()
    assert [candidate["failure"] for candidate in listed] == [None] * len(listed)
    return listed


def files(candidate):
    return [file["name"] for file in candidate["files"]]


def test_entry_names_the_kernel_initrd_and_line():
    assert install("6.1") == ""
    [candidate] = candidates()
    assert (candidate["name"], candidate["title"]) == ("keel-6.1", "Some OS 1 (één), Linux 6.1")
    assert files(candidate) == ["vmlinuz-6.1", "initrd.img-6.1"]
    assert candidate["files"][0]["arguments"] == LINE
    assert field("linux") == ["/boot/vmlinuz-6.1"] and field("sort-key") == ["some"]


@pytest.mark.parametrize("kind", ["ext2", "fat"])
def test_separate_boot(kind):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as boot:
        assert os.stat(boot).st_dev != os.stat("root").st_dev, "/dev/shm must be a mount of its own"
        Path("root/boot").rmdir()
        Path("root/boot").symlink_to(boot)
        install("6.1")
        assert field("linux") + field("initrd") == ["/vmlinuz-6.1", "/initrd.img-6.1"]
        assert [files(one) for one in candidates(boot, kind)] == [["vmlinuz-6.1", "initrd.img-6.1"]]


@pytest.mark.parametrize("system, boot", [("@rootfs", None), ("@", "@/boot"), ("@", "@boot")])
def test_btrfs_subvolumes(system, boot):
    """Debian's installer names the root @rootfs, and Ubuntu's @. Neither makes it the default."""
    images = btrfs_images.mkfs()
    with btrfs_images.mounted(images) as top:
        btrfs_images.subvolume(top / system)
        run("cp", "-R", "root/etc", top / system)
        if boot:
            btrfs_images.subvolume(top / boot)
        else:
            (top / system / "boot").mkdir()
        if boot == "@boot":
            (top / system / "boot").symlink_to(top / boot)
        probes.linux(name=top / system / "boot/vmlinuz-6.1")
        run(SCRIPT, "--root", top / system, "6.1")
    assert systems.System(images[0]).status().files("keel-6.1") == [("vmlinuz-6.1", LINE)]


def test_newest_kernel_is_first():
    versions = ["6.13.0", "6.13.0-rc7", "6.12.9+deb13+1-amd64", "6.12.9+deb13-amd64", "6.9+2",
                "6.9", "6.1.0-10-amd64", "6.1.0-9-amd64"]
    for version in versions:
        unpack(version, initrd=False)
    assert entry("--all") == ""
    assert [(one["name"], files(one)) for one in candidates()] == [
        (f"keel-{version}".replace("+", "_"), [f"vmlinuz-{version}"]) for version in versions]


def random_version(rng):
    return "".join(rng.choice(choices) for choices in [
        ["7.0", "7.0", "7.0.0", "7.0.4", "7.0.10", "6.19"],
        ["", "", "", "-rc1", "-rc10", "-trunk", "-9", "-10", "-0.bpo.5", "-0.deb13.4", "-70.el9",
         "-70.13.1.el9_4", ".y", "~rc2", "-rcu", "a"],
        ["", "", "+", "+deb14", "+deb14.2", "+deb14.1", "+deb9", "+bpo", "+unreleased", "+rpt"],
        ["", "-amd64", "-rt-amd64", "-cloud-amd64", "-686", "-686-pae", "-generic", ".x86_64",
         "-Custom"]])


@pytest.mark.parametrize("count", [40, pytest.param(500, marks=pytest.mark.long)])
def test_order_is_that_of_linux_version(count):
    rng = random.Random(count)
    versions = {"7.0+deb14-amd64", "7.0.4+deb14-amd64",
                *(random_version(rng) for _ in range(count))}
    for version in versions:
        disks.file(f"root/boot/vmlinuz-{version}", probes.linux()[1].read_bytes())
    entry("--all")
    base = debian.package("linux-base")
    expected = run("perl", "-I", base / "usr/share/perl5", base / "usr/bin/linux-version", "sort",
                   "--reverse", *sorted(versions)).stdout.split()
    assert [files(one)[0].removeprefix("vmlinuz-") for one in candidates(kind="ext2")] == expected


def test_entries_of_the_first_release_are_sorted_with_new_ones():
    disks.file("root/etc/kernel/tries", "3\n")
    install("7.0.4+deb14-amd64")
    old = ENTRIES / "keel-7.0.4_deb14-amd64+3.conf"
    text = old.read_text()
    old.write_text(re.sub(r"(?m)^version .*", "version 7.0.4+deb14-amd64", text))
    install("7.0.4+deb14+1-amd64")
    assert old.read_text() == text
    assert [(one["name"], one["tries_left"]) for one in candidates()] == [
        ("keel-7.0.4_deb14_1-amd64", 3), ("keel-7.0.4_deb14-amd64", 3)]


def test_initrd_may_come_later():
    unpack("6.1", initrd=False)
    hook("6.1")
    assert field("initrd") == []
    install("6.1")
    assert field("initrd") == ["/boot/initrd.img-6.1"]


def test_initrd_without_a_kernel_gets_no_entry():
    disks.file("root/boot/initrd.img-6.1", "initrd")
    assert hook("6.1") == "" and not ENTRIES.exists()


def test_removal_takes_only_that_version():
    disks.file("root/etc/kernel/tries", "3\n")
    for version in "6.1", "6.1+2", "6.1.1":
        install(version)
    assert remove("6.1") == ""
    assert names() == ["keel-6.1.1+3.conf", "keel-6.1_2+3.conf"]


@pytest.mark.parametrize("running, kept", [
    ("BOOT_IMAGE=/boot/vmlinuz-6 root=x ro initrd=/a initrd=/b", "root=x ro"),
    ("gpt keel.booted=keel-6 root=x", "root=x"),
    ("keel.booted=keel-6 gpt root=x", "root=x"),
    ("keel.booted=keel-6 keel.trial=0123abcd root=x", "root=x"),
    ("gpt gpt root=x", "gpt root=x"),
    ("BOOT_IMAGE=/k gpt root=x noinitrd rd.initrd=1", "gpt root=x noinitrd rd.initrd=1"),
    ('root=x a="b  initrd=c" * \\n $(d) -- initrd=e',
     'root=x a="b  initrd=c" * \\n $(d) -- initrd=e'),
    ('keel.booted="a b" root=x c="d  e', 'root=x c="d  e'),
])
def test_running_line(running, kept):
    Path("root/etc/kernel/cmdline").unlink()
    disks.file("root/proc/cmdline", running + "\n")
    assert install("6.1") == ""
    assert field("options") == [kept]


def test_configured_line_wins_however_it_was_saved():
    disks.file("root/proc/cmdline", "root=running\n")
    disks.file("root/etc/kernel/cmdline", "\ufeff# why\r\n gpt root=x\t\r\n\r\n  # no\na=\\c%s")
    assert install("6.1") == ""
    assert field("options") == ["gpt root=x a=\\c%s"]


@pytest.mark.parametrize("line", ["", "ro nfsroot=x"])
def test_line_without_root_gets_a_warning(line):
    disks.file("root/etc/kernel/cmdline", line)
    assert "has no root=" in install("6.1")
    assert names() == ["keel-6.1.conf"]


def test_without_any_line_the_entry_stays_as_it_is():
    install("6.1")
    Path("root/etc/kernel/cmdline").unlink()
    assert "put the command line in /etc/kernel/cmdline" in entry("6.1")
    assert field("options") == [LINE]
    assert remove("6.1") == "" and names() == []


@pytest.mark.parametrize("tries, counter, warns", [
    ("5\n", 5, False), (" 255\r\n", 255, False), ("", 3, True), ("0", 3, True), ("256", 3, True),
    ("../x", 3, True)])
def test_new_kernel_is_on_trial(tries, counter, warns):
    disks.file("root/etc/kernel/tries", tries)
    assert ("not a number from 1 to 255" in install("6.1")) == warns
    assert names() == [f"keel-6.1+{counter}.conf"]


@pytest.mark.parametrize("name", ["keel-6.1.conf", "keel-6.1+3.conf", "keel-6.1+0-3.conf"])
def test_entry_keeps_its_name_and_is_replaced_only_if_it_differs(name):
    install("6.1")
    file = (ENTRIES / "keel-6.1.conf").rename(ENTRIES / name)
    os.link(file, "before")
    os.utime(file, (1, 1))
    disks.file("root/etc/kernel/tries", "7")
    hook("6.1")  # also what an upgrade's removal hook does
    entry("--all")
    assert file.samefile("before") and file.stat().st_mtime == 1

    disks.file("root/etc/kernel/cmdline", "root=other")
    hook("6.1")
    assert names() == [name] and field("options", name) == ["root=other"]
    assert LINE in Path("before").read_text()  # not overwritten in place


def test_all_adopts_what_is_there_and_drops_what_is_gone():
    disks.file("root/etc/kernel/tries", "3")
    install("5.0")
    Path("root/boot/vmlinuz-5.0").unlink()
    for version in "6.1", "6.2", "6.2.dpkg-new", "6.2.old", "6.2 (copy)":
        unpack(version)
    assert entry("--all") == ""
    assert names() == ["keel-6.1.conf", "keel-6.2.conf"]


def test_entries_of_others_are_left_alone():
    theirs = {name: "linux /boot/vmlinuz-6.1\n"
              for name in ("keel-6.1.conf", "keel-rescue.conf", "other-6.1.conf")}
    for name, text in theirs.items():
        disks.file(ENTRIES / name, text)
    assert "leaving" in install("6.1")
    assert "leaving" in remove("6.1")
    entry("--all")
    assert {name: (ENTRIES / name).read_text() for name in names()} == theirs


def test_failed_sync_keeps_the_old_entry(monkeypatch):
    install("6.1")
    disks.file("root/etc/kernel/cmdline", "root=other")
    disks.file("bin/sync", "#!/bin/sh\nexit 1\n").chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').resolve()}:{os.environ['PATH']}")
    entry("6.1", status=1)
    assert names() == ["keel-6.1.conf"] and field("options") == [LINE]


def test_hook_is_harmless_without_the_script():
    Path("root/usr/lib/keel/keel-entry").unlink()
    assert install("6.1") == "" and not ENTRIES.exists()


@pytest.mark.parametrize("arguments, expected, message", [
    ([], 2, "Usage"), (["6.1", "6.2"], 2, "Usage"), (["--al"], 2, "Usage"),
    ([""], 1, "not a kernel version"), (["../6.1"], 1, "not a kernel version")])
def test_bad_arguments(arguments, expected, message):
    unpack("6.1")
    assert message in entry(*arguments, status=expected)
    assert not ENTRIES.exists()


@pytest.mark.parametrize("mkfs", ["mkfs.ext4", "mkfs.xfs"])
def test_changes_need_no_journal_replay(mkfs):
    """The image of a volume that is still mounted is what a power cut would leave. Needs root."""
    def listed():
        """Keel would replay the journal, so Linux has to look."""
        run("cp", "--sparse=always", disk, "cut.img")
        options = f"ro,norecovery,offset={2 * MIB}" + ",nouuid" * (mkfs == "mkfs.xfs")
        with crashes.mounted("cut.img", options) as top:
            return sorted(os.listdir(top / "boot/loader/entries"))

    disk = keel_disk(320 * MIB)
    with loop.attached(disk, 512, "--partscan") as device:
        as_root("partx", "--update", device)  # not every kernel reads GPTs
        as_root(mkfs, "-q", f"{device}p2")
        with loop.mounted(f"{device}p2") as folder:
            unpack("6.1")
            unpack("6.2")
            as_root("cp", "-r", "root/.", folder)
            as_root(SCRIPT, "--root", folder, "--all")
            assert listed() == ["keel-6.1.conf", "keel-6.2.conf"]
            as_root("rm", folder / "boot/vmlinuz-6.2")
            as_root(SCRIPT, "--root", folder, "6.2")
            assert listed() == ["keel-6.1.conf"]


def test_a_working_line_is_not_replaced_by_a_doubtful_one():
    install("6.1")
    disks.file("root/etc/kernel/cmdline", "")
    entry("--all")
    Path("root/etc/kernel/cmdline").unlink()
    disks.file("root/proc/cmdline", "root=live:CDLABEL=rescue\n")
    entry("--all")
    assert field("options") == [LINE]


def test_a_kernel_without_an_initrd_is_pointed_out():
    unpack("6.1")
    unpack("6.2", initrd=False)
    assert "Linux 6.2 has no initrd" in entry("--all")
