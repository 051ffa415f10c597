"""Many entries, large files, and the limits of docs/reference/entries.md."""
import pytest

from harness import KEEL, MIB, PROGRAMS, kernels, probes, run
from harness.qemu import Machine
from harness.systems import System, bls, ext4, fat, linux, xfs


def entries(count):
    return bls({f"linux-{n}": f"options n={n}" for n in range(1, count + 1)})


def labels(count):
    """1,000 of them take over 1 MiB."""
    return {"/k": linux(), "/extlinux.conf": f"default linux-{count}\n" + "".join(
        f"label linux-{n}\nmenu label {'x' * 1020}\nlinux k\nappend n={n}\n"
        for n in range(1, count + 1))}


def roomy_ext4(tree):
    return ext4(tree, 16 * MIB)


@pytest.mark.parametrize("shape, make", [
    (entries, fat), (entries, roomy_ext4), (entries, xfs), (labels, roomy_ext4)])
def test_work_grows_linearly(shape, make):
    """Four times the entries may cost five times the work, which leaves room for the sort."""
    steps = {}
    for count in 1, 250, 1000:
        system = System(make(shape(count)), program=KEEL)
        steps[count] = int(run(PROGRAMS / "count_steps", system.disk).stderr)
    assert 3 < (steps[1000] - steps[1]) / (steps[250] - steps[1]) < 6  # 16 if quadratic
    seen = system.status()
    assert (len(seen.names), seen.names[0], seen.report["state"]) == (1000, "linux-1000", "healthy")

    machine = Machine(system.disk)
    assert probes.report(machine)["cmdline"] == b"n=1000"
    reads = machine.qmp("query-blockstats")[0]["stats"]["rd_operations"]
    assert reads < 1500
    print(shape.__name__, make.__name__, steps, reads, "reads")


def own_kernels(count):
    """Every fourth kernel is missing, and every other entry is on trial."""
    kernel = kernels.code(kernels.header1(addresses=[MIB, MIB, 0, 0, MIB + kernels.CODE_AT]))
    return bls({f"linux-{n}{'+1' * (n % 2)}": f"linux /k/Kernel-{n}" for n in range(count)},
               {f"/k/Kernel-{n}": kernel for n in range(count) if n % 4})


@pytest.mark.parametrize("make", [fat, roomy_ext4])
def test_status_grows_linearly_when_each_entry_has_its_own_kernel(make):
    steps = {}
    for count in 100, 400:
        system = System(make(own_kernels(count)), program=KEEL)
        result = run(PROGRAMS / "counted_keel", "status", system.disk, status=3)
        assert result.stdout.count("no file /k/Kernel-") == count // 4
        good = result.stdout.count(" confirmed ") + result.stdout.count(" trial, 1 try left ")
        assert good == count - count // 4
        steps[count] = int(result.stderr)
    assert steps[400] / steps[100] < 5  # near 16 if quadratic


def test_entry_limit():
    text = "".join(f"label {n}\nlinux k\n" for n in range(20001))
    seen = System({"/extlinux.conf": text}, program=KEEL).status()
    assert len(seen.names) == 20000
    assert seen.warnings == ["there are too many entries; some are left out"]


def test_little_memory_still_boots_the_first_entries():
    text = "".join(f"label {n}\nlinux k\nappend {n}\n" for n in range(15000))
    machine = Machine(System({"/extlinux.conf": text, "/k": linux()}).disk, memory="6M")
    assert probes.report(machine)["cmdline"] == b"0"
    assert "too many entries" in machine.text


def test_file_size_limit():
    text = "label a\nlinux k\n".ljust(3 * MIB, "#")
    seen = System(roomy_ext4({"/extlinux.conf": text, "/boot/extlinux.conf": text + "#"})).status()
    assert seen.names == ["a"]
    assert seen.warnings == ["partition 2: /boot/extlinux.conf: it is larger than 3 MiB"]


def test_line_and_file_count_limits():
    seen = System(bls({"fits": "options " + "x" * 4095, "long": "options " + "x" * 4095 + " y",
                       "63": "initrd /i\n" * 63, "64": "initrd /i\n" * 64}, {"/i": "i"})).status()
    assert seen.entries["fits"]["files"][0]["arguments"] == "x" * 4095
    assert seen.entries["long"]["failure"] == "its command line has more than 4095 bytes"
    assert len(seen.files("63")) == 64 and "more than" in seen.entries["64"]["failure"]


def test_include_limits():
    chain = {f"/{n}": f"label {n}\nlinux k\ninclude {n + 1}" for n in range(1, 6)}
    seen = System({"/extlinux.conf": "include 1\n" + "include empty\n" * 30, "/empty": "",
                   **chain}).status()
    assert seen.names == ["1", "2", "3"]
    assert seen.warnings == ["partition 2: /3:3: too many includes",
                             "partition 2: /extlinux.conf:31: too many includes"]
