# SPDX-License-Identifier: GPL-2.0
"""The buses, kernels and busy times that the drivers are compared under."""

from dataclasses import dataclass, field

from ..kernel import Kernel


@dataclass(frozen=True)
class Machine:
    """What cannot change without another boot."""

    board: str = "bench"
    kernel: Kernel = field(default_factory=Kernel)
    kernel_arguments: str = ""


@dataclass(frozen=True)
class Condition:
    name: str
    title: str
    transfer_cost_us: int = 10
    timing: str = "typical"
    machine: Machine = field(default_factory=Machine)


HEADLINE = Condition("10us", "Transfers that cost 10 µs")
FREE = Condition("0us", "Transfers that cost nothing", transfer_cost_us=0)
COSTLY = Condition("30us", "Transfers that cost 30 µs", transfer_cost_us=30)
PI = Condition("pi", "A board like the Raspberry Pi", machine=Machine("bench-pi"))
LOW_RESOLUTION = Condition(
    "lowres", "No high-resolution timers", machine=Machine(kernel_arguments="highres=off")
)
MAIN = (HEADLINE, FREE, COSTLY, PI, LOW_RESOLUTION)
"""Those that the manual shows."""

VARIATIONS = (
    Condition("max", "Longest busy times", timing="max"),
    Condition("quick", "60 % of the typical busy times", timing="quick"),
    Condition("polling", "A controller that polls by itself", machine=Machine("bench-polling")),
)
"""Of the headline condition."""
SILICON = Condition("silicon", "A NOR's busy times as measured on silicon", timing="silicon")

ENGINES = (
    Condition("bch", "Software BCH", machine=Machine("bench-bch")),
    Condition("hamming", "Software Hamming", machine=Machine("bench-hamming")),
    Condition("qpic", "Qualcomm's ECC engine", machine=Machine("like-qpic")),
    Condition("mtk-snfi", "MediaTek's ECC engine", machine=Machine("like-mtk-snfi")),
)
"""The NAND on each ECC engine of the host."""
TOOL = Condition(
    "pi", "spiflash-tool beside the module, on a board like the Raspberry Pi", machine=PI.machine
)

SIZES = Condition("sizes", "Time against size, with transfers that cost nothing", 0)
HEAP = Condition("memory", "Memory", 0, machine=Machine("quad", Kernel(), "slub_debug=U,kmalloc-*"))
# kmemleak would add an allocation of its own to each.
ALLOCATIONS = Condition(
    "memory", "Memory", 0, machine=Machine("quad", Kernel(flavour="debug"), "kmemleak=off")
)
