# SPDX-License-Identifier: GPL-2.0
"""Turns a board file into a QEMU machine and its device tree."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from . import toolchain
from .host import PROJECT, RigError, run
from .kernel import Kernel

BOARDS = PROJECT / "dts/boards"
SIMULATED = ("quad", "dual", "single", "small-fifo", "plain-spi")
ASPEED_COMPATIBLE = '"aspeed,ast2600"'
DTS_HEADER = "/dts-v1/;"


@dataclass(frozen=True)
class Flash:
    """One of QEMU's own flash models, and the file that holds its contents."""

    model: str
    image: Path | None = None


# On the AST2600's firmware controller, then on its first SPI controller.
ASPEED_FLASHES = (Flash("w25q512jv"), Flash("n25q256a"))


@dataclass(frozen=True)
class Machine:
    arguments: list[str]
    """QEMU's; they send the script's terminal to chardev `terminal`, the kernel's to `log`."""
    console: str
    terminal: str


def find(board: str | Path) -> Path:
    """The source of a board given by name or by file."""
    path = Path(board) if str(board).endswith(".dts") else BOARDS / f"{board}.dts"
    if not path.is_file():
        names = ", ".join(sorted(known.stem for known in BOARDS.glob("*.dts")))
        raise RigError(f"no board '{board}': give a .dts file, or one of {names}")
    return path.resolve()


def preprocess(source: Path, kernel: Kernel) -> str:
    linux = kernel.source()
    folders = (BOARDS.parent, BOARDS, linux / "include", linux / "arch/arm/boot/dts")
    cpp = ["clang", "-E", "-nostdinc", "-undef", "-D__DTS__", "-x", "assembler-with-cpp"]
    includes = [f"-I{folder}" for folder in folders]
    return run([*cpp, *includes, source], env=toolchain.environment()).decode()


def prepare(
    source: Path,
    changes: Path | None,
    kernel: Kernel,
    cpus: int,
    flashes: Sequence[Flash],
    folder: Path,
) -> Machine:
    """A tree for the AST2600 is complete; any other is added to that of QEMU's `virt`."""
    tree = "".join(preprocess(part, kernel) for part in (source, changes) if part)
    dtb = folder / "board.dtb"
    if ASPEED_COMPATIBLE in tree:
        machine = _aspeed(kernel, flashes)
    else:
        machine = _virt(kernel, cpus)
        tree = _virt_tree(kernel, cpus, dtb) + tree.replace(DTS_HEADER, "")
    includes = [f"-i{path}" for path in (source.parent, BOARDS.parent, BOARDS)]
    run(["dtc", "-q", *includes, "-I", "dts", "-O", "dtb", "-o", dtb], stdin=tree.encode())
    machine.arguments.extend(["-dtb", str(dtb)])
    return machine


def _virt_hardware(kernel: Kernel, cpus: int) -> list[str]:
    architecture = kernel.architecture
    return [
        *("-machine", "virt,highmem=off", "-cpu", architecture.cpu),
        *("-smp", str(cpus), "-m", str(architecture.memory_mib)),
    ]


def _virt(kernel: Kernel, cpus: int) -> Machine:
    arguments = [
        *_virt_hardware(kernel, cpus),
        *("-serial", "chardev:log"),
        *("-device", "virtio-serial-device", "-device", "virtconsole,chardev=terminal"),
    ]
    return Machine(arguments, console="ttyAMA0", terminal="hvc0")


def _virt_tree(kernel: Kernel, cpus: int, dtb: Path) -> str:
    qemu = [kernel.architecture.qemu, "-nodefaults", "-display", "none"]
    run([*qemu, *_virt_hardware(kernel, cpus), "-machine", f"dumpdtb={dtb}"])
    return run(["dtc", "-q", "-I", "dtb", "-O", "dts", dtb]).decode()


def _aspeed(kernel: Kernel, flashes: Sequence[Flash]) -> Machine:
    if kernel.arch != "arm":
        raise RigError("the AST2600 is a 32-bit ARM machine: use KERNEL=7.3 ARCH=arm")
    fmc, spi = flashes
    arguments = [
        *("-machine", f"ast2600-evb,fmc-model={fmc.model},spi-model={spi.model}"),
        # QEMU gives the first to UART5 and the second to UART1.
        *("-serial", "chardev:log", "-serial", "chardev:terminal"),
    ]
    for index, flash in enumerate(flashes):
        if flash.image:
            arguments += ["-drive", f"if=mtd,index={index},format=raw,file={flash.image}"]
    return Machine(arguments, console="ttyS4", terminal="ttyS0")
