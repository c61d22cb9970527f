# SPDX-License-Identifier: GPL-2.0
"""Puts one of our chips behind each shape of flash node in the kernel's own device trees.

A shape is a node's compatibles, the names of its properties, its bus widths and the kinds of
node below it. Each keeps its own partitions, and must load the module and bind, unless
REFUSALS says why not.
"""

import re
import tempfile
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from pathlib import Path

from .. import flash_nodes, vm
from ..flash_nodes import NAND, NOR, Node
from ..host import TOOLS
from ..jobs import Case, Job, require
from ..kernel import Kernel
from .guest import run_test

TEST = TOOLS / "tests/kernel-trees/bind.sh"
CHIP_SELECTS = 16
ACTIVE_LOW = 1
# Linux 6.12 has over 600. Far fewer would mean that the search has stopped finding them.
FEWEST_NODES = 500

# These say where the node is on its own board, or refer to parts that the guest does not have.
LEFT_OUT = re.compile(r"reg|status|#.*-cells|pinctrl-.*|interrupt.*")
BUS_WIDTHS = ("spi-rx-bus-width", "spi-tx-bus-width")
# What is kept of the nodes below a flash, besides `reg`. UBI would attach a "linux,ubi" by itself.
PARTITION_PROPERTIES = ("compatible", "label", "read-only", "lock")
PLAIN_TEXT = re.compile(r'(?!.*linux,ubi)("[^"]*",? ?)*')
NODE_NAME = re.compile(r"[\w,.+-]+(@[\w,]+)?")
NUMBER = re.compile(r"0x[0-9a-fA-F]+|[1-9][0-9]*|0")
CELLS = "#address-cells = <1>; #size-cells = <1>;"


@dataclass(frozen=True)
class Refusal:
    applies: Callable[[Node], bool]
    outcome: str
    """How the guest's test sees it."""
    reason: str


REFUSALS = (
    Refusal(
        lambda node: "parallel-memories" in node.properties,
        "no-device",
        "the SPI core refuses two chips in parallel",
    ),
    Refusal(
        lambda node: all("mr25h" in name for name in node.compatibles),
        "unbound",
        "an MRAM has no ID, and is left to spi-nor",
    ),
)


def jobs(kernel: Kernel, share: str) -> Iterator[Job]:
    name = f"{kernel.name}/kernel-trees"
    yield Job(name, lambda: _boot(name, kernel, _shapes(kernel, share)), kernel)


def _shapes(kernel: Kernel, share: str) -> list[Node]:
    """One node of each shape. The quick share keeps those that bring a new trait."""
    nodes = flash_nodes.find(kernel.source())
    require(len(nodes) >= FEWEST_NODES, f"found only {len(nodes)} flash nodes")
    shapes = {(tuple(node.compatibles), _traits(node)): node for node in nodes}
    chosen = []
    seen: set[Hashable] = set()
    for (_, traits), node in shapes.items():
        if share == "long" or not traits <= seen:
            chosen.append(node)
            seen |= traits
    return chosen


def _boot(name: str, kernel: Kernel, shapes: list[Node]) -> list[Case]:
    table = "".join(
        f"shape{index} {_partition_count(node)} {_expectation(node)}\n"
        for index, node in enumerate(shapes)
    ).encode()
    with tempfile.TemporaryDirectory() as folder:
        board = Path(folder, "shapes.dts")
        board.write_text(_board(shapes))
        return run_test(name, vm.Guest(kernel, board, files={"/data/shapes": table}), TEST)


def _kept(node: Node) -> dict[str, str]:
    return {name: text for name, text in node.properties.items() if not LEFT_OUT.fullmatch(name)}


def _traits(node: Node) -> frozenset[Hashable]:
    """All of a node's shape but the names of particular chips."""
    generic = tuple(name if name in (NAND, NOR) else "chip" for name in node.compatibles)
    widths = tuple(node.properties.get(name) for name in BUS_WIDTHS)
    refusals = [refusal.reason for refusal in REFUSALS if refusal.applies(node)]
    engine = _has_foreign_ecc(node)
    return frozenset([generic, widths, engine, *refusals, *_kept(node), *_kinds(node)])


def _has_foreign_ecc(node: Node) -> bool:
    engine = node.properties.get("nand-ecc-engine")
    is_elsewhere = engine is not None and engine.strip("<&>") not in node.labels
    return is_elsewhere or "nand-use-soft-ecc-engine" in node.properties


def _children(node: Node) -> list[Node]:
    """Of two with one name, the later has amended the earlier, and stands for both."""
    named = {child.name: child for child in node.children if NODE_NAME.fullmatch(child.name)}
    return list(named.values())


def _reg(node: Node, place: int) -> tuple[int, int]:
    """The offset and the size. Macros are not expanded, so then they are made up from `place`."""
    cells = re.sub(r"[<>,]", " ", node.properties["reg"]).split()
    if len(cells) in (2, 4) and all(NUMBER.fullmatch(cell) for cell in cells):
        return int(cells[len(cells) // 2 - 1], 0), int(cells[-1], 0)
    return place * 0x10000, 0x10000


def _kinds(node: Node, path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """Each kind of node below `node`, by the kinds that lead to it."""
    offsets = []
    for place, child in enumerate(_children(node)):
        has_reg = "reg" in child.properties
        offsets += [_reg(child, place)[0]] if has_reg else []
        kind = (*path, f"{' '.join(child.compatibles)}{'@' if has_reg else ''}")
        yield kind
        yield from _kinds(child, kind)
    if len(set(offsets)) < len(offsets):
        yield (*path, "two at one offset")


def _below(node: Node) -> Iterator[str]:
    """The source of the nodes below `node`. The core cuts partitions down to our chip's size."""
    for place, child in enumerate(_children(node)):
        yield f"{child.name} {{ {CELLS}"
        for name in PARTITION_PROPERTIES:
            text = child.properties.get(name)
            if text is not None and PLAIN_TEXT.fullmatch(text):
                yield f"{name} = {text};" if text else f"{name};"
        if "reg" in child.properties:
            yield "reg = <{:#x} {:#x}>;".format(*_reg(child, place))
        yield from _below(child)
        yield "};"


def _partition_count(node: Node) -> int:
    """How many fixed partitions lie directly on the chip."""
    for child in _children(node):
        # The core ignores the unit address, and so takes a partitions@0 for the list.
        if child.name.partition("@")[0] == "partitions":
            listed = _children(child) if child.compatibles == ["fixed-partitions"] else []
            return len(listed) if all("reg" in each.properties for each in listed) else 0
    return sum("reg" in child.properties and not child.compatibles for child in _children(node))


def _expectation(node: Node) -> str:
    """What the guest's test is to find, and the name of the case."""
    shape = f"{' '.join(node.compatibles)}, as in {node.source.name}"
    for refusal in REFUSALS:
        if refusal.applies(node):
            return f"{refusal.outcome} {shape}, is {refusal.outcome}: {refusal.reason}"
    return f"bound {shape}, works"


def _board(shapes: list[Node]) -> str:
    lines = ['/ { supply: supply { compatible = "regulator-fixed"; regulator-name = "vcc"; };']
    for first in range(0, len(shapes), CHIP_SELECTS):
        lines += [
            f'simulator-{first} {{ compatible = "spiflash,sim";',
            f"gpio{first}: gpio {{ gpio-controller; #gpio-cells = <2>; }};",
            "spi { #address-cells = <1>; #size-cells = <0>; spiflash,data-lanes = <4>;",
            *(
                _flash(node, first, select)
                for select, node in enumerate(shapes[first : first + CHIP_SELECTS])
            ),
            "}; };",
        ]
    return "\n".join([*lines, "};\n"])


def _flash(node: Node, first: int, select: int) -> str:
    name = f"shape{first + select}"
    stand_ins = {
        "label": f'"{name}"',
        "reset-gpios": f"<&gpio{first} {select} {ACTIVE_LOW}>",
        "vcc-supply": "<&supply>",
        "nand-ecc-engine": f"<&{name}>",
    }
    properties = {key: stand_ins.get(key, text) for key, text in _kept(node).items()}
    if _has_foreign_ecc(node):
        # The guest lacks the board's engine, so software stands in for it.
        properties |= {"nand-use-soft-ecc-engine": "", "nand-ecc-algo": '"bch"'}
        properties.pop("nand-ecc-engine", None)
    properties["reg"] = f"<{select}>"
    properties["spiflash,sim-model"] = '"fm25ls02bi3"' if NAND in node.compatibles else '"fm25q16"'
    body = [f"{key} = {text};" if text else f"{key};" for key, text in properties.items()]
    return "\n".join([f"{name}: {name}@{select:x} {{", CELLS, *body, *_below(node), "};"])
