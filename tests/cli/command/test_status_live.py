"""keel status on a volume that Linux is writing. Needs root."""
import contextlib
import json
import shutil
import threading

import pytest

from harness import MIB, crashes, disks, loop, run, systems

ROUNDS = 10


@contextlib.contextmanager
def changing(top):
    """Files come and go beside the kernel, which is itself replaced as by a package manager."""
    workload, done = crashes.Workload(top, seed=1), threading.Event()

    def work():
        while not done.is_set():
            workload.step()
            while workload.files and shutil.disk_usage(top).free < 64 * MIB:  # room for the kernel
                workload.delete()
            (top / "new").write_bytes(systems.linux(workload.count))
            crashes.sync(top / "new")
            (top / "new").rename(top / "vmlinuz")

    worker = threading.Thread(target=work)
    worker.start()
    try:
        yield
        assert worker.is_alive() and workload.count > 0
    finally:
        done.set()
        worker.join()


@pytest.mark.parametrize("rounds", [ROUNDS, pytest.param(20 * ROUNDS, marks=pytest.mark.long)])
@pytest.mark.parametrize("mkfs", ["mkfs.ext4 -b 1024 -J size=1", "mkfs.xfs", "mkfs.btrfs"])
def test_status_of_a_volume_that_is_being_written(mkfs, rounds):
    run(*mkfs.split(), "-q", disks.blank(320 * MIB, "volume.img"))
    disk = systems.System("volume.img").disk
    with loop.attached(disk, 512) as device:
        loop.as_root("partx", "--update", device)
        with loop.mounted(f"{device}p2") as top:
            loop.as_root("chmod", "777", top)
            for path, content in systems.bls({"a": "", "b": "initrd /missing"}).items():
                (top / path[1:]).parent.mkdir(parents=True, exist_ok=True)
                disks.file(top / path[1:], content)
            run("sync", "--file-system", top)
            with changing(top):
                for _ in range(rounds):
                    report = json.loads(loop.keel("status", device, "--json", status=3).stdout)
                    assert (report["will_boot"], report["warnings"]) == ("a", [])
                    problem, = report["problems"]
                    assert "/missing" in problem["text"]
