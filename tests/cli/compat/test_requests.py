"""Support for RAID, LVM, Btrfs and journals costs a clean disk without them nothing."""
import re
from pathlib import Path

from harness import KEEL, MIB, probes, qemu, releases, run, systems, volumes

from . import makers


def requests(program):
    """Those of a boot that lie past Keel's own partition."""
    esp = volumes.blank("esp.img", 16 * MIB)
    run("mkfs.fat", esp)
    disk = systems.partitioned((esp, systems.ESP), systems.xfs({"/a": "b"}), "entries.img")
    run(program, "install", disk)
    machine = qemu.Machine(disk, extra=["-trace", "virtio_blk_handle_read", "-D", "trace"])
    probes.report(machine)
    machine.stop()
    reads = re.findall(r"sector (\d+) nsectors (\d+)", Path("trace").read_text())
    return [(sector, count) for sector, count in reads if int(sector) * 512 >= systems.FIRST_VOLUME]


def sectors(reads):
    return {int(sector) + i for sector, count in reads for i in range(int(count))}


def test_plain_partitions_take_the_requests_of_the_first_release():
    """The search for grub.cfg reads a root directory again, which has left the cache."""
    systems.ext4(systems.bls({"a": ""}), image="entries.img")
    released = requests(releases.build(makers.RELEASES[0]))
    present = requests(KEEL)
    assert released and sectors(present) == sectors(released) and len(present) <= len(released) + 1
