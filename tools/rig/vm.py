# SPDX-License-Identifier: GPL-2.0
"""Boots a guest. `run(Guest(), "cat /proc/mtd").check()` returns what the script printed."""

import math
import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from . import board, initramfs, tool, verdict
from .host import RigError, say, tail
from .kernel import Kernel
from .machines import Flash

DEFAULT_TIMEOUT = 300
# A script that keeps printing is stopped after this many timeouts.
TOTAL_TIMEOUTS = 12
# A guest that uses no CPU at all is charged this share of the wall clock.
IDLE_CHARGE = 0.1
POLL_SECONDS = 0.05
LAST_WORDS_SECONDS = 0.5
STOP_SECONDS = 10
SHOWN_LOG_LINES = 120
LARGEST_SEED = 1_000_000
# What a guest on virtual time takes for the date of its boot.
BOOT_DATE = "2026-01-01"

# With norandmaps QEMU reuses its translation of a program, which makes each start three times
# as quick.
KERNEL_ARGUMENTS = (
    "ignore_loglevel no_console_suspend printk.devkmsg=on panic=-1 oops=panic norandmaps "
    "kunit.autorun=1 hung_task_panic=1 sysctl.kernel.hung_task_timeout_secs=1200"
)

stopping = threading.Event()
"""Set to end every guest, when the run that started them is interrupted."""


def chosen_seed() -> int:
    text = os.environ.get("SEED") or "1"
    if not text.isdecimal() or not 0 < int(text) <= LARGEST_SEED:
        raise RigError(f"SEED must be a whole number from 1 to {LARGEST_SEED}, not '{text}'")
    return int(text)


@dataclass(frozen=True)
class Guest:
    kernel: Kernel = field(default_factory=Kernel)
    board: str | Path = "quad"
    changes: Path | None = None
    """A .dtsi file that is added to the board."""
    cpus: int = 1
    timeout: int = DEFAULT_TIMEOUT
    """Seconds of QEMU's CPU time that the script may stay silent; a busy host adds none."""
    autoload: bool = True
    """Whether spiflash.ko is loaded at boot. The simulator always is."""
    virtual_time: bool = True
    """One instruction a nanosecond, and idle time skipped. Without it CPUs run in parallel."""
    seed: int = field(default_factory=chosen_seed)
    """With virtual time, it decides all that happens in the guest, where it is $SEED."""
    kernel_arguments: str = ""
    files: Mapping[str, bytes] = field(default_factory=dict)
    """More files, by their paths in the guest."""
    flashes: Sequence[Flash] = ()
    """On one of QEMU's real boards: what its first sockets hold."""


@dataclass(frozen=True)
class Boot:
    """A kernel image and initramfs to use in place of the test kernel's."""

    image: Path
    initramfs: bytes | None


@dataclass(frozen=True)
class Result:
    output: str
    """The script's stdout and stderr."""
    log: str
    """The kernel's."""
    crash: str | None
    """A hang, or a report of the kernel's."""

    @property
    def status(self) -> int | None:
        return verdict.exit_status(self.log)

    @property
    def failure(self) -> str | None:
        if self.crash or self.status == 0:
            return self.crash
        return f"the script failed with status {self.status}"

    def log_excerpt(self) -> str:
        return f"--- end of the kernel log ---\n{tail(self.log, SHOWN_LOG_LINES)}"

    def account(self) -> str:
        return f"{self.failure}\n{tail(self.output)}\n{self.log_excerpt()}"

    def check(self) -> str:
        """The output of a run that went well."""
        if self.failure:
            raise RigError(self.account())
        return self.output


def run(
    guest: Guest, script: str | bytes, *, echo: BinaryIO | None = None, boot: Boot | None = None
) -> Result:
    """Runs `script` under sh, copying its output to `echo` as it comes."""
    with tempfile.TemporaryDirectory(prefix="spiflash-") as name:
        folder = Path(name)
        output = folder / "output"
        output.touch()
        (folder / "log").touch()
        text = script.encode() if isinstance(script, str) else script
        files = {"/script": text}
        # It takes a minute to build, which only a guest that names it has to wait for.
        if any(tool.NAME.encode() in content for content in (text, *guest.files.values())):
            files[tool.GUEST_PATH] = tool.program(guest.kernel.architecture)
        command = _qemu(guest, folder, files, boot)
        command += ["-chardev", f"file,id=terminal,path={output}"]
        if guest.virtual_time:
            command += ["-icount", "shift=0,sleep=off", "-rtc", f"base={BOOT_DATE},clock=vm"]
        with (
            (folder / "errors").open("w") as errors,
            subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=errors) as qemu,
        ):
            try:
                hang = _watch(qemu, folder, guest.timeout, echo)
            finally:
                _stop(qemu)
        if qemu.returncode != 0 and not hang:
            raise RigError(f"QEMU failed:\n{_read(folder / 'errors')}")
        log = _read(folder / "log").replace("\r", "")
        return Result(_read(output), log, hang or verdict.crash(log))


def shell(guest: Guest) -> Result:
    """Gives the user's terminal to a shell in the guest, whose clock waits with the user."""
    with tempfile.TemporaryDirectory(prefix="spiflash-") as name:
        folder = Path(name)
        files = {}
        try:
            files[tool.GUEST_PATH] = tool.program(guest.kernel.architecture)
        except RigError as error:
            say(f"going on without {tool.NAME}: {error}")
        command = _qemu(guest, folder, files, None)
        command += ["-chardev", "stdio,id=terminal,mux=on,signal=off", "-icount", "shift=0"]
        say("booting; leave with 'exit' or Ctrl-A X")
        if subprocess.run(command).returncode != 0:
            raise RigError("QEMU failed")
        log = _read(folder / "log")
        return Result("", log, verdict.kernel_report(log))


def _qemu(guest: Guest, folder: Path, files: dict[str, bytes], boot: Boot | None) -> list[str]:
    kernel = guest.kernel
    source = board.find(guest.board)
    boot = boot or Boot(kernel.image(), initramfs.base(kernel))
    machine = board.prepare(source, guest.changes, kernel, guest.cpus, guest.flashes, folder)
    # The kernel hands what it does not know to /init, as environment variables.
    arguments = [
        f"console={machine.console} {KERNEL_ARGUMENTS}",
        f"terminal={machine.terminal} autoload={int(guest.autoload)}",
        f"SEED={guest.seed} PATCHED={'yes' if kernel.is_patched else 'no'}",
        "vmalloc=512M" if kernel.arch == "arm" else "",
        guest.kernel_arguments,
    ]
    command = [
        *machine.command,
        *("-nodefaults", "-display", "none", "-no-reboot", "-seed", str(guest.seed)),
        *("-chardev", f"file,id=log,path={folder / 'log'}"),
        *("-kernel", str(boot.image), "-append", " ".join(arguments)),
    ]
    if boot.initramfs is not None:
        archive = folder / "initramfs"
        archive.write_bytes(boot.initramfs + initramfs.of_files({**guest.files, **files}))
        command += ["-initrd", str(archive)]
    return command


def _watch(
    qemu: subprocess.Popen[bytes], folder: Path, timeout: int, echo: BinaryIO | None
) -> str | None:
    """Waits for QEMU to end, or returns why the guest counts as hung."""
    start = time.monotonic()
    last_output = 0.0
    stopped = math.inf
    with (folder / "output").open("rb") as stream, (folder / "log").open("rb") as log:
        while True:
            running = qemu.poll() is None
            printed = stream.read()
            if echo:
                echo.write(printed)
                echo.flush()
            if not running:
                return None
            used = max(_cpu_seconds(qemu.pid), (time.monotonic() - start) * IDLE_CHARGE)
            if verdict.LAST_WORDS.search(_complete_lines(log)):
                stopped = min(stopped, used)
            # Not every machine manages to restart, which is what ends QEMU.
            if used - stopped > LAST_WORDS_SECONDS:
                return None
            if printed:
                last_output = used
            if used - last_output > timeout:
                return f"the guest hung: no output for {timeout} s (TIMEOUT=seconds allows more)"
            if used > timeout * TOTAL_TIMEOUTS:
                return f"the guest still ran after {used:.0f} s (TIMEOUT=seconds allows more)"
            if stopping.wait(POLL_SECONDS):
                return "interrupted"


def _complete_lines(stream: BinaryIO) -> str:
    lines, _, unfinished = stream.read().rpartition(b"\n")
    stream.seek(-len(unfinished), os.SEEK_CUR)
    return lines.decode(errors="replace")


def _cpu_seconds(pid: int) -> float:
    after_name = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2]
    user, system = after_name.split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _stop(qemu: subprocess.Popen[bytes]) -> None:
    qemu.terminate()
    try:
        qemu.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        qemu.kill()


def _read(path: Path) -> str:
    return path.read_bytes().decode(errors="replace")
