"""What `keel install` writes, and what it leaves alone."""
import os
import pty
import shutil
import struct
import subprocess
import tempfile
import zlib

import pytest
import xxhash

from harness import BUILD, GUID, KEEL, KIB, MIB, disks, keel, probes, run, status
from harness.disks import COPY_SIZE, PAYLOADS, RECORD, RECORD_SIZE

SLOT, SLOT_END = 2 * MIB, 6 * MIB


def stored_payloads(disk, slot=SLOT):
    """The files of the current and the older payload, read as docs/internals/format.md says."""
    record = disks.read(disk, slot + RECORD, RECORD_SIZE)
    assert record == disks.read(disk, slot + COPY_SIZE + RECORD, RECORD_SIZE)
    assert record[:12] == b"KeelSlot\1\0\0\0"
    assert record[-4:] == struct.pack("<I", zlib.crc32(record[:-4]))
    payloads = []
    for start in 1020, 8700:
        offset, count = struct.unpack_from("<QI", record, start + 8)
        files = []
        for index in range(count):
            size, checksum = struct.unpack_from("<II", record, start + 32 + 12 * index)
            files.append(disks.read(disk, slot + offset, size))
            assert checksum == xxhash.xxh32_intdigest(files[-1])
            offset += size + -size % 4096
        payloads.append(files)
    return payloads


def contents(probe):
    return [probe[1].read_bytes()]


def test_writes_only_the_boot_code_and_its_partition():
    disk = disks.sgdisk()
    disks.write(disk, 0, disks.noise(446))
    disks.write(disk, 34 * 512, disks.noise(SLOT - 34 * 512))
    disks.write(disk, SLOT_END, disks.noise(MIB))
    before = disk.read_bytes()
    for seed in range(2):
        keel("install", disk, *probes.flat("flat32", MIB + 1, seed))
    after = disk.read_bytes()
    assert after[440:SLOT] == before[440:SLOT] and after[SLOT_END:] == before[SLOT_END:]
    stage2 = (BUILD / "stage2.bin").read_bytes()
    assert after[SLOT:].startswith(stage2) and after[SLOT + COPY_SIZE:].startswith(stage2)


@pytest.mark.parametrize("size", [0, 1, 4, 15, 16, 17, 63, 64, 117, 131073])
def test_checksums_are_xxh32(size):
    disk, kernel, initrd = disks.sgdisk(), probes.linux(), disks.noise(size)
    keel("install", disk, *kernel, "--initrd", disks.file("initrd", initrd))
    assert stored_payloads(disk) == [contents(kernel) + [initrd], []]


def test_any_two_payloads_fit_if_their_sum_does():
    disk, previous = disks.sgdisk(), []
    for seed, kib in enumerate([1000, 2800, 900, 100, 3700, 100]):
        probe = probes.flat("flat32", kib * KIB, seed)
        keel("install", disk, *probe)
        assert stored_payloads(disk) == [contents(probe), previous]
        previous = contents(probe)


def test_keeps_the_payload_and_repeats_nothing():
    disk, probe = disks.sgdisk(), probes.flat()
    keel("install", disk, *probe)
    before = disk.read_bytes()
    for options in [], probe:
        assert "already up to date" in keel("install", disk, *options).stdout
        assert disk.read_bytes() == before


def test_update_keeps_the_payload_that_is_whole():
    disk = disks.sgdisk()
    first, second, third = (probes.flat(seed=seed) for seed in range(3))
    keel("install", disk, *first)
    keel("install", disk, *second)
    disks.flip(disk, disks.find(disk, contents(second)[0]))
    keel("install", disk, *third)
    assert stored_payloads(disk) == [contents(third), contents(first)]


def test_force_replaces_a_payload_with_no_room_beside_it():
    disk = disks.sgdisk()
    keel("install", disk, *probes.flat("flat32", 3 * MIB))
    new = probes.flat("flat32", 3 * MIB, 1)
    assert "power cut" in keel("install", disk, *new, "--force").stderr
    assert stored_payloads(disk) == [contents(new), []]


def test_partition_option_chooses_and_is_remembered():
    disk = disks.sgdisk(*"-n 1::+1M -t 1:ef02 -n 2::+4M -t 2:ef02".split())
    keel("install", disk, "--partition", 2, *probes.flat())
    keel("install", disk, *probes.flat(seed=1))
    assert len(stored_payloads(disk)[1]) == 1
    assert disks.read(disk, MIB, MIB) == bytes(MIB)


def test_dry_run():
    disk = disks.sgdisk("-n", "1::+1M")
    before = disk.read_bytes()
    output = keel("install", disk, "--add-partition", "--dry-run", *probes.flat()).stdout
    assert disk.read_bytes() == before
    assert "primary GPT header" in output and output.endswith("stage 1\n")


@pytest.mark.parametrize("size, place", [(4096, (34, 2014)), (2 * MIB, (6144, 10240))])
def test_add_partition(size, place):
    disk = disks.sfdisk("label: gpt\n2048,2M\n10M,2M\n")
    disks.write(disk, MIB, disks.noise(2 * MIB))
    old, mbr = disks.partitions(disk), disks.read(disk, 440, 72)
    keel("install", disk, "--add-partition", "--guid", GUID, *probes.flat("flat32", size))
    *others, new = disks.partitions(disk)
    assert others == old and (new["start"], new["size"]) == place
    assert (new["type"], new["uuid"]) == (disks.BIOS_BOOT, GUID.upper())
    assert disks.read(disk, MIB, 2 * MIB) == disks.noise(2 * MIB)
    assert disks.read(disk, 440, 72) == mbr
    disks.assert_valid(disk)
    assert "already up to date" in keel("install", disk, "--add-partition").stdout


def test_add_partition_spares_data_in_the_hidden_gap():
    disk = disks.sfdisk("label: gpt\n2048,2M\n")
    disks.write(disk, 32 * KIB, b"a board's loader")
    keel("install", disk, "--add-partition")
    assert disks.partitions(disk)[1]["start"] == 6144


def test_add_partition_uses_the_end_of_an_enlarged_image():
    disk = disks.sfdisk("label: gpt\n2048,\n", size=4 * MIB)
    os.truncate(disk, 16 * MIB)
    keel("install", disk, "--add-partition", *probes.flat("flat32", 2 * MIB))
    disks.assert_valid(disk)


def test_unknown_data_is_saved_first():
    disk = disks.sgdisk()
    disks.write(disk, SLOT + PAYLOADS, disks.noise(5000))
    assert "disk.img.keel-undo" in keel("install", disk, *probes.flat()).stdout
    disks.find("disk.img.keel-undo", disks.noise(5000))


def test_needs_no_root():
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        user = {"user": 65534} if os.getuid() == 0 else {}
        program = shutil.copy(KEEL, folder)
        run(program, "create", "disk.img", cwd=folder, **user)
        sector = disks.file(f"{folder}/sector", bytes(510) + b"\x55\xaa")
        run(program, "install", "disk.img", "--payload", sector, cwd=folder, **user)
        assert stored_payloads(f"{folder}/disk.img", MIB)[0] == [sector.read_bytes()]


def test_large_payload_shows_progress_in_little_memory():
    payload = disks.blank(200 * MIB, "large")
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        ["time", "-f", "peak %M", KEEL, "create", "disk.img", "--payload", payload, "--kind",
         "flat32"], stderr=theirs, stdout=subprocess.DEVNULL)
    shown = b""
    while b"peak" not in shown or not shown.endswith(b"\n"):
        shown += os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert process.wait() == 0
    assert b" 50% of 200 MiB" in shown
    assert int(shown.split()[-1]) < 32 * KIB


def test_no_progress_without_a_terminal():
    result = keel("create", "disk.img", "--payload", disks.blank(9 * MIB, "f"), "--kind", "flat32")
    assert result.stderr == ""


def test_says_only_what_would_really_boot():
    disk = disks.sgdisk()
    disks.write(disk, 0, disks.noise(440))
    assert "boot code in sector 0 is replaced" in keel("install", disk, *probes.flat()).stdout
    disks.flip(disk, SLOT + PAYLOADS)
    result = keel("install", disk)
    assert "It boots" not in result.stdout and "is damaged" in result.stderr


def test_an_update_stays_near_the_start_of_a_huge_slot():
    keel("create", "disk.img", "--size", "200G", *probes.flat())
    second = probes.flat(seed=1)
    keel("install", "disk.img", *second)
    assert disks.read("disk.img", MIB + PAYLOADS + 4096, 4096) == contents(second)[0]


def test_warns_when_another_slot_boots_first():
    keel("create", "disk.img", "--slots", 2, *probes.flat())
    keel("update", "disk.img", *probes.flat(seed=1))
    assert "keel update" in keel("install", "disk.img", *probes.flat(seed=2)).stderr


def test_the_editor_and_an_endless_wait_stay_until_they_are_changed():
    def settings(*options):
        assert keel("install", "disk.img", *options).stderr == ""
        found = status("disk.img")["settings"]
        return found["editor"], found["timeout"]

    keel("create", "disk.img", *probes.flat(), "--editor", "off", "--timeout", "forever")
    assert settings() == (False, None)
    assert settings("--editor", "on") == (True, None)
    assert settings("--timeout", "auto") == (True, 0)
