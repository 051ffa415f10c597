"""Says where the time of a boot goes, from the log that profile_hooks.c keeps."""
import struct
from collections import Counter
from pathlib import Path

from images import MIB, run
from stopwatch import boot

LOG = range(768 * MIB, 768 * MIB + 8 + 8 * 0x10000)
TICKS_A_SECOND = 3579545
TICKS_MASK = (1 << 24) - 1

FIRST, LAST = "stage 1", "the jump"
# Time belongs to the innermost of these functions.
STEPS = {
    "unpack": "unpacking stage 2",
    "keel_main": "memory, A20 and drive",
    "apply_settings": "settings, serial port and DMA",
    "read_table": "both GPTs and the records",
    "warn_of_damage": "the other copy of stage 2",
    "list_candidates": "listing candidates",
    "offer_menu_if_wanted": "looking for a key",
    "console_line": "printing",
    "try_candidate": "opening and planning",
    "load_pieces": "loading",
    "load_verify": "loading",
    "jump_prepare": LAST,
}
OWN = "other"
WORK = {"call_handler": "firmware", "xxh32_copy": "copy and checksum"}
COLUMNS = [*WORK.values(), OWN]

Times = dict[tuple[str, str], float]


def functions(program: Path) -> dict[int, str]:
    lines = (line.split() for line in run("nm", program).splitlines())
    return {int(words[0], 16): words[2].partition(".")[0] for words in lines
            if len(words) == 3 and words[1] in "tT"}


def attribute(log: bytes, names: dict[int, str]) -> Times:
    count, = struct.unpack_from("<I", log)
    if 8 + 8 * count >= len(LOG):
        raise RuntimeError("the log is full")
    events = list(struct.iter_unpack("<II", log[8:8 + 8 * count]))
    ticks = Counter[tuple[str, str]]()
    stack = [(STEPS["unpack"], OWN)]
    for (function, start), (_, end) in zip(events, events[1:]):
        if function == 0:
            stack.pop()
        else:
            step, work = stack[-1]
            stack.append((STEPS.get(names[function], step), WORK.get(names[function], work)))
        ticks[stack[-1]] += (end - start) & TICKS_MASK
    return {key: value / TICKS_A_SECOND for key, value in ticks.items()}


def profile(build: Path, image: Path, controller: str) -> Times:
    """The seconds of one boot by step and column. They add up to the time that the host sees."""
    result = boot([image], controller, marks=2, memory=LOG)
    names = functions(build / "unpacker.elf") | functions(build / "stage2.elf")
    times = {(FIRST, OWN): result.seconds[0]} | attribute(result.memory, names)
    times[LAST, OWN] += result.seconds[1] - sum(times.values())
    return times
