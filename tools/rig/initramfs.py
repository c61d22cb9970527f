# SPDX-License-Identifier: GPL-2.0
"""The guest's root file system: Debian's programs, the project's files, then one run's."""

import functools
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from . import modules, toolchain, userland
from .host import TOOLS, run
from .kernel import Kernel, release


@functools.cache
def base(kernel: Kernel) -> bytes:
    """What every run on `kernel` has in common, after building all that it needs."""
    with tempfile.TemporaryDirectory() as folder:
        populate(Path(folder), kernel, modules.build(kernel))
        return on_debian(Path(folder), kernel)


def on_debian(root: Path, kernel: Kernel) -> bytes:
    """An archive of Debian's programs and the files in `root`."""
    debian = userland.debian(kernel.architecture)
    return (debian / "root.cpio").read_bytes() + userland.archive_folder(root)


def populate(root: Path, kernel: Kernel, our_modules: list[Path]) -> None:
    """Fills `root` with tools/guest/, the kernel's modules and `our_modules`."""
    build = kernel.build()
    _add_modules(root / "usr", build, [*modules.listed_in(build), *our_modules])
    add_guest_files(root, kernel)


def add_guest_files(root: Path, kernel: Kernel) -> None:
    """Adds tools/guest/, with its programs compiled for the kernel's architecture."""
    guest = TOOLS / "guest"
    shutil.copy(guest / "init", root)
    shutil.copytree(guest / "etc", root / "etc", dirs_exist_ok=True)
    shutil.copytree(guest / "lib", root / "usr/lib/spiflash")
    commands = root / "usr/local/bin"
    commands.mkdir(parents=True)
    for command in [*(guest / "bin").iterdir(), *userland.programs(kernel.architecture)]:
        Path(shutil.copy(command, commands)).chmod(0o755)


def of_files(files: Mapping[str, bytes]) -> bytes:
    """An archive of executable files, by their paths in the guest."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            path = Path(folder, name.lstrip("/"))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            path.chmod(0o755)
        return userland.archive_folder(Path(folder))


def _add_modules(prefix: Path, build: Path, objects: list[Path]) -> None:
    folder = prefix / "lib/modules" / release(build)
    folder.mkdir(parents=True)
    for path in [*objects, build / "modules.order", *build.glob("modules.builtin*")]:
        shutil.copy(path, folder)
    run(["depmod", "--basedir", prefix, release(build)], env=toolchain.environment())
