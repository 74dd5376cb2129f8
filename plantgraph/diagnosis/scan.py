"""The likelihood-ratio scan: the sensor and the period whose fault would explain the most."""

from collections.abc import Collection
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.regression import Regression
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.diagnosis.shapes.gain import Gain
from plantgraph.diagnosis.terms import ErrorTerm, log_size_prior, log_sizes
from plantgraph.diagnosis.windows import Windows
from plantgraph.numerics.arrays import Array, Indices, Mask

# Dates that are at most so many windows apart are the same.
_NEAR, _MOSTLY = 3, 0.6


@dataclass(frozen=True)
class AlarmLimits:
    """The chi-squares that make an alarm: for a fault with a date, and for one that lasts all through."""

    change: float
    standing: float

    @classmethod
    def of(cls, rate: float, directions: float, windows: Windows) -> "AlarmLimits":
        """Bonferroni's bound for the record, with a fifth of the rate set aside for standing faults."""

        def chi_square(chance: float) -> float:
            return NormalDist().inv_cdf(min(chance, 0.1) / 2) ** 2

        count = max(constants.SHORTEST_RECORD / windows.days, len(windows))
        standing = max(chi_square(rate / 5 / directions), constants.STANDING**2)
        return cls(chi_square(0.8 * rate / (directions * constants.TESTS_PER_WINDOW * count)), standing)


def surcharge(regression: Regression, columns: Indices | int, sizes: Array | float, pace: float) -> Array:
    """The factor on the limit for a jump of these sizes in these sensors, by how much they wander."""
    paces = np.maximum(regression.noise.calmest[columns], pace)
    usual = np.array([series.wander for series in regression.model.patch.series])[columns]
    sizes = np.abs(sizes) / (usual * np.maximum(paces / 2, 1) * constants.SMALL_JUMP)
    return np.asarray(
        np.interp(paces, list(constants.SURCHARGES), list(constants.SURCHARGES.values()))
        ** np.interp(sizes, [1, 1.4], [1, 0])
    )


def boxes(regression: Regression) -> tuple[Array, Array]:
    """Score and information by first window, length less one, and own sensor. The last box has no end.

    A box is a jump less a later jump, and the smoother has the score of each (de Jong and Penzer, 1998).
    """
    smoothed = regression.smoothed
    count, lags, _ = smoothed.overlap.shape
    later = np.minimum(np.arange(count)[:, None] + np.arange(1, lags + 1), count)
    scores, information = (
        np.vstack([part, 0 * part[:1]]) for part in (smoothed.scores, smoothed.information)
    )
    score = np.concatenate([scores[:-1, None] - scores[later], scores[:-1, None]], axis=1)
    variances = information[:-1, None] + information[later] - 2 * smoothed.overlap
    return score, np.maximum(np.concatenate([variances, information[:-1, None]], axis=1), 1e-6)


def best_box(
    regression: Regression, limits: AlarmLimits, dismissed: Collection[tuple[str, Shape]]
) -> ErrorTerm | None:
    """Among sensors that explain about as much, the one that needs the most plausible bias."""
    patch, windows = regression.model.patch, regression.model.windows
    score, information = boxes(regression)
    chi_squares = score**2 / information
    chi_squares[0, -1] *= limits.change / limits.standing
    for name, shape in dismissed:
        if (column := patch.column[name]) < len(patch.own):
            chi_squares[_like(shape, windows), column] = 0
    least = constants.WORTH_DATING * limits.change
    places = np.nonzero(chi_squares >= least)
    sizes = log_sizes(score[places] / information[places])
    evidence = chi_squares[places] / surcharge(
        regression, places[2], sizes, regression.wander.pace
    ) + 2 * log_size_prior(sizes)
    if not (evidence >= least).any():
        return None
    best = evidence.argmax()
    first, length, column = (int(axis[best]) for axis in places)
    last = min(first + length + 1, len(windows)) if length < constants.LONGEST_BOX else len(windows)
    return ErrorTerm.of_sensor(patch.names[column], Gain(int(windows.edges[first]), int(windows.edges[last])))


def _like(shape: Shape, windows: Windows) -> Mask:
    """The boxes that begin or end near a date of this shape, or mostly cover it.

    For a shape without dates, that is only the box without any.
    """
    count = len(windows)
    firsts = np.arange(count)[:, None]
    lasts = np.minimum(firsts + np.append(np.arange(1, constants.LONGEST_BOX + 1), count), count)
    dates = np.searchsorted(windows.edges, [shape.start, shape.stop])
    shared = np.minimum(lasts, dates[1]) - np.maximum(firsts, dates[0])
    sharing = shared > _MOSTLY * np.maximum(lasts - firsts, dates[1] - dates[0])
    if (dates == [0, count]).all():
        return np.asarray((firsts == 0) & (lasts == count))
    for date in dates[(dates > 0) & (dates < count)]:
        sharing |= (abs(firsts - date) <= _NEAR) & (firsts > 0) | (abs(lasts - date) <= _NEAR) & (
            lasts < count
        )
    return np.asarray(sharing)
