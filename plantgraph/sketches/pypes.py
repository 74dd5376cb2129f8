"""A plant in the JSON of PyPES, the Python for Process Engineering Schema of Stanford's WE3 Lab.

Nodes and connections are the file's top-level keys. Its formulas are Python, so they are never read.
"""

import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from plantgraph.errors import PlantgraphError, located
from plantgraph.layout.measures import Quantity, amount_of, factor
from plantgraph.layout.writing import Plain
from plantgraph.sketches.sketch import Link, Sketch

# A node, a connection or a tag, as the JSON has it.
_Entry: TypeAlias = dict[str, Any]

_NO_LIQUID = {
    "Biogas", "NaturalGas", "GasBlend", "Electricity", "Heat", "Air", "Oxygen", "IdealGas", "ControlSignal",
    "DataTransfer",
}  # fmt: skip
_COMPOUNDS = ("TSS", "VSS", "COD", "BOD", "TDS")
_REACTORS = ("Aeration", "Digestion", "Reactor")
# How the library Pint, which PyPES uses, spells units.
_PINT_NAMES = {
    "meter ** 3": "m3", "foot ** 3": "ft3", "milligram": "mg", "kilogram": "kg", "gram": "g", " / ": "/",
}  # fmt: skip


def pypes_sketch(text: str, file: str) -> Sketch:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise PlantgraphError(
            located(file, error.lineno, f"this is not valid JSON ({error.msg}). Correct it.")
        ) from None
    except (RecursionError, ValueError):
        document = None
    if not isinstance(document, dict) or not all(
        isinstance(document.get(key), list) for key in ("nodes", "connections")
    ):
        raise PlantgraphError(
            f'{file}: this is no PyPES file, which has the lists "nodes" and "connections".'
        )
    return _PypesReader(document, file).read()


def _entries(value: object) -> dict[str, _Entry]:
    """The JSON objects within a JSON object. Anything else has none."""
    if not isinstance(value, dict):
        return {}
    return {key: entry for key, entry in value.items() if isinstance(entry, dict)}


def _names(value: object) -> list[str]:
    """A text, or the texts of a list."""
    return [name for name in (value if isinstance(value, list) else [value]) if isinstance(name, str)]


class _PypesReader:
    def __init__(self, document: _Entry, file: str) -> None:
        self.document, self.entries = document, _entries(document)
        self.sketch = Sketch(Path(file).stem)
        self.nodes, self.connections = self._listed("nodes"), self._listed("connections")
        self.unread_tags: list[str] = []

    def read(self) -> Sketch:
        sketch = self.sketch
        sketch.nodes = {name: name for name in self.nodes}
        sketch.outside = self._beside_the_facility()
        pipes = {name: entry for name, entry in self.connections.items() if _carries_liquid(entry)}
        for name, pipe in pipes.items():
            ends = self._end(pipe, "exit_point", "source"), self._end(pipe, "entry_point", "destination")
            sketch.links.append(Link(name, *ends, self._sensors(_entries(pipe.get("tags")), ends)))
        linked = {end for link in sketch.links for end in (link.source, link.target)}
        for name, node in self.nodes.items():
            self.unread_tags += _entries(node.get("tags"))
            sketch.keys[name] = self._volume(name, node)
            if node.get("type") in _REACTORS:
                sketch.keys[name]["reacts"] = [compound for compound in sketch.compounds if compound != "TDS"]
            if name not in linked and _names(node.get("nodes")):
                del sketch.nodes[name]
        self._tell_guesses(pipes)
        return sketch

    def _tell_guesses(self, pipes: dict[str, _Entry]) -> None:
        doubt = self.sketch.doubt
        with_volume = [name for name in self.nodes if "volume" in self.sketch.keys[name]]
        doubt(
            'The volume was taken for that of each of its "num_units" in',
            [name for name in with_volume if _unit_count(self.nodes[name]) > 1],
        )
        dry = [name for name in self.connections if name not in pipes]
        doubt("Left out, as they carry gas, energy or signals", dry)
        doubt("Check the direction of", [name for name, pipe in pipes.items() if pipe.get("bidirectional")])
        doubt("Tags left out, as they are no flow or concentration of a whole stream", self.unread_tags)
        holders = (self.document, *self.entries.values())
        doubt(
            'Virtual tags left out, as they are program code. Write those you need as a "formula"',
            [name for holder in holders for name in _entries(holder.get("virtual_tags"))],
        )

    def _listed(self, key: str) -> dict[str, _Entry]:
        """The nodes or the connections, also those within other nodes."""
        names = [
            name for holder in (self.document, *self.entries.values()) for name in _names(holder.get(key))
        ]
        self.sketch.doubt("Listed, but not described", [name for name in names if name not in self.entries])
        return {name: self.entries[name] for name in names if name in self.entries}

    def _beside_the_facility(self) -> set[str]:
        """Beside a facility, a network or a reservoir is the sewer or the sea, which is in no balance."""
        if not any(_names(node.get("nodes")) for node in self.nodes.values()):
            return set()
        top = {name: self.nodes[name] for name in _names(self.document["nodes"]) if name in self.nodes}
        return {
            name
            for name, node in top.items()
            if node.get("type") in ("Network", "Reservoir") and not node.get("nodes")
        }

    def _end(self, pipe: _Entry, inner: str, outer: str) -> str | None:
        """A pipe to a facility also names the node inside it, which counts."""
        names = (*_names(pipe.get(inner)), *_names(pipe.get(outer)))
        return next((name for name in names if name in self.nodes), None)

    def _volume(self, name: str, node: _Entry) -> dict[str, Plain]:
        given = _entries(node).get("volume") or {"value": node.get("volume (cubic meters)"), "units": "m3"}
        with suppress(TypeError, ValueError, OverflowError):
            volume = float(given.get("value") or 0) * _unit_count(node)
            if (unit := _known_unit(given, "volume")) and 0 < volume < math.inf:
                return {"volume": f"{volume:.10g} {unit}"}
        if given.get("value"):
            self.sketch.doubt("A volume that could not be read was left out of", [name])
        return {}

    def _sensors(self, tags: dict[str, _Entry], ends: tuple[str | None, str | None]) -> dict[str, Plain]:
        """The key `measured` of a stream. A tag's name is its column."""
        measured: dict[str, Plain] = {}
        used: set[str] = set()
        for kind in ("Flow", *_COMPOUNDS):
            of_kind = {name: tag for name, tag in tags.items() if tag.get("type") == kind}
            groups = [[name] for name, tag in of_kind.items() if _unit_ids(tag) == (None, None)]
            if kind == "Flow" and not groups:
                groups = self._parallel_meters(of_kind, ends)
            if sensors := [self._sensor(names, tags[names[0]]) for names in groups]:
                measured["Q" if kind == "Flow" else kind] = sensors if len(sensors) > 1 else sensors[0]
                used.update(name for names in groups for name in names)
                if kind not in ("Flow", *self.sketch.compounds):
                    self.sketch.compounds.append(kind)
        self.unread_tags += [name for name in tags if name not in used]
        return {"measured": measured} if measured else {}

    def _parallel_meters(
        self, tags: dict[str, _Entry], ends: tuple[str | None, str | None]
    ) -> list[list[str]]:
        """Each set of meters that together see the whole flow: one on each of a node's parallel units.

        Those at the two ends of a pipe see the same water, so they are two sensors and never one sum.
        """
        alike: dict[object, list[str]] = {}
        for name, tag in tags.items():
            at_ends = tuple(number is not None for number in _unit_ids(tag))
            alike.setdefault((at_ends, str(tag.get("units")), bool(tag.get("totalized"))), []).append(name)
        complete = []
        for names in alike.values():
            ids = [_unit_ids(tags[name]) for name in names]
            counts = [_unit_count(self.nodes.get(end or "", {})) for end in ends]
            seen = [{pair[side] for pair in ids} - {None} for side in (0, 1)]
            lacks_units = any(0 < len(units) < count for units, count in zip(seen, counts, strict=True))
            if len(set(ids)) == len(ids) > 1 and not lacks_units:
                complete.append(names)
                self.sketch.doubt("Added up as all the parallel lines of one stream", names)
        return complete

    def _sensor(self, names: list[str], tag: _Entry) -> Plain:
        keys: dict[str, Plain] = {"column": list(names) if len(names) > 1 else names[0]}
        is_total = bool(tag.get("totalized"))
        if tag["type"] != "Flow":
            unit = _known_unit(tag, "concentration")
        elif is_total and (rate := _known_unit(tag, "flow")):
            unit = amount_of(rate)
            self.sketch.doubts.append(f"{names[0]} is a total in {rate}, so it was taken to count {unit}.")
        else:
            unit = _known_unit(tag, "volume") or _known_unit(tag, "flow")
        if unit:
            keys["unit"] = unit
        else:
            self.sketch.doubts.append(f'Give {names[0]} its "unit": {tag.get("units")} is not known for it.')
        if is_total:
            keys["reading"] = "counter"
        return keys


def _carries_liquid(connection: _Entry) -> bool:
    is_wire = connection.get("type") in ("Wire", "Wireless")
    return not is_wire and not _NO_LIQUID.intersection(_names(connection.get("contents")))


def _unit_ids(tag: _Entry) -> tuple[str | None, str | None]:
    """Which of the parallel units at the source and at the destination a tag is on. None stands for all."""
    source, destination = (tag.get(key) for key in ("source_unit_id", "dest_unit_id"))
    return (
        None if source in (None, "", "total") else str(source),
        None if destination in (None, "", "total") else str(destination),
    )


def _unit_count(node: _Entry) -> float:
    """How many parallel units a node stands for; NaN if that cannot be read."""
    try:
        return float(node.get("num_units") or 1)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _known_unit(entry: _Entry, quantity: Quantity) -> str | None:
    """The entry's unit as a layout writes it, if it is one of this quantity."""
    unit = " ".join(str(entry.get("units"))[:100].replace("_", " ").split())
    for long, short in _PINT_NAMES.items():
        unit = unit.replace(long, short)
    return unit if factor(unit, quantity) else None
