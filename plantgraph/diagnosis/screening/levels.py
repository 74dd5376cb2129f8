"""Stretches in which a sensor reads zero, less, or a far other level than it does when its balances close.

A pump at rest reads zero too, but its balances do not need its flow.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.screening.nearby import INDEPENDENT_SAMPLES, level_and_spread
from plantgraph.layout.model import WATER
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.numerics.robust import quantile, running_mean, running_median, runs, spread

# A reading is at another level if a gap of the first factor parts it from the usual ones, or the second does.
_GAP, _FAR = math.log(2), math.log(20)
# A flow that rests for this share of the time is dead only if its balance is then so many deviations off.
_OFTEN, _BEYOND_RESTS = 0.1, 4.0
# A tank that is emptied in batches closes its balance only over so many time steps.
_BATCH_STEPS = 15


class OddStretch(NamedTuple):
    """The time `steps` of readings that the balances contradict, and their mean over the usual one.

    They are `scaled` if they still follow the process, as with a wrong unit.
    """

    steps: Indices
    factor: float
    scaled: bool
    chi_square: float


class _OddReadings(NamedTuple):
    """-1 where a reading is far too low and 1 where it is far too high, and what one would expect there."""

    sides: Array
    expected: Array


def odd_stretches(model: Model) -> Iterator[tuple[str, list[OddStretch]]]:
    """For each sensor that has any."""
    patch = model.patch
    odd = {
        column: readings for column in range(len(patch.names)) if (readings := _odd_readings(model, column))
    }
    for column, readings in odd.items():
        # One fuse may serve several sensors, so those that are odd on the same days are put right together.
        flags = readings.sides != 0
        together = {
            other: its
            for other, its in odd.items()
            if (flags & (its.sides != 0)).sum() > 0.8 * (flags | (its.sides != 0)).sum()
        }
        if column < len(patch.own) and (stretches := list(_contradicted(model, column, together))):
            yield patch.names[column], stretches


def _odd_readings(model: Model, column: int) -> _OddReadings | None:
    values = model.series[model.patch.names[column]]
    positive = np.sort(values[values > 0])
    if len(positive) < 2 and (values < 0).any() and (values == 0).any():
        return _OddReadings(np.where(values < 0, -1.0, 0.0), np.abs(values))
    if not model.patch.series[column].measured or len(positive) < 2:
        return None
    if positive[-1] < constants.GROSS * positive[0] and len(positive) == np.count_nonzero(~np.isnan(values)):
        return None
    logs = np.log(positive / (usual := _usual_level(model, column, values)))
    low, high = (usual * math.exp(side * _reach(np.sort(side * logs))) for side in (-1, 1))
    sides = (values > high).astype(float) - (values < low)
    flags = sides[~np.isnan(values)] != 0
    if not (flags[1:] & flags[:-1]).any() and flags.sum() < 2 * constants.LEAST_BURSTS:
        return None
    normal = np.flatnonzero((sides == 0) & ~np.isnan(values))
    level = running_median(values[normal], constants.SCATTER_SAMPLES)
    return _OddReadings(sides, np.interp(np.arange(len(values)), normal, level))


def _usual_level(model: Model, column: int, values: Array) -> float:
    """The median reading, unless the balances close far better at its lowest or its highest level."""
    balances = model.patch.balances_with(column)
    median, *extremes = (quantile(values[values > 0], share) for share in (0.5, 0.04, 0.96))

    def misfit(level: float) -> float:
        near = (values > level / 2) & (values < level * 2)
        errors = [
            np.abs(model.errors[steps, n]) for n in balances if (steps := near & model.complete[:, n]).any()
        ]
        return 1 + sum(quantile(part, 0.5) for part in errors) / len(errors) if errors else math.inf

    others = [level for level in extremes if abs(math.log(level / median)) > math.log(constants.GROSS)]
    best = min(others, key=misfit, default=median)
    return best if best == median or 2 * misfit(best) < misfit(median) else median


def _reach(logs: Array) -> float:
    """The logarithm beyond which these sorted ones are at another level."""
    gaps = np.flatnonzero((np.diff(logs) > _GAP) & (logs[1:] > math.log(constants.GROSS)))
    return min(float(logs[gaps[0]]) + _GAP / 2, _FAR) if len(gaps) else _FAR


class _Comparison(NamedTuple):
    """A balance in prior standard deviations, `as_read` and with the usual readings, on the steps `seen`."""

    number: int
    as_read: Array
    as_usual: Array
    seen: Mask


def _comparisons(model: Model, together: dict[int, _OddReadings]) -> Iterator[_Comparison]:
    patch, readings = model.patch, model.readings.copy()
    for column, odd in together.items():
        readings[:, column] = np.where(odd.sides != 0, odd.expected, readings[:, column])
    mended = patch.relinearised(readings, model.raw, together)
    variances = np.maximum(patch.variances(mended.slopes, patch.scatter**2), 1e-300)
    all_read = patch.variances(mended.slopes, 1.0 * ~model.real) < variances
    seen = patch.variances(mended.slopes, 1.0 * model.unknown) < variances
    seen &= all_read | (model.complete.sum(axis=0) <= patch.length / 4)
    for number in sorted({balance for column in together for balance in patch.balances_with(column)}):
        errors = np.array([model.raw.errors[:, number], mended.errors[:, number]])
        if patch.batchwise[number]:
            as_read, as_usual = running_mean(
                errors.T / math.sqrt(variances[:, number].mean()), _BATCH_STEPS
            ).T
        else:
            as_read, as_usual = errors / np.sqrt(variances[:, number])
        yield _Comparison(number, as_read, as_usual, seen[:, number])


def _contradicted(model: Model, column: int, together: dict[int, _OddReadings]) -> Iterator[OddStretch]:
    """The runs in which a balance fits far better with the usual reading, and none far worse."""
    patch, (sides, expected) = model.patch, together[column]
    values, comparisons = model.series[patch.names[column]], list(_comparisons(model, together))
    known, normal = np.flatnonzero(~np.isnan(values)), (sides == 0) & ~np.isnan(values)
    stretches = [known[first:after] for side in (-1, 1) for first, after in runs(sides[known] == side)]
    lengths = sorted(len(steps) for steps in stretches)
    has_tanks = any(patch.storing[comparison.number] for comparison in comparisons)
    often_rests = patch.series[column].batchwise and (sum(lengths[:-1]) > _OFTEN * len(known) or has_tanks)
    longest_rest = lengths[-2] if often_rests and len(lengths) > 1 else 0
    is_flow = patch.names[column].endswith(f".{WATER}")
    spreads = {number: _overall_spread(as_read[seen & normal]) for number, as_read, _, seen in comparisons}
    for steps in stretches:
        is_like_a_rest = sides[steps[0]] < 0 and values[steps].min() >= 0 and len(steps) <= 2 * longest_rest
        missed = (
            abs(expected[steps].mean() - values[steps].mean())
            * (steps[-1] + 1 - steps[0])
            * model.windows.step
        )
        support = against = 0.0
        for number, as_read, as_usual, seen in comparisons:
            row, days = patch.rows[number], steps[seen[steps]]
            is_buffered = (is_flow and missed < row.unlogged_volume) or (
                is_like_a_rest and (row.unlogged_volume or row.tanks)
            )
            if is_buffered or not len(days):
                continue
            # A meter that dies opens its balances at once. What opens them later is another's fault.
            days = (
                days[: 2 * INDEPENDENT_SAMPLES] if steps[0] > known[0] else days[-2 * INDEPENDENT_SAMPLES :]
            )
            level, std = level_and_spread(as_read, seen & normal, steps[0], model.floors[number])
            std = min(std, max(1.5 * spreads[number], 1))
            gaps = [quantile(errors[days], 0.5) for errors in (as_read, as_usual)]
            read, usual = (abs(gap - level) / std for gap in gaps)
            # The truth need not be the usual reading, but may lie anywhere from a quarter of it up to it.
            if (gaps[0] - level) * (gaps[1] - level) < 0 and read > usual / 3:
                usual = 0.0
            is_clear = read > 1.5 and not (
                is_like_a_rest and read * std < _BEYOND_RESTS * max(spreads[number], std)
            )
            if is_clear and usual < 0.6 * read and abs(gaps[1]) < abs(gaps[0]) + 3:
                support += min(len(days), INDEPENDENT_SAMPLES) * (read**2 - usual**2)
            elif read < 0.6 * usual and usual > 2 and row.equation.kind == "balance":
                against += min(len(days), INDEPENDENT_SAMPLES) * (usual**2 - read**2)
        if support > constants.OUTLIER**2 and against < max(constants.OUTLIER**2 / 2, support / 50):
            factor = float(values[steps].mean() / expected[steps].mean())
            yield OddStretch(
                steps, factor, follows_the_process(values[steps], roughness(values[normal])), support
            )


def _overall_spread(errors: Array) -> float:
    return spread(errors - quantile(errors, 0.5)) if len(errors) else 0.0


def roughness(readings: Array) -> float:
    """The usual change in the logarithm from one positive reading to the next."""
    changes = np.diff(np.log(readings[readings > 0]))
    return spread(changes) if len(changes) else 0.0


def follows_the_process(readings: Array, usual_roughness: float) -> bool:
    """Whether readings at a far other level still move as a sound sensor's do."""
    positive: Mask = readings > 0
    return (
        len(readings) > 2 and positive.mean() > 0.97 and 0 < roughness(readings) < 2 * usual_roughness + 0.08
    )
