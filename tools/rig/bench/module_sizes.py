# SPDX-License-Identifier: GPL-2.0
"""The size of the module, whole and with each family alone, beside mainline's."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import modules, toolchain
from ..host import BUILD, JOBS, TOOLS, Command, locked, run, say
from ..kernel import Kernel
from . import targets
from .rows import BYTES, NO_TARGET, Row

NAME = "memory/all/module"
# Each family's option, and mainline's modules for the same chips.
FAMILIES = {"NAND": ["spinand"], "NOR": ["spi-nor"], "NEXFLASH": []}


def rows() -> Iterator[Row]:
    kernel = Kernel()
    mainline = modules.listed_in(kernel.build())
    yield Row(
        "Module",
        "all",
        BYTES,
        _text_and_data(modules.build(kernel), ["spiflash"]),
        _text_and_data(mainline, ["spi-nor", "spinand"]),
        target=targets.FULL_MODULE,
    )
    for family, counterparts in FAMILIES.items():
        yield Row(
            "Module with one family",
            family.lower(),
            BYTES,
            _text_and_data([_build_alone(kernel, family)], ["spiflash"]),
            _text_and_data(mainline, counterparts) if counterparts else None,
            target=targets.NAND_MODULE if family == "NAND" else NO_TARGET,
        )


def _build_alone(kernel: Kernel, family: str) -> Path:
    say(f"building the driver with only CONFIG_MTD_SPIFLASH_{family}")
    # One folder for all, so that the bindings are made once.
    output = BUILD / "modules" / f"{kernel.build().name}-one-family"
    others = [*(other for other in FAMILIES if other != family), "HOST_ECC"]
    left_out = [f"CONFIG_MTD_SPIFLASH_{other}=n" for other in others]
    command: Command = [TOOLS / "build-module", kernel.build(), output, f"-j{JOBS}", *left_out]
    with locked(output):
        run([*command, "modules"], env=toolchain.environment())
    return output / "spiflash.ko"


def _text_and_data(objects: Sequence[Path], names: Sequence[str]) -> int:
    chosen = [path for path in objects if path.stem in names]
    _, *lines = run(["llvm-size", *chosen], env=toolchain.environment()).decode().splitlines()
    return sum(int(size) for line in lines for size in line.split()[:2])
