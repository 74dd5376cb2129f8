"""The scan for errors that come and go with the flow or the calendar, which no period of weeks would show."""

from collections.abc import Iterator

import numpy as np

from plantgraph.diagnosis.constants import LEAST_SAMPLES, SCATTER_SAMPLES
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.screening.outliers import own_departures
from plantgraph.diagnosis.shapes import PATTERNS
from plantgraph.diagnosis.shapes.base import ApparentErrors
from plantgraph.diagnosis.terms import ErrorTerm
from plantgraph.layout.model import ENVIRONMENT, WATER
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.robust import running_median, spread

# A sensor that one day's balances cannot fix to within this share says nothing of a pattern.
_VAGUEST = 0.6
# Storms and cycles come in clusters, so a pattern must reach this multiple of an alarm.
_SURCHARGE = 1.2


def patterns(model: Model, days: Array, limit: float) -> list[ErrorTerm]:
    """The clearest first, and only one for sensors that share a balance."""
    nominations = [
        (nomination, apparent.sensor)
        for apparent in apparent_errors(model, days)
        for nominated in PATTERNS
        if (nomination := nominated(apparent, _SURCHARGE * limit))
    ]
    terms, taken = [], set[int]()
    for (shape, bias, _), sensor in sorted(nominations, key=lambda pair: -pair[0].chi_square):
        if taken.isdisjoint(residuals := model.patch.residuals_of([sensor])):
            terms.append(ErrorTerm.of_sensor(sensor, shape, bias))
            taken |= residuals
    return terms


def apparent_errors(model: Model, days: Array) -> Iterator[ApparentErrors]:
    """For each own sensor, the weighted mean of what its complete balances say on each time step."""
    patch = model.patch
    used = model.complete & ~patch.batchwise & (np.arange(len(patch.residuals)) < len(patch.rows))
    # Solids move from tank to tank with the flow, so a flow meter's pattern is sought in water alone.
    of_water = np.array([row.equation.substance == WATER and not row.tanks for row, _ in patch.residuals])
    flows = np.array([name.endswith(f".{WATER}") for name in patch.names])
    departures = np.zeros(used.shape)
    for residual in np.flatnonzero(used.sum(axis=0) >= LEAST_SAMPLES):
        errors = model.errors[used[:, residual], residual]
        departures[used[:, residual], residual] = errors - running_median(errors, 2 * SCATTER_SAMPLES + 1)
    variances = model.scatter.variances.mean(axis=0) * np.maximum(model.prior, 1e-300)
    weights = model.slopes * (used / variances)[:, patch.residual_of]
    weights *= of_water[patch.residual_of] | ~flows[patch.sensor_of]
    information = (weights * model.slopes) @ patch.by_sensor
    by_prior = np.where(
        weights != 0, model.slopes**2 / np.maximum(model.prior, 1e-300)[:, patch.residual_of], 0
    )
    own_shares = by_prior @ patch.by_sensor * patch.scatter**2
    known = model.real & (information > _VAGUEST**-2)
    information = np.where(known, information, np.nan)
    levels, changes = (
        (weights * part[:, patch.residual_of]) @ patch.by_sensor / information
        for part in (model.errors, departures)
    )
    inflow = _main_inflow(model)
    with_inflow = {residual for residual in patch.residuals_of(filter(None, [inflow])) if of_water[residual]}
    for column, name in enumerate(patch.own):
        if known[:, column].sum() > SCATTER_SAMPLES and not patch.series[column].batchwise:
            std = information[:, column] ** -0.5
            # The balances of a sensor share other sensors, which the weights leave out.
            std *= max(spread((changes[:, column] / std)[known[:, column]]), 0.5)
            # A sensor's noise is no more than its own readings change from day to day.
            ceiling = (own_departures(model.series[name])[1] / np.median(std[known[:, column]])) ** 2
            share = min(float(np.median(own_shares[known[:, column], column])), float(ceiling), 0.9)
            drivers = {name: (model.series[name], share)} if flows[column] else {}
            if drivers and inflow and with_inflow.isdisjoint(patch.residuals_of([name])):
                drivers[inflow] = model.series[inflow], 0.0
            yield ApparentErrors(name, levels[:, column], changes[:, column], std, days, drivers)


def _main_inflow(model: Model) -> str | None:
    plant, series = model.patch.balances.plant, model.patch.balances.series
    meters = [f"{stream.name}.{WATER}" for stream in plant.streams.values() if stream.source == ENVIRONMENT]
    return max((name for name in meters if name in series), key=lambda name: series[name].usual, default=None)
