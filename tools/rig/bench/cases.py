# SPDX-License-Identifier: GPL-2.0
"""What is measured. Each case turns the samples of the workload with its name into rows."""

from collections.abc import Iterator
from dataclasses import replace

from ..host import RigError
from . import chips, targets
from .results import NS_PER_SECOND, Results, cpu_share, time_per_request
from .rows import BYTES, COUNT, NANOSECONDS, RATE, SHARE, Cpu, Row

NAND_BLOCKS = 2048
UBIFS_FILES = 400
APPENDS = 1000
# /dev/mtdN allocates one buffer for each request, whatever the driver.
MTDCHAR_ALLOCATIONS = 1


def nand_tools(results: Results) -> Iterator[Row]:
    yield results.total_time("nanddump, 2 MiB", "nanddump", targets.NANDDUMP)
    yield results.total_time("nandwrite, 2 MiB", "nandwrite", targets.NAND_WRITES)
    yield results.total_time("flash_erase, 2 MiB", "flash_erase", targets.NONE)


def boot(results: Results) -> Iterator[Row]:
    results.add_up("all", "probe", "attach", "mount")
    yield results.total_time("Power-on to a mounted root", "all", targets.LEVEL)
    for case, name in (("Probe", "probe"), ("UBI attach", "attach")):
        row = results.total_time(case, name, targets.NONE)
        yield replace(row, transfers=results.transfers(name, "block", NAND_BLOCKS))
    yield results.row(
        "Transfers a block in the probe",
        "probe",
        COUNT,
        lambda sample: sample["transfers"] / NAND_BLOCKS,
        targets.PROBE_TRANSFERS,
    )
    row = results.total_time("UBIFS: read 400 small files", "read-files", targets.LEVEL)
    yield replace(row, transfers=results.transfers("read-files", "file", UBIFS_FILES))


def ubifs(results: Results) -> Iterator[Row]:
    yield results.total_time("UBIFS: copy a tree", "copy", targets.NAND_WRITES)
    yield results.total_time("UBIFS: read that tree", "read-tree", targets.LEVEL)
    row = results.total_time("UBIFS: 1,000 synced appends", "append", targets.NAND_WRITES)
    yield replace(row, transfers=results.transfers("append", "line", APPENDS))


def jffs2(results: Results) -> Iterator[Row]:
    row = results.total_time("JFFS2: 1,000 synced appends", "append", targets.JFFS2_APPENDS)
    yield replace(row, transfers=results.transfers("append", "line", APPENDS))


def flashcp(results: Results) -> Iterator[Row]:
    yield results.total_time("flashcp, whole chip", "flashcp", targets.FLASHCP)


def nand_pages(results: Results) -> Iterator[Row]:
    chip = results.chip
    results.require_best_modes()
    yield results.rate("Read, a page a request", "read-pages", chip.read, targets.NAND_READ)
    yield results.rate("Read, a block a request", "read", chip.read, targets.NAND_READ)
    yield results.rate(
        "Program, a page a request", "program-pages", chip.program, targets.NAND_WRITES
    )
    yield results.rate("Program, a block a request", "program", chip.program, targets.NAND_PROGRAM)
    yield results.time("Erase a block", "erase", chip.erase, targets.NAND_ERASE)


def nand_engine(results: Results) -> Iterator[Row]:
    """The chip's own limits do not apply: it reads sooner without its ECC, and sends more bytes."""
    chip = results.chip
    results.require_of_mainline("read", "6b")
    for case, name, step, aims in (
        ("Read, a block a request", "read", chip.read, targets.ENGINE_READ),
        ("Program, a block a request", "program", chip.program, targets.NAND_WRITES),
    ):
        yield replace(results.rate(case, name, step, aims), limit=None)


def nand_small_reads(results: Results) -> Iterator[Row]:
    page = results.chip.read
    scattered = replace(page, size=64, wire_bytes=64)
    yield results.time("Random 64-byte read", "random-read", scattered, targets.RANDOM_READ)
    yield results.rate("256-byte reads along a page", "read-along", page, targets.READ_ALONG)


def nand_sizes(results: Results) -> Iterator[Row]:
    chip = results.chip
    for command, step, aims in (
        ("read", chip.read, targets.NAND_READ),
        ("program", chip.program, targets.NAND_PROGRAM),
        ("erase", chip.erase, targets.NAND_ERASE),
    ):
        for mib in (1, 4):
            name = f"{command}-{mib}"
            row = results.total_time(f"{command.capitalize()} {mib} MiB", name, aims)
            yield replace(row, limit=results.least_ns(step, results.ours(name)["bytes"]))


def nor_pages(results: Results) -> Iterator[Row]:
    chip = results.chip
    results.require_best_modes()
    read = results.rate("Read", "read", chip.read, targets.NOR_READ)
    yield replace(read, transfers=results.transfers("read", "request", 1))
    yield results.rate("Program", "program", chip.program, targets.NOR_PROGRAM)
    results.compare_with("program-unknown", "program")
    yield results.rate(
        "Program, erased earlier", "program-unknown", chip.program, targets.NOR_PROGRAM_UNKNOWN
    )
    yield results.unverified.rate("Program", "program", chip.program, targets.NOR_UNVERIFIED)
    yield results.cpu("CPU busy while programming", "program")


def nor_erase(results: Results) -> Iterator[Row]:
    for case, name, step, opcodes in (
        ("Erase 4 KiB", "sector", results.chip.sector_erase, ["20"]),
        ("Erase 64 KiB", "block", results.chip.erase, ["d8"]),
        ("Erase the chip", "chip", results.chip.chip_erase, ["c7", "60"]),
    ):
        if step:
            results.require_of_mainline(name, *opcodes)
            yield results.time(case, name, step, targets.NONE)
            yield results.unverified.time(case, name, step, targets.NOR_UNVERIFIED_ERASE)
    yield results.cpu("CPU busy while erasing", "block")
    yield results.row(
        "Status polls a block erase",
        "block",
        COUNT,
        lambda sample: sample["status_polls"] / sample["erases"],
        targets.ERASE_POLLS,
    )


def nor_suspend(results: Results) -> Iterator[Row]:
    yield results.row(
        "Read during an erase",
        "erase-paced-reads",
        NANOSECONDS,
        lambda sample: sample["p99_ns"],
        targets.READ_IN_ERASE,
    )
    alone = time_per_request(results.ours("erase-alone"))
    # Under constant reads the erase has only to finish, without which there is no sample.
    for case, name, aims in (
        ("Erase delayed by a read a millisecond", "erase-paced-reads", targets.ERASE_DELAY),
        ("Erase delayed by constant reads", "erase-constant-reads", targets.NONE),
    ):
        row = results.row(
            case, name, SHARE, lambda sample: time_per_request(sample) / alone - 1, aims
        )
        yield replace(row, mainline=None)


def nexflash(results: Results) -> Iterator[Row]:
    chip = results.chip
    # The tagged layout has to keep each sector's tag, so it erases by writing.
    is_tagged = chip.label == chips.TAGGED_NEXFLASH.label
    is_plain = chip.label == chips.NEXFLASH.label
    verified = targets.NEXFLASH_RAW if is_plain else targets.NEXFLASH_REMAPPED
    unverified = targets.NEXFLASH_RAW if is_plain else targets.NEXFLASH
    sides = [(results, verified), (results.unverified, unverified)]
    yield results.rate("Read", "read", chip.read, targets.NEXFLASH if is_plain else targets.NONE)
    for side, aims in [(results, targets.NONE)] if is_tagged else sides:
        side.add_up("both", "erase", "program")
        yield side.rate("Erase and write", "both", chip.program, aims)
    yield results.time("Erase 32 sectors", "erase", chip.erase, targets.NONE)
    yield results.rate("Write over old data", "overwrite", chip.program, targets.NONE)


def tool(results: Results) -> Iterator[Row]:
    """The module stands where mainline does in the other rows."""
    label = results.chip.label
    # The module reads a NOR and a NexFlash back by itself.
    verify = ["read"] if label == chips.NAND.label else []
    for case, name, requests in (
        ("Read", "read", ["read"]),
        ("Erase, write and verify", "write", ["erase", "program", *verify]),
        ("Erase", "erase", ["erase"]),
    ):
        sample = results.samples[label, "tool", name]
        size = results.ours("read")["bytes"]
        module_ns = sum(results.ours(request)["ns"] for request in requests)
        ours, module = (size / ns * NS_PER_SECOND for ns in (sample["ns"], module_ns))
        cpu = Cpu(cpu_share(sample), None)
        yield Row(case, label, RATE, ours, module, target=targets.TOOL, cpu=cpu)


def heap(results: Results) -> Iterator[Row]:
    for (label, _, _), sample in results.samples.items():
        if sample["bytes"] <= 0:
            raise RigError(f"the kernel traced no allocation for the {label}")
        yield Row("Heap", label, BYTES, sample["bytes"], target=targets.HEAP)


def allocations(results: Results) -> Iterator[Row]:
    for request in ("read", "write", "erase"):
        counts = [sample[request] for sample in results.samples.values()]
        if min(counts) < MTDCHAR_ALLOCATIONS:
            raise RigError(f"the kernel did not count the allocations of a {request}")
        most = max(counts) - MTDCHAR_ALLOCATIONS
        yield Row(f"Allocations in one {request}", "all", COUNT, most, target=targets.ALLOCATIONS)
