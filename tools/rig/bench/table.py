# SPDX-License-Identifier: GPL-2.0
"""The results as Markdown, with columns that line up in a terminal too."""

from collections.abc import Container, Mapping, Sequence

from .conditions import TOOL
from .rows import SHARE, Row

HEADINGS = (
    "Case",
    "Chip",
    "spiflash",
    "Mainline",
    "CPU",
    "Transfers",
    "Ratio",
    "Of limit",
    "Target",
    "Result",
)
TOOL_HEADINGS = (*HEADINGS[:2], "The tool", "The module", *HEADINGS[4:])
FIGURE_COLUMNS = range(2, 8)


def render(sections: Mapping[str, Sequence[Row]]) -> str:
    rows = [row for section in sections.values() for row in section]
    judged = sum(bool(row.demands()) for row in rows)
    missed = sum(row.missed for row in rows)
    tables = [f"### {title}\n\n{_table(title, section)}\n" for title, section in sections.items()]
    return "\n".join([*tables, f"{judged - missed} targets met, {missed} missed.\n"])


def _table(title: str, rows: Sequence[Row]) -> str:
    headings = TOOL_HEADINGS if title == TOOL.title else HEADINGS
    return markdown(headings, list(map(_cells, rows)), FIGURE_COLUMNS)


def _ratio(ratio: float) -> str:
    """Near 1, where a target is met or missed by a hair, with more digits."""
    decimals = 4 if abs(ratio - 1) < 0.002 else 3 if ratio < 2 else 1 if ratio < 100 else 0
    return f"{ratio:.{decimals}f} ×"


def figures(row: Row) -> list[str]:
    """Our figure and mainline's."""
    mainline = "" if row.mainline is None else row.unit.show(row.mainline)
    return [row.unit.show(row.ours), mainline]


def _cells(row: Row) -> list[str]:
    demands = row.demands()
    return [
        row.case,
        row.chip,
        *figures(row),
        str(row.cpu or ""),
        str(row.transfers or ""),
        "" if row.ratio is None else _ratio(row.ratio),
        "" if row.share is None else SHARE.show(row.share),
        ", ".join(demand.wanted for demand in demands),
        "MISSED" if row.missed else "met" if demands else "",
    ]


def markdown(
    headings: Sequence[str], rows: Sequence[Sequence[str]], right_aligned: Container[int]
) -> str:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    rule = [
        "-" * (width - 1) + (":" if column in right_aligned else "-")
        for column, width in enumerate(widths)
    ]

    def line(cells: Sequence[str]) -> str:
        padded = (
            cell.rjust(width) if column in right_aligned else cell.ljust(width)
            for column, (cell, width) in enumerate(zip(cells, widths, strict=True))
        )
        return f"| {' | '.join(padded)} |"

    return "\n".join(map(line, [headings, rule, *rows]))
