"""Named aims: variables to make observable and sensors to make redundant, split into independent parts."""

from collections.abc import Iterable
from typing import TypeAlias

from plantgraph.structure.modular import Row
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.cheapest import Cheapest
from plantgraph.structure.placement.choices import Choice, blocks
from plantgraph.structure.placement.clock import OutOfTime, SearchClock
from plantgraph.structure.placement.space import Space, Table

# A candidate with its vector, or an aim, which has no name.
_Item: TypeAlias = tuple[str | None, Row]


class Targets:
    """In the space, `observable` are unmeasured and `redundant` measured. `most` limits the number added.

    `combinations` are the freedoms of further quantities to make observable, such as a figure.
    """

    def __init__(
        self,
        space: Space,
        prices: Prices,
        observable: Iterable[str],
        redundant: Iterable[str],
        most: int | None = None,
        combinations: Iterable[Row] = (),
    ) -> None:
        self._prices, self._most = prices, most
        self._freedoms = space.freedoms
        self._goals = [space.freedoms[name] for name in observable if space.freedoms[name]]
        self._goals += combinations
        self._unchecked = {name: None for name in redundant if name not in space.equation}
        self._marks = space.own_marks(self._unchecked)
        self._parts: dict[tuple[tuple[str, ...], int | None], Cheapest] = {}

    def first(self, clock: SearchClock) -> Choice | None:
        """A quick choice, regardless of the limit on the number."""
        parts = [self._part(items, None) for items in self._split(frozenset())]
        return self._sum(parts, clock, clock.lasting(0))[0]

    def best(self, barred: frozenset[str], clock: SearchClock) -> tuple[Choice | None, bool]:
        """The cheapest choice without the barred sensors, if one is found, and whether that is proven."""
        split, first = self._split(barred), clock if barred else clock.for_first_pass()
        share = clock if self._most is None else clock.lasting(clock.left / 2)
        choice, proven = self._sum([self._part(items, None) for items in split], first, share)
        if choice is None or self._most is None or len(choice.names) <= self._most:
            return choice, proven
        # The limit on the number ties the parts together.
        return self._sum([self._part([item for items in split for item in items], self._most)], first, clock)

    def _split(self, barred: frozenset[str]) -> list[list[_Item]]:
        items: list[_Item] = [(None, row) for row in (*self._goals, *({n: 1} for n in self._unchecked))]
        items += [(n, self._freedoms[n] | self._marks[n]) for n in self._prices if n not in barred]
        return [block for block in blocks(items, lambda item: item[1]) if block[0][0] is None]

    def _part(self, items: list[_Item], most: int | None) -> Cheapest:
        """Parts are kept, since barring a sensor changes only its own."""
        names = tuple(name for name, _ in items if name is not None)
        if not names or (names, most) not in self._parts:
            aims = [row for name, row in items if name is None]
            table = Table({name: self._freedoms[name] for name in names}, self._marks)
            goals = [row for row in aims if self._unchecked.keys().isdisjoint(row)]
            marks = [mark for row in aims for mark in row if mark in self._unchecked]
            self._parts[names, most] = Cheapest(table, self._prices, goals, marks, most)
        return self._parts[names, most]

    def _sum(
        self, parts: list[Cheapest], first: SearchClock, clock: SearchClock
    ) -> tuple[Choice | None, bool]:
        try:
            for part in parts:
                part.begin(first)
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
