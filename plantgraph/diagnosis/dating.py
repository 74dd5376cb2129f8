"""The shape of an error, and the time steps on which it began and ended."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantgraph.diagnosis.constants import PER_DATE, PER_SHAPE, USUAL_DAYS
from plantgraph.diagnosis.regression import Regression, Whitener
from plantgraph.diagnosis.scan import surcharge
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.diagnosis.shapes.drift import Drift
from plantgraph.diagnosis.shapes.gain import Gain
from plantgraph.diagnosis.shapes.offset import Offset
from plantgraph.diagnosis.terms import log_size_prior, log_sizes
from plantgraph.numerics.arrays import Array, Indices

# In windows: how far the search for an end reaches, and how far from the best one every time step is tried.
_REACH, _NEAR = 110, 4


@dataclass(frozen=True, eq=False)
class DateEstimate:
    """The time steps on which an error may have begun, or stopped, each with its log-likelihood."""

    steps: Indices
    likelihoods: Array

    @classmethod
    def certain(cls, step: int) -> "DateEstimate":
        return cls(np.array([step]), np.zeros(1))

    @cached_property
    def probabilities(self) -> Array:
        weights = np.exp(self.likelihoods - self.likelihoods.max())
        return np.asarray(weights / weights.sum())

    def quantile(self, share: float) -> int:
        place = int(np.searchsorted(np.cumsum(self.probabilities), share))
        return int(self.steps[min(place, len(self.steps) - 1)])


class Timing(NamedTuple):
    shape: Shape
    starts: DateEstimate
    stops: DateEstimate

    @classmethod
    def certain(cls, shape: Shape) -> "Timing":
        return cls(shape, DateEstimate.certain(shape.start), DateEstimate.certain(shape.stop))


def duration_cost(days: Array | float) -> Array:
    """The chi-square that a long period has to earn beyond a short one: there are more of them to try."""
    return np.asarray(3 * np.log(np.maximum(np.asarray(days) / USUAL_DAYS, 1)))


def dated(regression: Regression, direction: Mapping[str, float], guess: Shape, may_flip: bool) -> Timing:
    """The best timing near the `guess` for an error in this direction, which is still in the model.

    If it `may_flip`, a period that is open at one end may turn into the one on the other side of its date.
    """
    if guess.dating == "none":
        return Timing.certain(guess)
    periods = _Periods(regression, direction, guess)
    start, stop, ramp = periods.best_by_window(guess.start, guess.stop, isinstance(guess, Drift), may_flip)
    starts = periods.by_step(start, stop, ramp, at_stop=False)
    start = starts.quantile(0.5)
    stops = periods.by_step(start, stop, ramp, at_stop=True)
    stop = stops.quantile(0.5)
    if guess.dating == "pattern":
        return Timing(replace(guess, start=start, stop=stop), starts, stops)
    shape = Drift(start, stop) if ramp else _gain_or_offset(regression, direction, start, stop)
    return Timing(shape, starts, stops)


def _gain_or_offset(regression: Regression, direction: Mapping[str, float], start: int, stop: int) -> Shape:
    """A gain, unless an offset is clearly better. A gross error leaves too little to tell, and every
    meter's curve bends by a few per cent.
    """
    model, (name, *others) = regression.model, direction
    shapes = Gain(start, stop), Offset(start, stop)
    if name in model.patch.column:
        # An offset on top of a gain could flatten the readings, and so seem to explain their scatter.
        stacked = any(name in term.cause.members and term.shape.overlap(shapes[0]) for term in model.terms)
        if others or stacked or model.readings[start:stop, model.patch.column[name]].min() <= 0:
            return shapes[0]
    elif name in model.series:
        return shapes[0]
    sums = [
        model.windows.sums(model.weights * model.effect(direction, shape, whole=True)) for shape in shapes
    ]
    errors, *columns = regression.filter.whiten(np.stack([model.observations, *sums], axis=-1)).T
    as_gain, as_offset = ((errors @ column) ** 2 / max(column @ column, 1e-12) for column in columns)
    is_moderate = 0.08**2 < as_gain / max(columns[0] @ columns[0], 1e-12) < 0.6**2
    return shapes[bool(is_moderate and as_gain > 8 * PER_SHAPE and as_offset > 1.02 * as_gain + PER_SHAPE)]


class _Periods:
    """The evidence for an error between any two time steps within one calibration.

    It is a box or a ramp, or has the pattern of the guess. Each period's column is a difference of cumulative
    sums, so hundreds of them are whitened at once.
    """

    def __init__(self, regression: Regression, direction: Mapping[str, float], guess: Shape) -> None:
        self.regression, model = regression, regression.model
        length, series = model.patch.length, model.patch.balances.series
        calibrations = series[name].calibrations if (name := next(iter(direction))) in series else ()
        bounds = np.array([0, *(calibrations if len(direction) == 1 else ()), length])
        self.first, self.last = int(bounds[bounds <= guess.start][-1]), int(bounds[bounds > guess.start][0])
        # Rough balances jump by themselves, so a date must earn more there.
        columns = np.array(
            [model.patch.column[name] for name in direction if name in model.patch.column], dtype=np.intp
        )
        self.surcharge = float(surcharge(regression, columns, 0.0, 0.0).min()) if len(columns) else 1.0
        self.has_pattern = guess.dating == "pattern"
        throughout = replace(guess, start=0, stop=length) if self.has_pattern else Gain(0, length)
        self.effect = model.effect(direction, throughout)
        weighted = model.weights * self.effect
        self.sums, self.moments = (
            _cumulative(weighted),
            _cumulative(np.arange(1, length + 1)[:, None] * weighted),
        )
        daily = np.zeros((length, 2))
        if self.has_pattern:
            whitener = regression.for_shapes([throughout])
            contrasts = whitener.contrasts(np.stack([model.errors, self.effect], axis=-1)[whitener.steps])
            daily[whitener.steps] = (contrasts * contrasts[..., 1:]).sum(axis=1)
        self.within_windows = _cumulative(daily)

    def _regressed(self, starts: Indices, stops: Indices, ramps: Array) -> tuple[Array, Array]:
        """The score and the information of each period."""
        model = self.regression.model
        edges = np.clip(model.windows.edges[:, None], starts, stops)
        columns, sloping = np.diff(self.sums[edges], axis=0), ramps > 0
        rising = (
            np.diff(self.moments[edges[:, sloping]], axis=0) - starts[sloping, None] * columns[:, sloping]
        )
        columns[:, sloping] = rising / np.maximum(stops - starts, 1)[sloping, None]
        whitened = self.regression.filter.whiten(
            np.concatenate([model.observations[..., None], columns.swapaxes(1, 2)], axis=-1)
        )
        score, information = (self.within_windows[stops] - self.within_windows[starts]).T
        return score + whitened[:, 0] @ whitened[:, 1:], information + (whitened[:, 1:] ** 2).sum(
            axis=0
        ) + 1e-12

    def best_by_window(self, start: int, stop: int, ramp: bool, may_flip: bool) -> tuple[int, int, bool]:
        """By the posterior, with one end moved at a time."""
        windows, best = self.regression.model.windows, (start, min(stop, self.last), ramp)
        for _ in range(4):
            start, stop, ramp = best
            places = np.searchsorted(windows.edges, [start, stop])
            edges = windows.edges[max(places[0] - _REACH, 0) : places[1] + _REACH].tolist()
            near = sorted(
                {self.first, start, stop, self.last, *(e for e in edges if self.first < e < self.last)}
            )
            options = [(edge, stop, False) for edge in near if edge < stop]
            options += [(start, edge, False) for edge in near if edge > start]
            options += [(self.first, self.last, False)]
            if may_flip:
                options += [(edge, start, False) for edge in near if edge < start and stop == self.last]
                options += [(stop, edge, False) for edge in near if edge > stop and start == self.first]
            if not self.has_pattern:
                ends = sorted({stop, self.last})
                options += [
                    (edge, end, True) for edge in near[:: 1 if ramp else 2] for end in ends if edge < end
                ]
                options += [(start, edge, True) for edge in near if ramp and start < edge]
            starts, stops, ramps = np.array(options).T
            score, information = self._regressed(starts, stops, ramps)
            chi_squares, began, ended = score**2 / information, starts > self.first, stops < self.last
            costs = PER_DATE * (1.0 * began + ended) + PER_SHAPE * ramps
            costs += began * ended * duration_cost((stops - starts) * windows.step)
            costs *= self.surcharge
            # Fewer dates are no merit in a period that explains little.
            costs[chi_squares < chi_squares.max() / 2] = costs.max()
            best = options[int(np.argmax(_with_size_prior(score, information) - costs))]
            if best == (start, stop, ramp):
                break
        return best

    def by_step(self, start: int, stop: int, ramp: bool, at_stop: bool) -> DateEstimate:
        model, date = self.regression.model, stop if at_stop else start
        reach = _NEAR * max(int(model.windows.lengths.max()), 3) * (3 if ramp and not at_stop else 1)
        low, high = (start + 1, self.last) if at_stop else (self.first + 1, stop)
        steps = np.arange(max(date - reach, low), min(date + reach, high))
        if date in (self.first, self.last) or len(steps) < 2:
            return DateEstimate.certain(date)
        fixed = np.full(len(steps), start if at_stop else stop)
        starts, stops = (fixed, steps) if at_stop else (steps, fixed)
        score, information = self._regressed(starts, stops, np.full(len(steps), float(ramp)))
        if not self.has_pattern and (at_stop or not ramp):
            chosen = np.zeros(len(model.windows), dtype=bool)
            chosen[model.windows.of_step[np.append(steps, min(fixed[0], model.patch.length - 1))]] = True
            whitener = Whitener(self.regression, chosen)
            days = whitener.steps[:, None]
            profiles = ((days >= starts) & (days < stops)) * (
                (days + 1 - starts) / (stops - starts) if ramp else 1
            )
            columns = self.effect[whitener.steps, :, None] * profiles[:, None, :]
            contrasts = whitener.contrasts(
                np.concatenate([model.errors[days[:, 0], :, None], columns], axis=-1)
            )
            score = score + (contrasts[..., :1] * contrasts[..., 1:]).sum(axis=(0, 1))
            information = information + (contrasts[..., 1:] ** 2).sum(axis=(0, 1))
        return DateEstimate(steps, _with_size_prior(score, information) / 2)


def _cumulative(values: Array) -> Array:
    return np.cumsum(np.vstack([0 * values[:1], values]), axis=0)


def _with_size_prior(score: Array, information: Array) -> Array:
    """Twice the log-likelihood ratio, with the size integrated out by Laplace's method."""
    shares = score / information
    return np.asarray(
        score * shares + 2 * log_size_prior(log_sizes(shares)) - np.log(np.maximum(information, 4))
    )
