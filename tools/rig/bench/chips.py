# SPDX-License-Identifier: GPL-2.0
"""The physical limits, from the datasheets: busy time plus the data's clocks on the wire."""

from dataclasses import dataclass

KIB = 1024
NS_PER_US = 1000
US_PER_MS = 1000
# The simulator's `timing quick`, as a share of the typical time.
QUICK = 0.6


@dataclass(frozen=True)
class Step:
    """The most that a chip does in one command."""

    size: int
    typical_us: float = 0
    max_us: float = 0
    wire_bytes: int = 0


@dataclass(frozen=True)
class Chip:
    label: str
    mhz: int
    lanes: int
    read: Step
    program: Step
    erase: Step
    program_erased: Step | None = None
    best_opcodes: tuple[str, ...] = ()
    """What mainline has to read and to program with, for the comparison to be fair."""

    def limit_ns(self, step: Step, size: int, timing: str) -> float:
        """The least time for `size` bytes."""
        busy_us = {"typical": step.typical_us, "max": step.max_us, "quick": step.typical_us * QUICK}
        wire_us = step.wire_bytes * 8 / self.lanes / self.mhz
        return size / step.size * (busy_us[timing] + wire_us) * NS_PER_US


STREAMING = Step(size=1, wire_bytes=1)


def _nor_page(typical_us: int, max_us: int) -> Step:
    return Step(256, typical_us, max_us, wire_bytes=256)


def _nor_block(typical_ms: int, max_ms: int) -> Step:
    return Step(64 * KIB, typical_ms * US_PER_MS, max_ms * US_PER_MS)


def _ft25h(label: str) -> Chip:
    return Chip(
        label,
        mhz=120,
        lanes=1,
        read=STREAMING,
        program=_nor_page(1500, 5000),
        erase=_nor_block(800, 1500),
        best_opcodes=("0b", "02"),
    )


def _nexflash(label: str) -> Chip:
    return Chip(
        label,
        mhz=16,
        lanes=1,
        read=STREAMING,
        program=Step(264, typical_us=5000, max_us=10_000, wire_bytes=264),
        erase=Step(32 * 264, typical_us=2000, max_us=4000),
        program_erased=Step(264, typical_us=3000, max_us=6000, wire_bytes=264),
    )


NAND = Chip(
    "fm25ls02bi3",
    mhz=80,
    lanes=4,
    read=Step(2048, typical_us=85, max_us=85, wire_bytes=2048),
    program=Step(2048, typical_us=400, max_us=1000, wire_bytes=2048 + 128),
    erase=Step(128 * KIB, typical_us=4000, max_us=10_000),
    best_opcodes=("6b", "34"),
)
# SFDP's basic table names no wide program, so spi-nor uses 02h on every part.
FM25Q16 = Chip(
    "fm25q16",
    mhz=85,
    lanes=4,
    read=STREAMING,
    program=_nor_page(1500, 5000),
    erase=_nor_block(300, 1500),
    best_opcodes=("eb", "02"),
)
TH25D = Chip(
    "th25d-40la",
    mhz=85,
    lanes=2,
    read=STREAMING,
    program=_nor_page(1300, 1600),
    erase=_nor_block(10, 12),
    best_opcodes=("bb", "02"),
)
FT25H04, FT25H02 = _ft25h("ft25h04"), _ft25h("ft25h02")
NORS = (FM25Q16, FT25H04, FT25H02, TH25D)
NEXFLASHES = (_nexflash("nx25f011b"), _nexflash("nx25f021b"), _nexflash("nx25f041b"))
ALL = (NAND, *NORS, *NEXFLASHES)
