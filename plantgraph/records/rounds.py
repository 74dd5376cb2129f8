"""Sampling rounds that are spread over several days, so that no day has all the terms of a balance."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from plantgraph.prose import listed
from plantgraph.records.canonical import canonical_equations
from plantgraph.records.record import LEAST_SAMPLES, Record

MOST_DAYS = 3
# Samples are moved only if that gives some balance so many times as many complete days.
_GAIN = 3


def gathered(record: Record) -> Record:
    """With the concentrations of each round moved to its main day, and a note, where a balance needs that."""
    measurements, plant = record.measurements, record.layout
    names = [
        n for n in plant.sensors if n in record.present and plant.variables[n].quantity == "concentration"
    ]
    sampled = {name: ~np.isnan(measurements.series(name)) for name in names}
    sparse = {name: seen for name, seen in sampled.items() if seen.mean() < 0.5}
    if measurements.step != 1 or len(sparse) < 2:
        return record
    days, values, moved = _main_days(np.sum(list(sparse.values()), axis=0)), measurements.values.copy(), []
    for name, seen in sparse.items():
        series, free = measurements.series(name).copy(), seen.copy()
        free[days] = False
        for day in days[~seen[days]].tolist():
            near = [day + away for size in range(1, MOST_DAYS + 1) for away in (-size, size)]
            if (source := next((n for n in near if 0 <= n < len(free) and free[n]), None)) is not None:
                series[day], series[source], free[source] = series[source], np.nan, False
        values[name] = series
        if (np.isnan(series) == seen).any():
            moved.append(name)
    if not moved:
        return record
    note = (
        f"{listed(moved, most=4)}: samples moved by up to {MOST_DAYS} days, to the main day of their round. "
        "No day had all the samples of some balances."
    )
    result = Record(plant, replace(measurements, values=values, notes=(*measurements.notes, note)))
    before, after = (option.complete_samples(canonical_equations(record)) for option in (record, result))
    return result if (after >= np.maximum(_GAIN * before, LEAST_SAMPLES)).any() else record


def _main_days(counts: NDArray[np.int_]) -> NDArray[np.intp]:
    """The busiest days, so far apart that a sample seldom has two to choose from."""
    taken = np.zeros(len(counts), dtype=bool)
    for day in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist():
        taken[day] = not taken[max(day - MOST_DAYS, 0) : day + MOST_DAYS + 1].any()
    return np.flatnonzero(taken)
