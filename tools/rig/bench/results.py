# SPDX-License-Identifier: GPL-2.0
"""Makes rows of one run's samples."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..host import RigError
from . import targets
from .chips import Chip, Step
from .conditions import PI, Condition
from .rows import NANOSECONDS, NO_TARGET, RATE, SHARE, Cpu, Row, Transfers, Unit
from .samples import Sample, Samples
from .targets import Targets

NS_PER_SECOND = 1e9


def time_per_request(sample: Sample) -> float:
    return sample["ns"] / sample["requests"]


def cpu_share(sample: Sample) -> float:
    return sample["busy_ns"] / sample["ns"]


def _rate(sample: Sample) -> float:
    return sample["bytes"] / sample["ns"] * NS_PER_SECOND


@dataclass(frozen=True)
class Results:
    rated_chip: Chip
    condition: Condition
    samples: Samples
    side: str = "ours"

    @property
    def chip(self) -> Chip:
        """As this condition's board has it wired."""
        return self.rated_chip.on_pi() if self.condition == PI else self.rated_chip

    @property
    def unverified(self) -> "Results":
        """Those of the chip's twin, which has `spiflash,no-verify`."""
        return replace(self, side="unverified")

    def ours(self, name: str) -> Sample:
        return self.samples[self.chip.label, self.side, name]

    def mainline(self, name: str) -> Sample | None:
        return self.samples.get((self.chip.label, "mainline", name))

    def compare_with(self, name: str, mainline_name: str) -> None:
        """Lets another of mainline's samples stand for `name`, which is the same work to it."""
        label = self.chip.label
        self.samples[label, "mainline", name] = self.samples[label, "mainline", mainline_name]

    def add_up(self, total: str, *steps: str) -> None:
        """Makes one sample of several that follow each other, and work on the same bytes."""
        for side in (self.side, "mainline"):
            if (self.chip.label, side, steps[0]) in self.samples:
                parts = [self.samples[self.chip.label, side, name] for name in steps]
                figures = ("ns", "busy_ns", "transfers")
                sums = {figure: sum(part[figure] for part in parts) for figure in figures}
                self.samples[self.chip.label, side, total] = parts[-1] | sums

    def row(
        self, case: str, name: str, unit: Unit, figure: Callable[[Sample], float], aims: Targets
    ) -> Row:
        theirs = self.mainline(name)
        is_speed = unit in (RATE, NANOSECONDS)
        cpu = Cpu(cpu_share(self.ours(name)), cpu_share(theirs) if theirs else None)
        return Row(
            case if self.side == "ours" else f"{case}, no-verify",
            self.chip.label,
            unit,
            figure(self.ours(name)),
            figure(theirs) if theirs else None,
            target=aims.get(self.condition, NO_TARGET),
            cpu=cpu if is_speed else None,
        )

    def transfers(self, name: str, per: str, count: float) -> Transfers:
        """How many each driver made for one `per`, of which the sample has `count`."""
        theirs = self.mainline(name)
        mainline = theirs["transfers"] / count if theirs else None
        return Transfers(per, self.ours(name)["transfers"] / count, mainline)

    def least_ns(self, step: Step, size: int) -> float | None:
        return self.chip.limit_ns(step, size, self.condition.timing)

    def rate(self, case: str, name: str, step: Step, aims: Targets) -> Row:
        least_ns = self.least_ns(step, 1)
        return replace(
            self.row(case, name, RATE, _rate, aims),
            limit=least_ns and NS_PER_SECOND / least_ns,
            transfers=self.transfers(name, "page", self.ours(name)["bytes"] / self.chip.page_size),
        )

    def time(self, case: str, name: str, step: Step, aims: Targets) -> Row:
        """The time that one request takes."""
        sample = self.ours(name)
        return replace(
            self.row(case, name, NANOSECONDS, time_per_request, aims),
            limit=self.least_ns(step, sample["bytes"] // sample["requests"]),
            transfers=self.transfers(name, "request", sample["requests"]),
        )

    def total_time(self, case: str, name: str, aims: Targets) -> Row:
        return self.row(case, name, NANOSECONDS, lambda sample: sample["ns"], aims)

    def cpu(self, case: str, name: str) -> Row:
        return self.row(case, name, SHARE, cpu_share, targets.IDLE_CPU)

    def require_of_mainline(self, name: str, *opcodes: str) -> None:
        """The comparison is fair only if mainline used its quickest command."""
        if not any((self.mainline(name) or {}).get(f"opcode_{opcode}") for opcode in opcodes):
            wanted = " or ".join(f"{opcode}h" for opcode in opcodes)
            raise RigError(f"mainline's {name} of the {self.chip.label} does not use {wanted}")

    def require_best_modes(self) -> None:
        for name, opcode in zip(("read", "program"), self.chip.best_opcodes, strict=True):
            self.require_of_mainline(name, opcode)
