# SPDX-License-Identifier: GPL-2.0
"""What each case must reach, under each condition."""

from collections.abc import Mapping

from .chips import KIB
from .conditions import (
    COSTLY,
    ENGINES,
    FREE,
    HEADLINE,
    LOW_RESOLUTION,
    PI,
    QPIC,
    SIZES,
    VARIATIONS,
    Condition,
)
from .rows import NO_TARGET, Target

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
NAND_READ = {**_ratios(1, 0.95, 0.95, free_share=0.90), SIZES: Target(share=0.90)}
NAND_PROGRAM = {**_ratios(0.99, 0.99, 0.99, free_share=0.95), SIZES: Target(share=0.95)}
NAND_ERASE = {FREE: Target(share=0.95), SIZES: Target(share=0.95)}
ENGINE_PROGRAM = dict.fromkeys(ENGINES, Target(ratio=0.98))
# Qualcomm's hardware polls by itself. Elsewhere a page costs a second status read.
ENGINE_READ = {**dict.fromkeys(ENGINES, Target(ratio=0.91)), QPIC: Target(ratio=0.98)}
RANDOM_READ = _ratios(1.5, 1.2, 1)
READ_ALONG = _ratios(5, 5, 5)
UBI_ATTACH = LEVEL
UBIFS_COLD_READ = _ratios(1.3, 1, 1)
NOR_READ = _ratios(0.97, 0.97, 0.97, free_share=0.92)
NOR_PROGRAM = {**_ratios(0.95, 0.95, 0.95, free_share=0.96), PI: Target(ratio=0.93)}
NOR_UNVERIFIED = {**_ratios(0.99, 0.99, 0.99), PI: Target(ratio=0.99)}
IDLE_CPU = _at_every_cost(Target(below=0.10))
ERASE_POLLS = _at_every_cost(Target(at_most=50))
READ_IN_ERASE = _at_every_cost(Target(below=500_000))
ERASE_DELAY = _at_every_cost(Target(at_most=0.25))
NEXFLASH = _at_every_cost(Target(share=0.90))

SPEED_WITHOUT_TIMERS = Target(ratio=0.9)
"""For every speed that mainline has a figure for."""

TOOL = Target(ratio=0.9)
"""Against the module."""

HEAP = Target(below=16 * KIB)
ALLOCATIONS = Target(at_most=0)
FULL_MODULE = Target(ratio=1)
NAND_MODULE = Target(below=60 * KIB)


def choose(targets: Targets, condition: Condition, *, is_compared_speed: bool) -> Target:
    if condition == LOW_RESOLUTION and is_compared_speed:
        return SPEED_WITHOUT_TIMERS
    return targets.get(HEADLINE if condition in VARIATIONS else condition, NO_TARGET)
