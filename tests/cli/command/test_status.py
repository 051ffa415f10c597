"""`keel status` says what is wrong, and the command that it names repairs it."""
import os
import shlex
import zlib

import pytest

from harness import GUID, MIB, disks, keel, probes, refusal, run, status
from harness.disks import COPY_SIZE, RECORD

SLOT, END = 2 * MIB, 16 * MIB
VERSION = "0.2.0"


@pytest.fixture
def disk():
    disk = disks.sgdisk()
    keel("install", disk, *probes.flat(seed=1))
    keel("install", disk, *probes.linux(), "--initrd", disks.file("rd", "12345"), "--cmdline", "ro")
    return disk


def codes(report):
    return [problem["code"] for problem in report["problems"]]


def follow(fix):
    words = shlex.split(fix)
    assert words[0] == "keel"
    keel(*words[1:])


def test_json_of_a_healthy_disk(disk):
    run("sgdisk", "-U", GUID, "-c", "1:Größe \U0001F600\"\x1b", "-A", "1:set:60", disk)
    report = status(disk)
    first = disks.partitions(disk)[0]
    good = {"header": "good", "entries": "good"}
    assert report.pop("partitions")[0] == {
        "number": 1, "start": 2048, "size": MIB, "type": first["type"], "guid": first["uuid"],
        "type_name": "Linux filesystem", "label": "Größe \U0001F600\"\x1b", "attributes": [60]}
    candidates = report.pop("candidates")
    assert [c["name"] for c in candidates] == ["slot2", "slot2.old"]
    assert candidates[0].items() >= {
        "title": "linux-0.bin", "partition": 2, "kind": "linux", "failure": None,
        "files": [{"name": "linux-0.bin", "size": 12288, "arguments": "ro"},
                  {"name": "rd", "size": 5, "arguments": ""}]}.items()
    assert report.items() >= {
        "version": VERSION, "state": "healthy", "will_boot": "slot2",
        "disk": {"path": "disk.img", "size": END, "sector_size": 512},
        "mbr": {"kind": "protective", "entry": 1, "active": False},
        "gpt": {"guid": GUID.upper(), "primary": good, "backup": good},
        "stage1": {"state": "good", "version": VERSION},
        "slots": [{"partition": 2, "holds": "Keel", "priority": 1, "record": ["good", "good"],
                   "stage2": [{"state": "good", "version": VERSION}] * 2}],
        "problems": []}.items()


def test_text_stays_text():
    keel("create", "disk.img", *probes.linux(), "--cmdline", "a\n\x1b[2J\udcff%n")
    output = keel("status", "disk.img").stdout
    assert "Command line:  a\\x0a\\x1b[2J\\xff%n\n" in output
    assert output.startswith("Healthy: it will boot slot1.\n")
    assert status("disk.img")["candidates"][0]["files"][0]["arguments"].endswith("\\xff%n")


@pytest.mark.parametrize("offsets, found, exit_status", [
    ([512], ["gpt"], 3), ([1024], ["gpt"], 3), ([END - 512], ["gpt"], 3),
    ([END - 33 * 512], ["gpt"], 3), ([512, END - 33 * 512], ["gpt", "gpt"], 3),
    ([1024, END - 512], ["gpt", "gpt"], 3), ([512, 1024, SLOT], ["gpt", "gpt", "stage2"], 3),
    ([SLOT + 4096], ["stage2"], 3), ([SLOT + COPY_SIZE], ["stage2"], 3),
    ([SLOT + RECORD], ["record"], 3), ([SLOT + COPY_SIZE + RECORD + 9000], ["record"], 3),
    ([3], ["stage1"], 1), ([200], ["stage1"], 1), ([510], ["mbr"], 1)])
def test_repair_restores_the_very_bytes(disk, offsets, found, exit_status):
    healthy = disk.read_bytes()
    for offset in offsets:
        disks.flip(disk, offset)
    damaged = disk.read_bytes()
    report = status(disk, exit_status)
    assert codes(report) == found
    assert report["will_boot"] == ("slot2" if exit_status == 3 else None)
    keel("repair", disk, "--dry-run")
    assert disk.read_bytes() == damaged
    follow(report["problems"][0]["fix"])
    assert disk.read_bytes() == healthy


def test_repair_writes_all_of_the_boot_states_sector():
    """A part of a sector cannot be written without reading it, which a bad one does not allow."""
    keel("create", "disk.img", "--sector-size", 4096, *probes.flat())
    state = MIB + RECORD + disks.RECORD_SIZE
    disks.write("disk.img", state, disks.noise(4096))
    keel("repair", "disk.img")
    assert disks.read("disk.img", state, 4096) == bytes(4096)


def test_repair_rebuilds_sector_0(disk):
    code = disks.read(disk, 0, 440)
    disks.write(disk, 0, bytes(512))
    assert codes(status(disk, 1)) == ["mbr", "stage1"]
    keel("repair", disk)
    assert disks.read(disk, 0, 440) == code
    disks.assert_valid(disk)


@pytest.mark.parametrize("size, lose_primary", [
    (END + 512, False), (2 * END, False), (2 * END, True), (END - 512, False), (7 * MIB, False)])
def test_repair_follows_the_size_of_the_disk(disk, size, lose_primary):
    table = disks.partitions(disk)
    os.truncate(disk, size)
    if lose_primary:
        disks.write(disk, 512, bytes(33 * 512))
    assert "disk-size" in codes(status(disk, 3))
    keel("repair", disk)
    disks.assert_valid(disk)
    assert disks.partitions(disk) == table and status(disk)["will_boot"] == "slot2"


def test_repair_spares_data_at_the_end(disk):
    os.truncate(disk, 2 * END)
    disks.write(disk, -8192, b"RAID metadata")
    assert "sgdisk -e" in refusal("repair", disk)


def test_repair_cannot_bring_back_a_cut_partition(disk):
    run("sgdisk", "-n", "3:0:0", disk)
    os.truncate(disk, 8 * MIB)
    assert codes(status(disk, 3)) == ["disk-size", "partition"]
    assert "partition 3" in refusal("repair", disk)


@pytest.mark.parametrize("kept", [COPY_SIZE // 2, COPY_SIZE, 2 * COPY_SIZE])
def test_a_cut_slot_is_not_blamed_on_the_hardware(disk, kept):
    os.truncate(disk, SLOT + kept)
    message = refusal("repair", disk)
    assert "enlarge the disk" in message and "failing" not in message


def test_moved_partition(disk):
    disks.write(disk, 8 * MIB, disks.read(disk, SLOT, 4 * MIB))
    run("sgdisk", *"-d 2 -n 5:8M:+4M -t 5:ef02".split(), disk)
    report = status(disk, 3)
    assert codes(report) == ["moved"] and report["will_boot"] == "slot5"
    keel("repair", disk)
    assert disks.read(disk, 0x25, 4) == (8 * 2048).to_bytes(4, "little")


def test_damaged_payload(disk):
    disks.flip(disk, disks.find(disk, b"12345\0"))
    report = status(disk, 3)
    assert report["will_boot"] == "slot2.old" and "rd is damaged" in report["problems"][0]["text"]
    assert "--payload FILE" in refusal("repair", disk)
    follow(report["problems"][0]["fix"].replace("FILE", "linux-0.bin"))
    status(disk)


def test_damaged_older_payload(disk):
    keel("install", disk, *probes.flat(seed=2))
    disks.flip(disk, disks.find(disk, b"12345\0"))
    assert status(disk, 3)["will_boot"] == "slot2"
    keel("install", disk, *probes.flat(seed=2))
    status(disk)


def test_both_copies_of_stage2(disk):
    for copy in SLOT, SLOT + COPY_SIZE:
        disks.flip(disk, copy + 100)
    assert "keel install" in refusal("repair", disk)
    follow(status(disk, 1)["problems"][0]["fix"])
    assert status(disk)["will_boot"] == "slot2"


def test_other_boot_code_is_left_alone(disk):
    disks.write(disk, 0, disks.noise(440))
    assert status(disk, 1)["stage1"] == {"state": "foreign", "version": None}
    assert "other boot code" in refusal("repair", disk)


def test_a_file_system_over_keel_is_left_alone(disk):
    run("mkfs.fat", "--offset", SLOT // 512, disk, 4096)
    assert "overwritten" in codes(status(disk, 3))
    assert "vfat" in refusal("repair", disk)


@pytest.mark.parametrize("copies, exit_status", [([0, COPY_SIZE], 1), ([0], 3), ([COPY_SIZE], 3)])
def test_a_later_format_is_left_alone(disk, copies, exit_status):
    record = bytearray(disks.read(disk, SLOT + RECORD, 16380))
    record[8] = 2
    for copy in copies:
        disks.write(disk, SLOT + copy + RECORD, record + zlib.crc32(record).to_bytes(4, "little"))
    assert codes(status(disk, exit_status)) == ["newer"]
    assert "newer Keel" in refusal("install", disk)
    for command in "repair", "uninstall":
        assert "later format" in refusal(command, disk)


def test_disks_without_keel():
    assert codes(status(disks.blank(MIB), 1)) == ["no-table"]
    report = status(disks.sgdisk("-n", "1::+1M"), 1)
    follow(report["problems"][0]["fix"])
    assert codes(status("disk.img", 1)) == ["empty"]


def test_other_loaders():
    disk = disks.sgdisk(*"-n 1::+1M -t 1:ef02 -n 2::+1M -t 2:a501 -n 3::+1M -A 3:set:2".split())
    keel("install", disk)
    assert [c["failure"] for c in status(disk, 1)["candidates"]] == [
        "its first sector does not end in 55 AA", "the partition is empty"]
    disks.write(disk, 2 * MIB, b"code")
    disks.write(disk, 3 * MIB + 510, b"\x55\xaa")
    assert [(c["name"], c["kind"]) for c in status(disk)["candidates"]] == [
        ("part3", "boot-sector"), ("part2", "freebsd-boot")]


def test_a_shrunk_slot(disk):
    run("sgdisk", *"-d 2 -n 2:4096:+1M -t 2:ef02".split(), disk)
    report = status(disk, 3)
    assert report["will_boot"] == "slot2.old"
    assert "passes the end of its partition" in report["candidates"][0]["failure"]
