# SPDX-License-Identifier: GPL-2.0
"""Runs test jobs side by side, and counts their cases."""

import re
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from textwrap import indent

from . import initramfs, vm
from .host import BUILD, JOBS, RigError
from .kernel import Kernel


@dataclass(frozen=True)
class Case:
    name: str
    failure: str | None = None


@dataclass(frozen=True)
class Job:
    name: str
    """What ONLY= matches."""
    run: Callable[[], list[Case]]
    kernel: Kernel | None = None
    """The kernel that it boots, which is built before any job starts."""


def single(name: str, action: Callable[[], object], kernel: Kernel | None = None) -> Job:
    """A job of one case, which fails if `action` raises RigError."""

    def run() -> list[Case]:
        action()
        return [Case(name)]

    return Job(name, run, kernel)


def require(condition: object, failure: str) -> None:
    if not condition:
        raise RigError(failure)


def save_logs(job: str, result: vm.Result) -> Path:
    path = BUILD / "logs" / (re.sub(r"[^\w.@-]", "_", job) + ".log")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{result.output}\n--- kernel log ---\n{result.log}")
    return path


def conclude(job: str, cases: list[Case], result: vm.Result) -> list[Case]:
    """Saves a guest's logs, and adds to its `cases` what went wrong outside them."""
    path = save_logs(job, result)
    all_passed = not any(case.failure for case in cases)
    if result.crash or (result.failure and all_passed):
        return [*cases, Case("the guest", f"{result.account()}\nAll of it: {path}")]
    return [
        Case(case.name, case.failure and f"{case.failure}\nKernel log: {path}") for case in cases
    ]


def run_all(jobs: Iterable[Job], only: str = "") -> bool:
    """Runs the jobs whose names match `only`. True if some ran and none failed."""
    try:
        chosen = [job for job in jobs if re.search(only, job.name)]
    except re.error as error:
        raise RigError(f"ONLY is not a regular expression: {error}") from None
    for kernel in dict.fromkeys(job.kernel for job in chosen if job.kernel):
        initramfs.base(kernel)

    cases: list[Case] = []
    pool = ThreadPoolExecutor(JOBS)
    try:
        running = {pool.submit(_attempt, job): job for job in chosen}
        for future in as_completed(running):
            found, seconds = future.result()
            _show(running[future], found, seconds)
            cases += found
    except BaseException:
        vm.stopping.set()
        raise
    finally:
        pool.shutdown(cancel_futures=True)

    failed = sum(case.failure is not None for case in cases)
    if not chosen:
        print(f"No test matches '{only}'.")
    print(f"{len(cases) - failed} passed, {failed} failed")
    return bool(cases) and not failed


def _attempt(job: Job) -> tuple[list[Case], float]:
    start = time.monotonic()
    try:
        cases = job.run() or [Case(job.name, "it ran no case")]
    except RigError as error:
        cases = [Case(job.name, str(error))]
    return cases, time.monotonic() - start


def _show(job: Job, cases: list[Case], seconds: float) -> None:
    failures = [case for case in cases if case.failure is not None]
    passed = len(cases) - len(failures)
    lines = [
        f"{'FAIL' if failures else 'ok  '} {job.name} ({passed}/{len(cases)}, {seconds:.0f} s)"
    ]
    for case in failures:
        lines += [f"  not ok: {case.name}", indent(case.failure or "", "    ")]
    print("\n".join(lines), flush=True)
