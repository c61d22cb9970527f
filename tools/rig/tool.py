# SPDX-License-Identifier: GPL-2.0
"""Cross-compiles spiflash-tool for the guest, with Debian's Rust library for its architecture."""

import functools
from pathlib import Path

from . import apt, toolchain, userland
from .host import BUILD, CACHE, TOOLS, RigError, cached, digest, locked, run, run_long, say
from .kernel import Architecture

NAME = "spiflash-tool"
CRATE = TOOLS / NAME
GUEST_PATH = f"/usr/local/bin/{NAME}"
# Optimising the other crates would double the time, and they only run as the program starts.
PROFILE = (
    "profile.release.opt-level=2",
    "profile.release.strip=true",
    "profile.release.incremental=true",
    'profile.release.package."*".opt-level=0',
    "profile.release.package.spidev.opt-level=2",
)


@functools.cache
def program(architecture: Architecture) -> bytes:
    sysroot = _standard_library(architecture) / "usr"
    (target,) = (folder.parent.name for folder in sysroot.glob("lib/rustlib/*/lib"))
    flags = [
        f"--sysroot={sysroot}",
        "-Clinker=clang",
        f"-Clink-arg=--target={architecture.triple}",
        f"-Clink-arg=--sysroot={userland.debian(architecture) / 'sysroot'}",
        "-Clink-arg=-fuse-ld=lld",
    ]
    folder = BUILD / "guest-tool"
    command = ["cargo", "build", "--offline", "--release", f"--target={target}"]
    command += [f"--manifest-path={CRATE / 'Cargo.toml'}", f"--target-dir={folder}"]
    command += [f"--config={setting}" for setting in PROFILE]
    env = toolchain.cargo_environment(CRATE) | {"CARGO_ENCODED_RUSTFLAGS": "\x1f".join(flags)}
    with locked(folder):
        run_long(f"building {NAME} for the guest", command, BUILD / "guest-tool.log", env=env)
        return (folder / target / "release" / NAME).read_bytes()


def _standard_library(architecture: Architecture) -> Path:
    """A folder with the library that matches this machine's compiler, for `architecture`."""
    package = "libstd-rust-web-dev" if apt.host_suite() == "bookworm" else "libstd-rust-dev"
    native = run(["dpkg", "--print-architecture"]).decode().strip()
    query = ["dpkg-query", "--show", "--showformat=${Version}", f"{package}:{native}"]
    wanted = f"{package}={run(query).decode()}"

    def fetch(folder: Path) -> None:
        say(f"downloading {wanted} for {architecture.debian} into {folder}")
        try:
            with apt.archive(apt.host_suite(), architecture.debian) as archive:
                archive.unpack([wanted], folder)
        except RigError as error:
            raise RigError(
                f"{NAME} needs {wanted} for {architecture.debian}. If Debian has moved on to "
                f"another version, upgrade this machine's Rust.\n{error}"
            ) from None

    return cached(CACHE / "guests" / f"rust-{architecture.debian}-{digest(wanted)}", fetch)
