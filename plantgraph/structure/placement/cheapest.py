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
from plantgraph.structure.placement.descent import GreedyDescent
from plantgraph.structure.placement.vectors import CandidateMatrix, ChosenSpan, tagged

MAX_BRANCHES = 300_000


@dataclass(frozen=True)
class _PartialPlan:
    """The candidates chosen so far, with the `goals` still to determine and the sensors still `unchecked`."""

    span: ChosenSpan
    names: tuple[str, ...]
    goals: Sequence[Row]
    unchecked: Sequence[str]

    def adding(self, name: str) -> "_PartialPlan":
        span, equation = self.span.adding(name)
        goals = self.goals
        if not equation:
            newest = ChosenSpan(span.matrix, span.pivots[-1:])
            goals = [row for row in map(newest.remainder, goals) if not span.matrix.free.isdisjoint(row)]
        return _PartialPlan(
            span, (*self.names, name), goals, [sensor for sensor in self.unchecked if sensor not in equation]
        )


class CheapestSearch:
    """`goals` are vectors to determine, and `to_check` are sensors, with at `most` so many candidates.

    `best` is the cheapest solution so far. If it is None and `proven`, there is none.
    """

    def __init__(
        self, matrix: CandidateMatrix, prices: Prices, goals: list[Row], to_check: list[str], most: int | None
    ) -> None:
        self.best: tuple[str, ...] | None = None
        self.proven = False
        self._matrix, self._prices = matrix, prices
        self._most = math.inf if most is None else most
        self._start = _PartialPlan(ChosenSpan(matrix), (), sorted(goals, key=len), to_check)
        self._by_price = sorted(matrix.rows, key=lambda name: (prices[name], len(matrix.rows[name])))
        self._basis: list[str] = []
        self._first_solution: list[str] | None = None

    def begin(self, clock: SearchClock) -> None:
        """Finds a first solution, or that there is none.

        Any solution has full rank in the pivot columns of the goals. The greedy algorithm gives the cheapest
        set that has, which is a lower bound. If those columns are all the freedoms, that set is a solution
        too.
        """
        if self.proven or self._first_solution is not None:
            return
        goals = self._start.goals
        columns = {column for column, _ in eliminate(goals, set().union(*goals)).pivots}
        basis, self._basis = Basis(), []
        for name in self._by_price:
            clock.tick("bounding the cost")
            if len(self._basis) < len(columns) and basis.add(_in_columns(self._matrix.rows[name], columns)):
                self._basis.append(name)
        if len(columns) == len(self._basis) <= self._most:
            enough = columns == self._matrix.free and not self._start.unchecked
            self._first_solution = self._basis if enough else self._descend(self._matrix, clock)
        self._offer(self._first_solution)
        self.proven = self._first_solution is None or self._to_beat() == self._prices.of(self._basis)

    def improve(self, clock: SearchClock) -> None:
        """Looks for cheaper solutions, until the best is proven or the time is up."""
        if self.proven or self._first_solution is None:
            return
        with suppress(OutOfTime):
            self._offer(self._descend(self._restricted_to(self._basis), clock))
            if self._prices.of(self._basis) < self._to_beat():
                self._trim(self._first_solution, clock.lasting(clock.left / 2))
                self._search(clock)
            self.proven = True

    def _to_beat(self) -> float:
        return math.inf if self.best is None else self._prices.of(self.best)

    def _offer(self, names: Collection[str] | None) -> None:
        if names is not None and len(names) <= self._most and self._prices.of(names) < self._to_beat():
            self.best = tuple(names)

    def _restricted_to(self, names: Iterable[str]) -> CandidateMatrix:
        rows, free = self._matrix.rows, self._matrix.free
        return CandidateMatrix({name: _in_columns(rows[name], free) for name in names}, rows)

    def _descend(self, matrix: CandidateMatrix, clock: SearchClock) -> list[str] | None:
        """A solution among the matrix's candidates by greedy descent, or None if there is none."""
        descent = GreedyDescent(matrix, self._prices, self._start.unchecked, clock)
        if not all(map(descent.check, self._start.unchecked)):
            return None
        used = list(descent.equations)
        for goal in self._start.goals:
            if not matrix.free.issuperset(goal) or (row := descent.observe(goal)) is None:
                return None
            used.append(row)
        return sorted({name for row in used for name in tagged(row)})

    def _trim(self, names: list[str], clock: SearchClock) -> None:
        """Tries to do without each sensor of a solution, the dearest first."""
        with suppress(OutOfTime):
            for name in sorted(names, key=lambda sensor: -self._prices[sensor]):
                if name in names:
                    fewer = self._descend(
                        self._restricted_to(other for other in names if other != name), clock
                    )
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
            lower_bound, _, state, barred, options = heapq.heappop(queue)
            if options:
                if len(options) > 1:
                    least = max(lower_bound, self._prices.of((*state.names, options[1])))
                    heapq.heappush(queue, (least, next(order), state, barred | {options[0]}, options[1:]))
                state = state.adding(options[0])
            if not state.goals and not state.unchecked:
                self._offer(state.names)
            elif (bound_and_options := self._bound(state, barred)) and bound_and_options[0] < self._to_beat():
                heapq.heappush(
                    queue,
                    (
                        max(lower_bound, bound_and_options[0]),
                        next(order),
                        state,
                        barred,
                        bound_and_options[1],
                    ),
                )

    def _bound(self, state: _PartialPlan, barred: frozenset[str]) -> tuple[int, list[str]] | None:
        """The least price of a solution from here, and the options to branch on, cheapest first."""
        span, price = state.span, self._prices.__getitem__
        columns = dict.fromkeys([*filter(None, map(span.rarest_freedom, state.goals)), *state.unchecked])
        option_lists = sorted(
            ([n for n in span.moving_with(column) if n not in barred] for column in columns), key=len
        )
        if not option_lists[0]:
            return None
        # Lists that share no candidate need one sensor each.
        counted: set[str] = set()
        least_prices = []
        for options in option_lists:
            if counted.isdisjoint(options):
                counted.update(options)
                least_prices.append(min(map(price, options)))
        missing_rank = rank([_in_columns(goal, self._matrix.free) for goal in state.goals])
        if len(state.names) + max(missing_rank, len(least_prices)) > self._most:
            return None
        least = max(sum(least_prices), self._prices.of(self._by_price[:missing_rank]))
        return self._prices.of(state.names) + least, sorted(option_lists[0], key=price)


def _in_columns(row: Mapping[str, int], columns: Collection[str]) -> Row:
    return {column: value for column, value in row.items() if column in columns}
