"""Readings to one mean for each time step: weighted by flow, and only where enough of the step is covered."""

from dataclasses import dataclass

import numpy as np

from plantgraph.data.cells.table import Floats, Integers, Mask
from plantgraph.data.columns.series import Series
from plantgraph.data.sensors.grid import Grid

_SLOTS = 24
_MOST_SUMMED_AGAIN = 100
_CONTINUOUS_SLOTS = 6
_CONTINUOUS_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Means:
    """`thin` are the steps that have readings, but too few for a mean."""

    values: Floats
    thin: Mask


def means(series: Series, grid: Grid, flow: Series | None = None, coverage: float = 0.0) -> Means:
    """The mean of each time step. With a `flow`, it is Σ(flow · value) / Σ(flow).

    The mean concentration times the mean flow is then the mean load. A step with readings for less than
    `coverage` of it has no mean. That holds only for what is logged continuously, so that a grab sample still
    stands for its day.
    """
    counts = series.counts(grid.edges)
    thin = np.zeros(len(counts), dtype=bool)
    values = np.full(len(counts), np.nan)
    if counts.max() <= 1:
        first, last = np.searchsorted(series.readings.days, grid.edges[[0, -1]])
        values[counts > 0] = series.readings.values[first:last]
        return Means(values, thin)
    if (shares := _coverage(series, grid, counts)) is not None:
        thin = (counts > 0) & (shares < coverage - 1e-9)
    bounds = np.searchsorted(series.days, grid.edges)
    if flow is not None and flow.count and flow.rhythm[0] <= 0.75 * grid.step:
        # A flow that is no finer than the grid says nothing on how it varies within a step.
        weights = _flow_at(flow, series.days)
        if len(series.lacking):
            weights = weights.copy() if weights is flow.values else weights
            weights[series.lacking] = 0.0
        weighted = series.values * weights
        weighted[series.lacking] = 0.0
        values = _quotients(_sums(weighted, bounds), _sums(weights, bounds))
    if np.isnan(values[counts > 0]).any():
        plain = _quotients(reading_sums(series, bounds), counts.astype(np.float64))
        values = np.where(np.isnan(values), plain, values)
    return Means(np.where(thin, np.nan, values), thin)


def for_each_step(series: Series, grid: Grid) -> Floats:
    """Each day's value at every step of that day."""
    days = np.floor(series.days + 1e-6)
    wanted = np.floor(grid.labels + 1e-6)
    rows = np.minimum(np.searchsorted(days, wanted), len(days) - 1)
    return np.where(days[rows] == wanted, series.values[rows], np.nan)


def _sums(values: Floats, bounds: Integers) -> Floats:
    """The sums of `values[bounds[i] : bounds[i + 1]]`."""
    sums = np.zeros(len(bounds) - 1)
    filled = np.diff(bounds) > 0
    sums[filled] = np.add.reduceat(values[: bounds[-1]], bounds[:-1][filled])
    return sums


def reading_sums(series: Series, bounds: Integers) -> Floats:
    """The sums of the readings between neighbouring `bounds`, which are rows of the series.

    A few steps with a missing value are summed once more without it, which is quicker than a copy of all.
    """
    sums = _sums(series.values, bounds)
    incomplete = np.flatnonzero(np.isnan(sums))
    if len(incomplete) > _MOST_SUMMED_AGAIN:
        return _sums(np.where(np.isnan(series.values), 0.0, series.values), bounds)
    for step in incomplete:
        sums[step] = np.nansum(series.values[bounds[step] : bounds[step + 1]])
    return sums


def _quotients(sums: Floats, totals: Floats) -> Floats:
    """NaN where the total is not positive."""
    return np.asarray(np.divide(sums, totals, out=np.full(len(sums), np.nan), where=totals > 0))


def _coverage(series: Series, grid: Grid, counts: Integers) -> Floats | None:
    """How much of each step has readings, as a share of a usual step. None for a series of samples.

    A step is cut into 24 slots, and those with a reading are counted.
    """
    if grid.step > 1:
        days = series.readings.days
        shares = counts / np.diff(grid.edges)
        usual = max(np.quantile(shares[counts > 0], 0.75), len(days) / (days[-1] - days[0] + 1))
        return shares if usual >= _CONTINUOUS_SHARE else None
    if counts.max() < _CONTINUOUS_SLOTS:
        return None
    # A dense and regular series covers each step for which it has all its readings.
    spacing, regular = series.rhythm
    doubtful = (counts < max(2 * _SLOTS, grid.step / spacing - 0.5)) | (not regular)
    slots = grid.edges[:-1][doubtful, None] + grid.step * np.linspace(0, 1, _SLOTS + 1)
    covered = np.full(len(counts), _SLOTS)
    covered[doubtful] = (series.counts(slots) > 0).sum(axis=1)
    usual = np.quantile(covered[counts > 0], 0.75, method="higher")
    if usual < _CONTINUOUS_SLOTS:
        return None
    # Where one value a day follows another, the record is one of daily values.
    single = np.pad(counts == 1, 1)
    return np.where(single[1:-1] & (single[:-2] | single[2:]), 1.0, covered / usual)


def _flow_at(flow: Series, days: Floats) -> Floats:
    """The flow at these times: interpolated between its readings, and never negative."""
    if flow.days is not days:
        flows = np.interp(days, flow.readings.days, flow.readings.values)
    elif len(lacking := flow.lacking):
        beside = np.setdiff1d(np.clip(np.append(lacking - 1, lacking + 1), 0, len(days) - 1), lacking)
        flows = flow.values.copy()
        flows[lacking] = np.interp(days[lacking], days[beside], flows[beside])
    else:
        flows = flow.values
    return flows if flows.min() >= 0 else np.maximum(flows, 0.0)
