"""How much noise a series has, judged from the series itself."""

import math

import numpy as np
from numpy.typing import NDArray

from plantgraph.numerics.arrays import Array

MEDIAN_TO_STD = 1.4826
_CORRELATIONS = (0.0, 0.3, 0.5, 0.7, 0.8, 0.9)
# Twice the log-likelihood that correlated noise must gain over white noise.
_CORRELATION_COST = 8.0
# A spike is so many times the 80th percentile of the changes: about seven standard deviations of white noise.
_SPIKE = 4.0
_MOST_SPIKES = 0.04


def white_noise(values: Array) -> Array:
    """The standard deviation of each column, from differences of an order that removes a smooth course."""
    order = min(6, len(values) // 3)
    rough = np.abs(np.diff(values, order, axis=0)) / math.sqrt(math.comb(2 * order, order))
    # The mean square is the steadier measure; the median keeps a few jumps from counting as noise.
    return np.asarray(
        np.minimum(np.sqrt(np.mean(rough**2, axis=0)), 1.4 * MEDIAN_TO_STD * np.median(rough, axis=0))
    )


def spikes(values: Array) -> NDArray[np.bool_]:
    """Time by state: single readings that stand far above both neighbours, or far below."""
    is_spike = np.zeros(values.shape, dtype=bool)
    for state, column in enumerate(values.T):
        rows = np.flatnonzero(np.isfinite(column))
        changes = np.diff(column[rows])
        rise, fall = changes[:-1], -changes[1:]
        height = np.where(rise * fall > 0, np.minimum(np.abs(rise), np.abs(fall)), 0.0)
        far = height > max(_SPIKE * np.quantile(np.abs(changes), 0.8), 0.1 * np.ptp(column[rows]))
        # Frequent spikes belong to the process, and are kept.
        is_spike[rows[1:-1], state] = far & (far.mean() <= _MOST_SPIKES)
    return is_spike


def noise_spectrum(series: Array, cosines: Array, quiet: NDArray[np.bool_]) -> Array:
    """The noise variance of each cosine coefficient of a series, fitted to those marked `quiet`.

    The noise is first-order autoregressive, by Whittle's likelihood.
    """
    angles = np.pi * np.arange(len(series)) / len(series)
    power, roughness = cosines[quiet] ** 2, float(white_noise(series))
    best, least = np.zeros(len(series)), math.inf
    for correlation in _CORRELATIONS:
        shape = 1 / (1 - 2 * correlation * np.cos(angles) + correlation**2)
        level = float(np.mean(power / shape[quiet]))
        if level <= 0:
            break
        cost = np.log(level * shape[quiet]).sum() + (_CORRELATION_COST if correlation else 0)
        if cost < least:
            # A single jump has the spectrum of a random walk, but is not rough throughout as noise is.
            best, least = min(level, 2 * ((1 + correlation) * roughness) ** 2) * shape, cost
    return best
