# SPDX-License-Identifier: GPL-2.0
"""A crash test does exactly the same again from the same seed, and something else from another."""

import difflib
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from .. import vm
from ..host import tail
from ..jobs import Job, require, single
from ..kernel import Kernel
from .guest import boots

DIGEST = re.compile(r"left the flash with MD5 (\w+)")


def jobs(kernel: Kernel) -> Iterator[Job]:
    for name, guest, test in boots(kernel, "quick"):
        if "survives_crashes" in test.read_text():
            job = name.replace("/guest/", "/repeats/")
            yield single(job, partial(_repeats, guest, test), kernel)


def _repeats(guest: vm.Guest, test: Path) -> None:
    script = test.read_bytes()
    first, again = vm.run(guest, script), vm.run(guest, script)
    # The log has the time of each message, to the microsecond.
    before, after = [(result.check() + result.log).splitlines() for result in (first, again)]
    difference = "\n".join(list(difflib.unified_diff(before, after, lineterm=""))[:40])
    require(not difference, f"two runs from one seed differ:\n{difference}")

    other = vm.run(replace(guest, seed=guest.seed + 1), script).check()
    digests = [DIGEST.findall(output) for output in (first.output, other)]
    require(all(digests) and digests[0] != digests[1], f"another seed did no other:\n{tail(other)}")
