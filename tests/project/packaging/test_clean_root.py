"""What a newcomer does, in Debian roots that have nothing else in them."""
import contextlib
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

from harness import BUILD, ROOT, debian, qemu, run
from harness.loop import as_root
from harness.making import product

pytestmark = pytest.mark.long

# The mounts and all processes end with the script. The tests of loop devices need the real /dev,
# and those that unshare their mounts need / to be a mount point.
ENTER = """
    mount --bind root root
    mount --rbind /dev root/dev
    mount -t proc proc root/proc
    mount -t sysfs -o ro sys root/sys
    exec chroot root env -i HOME=/root PATH=/usr/sbin:/usr/bin:/sbin:/bin sh -ec "cd /srv; $1"
"""


def inside(script):
    result = as_root("unshare", "--mount", "--pid", "--kill-child", "sh", "-ec", ENTER, "sh",
                     script, timeout=3600, status=None)
    if result.returncode != 0:  # an assertion would cut the output short
        pytest.fail(f"{script}\n{result.stderr}\n{result.stdout[-20000:]}", pytrace=False)
    return result.stdout


@contextlib.contextmanager
def clean_root(*options):
    """Debian's essential packages and apt in ./root, with what is in ./srv as its /srv."""
    release, address = debian.mirror()
    try:
        as_root("mmdebstrap", "--variant=apt", "--dpkgopt=force-unsafe-io", *options, release,
                "root", address, timeout=1800)
        as_root("cp", "-R", "srv", "root")
        inside("for tool in cc gcc clang nasm python3; do ! command -v $tool || exit; done")
        yield
    finally:
        as_root("rm", "-rf", "--one-file-system", "root")


def test_the_readmes_commands_work_in_a_clone():
    commands = re.findall(r"(?m)^(make \w+) +#", (ROOT / "README.md").read_text())
    assert commands[:2] == ["make demo", "make test"]
    tests = shlex.quote(os.environ.get("KEEL_INNER_TESTS", "tests"))
    run("git", "clone", "--bare", f"file://{ROOT}", "srv/keel.git")
    with clean_root("--include=git,make"):
        inside("git clone file:///srv/keel.git")
        assert "Hello from a Keel payload" in inside("cd keel; make demo")
        last = inside(f"cd keel; make test TESTS={tests}").splitlines()[-1]
    print(last)
    assert re.fullmatch(r"[1-9]\d* passed, 0 failed", last)


def test_the_package_alone_makes_an_image_that_boots():
    Path("srv").mkdir()
    shutil.copy(product("deb"), "srv/keel.deb")
    shutil.copy(BUILD / "hello.bin", "srv")
    with clean_root():
        inside("""
            apt-get update
            DEBIAN_FRONTEND=noninteractive apt-get install -y ./keel.deb
            for tool in cc gcc nasm make; do ! command -v $tool || exit; done
            setpriv --reuid=nobody --regid=nogroup --clear-groups \\
                keel create /tmp/disk.img --payload hello.bin --kind flat16
            keel status /tmp/disk.img
            dpkg --purge keel""")
        assert inside("find /etc /usr /lib/ /boot -name '*keel*'") == ""
        shutil.copy("root/tmp/disk.img", ".")
    print(qemu.Machine("disk.img").expect("Hello from a Keel payload")[0])
