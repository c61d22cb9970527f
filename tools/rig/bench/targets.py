# SPDX-License-Identifier: GPL-2.0
"""What each case must reach, under each condition.

Where that is less than mainline's speed, Documentation/performance.md has the arithmetic.
"""

from collections.abc import Mapping

from .chips import KIB
from .conditions import COSTLY, ENGINES, FREE, HEADLINE, PI, SILICON, SIZES, Condition
from .rows import Target

Targets = Mapping[Condition, Target]


def _at_every_cost(target: Target) -> Targets:
    return {FREE: target, HEADLINE: target, COSTLY: target}


def _ratios(
    free: float, headline: float, costly: float, free_share: float | None = None
) -> Targets:
    """The physical limit knows nothing of a transfer's cost, so only free ones can come near it."""
    return {
        FREE: Target(share=free_share, ratio=free),
        HEADLINE: Target(ratio=headline),
        COSTLY: Target(ratio=costly),
    }


NONE: Targets = {}
LEVEL = _ratios(1, 1, 1)
NANDDUMP = {**dict.fromkeys(ENGINES, Target(ratio=0.98)), **LEVEL}
NAND_WRITES = {**dict.fromkeys(ENGINES, Target(ratio=0.98)), **_ratios(0.99, 0.98, 0.94)}
JFFS2_APPENDS = {HEADLINE: Target(ratio=0.94), COSTLY: Target(ratio=0.88)}
FLASHCP = _ratios(0.95, 0.95, 0.95)
PROBE_TRANSFERS = {HEADLINE: Target(at_most=7), COSTLY: Target(at_most=7)}

NAND_READ = {**_ratios(1, 0.99, 1, free_share=0.90), SIZES: Target(share=0.90)}
NAND_PROGRAM = {**NAND_WRITES, SIZES: Target(share=0.95)}
NAND_ERASE = {FREE: Target(share=0.95), SIZES: Target(share=0.95)}
ENGINE_READ = dict.fromkeys(ENGINES, Target(ratio=0.98))
RANDOM_READ = _ratios(1.5, 1.2, 1)
READ_ALONG = _ratios(5, 5, 5)

NOR_READ = _ratios(0.97, 0.97, 0.97, free_share=0.92)
NOR_PROGRAM = {
    **_ratios(0.95, 0.95, 0.95, free_share=0.96),
    PI: Target(ratio=0.93),
    SILICON: Target(ratio=0.95),
}
NOR_PROGRAM_UNKNOWN = {**_ratios(0.95, 0.95, 0.94), PI: Target(ratio=0.88)}
NOR_UNVERIFIED = {**_ratios(0.99, 0.99, 0.99), PI: Target(ratio=0.99)}
NOR_UNVERIFIED_ERASE = {**_ratios(0.97, 0.97, 0.97), PI: Target(ratio=0.97)}
IDLE_CPU = _at_every_cost(Target(below=0.10))
ERASE_POLLS = _at_every_cost(Target(at_most=50))
READ_IN_ERASE = {HEADLINE: Target(below=500_000)}
ERASE_DELAY = _at_every_cost(Target(at_most=0.25))

NEXFLASH = _at_every_cost(Target(share=0.90))
NEXFLASH_REMAPPED = _at_every_cost(Target(share=0.85))
NEXFLASH_RAW = _at_every_cost(Target(share=0.55))

TOOL = Target(ratio=0.9)
"""Against the module."""

HEAP = Target(below=16 * KIB)
ALLOCATIONS = Target(at_most=0)
FULL_MODULE = Target(at_most=165 * KIB)
NAND_MODULE = Target(at_most=90 * KIB)
