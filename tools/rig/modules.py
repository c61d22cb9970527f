# SPDX-License-Identifier: GPL-2.0
"""Builds the project's modules against a test kernel, under build/."""

import subprocess
import sys
from pathlib import Path

from . import toolchain
from .host import BUILD, JOBS, PROJECT, TOOLS, RigError, digest, files_under, locked, run, say
from .kernel import Kernel

OPTIONS = ("CONFIG_MTD_SPIFLASH", "CONFIG_MTD_SPIFLASH_SIM", "CONFIG_MTD_SPIFLASH_KUNIT_TEST")


def build(kernel: Kernel) -> list[Path]:
    """The driver, the simulator and the KUnit suites, up to date."""
    if not (PROJECT / "Kbuild").exists():
        return []
    sources = [PROJECT / "Kbuild", *files_under(PROJECT / "rust")]
    key = digest(*(bytes(path) + path.read_bytes() for path in sources))
    output = _output(kernel)
    # Even with nothing to do, Kbuild takes as long as booting the guest.
    stamp = output / "sources.digest"
    with locked(output):
        if not stamp.exists() or stamp.read_text() != key:
            say(f"building the modules for Linux {kernel.name}")
            stamp.unlink(missing_ok=True)
            command = _kbuild(kernel, output)
            if subprocess.run(command, env=toolchain.environment(), stdout=sys.stderr).returncode:
                raise RigError(f"the modules do not build for Linux {kernel.name}")
            stamp.write_text(key)
        return listed_in(output)


def lint(kernel: Kernel) -> None:
    """Compiles every module with Clippy, and with warnings as errors."""
    output = _output(kernel, "-clippy")
    strict = ["CLIPPY=1", "KRUSTFLAGS=-Dwarnings -Copt-level=0", "KCFLAGS=-Werror"]
    with locked(output):
        run([*_kbuild(kernel, output), *strict], env=toolchain.environment())


def listed_in(output: Path) -> list[Path]:
    """The modules that Kbuild last made in `output`."""
    objects = (output / "modules.order").read_text().split()
    return [(output / name).with_suffix(".ko") for name in objects]


def _output(kernel: Kernel, suffix: str = "") -> Path:
    return BUILD / "modules" / f"{kernel.build().name}{suffix}"


def _kbuild(kernel: Kernel, output: Path) -> list[str | Path]:
    enabled = [f"{option}=m" for option in OPTIONS]
    return [TOOLS / "build-module", kernel.build(), output, "-s", f"-j{JOBS}", *enabled, "modules"]
