"""The circuits that cover the most sensors, by branch and bound: a budgeted maximum coverage.

A sensor is covered if an equation holds it. For the bound, it is credited in shares to the members of the
circuit that covers it. No candidate can earn more than its best share of each sensor, so the sum of the best
candidates' earnings bounds the gain of any plan.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.choices import Choice, PlanLimits
from plantgraph.structure.placement.circuits import Circuits

# One covered sensor. Shares are rounded up, and most are exact in this unit.
_WHOLE = math.lcm(*range(1, 17))

# What a circuit still lacks, the price of that, and the bit mask of the sensors that it would newly cover.
_OpenCircuit: TypeAlias = tuple[frozenset[str], int, int]


def improvements(
    circuits: Circuits, prices: Prices, limits: PlanLimits, best: Choice
) -> Iterator[tuple[Choice, int]]:
    """The best choice so far after each step, with that step's work. The last is optimal."""
    bit_of: dict[str, int] = {}
    start = [
        (members, price, sum(1 << bit_of.setdefault(sensor, len(bit_of)) for sensor in sensors))
        for members, sensors in circuits.items()
        if limits.allow(len(members), price := prices.of(members))
    ]
    stack = [(Choice(), start)]
    while stack:
        choice, open_circuits = stack.pop()
        best = min(best, choice, key=lambda candidate: candidate.rank)
        yield best, len(open_circuits) + 1
        remaining = limits.after(choice)
        shares, reach = _shares(open_circuits, prices, by_price=limits.price is not None)
        needed = best.gain - choice.gain
        reachable = _union(reach.values()).bit_count()
        upper_bound = min(reachable, _bound(shares, prices, remaining))
        if upper_bound == needed:
            # A tie counts only if it is cheaper.
            upper_bound = _bound(shares, prices, PlanLimits(remaining.count, best.price - choice.price - 1))
        if upper_bound < max(needed, 1) or not shares:
            continue
        name = max(
            shares,
            key=lambda other: (
                shares[other] / (1 if remaining.price is None else prices[other]),
                -prices[other],
                other,
            ),
        )
        covered = _union(
            cover for lacking, _, cover in open_circuits if len(lacking) == 1 and name in lacking
        )
        # The branch without this candidate also skips those it dominates: no cheaper, and covering no more.
        skipped = {
            name,
            *(
                other
                for other, cover in reach.items()
                if not cover & ~covered and prices[other] >= prices[name]
            ),
        }
        stack.append((choice, [circuit for circuit in open_circuits if skipped.isdisjoint(circuit[0])]))
        taken = Choice(choice.gain + covered.bit_count(), choice.price + prices[name], (*choice.names, name))
        stack.append((taken, _after_taking(open_circuits, name, prices[name], covered, limits.after(taken))))


def _after_taking(
    open_circuits: list[_OpenCircuit], name: str, paid: int, covered: int, remaining: PlanLimits
) -> list[_OpenCircuit]:
    """The circuits that can still add something once this candidate is taken."""
    kept = []
    for lacking, price, cover in open_circuits:
        if newly_covered := cover & ~covered:
            if name in lacking:
                kept.append((lacking - {name}, price - paid, newly_covered))
            elif remaining.allow(len(lacking), price):
                kept.append((lacking, price, newly_covered))
    return kept


def _shares(
    open_circuits: list[_OpenCircuit], prices: Prices, by_price: bool
) -> tuple[dict[str, int], dict[str, int]]:
    """Each candidate's most earnings, and the sensors that it can help to cover."""
    shares: defaultdict[str, int] = defaultdict(int)
    reach: defaultdict[str, int] = defaultdict(int)
    for lacking, price, cover in sorted(
        open_circuits, key=lambda circuit: circuit[1] if by_price else len(circuit[0])
    ):
        for name in lacking:
            if newly_covered := cover & ~reach[name]:
                reach[name] |= newly_covered
                part, whole = (prices[name], price) if by_price else (1, len(lacking))
                # The two minus signs round the division up.
                shares[name] -= -newly_covered.bit_count() * _WHOLE * part // whole
    return shares, reach


def _bound(shares: Mapping[str, int], prices: Prices, remaining: PlanLimits) -> int:
    """The most that candidates within the limits can earn."""
    names = [name for name in shares if remaining.allow(1, prices[name])]
    count = len(names) if remaining.count is None else remaining.count
    knapsack = sum(shares[name] for name in names)
    if remaining.price is not None:
        money = remaining.price
        for number, price in enumerate(sorted(prices[name] for name in names)):
            if (money := money - price) < 0:
                count = min(count, number)
                break
        money = remaining.price
        for critical in sorted(names, key=lambda name: -shares[name] / prices[name]):
            if (money := money - prices[critical]) < 0:
                # The dual of the fractional knapsack, which is a bound even if rounding upset the order.
                rate, per = shares[critical], prices[critical]
                surplus = sum(max(0, shares[name] * per - rate * prices[name]) for name in names)
                knapsack = (rate * remaining.price + surplus) // per
                break
    return min(knapsack, sum(sorted((shares[name] for name in names), reverse=True)[:count])) // _WHOLE


def _union(masks: Iterable[int]) -> int:
    total = 0
    for mask in masks:
        total |= mask
    return total
