"""A plant in the JSON of PyPES, the Python for Process Engineering Schema of Stanford's WE3 Lab.

Nodes and connections are the file's top-level keys. Its formulas are Python, so they are never read.
"""

import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from plantgraph.errors import PlantgraphError, located
from plantgraph.layout.measures import Quantity, factor
from plantgraph.layout.writing import Plain
from plantgraph.sketches.sketch import Link, Sketch

_NO_LIQUID = {
    "Biogas", "NaturalGas", "GasBlend", "Electricity", "Heat", "Air", "Oxygen", "IdealGas", "ControlSignal",
    "DataTransfer",
}  # fmt: skip
_COMPOUNDS = ("TSS", "VSS", "COD", "BOD", "TDS")
_REACTORS = ("Aeration", "Digestion", "Reactor")
Thing = dict[str, Any]


def pypes_sketch(text: str, file: str) -> Sketch:
    try:
        top = json.loads(text)
    except json.JSONDecodeError as error:
        raise PlantgraphError(
            located(file, error.lineno, f"this is not valid JSON ({error.msg}). Correct it.")
        ) from None
    except (RecursionError, ValueError):
        top = None
    if not isinstance(top, dict) or not all(
        isinstance(top.get(key), list) for key in ("nodes", "connections")
    ):
        raise PlantgraphError(
            f'{file}: this is no PyPES file, which has the lists "nodes" and "connections".'
        )
    return _Reader(top, file).read()


def _mapping(value: object) -> dict[str, Thing]:
    return (
        {key: one for key, one in value.items() if isinstance(one, dict)} if isinstance(value, dict) else {}
    )


def _names(value: object) -> list[str]:
    return [one for one in (value if isinstance(value, list) else [value]) if isinstance(one, str)]


class _Reader:
    def __init__(self, top: Thing, file: str) -> None:
        self.top, self.things = top, _mapping(top)
        self.sketch = Sketch(Path(file).stem)
        self.unread: list[str] = []
        self.multiplied: list[str] = []

    def listed(self, key: str) -> dict[str, Thing]:
        """The nodes or the connections, also those within other nodes."""
        names = [name for holder in (self.top, *self.things.values()) for name in _names(holder.get(key))]
        self.sketch.doubt("Listed, but not described", [name for name in names if name not in self.things])
        return {name: self.things[name] for name in names if name in self.things}

    def read(self) -> Sketch:
        sketch, nodes, connections = self.sketch, self.listed("nodes"), self.listed("connections")
        sketch.nodes = {name: name for name in nodes}
        dry = []
        # Beside a facility, a network or a reservoir is the sewer or the sea, whose water is in no balance.
        if any(_names(one.get("nodes")) for one in nodes.values()):
            beside = {name: nodes[name] for name in _names(self.top["nodes"]) if name in nodes}
            sketch.outside = {
                n
                for n, one in beside.items()
                if one.get("type") in ("Network", "Reservoir") and not one.get("nodes")
            }
        for name, one in connections.items():
            ends = [
                next(
                    (end for end in (*_names(one.get(inner)), *_names(one.get(outer))) if end in nodes), None
                )
                for inner, outer in (("exit_point", "source"), ("entry_point", "destination"))
            ]
            if one.get("type") in ("Wire", "Wireless") or _NO_LIQUID.intersection(
                _names(one.get("contents"))
            ):
                dry.append(name)
            else:
                sketch.links.append(Link(name, ends[0], ends[1], self.sensors(_mapping(one.get("tags")))))
        linked = {end for one in sketch.links for end in (one.source, one.target)}
        for name, one in nodes.items():
            self.unread += _mapping(one.get("tags"))
            sketch.keys[name] = self.volume(name, one)
            if one.get("type") in _REACTORS:
                sketch.keys[name]["reacts"] = [each for each in sketch.compounds if each != "TDS"]
            if name not in linked and _names(one.get("nodes")):
                del sketch.nodes[name]
        sketch.doubt('The volume was taken for that of each of its "num_units" in', self.multiplied)
        sketch.doubt("Left out, as they carry gas, energy or signals", dry)
        sketch.doubt(
            "Check the direction of",
            [n for n, one in connections.items() if one.get("bidirectional") and n not in dry],
        )
        sketch.doubt("Tags left out, as they are no flow or concentration of a whole stream", self.unread)
        virtual = [
            name for one in (self.top, *self.things.values()) for name in _mapping(one.get("virtual_tags"))
        ]
        sketch.doubt(
            'Virtual tags left out, as they are program code. Write those you need as a "formula"', virtual
        )
        return sketch

    def volume(self, name: str, node: Thing) -> dict[str, Plain]:
        given = _mapping(node).get("volume") or {"value": node.get("volume (cubic meters)"), "units": "m3"}
        with suppress(TypeError, ValueError, OverflowError):
            size, count = float(given.get("value") or 0), float(node.get("num_units") or 1)
            if (unit := _unit(given, "volume")) and 0 < size * count < math.inf:
                self.multiplied += [name] * (count > 1)
                return {"volume": f"{size * count:.10g} {unit}"}
        self.sketch.doubt(
            "A volume that could not be read was left out of", [name] * bool(given.get("value"))
        )
        return {}

    def sensors(self, tags: dict[str, Thing]) -> dict[str, Plain]:
        """A tag's name is its column. The flows of parallel units add up, unless their total has a tag."""
        measured: dict[str, Plain] = {}
        for kind in ("Flow", *_COMPOUNDS):
            own = {name: one for name, one in tags.items() if one.get("type") == kind}
            whole = [
                n
                for n, one in own.items()
                if {str(one.get(k) or "total") for k in ("source_unit_id", "dest_unit_id")} == {"total"}
            ]
            found = [self.sensor([name], own) for name in whole]
            alike = len({(str(one.get("units")), bool(one.get("totalized"))) for one in own.values()}) == 1
            if kind == "Flow" and not whole and alike and len(own) > 1:
                found, whole = [self.sensor(list(own), own)], list(own)
                self.sketch.doubt("Added up as all the parallel lines of one stream", whole)
            tags = {name: one for name, one in tags.items() if name not in whole}
            if found:
                measured["Q" if kind == "Flow" else kind] = found if len(found) > 1 else found[0]
                self.sketch.compounds += [kind] * (kind not in ("Flow", *self.sketch.compounds))
        self.unread += tags
        return {"measured": measured} if measured else {}

    def sensor(self, names: list[str], tags: dict[str, Thing]) -> Plain:
        first = tags[names[0]]
        keys: dict[str, Plain] = {"column": list(names) if len(names) > 1 else names[0]}
        total = bool(first.get("totalized"))
        unit = (
            _unit(first, "concentration")
            if first["type"] != "Flow"
            else _unit(first, "volume") or (None if total else _unit(first, "flow"))
        )
        if not unit:
            self.sketch.doubts.append(
                f'Give {names[0]} its "unit": {first.get("units")} is not known for it.'
            )
        return keys | ({"unit": unit} if unit else {}) | ({"reading": "counter"} if total else {})


def _unit(holder: Thing, quantity: Quantity) -> str | None:
    """Pint writes `meter ** 3 / day`."""
    unit = " ".join(str(holder.get("units"))[:100].replace("_", " ").split())
    for long, short in (
        ("meter ** 3", "m3"),
        ("foot ** 3", "ft3"),
        ("milligram", "mg"),
        ("kilogram", "kg"),
        ("gram", "g"),
        (" / ", "/"),
    ):
        unit = unit.replace(long, short)
    return unit if factor(unit, quantity) else None
