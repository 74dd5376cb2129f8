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
from plantgraph.numerics.arrays import Array, Mask

# Dates that are at most so many windows apart are the same.
_NEAR = 3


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
    """Among sensors that explain about as much, the one that needs the most plausible bias.

    Standing faults go first, since the level that they give a balance would mislead the search for changes.
    """
    patch, windows = regression.model.patch, regression.model.windows
    score, information = boxes(regression)
    chi_squares = score**2 / information
    chi_squares[0, -1] *= limits.change / limits.standing
    for name, shape in dismissed:
        if (column := patch.column[name]) < len(patch.own):
            chi_squares[_sharing_a_date(shape, windows), column] = 0
    least = constants.WORTH_DATING * limits.change
    places = np.nonzero(chi_squares >= least)
    evidence = chi_squares[places] + 2 * log_size_prior(log_sizes(score[places] / information[places]))
    if not (evidence >= least).any():
        return None
    standing = (places[0] == 0) & (places[1] == constants.LONGEST_BOX) & (evidence >= limits.change)
    best = np.argmax(evidence * standing if standing.any() else evidence)
    first, length, column = (int(axis[best]) for axis in places)
    last = min(first + length + 1, len(windows)) if length < constants.LONGEST_BOX else len(windows)
    return ErrorTerm.of_sensor(patch.names[column], Gain(int(windows.edges[first]), int(windows.edges[last])))


def _sharing_a_date(shape: Shape, windows: Windows) -> Mask:
    """The boxes that begin or end near a date of this shape or, if it has none, the box that has none."""
    count = len(windows)
    firsts = np.arange(count)[:, None]
    lasts = np.minimum(firsts + np.append(np.arange(1, constants.LONGEST_BOX + 1), count), count)
    dates = np.searchsorted(windows.edges, [shape.start, shape.stop])
    sharing = (firsts == dates[0]) & (lasts == dates[1])
    for date in dates[(dates > 0) & (dates < count)]:
        sharing |= (abs(firsts - date) <= _NEAR) & (firsts > 0) | (abs(lasts - date) <= _NEAR) & (
            lasts < count
        )
    return np.asarray(sharing)
