# SPDX-License-Identifier: GPL-2.0
"""The compilers and checkers: Debian's where it has them, the rest pinned and cached."""

import functools
import os
import subprocess
import sys
from pathlib import Path

from .host import CACHE, TOOLS, RigError, cached, digest, run, run_long

BINDGEN_VERSION = "0.72.1"
# Old enough for the Rust of Debian 13.
MUTANTS_VERSION = "25.3.1"
# Debian's tools alone: a rustup toolchain usually lacks the sources that the kernel needs.
SYSTEM_PATH = "/usr/lib/llvm-19/bin:/usr/bin:/bin:/usr/sbin:/sbin"


def install_packages(*packages: str) -> None:
    """Installs Debian packages beyond those that every run needs."""
    if subprocess.run([TOOLS / "install-packages", *packages]).returncode != 0:
        raise RigError(f"cannot go on without {', '.join(packages)}")


def environment() -> dict[str, str]:
    """A clean environment, so that the caller's ARCH or MAKEFLAGS cannot reach a cached build."""
    kept = {name: os.environ[name] for name in ("HOME", "TMPDIR") if name in os.environ}
    return kept | {"PATH": f"{_bindgen()}/bin:{SYSTEM_PATH}", "LC_ALL": "C.UTF-8"}


def cargo_environment(crate: Path) -> dict[str, str]:
    """For `cargo --offline`. Downloading what `crate` needs takes the user's own environment."""
    users = {**os.environ, "PATH": SYSTEM_PATH}
    run(["cargo", "fetch", "--locked"], cwd=crate, env=users)
    return environment() | {name: users[name] for name in ("CARGO_HOME",) if name in users}


@functools.cache
def rustc_version() -> str:
    return run(["rustc", "--version"], env={"PATH": SYSTEM_PATH}).decode()


def python_tools(requirements: Path) -> Path:
    """The folder of programs of a virtual environment that holds `requirements`."""

    def install(folder: Path) -> None:
        run([sys.executable, "-m", "venv", folder])
        lines = requirements.read_text().splitlines()
        names = " ".join(line for line in lines if line and not line.startswith("#"))
        run_long(
            f"installing {names} into {folder}",
            [folder / "bin/pip", "install", "-r", requirements],
            folder / "install.log",
        )

    key = digest(requirements.read_text(), sys.version)
    return cached(CACHE / f"python-{key}", install) / "bin"


def cargo_mutants() -> Path:
    """The program, which only `make test-mutants` needs."""
    return _cargo_tool("mutants", "cargo-mutants", MUTANTS_VERSION) / "bin/cargo-mutants"


def _bindgen() -> Path:
    return _cargo_tool("bindgen", "bindgen-cli", BINDGEN_VERSION)


def _cargo_tool(name: str, crate: str, version: str) -> Path:
    def install(folder: Path) -> None:
        # Optimising it would take minutes, and save seconds on each use.
        quick = ["--config", "profile.release.opt-level=0"]
        run_long(
            f"installing {name} {version} into {folder} (about a minute)",
            ["cargo", "install", "--locked", *quick, "--root", folder, f"{crate}@{version}"],
            folder / "install.log",
            env={**os.environ, "PATH": SYSTEM_PATH, "MAKEFLAGS": ""},
        )

    return cached(CACHE / f"{name}-{version}", install)
