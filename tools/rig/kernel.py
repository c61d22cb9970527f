# SPDX-License-Identifier: GPL-2.0
"""The test kernels: fetched, configured from tools/kernel/, built once and cached."""

import os
import re
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from . import apt, toolchain
from .host import CACHE, JOBS, TOOLS, RigError, cached, digest, run, run_long, say

# Those that Debian has. KERNEL_SOURCE can bring any other from the first of these on.
SERIES = ("6.12", "7.2", "7.3")
# Each has a file of options in tools/kernel/, which holds until the next.
SERIES_WITH_OPTIONS = ("6.12", "7.3")
FLAVOURS = ("plain", "debug", "gcc", "contrary", "unpatched", "unpatched-debug")
PATCHES = TOOLS / "kernel/patches"
BACKPORTS_SUITE = "trixie-backports"
SETTING = re.compile(r"^(?:# )?(CONFIG_\w+)(?:=.*| is not set)$", re.M)


@dataclass(frozen=True)
class Architecture:
    debian: str
    triple: str
    image: str
    qemu: str
    cpu: str
    memory_mib: int


ARCHITECTURES = {
    "arm64": Architecture(
        debian="arm64",
        triple="aarch64-linux-gnu",
        image="Image",
        qemu="qemu-system-aarch64",
        cpu="cortex-a53",
        memory_mib=2048,
    ),
    "arm": Architecture(
        debian="armhf",
        triple="arm-linux-gnueabihf",
        image="zImage",
        qemu="qemu-system-arm",
        cpu="cortex-a15",
        memory_mib=1536,
    ),
    "riscv": Architecture(
        debian="riscv64",
        triple="riscv64-linux-gnu",
        image="Image",
        qemu="qemu-system-riscv64",
        cpu="rv64",
        memory_mib=2048,
    ),
    "x86": Architecture(
        debian="amd64",
        triple="x86_64-linux-gnu",
        image="bzImage",
        qemu="qemu-system-x86_64",
        cpu="Nehalem",
        memory_mib=2048,
    ),
}


@dataclass(frozen=True)
class Kernel:
    series: str = "6.12"
    arch: str = "arm64"
    flavour: str = "plain"

    def __post_init__(self) -> None:
        if self.series not in (*SERIES, given_series()):
            raise RigError(
                f"unknown KERNEL '{self.series}': choose from {', '.join(SERIES)}, "
                "or name the source of another version in KERNEL_SOURCE"
            )
        for variable, value, allowed in (
            ("ARCH", self.arch, tuple(ARCHITECTURES)),
            ("FLAVOUR", self.flavour, FLAVOURS),
        ):
            if value not in allowed:
                raise RigError(f"unknown {variable} '{value}': choose from {', '.join(allowed)}")
        if (self.series, self.arch) == ("6.12", "arm"):
            raise RigError("Linux 6.12 has no Rust support on 32-bit ARM: use KERNEL=7.3")
        if (self.arch, self.flavour) == ("riscv", "gcc"):
            raise RigError("Rust on RISC-V needs a kernel built with Clang: leave FLAVOUR out")
        if self.arch != "arm64" and self.is_debug:
            raise RigError("the debug kernel is for arm64: use ARCH=arm64")
        if self.flavour == "contrary" and (self.series == "6.12" or self.arch != "arm64"):
            raise RigError("the contrary kernel is for arm64, with KERNEL=7.2 or 7.3")

    @property
    def is_debug(self) -> bool:
        return self.flavour.endswith("debug")

    @property
    def is_patched(self) -> bool:
        """Whether it has the fixes in tools/kernel/patches."""
        return not self.flavour.startswith("unpatched")

    @property
    def has_simulator(self) -> bool:
        """The simulator and the KUnit suites need options that the contrary kernel lacks."""
        return self.flavour != "contrary"

    @property
    def name(self) -> str:
        suffix = "" if self.flavour == "plain" else f"-{self.flavour}"
        return f"{self.series}-{self.arch}{suffix}"

    @property
    def architecture(self) -> Architecture:
        return ARCHITECTURES[self.arch]

    def source(self) -> Path:
        """What it is built from: the original, or a hard-linked copy that may be changed."""
        original = self._original_source()
        changes = self._changes()
        # The install tests add the driver to the GCC kernel's source, so that has its own.
        purpose = "copy" if self.flavour == "gcc" else "patched"
        if purpose == "patched" and not changes:
            return original

        def copy(folder: Path) -> None:
            shutil.copytree(original, folder / "linux", symlinks=True, copy_function=_link_or_copy)
            try:
                run([TOOLS / "patch-kernel", folder / "linux"])
            except RigError as error:
                raise RigError(f"{error}FLAVOUR=unpatched needs none of the patches") from None

        key = digest(bytes(original), _version(original), changes)
        return cached(CACHE / "sources" / f"{purpose}-{key}", copy) / "linux"

    def _changes(self) -> str:
        """Its patches without their messages, so that rewording one rebuilds nothing."""
        patches = sorted(PATCHES.glob("*.patch")) if self.is_patched else []
        return "".join(patch.read_text().partition("\ndiff --git ")[2] for patch in patches)

    def _original_source(self) -> Path:
        """The folder in KERNEL_SOURCE if it holds this series, else Debian's source."""
        if self.series == given_series():
            return Path(os.environ["KERNEL_SOURCE"]).resolve()
        return cached(CACHE / "sources" / f"linux-{self.series}", self._fetch)

    def options(self) -> list[str]:
        flavour = [word for word in self.flavour.split("-") if word not in ("plain", "unpatched")]
        reached = [one for one in SERIES_WITH_OPTIONS if _numbers(one) <= _numbers(self.series)]
        return read_options("common", reached[-1], self.arch, *flavour)

    def make(self, folder: Path) -> list[str]:
        """The command that builds this kernel in `folder`, less its targets."""
        triple = self.architecture.triple
        compiler = f"CROSS_COMPILE={triple}-" if self.flavour == "gcc" else "LLVM=1"
        return ["make", "-C", str(self.source()), f"O={folder}", f"ARCH={self.arch}", compiler]

    def build(self) -> Path:
        """The folder that the kernel is built in, after building it if need be."""
        source = self._original_source()
        options = self.options()
        key = digest(
            "".join(f"{option}\n" for option in options),
            toolchain.rustc_version(),
            "" if source.is_relative_to(CACHE) else str(source),
            self._changes(),
        )

        def compile_into(folder: Path) -> None:
            if self.flavour == "gcc":
                toolchain.install_packages(f"gcc-{self.architecture.triple}")
            if self.flavour == "contrary":
                toolchain.install_packages("libdw-dev")
            make = self.make(folder)
            configure(make, folder, options)
            # Clang spends an eighth of its time looking for warnings. Modules still get theirs.
            quick = [] if self.flavour == "gcc" else ["KCFLAGS=-w"]
            run_long(
                f"building Linux {self.name} in {folder} (once; 5 to 8 minutes on two cores)",
                [*make, *quick, f"-j{JOBS}", self.architecture.image, "modules"],
                folder / "build.log",
                env=toolchain.environment(),
            )

        folder = CACHE / "kernels" / f"{_version(source)}-{self.arch}-{key}"
        return cached(folder, compile_into, resume=True)

    def image(self) -> Path:
        return self.build() / "arch" / self.arch / "boot" / self.architecture.image

    def _fetch(self, folder: Path) -> None:
        package = f"linux-source-{self.series}"
        suite = apt.host_suite() if self.series == "6.12" else BACKPORTS_SUITE
        say(f"downloading {package} from Debian {suite} into {folder}")
        with tempfile.TemporaryDirectory(dir=folder.parent) as unpacked:
            try:
                with apt.archive(suite, "arm64") as archive:
                    archive.unpack([package], Path(unpacked))
            except RigError as error:
                raise RigError(
                    f"{error}\n{package} is not to be had from Debian {suite}. Unpack the "
                    f"source of Linux {self.series} yourself and pass KERNEL_SOURCE=folder"
                ) from None
            tarball = f"{unpacked}/usr/src/{package}.tar.xz"
            run(["tar", "-xf", tarball, "-C", folder, "--strip-components=1", "--no-same-owner"])


def given_series() -> str | None:
    """The series of the source in KERNEL_SOURCE, if that is set."""
    given = os.environ.get("KERNEL_SOURCE")
    if not given:
        return None
    series = _version(Path(given).resolve()).rpartition(".")[0]
    if _numbers(series) < _numbers(SERIES[0]):
        raise RigError(f"KERNEL_SOURCE holds Linux {series}: the driver needs {SERIES[0]} or later")
    return series


def _numbers(series: str) -> list[int]:
    return [int(number) for number in series.split(".")]


def read_options(*fragments: str) -> list[str]:
    """The settings in the named files of tools/kernel/. A later file overrides an earlier one."""
    texts = [(TOOLS / "kernel" / f"{name}.config").read_text() for name in fragments]
    return sorted(_settings("\n".join(texts)).values())


def _settings(text: str) -> dict[str, str]:
    """The lines of a configuration, by the option that each sets or switches off."""
    return {found[1]: found[0] for found in SETTING.finditer(text)}


def configure(make: list[str], folder: Path, options: list[str]) -> None:
    """Configures with `options` alone, and refuses if Kconfig drops any."""
    wanted = folder / "wanted.config"
    wanted.write_text("".join(f"{option}\n" for option in options))
    env = toolchain.environment()
    run([*make, "rustavailable"], env=env)
    run([*make, f"KCONFIG_ALLCONFIG={wanted}", "allnoconfig"], env=env)
    granted = _settings((folder / ".config").read_text())
    dropped = [
        line
        for name, line in _settings(wanted.read_text()).items()
        if granted.get(name, f"# {name} is not set") != line
    ]
    if dropped:
        raise RigError(f"the kernel in {folder} does not accept {', '.join(dropped)}")


def release(build: Path) -> str:
    """What `uname -r` prints under the kernel built in `build`."""
    return (build / "include/config/kernel.release").read_text().strip()


def _link_or_copy(source: str, destination: str) -> None:
    try:
        os.link(source, destination)
    except OSError:
        shutil.copy2(source, destination)


def _version(source: Path) -> str:
    makefile = source / "Makefile"
    text = makefile.read_text() if makefile.is_file() else ""
    found = re.search(r"^VERSION = (\d+)\nPATCHLEVEL = (\d+)\nSUBLEVEL = (\d+)", text, re.M)
    if not found:
        raise RigError(f"{source} is not a Linux source folder")
    return ".".join(found.groups())
