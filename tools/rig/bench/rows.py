# SPDX-License-Identifier: GPL-2.0
"""One line of the table: figures, what they must reach, and whether they do."""

import math
from collections.abc import Callable
from dataclasses import dataclass


def _three_digits(value: float) -> str:
    return f"{value:.0f}" if value >= 99.95 else f"{value:#.3g}"


def _scaled(value: float, units: tuple[str, ...]) -> str:
    """`value`, which is in the first of `units`, in whichever keeps it below a thousand."""
    for unit in units[:-1]:
        if value < 999.5:
            return f"{_three_digits(value)} {unit}"
        value /= 1000
    return f"{_three_digits(value)} {units[-1]}"


@dataclass(frozen=True)
class Unit:
    show: Callable[[float], str]
    more_is_better: bool = False


RATE = Unit(lambda rate: _scaled(rate, ("B/s", "kB/s", "MB/s")), more_is_better=True)
NANOSECONDS = Unit(lambda ns: _scaled(ns, ("ns", "µs", "ms", "s")))
SHARE = Unit(lambda share: f"{share * 100:.1f} %")
COUNT = Unit(lambda count: f"{round(count, 1):g}")
BYTES = Unit(lambda size: f"{size / 1024:.1f} KiB")


@dataclass(frozen=True)
class Target:
    share: float | None = None
    """The least share of the physical limit."""
    ratio: float | None = None
    """The least advantage over mainline."""
    below: float | None = None
    at_most: float | None = None


NO_TARGET = Target()


@dataclass(frozen=True)
class Transfers:
    """How many SPI operations each driver sends for one page, request, block or file."""

    per: str
    ours: float
    mainline: float | None

    def __str__(self) -> str:
        counts = [count for count in (self.ours, self.mainline) if count is not None]
        shown = (f"{count:.0f}" if count >= 10 else f"{round(count, 1):g}" for count in counts)
        return f"{' / '.join(shown)} a {self.per}"


@dataclass(frozen=True)
class Cpu:
    """The share of the time for which the CPU was busy, under each driver."""

    ours: float
    mainline: float | None

    def __str__(self) -> str:
        shares = (share for share in (self.ours, self.mainline) if share is not None)
        return f"{'/'.join(f'{share * 100:.0f}' for share in shares)} %"


@dataclass(frozen=True)
class Demand:
    wanted: str
    reached: str
    is_met: bool


@dataclass(frozen=True)
class Row:
    case: str
    chip: str
    unit: Unit
    ours: float
    mainline: float | None = None
    limit: float | None = None
    target: Target = NO_TARGET
    transfers: Transfers | None = None
    cpu: Cpu | None = None

    def _advantage(self, figure: float | None, other: float | None) -> float | None:
        if not figure or not other:
            return None
        return figure / other if self.unit.more_is_better else other / figure

    @property
    def ratio(self) -> float | None:
        """How many times better than mainline."""
        return self._advantage(self.ours, self.mainline)

    @property
    def share(self) -> float | None:
        return self._advantage(self.ours, self.limit)

    @property
    def mainline_share(self) -> float | None:
        return self._advantage(self.mainline, self.limit)

    @property
    def beats_physics(self) -> bool:
        return any(share and share > 1 for share in (self.share, self.mainline_share))

    def demands(self) -> list[Demand]:
        """Each part of the target. Figures round down, so that a near miss does not look met."""
        target, show = self.target, self.unit.show
        share, ratio, ours = self.share or 0, self.ratio or 0, show(self.ours)
        demands = []
        if target.share is not None:
            percent = f"{math.floor(share * 1000) / 10:.1f} %"
            demands.append(Demand(f"{target.share * 100:g} %", percent, share >= target.share))
        if target.ratio is not None:
            times = f"{math.floor(ratio * 1000) / 1000:.3f}"
            demands.append(Demand(f"{target.ratio:g} ×", times, ratio >= target.ratio))
        if target.below is not None:
            demands.append(Demand(f"< {show(target.below)}", ours, self.ours < target.below))
        if target.at_most is not None:
            demands.append(Demand(f"≤ {show(target.at_most)}", ours, self.ours <= target.at_most))
        return demands

    @property
    def missed(self) -> bool:
        return not all(demand.is_met for demand in self.demands())
