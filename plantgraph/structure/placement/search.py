"""The plan that gains the most within limits on number and cost.

The bundles fall into independent blocks. Each block has a front of efficient choices, which are summed.
"""

from collections.abc import Iterator
from contextlib import suppress

from plantgraph.structure.placement.aims import Aim, Coverage
from plantgraph.structure.placement.beam import Beam
from plantgraph.structure.placement.bundles import Bundles, find_bundles
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.choices import Choice, Limits, best_sum, blocks, efficient
from plantgraph.structure.placement.clock import OutOfTime, SearchClock
from plantgraph.structure.placement.coverage import improvements

_TRIMMING_SECONDS = 2.0
# In open bundles visited: about the work of a beam of width one.
_FIRST_ALLOWANCE = 50_000


class Search:
    """The candidates are those that have `prices`."""

    def __init__(self, aim: Aim, prices: Prices, limits: Limits, clock: SearchClock) -> None:
        self._aim, self._prices, self._limits = aim, prices, limits
        self._bundles, self._complete = find_bundles(aim.freedoms, aim.marks, prices, limits, clock)
        if not aim.bundled:
            self._bundles |= {frozenset([name]): (name,) for name in prices}
        self._beam = Beam(aim, prices, limits)
        self._blocks: dict[frozenset[frozenset[str]], _Block] = {}

    def best(self, barred: frozenset[str], clock: SearchClock) -> tuple[Choice, bool]:
        """The best choice without the barred sensors, and whether it is proven so."""
        parts = [self._block(members) for members in self._split(barred)]
        first = clock if barred else clock.for_first_pass()
        with suppress(OutOfTime):
            for block in parts:
                block.improve(self._beam, first, rough=True)
            while waiting := [block for block in parts if not block.proven]:
                for block in waiting:
                    block.improve(self._beam, clock)
        choice = best_sum((efficient(block.found, self._limits) for block in parts), self._limits)
        proven = self._complete and all(block.proven for block in parts)
        return (choice if proven else self._trimmed(choice)), proven

    def _split(self, barred: frozenset[str]) -> list[list[frozenset[str]]]:
        def links(members: frozenset[str]) -> list[object]:
            return [*members, *((self._aim.part(mark),) for mark in self._bundles[members])]

        return blocks(filter(barred.isdisjoint, self._bundles), links)

    def _block(self, bundles: list[frozenset[str]]) -> "_Block":
        if (key := frozenset(bundles)) not in self._blocks:
            own = {members: self._bundles[members] for members in bundles}
            self._blocks[key] = _Block(own, self._prices, self._limits, isinstance(self._aim, Coverage))
        return self._blocks[key]

    def _trimmed(self, choice: Choice) -> Choice:
        """Without the sensors that add nothing, which a search that was cut short can leave in."""
        names, gain = list(choice.names), self._aim.beyond(())
        reached = gain(names)
        with suppress(OutOfTime):
            clock = SearchClock(_TRIMMING_SECONDS)
            for name in sorted(choice.names, key=lambda one: -self._prices[one]):
                clock.tick("dropping idle sensors")
                if gain(other for other in names if other != name) >= reached:
                    names.remove(name)
        return Choice(reached, self._prices.of(names), tuple(names))


class _Block:
    """Each call of `improve` works about four times as long as the last, so every block gets its turn."""

    def __init__(self, bundles: Bundles, prices: Prices, limits: Limits, covering: bool) -> None:
        self.found = [Choice()]
        self.proven = False
        self._bundles, self._prices, self._limits = bundles, prices, limits
        self._width = 1
        self._proof = self._branch_and_bound() if covering else None

    def improve(self, beam: Beam, clock: SearchClock, *, rough: bool = False) -> None:
        if self.proven or (rough and self._width > 1):
            return
        if self._proof and not rough:
            allowance = _FIRST_ALLOWANCE * self._width**2
            for work in self._proof:
                clock.tick("proving that no plan is better")
                if (allowance := allowance - work) < 0:
                    break
            else:
                self.proven = True
                return
        self.proven = beam.sweep(self._bundles, self._width, self.found, clock)
        self.found = efficient(self.found, self._limits)
        self._width *= 2

    def _branch_and_bound(self) -> Iterator[int]:
        """Solve for the limits, then for each tighter pair that shuts out the last solution."""
        waiting, seen = [self._limits], {self._limits}
        for limits in waiting:
            fitting = (one for one in self.found if limits.allow(len(one.names), one.price))
            best = min(fitting, key=lambda one: one.rank)
            for better, work in improvements(self._bundles, self._prices, limits, best):
                if better is not best:
                    self.found.append(best := better)
                yield work
            tighter = []
            if best.names and limits.count is not None:
                tighter.append(Limits(len(best.names) - 1, limits.price))
            if best.names and limits.price is not None:
                tighter.append(Limits(limits.count, best.price - 1))
            waiting += [one for one in tighter if one not in seen]
            seen.update(tighter)
