"""Follows docs/guides/kernel-tutorial.md, with the files and commands taken from the page."""
import json
import os
import re
import time

import pytest

from harness import BUILD, KEEL, ROOT, disks, run
from harness.information import picture
from harness.qemu import WAIT_LIMIT, Machine

_, LONG, SHORT, _ = re.split(r"(?m)^## ", (ROOT / "docs/guides/kernel-tutorial.md").read_text())


def blocks(part, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", part)


def follow(part, emulator, kind):
    """The harness stands in for the last step, to read the screen: the same disk and bus."""
    disks.file("kernel.c", *blocks(part, "c"))
    *steps, last = blocks(part, "sh")
    for step in steps:
        result = run("sh", "-ec", step, env={**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"})
        assert "warning" not in result.stderr
    image = re.fullmatch(rf"{emulator} -drive format=raw,file=(\S+)\n", last)[1]
    assert json.loads(run(KEEL, "status", image, "--json").stdout)["candidates"][0]["kind"] == kind
    return Machine(image, "ide", graphics=True)


def test_the_page_shows_the_examples():
    for part, folder, lines in (LONG, "kernel64", 50), (SHORT, "kernel", 30):
        assert blocks(part, "c") == [(ROOT / "examples" / folder / "kernel.c").read_text()]
        assert len(blocks(part, "c")[0].splitlines()) <= lines


@pytest.mark.parametrize("option, size", [
    ("", (1280, 800)),  # what QEMU's monitor prefers
    pytest.param("--resolution 800x600", (800, 600), marks=pytest.mark.long)])
def test_the_64_bit_kernel_draws_its_picture(option, size):
    assert option in LONG
    machine = follow(LONG.replace("keel create", f"keel create {option}"), "qemu-system-x86_64",
                     "limine")
    width, height = size
    deadline = time.monotonic() + WAIT_LIMIT
    while picture(machine)[1][-3:] != bytes([254, 254, 128]):  # the last to be drawn
        assert time.monotonic() < deadline, machine.screen()
        time.sleep(0.1)
    seen = picture(machine)  # the top of the dump before may be older than its end
    assert seen[0] == size
    for y in range(0, height, 7):
        assert seen[1][3 * width * y:3 * width * (y + 1)] == b"".join(
            b"\xff\xff\xff" if (x - width // 2) ** 2 + (y - height // 2) ** 2 < 100 ** 2
            else bytes([255 * x // width, 255 * y // height, 128]) for x in range(width))


def test_the_32_bit_kernel_shows_its_command_line():
    promised, = blocks(SHORT, "text")
    machine = follow(SHORT, "qemu-system-i386", "multiboot")
    assert machine.expect_screen(re.escape(promised.strip())).strip() == promised.strip()
