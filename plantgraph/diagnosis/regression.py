"""Generalised least squares on a model: any column can be whitened and compared with its errors.

The sums of the windows go through the Kalman filter. The differences between a window's time steps are
independent of those sums, and are whitened step by step. So a jump counts in full on whichever day it falls.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from plantgraph.diagnosis.constants import LONGEST_BOX
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.noise import BalanceNoise
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.diagnosis.state_space import Wander, state_space
from plantgraph.diagnosis.terms import ErrorTerm
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.numerics.kalman import Filter, Smoothed, StateSpace


class Regression:
    """A model under one account of the wander, with the sizes of the `free` terms left open."""

    def __init__(self, model: Model, noise: BalanceNoise, free: Sequence[ErrorTerm], wander: Wander) -> None:
        self.model, self.noise, self.wander = model, noise, wander
        self.free = tuple(term for term in free if not term.cause.is_fixed)

    @cached_property
    def filter(self) -> Filter:
        space = state_space(self.model, self.noise, self.free, [self.wander])
        own, count = len(self.model.patch.own), len(self.model.patch.names)
        states = np.eye(space.design.shape[-1])
        sums = np.hstack(
            [states[:, :own] + states[:, count : count + own], states[:, len(states) - len(self.free) :]]
        )
        return Filter(
            StateSpace(space.design, space.noise[:, 0], space.persistence[:, 0], space.shocks[:, 0]), sums
        )

    @cached_property
    def smoothed(self) -> Smoothed:
        """Its sums are each own sensor's gain and wander, and then what is left of each free term."""
        return self.filter.smooth(self.model.observations, len(self.model.patch.own), LONGEST_BOX)

    def for_shapes(self, shapes: Iterable[Shape], dispersion: float = 1.0) -> "Whitener":
        """With the differences within those windows in which any of the shapes changes."""
        windows = self.model.windows
        changing = np.zeros(len(windows), dtype=bool)
        for profile in (shape.profile(self.model.patch.length) for shape in shapes if shape.is_sharp):
            changing |= np.maximum.reduceat(profile, windows.edges[:-1]) > np.minimum.reduceat(
                profile, windows.edges[:-1]
            )
        return Whitener(self, changing, dispersion)


class Whitener:
    """A column has a row for each window's sum, and then one for each of the time `steps` of some windows.

    Rough balances have heavier tails than the model, so causes are compared as if the noise's variance were
    `dispersion` times as large.
    """

    def __init__(self, regression: Regression, chosen: Mask, dispersion: float = 1.0) -> None:
        self.regression, self.dispersion, model = regression, dispersion, regression.model
        self.steps = np.flatnonzero((chosen & (model.windows.lengths > 1))[model.windows.of_step])
        _, self._firsts, self._places = np.unique(
            model.windows.of_step[self.steps], return_index=True, return_inverse=True
        )
        self._weights = model.weights[self.steps] * ~model.summed[self.steps]

    @cached_property
    def _roots(self) -> Array:
        """The inverse Cholesky factor of the residuals' covariance on each of the steps.

        Within w days, a wander of the variance v over τ days differs between the two halves of a window as
        white noise of the variance v w² / 6 τ would.
        """
        model, noise, steps = self.regression.model, self.regression.noise, self.steps
        patch, used = model.patch, self._weights > 0
        wander, days = self.regression.wander.of_series(model, noise)
        variances = noise.variances[steps] + wander * model.windows.days**2 / (6 * days * model.windows.step)
        slopes = model.slopes[steps] * used[:, patch.residual_of]
        lacking = np.maximum(noise.daily[steps] - patch.variances(slopes, noise.variances[steps]), 0)
        unshared = lacking + noise.daily[steps] * (1 / model.scatter.weights[steps] - 0.95) + ~used
        covariances = patch.covariances(slopes, variances, noise.correlation)
        np.einsum("...ii->...i", covariances)[:] += unshared
        return np.asarray(np.linalg.inv(np.linalg.cholesky(covariances)))

    def column(self, daily: Array, residuals: Indices | slice = slice(None)) -> Array:
        """From a value for each time step and each of these residuals."""
        model = self.regression.model
        return np.concatenate([model.windows.sums(model.weights[:, residuals] * daily), daily[self.steps]])

    def sensor_columns(self, daily: Array) -> Array:
        """From a value for each time step and Jacobian element: a column per series, along the last axis."""
        patch = self.regression.model.patch
        rows = self.column(daily, patch.residual_of)
        columns = np.zeros((len(rows), len(patch.residuals), len(patch.names)))
        columns[:, patch.residual_of, patch.sensor_of] = rows
        return columns

    def contrasts(self, daily: Array) -> Array:
        """Whitened, from values by step, residual and column on the `steps` alone."""
        if not len(self.steps):
            return daily
        weights = self._weights[..., None]
        totals = np.maximum(np.add.reduceat(weights, self._firsts), 1e-300)
        means = np.add.reduceat(weights * daily, self._firsts) / totals
        return np.asarray(self._roots @ ((daily - means[self._places]) * (weights > 0)))

    def whiten(self, columns: Array) -> Array:
        """The products of the results are Y' V⁻¹ Y. Columns are along the last axis, before and after."""
        count = len(self.regression.model.windows)
        contrasts = self.contrasts(columns[count:]).reshape(-1, columns.shape[-1])
        return np.concatenate([self.regression.filter.whiten(columns[:count]), contrasts])
