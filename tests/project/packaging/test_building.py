"""What is built depends on the source alone, and the stages not even on the host's flags."""
import hashlib
import os
import shutil
from pathlib import Path

import pytest

from harness import BUILD, GUID, ROOT, disks, run
from harness.making import make, product

STAGES = "stage1.bin", "stage1-chs.bin", "stage2.bin"


def digests(folder, *patterns):
    return [hashlib.sha256(next(Path(folder).glob(pattern)).read_bytes()).hexdigest()
            for pattern in patterns]


def unpack(archive, folder, **options):
    Path(folder).mkdir(parents=True)
    run("tar", "-xf", archive, "-C", folder, "--strip-components=1", "--no-same-permissions",
        "--touch", **options)


@pytest.mark.long
def test_a_checkout_and_the_archive_build_the_same():
    archive = product("dist")
    unpack(archive, "one")
    run("git", "init", "one")
    run("git", "add", ".", cwd="one")
    disks.file("one/untracked", "not for the archive")
    make("one", "deb", "dist")

    unpack(archive, "some where/else", umask=0o077)
    Path("link").symlink_to("some where/else")
    disks.file("bin/git", "#!/bin/sh\nexit 1\n").chmod(0o755)
    make("link", "deb", "dist", umask=0o077,
         env={"PATH": f"{Path.cwd()}/bin:{os.environ['PATH']}", "TZ": "EAST-13", "LC_ALL": "C"})

    products = "keel", *STAGES, "*.deb", "*.tar.gz"
    assert digests("one/build", *products) == digests("link/build", *products)
    assert Path("link/build", archive.name).read_bytes() == archive.read_bytes()


@pytest.mark.long
def test_host_flags_reach_the_command_and_not_the_stages():
    out = Path("out").resolve()
    header = disks.file("mark.h", '#ifndef __ASSEMBLER__\n'
                        'static const char by_cppflags[] __attribute__((used)) = "by CPPFLAGS";\n'
                        '#endif\n')
    make(ROOT, f"BUILD={out}", "CC=clang", "CFLAGS=-O0 -fstack-protector-all -funsigned-char",
         env={"CPPFLAGS": f"-include {header.resolve()}", "LDFLAGS": "-Wl,--defsym=by_ldflags=1"})
    for sign in b"clang version", b"by CPPFLAGS", b"__stack_chk_fail", b"by_ldflags":
        assert sign in (out / "keel").read_bytes()
        assert sign not in (out / "stage2.elf").read_bytes()
    assert digests(out, *STAGES) == digests(BUILD, *STAGES)

    shutil.copy(BUILD / "hello.bin", ".")
    for name, folder in ("odd.img", out), ("usual.img", BUILD):
        run(folder / "keel", "create", name, "--guid", GUID, "--payload", "hello.bin", "--kind",
            "flat16")
    assert Path("odd.img").read_bytes() == Path("usual.img").read_bytes()


@pytest.mark.parametrize("goal", ["hardware-check", "fuzz", "test-chs"])
def test_a_goal_that_runs_make_again_has_the_build_folder_to_itself(goal):
    """Two makes would write the same objects. The inner one is a stand-in that leaves a mark."""
    mark = Path("mark").resolve()
    make(ROOT, "-j2", f"BUILD={mark.parent}", f"MAKE=sleep 0.1; touch {mark}; :", "PYTEST=:",
         f"--eval=other: ; test -e {mark}", goal, "other")
