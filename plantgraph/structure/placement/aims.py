"""What a plan is to maximise. Every gain is a whole number that a further sensor never lowers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from random import Random
from typing import TypeAlias

from plantgraph.structure.modular import PRIME, Row, subtract
from plantgraph.structure.placement.space import TAG, Space, Span, Table

# The gain of a plan, given what it has beyond some base.
Gain: TypeAlias = Callable[[Iterable[str]], int]


class Aim(ABC):
    """Only bundles with `marks` can serve the aim, unless it is not `bundled`: then any sensor may."""

    bundled = True

    def __init__(self, space: Space, marks: Mapping[str, Row], names: Iterable[str]) -> None:
        self.freedoms, self.marks = space.freedoms, marks
        self.table = Table({name: space.freedoms[name] for name in names}, marks)

    @abstractmethod
    def beyond(self, base: Collection[str]) -> Gain:
        """Does once the work that all plans with these sensors share."""

    def part(self, mark: str) -> Hashable:
        """Gains add up between bundles that share no sensor and whose marks share no part."""
        return mark

    def _equations(self, span: Span, names: Iterable[str]) -> tuple[Span, list[Row]]:
        equations = []
        for name in names:
            span, equation = span.adding(name)
            if equation:
                equations.append({column: value for column, value in equation.items() if column[0] != TAG})
        return span, equations


class Coverage(Aim):
    """The number of present sensors that become redundant."""

    def __init__(self, space: Space, names: Iterable[str]) -> None:
        super().__init__(space, space.own_marks(space.unchecked), names)

    def beyond(self, base: Collection[str]) -> Gain:
        span, equations = self._equations(Span(self.table), base)
        checked: set[str] = set().union(*equations)
        return lambda more: len(checked) + len(set().union(*self._equations(span, more)[1]) - checked)


class Isolation(Aim):
    """The further faults of present sensors that can be told apart. A group of look-alikes is one fault.

    In a group, a sensor's mark is how far it departs from the proportion that it has so far kept with the
    group's first. Sensors that were unchecked look alike where their marks are in proportion.
    """

    def __init__(self, space: Space, names: Iterable[str], groups: Iterable[Collection[str]]) -> None:
        given = {name: {name: 1} for name in space.unchecked}
        self._first: dict[str, str] = {}
        for first, *others in groups:
            given[first] = dict.fromkeys(others, pow(-space.equation[first], -1, PRIME))
            given |= {name: {name: pow(space.equation[name], -1, PRIME)} for name in others}
            self._first |= dict.fromkeys(others, first)
        super().__init__(space, space.marks(given), names)
        self._random = Random(5)

    def part(self, mark: str) -> Hashable:
        return self._first.get(mark, mark)

    def beyond(self, base: Collection[str]) -> Gain:
        span, equations = self._equations(Span(self.table), base)
        sums = self._sums(({}, {}), equations)
        return lambda more: self._distinct(*self._sums(sums, self._equations(span, more)[1]))

    def _sums(self, start: tuple[Row, Row], equations: list[Row]) -> tuple[Row, Row]:
        sums = dict(start[0]), dict(start[1])
        for equation in equations:
            for total in sums:
                subtract(total, self._random.getrandbits(60) + 1, equation)
        return sums

    def _distinct(self, one: Row, other: Row) -> int:
        departures = {(self._first[name], value) for name, value in one.items() if name in self._first}
        fresh = [name for name in one if name not in self._first]
        # Each ratio is taken times the product of all divisors, which spares the modular inversions.
        scaled = dict(other)
        for order in (fresh, reversed(fresh)):
            running = 1
            for name in order:
                scaled[name] = scaled[name] * running % PRIME
                running = running * one[name] % PRIME
        return len(departures) + len({scaled[name] for name in fresh})
