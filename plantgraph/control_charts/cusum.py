"""The two-sided CUSUM chart of an error vector, and the periods behind its signals (Spindler, 2012)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from plantgraph.control_charts.run_length import CusumDesign, design
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.robust import outlying

# A balance that closes better than this is charted as if it scattered this much, or rounding would signal.
LEAST_STD = 0.001


@dataclass(frozen=True)
class Excursion:
    """Positions in the error vector: the first and last step of a period, and its first signal."""

    first: int
    last: int
    signal: int
    mean: float


@dataclass(frozen=True, eq=False)
class CusumChart:
    """`upper` and `lower` are in units of `std`, and NaN at missing steps and at outliers."""

    design: CusumDesign
    std: float
    upper: Array
    lower: Array
    outliers: NDArray[np.bool_]
    excursions: tuple[Excursion, ...]


def reference_value(std: float) -> float:
    """The paper's rule: aim at an error of a tenth of the load, with k between 0.2 and 1."""
    return min(max(math.ceil(1 / std - 1e-9) / 20, 0.2), 1.0)


def chart(errors: Array, k: float | None, arl: float) -> CusumChart:
    """CusumChart relative errors, of which at least two are not NaN. Outliers are set aside first.

    Without `k`, the paper's rule chooses it. `arl` is the mean number of samples between false signals.
    """
    outliers = np.zeros(len(errors), dtype=bool)
    outliers[~np.isnan(errors)] = outlying(errors[~np.isnan(errors)], LEAST_STD)
    used = np.flatnonzero(~np.isnan(errors) & ~outliers)
    std = max(float(np.std(errors[used], ddof=1)), LEAST_STD)
    chosen = design(reference_value(std) if k is None else k, arl)
    sides, excursions = [], []
    for sign in (1, -1):
        walk = sums(sign * errors[used] / std - chosen.k)
        sides.append(np.full(len(errors), np.nan))
        sides[-1][used] = sign * walk
        for first, last, signal in periods(sign * errors[used] / std - chosen.k, chosen.h):
            first, last = (first + end for end in _likeliest_shift(errors[used[first : last + 1]]))
            mean = float(errors[used[first : last + 1]].mean())
            if first == last:
                outliers[used[first]] = True
            else:
                excursions.append(Excursion(int(used[first]), int(used[last]), int(used[signal]), mean))
    return CusumChart(
        chosen,
        std,
        sides[0],
        sides[1],
        outliers,
        tuple(sorted(excursions, key=lambda excursion: excursion.first)),
    )


def _likeliest_shift(errors: Array) -> tuple[int, int]:
    """The first and last position of the likeliest shift within a rise of the CUSUM.

    The rise itself starts too early if the shift is above 2k. Each end maximises (Σ errors)² / length.
    """

    def likeliest_length(values: Array) -> int:
        return int(np.argmax(np.cumsum(values) ** 2 / np.arange(1, len(values) + 1))) + 1

    first = len(errors) - likeliest_length(errors[::-1])
    last = first + likeliest_length(errors[first:]) - 1
    return (first, last) if first < last else (0, len(errors) - 1)


def sums(increments: Array) -> Array:
    """Page's recursion S[t] = max(0, S[t-1] + increment[t]), as the running sum less its running minimum."""
    walk = np.cumsum(increments)
    return np.asarray(walk - np.minimum(np.minimum.accumulate(walk), 0))


def periods(increments: Array, h: float) -> Iterator[tuple[int, int, int]]:
    """For each signal: where the sum left zero, where it peaked, and where it first passed `h`.

    Once the sum has fallen by `h` from its peak, it restarts at zero.
    """
    total, peak, first, last, signal = 0.0, 0.0, 0, 0, -1
    for position, increment in enumerate(increments.tolist()):
        total += increment
        if total > peak:
            peak, last = total, position
            signal = position if signal < 0 and total > h else signal
        elif total <= max(peak - h, 0):
            if signal >= 0:
                yield first, last, signal
            total, peak, first, signal = 0.0, 0.0, position + 1, -1
    if signal >= 0:
        yield first, last, signal
