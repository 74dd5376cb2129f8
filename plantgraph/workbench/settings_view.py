"""What the page's forms are filled with: parts of the layout as they are written."""

from typing import Any

from plantgraph.layout.model import WATER, Plant
from plantgraph.workbench.editing import sensors
from plantgraph.workbench.editing.draft import Draft
from plantgraph.workbench.editing.edits import plain_layout
from plantgraph.workbench.editing.figures import figure_keys

Json = dict[str, Any]


def written_settings(plant: Plant, text: str, kind: str, name: str) -> Json:
    """The `keys` of a `unit`, a `stream` or a `sensor` as written, or all `events` or `figures`."""
    draft = Draft(plain_layout(text), plant)
    if kind == "events":
        return {"events": draft.events}
    if kind == "figures":
        return {"figures": [(name, figure_keys(draft, name)) for name in draft.sections["figures"]]}
    if kind == "unit":
        return {"keys": draft.entry("units", name)}
    if kind == "stream":
        keys = draft.entry("streams", name)
        return {"keys": keys, "sensors": [sensor for sensor, _, _ in sensors.sensors_on(draft, name)]}
    keys = sensors.settings_of(draft, name)
    if owner := sensors.level_owner(draft, name):
        is_volume = sensors.level_key(draft.entry("units", owner)) == "volume"
        return {"keys": keys, "quantity": "volume" if is_volume else "length", "ending": None, "solids": []}
    stream, key, number = sensors.place_of(draft, name)
    ending = None
    if number:
        ending = name.removeprefix(f"{stream}.{key}_")
    elif key.removesuffix("_load") not in (WATER, *plant.compounds):
        ending = key
    others = [other for other in sensors.measured_of(draft.streams[stream]) if other != key]
    return {
        "keys": keys,
        "quantity": _quantity(key),
        "ending": ending,
        "solids": [other for other in others if _quantity(other) == "concentration"],
    }


def _quantity(key: str) -> str:
    return "flow" if key == WATER else "load" if key.endswith("_load") else "concentration"
