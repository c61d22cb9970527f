# SPDX-License-Identifier: GPL-2.0
"""Runs one of the scripts in workloads/ in a guest of its own, and collects its figures."""

from dataclasses import dataclass
from pathlib import Path

from .. import vm
from ..kernel import Kernel
from .chips import Chip

BOARDS = Path(__file__).parent / "boards"
WORKLOADS = Path(__file__).parent / "workloads"
# Mainline's spi-nor spins through a ten-second erase without a word.
TIMEOUT = 1200

Sample = dict[str, int]
"""What a benchmark program printed, and the growth of the simulator's counters."""


@dataclass(frozen=True)
class Condition:
    name: str
    title: str
    timing: str = "typical"
    board: str = "bench"


TYPICAL = Condition("typical", "Typical busy times")
OTHER_CONDITIONS = (
    Condition("max", "Longest busy times", timing="max"),
    Condition("quick", "60 % of the typical busy times", timing="quick"),
    Condition("polling", "A controller that polls by itself", board="bench-polling"),
)


@dataclass(frozen=True)
class Samples:
    """Each driver's samples, by chip label and name."""

    ours: dict[tuple[str, str], Sample]
    mainline: dict[tuple[str, str], Sample]


def collect(
    workload: str, chip: Chip, condition: Condition, kernel: Kernel, kernel_arguments: str
) -> Samples:
    guest = vm.Guest(
        kernel=kernel,
        board=BOARDS / f"{condition.board}.dts",
        timeout=TIMEOUT,
        autoload=False,
        kernel_arguments=kernel_arguments,
        files={"/workload": (WORKLOADS / f"{workload}.sh").read_bytes()},
    )
    script = (
        f"flashsim {chip.label} timing {condition.timing} &&"
        f" CHIP={chip.label} CONDITION={condition.name} /workload"
    )
    return _parse(vm.run(guest, script).check())


def _parse(output: str) -> Samples:
    samples = Samples({}, {})
    sides = {"ours": samples.ours, "mainline": samples.mainline}
    for line in output.splitlines():
        match line.split():
            case ["sample", label, side, name, *words]:
                figures = (word.split("=") for word in words)
                sides[side][label, name] = {figure: int(value) for figure, value in figures}
    return samples
