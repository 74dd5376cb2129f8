"""The periods of a record, their means as rows of a reconciliation, and what was assumed to get them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from plantgraph.data.columns.series import Series
from plantgraph.data.measurements import Measurements
from plantgraph.data.sensors.grid import calendar_grid
from plantgraph.numerics.arrays import Indices
from plantgraph.prose import counted, listed, time_text
from plantgraph.reconciliation.correction import SensorErrors
from plantgraph.reconciliation.periods import PeriodMeans
from plantgraph.reconciliation.result import ReconciledRow
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.reconciliation.storage import ASSUMED_DAYS, volume
from plantgraph.reconciliation.weights import assumed_errors

LONG_STEPS = ("week", "month")


def periods_of(
    record: CompletedRecord, measurements: Measurements, per: str | None
) -> tuple[list[str | float], list[Indices]]:
    """The time and the steps of each week or month that has any, or of the whole record."""
    if per is None:
        return measurements.times()[:1], [np.arange(len(record.timeline))]
    days = measurements.days()
    grid = calendar_grid([Series(days, np.zeros(len(days)))], per, measurements.dated)
    times = Measurements(pd.DataFrame(index=grid.index()), grid.step).times()
    periods = np.split(
        np.arange(len(record.timeline)), np.searchsorted(record.timeline.days, grid.edges[1:-1])
    )
    kept = [(time, steps) for time, steps in zip(times, periods, strict=True) if len(steps)]
    return [time for time, _ in kept], [steps for _, steps in kept]


def period_row(means: PeriodMeans) -> ReconciledRow:
    numbers = [means.variable(name) for name in means.plant.variables]
    values, std = np.array(
        [(number.value, number.std) if number.known else (math.nan,) * 2 for number in numbers]
    ).T
    readings = np.array(
        [means.reading(name) if name in means.samples else math.nan for name in means.plant.variables]
    )
    return ReconciledRow(values, std, readings, *means.test())


def period_notes(record: CompletedRecord, measurements: Measurements) -> Iterator[str]:
    plant, times, steps = record.plant, measurements.times(), np.arange(len(record.timeline))
    yield from assumed_errors(plant, means=len(record.timeline) > 1)
    yield from outlier_note(record.errors, [times[row] for row in record.timeline.rows])
    gappy = [
        name
        for name in plant.sensors
        if (series := record.series(name))
        if not (series.read | record.timeline.idle(plant.variables[name].stream)).all()
    ]
    if gappy:
        yield f"Estimated between their readings, which the bands allow for: {listed(gappy, most=4)}."
    unread = [
        (name, plant.units[stream.source if stream.source in plant.units else stream.target])
        for name, variable in plant.variables.items()
        if (stream := plant.streams[variable.stream]).type == "storage" and not record.samples(name, steps)
    ]
    if sizeless := dict.fromkeys(unit.name for _, unit in unread if volume(record, unit) is None):
        yield (
            f"For lack of a volume, storage in {listed(sizeless, most=4)} is taken as zero, within what a "
            f"content of {ASSUMED_DAYS:g} days' load may change."
        )


def outlier_note(errors: SensorErrors, times: Sequence[str | float]) -> Iterator[str]:
    outliers = sorted(
        (step, name)
        for name, read in errors.outliers.items()
        for step in np.flatnonzero(np.isfinite(read)).tolist()
    )
    if outliers:
        named = listed((f"{name} on {time_text(times[step])}" for step, name in outliers), most=6)
        yield f"Left out as {counted(len(outliers), 'likely typo')}, far from all around: {named}."


def widening_note(is_widened: bool) -> Iterator[str]:
    if is_widened:
        yield "The bands are widened for a gap that remains in the balances."
