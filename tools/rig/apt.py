# SPDX-License-Identifier: GPL-2.0
"""Unpacks Debian packages of any suite and architecture, leaving the machine's apt alone."""

import platform
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .host import CACHE, RigError, run

KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


def host_suite() -> str:
    return platform.freedesktop_os_release()["VERSION_CODENAME"]


def _mirror(suffix: str = "") -> str | None:
    """Where this machine gets its own release from, or that release's `-security` suite."""
    wanted = {name + suffix for name in (host_suite(), "stable", "oldstable")}
    fields = "$(RELEASE) $(COMPONENT) $(REPO_URI)"
    listing = run(["apt-get", "indextargets", "--no-release-info", "--format", fields]).decode()
    mirrors = [
        words[2]
        for words in map(str.split, listing.splitlines())
        if words[0] in wanted and words[1] == "main"
    ]
    # Third parties name their suites after Debian's too.
    return min(mirrors, key=lambda uri: "/debian" not in uri, default=None)


def sources(suite: str, backports: bool) -> str:
    """A sources.list for `suite`, on the mirror that this machine uses."""
    main = _mirror()
    if main is None:
        raise RigError(f"apt has no mirror for Debian {host_suite()} main: add one to its sources")
    entries = [f"{main} {suite}"]
    if backports:
        entries.append(f"{main} {suite}-backports")
    if suite == host_suite() and (security := _mirror("-security")):
        entries.append(f"{security} {suite}-security")
    return "".join(f"deb [signed-by={KEYRING}] {entry} main\n" for entry in entries)


def access_settings() -> list[str]:
    """The lines of this machine's apt configuration that say how to reach the mirror."""
    settings = run(["apt-config", "dump", "--no-empty", "Acquire"]).decode().splitlines()
    return [line for line in settings if line.startswith(("Acquire::http", "Acquire::Check-"))]


class Archive:
    """One suite and architecture, seen by an apt on which nothing is installed."""

    def __init__(self, folder: Path, suite: str, architecture: str, backports: bool) -> None:
        self._debs = folder / "archives"
        for subfolder in ("lists/partial", "archives/partial", "empty"):
            (folder / subfolder).mkdir(parents=True)
        (folder / "status").touch()
        (folder / "sources.list").write_text(sources(suite, backports))
        options = {
            "Dir::State": folder,
            "Dir::State::status": folder / "status",
            "Dir::Cache": folder,
            "Dir::Etc::sourcelist": folder / "sources.list",
            "Dir::Etc::sourceparts": folder / "empty",
            "Dir::Etc::preferencesparts": folder / "empty",
            "APT::Architecture": architecture,
            "APT::Architectures": architecture,
            "APT::Install-Recommends": "false",
            "Acquire::Languages": "none",
            "Acquire::Retries": "3",
        }
        if backports:
            options["APT::Default-Release"] = f"{suite}-backports"
        # Read after the machine's own settings, whose hooks would touch its own state.
        hooks = "#clear APT::Update::Post-Invoke;\n#clear APT::Update::Post-Invoke-Success;\n"
        settings = "".join(f'{name} "{value}";\n' for name, value in options.items())
        (folder / "apt.conf").write_text(hooks + settings)
        self._apt = ["apt-get", "-q", "-y", "-c", str(folder / "apt.conf")]
        run([*self._apt, "--error-on=any", "update"])

    def unpack(
        self,
        packages: Sequence[str],
        into: Path,
        *,
        dependencies: bool = False,
        without: Sequence[str] = (),
    ) -> None:
        action = ["--download-only", "install"] if dependencies else ["download"]
        run([*self._apt, *action, *packages], cwd=self._debs)
        for deb in sorted(self._debs.glob("*.deb")):
            if deb.name.partition("_")[0] not in without:
                run(["dpkg-deb", "--extract", deb, into])
            deb.unlink()


@contextmanager
def archive(suite: str, architecture: str, *, backports: bool = False) -> Iterator[Archive]:
    """With `backports`, a package comes from the backports to `suite` if they have it."""
    with tempfile.TemporaryDirectory(prefix="apt-", dir=CACHE) as folder:
        yield Archive(Path(folder), suite, architecture, backports)
