"""Times one boot in QEMU, from outside."""
import json
import os
import select
import socket
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

TIME_LIMIT = 300

# Each takes the disk's index.
CONTROLLERS = {
    "AHCI": "-device ahci,id=ahci{0} -device ide-hd,drive=disk{0},bus=ahci{0}.0",
    "NVMe": "-device nvme,serial=keel{0},drive=disk{0}",
    "virtio-blk": "-device virtio-blk-pci,drive=disk{0}",
    "USB": "-device usb-ehci -device usb-storage,drive=disk{0}",
    "IDE": "-device ide-hd,drive=disk{0}",
}

# SeaBIOS says this on its debug port as it jumps to the boot sector.
JUMP = b"Booting from 0000:7c00\n"
JUMP_TO_ROM = b"Booting from ROM...\n"
MARK = b"\x06"


@dataclass
class Boot:
    seconds: list[float]  # from the jump to each mark
    requests: int
    bytes_read: int
    cpu_seconds: float  # all that QEMU has used since it was started
    memory: bytes  # the range that was asked for


def cpu_seconds(process: int) -> float:
    return sum(int(path.read_text().split()[0])
               for path in Path(f"/proc/{process}/task").glob("*/schedstat")) / 1e9


def ask(control: TextIO, command: str, **arguments: object) -> Any:
    print(json.dumps({"execute": command, "arguments": arguments}), file=control, flush=True)
    for reply in map(json.loads, iter(control.readline, "")):
        if "error" in reply:
            raise RuntimeError(f"QEMU refuses {command}: {reply}")
        if "return" in reply:
            return reply["return"]
    raise RuntimeError("QEMU has ended")


def disk_totals(control: TextIO) -> tuple[int, int]:
    devices = [each["stats"] for each in ask(control, "query-blockstats")]
    return sum(each["rd_operations"] for each in devices), sum(each["rd_bytes"] for each in devices)


def guest_memory(control: TextIO, addresses: range) -> bytes:
    with tempfile.NamedTemporaryFile() as file:
        ask(control, "pmemsave", val=addresses.start, size=len(addresses), filename=file.name)
        return file.read()


def watch(output: int, marks: int, start: bytes) -> list[float]:
    seen, times = b"", list[float]()
    while len(times) <= marks:
        data = os.read(output, 4096) if select.select([output], [], [], TIME_LIMIT)[0] else b""
        now = time.perf_counter()
        if not data or b"No bootable device" in seen + data:
            raise RuntimeError(f"the kernel was not reached: {seen[-500:]!r}")
        seen += data
        if start in seen:
            times += [now] * (1 + seen.partition(start)[2].count(MARK) - len(times))
    return [mark - times[0] for mark in times[1:]]


def boot(disks: list[Path], controller: str, marks: int = 1, machine: str = "-m 1G",
         memory: range = range(0)) -> Boot:
    ours, theirs = socket.socketpair()
    command = (f"timeout -s KILL {TIME_LIMIT} qemu-system-x86_64 -nodefaults {machine} "
               "-display none -vga std -no-reboot -chardev stdio,id=out,mux=on,signal=off "
               "-device isa-debugcon,iobase=0x402,chardev=out "
               "-device isa-debugcon,iobase=0xe9,chardev=out "
               f"-chardev socket,id=qmp,fd={theirs.fileno()} -mon qmp,mode=control").split()
    for index, image in enumerate(disks):
        command += ["-drive", f"file={image},format=raw,if=none,id=disk{index}",
                    *CONTROLLERS[controller].format(index).split()]
    with ours, theirs, subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                        stderr=subprocess.STDOUT,
                                        pass_fds=[theirs.fileno()]) as qemu:
        try:
            assert qemu.stdout is not None
            seconds = watch(qemu.stdout.fileno(), marks, JUMP if disks else JUMP_TO_ROM)
            child = Path(f"/proc/{qemu.pid}/task/{qemu.pid}/children").read_text()
            used = cpu_seconds(int(child))
            with ours.makefile("rw") as control:
                ask(control, "qmp_capabilities")
                return Boot(seconds, *disk_totals(control), used, guest_memory(control, memory))
        finally:
            qemu.terminate()


def direct_boot(kernel: Path, initrd: Path) -> float:
    """QEMU's own loader, an option ROM that copies both from the host's memory."""
    return boot([], "", machine=f"-m 1G -kernel {kernel} -initrd {initrd}").seconds[0]
