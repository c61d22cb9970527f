# SPDX-License-Identifier: GPL-2.0
"""Runs one of the scripts in workloads/ in a guest, and collects its figures."""

from collections.abc import Sequence
from pathlib import Path

from .. import vm
from ..host import RigError
from . import mainline
from .conditions import LOW_RESOLUTION, Condition, Machine

BOARDS = Path(__file__).parent / "boards"
WORKLOADS = Path(__file__).parent / "workloads"
COUNTER_RANGE = 1 << 32
# Were the kernel to ignore highres=off, the condition would measure nothing new.
REQUIRE_LOW_RESOLUTION = """
if grep -q 'resolution: 1 nsecs' /proc/timer_list; then
	echo "the timers still have a high resolution"
	exit 1
fi"""

Sample = dict[str, int]
"""What a benchmark program printed, and the growth of the simulator's counters."""

Samples = dict[tuple[str, str, str], Sample]
"""By chip, side and name. The side is `ours`, `unverified`, `mainline` or `tool`."""


def collect(
    workload: str, machine: Machine, rounds: Sequence[tuple[Condition, str]]
) -> dict[str, Samples]:
    """Runs `workload` on each condition and chip in one boot. The result is by condition's name."""
    own_board = BOARDS / f"{machine.board}.dts"
    files = {"/workload": (WORKLOADS / f"{workload}.sh").read_bytes()}
    if workload.startswith(("nor", "jffs2", "flashcp")):
        files["/spi-nor-large-sectors.ko"] = mainline.spi_nor_with_large_sectors(machine.kernel)
    guest = vm.Guest(
        kernel=machine.kernel,
        board=own_board if own_board.exists() else machine.board,
        autoload=False,
        kernel_arguments=machine.kernel_arguments,
        files=files,
    )
    script = ["set -e", REQUIRE_LOW_RESOLUTION if machine == LOW_RESOLUTION.machine else ""]
    script += [
        f"CHIP={label} CONDITION={condition.name} TIMING={condition.timing}"
        f" TRANSFER_COST={condition.transfer_cost_us} /workload"
        for condition, label in rounds
    ]
    return _parse(vm.run(guest, "\n".join(script)).check())


def _parse(output: str) -> dict[str, Samples]:
    found: dict[str, Samples] = {}
    for line in output.splitlines():
        if not line.startswith("sample "):
            continue
        head, printed, before, after = line.split("|")
        _, condition, label, side, name = head.split()
        start, end = _numbers(before), _numbers(after)
        if end["violations"]:
            raise RigError(f"the {label} saw a violation by the end of {condition} {side} {name}")
        growth = {key: (value - start.get(key, 0)) % COUNTER_RANGE for key, value in end.items()}
        found.setdefault(condition, {})[label, side, name] = growth | _numbers(printed)
    return found


def _numbers(text: str) -> Sample:
    """Reads names and values, with `=` or a space between them."""
    words = text.replace("=", " ").split()
    return dict(zip(words[::2], map(int, words[1::2]), strict=True))
