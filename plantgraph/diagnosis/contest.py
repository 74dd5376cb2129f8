"""A fault against wander: each is given the wander that suits it best, and the likelihoods are compared."""

from dataclasses import dataclass, replace

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.attribution import Case
from plantgraph.diagnosis.fit import Fit, Wander, state_space
from plantgraph.diagnosis.scan import Limits, for_duration, log_prior
from plantgraph.diagnosis.shapes import Gain
from plantgraph.numerics.kalman import likelihoods


@dataclass(frozen=True)
class Contest:
    """The likeliest wander `with_fault` and `without` it, and with it among those of an `orderly` plant.

    The fault's `chi_square` is the mean over the wander's posterior, and `if_orderly` that under the last.
    `margin` is twice the logarithm of the ratio of the two posteriors, and `limit` the chi-square that
    makes this fault an alarm.
    """

    with_fault: Wander
    without: Wander
    orderly: Wander
    chi_square: float
    if_orderly: float
    margin: float
    limit: float

    @property
    def surplus(self) -> float:
        return self.margin - constants.OVER_WANDER * self.limit

    @property
    def stands(self) -> bool:
        return self.chi_square >= self.limit and self.surplus >= 0

    @property
    def stands_if_orderly(self) -> bool:
        return self.if_orderly >= self.limit


def contest(fit: Fit, case: Case, limits: Limits) -> Contest:
    """The fit is corrected for the case's fault, whose size is not among its free ones."""
    best, patch, common = case.hypotheses[0], fit.model.patch, fit.wander.without(case.alike)
    # The wander of a neighbour in its balances may have been adopted only for want of this fault.
    lines = list(patch.lines_of(best.fault))
    calm = common.without(patch.sensor_of[np.isin(patch.line_of, lines)].tolist())
    plain = list(dict.fromkeys([*_of_plant(fit, common), calm]))
    groups = (sorted((*common.own, (case.alike, entry))) for entry in constants.OWN_WANDER)
    own = [replace(common, own=tuple(one)) for one in groups]
    wanders, usual = plain + own, np.array([one.plant <= 1 for one in plain] + [False] * len(own))
    priors = np.array([one.log_prior for one in wanders])
    columns = np.stack([best.observations, best.signature, case.uncorrected], axis=-1)
    determinants, products = likelihoods(state_space(fit.model, fit.noise, fit.free, wanders), columns)
    information = np.maximum(products[:, 1, 1], 1e-12)
    misfits = products[:, 0, 0] - products[:, 0, 1] ** 2 / information
    with_fault, without = (2 * priors - determinants - one for one in (misfits, products[:, 2, 2]))
    # The size is integrated out, as in restricted maximum likelihood.
    restricted, chi_squares = with_fault - np.log(information), products[:, 2, 2] - misfits
    first, second, third = map(np.argmax, (restricted, without, np.where(usual, restricted, -np.inf)))
    weights = np.exp((restricted - restricted[first]) / 2)
    return Contest(
        wanders[first],
        wanders[second],
        wanders[third],
        float(chi_squares @ weights / weights.sum()),
        float(chi_squares[third]),
        2 * float(np.logaddexp.reduce(with_fault / 2) - np.logaddexp.reduce(without / 2)),
        _limit(fit, best.fault, limits, float(np.average([one.plant for one in wanders], weights=weights))),
    )


def _limit(fit: Fit, fault: Gain, limits: Limits, plant: float) -> float:
    model, column = fit.model, fit.model.patch.column[fault.sensor]
    dates = (fault.start > 0) + (fault.stop < model.patch.length)
    limit = limits.change if dates else limits.standing
    rough = np.interp(max(fit.noise.roughness[column], plant), constants.BEYOND_USUAL, [0, 1])
    size = abs(fault.log_size) / model.patch.series[column].wander
    small = np.interp(size / constants.SMALL_STEP, [1, 1.4], [1, 0])
    limit *= constants.ROUGH ** (rough * small)
    limit *= 1 + constants.FEW_SAMPLES / max(int(model.real[fault.start : fault.stop, column].sum()), 1)
    duration = for_duration((fault.stop - fault.start) * model.windows.step) if dates == 2 else 0
    rarity = max(float(log_prior(constants.USUAL_BIAS) - log_prior(fault.log_size)), 0)
    return float(limit + duration + 2 * rarity)


def plant_wander(fit: Fit) -> Wander:
    """The likeliest for the plant as a whole."""
    options = _of_plant(fit, fit.wander)
    space = state_space(fit.model, fit.noise, fit.free, options)
    determinants, products = likelihoods(space, fit.model.observations[..., None])
    posteriors = 2 * np.array([one.log_prior for one in options]) - determinants - products[:, 0, 0]
    return options[int(posteriors.argmax())]


def _of_plant(fit: Fit, wander: Wander) -> list[Wander]:
    long = fit.model.patch.length * fit.model.windows.step > 2 * constants.LONG_WANDER_DAYS
    spans = (constants.WANDER_DAYS, constants.LONG_WANDER_DAYS)[: 1 + long]
    return [wander.at(multiple, days) for multiple in constants.PLANT_WANDER for days in spans]
