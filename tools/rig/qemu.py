# SPDX-License-Identifier: GPL-2.0
"""QEMU, unpacked into the cache: installing it could displace the user's own QEMU packages."""

from pathlib import Path

from . import apt
from .host import CACHE, cached, digest, run, say

PACKAGES = {
    "qemu-system-aarch64": "qemu-system-arm",
    "qemu-system-arm": "qemu-system-arm",
    "qemu-system-riscv64": "qemu-system-riscv",
    "qemu-system-x86_64": "qemu-system-x86",
}
# Debian 12's own is 7.2, whose Versal and HiFive flashes have no SFDP tables.
BACKPORTED_TO = "bookworm"


def command(program: str, *, recent: bool = False) -> list[str]:
    """What runs `program`, such as qemu-system-arm; with `recent`, in version 10 or later."""
    root = _root(PACKAGES[program], recent)
    libraries = ":".join(map(str, [*root.glob("usr/lib/*-linux-*"), *root.glob("lib/*-linux-*")]))
    modules = next(root.glob("usr/lib/*-linux-*/qemu"))
    settings = [f"LD_LIBRARY_PATH={libraries}", f"QEMU_MODULE_DIR={modules}"]
    return ["env", *settings, str(root / "usr/bin" / program)]


def riscv_firmware() -> list[str]:
    """The arguments that make a RISC-V machine start with OpenSBI."""
    root = _root(PACKAGES["qemu-system-riscv64"], recent=True)
    return ["-bios", str(root / "usr/lib/riscv64-linux-gnu/opensbi/generic/fw_dynamic.bin")]


def pc_firmware() -> list[str]:
    """The arguments that let a PC find its BIOS and the ROM that starts a kernel."""
    shared = _root(PACKAGES["qemu-system-x86_64"], recent=False) / "usr/share"
    return ["-L", str(shared / "seabios"), "-L", str(shared / "qemu")]


def _root(package: str, recent: bool) -> Path:
    suite = apt.host_suite()
    backports = recent and suite == BACKPORTED_TO

    def fetch(folder: Path) -> None:
        say(f"downloading {package} into {folder}")
        host = run(["dpkg", "--print-architecture"]).decode().strip()
        with apt.archive(suite, host, backports=backports) as archive:
            # The C library has to match the host's dynamic loader.
            archive.unpack([package], folder, dependencies=True, without=["libc6"])

    return cached(CACHE / f"{package}-{digest(suite, str(backports))}", fetch)
