"""Edits from the page, made in the layout's text: all of them or none, and nothing is lost unasked."""

import json
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from plantgraph.errors import PlantgraphError, shortened
from plantgraph.layout.instances import written_out
from plantgraph.layout.model import Plant
from plantgraph.layout.repeat import Instance
from plantgraph.layout.spans import spans_of
from plantgraph.layout.splicing import spliced
from plantgraph.workbench.editing import columns, figures, logbook, network, sensors
from plantgraph.workbench.editing.blocks import Addition, placeholder_texts, to_layout
from plantgraph.workbench.editing.draft import Draft
from plantgraph.workbench.editing.lines import Translation, clicked_instance
from plantgraph.workbench.editing.references import drop_orphans
from plantgraph.workbench.editing.values import Keys
from plantgraph.workbench.loading import LayoutError, loaded

# An edit is a mapping. It names one of these under `do`, and has that function's arguments.
EDITS: dict[str, Callable[..., None]] = {
    "name": network.set_name,
    "add_compound": network.add_compound,
    "rename_compound": network.rename_compound,
    "remove_compound": network.remove_compound,
    "unit": network.set_unit,
    "rename_unit": network.rename_unit,
    "remove_unit": network.remove_unit,
    "stream": network.set_stream,
    "rename_stream": network.rename_stream,
    "remove_stream": network.remove_stream,
    "measure": sensors.measure,
    "rename_sensor": sensors.rename_sensor,
    "unmeasure": sensors.unmeasure,
    "map": columns.map_column,
    "unmap": columns.unmap_column,
    "continue": columns.continue_column,
    "forget_name": columns.forget_name,
    "data": columns.set_data,
    "files": columns.list_files,
    "figure": figures.set_figure,
    "remove_figure": figures.remove_figure,
    "event": logbook.add_event,
    "change_event": logbook.change_event,
    "remove_event": logbook.remove_event,
}
# For an instance of `repeat`: change all of its block, only this one, or write this one out first.
Scope = Literal["block", "line", "written_out"]
_COMMENT = re.compile(r"(?<!\S)#.*")


@dataclass(frozen=True)
class Outcome:
    """The new text, with what `Draft` tells of the edits.

    `line` is set instead if the edits need a scope. It has the instance's `words`, and the `count` of its
    block's instances.
    """

    text: str
    losses: Sequence[str] = ()
    remarks: Sequence[str] = ()
    alternatives: Sequence[tuple[str, Keys]] = ()
    line: Keys = field(default_factory=dict)


def edited(text: str, edits: Sequence[Keys], scope: Scope | None = None, file: str = "layout") -> Outcome:
    """The result is a valid layout."""
    plant, layout = _valid(text, file, "First correct the layout"), plain_layout(text)
    draft = Draft(layout, plant)
    clicked = [clicked_instance(draft, edit) for edit in edits]
    if scope is None:
        for instance in filter(None, clicked):
            if (count := len(_siblings(draft, instance))) > 1:
                return Outcome(text, line={"words": instance.words, "count": count})
    if scope == "written_out":
        for block, number in sorted({(own.block, own.number) for own in clicked if own}, reverse=True):
            layout = written_out(layout, block, number)
        draft = Draft(layout, plant)
    additions = []
    for edit, own_instance in zip(edits, clicked, strict=True):
        if scope == "block" and own_instance:
            additions += _apply_to_block(draft, edit, own_instance, layout)
        else:
            _apply(draft, edit)
    if draft.may_orphan and _has_references(draft):
        drop_orphans(draft)
    result = spliced(text, to_layout(layout, draft, additions))
    _valid(result, file, "This would break the layout")
    losses = [
        *draft.losses,
        *(f"The comment {shortened(lost, 120)}" for lost in _lost_comments(text, result)),
    ]
    return Outcome(result, list(dict.fromkeys(losses)), draft.remarks, draft.alternatives)


def plain_layout(text: str) -> Keys:
    """A copy of its values, in which an alias no longer shares those of its anchor."""
    layout: Keys = json.loads(json.dumps(spans_of(text).value))
    return layout


def _apply(draft: Draft, edit: Keys) -> None:
    EDITS[edit["do"]](draft, **{key: value for key, value in edit.items() if key != "do"})


def _siblings(draft: Draft, instance: Instance) -> list[Instance]:
    return [other for other in draft.instances if other.block == instance.block]


def _apply_to_block(draft: Draft, edit: Keys, instance: Instance, layout: Keys) -> list[Addition]:
    added, each = [], placeholder_texts(layout, instance.block)
    for sibling in _siblings(draft, instance):
        entries, alternatives = len(draft.added), len(draft.alternatives)
        _apply(draft, Translation(instance, sibling, each).edit(edit))
        added.append(draft.added[entries:])
        if sibling is not instance:
            del draft.alternatives[alternatives:]
    return [
        Addition(instance.block, alike[0][0], [name for _, name in alike])
        for alike in zip(*added, strict=True)
    ]


def _has_references(draft: Draft) -> bool:
    has_slow_outlet = any(unit and unit.get("slow_outlet") for unit in draft.units.values())
    return bool(draft.sections["figures"] or draft.sections["ratios"] or draft.events or has_slow_outlet)


def _valid(text: str, file: str, lead: str) -> Plant:
    try:
        return loaded(text, file)
    except LayoutError as error:
        raise PlantgraphError(f"{lead}: {' '.join(message for _, message in error.mistakes[:3])}") from None


def _lost_comments(before: str, after: str) -> list[str]:
    if not Counter(_COMMENT.findall(before)) - Counter(_COMMENT.findall(after)):
        return []
    return list(_comments(before) - _comments(after))


def _comments(text: str) -> Counter[str]:
    """A # within a value, as in "Pump #2", starts none."""
    characters = list(text)
    for span in spans_of(text).walk():
        if isinstance(span.value, str):
            characters[span.start : span.end] = "x" * (span.end - span.start)
    return Counter(comment.rstrip() for comment in _COMMENT.findall("".join(characters)))
