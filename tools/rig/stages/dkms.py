# SPDX-License-Identifier: GPL-2.0
"""The life of the DKMS package on a Debian system, and its module in Debian's own kernel."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from .. import debian_root, initramfs, vm
from ..debian_root import Root
from ..host import TOOLS, RigError, run, say
from ..jobs import Case, require
from ..kernel import Kernel
from . import guest

NAME = "debian-amd64/install/dkms"
INSTALL = "apt-get -qy --no-install-recommends install"
PACKAGE = "/tmp/spiflash-dkms_*_all.deb"
STOCK_KERNEL = TOOLS / "tests/install/stock-kernel.sh"
GUEST_TESTS = ("pc/acpi@acpi", "nand/pages@quad", "nexflash/tagged@plain-spi")
# It stands for the machine and its programs. The kernel that boots is Debian's.
PC = Kernel(arch="x86", flavour="unpatched")

BUILD_SIMULATOR = """
cd /usr/src/spiflash-*
kdir=$(tools/dkms/prepare-kernel "$1")
tools/build-module "$kdir" /tmp/simulator -j"$(nproc)" CONFIG_MTD_SPIFLASH_SIM=m spiflash_sim.ko
"""
# The modules that the guest needs, each where Debian or DKMS put it, and a way to load them.
COLLECT_MODULES = """
modprobe --set-version "$1" --show-depends --all spiflash ubifs jffs2 deflate zstd >/tmp/needed
mkdir -p /tmp/guest/usr/sbin
ln -s ../bin/busybox /tmp/guest/usr/sbin/modprobe
cp --parents -t /tmp/guest/usr $(awk '$1 == "insmod" { print $2 }' /tmp/needed | sort -u) \
    "/lib/modules/$1/modules.order" "/lib/modules/$1"/modules.builtin*
cp /tmp/simulator/spiflash_sim.ko "/tmp/guest/usr/lib/modules/$1"
depmod --basedir /tmp/guest/usr "$1"
"""


def cases() -> list[Case]:
    say("installing the DKMS package in a Debian root, which takes many minutes")
    with debian_root.fresh() as root:
        run([TOOLS / "dkms/make-deb", root.shared])
        found: list[Case] = []
        for title, step in STEPS:
            try:
                found += step(root) or [Case(title)]
            except RigError as error:
                return [*found, Case(title, str(error))]
        return found


def _said(printed: str) -> list[str]:
    return [line for line in printed.splitlines() if line.startswith("spiflash: ")]


def _release(root: Root) -> str:
    """That of the backported kernel."""
    return root.run("linux-version list | linux-version sort | tail -n 1").strip()


def _install_beside_kernel_without_rust(root: Root) -> None:
    root.run(f"{INSTALL} linux-headers-amd64")
    said = _said(root.run(f"{INSTALL} {PACKAGE}"))
    require(len(said) == 1 and "CONFIG_RUST" in said[0], f"expected one line, but got: {said}")


def _upgrade_kernel(root: Root) -> None:
    kernel = f"-t {debian_root.SUITE}-backports linux-image-amd64 linux-headers-amd64"
    said = _said(root.run(f"{INSTALL} {kernel}"))
    status = root.run('dkms status spiflash -k "$1"', _release(root))
    if not status.strip().endswith(": installed"):
        logs = root.run("tail -n 40 /var/cache/spiflash-dkms/*.log || true")
        raise RigError("\n".join([f"DKMS says: {status}", *said, logs]))


def _run_guests(root: Root) -> list[Case]:
    boot = _boot_files(root)
    machine = vm.Guest(PC, board=STOCK_KERNEL.with_suffix(".dts"))
    found = guest.run_test(NAME, machine, STOCK_KERNEL, boot)
    return [*found, *(case for job in guest.named(PC, GUEST_TESTS, boot) for case in job.run())]


def _boot_files(root: Root) -> vm.Boot:
    release = _release(root)
    root.run(BUILD_SIMULATOR + COLLECT_MODULES, release)
    with tempfile.TemporaryDirectory() as name:
        files = Path(name, "guest")
        shutil.copytree(root.shared / "guest", files, symlinks=True)
        initramfs.add_guest_files(files, PC)
        return vm.Boot(root.folder / f"boot/vmlinuz-{release}", initramfs.on_debian(files, PC))


def _fail_to_build(root: Root) -> None:
    """Making the metadata needs bindgen too, so this also shows that it is not made again."""
    said = _said(root.run(f"BINDGEN=false {INSTALL} --reinstall {PACKAGE}"))
    reasons = [line for line in said if "does not build" in line]
    require(len(reasons) == 1, f"expected one line about the build, but got: {said}")


def _use_shipped_metadata(root: Root) -> None:
    release = _release(root)
    script = """
        mv "/var/cache/spiflash-dkms/$1/rust" "/lib/modules/$1/build/"
        /usr/src/spiflash-*/tools/dkms/prepare-kernel "$1"
    """
    folder = root.run(script, release).strip()
    require(folder == f"/lib/modules/{release}/build", f"it would build against: {folder}")


def _purge(root: Root) -> None:
    root.run("apt-get -qy purge spiflash-dkms")
    left = root.run("find /etc /usr /var/cache /var/lib/dkms -name '*spiflash*'")
    require(not left, f"these are left:\n{left}")


STEPS: tuple[tuple[str, Callable[[Root], list[Case] | None]], ...] = (
    ("a kernel without Rust gets one line", _install_beside_kernel_without_rust),
    ("a new kernel gets the module", _upgrade_kernel),
    ("Debian's kernel runs the guest tests", _run_guests),
    ("a build that fails does not fail the upgrade", _fail_to_build),
    ("metadata among the headers is used as it is", _use_shipped_metadata),
    ("a purge leaves nothing", _purge),
)
