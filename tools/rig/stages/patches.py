# SPDX-License-Identifier: GPL-2.0
"""The kernel's patches: their form, and each fault with and without its patch.

A script in tools/tests/patches/ has to pass on the patched kernel. Its `# Without PATCH: REGEX`
lines say what its output or the kernel's log must show on the unpatched one.
"""

import functools
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from .. import toolchain, vm
from ..host import TOOLS, run
from ..jobs import Case, Job, require, save_logs, single
from ..kernel import PATCHES, Kernel
from .guest import run_test

TESTS = TOOLS / "tests/patches"
SYMPTOM = re.compile(r"^# Without ([\w-]+): (.*)$", re.M)
CHANGED_FILE = re.compile(r"^\+\+\+ b/(.*)$", re.M)
MTD_FILES = ("drivers/mtd/Kconfig", "drivers/mtd/Makefile")


def on_host(kernel: Kernel) -> Iterator[Job]:
    original = replace(kernel, flavour="unpatched")
    yield single("patches/checkpatch", partial(_checkpatch, original))
    yield single("patches/each-has-a-test", _each_has_a_test)
    yield single("patches/add-to-kernel", partial(_add_to_kernel, original))


def jobs(kernel: Kernel) -> Iterator[Job]:
    for test in sorted(TESTS.glob("*.sh")):
        if kernel.is_patched:
            name = f"{kernel.name}/patches/{test.stem}"
            yield Job(name, partial(_passes, name, kernel, test), kernel)
        # The debug kernel's checkers and options change the symptoms.
        if not kernel.is_debug:
            unpatched = replace(kernel, flavour="unpatched")
            name = f"{unpatched.name}/patches/{test.stem}"
            yield Job(name, partial(_shows_faults, name, unpatched, test), unpatched)


def all_patches() -> list[Path]:
    return sorted(PATCHES.glob("*.patch"))


def _checkpatch(kernel: Kernel) -> None:
    linux = kernel.source()
    run([linux / "scripts/checkpatch.pl", "--strict", "--quiet", *all_patches()], cwd=linux)


def _each_has_a_test() -> None:
    tested = {name for test in TESTS.glob("*.sh") for name, _ in SYMPTOM.findall(test.read_text())}
    shipped = {patch.stem.partition("-")[2] for patch in all_patches()}
    require(tested == shipped, f"a patch or a test is missing for {sorted(tested ^ shipped)}")


def _add_to_kernel(kernel: Kernel) -> None:
    """Runs it on a copy of the files that it changes: once, again, and with a patch spoilt."""
    count = len(all_patches())
    with tempfile.TemporaryDirectory() as folder:
        linux = Path(folder, "a kernel")
        copy_changed_files(kernel, linux)
        require(_add_to(linux).count("Applied: ") == count, "it did not apply every patch")
        patched = _contents(linux)
        require(_add_to(linux).count("Already in: ") == count, "it did not know its own patches")
        require(_contents(linux) == patched, "a second run changed the source")

        copy_changed_files(kernel, linux)
        misfit = next(patch for patch in all_patches() if len(_changed_by(patch)) > 1)
        *fitting, spoilt = _changed_by(misfit)
        (linux / spoilt).write_text("/* A vendor's own. */\n")
        printed = _add_to(linux)
        require(f"left out: {misfit.name}" in printed, f"no word of {misfit.name} in:\n{printed}")
        require(_contents(linux).keys() == patched.keys(), "it left files behind")
        for name in fitting:
            added = _longest_addition(misfit, name)
            require(added not in (linux / name).read_text(), f"{name} is half patched")


def _changed_by(patch: Path) -> list[str]:
    return CHANGED_FILE.findall(patch.read_text())


def _longest_addition(patch: Path, name: str) -> str:
    hunks = patch.read_text().partition(f"+++ b/{name}\n")[2].partition("\ndiff --git ")[0]
    return max((line[1:] for line in hunks.splitlines() if line.startswith("+")), key=len)


def copy_changed_files(kernel: Kernel, linux: Path) -> None:
    for name in {*MTD_FILES, *(name for patch in all_patches() for name in _changed_by(patch))}:
        (linux / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(kernel.source() / name, linux / name)


def _add_to(linux: Path) -> str:
    done = subprocess.run([TOOLS / "add-to-kernel", linux], capture_output=True, text=True)
    require(done.returncode == 0, f"add-to-kernel failed:\n{done.stderr}")
    return done.stdout + done.stderr


def _contents(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@functools.cache
def _fault_module(kernel: Kernel) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(TESTS / "mtd_faults.c", folder)
        Path(folder, "Kbuild").write_text("obj-m := mtd_faults.o\n")
        make = [*kernel.make(kernel.build()), f"M={folder}", "KCFLAGS=-Werror", "modules"]
        run(make, env=toolchain.environment())
        return Path(folder, "mtd_faults.ko").read_bytes()


def _guest(kernel: Kernel, test: Path) -> vm.Guest:
    module = "/data/mtd_faults.ko"
    files = {module: _fault_module(kernel)} if module in test.read_text() else {}
    changes = TESTS / "board.dtsi"
    return vm.Guest(kernel, changes=changes, files=files, kernel_arguments="kmemleak=off")


def _passes(name: str, kernel: Kernel, test: Path) -> list[Case]:
    return run_test(name, _guest(kernel, test), test)


def _shows_faults(name: str, kernel: Kernel, test: Path) -> list[Case]:
    result = vm.run(_guest(kernel, test), test.read_bytes())
    shown = result.output + result.log if result.failure else ""
    log = save_logs(name, result)
    return [
        Case(f"without {patch}", None if re.search(symptom, shown) else f"no '{symptom}' in {log}")
        for patch, symptom in SYMPTOM.findall(test.read_text())
    ]
