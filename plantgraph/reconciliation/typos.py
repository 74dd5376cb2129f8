"""Single readings that are far from their neighbours in time, and that no nearby sensor bears out.

This is Hampel's filter on logarithms. A storm or a washout shows in several sensors at once, and is kept.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from plantgraph.layout.model import ENVIRONMENT, WATER, Plant
from plantgraph.numerics.arrays import Array, Indices

_NEIGHBOURS = 4
_LEAST_READINGS = 6
# A typo is off by this many robust standard deviations, and by at least this factor.
_DEVIATIONS, _LEAST_FACTOR = 5.0, 2.0
# A sensor bears another out if it is itself off by this many.
_WITNESS_DEVIATIONS = 3.0
_RARE = 0.1
# A storm may raise a flow by this factor, even if no other sensor shows it.
_LARGEST_STORM = 6.0


def typos(plant: Plant, readings: Mapping[str, Array]) -> dict[str, Indices]:
    """For each sensor that has any, the steps of its typos. No series may be computed from another."""
    departures = {name: _departures(values) for name, values in readings.items()}
    unusual = {
        name: np.where(np.abs(own) > _WITNESS_DEVIATIONS * spread, own, 0.0)
        for name, (own, spread) in departures.items()
    }
    found = {}
    for name, (own, spread) in departures.items():
        limit = max(_DEVIATIONS * spread, math.log(_LEAST_FACTOR))
        steps = np.flatnonzero(np.abs(own) > limit)
        if name in plant.variables and plant.variables[name].quantity == "flow":
            steps = steps[(own[steps] < 0) | (own[steps] > math.log(_LARGEST_STORM))]
        explained = np.zeros(len(steps))
        for other, same_way in _witnesses(plant, name, unusual).items() if len(steps) else ():
            its = unusual[other][steps]
            explained = np.maximum(explained, its * np.sign(own[steps]) if same_way else np.abs(its))
        # A witness explains one and a half times its own departure, but no slipped decimal point on top.
        steps = steps[np.abs(own[steps]) - 1.5 * explained > limit]
        if len(steps := np.union1d(steps, _impossible(plant, name, readings[name]))):
            found[name] = steps
    return found


def _impossible(plant: Plant, name: str, values: Array) -> Indices:
    """Rare readings that are well below zero or, for a concentration, zero. A pump may rest."""
    positive = values[values > 0]
    if len(positive) < max(_LEAST_READINGS, (1 - _RARE) * np.count_nonzero(np.abs(values) > 0)):
        return np.empty(0, dtype=int)
    found = values < -0.5 * np.median(positive)
    if name in plant.variables and plant.variables[name].quantity == "concentration":
        found |= (values == 0) & (np.count_nonzero(values == 0) < _RARE * len(positive))
    return np.flatnonzero(found)


def _departures(values: Array) -> tuple[Array, float]:
    """The logarithm of each positive reading over the median of its neighbours, and their usual size."""
    steps = np.flatnonzero(values > 0)
    found = np.zeros(len(values))
    if len(steps) < _LEAST_READINGS:
        return found, math.inf
    logs = np.log(values[steps])
    windows = sliding_window_view(np.pad(logs, _NEIGHBOURS, mode="reflect"), 2 * _NEIGHBOURS + 1)
    found[steps] = logs - np.median(np.delete(windows, _NEIGHBOURS, axis=1), axis=1)
    # The upper quartile of the sizes, since more than half are zero where a pump runs at a set rate.
    return found, max(float(np.quantile(np.abs(found[steps]), 0.75)) / 1.15, 0.01)


def _witnesses(plant: Plant, name: str, sensors: Mapping[str, Array]) -> dict[str, bool]:
    """The sensors of its stream, and those of its substance or of water on the way to the next such sensor.

    True for those that must depart in the same direction. A flow may dilute a concentration or raise it.
    """
    if name not in plant.variables:
        return {}
    variable = plant.variables[name]
    measured: dict[str, list[str]] = {}
    for other in sensors.keys() & plant.variables.keys() - {name}:
        measured.setdefault(plant.variables[other].stream, []).append(other)
    found, streams, passed = {}, [variable.stream], {ENVIRONMENT}
    for stream in streams:
        own = {other: plant.variables[other].substance for other in measured.get(stream, ())}
        for other, substance in own.items():
            if stream == variable.stream or substance in (variable.substance, WATER):
                found[other] = (substance == WATER) == (variable.substance == WATER)
        if stream == variable.stream or variable.substance not in own.values():
            for end in {plant.streams[stream].source, plant.streams[stream].target} - passed:
                passed.add(end)
                streams += [one.name for one in plant.streams_at[end] if one.name not in streams]
    return found
