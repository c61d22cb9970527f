# SPDX-License-Identifier: GPL-2.0
"""The protocols against the models, on the host."""

import os
import re
import subprocess
from collections.abc import Iterator, Sequence

from .. import toolchain
from ..host import BUILD, TOOLS, run, tail
from ..jobs import Case, Job

CRATE = TOOLS / "host"
RESULT = re.compile(r"^test (.+) \.\.\. (ok|FAILED)$", re.M)


def environment() -> dict[str, str]:
    """For `cargo --offline`. Downloading what that needs takes the user's own environment."""
    users = {**os.environ, "PATH": toolchain.SYSTEM_PATH}
    run(["cargo", "fetch", "--locked"], cwd=CRATE, env=users)
    home = {name: users[name] for name in ("CARGO_HOME",) if name in users}
    return toolchain.environment() | home | {"CARGO_TARGET_DIR": str(BUILD / "host")}


def jobs(share: str) -> Iterator[Job]:
    """The long share includes the tests marked #[ignore]."""
    selection = ["--include-ignored"] if share == "long" else []
    yield Job("host", lambda: _test(selection))
    if share == "long":
        yield Job("host@rough-nor", lambda: _test([], ["--test", "protocol"], ROUGH_NOR="1"))


def _test(selection: list[str], targets: Sequence[str] = (), **settings: str) -> list[Case]:
    command = ["cargo", "test", "--offline", "--no-fail-fast", *targets, "--", *selection]
    env = environment() | settings
    done = subprocess.run(command, cwd=CRATE, env=env, capture_output=True, text=True)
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
