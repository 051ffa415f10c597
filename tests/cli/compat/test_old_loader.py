"""What a released loader would ignore is refused, or warned of, until it is upgraded."""
import re

import pytest

from harness import KEEL, keel, kernels, limine, probes, refusal, releases, run, status

from . import makers

DISK = "disk.img"


def follow(message):
    run(KEEL, *re.search(r"keel (install \S+)", message)[1].split())


@pytest.mark.parametrize("words", ["set-default slot1", "set --auto-trial 2", "set --editor off"])
def test_it_is_refused(words):
    command, *rest = words.split()
    run(releases.build(makers.RELEASES[0]), "create", DISK, *probes.linux())
    follow(refusal(command, DISK, *rest))
    keel(command, DISK, *rest)


@pytest.mark.parametrize("payload", [
    lambda: [limine.probe()],
    lambda: [kernels.elf(kernels.header(1, video=(640, 480, 32))), "--resolution", "800x600"]],
    ids=["kind", "resolution"])
def test_an_update_that_it_could_not_follow_is_refused(payload):
    run(releases.build(makers.RELEASES[0]), "create", DISK, "--slots", 2, *probes.linux())
    follow(refusal("update", DISK, "--payload", *payload()))
    keel("update", DISK, "--payload", *payload())


def test_a_default_outlives_a_downgrade():
    keel("create", DISK, *probes.linux())
    keel("install", DISK, *probes.linux(seed=1))
    keel("set-default", DISK, "slot1.old")
    run(releases.build(makers.RELEASES[0]), "install", DISK)
    warning, = status(DISK)["warnings"]
    assert warning["code"] == "old-loader"
    follow(" ".join(warning.values()))
    assert (status(DISK)["warnings"], status(DISK)["will_boot"]) == ([], "slot1.old")
