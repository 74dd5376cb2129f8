"""The error of a sensor's mean over a campaign, for any number of samples.

With n samples spread over D days, its variance is

    lasting² + scatter² / n + variation² (1 / n - 1 / D)

`scatter` is the error of one analysis, and `variation` the true change from day to day, which sampling every
day takes away. The routine record gives their sum by successive differences, the usual estimator for a
systematic sample (von Neumann, 1941). Weekdays that the routine never sees add an error, which fades as the
campaign fills the free days.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from plantgraph.layout.model import Variable
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.reconciliation.weights import Mean
from plantgraph.structure.practical import USUAL_OTHER_ERROR, standard_deviation

# Where no record tells, a concentration is taken to change by this share from day to day.
USUAL_VARIATION = 0.1
_LEAST_READINGS = 6


@dataclass(frozen=True)
class SamplingErrors:
    """Standard deviations, as shares of the mean. `routine` readings fall into the campaign in any case."""

    lasting: float
    scatter: float
    variation: float
    weekdays: float = 0.0
    routine: int = 0

    def precision(self, extra: int, days: int) -> float:
        """1 / variance of the mean, with so many samples beyond the routine."""
        samples, free_days = self.routine + extra, days - self.routine
        if not samples:
            return 0.0
        sampling = self.scatter**2 / samples + self.variation**2 * (1 / samples - 1 / days)
        weekdays = self.weekdays * (1 - extra / free_days) if free_days else 0.0
        return 1 / max(self.lasting**2 + sampling + weekdays**2, 1e-8)


def read_steps(record: CompletedRecord, sensor: str) -> Mask:
    """A sensor that is regressed on solids counts as read whenever these are."""
    series = record.series(sensor)
    assert series is not None
    return series.read | series.base.read if series.base and record.solids_of(sensor) else series.read


def routine_errors(
    record: CompletedRecord, sensor: str, mean: Mean, steps: Indices, days: int
) -> SamplingErrors:
    """Of a sensor that goes on being read as on these `steps` of the record, where it has this `mean`."""
    variable, size = record.plant.variables[sensor], size_of_mean(mean)
    readings = int(read_steps(record, sensor)[steps].sum())
    if variable.quantity == "concentration":
        routine = math.floor(days * readings / record.timeline.lengths[steps].sum() + 0.5)
    else:
        # A meter runs all the time, even where the record has only its weekly or monthly means.
        routine = max(math.floor(days * readings / len(steps) + 0.5), 1)
    scatter, variation = standard_deviation(variable, size) / size, USUAL_VARIATION
    if total := _successive_std(record, sensor, steps):
        if not (variable.sensor and variable.sensor.error):
            scatter = min(scatter, total)
        variation = math.sqrt(max(total**2 - scatter**2, 0.0))
    # `Mean` counts half of the weekdays' variance as lasting, and half as common to all sensors.
    lasting = math.sqrt(max(mean.lasting**2 - mean.common**2, 0.0)) / size
    return SamplingErrors(lasting, scatter, variation, math.sqrt(2) * mean.common / size, min(routine, days))


def size_of_mean(mean: Mean) -> float:
    """What a sensor's errors are shares of. A mean near zero, such as that of a storage, gives no scale."""
    return max(abs(mean.value), 0.01 * mean.usual) or mean.std


def new_sample_errors(
    variable: Variable, same_water: list[SamplingErrors], all_sampled: Mapping[str, SamplingErrors]
) -> SamplingErrors:
    """A concentration without a record varies as the others of its water do, or else as the plant's."""
    lasting, known = replace(variable, sensor=None).accuracy, same_water or list(all_sampled.values())
    if not known:
        return SamplingErrors(lasting, USUAL_OTHER_ERROR, USUAL_VARIATION)
    medians = np.median([(errors.scatter, errors.variation, errors.weekdays) for errors in known], axis=0)
    return SamplingErrors(lasting, *medians.tolist())


def _successive_std(record: CompletedRecord, sensor: str, steps: Indices) -> float | None:
    """Of one reading around the course of the series, as a share of its mean. None if too few were read.

    Where rain dilutes, the load is steadier than the concentration, and the reconciliation makes use of that.
    """
    series, flow = record.series(sensor), record.flow(sensor)
    assert series is not None
    read = steps[read_steps(record, sensor)[steps]]
    if len(read) < _LEAST_READINGS:
        return None
    is_share = series.base is not None and not record.solids_of(sensor)
    versions: list[Array] = [(series.ratio if is_share else series.values)[read]]
    if flow is not None and not is_share and record.plant.variables[sensor].quantity == "concentration":
        versions.append(versions[0] * flow[read])
    shares = [np.diff(values) / np.abs(values).mean() for values in versions if values.any()]
    return min((math.sqrt(np.mean(differences**2) / 2) for differences in shares), default=None)
