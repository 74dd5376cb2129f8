"""The residuals of a patch, whitened so that a bias on any sensor is a direction in a plain vector space.

Each step is linearised at its reconciled readings, whose noise is independent of the residuals. A missing
reading gets a stand-in with no weight, so the balances that lack it still count as far as it cancels.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from plantgraph.monitoring.diagnosis.patches import Patch
from plantgraph.monitoring.diagnosis.tank_filter import TankFilter
from plantgraph.monitoring.series import running_mean
from plantgraph.structure.formula import Formula
from plantgraph.structure.numeric import Array

_NO_WEIGHT = 100.0
_RIDGE = 1e-4
# A step whose readings would have to move by more than this many standard deviations has a gross error.
_PLAUSIBLE = 4.0


@dataclass(frozen=True, eq=False)
class Noise:
    """Per sensor: the standard deviation of a reading, as a fraction of its size but at least of `floor`."""

    relative: Array
    floor: Array

    def sizes(self, readings: Array) -> Array:
        return np.asarray(np.maximum(np.abs(readings), self.floor))


class Evidence:
    """`readings` are steps by the patch's names. `added` is further noise, as of regressed values."""

    def __init__(self, patch: Patch, readings: Array, noise: Noise, added: Array, step: float) -> None:
        self.patch, self.noise, self._added, self._step = patch, noise, added, step
        self.missing = np.isnan(readings)
        self.filled, self._gaps = _interpolated(readings, noise.floor)
        static = [row.error for row in patch.rows if not row.held]
        residuals, slopes = self._linearised(static, self.filled)
        std = self._std(self.filled)
        multipliers = np.linalg.solve(self._covariance(slopes, std), residuals[:, :, None])
        self.level = self._reconciled(std, (multipliers.transpose(0, 2, 1) @ slopes)[:, 0])
        self.filled = np.where(self.missing, self.level, self.filled)
        residuals, self.slopes = self._linearised(static, self.level)
        self.std = self._std(self.level)
        whitener = np.linalg.inv(np.linalg.cholesky(self._covariance(self.slopes, self.std)))
        self.whitened = (whitener @ residuals[:, :, None])[:, :, 0]
        self.directions = whitener @ self.slopes

    @cached_property
    def tanks(self) -> list[TankFilter]:
        return [self._tank(row.error, row.held, self._step) for row in self.patch.rows if row.held]

    def shifted(self, steps: NDArray[np.intp], change: Array | float) -> "Evidence":
        """Of other readings on some steps: the reconciled ones, plus `change` standard deviations."""
        readings = np.where(self.missing[steps], np.nan, self.level[steps] + change * self.std[steps])
        return Evidence(self.patch, readings, self.noise, self._added[steps], self._step)

    @cached_property
    def score(self) -> Array:
        """Of the static balances, per step and sensor, for a bias of one unit of the sensor."""
        return np.asarray((self.whitened[:, None, :] @ self.directions)[:, 0])

    @cached_property
    def information(self) -> Array:
        """The variance of the score."""
        return np.asarray(np.einsum("tmn,tmn->tn", self.directions, self.directions))

    @cached_property
    def informative(self) -> NDArray[np.bool_]:
        """Where a sensor has a reading that the static balances check, and not just through stand-ins."""
        squares = self.slopes**2
        variances = squares @ ((self.noise.relative * self.noise.sizes(self.level)) ** 2)[:, :, None]
        unhindered = np.max(squares / np.maximum(variances, 1e-300), axis=1, initial=0)
        return np.asarray(~self.missing & (self.information > 1e-3 * unhindered) & (unhindered > 0))

    @cached_property
    def standardised(self) -> Array:
        """The score in standard deviations, and NaN where it says nothing."""
        blank = np.full(self.score.shape, np.nan)
        return np.asarray(np.divide(self.score, np.sqrt(self.information), out=blank, where=self.informative))

    def vectors(self, columns: list[int], biases: Array, weights: Array) -> tuple[Array, Array]:
        """The residuals as one vector, and one column of the same kind for each series of `biases`.

        `weights` has a factor for the static balances, and then one for each tank.
        """
        static = (self.directions[:, :, columns] * biases[:, None, :]).reshape(-1, len(columns))
        residuals = [self.whitened.ravel(), *(tank.innovations for tank in self.tanks)]
        signatures = [static, *(tank.signatures(columns, biases) for tank in self.tanks)]
        return (
            np.concatenate([weight * part for weight, part in zip(weights, residuals, strict=True)]),
            np.concatenate([weight * part for weight, part in zip(weights, signatures, strict=True)]),
        )

    def _linearised(self, formulas: list[Formula], point: Array) -> tuple[Array, Array]:
        """The formulas at the readings by their tangents at `point`; all zero where one divides by zero."""
        values = dict(zip(self.patch.names, np.ascontiguousarray(point.T), strict=True))
        results = np.zeros((len(point), len(formulas)))
        slopes = np.zeros((*results.shape, len(values)))
        with np.errstate(all="ignore"):
            for number, formula in enumerate(formulas):
                results[:, number], gradient = formula.gradient(values)
                for name, slope in gradient.items():
                    slopes[:, number, self.patch.column[name]] = slope
            results += (slopes @ (self.filled - point)[:, :, None])[:, :, 0]
            void = ~(np.abs(results) < 1e100)
        results[void], slopes[void] = 0, 0
        return results, slopes

    def _std(self, point: Array) -> Array:
        sizes = self.noise.sizes(point)
        return np.where(self.missing, _NO_WEIGHT * sizes, np.hypot(self.noise.relative * sizes, self._added))

    def _covariance(self, slopes: Array, std: Array) -> Array:
        """With a ridge for the steps at which balances coincide, as when a flow is zero."""
        scaled = slopes * std[:, None, :]
        covariance = scaled @ scaled.transpose(0, 2, 1)
        diagonal = np.einsum("tmm->tm", covariance)
        ordinary = (
            (scaled**2 @ (~self.missing).astype(float)[:, :, None])[:, :, 0]
            if self.missing.any()
            else diagonal
        )
        diagonal += _RIDGE * ordinary + 1e-11 * diagonal + (diagonal < 1e-200)
        return np.asarray(covariance)

    def _reconciled(self, std: Array, score: Array) -> Array:
        """A gross error is not smeared over its neighbours: its step stays near the readings."""
        change = std**2 * score
        worst = np.max(np.abs(np.where(self.missing, 0, change / std)), axis=1, keepdims=True)
        change *= np.where(self.missing, 1, (_PLAUSIBLE / np.maximum(worst, _PLAUSIBLE)) ** 2)
        sizes = self.noise.sizes(self.filled)
        return np.asarray(self.filled - np.clip(change, -3 * sizes, 0.75 * sizes))

    def _tank(self, error: Formula, held: Formula, step: float) -> TankFilter:
        """Its gain and content are freed of the noise that the static residuals reveal."""
        values, slopes = self._linearised([error, held], self.level)
        void = np.count_nonzero(slopes, axis=2) == 0
        # Weights that followed the content's own noise would bias the filter.
        amounts = np.where(void[:, 1] | (values[:, 1] <= 0), np.nan, values[:, 1])
        slopes[:, 1] *= np.nan_to_num(running_mean(amounts, 15) / amounts, nan=1.0)[:, None]
        shared = (slopes * self.std[:, None, :] ** 2) @ self.directions.transpose(0, 2, 1)
        values -= (shared @ self.whitened[:, :, None])[:, :, 0]
        slopes -= shared @ self.directions
        # A stand-in is off by the sensor's usual variation, and by the same all through its gap.
        bridging = np.hypot(np.std(self.filled, axis=0), self.noise.relative * self.noise.sizes(self.level))
        std = np.where(self.missing, bridging * np.sqrt(self._gaps), self.std)
        gained, content = (
            (step * values[:, 0], step * slopes[:, 0], std),
            (values[:, 1], slopes[:, 1], self.std),
        )
        return TankFilter(_bridged(gained, void[:, 0]), _bridged(content, void[:, 1]), _RIDGE)


def _bridged(part: tuple[Array, Array, Array], void: NDArray[np.bool_]) -> tuple[Array, Array, Array]:
    """A step without slopes gets those of the others, and no weight."""
    if not void.any() or void.all():
        return part
    values, slopes, std = (one.copy() for one in part)
    values[void], slopes[void] = np.median(values[~void]), np.median(slopes[~void], axis=0)
    std[void] = 1e3 * np.median(std[~void], axis=0)
    return values, slopes, std


def _interpolated(readings: Array, fallback: Array) -> tuple[Array, Array]:
    """Stand-ins for the missing readings, and for each the length of its gap."""
    filled, gaps = readings.copy(), np.zeros(readings.shape)
    steps = np.arange(len(readings))
    for column in np.flatnonzero(np.isnan(readings).any(axis=0)):
        known = np.flatnonzero(~np.isnan(readings[:, column]))
        filled[:, column] = (
            np.interp(steps, known, readings[known, column]) if len(known) else 4 * fallback[column]
        )
        gaps[:, column] = np.diff(known, prepend=-1, append=len(steps))[np.searchsorted(known, steps)] - 1
    return filled, gaps
