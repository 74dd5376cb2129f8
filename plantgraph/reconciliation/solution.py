"""One least-squares problem, solved: its test, its errors, and how far each reading is tested."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from plantgraph.errors import PlantgraphError
from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.structure.numeric import FittedState, System

_CHUNK, _KEPT_CHUNKS = 256, 16
# A quantity is unobservable if it moves in the null space of the readings. So many random directions test it.
_FREEDOMS = 3
_MAX_ROUNDS = 40
# The standard deviation of a weak prior, as a multiple of its value.
_PRIOR_WIDTH = 3.0
# An unobservable variable has strayed if it ends at this multiple of the size that it started with.
_STRAYED = 5.0
# A residual fails the measurement test beyond this many of its standard deviations.
_TEST_LIMIT = 2.5
# A reading that the balances hardly test would need a huge bias to explain a gap, and is spared most of it.
_LEAST_REDUNDANCY = 0.3


@dataclass(frozen=True, eq=False)
class Problem:
    """`given` values and their `std`, NaN where there is none. Each rule misses by `stored` ± `spread`."""

    system: System
    given: Array
    std: Array
    stored: Array | float = 0.0
    spread: Array | float = 0.0

    def fit(self, start: Array | None = None, tolerance: float = 1e-8) -> FittedState:
        return self.system.fit(self.given, self.std, start, self.stored, self.spread, tolerance)

    def chi_square(self, fit: FittedState) -> float:
        return float(np.nansum(((fit.values - self.given) / self.std) ** 2)) + fit.strain


def best_fit(problem: Problem, start: Array | None, observable: Mask) -> FittedState | None:
    """The best of the optima that several starts lead to, since bilinear balances have more than one.

    The search ends at the first that fits well and calculates no negative flow, or when two starts agree.
    None if no start leads to any, not even with the `observable` variables kept finite.
    """
    best, least, system = None, math.inf, problem.system
    calculated_flows = system.is_flow & np.isnan(problem.given)
    for guess in _starts(problem, start):
        fit = problem.fit(guess)
        if not fit.converged:
            continue
        chi_square = problem.chi_square(fit)
        if math.isclose(chi_square, least, rel_tol=1e-6, abs_tol=1e-6):
            break
        if chi_square < least:
            best, least = fit, chi_square
            if chi_square < 2 * len(system.rules) and (fit.values[calculated_flows] >= 0).all():
                break
    return best or _finite_fit(problem, observable)


def anchored(problem: Problem, fit: FittedState, observable: Mask) -> FittedState:
    """The same optimum, with the unobservable variables back at plausible values if they have strayed.

    No reading holds them, so the solver may carry them far off. The errors are linearised at the solution,
    and out there a variable that no sensor determines would seem known.
    """
    if (np.abs(fit.values) <= _STRAYED * fit.sizes)[~observable].all():
        return fit
    positive = problem.system.positive_state(np.where(observable, fit.values, np.nan), 1e-3 * fit.sizes)
    free = ~observable & np.isnan(problem.given) & (positive != 0)
    given, std = np.where(free, positive, problem.given), np.where(free, np.abs(positive), problem.std)
    # They stray only while the balances do not yet hold, so they are held until then.
    held = replace(problem, given=given, std=std).fit(positive)
    # Failing that, a start at the solution at least gives each variable its true size.
    for start in (held.values, fit.values):
        trial = problem.fit(start)
        in_place = (np.abs(trial.values) <= _STRAYED * trial.sizes)[~observable].all()
        if trial.converged and in_place and problem.chi_square(trial) <= problem.chi_square(fit) + 1e-3:
            return trial
    return fit


def _finite_fit(problem: Problem, observable: Mask) -> FittedState | None:
    """Where a calculated flow nears zero, the optimum may have its concentrations at infinity.

    A weak prior on the calculated concentrations and loads gives a finite one.
    """
    state = _positive_start(problem)
    held = observable & np.isnan(problem.given) & ~problem.system.is_flow
    given, std = (
        np.where(held, state, problem.given),
        np.where(held, _PRIOR_WIDTH * np.abs(state), problem.std),
    )
    fit = replace(problem, given=given, std=std).fit(state)
    return fit if fit.converged else None


def _starts(problem: Problem, start: Array | None) -> Iterator[Array | None]:
    """The `start`, a positive state, and the solver's own first guess."""
    if start is not None:
        yield start
    yield _positive_start(problem)
    yield None


def _positive_start(problem: Problem) -> Array:
    """Near the typical values of what is not measured, if any. They pick among optima that are equal."""
    system = problem.system
    variables = system.plant.variables
    typical = system.array(
        {name: variable.typical for name, variable in variables.items() if variable.typical}
    )
    guided = np.isnan(problem.given) & np.isfinite(typical)
    given, std = np.where(guided, typical, problem.given), np.where(guided, np.abs(typical), problem.std)
    state = system.positive_state(given, std)
    if guided.any() and (fit := replace(problem, given=given, std=std).fit(state)).converged:
        return fit.values
    return state


def unsolvable(plant: Plant) -> PlantgraphError:
    return PlantgraphError(
        f"{plant.file or 'layout'}: no values near the readings obey the balances. "
        'Run "plantgraph check" to find a sensor that is far off or in a wrong unit, and record it under '
        '"events". If there is none, give each unmetered stream a rough flow, as in typical: {Q: 5000}.'
    )


def nonnegative_values(problem: Problem, fit: FittedState, bounded: Mask) -> Array:
    """The least squares with the `bounded` variables at zero or above, by an active set.

    A bound that holds is one more reading of zero, of tiny error. The side of zero on which its variable then
    comes out is the sign of its multiplier. If no such state is found, the values stay as they are.
    """
    values, active = fit.values, np.zeros(len(bounded), dtype=bool)
    if not bounded.any():
        return values
    weights, pulls = (np.nan_to_num(numerator / problem.std**2) for numerator in (1.0, problem.given))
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
    fit: FittedState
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


def unexplained_errors(solution: Solution, rows: Sequence[int]) -> dict[int, float]:
    """Further errors for the readings in these rows, where a gap remains that no finding explains.

    As in metrology (Birge, 1932), errors grow until the data is consistent. Here each grows only as far as
    its own residual fails the measurement test (Mah and Tamhane, 1982), so that a gap in one corner of the
    plant leaves the rest alone. That is the bias which it alone would need, less its threshold.
    """
    errors = {}
    for row in rows:
        variance, residual = solution.redundancy(row)[row], solution.residuals[row]
        if variance > 1e-9 and (excess := residual**2 - _TEST_LIMIT**2 * variance) > 0:
            errors[row] = solution.std[row] * math.sqrt(excess) / max(variance, _LEAST_REDUNDANCY)
    return errors
