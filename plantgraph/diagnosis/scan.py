"""The likelihood-ratio scan: the sensor and the period whose fault would explain the most."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.fit import Fit
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.results import GROSS, is_gross
from plantgraph.diagnosis.shapes import Gain, Intermittent
from plantgraph.diagnosis.windows import Windows
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import running_median, runs

# Dates that are at most so many windows apart are the same.
_NEAR = 3
# A column whose level leaps more often than this follows the process.
_MOST_LEAPS = 4


@dataclass(frozen=True)
class Limits:
    """The chi-squares that make an alarm: for a fault with a date, and for one that lasts all through."""

    change: float
    standing: float

    @classmethod
    def of(cls, rate: float, directions: float, windows: Windows) -> "Limits":
        """Bonferroni's bound for the record, with a fifth of the rate set aside for standing faults."""

        def chi_square(chance: float) -> float:
            return NormalDist().inv_cdf(min(chance, 0.1) / 2) ** 2

        tests = (
            directions
            * constants.TESTS_PER_WINDOW
            * max(constants.SHORTEST_RECORD / windows.days, len(windows))
        )
        standing = max(chi_square(rate / 5 / directions), constants.STANDING**2)
        return cls(chi_square(0.8 * rate / tests), standing)


def log_prior(log_sizes: Array | float) -> Array:
    """The density of a fault's log(1 + size), but for a constant."""
    return np.asarray(-1.5 * np.log1p((np.asarray(log_sizes) / constants.USUAL_BIAS) ** 2 / 2))


def for_duration(days: Array | float) -> Array:
    """The chi-square that a long period has to earn beyond a short one: there are more of them to try."""
    return np.asarray(2 * np.log(np.maximum(np.asarray(days) / constants.USUAL_DAYS, 1)))


def log_sizes(shares: Array) -> Array:
    """log(1 + size) of a fault that is this share of the readings."""
    return np.asarray(-np.log(np.maximum(1 - shares, 1e-3)))


def boxes(fit: Fit) -> tuple[Array, Array]:
    """Score and information by first window, length less one, and own sensor. The last box is open."""
    found = fit.smoothed
    count, lags, _ = found.overlap.shape
    later = np.minimum(np.arange(count)[:, None] + np.arange(1, lags + 1), count)
    scores, information = (np.vstack([one, 0 * one[:1]]) for one in (found.scores, found.information))
    score = np.concatenate([scores[:-1, None] - scores[later], scores[:-1, None]], axis=1)
    spread = information[:-1, None] + information[later] - 2 * found.overlap
    return score, np.maximum(np.concatenate([spread, information[:-1, None]], axis=1), 1e-6)


def nominated(fit: Fit, limits: Limits, dismissed: Collection[Gain]) -> Gain | None:
    """Among sensors that explain about as much, the one that needs the most plausible bias.

    Standing faults go first, since the level that they give a balance would mislead the search for changes.
    """
    score, information = boxes(fit)
    chi_squares = score**2 / information
    chi_squares[0, -1] *= limits.change / limits.standing
    for fault in dismissed:
        if (column := fit.model.patch.column[fault.sensor]) < score.shape[-1]:
            chi_squares[_sharing_a_date(fault, fit.model.windows), column] = 0
    places = np.nonzero(chi_squares >= constants.WORTH_A_LOOK * limits.change)
    evidence = chi_squares[places] + 2 * log_prior(log_sizes(score[places] / information[places]))
    standing = (places[0] == 0) & (places[1] == constants.LONGEST_BOX) & (evidence >= limits.change)
    if not (evidence >= constants.WORTH_A_LOOK * limits.change).any():
        return None
    best = np.argmax(evidence * standing if standing.any() else evidence)
    first, length, column = (int(axis[best]) for axis in places)
    edges = fit.model.windows.edges
    last = min(first + length + 1 if length < constants.LONGEST_BOX else math.inf, len(edges) - 1)
    return Gain(fit.model.patch.names[column], int(edges[first]), int(edges[int(last)]))


def _sharing_a_date(fault: Gain, windows: Windows) -> Mask:
    """The boxes that begin or end near a date of this fault or, if it has none, the box that has none."""
    count = len(windows)
    firsts = np.arange(count)[:, None]
    lasts = np.minimum(firsts + np.append(np.arange(1, constants.LONGEST_BOX + 1), count), count)
    dates = np.searchsorted(windows.edges, [fault.start, fault.stop])
    found = (firsts == dates[0]) & (lasts == dates[1])
    for date in dates[(dates > 0) & (dates < count)]:
        found |= (abs(firsts - date) <= _NEAR) & (firsts > 0) | (abs(lasts - date) <= _NEAR) & (lasts < count)
    return np.asarray(found)


def leaps(model: Model) -> Iterator[Gain]:
    """Stretches that a sensor enters and leaves by a gross leap, as when an export changes its unit.

    Linearised balances can neither date nor size these. They only tell which of the levels is the right one.
    """
    patch = model.patch
    for column, name in enumerate(patch.own):
        known = np.flatnonzero(model.real[:, column] & (model.filled[:, column] > 0))
        level = running_median(model.filled[known, column], constants.LEVEL_SAMPLES)
        cuts = np.flatnonzero(np.abs(np.diff(np.log(level))) > np.log(GROSS)) + 1
        if not 0 < len(cuts) <= _MOST_LEAPS or patch.series[column].batchwise:
            continue
        levels = [float(np.median(part)) for part in np.split(level, cuts)]
        spans = list(zip(pairwise([0, *known[cuts].tolist(), patch.length]), levels, strict=True))
        accounts = [
            [Gain(name, *span, own / right - 1) for span, own in spans if is_gross(own / right - 1)]
            for right in levels
        ]
        lines = [line for line in patch.lines_with(column) if line < len(patch.rows)]
        corrected = (Model(patch, model.windows, (*model.faults, *faults)) for faults in accounts)
        before, *after = (np.abs(one.observations[:, lines]).sum() for one in (model, *corrected))
        yield from accounts[int(np.argmin(after))] if min(after) < 0.8 * before else ()


def episodes(model: Model) -> Iterator[Intermittent]:
    """Stretches of a few samples, too short for a window, on which a balance is again and again far off."""
    patch = model.patch
    for line in range(len(patch.rows)):
        steps = np.flatnonzero(model.complete[:, line])
        if patch.storing[line] or len(steps) < 4 * constants.LEAST_SAMPLES:
            continue
        errors = model.errors[steps, line]
        level = running_median(errors, 2 * constants.SCATTER_SAMPLES + 1)
        distances = (errors - level) / np.sqrt(model.scatter.variances[steps, line])
        for sign in (1, -1):
            found = runs(sign * distances > constants.OUTLIER)
            found = found[np.isin(found[:, 1] - found[:, 0], range(2, constants.LEVEL_SAMPLES))]
            pauses = (steps[found[1:, 0]] - steps[found[:-1, 1] - 1]) * model.windows.step
            for chain in np.split(found, np.flatnonzero(pauses > constants.EPISODE_DAYS) + 1):
                if len(chain) >= constants.LEAST_EPISODES:
                    days = np.concatenate([steps[first:after] for first, after in chain])
                    entries = np.flatnonzero(patch.line_of == line)
                    name = patch.names[
                        patch.sensor_of[entries[np.abs(model.slopes[days][:, entries]).sum(0).argmax()]]
                    ]
                    yield Intermittent(name, int(days[0]), int(days[-1]) + 1, days=tuple(days.tolist()))
