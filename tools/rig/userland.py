# SPDX-License-Identifier: GPL-2.0
"""The guest's programs: Debian's, and those compiled from tools/guest/programs/."""

import os
import shutil
from pathlib import Path

from . import apt, toolchain
from .host import BUILD, CACHE, TOOLS, cached, digest, locked, run, say
from .kernel import Architecture

SUITE = "trixie"
PACKAGES = ("busybox", "mtd-utils", "flashrom", "libubootenv-tool", "squashfs-tools")
SYSROOT_PACKAGES = ("libc6", "libc6-dev", "linux-libc-dev", "libgcc-14-dev", "libgcc-s1")
UNUSED = ("usr/share", "usr/lib/*/gconv", "usr/lib/udev", "usr/lib/systemd", "etc/init.d", "var")
EMPTY_FOLDERS = ("dev", "proc", "sys", "tmp", "run", "mnt", "root", "var/lock")
CFLAGS = ("-O2", "-Wall", "-Wextra", "-Werror", "-pthread", "-fuse-ld=lld")


def archive_folder(folder: Path) -> bytes:
    """The contents of `folder` as an initramfs. The kernel unpacks several in a row.

    It clears the files' times, so that the same files give the same archive, and so the same run.
    """
    for path in folder.rglob("*"):
        os.utime(path, (0, 0), follow_symlinks=False)
    names = b"".join(bytes(path.relative_to(folder)) + b"\0" for path in sorted(folder.rglob("*")))
    cpio = [
        "cpio",
        "--create",
        "--null",
        "--quiet",
        "--reproducible",
        "--format=newc",
        "--owner=0:0",
    ]
    return run(cpio, cwd=folder, stdin=names)


def debian(architecture: Architecture) -> Path:
    """A folder with the guest's base in root/ and root.cpio, and a C library in sysroot/."""

    def fetch(folder: Path) -> None:
        say(f"downloading {', '.join(PACKAGES)} and a C library for the guest into {folder}")
        root = _make_merged_usr(folder / "root")
        with apt.archive(SUITE, architecture.debian) as archive:
            archive.unpack(PACKAGES, root, dependencies=True)
            archive.unpack(SYSROOT_PACKAGES, _make_merged_usr(folder / "sysroot"))
        for pattern in UNUSED:
            for path in root.glob(pattern):
                shutil.rmtree(path)
        for name in EMPTY_FOLDERS:
            (root / name).mkdir(parents=True, exist_ok=True)
        (root / "usr/bin/sh").symlink_to("busybox")
        (folder / "root.cpio").write_bytes(archive_folder(root))

    key = digest(SUITE, *PACKAGES, *SYSROOT_PACKAGES, *UNUSED, *EMPTY_FOLDERS)
    return cached(CACHE / "guests" / f"{architecture.debian}-{key}", fetch)


def programs(architecture: Architecture) -> list[Path]:
    """Cross-compiles each C file whose program is out of date."""
    sources = TOOLS / "guest/programs"
    output = BUILD / f"programs-{architecture.debian}"
    headers = list(sources.glob("*.h"))
    clang = [
        "clang",
        f"--target={architecture.triple}",
        f"--sysroot={debian(architecture) / 'sysroot'}",
        *CFLAGS,
    ]
    built = []
    with locked(output):
        output.mkdir(exist_ok=True)
        for source in sorted(sources.glob("*.c")):
            program = output / source.stem
            changed = max(path.stat().st_mtime for path in [source, *headers])
            if not program.exists() or program.stat().st_mtime < changed:
                run([*clang, source, "-o", program, "-lm"], env=toolchain.environment())
            built.append(program)
    return built


def _make_merged_usr(root: Path) -> Path:
    for name in ("bin", "sbin", "lib", "lib64"):
        (root / "usr" / name).mkdir(parents=True)
        (root / name).symlink_to(f"usr/{name}")
    return root
