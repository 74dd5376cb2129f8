"""From daily true values to finer time steps, with a daily cycle that passes through the plant."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from plantgraph.layout.model import ENVIRONMENT, Plant
from plantgraph.numerics.arrays import Array
from plantgraph.simulation.clock import Clock, total_inflow

# The amplitude and the peak's hour of the waves of 24 and of 12 hours. The low is at about 4:00.
_WAVES = ((0.25, 15.0), (0.12, 10.0))
_DELAY_PER_UNIT = 15 / 1440


def within_days(plant: Plant, daily: Mapping[str, Array], clock: Clock) -> dict[str, Array]:
    """Concentrations keep the day's value. Flows and loads follow the cycle, and keep the day's mean.

    Each unit but a splitter delays the cycle, so a balance closes over a day and not within it.
    """
    fine = {name: values[clock.day] for name, values in daily.items()}
    inflow, units_passed = total_inflow(plant, daily), _units_passed(plant)
    cycles = {count: _cycle(inflow, clock, count * _DELAY_PER_UNIT) for count in {0, *units_passed.values()}}
    for name, variable in plant.variables.items():
        if variable.quantity != "concentration":
            fine[name] = fine[name] * cycles[units_passed.get(plant.streams[variable.stream].source, 0)]
    return fine


def _cycle(daily_inflow: Array, clock: Clock, delay: float) -> Array:
    """A factor with a mean of 1 on each day. It also leads from one day's inflow to the next."""
    time = clock.elapsed + 0.5 / clock.steps_per_day - delay
    cycle = np.interp(time, np.arange(clock.days) + 0.5, np.maximum(daily_inflow, 1e-9))
    cycle *= 1 + sum(
        amplitude * np.cos(2 * np.pi * per_day * (time - peak / 24))
        for per_day, (amplitude, peak) in enumerate(_WAVES, start=1)
    )
    return np.asarray(cycle / cycle.reshape(clock.days, -1).mean(axis=1)[clock.day])


def _units_passed(plant: Plant) -> dict[str, int]:
    """For each unit, how many delaying ones its outflow has passed, on the way with the fewest streams."""
    passed, waiting = {ENVIRONMENT: 0}, deque([ENVIRONMENT])
    while waiting:
        source = waiting.popleft()
        for stream in plant.streams_at[source]:
            if stream.source == source and stream.type == "liquid" and stream.target not in passed:
                passed[stream.target] = passed[source] + (0 if plant.units[stream.target].splitter else 1)
                waiting.append(stream.target)
    return passed
