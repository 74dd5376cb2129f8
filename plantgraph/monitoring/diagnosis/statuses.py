"""What can be said of each sensor after the search, and which bias it would have revealed."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from plantgraph.monitoring.diagnosis.noise import LEAST_SAMPLES
from plantgraph.monitoring.diagnosis.readings import Readings
from plantgraph.monitoring.diagnosis.results import SensorCheck
from plantgraph.monitoring.diagnosis.scan import SHORTEST
from plantgraph.monitoring.diagnosis.search import Search
from plantgraph.structure.practical import DAYS

# Beyond this noise, a sensor's readings have little to do with those of its neighbours.
_WILD = 0.4
# A sensor is not called sound if a bias this large could have lasted all through and not been found.
_BLIND = 0.5


def statuses(
    search: Search, suspects: Collection[str], excused: Mapping[str, str], min_bias: float
) -> tuple[SensorCheck, ...]:
    """`excused` has a reason for each sensor that the search could not have checked, whatever the data."""
    record, found = search.readings.record, []
    for name in record.layout.sensors:
        samples = int(np.isfinite(record.measurements.series(name)).sum())
        month = detectable(search, name, DAYS)
        month = month and max(month, least_bias(search.readings, name, min_bias))
        if name in suspects:
            found.append(SensorCheck(name, "suspect", samples, month))
        elif reason := excused.get(name) or _too_weak(search, name):
            found.append(SensorCheck(name, "not checkable", samples, None, reason))
        else:
            found.append(SensorCheck(name, "sound", samples, month))
    return tuple(found)


def _too_weak(search: Search, name: str) -> str | None:
    patch, readings = search.home[name], search.readings
    view = search.views[patch]
    # Against a background, a fault shows best if it lasts half of the record.
    days = len(readings.steps) * readings.step / 2 if view.inflation.background.spread else math.inf
    if (overall := detectable(search, name, days)) is None:
        return f"fewer than {LEAST_SAMPLES} complete samples of the balances"
    if view.noise.relative[patch.column[name]] > _WILD:
        return "the balances scatter too much"
    return "too small a part of the balances, or too few samples" if overall > _BLIND else None


def detectable(search: Search, name: str, days: float) -> float | None:
    """The bias that is an alarm in half of the windows of this length."""
    patch, length = search.home.get(name), len(search.readings.steps)
    if patch is None:
        return None
    scores, column = search.views[patch].scores, patch.own.index(name)
    steps = int(min(max(days / search.readings.step, SHORTEST), length))
    starts = np.arange(length - steps + 1)
    _, information, samples = scores.window(starts, starts + steps, column)
    if not (samples >= SHORTEST).any():
        return None
    count, usual = (float(np.median(one[samples >= SHORTEST])) for one in (samples, information))
    return math.sqrt(search.alarms.limit(count, steps, scores.freedom[column]) / usual)


def least_bias(readings: Readings, name: str, min_bias: float) -> float:
    """A regressed series cannot be held to more than its regression is known to."""
    if name not in readings.added:
        return min_bias
    # The least variance is about the samples' scatter. What lies above it comes from further coefficients.
    variances = readings.added[name] ** 2
    doubt = math.sqrt(variances.mean() - variances.min() * (1 - 1 / max(readings.sampled[name], 1)))
    return max(min_bias, 4 * doubt / readings.usual[name])
