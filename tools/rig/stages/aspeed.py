# SPDX-License-Identifier: GPL-2.0
"""A controller and chips that this project did not model: QEMU's AST2600 and its flashes."""

import random
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .. import vm
from ..board import ASPEED_FLASHES, Flash
from ..host import TOOLS
from ..jobs import Case, Job
from ..kernel import Kernel
from .guest import run_test

TESTS = TOOLS / "tests/aspeed"
KIB = 1 << 10
MIB = 1 << 20
THREE_BYTE_REACH = 16 * MIB
# With these, a window needs erase commands of every size, and a write starts within a page.
WINDOW = 104 * KIB
MARGIN = 77


@dataclass(frozen=True)
class Chip:
    model: str
    label: str
    size: int

    def flashes(self, image: Path | None) -> list[Flash]:
        fmc, spi = ASPEED_FLASHES
        flash = Flash(self.model, image)
        return [flash, spi] if self.label == "fmc" else [fmc, flash]


CHIPS = (
    Chip("w25q512jv", "fmc", 64 * MIB),
    Chip("mx66l1g45g", "fmc", 128 * MIB),
    Chip("n25q256a", "spi", 32 * MIB),
)


def jobs(kernel: Kernel) -> Iterator[Job]:
    if kernel.arch != "arm":
        return
    for chip in CHIPS:
        for test, run in (("round-trips", _round_trips), ("jffs2", _jffs2)):
            name = f"{kernel.name}/aspeed/{test}@{chip.model}"
            yield Job(name, partial(run, name, kernel, chip), kernel)


def _round_trips(name: str, kernel: Kernel, chip: Chip) -> list[Case]:
    generator = random.Random(chip.model)
    contents = bytearray(generator.randbytes(chip.size))
    with tempfile.TemporaryDirectory() as folder:
        image = Path(folder, "flash")
        image.write_bytes(contents)
        files = {}
        for start in (28 * KIB, THREE_BYTE_REACH - WINDOW // 2, chip.size - WINDOW):
            window = slice(start, start + WINDOW)
            new = generator.randbytes(WINDOW - 2 * MARGIN)
            files[f"/data/{start:#x}/old"] = bytes(contents[window])
            contents[window] = new.center(WINDOW, b"\xff")
            files[f"/data/{start:#x}/new"] = new
            files[f"/data/{start:#x}/expected"] = bytes(contents[window])
        guest = vm.Guest(
            kernel,
            board="aspeed",
            flashes=chip.flashes(image),
            files=files,
            kernel_arguments=f"CHIP={chip.label} SIZE={chip.size} MARGIN={MARGIN}",
        )
        cases = run_test(name, guest, TESTS / "round-trips.sh")
        difference = None if image.read_bytes() == contents else "it differs"
    return [*cases, Case("QEMU's backing file has these changes and no others", difference)]


def _jffs2(name: str, kernel: Kernel, chip: Chip) -> list[Case]:
    guest = vm.Guest(
        kernel,
        board=TESTS / "partitioned.dts",
        flashes=chip.flashes(None),
        kernel_arguments=f"CHIP={chip.label}",
    )
    return run_test(name, guest, TESTS / "jffs2.sh")
