"""One sensor's readings with their gaps kriged, and what they tell of the true series.

    reading = true value + scatter

The kriging's nugget holds both the scatter and the true change from one step to the next. Means need not tell
the two apart. A single day's value and a percentile do, and take the split from the sensor's `scatter`.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.weekends import WEEKEND_DIFFERENCE
from plantgraph.reconciliation.kriging import Kriging, krigings

# At most this share of the nugget's variance counts as scatter, so that some true change is always expected.
_MOST_SCATTER = 0.8
# A reading is moved towards the smooth course by at most this many deviations of its scatter, which keeps
# a real peak (Efron and Morris's limited translation).
_MOST_SHRINKAGE = 2.0
# Residuals stand in for the true changes of unread steps up to this many deviations.
_LARGEST_CHANGE = 3.0
# The standard deviation of the logarithm of the scatter, which is itself only roughly known.
_SCATTER_DOUBT = 0.35


class Course(NamedTuple):
    """A value on each time step, with its standard deviation."""

    values: Array
    std: Array


@dataclass(frozen=True, eq=False)
class KrigedSeries:
    """A sensor's values as a `ratio` to its `base`. The ratio is NaN, and kriged, where nothing was read.

    base: the solids of a regressed sensor, the whole of one that reads a share, and else None.
    scale: a known factor in the ratio, such as the dilution by rain.
    scatter: the relative standard deviation of one reading.
    unsampled_weekends: the steps on days of the week that are never sampled and may be days of rest.
    guide: the readings of a meter that rises and falls with this one. It fills the gaps in which it was read.
    lower_bounds: where the sensor was at its ceiling, that reading. NaN elsewhere.
    """

    ratio: Array
    step: float
    covariates: list[Array] = field(default_factory=list)
    base: "KrigedSeries | None" = None
    scale: Array | float = 1.0
    scatter: float = 0.0
    unsampled_weekends: Mask | bool = False
    guide: Array | None = None
    lower_bounds: Array | float = math.nan

    @cached_property
    def read(self) -> Mask:
        return np.asarray(~np.isnan(self.ratio))

    @cached_property
    def values(self) -> Array:
        """The readings, and estimates in their gaps."""
        ratio = self.ratio if self.read.all() else np.where(self.read, self.ratio, self._smooth_ratio)
        return ratio * self.base.values if self.base else ratio

    @cached_property
    def smooth(self) -> Array:
        """Without the changes from step to step."""
        return self._smooth_ratio * self.base.smooth if self.base else self._smooth_ratio

    def sampling_std(self, weights: Array, *, with_base: bool = True) -> float:
        """Of `weights @ values`, for not having read every step."""
        unread = np.where(self.read, 0.0, weights * self.base.values if self.base else weights)
        variance = 0.0
        if unread.any():
            variance = sum(fit.prediction_variance(unread * steps) for fit, steps in self._fits)
        if self.base and with_base:
            variance += self.base.sampling_std(weights * self._smooth_ratio) ** 2
        return math.sqrt(variance)

    def smooth_std(self, weights: Array) -> float:
        """Of `weights @ smooth`."""
        of_ratio = weights * self.base.smooth if self.base else weights
        variance = sum(fit.smooth_variance(of_ratio * steps) for fit, steps in self._fits)
        if self.base:
            variance += self.base.smooth_std(weights * self._smooth_ratio) ** 2
        return math.sqrt(variance)

    def true_course(self) -> Course:
        """The best estimate of each step's true value, apart from the sensor's lasting error.

        If the scatter is the share k of the nugget's variance, a reading moves by k towards `smooth`.
        """
        smooth, nugget = self._smooth_ratio, self._on_each_step("nugget_variances")
        smooth_variances = self._on_each_step("smooth_variances")
        share, noise = self._scatter_split(self.scatter, smooth, nugget)
        ratio = np.where(self.read, self._shrunk(smooth, share, _MOST_SHRINKAGE * np.sqrt(noise)), smooth)
        variances = np.where(
            self.read,
            share**2 * smooth_variances + (1 - share) * noise,
            smooth_variances + (1 - share) * nugget + self._weekend_std**2,
        )
        if not self.base:
            return Course(ratio, np.sqrt(variances))
        base = self.base.true_course()
        return Course(ratio * base.values, np.sqrt(variances * base.values**2 + (ratio * base.std) ** 2))

    def true_draws(self, random: np.random.Generator, count: int) -> Array:
        """True series that fit the readings, one in each row. They vary as much as the true one does.

        Each has its own range and nugget by their likelihood, its own scatter, and its own weekends. The true
        changes of an unread step are drawn from the residuals of the read ones, which keeps their skew.
        """
        fits = krigings(self.ratio, self.covariates, self.step, self.scale)
        odds = np.exp((fits[0].deviance - np.array([fit.deviance for fit in fits])) / 2)
        counts = random.multinomial(count, odds / odds.sum())
        chosen = [(fit, int(times)) for fit, times in zip(fits, counts, strict=True) if times]
        smooth = np.vstack([fit.smooth_draws(random, times) for fit, times in chosen])
        nugget = np.vstack([np.tile(fit.nugget_variances, (times, 1)) for fit, times in chosen])
        for fit, steps in self._fits[1:]:
            smooth[:, steps] = fit.smooth_draws(random, count)[:, steps]
            nugget[:, steps] = fit.nugget_variances[steps]
        scatter = self.scatter * np.exp(_SCATTER_DOUBT * random.standard_normal((count, 1)))
        share, noise = self._scatter_split(scatter, smooth, nugget)
        # A reading far from the smooth course is a real peak in half of the draws, and scatter in the rest.
        limit = np.where(random.random((count, 1)) < 0.5, _MOST_SHRINKAGE * np.sqrt(noise), np.inf)
        residuals = ((self.ratio - smooth) / np.sqrt(nugget))[:, self.read].clip(
            -_LARGEST_CHANGE, _LARGEST_CHANGE
        )
        changes = np.take_along_axis(residuals, random.integers(self.read.sum(), size=smooth.shape), axis=1)
        weekends = self._weekend_std * random.standard_normal((count, 1))
        ratios = np.where(
            self.read,
            self._shrunk(smooth, share, limit) + random.normal(0.0, np.sqrt((1 - share) * noise)),
            smooth + np.sqrt((1 - share) * nugget) * changes + weekends,
        )
        ratios = np.fmax(ratios, self.lower_bounds)
        ratios = random.permutation(np.maximum(ratios, 0) if self._is_nonnegative else ratios)
        return np.asarray(ratios * self.base.true_draws(random, count) if self.base else ratios)

    def hidden_readings(self) -> Course:
        """Each reading as estimated from all others (leave-one-out), and NaN on the steps without one.

        With the leverage h of a reading, its residual grows by 1 / (1 - h) when it is hidden.
        """
        estimates, std = np.full((2, len(self.ratio)), np.nan)
        fitted_steps = [self.read] if self.guide is None else [self.read, self.read & (self.guide > 0)]
        for (fit, _), steps in zip(self._fits, fitted_steps, strict=True):
            kept = np.maximum(1 - fit.smooth_variances / fit.nugget_variances, 1e-9)
            estimates[steps] = (self.ratio - (self.ratio - fit.smooth) / kept)[steps]
            std[steps] = np.sqrt(fit.nugget_variances / kept)[steps]
        base = self.base.values if self.base else 1.0
        return Course(estimates * base, std * base)

    def _scatter_split(self, scatter: Array | float, smooth: Array, nugget: Array) -> tuple[Array, Array]:
        """The scatter's share of the nugget's variance, and its variance at the size of each reading."""
        share = np.minimum((scatter * smooth) ** 2 / nugget, _MOST_SCATTER)
        growth = np.fmax(1, np.abs(self.ratio) / np.where(smooth == 0, np.inf, np.abs(smooth)))
        return share, share * nugget * growth**2

    def _shrunk(self, smooth: Array, share: Array, limit: Array) -> Array:
        return np.asarray(self.ratio - np.clip(share * (self.ratio - smooth), -limit, limit))

    @cached_property
    def _weekend_std(self) -> Array:
        """An unsampled weekend differs by no more than the true series does from one sample to the next."""
        readings = (self.ratio / self.scale)[self.read]
        changes = np.diff(readings) if len(readings) > 1 else readings
        variance = float(np.mean(changes**2) / 2 / max(np.mean(readings) ** 2, 1e-300))
        variation = math.sqrt(max(variance - self.scatter**2, (1 - _MOST_SCATTER) * variance))
        difference = min(WEEKEND_DIFFERENCE, variation)
        return np.where(self.unsampled_weekends, difference * self._smooth_ratio, 0.0)

    @cached_property
    def _fits(self) -> list[tuple[Kriging, Mask]]:
        """The series' own kriging and, if it has a guide, that of its ratio to it. Each with its steps."""
        own = krigings(self.ratio, self.covariates, self.step, self.scale)[0]
        if self.guide is None:
            return [(own, np.ones(len(self.ratio), dtype=bool))]
        usable = self.guide > 0
        scale = np.where(usable, self.guide, np.nanmean(self.guide[usable]))
        guided = krigings(np.where(usable, self.ratio, np.nan), [bounded_log(scale)], self.step, scale)[0]
        return [(own, self.read | ~usable), (guided, usable & ~self.read)]

    def _on_each_step(self, attribute: str) -> Array:
        return np.asarray(sum(getattr(fit, attribute) * steps for fit, steps in self._fits))

    @cached_property
    def _smooth_ratio(self) -> Array:
        smooth = self._on_each_step("smooth") if len(self.ratio) > 1 else self.ratio
        smooth = np.fmax(smooth, self.lower_bounds)
        return np.maximum(smooth, 0) if self._is_nonnegative else smooth

    @property
    def _is_nonnegative(self) -> bool:
        return bool(self.ratio[self.read].min() >= 0)


def bounded_log(values: Array) -> Array:
    """Near the logarithm of the values over their mean, but bounded, so that no storm is extrapolated far."""
    values = np.maximum(values, 0)
    return np.asarray(2 * (values - values.mean()) / np.maximum(values + values.mean(), 1e-300))


def usual_size(values: Array) -> float:
    """The median size of the values that are not zero."""
    sizes = np.abs(values[np.abs(values) > 0])
    return float(np.median(sizes)) if len(sizes) else 0.0
