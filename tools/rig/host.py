# SPDX-License-Identifier: GPL-2.0
"""Folders, locks and subprocesses on the host."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
TOOLS = PROJECT / "tools"
BUILD = PROJECT / "build"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").resolve() / "spiflash"
JOBS = len(os.sched_getaffinity(0))

PROGRESS_SECONDS = 20
SHOWN_LINES = 60

Command = Sequence[str | Path]
Environment = Mapping[str, str]


class RigError(Exception):
    """A failure whose message is all that the user needs."""


def say(message: str) -> None:
    """Reports progress, on stderr: stdout belongs to the guest and to test results."""
    print(f"spiflash: {message}", file=sys.stderr, flush=True)


def digest(*parts: str | bytes) -> str:
    """A short cache key."""
    data = b"".join(part.encode() if isinstance(part, str) else part for part in parts)
    return hashlib.sha256(data).hexdigest()[:12]


def tail(text: str, lines: int = SHOWN_LINES) -> str:
    return "\n".join(text.splitlines()[-lines:])


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keeps other threads and checkouts away from `path`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(f"{path}.lock", "w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            say(f"waiting for another run to finish with {path}")
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def cached(folder: Path, fill: Callable[[Path], None], *, resume: bool = False) -> Path:
    """Has `fill` make `folder`, once. With `resume`, an interrupted attempt is continued."""
    stamp = folder / ".built"
    if not stamp.exists():
        with locked(folder):
            if not stamp.exists():
                if not resume:
                    shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir(exist_ok=True)
                fill(folder)
                stamp.touch()
    return folder


def run(
    command: Command,
    *,
    env: Environment | None = None,
    cwd: Path | None = None,
    stdin: bytes = b"",
) -> bytes:
    """Returns a command's stdout; if it fails, raises with all that it printed."""
    try:
        done = subprocess.run(command, env=env, cwd=cwd, input=stdin, capture_output=True)
    except FileNotFoundError:
        raise RigError(f"{command[0]} is missing: run tools/install-packages") from None
    if done.returncode != 0:
        printed = (done.stdout + done.stderr).decode(errors="replace")
        raise RigError(f"{' '.join(map(str, command))} failed:\n{printed}")
    return done.stdout


def run_long(title: str, command: Command, log: Path, *, env: Environment | None = None) -> None:
    """Runs a slow command with its output in `log`, showing its latest line now and then."""
    say(title)
    start = time.monotonic()
    with (
        log.open("w") as sink,
        subprocess.Popen(
            command, env=env, stdin=subprocess.DEVNULL, stdout=sink, stderr=sink
        ) as process,
    ):
        while process.poll() is None:
            try:
                process.wait(PROGRESS_SECONDS)
            except subprocess.TimeoutExpired:
                latest = " ".join(tail(log.read_text(errors="replace"), 1).split())
                say(f"  {time.monotonic() - start:4.0f} s  {latest[:70]}")
    if process.returncode != 0:
        raise RigError(f"{title}: failed. End of {log}:\n{tail(log.read_text(errors='replace'))}")


def files_under(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())
