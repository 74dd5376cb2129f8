"""The missing values of one series by universal kriging, with the variance of any weighted sum of them.

    y = X β + z + e

The columns of X are a constant and the covariates. z persists, with a correlation of exp(-lag / memory), and
e is independent from step to step. The memory and z's share of the variance are chosen by restricted maximum
likelihood. As z is a Markov process its precision is tridiagonal, so that the work is linear in the length.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from plantgraph.numerics.arrays import Array

_MEMORY_DAYS = (2.0, 7.0, 25.0, 100.0)
_PERSISTENT_SHARES = (0.15, 0.5, 0.8, 0.95)
# Few readings tell their own spread poorly. They are joined by one imagined deviation of this relative size.
_PRIOR_SPREAD = 0.2
# Before the data, a covariate is thought to move the series by about this share of its size for each unit.
_PRIOR_SLOPE = 0.7


@dataclass(frozen=True, eq=False)
class Kriging:
    """`smooth` is the estimate of X β + z at every step, and `variance` that of z + e."""

    smooth: Array
    variance: float
    _deviance: float
    _share: float
    _design: Array
    _factors: tuple[Array, Array]
    _coupling: Array
    _covariance: Array

    def smooth_variance(self, weights: Array) -> float:
        """Of the error of `weights @ smooth`."""
        rest = weights @ (self._design - self._coupling)
        own = weights @ dpttrs(*self._factors, weights)[0]
        return self.variance * max(float(own + rest @ self._covariance @ rest), 0.0)

    def prediction_variance(self, weights: Array) -> float:
        """The same against what would have been read. Only steps without a reading may have a weight."""
        return self.smooth_variance(weights) + self.variance * (1 - self._share) * float(weights @ weights)


def kriged(values: Array, covariates: list[Array], step: float) -> Kriging:
    """`values` has NaN in its gaps, at least one number and at least two steps of `step` days."""
    seen = ~np.isnan(values)
    size = float(np.abs(values[seen]).mean()) or 1e-12
    centred = np.where(seen, values / size, 0.0)
    design = np.column_stack([np.ones(len(values)), *covariates])
    spread = (float(np.var(centred[seen])) * seen.sum() + _PRIOR_SPREAD**2) / seen.sum()
    prior = np.diag([0.0, *[spread / _PRIOR_SLOPE**2] * len(covariates)])
    fits = (
        _fitted(centred, seen, design, prior, math.exp(-step / memory), share, size)
        for memory in _MEMORY_DAYS
        for share in _PERSISTENT_SHARES
    )
    return min(fits, key=lambda fit: round(fit._deviance, 9))


def _fitted(
    values: Array, seen: Array, design: Array, prior: Array, lag_one: float, share: float, size: float
) -> Kriging:
    """Henderson's mixed-model equations, with z eliminated. All variances are in units of that of z + e."""
    length, count = len(values), int(seen.sum())
    innovation, weights = share * (1 - lag_one**2), seen / (1 - share)
    diagonal = np.full(length, (1 + lag_one**2) / innovation)
    diagonal[[0, -1]] = 1 / innovation
    factors = dpttrf(diagonal + weights, np.full(length - 1, -lag_one / innovation))[:2]
    columns = np.column_stack([design, values])
    weighted = columns * weights[:, None]
    smoothed = dpttrs(*factors, weighted)[0]
    products = weighted.T @ (columns - smoothed)
    information = products[:-1, :-1] + prior
    covariance = np.linalg.inv(information)
    slopes = covariance @ products[:-1, -1]
    squares = max(float(products[-1, -1] - products[-1, :-1] @ slopes), 0.0) + _PRIOR_SPREAD**2
    determinants = (
        np.log(factors[0]).sum()
        + math.log(share)
        + (length - 1) * math.log(innovation)
        + count * math.log(1 - share)
        + np.linalg.slogdet(information)[1]
    )
    smooth = smoothed[:, -1] + (design - smoothed[:, :-1]) @ slopes
    deviance = float((count - 1) * math.log(squares) + determinants)
    return Kriging(
        smooth * size,
        squares / count * size**2,
        deviance,
        share,
        design,
        factors,
        smoothed[:, :-1],
        covariance,
    )
