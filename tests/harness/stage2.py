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
    struct.pack_into("<I", body, HEAD_SIZE - 4, zlib.crc32(body[:HEAD_SIZE - 4]))
    return body + struct.pack("<I", zlib.crc32(body))
