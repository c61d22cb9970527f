# SPDX-License-Identifier: GPL-2.0
"""The KUnit suites of spiflash_kunit.ko."""

from collections.abc import Iterator

from .. import tap, verdict, vm
from ..jobs import Case, Job, conclude
from ..kernel import Kernel


def jobs(kernel: Kernel) -> Iterator[Job]:
    name = f"{kernel.name}/kunit"

    def run() -> list[Case]:
        result = vm.run(vm.Guest(kernel), "modprobe spiflash_kunit && rmmod spiflash_kunit")
        return conclude(name, tap.parse(verdict.messages(result.log)), result)

    yield Job(name, run, kernel)
