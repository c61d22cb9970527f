# SPDX-License-Identifier: GPL-2.0
"""The manual's tables: tools and jobs, bare requests, the host's ECC engines, and spiflash-tool."""

from collections.abc import Iterable, Mapping, Sequence

from . import table
from .chips import FM25Q16, FM25Q16_64K, NAND, NEXFLASH, PARTITIONED_NAND, REMAPPED_NEXFLASH, TH25D
from .conditions import COSTLY, ENGINES, HEADLINE, HEAP, LOW_RESOLUTION, PI, SILICON, TOOL
from .rows import Row

Sections = Mapping[str, Sequence[Row]]
Cases = Mapping[str, Sequence[str]]

COLUMNS = {"10 µs": HEADLINE, "30 µs": COSTLY, "Pi": PI, "Low-res": LOW_RESOLUTION}
JOBS: Cases = {
    NAND.label: ("nanddump, 2 MiB", "nandwrite, 2 MiB", "flash_erase, 2 MiB"),
    PARTITIONED_NAND.label: (
        "Power-on to a mounted root",
        "UBIFS: copy a tree",
        "UBIFS: read that tree",
        "UBIFS: read 400 small files",
        "UBIFS: 1,000 synced appends",
    ),
    FM25Q16_64K.label: ("JFFS2: 1,000 synced appends",),
    TH25D.label: ("flashcp, whole chip",),
}
REQUESTS: Cases = {
    NAND.label: (
        "Read, a page a request",
        "Program, a page a request",
        "Program, a block a request",
        "Random 64-byte read",
        "256-byte reads along a page",
    ),
    PARTITIONED_NAND.label: ("Probe",),
    FM25Q16.label: ("Read", "Program", "Program, no-verify", "Erase 64 KiB"),
    TH25D.label: ("Erase 64 KiB", "Erase 64 KiB, no-verify", "Read during an erase"),
    NEXFLASH.label: ("Read", "Erase and write"),
    REMAPPED_NEXFLASH.label: ("Erase and write",),
}
ON_ENGINES = ("nanddump, 2 MiB", "nandwrite, 2 MiB", "Read, a block a request")


def shown(rows: Iterable[Row], cases: Cases = REQUESTS) -> list[Row]:
    """Those of one condition's `rows` that `cases` names, in its order."""
    by_name = {(row.chip, row.case): row for row in rows}
    wanted = [(chip, case) for chip, names in cases.items() for case in names]
    return [by_name[name] for name in wanted if name in by_name]


def render(sections: Sections) -> str:
    jobs, requests = _lines(sections, JOBS), _lines(sections, REQUESTS)
    for row in shown(sections[SILICON.title], {FM25Q16.label: ("Program",)}):
        chip, case, *figures = _head(row)
        standing = _standing(row, [row])
        requests.append([chip, f"{case}, times of silicon", *figures, standing, "", "", ""])
    engines = [
        [engine.title, *(_standing(row, rows) for row in shown(rows, {NAND.label: ON_ENGINES}))]
        for engine in ENGINES
        for rows in [sections[engine.title]]
    ]
    sizes = [
        [row.chip, _standing(row, [row], compares=False), table.figures(row)[1]]
        for row in sections[HEAP.title]
        if row.case.startswith("Module")
    ]
    tables = [
        _table(["Chip", "Tool or job", "spiflash", "Mainline", *COLUMNS], jobs, 2),
        _table(["Chip", "Request", "spiflash", "Mainline", *COLUMNS], requests, 2),
        _table(["ECC engine of the host", *ON_ENGINES], engines, 1),
        _of_tool(sections[TOOL.title]),
        _table(["Families in the module", "Text and data", "Mainline"], sizes, 1),
    ]
    return "\n\n".join(tables) + "\n"


def _table(headings: Sequence[str], lines: Sequence[Sequence[str]], names: int) -> str:
    """The first `names` columns are text, and the others figures."""
    return table.markdown(headings, lines, right_aligned=range(names, len(headings)))


def _head(row: Row) -> list[str]:
    chip = row.chip.removesuffix("-part").removesuffix("-64k")
    return [chip.upper(), row.case, *table.figures(row)]


def _lines(sections: Sections, cases: Cases) -> list[list[str]]:
    return [
        [*_head(row), *(_standing(row, sections[one.title]) for one in COLUMNS.values())]
        for row in shown(sections[HEADLINE.title], cases)
    ]


def _of_tool(rows: Sequence[Row]) -> str:
    """A line for each chip, with the tool's speed and its ratio to the module's."""
    headings = ["spiflash-tool on the Pi", *dict.fromkeys(row.case for row in rows)]
    cells: dict[str, list[str]] = {}
    for row in rows:
        cell = f"{row.unit.show(row.ours)}, {_standing(row, rows)}"
        cells.setdefault(row.chip.upper(), []).append(cell)
    return _table(headings, [[chip, *found] for chip, found in cells.items()], 1)


def _standing(headline: Row, rows: Sequence[Row], *, compares: bool = True) -> str:
    """How the case of `headline` does among `rows`, and the CPU's share. A miss is in bold."""
    row = next(
        (row for row in rows if (row.chip, row.case) == (headline.chip, headline.case)), None
    )
    if row is None:
        return ""
    missed = next((demand for demand in row.demands() if not demand.is_met), None)
    if missed:
        text = f"**{missed.reached}**, not {missed.wanted.removesuffix(' ×')}"
    elif row.ratio and compares:
        text = f"{row.ratio:.{2 if row.ratio < 10 else 0}f}"
    else:
        text = f"{row.share * 100:.0f} %" if row.share else row.unit.show(row.ours)
    return f"{text} ({row.cpu})" if row.cpu else text
