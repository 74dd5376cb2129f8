"""The readings of a reconciliation and their standard deviations: per step, or as the means of a stretch."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import USUAL_FLOW_ACCURACY, USUAL_OTHER_ACCURACY, Plant, Variable
from plantgraph.numerics.arrays import Array, Indices
from plantgraph.prose import listed, percent
from plantgraph.reconciliation.kriged_series import KrigedSeries, usual_size
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.structure.practical import USUAL_FLOW_ERROR, USUAL_OTHER_ERROR, standard_deviation

# A relative error would make a reading of zero exact. It is taken of at least this share of the usual size.
_LEAST_SIZE = 0.01
# The days of the week differ at least by this share, even where the inflow does not show it.
_WEEKLY_SWING = 0.02
# The correction of a fault is good to this share of itself.
_CORRECTION_ERROR = 0.25
# A reading that is left out as an outlier may yet be true, unless it is off by more than this factor.
_CONCEIVABLE = 5.0


@dataclass(frozen=True)
class Mean:
    """A sensor's mean, with the standard deviations of its errors.

    lasting: the same in every stretch: its accuracy, the weekdays that it never sees, a correction, a doubt.
    random: its own in each stretch: the scatter of the readings, and the steps that were not read.
    usual: the mean size of its readings in the whole record.
    scatter: the part of `random` that would remain if every step were read.
    common: what the choice of weekdays does to all samples alike, which no balance can see.
    """

    value: float
    lasting: float
    random: float
    usual: float
    scatter: float
    common: float = 0.0

    @property
    def std(self) -> float:
        return math.hypot(self.lasting, self.random)


def is_storage(plant: Plant, name: str) -> bool:
    return plant.streams[plant.variables[name].stream].type == "storage"


def step_errors(plant: Plant, name: str, measurements: Measurements, learnt: Array | None) -> Array:
    """Of each reading by itself: its scatter, and a regression's error.

    Where the fit has `learnt` the scatter, it has the lasting error too. Else a declared `accuracy` counts.
    """
    values = measurements.series(name)
    scatter = _scatter(plant, plant.variables[name], values, usual_size(values), learnt)
    filled = measurements.filled_std[name].to_numpy(dtype=float) if name in measurements.filled_std else 0.0
    lasting = (plant.sensors[name].accuracy or 0) * values if learnt is None else 0.0
    return np.asarray(np.sqrt(scatter**2 + np.nan_to_num(filled) ** 2 + lasting**2))


def reading_scatter(record: CompletedRecord, name: str, values: Array, usual: float) -> Array:
    """The standard deviation of a sensor's reading on each step, if it reads these values."""
    return _scatter(
        record.plant, record.plant.variables[name], values, usual, record.errors.scatter.get(name)
    )


def _scatter(plant: Plant, variable: Variable, values: Array, usual: float, learnt: Array | None) -> Array:
    sizes = np.maximum(
        np.abs(values), usual * (1 if is_storage(plant, variable.name) else _LEAST_SIZE) or 1e-6
    )
    if learnt is not None:
        return np.asarray(learnt * sizes)
    fixed = standard_deviation(variable, 0.0)
    return np.asarray(fixed + (standard_deviation(variable, 1.0) - fixed) * sizes)


def mean_of(
    record: CompletedRecord, name: str, series: KrigedSeries, steps: Indices, *, as_share: bool
) -> Mean:
    """A concentration is weighted by its flow, so that the means obey the balances as the loads do.

    `as_share` leaves out the errors of the whole of which it is a share.
    """
    variable, timeline = record.plant.variables[name], record.timeline
    weights = timeline.shares(steps, record.flow(name) if variable.quantity == "concentration" else None)
    values, read = series.values, weights * series.read
    value, usual = float(weights @ values), float(np.abs(values).mean())
    scatter = float(np.linalg.norm(weights * reading_scatter(record, name, values, usual)))
    if len(timeline) == 1:
        return Mean(value, abs(value) * (record.plant.sensors[name].accuracy or 0), scatter, usual, scatter)
    corrected = float(read @ record.corrections[name] / read.sum()) if read.any() and not as_share else 0.0
    # Half of that variance is the sensor's own, and half is common to all.
    weekdays = abs(value) * _weekday_bias(record, series, weights) / math.sqrt(2)
    # A regression has at least three samples.
    regressed = record.regression_std.get(name, 0.0) / math.sqrt(3)
    doubt = abs(float(weights @ (values * record.errors.doubts.get(name, 0.0))))
    lasting = math.hypot(value * variable.accuracy, weekdays, corrected * _CORRECTION_ERROR, regressed, doubt)
    sampling = series.sampling_std(weights, with_base=not as_share)
    random = math.hypot(scatter, sampling, _if_true(record, name, values, weights))
    return Mean(value, lasting, random, usual, scatter, 0.0 if as_share else weekdays)


def _weekday_bias(record: CompletedRecord, series: KrigedSeries, weights: Array) -> float:
    """Samples cannot show how the days of the week differ on which none is ever taken.

    The sampled days may stand out as much as they do in the plant's inflow, and by chance as k days drawn
    from seven do. That is no more than half of what the series varies from one sample to the next.
    """
    weekdays, ratios = record.timeline.weekdays, series.ratio[series.read]
    sampled = (np.bincount(weekdays[series.read], minlength=7) > 0)[weekdays]
    never = min(float(weights @ ~sampled), 6 / 7)
    if not never:
        return 0.0
    by_chance = _WEEKLY_SWING * math.sqrt(never / (6 * (1 - never)))
    spread = float(np.linalg.norm(np.diff(ratios)) / math.sqrt(2 * len(ratios)) / max(ratios.mean(), 1e-300))
    return min(math.hypot(float(record.weekly_inflow[sampled].mean()) - 1, by_chance), spread / 2)


def _if_true(record: CompletedRecord, name: str, values: Array, weights: Array) -> float:
    """Half of what the conceivable ones among the outliers would add."""
    read = record.errors.outliers.get(name)
    if read is None:
        return 0.0
    conceivable = (read > values / _CONCEIVABLE) & (read < values * _CONCEIVABLE)
    return abs(float(weights @ np.where(conceivable, read - values, 0.0))) / 2


def assumed_errors(plant: Plant, *, means: bool, learnt: Collection[str] = ()) -> Iterator[str]:
    if means:
        key, names = "accuracy", [name for name, sensor in plant.sensors.items() if sensor.accuracy is None]
        flow, other = USUAL_FLOW_ACCURACY, USUAL_OTHER_ACCURACY
    else:
        key, names = (
            "error",
            [name for name, sensor in plant.sensors.items() if sensor.error is None and name not in learnt],
        )
        flow, other = USUAL_FLOW_ERROR, USUAL_OTHER_ERROR
    if names:
        usual = f"{percent(flow)} is assumed on flows and {percent(other)} on others"
        yield f"No {key} is declared for {listed(names, most=4)}: {usual}."
