"""What the layout's `events` say of an alert: that it is known, or that it is over."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from plantgraph.layout.model import Event, Plant
from plantgraph.layout.service import idle_streams
from plantgraph.watch.constants import DATE_TOLERANCE, GROWTH
from plantgraph.watch.state import State, StoredAlert, StoredSuspect

# The diagnosis may give one fault any of these shapes from one morning to the next.
_STEADY_SHAPES = (None, "gain", "offset", "drift")


class _Cover(NamedTuple):
    """An `event` that is about a `suspect` of an alert. The state knows it by its `key`."""

    key: str
    event: Event
    suspect: StoredSuspect


def without_known(plant: Plant, day: float) -> Plant:
    """`check` takes known faults out of the data. The watch must see those that last: they may grow."""
    kept = tuple(event for event in plant.events if event.kind != "known" or event.stop <= day)
    return plant if len(kept) == len(plant.events) else replace(plant, events=kept)


def concerned(plant: Plant, event: Event) -> set[str]:
    """The sensors that an event is about or, for a known stream or ratio, its units or its text."""
    if event.kind != "idle":
        return set(event.names)
    streams = idle_streams(plant, frozenset(event.names))
    return {name for name in plant.sensors if plant.variables[name].stream in streams}


def closing_day(alert: StoredAlert, plant: Plant, day: float) -> float | None:
    """The last day of a fault whose sensor has been calibrated, or whose period in the logbook is over."""
    ends = [
        event.start if event.kind == "calibrated" else event.stop
        for event in plant.events
        if event.kind in ("calibrated", "known", "ignore")
        if set(event.names)
        & set([*alert.sensors, *alert.places] if event.kind == "known" else alert.sensors[:1])
    ]
    ends = [end for end in ends if max(alert.since, alert.until - DATE_TOLERANCE) < end <= day]
    return max(ends) - 1 if ends else None


def acknowledged(
    alerts: Sequence[StoredAlert], plant: Plant, state: State, first: float, min_bias: float
) -> list[StoredAlert]:
    """Each open alert as `known` while an event covers it, and as `new` on the morning that it outgrows that.

    An event acknowledges one alert, and not a second one on the same sensor. The data begins on `first`.
    """
    updated = list(alerts)
    for place, alert in enumerate(alerts):
        if alert.is_open:
            taken = {other.event for other in updated[:place] + updated[place + 1 :]}
            cover = next(
                (cover for cover in _covers(alert, plant, state.end) if cover.key not in taken), None
            )
            updated[place] = _acknowledged(alert, cover, state, first, min_bias)
    return updated


def _covers(alert: StoredAlert, plant: Plant, day: float) -> Iterator[_Cover]:
    """The events in force that are about a cause of the alert, the latest first."""
    events = [
        event
        for event in plant.events
        if event.kind in ("known", "ignore", "idle") and event.start <= day < event.stop
    ]
    for event in sorted(events, key=lambda event: -event.start):
        names = concerned(plant, event)
        if alert.is_silence and not names.issuperset(alert.sensors):
            continue
        if event.cause in ("stream", "ratio"):
            suspects = tuple(map(StoredSuspect, alert.places))
        else:
            suspects = alert.suspects if event.kind == "known" else alert.suspects[:1]
        for suspect in suspects:
            key = f"{event.kind} {suspect.variable} {event.start:.10g} {event.amount}"
            if suspect.variable in names and key != alert.outgrown and _fits(event, alert, suspect, key):
                yield _Cover(key, event, suspect)


def _fits(event: Event, alert: StoredAlert, suspect: StoredSuspect, key: str) -> bool:
    """Whether it has the event's sign and, when it is first acknowledged, its shape and cause."""
    is_lifeless = alert.kind in ("dead", "silent")
    if event.amount is not None:
        return (is_lifeless and event.amount == -1) or event.amount * suspect.bias > 0
    if key == alert.event or not alert.causes:
        return True
    has_shape = event.shape in _STEADY_SHAPES or event.cause == "stream"
    return any(
        event.cause in (None, cause.kind) and (has_shape or event.shape == cause.shape)
        for cause in alert.causes
    )


def _acknowledged(
    alert: StoredAlert, cover: _Cover | None, state: State, first: float, min_bias: float
) -> StoredAlert:
    if cover is None:
        return replace(alert, status="ongoing" if alert.status == "known" else alert.status, event="")
    key, event, suspect = cover
    stated, accepted = abs(event.amount or 0), alert.accepted
    if key != alert.event and alert.status != "new":
        accepted = max(stated, abs(suspect.bias))
    elif key != alert.event:
        # The event was there before the alert. It may be about an earlier fault, which was too small to show.
        same_date = alert.since <= max(event.start, first) + DATE_TOLERANCE
        is_specific = event.cause or event.shape not in _STEADY_SHAPES or (stated and event.start >= first)
        if not (same_date or is_specific or state.began == state.end):
            return replace(alert, outgrown=key)
        accepted = stated or abs(suspect.bias)
    # A swap has no size of its own.
    can_grow = event.kind == "known" and event.cause is None
    if suspect.least <= (accepted + max(GROWTH * accepted, min_bias) if can_grow else math.inf):
        return replace(alert, status="known", event=key, accepted=accepted)
    text = f"It has grown beyond what is known. {alert.text}"
    return replace(alert, status="new", told=state.end, text=text, event="", outgrown=key)
