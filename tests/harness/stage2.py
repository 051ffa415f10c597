"""The parts that stage 2 is built from."""
import re
import struct
import zlib

from . import BUILD, run

LOAD_ADDRESS = 0x10000
HEAD_SIZE = 256


def symbols(elf=BUILD / "stage2.elf"):
    return {name: int(value, 16)
            for value, name in re.findall(r"(?m)^(\w+) . (\S+)$", run("nm", elf).stdout)}


def image(packed):
    """What the build would put on disk, if gzip had made `packed` of the program."""
    start = symbols(BUILD / "unpacker.elf")["packed"] - LOAD_ADDRESS
    body = bytearray((BUILD / "stage2.bin").read_bytes()[:start] + packed)
    body += bytes(-(len(body) + 4) % 512)
    struct.pack_into("<H", body, 4, (LOAD_ADDRESS + len(body) + 4) // 16)
    struct.pack_into("<H", body, 30, (len(body) + 4 - HEAD_SIZE) // 16)
    return with_all_crcs(body)


def with_all_crcs(body):
    """With the head's CRC in both its places, and that of the whole at the end."""
    head = body[:HEAD_SIZE - 4]
    return with_crc(head + 2 * with_crc(head)[-4:] + body[HEAD_SIZE + 4:])


def with_crc(data):
    return data + struct.pack("<I", zlib.crc32(data))
