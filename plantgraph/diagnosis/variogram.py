"""The autocorrelation of the balances' errors, from the variograms of their windows' means.

At a lag of one window the variogram gives the factor from a day's variance to that in the long run. Its rise
to a month gives the wander. A year of one balance says little of either, so estimates that differ by no more
than chance are pooled.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.diagnosis.constants import LEAST_SAMPLES, SHARP_JUMP, WANDER_DAYS
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.robust import quantile, spread, winsorised_squares

_MONTH = (3, 4, 5)
# Between these factors on the variance, autocorrelation becomes clear. Without it, a rise may well be faults.
_CLEAR = (1.25, 1.9)
# Autocorrelation that shows at one window goes on: the variogram rises by at least this power of the factor.
_LEAST_RISE = 0.12


@dataclass(frozen=True)
class Variogram:
    """Logarithms of its value at one window over what a day's scatter gives, and of its rise to a month.

    It rests on so many `windows` and `samples`. A window's mean has the variance `white` from the scatter. Of
    the variance of a wander, the two lags show the shares `reached`.
    """

    near: float = 0.0
    rise: float = 0.0
    windows: int = 0
    samples: int = 0
    white: float = 0.0
    reached: tuple[float, float] = (0.0, 1.0)

    @property
    def log_error(self) -> float:
        """The standard deviation of either logarithm."""
        return float(np.sqrt(3 / max(self.windows, 1)))


def variogram(means: Array, variances: Array, days: Array, samples: int) -> Variogram:
    """Of windows' `means`, which the scatter alone would give these `variances`."""
    if len(means) <= LEAST_SAMPLES:
        return Variogram(windows=len(means), samples=samples)

    def changes(levels: Array, lags: Sequence[int]) -> tuple[Array, float]:
        differences, noises, apart = (
            np.concatenate([values[lag:] + sign * values[:-lag] for lag in lags])
            for values, sign in ((levels, -1), (variances, 1), (days, -1))
        )
        return differences / np.sqrt(noises), float(np.median(apart)) / WANDER_DAYS

    first, apart = changes(means, [1])
    usual = max(quantile(np.abs(first), 0.5) / 0.6745, 1.0)
    jumps = np.abs(first) > SHARP_JUMP * usual
    near = max(float(winsorised_squares(np.where(jumps, usual, first)).mean()), 1e-6)
    rise, far = 0.0, np.inf
    if lags := [lag for lag in _MONTH if 4 * lag <= len(means)]:
        later, far = changes(np.append(0, np.cumsum(np.diff(means) * ~jumps)), lags)
        rise = np.log(max(spread(later) ** 2, 1e-6) / near)
    # The mean of a window lacks a third of what a wander moves in it.
    reached = 2 / 3 * -np.expm1(-apart), -np.expm1(apart / 3 - far)
    return Variogram(np.log(near), rise, len(means), samples, float(np.median(variances)), reached)


def long_run_variances(variograms: Sequence[Variogram]) -> tuple[Array, Array]:
    """For each, the factor on a day's variance and the variance of the wander.

    Few samples leave the factor in doubt, which adds to it about what Student's t has over the normal
    distribution at an alarm.
    """
    errors = np.array([item.log_error for item in variograms])
    near = _shrunk(np.array([item.near for item in variograms]), errors, 1.0).clip(0)
    rises, clear = np.array([item.rise for item in variograms]), np.interp(near, np.log(_CLEAR), [0, 1])
    rise = _LEAST_RISE * near
    rise[clear > 0] += clear[clear > 0] * _shrunk((rises - rise)[clear > 0], errors[clear > 0], 0.0).clip(0)
    at_near, at_month = np.array([item.reached for item in variograms]).reshape(-1, 2).T
    slow = np.exp(near) * np.expm1(rise) / (at_month - at_near)
    counts = np.maximum([(item.windows, item.samples) for item in variograms], LEAST_SAMPLES)
    windows, samples = counts.reshape(-1, 2).T
    doubt = 1 + 15 * (clear / windows + (1 - clear) / np.maximum(samples, windows))
    factors = np.maximum(np.exp(near) - slow * at_near, np.maximum(np.exp(near) / 3, 1))
    return factors * doubt, slow * doubt * [item.white for item in variograms]


def _shrunk(logs: Array, errors: Array, caution: float) -> Array:
    """Towards their mean, as James and Stein (1961) do, and that towards 0 by `caution` standard errors."""
    if not len(logs):
        return logs
    weights = errors**-2
    mean = float(logs @ weights / weights.sum())
    mean *= max(1 - 2 * caution**2 / weights.sum() / max(mean**2, 1e-12), 0)
    return np.asarray(mean + (logs - mean) * (1 - errors**2 / np.maximum((logs - mean) ** 2, 1e-12)).clip(0))
