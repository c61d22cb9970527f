# SPDX-License-Identifier: GPL-2.0
"""The physical limits, from the datasheets: busy time plus the data's clocks on the wire."""

from dataclasses import dataclass, replace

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
    page_size: int
    read: Step
    program: Step
    erase: Step
    sector_erase: Step | None = None
    chip_erase: Step | None = None
    best_opcodes: tuple[str, ...] = ()
    """What mainline has to read and to program with, for the comparison to be fair."""
    pi_mhz: int = 25
    pi_opcodes: tuple[str, ...] = ("0b", "02")

    def on_pi(self) -> "Chip":
        """As boards/bench-pi.dts has it."""
        return replace(self, mhz=self.pi_mhz, lanes=1, best_opcodes=self.pi_opcodes)

    def limit_ns(self, step: Step, size: int, timing: str) -> float | None:
        """The least time for `size` bytes, unless the busy times vary."""
        if timing == "silicon":
            return None
        busy_us = {"typical": step.typical_us, "max": step.max_us, "quick": step.typical_us * QUICK}
        wire_us = step.wire_bytes * 8 / self.lanes / self.mhz
        return size / step.size * (busy_us[timing] + wire_us) * NS_PER_US


STREAMING = Step(size=1, wire_bytes=1)


def _nor_page(typical_us: int, max_us: int) -> Step:
    return Step(256, typical_us, max_us, wire_bytes=256)


def _nor_erase(kib: int, typical_ms: int, max_ms: int) -> Step:
    return Step(kib * KIB, typical_ms * US_PER_MS, max_ms * US_PER_MS)


NAND = Chip(
    "fm25ls02bi3",
    mhz=80,
    lanes=4,
    page_size=2048,
    read=Step(2048, typical_us=85, max_us=85, wire_bytes=2048),
    program=Step(2048, typical_us=400, max_us=1000, wire_bytes=2048),
    erase=Step(128 * KIB, typical_us=4000, max_us=10_000),
    best_opcodes=("6b", "34"),
    pi_opcodes=("0b", "84"),
)
PARTITIONED_NAND = replace(NAND, label="fm25ls02bi3-part")
# SFDP's basic table names no wide program, so spi-nor uses 02h on every part.
FM25Q16 = Chip(
    "fm25q16",
    mhz=85,
    lanes=4,
    page_size=256,
    read=STREAMING,
    program=_nor_page(1500, 5000),
    erase=_nor_erase(64, 300, 1500),
    sector_erase=_nor_erase(4, 40, 300),
    best_opcodes=("eb", "02"),
)
FM25Q16_64K = replace(FM25Q16, label="fm25q16-64k")
FT25H04 = Chip(
    "ft25h04",
    mhz=120,
    lanes=1,
    page_size=256,
    read=STREAMING,
    program=_nor_page(1500, 5000),
    erase=_nor_erase(64, 800, 1500),
    best_opcodes=("0b", "02"),
)
TH25D = Chip(
    "th25d-40la",
    mhz=85,
    lanes=2,
    page_size=256,
    read=STREAMING,
    program=_nor_page(1300, 1600),
    erase=_nor_erase(64, 10, 12),
    sector_erase=_nor_erase(4, 10, 12),
    chip_erase=_nor_erase(512, 10, 12),
    best_opcodes=("bb", "02"),
)


def _nexflash(label: str, data_bytes: int) -> Chip:
    """The quickest write is a block erase (tEO), then a write-only (tWO) of its 32 sectors."""
    sectors = 32
    return Chip(
        label,
        mhz=16,
        lanes=1,
        page_size=data_bytes,
        read=STREAMING,
        program=Step(
            sectors * data_bytes,
            typical_us=2000 + sectors * 3000,
            max_us=4000 + sectors * 6000,
            wire_bytes=sectors * data_bytes,
        ),
        erase=Step(sectors * data_bytes, typical_us=2000, max_us=4000),
        pi_mhz=10,
    )


NEXFLASH = _nexflash("nx25f041b", 264)
REMAPPED_NEXFLASH = _nexflash("nx25f041b-remapped", 256)
TAGGED_NEXFLASH = _nexflash("nx25f041b-tagged", 256)
