"""A boot takes no more requests than it must, since each costs more than its sectors."""
import re
from pathlib import Path

from harness import KEEL, KIB, MIB, disks, keel, probes, qemu, releases, run, systems, volumes

from . import makers


def all_requests(disk):
    machine = qemu.Machine(disk, extra=["-trace", "virtio_blk_handle_read", "-D", "trace"])
    probes.report(machine)
    machine.stop()
    reads = re.findall(r"sector (\d+) nsectors (\d+)", Path("trace").read_text())
    return [(int(sector), int(count)) for sector, count in reads]


def requests(program):
    """Those of a boot that lie past Keel's own partition."""
    esp = volumes.blank("esp.img", 16 * MIB)
    run("mkfs.fat", esp)
    disk = systems.partitioned((esp, systems.ESP), systems.xfs({"/a": "b"}), "entries.img")
    run(program, "install", disk)
    return [read for read in all_requests(disk) if read[0] * 512 >= systems.FIRST_VOLUME]


def sectors(reads):
    return {sector + i for sector, count in reads for i in range(count)}


def test_plain_partitions_take_the_requests_of_the_first_release():
    """The search for grub.cfg reads a root directory again, which has left the cache."""
    systems.ext4(systems.bls({"a": ""}), image="entries.img")
    released = requests(releases.build(makers.RELEASES[0]))
    present = requests(KEEL)
    assert released and sectors(present) == sectors(released) and len(present) <= len(released) + 1


def test_the_table_the_boot_states_and_the_other_stage2_are_read_ahead():
    keel("create", "disk.img", *probes.linux())
    reads = all_requests("disk.img")
    other_copy = (MIB + disks.COPY_SIZE) // 512
    assert (0, 34) in reads and (2, 32) not in reads
    assert [count for sector, count in reads if 0 < other_copy - sector <= 40] == [33]
    assert min(count for sector, count in reads if 0 <= sector - other_copy < 256) > 32


def test_no_boot_state_is_asked_for_where_both_records_are_unreadable():
    disks.sgdisk(*"-n 1:1M:+1M -t 1:ef02 -n 2:2M:+1M -t 2:ef02".split(), size=8 * MIB)
    keel("install", "disk.img", "--partition", 2)
    keel("install", "disk.img", "--partition", 1, *probes.linux())
    records = [(2 * MIB + copy * disks.COPY_SIZE + 128 * KIB) // 512 for copy in range(2)]
    asked = {sector for sector, _ in all_requests(qemu.with_read_errors("disk.img", records))}
    assert set(records) <= asked and not {record + 32 for record in records} & asked
