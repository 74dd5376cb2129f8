"""The faults that the layout's `events` record as known, as terms of the model."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from plantgraph.data.measurements import Measurements
from plantgraph.diagnosis.causes.swap import Swap, level
from plantgraph.diagnosis.findings import Finding
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.diagnosis.shapes.drift import Drift
from plantgraph.diagnosis.shapes.gain import Gain
from plantgraph.diagnosis.shapes.offset import Offset
from plantgraph.diagnosis.shapes.stuck import Stuck
from plantgraph.diagnosis.terms import ErrorTerm
from plantgraph.layout.model import Event, Plant
from plantgraph.records.logbook import spans

# The shapes that an event describes in full. For any other, it vouches for what the diagnosis finds.
_DESCRIBED: dict[str | None, type[Shape]] = {
    None: Gain,
    **{shape.name: shape for shape in (Gain, Drift, Offset, Stuck)},
}


def known_terms(plant: Plant, measurements: Measurements) -> list[ErrorTerm]:
    """Those with a `bias` are `stated`, and the others have no size yet. Of two alike, the later counts."""
    terms: list[ErrorTerm] = []
    for event, start, stop in spans(plant, measurements, "known"):
        for term in _terms(event, start, stop, measurements):
            terms = [*(earlier for earlier in terms if not _is_same_fault(earlier, term)), term]
    return terms


def _terms(event: Event, start: int, stop: int, measurements: Measurements) -> Iterator[ErrorTerm]:
    if event.cause == "swap":
        levels = {name: level(measurements.series(name)[start:stop]) for name in event.names}
        if not any(map(math.isnan, levels.values())):
            swap = Swap.of(event.names, event.names, (), levels)
            yield ErrorTerm(swap, Gain(start, stop), swap.shares, stated=True)
    elif event.cause is None and event.shape in _DESCRIBED:
        shape = (Stuck if event.amount == -1 else _DESCRIBED[event.shape])(start, stop)
        stated = event.amount is not None or not shape.is_correctable
        for name in (name for name in event.names if name in measurements.values):
            yield replace(ErrorTerm.of_sensor(name, shape, event.amount or 0), stated=stated)


def _is_same_fault(first: ErrorTerm, second: ErrorTerm) -> bool:
    """Whether an event was given twice, perhaps with other dates and size as more data came in."""
    alike = not (first.size and second.size) or abs(first.size - second.size) < abs(first.size) / 3
    same_sensors = {*first.cause.members} == {*second.cause.members}
    return (
        same_sensors
        and alike
        and first.shape.name == second.shape.name
        and first.shape.coincides(second.shape)
    )


def with_recorded(findings: Sequence[Finding], plant: Plant, measurements: Measurements) -> Iterator[Finding]:
    """A finding that an event vouches for is `recorded`, and has only the cause that the event names."""
    events = [
        (event, Gain(start, stop))
        for event, start, stop in spans(plant, measurements, "known")
        if event.cause in ("stream", "ratio") or event.shape not in _DESCRIBED
    ]
    for finding in findings:
        vouched = (
            candidate
            for event, period in events
            for candidate in finding.candidates
            for cause, shape in [(candidate.term.cause, candidate.term.shape)]
            if cause.kind == (event.cause or "sensor") and event.shape in (None, shape.name)
            if (set(cause.subjects) <= set(event.names))
            and period.overlap(shape) > (shape.stop - shape.start) / 2
        )
        candidate = next(vouched, None)
        yield (
            replace(finding, candidates=(replace(candidate, probability=1.0),), recorded=True)
            if candidate
            else finding
        )
