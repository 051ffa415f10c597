"""The menu and the editor."""
import os
import re

import pytest

from harness import KEEL, KIB, disks, probes, run
from harness.qemu import GAVE_UP, Machine, plain
from harness.systems import System, bls

from .seats import Screen, Terminal

SERIAL = ["--serial", "0"]
SEATS = {
    "screen": (Screen, True, []),
    "nographic": (Terminal, False, []),
    "nographic with --serial": (Terminal, False, SERIAL),
    "UART": (Terminal, True, SERIAL),
}
HELP = "Esc: go on"


def disk(settings="timeout menu-force", count=3, options=(), changes=None):
    """Entry N is called eN, is titled "System N" and has the command line n=N."""
    entries = {f"e{n}": f"title System {n}\nsort-key {n:03}\noptions n={n}"
               for n in range(1, count + 1)}
    return System(bls({**entries, **(changes or {})}, {"/loader/loader.conf": settings}),
                  options=options).disk


def booted(machine):
    return probes.report(machine)["cmdline"].decode()


def step(machine, keys, pattern):
    machine.press(*keys.split())
    return machine.expect_screen(pattern)


def at_menu(image):
    machine = Screen(image)
    machine.expect_screen(r" 1 of \d")
    return machine


@pytest.mark.parametrize("seat", SEATS)
def test_choose_page_and_edit(seat):
    kind, graphics, options = SEATS[seat]
    machine = kind(disk(count=40, options=options), graphics=graphics)
    lines = machine.expect_screen(" 1 of 40").splitlines()
    assert re.fullmatch(r"   Keel [\d.]+   Boot menu", lines[1]) and lines[23].endswith(HELP)
    assert [line.split()[:3] + line.split()[-1:] for line in lines[3:20]] == [
        [str(n), "System", str(n), f"e{n}"] for n in range(1, 18)]
    for keys, place in ("down down up", 2), ("9", 9), ("pgdn", 26), ("pgup", 9), ("pgdn pgdn", 40):
        screen = step(machine, keys, f" {place} of 40")
        assert f"System {place} " in screen
    assert "System 34 " not in screen
    step(machine, "e", r"\n  n=40\n")
    step(machine, "spc a b c", r"\n  n=40 abc\n")  # the keyboard's queue holds 16 scan codes
    step(machine, "left left backspace", r"\n  n=40 bc\n")
    step(machine, "right delete d", r"\n  n=40 bd\n")
    machine.press("ret")
    assert booted(machine) == "n=40 bd"
    if kind is Terminal:
        assert machine.text.count("Keel: starting e40 (System 40)") == 1


@pytest.mark.parametrize("seat", ["nographic", "UART"])
def test_keys_of_other_terminals(seat):
    """SeaBIOS knows none of these sequences, and passes on Esc and the other bytes as keys."""
    kind, graphics, options = SEATS[seat]
    machine = kind(disk(options=options), graphics=graphics)
    machine.expect_screen(" 1 of 3")
    for keys, place in ("\x1b[4~", 3), ("\x1b[7~", 1), ("\x1bOB", 2):
        step(machine, keys, f" {place} of 3")
    step(machine, "e \x1b[1;5D \x1b[[A x", r"\n  n=2x\n")
    step(machine, "\x1bb \x1b\x1b[D y", r"\n  n=2yx\n")  # Alt-B and Alt-Left
    machine.press("esc", "ret")
    assert booted(machine) == "n=2"


@pytest.mark.parametrize("seat", ["nographic", "UART"])
def test_unknown_key_stops_the_countdown(seat):
    kind, graphics, options = SEATS[seat]
    machine = kind(disk("timeout 200", options=options), graphics=graphics)
    machine.expect_screen("Starting in")
    step(machine, "\x1b[1;5B", " 1 of 3")


@pytest.mark.parametrize("enter", ["\r\n", "\n"], ids=["CR LF", "LF"])
@pytest.mark.parametrize("seat", ["nographic", "UART"])
def test_enter_is_one_key(seat, enter):
    """If LF answered "Press a key", the 2 would choose an entry."""
    kind, graphics, options = SEATS[seat]
    machine = kind(disk(options=options, changes={"e3": "linux /gone"}), graphics=graphics)
    machine.expect_screen(" 1 of 3")
    machine.press("3", enter)
    machine.expect("Press a key")
    machine.press("2", enter)
    assert booted(machine) == "n=1"


def test_uart_keys_beside_the_screen():
    machine = Terminal(disk(options=SERIAL, changes={"e1": "sort-key 0\ntitle Système 内\x1b[2J"}),
                       graphics=True)
    drawn = r"(?s)(?=.* 1 of 3)(?=.*\be1\b)"  # the name comes last
    assert "Système ??[2J" in machine.expect_screen(drawn)
    assert machine.screen().split() == machine.expect_video(drawn).split()
    step(machine, "end", " 3 of 3")
    step(machine, "e f5 x", r"\n  n=3x\n")
    step(machine, "esc", " 3 of 3")
    step(machine, "home", " 1 of 3")
    Machine.press(machine, "2", "ret")
    assert booted(machine) == "n=2"


def test_countdown_runs_out():
    machine = Terminal(disk("timeout 30", options=["--timeout", 2]))
    assert booted(machine) == "n=1"
    # SeaBIOS moves back and repeats a coloured character if its timer ticks while that is drawn.
    text = plain(re.sub(rb"(.)(?:\x1b\[[0-9;]*[Hm])+\1", rb"\1", machine.raw))
    assert re.findall(r"Starting in (\d+) s", text) == ["2", "1"]


def test_key_stops_the_countdown_and_escape_goes_by_the_order():
    machine = Screen(disk("timeout 200"))
    machine.expect_screen("Starting in")
    assert "Starting" not in step(machine, "down", " 2 of 3")
    rows = machine.memory(0xB8000, 4000)[2 * 10 + 1::160]
    assert [row for row, style in enumerate(rows) if style == 0x70] == [4]
    machine.press("esc")
    assert booted(machine) == "n=1"


WAIT_FOR_KEY = """
        mov ax, 0x0E00 + '@'
        int 0x10
again:  mov ah, 1
        int 0x16
        jnz next
        mov ah, 2
        int 0x16
        test al, 3
        jz again
next:   int 0x18
        times 510 - ($ - $$) db 0
        dw 0xAA55
"""


@pytest.mark.parametrize("key", ["shift", "spc"])
def test_key_held_at_boot(key):
    """A floppy boots first, and holds Keel back until the key is down."""
    run("nasm", disks.file("first.asm", WAIT_FOR_KEY), "-o", "first.img")
    os.truncate("first.img", 1440 * KIB)
    machine = Screen(disk(""), extra=["-drive", "file=first.img,format=raw,if=floppy",
                                      "-global", "isa-fdc.bootindexA=0"])
    machine.expect_screen("(?m)^@")
    machine.qmp("input-send-event", events=[
        {"type": "key", "data": {"down": True, "key": {"type": "qcode", "data": key}}}])
    machine.expect_screen(" 1 of 3")


def test_editor_can_be_off():
    machine = at_menu(disk("timeout menu-force\neditor no"))
    assert "edit" not in step(machine, "e down", " 2 of 3")
    machine.press("ret")
    assert booted(machine) == "n=2"


def test_report_and_an_abandoned_edit():
    machine = at_menu(disk())
    step(machine, "shift-i", "(?s)Machine report.*Memory")
    step(machine, "spc", " 1 of 3")
    step(machine, "e home x end y", r"\n  xn=1y\n")
    step(machine, "esc", " 1 of 3")
    machine.press("ret")
    assert booted(machine) == "n=1"


def test_long_names_show_their_versions():
    machine = at_menu(disk(count=0, changes={f"{'f' * 32}-6.1.0-{n}": "title " + "Debian " * 20
                                             for n in (8, 9)}))
    assert re.findall(r"Debian \w*  \.\.f+-(.*)", machine.screen()) == ["6.1.0-9", "6.1.0-8"]


def test_failed_choice_returns_to_the_menu():
    machine = at_menu(disk(changes={"e3": "linux /gone"}))
    step(machine, "3 e x ret", "(?s)e3 failed: .*no file /gone.*Press a key")
    step(machine, "spc", " 1 of 3")
    machine.press("esc")
    assert booted(machine) == "n=1"


def test_menu_after_nothing_boots_can_correct_a_command_line():
    machine = Screen(disk("", 0, changes={"a": "options " + "x" * 2048}))
    machine.expect_screen("M for the menu")
    step(machine, "m", " 1 of 1")
    step(machine, "e", "Esc: back")
    machine.press("backspace", "ret")
    assert booted(machine) == "x" * 2047


def test_empty_menu():
    machine = Terminal(disk("", 0))
    machine.expect_screen("M for the menu")
    step(machine, "m", " 0 of 0")
    step(machine, "down 1 e ret", "M for the menu")
    machine.press("ret")
    machine.expect(GAVE_UP)


def test_each_candidate_shows_its_state():
    image = disk(changes={"new+3": "sort-key 0", "old+0": ""}, count=2)
    run(KEEL, "next", image, "e2")
    lines = at_menu(image).screen().splitlines()[3:7]
    assert [re.split(" {2,}", line)[-1] for line in lines] == [
        "new (3 left)", "e1 (confirmed)", "e2 (next) (confirmed)", "old (spent)"]


@pytest.mark.parametrize("keys, line", [("ret", "keel.booted=new x"), ("e y ret", "xy")])
def test_only_an_unedited_boot_can_confirm(keys, line):
    machine = at_menu(disk(changes={"new+3": "sort-key 0\noptions x"}))
    machine.press(*keys.split())
    assert booted(machine) == line
