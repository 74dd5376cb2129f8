"""A plant together with its data: the sensors that have values, and the formulas evaluated on them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import Plant, Sensor
from plantgraph.layout.signals import Signal
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.records.logbook import periods_of_service, resting, volumes
from plantgraph.structure.elimination import Setting
from plantgraph.structure.equation import Equation, EquationMaker
from plantgraph.structure.formula import Formula
from plantgraph.tanks.content import volume_name

# A time step as JSON gives it: an ISO date or time, or the number of a day.
Time: TypeAlias = str | float
# Fewer complete samples than this say nothing of a balance's scatter.
LEAST_SAMPLES = 5


def storage_loads(plant: Plant) -> list[str]:
    return [name for name, one in plant.variables.items() if plant.streams[one.stream].type == "storage"]


def sum_of_sizes(formula: Formula, values: Mapping[str, Array]) -> Array:
    """The formula with every term counted as positive, as if it were multiplied out."""
    sizes: dict[int, Array | float] = {}
    for step in formula.steps:
        if step.name:
            sizes[id(step)] = np.abs(values[step.name])
        elif step.terms is not None:
            sizes[id(step)] = sum(abs(float(weight)) * sizes[id(part)] for part, weight in step.terms)
        else:
            sizes[id(step)] = math.prod(
                (sizes[id(part)] if power > 0 else np.abs(part.evaluate(values))) ** power
                for part, power in step.factors
            )
    return np.asarray(sizes[id(formula)])


class Record:
    """In `plant`, a sensor without a single value counts as absent, and every storage load as known.

    A storage load is zero unless it is measured and `stored` is asked for. An idle stream carries nothing.
    """

    def __init__(self, layout: Plant, measurements: Measurements) -> None:
        self.layout = layout
        self.measurements = measurements
        self.length = len(measurements.values)
        self.storage = frozenset(storage_loads(layout))
        levels = [unit.level.name for unit in layout.units.values() if unit.level]
        self._series = {name: measurements.series(name) for name in (*layout.sensors, *levels)}
        self.present = frozenset(name for name, values in self._series.items() if not np.isnan(values).all())
        self._series |= {volume_name(name): own for name, own in volumes(layout, measurements).items()}
        for stream, steps in resting(layout, measurements).items():
            for name in (name for name in layout.sensors if layout.variables[name].stream == stream):
                idle = np.nan if layout.variables[name].quantity == "concentration" else 0.0
                self._series[name] = np.where(steps, idle, self._series[name])
        variables = {}
        for name, one in layout.variables.items():
            zero = Sensor(Signal(name, "load", name)) if name in self.storage else None
            variables[name] = one if name in self.present else replace(one, sensor=zero)
        self.plant = replace(layout, variables=variables)

    @cached_property
    def maker(self) -> EquationMaker:
        return EquationMaker(Setting(self.plant))

    @cached_property
    def periods(self) -> list[tuple[Mask, "Record"]]:
        """The record of the plant as it ran, with the steps on which it ran so. The longest comes first."""
        found = periods_of_service(self.layout, self.measurements)
        return [
            (steps, self if one is self.layout else Record(one, self.measurements)) for steps, one in found
        ]

    def values(self, stored: bool) -> dict[str, Array]:
        return self._series | dict.fromkeys(self.zeroed(stored), np.zeros(self.length))

    def zeroed(self, stored: bool) -> frozenset[str]:
        return self.storage - self.present if stored else self.storage

    def complete_samples(self, equations: Sequence[Equation]) -> Array:
        """For each equation, the number of steps that have all its terms."""
        values = self.values(stored=False)
        return np.array([np.isfinite(self.evaluate(one.formula, values)).sum() for one in equations])

    def evaluate(self, formula: Formula, values: Mapping[str, Array]) -> Array:
        """NaN at the steps that lack a value or divide by zero."""
        with np.errstate(all="ignore"):
            result = formula.evaluate(values) + np.zeros(self.length)
        return np.where(np.isfinite(result), result, np.nan)
