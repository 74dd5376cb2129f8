"""Statistics of one series that a few wild values do not move."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from plantgraph.numerics.arrays import Array, Indices, Mask

_OUTLIER_WINDOW, _OUTLIER_LIMIT = 7, 5.0


def quantile(values: Array, share: float) -> float:
    """The nearest of the values, none of which is NaN. On short series it is far faster than NumPy's."""
    place = round(share * (len(values) - 1))
    return float(np.partition(values, place)[place])


def usual_size(values: Array) -> float:
    """The median size of the readings that are not zero."""
    sizes = np.abs(values)
    return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 1.0


def running_median(values: Array, window: int) -> Array:
    """Centred, and mirrored at the ends. The window is odd, and no value is NaN."""
    half = min(window // 2, len(values) - 1)
    if half < 1:
        return values
    padded = np.concatenate([values[half:0:-1], values, values[-2 : -half - 2 : -1]])
    return np.asarray(np.sort(sliding_window_view(padded, 2 * half + 1), axis=1)[:, half])


def running_sums(values: Array, window: int) -> Array:
    """Centred, along the first axis, and cut short at the ends."""
    half, count = window // 2, len(values)
    sums = np.zeros((count + 2 * half + 1, *values.shape[1:]))
    sums[half + 1 : half + 1 + count] = values
    np.cumsum(sums, axis=0, out=sums)
    return sums[2 * half + 1 :] - sums[:count]


def running_mean(values: Array, window: int) -> Array:
    """Centred, over the values that are there; NaN where the window has none."""
    known = ~np.isnan(values)
    counts = running_sums(1.0 * known, window)
    return running_sums(np.where(known, values, 0), window) / np.where(counts > 0, counts, np.nan)


def spread(deviations: Array) -> float:
    """The standard deviation about zero of the bulk of normal values."""
    return quantile(np.abs(deviations), 0.7) / 1.036


def winsorised_squares(deviations: Array) -> Array:
    """Cut off at three times their spread, so that their mean is a variance that typos do not move."""
    return np.minimum(deviations**2, 9 * spread(deviations) ** 2)


def outlying(values: Array, least_spread: float) -> Mask:
    """Values far from their neighbours, up to three in a row (Hampel's rule). A lasting step is not one."""
    if len(values) < 10:
        return np.zeros(len(values), dtype=bool)
    deviations = values - running_median(values, _OUTLIER_WINDOW)
    steps = np.abs(np.diff(values, prepend=values[1])) / np.sqrt(2)
    usual = np.maximum(running_median(steps, 21) / 0.6745, max(spread(steps), least_spread))
    return np.asarray(np.abs(deviations) > _OUTLIER_LIMIT * usual)


def runs(flags: Mask) -> Indices:
    """A row for each stretch of true values: its first position, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def repeats(values: Array, least: int) -> Indices:
    """The stretches in which at least `least` readings in a row are equal, as `runs`. NaN is passed over."""
    known = np.flatnonzero(~np.isnan(values))
    same = runs(np.diff(values[known]) == 0)
    same = same[same[:, 1] - same[:, 0] >= least - 1]
    return np.column_stack([known[same[:, 0]], known[same[:, 1]] + 1])


def nan_median(values: Array, axis: int) -> Array:
    """Of the values that are there, and NaN where there is none. Unlike NumPy's, it gives no warning."""
    ordered = np.sort(values, axis=axis)
    counts = np.expand_dims((~np.isnan(values)).sum(axis=axis), axis)
    lower, upper = (np.take_along_axis(ordered, place, axis) for place in ((counts - 1) // 2, counts // 2))
    return np.asarray((lower + upper).squeeze(axis) / 2)


def nan_mean(values: Array, axis: int = 0) -> Array:
    """Of the values that are there, and NaN where there is none. Unlike NumPy's, it gives no warning."""
    counts = (~np.isnan(values)).sum(axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(counts > 0, counts, np.nan))
