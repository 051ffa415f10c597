"""Where things lie on a healthy disk (docs/internals/format.md), and what damage should cause."""
import struct
import zlib
from collections import namedtuple

from harness import KEEL, PROGRAMS, disks, gpt, probes, run, systems

Span = namedtuple("Span", "offset size")
Kernel = namedtuple("Kernel", "cmdline contents")
Outcome = namedtuple("Outcome", "harm span name crc messages")


def overlap(a, b):
    start, end = max(a.offset, b.offset), min(a.offset + a.size, b.offset + b.size)
    return Span(start, end - start) if start < end else None


def in_slot(disk):
    """Puts two kernels on a partitioned disk, and returns them: the current one, then the older.

    Any function that does the same can join WAYS, and then goes through every case.
    """
    kernels = []
    for seed, cmdline in enumerate(["older", "current"]):
        options = probes.linux(seed=seed)
        initrd = disks.file(f"initrd-{seed}", disks.noise(5000, 10 + seed))
        run(KEEL, "install", disk, *options, "--initrd", initrd, "--cmdline", cmdline)
        kernels.insert(0, Kernel(cmdline, [options[1].read_bytes(), initrd.read_bytes()]))
    return kernels


def in_file(disk):
    """The same as boot entries, on ext4 in partition 1. Files carry no checksums."""
    kernels, tree = [], {}
    for seed, cmdline in enumerate(["older", "current"]):
        contents = [systems.linux(seed), disks.noise(5000, 10 + seed)]
        tree.update({f"/linux-{seed}": contents[0], f"/initrd-{seed}": contents[1],
                     f"/loader/entries/{seed}.conf":
                         f"linux /linux-{seed}\ninitrd /initrd-{seed}\noptions {cmdline}\n"})
        kernels.insert(0, Kernel(cmdline, contents))
    span = first_partition(disk)
    in_one_piece = "-b 4096 -O ^has_journal,^flex_bg"  # so that Anatomy finds the files
    systems.copy_in(systems.ext4(tree, span.size, in_one_piece), disk, span.offset)
    run(KEEL, "install", disk)
    return kernels


def first_partition(disk):
    sector_size = 512 if disks.read(disk, 512, 8) == b"EFI PART" else 4096
    entry = gpt.read_header(disk, 1, sector_size)["array_lba"] * sector_size
    first, last = struct.unpack("<QQ", disks.read(disk, entry + 32, 16))
    return Span(first * sector_size, (last - first + 1) * sector_size)


WAYS = [in_slot, in_file]


def crc_of(kernel):
    return zlib.crc32(b"".join(kernel.contents))


def warning(*names):
    return [f"Keel: warning: damaged {', '.join(names)}; run keel repair"] if names else []


def simulate(disk, *options):
    """What sweep.c says of the disk."""
    output = run(PROGRAMS / "sweep", disk, *options).stdout
    lines = [line.split("\t") for line in output.splitlines()]
    return [Outcome(harm, Span(int(offset), int(size)), name, int(crc), messages[:-1])
            for harm, offset, size, name, crc, *messages in lines]


class Anatomy:
    """`pieces` maps a name to the piece's span and to what a warning calls it, in that order."""

    def __init__(self, disk, kernel, sector_size=512):
        self.image = disk.read_bytes()
        self.pieces = {}
        primary = gpt.read_header(disk, 1, sector_size)
        backup = gpt.read_header(disk, primary["other_lba"], sector_size)
        for side, header in ("primary", primary), ("backup", backup):
            array = Span(header["array_lba"] * sector_size,
                         header["entry_count"] * header["entry_size"])
            self.pieces[f"{side} header"] = (
                Span(header["own_lba"] * sector_size, header["size"]), f"{side} GPT")
            self.pieces[f"{side} array"] = array, f"{side} GPT"

        entry = self.image.index(b"Hah!IdontNeedEFI", array.offset)
        number = (entry - array.offset) // backup["entry_size"] + 1
        slot = struct.unpack_from("<Q", self.image, entry + 32)[0] * sector_size
        size = (struct.unpack_from("<H", self.image, slot + 4)[0] - 0x1000) * 16
        starts = {1: slot, 2: slot + disks.COPY_SIZE}
        for copy, start in starts.items():
            self.pieces[f"stage 2 copy {copy}"] = Span(start, size), f"stage 2 copy {copy}"
        for copy, start in starts.items():
            self.pieces[f"record {copy}"] = (
                Span(start + disks.RECORD, disks.RECORD_SIZE), f"slot{number} record")
        for copy, start in starts.items():
            self.pieces[f"state {copy}"] = (
                Span(start + disks.RECORD + disks.RECORD_SIZE, 512), "boot state")
        self.files = [Span(self.image.index(data), len(data)) for data in kernel.contents]

    def span(self, piece):
        return self.pieces[piece][0]

    def hurts(self, harm, damaged, span):
        hit = overlap(damaged, span)
        return bool(hit) and (harm != "zeroed" or any(self.image[hit.offset:sum(hit)]))

    def hurts_kernel(self, harm, damaged):
        return any(self.hurts(harm, damaged, span) for span in self.files)

    def warning(self, harm, damaged):
        return warning(*dict.fromkeys(
            name for span, name in self.pieces.values() if self.hurts(harm, damaged, span)))
