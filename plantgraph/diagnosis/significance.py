"""Whether an account is a fault or only wander: each is given the wander that suits it best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.dating import duration_cost
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.regression import Regression, Whitener
from plantgraph.diagnosis.scan import AlarmLimits, surcharge
from plantgraph.diagnosis.state_space import Wander, state_space, wander_options
from plantgraph.diagnosis.terms import ErrorTerm, log_size_prior
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.kalman import likelihoods


@dataclass(frozen=True)
class Significance:
    """The likeliest wander `with_terms` and `without` them.

    The terms' `chi_square` is the mean over the wander's posterior. `margin` is twice the logarithm of the
    ratio of the two posteriors, and `limit` the chi-square that makes these terms an alarm.
    """

    with_terms: Wander
    without: Wander
    chi_square: float
    margin: float
    limit: float

    def reaches(self, share: float = 1.0) -> bool:
        return (
            self.chi_square >= share * self.limit
            and self.margin >= share * constants.OVER_WANDER * self.limit
        )


def significance(whitener: Whitener, before: Model, sensor: str, limits: AlarmLimits) -> Significance:
    """Of the terms that the whitener's model has beyond those of `before`. The `sensor` is most like them."""
    regression, model = whitener.regression, whitener.regression.model
    terms, wanders = model.terms[len(before.terms) :], wander_options(model, regression.noise)
    daily = [uncorrected := model.errors_of(before), model.with_terms(before, uncorrected, terms)[0]]
    daily += [model.effect(term.direction, term.shape) for term in terms if not term.cause.is_fixed]
    columns, count = np.stack([whitener.column(values) for values in daily], axis=-1), len(model.windows)
    space = state_space(model, regression.noise, regression.free, wanders)
    determinants, products = likelihoods(space, columns[:count])
    contrasts = whitener.contrasts(columns[count:]).reshape(-1, len(daily))
    products = products + contrasts.T @ contrasts
    information, scores = products[:, 2:, 2:] + 1e-9 * np.eye(len(daily) - 2), products[:, 2:, 1:2]
    misfits = products[:, 1, 1] - (scores * np.linalg.solve(information, scores)).sum(axis=(1, 2))
    priors = np.array([wander.log_prior for wander in wanders])
    with_terms, without = (2 * priors - determinants - squares for squares in (misfits, products[:, 0, 0]))
    # The sizes are integrated out, as in restricted maximum likelihood.
    restricted = with_terms - np.linalg.slogdet(information)[1]
    weights = np.exp((restricted - restricted.max()) / 2)
    pace = float(np.average([wander.pace for wander in wanders], weights=weights))
    return Significance(
        wanders[int(restricted.argmax())],
        wanders[int(without.argmax())],
        float(np.average(products[:, 0, 0] - misfits, weights=weights)),
        2 * float(np.logaddexp.reduce(with_terms / 2) - np.logaddexp.reduce(without / 2)),
        alarm_limit(regression, terms, sensor, limits, pace),
    )


def alarm_limit(
    regression: Regression, terms: Sequence[ErrorTerm], sensor: str, limits: AlarmLimits, pace: float
) -> float:
    """The plain limit, raised for a small jump amid much wander, few samples, length or a rare cause."""
    model, column = regression.model, regression.model.patch.column[sensor]
    largest = max(terms, key=lambda term: abs(term.size))
    shape = largest.shape
    dates = (shape.start > 0) + (shape.stop < model.patch.length)
    limit = limits.change if dates or shape.name != "gain" else limits.standing
    limit *= float(surcharge(regression, column, largest.size, pace))
    # There are as many more dates to try as the sensor has samples in a window.
    per_window = model.real[:, column].sum() / len(model.windows)
    limit += (
        2 * math.log(max(per_window, 1) / constants.TESTS_PER_WINDOW)
        if dates and model.windows.days > model.windows.step
        else 0
    )
    limit *= 1 + constants.FEW_SAMPLES / max(int(model.real[shape.start : shape.stop, column].sum()), 1)
    limit += float(duration_cost((shape.stop - shape.start) * model.windows.step)) if dates == 2 else 0
    limit += 2 * max(float(log_size_prior(constants.USUAL_BIAS) - log_size_prior(largest.size)), 0)
    # Each further size is a degree of freedom, and each further cause was chosen among many.
    freedom = sum(np.count_nonzero(np.array(term.cause.spreads) > 0.1) for term in terms)
    rarity = -min(largest.cause.log_prior, 0)
    return float(limit + freedom / 2 + rarity + (len(terms) - 1) * limits.change / 2)


def likeliest_wander(regression: Regression) -> Wander:
    options, model = wander_options(regression.model, regression.noise), regression.model
    space = state_space(model, regression.noise, regression.free, options)
    determinants, products = likelihoods(space, model.observations[..., None])
    posteriors: Array = (
        2 * np.array([wander.log_prior for wander in options]) - determinants - products[:, 0, 0]
    )
    return options[int(posteriors.argmax())]
