"""One candidate followed through: it is dated, given its causes, and tested against wander."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.attribution import attributed, first_account
from plantgraph.diagnosis.causes import method
from plantgraph.diagnosis.causes.base import Situation
from plantgraph.diagnosis.dating import Timing, dated
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.noise import BalanceNoise, noise_of
from plantgraph.diagnosis.regression import Regression, Whitener
from plantgraph.diagnosis.scan import AlarmLimits, surcharge
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.diagnosis.shapes.gain import Gain
from plantgraph.diagnosis.shortlist import Account, shortlist
from plantgraph.diagnosis.significance import alarm_limit, significance
from plantgraph.diagnosis.state_space import Wander
from plantgraph.diagnosis.terms import ErrorTerm

Terms = tuple[ErrorTerm, ...]
# A sensor is like an event if its column has this share of the event's.
_ALIKE = 0.8
_KEPT_MODELS = 3


@dataclass(frozen=True, eq=False)
class Episode:
    """An event with the `accounts` of it, the one to report first."""

    accounts: tuple[Account, ...]
    chi_square: float

    @property
    def terms(self) -> Terms:
        return self.accounts[0].terms


class Examination(NamedTuple):
    """The `episode` if it is significant, and else the sensors and shapes that need not be tried again."""

    episode: Episode | None
    wander: Wander | None
    dismissed: list[tuple[str, Shape]]


class Models:
    """The models of one patch with various terms taken out. The last few are kept.

    The `first` sets a floor under the wander of all. Without it, each fault taken out of a rough record would
    make the next one look significant.
    """

    def __init__(self, first: Model) -> None:
        self.patch, self.windows = first.patch, first.windows
        self._models = {first.terms: (first, noise := noise_of(first))}
        self._floors = constants.KEPT_ROUGHNESS * np.array([noise.roughness, noise.calmest])
        self._regressions: dict[tuple[Terms, Terms, Wander], Regression] = {}

    def model(self, terms: Terms) -> tuple[Model, BalanceNoise]:
        if (pair := self._models.pop(terms, None)) is None:
            noise = noise_of(model := Model(self.patch, self.windows, terms))
            roughness, calmest = np.maximum([noise.roughness, noise.calmest], self._floors)
            pair = model, replace(noise, roughness=roughness, calmest=calmest)
        self._models = dict([*self._models.items(), (terms, pair)][-_KEPT_MODELS:])
        return pair

    def regression(self, free: Terms, wander: Wander, further: Terms = ()) -> Regression:
        """With the `free` terms and the `further` ones taken out. Only the first keep an open size."""
        key = free, further, wander
        regression = self._regressions.pop(key, None) or Regression(*self.model(free + further), free, wander)
        self._regressions = dict([*self._regressions.items(), (key, regression)][-2:])
        return regression


def examined(
    models: Models, guesses: Terms, others: Terms, wander: Wander, limits: AlarmLimits
) -> Examination:
    """The guesses are one event. Those from the scan have no size yet, and get it here."""
    before, timings = models.regression(others, wander), _timings(models, guesses, others, wander)
    shapes = [*(guess.shape for guess in guesses), *(timing.shape for timing in timings)]
    alike = [name for guess in guesses for name in guess.cause.sensors if name in models.patch.column]

    def dismissal(wander: Wander | None) -> Examination:
        return Examination(None, wander, [(name, shape) for name in dict.fromkeys(alike) for shape in shapes])

    lead = _with_shapes(guesses, timings)
    if not all(guess.size for guess in guesses):
        whitener = before.for_shapes(shapes[1:], _dispersion(before, alike[0]))
        if not (listed := shortlist(whitener, before.model, timings)):
            return dismissal(None)
        alike = _sensors_alike(whitener, listed[0].terms) + alike
        least = constants.WORTH_FITTING * alarm_limit(before, listed[0].terms, alike[0], limits, wander.pace)
        if listed[0].chi_square < least or not (account := first_account(whitener, listed)):
            return dismissal(None)
        lead = account.terms
    result = None
    for is_last in (False, True):
        whitener = models.regression(others, wander, lead).for_shapes(timing.shape for timing in timings)
        alike = _sensors_alike(whitener, lead) + alike
        test = significance(whitener, before.model, alike[0], limits)
        if not test.reaches(constants.WORTH_FITTING):
            break
        regression = models.regression(others, test.with_terms, lead)
        whitener = regression.for_shapes(
            (timing.shape for timing in timings), _dispersion(regression, alike[0])
        )
        if not (accounts := attributed(whitener, before.model, _with_alternatives(timings, models))):
            break
        if test.reaches():
            result = Examination(Episode(tuple(accounts), test.chi_square), test.with_terms, [])
        if is_last or not _differ(accounts[0].terms, lead, guesses):
            break
        wander = test.with_terms
        timings = _timings(models, accounts[0].terms, others, wander) + timings
        lead = _with_shapes(accounts[0].terms, timings)
    return result or dismissal(test.without)


def _dispersion(regression: Regression, sensor: str) -> float:
    """Half of the surcharge on a small fault, since a further cause has its prior to overcome as well."""
    return max(1.0, (1 + float(surcharge(regression, regression.model.patch.column[sensor], 0.0, 0.0))) / 2)


def _with_shapes(terms: Terms, timings: Sequence[Timing]) -> Terms:
    return tuple(
        ErrorTerm(term.cause, timing.shape, term.sizes) for term, timing in zip(terms, timings, strict=False)
    )


def _differ(best: Terms, lead: Terms, guesses: Terms) -> bool:
    """Whether the best account is not the one for which the event was linearised and dated.

    One sensor in the place of another changes too little.
    """
    causes = [{term.cause for term in terms} for terms in (best, lead, guesses)]
    are_sensors = all(len(terms) == 1 and terms[0].cause.kind == "sensor" for terms in (best, lead, guesses))
    return not are_sensors and not (causes[0] == causes[1] == causes[2] and len(best) == len(guesses))


def _timings(models: Models, terms: Terms, others: Terms, wander: Wander) -> list[Timing]:
    """One for each term, and then any further ones. Terms of one shape are dated together.

    A linear model cannot date a gross error, which keeps the dates that it has. A sensor of a tank's content
    shows a fault at once and the others only as it mixes in, so a rival of the other sort is dated too.
    """
    by_shape: dict[Shape, Timing] = {}
    further = []
    for shape in dict.fromkeys(term.shape for term in terms):
        together = [term for term in terms if term.shape == shape]
        if any(term.is_gross for term in together):
            by_shape[shape] = Timing.certain(shape)
            continue
        regression = models.regression(others + tuple(term for term in terms if term.shape != shape), wander)
        largest = max((term.size for term in together), key=abs)
        direction = {
            name: weight * (term.size / largest if largest else 1)
            for term in together
            for name, weight in term.direction.items()
        }
        by_shape[shape] = dated(regression, direction, shape, may_flip=not largest)
        if not largest:
            rivals = _rivals_across_a_tank(regression, direction, by_shape[shape].shape)
            further += [dated(regression, rival, shape, may_flip=True) for rival in rivals]
    return [*(by_shape[term.shape] for term in terms), *further]


def _rivals_across_a_tank(
    regression: Regression, direction: dict[str, float], shape: Shape
) -> list[dict[str, float]]:
    model, patch = regression.model, regression.model.patch
    effect = np.abs(model.weights * model.effect(direction, shape)).sum(axis=0)
    residual = int(effect[: len(patch.rows)].argmax())
    if (content := patch.content_residual.get(patch.rows[residual])) is None or shape.dating != "jumps":
        return []
    whitener = regression.for_shapes(())
    columns = whitener.sensor_columns(model.effects * shape.profile(patch.length)[:, None])
    whitened = whitener.whiten(np.concatenate([model.observations[..., None], columns], axis=-1))
    explained = (whitened[:, 0] @ whitened[:, 1:]) ** 2 / np.maximum(
        (whitened[:, 1:] ** 2).sum(axis=0), 1e-12
    )
    inside = np.isin(np.arange(len(patch.names)), patch.sensor_of[patch.residual_of == content])
    rivals = model.design[:, residual].any(axis=0) & (inside != (effect[content] > 0))
    rivals &= [series.measured for series in patch.series]
    best = int((explained * rivals).argmax())
    directions = [{patch.names[best]: 1.0}] if rivals[best] and explained[best] > explained.max() / 3 else []
    contents = {name for name, is_inside in zip(patch.names, inside, strict=True) if is_inside}
    shared = method.causes(Situation(patch, shape, model.series))
    return directions + [dict.fromkeys(cause.members, 1.0) for cause in shared if contents & {*cause.members}]


def _with_alternatives(timings: Sequence[Timing], models: Models) -> list[Timing]:
    """The balances show jumps, and not which side of a jump is the wrong one.

    So the periods between any two dates of the event are tried too and, if it has only one date, the time on
    the other side of it.
    """
    options = {timing.shape: timing for timing in timings}
    # A pattern must fit better than a plain gain over the same time.
    for shape, starts, stops in (timing for timing in timings if timing.shape.dating == "pattern"):
        options.setdefault(plain := Gain(shape.start, shape.stop), Timing(plain, starts, stops))
    boxes = [timing for timing in options.values() if timing.shape.jumps == Gain.jumps]
    ends = (0, models.patch.length)
    dates = {
        step: estimate
        for timing in boxes
        for step, estimate in ((timing.shape.start, timing.starts), (timing.shape.stop, timing.stops))
    }
    if len(dates.keys() - ends) == 1:
        dates |= dict(zip(ends, Timing.certain(Gain(*ends))[1:], strict=True))
    for start, stop in combinations(sorted(dates), 2):
        near = constants.SAME_DATE_DAYS / models.windows.step
        is_new = all(abs(shape.start - start) + abs(shape.stop - stop) > near for shape in options)
        if is_new and stop - start > near and (start, stop) != ends:
            options[Gain(start, stop)] = Timing(Gain(start, stop), dates[start], dates[stop])
    return list(options.values())


def _sensors_alike(whitener: Whitener, terms: Terms) -> list[str]:
    """The sensor whose fault would look most like the terms, and the others that come near."""
    model, patch = whitener.regression.model, whitener.regression.model.patch
    largest = max(terms, key=lambda term: abs(term.size))
    signal = sum(whitener.column(term.size * model.effect(term.direction, term.shape)) for term in terms)
    columns = whitener.sensor_columns(model.effects * largest.shape.profile(patch.length)[:, None])
    whitened = whitener.whiten(np.concatenate([np.asarray(signal)[..., None], columns], axis=-1))
    squares = np.maximum((whitened**2).sum(axis=0), 1e-12)
    shares = (whitened[:, 0] @ whitened[:, 1:]) ** 2 / squares[0] / squares[1:]
    shares *= [series.measured for series in patch.series]
    if largest.cause.kind == "sensor":
        shares[patch.column[largest.cause.sensors[0]]] = np.inf
    order = np.argsort(-shares, kind="stable").tolist()
    return [patch.names[column] for column in order if column == order[0] or shares[column] > _ALIKE]
