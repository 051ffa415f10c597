"""Reads the disks with the numbers of docs/internals/format.md and none of Keel's code.

A failure here means that the format has changed: disks in use would no longer be understood.
"""
import json
import struct
import uuid
from zlib import crc32

import pytest
from xxhash import xxh32_intdigest

from harness import GUID, KIB

COPIES = 0, 148 * KIB
KINDS = {"linux": 1, "flat16": 2, "flat32": 3, "multiboot": 4, "multiboot2": 5, "elf": 6}
CURRENT, OLDER, PAYLOAD_SIZE = 1020, 8700, 7680


def fields(form, data, offset=0):
    return struct.unpack_from("<" + form, data, offset)


def sealed(data):
    assert fields("I", data[-4:]) == (crc32(data[:-4]),)
    return data


class Disk:
    def __init__(self, made, name, sector=512):
        self.made, self.sector = made, sector
        self.data = (made / f"{name}.img").read_bytes()

    def partition(self, number):
        """Its unique GUID, its first LBA, its attributes and its contents."""
        array, = fields("Q", self.data, self.sector + 72)
        guid, first, last, bits = fields("16x16sQQQ", self.data,
                                         array * self.sector + 128 * (number - 1))
        return guid, first, bits, self.data[first * self.sector:(last + 1) * self.sector]

    def copies(self, offset, size, number=1):
        first, second = (self.partition(number)[3][copy + offset:][:size] for copy in COPIES)
        assert first == second
        return first

    def record(self, number=1):
        record = sealed(self.copies(128 * KIB, 16 * KIB, number))
        assert fields("8sI", record) == (b"KeelSlot", 1)
        return record

    def payload(self, place=CURRENT):
        """Its kind and address, and its files' names and arguments. Checks their contents."""
        stored = self.record()[place:][:PAYLOAD_SIZE]
        kind, address, offset, count = fields("IIQI", stored)
        files = []
        for index in range(count):
            size, checksum, *texts = fields("IIHH", stored, 32 + 12 * index)
            name, arguments = (stored[800 + at:].partition(b"\0")[0].decode() for at in texts)
            content = self.partition(1)[3][offset:][:size]
            assert offset >= 296 * KIB and offset % 4096 == 0
            assert content == (self.made / name).read_bytes()
            assert xxh32_intdigest(content) == checksum
            files.append((name, arguments))
            offset += size + -size % 4096
        return kind, address, files

    def state(self):
        """Its generation, the request, and the counters that are in use."""
        area = self.copies(144 * KIB, 4 * KIB)
        magic, generation, request = fields("4sII", sealed(area[:512]))
        assert magic == b"Ktat" and not any(area[512:])
        counters = struct.iter_unpack("<IB", area[12:12 + 99 * 5])
        return generation, request, {key: attempts for key, attempts in counters if attempts}


@pytest.mark.parametrize("name, sector", [("linux", 512), ("sectors4096", 4096)])
def test_stages_and_record(made, name, sector):
    disk = Disk(made, name, sector)
    version = json.loads((made / f"{name}.json").read_text())["version"]
    code = disk.data[:440]
    assert fields("4sI", code, 3) == (b"KEEL", crc32(code[:7] + bytes(4) + code[11:]))
    assert fields("H", code, 0x0B) + fields("HH", code, 0x18) == (512, 18, 2)
    assert "%u.%u.%u" % fields("BBB", code, 0x20) == version
    assert fields("QHHH", code, 0x25) == (
        disk.partition(1)[1], 148 * KIB // sector, sector // 16, 0x3000 + 16 * KIB // 16)

    area = disk.copies(0, 128 * KIB)
    magic, end, text, tail = fields("4sH2x22sH", area)
    size = (end - 0x1000) * 16
    assert (magic, text) == (b"Kst2", version.encode().ljust(22, b"\0"))
    assert sealed(area[:size - 16 * tail])
    assert size % 512 == 0 and sealed(area[:size]) and not any(area[size:])

    record = disk.record()
    flags, generation, used, guid, array, backup = fields("IQQ16sQQ", record, 12)
    assert (flags, guid) == (0, uuid.UUID(GUID).bytes_le) and 0 < generation < 10
    assert (array, backup) == (2, len(disk.data) // sector - 1)
    assert 296 * KIB < used <= len(disk.partition(1)[3]) and not any(disk.partition(1)[3][used:])
    assert not any(record[64:CURRENT]) and not any(record[OLDER:-4])
    assert not any(disk.copies(144 * KIB, 4 * KIB))


@pytest.mark.parametrize("kind, address, line, more", [
    ("flat16", 0x7C00, "", []),
    ("flat32", 0x200000, "", []),
    ("linux", 0, "ro quiet", [("first.bin", ""), ("second.bin", "")]),
    ("multiboot", 0, "a b", [("first.bin", "c d")]),
    ("multiboot2", 0, "a b", [("first.bin", "c d")]),
    ("elf", 0, "", [])])
def test_payload(made, kind, address, line, more):
    assert Disk(made, kind).payload() == (KINDS[kind], address, [(f"{kind}.bin", line), *more])


def test_older_payload(made):
    disk = Disk(made, "older")
    assert [disk.payload(place)[2] for place in (CURRENT, OLDER)] == [
        [("new.bin", "")], [("linux.bin", "")]]
    current, older = (fields("I", disk.record(), place + 20)[0] for place in (CURRENT, OLDER))
    assert 0 < older < current <= fields("Q", disk.record(), 16)[0]


def test_settings(made):
    """Whether there is a timeout, the port, the timeout, 115200 / baud, and "no IDE DMA"."""
    assert fields("BBHHB9s", Disk(made, "settings").record(), 64) == (1, 1, 0, 12, 1, bytes(9))


def test_request(made):
    assert Disk(made, "next").state() == (1, crc32(b"slot1.old") | 1, {})


def test_a_slots_counter(made):
    disk = Disk(made, "trial")
    guid, _, attributes, _ = disk.partition(2)
    priority, tries, successful = 1, 1 << 4, 1 << 8
    assert disk.partition(1)[2] >> 48 == priority + successful
    assert attributes >> 48 == 2 * priority + 2 * tries
    stored = disk.record(2)[CURRENT:][:PAYLOAD_SIZE]
    # One write by `update`, and one by the boot.
    assert disk.state() == (2, 0, {crc32(stored, crc32(guid, 2) + (attributes >> 48)): 1})


def test_an_entrys_counter(made):
    disk, kernel = Disk(made, "entries"), (made / "new.bin").read_bytes()
    key = crc32(b"new", crc32(disk.partition(2)[0], 2))
    key = crc32(kernel[-512:], crc32(b"ro", key + len(kernel)))
    assert disk.state() == (1, 0, {key: 1})


@pytest.mark.parametrize("name, number, overwrote", [("added", 2, 0), ("overwritten", 1, 1)])
def test_undo_file(made, name, number, overwrote):
    disk = Disk(made, name)
    undo, before = ((made / f"{name}.{suffix}").read_bytes() for suffix in ("undo", "before"))
    magic, version, count, guid, start, size, code = fields("8sII16sQQ440s", sealed(undo[:752]))
    assert (magic, version, guid, code) == (b"KeelUndo", 1, uuid.UUID(GUID).bytes_le, before[:440])
    assert (start, size) == (disk.partition(number)[1] * 512, len(disk.partition(number)[3]))
    assert fields("I", undo, 744) == (crc32(undo[752:]),)
    assert fields("I", disk.record(number), 12) == (overwrote,)
    assert disk.record(number)[512:952] == code

    image, at = bytearray(before), 752
    for offset, length in struct.iter_unpack("<QQ", undo[488:488 + 16 * count]):
        assert undo[at:at + length] == image[offset:offset + length]
        image[offset:offset + length] = undo[at + length:at + 2 * length]
        at += 2 * length
    assert undo[at:] == before[start:start + size]
    assert image[440:start] == disk.data[440:start]
    assert image[start + size:] == disk.data[start + size:]
