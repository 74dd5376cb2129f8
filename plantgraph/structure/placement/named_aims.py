"""Named aims: variables to make observable and sensors to make redundant, split into independent parts."""

from collections.abc import Iterable
from typing import TypeAlias

from plantgraph.structure.modular import Row
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.cheapest import CheapestSearch
from plantgraph.structure.placement.choices import Choice, blocks
from plantgraph.structure.placement.clock import OutOfTime, SearchClock
from plantgraph.structure.placement.vectors import CandidateMatrix, VariableVectors

# A candidate with its vector, or an aim, which has no name.
_Item: TypeAlias = tuple[str | None, Row]


class NamedAims:
    """In the `vectors`, `observable` are unmeasured and `redundant` measured. `most` limits the number added.

    `combinations` are the freedoms of further quantities to make observable, such as a figure.
    """

    def __init__(
        self,
        vectors: VariableVectors,
        prices: Prices,
        observable: Iterable[str],
        redundant: Iterable[str],
        most: int | None = None,
        combinations: Iterable[Row] = (),
    ) -> None:
        self._prices, self._most = prices, most
        self._freedoms = vectors.freedoms
        self._goals = [vectors.freedoms[name] for name in observable if vectors.freedoms[name]]
        self._goals += combinations
        self._unchecked = {name: None for name in redundant if name not in vectors.equation}
        self._terms = vectors.sensor_terms(self._unchecked)
        self._parts: dict[tuple[tuple[str, ...], int | None], CheapestSearch] = {}

    def first(self, clock: SearchClock) -> Choice | None:
        """A quick choice, regardless of the limit on the number."""
        parts = [self._part(items, None) for items in self._split(frozenset())]
        return self._solved_together(parts, clock, clock.lasting(0))[0]

    def best(self, barred: frozenset[str], clock: SearchClock) -> tuple[Choice | None, bool]:
        """The cheapest choice without the barred sensors, if one is found, and whether that is proven."""
        split, first_pass = self._split(barred), clock if barred else clock.for_first_pass()
        first_half = clock if self._most is None else clock.lasting(clock.left / 2)
        choice, proven = self._solved_together(
            [self._part(items, None) for items in split], first_pass, first_half
        )
        if choice is None or self._most is None or len(choice.names) <= self._most:
            return choice, proven
        # The limit on the number ties the parts together.
        return self._solved_together(
            [self._part([item for items in split for item in items], self._most)], first_pass, clock
        )

    def _split(self, barred: frozenset[str]) -> list[list[_Item]]:
        """The independent parts that hold an aim."""
        items: list[_Item] = [(None, row) for row in (*self._goals, *({name: 1} for name in self._unchecked))]
        items += [
            (name, self._freedoms[name] | self._terms[name]) for name in self._prices if name not in barred
        ]
        return [block for block in blocks(items, lambda item: item[1]) if block[0][0] is None]

    def _part(self, items: list[_Item], most: int | None) -> CheapestSearch:
        """Parts are kept, since barring a sensor changes only its own."""
        names = tuple(name for name, _ in items if name is not None)
        if not names or (names, most) not in self._parts:
            aims = [row for name, row in items if name is None]
            matrix = CandidateMatrix({name: self._freedoms[name] for name in names}, self._terms)
            goals = [row for row in aims if self._unchecked.keys().isdisjoint(row)]
            to_check = [sensor for row in aims for sensor in row if sensor in self._unchecked]
            self._parts[names, most] = CheapestSearch(matrix, self._prices, goals, to_check, most)
        return self._parts[names, most]

    def _solved_together(
        self, parts: list[CheapestSearch], first_pass: SearchClock, clock: SearchClock
    ) -> tuple[Choice | None, bool]:
        """The union of the parts' solutions, and whether it is proven. They share the time."""
        try:
            for part in parts:
                part.begin(first_pass)
                if part.proven and part.best is None:
                    return None, True
        except OutOfTime:
            return None, False
        waiting = [part for part in parts if not part.proven]
        for done, part in enumerate(waiting):
            part.improve(clock.lasting(clock.left / min(len(waiting) - done, 3)))
        proven = all(part.proven for part in parts)
        if any(part.best is None for part in parts):
            return None, proven
        names = tuple(name for part in parts for name in part.best or ())
        return Choice(0, self._prices.of(names), names), proven
