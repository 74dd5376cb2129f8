"""The balances' gaps hour by hour, less what the plant's own lags make of a changing flow."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from plantgraph.data.measurements import Measurements
from plantgraph.data.read import regridded
from plantgraph.diagnosis.balances import BalanceRow, balances_of
from plantgraph.diagnosis.partition import separate_parts
from plantgraph.diagnosis.patch import Patch
from plantgraph.diagnosis.series import series_of
from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import nan_median, spread
from plantgraph.records.record import Record, Time
from plantgraph.tanks.content import units_of

# The plant's usual behaviour is learnt from at least so many days.
LEAST_DAYS = 6
# A lag is fitted to the change of the throughput between so many hours before and as many after.
_LAG_HOURS = (1, 3)
# A fitted lag is good to this share of itself.
LAG_ERROR = 0.4
# Below this share of its usual throughput a balance is at rest, and its gap means nothing.
_REST = 0.05


@dataclass(frozen=True, eq=False)
class HourlyGaps:
    """The arrays have the axes day, hour of the plant's day, and balance. Day 0 is `first_day` of the record.

    gaps: what a balance misses by, as a share of its throughput, less `lags`. NaN where it has no value.
    lags: the part of the gap that is put down to water on its way.
    throughputs: the mean of a balance's two sides.
    slopes: along the patch's Jacobian elements, each sensor's signed share of the throughput.
    logged: the sensors that have values of their own for the hours. The others have their daily means.
    """

    patch: Patch
    measurements: Measurements
    first_day: int
    logged: frozenset[str]
    gaps: Array
    lags: Array
    throughputs: Array
    slopes: Array

    @property
    def plant(self) -> Plant:
        return self.patch.balances.plant

    def readings(self, name: str) -> Array:
        return self.patch.balances.series[name].values.reshape(-1, 24)

    def time(self, hour: int) -> Time:
        """Of an hour that is counted from the first."""
        time = self.measurements.values.index[hour]
        return time.strftime("%Y-%m-%dT%H:%M:%S") if self.measurements.dated else round(float(time), 4)

    def clock(self, hour: int) -> float:
        """The time on the clock, in hours, at an hour of the plant's day."""
        return round(24 * float(self.measurements.days()[0] % 1) + hour, 2) % 24

    @cached_property
    def with_lags(self) -> Array:
        return self.gaps + self.lags

    @cached_property
    def is_prompt(self) -> Mask:
        """For each balance, whether it closes within hours. Solids may stay in a tank for days."""
        variables = self.plant.variables
        return np.array(
            [
                not has_volume(self.plant, row)
                or all(variables[n].quantity == "flow" for n in row.names if n in variables)
                for row in self.patch.rows
            ]
        )

    def buffer_volume(self, row: BalanceRow) -> float:
        """Of its tanks that may fill unseen. A reactor is taken to run full, up to its weir."""
        units = (self.plant.units[name] for name in units_of(row.equation))
        return sum(unit.volume or 0.0 for unit in units if not unit.reacts and not unit.level)


def has_volume(plant: Plant, row: BalanceRow) -> bool:
    """Whether anything can be on its way between the sensors. Splitters and twin sensors hold nothing."""
    return any(not plant.units[unit].splitter for unit in units_of(row.equation))


def hourly_gaps(daily: Record) -> Iterator[HourlyGaps]:
    """For each patch of the balances that the hourly readings complete. Nothing if there are none."""
    if (prepared := _hourly_measurements(daily)) is None:
        return
    measurements, first_day, logged = prepared
    record = Record(daily.layout, measurements)
    balances = balances_of(record, series_of(record, stored=False), stored=False)
    rows = [
        replace(row, tanks=None)
        for row in balances.rows
        if not (row.tanks and row.tanks.batchwise and _is_mostly_batches(row, record))
        and not logged.isdisjoint(row.names)
    ]
    for part in separate_parts(replace(balances, rows=tuple(rows))):
        for patch in part:
            yield _gaps_of(patch, measurements, first_day, logged)


def _is_mostly_batches(row: BalanceRow, record: Record) -> bool:
    """Whether a side of the balance stands still for hours, as around a store that is emptied in batches."""
    values = record.values(stored=False)
    if not values.keys() >= {*row.equation.formula.variables}:
        return True
    inflow = record.evaluate(row.equation.inflow, values)
    outflow = inflow - record.evaluate(row.equation.formula / row.equation.scale, values)
    known = np.isfinite(outflow)
    return not known.any() or any(
        (side[known] < 0.2 * side[known].mean()).mean() > 0.1 for side in (inflow, outflow)
    )


def _hourly_measurements(daily: Record) -> tuple[Measurements, int, frozenset[str]] | None:
    """On the record's days, with the first of those and the sensors that are logged within the day.

    A flow that has one value a day keeps it for every hour. A sample says nothing of the other hours.
    """
    plant, hourly = daily.layout, daily.measurements._hourly
    if hourly is None or daily.measurements.step != 1:
        return None
    days = np.floor(daily.measurements.days())
    own_days = np.floor(hourly.days()[::24] - (plant.data.day_starts if hourly.dated else 0.0) + 1e-3)
    shared = np.isin(own_days, days)
    if shared.sum() < LEAST_DAYS:
        return None
    hourly = regridded(plant, replace(hourly, values=hourly.values[np.repeat(shared, 24)]), per=None)
    on_days = np.isin(days, own_days)
    columns, logged = {}, set()
    for name in daily.measurements.values:
        by_day = hourly.series(name).reshape(-1, 24)
        if (np.fmax.reduce(by_day, axis=1) > np.fmin.reduce(by_day, axis=1)).sum() >= LEAST_DAYS / 2:
            columns[name] = by_day.ravel()
            logged.add(name)
        elif name not in plant.variables or plant.variables[name].quantity == "flow":
            columns[name] = np.repeat(daily.measurements.series(name)[on_days], 24)
    values = pd.DataFrame(columns, index=hourly.values.index)
    return (Measurements(values, 1 / 24), int(on_days.argmax()), frozenset(logged)) if logged else None


def _gaps_of(patch: Patch, measurements: Measurements, first_day: int, logged: frozenset[str]) -> HourlyGaps:
    readings = np.column_stack([series.values for series in patch.series])
    errors, slopes = patch.linearised(readings)
    throughputs = np.abs(patch.turnovers(np.abs(readings)).errors) / 2
    usual = nan_median(np.where(throughputs > 0, throughputs, np.nan), axis=0)
    throughputs = np.where(throughputs > _REST * usual, throughputs, np.nan)
    gaps = errors / throughputs
    lags = np.zeros_like(gaps)
    for balance, row in enumerate(patch.rows):
        if has_volume(patch.balances.plant, row):
            lags[:, balance] = _lag(gaps[:, balance], throughputs[:, balance])
    shares = slopes / throughputs[:, patch.residual_of]
    by_day = (array.reshape(-1, 24, array.shape[1]) for array in (gaps - lags, lags, throughputs, shares))
    return HourlyGaps(patch, measurements, first_day, logged, *by_day)


def _lag(gaps: Array, throughputs: Array) -> Array:
    """Σ τ (Q[t + k] − Q[t − k]) / throughput over both sides Q and each k, by a robust regression for the τ.

    Water that takes the time τ through a unit leaves a gap of about τ dQ/dt. These differences are odd in
    time and a wrong gain is even, so the regression cannot take up a fault.
    """
    known = np.flatnonzero(np.isfinite(gaps))
    if len(known) < 24:
        return np.zeros(len(gaps))
    hours = np.arange(len(gaps))
    sides = [(throughputs * (1 + sign * gaps / 2))[known] for sign in (1, -1)]
    changes = np.column_stack(
        [
            np.interp(hours + k, known, side) - np.interp(hours - k, known, side)
            for side in sides
            for k in _LAG_HOURS
        ]
    )
    changes /= np.interp(hours, known, throughputs[known])[:, None]
    departures = (gaps.reshape(-1, 24) - nan_median(gaps.reshape(-1, 24), axis=1)[:, None]).ravel()[known]
    misses = departures
    for _ in range(4):
        weights = 1 / np.hypot(misses, 2 * spread(misses) + 1e-6)
        times = np.linalg.lstsq(changes[known] * weights[:, None], departures * weights, rcond=None)[0]
        misses = departures - changes[known] @ times
    return np.asarray(changes @ times)
