# SPDX-License-Identifier: GPL-2.0
"""The shell tests in tools/tests/guest/, each booted once for each of its boards.

A test's header may have these lines, as in `# boards: quad dual`. DEFAULTS has the defaults.

boards     Names, `all` for the five simulated boards, or .dts files beside the test; seen as $BOARD
changes    A .dtsi file beside the test, added to each of the boards
kernel     `plain`, `debug` or both
arch       Any of `arm64`, `arm`, `riscv` and `x86`
share      `quick`, `long` or both; seen as $SHARE
cpus       As CPUS for `make vm`
timeout    As TIMEOUT for `make vm`
autoload   `no` leaves the driver unloaded
clock      `real` gives up virtual time, so that the CPUs run in parallel
cmdline    More kernel arguments
files      Files beside the test, which appear in /data

The scripts in tools/guest/bin/ and the programs of tools/guest/programs/ are on the guest's PATH.
"""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from .. import board, tap, vm
from ..host import TOOLS, RigError
from ..jobs import Case, Job, conclude
from ..kernel import ARCHITECTURES, Kernel

TESTS = TOOLS / "tests/guest"
# A share that needs nothing of a device tree that ACPI lacks, such as partitions or bus widths.
ON_A_PC = (
    "binding/identity@quad",
    "binding/nameless@nameless",
    "boot@quad",
    "crashes/jffs2@quad",
    "crashes/ubifs@quad",
    "field/bad-arguments@quad",
    "field/bus-faults@quad",
    "lifetime/parallel@quad",
    "locks/ranges@quad",
    "nand/defects@quad",
    "nand/pages@quad",
    "nexflash/plain@quad",
    "nexflash/tagged@plain-spi",
    "nor/erase@erase",
    "nor/tools@quad",
    "otp/user@small-fifo",
    "pc/acpi@acpi",
)
SETTING = re.compile(r"# ([a-z]+): (.*)")
DEFAULTS = {
    "boards": "quad",
    "changes": "",
    "kernel": "plain debug",
    "arch": " ".join(ARCHITECTURES),
    "share": "quick",
    "cpus": "1",
    "autoload": "yes",
    "clock": "virtual",
    "timeout": str(vm.DEFAULT_TIMEOUT),
    "cmdline": "",
    "files": "",
}
CHOICES = {
    "kernel": ("plain", "debug"),
    "arch": tuple(ARCHITECTURES),
    "share": ("quick", "long"),
    "autoload": ("yes", "no"),
    "clock": ("virtual", "real"),
}


def jobs(kernel: Kernel, share: str) -> Iterator[Job]:
    for name, guest, test in boots(kernel, share):
        yield Job(name, partial(run_test, name, guest, test), kernel)


def boots(kernel: Kernel, share: str) -> Iterator[tuple[str, vm.Guest, Path]]:
    """The name, the guest and the script of each."""
    flavour = "debug" if kernel.is_debug else "plain"
    for test in sorted(TESTS.rglob("*.sh")):
        header = _header(test)
        wanted = {"kernel": flavour, "arch": kernel.arch, "share": share}
        if any(value not in header[key].split() for key, value in wanted.items()):
            continue
        files = {
            f"/data/{file}": (test.parent / file).read_bytes() for file in header["files"].split()
        }
        # kmemleak slows every allocation, and only the tests that have it scan gain anything.
        is_scanned = any(b". checkers.sh" in text for text in (test.read_bytes(), *files.values()))
        cmdline = f"{header['cmdline']} {'' if is_scanned else 'kmemleak=off'}"
        for word in _boards(header["boards"]):
            name = (
                f"{kernel.name}/guest/{test.relative_to(TESTS).with_suffix('')}@{Path(word).stem}"
            )
            guest = vm.Guest(
                kernel=kernel,
                board=test.parent / word if word.endswith(".dts") else word,
                changes=test.parent / header["changes"] if header["changes"] else None,
                cpus=int(header["cpus"]),
                timeout=int(header["timeout"]),
                autoload=header["autoload"] == "yes",
                virtual_time=header["clock"] == "virtual",
                kernel_arguments=f"BOARD={Path(word).stem} SHARE={share} {cmdline}",
                files=files,
            )
            yield name, guest, test


def named(kernel: Kernel, names: Iterable[str], boot: vm.Boot | None = None) -> Iterator[Job]:
    """Those of the quick share that have these names, each as TEST@BOARD."""
    known = {name: (guest, test) for name, guest, test in boots(kernel, "quick")}
    for name in (f"{kernel.name}/guest/{wanted}" for wanted in names):
        if name not in known:
            raise RigError(f"there is no test {name}")
        yield Job(name, partial(run_test, name, *known[name], boot), kernel)


def run_test(name: str, guest: vm.Guest, test: Path, boot: vm.Boot | None = None) -> list[Case]:
    result = vm.run(guest, test.read_bytes(), boot=boot)
    return conclude(name, tap.parse(result.output), result)


def _boards(words: str) -> Iterator[str]:
    for word in words.split():
        yield from board.SIMULATED if word == "all" else [word]


def _header(test: Path) -> dict[str, str]:
    """The `# key: value` lines of the comment that opens `test`. A typo must not hide a test."""
    opening = re.split(r"^[^#\n]", test.read_text(), maxsplit=1, flags=re.M)[0]
    header = dict(DEFAULTS)
    for line in opening.splitlines():
        setting = SETTING.fullmatch(line)
        if not setting:
            continue
        key, value = setting.groups()
        if key not in DEFAULTS:
            raise RigError(f"{test}: '{key}' is not one of {', '.join(DEFAULTS)}")
        if not value.split() or (key in CHOICES and not set(value.split()) <= set(CHOICES[key])):
            raise RigError(f"{test}: '{value}' is no value for '{key}'")
        header[key] = value
    return header
