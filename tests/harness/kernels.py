"""Multiboot headers, and kernels made from them and the probe by the real assembler and linker."""
import os
import struct
from pathlib import Path

from . import MIB, PROGRAMS, disks, run

CROSS = os.environ.get("CROSS_COMPILE", "i686-linux-gnu-")
CODE_AT = 0x100  # from the headers to the entry point
BSS_SIZE = 0x3000
DATA = disks.noise(5000, seed=5)

REQUEST, ADDRESSES, ENTRY, CONSOLE, FRAMEBUFFER, ALIGN_MODULES = range(1, 7)
RELOCATION = 10


def words(*values):
    return struct.pack(f"<{len(values)}I", *(value % 2**32 for value in values))


def header1(flags=3, addresses=None, video=None):
    flags |= (1 << 16 if addresses else 0) | (4 if video else 0)
    return words(0x1BADB002, flags, -0x1BADB002 - flags, *(addresses or [0] * 5),
                 0, *(video or [0] * 3))


def tag(kind, *values, optional=False):
    size = 8 + 4 * len(values)
    return struct.pack("<HHI", kind, optional, size) + words(*values) + bytes(-size % 8)


def header2(*tags, architecture=0):
    body = b"".join(tags) + tag(0)
    size = 16 + len(body)
    return words(0xE85250D6, architecture, size, -0xE85250D6 - architecture - size) + body


def header(version, addresses=None, video=None):
    """The same wishes in either version. `addresses` ends with the entry point."""
    if version == 1:
        return header1(addresses=addresses, video=video)
    tags = [tag(ADDRESSES, *addresses[:4]), tag(ENTRY, addresses[4])] if addresses else []
    return header2(tag(ALIGN_MODULES), *tags, tag(FRAMEBUFFER, *video) if video else b"")


def code(headers):
    assert len(headers) <= CODE_AT
    return headers.ljust(CODE_AT, b"\0") + (PROGRAMS / "multiboot/probe.bin").read_bytes()


SOURCE = f"""
section .text
global start
start equ $ + {CODE_AT}
incbin "code.bin"
section .data
incbin "data.bin"
section .bss
resb {BSS_SIZE}
"""

SCRIPT = """
ENTRY(start)
PHDRS {{ text PT_LOAD FLAGS(5); data PT_LOAD FLAGS(6); }}
SECTIONS {{
    .text {0:#x} : AT({1:#x}) {{ *(.text) }} :text
    .data {2:#x} : AT({3:#x}) {{ *(.data) }} :data
    .bss : {{ *(.bss) }} :data
}}
"""


def link(source, bits):
    run("nasm", "-f", f"elf{bits}", disks.file("kernel.asm", source), "-o", "kernel.o")
    run(*([CROSS + "ld"] if bits == 32 else ["ld", "-m", "elf_x86_64"]), "-T", "kernel.ld",
        "--no-check-sections", "-z", "max-page-size=4096", "kernel.o", "-o", "kernel")
    return Path("kernel")


def elf(headers, bits=32, at=MIB, data_at=None, data=DATA, virtual=0):
    """Two segments: the headers and the probe `at`; then `data` and a bss, by default 64 KiB on."""
    data_at = at + 0x10000 if data_at is None else data_at
    disks.file("code.bin", code(headers))
    disks.file("data.bin", data)
    disks.file("kernel.ld", SCRIPT.format(virtual + at, at, virtual + data_at, data_at))
    return link(SOURCE, bits)


def note(owner, kind, contents):
    name = owner.encode() + b"\0"
    return words(len(name), len(contents), kind) + b"".join(
        part + bytes(-len(part) % 4) for part in (name, contents))


def pvh_note(entry=MIB + CODE_AT, size=8):
    return note("Xen", 18, entry.to_bytes(size, "little"))


NOTES_SOURCE = f"""
section .text
global start
start: times {CODE_AT} hlt
incbin "{PROGRAMS}/pvh.bin"
section .data
incbin "data.bin"
section .bss
resb {BSS_SIZE}
section .note.all note alloc align=4
incbin "notes.bin"
"""

NOTES_SCRIPT = """
ENTRY(start)
PHDRS {{ text PT_LOAD FLAGS(5); data PT_LOAD FLAGS(6); notes PT_NOTE; }}
SECTIONS {{
    .text {0:#x} : AT({1:#x}) {{ *(.text) }} :text
    .note.all : {{ *(.note.all) }} :text :notes
    .data {0:#x} + 0x10000 : AT({1:#x} + 0x10000) {{ *(.data) }} :data
    .bss : {{ *(.bss) }} :data
}}
"""


def with_notes(notes, bits=64, virtual=0):
    """Laid out as by `elf`, with the PVH probe. The ELF header's entry point only halts."""
    disks.file("notes.bin", notes)
    disks.file("data.bin", DATA)
    disks.file("kernel.ld", NOTES_SCRIPT.format(virtual + MIB, MIB))
    return link(NOTES_SOURCE, bits)
