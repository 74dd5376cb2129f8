"""The readings of one signal, at the times at which they were taken."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from plantgraph.data.cells.table import Floats, Integers

_SECOND = 1 / 86_400


@dataclass(frozen=True, eq=False)
class Series:
    """`days` rise strictly. A value is NaN where the row exists but has no reading."""

    days: Floats
    values: Floats

    def between(self, start: float, end: float) -> "Series":
        """From `start` up to but without `end`."""
        first, last = np.searchsorted(self.days, (start - _SECOND / 100, end - _SECOND / 100))
        if last - first == len(self.days):
            return self
        return replace(self, days=self.days[first:last], values=self.values[first:last])

    @cached_property
    def lacking(self) -> Integers:
        """The rows without a reading. Code that skips these saves copying a long series."""
        return np.flatnonzero(np.isnan(self.values))

    @property
    def count(self) -> int:
        """The number of readings."""
        return len(self.days) - len(self.lacking)

    @cached_property
    def readings(self) -> "Series":
        """Without the rows that have no value."""
        if not len(self.lacking):
            return self
        return Series(np.delete(self.days, self.lacking), np.delete(self.values, self.lacking))

    def first(self, count: int) -> "Series":
        """The first `count` readings."""
        rows = count + len(self.lacking)
        readings = Series(self.days[:rows], self.values[:rows]).readings
        return Series(readings.days[:count], readings.values[:count])

    def last_reading(self) -> float:
        """The time of the last reading. There must be one."""
        rows = len(self.lacking) + 1
        return float(self.days[-rows:][~np.isnan(self.values[-rows:])][-1])

    def counts(self, edges: Floats) -> Integers:
        """The readings between neighbouring `edges`, along their last axis."""
        return np.diff(np.searchsorted(self.days, edges) - np.searchsorted(self.days[self.lacking], edges))

    @cached_property
    def rhythm(self) -> tuple[float, bool]:
        """The usual time between rows, in days, and whether the series is regular.

        It is regular if half of the gaps are within 25 % of their median, and 90 % that near to a multiple of
        it.
        """
        stride = max(1, len(self.days) // 20_000)
        gaps = self.days[1::stride] - self.days[:-1:stride]
        if not len(gaps):
            return 1.0, True
        half = (len(gaps) - 1) // 2
        middle = float(np.partition(gaps, half)[half])
        steps = gaps / middle
        near = np.abs(steps - 1) < 0.25
        multiples = near if near.all() else np.abs(steps - np.maximum(1, np.round(steps))) < 0.25
        return float(gaps[near].mean()), bool(multiples.mean() >= 0.9 and near.mean() >= 0.5)


def run_starts(values: Floats, tolerance: float = 0.0) -> Integers:
    """The position at which each run of equal values starts."""
    return np.flatnonzero(np.concatenate([[True], ~(np.abs(np.diff(values)) <= tolerance)]))[: len(values)]
