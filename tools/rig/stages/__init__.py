# SPDX-License-Identifier: GPL-2.0
"""The stages of the tests. Each is a module with a function that lists its jobs."""

import re
from collections.abc import Iterator

from ..jobs import Job
from ..kernel import Kernel
from . import (
    boards,
    builds,
    cargo,
    devicetree,
    guest,
    kernel_trees,
    kunit,
    lints,
    packages,
    patches,
    repeats,
    runner,
    stack,
)

MATRIX = (
    Kernel("6.12", "arm64"),
    Kernel("6.12", "arm64", "debug"),
    Kernel("7.3", "arm64"),
    Kernel("7.3", "arm"),
)
RISCV = Kernel("6.12", "riscv")
UNPATCHED = Kernel("6.12", "arm64", "unpatched-debug")
CONTRARY = Kernel("7.2", "arm64", "contrary")
# What a further kernel gets of the guest tests: one or two for each family.
SAMPLE = r"/(boot|nand/pages|nand/ubifs|nor/tools|nexflash/tagged|otp/factory)@quad"
# The tests that meet the faults of the MTD core, which the driver has to work around.
REMOVALS = r"/(abstractions/|lifetime/removal)"


def on_host(kernel: Kernel) -> Iterator[Job]:
    """What boots nothing."""
    yield from lints.jobs(kernel)
    yield from builds.jobs(kernel)
    yield from packages.jobs()
    yield from patches.on_host(kernel)
    yield from devicetree.jobs(kernel)
    yield from cargo.jobs("quick")


def on_kernel(kernel: Kernel) -> Iterator[Job]:
    """What boots `kernel`."""
    if not kernel.has_simulator:
        yield from boards.jobs(kernel, boards.MATRIX_ONLY)
        return
    if kernel.arch == "x86":
        yield from kunit.jobs(kernel)
        yield from guest.named(kernel, guest.ON_A_PC)
        return
    yield from stack.jobs(kernel)
    yield from kunit.jobs(kernel)
    yield from guest.jobs(kernel, "quick")
    yield from kernel_trees.jobs(kernel, "quick")
    yield from boards.jobs(kernel, boards.QUICK)
    yield from runner.jobs(kernel)


def matrix() -> Iterator[Job]:
    for kernel in MATRIX:
        yield from on_kernel(kernel)
        if kernel.flavour == "plain":
            yield from boards.jobs(kernel, boards.MATRIX_ONLY)
        else:
            yield from _long_only(kernel)
    yield from kunit.jobs(RISCV)
    yield from (job for job in guest.jobs(RISCV, "quick") if re.search(SAMPLE, job.name))
    yield from boards.jobs(RISCV, boards.MATRIX_ONLY)
    yield from on_kernel(CONTRARY)
    yield from kunit.jobs(UNPATCHED)
    yield from (job for job in guest.jobs(UNPATCHED, "quick") if re.search(REMOVALS, job.name))


def _long_only(kernel: Kernel) -> Iterator[Job]:
    """The guest tests that have no quick share, each on the first of its boards."""
    seen = {job.name.split("@")[0] for job in guest.jobs(kernel, "quick")}
    for job in guest.jobs(kernel, "long"):
        test = job.name.split("@")[0]
        if test not in seen:
            seen.add(test)
            yield job


def long_share(kernel: Kernel) -> Iterator[Job]:
    yield from cargo.jobs("long")
    yield from guest.jobs(kernel, "long")
    yield from kernel_trees.jobs(kernel, "long")
    yield from patches.jobs(kernel)
    yield from repeats.jobs(kernel)
