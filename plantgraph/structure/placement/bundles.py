"""Bundles: the smallest sets of new sensors that together give an equation in the present ones.

They are circuits of the freedoms' matroid. Whatever a plan gains, it gains through the bundles in it, so
listing them finds the sensors that help only together.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TypeAlias

from plantgraph.structure.modular import Row, subtract
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.choices import Limits
from plantgraph.structure.placement.clock import OutOfTime, SearchClock
from plantgraph.structure.placement.descent import Descent
from plantgraph.structure.placement.space import TAG, Span, Table, tagged

MAX_BUNDLES = 30_000
MAX_SIZE = 40

# Each bundle with the columns that its equation marks.
Bundles: TypeAlias = dict[frozenset[str], tuple[str, ...]]


def find_bundles(
    freedoms: Mapping[str, Row], marks: Mapping[str, Row], prices: Prices, limits: Limits, clock: SearchClock
) -> tuple[Bundles, bool]:
    """Those within the limits, smallest first, and whether that is all of them.

    If it is not, a quick descent adds a larger one for each column, so that no part of the plant is missed.
    """
    listing = _Listing({name: freedoms[name] for name in prices}, marks, prices, limits)
    listing.found |= {
        frozenset([name]): tuple(marks[name])
        for name, price in prices.items()
        if marks[name] and not freedoms[name] and limits.allow(1, price)
    }
    with suppress(OutOfTime):
        listing.deepen(clock.lasting(0.4 * clock.left))
        return listing.found, True
    table, spare = Table({name: freedoms[name] for name in prices}, marks), clock.lasting(0.25 * clock.left)
    reached = {column for columns in listing.found.values() for column in columns}
    columns = [column for column in table.columns if column not in table.free and column[0] != TAG]
    with suppress(OutOfTime):
        for column in sorted(columns, key=reached.__contains__):
            descent = Descent(table, prices, {column}, spare)
            if descent.check(column, limits.count):
                listing.keep(descent.equations[-1])
    return listing.found, False


class _Listing:
    def __init__(
        self, freedoms: Mapping[str, Row], marks: Mapping[str, Row], prices: Prices, limits: Limits
    ) -> None:
        self.table = Table(freedoms)
        self.marks, self.prices, self.limits = marks, prices, limits
        self.starts = [name for name, row in freedoms.items() if row and marks[name]]
        self.found: Bundles = {}
        self._cut_short = False

    def deepen(self, clock: SearchClock) -> None:
        """Each bundle has a member with marks, and is listed from the first such."""
        waiting, size = set(self.starts), 2
        while waiting and self.limits.allow(size, 0):
            if size > MAX_SIZE:
                raise OutOfTime
            barred: set[str] = set()
            for start in self.starts:
                if start in waiting:
                    self._cut_short = False
                    for equation in self._closures(Span(self.table), (start,), size - 1, barred, clock):
                        self.keep(equation)
                        if len(self.found) > MAX_BUNDLES:
                            raise OutOfTime
                    if not self._cut_short:
                        waiting.remove(start)
                barred.add(start)
            size += 1

    def keep(self, equation: Row) -> None:
        members = tagged(equation)
        if frozenset(members) not in self.found and self.limits.allow(len(members), self.prices.of(members)):
            total: Row = {}
            for name in members:
                subtract(total, equation[TAG + name], self.marks[name])
            if total:
                self.found[frozenset(members)] = tuple(total)

    def _closures(
        self, before: Span, chosen: tuple[str, ...], room: int, barred: set[str], clock: SearchClock
    ) -> Iterator[Row]:
        """The equations that hold all the `chosen` sensors and at most `room` more."""
        clock.tick("looking for sensors that help only together")
        span = before.adding(chosen[-1])[0]
        price = self.prices.of(chosen)
        # Each chosen sensor needs a partner among its movers, so the shortest such list is enough to try.
        lists = [span.movers(TAG + name) for name in (chosen if room > 1 else chosen[-1:])]
        options = min(([name for name in movers if name not in barred] for movers in lists), key=len)
        options = [name for name in options if self.limits.allow(0, price + self.prices[name])]
        closing = span.determined(options)
        for name in closing:
            if frozenset((*chosen, name)) not in self.found:
                yield span.adding(name)[1]
        if room == 1:
            self._cut_short |= len(closing) < len(options)
            return
        barred.update(closing)
        for name in options:
            if name not in barred:
                yield from self._closures(span, (*chosen, name), room - 1, barred, clock)
                barred.add(name)
        barred.difference_update(options)
