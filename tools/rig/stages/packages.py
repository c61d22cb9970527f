# SPDX-License-Identifier: GPL-2.0
"""The set-up never removes a package. The real apt decides, on a database of the test's own."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ..host import TOOLS
from ..jobs import Job, require, single

FIELDS = "Version: 1\nArchitecture: all\nMaintainer: none\nDescription: none\n"
INSTALLED = f"Package: users-own\nStatus: install ok installed\n{FIELDS}"
OFFERED = (
    f"Package: harmless\nFilename: harmless.deb\nSize: 1\n{FIELDS}\n"
    f"Package: rival\nConflicts: users-own\nFilename: rival.deb\nSize: 1\n{FIELDS}"
)


def jobs() -> Iterator[Job]:
    yield single("packages/none-removed", _none_removed)


def _none_removed() -> None:
    harmless, rival = _install("harmless"), _install("rival")
    require(
        harmless.returncode == 0 and "Inst harmless" in harmless.stderr,
        f"a harmless package was not installed:\n{harmless.stderr}",
    )
    require(
        rival.returncode != 0 and "would remove your users-own" in rival.stderr,
        f"a package that displaces the user's was not refused by name:\n{rival.stderr}",
    )


def _install(package: str) -> subprocess.CompletedProcess[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for subfolder in ("lists/partial", "archives/partial", "empty"):
            (folder / subfolder).mkdir(parents=True)
        (folder / "status").write_text(INSTALLED)
        (folder / "Packages").write_text(OFFERED)
        (folder / "sources.list").write_text(f"deb [trusted=yes] file:{folder} ./\n")
        options = {
            "Dir::State": folder,
            "Dir::State::status": folder / "status",
            "Dir::Cache": folder,
            "Dir::Etc::parts": folder / "empty",
            "Dir::Etc::sourcelist": folder / "sources.list",
            "Dir::Etc::sourceparts": folder / "empty",
            "APT::Get::Simulate": "true",
        }
        settings = "".join(f'{option} "{value}";\n' for option, value in options.items())
        (folder / "apt.conf").write_text(settings)
        # The real sudo would drop APT_CONFIG.
        (folder / "sudo").symlink_to("/usr/bin/env")
        env = os.environ | {
            "APT_CONFIG": str(folder / "apt.conf"),
            "PATH": f"{folder}:{os.environ['PATH']}",
        }
        command: list[str | Path] = [TOOLS / "install-packages", package]
        return subprocess.run(command, env=env, capture_output=True, text=True)
