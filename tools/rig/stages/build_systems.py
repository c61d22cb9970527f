# SPDX-License-Identifier: GPL-2.0
"""Replays the commands that Yocto and Buildroot would run for our recipe and our package.

What the project's files say is read from them. What those systems add is written down here, after
module.bbclass of OpenEmbedded wrynose, and linux.mk and pkg-kernel-module.mk of Buildroot 2026.08.
The compiler is Clang, which built the test kernel.
"""

import re
import shlex
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from string import Template

from .. import initramfs, modules, toolchain, vm
from ..host import PROJECT, TOOLS, run
from ..jobs import Case, Job, single
from ..kernel import Kernel, configure, release
from . import patches
from .guest import run_test

RECIPE = TOOLS / "meta-spiflash/recipes-kernel/spiflash/spiflash.bb"
FRAGMENT = TOOLS / "kernel/spiflash.cfg"
TESTS = TOOLS / "tests/install"

Build = Callable[[Kernel, Path, Path], None]
"""Builds the module for a kernel in a scratch folder, and installs it below a root's /usr."""


def jobs(kernel: Kernel) -> Iterator[Job]:
    toolchain.install_packages("git", "rsync")
    unpatched = Kernel(flavour="unpatched")
    yield single("build-systems/fragment", partial(_fragment_suffices, unpatched))
    yield single("build-systems/git-am", partial(_git_takes_patches, unpatched))
    for system, build in (("yocto", _as_yocto), ("buildroot", _as_buildroot)):
        name = f"{kernel.name}/build-systems/{system}"
        yield Job(name, partial(_boot, name, kernel, build), kernel)


def _fragment_suffices(kernel: Kernel) -> None:
    """Kconfig grants all of it, with no other option set."""
    options = re.findall(r"^CONFIG_.*", FRAGMENT.read_text(), re.M)
    with tempfile.TemporaryDirectory() as folder:
        configure(kernel.make(Path(folder)), Path(folder), options)


def _git_takes_patches(kernel: Kernel) -> None:
    """That is how kernel-yocto applies them."""
    with tempfile.TemporaryDirectory() as folder:
        patches.copy_changed_files(kernel, Path(folder))
        git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.com"]
        for command in (["init"], ["add", "."], ["commit", "-m", "Linux"]):
            run([*git, *command])
        run([*git, "am", "--whitespace=error", *patches.all_patches()])


def _boot(name: str, kernel: Kernel, build: Build) -> list[Case]:
    simulator = [path for path in modules.build(kernel) if path.stem == "spiflash_sim"]
    with tempfile.TemporaryDirectory() as folder:
        root, scratch = Path(folder, "root"), Path(folder, "scratch")
        scratch.mkdir()
        initramfs.populate(root, kernel, simulator)
        build(kernel, scratch, root / "usr")
        # Both leave that until the whole root is there.
        depmod: list[str | Path] = ["depmod", "--basedir", root / "usr", release(kernel.build())]
        run(depmod, env=toolchain.environment())
        boot = vm.Boot(kernel.image(), initramfs.on_debian(root, kernel))
    return run_test(name, vm.Guest(kernel), TESTS / "autoload.sh", boot)


def _as_yocto(kernel: Kernel, scratch: Path, prefix: Path) -> None:
    source, build = kernel.source(), kernel.build()
    paths = {"S": scratch, "STAGING_KERNEL_DIR": source, "STAGING_KERNEL_BUILDDIR": build}
    recipe = Template(RECIPE.read_text()).safe_substitute(paths)

    def words(variable: str) -> list[str]:
        (value,) = re.findall(rf'^{variable} \+?= "(.*)"$', recipe, re.M)
        return shlex.split(value)

    run(["cp", "-R", *(PROJECT / uri.removeprefix("file://") for uri in words("SRC_URI")), scratch])
    (do_configure,) = re.findall(r"^do_configure\(\) \{$(.*?)^\}", recipe, re.M | re.S)
    run(["sh", "-ec", do_configure])

    env = toolchain.environment() | {
        "ARCH": kernel.arch,
        "CROSS_COMPILE": f"{kernel.architecture.triple}-",
        "KBUILD_OUTPUT": str(build),
    }
    make = [
        *("make", f"KERNEL_SRC={source}", *words("EXTRA_OEMAKE")),
        f"KRUSTFLAGS= --remap-path-prefix={scratch}=/usr/src/debug/spiflash",
        f"CC=clang -ffile-prefix-map={source}=/usr/src/kernel",
        *("LD=ld.lld", "OBJCOPY=llvm-objcopy", "STRIP=llvm-strip"),
        *(f"O={build}", "KBUILD_EXTRA_SYMBOLS="),
    ]
    compile_only = [f"KERNEL_PATH={source}", f"KERNEL_VERSION={release(build)}", "AR=llvm-ar"]
    run([*make, *compile_only, *words("MAKE_TARGETS")], env=env, cwd=scratch)
    library = prefix / "lib/modules" / release(build)
    run([*make, "DEPMOD=echo", f"MODLIB={library}", "modules_install"], env=env, cwd=scratch)


def _as_buildroot(kernel: Kernel, scratch: Path, prefix: Path) -> None:
    settings = {
        "BR2_EXTERNAL_SPIFLASH_PATH": TOOLS / "buildroot",
        "KERNEL_ARCH": kernel.arch,
        "LINUX_DIR": kernel.build(),
        "TARGET_CROSS": f"{kernel.architecture.triple}-",
        "TARGET_DIR": prefix,
        "HOST_DIR": Path(toolchain.SYSTEM_PATH.partition(":")[0]).parent,
    }
    variables = [f"{name}={value}" for name, value in settings.items()]
    run(
        ["make", "-f", TESTS / "buildroot.mk", *variables], env=toolchain.environment(), cwd=scratch
    )
