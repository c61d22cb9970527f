# SPDX-License-Identifier: GPL-2.0
"""Controllers and chips that this project did not model: QEMU's real boards and their flashes.

Each board runs the kernel's MTD tests and JFFS2. Its writes are compared with QEMU's image of the
flash, and with what mainline's spi-nor reads. machines.py lists the boards and their flashes.
"""

import random
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .. import vm
from ..host import TOOLS
from ..jobs import Case, Job
from ..kernel import Kernel
from ..machines import ASPEED, NPCM, SIFIVE, VERSAL, Flash, RealBoard
from .guest import run_test

TESTS = TOOLS / "tests/boards"
KIB = 1 << 10
MIB = 1 << 20
THREE_BYTE_REACH = 16 * MIB
# With these, a window needs erase commands of every size, and a write starts within a page.
WINDOW = 104 * KIB
MARGIN = 77


@dataclass(frozen=True)
class Chip:
    board: RealBoard
    model: str
    label: str
    size: int

    def flashes(self, image: Path | None) -> list[Flash]:
        flash = Flash(self.model, image)
        return [Flash(), flash] if self.label == "spi" else [flash]


QUICK = (
    Chip(ASPEED, "w25q512jv", "fmc", 64 * MIB),
    Chip(ASPEED, "mx66l1g45g", "fmc", 128 * MIB),
    Chip(ASPEED, "n25q256a", "spi", 32 * MIB),
)
"""Part of every run of the guest tests on their kernel."""

MATRIX_ONLY = (
    Chip(NPCM, "w25q256", "flash", 32 * MIB),
    Chip(VERSAL, "w25q512jv", "flash", 64 * MIB),
    Chip(SIFIVE, "is25wp256", "flash", 32 * MIB),
)


def jobs(kernel: Kernel, chips: Sequence[Chip]) -> Iterator[Job]:
    tests: dict[str, Callable[[str, Kernel, Chip], list[Case]]] = {
        "round-trips": _round_trips,
        "jffs2": partial(_on_partition, "jffs2.sh"),
        "mtd-tests": partial(_on_partition, "mtd-tests.sh"),
    }
    for chip in (chip for chip in chips if chip.board.arch == kernel.arch):
        for test, run in tests.items():
            name = f"{kernel.name}/{chip.board.name}/{test}@{chip.model}"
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
            board=chip.board.name,
            flashes=chip.flashes(image),
            files=files,
            kernel_arguments=f"CHIP={chip.label} SIZE={chip.size} MARGIN={MARGIN}",
        )
        cases = run_test(name, guest, TESTS / "round-trips.sh")
        difference = None if image.read_bytes() == contents else "it differs"
    return [*cases, Case("QEMU's backing file has these changes and no others", difference)]


def _on_partition(test: str, name: str, kernel: Kernel, chip: Chip) -> list[Case]:
    guest = vm.Guest(
        kernel,
        board=chip.board.name,
        changes=TESTS / ("aspeed-partitions.dtsi" if chip.board == ASPEED else "partitions.dtsi"),
        flashes=chip.flashes(None),
        kernel_arguments=f"CHIP={chip.label}",
    )
    return run_test(name, guest, TESTS / test)
