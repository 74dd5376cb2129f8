"""Hours of the day at which a balance is off, day after day."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from plantgraph.diagnosis.hours.episodes import LEAST_GAP
from plantgraph.diagnosis.hours.gaps import LAG_ERROR, LEAST_DAYS, HourlyGaps, has_volume
from plantgraph.diagnosis.hours.suspects import Signal
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import nan_mean, nan_median, running_mean, spread

# Each window of the day, as its first hour and its length. A longer one is the rest of a shorter one.
_WINDOWS = [(first, length) for length in range(1, 13) for first in range(24)]
_MASKS = np.array([(np.arange(24) - first) % 24 < length for first, length in _WINDOWS])
# It must show on so many days, and on this share of the days of its period, which allows for weekends.
_LEAST_REPEATS, _MOST_DAYS = 4, 0.65
_WEEKEND = 2
# The window must explain this share of the daily cycle's variance. A lag makes a wave, which reaches 0.8.
_SHARP = 0.85
# A gap at certain hours that has always been there must be this large, as every meter's curve bends a little.
_LEAST_STANDING = 0.08
# A contrast between hours is known no better than this.
_LEAST_ERROR = 0.004


@dataclass(frozen=True, eq=False)
class Timetable:
    """For `length` hours from the hour `first` of each day from `start` to before `stop`."""

    first: int
    length: int
    start: int
    stop: int
    goes_on: bool
    signal: Signal


def timetables(gaps: HourlyGaps, limit: float) -> Iterator[Timetable]:
    """The clearest first. A balance in which one shows has no second."""
    options = (
        timetable
        for balance in range(len(gaps.patch.rows))
        if (timetable := _of_balance(gaps, balance, limit))
    )
    explained = np.zeros(len(gaps.patch.rows), dtype=bool)
    for timetable in sorted(options, key=lambda option: -_score(option.signal)):
        signal = timetable.signal
        if not explained[signal.balance]:
            explained |= np.abs(np.nan_to_num(signal.shifts)) > 3 * np.nan_to_num(signal.errors)
            yield timetable


def _score(signal: Signal) -> float:
    return float(abs(signal.shifts[signal.balance]) / signal.errors[signal.balance])


def _of_balance(gaps: HourlyGaps, balance: int, limit: float) -> Timetable | None:
    """A change of its daily cycle or else, where no tank or daily value could make it, the cycle itself."""
    values, row = gaps.with_lags[..., balance], gaps.patch.rows[balance]
    whole = np.isfinite(values).sum(axis=1) >= 8
    if whole.sum() < LEAST_DAYS:
        return None
    cycles = np.where(whole[:, None], values - nan_median(values, axis=1)[:, None], np.nan)
    if (period := _changed_period(cycles)) is not None:
        for days in (period & whole, ~period & whole):
            if timetable := _tested(gaps, balance, days, ~days & whole, limit):
                return timetable
    is_exact = gaps.logged.issuperset(name for name in row.names if name in gaps.plant.variables)
    if gaps.is_prompt[balance] and is_exact and not gaps.buffer_volume(row):
        return _tested(gaps, balance, whole, np.zeros_like(whole), limit)
    return None


def _changed_period(cycles: Array) -> Mask | None:
    """The run of days whose cycle differs most from the others', in the window that varies most over weeks.

    That is the largest standardised difference of two means, over all runs of days.
    """
    reach = 10 * spread(cycles[np.isfinite(cycles)]) + LEAST_GAP
    departures = np.nan_to_num(np.clip(cycles - nan_median(cycles, axis=0), -reach, reach))
    centred = _MASKS - _MASKS.mean(axis=1, keepdims=True)
    contrasts = departures @ (centred / np.linalg.norm(centred, axis=1, keepdims=True)).T
    contrast = contrasts[:, running_mean(contrasts, 5).var(axis=0).argmax()]
    days = np.flatnonzero(np.isfinite(cycles).any(axis=1))
    sums = np.concatenate([[0], np.cumsum(contrast[days] - contrast[days].mean())])
    inside = np.arange(len(sums)) - np.arange(len(sums))[:, None]
    is_long = (inside >= _LEAST_REPEATS) & (len(days) - inside >= _LEAST_REPEATS)
    if not is_long.any():
        return None
    scores = (sums - sums[:, None]) ** 2 / np.where(is_long, inside * (len(days) - inside), np.inf)
    first, after = np.unravel_index(scores.argmax(), scores.shape)
    period = np.zeros(len(cycles), dtype=bool)
    period[days[first] : days[after - 1] + 1] = True
    return period


def _tested(gaps: HourlyGaps, balance: int, days: Mask, others: Mask, limit: float) -> Timetable | None:
    """If these `days` are off in one sharp window, against the `others` or, without any, against zero."""
    # The other days have the same lags. Only without them is a fitted lag the better reference.
    all_values = gaps.with_lags if others.any() else gaps.gaps
    values = all_values[..., balance]
    sound = _profile(values[others]) if others.any() else np.zeros(24)
    faulty = _profile(values[days])
    known = np.isfinite(faulty - sound)
    if known.sum() < 8:
        return None
    if others.any() and _roughness(faulty) < _roughness(sound):
        return None
    change = (faulty - sound)[known]
    masks = _MASKS[:, known] - _MASKS[:, known].mean(axis=1, keepdims=True)
    explained = (masks @ change) ** 2 / np.maximum((masks**2).sum(axis=1), 1e-9)
    first, length = _WINDOWS[int(explained.argmax())]
    window = _MASKS[explained.argmax()]
    if explained.max() <= _SHARP * len(change) * change.var():
        return None
    inside, outside = (float(change[part[known]].mean()) for part in (window, ~window))
    if abs(outside) > abs(inside):
        first, length, window, inside, outside = (first + length) % 24, 24 - length, ~window, outside, inside
    # A tank gives back in the other hours what it took up, and leaves the day as a whole in balance.
    if has_volume(gaps.plant, gaps.patch.rows[balance]) and abs(change.mean()) < abs(outside) / 2:
        return None
    contrasts = nan_mean(all_values[:, window], axis=1) - nan_mean(all_values[:, ~window], axis=1)
    usual = nan_median(contrasts[others], axis=0) if others.any() else np.zeros(contrasts.shape[1])
    shifts = nan_median(contrasts[days], axis=0) - usual
    misses = np.where(days[:, None], contrasts - shifts, contrasts)[days | others] - usual
    scatter = nan_median(np.abs(misses), axis=0) / 0.6745
    counts = [count for count in (days.sum(), others.sum()) if count]
    errors = np.hypot(scatter * np.sqrt(np.pi / 2 * sum(1 / count for count in counts)), _LEAST_ERROR)
    if not others.any():
        lags = nan_mean(gaps.lags[:, window], axis=1) - nan_mean(gaps.lags[:, ~window], axis=1)
        errors = np.hypot(errors, LAG_ERROR * nan_median(lags, axis=0))
    shares = (contrasts[:, balance] - usual[balance]) / shifts[balance]
    least = LEAST_GAP if others.any() else _LEAST_STANDING
    if not abs(shifts[balance]) >= max(least, limit * errors[balance], 2 * scatter[balance]):
        return None
    if (shares[days] > 0.5).sum() < max(_MOST_DAYS * np.isfinite(shares[days]).sum(), _LEAST_REPEATS):
        return None
    showing = np.flatnonzero(days & (shares > 0.5))
    start, stop = (int(showing[0]), int(showing[-1]) + 1) if others.any() else (0, len(days))
    # It would show again unless it has missed more days than a weekend has.
    while (later := np.flatnonzero(shares[stop : stop + _WEEKEND + 1] > 0.5)).size:
        stop += int(later[-1]) + 1
    goes_on = bool(np.isfinite(shares[stop:]).sum() <= _WEEKEND)
    stop, hours = len(days) if goes_on else stop, np.zeros(values.shape, dtype=bool)
    hours[start:stop] = window
    reference = others[:, None] & np.ones(24, dtype=bool) if others.any() else ~hours
    return Timetable(first, length, start, stop, goes_on, Signal(hours, reference, balance, shifts, errors))


def _roughness(profile: Array) -> float:
    """Its squared second differences, which a window's edges raise and a lag's wave hardly does."""
    known = profile[np.isfinite(profile)]
    return float(((np.roll(known, 1) - 2 * known + np.roll(known, -1)) ** 2).sum())


def _profile(values: Array) -> Array:
    """The usual gap at each hour of these days, which their changing level does not blur."""
    levels = nan_median(values, axis=1)
    return np.asarray(nan_median(values - levels[:, None], axis=0) + nan_median(levels, axis=0))
