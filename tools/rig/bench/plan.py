# SPDX-License-Identifier: GPL-2.0
"""Which case runs on which chip, under which condition, and which runs share a boot."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from . import cases, chips, conditions, samples
from .chips import Chip
from .conditions import COSTLY, FREE, HEADLINE, LOW_RESOLUTION, Condition, Machine
from .results import Results
from .rows import Row


@dataclass(frozen=True)
class Run:
    """Its workload is the script with the name of its case."""

    case: Callable[[Results], Iterator[Row]]
    chip: Chip
    condition: Condition

    @property
    def workload(self) -> str:
        return self.case.__name__.replace("_", "-")

    @property
    def name(self) -> str:
        return f"{self.condition.name}/{self.chip.label}/{self.workload}"


@dataclass(frozen=True)
class Boot:
    workload: str
    machine: Machine
    runs: Sequence[Run]

    @property
    def name(self) -> str:
        names = dict.fromkeys(run.condition.name for run in self.runs)
        return f"{self.workload} under {', '.join(names)}"

    def rows(self) -> dict[Run, list[Row]]:
        rounds = [(run.condition, run.chip.label) for run in self.runs]
        found = samples.collect(self.workload, self.machine, rounds)
        return {
            run: list(run.case(Results(run.chip, run.condition, found[run.condition.name])))
            for run in self.runs
        }


def boots(chosen: Iterable[Run]) -> list[Boot]:
    """One for each workload and machine, which saves booting and preparing the chip again."""
    groups: dict[tuple[str, Machine], list[Run]] = {}
    for run in chosen:
        groups.setdefault((run.workload, run.condition.machine), []).append(run)
    return [Boot(workload, machine, group) for (workload, machine), group in groups.items()]


def runs() -> Iterator[Run]:
    """In the order of the tables. The parts of one datasheet differ only in size: one is run."""
    for condition in conditions.MAIN:
        if condition != FREE:
            yield Run(cases.nand_tools, chips.NAND, condition)
            for case in (cases.boot, cases.ubifs):
                yield Run(case, chips.PARTITIONED_NAND, condition)
            yield Run(cases.jffs2, chips.FM25Q16_64K, condition)
            yield Run(cases.flashcp, chips.TH25D, condition)
        for case in (cases.nand_pages, cases.nand_small_reads):
            yield Run(case, chips.NAND, condition)
        for chip in (chips.FM25Q16, chips.TH25D):
            yield Run(cases.nor_pages, chip, condition)
        if condition in (HEADLINE, COSTLY):
            yield Run(cases.nor_pages, chips.FT25H04, condition)
        # Mainline spins while it waits, which is slow to emulate. The TH25D's erase is the
        # shortest, and so the one in which a driver's overhead shows most.
        yield Run(cases.nor_erase, chips.TH25D, condition)
        if condition == HEADLINE:
            yield Run(cases.nor_erase, chips.FM25Q16, condition)
            yield Run(cases.nor_suspend, chips.FM25Q16, condition)
        if condition in (HEADLINE, COSTLY, LOW_RESOLUTION):
            yield Run(cases.nor_suspend, chips.TH25D, condition)
        for chip in (chips.NEXFLASH, chips.REMAPPED_NEXFLASH):
            yield Run(cases.nexflash, chip, condition)
    yield Run(cases.nexflash, chips.TAGGED_NEXFLASH, HEADLINE)

    for condition in conditions.VARIATIONS:
        yield Run(cases.nand_pages, chips.NAND, condition)
        yield Run(cases.nor_pages, chips.TH25D, condition)
        yield Run(cases.nexflash, chips.REMAPPED_NEXFLASH, condition)
    yield Run(cases.nor_pages, chips.FM25Q16, conditions.SILICON)

    for condition in conditions.ENGINES:
        yield Run(cases.nand_tools, chips.NAND, condition)
        yield Run(cases.nand_engine, chips.NAND, condition)
    for chip in (chips.NAND, chips.FM25Q16, chips.TH25D, chips.REMAPPED_NEXFLASH):
        yield Run(cases.tool, chip, conditions.TOOL)

    yield Run(cases.nand_sizes, chips.NAND, conditions.SIZES)
    yield Run(cases.heap, chips.NAND, conditions.HEAP)
    yield Run(cases.allocations, chips.NAND, conditions.ALLOCATIONS)
