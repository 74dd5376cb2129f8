"""Sets of new sensors as the searches compare them, and how independent parts of a plant are combined."""

import heapq
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple, TypeAlias, TypeVar

from plantgraph.structure.placement.clock import OutOfTime, SearchClock

Item = TypeVar("Item")


class Choice(NamedTuple):
    """A set of new sensors, with what it gains and what it costs."""

    gain: int = 0
    price: int = 0
    names: tuple[str, ...] = ()

    @property
    def rank(self) -> tuple[int, int]:
        """Lower is better."""
        return -self.gain, self.price


# The best choice without some barred sensors, if there is any, and whether that is proven.
Solver: TypeAlias = Callable[[frozenset[str], SearchClock], tuple[Choice | None, bool]]


@dataclass(frozen=True)
class PlanLimits:
    """The most sensors and the highest price. None is no limit."""

    count: int | None = None
    price: int | None = None

    def allow(self, count: int, price: int) -> bool:
        return (self.count is None or count <= self.count) and (self.price is None or price <= self.price)

    def after(self, choice: Choice) -> "PlanLimits":
        """What is left once a choice is taken."""
        return PlanLimits(
            None if self.count is None else self.count - len(choice.names),
            None if self.price is None else self.price - choice.price,
        )


def efficient(choices: Iterable[Choice], limits: PlanLimits) -> list[Choice]:
    """The Pareto-efficient choices, best first: no better choice uses as little of what is limited."""
    kept = []
    lowest_price_by_size: dict[int, int] = {}
    for choice in sorted(choices, key=lambda choice: choice.rank):
        size = 0 if limits.count is None else len(choice.names)
        price = 0 if limits.price is None else choice.price
        if all(
            other_size > size or other_price > price
            for other_size, other_price in lowest_price_by_size.items()
        ):
            kept.append(choice)
            lowest_price_by_size[size] = price
    return kept


def best_sum(fronts: Iterable[Sequence[Choice]], limits: PlanLimits) -> Choice:
    """The best way to take one choice from each independent part: a knapsack, solved part by part."""
    sums = [Choice()]
    for front in fronts:
        pairs = (
            Choice(so_far.gain + added.gain, so_far.price + added.price, so_far.names + added.names)
            for so_far in sums
            for added in front
            if limits.allow(len(so_far.names) + len(added.names), so_far.price + added.price)
        )
        sums = efficient(pairs, limits)
    return sums[0]


def blocks(items: Iterable[Item], keys: Callable[[Item], Collection[Hashable]]) -> list[list[Item]]:
    """The connected groups of items that share keys, smallest first, by union-find."""
    leaders: dict[Hashable, Hashable] = {}

    def leader(key: Hashable) -> Hashable:
        while leaders.setdefault(key, key) != key:
            leaders[key] = leaders[leaders[key]]
            key = leaders[key]
        return key

    with_roots = []
    for item in items:
        placeholder = object()
        root = leader(next(iter(shared := keys(item)), placeholder))
        for key in shared:
            leaders[leader(key)] = root
        with_roots.append((root, item))
    groups: dict[Hashable, list[Item]] = {}
    for root, item in with_roots:
        groups.setdefault(leader(root), []).append(item)
    return sorted(groups.values(), key=len)


def runners_up(
    solve: Solver, best: Choice, most: int, clock: SearchClock, key: Callable[[Collection[str]], Hashable]
) -> list[Choice]:
    """The next best choices, as far as time allows. None contains an earlier one, or has the `key` of one.

    Any other choice lacks one of the best one's sensors, so each is barred in turn (Lawler's method). Barred
    sets with one key leave equivalent choices, so only the first of them is solved.
    """
    distinct: dict[Hashable, Choice] = {}
    minimal: list[frozenset[str]] = []
    order = count()
    seen: set[Hashable] = set()
    # An entry is solved, or else waits under its parent's rank, which it cannot beat.
    queue: list[tuple[tuple[int, int], bool, int, frozenset[str], Choice]] = [
        (best.rank, False, next(order), frozenset(), best)
    ]
    while queue and len(distinct) <= most:
        _, is_unsolved, _, barred, choice = heapq.heappop(queue)
        if is_unsolved:
            try:
                clock.tick("looking for the next best plans")
                solution = solve(barred, clock)[0]
            except OutOfTime:
                continue
            # A search that the clock cut short may have found next to nothing.
            if solution and solution.names and clock.left > 0:
                heapq.heappush(queue, (solution.rank, False, next(order), barred, solution))
            continue
        names = frozenset(choice.names)
        if not any(earlier <= names for earlier in minimal):
            minimal.append(names)
            distinct.setdefault(key(names), choice)
        for name in choice.names:
            more = barred | {name}
            if (more_key := key(more)) not in seen:
                seen.add(more_key)
                heapq.heappush(queue, (choice.rank, True, next(order), more, choice))
    return list(distinct.values())[1:]
