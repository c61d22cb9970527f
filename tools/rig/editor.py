# SPDX-License-Identifier: GPL-2.0
"""Describes the three modules and the kernel's own crates to rust-analyzer."""

import json
from pathlib import Path
from typing import Any

from . import modules
from .host import BUILD, PROJECT
from .kernel import Kernel

DRIVER = "rust/driver/spiflash.rs"
# The root of each crate, and the folder that its bindings are generated in.
CRATES = {
    DRIVER: "rust/linux",
    "rust/sim/spiflash_sim.rs": "rust/linux/controller",
    "rust/kunit/spiflash_kunit.rs": "rust/linux/kunit",
}


def write_project(kernel: Kernel) -> Path:
    description = json.dumps(project_for(kernel), indent=2)
    path = BUILD / "rust-project.json"
    path.write_text(description)
    return path


def project_for(kernel: Kernel) -> dict[str, Any]:
    """Adds our crates to the kernel's list, which misses them because Kbuild names their paths."""
    output = modules.make(kernel, "modules")
    # Left to itself, Linux 6.12 looks for rust/Makefile in the folder that it was built in.
    modules.make(kernel, "rust-analyzer", f"src={kernel.build() / 'source' / 'rust'}")
    project: dict[str, Any] = json.loads((output / "rust-project.json").read_text())
    crates: list[dict[str, Any]] = project["crates"]
    dependencies = [
        {"crate": index, "name": crate["display_name"]}
        for index, crate in enumerate(crates)
        if crate["display_name"] in ("core", "kernel", "pin_init")
    ]
    options = next(crate["cfg"] for crate in crates if crate["display_name"] == "kernel")
    options = [*options, "MODULE", *modules.kernel_features(output)]
    crates += [
        {
            "display_name": Path(root).stem,
            "root_module": str(PROJECT / root),
            "edition": "2021",
            "is_workspace_member": True,
            "deps": dependencies,
            "cfg": [*options, *_cfgs_of(output / root)],
            "env": {
                "RUST_MODFILE": Path(root).stem,
                "SPIFLASH_BINDINGS": str(output / bindings / "bindings_generated.rs"),
            },
            "source": {
                "include_dirs": [str(PROJECT / "rust"), str(output / bindings)],
                "exclude_dirs": [],
            },
        }
        for root, bindings in CRATES.items()
        if root == DRIVER or kernel.has_simulator
    ]
    return project


def _cfgs_of(root: Path) -> list[str]:
    """What Kbuild passed when it compiled the crate."""
    command = root.with_name(f".{root.stem}.o.cmd").read_text().split()
    return [word.removeprefix("--cfg=") for word in command if word.startswith("--cfg=")]
