"""One least-squares problem, solved: its test, its errors, and what would follow from a fault."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from plantgraph.numerics.arrays import Array, Mask
from plantgraph.structure.numeric import Fit, System

_CHUNK, _KEPT_CHUNKS = 256, 16
# So many random changes that no sensor sees tell an unobservable quantity from an observable one.
_FREEDOMS = 3
_MAX_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Problem:
    """`given` values and their `std`, NaN where there is none. Each rule misses by `stored` ± `spread`."""

    system: System
    given: Array
    std: Array
    stored: Array | float = 0.0
    spread: Array | float = 0.0

    def fit(self, start: Array | None = None) -> Fit:
        return self.system.fit(self.given, self.std, start, self.stored, self.spread)

    def chi_square(self, fit: Fit) -> float:
        return float(np.nansum(((fit.values - self.given) / self.std) ** 2)) + fit.strain


def best_fit(problem: Problem, start: Array | None) -> Fit | None:
    """From `start` and, where that fits poorly, afresh: bilinear balances have several optima."""
    fits, system = [], problem.system
    for guess in (None,) if start is None else (start, None):
        fit = problem.fit(guess)
        if fit.converged:
            fits.append(fit)
            if problem.chi_square(fit) < 2 * len(system.rules) and (fit.values[system.is_flow] >= 0).all():
                break
    if len(fits) == 2 and problem.chi_square(fits[1]) < problem.chi_square(fits[0]) - 1e-6:
        return fits[1]
    return fits[0] if fits else None


def typical_start(problem: Problem) -> Array | None:
    """A state near the typical values of what is not measured, which picks among optima that are equal."""
    variables = problem.system.plant.variables
    typical = problem.system.array({name: one.typical for name, one in variables.items() if one.typical})
    wanted = np.isnan(problem.given) & np.isfinite(typical)
    if not wanted.any():
        return None
    given, std = np.where(wanted, typical, problem.given), np.where(wanted, np.abs(typical), problem.std)
    fit = replace(problem, given=given, std=std).fit()
    return fit.values if fit.converged else None


def nonnegative_values(problem: Problem, fit: Fit, bounded: Mask) -> Array:
    """The least squares with the `bounded` variables at zero or above, by an active set.

    A bound that holds is one more reading of zero, of tiny error. The side of zero on which its variable then
    comes out is the sign of its multiplier. If no such state is found, the values stay as they are.
    """
    values, active = fit.values, np.zeros(len(bounded), dtype=bool)
    if not bounded.any():
        return values
    weights, pulls = (np.nan_to_num(one / problem.std**2) for one in (1.0, problem.given))
    bound = weights + (1e-5 * fit.sizes) ** -2.0
    for _ in range(_MAX_ROUNDS):
        if (negative := bounded & ~active & (values < -1e-9 * fit.sizes)).any():
            active |= negative
        elif (loose := active & (values > 1e-13 * fit.sizes)).any():
            active[np.argmax(np.where(loose, values / fit.sizes, 0))] = False
        else:
            return np.where(active | (bounded & (values < 0)), 0.0, values)
        given, std = (
            np.where(active, pulls / bound, problem.given),
            np.where(active, bound**-0.5, problem.std),
        )
        trial = problem.system.fit(given, std, values, problem.stored, problem.spread)
        if not trial.converged:
            break
        values = trial.values
    return fit.values


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimality conditions have a row for each variable, and then one for each rule.

    Each row with a reading or a spread is a source of error, of the standard deviation `std`. The freedoms
    are a few at random, or with `free`, the unobservable variables, all that there are.
    """

    problem: Problem
    fit: Fit
    free: Mask | None = None
    _chunks: dict[int, Array] = field(default_factory=dict)

    @cached_property
    def std(self) -> Array:
        rules = np.hypot(self.problem.system.slack_std(self.fit.values), self.problem.spread)
        return np.append(np.nan_to_num(self.problem.std * np.isfinite(self.problem.given)), rules)

    @cached_property
    def residuals(self) -> Array:
        """What each source says less what the fit says, in its standard deviations."""
        misses = self.problem.stored - self.problem.system.misses(self.fit.values)[0]
        gaps = np.append(np.nan_to_num(self.problem.given - self.fit.values), misses)
        return np.asarray(np.divide(gaps, self.std, out=0 * gaps, where=self.std > 0))

    def inverse_row(self, row: int) -> Array:
        first = row - row % _CHUNK
        if first not in self._chunks:
            if len(self._chunks) == _KEPT_CHUNKS:
                self._chunks.clear()
            self._chunks[first] = self.fit.inverse_rows(range(first, min(first + _CHUNK, len(self.std))))
        return np.asarray(self._chunks[first][row - first])

    def errors(self, row: int) -> Array:
        """How one standard deviation of each source moves a variable, or the multiplier of a rule."""
        return self.inverse_row(row) * self._loadings

    def freedoms(self, row: int) -> Array:
        return np.asarray(self._freedoms[row])

    def redundancy(self, row: int) -> Array:
        """The covariance of the residual of a source with all the residuals."""
        covariance = -self._loadings[row] * self.errors(row)
        covariance[row] += row < len(self.fit.values)
        return np.asarray(covariance)

    @cached_property
    def _loadings(self) -> Array:
        of_readings = np.arange(len(self.std)) < len(self.fit.values)
        return np.asarray(np.divide(1, self.std, out=self.std.copy(), where=of_readings & (self.std > 0)))

    @cached_property
    def _freedoms(self) -> Array:
        if self.free is not None:
            return self.fit.unseen_changes(np.eye(len(self.free))[:, self.free])
        pushes = np.random.default_rng(0).standard_normal((len(self.fit.values), _FREEDOMS))
        return self.fit.unseen_changes(pushes * np.isnan(self.problem.given)[:, None])


def suspected_errors(solution: Solution, usual_faults: Mapping[int, float], prior: float) -> dict[int, float]:
    """For the sources that may be faulty: the root of the chance that each is, times its size if so.

    Each is faulty with the chance `prior`, and then by a normal amount with its standard deviation in
    `usual_faults`. The measurement test (Mah and Tamhane, 1982) gives the odds. The likeliest shares its
    chance with those that would leave a like trace, and is then taken out for the next round.
    """
    rows = np.array(list(usual_faults), dtype=int)
    widths = (np.array(list(usual_faults.values())) / solution.std[rows]) ** 2
    variances = np.array([solution.redundancy(row)[row] for row in rows])
    residuals, found, taken = solution.residuals[rows], np.zeros(len(rows)), list[Array]()
    for _ in range(min(_MAX_ROUNDS, len(rows))):
        variances = np.where(variances > 1e-9, variances, 0.0)
        sizes = np.where(variances > 0, widths * residuals / (1 + widths * variances), 0.0)
        log_odds = math.log(prior / (1 - prior)) + (sizes * residuals - np.log1p(widths * variances)) / 2
        best = int(np.argmax(np.where(variances > 0, log_odds, -np.inf)))
        if not variances[best] or log_odds[best] < math.log(prior):
            break
        trace = solution.redundancy(rows[best])[rows] - sum(one * one[best] for one in taken)
        alike = np.divide(trace**2, variances * variances[best], out=0 * trace, where=variances > 0)
        odds = alike * np.exp(np.minimum(log_odds - log_odds[best], 0))
        own = np.sqrt(odds / (math.exp(-log_odds[best]) + odds.sum())) * sizes
        found = np.where(np.abs(own) > np.abs(found), own, found)
        taken.append(trace / math.sqrt(variances[best]))
        residuals = residuals - trace * residuals[best] / variances[best]
        variances = variances - taken[-1] ** 2
    return {int(row): float(size * solution.std[row]) for row, size in zip(rows, found, strict=True) if size}
