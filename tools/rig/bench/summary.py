# SPDX-License-Identifier: GPL-2.0
"""The manual's tables: the main cases under each of the main conditions, and the tool."""

from collections.abc import Iterable, Mapping, Sequence

from . import table
from .chips import FM25Q16, NAND, NEXFLASH, PARTITIONED_NAND, REMAPPED_NEXFLASH, TH25D
from .conditions import COSTLY, FREE, HEADLINE, LOW_RESOLUTION, PI, TOOL
from .rows import Row

COLUMNS = {"0 µs": FREE, "10 µs": HEADLINE, "30 µs": COSTLY, "Pi": PI, "Low-res": LOW_RESOLUTION}
CASES = {
    NAND.label: (
        "Read",
        "Program",
        "Erase a block",
        "Random 64-byte read",
        "256-byte reads along a page",
        "UBI attach, whole chip",
    ),
    PARTITIONED_NAND.label: ("Probe and UBI attach, 64 MiB", "UBIFS mount and cold read"),
    FM25Q16.label: ("Read", "Program", "Program, no-verify", "Erase 64 KiB"),
    TH25D.label: (
        "Program",
        "Program, erased earlier",
        "Erase 64 KiB",
        "Erase 64 KiB, no-verify",
        "Erase the chip",
        "Erase the chip, no-verify",
        "Read during an erase",
    ),
    NEXFLASH.label: ("Read", "Erase and write"),
    REMAPPED_NEXFLASH.label: ("Erase and write", "Erase and write, no-verify"),
}


def shown(rows: Iterable[Row]) -> list[Row]:
    """Those of one condition's `rows` that the manual shows, in its order."""
    by_name = {(row.chip, row.case): row for row in rows}
    wanted = [(chip, case) for chip, cases in CASES.items() for case in cases]
    return [by_name[name] for name in wanted if name in by_name]


def render(sections: Mapping[str, Sequence[Row]]) -> str:
    headings = ["Chip", "Case", "spiflash", "Mainline", "Transfers", *COLUMNS]
    lines = [
        [
            row.chip.removesuffix("-part").upper(),
            row.case,
            *table.figures(row),
            *(_standing(row, sections[condition.title]) for condition in COLUMNS.values()),
        ]
        for row in shown(sections[HEADLINE.title])
    ]
    main = table.markdown(headings, lines, right_aligned=range(2, len(headings)))
    return f"{main}\n\n{_of_tool(sections[TOOL.title])}\n"


def _of_tool(rows: Sequence[Row]) -> str:
    """A line for each chip, with the tool's speed and its ratio to the module's."""
    headings = ["spiflash-tool on the Pi", *dict.fromkeys(row.case for row in rows)]
    cells: dict[str, list[str]] = {}
    for row in rows:
        cell = f"{row.unit.show(row.ours)}, {_standing(row, rows)}"
        cells.setdefault(row.chip.upper(), []).append(cell)
    lines = [[chip, *found] for chip, found in cells.items()]
    return table.markdown(headings, lines, right_aligned=range(1, len(headings)))


def _standing(headline: Row, rows: Sequence[Row]) -> str:
    """How the case of `headline` does among `rows`. A miss is in bold, with its target."""
    row = next(
        (row for row in rows if (row.chip, row.case) == (headline.chip, headline.case)), None
    )
    if row is None:
        return ""
    for demand in row.demands():
        if not demand.is_met:
            return f"**{demand.reached}** ({demand.wanted.removesuffix(' ×')})"
    if row.ratio:
        return f"{row.ratio:.{2 if row.ratio < 10 else 0}f}"
    return f"{row.share * 100:.0f} %" if row.share else row.unit.show(row.ours)
