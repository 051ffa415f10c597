"""A release that knows nothing of the kept GRUB is run on a disk that has one."""
import pytest

from harness import KEEL, KIB, MIB, disks, grub_cores, probes, releases, run, status

from . import makers

OLD = makers.RELEASES[0]


def payload(size, seed=0):
    return probes.flat("flat32", size, seed)


def names(disk, expected=0):
    return [each["name"] for each in status(disk, expected)["candidates"]]


@pytest.fixture
def disk():
    disk = grub_cores.disk()
    grub_cores.add_slot(disk)
    run(KEEL, "install", disk, "--force")
    return disk


def test_it_is_passed_on_untouched_and_not_copied_to_a_new_slot(disk):
    old = releases.build(OLD)
    run(old, "install", disk, *payload(8 * KIB))
    run(old, "update", disk, *payload(8 * KIB, 1))
    run(old, "repair", disk)
    run(KEEL, "install", disk)
    assert names(disk) == ["slot3", "slot1", "grub"]
    run(KEEL, "install", disk, *payload(700 * KIB, 2))
    assert names(disk) == ["slot3", "slot1", "slot1.old"]


def test_a_payload_over_it_is_noticed(disk):
    for seed in 0, 1:
        run(releases.build(OLD), "install", disk, *payload(8 * KIB + 8 * KIB * seed, seed))
    assert "damaged" in status(disk, 3)["candidates"][-1]["failure"]
    assert "is dropped" in run(KEEL, "install", disk).stderr
    assert names(disk) == ["slot1", "slot1.old"]


def test_its_uninstall_clears_it_and_warns(disk):
    assert "must be installed again" in run(releases.build(OLD), "uninstall", disk).stderr
    assert disks.read(disk, grub_cores.SLOT, MIB) == bytes(MIB)
