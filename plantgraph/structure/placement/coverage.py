"""The bundles that cover the most sensors, by branch and bound.

A covered sensor is credited in shares to the members of the bundle that covers it. No candidate can earn more
than its best share of each sensor, and the sum of the best candidates' earnings bounds any plan.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

from plantgraph.structure.placement.bundles import Bundles
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.choices import Choice, Limits

# One covered sensor. Shares are rounded up, and most are exact in this unit.
_WHOLE = math.lcm(*range(1, 17))

# What a bundle still lacks, the price of that, and the bit mask of the sensors that it would newly cover.
_Open: TypeAlias = tuple[frozenset[str], int, int]


def improvements(
    bundles: Bundles, prices: Prices, limits: Limits, best: Choice
) -> Iterator[tuple[Choice, int]]:
    """The best choice so far after each step, with that step's work. The last is optimal."""
    bits: dict[str, int] = {}
    start = [
        (members, price, sum(1 << bits.setdefault(mark, len(bits)) for mark in marks))
        for members, marks in bundles.items()
        if limits.allow(len(members), price := prices.of(members))
    ]
    stack = [(Choice(), start)]
    while stack:
        choice, waiting = stack.pop()
        best = min(best, choice, key=lambda one: one.rank)
        yield best, len(waiting) + 1
        left = limits.after(choice)
        shares, reach = _shares(waiting, prices, by_price=limits.price is not None)
        needed = best.gain - choice.gain
        reachable = _union(reach.values()).bit_count()
        most = min(reachable, _bound(shares, prices, left))
        if most == needed:
            # A tie counts only if it is cheaper.
            most = _bound(shares, prices, Limits(left.count, best.price - choice.price - 1))
        if most < max(needed, 1) or not shares:
            continue
        name = max(
            shares, key=lambda n: (shares[n] / (1 if left.price is None else prices[n]), -prices[n], n)
        )
        covered = _union(cover for lacking, _, cover in waiting if len(lacking) == 1 and name in lacking)
        # In a plan without this candidate, it could stand in for any that is no cheaper and offers no more.
        passed = {
            name,
            *(n for n, cover in reach.items() if not cover & ~covered and prices[n] >= prices[name]),
        }
        stack.append((choice, [one for one in waiting if passed.isdisjoint(one[0])]))
        taken = Choice(choice.gain + covered.bit_count(), choice.price + prices[name], (*choice.names, name))
        stack.append((taken, _taking(waiting, name, prices[name], covered, limits.after(taken))))


def _taking(waiting: list[_Open], name: str, paid: int, covered: int, left: Limits) -> list[_Open]:
    kept = []
    for lacking, price, cover in waiting:
        if fresh := cover & ~covered:
            if name in lacking:
                kept.append((lacking - {name}, price - paid, fresh))
            elif left.allow(len(lacking), price):
                kept.append((lacking, price, fresh))
    return kept


def _shares(waiting: list[_Open], prices: Prices, by_price: bool) -> tuple[dict[str, int], dict[str, int]]:
    """Each candidate's most earnings, and the sensors that it can help to cover."""
    shares: defaultdict[str, int] = defaultdict(int)
    reach: defaultdict[str, int] = defaultdict(int)
    for lacking, price, cover in sorted(waiting, key=lambda one: one[1] if by_price else len(one[0])):
        for name in lacking:
            if fresh := cover & ~reach[name]:
                reach[name] |= fresh
                own, whole = (prices[name], price) if by_price else (1, len(lacking))
                shares[name] -= -fresh.bit_count() * _WHOLE * own // whole
    return shares, reach


def _bound(shares: Mapping[str, int], prices: Prices, left: Limits) -> int:
    """The most that candidates within the limits can earn."""
    names = [name for name in shares if left.allow(1, prices[name])]
    count = len(names) if left.count is None else left.count
    knapsack = sum(shares[name] for name in names)
    if left.price is not None:
        money = left.price
        for number, price in enumerate(sorted(prices[name] for name in names)):
            if (money := money - price) < 0:
                count = min(count, number)
                break
        money = left.price
        for critical in sorted(names, key=lambda name: -shares[name] / prices[name]):
            if (money := money - prices[critical]) < 0:
                # The dual of the fractional knapsack, which is a bound even if rounding upset the order.
                rate, per = shares[critical], prices[critical]
                surplus = sum(max(0, shares[name] * per - rate * prices[name]) for name in names)
                knapsack = (rate * left.price + surplus) // per
                break
    return min(knapsack, sum(sorted((shares[name] for name in names), reverse=True)[:count])) // _WHOLE


def _union(masks: Iterable[int]) -> int:
    total = 0
    for mask in masks:
        total |= mask
    return total
