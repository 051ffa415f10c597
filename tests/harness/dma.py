"""What the tests of IDE's and AHCI's DMA share."""
import time
from pathlib import Path

from . import MIB, disks, probes
from .qemu import WAIT_LIMIT, Machine

PAYLOAD_SECTOR = (MIB + disks.PAYLOADS) // 512


def trace():
    return Path("trace").read_text()


def boot(probe, disk, controller, extra, **options):
    """Sees the payload run intact and without a warning."""
    machine = Machine(disk, controller, extra=extra, **options)
    probes.assert_runs(machine, probe)
    assert len(machine.keel_lines()) == 1
    machine.stop()


def lift_throttle_after(machine, has_reset):
    machine.expect("Keel: starting")
    deadline = time.monotonic() + WAIT_LIMIT
    while not has_reset():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    machine.qmp("block_set_io_throttle", device="boot",
                **dict.fromkeys(["bps", "bps_rd", "bps_wr", "iops", "iops_rd", "iops_wr"], 0))
