# SPDX-License-Identifier: GPL-2.0
"""Turns a board file into a QEMU machine and its device tree or ACPI table."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from . import acpi, machines, qemu, toolchain
from .host import PROJECT, RigError, run
from .kernel import Kernel
from .machines import Flash

BOARDS = PROJECT / "dts/boards"
SIMULATED = ("quad", "dual", "single", "small-fifo", "plain-spi")
DTS_HEADER = "/dts-v1/;"


@dataclass(frozen=True)
class Machine:
    command: list[str]
    """QEMU's. It sends the script's terminal to chardev `terminal`, the kernel's to `log`."""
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
    trees = (linux / "arch" / arch / "boot/dts" for arch in ("arm", "riscv"))
    folders = (BOARDS.parent, BOARDS, linux / "include", *trees)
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
    """The tree of a real board is complete; any other is added to that of QEMU's `virt`."""
    tree = "".join(preprocess(part, kernel) for part in (source, changes) if part)
    dtb = folder / "board.dtb"
    includes = [f"-i{path}" for path in (source.parent, BOARDS.parent, BOARDS)]
    if real := machines.described_by(tree):
        if kernel.arch != real.arch:
            raise RigError(f"the board {real.name} needs ARCH={real.arch}")
        command = real.command(kernel.architecture.qemu, flashes)
        machine = Machine(command, real.console, real.terminal)
    elif kernel.arch == "x86":
        return _pc(kernel, cpus, acpi.table(tree, includes, folder))
    else:
        machine = _virt(kernel, cpus)
        tree = _virt_tree(kernel, cpus, dtb) + tree.replace(DTS_HEADER, "")
    run(["dtc", "-q", *includes, "-I", "dts", "-O", "dtb", "-o", dtb], stdin=tree.encode())
    machine.command.extend(["-dtb", str(dtb)])
    return machine


def _pc(kernel: Kernel, cpus: int, table: Path) -> Machine:
    architecture = kernel.architecture
    command = [
        *qemu.command(architecture.qemu),
        *qemu.pc_firmware(),
        *("-machine", "pc", "-acpitable", f"file={table}"),
        *("-cpu", architecture.cpu, "-smp", str(cpus), "-m", str(architecture.memory_mib)),
        *("-serial", "chardev:log", "-serial", "chardev:terminal"),
    ]
    return Machine(command, console="ttyS0", terminal="ttyS1")


def _virt_hardware(kernel: Kernel, cpus: int) -> list[str]:
    architecture = kernel.architecture
    if kernel.arch == "riscv":
        program = qemu.command(architecture.qemu, recent=True)
        machine = [*program, *qemu.riscv_firmware(), "-machine", "virt"]
    else:
        machine = [*qemu.command(architecture.qemu), "-machine", "virt,highmem=off"]
    return [
        *machine,
        *("-cpu", architecture.cpu, "-smp", str(cpus), "-m", str(architecture.memory_mib)),
    ]


def _virt(kernel: Kernel, cpus: int) -> Machine:
    command = [
        *_virt_hardware(kernel, cpus),
        *("-serial", "chardev:log"),
        *("-device", "virtio-serial-device", "-device", "virtconsole,chardev=terminal"),
    ]
    return Machine(
        command, console="ttyS0" if kernel.arch == "riscv" else "ttyAMA0", terminal="hvc0"
    )


def _virt_tree(kernel: Kernel, cpus: int, dtb: Path) -> str:
    # Or the tree would hold other random numbers each time.
    hardware = [*_virt_hardware(kernel, cpus), "-seed", "1"]
    run([*hardware, "-nodefaults", "-display", "none", "-machine", f"dumpdtb={dtb}"])
    return run(["dtc", "-q", "-I", "dtb", "-O", "dts", dtb]).decode()
