# SPDX-License-Identifier: GPL-2.0
"""QEMU's models of real boards, whose SPI controllers and flashes this project did not write."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path

from . import qemu
from .host import RigError


@dataclass(frozen=True)
class Flash:
    """One of QEMU's own flash models, and the file that holds its contents."""

    model: str | None = None
    """Without one, the board's usual."""
    image: Path | None = None


@dataclass(frozen=True)
class Socket:
    model: str
    model_option: str | None = None
    """The machine's option for another model, if it has one."""


@dataclass(frozen=True)
class RealBoard:
    name: str
    """That of its file in dts/boards/."""
    compatible: str
    """What tells its device tree from any other."""
    arch: str
    machine: str
    sockets: Sequence[Socket]
    console: str
    terminal: str
    """The UARTs that QEMU gives its first and second serial port to."""
    arguments: Sequence[str] = ()
    needs_recent_qemu: bool = False

    def command(self, program: str, flashes: Sequence[Flash]) -> list[str]:
        """QEMU's command line for this machine, with `flashes` in its first sockets."""
        if any(flash != Flash() for flash in flashes[len(self.sockets) :]):
            raise RigError(f"the board {self.name} has only one flash")
        machine, drives = [self.machine], []
        for index, (socket, flash) in enumerate(
            zip(self.sockets, chain(flashes, repeat(Flash())), strict=False)
        ):
            model = flash.model or socket.model
            if socket.model_option:
                machine.append(f"{socket.model_option}={model}")
            elif model != socket.model:
                raise RigError(f"the flash of the board {self.name} is always a {socket.model}")
            if flash.image:
                drives += ["-drive", f"if=mtd,index={index},format=raw,file={flash.image}"]
        return [
            *qemu.command(program, recent=self.needs_recent_qemu),
            *(qemu.riscv_firmware() if self.arch == "riscv" else []),
            *("-machine", ",".join(machine), *self.arguments, *drives),
            *("-serial", "chardev:log", "-serial", "chardev:terminal"),
        ]


ASPEED = RealBoard(
    "aspeed",
    "aspeed,ast2600",
    "arm",
    "ast2600-evb",
    [Socket("w25q512jv", "fmc-model"), Socket("n25q256a", "spi-model")],
    console="ttyS4",
    terminal="ttyS0",
)
NPCM = RealBoard(
    "npcm",
    "nuvoton,npcm750-evb",
    "arm",
    "npcm750-evb",
    [Socket("w25q256")],
    console="ttyS0",
    terminal="ttyS1",
    # Under QEMU 7.2, this guest sooner or later falls asleep for good.
    needs_recent_qemu=True,
)
VERSAL = RealBoard(
    "versal",
    "xlnx,versal",
    "arm64",
    "xlnx-versal-virt",
    # QEMU's own choice is a chip that mainline's spi-nor cannot identify on this controller.
    [Socket("w25q512jv", "ospi-flash")],
    console="ttyAMA0",
    terminal="ttyAMA1",
    arguments=["-m", "1024"],
    needs_recent_qemu=True,
)
SIFIVE = RealBoard(
    "sifive",
    "sifive,hifive-unleashed-a00",
    "riscv",
    "sifive_u",
    [Socket("is25wp256")],
    console="ttySIF0",
    terminal="ttySIF1",
    # The first core only manages the others, and runs no Linux.
    arguments=["-smp", "2", "-m", "1024"],
    needs_recent_qemu=True,
)
BY_NAME = {board.name: board for board in (ASPEED, NPCM, VERSAL, SIFIVE)}


def described_by(tree: str) -> RealBoard | None:
    """The board whose complete device tree has this source, if it is one."""
    return next((board for board in BY_NAME.values() if f'"{board.compatible}"' in tree), None)
