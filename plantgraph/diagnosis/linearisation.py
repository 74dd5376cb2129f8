"""Balances as arrays: their errors on each step, and how these move with the logarithm of each reading."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plantgraph.diagnosis.rows import Balances, Row
from plantgraph.diagnosis.shapes import Gain
from plantgraph.diagnosis.windows import Windows
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.structure.formula import Formula


class Terms(NamedTuple):
    """`errors` has a column per line, and `slopes` one per entry: y ∂f/∂y. Both are 0 where f is NaN."""

    errors: Array
    slopes: Array


class Patch:
    """Some rows, and the `own` sensors that are searched for faults here. These come first in `names`.

    A line is a row, or the content of a row's tanks. An entry is a series in a line.
    """

    def __init__(self, balances: Balances, rows: Sequence[Row], own: Sequence[str]) -> None:
        self.balances, self.rows, self.own = balances, tuple(rows), tuple(own)
        used = (name for row in rows for name in row.names if name in balances.series)
        self.names = tuple(dict.fromkeys((*own, *used)))
        self.column = {name: number for number, name in enumerate(self.names)}
        self.series = [balances.series[name] for name in self.names]
        contents = [(row, content) for row in rows for content in row.formulas[1:]]
        self.lines = [*((row, row.formula) for row in rows), *contents]
        self.content_line = {row: len(rows) + number for number, (row, _) in enumerate(contents)}
        entries = [
            (line, self.column[name])
            for line, (_, formula) in enumerate(self.lines)
            for name in formula.variables
            if name in self.column
        ]
        self.line_of, self.sensor_of = np.array(entries, dtype=np.intp).T
        self.by_line = np.eye(len(self.lines))[self.line_of]
        self.by_sensor = np.eye(len(self.names))[self.sensor_of]
        self.first, self.second = np.nonzero(self.sensor_of[:, None] == self.sensor_of)
        self.scatter = np.array([one.scatter for one in self.series])
        self.active = np.column_stack([row.active for row, _ in self.lines])
        self.storing = np.array([row.store is not None for row, _ in self.lines])
        self.batchwise = np.array([bool(row.store and row.store.batchwise) for row, _ in self.lines])
        self.length = len(self.active)

    def without(self, blanked: Mapping[str, Mask]) -> "Patch":
        """With these readings missing."""
        series = {name: self.balances.series[name] for name in self.names}
        for name, steps in blanked.items():
            series[name] = replace(series[name], values=np.where(steps, np.nan, series[name].values))
        return Patch(replace(self.balances, series=series), self.rows, self.own)

    def lines_with(self, column: int) -> Indices:
        return np.asarray(self.line_of[self.sensor_of == column])

    def lines_of(self, *faults: Gain) -> set[int]:
        """Those in which the faults show."""
        return {line for one in faults for line in self.lines_with(self.column[one.sensor]).tolist()}

    def readings(self, faults: Sequence[Gain]) -> Array:
        """A column per series, with the faults taken out."""
        return np.column_stack([self.reading(name, faults) for name in self.names])

    def reading(self, name: str, faults: Sequence[Gain]) -> Array:
        return self.series[self.column[name]].without(fault for fault in faults if fault.sensor == name)

    def filled(self, readings: Array, windows: Windows, columns: Iterable[int] | None = None) -> Array:
        """A missing reading is the mean of its window or, of a flow in batches, a usual batch."""
        stand_ins = windows.means(readings)[windows.of_step]
        for place, column in enumerate(range(len(self.names)) if columns is None else columns):
            if self.series[column].batchwise:
                stand_ins[:, place] = self.series[column].usual
        return np.where(np.isnan(readings), stand_ins, readings)

    def values(self, filled: Array) -> dict[str, Array]:
        return {**self.balances.exact, **dict(zip(self.names, filled.T, strict=True))}

    def terms(self, filled: Array, changed: tuple[Terms, int] | None = None) -> Terms:
        """`changed` are earlier terms, and the only column in which these readings differ from theirs.

        A content enters by its logarithm, so that its scatter does not depend on its sensor's gain.
        """
        lines = self.lines_with(changed[1]).tolist() if changed else range(len(self.lines))
        return self._evaluated(filled, {line: self.lines[line][1] for line in lines}, changed and changed[0])

    def turnovers(self, filled: Array) -> Terms:
        """Those of the rows without batches."""
        even = {n: row.turnover for n, row in enumerate(self.rows) if not self.batchwise[n]}
        return self._evaluated(filled, even, None)

    def _evaluated(self, filled: Array, formulas: Mapping[int, Formula], others: Terms | None) -> Terms:
        values = self.values(filled)
        errors = others.errors.copy() if others else np.zeros(self.active.shape)
        slopes = others.slopes.copy() if others else np.zeros((self.length, len(self.line_of)))
        for line, formula in formulas.items():
            entries = np.flatnonzero(self.line_of == line)
            names = [self.names[column] for column in self.sensor_of[entries]]
            with np.errstate(all="ignore"):
                error, gradient = formula.gradient(values)
                own = np.array([gradient.get(name, 0) * values[name] for name in names])
                if line >= len(self.rows):
                    error, own = np.log(error), own / error
                good = np.isfinite(error + own.sum(axis=0)) & self.active[:, line]
            errors[:, line], slopes[:, entries] = np.where(good, error, 0), np.where(good, own, 0).T
        return Terms(errors, slopes)

    def variances(self, slopes: Array, of_readings: Array) -> Array:
        """Of each line, for these relative variances of the series."""
        return np.asarray((slopes**2 * of_readings[..., self.sensor_of]) @ self.by_line)

    def products(self, slopes: Array, of_readings: Array) -> Array:
        """For every two entries of one series, what it adds to the covariance of their lines."""
        return np.asarray(slopes[:, self.first] * (slopes * of_readings[:, self.sensor_of])[:, self.second])

    def covariances(self, products: Array, unshared: Array) -> Array:
        """A matrix for each row of `products`, with `unshared` added to its diagonal."""
        size = len(self.lines)
        cells = self.line_of[self.first] * size + self.line_of[self.second]
        places = (np.arange(len(products))[:, None] * size**2 + cells).ravel()
        sums = np.bincount(places, products.ravel(), len(products) * size**2)
        found = np.asarray(sums, dtype=float).reshape(-1, size**2)
        found[:, :: size + 1] += unshared
        return found.reshape(-1, size, size)
