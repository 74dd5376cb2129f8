"""What a plan is to maximise. Every gain is a whole number that a further sensor never lowers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from random import Random
from typing import TypeAlias

from plantgraph.structure.modular import PRIME, Row, subtract
from plantgraph.structure.placement.vectors import TAG, CandidateMatrix, ChosenSpan, VariableVectors

# The gain of a plan, given the sensors that it has in addition to some base.
Gain: TypeAlias = Callable[[Iterable[str]], int]


class Aim(ABC):
    """A gain over the candidates `names`.

    Only circuits with sensor terms in `terms` can serve the aim. Without `needs_circuits`, any single sensor
    may.
    """

    needs_circuits = True

    def __init__(self, vectors: VariableVectors, terms: Mapping[str, Row], names: Iterable[str]) -> None:
        self.freedoms, self.terms = vectors.freedoms, terms
        self.matrix = CandidateMatrix({name: vectors.freedoms[name] for name in names}, terms)

    @abstractmethod
    def gain_given(self, base: Collection[str]) -> Gain:
        """The gain of plans that hold the `base` sensors. The work that they share is done once."""

    def group_of(self, sensor: str) -> Hashable:
        """The group of a sensor. Gains add up between circuits that share no candidate and no group."""
        return sensor

    def _equations(self, span: ChosenSpan, names: Iterable[str]) -> tuple[ChosenSpan, list[Row]]:
        """The span with these candidates, and the sensor terms of the equations that they give."""
        equations = []
        for name in names:
            span, equation = span.adding(name)
            if equation:
                equations.append({column: value for column, value in equation.items() if column[0] != TAG})
        return span, equations


class RedundancyAim(Aim):
    """The number of present sensors that become redundant."""

    def __init__(self, vectors: VariableVectors, names: Iterable[str]) -> None:
        super().__init__(vectors, vectors.sensor_terms(vectors.unchecked), names)

    def gain_given(self, base: Collection[str]) -> Gain:
        span, equations = self._equations(ChosenSpan(self.matrix), base)
        checked: set[str] = set().union(*equations)
        return lambda added: len(checked) + len(set().union(*self._equations(span, added)[1]) - checked)


class IsolationAim(Aim):
    """The number of further faults of present sensors that can be told apart.

    Sensors look alike while their coefficients have the same ratio in all equations. In such a group, a
    sensor's term here is how far it departs from its present ratio to the group's first sensor. Sensors that
    were unchecked look alike if their terms are in proportion.
    """

    def __init__(
        self, vectors: VariableVectors, names: Iterable[str], groups: Iterable[Collection[str]]
    ) -> None:
        given = {name: {name: 1} for name in vectors.unchecked}
        self._first: dict[str, str] = {}
        for first, *others in groups:
            given[first] = dict.fromkeys(others, pow(-vectors.equation[first], -1, PRIME))
            given |= {name: {name: pow(vectors.equation[name], -1, PRIME)} for name in others}
            self._first |= dict.fromkeys(others, first)
        super().__init__(vectors, vectors.propagated(given), names)
        self._random = Random(5)

    def group_of(self, sensor: str) -> Hashable:
        return self._first.get(sensor, sensor)

    def gain_given(self, base: Collection[str]) -> Gain:
        span, equations = self._equations(ChosenSpan(self.matrix), base)
        sums = self._sums(({}, {}), equations)
        return lambda added: self._distinct(*self._sums(sums, self._equations(span, added)[1]))

    def _sums(self, start: tuple[Row, Row], equations: list[Row]) -> tuple[Row, Row]:
        """Two random combinations of the equations. They show all proportions, but for a tiny chance."""
        sums = dict(start[0]), dict(start[1])
        for equation in equations:
            for total in sums:
                subtract(total, self._random.getrandbits(60) + 1, equation)
        return sums

    def _distinct(self, first_sum: Row, second_sum: Row) -> int:
        """The number of different departures, and of different ratios among the newly checked sensors."""
        departures = {(self._first[name], value) for name, value in first_sum.items() if name in self._first}
        newly_checked = [name for name in first_sum if name not in self._first]
        # Each ratio is taken times the product of all divisors, which spares the modular inversions.
        scaled = dict(second_sum)
        for order in (newly_checked, reversed(newly_checked)):
            running = 1
            for name in order:
                scaled[name] = scaled[name] * running % PRIME
                running = running * first_sum[name] % PRIME
        return len(departures) + len({scaled[name] for name in newly_checked})
