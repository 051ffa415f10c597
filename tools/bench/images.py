"""The benchmark's disks: the same kernel and initrd under each loader."""
import os
import random
import shutil
import struct
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path

MIB = 1 << 20
SECTOR = 512
DATA_OFFSET = 2 * MIB
VOLUME_OFFSET = DATA_OFFSET + MIB  # of the data of the tests' mirror and logical volume
AS_ROOT = [] if os.geteuid() == 0 else ["sudo"]

# mov al, 6; out 0E9h, al; cli; hlt. It means the same in 16-bit and in 32-bit code.
MARK = bytes.fromhex("b006 e6e9 fa f4")


def run(*command: object) -> str:
    return subprocess.run([str(word) for word in command], check=True, text=True, timeout=600,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT).stdout


def write(image: Path, offset: int, data: bytes) -> None:
    with open(image, "r+b") as file:
        file.seek(offset)
        file.write(data)


@dataclass
class Tools:
    build: Path
    grub: Path
    grub_tools: Path
    empty_disks: Path
    debian: Path
    release: Path  # the build folder of release 0.1.0


def words(generator: random.Random) -> bytes:
    """A MiB that zstd shrinks to about a third, as it does programs."""
    vocabulary = [generator.randbytes(generator.randrange(4, 20)) for _ in range(2000)]
    return b"".join(generator.choices(vocabulary, k=MIB // 8))[:MIB]


class Load:
    """A folder with `vmlinuz`, whose two entry points mark the time, and perhaps an `initrd`."""

    def __init__(self, folder: Path, kernel: Path, initrd_mib: int,
                 compressible: bool = False) -> None:
        self.folder, self.has_initrd = folder, initrd_mib > 0
        self.tree = folder / "tree"
        self.tree.mkdir(parents=True)
        image = bytearray(kernel.read_bytes())
        body = (image[0x1F1] + 1) * SECTOR
        if not self.has_initrd:  # the tiny kernel
            del image[body + 16384:]
            struct.pack_into("<I", image, 0x1F4, 16384 // 16)
        for entry in 0x202 + image[0x201], body:
            image[entry:entry + len(MARK)] = MARK
        (self.tree / "vmlinuz").write_bytes(image)
        if self.has_initrd:
            generator = random.Random(1)
            with open(self.tree / "initrd", "wb") as file:
                for _ in range(initrd_mib):
                    file.write(words(generator) if compressible else generator.randbytes(MIB))
        self.size = len(image) + initrd_mib * MIB
        self.least_read = len(image) if compressible else self.size

    def entry(self) -> dict[str, str]:
        lines = "linux /vmlinuz\n" + "initrd /initrd\n" * self.has_initrd
        return {"loader/entries/linux.conf": lines}

    def payload_options(self) -> list[object]:
        initrd: list[object] = ["--initrd", self.tree / "initrd"] if self.has_initrd else []
        return ["--payload", self.tree / "vmlinuz", *initrd]


def put_on_disk(volume: Path, image: Path) -> None:
    """Moves it into a new image, behind a BIOS Boot partition."""
    size = volume.stat().st_size
    run("truncate", "-s", DATA_OFFSET + size + MIB, image)
    run("sgdisk", *f"-n 1:1M:+1M -t 1:ef02 -n 2:2M:+{size // MIB}M".split(), image)
    run("dd", f"if={volume}", f"of={image}", "bs=1M", "seek=2", "conv=notrunc,sparse")
    volume.unlink()


def partitioned(load: Load, name: str, system: str, files: dict[str, str]) -> Path:
    """A BIOS Boot partition, and a file system that holds the load and `files`."""
    image, volume, tree = (load.folder / f"{name}.{suffix}" for suffix in ("img", "fs", "tree"))
    shutil.copytree(load.tree, tree)
    for path, text in files.items():
        (tree / path).parent.mkdir(parents=True, exist_ok=True)
        (tree / path).write_text(text)
    size = 320 * MIB + load.size // MIB * MIB
    run("truncate", "-s", size, volume)
    if system == "fat":  # large clusters make for the fewest look-ups
        run("mkfs.fat", "-F", 16, "-s", 64, volume)
        run("mcopy", "-s", "-i", volume, *sorted(tree.iterdir()), "::")
    elif system == "ext4":
        run("mke2fs", "-q", "-t", "ext4", "-b", 4096, "-d", tree, volume)
    elif system.startswith("btrfs"):
        fill_btrfs(volume, tree, system)
    else:
        prototype = load.folder / "prototype"
        prototype.write_text(f"-\n0 0\nd--755 0 0\n{xfs_listing(tree)}")
        run("mkfs.xfs", "-q", "-p", prototype, volume)
    put_on_disk(volume, image)
    shutil.rmtree(tree)
    return image


@contextmanager
def mounted(image: Path, options: str, system: str = "auto") -> Iterator[Path]:
    folder = image.with_suffix(".mounted")
    folder.mkdir()
    run(*AS_ROOT, "mount", "-t", system, "-o", options, image, folder)
    try:
        yield folder
    finally:
        subprocess.run([*AS_ROOT, "sync", "--file-system", folder],  # fails once it is shut down
                       stderr=subprocess.DEVNULL)
        run(*AS_ROOT, "umount", folder)
        folder.rmdir()  # ends the copies of the mount in other namespaces


def fill_btrfs(volume: Path, tree: Path, system: str) -> None:
    """The running kernel writes it, as only that can compress."""
    run("mkfs.btrfs", "-q", "--csum", "xxhash" if system == "btrfs-xxhash" else "crc32c", volume)
    with mounted(volume, "loop" + ",compress-force=zstd:1" * (system == "btrfs-zstd")) as folder:
        run(*AS_ROOT, "cp", "-r", "--reflink=never", f"{tree}/.", folder)


def xfs_listing(folder: Path) -> str:
    return "".join(f"{path.name} d--755 0 0\n{xfs_listing(path)}" if path.is_dir()
                   else f"{path.name} ---644 0 0 {path}\n"
                   for path in sorted(folder.iterdir())) + "$\n"


def floor(load: Load, tools: Tools, summing: bool = False) -> Path:
    image = load.folder / f"floor-{summing}.img"
    with open(image, "wb") as file:
        file.write((tools.build / "bench/floor.bin").read_bytes().ljust(MIB, b"\0"))
        for path in sorted(load.tree.iterdir()):
            file.write(path.read_bytes())
        file.write(bytes(MIB - load.size % MIB))
    write(image, 4, struct.pack("<II", -(-load.size // SECTOR), 16 * MIB * summing))
    return image


def keel_slot(load: Load, tools: Tools) -> Path:
    image = load.folder / "slot.img"
    run(tools.build / "keel", "create", image, *load.payload_options())
    return image


def keel_files(system: str, load: Load, tools: Tools) -> Path:
    image = partitioned(load, f"keel-{system}", system, load.entry())
    run(tools.build / "keel", "install", image)
    return image


def released(make: Callable[[Load, Tools], Path], load: Load, tools: Tools) -> Path:
    """What `make` gives with the released keel."""
    apart = copy(load)
    apart.folder = load.folder / "released"
    apart.folder.mkdir(exist_ok=True)
    return make(apart, replace(tools, build=tools.release))


def disks_of(image: Path) -> list[Path]:
    """It, and the other side if it is a mirror."""
    return sorted(image.parent.glob(image.name.replace("-0.img", "-?.img")))


def keel_volume(kind: str, load: Load, tools: Tools) -> Path:
    """The same ext4 file system as on a partition, in a "mirror" or in "lvm"."""
    plain = partitioned(load, f"for-{kind}", "ext4", load.entry())
    for empty in disks_of(tools.empty_disks / f"{kind}-0.img"):
        image = load.folder / empty.name
        run("cp", "--sparse=always", empty, image)
        run("dd", f"if={plain}", f"of={image}", "bs=1M", f"skip={DATA_OFFSET // MIB}",
            f"seek={VOLUME_OFFSET // MIB}", "conv=notrunc,sparse")
        run(tools.build / "keel", "install", image)
    plain.unlink()
    return load.folder / f"{kind}-0.img"


def syslinux(load: Load) -> Path:
    settings = "DEFAULT linux\nLABEL linux\nLINUX vmlinuz\nAPPEND quiet\n"
    image = partitioned(load, "syslinux", "fat",
                        {"syslinux.cfg": settings + "INITRD initrd\n" * load.has_initrd})
    run("sgdisk", "-A", "2:set:2", image)
    run("syslinux", "--install", "--offset", DATA_OFFSET, image)
    write(image, 0, Path("/usr/lib/syslinux/mbr/gptmbr.bin").read_bytes())
    return image


def grub(load: Load, tools: Tools, system: str = "fat", suffix: str = "16") -> Path:
    """The least core that can do it, with the commands built in: no modules, menu or search."""
    image = partitioned(load, f"grub-{system}{suffix}", system, {})
    modules = tools.grub / "usr/lib/grub/i386-pc"
    commands, core = load.folder / "grub.cfg", load.folder / "core.img"
    commands.write_text(f"linux{suffix} /vmlinuz\n" + f"initrd{suffix} /initrd\n" * load.has_initrd
                        + "boot\n")
    run(tools.grub_tools / "usr/bin/grub-mkimage", "-O", "i386-pc", "-d", modules, "-c", commands,
        "-p", "(hd0,gpt2)/", "-o", core, "biosdisk", "part_gpt",
        {"fat": "fat", "ext4": "ext2"}.get(system, "btrfs"), f"linux{suffix}")
    first = MIB // SECTOR
    write(image, 0, (modules / "boot.img").read_bytes()[:440])
    write(image, 0x5C, struct.pack("<Q", first))
    write(image, MIB, core.read_bytes())
    write(image, MIB + 0x1F4, struct.pack("<Q", first + 1))
    return image


def debian(load: Load, tools: Tools, name: str = "debian") -> Path:
    """The tests' Debian, which has run grub-install and update-grub, with the load in /boot."""
    image = load.folder / f"{name}.img"
    run("cp", "--sparse=always", tools.debian, image)
    with mounted(image, f"loop,offset={DATA_OFFSET}") as root:
        for ours, theirs in ("vmlinuz", "vmlinuz-*"), ("initrd", "initrd.img-*"):
            run(*AS_ROOT, "cp", load.tree / ours, next((root / "boot").glob(theirs)))
    return image


def debian_in_text_mode(load: Load, tools: Tools) -> Path:
    """Graphics are slow in the emulator, which should not count against GRUB."""
    image = debian(load, tools, "text")
    with mounted(image, f"loop,offset={DATA_OFFSET}") as root:
        run(*AS_ROOT, "sed", "-i", "-e", "s/^if loadfont .*/if false; then/",
            "-e", "/^terminal_output gfxterm/d", root / "boot/grub/grub.cfg")
    return image


def migrated(load: Load, tools: Tools) -> Path:
    image = debian(load, tools, "migrated")
    run(tools.build / "keel", "migrate", image)
    return image
