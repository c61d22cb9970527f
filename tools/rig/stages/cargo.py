# SPDX-License-Identifier: GPL-2.0
"""The protocols and spiflash-tool against the models, on the host."""

import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from .. import tool, toolchain
from ..host import BUILD, TOOLS, tail
from ..jobs import Case, Job

CRATE = TOOLS / "host"
RESULT = re.compile(r"^test (.+) \.\.\. (ok|FAILED)$", re.M)


def environment(crate: Path = CRATE) -> dict[str, str]:
    # Cargo locks its folder, and the two crates are built side by side.
    return toolchain.cargo_environment(crate) | {"CARGO_TARGET_DIR": str(BUILD / crate.name)}


def jobs(share: str) -> Iterator[Job]:
    """The long share includes the tests marked #[ignore]."""
    selection = ["--include-ignored"] if share == "long" else []
    yield Job("host", lambda: _test(CRATE, ["--", *selection]))
    yield Job("host/tool", lambda: _test(tool.CRATE, ["--no-default-features", "--", *selection]))
    if share == "long":
        yield Job("host@rough-nor", lambda: _test(CRATE, ["--test", "protocol"], ROUGH_NOR="1"))


def _test(crate: Path, arguments: list[str], **settings: str) -> list[Case]:
    command = ["cargo", "test", "--offline", "--no-fail-fast", *arguments]
    env = environment(crate) | settings
    done = subprocess.run(command, cwd=crate, env=env, capture_output=True, text=True)
    cases = [
        Case(name, None if outcome == "ok" else _explanation(name, done.stdout))
        for name, outcome in RESULT.findall(done.stdout)
    ]
    if done.returncode != 0 and not any(case.failure for case in cases):
        cases.append(Case("cargo test", tail(done.stderr) or "failed"))
    return cases


def _explanation(name: str, output: str) -> str:
    section = rf"^---- {re.escape(name)} stdout ----\n(.+?)^(?:---- |failures:)"
    found = re.search(section, output, re.M | re.S)
    return tail(found.group(1)) if found else "failed"
