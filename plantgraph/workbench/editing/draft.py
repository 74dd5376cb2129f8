"""The layout while it is being edited."""

import copy
from collections.abc import Sequence
from typing import Any

from plantgraph.errors import PlantgraphError
from plantgraph.layout.instances import instances_of, plain_values
from plantgraph.layout.model import Plant
from plantgraph.layout.repeat import Instance
from plantgraph.workbench.editing.values import Keys, as_list, names_of, replace_keys

SECTIONS = ("units", "streams", "figures", "ratios")


class Draft:
    """A copy of a layout's plain values in which each instance of `repeat` is written out.

    plant: as it was before the edits.
    sections: the entries of each of `SECTIONS` by name. A ratio has no name, so it is given one here.
    rest: the other keys of the top level.
    losses: what the edits remove beyond the thing that they name. The user must agree to these.
    remarks: what else the edits do that the user should know.
    alternatives: other ways to make the edit, each as a label and the edit's arguments that differ.
    added: the section and the name of each new entry.
    may_orphan: whether a figure, a ratio or an event may have lost something that it names.
    known_operands: the names that the edits so far have given to variables, loads and volumes.
    """

    def __init__(self, layout: Keys, plant: Plant) -> None:
        self.plant = plant
        self.sections = {
            section: copy.deepcopy(named_entries(layout.get(section), section)) for section in SECTIONS
        }
        self.instances = instances_of(layout) if layout.get("repeat") else []
        for instance in self.instances:
            for section in SECTIONS:
                self.sections[section] |= entries_of(instance, section)
        self.rest = {
            key: copy.deepcopy(value) for key, value in layout.items() if key not in (*SECTIONS, "repeat")
        }
        self.losses: list[str] = []
        self.remarks: list[str] = []
        self.alternatives: list[tuple[str, Keys]] = []
        self.added: list[tuple[str, str]] = []
        self.may_orphan = False
        self.known_operands: set[str] = set()
        self._new_names: dict[tuple[str, str], str] = {}

    @property
    def units(self) -> Keys:
        return self.sections["units"]

    @property
    def streams(self) -> Keys:
        return self.sections["streams"]

    @property
    def events(self) -> list[Keys]:
        return as_list(self.rest.get("events"))

    def set_events(self, events: Sequence[Keys]) -> None:
        if not events:
            self.rest.pop("events", None)
        elif len(events) == 1 and isinstance(self.rest.get("events"), dict):
            self.rest["events"] = events[0]
        else:
            self.rest["events"] = list(events)

    def entry(self, section: str, name: str) -> Keys:
        """The keys of a unit or a stream. An empty unit gives a new, empty mapping."""
        if name not in self.sections[section]:
            raise PlantgraphError(f'The layout has no {section[:-1]} "{name}" any more.')
        keys: Keys = self.sections[section][name] or {}
        return keys

    def add(self, section: str, name: str, value: Any) -> None:
        require_free(name, self.sections[section])
        self.sections[section][name] = value
        self.added.append((section, name))

    def rename(self, section: str, name: str, new_name: str) -> None:
        """The entry alone. `references.py` changes what refers to it."""
        self.entry(section, name)
        require_free(new_name, self.sections[section])
        replace_keys(self.sections[section], {name: new_name})
        earlier = [key for key, current in self._new_names.items() if (key[0], current) == (section, name)]
        self._new_names |= dict.fromkeys(earlier or [(section, name)], new_name)

    def current_name(self, section: str, original: str) -> str | None:
        """None if the entry was removed."""
        name = self._new_names.get((section, original), original)
        return name if name in self.sections[section] else None


def require_free(name: str, taken: Any) -> None:
    if not name.strip():
        raise PlantgraphError("Give it a name.")
    if name in taken:
        raise PlantgraphError(f'There is a "{name}" already. Choose another name.')


def named_entries(value: Any, section: str) -> Keys:
    """A section of the top level, or of a block, as a mapping. Each ratio is named after its position."""
    if section == "ratios":
        return {str(position): ratio for position, ratio in enumerate(as_list(value))}
    return value if isinstance(value, dict) else dict.fromkeys(names_of(value))


def entries_of(instance: Instance, section: str) -> Keys:
    """In the order of the block's own entries."""
    if section == "ratios":
        prefix = f"{instance.block}.{instance.number}"
        return {f"{prefix}.{position}": plain_values(ratio) for position, ratio in enumerate(instance.ratios)}
    return {name: plain_values(entry.value) for name, entry in instance.sections[section].items()}
