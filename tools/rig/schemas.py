# SPDX-License-Identifier: GPL-2.0
"""Runs dtschema with our bindings, and those of the kernel that they build on."""

import functools
import json
import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from . import toolchain
from .host import BUILD, PROJECT, TOOLS, Command, RigError, cached, digest, run
from .kernel import Kernel

BINDINGS = Path("Documentation/devicetree/bindings")
REQUIREMENTS = TOOLS / "dtschema-requirements.txt"

# All of the kernel's bindings take minutes to process, so these stand for the nodes around a chip.
# Its spi-nand.yaml and jedec,spi-nor.yaml stay out: ours take their place.
NEIGHBOURS = (
    "mtd/partitions/*.yaml",
    "nvmem/layouts/fixed-*.yaml",
    "regulator/fixed-regulator.yaml",
    "spi/spi-controller.yaml",
)
REFERENCE = re.compile(r"\$ref: *[\"']?([^\s#\"']+\.yaml)")

# As the kernel's build has them: a disabled node may share its address with an enabled one.
DTC_WARNINGS = (
    "-Wno-avoid_unnecessary_addr_size",
    "-Wno-unique_unit_address",
    "-Wunique_unit_address_if_enabled",
)


@dataclass(frozen=True)
class Finding:
    """One complaint of dt-validate."""

    tree: Path
    node: str | None
    text: str


def ours() -> list[Path]:
    return sorted((PROJECT / BINDINGS).rglob("*.yaml"))


def check_binding(binding: Path, kernel: Kernel) -> None:
    """Checks one of our bindings against the meta-schema, and that its references resolve."""
    gathered = _prepared(kernel) / "bindings" / binding.relative_to(PROJECT / BINDINGS)
    _run_silent([_program("dt-doc-validate"), gathered])


def examples(binding: Path) -> str:
    """The source of a tree that holds the examples of `binding`."""
    return run([_program("dt-extract-example"), binding]).decode()


def compile_tree(source: str | Path, dtb: Path, *options: str) -> Path:
    """Compiles text or a file. Any warning is an error, unless `options` turn it off."""
    if isinstance(source, str):
        dtb.with_suffix(".dts").write_text(source)
        source = dtb.with_suffix(".dts")
    _run_silent(["dtc", *DTC_WARNINGS, *options, "-I", "dts", "-O", "dtb", "-o", dtb, source])
    return dtb


def validate(trees: Sequence[Path], kernel: Kernel) -> list[Finding]:
    """What is wrong with `trees`, compatibles without a binding included."""
    report = trees[0].with_suffix(".json")
    schema = _prepared(kernel) / "schema.json"
    options = ["--show-unmatched", f"--schema={schema}", f"--json-output={report}"]
    # It exits with 0 whatever it finds. From /, the paths in its report are easy to restore.
    run([_program("dt-validate"), *options, *trees], cwd=Path("/"))
    return [
        Finding(Path("/", entry["file"]), entry.get("node"), _describe(entry))
        for entry in json.loads(report.read_text())
    ]


def _describe(entry: dict[str, object]) -> str:
    text = str(entry.get("formatted", entry["message"]))
    return text.removeprefix(f"{entry['file']}: ")


@functools.cache
def _program(name: str) -> Path:
    # pylibfdt comes only as source.
    toolchain.install_packages("python3-dev")
    return toolchain.python_tools(REQUIREMENTS) / name


def _run_silent(command: Command) -> None:
    """For tools that report some errors only by printing them."""
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0 or done.stderr:
        raise RigError(f"{' '.join(map(str, command))} complained:\n{done.stderr}")


def _prepared(kernel: Kernel) -> Path:
    """A folder with the bindings in one tree, and the schema that dtschema makes of them."""
    sources = _gather(kernel.source() / BINDINGS)

    def fill(folder: Path) -> None:
        tree = folder / "bindings"
        for name, source in sources.items():
            (tree / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, tree / name)
        _run_silent([_program("dt-mk-schema"), "--json", "-o", folder / "schema.json", tree])

    contents = [path.read_bytes() for _, path in sorted(sources.items())]
    return cached(BUILD / "schemas" / digest(REQUIREMENTS.read_text(), *contents), fill)


def _gather(linux: Path) -> dict[Path, Path]:
    """Our bindings, their neighbours and all that these refer to, by their place in the tree."""
    wanted = [path.relative_to(PROJECT / BINDINGS) for path in ours()]
    wanted += [path.relative_to(linux) for pattern in NEIGHBOURS for path in linux.glob(pattern)]
    found: dict[Path, Path] = {}
    while wanted:
        name = wanted.pop()
        # One that is in neither place comes with dtschema.
        places = [root / name for root in (PROJECT / BINDINGS, linux) if (root / name).is_file()]
        if places and name not in found:
            found[name] = places[0]
            references = REFERENCE.findall(places[0].read_text())
            wanted += [_resolve(reference, name) for reference in references]
    return found


def _resolve(reference: str, referrer: Path) -> Path:
    _, absolute, name = reference.partition("/schemas/")
    return Path(name if absolute else os.path.normpath(referrer.parent / reference))
