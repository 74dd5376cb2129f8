"""The cheapest sensors that make named variables observable, and named sensors redundant.

While an aim is unmet, one of the variables that still move with it must be measured. A best-first search
branches on the shortest such list, and lists that share no variable add up to a lower bound.
"""

import heapq
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from plantgraph.structure.modular import Basis, Row, rank
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.choices import Choice, blocks
from plantgraph.structure.placement.clock import Clock, OutOfTime
from plantgraph.structure.placement.descent import Descent
from plantgraph.structure.placement.space import Space, Span, Table, tagged

MAX_BRANCHES = 300_000


class Targets:
    """In the space, `observable` are unmeasured and `redundant` measured. `most` limits the number added."""

    def __init__(
        self,
        space: Space,
        prices: Prices,
        observable: Iterable[str],
        redundant: Iterable[str],
        most: int | None,
    ) -> None:
        self._prices, self._most = prices, most
        self._freedoms = space.freedoms
        self._goals = [space.freedoms[name] for name in observable if space.freedoms[name]]
        self._unchecked = [name for name in redundant if name not in space.equation]
        self._marks = space.own_marks(self._unchecked)
        self._solved: dict[tuple[str, ...], tuple[tuple[str, ...] | None, bool]] = {}

    def best(self, barred: frozenset[str], clock: Clock) -> tuple[Choice | None, bool]:
        """The cheapest choice without the barred sensors, if there is one, and whether that is proven."""
        parts = self._parts(barred)
        names, proven = self._sum(parts, None, clock)
        if names is not None and self._most is not None and len(names) > self._most:
            # The limit on the number ties the parts together.
            names, proven = self._sum([[item for part in parts for item in part]], self._most, clock)
        return None if names is None else Choice(0, self._prices.of(names), names), proven

    def _parts(self, barred: frozenset[str]) -> list[list[tuple[str | None, Row]]]:
        """Aims, which have no name, with the candidates that bear on them."""
        aims = [(None, row) for row in (*self._goals, *({name: 1} for name in self._unchecked))]
        rows = [(n, self._freedoms[n] | self._marks[n]) for n in self._prices if n not in barred]
        items: list[tuple[str | None, Row]] = [*aims, *rows]
        return [part for part in blocks(items, lambda item: item[1]) if part[0][0] is None]

    def _sum(
        self, parts: list[list[tuple[str | None, Row]]], most: int | None, clock: Clock
    ) -> tuple[tuple[str, ...] | None, bool]:
        total: tuple[str, ...] = ()
        proven = True
        wanted = set(self._unchecked)
        for done, part in enumerate(parts):
            names = tuple(name for name, _ in part if name is not None)
            if most is not None or not names or names not in self._solved:
                aims = [row for name, row in part if name is None]
                table = Table({name: self._freedoms[name] for name in names}, self._marks)
                goals = sorted((row for row in aims if wanted.isdisjoint(row)), key=len)
                marks = [mark for row in aims for mark in row if mark in wanted]
                share = clock.lasting(clock.left / min(len(parts) - done, 3))
                found = _Part(table, self._prices, goals, marks, most).cheapest(share)
                if most is None:
                    self._solved[names] = found
            else:
                found = self._solved[names]
            if found[0] is None:
                return None, found[1]
            total, proven = total + found[0], proven and found[1]
        return total, proven


@dataclass(frozen=True)
class _State:
    span: Span
    names: tuple[str, ...]
    goals: Sequence[Row]
    unchecked: Sequence[str]

    def adding(self, name: str) -> "_State":
        span, equation = self.span.adding(name)
        goals = self.goals
        if not equation:
            newest = Span(span.table, span.pivots[-1:])
            goals = [row for row in map(newest.remainder, goals) if not span.table.free.isdisjoint(row)]
        return _State(span, (*self.names, name), goals, [m for m in self.unchecked if m not in equation])


class _Part:
    def __init__(
        self, table: Table, prices: Prices, goals: list[Row], marks: list[str], most: int | None
    ) -> None:
        self._table, self._prices = table, prices
        self._most = math.inf if most is None else most
        self._start = _State(Span(table), (), goals, marks)
        self._by_price = sorted(table.rows, key=lambda name: (prices[name], len(table.rows[name])))
        self._best: tuple[str, ...] | None = None

    def cheapest(self, clock: Clock) -> tuple[tuple[str, ...] | None, bool]:
        first = self._descend(self._table, clock.lasting(math.inf))
        if first is None:
            return None, True
        self._offer(first)
        with suppress(OutOfTime):
            basis = self._cheapest_basis(clock)
            if len(basis) > self._most:
                return None, True
            if self._prices.of(basis) < self._to_beat():
                self._offer(self._descend(self._only(basis), clock))
            if self._prices.of(basis) < self._to_beat():
                self._trim(first, clock.lasting(clock.left / 2))
                self._search(clock)
            return self._best, True
        return self._best, False

    def _to_beat(self) -> float:
        return math.inf if self._best is None else self._prices.of(self._best)

    def _offer(self, names: Collection[str] | None) -> None:
        if names is not None and len(names) <= self._most and self._prices.of(names) < self._to_beat():
            self._best = tuple(names)

    def _only(self, names: Iterable[str]) -> Table:
        rows, free = self._table.rows, self._table.free
        return Table({name: {c: v for c, v in rows[name].items() if c in free} for name in names}, rows)

    def _descend(self, table: Table, clock: Clock) -> list[str] | None:
        descent = Descent(table, self._prices, self._start.unchecked, clock)
        if not all(map(descent.check, self._start.unchecked)):
            return None
        used = list(descent.equations)
        for goal in self._start.goals:
            if not table.free.issuperset(goal) or (row := descent.observe(goal)) is None:
                return None
            used.append(row)
        return sorted({name for row in used for name in tagged(row)})

    def _trim(self, names: list[str], clock: Clock) -> None:
        with suppress(OutOfTime):
            for name in sorted(names, key=lambda one: -self._prices[one]):
                if name in names:
                    fewer = self._descend(self._only(other for other in names if other != name), clock)
                    names = fewer or names
                    self._offer(names)

    def _cheapest_basis(self, clock: Clock) -> list[str]:
        """A lower bound: in the columns that tell the goals apart, any solution must have full rank.

        The greedy choice is the cheapest that has. It is often a solution too, and then the best.
        """
        echelon = Span(self._table)
        for goal in self._start.goals:
            clock.tick("bounding the cost")
            echelon = echelon.spanning(goal)
        columns = {column for column, _ in echelon.pivots}
        basis, names = Basis(), list[str]()
        for name in self._by_price:
            clock.tick("bounding the cost")
            if len(names) < len(columns) and basis.add(_within(self._table.rows[name], columns)):
                names.append(name)
        return names

    def _search(self, clock: Clock) -> None:
        order = count(0, -1)
        # An entry is a lower bound, a state, the sensors barred there, and the options that it has left.
        queue = [(0, next(order), self._start, frozenset[str](), list[str]())]
        while queue and queue[0][0] < self._to_beat():
            clock.tick("proving that no plan is cheaper")
            if len(queue) > MAX_BRANCHES:
                raise OutOfTime
            floor, _, state, barred, options = heapq.heappop(queue)
            if options:
                if len(options) > 1:
                    least = max(floor, self._prices.of((*state.names, options[1])))
                    heapq.heappush(queue, (least, next(order), state, barred | {options[0]}, options[1:]))
                state = state.adding(options[0])
            if not state.goals and not state.unchecked:
                self._offer(state.names)
            elif (bounded := self._bound(state, barred)) and bounded[0] < self._to_beat():
                heapq.heappush(queue, (max(floor, bounded[0]), next(order), state, barred, bounded[1]))

    def _bound(self, state: _State, barred: frozenset[str]) -> tuple[int, list[str]] | None:
        """The least price of a solution from here, and the options to branch on, cheapest first."""
        span, price = state.span, self._prices.__getitem__
        columns = dict.fromkeys([*filter(None, map(span.rarest, state.goals)), *state.unchecked])
        lists = sorted(([n for n in span.movers(column) if n not in barred] for column in columns), key=len)
        if not lists[0]:
            return None
        taken: set[str] = set()
        apart = []
        for options in lists:
            if taken.isdisjoint(options):
                taken.update(options)
                apart.append(min(map(price, options)))
        lacking = rank([_within(goal, self._table.free) for goal in state.goals])
        if len(state.names) + max(lacking, len(apart)) > self._most:
            return None
        least = max(sum(apart), self._prices.of(self._by_price[:lacking]))
        return self._prices.of(state.names) + least, sorted(lists[0], key=price)


def _within(row: Mapping[str, int], columns: Collection[str]) -> Row:
    return {column: value for column, value in row.items() if column in columns}
