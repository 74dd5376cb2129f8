"""The shape of a fault, and the steps on which it began and ended."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from plantgraph.diagnosis.constants import PER_DATE, PER_SHAPE, VALLEY
from plantgraph.diagnosis.fit import Fit
from plantgraph.diagnosis.scan import for_duration, log_prior, log_sizes
from plantgraph.diagnosis.shapes import Drift, Gain, Intermittent, Offset
from plantgraph.numerics.arrays import Array, Indices, Mask

# In windows: how far the search for an end reaches, and how far from the best one every step is tried.
_REACH, _NEAR = 110, 5


@dataclass(frozen=True, eq=False)
class Edge:
    """The steps on which a fault may have begun, or stopped, each with its log-likelihood."""

    steps: Indices
    likelihoods: Array

    @classmethod
    def certain(cls, step: int) -> "Edge":
        return cls(np.array([step]), np.zeros(1))

    @property
    def probabilities(self) -> Array:
        weights = np.exp(self.likelihoods - self.likelihoods.max())
        return np.asarray(weights / weights.sum())

    def quantile(self, share: float) -> int:
        place = int(np.searchsorted(np.cumsum(self.probabilities), share))
        return int(self.steps[min(place, len(self.steps) - 1)])


class Timing(NamedTuple):
    fault: Gain
    starts: Edge
    stops: Edge

    @classmethod
    def certain(cls, fault: Gain) -> "Timing":
        return cls(fault, Edge.certain(fault.start), Edge.certain(fault.stop))


def timings(fit: Fit, guess: Gain) -> list[Timing]:
    """The guess dated. A sensor of a tank's content shows a fault at once and the others only as it mixes in,
    so the sensor of the other sort that would explain most is dated too."""
    patch, found = fit.model.patch, [dated(fit, guess)]
    lines = patch.lines_of(guess)
    weights = np.abs(fit.model.signature(found[0].fault)).sum(axis=0)[: len(patch.rows)]
    line = int(weights.argmax())
    if (content := patch.content_line.get(patch.rows[line])) is not None:
        inside = np.isin(np.arange(len(patch.names)), patch.sensor_of[patch.line_of == content])
        score, information = fit.regress(fit.model.signatures(found[0].fault))
        others = (
            score**2 / information * fit.model.design[:, line].any(axis=0) * (inside != (content in lines))
        )
        others *= [one.measured for one in patch.series]
        if others.any():
            found.append(dated(fit, replace(guess, sensor=patch.names[int(others.argmax())])))
    return found


def dated(fit: Fit, guess: Gain) -> Timing:
    """The best fault of this sensor near the `guess`, which the fit must not have been corrected for."""
    if isinstance(guess, Intermittent):
        return Timing.certain(_sized(fit, [guess]))
    periods = _Periods(fit, guess)
    start, stop, ramp = periods.best_by_window(guess.start, guess.stop, isinstance(guess, Drift))
    starts = periods.by_step(start, stop, ramp, 0)
    start = starts.quantile(0.5)
    stops = periods.by_step(start, stop, ramp, 1)
    stop = stops.quantile(0.5)
    if ramp:
        return Timing(_sized(fit, [Drift(guess.sensor, start, stop)]), starts, stops)
    readings = fit.model.filled[start:stop, periods.column]
    shapes = [Gain(guess.sensor, start, stop)]
    # An offset on top of a gain could flatten the readings, and so seem to explain their scatter.
    if readings.min() > 0 and not any(
        one.sensor == guess.sensor and one.overlap(shapes[0]) for one in fit.free
    ):
        shapes.append(Offset(guess.sensor, start, stop, mean=float(readings.mean())))
    return Timing(_sized(fit, shapes), starts, stops)


def _sized(fit: Fit, shapes: list[Gain]) -> Gain:
    """The first shape, unless another is clearly better. A gross error leaves too little to tell."""
    effects = fit.model.observed(fit.model.raw)[1]
    score, information = fit.regress(
        np.stack([fit.model.signature(one, None, effects) for one in shapes], -1)
    )
    shares, chi_squares = score / information, score**2 / information
    margin = (
        PER_SHAPE + 0.02 * chi_squares[0]
        if abs(shares[0]) < 0.6 and chi_squares[0] > 8 * PER_SHAPE
        else np.inf
    )
    best = int(np.argmax(chi_squares - np.where(np.arange(len(shapes)) > 0, margin, 0)))
    return replace(shapes[best], size=0.0).grown(float(shares[best]))


class _Periods:
    """The evidence for a step or a ramp in one sensor, between any two steps within one calibration."""

    def __init__(self, fit: Fit, guess: Gain) -> None:
        model = fit.model
        self.fit, self.column = fit, model.patch.column[guess.sensor]
        bounds = np.array([0, *model.patch.series[self.column].calibrations, model.patch.length])
        self.first, self.last = int(bounds[bounds <= guess.start][-1]), int(bounds[bounds > guess.start][0])
        effect = model.daily_effect(self.column)
        steps = np.arange(1, len(effect) + 1)[:, None]
        self.sums, self.moments = (
            np.cumsum(np.vstack([0 * one[:1], one]), 0) for one in (effect, steps * effect)
        )

    def evidence(self, starts: Indices, stops: Indices, ramps: Array) -> tuple[Array, Array]:
        """Twice the log-posterior of each period, and the share of the readings that is then in excess."""
        edges = np.clip(self.fit.model.windows.edges[:, None], starts, stops)
        signatures, sloping = np.diff(self.sums[edges], axis=0), ramps > 0
        rising = (
            np.diff(self.moments[edges[:, sloping]], axis=0) - starts[sloping, None] * signatures[:, sloping]
        )
        signatures[:, sloping] = rising / np.maximum(stops - starts, 1)[sloping, None]
        score, information = self.fit.regress(signatures.swapaxes(1, 2))
        began, ended = starts > self.first, stops < self.last
        costs = PER_DATE * (1.0 * began + ended) + PER_SHAPE * ramps
        costs += began * ended * for_duration((stops - starts) * self.fit.model.windows.step)
        shares = score / information
        plausible = 2 * log_prior(log_sizes(shares)) - np.log(np.maximum(information, 4))
        # Fewer dates are no merit in a period that explains little.
        chi_squares = score * shares
        return chi_squares + plausible - np.where(
            chi_squares > chi_squares.max() / 2, costs, costs.max()
        ), shares

    def best_by_window(self, start: int, stop: int, ramp: bool) -> tuple[int, int, bool]:
        """One end is moved at a time. The period may shrink freely, but grows across no valley of evidence.

        A period that is open at one end may also turn into one on the other side of its date.
        """
        edges = self.fit.model.windows.edges
        best = start, min(stop, self.last), ramp
        for _ in range(4):
            start, stop, ramp = best
            places = np.searchsorted(edges, [start, stop])
            near = edges[max(places[0] - _REACH, 0) : places[1] + _REACH].tolist()
            near = sorted(
                {self.first, start, stop, self.last, *(e for e in near if self.first < e < self.last)}
            )
            earlier = [(one, stop, False) for one in near if one < stop]
            later = [(start, one, False) for one in near if one > start]
            others = [(self.first, self.last, False)]
            others += [(one, start, False) for one in near if one < start and stop == self.last]
            others += [(stop, one, False) for one in near if one > stop and start == self.first]
            others += [(a, b, True) for a in near[:: 1 if ramp else 2] for b in {stop, self.last} if a < b]
            others += [(start, one, True) for one in near if ramp and start < one]
            listed = [*earlier, *later, *others]
            evidence = self.evidence(*np.array(listed).T)[0]
            for first, path in ((0, earlier), (len(earlier), later)) if not ramp else ():
                own = evidence[first : first + len(path)]
                longer = np.array([b - a > stop - start for a, b, _ in path])
                own[longer & ~_reachable(own, path.index(best))] = -np.inf
            best = listed[int(np.argmax(evidence))]
            if best == (start, stop, ramp):
                break
        return best

    def by_step(self, start: int, stop: int, ramp: bool, side: int) -> Edge:
        """The windows' sums and the contrasts within a window are independent, so their evidence adds."""
        model, own = self.fit.model, (start, stop)[side]
        reach = _NEAR * max(int(model.windows.lengths.max()), 3) * (2 if ramp and not side else 1)
        low, high = (start + 1, self.last) if side else (self.first + 1, stop)
        steps = np.arange(max(own - reach, low), min(own + reach, high))
        if own in (self.first, self.last) or len(steps) < 2:
            return Edge.certain(own)
        fixed = np.full(len(steps), start if side else stop)
        starts, stops = (fixed, steps) if side else (steps, fixed)
        evidence, shares = self.evidence(starts, stops, np.full(len(steps), float(ramp)))
        jumps = -shares if side else shares * (not ramp)
        return Edge(steps, evidence / 2 + _contrasts(self.fit, self.column, steps, jumps))


def _reachable(evidence: Array, place: int) -> Mask:
    """The places to which the evidence leads from this one, without falling far below its best so far."""
    sides = [evidence[place::-1], evidence[place:]]
    back, forth = (np.logical_and.accumulate(one > np.maximum.accumulate(one) - VALLEY) for one in sides)
    return np.concatenate([back[:0:-1], forth])


def _contrasts(fit: Fit, column: int, steps: Indices, jumps: Array) -> Array:
    """The log-likelihood of a jump on each of these steps, by the difference that it makes in its window."""
    model, patch, windows = fit.model, fit.model.patch, fit.model.windows
    first, last = windows.of_step[steps[0]], windows.of_step[steps[-1]]
    days = slice(windows.edges[first], windows.edges[last + 1])
    edges, places = windows.edges[first : last + 1] - days.start, windows.of_step[days] - first
    weights = (model.weights * ~model.summed)[days]
    means = model.observations[first : last + 1] / np.maximum(np.add.reduceat(weights, edges), 1e-300)
    errors = (model.errors[days] - means[places]) * (weights > 0)
    slopes = model.slopes[days] * (weights > 0)[:, patch.line_of]
    unshared = fit.noise.daily[days] * (1 / model.scatter.weights[days] - 0.95) + (weights == 0)
    covariances = patch.covariances(patch.products(slopes, fit.noise.variances[days]), unshared)
    effect = (slopes * (patch.sensor_of == column)) @ patch.by_line
    filters = np.linalg.solve(covariances, effect[..., None])[..., 0]
    sums = np.cumsum(
        np.vstack([[0, 0], np.column_stack([(filters * one).sum(1) for one in (errors, effect)])]), 0
    )
    own = windows.of_step[steps]
    begin, at, end = (sums[one - days.start] for one in (windows.edges[own], steps, windows.edges[own + 1]))
    (score, information), (whole_score, whole) = (end - at).T, (end - begin).T
    part = information / np.maximum(whole, 1e-300)
    return np.asarray(jumps * (score - part * whole_score) - jumps**2 * information * (1 - part) / 2)
