"""A serial port that the firmware may use too. With `graphics` on, SeaBIOS leaves it alone."""
import pytest

from harness import disks, keel, probes, qemu, run
from harness.firmware import boots, image
from harness.qemu import Machine

SERIAL = ["--serial", 0]
INTERRUPT_ENABLE, LINE_STATUS, MODEM_CONTROL, PIC_MASK = 0x3F9, 0x3FD, 0x3FC, 0x21
HAS_DATA, ON_DATA = 0x01, 0x01
DTR_RTS, OUT2 = 0x03, 0x08
STARTING = "Keel: starting slot1 (flat32-0.bin)"


def port(machine, number):
    reply = machine.qmp("human-monitor-command", **{"command-line": f"i /b {number}"})
    return int(reply.split()[-1], 16)


def state(machine):
    return {"interrupts": port(machine, INTERRUPT_ENABLE), "mask": port(machine, PIC_MASK),
            "data": port(machine, LINE_STATUS) & HAS_DATA}


def test_timer_ticks_while_the_port_is_examined():
    machine = boots(image(*SERIAL), 2, slow_teletype=True)
    assert machine.keel_lines() == [STARTING]


@pytest.mark.parametrize("quirks", [
    {"modem_lines": 0},
    {"modem_lines": DTR_RTS | OUT2},
    {"modem_lines": DTR_RTS | OUT2, "uart_handler": True},
    {"modem_lines": DTR_RTS | OUT2, "uart_handler": True, "uart_interrupts": ON_DATA},
], ids=["lines low", "polled", "idle handler", "by interrupt"])
def test_redirected_port_is_left_as_it_was(quirks):
    without = state(boots(image(), **quirks))
    machine = boots(image(*SERIAL), **quirks)
    assert machine.keel_lines() == [STARTING]
    assert port(machine, MODEM_CONTROL) == quirks["modem_lines"]
    assert state(machine) == without


@pytest.mark.parametrize("quirks", [
    {},
    {"uart_handler": True},
    {"uart_divisor_access": True},
    {"uart_backlog": int.from_bytes(b"a\0b\0\0cde", "little")},
], ids=["plain", "idle handler", "divisor latch", "backlog"])
def test_unused_port_is_taken(quirks):
    machine = boots(image(*SERIAL), graphics=True, **quirks)
    assert machine.raw.startswith(f"{STARTING}\r\nPROBE".encode())
    assert port(machine, MODEM_CONTROL) & DTR_RTS == DTR_RTS
    seen = state(machine)
    assert seen["interrupts"] == seen["data"] == 0


def test_interrupts_that_nobody_serves_are_no_redirection():
    machine = boots(image(*SERIAL), graphics=True, modem_lines=DTR_RTS | OUT2,
                    uart_interrupts=ON_DATA)
    assert machine.keel_lines() == [STARTING]


def test_redirection_to_another_port_does_not_count():
    probe = image("--serial", 1)
    machine = Machine("disk.img", extra=["-serial", "file:com2"])
    probes.assert_runs(machine, probe)
    assert machine.keel_lines() == [STARTING]
    assert disks.read("com2", 0, 100) == f"{STARTING}\r\n".encode()


def test_missing_port_is_harmless():
    assert boots(image("--serial", 3)).keel_lines() == [STARTING]


BOOT_AGAIN = """
        xor ax, ax
        mov ds, ax
        mov al, 0x34                    ; the timer's rate
        out 0x43, al
        mov ax, DIVISOR
        out 0x40, al
        mov al, ah
        out 0x40, al
        int 0x19
        times 510 - ($ - $$) db 0
        dw 0xAA55
"""


@pytest.mark.parametrize("count, divisor", [
    pytest.param(40, 512, id="fast ticks"),
    pytest.param(2000, 0, id="usual ticks", marks=pytest.mark.long),
])
def test_unattended_boots_in_a_row(count, divisor):
    """The payload has the firmware boot again."""
    run("nasm", f"-DDIVISOR={divisor}", disks.file("again.asm", BOOT_AGAIN), "-o", "again.bin")
    keel("create", "disk.img", "--payload", "again.bin", *SERIAL)
    machine = Machine("disk.img", limit=qemu.TIME_LIMIT + count)
    for done in range(count):
        seen = machine.expect(r"Keel: starting slot1 \(again.bin\)|Boot menu|Esc: go on")[0]
        assert seen.startswith("Keel"), f"boot {done + 1} stopped at the menu"
        if done % 20 == 0:  # or each search would take longer than the last
            machine.raw, machine.position = machine.text[machine.position:].encode("latin-1"), 0
