"""The Pareto front of Villez, Vanrolleghem and Corominas (2016), with all tied layouts.

Layouts are visited by size, and each takes its counts from two smaller ones. Linear algebra is needed only
once for each distinct set of known variables, and once for each circuit.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from plantgraph.layout.model import Plant
from plantgraph.prose import counted
from plantgraph.results import Result, frame
from plantgraph.structure.placement.candidates import Prices, candidates, is_spare_twin, with_twins
from plantgraph.structure.placement.clock import OutOfTime, SearchClock
from plantgraph.structure.placement.flats import Flats, bits_of
from plantgraph.structure.placement.vectors import CandidateMatrix, ChosenSpan, VariableVectors

if TYPE_CHECKING:
    import pandas as pd

MAX_LAYOUTS = 2**20

# For a bit mask of new sensors: the mask of known variables, that of sensors newly redundant, and the price.
_Level: TypeAlias = dict[int, tuple[int, int, int]]


@dataclass(frozen=True)
class ParetoPoint:
    """All three counts and the `layouts` include the existing sensors; `additions` leaves them out."""

    sensors: int
    observable: int
    redundant: int
    existing: tuple[str, ...]
    additions: tuple[tuple[str, ...], ...]

    @property
    def layouts(self) -> tuple[tuple[str, ...], ...]:
        return tuple(self.existing + added for added in self.additions)


@dataclass(frozen=True, repr=False)
class ParetoFront(Result):
    """The layouts that no other beats in sensors, variables measured or calculable, and sensors checked.

    The front is exact up to `most_added` new sensors. Unless `complete`, a limit ended it there.
    """

    plant: Plant
    front: tuple[ParetoPoint, ...]
    most_added: int
    complete: bool

    def summary(self) -> str:
        layouts = counted(sum(len(point.additions) for point in self.front), "layout")
        text = f"{self.plant.name}: {counted(len(self.front), 'best trade-off')}, reached by {layouts}."
        if not self.complete:
            text += (
                f"\nIncomplete: the front is exact up to {counted(self.most_added, 'new sensor')}, where the "
                "search reached its limit. To go further, mark more variables unmeasurable."
            )
        return text

    def to_dict(self) -> dict[str, Any]:
        return {
            "front": self._rows(),
            "existing": list(self.plant.sensors),
            "most_added": self.most_added,
            "complete": self.complete,
        }

    def to_frame(self) -> "pd.DataFrame":
        return frame(self._rows(), ("sensors", "observable", "redundant", "layouts"))

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "sensors": point.sensors,
                "observable": point.observable,
                "redundant": point.redundant,
                "layouts": point.layouts,
            }
            for point in self.front
        ]


def pareto_front(
    plant: Plant, add: int | None, budget: float | None, twins: bool, seconds: float
) -> ParetoFront:
    """A front point never depends on larger layouts, so stopping early loses only the later points."""
    offered = with_twins(plant, plant.variables) if twins else plant
    layouts = _Layouts(offered, budget)
    clock, existing = SearchClock(seconds), tuple(plant.sensors)
    points: list[ParetoPoint] = []
    level: _Level = {0: (layouts.known, 0, 0)}
    size, visited, complete = 0, 1, False
    with suppress(OutOfTime):
        while True:
            for (observable, redundant), masks in sorted(layouts.by_counts(level).items(), reverse=True):
                if not any(
                    point.observable >= observable and point.redundant >= redundant for point in points
                ):
                    added = tuple(map(layouts.names_in, masks))
                    points.append(ParetoPoint(len(existing) + size, observable, redundant, existing, added))
            visited += sum(len(layouts.names) - mask.bit_length() for mask in level)
            if size != add and visited > MAX_LAYOUTS:
                break
            if complete := size == add or not (level := layouts.grown(level, clock)):
                break
            size += 1
    points.sort(key=lambda point: (point.sensors, point.observable))
    return ParetoFront(plant, tuple(points), size, complete)


class _Layouts:
    """Bits stand for the candidates, and above those for other variables or for the unchecked sensors."""

    def __init__(self, plant: Plant, budget: float | None) -> None:
        vectors = VariableVectors(plant)
        self.names = candidates(plant)
        bits = {name: 1 << n for n, name in enumerate(dict.fromkeys([*self.names, *vectors.freedoms]))}
        prices = Prices(plant, self.names)
        self._prices = list(prices.values())
        self._ceiling = sum(self._prices) if budget is None else prices.ceiling(budget)
        self._real_variables = sum(
            bit for name, bit in bits.items() if not is_spare_twin(plant.variables[name])
        )
        self._twin_pairs = [
            (bits[name], bits[first])
            for name in self.names
            if (first := plant.variables[name].twin_of) in bits
        ]
        self._sensors, self._checked = len(plant.sensors), len(vectors.equation)
        self._unchecked = {name: 1 << n for n, name in enumerate(vectors.unchecked, start=len(self.names))}
        terms = vectors.sensor_terms(vectors.unchecked)
        self._span = ChosenSpan(CandidateMatrix({name: vectors.freedoms[name] for name in self.names}, terms))
        self.known = sum(bit for name, bit in bits.items() if not vectors.freedoms[name])
        start = [(row, bits[name]) for name, row in vectors.freedoms.items() if row]
        self._flats = Flats(self.known, start, len(self.names))

    def names_in(self, mask: int) -> tuple[str, ...]:
        return tuple(self.names[bit.bit_length() - 1] for bit in bits_of(mask))

    def by_counts(self, level: _Level) -> dict[tuple[int, int], list[int]]:
        """The masks by their numbers of known variables and of checked sensors."""
        groups = defaultdict(list)
        for mask, (known, checked, _) in level.items():
            # A second sensor without the first is the same layout under another name.
            if not (
                self._twin_pairs and any(mask & twin and not mask & first for twin, first in self._twin_pairs)
            ):
                observable = self._sensors + (known & self._real_variables).bit_count()
                groups[observable, self._checked + checked.bit_count()].append(mask)
        return groups

    def grown(self, level: _Level, clock: SearchClock) -> _Level:
        """The layouts with one more sensor. Each arises once, from the layout without its last candidate."""
        larger: _Level = {}
        for mask, (known, checked, paid) in level.items():
            if (first := mask.bit_length()) == len(self.names):
                continue
            clock.tick("comparing layouts")
            after = self._flats.after(known)
            for number in range(first, len(self.names)):
                if (price := paid + self._prices[number]) <= self._ceiling:
                    larger_mask = mask | 1 << number
                    if after[number] != known:
                        larger[larger_mask] = after[number], checked, price
                    else:
                        larger[larger_mask] = (
                            known,
                            checked | self._newly_checked(larger_mask, checked, level),
                            price,
                        )
        return larger

    def _newly_checked(self, mask: int, before: int, level: _Level) -> int:
        """The sensors in the equation that the last sensor of `mask` gives.

        A layout with one sensor less shows them, unless the equation needs all the sensors of the mask.
        """
        if in_equations := before & mask:
            return level[mask ^ next(bits_of(in_equations))][1]
        for bit in bits_of(mask):
            if checked := level[mask ^ bit][1]:
                return checked
        span, equation = self._span, dict[str, int]()
        for name in self.names_in(mask) if self._unchecked else ():
            span, equation = span.adding(name)
        return mask | sum(self._unchecked.get(column, 0) for column in equation)
