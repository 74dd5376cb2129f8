"""The record cut into windows, mostly weeks, within which a sample is imputed to the days without one."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plantgraph.diagnosis.constants import LEAST_WEEKS, READINGS_PER_WEEKLY_WINDOW, WINDOW_DAYS
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.records.logbook import spans
from plantgraph.records.record import Record


@dataclass(frozen=True, eq=False)
class Windows:
    """Window k has the steps from `edges[k]` to before `edges[k + 1]`. A step lasts `step` days."""

    edges: Indices
    step: float

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def lengths(self) -> Indices:
        return np.diff(self.edges)

    @cached_property
    def of_step(self) -> Indices:
        return np.repeat(np.arange(len(self)), self.lengths)

    @property
    def days(self) -> float:
        """Of a whole window."""
        return float(self.lengths.max() * self.step)

    def sums(self, values: Array | Mask) -> Array:
        return np.add.reduceat(values, self.edges[:-1], axis=0, dtype=float)

    def means(self, values: Array) -> Array:
        """Of the columns' values that are there. Windows without one are interpolated."""
        known = ~np.isnan(values)
        counts = self.sums(known)
        means, places = self.sums(np.where(known, values, 0)) / np.maximum(counts, 1), np.arange(len(self))
        for column in np.flatnonzero((counts == 0).any(axis=0)):
            empty, given = counts[:, column] == 0, np.flatnonzero(means[:, column])
            means[empty, column] = (
                np.interp(places[empty], given, means[given, column]) if len(given) else 1.0
            )
        return np.asarray(means)


def windows_of(record: Record) -> Windows:
    """Weeks are counted back from the last day, so neither the weekday nor the first day moves them.

    A new window also begins wherever the logbook changes the plant.
    """
    measurements, length = record.measurements, record.length
    days = measurements.days()
    weeks = math.ceil(length * len(record.present) / READINGS_PER_WEEKLY_WINDOW) or 1
    if length * measurements.step < LEAST_WEEKS * WINDOW_DAYS or measurements.step >= WINDOW_DAYS:
        return Windows(np.arange(length + 1), measurements.step)
    number = (days[-1] - days + measurements.step / 2) // (weeks * WINDOW_DAYS)
    edges = {0, length, *(np.flatnonzero(np.diff(number)) + 1).tolist()}
    edges |= {start for _, start, _ in spans(record.layout, measurements, "calibrated")}
    edges |= {edge for _, *ends in spans(record.layout, measurements, "idle") for edge in ends}
    return Windows(np.array(sorted(edges)), measurements.step)
