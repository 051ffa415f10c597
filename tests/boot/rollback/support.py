"""Disks with slots or counted entries, and boots that may change only the boot state."""
import re
import struct
from pathlib import Path

from harness import GUID, KEEL, KIB, MIB, disks, keel, probes, run, status
from harness.qemu import Machine

DISK = Path("disk.img")
BOOT_STATE = disks.RECORD + disks.RECORD_SIZE  # from docs/internals/format.md
CHROME_OS = "7f00"


def system(seed, cmdline=None):
    """A stand-in Linux that is known by its command line."""
    return [*probes.linux(seed=seed), "--cmdline", cmdline or f"system={seed}"]


def create(slots=2, *options):
    keel("create", DISK, "--slots", slots, "--guid", GUID, *system(0), *options)


def partitioned(second_type):
    disks.sgdisk(*f"-n 1:2048:+1M -t 1:ef02 -n 2:4096:+1M -t 2:{second_type}".split(),
                 size=4 * MIB)
    keel("install", DISK, *system(0))


def update(seed, *options):
    return keel("update", DISK, *system(seed), *options).stdout


def spoil_payload(seed):
    disks.flip(DISK, disks.find(DISK, probes.linux(seed=seed)[1].read_bytes()) + 5 * KIB)


def boot_states(expected=0):
    """The candidates in order, as in "slot2+3 slot1"."""
    return " ".join(
        each["name"] + ("" if each["state"] == "confirmed" else f"+{each['tries_left']}")
        for each in status(DISK, expected)["candidates"])


def bits(number):
    """Priority, tries and successful, as cgpt reads them."""
    return tuple(int(run("cgpt", "show", "-i", number, field, DISK).stdout)
                 for field in ("-P", "-T", "-S"))


def set_bits(number, priority, tries, successful):
    run("cgpt", "add", "-i", number, "-P", priority, "-T", tries, "-S", successful, DISK)


ESP = f"{DISK}@@{2 * MIB}"


def with_entries(files, slots=1):
    """An ESP with the confirmed entry "a", which sorts last, and these files."""
    second = " -n 3:0:+1M -t 3:ef02" if slots == 2 else ""
    disks.sgdisk(*f"-n 1:2048:+1M -t 1:ef02 -n 2:4096:+2M -t 2:ef00{second}".split(), size=6 * MIB)
    run("mformat", "-i", ESP, "-T", 4096, "-h", 2, "-s", 32, "::")
    run("mmd", "-i", ESP, "::loader", "::loader/entries", "::EFI", "::EFI/Linux")
    for path, data in {"a": probes.linux()[1].read_bytes(), "b": probes.linux()[1].read_bytes(),
                       "loader/entries/a.conf": "linux /a\noptions system=a\n", **files}.items():
        put(path, data)
    run(KEEL, "install", DISK)


def put(path, data):
    run("mcopy", "-o", "-i", ESP, disks.file("file", data), f"::{path}")


def unified_image(cmdline):
    sections = {b".osrel": b"ID=b\n", b".cmdline": cmdline.encode(),
                b".linux": probes.linux()[1].read_bytes()}
    head = struct.pack("<2s58xI4sHH12xHH", b"MZ", 64, b"PE", 0x8664, len(sections), 0, 0)
    body = b""
    for name, data in sections.items():
        head += struct.pack("<8sIIII16x", name, len(data), 0, len(data), 512 + len(body))
        body += data
    return head.ljust(512, b"\0") + body


def without_state(slot=MIB):
    """The disk's bytes, but for the boot state in the slot at that offset."""
    image = bytearray(DISK.read_bytes())
    for copy in 0, disks.COPY_SIZE:
        image[slot + copy + BOOT_STATE:slot + copy + BOOT_STATE + 512] = bytes(512)
    return image


class Boot:
    """One boot of a stand-in Linux. `writes` is the emulator's own count."""

    def __init__(self, controller="virtio", state_at=MIB):
        before = without_state(slot=state_at)
        machine = Machine(DISK, controller)
        self.cmdline = probes.report(machine)["cmdline"].decode()
        self.writes = machine.qmp("query-blockstats")[0]["stats"]["wr_operations"]
        self.lines = machine.keel_lines()
        self.name = re.match(r"Keel: starting (.*) \(", self.lines[-1])[1]
        machine.stop()
        same = without_state(slot=state_at) == before
        assert same
