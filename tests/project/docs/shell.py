"""Runs the manual's commands as an ordinary user, with an image in place of any device."""
import os
import re
import shutil
from pathlib import Path

from harness import KEEL, debian, run

DEVICE = "device.img"
NOBODY = 65534

# The only programs on the PATH: a page that names another fails, rather than running it.
TOOLS = ("cat cp dd genimage mcopy mkdir mke2fs mkfs.fat qemu-img rm sfdisk sgdisk sh "
         "truncate xorriso").split()


def without_make(script):
    """Targets of the Makefile are what CI runs; here they would build the tree again."""
    return re.sub(r"(?m)^(sudo )?make\b.*\n", "", script)


def harmless(script):
    script = re.sub(r"\bsudo +|\bbuild/(?=keel\b)", "", without_make(script))
    script = re.sub(r"/dev/sd[a-zX]\b", DEVICE, script)
    assert not re.search(r"/dev/(?!(null|zero)\b)|\bsudo\b", script), f"no stand-in for:\n{script}"
    return script


class Shell:
    """`home` must be where any user can reach it. Programs are copied, as the tree may not be."""

    def __init__(self, home):
        self.home, self.bin, self.work = Path(home), Path(home, "bin"), Path(home, "work")
        self.bin.mkdir()
        self.work.mkdir()
        shutil.copy(KEEL, self.bin)
        for tool in TOOLS:
            assert shutil.which(tool), f"{tool} is missing"
            (self.bin / tool).symlink_to(shutil.which(tool))

    def add_repart(self):
        shutil.copy(debian.find(debian.package("systemd"), "systemd-repart"), self.bin)
        library = debian.find(debian.package("libsystemd-shared"), "libsystemd-shared-*.so")
        shutil.copy(library, self.bin)

    def run(self, script):
        user = {}
        if os.geteuid() == 0:
            user = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
            for path in self.home, *self.home.rglob("*"):
                os.chown(path, NOBODY, NOBODY, follow_symlinks=False)
        environment = {"PATH": str(self.bin), "LD_LIBRARY_PATH": str(self.bin),
                       "HOME": str(self.work), "LC_ALL": "C.UTF-8"}
        return run("/bin/sh", "-ec", harmless(script), cwd=self.work, env=environment, input="",
                   **user).stdout
