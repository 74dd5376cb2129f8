"""A quick way to a named aim: keep measuring the most promising variable that still moves with it.

It fails only where no set of candidates would do, but its answer need not be the cheapest.
"""

import heapq
from collections.abc import Collection

from plantgraph.structure.modular import Row
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.clock import SearchClock
from plantgraph.structure.placement.space import Span, Table

_OPTIONS_TO_WEIGH = 16


class Descent:
    """`unchecked` are the marks still to be brought into an equation; `equations` those that did so."""

    def __init__(self, table: Table, prices: Prices, unchecked: Collection[str], clock: SearchClock) -> None:
        self.span = Span(table)
        self.unchecked = set(unchecked)
        self.equations: list[Row] = []
        self._prices, self._clock = prices, clock

    def check(self, mark: str, most: int | None = None) -> bool:
        """Go on until an equation holds this mark. False if none can, or none with `most` sensors."""
        while mark in self.unchecked:
            options = self.span.movers(mark)
            if not options or (most is not None and len(self.span.pivots) >= most):
                return False
            self._take(options, {})
        return True

    def observe(self, goal: Row) -> Row | None:
        """Go on until a vector of freedoms is determined, and return the tags of the sensors that do it."""
        while (column := self.span.rarest(rest := self.span.remainder(goal))) is not None:
            if not (options := self.span.movers(column)):
                return None
            self._take(options, rest)
        return rest

    def _take(self, options: Collection[str], goal: Row) -> None:
        self._clock.tick("looking for a first plan")
        table, prices = self.span.table, self._prices
        cheapest = heapq.nsmallest(_OPTIONS_TO_WEIGH, options, key=lambda n: (prices[n], len(table.rows[n])))
        closing = (
            []
            if goal
            else heapq.nsmallest(_OPTIONS_TO_WEIGH, self.span.determined(options), prices.__getitem__)
        )
        # The freedoms are named after variables, so the goal's own sensor is often among its columns.
        own = [name for name in goal if name in options][:_OPTIONS_TO_WEIGH]
        weighed: list[tuple[int, int, int, Span, Row]] = []
        for name in dict.fromkeys([*own, *closing, *cheapest]):
            span, equation = self.span.adding(name)
            loose = (
                0 if equation else len(table.free.intersection(span.remainder(goal) or span.pivots[-1][1]))
            )
            price = prices[name] + bool(loose) * prices[cheapest[0]]
            checked = len(self.unchecked.intersection(equation))
            weighed.append((price * 1000 // max(checked, 1), loose, len(weighed), span, equation))
            if goal and not loose and price == prices[cheapest[0]]:
                break
        *_, self.span, equation = min(weighed)
        if not self.unchecked.isdisjoint(equation):
            self.unchecked.difference_update(equation)
            self.equations.append(equation)
