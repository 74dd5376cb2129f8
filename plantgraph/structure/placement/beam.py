"""Unions of bundles for any aim, by a beam search that is exhaustive once it is wide enough."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

from plantgraph.structure.placement.aims import Aim
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.choices import Choice, Limits
from plantgraph.structure.placement.clock import OutOfTime, SearchClock

MAX_PLANS = 1_000_000


class Beam:
    """It remembers each plan's gain, so a wider pass pays only for what is new."""

    def __init__(self, aim: Aim, prices: Prices, limits: Limits) -> None:
        self._aim, self._prices, self._limits = aim, prices, limits
        self._gains: dict[frozenset[str], int] = {}

    def sweep(
        self, bundles: Collection[frozenset[str]], width: int, found: list[Choice], clock: SearchClock
    ) -> bool:
        """Add good choices of each size to `found`. True if none was left out that could be better.

        It extends the `width` best plans of each size by the `width` best bundles of each candidate.
        """
        by_size: defaultdict[int, dict[frozenset[str], Choice]] = defaultdict(dict)
        ceiling = self._aim.beyond(())(sorted(set().union(*bundles)))
        try:
            self._extend(Choice(), bundles, by_size, clock)
            singly = {members: choice for level in by_size.values() for members, choice in level.items()}
            steps = self._best_of_each(singly, width)
            exhaustive = len(steps) == len(singly)
            while by_size:
                level = self._record(by_size.pop(min(by_size)).values(), found)
                # A plan with all that there is to gain, or with no room left, leads to nothing better.
                level = [
                    one
                    for one in level
                    if one.gain < ceiling and self._limits.allow(len(one.names) + 1, one.price + 1)
                ]
                kept = level[:width]
                if self._limits.price is not None:
                    kept += sorted(level[width:], key=lambda one: -one.gain / one.price)[:width]
                exhaustive &= len(kept) == len(level)
                for choice in kept:
                    self._extend(choice, steps, by_size, clock)
        finally:
            for unfinished in by_size.values():
                self._record(unfinished.values(), found)
        return exhaustive

    def _record(self, level: Iterable[Choice], found: list[Choice]) -> list[Choice]:
        """Best first. Those that no better one undercuts go into `found`."""
        ranked = sorted(level, key=lambda one: one.rank)
        lowest = None
        for choice in ranked:
            if lowest is None or choice.price < lowest:
                found.append(choice)
                lowest = choice.price
        return ranked

    def _extend(
        self,
        choice: Choice,
        steps: Iterable[frozenset[str]],
        by_size: defaultdict[int, dict[frozenset[str], Choice]],
        clock: SearchClock,
    ) -> None:
        base, gain = frozenset(choice.names), self._aim.beyond(choice.names)
        for step in steps:
            more = sorted(step - base)
            price = choice.price + self._prices.of(more)
            if not more or not self._limits.allow(len(base) + len(more), price):
                continue
            if (names := base | step) not in by_size[len(names)]:
                clock.tick("comparing plans")
                if names not in self._gains:
                    if len(self._gains) >= MAX_PLANS:
                        raise OutOfTime
                    self._gains[names] = gain(more)
                by_size[len(names)][names] = Choice(self._gains[names], price, (*choice.names, *more))

    @staticmethod
    def _best_of_each(singly: dict[frozenset[str], Choice], width: int) -> list[frozenset[str]]:
        uses: Counter[str] = Counter()
        steps = []
        for members in sorted(singly, key=lambda one: -singly[one].gain / singly[one].price):
            if any(uses[name] < width for name in members):
                steps.append(members)
                uses.update(members)
        return steps
