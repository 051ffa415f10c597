"""A real Debian system is moved from GRUB to Keel and back, by the steps of docs/guides/hooks.md.

dpkg runs in a chroot on the mounted image, which is much quicker than in the emulator.
"""
import contextlib
import json
import re
import shlex
from pathlib import Path

import pytest

from harness import GIB, KEEL, MIB, ROOT, bootstrap, disks, layouts, loop, qemu, run
from harness.loop import as_root

UUID = "0b5e55ed-1111-4222-8333-444455556666"
LINE = f"root=UUID={UUID} ro {layouts.OPTIONS}"
LOGIN_LIMIT = 220

# NVMe and ext4 are built into the cloud kernel, so the initramfs needs no modules.
SETUP = f"""
echo keeltest >/etc/hostname
echo 'UUID={UUID} / ext4 defaults 0 0' >/etc/fstab
printf 'MODULES=list\\nCOMPRESS=gzip\\nCOMPRESSLEVEL=1\\nRESUME=none\\n' \\
    >/etc/initramfs-tools/conf.d/small
printf '%s\\n' 'Running-Linux \\r' >/etc/issue
mkdir /etc/systemd/system/keel-confirm.service.d
printf '[Service]\\nStandardOutput=journal+console\\n' \\
    >/etc/systemd/system/keel-confirm.service.d/console.conf
"""


def recipe(heading):
    """The commands under a heading of the manual's page."""
    page = "".join((ROOT / f"docs/guides/{name}.md").read_text() for name in ("hooks", "from-grub"))
    return re.search(rf"(?s)# {heading}\n.*?```sh\n(.*?)```", page)[1]


class System:
    def __init__(self, device, folder):
        self.device, self.folder = device, folder

    def shell(self, script):
        """The mounts end with the script. /dev has no disk but the image, for GRUB to find."""
        folder = shlex.quote(str(self.folder))
        enter = f"""
            mount -t tmpfs dev {folder}/dev
            cp -a /dev/null /dev/zero /dev/urandom /dev/fd {self.device} {self.device}p? \\
                {folder}/dev
            mount -t proc proc {folder}/proc
            mount -t sysfs -o ro sys {folder}/sys
            mount --bind -o ro {shlex.quote(str(ROOT))} {folder}/mnt
            exec chroot {folder} env -i PATH=/usr/local/sbin:/usr/sbin:/usr/bin:/sbin:/bin \\
                DEBIAN_FRONTEND=noninteractive sh -ec "cd /mnt; $1"
        """
        return as_root("unshare", "--mount", "sh", "-ec", enter, "sh",
                       script.replace("/dev/sda", self.device), timeout=900)

    def add(self, deb):
        as_root("cp", deb, self.folder / "tmp/package.deb")
        self.shell("dpkg --force-unsafe-io -i /tmp/package.deb")

    def add_keel(self):
        """With the libraries that it was linked to, where the system lacks them."""
        as_root("install", KEEL, self.folder / "usr/local/sbin/keel")
        for library in re.findall(r"=> (/\S+)", run("ldd", KEEL).stdout):
            if not (self.folder / library[1:]).exists():
                as_root("cp", "-L", library, self.folder / library[1:])

    def entries(self):
        return sorted(path.name for path in (self.folder / "boot/loader/entries").iterdir())


@contextlib.contextmanager
def opened(disk):
    with loop.attached(disk, 512, "--partscan") as device:
        as_root("partx", "--update", device)  # not every kernel reads GPTs
        with loop.mounted(f"{device}p2") as folder:
            yield System(device, folder)


def candidates(disk):
    report = json.loads(run(KEEL, "status", disk, "--json").stdout)
    return [candidate["name"] for candidate in report["candidates"]]


def boot(disk, *signs):
    """Gives the kernel's version at the login prompt, once each of `signs` has shown too."""
    machine = qemu.Machine(disk, "nvme", memory="512M")
    version = machine.expect(r"(?s)Running-Linux (\S+)\s.*keeltest login: ", LOGIN_LIMIT)[1]
    for sign in signs:
        machine.position = 0
        print(machine.expect(sign)[0])
    print("login prompt on", version)
    machine.stop()
    return version


def make_grub_system(kernel):
    disk = disks.sgdisk(*"-n 1:2048:+1M -t 1:ef02 -n 2:4096:+1G -t 2:8304".split(), size=2 * GIB)
    run("mke2fs", "-qF", "-t", "ext4", "-U", UUID, "-E", f"offset={2 * MIB}", disk, "1G")
    with opened(disk) as system:
        as_root("tar", "-xf", bootstrap.tarball(), "-C", system.folder)
        system.shell(SETUP)
        system.add(kernel)
        system.shell("""
            echo grub-pc grub-pc/install_devices multiselect /dev/sda | debconf-set-selections
            grub-install --target=i386-pc /dev/sda""")
    return disk


@pytest.mark.long
def test_from_grub_through_a_kernel_upgrade_and_back():
    (old, old_package), (new, new_package) = bootstrap.kernels()
    disk = make_grub_system(old_package)
    with_grub = disks.read(disk, 0, 4096 * 512)
    assert b"GRUB" in with_grub[:440]

    with opened(disk) as system:
        system.add_keel()
        system.shell(recipe("Install the hooks"))
        # /proc/cmdline is the host's here, so the manual's way to save it does not apply.
        system.shell(f"echo {LINE} >/etc/kernel/cmdline; /usr/local/lib/keel/keel-entry --all")
        assert "GRUB" in system.shell("! keel install /dev/sda").stderr
        system.shell(recipe("Replace GRUB"))
        system.shell(recipe("Keep GRUB's package off the disk"))
        with_keel = disks.read(disk, 0, len(with_grub))
        system.shell("dpkg-reconfigure grub-pc")  # runs the script that an upgrade does
    assert disks.read(disk, 0, len(with_grub)) == with_keel != with_grub
    first, *_, last = candidates(disk)
    assert (first, last) == (f"keel-{old}".replace("+", "_"), "grub")
    assert boot(disk, "Keel: starting .*") == old

    with opened(disk) as system:
        before = system.entries()
        system.shell(recipe("Roll back a bad kernel"))
        system.add(new_package)
        assert set(system.entries()) == {*before, f"keel-{new.replace('+', '_')}+3.conf"}
    assert boot(disk, "Keel: starting .*", r"Confirmed keel-\S+ on /dev/nvme0n1") == new

    with opened(disk) as system:
        system.shell(f"dpkg --remove linux-image-{new}")
        assert system.entries() == before
    assert boot(disk, "Keel: starting .*") == old

    with opened(disk) as system:
        system.shell(f"echo 'GRUB_CMDLINE_LINUX=\"{LINE}\"' >>/etc/default/grub")
        system.shell(recipe("Go back to GRUB"))
        assert not Path(system.folder, "etc/kernel/postinst.d/zz-keel").exists()
    assert disks.read(disk, 0, len(with_grub)) == with_grub
    assert boot(disk, "GRUB") == old
