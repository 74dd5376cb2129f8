"""An edit of one of several equal lines, repeated for the others."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from plantgraph.layout.repeat import Instance
from plantgraph.workbench.editing.draft import Draft
from plantgraph.workbench.editing.sensors import level_owner, place_of
from plantgraph.workbench.editing.values import Keys

# What no two lines share, so that an edit of it is never for all of them.
_OWN_KEYS = frozenset({"column", "formula", "where", "tag", "level"})
_OWN_EDITS = ("map", "unmap")


def clicked_instance(draft: Draft, edit: Keys) -> Instance | None:
    """The instance of `repeat` whose unit, stream or sensor the edit is about, if it could be for all."""
    if not draft.instances or edit["do"] in _OWN_EDITS or _OWN_KEYS & set(edit.get("keys") or ()):
        return None
    for section, name in _subjects(draft, edit):
        for instance in draft.instances:
            if name in instance.sections[section]:
                return instance
    return None


def _subjects(draft: Draft, edit: Keys) -> Iterator[tuple[str, str]]:
    if variable := edit.get("variable"):
        owner = level_owner(draft, variable)
        yield ("units", owner) if owner else ("streams", place_of(draft, variable).stream)
    elif edit.get("new"):
        yield "streams", edit.get("on") or ""
        yield from (("units", edit["keys"].get(end) or "") for end in ("from", "to"))
    elif (kind := edit["do"].rpartition("_")[2]) in ("unit", "stream", "figure"):
        yield f"{kind}s", edit["name"]


class Translation:
    """From the names of one instance to those of another. `each` has the placeholders of all instances."""

    def __init__(self, source: Instance, target: Instance, each: Sequence[Mapping[str, str]]) -> None:
        self.units, self.streams, self.figures = (
            dict(zip(source.sections[section], target.sections[section], strict=True))
            for section in ("units", "streams", "figures")
        )
        templates = " ".join(entry.template for own in source.sections.values() for entry in own.values())
        placeholder = next((name for name in each[0] if re.search(rf"\$\{{?{name}\b", templates)), "")
        # What tells the lines apart, such as the 2 of basin2.
        self.old, self.new = (
            each[instance.number].get(placeholder) or str(instance.number + 1)
            for instance in (source, target)
        )

    def edit(self, edit: Keys) -> Keys:
        result = dict(edit)
        names = {"unit": self.units, "figure": self.figures}.get(edit["do"].rpartition("_")[2], self.streams)
        if "name" in edit:
            name = edit["name"]
            result["name"] = self._new_name(name) if edit.get("new") else names.get(name, name)
        if edit["do"] in ("rename_unit", "rename_stream"):
            result["to"] = self._new_name(edit["to"])
        if variable := edit.get("variable"):
            owners = self.units if variable.endswith(".level") else self.streams
            owner = max((name for name in owners if variable.startswith(f"{name}.")), key=len)
            result["variable"] = owners[owner] + variable.removeprefix(owner)
        result |= {key: self.streams.get(edit[key], edit[key]) for key in ("on", "onward") if edit.get(key)}
        if edit.get("keys"):
            result["keys"] = {key: self._value(key, value) for key, value in edit["keys"].items()}
        return result

    def _value(self, key: str, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if key == "label":
            return self._renumbered(value) or value
        names = self.units if key in ("from", "to") else self.streams if key == "slow_outlet" else {}
        return names.get(value, value)

    def _new_name(self, name: str) -> str:
        """`pump2` of line 2 is `pump3` in line 3, and so is `pump`."""
        return name and (self._renumbered(name) or name + self.new)

    def _renumbered(self, text: str) -> str | None:
        """With the last mention of the line changed. None if it has none."""
        edge = r"\d" if self.old.isdigit() else r"[^\W_]"
        mentions = list(re.finditer(rf"(?<!{edge}){re.escape(self.old)}(?!{edge})", text))
        if not mentions and not self.old.isdigit() and text.endswith(self.old):
            return text.removesuffix(self.old) + self.new
        return text[: mentions[-1].start()] + self.new + text[mentions[-1].end() :] if mentions else None
