"""The cheapest candidates that meet some aims, by best-first search.

While an aim is unmet, one of the variables that still move with it must be measured. The search branches on
the shortest such list, and lists that share no variable add up to a lower bound.
"""

import heapq
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from plantgraph.structure.modular import Basis, Row, eliminate, rank
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.clock import OutOfTime, SearchClock
from plantgraph.structure.placement.descent import Descent
from plantgraph.structure.placement.space import Span, Table, tagged

MAX_BRANCHES = 300_000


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


class Cheapest:
    """`goals` are freedoms to determine, and `marks` sensors to check, with at `most` so many candidates.

    `best` is the cheapest solution so far. If it is None and `proven`, there is none.
    """

    def __init__(
        self, table: Table, prices: Prices, goals: list[Row], marks: list[str], most: int | None
    ) -> None:
        self.best: tuple[str, ...] | None = None
        self.proven = False
        self._table, self._prices = table, prices
        self._most = math.inf if most is None else most
        self._start = _State(Span(table), (), sorted(goals, key=len), marks)
        self._by_price = sorted(table.rows, key=lambda name: (prices[name], len(table.rows[name])))
        self._basis: list[str] = []
        self._first: list[str] | None = None

    def begin(self, clock: SearchClock) -> None:
        """Find a first solution, or that there is none.

        In the columns that tell the goals apart, any solution has full rank. The greedy basis is the cheapest
        set that has, and so a lower bound. If those columns are all, it is a solution too.
        """
        if self.proven or self._first is not None:
            return
        goals = self._start.goals
        columns = {column for column, _ in eliminate(goals, set().union(*goals)).pivots}
        basis, self._basis = Basis(), []
        for name in self._by_price:
            clock.tick("bounding the cost")
            if len(self._basis) < len(columns) and basis.add(_within(self._table.rows[name], columns)):
                self._basis.append(name)
        if len(columns) == len(self._basis) <= self._most:
            enough = columns == self._table.free and not self._start.unchecked
            self._first = self._basis if enough else self._descend(self._table, clock)
        self._offer(self._first)
        self.proven = self._first is None or self._to_beat() == self._prices.of(self._basis)

    def improve(self, clock: SearchClock) -> None:
        if self.proven or self._first is None:
            return
        with suppress(OutOfTime):
            self._offer(self._descend(self._only(self._basis), clock))
            if self._prices.of(self._basis) < self._to_beat():
                self._trim(self._first, clock.lasting(clock.left / 2))
                self._search(clock)
            self.proven = True

    def _to_beat(self) -> float:
        return math.inf if self.best is None else self._prices.of(self.best)

    def _offer(self, names: Collection[str] | None) -> None:
        if names is not None and len(names) <= self._most and self._prices.of(names) < self._to_beat():
            self.best = tuple(names)

    def _only(self, names: Iterable[str]) -> Table:
        rows, free = self._table.rows, self._table.free
        return Table({name: {c: v for c, v in rows[name].items() if c in free} for name in names}, rows)

    def _descend(self, table: Table, clock: SearchClock) -> list[str] | None:
        descent = Descent(table, self._prices, self._start.unchecked, clock)
        if not all(map(descent.check, self._start.unchecked)):
            return None
        used = list(descent.equations)
        for goal in self._start.goals:
            if not table.free.issuperset(goal) or (row := descent.observe(goal)) is None:
                return None
            used.append(row)
        return sorted({name for row in used for name in tagged(row)})

    def _trim(self, names: list[str], clock: SearchClock) -> None:
        with suppress(OutOfTime):
            for name in sorted(names, key=lambda one: -self._prices[one]):
                if name in names:
                    fewer = self._descend(self._only(other for other in names if other != name), clock)
                    names = fewer or names
                    self._offer(names)

    def _search(self, clock: SearchClock) -> None:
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
