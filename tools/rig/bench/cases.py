# SPDX-License-Identifier: GPL-2.0
"""What is measured and what it must reach. Each case turns one workload's samples into rows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ..host import RigError
from . import chips
from .chips import KIB, Chip, Step
from .rows import BYTES, COUNT, NANOSECONDS, NO_TARGET, RATE, SHARE, Row, Target, Unit
from .samples import Condition, Sample, Samples

NS_PER_SECOND = 1e9
NOR_RATIO = 0.97
IDLE_CPU = Target(below=0.10)
# /dev/mtdN allocates one buffer for each request, whatever the driver.
MTDCHAR_ALLOCATIONS = 1


def _time_per_request(sample: Sample) -> float:
    return sample["ns"] / sample["requests"]


def _rate(sample: Sample) -> float:
    return sample["bytes"] / sample["ns"] * NS_PER_SECOND


@dataclass(frozen=True)
class Results:
    """One workload's samples, and the ways to make rows of them."""

    chip: Chip
    condition: Condition
    samples: Samples

    def ours(self, name: str) -> Sample:
        return self.samples.ours[self.chip.label, name]

    def mainline(self, name: str) -> Sample | None:
        return self.samples.mainline.get((self.chip.label, name))

    def row(
        self, case: str, name: str, unit: Unit, figure: Callable[[Sample], float], target: Target
    ) -> Row:
        theirs = self.mainline(name)
        mainline = figure(theirs) if theirs else None
        return Row(case, self.chip.label, unit, figure(self.ours(name)), mainline, target=target)

    def least_ns(self, step: Step, size: int) -> float:
        return self.chip.limit_ns(step, size, self.condition.timing)

    def rate(self, case: str, name: str, step: Step, target: Target) -> Row:
        limit = NS_PER_SECOND / self.least_ns(step, 1)
        return replace(self.row(case, name, RATE, _rate, target), limit=limit)

    def time(self, case: str, name: str, step: Step, target: Target) -> Row:
        """The time that one request takes."""
        sample = self.ours(name)
        limit = self.least_ns(step, sample["bytes"] // sample["requests"])
        return replace(self.row(case, name, NANOSECONDS, _time_per_request, target), limit=limit)

    def total_time(self, case: str, name: str, target: Target) -> Row:
        return self.row(case, name, NANOSECONDS, lambda sample: sample["ns"], target)

    def cpu(self, case: str, name: str, target: Target) -> Row:
        return self.row(case, name, SHARE, lambda sample: sample["busy_ns"] / sample["ns"], target)

    def require_best_modes(self) -> None:
        for name, opcode in zip(("read", "program"), self.chip.best_opcodes, strict=True):
            if not (self.mainline(name) or {}).get(f"opcode_{opcode}"):
                raise RigError(f"mainline does not {name} the {self.chip.label} with {opcode}h")


def nand(results: Results) -> Iterator[Row]:
    chip = results.chip
    results.require_best_modes()
    yield results.rate("Read", "read", chip.read, Target(share=0.90, ratio=1))
    yield results.rate("Program", "program", chip.program, Target(share=0.95, ratio=1))
    yield results.time("Erase a block", "erase", chip.erase, Target(share=0.95, ratio=1))
    yield results.time("Erase a block, first since the probe", "first-erase", chip.erase, NO_TARGET)


def nand_small_reads(results: Results) -> Iterator[Row]:
    page = results.chip.read
    scattered = replace(page, size=64, wire_bytes=64)
    yield results.time("Random 64-byte read", "random-read", scattered, Target(ratio=1.4))
    yield results.rate("256-byte reads along a page", "read-along", page, Target(ratio=4))


def nand_sizes(results: Results) -> Iterator[Row]:
    chip = results.chip
    steps = {
        "read": (chip.read, 0.90),
        "program": (chip.program, 0.95),
        "erase": (chip.erase, 0.95),
    }
    for command, (step, share) in steps.items():
        for mib in (1, 10, 100):
            name = f"{command}-{mib}"
            row = results.total_time(f"{command.capitalize()} {mib} MiB", name, Target(share=share))
            yield replace(row, limit=results.least_ns(step, results.ours(name)["bytes"]))


def ubi(results: Results) -> Iterator[Row]:
    yield results.total_time("UBI attach, 256 MiB", "attach", Target(ratio=1.2))
    target = Target(ratio=1.3)
    mount = results.total_time("UBIFS mount", "mount", target)
    files = results.total_time("Cold read of 1000 small files", "read-files", target)
    yield from (mount, files)
    if mount.mainline and files.mainline:
        ours, mainline = mount.ours + files.ours, mount.mainline + files.mainline
        yield replace(mount, case="Mount and cold read together", ours=ours, mainline=mainline)


def nor(results: Results) -> Iterator[Row]:
    chip = results.chip
    results.require_best_modes()
    yield results.rate("Read", "read", chip.read, Target(share=0.92, ratio=NOR_RATIO))
    yield results.rate("Program", "program", chip.program, Target(share=0.96, ratio=NOR_RATIO))
    yield results.time("Erase 64 KiB", "erase", chip.erase, NO_TARGET)
    yield results.cpu("CPU busy while programming", "program", IDLE_CPU)
    yield results.cpu("CPU busy while erasing", "erase", IDLE_CPU)
    yield results.row(
        "Status polls a block erase",
        "erase",
        COUNT,
        lambda sample: sample["status_polls"] / sample["erases"],
        Target(at_most=50),
    )


def nor_long_erase(results: Results) -> Iterator[Row]:
    case = f"Erase {results.ours('long-erase')['bytes'] // KIB} KiB in one request"
    target = Target(ratio=2 if results.chip == chips.FM25Q16 else 10)
    yield results.time(case, "long-erase", results.chip.erase, target)


def nor_suspend(results: Results) -> Iterator[Row]:
    yield results.row(
        "256-byte read in an erase, 99th percentile",
        "erase-paced-reads",
        NANOSECONDS,
        lambda sample: sample["p99_ns"],
        Target(below=500_000),
    )
    alone = _time_per_request(results.ours("erase-alone"))
    # Under constant reads the erase has only to finish, without which there is no sample.
    for case, name, target in (
        ("Erase delayed by a read a millisecond", "erase-paced-reads", Target(at_most=0.25)),
        ("Erase delayed by constant reads", "erase-constant-reads", NO_TARGET),
    ):
        delay = _time_per_request(results.ours(name)) / alone - 1
        yield Row(case, results.chip.label, SHARE, delay, target=target)


def nexflash(results: Results) -> Iterator[Row]:
    chip, target = results.chip, Target(share=0.90)
    yield results.rate("Read", "read", chip.read, target)
    yield results.rate("Program", "program", chip.program, target)
    if chip.program_erased:
        yield results.rate("Program, pre-erased", "program-erased", chip.program_erased, target)
    yield results.time("Erase 32 sectors", "erase", chip.erase, NO_TARGET)


def heap(results: Results) -> Iterator[Row]:
    for chip in chips.ALL:
        row = replace(results, chip=chip).row(
            "Heap", "heap", BYTES, lambda sample: sample["bytes"], Target(below=16 * KIB)
        )
        if row.ours <= 0:
            raise RigError(f"the kernel traced no allocation for the {chip.label}")
        yield row


def allocations(results: Results) -> Iterator[Row]:
    for request in ("read", "write", "erase"):
        counts = [sample[request] for sample in results.samples.ours.values()]
        if min(counts) < MTDCHAR_ALLOCATIONS:
            raise RigError(f"the kernel did not count the allocations of a {request}")
        most = max(counts) - MTDCHAR_ALLOCATIONS
        yield Row(f"Allocations in one {request}", "all", COUNT, most, target=Target(at_most=0))
