"""The missing values of one series by universal kriging, with the variance of any weighted sum of them.

    y = s (X β + z + e)

s is a known scale, such as the dilution by rain. The columns of X are a constant and the covariates. z
persists, with a correlation of exp(-lag / range). e, the nugget, is independent from step to step. The range
and z's share of the variance are chosen by restricted maximum likelihood. As z is a Markov process its
precision matrix is tridiagonal, so that the work is linear in the length.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from plantgraph.numerics.arrays import Array, Mask

_RANGE_DAYS = (2.0, 7.0, 25.0, 100.0)
_PERSISTENT_SHARES = (0.15, 0.5, 0.8, 0.95)
# Few readings tell their own spread poorly. They are joined by one imagined deviation of this relative size.
_PRIOR_SPREAD = 0.2
# Before the data, a covariate is thought to move the series by about this share of its size for each unit.
_PRIOR_SLOPE = 0.7


@dataclass(frozen=True, eq=False)
class Kriging:
    """One fit. `smooth` estimates s (X β + z) at every step, and `std` is that of s (z + e).

    deviance: -2 log restricted likelihood, up to a constant.
    The private matrices are in units of the variance of z + e.
    """

    smooth: Array
    std: Array
    deviance: float
    persistent_share: float
    # The diagonal and the off-diagonal of the precision of z given the readings, and its L D L' factors.
    _precision: tuple[Array, Array]
    _factors: tuple[Array, Array]
    # X less its own kriged course: how an error of β moves the estimate.
    _trend_effects: Array
    _trend_covariance: Array

    @property
    def nugget_variances(self) -> Array:
        """Of s e on each step."""
        return (1 - self.persistent_share) * self.std**2

    @cached_property
    def smooth_variances(self) -> Array:
        """Of the error of `smooth` on each step.

        The diagonal of a tridiagonal inverse follows from the pivots of its elimination from both ends.
        """
        diagonal, off_diagonal = self._precision
        backward = dpttrf(diagonal[::-1], off_diagonal)[0][::-1]
        of_trend = np.sum(self._trend_effects @ self._trend_covariance * self._trend_effects, axis=1)
        return np.asarray((1 / (self._factors[0] + backward - diagonal) + of_trend) * self.std**2)

    def smooth_variance(self, weights: Array) -> float:
        """Of the error of `weights @ smooth`."""
        scaled = weights * self.std
        trend = scaled @ self._trend_effects
        persistent = scaled @ dpttrs(*self._factors, scaled)[0]
        return max(float(persistent + trend @ self._trend_covariance @ trend), 0.0)

    def prediction_variance(self, weights: Array) -> float:
        """The same against what would have been read. Only steps without a reading may have a weight."""
        return self.smooth_variance(weights) + float(weights**2 @ self.nugget_variances)

    def smooth_draws(self, random: np.random.Generator, count: int) -> Array:
        """Courses of s (X β + z) that fit the readings, one in each row: a conditional simulation."""
        pivots, multipliers = self._factors
        # With the precision P = L D L', the vector P⁻¹ L √D u has the covariance P⁻¹ if u is white.
        shocks = np.sqrt(pivots)[:, None] * random.standard_normal((len(pivots), count))
        shocks[1:] += multipliers[:, None] * shocks[:-1]
        slopes = random.multivariate_normal(
            np.zeros(len(self._trend_covariance)), self._trend_covariance, count, check_valid="ignore"
        )
        errors = dpttrs(*self._factors, shocks)[0].T + slopes @ self._trend_effects.T
        return np.asarray(self.smooth + self.std * errors)


def krigings(
    values: Array, covariates: list[Array], step: float, scale: Array | float = 1.0
) -> list[Kriging]:
    """The fits for all ranges and shares, the likeliest first.

    `values` has NaN in its gaps, at least one number and at least two steps of `step` days.
    """
    read, unscaled = ~np.isnan(values), values / scale
    size = float(np.abs(unscaled[read]).mean()) or 1e-12
    relative = np.where(read, unscaled / size, 0.0)
    design = np.column_stack([np.ones(len(values)), *covariates])
    variance = (float(np.var(relative[read])) * read.sum() + _PRIOR_SPREAD**2) / read.sum()
    prior = np.diag([0.0, *[variance / _PRIOR_SLOPE**2] * len(covariates)])
    sizes = np.full(len(values), size) * scale
    fits = (
        _fitted(relative, read, design, prior, math.exp(-step / days), share, sizes)
        for days in _RANGE_DAYS
        for share in _PERSISTENT_SHARES
    )
    return sorted(fits, key=lambda fit: round(fit.deviance, 9))


def _fitted(
    values: Array, read: Mask, design: Array, prior: Array, lag_one: float, share: float, sizes: Array
) -> Kriging:
    """Henderson's mixed-model equations, with z eliminated. All variances are in units of that of z + e."""
    length, count = len(values), int(read.sum())
    innovation, weights = share * (1 - lag_one**2), read / (1 - share)
    diagonal = np.full(length, (1 + lag_one**2) / innovation)
    diagonal[[0, -1]] = 1 / innovation
    precision = diagonal + weights, np.full(length - 1, -lag_one / innovation)
    factors = dpttrf(*precision)[:2]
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
    trend_effects = design - smoothed[:, :-1]
    return Kriging(
        (smoothed[:, -1] + trend_effects @ slopes) * sizes,
        math.sqrt(squares / count) * sizes,
        float((count - 1) * math.log(squares) + determinants),
        share,
        precision,
        factors,
        trend_effects,
        covariance,
    )
