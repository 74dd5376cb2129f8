"""Unions of circuits for any aim, by a beam search that is exhaustive once it is wide enough."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

from plantgraph.structure.placement.aims import Aim
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.choices import Choice, PlanLimits
from plantgraph.structure.placement.clock import OutOfTime, SearchClock

MAX_PLANS = 1_000_000


class BeamSearch:
    """Plans are built size by size. Their gains are remembered, so a wider pass pays only for what is new."""

    def __init__(self, aim: Aim, prices: Prices, limits: PlanLimits) -> None:
        self._aim, self._prices, self._limits = aim, prices, limits
        self._gains: dict[frozenset[str], int] = {}

    def sweep(
        self, circuits: Collection[frozenset[str]], width: int, results: list[Choice], clock: SearchClock
    ) -> bool:
        """Adds good choices of each size to `results`. True if none was left out that could be better.

        It extends the `width` best plans of each size by the `width` best circuits of each candidate.
        """
        by_size: defaultdict[int, dict[frozenset[str], Choice]] = defaultdict(dict)
        largest_gain = self._aim.gain_given(())(sorted(set().union(*circuits)))
        try:
            self._extend(Choice(), circuits, by_size, clock)
            single_circuits = {
                members: choice for plans in by_size.values() for members, choice in plans.items()
            }
            steps = self._best_of_each(single_circuits, width)
            exhaustive = len(steps) == len(single_circuits)
            while by_size:
                plans = self._record(by_size.pop(min(by_size)).values(), results)
                # A plan with all that there is to gain, or with no room left, leads to nothing better.
                plans = [
                    plan
                    for plan in plans
                    if plan.gain < largest_gain and self._limits.allow(len(plan.names) + 1, plan.price + 1)
                ]
                kept = plans[:width]
                if self._limits.price is not None:
                    kept += sorted(plans[width:], key=lambda plan: -plan.gain / plan.price)[:width]
                exhaustive &= len(kept) == len(plans)
                for choice in kept:
                    self._extend(choice, steps, by_size, clock)
        finally:
            for unfinished in by_size.values():
                self._record(unfinished.values(), results)
        return exhaustive

    def _record(self, plans: Iterable[Choice], results: list[Choice]) -> list[Choice]:
        """The plans, best first. Those that are cheaper than all better ones are added to `results`."""
        ranked = sorted(plans, key=lambda plan: plan.rank)
        lowest_price = None
        for choice in ranked:
            if lowest_price is None or choice.price < lowest_price:
                results.append(choice)
                lowest_price = choice.price
        return ranked

    def _extend(
        self,
        choice: Choice,
        steps: Iterable[frozenset[str]],
        by_size: defaultdict[int, dict[frozenset[str], Choice]],
        clock: SearchClock,
    ) -> None:
        """Enters the choice with each of the `steps` added, where the limits allow that."""
        base, gain = frozenset(choice.names), self._aim.gain_given(choice.names)
        for step in steps:
            added = sorted(step - base)
            price = choice.price + self._prices.of(added)
            if not added or not self._limits.allow(len(base) + len(added), price):
                continue
            if (names := base | step) not in by_size[len(names)]:
                clock.tick("comparing plans")
                if names not in self._gains:
                    if len(self._gains) >= MAX_PLANS:
                        raise OutOfTime
                    self._gains[names] = gain(added)
                by_size[len(names)][names] = Choice(self._gains[names], price, (*choice.names, *added))

    @staticmethod
    def _best_of_each(single_circuits: dict[frozenset[str], Choice], width: int) -> list[frozenset[str]]:
        """For each candidate, the `width` circuits with it that gain most for their price."""
        uses: Counter[str] = Counter()
        steps = []
        for members in sorted(
            single_circuits,
            key=lambda circuit: -single_circuits[circuit].gain / single_circuits[circuit].price,
        ):
            if any(uses[name] < width for name in members):
                steps.append(members)
                uses.update(members)
        return steps
