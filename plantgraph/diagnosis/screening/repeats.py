"""Readings that repeat one value: a sensor that is stuck, or one at the end of its range."""

import math
from collections.abc import Iterator

import numpy as np

from plantgraph.diagnosis.constants import (
    LEAST_BURSTS,
    LEAST_SAMPLES,
    LEVEL_SAMPLES,
    OUTLIER,
    SCATTER_SAMPLES,
)
from plantgraph.diagnosis.findings import Candidate, Finding
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.screening.nearby import level_and_spread
from plantgraph.diagnosis.shapes.ceiling import Ceiling
from plantgraph.diagnosis.shapes.stuck import Stuck
from plantgraph.layout.model import WATER
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.numerics.robust import quantile, repeats, running_median, runs, spread

# A sensor that repeats itself so often in a row may be stuck. It follows set points if it does so in more
# than this share of its other readings.
_LEAST_REPEATS, _SET_POINTS = 5, 0.3
# The prior log-odds of being stuck: of a week of repeats in a sensor that is never so steady, and of any
# other.
_UNHEARD_OF, _ORDINARY = 8.0, -12.5
# Without the balances' word, only a sensor with this share of a balance's variance is called stuck.
_WEIGHTY = 0.005
# A flow that never moves is stuck if the gap of its water balance moves by this share of it over the weeks,
# and if it has the second share of that balance's variance.
_MOVING, _MAIN_FLOW = 0.025, 0.2
# Readings within this share of each other are at one ceiling.
_AT_CEILING = 0.002


def stuck_stretches(model: Model, column: int) -> Iterator[Finding]:
    """If the reading is right, the balances scatter as always. If not, they gain the truth's variance."""
    patch, name = model.patch, model.patch.names[column]
    values, series = model.series[name], patch.series[column]
    all_runs = repeats(values, 2)
    stretches = [
        (a, b) for a, b in all_runs.tolist() if values[a] and (~np.isnan(values[a:b])).sum() >= _LEAST_REPEATS
    ]
    outside = ~np.isnan(values)
    for first, after in stretches:
        outside[first:after] = False
    if series.declared or not stretches or len(stretches) > 10:
        return
    if outside.sum() <= 2 * LEAST_SAMPLES:
        yield from _never_moves(model, column, *stretches[0]) if len(stretches) == 1 else ()
        return
    if np.mean(np.diff(values[outside]) == 0) > _SET_POINTS:
        return
    for first, after in stretches:
        others = max((b - a for a, b in all_runs.tolist() if a != first and values[a]), default=1)
        is_unheard_of = (after - first) * model.windows.step >= 7 and after - first >= 3 * others
        # A laboratory reports its limit of detection again and again.
        is_unheard_of &= not series.controlled and not (series.sampled and values[first] <= np.nanmin(values))
        truth_spread = level_and_spread(values / values[first], outside, first, 0.0)[1]
        tests = [
            test
            for element in np.flatnonzero((patch.sensor_of == column) & (patch.residual_of < len(patch.rows)))
            if (test := _tested(model, int(element), slice(first, after), outside, truth_spread))
        ]
        weighty = any(share > _WEIGHTY for *_, share in tests)
        log_ratio, bias, error, _ = max(tests, default=(-math.inf, 0.0, 0.0, 0.0))
        if log_ratio + (_UNHEARD_OF if is_unheard_of and weighty else _ORDINARY) > 0:
            candidate = Candidate.of_failure(name, Stuck(first, after), bias, error)
            yield Finding.of_failures([candidate], 2 * max(log_ratio, 0) + OUTLIER**2)


def _tested(
    model: Model, element: int, stretch: slice, outside: Mask, truth_spread: float
) -> tuple[float, float, float, float] | None:
    """In one balance: the log-likelihood ratio, the mean bias with its error, and the sensor's share."""
    balance, column = model.patch.residual_of[element], model.patch.sensor_of[element]
    errors, complete = model.errors[:, balance], model.complete[:, balance]
    days = stretch.start + np.flatnonzero(complete[stretch])
    if len(days) < 3 or not (slope := float(model.slopes[days, element].mean())):
        return None
    level, std = level_and_spread(errors, complete & outside, stretch.start, model.floors[balance])
    squares = np.minimum(((errors[days] - level) / std) ** 2, OUTLIER**2)
    # Without its own noise a balance may scatter less than before, which says nothing for the sensor.
    mean_square, widened = max(float(squares.mean()), 1.0), 1 + (slope * truth_spread / std) ** 2
    widened = max(widened, mean_square)
    log_ratio = (
        min(len(days), SCATTER_SAMPLES) / 2 * (mean_square - mean_square / widened - math.log(widened))
    )
    share = min(float(errors[days].mean() - level) / slope, 0.99)
    error = float(errors[days].std() / abs(slope) / len(days) ** 0.5)
    weight = (slope * model.patch.scatter[column]) ** 2 / float(model.prior[days, balance].mean())
    return log_ratio, 1 / (1 - share) - 1, error, weight


def _never_moves(model: Model, column: int, first: int, after: int) -> Iterator[Finding]:
    """Stuck if every water balance in which it weighs much shows that the flow moves."""
    patch, verdicts = model.patch, []
    for element in np.flatnonzero((patch.sensor_of == column) & (patch.residual_of < len(patch.rows))):
        balance = patch.residual_of[element]
        days, row = np.flatnonzero(model.complete[:, balance]), patch.rows[balance]
        if row.equation.substance != WATER or row.tanks or len(days) < 4 * LEAST_SAMPLES:
            continue
        if (np.abs(model.slopes[days, element]).mean() * patch.scatter[column]) ** 2 > _MAIN_FLOW:
            shares = model.errors[days, balance] / model.slopes[days, element]
            weekly = running_median(shares, LEVEL_SAMPLES)
            verdicts.append((spread(weekly - quantile(weekly, 0.5)), float(shares.mean())))
    if verdicts and min(verdicts)[0] > _MOVING and not patch.series[column].controlled:
        movement, share = min(verdicts)
        candidate = Candidate.of_failure(
            patch.names[column], Stuck(first, after), 1 / (1 - min(share, 0.99)) - 1, 0.02
        )
        yield Finding.of_failures([candidate], (OUTLIER * movement / _MOVING) ** 2)


def ceiling(model: Model, column: int) -> Finding | None:
    """A highest value that returns on several occasions, on which the balances need more.

    A pump at its capacity has such a value too, but its balances close.
    """
    patch, name = model.patch, model.patch.names[column]
    values = model.series[name]
    for level in _piled_up(values):
        steps = np.flatnonzero(np.abs(values / level - 1) <= _AT_CEILING)
        at_level = np.isin(np.arange(patch.length), steps)
        above = np.flatnonzero(values > level * (1 + _AT_CEILING))
        during = ((above > steps[0]) & (above < steps[-1])).sum()
        occasions = len(runs(at_level[~np.isnan(values)]))
        if occasions < LEAST_BURSTS or during > 1 + len(steps) / 20 or len(steps) > np.sum(values > 0) / 2:
            continue
        chi_square, share = max(_shortfalls(model, column, steps, at_level), default=(0.0, 0.0))
        if chi_square > OUTLIER**2:
            stop = int(steps[-1]) + 1 if (above > steps[-1]).sum() > 1 else patch.length
            shape = Ceiling(int(steps[0]), stop, tuple(steps.tolist()), name, level)
            return Finding.of_failures(
                [Candidate.of_failure(name, shape, 1 / (1 - share) - 1, 0.03)], chi_square
            )
    return None


def _piled_up(values: Array) -> list[float]:
    """The value above the median that is read most often, and the highest that is nearly repeated."""
    ordered = np.sort(values[values > 0])
    upper = ordered[len(ordered) // 2 :]
    if len(upper) < 2 * _LEAST_REPEATS or upper[-1] < upper[0] * 1.02:
        return []
    levels, counts = np.unique(upper, return_counts=True)
    tops = [top for top in upper[:-4:-1] if np.sum(np.abs(upper / top - 1) <= _AT_CEILING) >= _LEAST_REPEATS]
    most_read = [levels[counts.argmax()]] if counts.max() >= _LEAST_REPEATS else []
    return [float(level) for level in dict.fromkeys((*most_read, *tops[:1]))]


def _shortfalls(model: Model, column: int, steps: Indices, at_level: Mask) -> Iterator[tuple[float, float]]:
    """For each balance that needs more of the sensor on these steps: a chi-square, and the mean share."""
    patch = model.patch
    for element in np.flatnonzero((patch.sensor_of == column) & (patch.residual_of < len(patch.rows))):
        balance = patch.residual_of[element]
        days, others = (
            steps[model.complete[steps, balance]],
            np.flatnonzero(model.complete[:, balance] & ~at_level),
        )
        if (
            len(days) < LEAST_BURSTS
            or len(others) < 2 * LEAST_SAMPLES
            or not model.slopes[days, element].all()
        ):
            continue
        level = running_median(model.errors[others, balance], SCATTER_SAMPLES)
        std = max(spread(model.errors[others, balance] - level), model.floors[balance] ** 0.5)
        gaps, slopes = (
            model.errors[days, balance] - np.interp(days, others, level),
            model.slopes[days, element],
        )
        scores = np.clip(gaps * np.sign(slopes) / std, -OUTLIER, OUTLIER)
        if scores.mean() < -1:
            yield float(scores.sum() ** 2 / len(days)), float(np.mean(gaps / slopes))
