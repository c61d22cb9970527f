# SPDX-License-Identifier: GPL-2.0
"""Has cargo-mutants break rust/flash in one place at a time. The host tests must notice."""

import json
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from .. import toolchain
from ..host import BUILD, PROJECT, TOOLS, RigError, files_under, locked
from ..jobs import Case, Job, require
from . import cargo

FOLDER = BUILD / "mutants"
TREE = FOLDER / "tree"
FLASH = "src/flash"
# Each test has a limit of its own, in CPU time, which a busy machine does not shorten.
TIMEOUT_SECONDS = 3600

# The models are a crate of their own here, so that no mutant compiles them again.
MODELS_MANIFEST = '[package]\nname = "models"\nedition = "2021"\n'
MUTANTS_PROFILE = """
[dependencies.models]
path = "models"

[profile.mutants]
inherits = "dev"
opt-level = 1
debug = false
lto = "off"

[profile.mutants.package.models]
opt-level = 3
"""


def jobs(files: str, shard: str, names: str) -> Iterator[Job]:
    """`files` has patterns within rust/flash, and `names` is a regular expression for mutants."""
    selection = [f"--file={FLASH}/{pattern}" for pattern in files.split() or ["**"]]
    # These are compiled only into spiflash-tool, whose tests are not among the host's.
    selection += [f"--exclude={FLASH}/**/{name}" for name in ("tool.rs", "survey.rs", "survey/*")]
    if shard:
        numbers = re.fullmatch(r"(\d+)/(\d+)", shard)
        if not numbers or not 1 <= int(numbers[1]) <= int(numbers[2]):
            raise RigError(f"SHARD must be like 1/8 to 8/8, not '{shard}'")
        selection.append(f"--shard={int(numbers[1]) - 1}/{numbers[2]}")
    if names:
        selection.append(f"--re={names}")
    yield Job("mutants", partial(_test, selection))


def _test(selection: list[str]) -> list[Case]:
    program = toolchain.cargo_mutants()
    runner = [sys.executable, "-I", str(TOOLS / "rig/first_failure.py"), str(FOLDER / "history")]
    with locked(FOLDER):
        targets = _copy_tree(runner)
        command = [
            *(str(program), "mutants", "--in-place", "--no-shuffle", "--caught"),
            *("--profile=mutants", "--cap-lints=true"),
            *(f"--timeout={TIMEOUT_SECONDS}", f"--output={FOLDER}"),
            *(f"--cargo-arg={argument}" for argument in ["--offline", *targets]),
            *selection,
        ]
        environment = cargo.environment() | {"CARGO_TARGET_DIR": str(FOLDER / "target")}
        subprocess.run(command, cwd=TREE, env=environment, stdout=sys.stderr)
        return _cases(FOLDER / "mutants.out")


def _copy_tree(runner: list[str]) -> list[str]:
    """Makes a crate that holds the sources itself, and returns the tests that use rust/flash."""
    for stale in (TREE, FOLDER / "history", FOLDER / "mutants.out"):
        shutil.rmtree(stale, ignore_errors=True)
    copies = {
        PROJECT / "rust/flash": FLASH,
        PROJECT / "rust/sim/models": "models/src/models",
        cargo.CRATE / "tests": "tests",
    }
    for source, name in copies.items():
        # With new times, or Cargo might keep what it built from the last run's last mutant.
        shutil.copytree(source, TREE / name, copy_function=shutil.copy)
    library = re.sub(r"#\[path = .*\n", "", (cargo.CRATE / "src/lib.rs").read_text())
    texts = {
        "Cargo.toml": (cargo.CRATE / "Cargo.toml").read_text() + MUTANTS_PROFILE,
        "src/lib.rs": library.replace("pub mod models;", "pub use ::models::models;"),
        "models/Cargo.toml": MODELS_MANIFEST,
        "models/src/lib.rs": "pub mod models;\n",
        ".cargo/config.toml": (
            f"[target.'cfg(all())']\nrunner = {json.dumps(runner)}\n"
            'rustflags = ["-Clink-arg=-fuse-ld=lld"]\n'
        ),
    }
    (TREE / ".cargo").mkdir()
    for name, text in texts.items():
        (TREE / name).write_text(text)
    return [
        f"--test={test.stem}"
        for test in sorted((TREE / "tests").iterdir())
        if any(re.search(r"\bflash::", path.read_text()) for path in files_under(test) or [test])
    ]


def _cases(results: Path) -> list[Case]:
    """A mutant that does not compile is no case."""
    require((results / "outcomes.json").exists(), "no mutant was tested")
    outcomes = json.loads((results / "outcomes.json").read_text())["outcomes"]
    require(outcomes[0]["summary"] == "Success", "the host tests fail without a mutant")
    planned = len(json.loads((results / "mutants.json").read_text()))
    require(len(outcomes) == planned + 1, f"only {len(outcomes) - 1} of {planned} were tested")
    verdicts = {"caught": None, "missed": "no test noticed", "timeout": "the tests did not end"}
    return [
        Case(name.replace(FLASH, "rust/flash"), failure)
        for verdict, failure in verdicts.items()
        for name in (results / f"{verdict}.txt").read_text().splitlines()
    ]
