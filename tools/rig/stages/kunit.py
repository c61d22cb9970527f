# SPDX-License-Identifier: GPL-2.0
"""The KUnit suites of spiflash_kunit.ko."""

from collections.abc import Iterator

from .. import tap, verdict, vm
from ..jobs import Case, Job, conclude
from ..kernel import Kernel

# Before it come the kernel's own suites, which in some versions have a case that is always skipped.
START = "test: spiflash_kunit"
SCRIPT = f"echo {START} >/dev/kmsg && modprobe spiflash_kunit && rmmod spiflash_kunit"


def jobs(kernel: Kernel) -> Iterator[Job]:
    name = f"{kernel.name}/kunit"

    def run() -> list[Case]:
        result = vm.run(vm.Guest(kernel), SCRIPT)
        ours = verdict.messages(result.log).partition(START)[2]
        return conclude(name, tap.parse(ours), result)

    yield Job(name, run, kernel)
