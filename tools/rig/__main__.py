# SPDX-License-Identifier: GPL-2.0
"""The commands behind the Makefile, which passes its variables in the environment."""

import os
import signal
import sys
from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path

from . import bench, board, editor, jobs, machines, modules, stages, vm
from .host import BUILD, TOOLS, RigError, say
from .kernel import Kernel, given_series
from .machines import Flash
from .stages import install, mutants


def setting(name: str, default: str = "") -> str:
    return os.environ.get(name) or default


def number(name: str, default: int) -> int:
    text = setting(name, str(default))
    if not text.isdecimal() or int(text) == 0:
        raise RigError(f"{name} must be a positive whole number, not '{text}'")
    return int(text)


def existing_file(name: str) -> Path | None:
    if not setting(name):
        return None
    path = Path(setting(name))
    if not path.exists() or path.is_dir():
        raise RigError(f"{name}: there is no file {path}")
    return path


def chosen_kernel() -> Kernel:
    real = machines.BY_NAME.get(setting("BOARD"))
    arch = setting("ARCH", real.arch if real else "arm64")
    series = setting("KERNEL", given_series() or ("7.3" if arch == "arm" else "6.12"))
    return Kernel(series, arch, setting("FLAVOUR", "plain"))


def chosen_flash(*names: str) -> Flash:
    """What NAME_MODEL and NAME_IMAGE say, under any of a socket's names."""
    models = (setting(f"{name}_MODEL") for name in names)
    images = (existing_file(f"{name}_IMAGE") for name in names)
    return Flash(next(filter(None, models), None), next(filter(None, images), None))


def chosen_guest() -> vm.Guest:
    return vm.Guest(
        kernel=chosen_kernel(),
        board=board.find(setting("BOARD", "quad")),
        cpus=number("CPUS", 1),
        timeout=number("TIMEOUT", vm.DEFAULT_TIMEOUT),
        flashes=[chosen_flash("FLASH", "FMC"), chosen_flash("SPI")],
    )


def boot(script: Path | None) -> None:
    guest = chosen_guest()
    if script:
        result = vm.run(guest, script.read_bytes(), echo=sys.stdout.buffer)
    else:
        result = vm.shell(guest)
    log = BUILD / "vm.log"
    log.write_text(result.log)
    if failure := result.failure if script else result.crash:
        print(result.log_excerpt(), file=sys.stderr)
        raise RigError(f"{failure}; the whole kernel log is in {log}")


def test(*groups: Callable[[Kernel], Iterable[jobs.Job]]) -> None:
    kernel = chosen_kernel()
    conclude(chain.from_iterable(group(kernel) for group in groups))


def test_mutants() -> None:
    if not jobs.run_all(mutants.jobs(setting("FILES"), setting("SHARD"), setting("ONLY"))):
        sys.exit(1)


def conclude(found: Iterable[jobs.Job]) -> None:
    if not jobs.run_all(found, setting("ONLY")):
        sys.exit(1)


COMMANDS: dict[str, Callable[[], object]] = {
    "vm": lambda: boot(existing_file("SCRIPT")),
    "demo": lambda: boot(TOOLS / "guest/demo.sh"),
    "bench": lambda: bench.main(setting("ONLY"), update=setting("UPDATE", "0") != "0"),
    "kernel": lambda: print(chosen_kernel().build()),
    "all-modules": lambda: print(*modules.build(chosen_kernel()), sep="\n"),
    "rust-analyzer": lambda: print(editor.write_project(chosen_kernel())),
    "test": lambda: test(stages.on_host, stages.on_kernel),
    "test-guest": lambda: test(stages.on_kernel),
    "test-matrix": lambda: conclude(stages.matrix()),
    "test-install": lambda: conclude(install.jobs()),
    "test-mutants": test_mutants,
    "test-long": lambda: test(stages.long_share),
}


def main() -> int:
    if len(sys.argv) != 2 or sys.argv[1] not in COMMANDS:
        say(f"usage: python3 -m rig {'|'.join(COMMANDS)}")
        return 2
    # Unwind as for Ctrl-C, so that no guest is left running.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        COMMANDS[sys.argv[1]]()
    except RigError as error:
        say(str(error))
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0


if __name__ == "__main__":
    sys.exit(main())
