"""How many samples to take at each place: a c-optimal design with whole numbers and prices.

The unknowns are standard normal. Samples at place i read the combination r_i of them with a precision p_i,
which grows with their count. A figure g is then left with the variance

    v(p) = g' (I + Σ p_i r_i r_i')⁻¹ g.

For every w with w'g = 1, Cauchy and Schwarz give 1 / v(p) ≤ w'w + Σ p_i (r_i'w)², which is linear in p. These
inequalities are the cutting planes of a linear programme, whose optimum is a lower bound of the cost (outer
approximation, as in Duran and Grossmann, 1986). Branch and bound on the counts makes the result exact. Its
time can grow exponentially with the places, so it stops at the clock with the best allocation so far.
"""

import heapq
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import linprog

from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.structure.placement.clock import OutOfTime, SearchClock

# Scores within this share of each other are equal, so that rounding errors justify no sample.
_TOLERANCE = 1e-4
# A relaxed solution gets no further cuts once it misses the target by less than this share.
_RELAXED_TOLERANCE = 5e-3
_MOST_CUT_ROUNDS = 60
# A status of `linprog`.
_INFEASIBLE = 2


class SamplingProblem:
    """An allocation gives each place a level, which is a column of `precisions` and `prices`.

    Level 0 takes no sample, and higher levels take more. A level that a place lacks has an infinite price,
    and the others are whole numbers. The score of an allocation is the largest variance of the `figures`.
    """

    def __init__(self, readings: Array, figures: Array, precisions: Array, prices: Array) -> None:
        # Only the directions that the readings and figures span matter.
        coordinates = np.linalg.qr(np.vstack([readings, figures]).T)[1].T
        self.readings, self.figures = coordinates[: len(readings)], coordinates[len(readings) :]
        self.precisions, self.prices = precisions, prices
        self.places = np.arange(len(readings))

    @property
    def fullest(self) -> Indices:
        return np.asarray(np.isfinite(self.prices).sum(axis=1) - 1)

    def price(self, levels: Indices) -> float:
        return float(self.prices[self.places, levels].sum())

    def score(self, levels: Indices) -> float:
        solved = self.covariance_times(self.precisions[self.places, levels], self.figures)
        return float((self.figures * solved).sum(axis=1).max())

    def covariance_times(self, precisions: Array, rows: Array) -> Array:
        """Each row times the covariance of the unknowns, after readings of these precisions."""
        information = np.eye(self.readings.shape[1]) + (self.readings.T * precisions) @ self.readings
        return np.asarray(
            cho_solve(cho_factor(information, check_finite=False), rows.T, check_finite=False).T
        )

    def variances_after_moves(self, levels: Indices) -> Array:
        """By place, level and figure: the variance if that place alone had that level (Sherman-Morrison)."""
        now = self.precisions[self.places, levels]
        solved = self.covariance_times(now, np.vstack([self.readings, self.figures]))
        own = (self.readings * solved[: len(now)]).sum(axis=1)
        variances = (self.figures * solved[len(now) :]).sum(axis=1)
        change = self.precisions - now[:, None]
        gains = change / np.maximum(1 + change * own[:, None], 1e-12)
        covariances = solved[: len(now)] @ self.figures.T
        return np.asarray(np.maximum(variances - gains[..., None] * covariances[:, None] ** 2, 1e-300))

    def thinned(self, levels: Indices, worst_score: float) -> Iterator[Indices]:
        """Ever fewer samples, dropping those that tell least for their price, while the score allows it."""
        while True:
            variances = self.variances_after_moves(levels)
            losses = np.log(variances / variances[self.places, levels][:, None]).sum(axis=2)
            savings = self.prices[self.places, levels][:, None] - self.prices
            is_lower = np.arange(self.prices.shape[1]) < levels[:, None]
            possible = is_lower & (variances.max(axis=2) <= worst_score)
            if not possible.any():
                return
            ratios = np.where(possible, np.maximum(losses, 1e-12) / np.maximum(savings, 1e-9), math.inf)
            levels = _moved(levels, ratios)
            if self.score(levels) > worst_score:
                return
            yield levels

    def topped_up(self, levels: Indices, wanted_score: float, ceiling: float) -> Indices:
        """With the samples that gain most for their price, until the score is met or the money is spent."""
        while (score := self.score(levels)) > wanted_score:
            variances = self.variances_after_moves(levels)
            # Figures that are well below the worst need nothing for now.
            excess = np.log(np.maximum(variances, max(wanted_score, 0.8 * score))).sum(axis=2)
            gains = excess[self.places, levels][:, None] - excess
            extra = self.prices - self.prices[self.places, levels][:, None]
            possible = (
                (gains > _TOLERANCE / 10) & np.isfinite(extra) & (extra <= ceiling - self.price(levels))
            )
            possible &= np.arange(self.prices.shape[1]) > levels[:, None]
            if not possible.any():
                break
            levels = _moved(levels, np.where(possible, -gains / np.maximum(extra, 1e-9), math.inf))
        return levels


def _moved(levels: Indices, costs: Array) -> Indices:
    """The levels after the move of the least cost."""
    place, level = np.unravel_index(np.argmin(costs), costs.shape)
    moved = levels.copy()
    moved[place] = level
    return moved


class Allocation(NamedTuple):
    """`levels` is None if none was found. `optimal`: it is proven the best, or that there is none."""

    levels: Indices | None
    optimal: bool


def cheapest_allocation(
    problem: SamplingProblem, score: float, ceiling: float, clock: SearchClock
) -> Allocation:
    """The cheapest one that scores `score` or less, and costs at most `ceiling`."""
    return _BranchAndBound(problem, score, ceiling, spend_all=False).run(clock)


def best_allocation(
    problem: SamplingProblem, worst_score: float, budget: float, clock: SearchClock
) -> Allocation:
    """The one of the least score that the `budget` pays, if that is below `worst_score`."""
    return _BranchAndBound(problem, worst_score, budget, spend_all=True).run(clock)


class _Cut(NamedTuple):
    """1 / variance ≤ constant + slopes @ precisions."""

    constant: float
    slopes: Array


@dataclass(frozen=True)
class _Node:
    """The levels that are still `allowed` at each place, and the cuts that mattered for its parent."""

    allowed: Mask
    cuts: list[_Cut]


class _Relaxation(NamedTuple):
    """The linear programme's optimum, which mixes levels by `weights`, and each level's reduced cost."""

    price: float
    weights: Array
    reduced_costs: Array
    binding_cuts: list[_Cut]


class _BranchAndBound:
    """Looks for allocations within `target` and `ceiling`. Each that it finds tightens one of the two."""

    def __init__(self, problem: SamplingProblem, target: float, ceiling: float, spend_all: bool) -> None:
        self.problem, self.target, self.ceiling, self.spend_all = problem, target, ceiling, spend_all
        self.best: Indices | None = None
        self.is_exact = True
        self._tried: set[bytes] = set()

    def run(self, clock: SearchClock) -> Allocation:
        problem, order = self.problem, count()
        self._offer(np.zeros(len(problem.places), dtype=np.intp))
        waiting = [(0.0, next(order), _Node(np.isfinite(problem.prices), []))] if len(problem.places) else []
        own_clock = clock.for_first_pass()
        with suppress(OutOfTime):
            while waiting and waiting[0][0] <= self.ceiling + 1e-6:
                for price, child in self._children(heapq.heappop(waiting)[2], own_clock):
                    heapq.heappush(waiting, (price, next(order), child))
                own_clock = clock
            return Allocation(self.best, self.is_exact)
        if self.best is None and not self.spend_all and problem.price(problem.fullest) <= self.ceiling:
            return Allocation(
                problem.fullest if problem.score(problem.fullest) <= self.target else None, False
            )
        return Allocation(self.best, False)

    def _offer(self, levels: Indices) -> None:
        """Repairs and trims a rough allocation, and keeps it if it is the best so far."""
        if levels.tobytes() in self._tried:
            return
        self._tried.add(levels.tobytes())
        problem = self.problem
        if self.spend_all:
            thinner = problem.thinned(levels, math.inf)
            while problem.price(levels) > self.ceiling:
                levels = next(thinner)
            levels = problem.topped_up(levels, 0.0, self.ceiling)
        else:
            levels = problem.topped_up(levels, self.target, math.inf)
        if (score := problem.score(levels)) > self.target:
            return
        allowed_score = min(score * (1 + _TOLERANCE / 10), self.target) if self.spend_all else self.target
        levels = [levels, *problem.thinned(levels, allowed_score)][-1]
        if problem.price(levels) <= self.ceiling:
            self.best = levels
            if self.spend_all:
                self.target = score * (1 - _TOLERANCE)
            else:
                self.ceiling = problem.price(levels) - 1

    def _children(self, node: _Node, clock: SearchClock) -> Iterator[tuple[float, _Node]]:
        """Splits the levels of one place in two, unless the node can hold nothing better than the best."""
        relaxed = self._with_cuts(node, clock)
        if relaxed is None:
            return
        numbers = np.arange(relaxed.weights.shape[1])
        mean_levels, limits = relaxed.weights @ numbers, (self.target, self.ceiling)
        self._offer(np.ceil(mean_levels - 1e-6).astype(np.intp))
        if limits != (self.target, self.ceiling):
            yield relaxed.price, _Node(node.allowed, relaxed.binding_cuts)
            return
        allowed = node.allowed & (relaxed.price + relaxed.reduced_costs <= self.ceiling + 1e-6)
        is_open = allowed.sum(axis=1) > 1
        if not is_open.any():
            return
        # The place whose price is least settled.
        prices = np.where(allowed, self.problem.prices, 0.0)
        spread = (relaxed.weights * np.abs(prices - (relaxed.weights * prices).sum(axis=1)[:, None])).sum(
            axis=1
        )
        place = int(np.argmax(np.where(is_open, spread, -1.0)))
        own_levels = np.flatnonzero(allowed[place])
        last_of_lower = np.clip(math.floor(mean_levels[place] + 1e-9), own_levels[0], own_levels[-1] - 1)
        for half in (numbers <= last_of_lower, numbers > last_of_lower):
            child = allowed.copy()
            child[place] &= half
            yield relaxed.price, _Node(child, relaxed.binding_cuts)

    def _with_cuts(self, node: _Node, clock: SearchClock) -> _Relaxation | None:
        """Kelley's method: solve, and add a cut for each figure that the solution leaves too wide."""
        problem, cuts = self.problem, list(node.cuts)
        for _ in range(_MOST_CUT_ROUNDS):
            clock.tick("comparing campaigns")
            relaxed = self._relaxation(node.allowed, cuts)
            if relaxed is None or relaxed.price > self.ceiling + 1e-6:
                return None
            solved = problem.covariance_times(
                (relaxed.weights * problem.precisions).sum(axis=1), problem.figures
            )
            variances = (solved * problem.figures).sum(axis=1)
            tolerance = 0.0 if relaxed.weights.max(axis=1).min() > 1 - 1e-6 else _RELAXED_TOLERANCE
            too_wide = variances > self.target * (1 + tolerance)
            if not too_wide.any():
                break
            directions = solved[too_wide] / variances[too_wide, None]
            cuts += [_Cut(float(w @ w), (problem.readings @ w) ** 2) for w in directions]
        return relaxed

    def _relaxation(self, allowed: Mask, cuts: list[_Cut]) -> _Relaxation | None:
        places, levels = np.nonzero(allowed)
        cuts = [cut for cut in cuts if cut.constant < 1 / self.target]
        # Each level's share of what a cut still lacks. More than all of it is of no use.
        shares = np.zeros((len(cuts), len(places)))
        for row, cut in zip(shares, cuts, strict=True):
            row[:] = (
                cut.slopes[places]
                * self.problem.precisions[places, levels]
                / (1 / self.target - cut.constant)
            )
        solve = partial(
            linprog,
            self.problem.prices[places, levels],
            A_ub=-np.minimum(shares, 1.0),
            b_ub=-np.ones(len(cuts)),
            A_eq=sparse.csr_array((np.ones(len(places)), (places, np.arange(len(places))))),
            b_eq=np.ones(len(allowed)),
        )
        # Presolving takes longer than these small programmes do, but it rescues those that fail numerically.
        result = solve(options={"presolve": False})
        if result.status not in (0, _INFEASIBLE):
            result = solve()
        if not result.success:
            self.is_exact &= result.status == _INFEASIBLE
            return None
        weights, reduced_costs = np.zeros(allowed.shape), np.zeros(allowed.shape)
        weights[places, levels], reduced_costs[places, levels] = result.x.clip(0, 1), result.lower.marginals
        binding = [cut for cut, slack in zip(cuts, result.slack, strict=True) if slack < 0.05]
        return _Relaxation(result.fun, weights, reduced_costs, binding)
