"""Debian's Syslinux and Keel boot the same extlinux.conf, and must do the same.

Whether a loader waits shows in its output. Syslinux's prompt does not say whether it will time out,
so that is read from the guest's own clock, which QEMU moves on at once while the guest is idle.
"""
import os
import random
import re
import select
import struct
from collections import namedtuple

import pytest

from harness import KEEL, debian, probes, run, systems
from harness.qemu import Machine

KERNELS, INITRDS = "abcd", "ijk"
BIOS_TICKS, TICKS_PER_SECOND = 0x46C, 18.2065
FOREVER = 60  # seconds; no file here asks for more than 3
HEADER, VERSION_POINTER, RAMDISK = 0x1F1, 0x20E, 0x218
SEEDS = int(os.environ.get("KEEL_SAMPLES", 300))

Boot = namedtuple("Boot", "kernel words initrds")


def label(rng, name):
    kernel = rng.choice(KERNELS)
    lines = [line for chance, line in [
        (0.85, rng.choice(["KERNEL ", "LINUX ", "kernel /"]) + kernel
         + rng.choice(["", "", " inline", " initrd=k"])),
        (0.5, f"APPEND of={name}" + rng.choice(["", "", " initrd=i", " initrd=j,i initrd=k"])),
        (0.15, rng.choice(["APPEND -", "APPEND", "APPEND\tother  words"])),
        (0.4, "INITRD " + rng.choice(["i", "/j", "k,i"])), (0.15, "INITRD j,k"),
        (0.3, "MENU DEFAULT"), (0.15, "MENU HIDE"), (0.1, "MENU DISABLE"),
        (0.3, f"MENU LABEL ^Title {name}"), (0.1, "TEXT HELP\nLABEL a\nTIMEOUT 0\nENDTEXT"),
    ] if rng.random() < chance]
    rng.shuffle(lines)
    return [f"LABEL {name}", *lines]


def configuration(seed):
    """The file and one that it may include. Labels are named as kernels, so they need no KERNEL."""
    rng = random.Random(seed)
    names = rng.sample(KERNELS, rng.randint(2, 4))

    def command():
        return (rng.choice([*names, *names, "/" + rng.choice(KERNELS)])
                + rng.choice(["", "", " extra", " extra initrd=j"]))

    def timeout():
        return f"TIMEOUT {rng.choice([0, 5, 10, 10])}"

    interface = rng.choice(["prompt", "prompt", "UI", "UI", "DEFAULT"])
    head = [line for chance, line in [
        (interface == "UI", "UI menu.c32"), (interface == "DEFAULT", "DEFAULT menu.c32"),
        ({"prompt": 0.95, "UI": 0.5, "DEFAULT": 0}[interface], f"DEFAULT {command()}"),
        (0.8, timeout()), (0.2, f"TOTALTIMEOUT {rng.choice([0, 10, 10])}"),
        (0.3, f"ONTIMEOUT {command()}"), (0.6, f"PROMPT {rng.choice('011')}"),
        (0.15, f"NOESCAPE {rng.choice('011')}"), (0.1, f"IMPLICIT {rng.choice('01')}"),
        (0.1, "ALLOWOPTIONS 0"), (0.4, "APPEND global" + rng.choice(["", " initrd=k"])),
        (0.05, "MENU SHIFTKEY"), (0.1, "SAY hello"), (0.1, "# TIMEOUT 0"),
    ] if rng.random() < chance]
    if "PROMPT 0" not in head and rng.random() < 0.15:  # with it, Alpine's form differs on purpose
        head.append("MENU HIDDEN")
    if "IMPLICIT 0" in head and "NOESCAPE 1" in head:  # Syslinux may then spin without a word
        head.remove("NOESCAPE 1")
    rng.shuffle(head)
    body, included = [], []
    for name in names:
        lines, shape = label(rng, name), rng.random()
        if shape < 0.2:
            options = ["MENU LABEL More", "MENU START", timeout(), f"ONTIMEOUT {command()}",
                       "APPEND later", "MENU DEFAULT"]
            lines = ["MENU BEGIN more", *rng.sample(options, rng.randrange(3)), *lines, "MENU END"]
        elif shape < 0.3 and not included:
            included = lines
            lines = [rng.choice(["INCLUDE more", "MENU INCLUDE more", "MENU INCLUDE more tag"])]
        elif shape < 0.37:
            lines = ["MENU SEPARATOR", *lines]
        body += lines
    return "\n".join(head + body) + "\n", "\n".join(included) + "\n"


def files(text, included):
    tree = {"/extlinux.conf": text, "/syslinux.cfg": text, "/more": included}
    for name in KERNELS:
        image = bytearray(systems.linux())
        image[VERSION_POINTER] = ord(name)
        tree[f"/{name}"] = bytes(image)
    for name in "menu.c32", "libutil.c32":
        folder = debian.package("syslinux-common") / "usr/lib/syslinux/modules/bios"
        tree[f"/{name}"] = (folder / name).read_bytes()
    return tree | {f"/{name}": name * 8 for name in INITRDS}


def shown(*texts):
    """Any of these, in SeaBIOS's copy of the screen, which may repeat letters and lose spaces."""
    return "|".join(r"\s*".join(re.escape(c) + "+" for c in text if c != " ") for text in texts)


def clock(machine):
    return struct.unpack("<I", machine.memory(BIOS_TICKS, 4))[0] / TICKS_PER_SECOND


def starts_kernel(machine):
    """Whether the probe speaks before Syslinux has waited for ever, or fails in a loop."""
    limit = clock(machine) + FOREVER
    while True:
        is_late = clock(machine) > limit
        if select.select([machine.process.stdout], [], [], 0.03)[0]:
            data = os.read(machine.process.stdout.fileno(), 65536)
            assert data, machine.text
            machine.raw += data
        if "PROBE" in machine.text:
            return True
        repeats = re.findall(shown("failed", "No DEFAULT", "no LABEL", "[Tab]"), machine.text)
        if is_late or len(repeats) > 8:
            return False


def booted(machine):
    report = probes.report(machine)
    address, size = struct.unpack_from("<II", report["header"], RAMDISK - HEADER)
    initrds = machine.memory(address, size).replace(b"\0", b"").decode()[::8] if size else ""
    kernel = chr(report["header"][VERSION_POINTER - HEADER])
    return Boot(kernel, report["cmdline"].decode().split(), initrds)


def boot_syslinux(disk):
    """How it waits, and what boots then or after Enter, if anything."""
    machine = Machine(disk, extra=["-icount", "shift=8,sleep=off",
                                   "-rtc", "base=2020-01-01T00:00:00,clock=vm"])
    machine.expect(shown("SYSLINUX"))
    if starts_kernel(machine):
        has_waited = re.search(shown("boot:", "Automatic boot", "[Tab]"), machine.text)
        return "a while" if has_waited else "not at all", booted(machine)
    for _ in "prompt", "hidden menu", "menu":
        machine.press("ret")
        if starts_kernel(machine):
            return "for ever", booted(machine)
    return "for ever", None


def boot_keel(disk, timeout):
    machine = Machine(disk)
    if timeout is None:
        machine.expect(shown("Esc: go on"))
        machine.press("ret")
    boot = booted(machine)
    if re.search(shown("Starting in"), machine.text):
        return "a while", boot
    return "for ever" if re.search(shown("Esc: go on"), machine.text) else "not at all", boot


def without_added_words(theirs, ours):
    """Syslinux adds BOOT_IMAGE=, and one initrd= for an INITRD line."""
    assert theirs.words[0].startswith("BOOT_IMAGE=")
    words = theirs.words[1:]
    for index, word in enumerate(words):
        if word.startswith("initrd=") and words[:index] + words[index + 1:] == ours.words:
            return theirs._replace(words=ours.words)
    return theirs._replace(words=words)


def compare(text, included=""):
    print(text, "--- more:", included, sep="\n")
    volume = systems.fat(files(text, included))
    system = systems.System(volume, program=KEEL)
    status = system.status()
    run("syslinux", "--install", volume)
    their_wait, theirs = boot_syslinux(volume)
    if their_wait == "for ever" and ("nothing that Keel can boot" in str(status.warnings)
                                     or not re.search("(?m)^(DEFAULT|UI) ", text)):
        return  # Syslinux is stuck, and Keel goes on to the labels
    our_wait, ours = boot_keel(system.disk, status.settings["timeout"])
    # Syslinux may leave its menu on a row that starts nothing, again and again. Whether Enter
    # then gets through is a matter of timing.
    may_loop = (their_wait == "for ever" and re.search("MENU (SEPARATOR|DISABLE)", text + included)
                and re.search("SHIFTKEY|TOTALTIMEOUT 10", text))
    if may_loop and theirs is None:
        assert our_wait != "for ever"
        return
    assert theirs and ours, (theirs, ours)
    assert ours == without_added_words(theirs, ours)
    assert our_wait == their_wait or may_loop


LABELS = "LABEL one\nKERNEL a\nLABEL two\nKERNEL b inline\nAPPEND ro\nINITRD i\nINITRD j,k\n"


@pytest.mark.parametrize("text", [
    f"DEFAULT two extra\nONTIMEOUT one\nTIMEOUT 0\n{LABELS}",
    f"DEFAULT one\nONTIMEOUT c\nPROMPT 1\nTIMEOUT 10\n{LABELS}LABEL c\nAPPEND initrd=i\nINITRD j\n",
    f"UI menu.c32\nDEFAULT one\n{LABELS}MENU DEFAULT\n",
    "APPEND global\nDEFAULT /c own initrd=i\n",
    f"UI menu.c32\nTIMEOUT 10\nONTIMEOUT two\n{LABELS}"
    "MENU BEGIN\nMENU START\nLABEL c\nMENU DISABLE\nMENU END\n",
], ids=["at once", "prompt", "menu", "no label", "only disabled rows"])
def test_forms(text):
    compare(text)


@pytest.mark.parametrize("seed", [*range(4), *(
    pytest.param(seed, marks=pytest.mark.long) for seed in range(4, SEEDS))])
def test_seeded(seed):
    compare(*configuration(seed))
