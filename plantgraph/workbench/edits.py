"""What a click does to the layout: it changes the plain values, which are spliced into the text."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from plantgraph.errors import PlantgraphError
from plantgraph.layout.load import plant_from_text
from plantgraph.layout.model import WATER, Plant
from plantgraph.layout.spans import spans_of
from plantgraph.layout.splicing import spliced
from plantgraph.layout.tree import Mistakes

Keys = dict[str, Any]
_SOURCES = ("column", "where", "formula", "value", "weir", "pumps")


def edited(text: str, edits: Sequence[Mapping[str, Any]]) -> str:
    """An edit names a method of `Editor` under `do`. All are made or none, and the result is valid."""
    editor = Editor(_loaded(text, "First correct the layout"), text)
    for one in edits:
        _EDITS[one["do"]](editor, **{key: value for key, value in one.items() if key != "do"})
    result = spliced(text, editor.top)
    _loaded(result, "This would break the layout")
    return result


def _loaded(text: str, lead: str) -> Plant:
    mistakes = Mistakes("layout")
    try:
        return plant_from_text(text, mistakes)
    except PlantgraphError:
        raise PlantgraphError(
            f"{lead}: {' '.join(message for _, message in list(mistakes.found)[:3])}"
        ) from None


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _mapping(value: Any, empty: Callable[[], Keys | None] = dict) -> Keys:
    """The long form of a list of names."""
    parts = (one if isinstance(one, dict) else {one: empty()} for one in _items(value))
    return {key: own for part in parts for key, own in part.items()}


def _updated(old: Keys | None, keys: Keys) -> Keys:
    """A key that is given as None or as empty text is removed."""
    return {key: one for key, one in ((old or {}) | keys).items() if key not in keys or one not in (None, "")}


class Editor:
    def __init__(self, plant: Plant, text: str) -> None:
        self.plant = plant
        # A copy in which an alias no longer shares its anchor's values.
        self.top: Keys = json.loads(json.dumps(spans_of(text).value))

    def unit(self, name: str, keys: Keys, new: bool = False, on: str | None = None) -> None:
        """A new one may be put `on` a stream, which then ends in it while a further stream leads on."""
        units = _mapping(self.top["units"], lambda: None)
        self._claim(name, units, new)
        units[name] = _updated(units.get(name), keys) or None
        self.top["units"] = (
            list(units) if isinstance(self.top["units"], list) and not any(units.values()) else units
        )
        if on:
            old = self.top["streams"][on]
            onward = {"from": name} | {key: old[key] for key in ("to", "type", "carries") if key in old}
            self.stream(f"from_{name}", onward, new=True)
            old["to"] = name

    def stream(self, name: str, keys: Keys, new: bool = False) -> None:
        self._claim(name, self.top["streams"], new)
        self.top["streams"][name] = _updated(self.top["streams"].get(name), keys)

    def _claim(self, name: str, names: Keys, new: bool) -> None:
        if new and (name in names or not name.strip()):
            raise PlantgraphError(
                f'There is a "{name}" already. Choose another name.' if name else "Give it a name."
            )

    def remove_stream(self, name: str) -> None:
        del self.top["streams"][name]

    def remove_unit(self, name: str) -> None:
        """Its streams then enter or leave the plant, and those that touch no other unit go with it."""
        units = self.top["units"]
        self.top["units"] = (
            {k: v for k, v in units.items() if k != name}
            if isinstance(units, dict)
            else [k for k in _items(units) if k != name]
        )
        for stream in self.plant.streams_at[name]:
            if any(end in self.plant.units and end != name for end in (stream.source, stream.target)):
                self.stream(stream.name, {"from" if stream.source == name else "to": None})
            else:
                self.remove_stream(stream.name)

    def _place(self, variable: str) -> tuple[Keys, str, int]:
        """Its stream, its key under `measured`, and its place among twins."""
        if variable not in self.plant.variables:
            # The load of a liquid is a variable only once it is measured.
            stream = self.plant.variable(variable.removesuffix("_load")).stream
            return self.top["streams"][stream], variable[len(stream) + 1 :], 0
        own = self.plant.variable(variable)
        first = own.twin_of or own.name
        twins = [name for name, one in self.plant.variables.items() if first in (name, one.twin_of)]
        return self.top["streams"][own.stream], first[len(own.stream) + 1 :], twins.index(variable)

    def keys_of(self, variable: str) -> Keys:
        stream, key, number = self._place(variable)
        return dict((_items(_mapping(stream.get("measured")).get(key)) or [{}])[number] or {})

    def measure(self, variable: str, keys: Keys | None = None, twin: bool = False) -> None:
        """The short form stays for as long as it serves."""
        stream, key, number = self._place(variable)
        before = stream.get("measured")
        measured = _mapping(before)
        sensors = _items(measured.get(key)) or [{}]
        if twin:
            sensors.append(keys or {})
        else:
            sensors[number] = _updated(sensors[number], keys or {})
        if (
            key not in measured
            and not isinstance(before, dict)
            and key in (order := [WATER, *self.plant.compounds])
        ):
            later = {name: measured.pop(name) for name in order[order.index(key) :] if name in measured}
            measured = measured | {key: {}} | later
        measured[key] = sensors if len(sensors) > 1 else sensors[0]
        stream["measured"] = (
            measured if isinstance(before, dict) or any(measured.values()) else list(measured)
        )

    def unmeasure(self, variable: str) -> None:
        stream, key, number = self._place(variable)
        measured = _mapping(stream["measured"])
        sensors = [one for at, one in enumerate(_items(measured[key])) if at != number]
        if sensors:
            sensors[0] = _updated(sensors[0], {"name": None})
            measured[key] = sensors if len(sensors) > 1 else sensors[0]
        else:
            del measured[key]
        stream["measured"] = (
            measured if isinstance(stream["measured"], dict) or any(measured.values()) else list(measured)
        )
        if not measured:
            del stream["measured"]

    def map(self, variable: str, column: str, where: Keys, how: str = "replace", content: str = "") -> None:
        """The column may `replace` the sensor's, `add` up with it, or be a `twin`."""
        keys = {"column": column, "where": where or None} | ({"content": content} if content else {})
        old = self.keys_of(variable)
        if how == "twin":
            self.measure(variable, _updated({}, keys), twin=True)
        elif how == "add":
            if where or any(key in old for key in _SOURCES[1:]):
                raise PlantgraphError('Only whole columns add up. Write a "formula" in the layout instead.')
            self.measure(variable, {"column": [*_items(old.get("column", variable)), column]})
        else:
            # A unit that was given for another column says nothing of this one.
            gone = (*_SOURCES, "unit", "reading") if any(key in old for key in _SOURCES) else ()
            self.measure(variable, dict.fromkeys(gone) | keys)

    def unmap(self, variable: str, column: str) -> None:
        """A sensor goes with its last column."""
        columns = _items(self.keys_of(variable).get("column"))
        if column in columns and (rest := [one for one in columns if one != column]):
            self.measure(variable, {"column": rest if len(rest) > 1 else rest[0]})
        else:
            self.unmeasure(variable)

    def data(self, keys: Keys) -> None:
        self.top["data"] = _updated(self.top.get("data"), keys)

    def event(self, keys: Keys) -> None:
        self.top["events"] = [*_items(self.top.get("events")), _updated({}, keys)]


_EDITS: dict[str, Callable[..., None]] = {
    one.__name__: one
    for one in (
        Editor.unit, Editor.stream, Editor.remove_unit, Editor.remove_stream, Editor.measure,
        Editor.unmeasure, Editor.map, Editor.unmap, Editor.data, Editor.event,
    )
}  # fmt: skip
