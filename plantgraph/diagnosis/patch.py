"""Balances as arrays: their errors on each time step, and how these move with each reading's logarithm."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantgraph.diagnosis.balances import BalanceRow, Balances
from plantgraph.diagnosis.windows import Windows
from plantgraph.numerics.arrays import Array, Indices
from plantgraph.structure.formula import Formula

# A response below this many standard deviations of a day's balance is rounding, or the state's own misfit.
_NO_RESPONSE = 0.02


class Linearisation(NamedTuple):
    """`errors` has a column per residual f, and `slopes` one per Jacobian element y ∂f/∂y.

    Both are 0 on the time steps on which f has no value.
    """

    errors: Array
    slopes: Array


class Imbalances(NamedTuple):
    """The constraints whose failure a patch would see, with a column of `responses` for each.

    A response is by how many prior standard deviations each residual moves, if the constraint misses by its
    whole throughput. `sizes` are those standard deviations at the operating point.
    """

    column: dict[str, int]
    responses: Array
    sizes: Array
    throughputs: dict[str, float]


class Patch:
    """Some balances, and the `own` sensors that are searched for faults here. These come first in `names`.

    A residual is a balance, or the content of a balance's tanks; the balances come first. The Jacobian is
    sparse: its element e is the slope of the residual `residual_of[e]` in the series `sensor_of[e]`.
    A `batchwise` residual has tanks that buffer batches. A `stop_and_go` element is of such a residual, or
    of a flow that stops and starts.
    """

    def __init__(self, balances: Balances, rows: Sequence[BalanceRow], own: Sequence[str]) -> None:
        self.balances, self.rows, self.own = balances, tuple(rows), tuple(own)
        used = (name for row in rows for name in row.names if name in balances.series)
        self.names = tuple(dict.fromkeys((*own, *used)))
        self.column = {name: number for number, name in enumerate(self.names)}
        self.series = [balances.series[name] for name in self.names]
        contents = [(row, content) for row in rows for content in row.formulas[1:]]
        self.residuals = [*((row, row.formula) for row in rows), *contents]
        self.content_residual = {row: len(rows) + number for number, (row, _) in enumerate(contents)}
        elements = [
            (residual, self.column[name])
            for residual, (_, formula) in enumerate(self.residuals)
            for name in formula.variables
            if name in self.column
        ]
        self.residual_of, self.sensor_of = np.array(elements, dtype=np.intp).T
        self.by_residual = np.eye(len(self.residuals))[self.residual_of]
        self.by_sensor = np.eye(len(self.names))[self.sensor_of]
        self.same_sensor = self.sensor_of[:, None] == self.sensor_of
        bottles = np.array([series.bottle for series in self.series])[self.sensor_of]
        self.same_bottle = (bottles[:, None] == bottles) & (bottles != "") & ~self.same_sensor
        self.scatter = np.array([series.scatter for series in self.series])
        self.active = np.column_stack([row.active for row, _ in self.residuals])
        self.storing = np.array([row.tanks is not None for row, _ in self.residuals])
        self.batchwise = np.array([bool(row.tanks and row.tanks.batchwise) for row, _ in self.residuals])
        intermittent = np.array([series.batchwise for series in self.series])[self.sensor_of]
        self.stop_and_go = intermittent | self.batchwise[self.residual_of]
        self.length = len(self.active)

    def with_values(self, values: Mapping[str, Array]) -> "Patch":
        """With other readings of some series."""
        if not values:
            return self
        changed = {name: self.balances.series[name].with_values(new) for name, new in values.items()}
        return Patch(replace(self.balances, series={**self.balances.series, **changed}), self.rows, self.own)

    def without_one_sided(self, raw: Linearisation) -> "Patch":
        """Without the time steps on which all of one side of a balance rests: no gain could show there."""
        sides = [(sign * raw.slopes > 0) @ self.by_residual > 0 for sign in (1, -1)]
        resting = (sides[0] != sides[1]) & ~self.storing
        if not resting.any():
            return self
        rows = [replace(row, active=row.active & ~resting[:, number]) for number, row in enumerate(self.rows)]
        return Patch(self.balances, rows, self.own)

    def residuals_with(self, column: int) -> Indices:
        return np.asarray(self.residual_of[self.sensor_of == column])

    def balances_with(self, column: int) -> list[int]:
        return [residual for residual in self.residuals_with(column).tolist() if residual < len(self.rows)]

    def residuals_of(self, members: Iterable[str]) -> set[int]:
        """Those in which these sensors or imbalances show."""
        residuals: set[int] = set()
        for name in members:
            if name in self.column:
                residuals.update(self.residuals_with(self.column[name]).tolist())
            elif name not in self.balances.series and name in self.imbalances.column:
                responses = self.imbalances.responses[:, self.imbalances.column[name]]
                residuals.update(np.flatnonzero(responses).tolist())
        return residuals

    @cached_property
    def imbalances(self) -> Imbalances:
        responses: dict[str, Array] = {}
        sizes, throughputs = np.ones(len(self.residuals)), dict[str, float]()
        for point in dict.fromkeys(row.operating_point for row in self.rows):
            numbers = [number for number, row in enumerate(self.rows) if row.operating_point is point]
            formulas = [self.rows[number].equation.formula for number in numbers]
            sizes[numbers] = [self._prior_size(formula, point.state) for formula in formulas]
            for name, response in point.responses(formulas).items():
                if (seen := np.abs(response) > _NO_RESPONSE * sizes[numbers]).any():
                    responses.setdefault(name, np.zeros(len(sizes)))[numbers] = response * seen
                    throughputs.setdefault(name, point.throughputs[name])
        matrix = np.array(list(responses.values())).reshape(-1, len(sizes)).T / sizes[:, None]
        return Imbalances({name: number for number, name in enumerate(responses)}, matrix, sizes, throughputs)

    def _prior_size(self, formula: Formula, state: Mapping[str, np.float64]) -> float:
        with np.errstate(all="ignore"):
            slopes = formula.gradient(state)[1]
        series = self.balances.series
        parts = [
            slope * state[name] * series[name].scatter for name, slope in slopes.items() if name in series
        ]
        size = float(np.linalg.norm(parts))
        return size if size > 0 else np.inf

    def imputed(self, readings: Array, windows: Windows, columns: Iterable[int] | None = None) -> Array:
        """A missing reading becomes the mean of its window or, of a flow in batches, a usual batch."""
        missing = np.isnan(readings)
        if not missing.any():
            return readings
        means = windows.means(readings)
        for place, column in enumerate(range(len(self.names)) if columns is None else columns):
            if self.series[column].batchwise:
                means[:, place] = self.series[column].usual
        return np.where(missing, means[windows.of_step], readings)

    def values(self, readings: Array) -> dict[str, Array]:
        return {**self.balances.exact, **dict(zip(self.names, readings.T, strict=True))}

    def linearised(self, readings: Array) -> Linearisation:
        """A content enters by its logarithm, so that its scatter does not depend on its sensor's gain."""
        return self._evaluated(readings, dict(enumerate(formula for _, formula in self.residuals)), None)

    def relinearised(self, readings: Array, earlier: Linearisation, columns: Iterable[int]) -> Linearisation:
        """For readings that differ from those of `earlier` only in these columns."""
        changed = {residual for column in columns for residual in self.residuals_with(column).tolist()}
        return self._evaluated(readings, {number: self.residuals[number][1] for number in changed}, earlier)

    def turnovers(self, readings: Array) -> Linearisation:
        """Those of the balances without batches."""
        steady = {number: row.turnover for number, row in enumerate(self.rows) if not self.batchwise[number]}
        return self._evaluated(readings, steady, None)

    def _evaluated(
        self, readings: Array, formulas: Mapping[int, Formula], earlier: Linearisation | None
    ) -> Linearisation:
        values = self.values(np.asfortranarray(readings))
        # A row for each residual or element keeps its time steps together in memory.
        errors = earlier.errors.T.copy() if earlier else np.zeros(self.active.shape[::-1])
        slopes = earlier.slopes.T.copy() if earlier else np.zeros((len(self.residual_of), self.length))
        with np.errstate(all="ignore"):
            for residual, formula in formulas.items():
                elements = np.flatnonzero(self.residual_of == residual)
                names = [self.names[column] for column in self.sensor_of[elements]]
                error, gradient = formula.gradient(values)
                scaled = np.array([gradient.get(name, 0) * values[name] for name in names])
                if residual >= len(self.rows):
                    error, scaled = np.log(error), scaled / error
                usable = np.isfinite(error + scaled.sum(axis=0)) & self.active[:, residual]
                errors[residual], slopes[elements] = np.where(usable, error, 0), np.where(usable, scaled, 0)
        return Linearisation(errors.T, slopes.T)

    def variances(self, slopes: Array, of_readings: Array) -> Array:
        """Of each residual, for these relative variances of the series."""
        if of_readings.ndim == 1:
            return np.asarray(slopes**2 @ (of_readings[self.sensor_of, None] * self.by_residual))
        return np.asarray((slopes**2 * of_readings[:, self.sensor_of]) @ self.by_residual)

    def covariances(
        self, slopes: Array, of_readings: Array, correlation: float, windows: Windows | None = None
    ) -> Array:
        """Of the residuals on each time step, or of their sums over each of the `windows`.

        The readings have these relative variances, and those of one bottle this `correlation`.
        """
        pairs = self.same_sensor + correlation * self.same_bottle
        first, second = np.nonzero(np.triu(pairs))
        scaled = np.ascontiguousarray((slopes * np.sqrt(of_readings)[:, self.sensor_of]).T)
        products = scaled[first] * scaled[second]
        products = products if windows is None else np.add.reduceat(products, windows.edges[:-1], axis=1)
        products *= (pairs[first, second] / (1 + (first == second)))[:, None]
        size, count = len(self.residuals), products.shape[1]
        cells = self.residual_of[first] * size + self.residual_of[second]
        places = (cells[:, None] + np.arange(count) * size**2).ravel()
        halves = np.bincount(places, products.ravel(), count * size**2).reshape(count, size, size)
        return np.asarray(halves + halves.swapaxes(1, 2), dtype=float)
