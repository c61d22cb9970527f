# SPDX-License-Identifier: GPL-2.0
"""Each family builds alone, an editor finds the crates, and `make` explains an unfit kernel."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .. import editor, modules, vm
from ..host import TOOLS
from ..jobs import Case, Job, require, single
from ..kernel import Kernel
from .guest import run_test

NAND_ALONE = TOOLS / "tests/builds/nand-alone.sh"

# Each option, with texts that only its code brings into the module.
FAMILIES: dict[str, tuple[bytes, ...]] = {
    "NAND": (b"spi-nand", b"fm25ls02bi3"),
    "HOST_ECC": (b"the ECC engine corrects",),
    "NOR": (b"jedec,spi-nor", b"th25d-40la"),
    "SFDP": (b"spiflash,sfdp-nor", b"truncated table"),
    "NEXFLASH": (b"nexflash,nx25f011b", b"nx25f041b"),
}

# What `make` looks at in a kernel's folder.
GOOD_CONFIG = [f"CONFIG_{name}=y" for name in ("RUST", "MODULES", "MTD", "SPI_MEM")]
GOOD_FILES = ["rust/libkernel.rmeta", "Module.symvers", "rust/libffi.rmeta"]


def jobs(kernel: Kernel) -> Iterator[Job]:
    yield Job("build/families", lambda: _families(kernel), kernel)
    yield single("build/editor", lambda: _editor(kernel), kernel)
    yield single("build/unsupported", _unsupported)


def _families(kernel: Kernel) -> list[Case]:
    built = {family: _build_alone(kernel, family) for family in ("NAND", "NOR", "NEXFLASH")}
    cases = [_has_only(family, module) for family, module in built.items()]
    if kernel.has_simulator:
        files = {"/data/spiflash.ko": built["NAND"]}
        guest = vm.Guest(kernel, NAND_ALONE.with_suffix(".dts"), autoload=False, files=files)
        cases += run_test("build/families", guest, NAND_ALONE)
    return cases


def _build_alone(kernel: Kernel, family: str) -> bytes:
    off = [f"CONFIG_MTD_SPIFLASH_{other}=n" for other in FAMILIES if other != family]
    return modules.driver_with(kernel, off)


def _has_only(family: str, module: bytes) -> Case:
    wrong = [
        f"{text.decode()} is {'missing' if option == family else 'in it'}"
        for option, texts in FAMILIES.items()
        for text in texts
        if (text in module) != (option == family)
    ]
    return Case(f"{family} alone", ", ".join(wrong) or None)


def _editor(kernel: Kernel) -> None:
    crates = editor.project_for(kernel)["crates"]
    by_name = {crate["display_name"]: crate for crate in crates}
    files = [crate["root_module"] for crate in crates]
    in_rust = ["spiflash", *(["spiflash_sim", "spiflash_kunit"] if kernel.has_simulator else [])]
    for name in in_rust:
        require(name in by_name, f"{name} has no crate")
        crate = by_name[name]
        used = {crates[dependency["crate"]]["display_name"] for dependency in crate["deps"]}
        require({"core", "kernel"} <= used, f"{name} depends only on {used}")
        files.append(crate["env"]["SPIFLASH_BINDINGS"])
    missing = [file for file in files if not Path(file).is_file()]
    require(not missing, f"the editor is sent to files that do not exist: {missing}")


def _unsupported() -> None:
    for lacking in ("CONFIG_RUST", "CONFIG_MTD", "CONFIG_SPI_MEM"):
        _refuses([line for line in GOOD_CONFIG if line != f"{lacking}=y"], GOOD_FILES, lacking)
    _refuses([*GOOD_CONFIG, "CONFIG_TRIM_UNUSED_KSYMS=y"], GOOD_FILES, "CONFIG_TRIM_UNUSED_KSYMS")
    _refuses(GOOD_CONFIG, GOOD_FILES[1:], "no Rust metadata")
    _refuses(GOOD_CONFIG, GOOD_FILES[:-1], "too old")
    none = [f"CONFIG_MTD_SPIFLASH_{family}=n" for family in FAMILIES]
    _refuses(GOOD_CONFIG, GOOD_FILES, "no family", *none)


def _refuses(config: list[str], files: list[str], reason: str, *arguments: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        kdir = Path(name)
        (kdir / ".config").write_text("\n".join(config) + "\n")
        for file in files:
            (kdir / file).parent.mkdir(parents=True, exist_ok=True)
            (kdir / file).touch()
        command = ["env", *arguments, str(TOOLS / "build-module"), name, f"{name}/out", "modules"]
        result = subprocess.run(command, capture_output=True, text=True)
    lines = (result.stdout + result.stderr).splitlines()
    require(
        result.returncode != 0 and len(lines) == 1 and reason in lines[0],
        f"expected one line with '{reason}', but got: {lines}",
    )
