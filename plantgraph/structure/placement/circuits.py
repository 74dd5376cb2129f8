"""Circuits: the smallest sets of new sensors that together give an equation in the present ones.

They are the minimal dependent sets of the freedoms' matroid. Whatever a plan gains, it gains through the
circuits in it, so listing them finds the sensors that help only together. Their number can grow
exponentially, so the listing has limits.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TypeAlias

from plantgraph.structure.modular import Row, subtract
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.choices import PlanLimits
from plantgraph.structure.placement.clock import OutOfTime, SearchClock
from plantgraph.structure.placement.descent import GreedyDescent
from plantgraph.structure.placement.vectors import TAG, CandidateMatrix, ChosenSpan, tagged

MAX_CIRCUITS = 30_000
MAX_SIZE = 40

# Each circuit with the present sensors that its equation holds.
Circuits: TypeAlias = dict[frozenset[str], tuple[str, ...]]


def find_circuits(
    freedoms: Mapping[str, Row],
    terms: Mapping[str, Row],
    prices: Prices,
    limits: PlanLimits,
    clock: SearchClock,
) -> tuple[Circuits, bool]:
    """Those within the limits, smallest first, and whether that is all of them.

    If it is not, a greedy descent adds a larger one for each sensor, so that no part of the plant is missed.
    """
    listing = _CircuitListing({name: freedoms[name] for name in prices}, terms, prices, limits)
    listing.listed |= {
        frozenset([name]): tuple(terms[name])
        for name, price in prices.items()
        if terms[name] and not freedoms[name] and limits.allow(1, price)
    }
    with suppress(OutOfTime):
        listing.list_by_size(clock.lasting(0.4 * clock.left))
        return listing.listed, True
    matrix, spare = (
        CandidateMatrix({name: freedoms[name] for name in prices}, terms),
        clock.lasting(0.25 * clock.left),
    )
    reached = {column for columns in listing.listed.values() for column in columns}
    columns = [column for column in matrix.columns if column not in matrix.free and column[0] != TAG]
    with suppress(OutOfTime):
        for column in sorted(columns, key=reached.__contains__):
            descent = GreedyDescent(matrix, prices, {column}, spare)
            if descent.check(column, limits.count):
                listing.keep(descent.equations[-1])
    return listing.listed, False


class _CircuitListing:
    def __init__(
        self, freedoms: Mapping[str, Row], terms: Mapping[str, Row], prices: Prices, limits: PlanLimits
    ) -> None:
        self.matrix = CandidateMatrix(freedoms)
        self.terms, self.prices, self.limits = terms, prices, limits
        self.starts = [name for name, row in freedoms.items() if row and terms[name]]
        self.listed: Circuits = {}
        self._cut_short = False

    def list_by_size(self, clock: SearchClock) -> None:
        """By iterative deepening. Each circuit is listed from its first member that has sensor terms."""
        waiting, size = set(self.starts), 2
        while waiting and self.limits.allow(size, 0):
            if size > MAX_SIZE:
                raise OutOfTime
            barred: set[str] = set()
            for start in self.starts:
                if start in waiting:
                    self._cut_short = False
                    for equation in self._closing_equations(
                        ChosenSpan(self.matrix), (start,), size - 1, barred, clock
                    ):
                        self.keep(equation)
                        if len(self.listed) > MAX_CIRCUITS:
                            raise OutOfTime
                    if not self._cut_short:
                        waiting.remove(start)
                barred.add(start)
            size += 1

    def keep(self, equation: Row) -> None:
        """Lists the circuit of an equation, if it is within the limits and holds a present sensor."""
        members = tagged(equation)
        if frozenset(members) not in self.listed and self.limits.allow(len(members), self.prices.of(members)):
            combined: Row = {}
            for name in members:
                subtract(combined, equation[TAG + name], self.terms[name])
            if combined:
                self.listed[frozenset(members)] = tuple(combined)

    def _closing_equations(
        self, before: ChosenSpan, chosen: tuple[str, ...], room: int, barred: set[str], clock: SearchClock
    ) -> Iterator[Row]:
        """The equations that hold all the `chosen` sensors and at most `room` more."""
        clock.tick("looking for sensors that help only together")
        span = before.adding(chosen[-1])[0]
        price = self.prices.of(chosen)
        # Each chosen sensor needs a partner that moves with it, so trying the shortest such list is enough.
        partner_lists = [span.moving_with(TAG + name) for name in (chosen if room > 1 else chosen[-1:])]
        options = min(
            ([name for name in partners if name not in barred] for partners in partner_lists), key=len
        )
        options = [name for name in options if self.limits.allow(0, price + self.prices[name])]
        closing = span.determined(options)
        for name in closing:
            if frozenset((*chosen, name)) not in self.listed:
                yield span.adding(name)[1]
        if room == 1:
            self._cut_short |= len(closing) < len(options)
            return
        barred.update(closing)
        for name in options:
            if name not in barred:
                yield from self._closing_equations(span, (*chosen, name), room - 1, barred, clock)
                barred.add(name)
        barred.difference_update(options)
