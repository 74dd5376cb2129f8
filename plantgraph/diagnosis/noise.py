"""The covariance of a model's observations apart from gains and faults, as its own errors show it."""

from dataclasses import dataclass

import numpy as np

from plantgraph.diagnosis.constants import LEAST_SAMPLES, PATTERN_ERROR, UNSHARED
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.scatter import apportioned
from plantgraph.diagnosis.storage import StorageModel, storage_of
from plantgraph.diagnosis.variogram import Variogram, long_run_variances, variogram
from plantgraph.numerics.arrays import Array

# Each analysis has an error of its own too, however badly its bottle was filled.
_MOST_CORRELATED = 0.7


@dataclass(frozen=True, eq=False)
class BalanceNoise:
    """Long-run `variances` of the readings on each time step, with `scatter` as their usual deviation.

    The readings of one bottle have this `correlation`.
    They give each window's observations the `covariances`. `daily` is a residual's variance on a time step.
    A series' wander is at least `roughness` times the usual, and that of its calmest balance `calmest` times.
    """

    variances: Array
    scatter: Array
    correlation: float
    covariances: Array
    daily: Array
    roughness: Array
    calmest: Array
    storage: tuple[StorageModel, ...]


def noise_of(model: Model) -> BalanceNoise:
    patch, windows = model.patch, model.windows
    factors, slow = model.scatter.variances.copy(), np.zeros(len(patch.residuals))
    # An outlier in a sum cannot be given less weight, so it counts as that much more variance.
    squares = np.where(patch.batchwise, 0, model.scatter.deviations**2)
    inflated = model.prior * np.where(
        model.summed, np.where(squares > 9, squares, 1), 1 / model.scatter.weights
    )
    stores = {n: storage_of(model, n, inflated[:, n]) for n, row in enumerate(patch.rows) if row.tanks}
    for residual, storage in stores.items():
        factors[:, residual] = storage.scatter
    static = [residual for residual in range(len(patch.rows)) if residual not in stores]
    variograms = [_variogram(model, n, inflated[:, n] * factors[:, n]) for n in static]
    long_run, slow[static] = long_run_variances(variograms)
    factors[:, static] *= long_run
    scatter, variances = series_variances(model, factors)
    read_variances = variances * model.real
    weighted = model.weights[:, patch.residual_of] * model.slopes
    correlation = _bottle_correlation(model, scatter)
    covariances = patch.covariances(weighted, read_variances, correlation, windows)
    covariances += (
        patch.covariances(weighted, model.imputed_variances, 0.0, windows) if model.imputation.any() else 0
    )
    shared = np.einsum("...ii->...i", covariances)
    read, imputed = (windows.sums(model.weights**2 * part) for part in (inflated * factors, model.imputation))
    unshared = np.maximum(read + imputed - shared, 0) + UNSHARED * read + 1e-6 * shared + (shared == 0)
    for storage in stores.values():
        if storage.content_residual is not None:
            unshared[:, storage.content_residual] += storage.content_variances
    shared += unshared
    daily = model.prior * factors
    for term in (term for term in model.terms if not any(term.shape.jumps)):
        misfit = PATTERN_ERROR * term.size * model.effect(term.direction, term.shape)
        sums = windows.sums(model.weights * misfit)
        covariances += sums[:, :, None] * sums[:, None, :]
        daily += misfit**2
    roughness, calmest = _roughness(model, slow)
    return BalanceNoise(
        read_variances + model.imputed_variances,
        scatter,
        correlation,
        covariances,
        daily,
        roughness,
        calmest,
        tuple(stores.values()),
    )


def _variogram(model: Model, residual: int, daily: Array) -> Variogram:
    windows, weights, totals = model.windows, model.weights[:, residual], model.totals[:, residual]
    seen = model.observed_windows(residual)
    means = model.observations[seen, residual] / totals[seen]
    variances = windows.sums(weights**2 * (daily + model.imputation[:, residual]))[seen] / totals[seen] ** 2
    days = windows.edges[:-1][seen].astype(float) * windows.step
    return variogram(means, variances, days, int(model.complete[:, residual].sum()))


def series_variances(model: Model, factors: Array) -> tuple[Array, Array]:
    """The residuals' variances apportioned to their series: a standard deviation, and a variance by step."""
    patch, counts = model.patch, model.complete.sum(axis=0)
    trust = counts / (counts + 10) * (counts >= LEAST_SAMPLES)
    trust[: len(patch.rows)] *= np.where(patch.storing[: len(patch.rows)], 0.2, 1)
    logs = np.log(factors)
    levels = logs.mean(axis=0)
    squares = (model.slopes**2 * model.complete[:, patch.residual_of]).sum(axis=0)
    wanted = np.exp(levels) * (model.prior * model.complete).sum(axis=0)
    pooled = np.exp(levels @ trust / max(trust.sum(), 1e-9))
    variances = apportioned(patch, squares, wanted, trust, pooled * patch.scatter**2)
    parts = squares * variances[patch.sensor_of]
    shares = parts * (trust / np.maximum(parts @ patch.by_residual, 1e-300))[patch.residual_of]
    mixing = patch.by_residual.T @ (shares[:, None] * patch.by_sensor)
    changes = (logs - levels) @ (mixing / (mixing.sum(axis=0) + 0.02))
    return np.sqrt(variances), variances * np.exp(changes)


def _bottle_correlation(model: Model, scatter: Array) -> float:
    """By the method of moments, from the covariances of the balances that a bottle has in common."""
    patch = model.patch
    if not patch.same_bottle.any():
        return 0.0
    departures = model.scatter.deviations.clip(-3, 3) * np.sqrt(model.scatter.variances * model.prior)
    scaled = (
        model.slopes
        * (model.complete[:, patch.residual_of] & model.real[:, patch.sensor_of])
        * scatter[patch.sensor_of]
    )
    products = scaled.T @ scaled
    own, bottle = (
        patch.by_residual.T @ (products * same) @ patch.by_residual
        for same in (patch.same_sensor, patch.same_bottle)
    )
    observed, expected, per_unit = (
        np.triu(matrix / np.sqrt(np.outer(sizes, sizes) + 1e-300), 1)
        for matrix, sizes in (
            (departures.T @ departures, (departures**2).sum(axis=0)),
            (own, own.diagonal()),
            (bottle, own.diagonal()),
        )
    )
    information = (per_unit**2).sum()
    estimate = ((observed - expected) * per_unit).sum() / max(information, 1e-9)
    error = (max(information, 1e-9) * max(model.complete.sum(axis=0).mean(), 1)) ** -0.5
    return float(min(estimate, _MOST_CORRELATED)) if estimate > max(2 * error, 0.1) else 0.0


def _roughness(model: Model, slow: Array) -> tuple[Array, Array]:
    """The multiple of its usual wander that each series needs for the residuals' `slow` variances, or 0.

    Then for each series the least such multiple among its balances.
    """
    patch = model.patch
    usual = np.array([series.wander for series in patch.series]) ** 2
    if not slow.any():
        return np.zeros(len(usual)), np.zeros(len(usual))
    squares = (model.design**2).sum(axis=0)[patch.residual_of, patch.sensor_of]
    squares /= np.maximum((model.totals**2).sum(axis=0), 1e-300)[patch.residual_of]
    given = (squares * usual[patch.sensor_of]) @ patch.by_residual
    trust = 1.0 * (given > 0) * ~patch.storing
    multiples = np.sqrt(apportioned(patch, squares, np.maximum(slow, given), trust, usual) / usual)
    # Storage hides a balance's wander. Sensors that have no other balance are taken to be like the rest.
    shown = ~patch.storing[patch.residual_of] * (patch.residual_of < len(patch.rows)) @ patch.by_sensor > 0
    multiples[~shown] = np.median(multiples[shown])
    of_balances = np.where(trust > 0, np.sqrt(slow / np.maximum(given, 1e-300)), np.inf)
    calmest = np.array(
        [of_balances[patch.balances_with(column)].min(initial=np.inf) for column in range(len(usual))]
    )
    calmest = np.where(np.isfinite(calmest), calmest, multiples)
    return np.where(multiples > 1.3, multiples, 0), np.where(calmest > 1.3, calmest, 0)
