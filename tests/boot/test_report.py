"""The machine report."""
from harness import MIB, disks, keel, probes, run
from harness.disks import PAYLOADS
from harness.qemu import GAVE_UP, Machine


def test_report_fits_on_the_screen_with_the_reasons():
    keel("create", "disk.img", "--size", "8M", *probes.flat("flat32", MIB))
    disks.flip("disk.img", MIB + 100)
    run("truncate", "-s", MIB + PAYLOADS + 200 * 512, "disk.img")
    machine = Machine("disk.img", memory="6G")
    machine.expect("Press Space")
    machine.press("spc")
    screen = machine.screen()
    for line in [
            "Keel: slot1 failed: cannot read sector 2840", "Machine report, Keel 0.2.0",
            "80h, EDD 30h, 2840 sectors of 512 bytes, up to 127 a read",
            "the last at sector 2840 with status 01h", "GPT header: good, unreadable",
            "stage 2: damaged, good", "slot1: good, good", "A20: already on", "from E820h",
            "0000000000-000009fbff usable", "0100000000-01bfffffff usable", "Keel: cannot boot"]:
        assert line in screen
    machine.press("ret")
    machine.expect(GAVE_UP)


def test_gives_up_by_itself():
    keel("create", "disk.img")
    Machine("disk.img").expect("(?s)Machine report.*" + GAVE_UP)
