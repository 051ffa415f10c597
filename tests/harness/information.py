"""Reads the probe's report by the offsets of the two specifications, into one form for both."""
import re
import struct
from pathlib import Path

from . import keel
from .qemu import Machine

VERSIONS = {0x2BADB002: 1, 0x36D76289: 2}
SECTION_ALLOCATED = 2


def text(data):
    return data[:data.index(0)].decode()


def framebuffer(data):
    """Address, pitch, width, height, depth and type; for RGB, then positions and sizes."""
    fields = struct.unpack_from("<QIIIBB", data)
    return fields + (tuple(data[24:30]) if fields[5] == 1 else ())


def read_version_1(regions, address):
    info = regions[address]
    word = dict(zip(range(0, 88, 4), struct.unpack_from("<22I", info)))
    readers = {
        0: ("memory", lambda: (word[4], word[8])),
        1: ("device", lambda: tuple(info[15:11:-1])),
        2: ("cmdline", lambda: text(regions[word[16]])),
        3: ("modules", lambda: [(start, end, text(regions[line])) for start, end, line, _ in
                                struct.iter_unpack("<4I", regions[word[24]][:16 * word[20]])]),
        5: ("sections", lambda: (word[28], word[32], word[40], regions[word[36]])),
        6: ("map", lambda: list(struct.iter_unpack("<IQQI", regions[word[48]]))),
        9: ("loader", lambda: text(regions[word[64]])),
        11: ("vbe", lambda: (word[80] & 0xFFFF, regions[word[72]], regions[word[76]])),
        12: ("framebuffer", lambda: framebuffer(info[88:]))}
    given = [readers.get(bit, (f"flag {bit}", lambda: True))
             for bit in range(32) if word[0] >> bit & 1]
    seen = {name: read() for name, read in given}
    assert all(entry[0] == 20 for entry in seen["map"])
    return {**seen, "map": [entry[1:] for entry in seen["map"]]}


def read_map_2(body):
    assert struct.unpack_from("<II", body) == (24, 0)
    return list(struct.iter_unpack("<QQI4x", body[8:]))


TAGS = {
    1: ("cmdline", text),
    2: ("loader", text),
    4: ("memory", lambda body: struct.unpack("<II", body)),
    5: ("device", lambda body: struct.unpack("<III", body)),
    6: ("map", read_map_2),
    7: ("vbe", lambda body: struct.unpack("<H6x512s256s", body)),
    8: ("framebuffer", framebuffer),
    9: ("sections", lambda body: (*struct.unpack_from("<III", body), body[12:])),
    13: ("smbios", lambda body: (*struct.unpack_from("<BB6s", body), body[8:])),
    14: ("rsdp", bytes),
    21: ("base", lambda body: struct.unpack("<I", body)[0])}


def read_version_2(regions, address):
    assert address % 8 == 0
    info, at, seen = regions[address], 8, {"modules": []}
    while (head := struct.unpack_from("<II", info, at))[0] != 0:
        kind, size = head
        body = info[at + 8:at + size]
        if kind == 3:
            seen["modules"].append((*struct.unpack_from("<II", body), text(body[8:])))
        else:
            name, read = TAGS.get(kind, (f"tag {kind}", bytes))
            assert name not in seen
            seen[name] = read(body)
        at += size + -size % 8
    assert head == (0, 8) and at + 8 == len(info)
    return seen


def read_sections(machine, count, size, names_index, table):
    """By name: type, flags and size; then the address if a segment holds it, else the contents."""
    assert len(table) == count * size
    rows = list(struct.iter_unpack("<6I16x" if size == 40 else "<II4Q24x", table))
    names = machine.memory(rows[names_index][3], rows[names_index][5])
    return {text(names[name:]): (kind, flags, length, address if flags & SECTION_ALLOCATED
                                 else machine.memory(address, length))
            for name, kind, flags, address, _, length in rows[1:]}


def report(machine):
    """Registers under names in upper case, and the information under names in lower case."""
    printed = machine.expect(r"(?s)PROBE(.*?)END")[1]
    seen = {name: int(value, 16) for name, value in re.findall(r"(\w+)=(\w+)", printed)}
    regions = {}
    for address, data in re.findall(r"@(\w+):(\w*)", printed):
        regions[int(address, 16)] = max(regions.get(int(address, 16), b""), bytes.fromhex(data))
    seen["version"] = VERSIONS[seen["EAX"]]
    seen |= (read_version_1 if seen["version"] == 1 else read_version_2)(regions, seen["EBX"])
    if "sections" in seen:
        seen["sections"] = read_sections(machine, *seen["sections"])
    return seen


def boot(kernel, *options, **hardware):
    keel("create", "disk.img", "--force", "--payload", kernel, *options)
    machine = Machine("disk.img", **hardware)
    return machine, report(machine)


def picture(machine):
    """The screen's width and height, and its pixels as bytes of red, green and blue."""
    dump = Path("screen.ppm").resolve()
    machine.qmp("screendump", filename=str(dump))
    _, size, _, pixels = dump.read_bytes().split(b"\n", 3)
    return tuple(map(int, size.split())), pixels
