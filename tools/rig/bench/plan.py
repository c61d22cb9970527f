# SPDX-License-Identifier: GPL-2.0
"""Which case runs on which chip, under which condition."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from ..kernel import Kernel
from . import cases, chips, samples
from .chips import Chip
from .rows import Row
from .samples import OTHER_CONDITIONS, TYPICAL, Condition

SIZES = Condition("sizes", "Time against size")
MEMORY = Condition("memory", "Memory")


@dataclass(frozen=True)
class Run:
    """One boot. Its workload is the script with the name of its case."""

    case: Callable[[cases.Results], Iterator[Row]]
    chip: Chip
    condition: Condition
    kernel: Kernel = field(default_factory=Kernel)
    kernel_arguments: str = ""

    @property
    def workload(self) -> str:
        return self.case.__name__.replace("_", "-")

    @property
    def name(self) -> str:
        return f"{self.condition.name}/{self.chip.label}/{self.workload}"

    def rows(self) -> list[Row]:
        found = samples.collect(
            self.workload, self.chip, self.condition, self.kernel, self.kernel_arguments
        )
        return list(self.case(cases.Results(self.chip, self.condition, found)))


def runs() -> Iterator[Run]:
    """In the order of the table."""
    for case in (cases.nand, cases.nand_small_reads, cases.ubi):
        yield Run(case, chips.NAND, TYPICAL)
    for chip in chips.NORS:
        yield Run(cases.nor, chip, TYPICAL)
        if chip in (chips.FM25Q16, chips.TH25D):
            yield Run(cases.nor_long_erase, chip, TYPICAL)
            yield Run(cases.nor_suspend, chip, TYPICAL)
    for chip in chips.NEXFLASHES:
        yield Run(cases.nexflash, chip, TYPICAL)

    yield Run(cases.nand_sizes, chips.NAND, SIZES)
    yield Run(cases.heap, chips.NAND, MEMORY, kernel_arguments="slub_debug=U,kmalloc-*")
    # kmemleak would add an allocation of its own to each.
    yield Run(cases.allocations, chips.NAND, MEMORY, Kernel(flavour="debug"), "kmemleak=off")

    # The parts of one datasheet differ only in size, so one stands for all.
    for condition in OTHER_CONDITIONS:
        yield Run(cases.nand, chips.NAND, condition)
        yield Run(cases.nor, chips.FT25H04, condition)
        for chip in (chips.FM25Q16, chips.TH25D):
            yield Run(cases.nor, chip, condition)
            yield Run(cases.nor_suspend, chip, condition)
        yield Run(cases.nexflash, chips.NEXFLASHES[-1], condition)
