"""The covariance of a model's observations apart from gains and faults, as its own errors show it."""

from dataclasses import dataclass

import numpy as np

from plantgraph.diagnosis.constants import LEAST_SAMPLES, UNSHARED
from plantgraph.diagnosis.memory import Variogram, memories, variogram
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.scatter import shared_out
from plantgraph.diagnosis.storage import Storage, storage_of
from plantgraph.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Noise:
    """Long-run `variances` of the readings on each step, with `scatter` as their usual standard deviation.

    They give the windows the `products` of `Patch.covariances`, and each line has `unshared` on top. `daily`
    is a line's variance on a step. A series' wander is at least `roughness` times the usual.
    """

    variances: Array
    scatter: Array
    products: Array
    unshared: Array
    daily: Array
    roughness: Array
    storage: tuple[Storage, ...]


def noise_of(model: Model) -> Noise:
    patch, windows = model.patch, model.windows
    factors, slow = model.scatter.variances.copy(), np.zeros(len(patch.lines))
    # An outlier in a sum cannot be given less weight, so it counts as that much more variance.
    squares = np.where(patch.batchwise, 0, model.scatter.deviations**2)
    inflation = np.where(model.summed, np.where(squares > 9, squares, 1), 1 / model.scatter.weights)
    inflated = model.prior * inflation
    stores = {n: storage_of(model, n, inflated[:, n]) for n, row in enumerate(patch.rows) if row.store}
    for line, storage in stores.items():
        factors[:, line] = storage.scatter
    even = [line for line in range(len(patch.rows)) if line not in stores]
    memory, slow[even] = memories([_variogram(model, n, inflated[:, n] * factors[:, n]) for n in even])
    factors[:, even] *= memory
    scatter, variances = _of_series(model, factors)
    variances = variances * model.real + model.standing_in
    weighted = model.weights[:, patch.line_of] * model.slopes
    given = windows.sums(patch.variances(weighted, variances))
    own, added = (windows.sums(model.weights**2 * one) for one in (inflated * factors, model.added))
    unshared = np.maximum(own + added - given, 0) + UNSHARED * own + 1e-6 * given + (given == 0)
    for storage in stores.values():
        if storage.content_line is not None:
            unshared[:, storage.content_line] += storage.content_variances
    products = windows.sums(patch.products(weighted, variances))
    daily, roughness = model.prior * factors, _roughness(model, slow)
    return Noise(variances, scatter, products, unshared, daily, roughness, tuple(stores.values()))


def _variogram(model: Model, line: int, daily: Array) -> Variogram:
    windows, weights, totals = model.windows, model.weights[:, line], model.totals[:, line]
    seen = model.seen(line)
    means = model.observations[seen, line] / totals[seen]
    variances = windows.sums(weights**2 * (daily + model.added[:, line]))[seen] / totals[seen] ** 2
    days = windows.edges[:-1][seen].astype(float) * windows.step
    return variogram(means, variances, days, int(model.complete[:, line].sum()))


def _of_series(model: Model, factors: Array) -> tuple[Array, Array]:
    """The lines' variances shared out among their series: a standard deviation, and a variance by step."""
    patch, counts = model.patch, model.complete.sum(axis=0)
    trust = counts / (counts + 10) * (counts >= LEAST_SAMPLES)
    trust[: len(patch.rows)] *= np.where(patch.storing[: len(patch.rows)], 0.2, 1)
    levels = np.log(factors).mean(axis=0)
    squares = (model.slopes**2 * model.complete[:, patch.line_of]).sum(axis=0)
    wanted = np.exp(levels) * (model.prior * model.complete).sum(axis=0)
    pooled = np.exp(levels @ trust / max(trust.sum(), 1e-9))
    variances = shared_out(patch, squares, wanted, trust, pooled * patch.scatter**2)
    parts = squares * variances[patch.sensor_of]
    shares = parts * (trust / np.maximum(parts @ patch.by_line, 1e-300))[patch.line_of]
    mixing = patch.by_line.T @ (shares[:, None] * patch.by_sensor)
    changes = (np.log(factors) - levels) @ (mixing / (mixing.sum(axis=0) + 0.02))
    return np.sqrt(variances), variances * np.exp(changes)


def _roughness(model: Model, slow: Array) -> Array:
    """The multiple of its usual wander that each series needs for the lines' `slow` variances, or 0."""
    patch = model.patch
    usual = np.array([one.wander for one in patch.series]) ** 2
    if not slow.any():
        return np.zeros(len(usual))
    squares = (model.design**2).sum(axis=0)[patch.line_of, patch.sensor_of]
    squares /= np.maximum((model.totals**2).sum(axis=0), 1e-300)[patch.line_of]
    given = (squares * usual[patch.sensor_of]) @ patch.by_line
    variances = shared_out(patch, squares, np.maximum(slow, given), 1.0 * (given > 0) * ~patch.storing, usual)
    multiples = np.sqrt(variances / usual)
    # Storage hides a balance's memory. Sensors that have no other balance are taken to be like the rest.
    shown = ~patch.storing[patch.line_of] * (patch.line_of < len(patch.rows)) @ patch.by_sensor > 0
    multiples[~shown] = np.median(multiples[shown])
    return np.where(multiples > 1.3, multiples, 0)
