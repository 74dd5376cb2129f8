"""What each fault does to the readings."""

import math
from collections.abc import Mapping

import numpy as np

from plantgraph.layout.analytes import particulate_share
from plantgraph.layout.model import WATER, Plant
from plantgraph.layout.sampling import samples
from plantgraph.numerics.arrays import Array, Indices
from plantgraph.simulation.clock import HIGH_FLOW, Clock, strength
from plantgraph.simulation.faults import Injection

# A dead sensor reads about this share of its mean. An intermittent fault shows on this share of the days.
_NEAR_ZERO, _INTERMITTENT_DAYS = 0.002, 0.3


def distorted(
    plant: Plant,
    readings: Mapping[str, Array],
    truth: Mapping[str, Array],
    fault: Injection,
    clock: Clock,
    random: np.random.Generator,
) -> dict[str, Array]:
    """The readings of the sensors that have the fault."""
    acting = strength(fault, clock, plant, truth)
    steps = np.flatnonzero(acting)
    changed = {}
    for name in fault.sensors(plant) if len(steps) else ():
        if fault.kind == "swap":
            faulty = _swapped(plant, name, readings, truth, fault)[steps]
        else:
            faulty = _misread(plant, name, readings[name][steps], truth, fault, clock, steps, random)
        changed[name] = readings[name].copy()
        changed[name][steps] = acting[steps] * faulty + (1 - acting[steps]) * readings[name][steps]
    return changed


def _misread(
    plant: Plant,
    name: str,
    sound: Array,
    truth: Mapping[str, Array],
    fault: Injection,
    clock: Clock,
    steps: Indices,
    random: np.random.Generator,
) -> Array:
    """What one sensor reads on the time steps `steps`, in place of the readings `sound`."""
    variable, mean = plant.variables[name], float(np.abs(truth[name]).mean())
    match fault.shape:
        case "gain" | "method":
            return sound * (1 + fault.size)
        case "sample":
            return sound * (1 + fault.size * particulate_share(variable.substance))
        case "offset":
            return sound + fault.size * mean
        case "drift":
            return np.asarray(sound * (1 + fault.size * np.arange(1, len(steps) + 1) / len(steps)))
        case "stuck":
            return np.full(len(steps), sound[0])
        case "near_zero":
            return _NEAR_ZERO * mean * np.abs(random.standard_normal(len(steps)))
        case "negative":
            return -sound
        case "intermittent":
            failing = random.random(clock.days) < _INTERMITTENT_DAYS
            return np.where(failing[clock.day[steps]], sound * (1 + fault.size), sound)
        case "ceiling":
            return np.minimum(sound, fault.size * mean)
        case "by_flow":
            flow = truth.get(f"{variable.stream}.{WATER}", truth[name])
            return np.asarray(sound * (1 + fault.size) ** _excess(flow)[steps])
        case "fouling":
            since_cleaning = (clock.elapsed[steps] - clock.elapsed[steps[0]]) % fault.period
            return np.asarray(sound * (1 + fault.size * since_cleaning / fault.period))
        case "by_hour":
            since_start = np.round(24 * clock.elapsed[steps] - fault.hours[0], 6) % 24
            during = since_start < (fault.hours[1] - fault.hours[0]) % 24
            return np.where(during, sound * (1 + fault.size), sound)
    raise ValueError(fault.shape)


def _excess(flow: Array) -> Array:
    """0 up to the lower quantile of `HIGH_FLOW`, and 1 at the upper one, on a logarithmic scale."""
    knee, high = np.quantile(flow[flow > 0], HIGH_FLOW) if (flow > 0).any() else (1.0, 1.0)
    if high <= knee * (1 + 1e-9):
        return np.zeros(len(flow))
    return np.asarray(np.log(np.maximum(flow / knee, 1)) / math.log(high / knee))


def _swapped(
    plant: Plant, name: str, readings: Mapping[str, Array], truth: Mapping[str, Array], fault: Injection
) -> Array:
    """Swapped columns exchange their readings. With swapped bottles, each analysis gets the other's water."""
    first, second = fault.subjects
    if first in plant.sensors:
        return readings[second if name == first else first]
    bottles = samples(plant)
    other_stream = plant.variables[bottles[second if name in bottles[first] else first][0]].stream
    other_water = truth.get(f"{other_stream}.{plant.variables[name].substance}", truth[name])
    error = np.divide(readings[name], truth[name], out=np.ones(len(other_water)), where=truth[name] != 0)
    return np.asarray(other_water * error)
