# SPDX-License-Identifier: GPL-2.0
"""Formatters and static checkers."""

import os
from collections.abc import Iterator
from pathlib import Path

from .. import modules, tool, toolchain
from ..host import BUILD, PROJECT, TOOLS, run
from ..jobs import Job, require, single
from ..kernel import Kernel
from . import cargo

NOT_SOURCE = {".git", "build", "target", "__pycache__", ".mypy_cache", ".ruff_cache"}
NEED_NO_LICENCE_TAG = {"LICENSE", "VERSION", "Cargo.lock"}
TAG_WITHIN_BYTES = 300


def jobs(kernel: Kernel) -> Iterator[Job]:
    yield single("lint/licence-tags", _licence_tags)
    yield single("lint/rustfmt", _rustfmt)
    yield single("lint/shellcheck", _shellcheck)
    yield single("lint/ruff", _ruff)
    yield single("lint/mypy", _mypy)
    yield single("lint/clippy-host", lambda: _clippy(cargo.CRATE))
    yield single("lint/clippy-tool", lambda: _clippy(tool.CRATE))
    yield single("lint/clippy-modules", lambda: modules.lint(kernel), kernel)


def _sources(pattern: str = "*") -> list[Path]:
    found: list[Path] = []
    for folder, subfolders, names in os.walk(PROJECT):
        subfolders[:] = set(subfolders) - NOT_SOURCE
        found += [Path(folder, name) for name in set(names) - NOT_SOURCE]
    return sorted(path for path in found if path.match(pattern))


def _licence_tags() -> None:
    untagged = [
        str(path)
        for path in _sources()
        if path.name not in NEED_NO_LICENCE_TAG
        and b"SPDX-License-Identifier:" not in path.read_bytes()[:TAG_WITHIN_BYTES]
    ]
    require(not untagged, "no SPDX line in:\n" + "\n".join(untagged))


def _rustfmt() -> None:
    run(["rustfmt", "--check", *_sources("*.rs")], env=toolchain.environment())


def _shellcheck() -> None:
    scripts = [
        path
        for path in _sources()
        if path.suffix == ".sh" or path.read_bytes().startswith(b"#!/bin/sh")
    ]
    run(["shellcheck", *scripts], cwd=PROJECT, env=toolchain.environment())


def _python_tool(name: str) -> Path:
    return toolchain.python_tools(TOOLS / "lint-requirements.txt") / name


def _ruff() -> None:
    for action in (["check"], ["format", "--diff"]):
        run([_python_tool("ruff"), *action, "--no-cache", *_sources("*.py")], cwd=TOOLS)


def _mypy() -> None:
    sources = [path for path in _sources("*.py") if not path.is_relative_to(TOOLS / "tests")]
    run([_python_tool("mypy"), f"--cache-dir={BUILD / 'mypy'}", *sources], cwd=TOOLS)


def _clippy(crate: Path) -> None:
    command = ["cargo", "clippy", "--offline", "--all-targets", "--", "-Dwarnings"]
    run(command, cwd=crate, env=cargo.environment(crate))
