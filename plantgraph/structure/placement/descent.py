"""A quick way to a named aim: keep measuring the most promising variable that still moves with it.

It fails only where no set of candidates would do, but its answer need not be the cheapest.
"""

import heapq
from collections.abc import Collection

from plantgraph.structure.modular import Row
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.clock import SearchClock
from plantgraph.structure.placement.vectors import CandidateMatrix, ChosenSpan

_OPTIONS_TO_WEIGH = 16


class GreedyDescent:
    """`unchecked` are the sensors still to be brought into an equation, and `equations` those that did so."""

    def __init__(
        self, matrix: CandidateMatrix, prices: Prices, unchecked: Collection[str], clock: SearchClock
    ) -> None:
        self.span = ChosenSpan(matrix)
        self.unchecked = set(unchecked)
        self.equations: list[Row] = []
        self._prices, self._clock = prices, clock

    def check(self, sensor: str, most: int | None = None) -> bool:
        """Adds candidates until an equation holds this sensor. False if none can, or none with `most` of
        them.
        """
        while sensor in self.unchecked:
            options = self.span.moving_with(sensor)
            if not options or (most is not None and len(self.span.pivots) >= most):
                return False
            self._take(options, {})
        return True

    def observe(self, goal: Row) -> Row | None:
        """Adds candidates until a vector of freedoms is determined. The result has their tags."""
        while (column := self.span.rarest_freedom(remainder := self.span.remainder(goal))) is not None:
            if not (options := self.span.moving_with(column)):
                return None
            self._take(options, remainder)
        return remainder

    def _take(self, options: Collection[str], goal: Row) -> None:
        """Adds the option with the least price for each sensor checked, and then the fewest freedoms left."""
        self._clock.tick("looking for a first plan")
        matrix, prices = self.span.matrix, self._prices
        cheapest = heapq.nsmallest(_OPTIONS_TO_WEIGH, options, key=lambda n: (prices[n], len(matrix.rows[n])))
        closing = (
            []
            if goal
            else heapq.nsmallest(_OPTIONS_TO_WEIGH, self.span.determined(options), prices.__getitem__)
        )
        # The freedoms are named after variables, so the goal's own sensor is often among its columns.
        in_goal = [name for name in goal if name in options][:_OPTIONS_TO_WEIGH]
        scored: list[tuple[int, int, int, ChosenSpan, Row]] = []
        for name in dict.fromkeys([*in_goal, *closing, *cheapest]):
            span, equation = self.span.adding(name)
            still_free = (
                0 if equation else len(matrix.free.intersection(span.remainder(goal) or span.pivots[-1][1]))
            )
            # An option that leaves freedoms needs at least one more sensor.
            price = prices[name] + (prices[cheapest[0]] if still_free else 0)
            checked = len(self.unchecked.intersection(equation))
            scored.append((price * 1000 // max(checked, 1), still_free, len(scored), span, equation))
            if goal and not still_free and price == prices[cheapest[0]]:
                break
        *_, self.span, equation = min(scored)
        if not self.unchecked.isdisjoint(equation):
            self.unchecked.difference_update(equation)
            self.equations.append(equation)
