"""`make` fails on an instruction that a 486 lacks, and on a stage 2 that outgrows its memory."""
import os
import re
import shutil
from pathlib import Path

import pytest

from harness import BUILD, KIB, ROOT, disks, run, stage2

STACK = KIB * int(re.search(r"STACK_SIZE +equ (\d+) \* 1024",
                            (ROOT / "stage2/bios/bios.inc").read_text())[1])
POINTER_DEPTH = 12


@pytest.fixture(autouse=True)
def tree(scratch):
    """The real build, with nothing of stage 2 but its entry and its unpacker."""
    for folder in "boot", "tools/checks", "stage2/lib", "stage2/bios/unpacker":
        shutil.copytree(ROOT / folder, folder)
    for name in ("Makefile", "linker.ld", "stage2/bios/entry.asm", "stage2/bios/bios.inc",
                 "stage2/bios/bios.h", "stage2/bios/hot.h", "stage2/bios/string.c"):
        disks.file(name, (ROOT / name).read_bytes())
    for name in ("tools/keel/none.c", "tools/keel/cmd/none.c", "tools/packaging/packaging.mk",
                 "tools/bench/bench.mk", "tools/hardware-check/hardware-check.mk",
                 "tests/tests.mk"):
        disks.file(name, "")


def make(body="", before="", status=2):
    disks.file("stage2/main.c", f"""
        #define APART static __attribute__((noipa))
        #define FRAME(size) volatile char frame[size]; frame[0] = 1
        volatile int n;
        __attribute__((used)) const char gdt_pointer[6];
        {before}
        __attribute__((used)) void keel_main(void) {{ {body}; }}""")
    environment = {name: value for name, value in os.environ.items() if "MAKE" not in name}
    result = run("make", "BUILD=out", "out/stage1.bin", "out/stage2.bin", "PORTABLE_SOURCES=",
                 status=status, env=environment)
    assert status == 0 or not Path("out/stage2.bin").exists()
    return result.stderr


@pytest.mark.parametrize("instruction", [
    "cmove %eax, %ebx", "cpuid", "rdtsc", "lock cmpxchg8b (%eax)", "nopl (%eax)", "fld1",
    "mov %cr4, %eax", "movsd %xmm0, %xmm1", ".byte 0x0F, 0x32"])
def test_later_instruction_in_c(instruction):
    assert "keel_main has an instruction that a 486 lacks" in make(f'__asm__("{instruction}")')


@pytest.mark.parametrize("path, pattern", [("stage2/bios/string.c", "stage2/bios/*.c"),
                                           ("tools/keel/cmd/none.c", "tools/keel/*/*.c"),
                                           ("tests/tests.mk", "tests/tests.mk")])
def test_files_that_moved_are_missed(path, pattern):
    os.remove(path)
    assert pattern in make()


def test_486_instructions_pass():
    make('__asm__("bswap %eax; lock xadd %eax, (%ebx); rep movsb; nop")', status=0)


@pytest.mark.parametrize("name", ["boot/stage1.asm", "stage2/bios/new.asm"])
@pytest.mark.parametrize("code, words", [
    ("cpuid", "no instruction for this cpu level"),
    ("cpu 586\ncpuid\nrdtsc\ncpu 486", "only a lone CPUID"),
    ("[CPU 686]\ncpuid", "only a lone CPUID")])
def test_later_instruction_in_assembly(name, code, words):
    disks.file(name, code + "\n")
    assert re.search(f"{name}:1: .*{words}", make())


def test_guarded_cpuid_passes():
    disks.file("stage2/bios/new.asm", "cpu 586\n    cpuid ; guarded\n\ncpu 486\n")
    make(status=0)


def direct(size):
    return "outer()", f"""
        APART void inner(void) {{ FRAME({size // 2}); }}
        APART void outer(void) {{ FRAME({size // 2}); inner(); frame[0]++; }}"""


def through_a_table(size):
    return "table[n]()", f"""
        extern void (*const table[])(void);
        APART void plain(void) {{ n++; }}
        APART void inner(void) {{ FRAME({size // POINTER_DEPTH}); table[n](); frame[0]++; }}
        void (*const table[])(void) = {{plain, inner}};"""


def through_a_variable(size):
    return "hook = outer; hook()", f"""
        void (*volatile hook)(void);
        APART void inner(void) {{ FRAME({size}); }}
        APART void outer(void) {{ inner(); }}"""


@pytest.mark.parametrize("program", [direct, through_a_table, through_a_variable])
def test_stack_bound(program):
    assert re.search(r"(?s)may overflow.* keel_main\n.* inner\n", make(*program(STACK)))
    make(*program(STACK - 512), status=0)
    assert STACK - 512 < int(Path("out/stage2.stack").read_text().split()[2]) <= STACK


def with_data(data, **options):
    disks.file("data", data)
    disks.file("stage2/bios/data.asm", 'section .data\nglobal data\ndata: incbin "data"\n')
    Path("out/stage2.bin").unlink(missing_ok=True)
    return make("n = data[n]", "extern char data[];", **options)


def test_packed_limit():
    """Noise packs to its own size, and a few bytes for each block."""
    noise = disks.noise(128 * KIB)
    with_data(noise[:100 * KIB], status=0)
    most = 100 * KIB + 0x30000 - 4 - stage2.symbols("out/unpacker.elf")["packed_end"]
    with_data(noise[:most - 64], status=0)
    assert Path("out/stage2.bin").stat().st_size == 128 * KIB
    assert "must fit in 128 KiB" in with_data(noise[:most + 64])


def test_unpacked_limit():
    with_data(bytes(4), status=0)
    most = 4 + 0x40000 - stage2.symbols("out/stage2.elf")["contents_end"]
    with_data(bytes(most), status=0)
    assert "must end by 40000h" in with_data(bytes(most + 4))


@pytest.mark.parametrize("code, words", [
    ('__asm__("rdtsc");', "unpack has an instruction that a 486 lacks"),
    ("volatile char frame[4096]; frame[size] = 1;", "may overflow")])
def test_the_unpacker_is_checked_too(code, words):
    source = Path("stage2/bios/unpacker/unpack.c")
    source.write_text(source.read_text().replace("inflate_some(", code + "inflate_some("))
    assert words in make()


def test_variables_limit():
    room = 0x60000 - 0xA000 - STACK  # the image takes two pages
    assert "must end by 60000h" in make("data[n] = 1", f"volatile char data[{room}];")
    make("data[n] = 1", f"volatile char data[{room - 64}];", status=0)


def test_recursion():
    assert "is recursive" in make("ping()", """
        APART void ping(void);
        APART void pong(void) { if (n) ping(); n++; }
        APART void ping(void) { pong(); n--; }""")


def test_unbounded_frame():
    assert "unbounded size" in make("*(volatile char *)__builtin_alloca(n) = 1")


def test_the_real_graph_follows_pointers():
    assert "through a pointer" in (BUILD / "stage2.stack").read_text()
