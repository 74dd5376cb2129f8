"""What the layout's `events` say of each step of a record."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import Event, EventKind, Plant
from plantgraph.layout.service import idle_streams, in_service
from plantgraph.numerics.arrays import Array, Mask


def during(event: Event, measurements: Measurements) -> Mask:
    """The steps whose middle lies within the event."""
    middles = measurements.days() + measurements.step / 2
    return (middles >= event.start) & (middles < event.stop)


def spans(plant: Plant, measurements: Measurements, kind: EventKind) -> Iterator[tuple[Event, int, int]]:
    """The events of a kind that touch the record, each with its first step and the step after its last."""
    for event in (event for event in plant.events if event.kind == kind):
        middles = measurements.days() + measurements.step / 2
        start, stop = np.searchsorted(middles, [event.start, event.stop]).tolist()
        if start < stop or (kind == "calibrated" and 0 < start < len(middles)):
            yield event, start, stop


def resting(plant: Plant, measurements: Measurements) -> dict[str, Mask]:
    """For each stream that is idle at some time, the steps on which it is."""
    found: dict[str, Mask] = {}
    for steps, idle in _idle_sets(plant, measurements):
        for name in idle_streams(plant, idle):
            found[name] = found.get(name, False) | steps
    return found


def periods_of_service(plant: Plant, measurements: Measurements) -> list[tuple[Mask, Plant]]:
    """The plant as it ran, with the steps on which it ran so. The longest period comes first."""
    return [(steps, in_service(plant, idle)) for steps, idle in _idle_sets(plant, measurements)]


def _idle_sets(plant: Plant, measurements: Measurements) -> list[tuple[Mask, frozenset[str]]]:
    events, length = list(spans(plant, measurements, "idle")), len(measurements.values)
    edges = sorted({0, length, *(edge for _, start, stop in events for edge in (start, stop))})
    found: dict[frozenset[str], Mask] = {}
    for first, after in pairwise(edges):
        idle = frozenset(name for one, start, stop in events if start <= first < stop for name in one.names)
        found.setdefault(idle, np.zeros(length, dtype=bool))[first:after] = True
    return sorted(((steps, idle) for idle, steps in found.items()), key=lambda pair: -int(pair[0].sum()))


def volumes(plant: Plant, measurements: Measurements) -> dict[str, Array]:
    """The volume of each tank on each step: its own, that of a `volume` event, or area times level."""
    found = {}
    for name, unit in plant.units.items():
        if unit.level:
            found[name] = (unit.area or 0) * measurements.series(unit.level.name)
        elif unit.volume:
            found[name] = np.full(len(measurements.values), unit.volume)
    for event, start, stop in spans(plant, measurements, "volume"):
        for name in event.names:
            found[name][start:stop] = event.amount
    return found
