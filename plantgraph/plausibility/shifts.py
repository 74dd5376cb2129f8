"""Where a series changes its level, beyond the slow wander that any real process has.

    value[t] = mean + Σ size[k] · 1(first[k] ≤ t < stop[k]) + wander[t] + scatter[t]

A CUSUM alone would signal on every season. Here a jump must explain the series better than wander does, an
Ornstein-Uhlenbeck process of unknown strength. The test is the Bayes factor of one more stretch: its
likelihood, averaged over all dates, sizes and kinds of wander, against that without it. The likeliest stretch
is added for as long as that factor is large. For n values it costs O(n³).
"""

import math
from dataclasses import dataclass

import numpy as np

from plantgraph.numerics.arrays import Array, Indices
from plantgraph.numerics.robust import running_median
from plantgraph.plausibility.limits import MOST_DEVIATIONS

# The kinds of wander, equally likely: the days that it remembers, and its variance against the scatter's.
_WANDERS = ((1, 0.0), (10, 0.5), (10, 2.0), (10, 8.0), (45, 0.15), (45, 0.5), (45, 2.0), (45, 10.0))
# A level lasts for at least so many values, and no series of fewer than `FEWEST_VALUES` is searched.
_SHORTEST, FEWEST_VALUES = 3, 10
_MOST_STRETCHES = 4
# The prior probability that a shift ends within the record.
_ENDS_AGAIN = 0.25
# The Bayes factor that a shift needs: at least the first, and the second for each series that is searched.
_LEAST_BAYES_FACTOR, _BAYES_FACTOR_PER_SERIES = 2.0, 0.75


@dataclass(frozen=True)
class ShiftedStretch:
    """The positions from `first` up to but not including `stop`. It never begins with the series."""

    first: int
    stop: int


def shifted_stretches(
    values: Array, days: Array, usual_size: float, series_count: int
) -> list[ShiftedStretch]:
    """The stretches with a level of their own, in order of time.

    `values` are in units of their scatter. The prior of a size is a normal density times the size squared,
    with its peaks at ± `usual_size`. It vanishes at zero, so that a small jump is left to the wander.
    """
    count = len(values)
    if count < FEWEST_VALUES:
        return []
    # A running median keeps jumps, so clipping to it removes typos only.
    median = running_median(values, 2 * _SHORTEST - 1)
    values = np.clip(values, median - MOST_DEVIATIONS, median + MOST_DEVIATIONS) - median.mean()
    # Without this, the prior would rule out a gross shift, such as a change of unit.
    usual_size = max(usual_size, float(np.ptp(median)) / 3)
    apart = np.abs(days[:, None] - days)
    covariances = [np.eye(count) + variance * np.exp(-apart / memory) for memory, variance in _WANDERS]
    models: list[tuple[Array, float]] = [
        (np.asarray(np.linalg.inv(matrix), float), np.linalg.slogdet(matrix)[1]) for matrix in covariances
    ]
    needed = max(_LEAST_BAYES_FACTOR, _BAYES_FACTOR_PER_SERIES * series_count)
    stretches: list[ShiftedStretch] = []
    while len(stretches) < _MOST_STRETCHES:
        firsts, stops, priors = _candidates(count, stretches)
        if not len(firsts):
            break
        fits = [_log_likelihoods(values, stretches, *model, firsts, stops, usual_size) for model in models]
        without = _log_sum(np.array([likelihood for likelihood, _ in fits]))
        posteriors = _log_sum(np.array([likelihoods for _, likelihoods in fits])) + np.log(priors)
        if _log_sum(posteriors) - without < math.log(needed):
            break
        stretches.append(ShiftedStretch(int(firsts[posteriors.argmax()]), int(stops[posteriors.argmax()])))
    return sorted(stretches, key=lambda stretch: stretch.first)


def _candidates(count: int, stretches: list[ShiftedStretch]) -> tuple[Indices, Indices, Array]:
    """The ends of each further stretch that leaves no level too short, and its prior probability."""
    edges = np.arange(count + 1)
    taken = [0, count, *(edge for stretch in stretches for edge in (stretch.first, stretch.stop))]
    is_free = np.abs(edges[:, None] - taken).min(axis=1) >= _SHORTEST
    is_long = edges - edges[:, None] >= _SHORTEST
    firsts, stops = np.nonzero(is_free[:, None] & (is_free | (edges == count)) & is_long)
    ends_again = stops < count
    shares = _ENDS_AGAIN / max(ends_again.sum(), 1), (1 - _ENDS_AGAIN) / max((~ends_again).sum(), 1)
    return firsts, stops, np.where(ends_again, *shares)


def _log_likelihoods(
    values: Array,
    stretches: list[ShiftedStretch],
    precision: Array,
    log_determinant: float,
    firsts: Indices,
    stops: Indices,
    usual_size: float,
) -> tuple[float, Array]:
    """The restricted log-likelihood with these stretches, and with each further one.

    Let P be the precision matrix with the fitted columns projected out, and r the scatter's variance over the
    size's. A further column x lowers the sum of squares y'Py by (x'Py)² / (x'Px + r), and costs
    log(1 + x'Px / r) / 2. The square in the prior adds the logarithm of the size's mean square, posterior
    over prior. Cumulative sums give x'Py and x'Px for all stretches at once.
    """
    count, positions = len(values), np.arange(len(values))
    within = [(positions >= stretch.first) & (positions < stretch.stop) for stretch in stretches]
    columns = np.column_stack([np.ones(count), *within])
    weighted = precision @ columns
    normal_matrix = columns.T @ weighted
    projected = precision - weighted @ np.linalg.solve(normal_matrix, weighted.T)
    scores = projected @ values
    score_sums = np.append(0.0, scores.cumsum())
    blocks = np.zeros((count + 1, count + 1))
    blocks[1:, 1:] = projected.cumsum(axis=0).cumsum(axis=1)
    information = blocks[firsts, firsts] + blocks[stops, stops] - 2 * blocks[firsts, stops]
    # The floor keeps a series without noise from gaining by its rounding errors.
    freedom, floor = count - columns.shape[1], 1e-3 * count
    squares = max(float(values @ scores), floor)
    prior_variance = usual_size**2 / 2
    ratio = squares / freedom / prior_variance
    sizes = (score_sums[stops] - score_sums[firsts]) / (information + ratio)
    remaining = np.maximum(squares - sizes**2 * (information + ratio), floor)
    mean_squares = sizes**2 + remaining / freedom / (information + ratio)
    volume = log_determinant + np.linalg.slogdet(normal_matrix)[1]
    with_each = -(freedom * np.log(remaining) + volume + np.log1p(information / ratio)) / 2
    return -(freedom * math.log(squares) + volume) / 2, with_each + np.log(mean_squares / prior_variance)


def _log_sum(logarithms: Array) -> Array:
    """log Σ exp, along the first axis and without overflow."""
    largest = logarithms.max(axis=0)
    return np.asarray(largest + np.log(np.exp(logarithms - largest).sum(axis=0)))
