"""The sensors that could be added, what they cost, and the plant once it has some of them."""

import math
import sys
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count

from plantgraph.layout.model import Plant, Sensor, Variable
from plantgraph.layout.signals import Signal


def candidates(plant: Plant) -> list[str]:
    return [name for name, variable in plant.variables.items() if variable.measurable and not variable.sensor]


def with_twins(plant: Plant, names: Iterable[str]) -> Plant:
    """With an unmeasured twin of each of these variables, so that a second sensor is a candidate like any."""
    wanted = {plant.variables[name].twin_of or name for name in names}
    variables: dict[str, Variable] = {}
    for name, variable in plant.variables.items():
        variables[name] = variable
        if name in wanted and variable.measurable:
            twin = next(free for free in _twin_names(name) if free not in plant.variables)
            variables[twin] = replace(variable, name=twin, sensor=None, twin_of=name)
    return replace(plant, variables=variables)


def _twin_names(name: str) -> Iterator[str]:
    return (f"{name}_{number}" for number in count(2))


def is_spare_twin(variable: Variable) -> bool:
    """Whether this is only a place for a second sensor, and so no variable of the layout."""
    return variable.twin_of is not None and not variable.sensor


def equipped(plant: Plant, names: Collection[str]) -> Plant:
    """With a sensor on each of these variables, and without the twins that were not chosen."""
    added = set(names)
    variables = {
        name: replace(variable, sensor=Sensor(Signal(name, variable.quantity, name)))
        if name in added
        else variable
        for name, variable in plant.variables.items()
        if name in added or not is_spare_twin(variable)
    }
    return replace(plant, variables=variables)


def total_cost(plant: Plant, names: Iterable[str]) -> float:
    return float(min(sum(_exact(plant.variables[name].cost) for name in names), sys.float_info.max))


class Prices(dict[str, int]):
    """Costs as whole numbers, so that 0.1 and 0.2 fit a budget of 0.3.

    Each has a surcharge too small to outweigh any real cost: of two equally dear plans, the shorter wins.
    """

    def __init__(self, plant: Plant, names: Collection[str]) -> None:
        costs = {name: _exact(plant.variables[name].cost) for name in names}
        self._scale = math.lcm(*(cost.denominator for cost in costs.values()))
        super().__init__(
            {name: int(cost * self._scale) * (len(names) + 1) + 1 for name, cost in costs.items()}
        )

    def of(self, names: Iterable[str]) -> int:
        return sum(map(self.__getitem__, names))

    def bare(self, price: int) -> int:
        """Without the surcharges."""
        return price // (len(self) + 1)

    def ceiling(self, budget: float) -> int:
        """The highest price that a budget pays."""
        return math.floor(_exact(budget) * self._scale) * (len(self) + 1) + len(self)


def _exact(cost: float) -> Fraction:
    return Fraction(str(float(cost)))
