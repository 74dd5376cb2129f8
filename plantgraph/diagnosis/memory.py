"""What the errors of the balances remember beyond a day, from the variograms of their windows' means.

At a lag of one window the variogram gives the factor from a day's variance to that in the long run. Its rise
to a month gives the wander. A year of one balance says little of either, so balances borrow from each other.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.diagnosis.constants import LEAST_SAMPLES, WANDER_DAYS
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.robust import spread, winsorised_squares

_MONTH = (3, 4, 5)
# Between these factors on the variance, memory becomes clear. Without it, a rise may well be faults.
_CLEAR = (1.25, 1.9)
# Memory that shows at one window goes on: an autoregression's variogram rises by at least this power of it.
_GOING_ON = 0.12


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
    def chance(self) -> float:
        """The standard deviation of either logarithm."""
        return float(np.sqrt(3 / max(self.windows, 1)))


def variogram(means: Array, variances: Array, days: Array, samples: int) -> Variogram:
    if len(means) <= LEAST_SAMPLES:
        return Variogram(windows=len(means), samples=samples)

    def changes(lags: Sequence[int]) -> tuple[Array, float]:
        steps, noises, apart = (
            np.concatenate([one[lag:] + sign * one[:-lag] for lag in lags])
            for one, sign in ((means, -1), (variances, 1), (days, -1))
        )
        return steps / np.sqrt(noises), float(np.median(apart)) / WANDER_DAYS

    first, apart = changes([1])
    near = max(float(winsorised_squares(first).mean()), 1e-6)
    lags = [lag for lag in _MONTH if 4 * lag <= len(means)]
    later, far = changes(lags) if lags else (first, np.inf)
    rise = np.log(max(spread(later) ** 2, 1e-6) / near) * bool(lags)
    # The mean of a window lacks a third of what a wander moves in it.
    reached = 2 / 3 * -np.expm1(-apart), -np.expm1(apart / 3 - far)
    return Variogram(np.log(near), rise, len(means), samples, float(np.median(variances)), reached)


def memories(found: Sequence[Variogram]) -> tuple[Array, Array]:
    """For each, the factor on a day's variance and the variance of the wander.

    Few samples leave the factor in doubt, which adds to it about what Student's t has over the normal
    distribution at an alarm.
    """
    chances = np.array([one.chance for one in found])
    near = _shrunk(np.array([one.near for one in found]), chances, 1.0).clip(0)
    rises, clear = np.array([one.rise for one in found]), np.interp(near, np.log(_CLEAR), [0, 1])
    rise = _GOING_ON * near
    rise[clear > 0] += clear[clear > 0] * _shrunk((rises - rise)[clear > 0], chances[clear > 0], 0.0).clip(0)
    at_near, at_month = np.array([one.reached for one in found]).reshape(-1, 2).T
    slow = np.exp(near) * np.expm1(rise) / (at_month - at_near)
    windows, samples = (
        np.maximum([(one.windows, one.samples) for one in found], LEAST_SAMPLES).reshape(-1, 2).T
    )
    doubt = 1 + 15 * (clear / windows + (1 - clear) / np.maximum(samples, windows))
    factors = np.maximum(np.exp(near) - slow * at_near, np.maximum(np.exp(near) / 3, 1))
    return factors * doubt, slow * doubt * [one.white for one in found]


def _shrunk(logs: Array, chances: Array, caution: float) -> Array:
    """Towards their mean, as James and Stein (1961) do, and that towards 0 by `caution` standard errors."""
    if not len(logs):
        return logs
    weights = chances**-2
    mean = float(logs @ weights / weights.sum())
    mean *= max(1 - 2 * caution**2 / weights.sum() / max(mean**2, 1e-12), 0)
    return np.asarray(mean + (logs - mean) * (1 - chances**2 / np.maximum((logs - mean) ** 2, 1e-12)).clip(0))
