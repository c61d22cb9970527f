# SPDX-License-Identifier: GPL-2.0
"""The ways in which the driver gets into a user's kernel, each checked by booting it."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from .. import initramfs, modules, tool, toolchain, vm
from ..host import JOBS, PROJECT, TOOLS, cached, locked, run, run_long
from ..jobs import Case, Job, require, single
from ..kernel import Kernel
from ..machines import Flash
from . import build_systems, dkms
from .guest import run_test

TESTS = TOOLS / "tests/install"
CLANG_KERNEL = Kernel()
# On ARMv7, because only the AST2600 has a flash that keeps its contents between boots.
GCC_KERNEL = Kernel("7.3", "arm", "gcc")
ROOT_FLASH_BYTES = 64 << 20
ROOT_ARGUMENTS = "ubi.mtd=fmc root=ubi0:root rootfstype=ubifs rw init=/init"

Fetch = Callable[[Path], Path]


def jobs() -> Iterator[Job]:
    toolchain.install_packages("git")
    for kernel in (CLANG_KERNEL, GCC_KERNEL):
        for origin, fetch in (("clone", _clone), ("tarball", _tarball)):
            name = f"{kernel.name}/install/{origin}"
            yield Job(name, partial(_install, name, kernel, fetch), kernel)
    name = f"{GCC_KERNEL.name}/install/built-in"
    yield Job(name, partial(_boot_from_flash, name), GCC_KERNEL)
    yield from build_systems.jobs(CLANG_KERNEL)
    yield Job(dkms.NAME, dkms.cases)
    yield single("install/tool", _install_tool)


def _make(folder: Path, *arguments: str) -> str:
    """Runs make as a user would, with none of the rig's settings."""
    env = {name: os.environ[name] for name in ("HOME", "XDG_CACHE_HOME") if name in os.environ}
    env["PATH"] = "/usr/bin:/bin"
    done = subprocess.run(["make", *arguments], cwd=folder, env=env, capture_output=True, text=True)
    require(done.returncode == 0 and not done.stderr, f"make {arguments}:\n{done.stderr}")
    return done.stdout


def _clone(folder: Path) -> Path:
    run(["git", "clone", PROJECT.as_uri(), folder / "spiflash"])
    return folder / "spiflash"


def _tarball(folder: Path) -> Path:
    clone = _clone(folder)
    _make(clone, "dist")
    (tarball,) = clone.glob("build/*.tar.gz")
    run(["tar", "-xf", tarball, "-C", folder])
    shutil.rmtree(clone)
    return folder / tarball.name.removesuffix(".tar.gz")


def _install(name: str, kernel: Kernel, fetch: Fetch) -> list[Case]:
    simulator = [path for path in modules.build(kernel) if path.stem == "spiflash_sim"]
    with tempfile.TemporaryDirectory() as folder:
        source = fetch(Path(folder))
        root = Path(folder, "root")
        initramfs.populate(root, kernel, simulator)
        _make(source, f"KDIR={kernel.build()}")
        _make(source, f"KDIR={kernel.build()}", f"INSTALL_MOD_PATH={root}/usr", "modules_install")
        boot = vm.Boot(kernel.image(), initramfs.on_debian(root, kernel))
    return run_test(name, vm.Guest(kernel), TESTS / "autoload.sh", boot)


def _install_tool() -> None:
    """From a clone and from a git URL, with the clone gone by the time that the program runs."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        clone = _clone(folder)
        origins = {
            "path": ["--path", str(clone / tool.CRATE.relative_to(PROJECT))],
            "git": ["--git", clone.as_uri(), tool.NAME],
        }
        # The user's own cargo comes first: Debian 12's cargo-web cannot clone any repository.
        path = f"{os.environ['PATH']}:{toolchain.SYSTEM_PATH}"
        env = os.environ | {"PATH": path, "MAKEFLAGS": ""}
        cargo = ["cargo", "install", "--locked", "--debug", f"--target-dir={folder / 'target'}"]
        for root, origin in origins.items():
            run([*cargo, f"--root={folder / root}", *origin], cwd=folder, env=env)
        shutil.rmtree(clone)
        for root in origins:
            command = [str(folder / root / "bin" / tool.NAME), "identify", os.devnull]
            printed = subprocess.run(command, capture_output=True, text=True).stderr
            require("is not a spidev device" in printed, f"installed by --{root}: {printed}")


def _boot_from_flash(name: str) -> list[Case]:
    with tempfile.TemporaryDirectory() as folder:
        image = _build_in(GCC_KERNEL, Path(folder, "kernel"))
        flash = Path(folder, "flash")
        flash.write_bytes(b"\xff" * ROOT_FLASH_BYTES)
        guest = vm.Guest(GCC_KERNEL, TESTS / "root.dts", flashes=[Flash(image=flash)])

        test = TESTS / "on-root.sh"
        installer = replace(guest, files={"/data/script": test.read_bytes()})
        vm.run(installer, (TESTS / "make-root.sh").read_bytes()).check()
        from_flash = replace(guest, kernel_arguments=ROOT_ARGUMENTS)
        return run_test(name, from_flash, test, vm.Boot(image, initramfs=None))


def _build_in(kernel: Kernel, image: Path) -> Path:
    """Links the driver into a copy of the built `kernel`, which saves compiling the rest."""
    original = kernel.build()

    def copy(folder: Path) -> None:
        run(["cp", "-aT", original, folder / "build"])

    build = cached(Path(f"{original}-built-in"), copy) / "build"
    with locked(build):
        run([TOOLS / "add-to-kernel", kernel.source()])
        # As a user would, so that the families of chips get their defaults.
        options = (original / ".config").read_text()
        (build / ".config").write_text(f"{options}CONFIG_MTD_SPIFLASH=y\n")
        run([*kernel.make(build), "olddefconfig"], env=toolchain.environment())
        run_long(
            f"building the driver into Linux {kernel.name}",
            [*kernel.make(build), f"-j{JOBS}", kernel.architecture.image],
            build / "build.log",
            env=toolchain.environment(),
        )
        shutil.copy(build / kernel.image().relative_to(original), image)
    return image
