"""The sets of further readings that leave the least variance in some figures, for each price.

Readings and figures are jointly normal, so that a set S leaves the Schur complement

    variance(S) = V - g[S]' C[S, S]⁻¹ g[S]

and its score is the largest of the figures' variances. Choosing S is best-subset regression. Greedy and
swapped sets fill the front, and branch and bound (Furnival and Wilson, 1974) corrects and proves it.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from plantgraph.numerics.arrays import Array, Indices
from plantgraph.structure.placement.clock import OutOfTime, SearchClock

# Scores within this share of each other are equal, so that rounding errors justify no reading.
_TOLERANCE = 1e-5
# Longer sets are remaining to the forward search, which takes less time for each.
_LONGEST_BACKWARD = 40


class ScoredSet(NamedTuple):
    price: int
    score: float
    members: tuple[int, ...]


class _Conditional(NamedTuple):
    """What remains given a set of readings.

    That is the covariance of the other readings `indices`, theirs with the figures, and the figures'
    variances.
    """

    indices: Indices
    covariance: Array
    cross: Array
    variances: Array

    def scores(self) -> Array:
        """With each single reading added."""
        return np.asarray((self.variances - self.cross**2 / self.covariance.diagonal()[:, None]).max(axis=1))

    def among(self, kept: Indices) -> "_Conditional":
        return _Conditional(
            self.indices[kept], self.covariance[kept][:, kept], self.cross[kept], self.variances
        )

    def after(self, added: int, kept: Indices | slice) -> "_Conditional":
        """With the reading `added` taken too, and only the readings `kept` still on offer."""
        root = math.sqrt(self.covariance[added, added])
        column, row = self.covariance[added, kept] / root, self.cross[added] / root
        covariance = self.covariance[kept][:, kept] - column[:, None] * column
        return _Conditional(
            self.indices[kept], covariance, self.cross[kept] - column[:, None] * row, self.variances - row**2
        )

    def lower_bounds(self) -> Array:
        """The score with each reading and all that follow it added, from one factorisation."""
        factor = dpotrf(self.covariance[::-1, ::-1], lower=True, clean=False)[0]
        gains = np.cumsum(dtrtrs(factor, self.cross[::-1], lower=True)[0] ** 2, axis=0)
        return np.asarray((self.variances - gains[::-1]).max(axis=1))


class SubsetSearch:
    """`front` has the sets that no other one found beats in both price and score, cheapest first.

    Each row of `readings` and `figures` holds the loadings on independent standard normal sources. A reading
    has a further error of its own, of size 1. Only sets of at most `most` readings count, that score below
    `worst` and that `admit` accepts. The front is exact up to the price `proven`.
    """

    def __init__(
        self,
        readings: Array,
        figures: Array,
        prices: Sequence[int],
        most: int | None = None,
        worst: float = math.inf,
        admit: Callable[[tuple[int, ...]], bool] = lambda members: True,
    ) -> None:
        count = len(prices)
        self._all = _Conditional(
            np.arange(count),
            readings @ readings.T + np.eye(count),
            readings @ figures.T,
            (figures**2).sum(axis=1),
        )
        self._prices = np.array(prices, dtype=np.int64)
        self._most, self._worst, self._admit = count if most is None else min(most, count), worst, admit
        self._first_equal = _first_equal_reading(readings, self._prices)
        self.front: list[ScoredSet] = []
        self._staircase = np.zeros(0, dtype=np.int64), np.array([worst])
        self.proven = -1
        self._offer((), 0, float(self._all.variances.max()))

    def fill_front(self, ceiling: int, wanted: float, further: int | None, clock: SearchClock) -> int:
        """A good front, and the price at which it ends.

        That is `ceiling`, or sooner that of the first set that scores `wanted`, or that of the last which has
        at most `further` readings more than the first.
        """

        def end() -> int:
            most = len(self.front[0].members) + further if self.front and further is not None else None
            short = (point.price for point in self.front if most is not None and len(point.members) <= most)
            return next(
                (point.price for point in self.front if point.score <= wanted), max(short, default=ceiling)
            )

        with suppress(OutOfTime):
            for by_price in (True, False):
                self._forward(ceiling, wanted, further, by_price, clock)
            self._backward(ceiling, clock)
            tried: set[tuple[int, ...]] = set()
            while fresh := [
                point for point in self.front if point.members not in tried and point.price <= end()
            ]:
                tried.add(members := fresh[0].members)
                for dropped in (None, *members):
                    clock.tick("swapping sensors")
                    self._extend(tuple(member for member in members if member != dropped), ceiling)
        return end()

    def reach(self, ceiling: int, wanted: float, clock: SearchClock) -> bool:
        """Find the cheapest set that scores `wanted`. True if that is proven, or that there is none."""

        def limit() -> int:
            return min((point.price - 1 for point in self.front if point.score <= wanted), default=ceiling)

        try:
            self._branch((), 0, self._all, limit, lambda price: wanted * (1 + 2 * _TOLERANCE), clock)
        except OutOfTime:
            return False
        return True

    def prove(self, ceiling: int, clock: SearchClock) -> None:
        """From the cheapest point upwards, so that the time goes to those that can be proven."""
        with suppress(OutOfTime):
            while self.proven < ceiling:
                dearer = (point.price for point in self.front if point.price > self.proven)
                step = min(next(dearer, ceiling), ceiling)
                self._branch((), 0, self._all, partial(int, step), self._to_beat_unproven, clock)
                self.proven = step

    def _to_beat(self, price: int) -> float:
        """The score of the best set so far that costs no more."""
        after = bisect_right(self.front, price, key=lambda point: point.price)
        return self.front[after - 1].score if after else self._worst

    def _to_beat_unproven(self, price: int) -> float:
        return self._to_beat(max(price, self.proven + 1))

    def _offer(self, members: tuple[int, ...], price: int, score: float) -> None:
        """Enters a set in the front, unless another is as good for no more."""
        if (
            len(members) <= self._most
            and score < self._to_beat(price) * (1 - _TOLERANCE)
            and self._admit(members)
        ):
            position = bisect_left(self.front, price, key=lambda point: point.price)
            dearer = [point for point in self.front[position:] if point.score < score * (1 - _TOLERANCE)]
            self.front[position:] = [ScoredSet(price, score, tuple(sorted(members))), *dearer]
            prices, scores, _ = zip(*self.front, strict=True)
            self._staircase = np.array(prices, dtype=np.int64), np.array([self._worst, *scores])

    def _offer_all(
        self, base: tuple[int, ...], more: Sequence[Indices], prices: Indices, scores: Array
    ) -> None:
        """Each set is `base` with one entry from each of `more`."""
        steps, levels = self._staircase
        better = np.flatnonzero(
            scores < levels[np.searchsorted(steps, prices, side="right")] * (1 - _TOLERANCE)
        )
        for entry in better[
            np.argsort(np.round(np.log(np.maximum(scores[better], 1e-300)), 6), kind="stable")
        ]:
            self._offer(
                (*base, *(int(column[entry]) for column in more)), int(prices[entry]), float(scores[entry])
            )

    def _extend(self, members: tuple[int, ...], ceiling: int) -> None:
        """Offer a set, and it with each further reading."""
        chosen, whole = list(members), self._all
        factor = np.linalg.cholesky(whole.covariance[np.ix_(chosen, chosen)])
        columns, rows = (
            np.linalg.solve(factor, matrix[chosen]) for matrix in (whole.covariance, whole.cross)
        )
        variances, price = whole.variances - (rows**2).sum(axis=0), int(self._prices[chosen].sum())
        own_variances = np.maximum(whole.covariance.diagonal() - (columns**2).sum(axis=0), 1)
        scores = (variances - (whole.cross - columns.T @ rows) ** 2 / own_variances[:, None]).max(axis=1)
        scores[chosen] = scores[price + self._prices > ceiling] = math.inf
        self._offer(members, price, float(variances.max()))
        self._offer_all(members, [whole.indices], price + self._prices, scores)

    def _forward(
        self, ceiling: int, wanted: float, further: int | None, by_price: bool, clock: SearchClock
    ) -> None:
        """Forward selection: adds the reading that gains most, or most for its price."""
        members, price, remaining = tuple[int, ...](), 0, self._all
        while len(members) < self._most and (score := remaining.variances.max()) > wanted:
            clock.tick("adding sensors")
            prices = self._prices[remaining.indices]
            scores = np.where(price + prices > ceiling, math.inf, np.maximum(remaining.scores(), 1e-100))
            self._offer_all(members, [remaining.indices], price + prices, scores)
            added = int(np.argmin(np.log(scores / score) / (prices + 1e-9 if by_price else 1)))
            members, price = (*members, int(remaining.indices[added])), price + int(prices[added])
            enough = (
                further is not None and self.front and len(members) >= len(self.front[0].members) + further
            )
            if enough or not scores[added] < score * (1 - _TOLERANCE):
                return
            remaining = remaining.after(added, np.flatnonzero(remaining.indices != members[-1]))

    def _backward(self, ceiling: int, clock: SearchClock) -> None:
        """Backward elimination from all readings, which keeps those that help only together."""
        members, inverse = self._all.indices, np.linalg.inv(self._all.covariance)
        weights = inverse @ self._all.cross
        variances = self._all.variances - (self._all.cross * weights).sum(axis=0)
        while len(members):
            clock.tick("dropping sensors")
            if len(members) <= min(self._most, _LONGEST_BACKWARD) and self._prices[members].sum() <= ceiling:
                self._extend(tuple(members.tolist()), ceiling)
            without = np.maximum(variances + weights**2 / inverse.diagonal()[:, None], 1e-100)
            losses = np.log(without / np.maximum(variances, 1e-100)).max(axis=1)
            dropped = int(np.argmin(np.maximum(losses, 1e-12) / (self._prices[members] + 1e-9)))
            kept = np.arange(len(members)) != dropped
            column = inverse[dropped, kept] / inverse[dropped, dropped]
            inverse = inverse[kept][:, kept] - column[:, None] * inverse[dropped, kept]
            members, weights, variances = (
                members[kept],
                weights[kept] - column[:, None] * weights[dropped],
                without[dropped],
            )

    def _branch(
        self,
        members: tuple[int, ...],
        price: int,
        remaining: _Conditional,
        ceiling: Callable[[], int],
        to_beat: Callable[[int], float],
        clock: SearchClock,
    ) -> None:
        """All sets of `members` and some of `remaining` that may beat the score asked for at their price."""
        clock.tick("comparing plans")
        room, prices, scores = ceiling() - price, self._prices[remaining.indices], remaining.scores()
        order = np.lexsort((prices, np.round(scores / max(remaining.variances.max(), 1e-300), 9)))
        order = order[prices[order] <= room]
        if not len(order) or len(members) == self._most:
            return
        remaining, prices = remaining.among(order), prices[order]
        self._offer_all(members, [remaining.indices], price + prices, scores[order])
        cheapest = np.cumsum(np.sort(prices))
        depth = min(int(np.searchsorted(cheapest, room, side="right")), self._most - len(members))
        if depth < 2:
            return
        lower_bounds = remaining.lower_bounds()
        useful = int(np.count_nonzero(lower_bounds < to_beat(price + int(cheapest[1])) * (1 - _TOLERANCE)))
        if depth == 2:
            self._offer_pairs(members, price, remaining, useful, room)
            return
        kinds = self._first_equal[remaining.indices]
        for first in range(min(useful, len(order) - 1)):
            # A set without the first of some alike readings has its equal with that one.
            if kinds[first] not in kinds[:first]:
                spent = price + int(prices[first])
                if lower_bounds[first] < to_beat(spent + int(cheapest[0])) * (1 - _TOLERANCE):
                    rest = remaining.after(first, slice(first + 1, None))
                    self._branch(
                        (*members, int(remaining.indices[first])), spent, rest, ceiling, to_beat, clock
                    )

    def _offer_pairs(
        self, members: tuple[int, ...], price: int, remaining: _Conditional, useful: int, room: int
    ) -> None:
        """The last two levels at once. One of each pair is among the first `useful` readings."""
        own_variances, prices = remaining.covariance.diagonal(), self._prices[remaining.indices]
        slopes = remaining.covariance[:useful] / own_variances[:useful, None]
        rest = np.maximum(own_variances - slopes * remaining.covariance[:useful], 1)
        scores = np.zeros(slopes.shape)
        for variance, cross in zip(remaining.variances, remaining.cross.T, strict=True):
            alone = variance - cross[:useful, None] ** 2 / own_variances[:useful, None]
            scores = np.maximum(scores, alone - (cross - slopes * cross[:useful, None]) ** 2 / rest)
        first, second = np.nonzero(scores < self._to_beat(price + 2 * int(prices.min())) * (1 - _TOLERANCE))
        both = prices[first] + prices[second]
        kept = (first < second) & (both <= room)
        first, second = first[kept], second[kept]
        self._offer_all(
            members,
            [remaining.indices[first], remaining.indices[second]],
            price + both[kept],
            scores[first, second],
        )


def _first_equal_reading(readings: Array, prices: Indices) -> Indices:
    """For each reading, the first that tells the same for the same price, as a splitter's arms do."""
    sizes = np.linalg.norm(readings, axis=1)
    first = np.arange(len(prices))
    for index in range(len(prices)):
        near = np.flatnonzero(
            (prices[:index] == prices[index]) & (np.abs(sizes[:index] - sizes[index]) <= 1e-7 * sizes[index])
        )
        same = near[np.linalg.norm(readings[near] - readings[index], axis=1) <= 1e-7 * max(sizes[index], 1)]
        first[index] = first[same[0]] if len(same) else index
    return first
