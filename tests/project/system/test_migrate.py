"""A real Debian system, which has installed GRUB itself, runs `keel migrate` and lives on."""
import re
from collections import namedtuple
from pathlib import Path

import pytest

from harness import MIB, ROOT, bootstrap, debian, disks, installed, layouts, run

pytestmark = pytest.mark.long

Boot = namedtuple("Boot", "loader version line")

ASK = "od -An -tx1 -j528 -N1 /sys/kernel/boot_params/data; cat /proc/cmdline"

# Any write to a file or folder changes its ctime, and no program can put that back.
FILES = "find / -xdev -printf '%p %i %s %C@\\n' | cat - /boot/grub/grub* | md5sum"


class System:
    """Runs from the first boot on. `now` is the present Boot, and `run` is its shell's."""

    def __init__(self, kind, files):
        self.disks = installed.with_grub(kind)
        self.devices = [f"/dev/nvme{index}n1" for index in range(len(self.disks))]
        self.start({**layouts.keel_files(), **files})

    def start(self, files=None):
        self.shell = installed.log_in(self.disks, files)
        loader, line = self.shell.run(ASK).strip().split("\n")
        self.now = Boot(installed.LOADERS[int(loader, 16)], self.shell.version, line)
        print("login:", *self.now, *self.shell.machine.keel_lines(), sep="\n    ")
        return self.now

    def reboot(self):
        self.shell.reboot()
        return self.start()

    def run(self, script, status=0):
        output = self.shell.run(script, status)
        print(f"# {script}\n{output}")
        return output

    def migrate(self):
        """The disks of a mirror must be named."""
        before = self.shell.run(FILES)
        commands = ["keel migrate"]
        if len(self.disks) > 1:
            areas, refusal = self.boot_areas(), self.run("keel migrate", status=1)
            assert all(device in refusal for device in self.devices) and self.boot_areas() == areas
            commands = [f"keel migrate {device}" for device in self.devices]
        for command in commands:
            said = self.run(command)
            assert f"vmlinuz-{self.now.version}\n" in said and f" {self.now.line}\n" in said
        assert self.shell.run(FILES) == before

    def request(self, version):
        self.run(f"grub-reboot 'Advanced options for Debian GNU/Linux>"
                 f"Debian GNU/Linux, with Linux {version}'")

    def boot_areas(self):
        """The boot code, the table and the BIOS Boot partition of each disk."""
        return [disks.read(disk, 0, 2 * MIB) for disk in self.disks]


def grub_package():
    """Of the version that the system has."""
    status = run("tar", "-xOf", layouts.tarball("ext4"), "./var/lib/dpkg/status").stdout
    version = re.search(r"(?ms)^Package: grub-pc$.*?^Version: (\S+)", status)[1]
    run("apt-get", *debian.apt_options(), "download", f"grub-pc={version}")
    return next(Path().glob("grub-pc_*.deb"))


def by_keel(boot):
    assert boot.loader == "GRUB"
    return boot._replace(loader="Keel")


@pytest.mark.parametrize("kind", ["ext4", "btrfs", "lvm", "mirror"])
def test_migrate_upgrade_the_kernel_use_grub_reboot_and_go_back(kind):
    (old, _), (new, package) = bootstrap.kernels()
    system = System(kind, {"kernel.deb": package})
    with_grub, grub_old = system.boot_areas(), system.now
    assert grub_old.version == old

    system.migrate()
    assert system.reboot() == by_keel(grub_old)

    system.run("dpkg --force-unsafe-io -i /kernel.deb")
    keel_new = system.reboot()
    assert (keel_new.loader, keel_new.version) == ("Keel", new)

    for _ in range(2):
        system.request(old)
        assert system.reboot() == by_keel(grub_old)
        assert system.reboot() == keel_new

    for device in system.devices:
        assert "Healthy" in system.run(f"keel status {device}")
    for device in system.devices:
        system.run(f"keel uninstall {device}")
    system.run("grub-editenv - unset next_entry")
    assert by_keel(system.reboot()) == keel_new
    assert system.boot_areas() == with_grub


def test_reinstalling_grubs_package_brings_grub_back_unless_the_manual_is_followed():
    system = System("ext4", {"grub-pc.deb": grub_package()})
    with_grub, reinstall = system.now, "dpkg --force-unsafe-io -i /grub-pc.deb"
    system.migrate()
    system.run(reinstall)
    assert system.reboot() == with_grub
    assert system.shell.machine.keel_lines() == []

    system.migrate()
    with_keel = system.boot_areas()
    page = (ROOT / "docs/guides/from-grub.md").read_text()
    system.run(re.search(r"(?s)# Keep GRUB's package off the disk\n.*?```sh\n(.*?)```", page)[1])
    system.run(reinstall)
    assert system.boot_areas() == with_keel
    assert system.reboot() == by_keel(with_grub)
