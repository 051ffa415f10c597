"""Test disks, partitioned by outside tools, and ways to look at them and damage them."""
import json
import random
from pathlib import Path

from . import KIB, MIB, run

BIOS_BOOT = "21686148-6449-6E6F-744E-656564454649"

# From docs/internals/format.md.
COPY_SIZE = 148 * KIB
RECORD = 128 * KIB
RECORD_SIZE = 16 * KIB
PAYLOADS = 2 * COPY_SIZE


def blank(size, path="disk.img"):
    with open(path, "wb") as file:
        file.truncate(size)
    return Path(path)


def sgdisk(*options, size=16 * MIB, path="disk.img"):
    """By default, a data partition and then a 4 MiB BIOS Boot partition at sector 4096."""
    disk = blank(size, path)
    run("sgdisk", *(options or "-n 1:2048:+1M -n 2:4096:+4M -t 2:ef02".split()), disk)
    return disk


def sfdisk(script, size=16 * MIB, path="disk.img"):
    disk = blank(size, path)
    run("sfdisk", disk, input=script)
    return disk


def partitions(disk):
    return json.loads(run("sfdisk", "--json", disk).stdout)["partitiontable"].get("partitions", [])


def assert_valid(disk):
    result = run("sgdisk", "-v", disk)
    assert "No problems found" in result.stdout and result.stderr == "", result.stdout


def read(disk, offset, size):
    with open(disk, "rb") as file:
        file.seek(offset)
        return file.read(size)


def write(disk, offset, data):
    """A negative offset counts from the end."""
    with open(disk, "r+b") as file:
        file.seek(offset, 0 if offset >= 0 else 2)
        file.write(data)


def flip(disk, offset, bit=0):
    write(disk, offset, bytes([read(disk, offset, 1)[0] ^ 1 << bit]))


def find(disk, data):
    offset = Path(disk).read_bytes().find(data)
    assert offset >= 0
    return offset


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def file(name, data):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path
