"""Edits of the layout's events. An event is named by its position, counted from 0."""

from plantgraph.errors import PlantgraphError
from plantgraph.workbench.editing.draft import Draft
from plantgraph.workbench.editing.values import Keys, updated


def add_event(draft: Draft, keys: Keys) -> None:
    event = updated({}, keys)
    if event in draft.events:
        raise PlantgraphError("This event is in the logbook already.")
    draft.set_events([*draft.events, event])


def change_event(draft: Draft, position: int, keys: Keys) -> None:
    events = _events_with(draft, position)
    events[position] = updated(events[position], keys)
    draft.set_events(events)


def remove_event(draft: Draft, position: int) -> None:
    events = _events_with(draft, position)
    del events[position]
    draft.set_events(events)


def _events_with(draft: Draft, position: int) -> list[Keys]:
    if not 0 <= position < len(draft.events):
        raise PlantgraphError("This event is no longer in the logbook.")
    return list(draft.events)
