"""The plan that gains the most within limits on number and cost.

The circuits fall into independent blocks. Each block has a front of efficient choices, which are summed.
"""

from collections.abc import Iterator
from contextlib import suppress

from plantgraph.structure.placement.aims import Aim, RedundancyAim
from plantgraph.structure.placement.beam import BeamSearch
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.choices import Choice, PlanLimits, best_sum, blocks, efficient
from plantgraph.structure.placement.circuits import Circuits, find_circuits
from plantgraph.structure.placement.clock import OutOfTime, SearchClock
from plantgraph.structure.placement.coverage import improvements

_TRIMMING_SECONDS = 2.0
# The first turn of branch and bound visits so many circuits, which is about the work of a beam of width one.
_FIRST_ALLOWANCE = 50_000


class GainSearch:
    """The search for one aim. Its candidates are those that have `prices`."""

    def __init__(self, aim: Aim, prices: Prices, limits: PlanLimits, clock: SearchClock) -> None:
        self._aim, self._prices, self._limits = aim, prices, limits
        self._circuits, self._complete = find_circuits(aim.freedoms, aim.terms, prices, limits, clock)
        if not aim.needs_circuits:
            self._circuits |= {frozenset([name]): (name,) for name in prices}
        self._beam = BeamSearch(aim, prices, limits)
        self._blocks: dict[frozenset[frozenset[str]], _Block] = {}

    def best(self, barred: frozenset[str], clock: SearchClock) -> tuple[Choice, bool]:
        """The best choice without the barred sensors, and whether it is proven so."""
        parts = [self._block(members) for members in self._split(barred)]
        first_pass = clock if barred else clock.for_first_pass()
        with suppress(OutOfTime):
            for block in parts:
                block.improve(self._beam, first_pass, rough=True)
            while waiting := [block for block in parts if not block.proven]:
                for block in waiting:
                    block.improve(self._beam, clock)
        choice = best_sum((efficient(block.choices, self._limits) for block in parts), self._limits)
        proven = self._complete and all(block.proven for block in parts)
        return (choice if proven else self._trimmed(choice)), proven

    def _split(self, barred: frozenset[str]) -> list[list[frozenset[str]]]:
        def links(members: frozenset[str]) -> list[object]:
            return [*members, *((self._aim.group_of(sensor),) for sensor in self._circuits[members])]

        return blocks(filter(barred.isdisjoint, self._circuits), links)

    def _block(self, circuits: list[frozenset[str]]) -> "_Block":
        if (key := frozenset(circuits)) not in self._blocks:
            with_sensors = {members: self._circuits[members] for members in circuits}
            self._blocks[key] = _Block(
                with_sensors, self._prices, self._limits, isinstance(self._aim, RedundancyAim)
            )
        return self._blocks[key]

    def _trimmed(self, choice: Choice) -> Choice:
        """Without the sensors that add nothing, which a search that was cut short can leave in."""
        names, gain = list(choice.names), self._aim.gain_given(())
        reached = gain(names)
        with suppress(OutOfTime):
            clock = SearchClock(_TRIMMING_SECONDS)
            for name in sorted(choice.names, key=lambda sensor: -self._prices[sensor]):
                clock.tick("dropping idle sensors")
                if gain(other for other in names if other != name) >= reached:
                    names.remove(name)
        return Choice(reached, self._prices.of(names), tuple(names))


class _Block:
    """Circuits that share candidates or sensors, with the efficient `choices` among them so far.

    Each call of `improve` works about four times as long as the last, so every block gets its turn.
    """

    def __init__(self, circuits: Circuits, prices: Prices, limits: PlanLimits, covering: bool) -> None:
        self.choices = [Choice()]
        self.proven = False
        self._circuits, self._prices, self._limits = circuits, prices, limits
        self._width = 1
        self._proof = self._branch_and_bound() if covering else None

    def improve(self, beam: BeamSearch, clock: SearchClock, *, rough: bool = False) -> None:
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
        self.proven = beam.sweep(self._circuits, self._width, self.choices, clock)
        self.choices = efficient(self.choices, self._limits)
        self._width *= 2

    def _branch_and_bound(self) -> Iterator[int]:
        """Solve for the limits, then for each tighter pair that shuts out the last solution."""
        waiting, seen = [self._limits], {self._limits}
        for limits in waiting:
            fitting = (choice for choice in self.choices if limits.allow(len(choice.names), choice.price))
            best = min(fitting, key=lambda choice: choice.rank)
            for better, work in improvements(self._circuits, self._prices, limits, best):
                if better is not best:
                    self.choices.append(best := better)
                yield work
            tighter = []
            if best.names and limits.count is not None:
                tighter.append(PlanLimits(len(best.names) - 1, limits.price))
            if best.names and limits.price is not None:
                tighter.append(PlanLimits(limits.count, best.price - 1))
            waiting += [tighter_limits for tighter_limits in tighter if tighter_limits not in seen]
            seen.update(tighter)
