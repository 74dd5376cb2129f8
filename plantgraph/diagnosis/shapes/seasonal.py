"""A gap that returns at the same time each year, as where water is taken for irrigation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import ClassVar

import numpy as np

from plantgraph.diagnosis.shapes.base import ApparentErrors, Nomination, Shape
from plantgraph.layout.model import CauseKind, Plant, ShapeName
from plantgraph.numerics.arrays import Array
from plantgraph.prose import time_text
from plantgraph.records.record import Time

_YEAR, _BINS = 365.25, 73
# In days: half the length of the season, and how long it takes to set in.
_HALF_LENGTHS, _FLANKS = range(30, 135, 5), (5, 30, 70, 130)
# It must explain this share of the variance over months, and reach this share of its size in every year.
_EXPLAINED, _EVERY_YEAR = 0.5, 0.4


@dataclass(frozen=True)
class Seasonal(Shape):
    """A trapezoid about the time step `peak` and every `year` steps from it. Its sizes are in days."""

    peak: float = 0.0
    half_length: float = 0.0
    flank: float = 1.0
    year: float = _YEAR
    name: ClassVar[ShapeName] = "seasonal"
    # A stream comes with the season far more often than a meter's error does.
    log_priors: ClassVar[Mapping[CauseKind, float]] = {"sensor": 0.0, "stream": 4.5, "ratio": 2.0}
    is_sharp: ClassVar[bool] = False
    # Rain and evaporation on open tanks come to a few per cent.
    least_bias: ClassVar[float] = 0.06

    def pattern(self, length: int) -> Array:
        return _trapezoid((np.arange(length) - self.peak) * _YEAR / self.year, self.half_length, self.flank)

    def condition(self, plant: Plant, times: Sequence[Time]) -> str:
        reach = self.half_length * self.year / _YEAR
        first, last = (times[int((self.peak + side * reach) % self.year)] for side in (-1, 1))
        if isinstance(first, str):
            return " each year from {} to {}".format(*(time_text(time).split()[1] for time in (first, last)))
        return f" for about {2 * self.half_length:.0f} days each year"


def _trapezoid(days: Array, half_length: float, flank: float) -> Array:
    away = np.abs((days + _YEAR / 2) % _YEAR - _YEAR / 2)
    return np.asarray(np.clip((half_length - away) / flank + 0.5, 0, 1))


@cache
def _templates() -> tuple[list[tuple[int, int, int]], Array]:
    """Every peak, half length and flank, with its profile over the bins of a year."""
    options = list(product(range(_BINS), _HALF_LENGTHS, _FLANKS))
    peaks, half_lengths, flanks = np.array(options).T[..., None]
    return options, _trapezoid((np.arange(_BINS) - peaks) * _YEAR / _BINS, half_lengths, flanks)


def nominated(apparent: ApparentErrors, limit: float) -> Nomination | None:
    """By least squares on the errors' means over five days, folded by the year."""
    steps = np.flatnonzero(~np.isnan(apparent.errors))
    days = apparent.days[steps] - apparent.days[0]
    if len(steps) < _BINS or days[-1] - days[0] < 1.3 * _YEAR:
        return None
    bins, members = np.unique((days / _YEAR * _BINS).astype(int), return_inverse=True)
    means = np.bincount(members, apparent.errors[steps].clip(-1.5, 1.5)) / np.bincount(members)
    mean = means.mean()
    means -= mean
    # Changes from one bin to the next are scatter, which no season explains.
    slow = means @ means - np.diff(means) @ np.diff(means) / 2
    counts, sums = np.bincount(bins % _BINS, minlength=_BINS), np.bincount(bins % _BINS, means, _BINS)
    if (sums**2 / np.maximum(counts, 1)).sum() < _EXPLAINED * slow or slow < len(means) * 0.02**2:
        return None
    options, templates = _templates()
    norms = np.maximum(templates**2 @ counts - (templates @ counts) ** 2 / len(means), 1e-9)
    shares = templates @ sums / norms
    # Out of season the balance must be nearer to closing than in it.
    rests = mean - shares * (templates @ counts) / len(means)
    best = int(np.argmax(shares**2 * norms * (np.abs(rests) < np.abs(rests + shares))))
    profile, (peak, half_length, flank) = templates[best, bins % _BINS], options[best]
    share = shares[best]
    chi_square = share**2 * norms[best] / max(np.var(means - share * profile), 1e-12)
    years = np.round((bins - peak) / _BINS)
    sizes = [
        (means[inside].mean() + share * profile.mean()) / profile[inside].mean() / share
        for year in np.unique(years)
        if (inside := (years == year) & (profile > 0.5)).sum() >= 5
    ]
    returns = len(sizes) > 1 and min(sizes) > _EVERY_YEAR and share**2 * norms[best] > _EXPLAINED * slow
    if not returns or abs(share) < Seasonal.least_bias or chi_square < limit:
        return None
    step = float(apparent.days[1] - apparent.days[0])
    shape = Seasonal(
        0, len(apparent.days), (peak + 0.5) * _YEAR / _BINS / step, half_length, flank, _YEAR / step
    )
    return Nomination(shape, float(np.expm1(share)), float(chi_square))
