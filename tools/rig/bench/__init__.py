# SPDX-License-Identifier: GPL-2.0
"""`make bench`: spiflash against mainline's drivers and against the chips' physical limits."""

import re
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .. import initramfs, modules, toolchain, vm
from ..host import BUILD, JOBS, PROJECT, RigError, run, say
from ..kernel import Kernel
from . import chart, plan, table
from .chips import KIB
from .rows import BYTES, Row, Target
from .samples import TYPICAL

PAGE = PROJECT / "Documentation/performance.md"
CHART_NAME = "performance.svg"
TABLE_START = "<!-- `make bench UPDATE=1` writes from here -->\n"
TABLE_END = "<!-- to here. -->\n"


def main(only: str, update: bool) -> None:
    """Runs the boots whose names match `only`. With `update`, the manual gets the results."""
    if only and update:
        raise RigError("UPDATE=1 needs the whole table: leave ONLY out")
    sections = _measure(_select(only))
    if memory := sections.get(plan.MEMORY.title):
        memory.append(_module_size())
    text = table.render(sections)
    print(text, end="")

    for row in (row for rows in sections.values() for row in rows if row.beats_physics):
        raise RigError(f"{row.case}, {row.chip}: above the physical limit, so a model is wrong")
    picture = (PAGE.parent if update else BUILD) / CHART_NAME
    picture.write_text(chart.render(sections.get(TYPICAL.title, [])))
    say(f"drew {picture}")
    if update:
        _replace_table(text)


def _select(only: str) -> list[plan.Run]:
    try:
        chosen = [boot for boot in plan.runs() if re.search(only, boot.name)]
    except re.error as error:
        raise RigError(f"ONLY is not a regular expression: {error}") from None
    if not chosen:
        raise RigError(f"ONLY matches none of: {' '.join(boot.name for boot in plan.runs())}")
    return chosen


def _measure(boots: Sequence[plan.Run]) -> Mapping[str, list[Row]]:
    for kernel in {boot.kernel for boot in boots}:
        initramfs.base(kernel)
    sections: dict[str, list[Row]] = {}
    with ThreadPoolExecutor(JOBS) as pool:
        try:
            for boot, rows in zip(boots, pool.map(_rows, boots), strict=True):
                sections.setdefault(boot.condition.title, []).extend(rows)
        finally:
            vm.stopping.set()
            pool.shutdown(cancel_futures=True)
    return sections


def _rows(boot: plan.Run) -> list[Row]:
    start = time.monotonic()
    try:
        rows = boot.rows()
    except RigError as error:
        raise RigError(f"{boot.name}: {error}") from None
    say(f"measured {boot.name} in {time.monotonic() - start:.0f} s")
    return rows


def _text_and_data(objects: Sequence[Path], names: Sequence[str]) -> int:
    chosen = [path for path in objects if path.stem in names]
    _, *lines = run(["llvm-size", *chosen], env=toolchain.environment()).decode().splitlines()
    return sum(int(size) for line in lines for size in line.split()[:2])


def _module_size() -> Row:
    kernel = Kernel()
    ours = _text_and_data(modules.build(kernel), ["spiflash"])
    mainline = _text_and_data(modules.listed_in(kernel.build()), ["spi-nor", "spinand"])
    return Row("Module text and data", "all", BYTES, ours, mainline, target=Target(below=100 * KIB))


def _replace_table(text: str) -> None:
    before, start, rest = PAGE.read_text().partition(TABLE_START)
    _, end, after = rest.partition(TABLE_END)
    if not end:
        raise RigError(f"{PAGE} has lost the comments around its table")
    PAGE.write_text(f"{before}{start}\n{text}\n{end}{after}")
    say(f"rewrote the table in {PAGE}")
