"""Which sensor is to blame for what the balances show, and with what probability."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.dating import Edge, Timing
from plantgraph.diagnosis.fit import Fit
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.scan import log_prior
from plantgraph.diagnosis.shapes import Gain, Offset
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.robust import running_median, spread

_MOST_TRIED, _ITERATIONS, _CONVERGED = 12, 7, 0.05


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One sensor's fault, whose log(1 + size) has the standard `error`.

    `share` is its probability by the balances and its size alone, and `probability` that with its own series.
    Corrected for it, the readings give these `observations`.
    """

    fault: Gain
    error: float
    observations: Array
    signature: Array
    misfit: float
    share: float = 0.0
    probability: float = 0.0


@dataclass(frozen=True, eq=False)
class Case:
    """The `hypotheses`, best first, for what the `uncorrected` observations show.

    The sensors in `alike` move the balances much as the best does.
    """

    hypotheses: tuple[Hypothesis, ...]
    starts: Edge
    uncorrected: Array
    alike: tuple[int, ...]
    chi_square: float = 0.0

    @property
    def fault(self) -> Gain:
        return self.hypotheses[0].fault

    def with_fault(self, fault: Gain) -> "Case":
        return replace(self, hypotheses=(replace(self.hypotheses[0], fault=fault), *self.hypotheses[1:]))


def attributed(fit: Fit, before: Model, timings: Sequence[Timing]) -> Case | None:
    """The fit is corrected for the fault of the first timing, and the model `before` is not.

    Bayes's rule over the sensors: the likelihood of the balances once that sensor is corrected, integrated
    over the size by Laplace's method, times the likelihood ratio of the steps in its own series. There is no
    case if no sensor's correction mends the balances.
    """
    model, patch, count = fit.model, fit.model.patch, len(fit.model.patch.names)
    uncorrected = model.observed(before.raw)[0]
    signatures = [model.signatures(one.fault) for one in timings]
    whitened = fit.filter.whiten(np.concatenate([uncorrected[..., None], *signatures], axis=-1))
    norms = np.maximum(np.linalg.norm(whitened[:, 1:], axis=0), 1e-6)
    units = whitened[:, 1:] / norms
    scores = whitened[:, 0] @ units * ([one.measured for one in patch.series] * len(timings))
    first = patch.column[timings[0].fault.sensor]
    rivals = {place % count: place for place in _rivals(scores**2, norms, count)}
    rivals = rivals or {first: first}
    guesses = [
        timings[0].fault
        if place == first
        else _moved(timings[place // count].fault, patch.names[column], before)
        for column, place in rivals.items()
    ]
    found = _fitted(fit, before, uncorrected, guesses)
    found = [one for one in found if one.fault.size * scores[rivals[patch.column[one.fault.sensor]]] > 0]
    if not found:
        return None
    timed = [timings[rivals[patch.column[one.fault.sensor]] // count] for one in found]
    ranked, starts = _weighed(before, found, timed)
    column = patch.column[ranked[0].fault.sensor]
    alike = {column, *np.flatnonzero((units[:, column] @ units[:, :count]) ** 2 > 0.8).tolist()}
    return Case(tuple(ranked), starts, uncorrected, tuple(sorted(alike)))


def _rivals(explained: Array, norms: Array, count: int) -> list[int]:
    """The places of those that explain about as much as the best, each sensor under its best timing."""
    most = explained.max()
    close = (explained > max(min(most - 25, 0.7 * most), 0.4 * most)) & (norms > 0.3)
    close &= (explained.reshape(-1, count) == explained.reshape(-1, count).max(axis=0)).ravel()
    order = sorted(np.flatnonzero(close).tolist(), key=lambda place: -norms[place] * explained[place] ** 4)
    return order[:_MOST_TRIED]


def _weighed(
    before: Model, found: Sequence[Hypothesis], timings: Sequence[Timing]
) -> tuple[list[Hypothesis], Edge]:
    """With their probabilities and their own dates, best first; and the start of the best."""
    starts = _own_steps(before, found, [one.starts for one in timings], 0)
    stops = _own_steps(before, found, [one.stops for one in timings], 1)
    by_balances = np.array(
        [log_prior(one.fault.log_size) - one.misfit / 2 + math.log(min(one.error, 0.5)) for one in found]
    )
    by_series = [[np.logaddexp.reduce(one.likelihoods) for one in side] for side in (starts, stops)]
    totals = by_balances + np.sum(by_series, axis=0)
    shares, probabilities = (np.exp(one - np.logaddexp.reduce(one)).tolist() for one in (by_balances, totals))
    ranked = []
    for one, share, probability, begins, ends in zip(
        found, shares, probabilities, starts, stops, strict=True
    ):
        start = begins.quantile(0.5)
        fault = replace(one.fault, start=start, stop=max(ends.quantile(0.5), start + 1))
        ranked.append(replace(one, fault=fault, share=share, probability=probability))
    return sorted(ranked, key=lambda one: -one.probability), starts[int(totals.argmax())]


def _moved(fault: Gain, name: str, model: Model) -> Gain:
    moved = replace(fault, sensor=name, size=0.0)
    if isinstance(moved, Offset):
        return replace(
            moved, mean=float(model.filled[fault.start : fault.stop, model.patch.column[name]].mean())
        )
    return moved


def _fitted(fit: Fit, before: Model, uncorrected: Array, faults: Sequence[Gain]) -> list[Hypothesis]:
    """Each size by Gauss-Newton, with the balances evaluated anew on the corrected readings.

    Those that find no size are left out: the balances would stay open even without that sensor's readings.
    """
    model, patch = fit.model, fit.model.patch
    found: list[Hypothesis] = []
    for _ in range(_ITERATIONS):
        columns = []
        for fault in faults:
            column, filled = patch.column[fault.sensor], before.filled.copy()
            corrected = patch.reading(fault.sensor, [*before.faults, fault])[:, None]
            filled[:, [column]] = patch.filled(corrected, model.windows, [column])
            observations, effects = model.observed(
                patch.terms(filled, (before.raw, column)) if fault.size else before.raw
            )
            observations = uncorrected - model.evened(fault, uncorrected - observations)
            columns += [observations, model.signature(fault, filled[:, column], effects)]
        whitened, moving = fit.filter.whiten(np.stack(columns, axis=-1)).T, []
        for number, fault in enumerate(faults):
            errors, signature = whitened[2 * number : 2 * number + 2]
            information = max(float(signature @ signature), 1e-12)
            share = float(errors @ signature) / information
            grown, misfit = fault.grown(share), float(errors @ errors) - information * share**2
            if abs(share) > _CONVERGED:
                moving.append(grown)
            else:
                observed, effect = columns[2 * number : 2 * number + 2]
                found.append(Hypothesis(grown, information**-0.5, observed, effect, misfit))
        if not (faults := [one for one in moving if not one.vanishes]):
            break
    return found


def _own_steps(
    model: Model, hypotheses: Sequence[Hypothesis], edges: Sequence[Edge], side: int
) -> list[Edge]:
    """Each edge's probabilities by the balances, times the likelihood ratio of that sensor's own series.

    A meter in a control loop stays flat while the others step, so it is given the best ratio among them.
    """
    patch, ratios = model.patch, []
    for one, edge in zip(hypotheses, edges, strict=True):
        jump = one.fault.steps[side]
        readings = patch.reading(one.fault.sensor, model.faults)
        ratios.append(step_ratios(readings, edge, jump) if jump else np.zeros(len(edge.steps)))
    found = []
    for one, edge, own in zip(hypotheses, edges, ratios, strict=True):
        if patch.series[patch.column[one.fault.sensor]].controlled:
            own = np.max(
                [other for other, its in zip(ratios, edges, strict=True) if its is edge], axis=0
            ).clip(0)
        found.append(Edge(edge.steps, np.log(edge.probabilities + 1e-300) + constants.OWN_SERIES * own))
    return found


def step_ratios(readings: Array, edge: Edge, jump: float) -> Array:
    """log p(step − jump) / p(step), where p is Student's t fitted to all the steps that the series takes.

    A step is the difference between the means of the logarithms on its two sides, over the horizon at which
    these differ least.
    """
    known = np.flatnonzero(readings > 0)
    logs, places = np.log(readings[known]), np.searchsorted(known, edge.steps)
    horizons = [one for one in constants.OWN_HORIZONS if 6 * one <= len(known)]
    if not horizons:
        return np.zeros(len(places))
    level = running_median(logs, 5)
    reach = 4 * spread(np.diff(logs))
    sums = np.append(0, np.cumsum(level + np.clip(logs - level, -reach, reach)))
    usual = {h: spread((sums[2 * h :] - 2 * sums[h:-h] + sums[: -2 * h]) / h) for h in horizons}
    horizon = min(usual, key=usual.__getitem__)
    first, after = np.maximum(places - horizon, 0), np.minimum(places + horizon, len(known))
    earlier, later = np.maximum(places - first, 1), np.maximum(after - places, 1)
    steps = (sums[after] - sums[places]) / later - (sums[places] - sums[first]) / earlier
    variance = max(usual[horizon], 0.01) ** 2 * (horizon / earlier + horizon / later) / 2
    ratios = np.log1p(steps**2 / variance / constants.FREEDOM) - np.log1p(
        (steps - jump) ** 2 / variance / constants.FREEDOM
    )
    return np.where((places > 0) & (places < len(known)), (constants.FREEDOM + 1) / 2 * ratios, 0)
