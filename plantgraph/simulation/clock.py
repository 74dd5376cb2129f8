"""The time steps of a simulation, and those of them on which a fault acts."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plantgraph.layout.model import ENVIRONMENT, WATER, Plant
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.simulation.faults import Injection

# Days without dates start as this year does: on a Monday in January.
UNDATED_START = datetime.date(2024, 1, 1)
# A high flow starts at the first of these quantiles, and has its full effect at the second.
HIGH_FLOW = (0.75, 0.95)
_SUMMER_MONTHS = (6, 7, 8)


@dataclass(frozen=True)
class Clock:
    """`days` days from the date `start`, each of `steps_per_day` time steps."""

    days: int
    start: datetime.date = UNDATED_START
    steps_per_day: int = 1

    def __len__(self) -> int:
        return self.days * self.steps_per_day

    @cached_property
    def elapsed(self) -> Array:
        """The days from the start to the beginning of each time step."""
        return np.arange(len(self)) / self.steps_per_day

    @cached_property
    def day(self) -> Indices:
        """The day of each time step, counted from 0."""
        return np.arange(len(self)) // self.steps_per_day

    @property
    def weekday(self) -> Indices:
        """Monday is 0."""
        return (self.day + self.start.weekday()) % 7

    @property
    def is_summer(self) -> Mask:
        months = (np.datetime64(self.start) + self.day).astype("datetime64[M]").astype(int) % 12 + 1
        return np.isin(months, _SUMMER_MONTHS)

    def between(self, first: float, last: float) -> Mask:
        """The time steps of a period, whose days count from 1. A whole `last` day is included to its end."""
        stop = last if float(last).is_integer() else last - 1
        return (self.elapsed + 1 / self.steps_per_day > first - 1 + 1e-9) & (self.elapsed < stop - 1e-9)


def strength(fault: Injection, clock: Clock, plant: Plant, truth: Mapping[str, Array]) -> Array:
    """For each time step, the share of its size with which a fault acts: 0 outside its period."""
    acting = clock.between(fault.first, fault.last).astype(float)
    if fault.only == "summer":
        return np.where(clock.is_summer, acting, 0.0)
    if fault.only == "storms":
        daily_inflow = total_inflow(plant, truth).reshape(clock.days, -1).mean(axis=1)
        storminess = np.interp(daily_inflow, np.quantile(daily_inflow, HIGH_FLOW), (0, 1))
        return np.asarray(acting * storminess[clock.day])
    return acting


def inflows(plant: Plant) -> list[str]:
    """The streams that bring water into the plant."""
    streams = plant.streams_at[ENVIRONMENT]
    return [stream.name for stream in streams if stream.source == ENVIRONMENT and stream.moves(WATER)]


def total_inflow(plant: Plant, truth: Mapping[str, Array]) -> Array:
    nothing = np.zeros(len(next(iter(truth.values()))))
    return sum((truth[f"{name}.{WATER}"] for name in inflows(plant)), nothing)
