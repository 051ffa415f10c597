"""Boots disks in QEMU. SeaBIOS copies the screen to the serial port, which is what tests read."""
import json
import os
import re
import select
import socket
import subprocess
import time
from pathlib import Path

TIME_LIMIT = 240  # for a whole emulator; nothing that works ever waits for it
WAIT_LIMIT = 90
COLUMNS, ROWS = 80, 25

CONTROLLERS = {
    "ide": "-device ide-hd,drive=boot,bootindex=1",
    "ahci": "-device ahci,id=ahci -device ide-hd,drive=boot,bus=ahci.0,bootindex=1",
    "virtio": "-device virtio-blk-pci,drive=boot,bootindex=1",
    "nvme": "-device nvme,serial=keel,drive=boot,bootindex=1",
    "nvme4k": "-device nvme,serial=keel,drive=boot,bootindex=1,"
              "logical_block_size=4096,physical_block_size=4096",
    "scsi": "-device virtio-scsi-pci -device scsi-hd,drive=boot,bootindex=1",
    "uhci": "-device piix3-usb-uhci -device usb-storage,drive=boot,bootindex=1",
    "ohci": "-device pci-ohci -device usb-storage,drive=boot,bootindex=1",
    "ehci": "-device usb-ehci -device usb-storage,drive=boot,bootindex=1",
    "xhci": "-device qemu-xhci -device usb-storage,drive=boot,bootindex=1",
}

# What SeaBIOS prints once INT 18h has run out of devices.
GAVE_UP = "No bootable device"

running = []


def stop_all():
    while running:
        running[-1].stop()


def plain(raw):
    """Serial output without terminal codes, and with lines joined that the screen wrapped."""
    text = re.sub(r"\x1b(\[[0-9;?]*[a-zA-Z]|c)|\r", "", raw.decode("latin-1"))
    return re.sub(r"(?m)^(Keel.{76})\n(?!Keel)(?:(.{80})\n(?!Keel))?", r"\1\2", text)


def with_read_errors(disk, sectors):
    """A name for `disk` under which these sectors cannot be read."""
    with open("errors.conf", "w") as file:
        file.writelines(
            f'[inject-error]\nevent = "read_aio"\niotype = "read"\nerrno = "5"\nsector = "{at}"\n'
            for at in sectors)
    return f"blkdebug:errors.conf:{disk}"


def other_disks(*pairs):
    """Options for more disks, given as (image, controller). The firmware numbers them in order."""
    options = []
    for index, (disk, controller) in enumerate(pairs, 2):
        device = CONTROLLERS[controller]
        for old, new in [("drive=boot", "drive=disk#"), ("bootindex=1", "bootindex=#"),
                         ("serial=keel", "serial=keel#"), ("=ahci", "=ahci#")]:
            device = device.replace(old, new.replace("#", str(index)))
        options += ["-drive", f"file={disk},format=raw,if=none,id=disk{index},cache=unsafe",
                    *device.split()]
    return options


class Machine:
    """A running QEMU. It is stopped when the next one starts, or the test ends."""

    def __init__(self, disk, controller="virtio", memory="128M", machine="pc", extra=(),
                 graphics=False, limit=TIME_LIMIT):
        stop_all()
        self.raw, self.position = b"", 0
        self.control, theirs = socket.socketpair()
        self.control.settimeout(WAIT_LIMIT)
        self.replies = None
        command = [
            "timeout", "-s", "KILL", limit, "qemu-system-x86_64", "-nodefaults",
            "-machine", f"{machine},graphics={'on' if graphics else 'off'}", "-m", memory,
            "-display", "none", "-vga", "std", "-serial", "stdio", "-no-reboot",
            "-chardev", f"socket,id=qmp,fd={theirs.fileno()}", "-mon", "qmp,mode=control",
            "-drive", f"file={disk},format=raw,if=none,id=boot,cache=unsafe",
            *CONTROLLERS[controller].split(), *extra]
        self.process = subprocess.Popen(
            [str(word) for word in command], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT, pass_fds=[theirs.fileno()], bufsize=0)
        theirs.close()
        running.append(self)

    @property
    def text(self):
        return plain(self.raw)

    def expect(self, pattern, limit=WAIT_LIMIT):
        """Waits for output after the last match. Fails at once if the firmware gives up."""
        deadline = time.monotonic() + limit
        while True:
            text = self.text
            match = re.compile(pattern).search(text, self.position)
            if match:
                self.position = match.end()
                return match
            ready = GAVE_UP not in text and select.select(
                [self.process.stdout], [], [], max(0, deadline - time.monotonic()))[0]
            data = os.read(self.process.stdout.fileno(), 65536) if ready else b""
            assert data, f"no {pattern!r} in:\n{text[-3000:]}"
            self.raw += data

    def keel_lines(self):
        return re.findall(r"(?m)^Keel[: ].*", self.text)

    def qmp(self, name, **arguments):
        if self.replies is None:
            self.replies = self.control.makefile()
            self.qmp("qmp_capabilities")
        self.control.sendall(json.dumps({"execute": name, "arguments": arguments}).encode())
        for line in self.replies:
            reply = json.loads(line)
            assert "error" not in reply, reply
            if "return" in reply:
                return reply["return"]
        raise AssertionError(f"QEMU has ended:\n{self.text[-3000:]}")

    def memory(self, address, size):
        dump = Path("memory.dump").resolve()
        self.qmp("pmemsave", val=address, size=size, filename=str(dump))
        return dump.read_bytes()

    def screen(self):
        text = self.memory(0xB8000, 2 * COLUMNS * ROWS)[::2].decode("cp437")
        return "\n".join(text[at:at + COLUMNS].rstrip() for at in range(0, len(text), COLUMNS))

    def expect_screen(self, pattern):
        deadline = time.monotonic() + WAIT_LIMIT
        while not re.search(pattern, screen := Machine.screen(self)):
            assert time.monotonic() < deadline, f"no {pattern!r} on:\n{screen}"
            time.sleep(0.02)
        return screen

    def press(self, *keys):
        """Keys by their QEMU names; "ctrl-x" is a chord."""
        for key in keys:
            codes = key.split("-")
            for down, order in (True, codes), (False, codes[::-1]):
                self.qmp("input-send-event", events=[
                    {"type": "key", "data": {"down": down, "key": {"type": "qcode", "data": code}}}
                    for code in order])

    def expect_failure(self):
        """Sees stage 2 give up, skips its wait, and sees INT 18h. Returns all that it said."""
        assert self.expect("Keel: cannot boot: |PROBE")[0] != "PROBE", self.text
        self.press("ret")
        self.expect(GAVE_UP)
        return "\n".join(self.keel_lines())

    def stop(self):
        running.remove(self)
        self.process.terminate()
        self.process.communicate()
        if self.replies:
            self.replies.close()
        self.control.close()
