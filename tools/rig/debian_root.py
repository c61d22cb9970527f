# SPDX-License-Identifier: GPL-2.0
"""A throw-away Debian system in the cache, in which packages can be installed for real."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from . import apt, toolchain
from .host import CACHE, RigError, run

SUITE = "trixie"
QUICK_DPKG = (
    "force-unsafe-io",
    "path-exclude=/usr/share/locale/*",
    "path-exclude=/usr/share/man/*",
)
# The mounts and any process left behind end with the namespaces.
ENTER = 'mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" && exec chroot "$0" "$@"'
ENVIRONMENT = (
    "PATH=/usr/sbin:/usr/bin",
    "HOME=/root",
    "DEBIAN_FRONTEND=noninteractive",
    # The rig brings its own initramfs.
    "INITRD=No",
)


@dataclass(frozen=True)
class Root:
    folder: Path

    @property
    def shared(self) -> Path:
        """Its /tmp, to which both sides can write."""
        return self.folder / "tmp"

    def run(self, script: str, *arguments: str) -> str:
        """Runs `script` inside, under sh -e, and returns its stdout and stderr."""
        namespaces = ["unshare", "--mount", "--pid", "--fork", "--kill-child"]
        shell = ["env", "-i", *ENVIRONMENT, "sh", "-ec", f"exec 2>&1\n{script}", "sh", *arguments]
        return _as_root(*namespaces, "sh", "-c", ENTER, self.folder, *shell)


@contextmanager
def fresh() -> Iterator[Root]:
    """A minimal amd64 system that has the backports among its sources."""
    with tempfile.TemporaryDirectory(prefix="debian-", dir=CACHE) as name:
        root = Root(Path(name, "root"))
        try:
            bootstrap(root)
            yield root
        finally:
            _as_root("rm", "-rf", "--one-file-system", root.folder)


def bootstrap(root: Root) -> None:
    if run(["dpkg", "--print-architecture"]).strip() != b"amd64":
        raise RigError("the Debian root is for amd64, and so needs an amd64 host")
    toolchain.install_packages("mmdebstrap")
    options = ["--variant=apt", *(f"--dpkgopt={option}" for option in QUICK_DPKG)]
    options += [f"--aptopt={setting}" for setting in apt.access_settings()]
    sources = apt.sources(SUITE, backports=True).splitlines()
    _as_root("mmdebstrap", *options, SUITE, root.folder, *sources)
    root.run("apt-get -q --error-on=any update")


def _as_root(*command: str | Path) -> str:
    return run([*([] if os.geteuid() == 0 else ["sudo"]), *command]).decode(errors="replace")
