"""The constraints in floating point: the consistent state nearest to given values, and its covariance.

The fit minimises Σ ((x - given) / std)² subject to f(x) = 0. Each Gauss-Newton step solves the sparse
optimality conditions (Karush-Kuhn-Tucker), with the weights W, the Jacobian J and the multipliers λ:

[W  J'] [Δx]   [W (given - x)]
[J  -S] [λ ] = [    -f(x)    ]

S has the variances of the constraints that hold only approximately. The inverse's upper left block is the
covariance of the fitted state. Variables and constraints are scaled to their sizes first.
"""

from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantgraph.layout.model import WATER, Plant
from plantgraph.numerics.arrays import Array, Indices
from plantgraph.numerics.solvers import DenseSolver, sparse_solver
from plantgraph.structure.classification import Classification, classify_rows
from plantgraph.structure.constraints import Constraint, constraints
from plantgraph.structure.modular import Basis
from plantgraph.structure.state import jacobian, random_state

# The weight that ties a variable without a value to its last iterate. It keeps unobservable variables in
# place, and changes no solution.
_TIE = 1e-9
_ITERATIONS = 80
# In the search for a positive start, doubling an unmeasured variable adds this much to the chi-square, and
# each constraint may miss by this share of its terms.
_DAMPING, _DAMPED_SLACK = 0.1, 0.01
_DAMPED_ITERATIONS = 20


@dataclass(frozen=True, eq=False)
class FittedState:
    """A state that satisfies the constraints if `converged`, with the optimality conditions there.

    `sizes` are the variables' orders of magnitude. `strain` is the chi-square of the approximate ratios.
    """

    values: Array
    converged: bool
    sizes: Array
    _factors: Any
    _row_sizes: Array
    strain: float = 0.0

    def variances(self, columns: Collection[int]) -> Array:
        """The variances of the fitted values at these positions. They mean nothing where unobservable."""
        wanted = np.fromiter(columns, dtype=int)
        variances = np.empty(len(wanted))
        for first in range(0, len(wanted), 256):
            chunk = wanted[first : first + 256]
            right = np.zeros((self._factors.shape[0], len(chunk)))
            right[chunk, np.arange(len(chunk))] = 1
            variances[first : first + 256] = self._factors.solve(right)[chunk, np.arange(len(chunk))]
        return np.asarray(np.maximum(variances, 0) * self.sizes[wanted] ** 2)

    def response(self, rows: Mapping[int, float]) -> Array:
        """The least change of the variables that makes these constraints miss by the given amounts."""
        right = np.zeros(self._factors.shape[0])
        for row, amount in rows.items():
            right[len(self.values) + row] = amount / self._row_sizes[row]
        return np.asarray(self._factors.solve(right)[: len(self.values)] * self.sizes)

    def inverse_rows(self, rows: Sequence[int]) -> Array:
        """Rows of the inverse of the optimality conditions, which have the variables first and then the
        rules.

        Between variables that is their covariance, and between a variable and a rule the `response`.
        """
        scales = np.append(self.sizes, 1 / self._row_sizes)
        right = np.zeros((len(scales), len(rows)))
        right[rows, np.arange(len(rows))] = scales[rows]
        return np.asarray(self._factors.solve(right).T * scales)

    def unseen_changes(self, pushes: Array) -> Array:
        """For each column of relative changes to unmeasured variables, the part that no reading resists."""
        right = np.vstack([_TIE * pushes, np.zeros((len(self._row_sizes), pushes.shape[1]))])
        return np.asarray(self._factors.solve(right)[: len(self.values)] * self.sizes[:, None])


class System:
    """A plant's independent constraints. A state is an array in the order of `names`."""

    def __init__(self, plant: Plant, *, dense: bool = False) -> None:
        """`dense` is for a few fits of a small plant, which take less time than SciPy takes to load."""
        self.plant, self._is_dense = plant, dense
        self.names = list(plant.variables)
        self.position = {name: number for number, name in enumerate(self.names)}
        rules = constraints(plant)
        state = random_state(plant, rules)
        self.forced_zero = frozenset(name for name, value in state.items() if not value)
        self._exact = jacobian(rules, state)
        basis = Basis()
        self.is_flow = np.array([variable.substance == WATER for variable in plant.variables.values()])
        kinds: dict[tuple[str, str], list[int]] = {}
        for position, variable in enumerate(plant.variables.values()):
            kinds.setdefault((variable.quantity, variable.substance), []).append(position)
        self._kinds = list(kinds.values())
        self._set_rules([rule for rule, row in zip(rules, self._exact, strict=True) if basis.add(row)])

    def with_rules(self, rules: Sequence[Constraint]) -> "System":
        """A copy that is fitted under other independent rules, but classifies as this one does."""
        other = copy(self)
        other._set_rules(rules)
        return other

    def _set_rules(self, rules: Sequence[Constraint]) -> None:
        """Store the terms of all rules as flat arrays: row, coefficient, first and second factor.

        For an approximate rule, `_side` is 1 on the terms of its left side and -1 on those of its right.
        """
        self.rules = list(rules)
        self._pattern: tuple[Indices, Indices, Indices] | None = None
        terms = [(row, *term) for row, rule in enumerate(self.rules) for term in rule.terms]
        self._row = np.array([row for row, _, _ in terms], dtype=int)
        self._weight = np.array([float(weight) for _, weight, _ in terms])
        self._first = np.array([self.position[names[0]] for _, _, names in terms], dtype=int)
        # A linear term has as its second factor a 1 that is appended to the state.
        seconds = [self.position[names[1]] if len(names) > 1 else len(self.names) for _, _, names in terms]
        self._second = np.array(seconds, dtype=int)
        self.slacks = np.array([rule.slack for rule in self.rules])
        self._side = np.zeros(len(terms))
        for row in np.flatnonzero(self.slacks):
            left, _ = self.rules[row].sides(self.plant) or ((), ())
            self._side[self._row == row] = -1
            self._side[np.flatnonzero(self._row == row)[: len(left)]] = 1

    def classify(self, measured: Collection[str]) -> Classification:
        return classify_rows(self._exact, self.names, set(measured))

    def array(self, values: Mapping[str, float]) -> Array:
        """NaN for the variables that are not given."""
        return np.array([values.get(name, np.nan) for name in self.names], dtype=float)

    def misses(self, state: Array) -> tuple[Array, Array]:
        """Each constraint's value, and the sum of the sizes of its terms."""
        terms = self._weight * state[self._first] * np.append(state, 1.0)[self._second]
        total, size = (np.bincount(self._row, part, len(self.rules)) for part in (terms, np.abs(terms)))
        return total.astype(float), size.astype(float)

    def slack_std(self, state: Array) -> Array:
        """The standard deviation to which each constraint holds: its slack times the mean of its sides."""
        terms = self._weight * state[self._first] * np.append(state, 1.0)[self._second]
        sides = (np.bincount(self._row, terms * (self._side == side), len(self.rules)) for side in (1, -1))
        return np.asarray(self.slacks * sum(np.abs(side) for side in sides) / 2)

    def slack_responses(self, state: Array) -> Array:
        """A row for each approximate ratio: a change of the state by which it alone is off by its slack."""
        sizes, std = self._sizes(state), self.slack_std(state)
        fit = FittedState(state, True, sizes, *self._step(state, state, np.ones(len(state)), sizes)[1:])
        rows = [fit.response({int(row): std[row]}) for row in np.flatnonzero(self.slacks)]
        return np.array(rows).reshape(len(rows), len(state))

    def multipliers(self, state: Array, gradients: Array) -> Array:
        """For each row of `gradients`, the nearest combination of the constraints' gradients."""
        sizes, count = self._sizes(state), len(state)
        factors, row_sizes = self._step(
            state, state, np.ones(count), sizes, 0.0, 1e-6 * self.misses(state)[1]
        )[1:]
        right = np.vstack([(gradients * sizes).T, np.zeros((len(self.rules), len(gradients)))])
        return np.asarray(factors.solve(right)[count:].T / row_sizes)

    def jacobian(self, state: Array) -> Any:
        from scipy import sparse

        rows, columns, slopes = self._slopes(state)
        return sparse.csr_array((slopes, (rows, columns)), shape=(len(self.rules), len(self.names)))

    def fit(
        self,
        given: Array,
        std: Array,
        start: Array | None = None,
        stored: Array | float = 0.0,
        spread: Array | float = 0.0,
        tolerance: float = 1e-8,
    ) -> FittedState:
        """Weighted least squares under the constraints, by Gauss-Newton.

        `given` is NaN where nothing is. Each constraint is to miss by its amount in `stored`, to within
        the standard deviation `spread`. An approximate ratio has that of `slack_std`. The iteration ends
        when no given variable moves by more than `tolerance` times its size.
        """
        known = ~np.isnan(given)
        state = np.where(known, given, self._first_guess(given, std) if start is None else start)
        sizes = self._sizes(state)
        weights = np.where(known, (sizes / np.where(known, std, 1.0)) ** 2, _TIE)
        # Rounding errors, magnified by the weak tie, keep unobservable variables creeping for ever. Once the
        # constraints hold and the given variables rest, the observable ones rest too.
        tolerances = np.where(known, tolerance, 1e-2)
        misses = self.misses(state)[0] - stored
        for iteration in range(_ITERATIONS):
            slack = np.hypot(self.slack_std(state) if self.slacks.any() else self.slacks, spread)
            goal = np.where(known, given, state)
            step, factors, row_sizes = self._step(state, goal, weights, sizes, stored, slack)
            reach = float(np.max(np.abs(step) / np.maximum(np.abs(state), sizes), initial=0))
            # Half steps end the oscillation that full ones can fall into after a gross error.
            state = state + step * min(1.0 if iteration < 25 else 0.5, 5 / max(reach, 1e-300))
            before, misses = misses, self.misses(state)[0] - stored
            closed = np.all((np.abs(misses) <= max(1e-9, tolerance**2) * row_sizes) | (slack > 0))
            closed &= np.all(np.abs(misses - before) <= 100 * tolerance * row_sizes)
            strain = float(np.sum((misses[slack > 0] / slack[slack > 0]) ** 2))
            if closed and np.all(np.abs(step) <= tolerances * np.maximum(np.abs(state), sizes)):
                return FittedState(state, True, sizes, factors, row_sizes, strain)
        return FittedState(state, False, sizes, factors, row_sizes, strain)

    def positive_state(self, given: Array, std: Array) -> Array:
        """A state near the `given` values that nearly obeys the constraints, with no sign changed.

        It is a start for `fit` that keeps clear of the optima with negative flows. This is damped
        Gauss-Newton with steps that are shares of each value.
        """
        known = ~np.isnan(given)
        usual = self._usual(given)
        state = np.where(known, given, self._rough_state(given, usual))
        for _ in range(_DAMPED_ITERATIONS):
            sizes = np.maximum(np.abs(state), 1e-6 * usual)
            weights = np.where(known, (sizes / np.where(known, std, 1.0)) ** 2, _DAMPING)
            slack = _DAMPED_SLACK * self.misses(state)[1]
            step = self._step(state, np.where(known, given, state), weights, sizes, 0.0, slack)[0]
            factors = 1 + np.clip(step / np.where(state < 0, -sizes, sizes), -0.7, 3.0)
            state = state * factors
            if np.all(np.abs(factors - 1) < 0.1):
                break
        return state

    def _rough_state(self, given: Array, usual: Array) -> Array:
        """A first guess for `positive_state`. Its values are unequal, since equal ones make balances
        dependent.

        Flows start large, since an unmetered one may be the largest of all.
        """
        largest_flow = np.max(np.abs(np.nan_to_num(given[self.is_flow])), initial=0.0) or 1.0
        spread = np.random.default_rng(0).uniform(0.7, 1.3, len(given))
        return np.asarray(spread * np.where(self.is_flow, largest_flow / 2, usual))

    def _slopes(self, state: Array) -> tuple[NDArray[np.int_], NDArray[np.int_], Array]:
        """The Jacobian's entries as rows, columns and values. Entries at the same place add up."""
        both = self._second < len(self.names)
        by_first = self._weight * np.append(state, 1.0)[self._second]
        by_second = (self._weight * state[self._first])[both]
        rows, columns = np.append(self._row, self._row[both]), np.append(self._first, self._second[both])
        return rows, columns, np.append(by_first, by_second)

    def _step(
        self,
        state: Array,
        goal: Array,
        weights: Array,
        sizes: Array,
        stored: Array | float = 0.0,
        slack: Array | float = 0.0,
    ) -> tuple[Array, Any, Array]:
        """One Gauss-Newton step, with the factorised optimality conditions and the sizes of their rows."""
        count, total = len(state), len(state) + len(self.rules)
        rows, columns, slopes = self._slopes(state)
        slopes = slopes * sizes[columns]
        row_sizes = np.bincount(rows, np.abs(slopes), len(self.rules)).astype(float)
        row_sizes[row_sizes == 0] = 1
        slopes /= row_sizes[rows]
        # The tiny lower diagonal keeps the matrix regular on a day on which some flows are zero.
        diagonal = np.append(weights, -1e-18 - (slack / row_sizes) ** 2)
        places, entry_rows, column_starts = self._pattern or self._find_pattern(rows, columns)
        entries = np.bincount(places, np.concatenate([diagonal, slopes, slopes])).astype(float)
        factorised = DenseSolver if self._is_dense else sparse_solver
        factors = factorised(entries, entry_rows, column_starts, np.where(np.arange(total) < count, 0, 1e-9))
        right = np.append(weights * (goal - state) / sizes, (stored - self.misses(state)[0]) / row_sizes)
        return factors.solve(right)[:count] * sizes, factors, row_sizes

    def _find_pattern(self, rows: Indices, columns: Indices) -> tuple[Indices, Indices, Indices]:
        """The optimality conditions in compressed columns, which are the same in every step.

        That is the place of each diagonal element and slope, each entry's row, and where each column starts.
        """
        count, total = len(self.names), len(self.names) + len(self.rules)
        diagonal = np.arange(total)
        keys = np.concatenate(
            [diagonal * (total + 1), columns * total + count + rows, (count + rows) * total + columns]
        )
        entries, places = np.unique(keys, return_inverse=True)
        self._pattern = places, entries % total, np.searchsorted(entries, total * np.arange(total + 1))
        return self._pattern

    def _usual(self, values: Array) -> Array:
        """For each variable, the median size of the given ones of its kind."""
        usual, sizes = np.ones(len(values)), np.abs(values).tolist()
        for members in self._kinds:
            if nonzero := [sizes[position] for position in members if sizes[position] > 1e-9]:
                usual[members] = median(nonzero)
        return usual

    def _sizes(self, state: Array) -> Array:
        return np.maximum(np.abs(state), 1e-3 * self._usual(state))

    def _first_guess(self, given: Array, std: Array) -> Array:
        """A start for `fit`: the flows and then the rest, pulled weakly towards usual, unequal values."""
        known = ~np.isnan(given)
        prior = np.where(
            known, given, self._usual(given) * np.random.default_rng(0).uniform(0.7, 1.3, len(given))
        )
        sizes = self._sizes(prior)
        weights = np.where(known, (sizes / np.where(known, std, 1.0)) ** 2, 1e-2)
        state = prior
        for loose in (~known & ~self.is_flow, np.zeros_like(known), np.zeros_like(known)):
            step = self._step(state, prior, np.where(loose, _TIE, weights), sizes)[0]
            state = state + np.where(self.is_flow | (not loose.any()), step, 0)
        return np.where(np.abs(state) > 1e-6 * sizes, state, 1e-3 * prior)
