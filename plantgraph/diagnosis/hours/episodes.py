"""Stretches of hours in which a balance is off against the days before, dated to the hour."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from plantgraph.diagnosis.hours.gaps import LAG_ERROR, LEAST_DAYS, HourlyGaps
from plantgraph.diagnosis.hours.suspects import Signal
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.robust import nan_mean, nan_median, spread

# The scan tries stretches of so many hours. A shorter one may be a cleaning, or a slug of water.
_LENGTHS = (6, 12, 24, 48)
# A gap is set against the median of so many days before.
_BASELINE_DAYS = 14
# A smaller jump of a gap is left to the daily fit, which knows how sensors wander.
LEAST_GAP = 0.04
# No mean over hours is better than this. It keeps a balance that was calculated from making alarms.
_LEAST_ERROR = 0.003
# Sound meters part by this much for each factor of e between the flow and its usual size.
_PER_LOG_FLOW = 0.02
# So large a jump is dated without the lags, whose estimate it spoils for the hours around it.
_GROSS_GAP = 0.4
# A balance has at most so many episodes, which bounds the time that a wild record takes.
_MOST_EPISODES = 30


@dataclass(frozen=True, eq=False)
class Episode:
    """From the hour `start` to before `stop`, both counted from the first. It `goes_on` to the end."""

    start: int
    stop: int
    goes_on: bool
    signal: Signal


def episodes(gaps: HourlyGaps, usable: Array, limit: float) -> Iterator[Episode]:
    """The clearest first. `usable` are the gaps with NaN for what is already explained.

    The mean gap of each stretch, less the daily cycle and the level of the days before, is set against the
    spread of all such means. So a balance's own habits set its limit, be they noise, storms or a tank.
    """
    levels = nan_median(usable, axis=1)
    departures = usable - np.nan_to_num(nan_median(usable - levels[:, None], axis=0))
    baselines = _baselines(levels)
    flat, count = departures.reshape(-1, departures.shape[2]), departures.shape[2]
    excess_flow = np.log(gaps.throughputs / nan_median(gaps.throughputs, axis=0)).reshape(-1, count)
    shifts, errors, scores = [], [], []
    for length in _LENGTHS:
        shift = _means_ahead(flat, length) - np.repeat(baselines, 24, axis=0)
        usual = [
            spread(column[np.isfinite(column)]) if np.isfinite(column).any() else np.nan for column in shift.T
        ]
        variance = np.maximum(usual, _LEAST_ERROR) ** 2
        variance = variance + (LAG_ERROR * _means_ahead(gaps.lags.reshape(-1, count), length)) ** 2
        error = np.sqrt(variance + (_PER_LOG_FLOW * _means_ahead(excess_flow, length)) ** 2)
        is_large = (np.abs(shift) > LEAST_GAP) & gaps.is_prompt
        shifts.append(shift)
        errors.append(error)
        scores.append(np.nan_to_num(np.where(is_large, np.abs(shift) / error, 0)))
    score, taken = np.array(scores), np.zeros(flat.shape, dtype=bool)
    for _ in range(_MOST_EPISODES * count):
        size, hour, balance = map(int, np.unravel_index(score.argmax(), score.shape))
        if score[size, hour, balance] < limit:
            return
        length, shift = _LENGTHS[size], shifts[size][hour, balance]
        excesses = (flat[:, balance] - baselines[hour // 24, balance]) / shift
        if abs(shift) > _GROSS_GAP:
            excesses += gaps.lags[..., balance].ravel() / shift
        start, stop = _extent(np.where(taken[:, balance], 0, excesses), hour, length)
        level, during = baselines[start // 24], flat[start:stop]
        level = np.where(np.isnan(level), baselines[hour // 24], level)
        centre = nan_median(during - level, axis=0)
        # An hour far from the others is a slipped decimal, unless all are far apart.
        reach = 3 * nan_median(np.abs(during - level - centre), axis=0) + _LEAST_ERROR
        jumps = nan_mean(np.clip(during - level, centre - reach, centre + reach))
        jumps[np.isfinite(during).sum(axis=0) < np.isfinite(during[:, balance]).sum() / 2] = np.nan
        error = errors[size][hour]
        is_clear = abs(jumps[balance]) > max(LEAST_GAP, 0.8 * limit * error[balance])
        is_repair = abs(level[balance] + jumps[balance]) < abs(level[balance]) / 2
        shown = np.abs(np.nan_to_num(jumps)) > 3 * np.nan_to_num(error)
        shown[balance] = True
        for place, other in enumerate(_LENGTHS):
            score[place, max(min(start, hour) - other + 1, 0) : max(stop, hour + 1), shown] = 0
        taken[start:stop, shown] = True
        if is_clear and not is_repair and stop - start >= _LENGTHS[0] - 1:
            hours, reference = np.zeros((2, len(flat)), dtype=bool)
            hours[start:stop], reference[max(start - 24 * _BASELINE_DAYS, 0) : start] = True, True
            goes_on = bool(np.isfinite(flat[stop:, balance]).sum() < _LENGTHS[0])
            signal = Signal(hours.reshape(-1, 24), reference.reshape(-1, 24), balance, jumps, error)
            yield Episode(start, stop, goes_on, signal)


def _baselines(levels: Array) -> Array:
    """For each day and balance, the median level of the days before it. NaN if they are too few."""
    padded = np.pad(levels, ((_BASELINE_DAYS, 0), (0, 0)), constant_values=np.nan)
    before = sliding_window_view(padded[:-1], _BASELINE_DAYS, axis=0)
    return np.where(np.isfinite(before).sum(axis=2) >= LEAST_DAYS - 2, nan_median(before, axis=2), np.nan)


def _means_ahead(values: Array, length: int) -> Array:
    """Over each hour and the next, `length` in all. NaN if less than a third of them have a value."""
    known = np.isfinite(values)
    sums, counts = (
        np.cumsum(np.pad(part, ((1, length - 1), (0, 0))), axis=0)
        for part in (np.where(known, values, 0), known)
    )
    counts = counts[length:] - counts[:-length]
    return np.asarray((sums[length:] - sums[:-length]) / np.where(counts >= length / 3, counts, np.nan))


def _extent(excesses: Array, first: int, length: int) -> tuple[int, int]:
    """The likeliest stretch in which the `excesses` are 1 and not 0, of those that meet the given one.

    An hour adds its excess less ½ to the log-likelihood ratio, as in a CUSUM (Page, 1954). Clipping keeps a
    wild hour from moving the dates. Eight sound hours end the search in their direction.
    """
    gains = np.nan_to_num(np.clip(excesses - 0.5, -0.5, 0.5))
    sums = np.concatenate([[0], np.cumsum(gains)])
    near = sums[first : first + length + 1]
    stop = first + int((near - np.minimum.accumulate(near)).argmax())
    start = first + int(near[: stop - first + 1].argmin())
    ahead, behind = sums[stop:] - sums[stop], sums[start] - sums[start::-1]
    stop, start = stop + _reach(ahead), start - _reach(behind)
    known = start + np.flatnonzero(np.isfinite(excesses[start:stop]))
    return (int(known[0]), int(known[-1]) + 1) if len(known) else (first, first + 1)


def _reach(sums: Array) -> int:
    """Where the sums are highest, before they first fall by what eight sound hours take from them."""
    fallen = np.flatnonzero(np.maximum.accumulate(sums) - sums >= 4)
    return int(sums[: fallen[0] if len(fallen) else None].argmax())
