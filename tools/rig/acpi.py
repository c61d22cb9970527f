# SPDX-License-Identifier: GPL-2.0
"""Describes a simulated board to a PC, as an ACPI table made from the board's device tree.

Each chip that has a compatible is a PRP0001 device with an SPI resource, as in a real PC's
firmware. The simulator is a PRP0001 device too, and finds its `spi` node and the chips' settings
in its data nodes.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from . import toolchain
from .host import RigError, run

PROPERTIES_UUID = "daffd814-6eba-4d8c-8a91-bc9bbf4aa301"
DATA_NODES_UUID = "dbb8e3e6-5886-4ba6-8795-1319f52a966b"
SIMULATOR = "\\_SB.SIM"
# The SPI resource must name a clock, and this is the simulator's highest.
HIGHEST_HZ = "200000000"
# The resource has these. It has no bus widths, so every chip on a PC has one data line each way.
IN_RESOURCE = re.compile(r"reg|spi-(max-frequency|cpol|cpha|[rt]x-bus-width)")
OF_THE_TREE = re.compile(r"#.*|phandle|status")
REFERENCE = re.compile(r".*-(supply|gpios)|nand-ecc-engine")


@dataclass
class Node:
    name: str
    properties: dict[str, list[str]] = field(default_factory=dict)
    """Each value is a number or a quoted string, which ASL writes as dtc does."""
    children: list["Node"] = field(default_factory=list)


def table(tree: str, includes: list[str], folder: Path) -> Path:
    """Compiles the table for the device tree whose source is `tree`."""
    plain = run(["dtc", "-q", *includes, "-I", "dts", "-O", "dts"], stdin=tree.encode())
    source = folder / "board.asl"
    source.write_text(_definition(_parse(plain.decode())))
    toolchain.install_packages("acpica-tools")
    run(["iasl", source])
    return source.with_suffix(".aml")


def _parse(tree: str) -> Node:
    """The root of what dtc printed, which has one item a line."""
    path = [Node("")]
    for line in map(str.strip, tree.splitlines()[1:]):
        if line.endswith("{"):
            path.append(Node(line.split()[-2]))
        elif line == "};":
            node = path.pop()
            if node.properties.get("status") != ['"disabled"']:
                path[-1].children.append(node)
        elif line:
            name, _, value = line.removesuffix(";").partition(" = ")
            if value.startswith("["):
                raise RigError(f"{name}: the x86 guest's boards cannot have strings of bytes")
            values = re.findall(r'"[^"]*"|0x\w+', value.replace("\\0", '", "'))
            path[-1].properties[name] = values
    return path[0].children[0]


def _definition(root: Node) -> str:
    simulators = [
        node for node in root.children if node.properties.get("compatible") == ['"spiflash,sim"']
    ]
    controllers = [node for one in simulators for node in one.children if node.name == "spi"]
    if len(controllers) != 1:
        raise RigError("a board for the x86 guest needs exactly one simulator")
    (controller,) = controllers
    chips = dict(enumerate(controller.children))
    data_nodes = {chip.name: f"D{number:03}" for number, chip in chips.items()}
    body = [
        'Name (_HID, "PRP0001")',
        _data("_DSD", simulators[0].properties, {"spi": "DSPI"}),
        _data("DSPI", controller.properties, data_nodes),
        *(_data(data_nodes[chip.name], chip.properties, {}) for chip in chips.values()),
        *(line for number, chip in chips.items() for line in _device(number, chip)),
    ]
    header = 'DefinitionBlock ("", "SSDT", 2, "SPIFLS", "BOARD", 1)'
    return "\n".join([f"{header} {{ Device ({SIMULATOR}) {{", *body, "} }\n"])


def _device(number: int, chip: Node) -> Iterator[str]:
    has = chip.properties
    if "compatible" not in has:
        return
    lost = [*(child.name for child in chip.children), *filter(REFERENCE.fullmatch, has)]
    if lost:
        raise RigError(f"{chip.name}: the x86 guest has no device tree, and so no {lost[0]}")
    resource = (
        has["reg"][0],
        "PolarityLow, FourWireMode, 8, ControllerInitiated",
        has.get("spi-max-frequency", [HIGHEST_HZ])[0],
        "ClockPolarityHigh" if "spi-cpol" in has else "ClockPolarityLow",
        "ClockPhaseSecond" if "spi-cpha" in has else "ClockPhaseFirst",
        f'"\\{SIMULATOR}"',
    )
    (label,) = has.get("label", [f'"{chip.name}"'])
    yield f"Device (F{number:03}) {{"
    yield f'Name (_HID, "PRP0001") Name (_UID, {number + 1})'
    # sysfs shows this, but no property.
    yield f"Name (_STR, Unicode ({label}))"
    yield f"Name (_CRS, ResourceTemplate () {{ SpiSerialBusV2 ({', '.join(resource)}) }})"
    yield _data("_DSD", {name: has[name] for name in has if not IN_RESOURCE.fullmatch(name)}, {})
    yield "}"


def _data(name: str, properties: dict[str, list[str]], data_nodes: dict[str, str]) -> str:
    values = {key: _value(properties[key]) for key in properties if not OF_THE_TREE.fullmatch(key)}
    links = {key: f'"{target}"' for key, target in data_nodes.items()}
    sections = []
    for uuid, pairs in ((PROPERTIES_UUID, values), (DATA_NODES_UUID, links)):
        if pairs:
            entries = (_package(f'"{key}"', value) for key, value in pairs.items())
            sections += [f'ToUUID ("{uuid}")', _package(*entries)]
    return f"Name ({name}, {_package(*sections)})"


def _value(values: list[str]) -> str:
    """ACPI has no property without a value, so a flag is 1."""
    return _package(*values) if len(values) > 1 else next(iter(values), "1")


def _package(*elements: str) -> str:
    return f"Package () {{ {', '.join(elements)} }}"
