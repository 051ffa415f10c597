"""Measures Keel beside GRUB, Syslinux and the floor, and prints Markdown tables."""
import argparse
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import chain, product
from pathlib import Path
from statistics import geometric_mean, median, quantiles

import chart
import images
import journals
import profile_report
import small_kernels
from images import MIB, Load, Tools, run
from stopwatch import CONTROLLERS, Boot, boot, direct_boot

JOURNALED = ["ext4", "XFS"]
TRACK = 63 * images.SECTOR
LIVE_MIB = [0, 16, 160]

LOADERS: dict[str, Callable[[Load, Tools], Path]] = {
    "floor": images.floor,
    "floor, copying and summing": partial(images.floor, summing=True),
    "Keel": images.keel_slot,
    "Keel, FAT": partial(images.keel_files, "fat"),
    "Keel, ext4": partial(images.keel_files, "ext4"),
    "Keel, XFS": partial(images.keel_files, "xfs"),
    "Syslinux": lambda load, _: images.syslinux(load),
    "GRUB": images.grub,
}
OTHERS: dict[str, Callable[[Load, Tools], Path]] = {
    "Keel 0.1.0": partial(images.released, images.keel_slot),
    "Keel 0.1.0, FAT": partial(images.released, partial(images.keel_files, "fat")),
    "GRUB, ext4": partial(images.grub, system="ext4"),
    "GRUB, linux": partial(images.grub, suffix=""),
    "Keel, RAID 1": partial(images.keel_volume, "mirror"),
    "Keel, LVM": partial(images.keel_volume, "lvm"),
    "Keel, Btrfs": partial(images.keel_files, "btrfs"),
    "Keel, Btrfs with xxHash": partial(images.keel_files, "btrfs-xxhash"),
    "Keel, Btrfs with zstd": partial(images.keel_files, "btrfs-zstd"),
    "GRUB, Btrfs": partial(images.grub, system="btrfs"),
    "GRUB, Btrfs with zstd": partial(images.grub, system="btrfs-zstd"),
    "Debian's GRUB": images.debian,
    "Debian's GRUB, text mode": images.debian_in_text_mode,
    "Keel, migrated": images.migrated,
    **{f"{system}, {live_mib} MiB live": partial(journals.disk, system, live_mib)
       for system in JOURNALED for live_mib in LIVE_MIB},
}
FAST = ["AHCI", "NVMe", "virtio-blk"]
PARTS = ["linux", "direct", "profile", "tiny", "release", "huge", "others", "volumes", "migrated",
         "journals", "limine", "chs", "install", "checksums"]
SHORT_REPEATS = 9  # times as many boots, where each is too short to even out the machine's noise

Medians = dict[str, dict[str, float]]


def row(*cells: object) -> None:
    print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def spread(times: list[float]) -> str:
    low, _, high = quantiles(times, method="inclusive") if len(times) > 1 else times * 3
    return f"{(high - low) / median(times):.0%}"


def in_turns(starts: dict[str, Callable[[], Boot]], repeats: int) -> dict[str, list[Boot]]:
    """Each repeat has one boot of each kind, so that a busy moment hits them all."""
    boots: dict[str, list[Boot]] = {name: [] for name in starts}
    for repeat in range(repeats):
        turn = repeat % len(starts)
        for name in [*starts][turn:] + [*starts][:turn]:
            if repeat < 3 or boots[name][0].seconds[0] < 1:  # long runs vary less
                boots[name].append(starts[name]())
    return boots


class Bench:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.tools = Tools(options.build.resolve(), options.grub, options.grub_tools,
                           options.empty_disks, options.debian, options.release)
        self.options, self.folder = options, folder

    def load(self, name: str, initrd_mib: int) -> Load:
        return Load(self.folder / name, self.options.kernel, initrd_mib)

    def race(self, title: str, load: Load, loaders: list[str], controllers: list[str],
             factor: int = 1) -> Medians:
        base = loaders[0]
        disks = {name: images.disks_of((LOADERS | OTHERS)[name](load, self.tools))
                 for name in loaders if name == base or name not in self.options.without}
        os.sync()
        medians: Medians = {}
        heading(f"{title}, {load.size / MIB:.2f} MiB", "Controller", "Loader", "Median, ms",
                "Spread", f"Times {base}", "ms a MiB", "Requests")
        for controller in filter(self.wanted, controllers):
            boots = in_turns({name: partial(boot, disks[name], controller) for name in disks},
                             self.options.repeats * factor)
            for name in disks:
                if any(each.bytes_read < load.least_read for each in boots[name]):
                    raise RuntimeError(f"{name} did not read the whole load")
            times = {name: [each.seconds[0] for each in boots[name]] for name in disks}
            found = medians[controller] = {name: median(times[name]) for name in disks}
            for name in disks:
                row(controller, name, f"{found[name] * 1000:.0f}", spread(times[name]),
                    f"{found[name] / found[base]:.2f}",
                    f"{found[name] * 1000 * MIB / load.size:.1f}", boots[name][0].requests)
        for disk in chain(*disks.values()):
            disk.unlink()
        return medians

    def wanted(self, controller: str) -> bool:
        return not self.options.only or controller.lower() in self.options.only

    def linux(self) -> None:
        medians = self.race("Linux with a 32 MiB initrd", self.load("linux", 32), list(LOADERS),
                            list(CONTROLLERS))
        fast = [medians[controller] for controller in FAST if controller in medians]
        if fast and "Syslinux" in fast[0]:
            heading("Geometric mean of AHCI, NVMe and virtio-blk", "Loader", "Times the floor",
                    "Times Syslinux")
            for name in fast[0]:
                row(name, *(f"{geometric_mean(each[name] / each[base] for each in fast):.2f}"
                            for base in ("floor", "Syslinux")))
        if not self.options.without:
            path = self.tools.build / "bench/chart.svg"
            path.write_text(chart.svg({
                controller: {name: seconds / found["floor"] for name, seconds in found.items()}
                for controller, found in medians.items()}))
            print(f"\nThe chart is {path}")

    def direct(self) -> None:
        load = self.load("direct", 32)
        times = [direct_boot(load.tree / "vmlinuz", load.tree / "initrd")
                 for _ in range(self.options.repeats)]
        heading("The same load by QEMU's -kernel, without a disk", "Median, ms", "Spread")
        row(f"{median(times) * 1000:.0f}", spread(times))

    def profile(self) -> None:
        load = self.load("profile", 32)
        tools = replace(self.tools, build=self.tools.build / "bench/profile")
        disks = {"a slot": images.keel_slot(load, tools),
                 "FAT": images.keel_files("fat", load, tools)}
        os.sync()
        for (name, disk), controller in product(disks.items(), filter(self.wanted, FAST)):
            boots = sorted((profile_report.profile(tools.build, disk, controller)
                            for _ in range(self.options.repeats)), key=lambda t: sum(t.values()))
            times = boots[len(boots) // 2]
            heading(f"The median boot from {name} on {controller}, in ms: "
                    f"{sum(times.values()) * 1000:.1f}", "Step", *profile_report.COLUMNS)
            for step in dict.fromkeys(step for step, _ in times):
                row(step, *(f"{times.get((step, column), 0) * 1000:.1f}"
                            for column in profile_report.COLUMNS))

    def release(self) -> None:
        pairs = [("Keel 0.1.0", "Keel"), ("Keel 0.1.0, FAT", "Keel, FAT")]
        for index, (former, name) in enumerate(pairs):
            found = self.race("A tiny kernel", self.load(f"release{index}", 0), [former, name],
                              FAST, SHORT_REPEATS).values()
            if found:
                ratio = geometric_mean(each[name] / each[former] for each in found)
                print(f"\nTheir geometric mean is {ratio:.2f}.")

    def tiny(self) -> None:
        self.race("A tiny kernel", self.load("tiny", 0),
                  ["floor", "Keel", "Keel, FAT", "Keel 0.1.0", "Syslinux", "GRUB"],
                  list(CONTROLLERS))

    def huge(self) -> None:
        load = self.load("huge", 320)
        self.race("Linux with a 320 MiB initrd", load, ["floor", "Keel", "Keel 0.1.0"], FAST)
        self.race("The same, where the floor would take a minute", load, ["Keel"], ["IDE"])

    def others(self) -> None:
        self.race("Other set-ups", self.load("others", 32),
                  ["floor", "Keel", "GRUB", "GRUB, ext4", "GRUB, linux"], ["AHCI"])

    def volumes(self) -> None:
        """Each list has Keel from ext4 first, and GRUB last."""
        races = [
            ("Volumes", self.load("volumes", 32),
             ["Keel, ext4", "Keel, RAID 1", "Keel, LVM", "Keel, Btrfs", "Keel, Btrfs with xxHash",
              "GRUB, Btrfs"]),
            ("Btrfs, with an initrd that can be compressed",
             Load(self.folder / "zstd", self.options.kernel, 32, compressible=True),
             ["Keel, ext4", "Keel, Btrfs with zstd", "GRUB, Btrfs with zstd"])]
        for title, load, loaders in races:
            found = self.race(title, load, loaders, FAST).values()
            heading("Geometric mean of those", "Loader", "Times Keel, ext4", "Speed over GRUB's")
            for name in loaders if found else []:
                row(name, f"{geometric_mean(each[name] / each[loaders[0]] for each in found):.2f}",
                    f"{geometric_mean(each[loaders[-1]] / each[name] for each in found):.2f}")

    def migrated(self) -> None:
        keel, *grubs = loaders = ["Keel, migrated", "Debian's GRUB", "Debian's GRUB, text mode"]
        found = self.race("Debian before and after keel migrate", self.load("migrated", 32),
                          loaders, FAST).values()
        heading("Geometric mean of those", "Loader", f"Times {keel}")
        for name in grubs if found else []:
            row(name, f"{geometric_mean(each[name] / each[keel] for each in found):.2f}")

    def journals(self) -> None:
        for system in JOURNALED:
            self.race(f"A tiny kernel on {system} after a power cut", self.load(system, 0),
                      [f"{system}, {live_mib} MiB live" for live_mib in LIVE_MIB], ["AHCI"])

    def limine(self) -> None:
        kernels = {"Multiboot": small_kernels.multiboot(),
                   "Limine": small_kernels.limine(small_kernels.USUAL),
                   "Limine, with MP and TSC frequency":
                   small_kernels.limine(small_kernels.USUAL | small_kernels.SLOW)}
        disks = {name: self.folder / f"small{index}.img" for index, name in enumerate(kernels)}
        for name, disk in disks.items():
            (self.folder / "kernel").write_bytes(kernels[name])
            run(self.tools.build / "keel", "create", disk, "--payload", self.folder / "kernel")
        heading("A small kernel on AHCI, in ms more than for Multiboot", "Machine", "Kernel",
                "By the clock", "QEMU's CPU time")
        for machine in "-m 64M", "-m 16G -smp 2":
            rounds = [{name: boot([disk], "AHCI", machine=machine) for name, disk in disks.items()}
                      for _ in range(self.options.repeats)]
            for name in [*disks][1:]:
                pairs = [(each[name], each["Multiboot"]) for each in rounds]
                row(machine, name,
                    f"{median(a.seconds[0] - b.seconds[0] for a, b in pairs) * 1000:.0f}",
                    f"{median(a.cpu_seconds - b.cpu_seconds for a, b in pairs) * 1000:.0f}")

    def chs(self) -> None:
        """One image, with the extensions and with a ROM that hides them."""
        load = self.load("chs", 32)
        image, rom = load.folder / "disk.img", load.folder / "no_extensions.rom"
        run(self.tools.build / "keel", "create", image, "--chs", "on", "--ide-dma", "off",
            *load.payload_options())
        code = (self.tools.build / "bench/no_extensions.bin").read_bytes()[:-1]
        rom.write_bytes(code + bytes([-sum(code) % 256]))
        os.sync()
        machines = {"LBA": "-m 1G", "CHS": f"-m 1G -option-rom {rom}"}
        boots = in_turns({name: partial(boot, [image], "AHCI", machine=machine)
                          for name, machine in machines.items()}, self.options.repeats)
        if any(each.requests < load.size // TRACK for each in boots["CHS"]):
            raise RuntimeError("the load was not read by CHS")
        times = {name: [each.seconds[0] for each in boots[name]] for name in machines}
        heading(f"Linux by LBA and by CHS on AHCI, {load.size / MIB:.2f} MiB", "Reads",
                "Median, ms", "Spread", "Times LBA", "Requests")
        for name, taken in times.items():
            row(name, f"{median(taken) * 1000:.0f}", spread(taken),
                f"{median(taken) / median(times['LBA']):.2f}", boots[name][0].requests)

    def install(self) -> None:
        load = self.load("install", 320)
        image, whole = load.folder / "disk.img", load.folder / "whole"
        whole.write_bytes(b"".join(path.read_bytes() for path in sorted(load.tree.iterdir())))
        keel = self.tools.build / "keel"
        commands: dict[str, list[object]] = {
            "dd conv=fsync": ["dd", f"if={whole}", f"of={image}", "bs=1M", "seek=2",
                              "conv=notrunc,fsync"],
            "keel install": [keel, "install", image, *load.payload_options()]}
        times: dict[str, list[float]] = {name: [] for name in commands}
        for _ in range(self.options.repeats):
            for name, command in commands.items():
                run(keel, "create", image, "--force", "--size", "800M")
                os.sync()
                start = time.perf_counter()
                run(*command)
                times[name].append(time.perf_counter() - start)
        heading("Installing that", "Command", "Median, ms", "Spread", "Times dd")
        for name, taken in times.items():
            row(name, f"{median(taken) * 1000:.0f}", spread(taken),
                f"{median(taken) / median(times['dd conv=fsync']):.2f}")
        print(f"\nThe 800 MiB image takes {image.stat().st_blocks * 512 / MIB:.0f} MiB.")

    def checksums(self) -> None:
        image = self.folder / "checksums.img"
        run(self.tools.build / "keel", "create", image, "--payload",
            self.tools.build / "bench/checksums.elf")
        native = [run(self.tools.build / "bench/checksums").split()[::2] for _ in range(3)]
        emulated = [boot([image], "virtio-blk", 4).seconds for _ in range(3)]
        heading("Checksums, in MiB a second", "Checksum", "Native", "Emulated")
        for i, name in enumerate(["CRC-32", "Adler-32", "XXH32"]):
            row(name, f"{64 / median(float(each[i]) for each in native):.0f}",
                f"{64 / median(each[i + 1] - each[i] for each in emulated):.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "build", "kernel", "grub", "grub-tools", "empty-disks", "debian", "release":
        parser.add_argument(f"--{name}", type=Path, required=True)
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--only", nargs="+", choices=[name.lower() for name in CONTROLLERS])
    parser.add_argument("--without", nargs="+", choices=list(LOADERS), default=[])
    options = parser.parse_args()
    print(run("qemu-system-x86_64", "--version").splitlines()[0])
    print(f"Stage 2 has {(options.build / 'stage2.bin').stat().st_size} bytes.")
    with tempfile.TemporaryDirectory(dir=options.build / "bench") as folder:
        bench = Bench(options, Path(folder).resolve())
        for part in options.parts:
            getattr(bench, part)()


if __name__ == "__main__":
    main()
