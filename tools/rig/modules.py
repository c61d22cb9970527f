# SPDX-License-Identifier: GPL-2.0
"""Builds the project's modules against a test kernel, under build/."""

import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from . import toolchain
from .host import (
    BUILD,
    CACHE,
    JOBS,
    PROJECT,
    TOOLS,
    RigError,
    cached,
    digest,
    files_under,
    locked,
    run,
    say,
)
from .kernel import Kernel

FOR_TESTS = ("CONFIG_MTD_SPIFLASH_SIM", "CONFIG_MTD_SPIFLASH_KUNIT_TEST")
SHARED = CACHE / "modules"
KEPT_SECONDS = 7 * 24 * 60 * 60


def build(kernel: Kernel) -> list[Path]:
    """The driver, the simulator and the KUnit suites. Checkouts with equal sources share them."""
    output = _output(kernel)
    key = _key()

    def compile_into(folder: Path) -> None:
        say(f"building the modules for Linux {kernel.name}")
        with locked(output):
            command = _kbuild(kernel, output)
            if subprocess.run(command, env=toolchain.environment(), stdout=sys.stderr).returncode:
                raise RigError(f"the modules do not build for Linux {kernel.name}")
            for module in listed_in(output):
                shutil.copy(module, folder)
        if _key() != key:
            raise RigError("the sources changed during the build: run it again")

    folder = cached(SHARED / f"{output.name}-{key}", compile_into)
    folder.touch()
    _forget_unused()
    return sorted(folder.glob("*.ko"))


def lint(kernel: Kernel) -> None:
    """Compiles every module with Clippy, and with warnings as errors."""
    output = _output(kernel, "-clippy")
    strict = ["CLIPPY=1", "KRUSTFLAGS=-Dwarnings -Copt-level=0", "KCFLAGS=-Werror"]
    with locked(output):
        run([*_kbuild(kernel, output), *strict], env=toolchain.environment())


def make(kernel: Kernel, target: str, *variables: str) -> Path:
    """Has Kbuild make `target` for all the modules, and returns the folder that it is in."""
    output = _output(kernel)
    with locked(output):
        run([*_kbuild(kernel, output)[:-1], *variables, target], env=toolchain.environment())
    return output


def driver_with(kernel: Kernel, options: list[str]) -> bytes:
    """The contents of spiflash.ko, built alone with these options and warnings as errors."""
    output = _output(kernel, "-alone")
    command: list[str | Path] = [TOOLS / "build-module", kernel.build(), output, "-s", *options]
    with locked(output):
        run([*command, "KRUSTFLAGS=-Dwarnings", "modules"], env=toolchain.environment())
        return (output / "spiflash.ko").read_bytes()


def listed_in(output: Path) -> list[Path]:
    """The modules that Kbuild last made in `output`."""
    objects = (output / "modules.order").read_text().split()
    return [(output / name).with_suffix(".ko") for name in objects]


def kernel_features(output: Path) -> list[str]:
    """The cfgs that Kbuild found the kernel to have when it built in `output`."""
    files = (output / "rust/linux/compat" / f"{language}_cfgs" for language in ("c", "rust"))
    return [word.removeprefix("--cfg=") for file in files for word in file.read_text().split()]


def _output(kernel: Kernel, suffix: str = "") -> Path:
    return BUILD / "modules" / f"{kernel.build().name}{suffix}"


def _kbuild(kernel: Kernel, output: Path) -> list[str | Path]:
    enabled = [f"{option}=m" for option in FOR_TESTS if kernel.has_simulator]
    return [TOOLS / "build-module", kernel.build(), output, "-s", f"-j{JOBS}", *enabled, "modules"]


def _key() -> str:
    sources = [PROJECT / "Kbuild", *files_under(PROJECT / "rust")]
    return digest(*(bytes(path.relative_to(PROJECT)) + path.read_bytes() for path in sources))


def _forget_unused() -> None:
    for path in SHARED.iterdir():
        # Another run may be doing the same.
        with suppress(FileNotFoundError):
            if time.time() - path.stat().st_mtime > KEPT_SECONDS:
                run(["rm", "-rf", path])
