"""What the tanks of a balance hold at the end of each window, as an unknown of the model."""

from dataclasses import dataclass

import numpy as np

from plantgraph.diagnosis.constants import LEAST_SAMPLES
from plantgraph.diagnosis.model import Model
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.robust import running_sums

# A content that is anywhere between empty and full has a standard deviation of 0.29 of the capacity. One
# that is emptied every n steps has √(n / 12) times that of the daily errors, which is 2 at seven weeks.
_OF_CAPACITY, _OF_ERRORS = 0.4, 2.0
# Storage hides the scatter. It is taken as this multiple of its prior variance, unless the sums disagree.
_HIDDEN_SCATTER = 1.0
# Swings that take more windows than this are left to the faults and the wander.
_SLOWEST = 8
_FACTORS, _SWINGS = 1.4 ** np.arange(-12, 16), np.append(0, 1.6 ** np.arange(-6, 16))


@dataclass(frozen=True, eq=False)
class StorageModel:
    """A residual's sum over window k has `uptake[k]` × (S[k] − S[k − 1]) in it, where S has the variance 1.

    That leaves each step the long-run variance `scatter`, as a multiple of its prior. Where the content is
    measured, a further residual reads the mean of S[k] and S[k − 1] on each step. It misses the content's
    swing, which adds `content_variances` to it.
    """

    residual: int
    uptake: Array
    scatter: float
    content_residual: int | None
    content_variances: Array


def storage_of(model: Model, residual: int, daily: Array) -> StorageModel:
    """`daily` is the prior variance of the residual on each step."""
    patch, windows, row = model.patch, model.windows, model.patch.rows[residual]
    assert row.tanks is not None
    with np.errstate(all="ignore"):
        rate = row.tanks.rate.evaluate(patch.values(model.readings)) / windows.step / model.sizes[:, residual]
    rate = np.where(np.isfinite(rate), rate, 0) * model.weights[:, residual]
    uptake, measured = windows.sums(rate) / windows.lengths, patch.content_residual.get(row)
    sums, content, sampling_error = model.observations[:, residual], 0.0, 0.0
    if measured is not None and model.complete[:, measured].any():
        content, read = (
            float(np.exp(model.log_contents[measured - len(patch.rows)])),
            model.complete[:, measured],
        )
        weights, width = read * model.scatter.weights[:, measured] ** 2, int(windows.lengths.max()) | 1
        totals = running_sums(weights, width)
        logs = running_sums(weights * model.errors[:, measured], width) / np.where(
            totals > 1e-9, totals, np.nan
        )
        ends = logs[np.minimum(windows.edges, patch.length - 1)]
        sums = sums - uptake * content * np.nan_to_num(np.diff(ends))
        sampling_error = content**2 * (model.scatter.variances * model.prior)[read, measured].mean()
        sampling_error /= windows.sums(read)[windows.sums(read) > 0].mean()
    seen = model.observed_windows(residual) & (uptake != 0)
    white, added = (
        windows.sums(model.weights[:, residual] * part)[seen]
        for part in (daily, model.imputation[:, residual])
    )
    usual = min(float(model.scatter.variances[:, residual].mean()), _HIDDEN_SCATTER)
    least = _swing_of_batches(model, residual, rate, usual) if patch.batchwise[residual] else 0.0
    least = min(least, _OF_CAPACITY * row.tanks.capacity)
    sums, white, added = sums[seen] / uptake[seen], white / uptake[seen] ** 2, added / uptake[seen] ** 2
    factor, swing = split_variance(sums, usual * white, added, least**2 + sampling_error)
    swing = min(max(swing - sampling_error, 0) ** 0.5, _OF_CAPACITY * row.tanks.capacity)
    if measured is None or not content:
        return StorageModel(residual, uptake * swing, usual * factor, None, 0 * uptake)
    missed = model.totals[:, measured] ** 2 * ((swing / content) ** 2 + 1e-5)
    return StorageModel(residual, uptake * content, usual * factor, measured, missed)


def split_variance(sums: Array, white: Array, added: Array, least: float) -> tuple[float, float]:
    """The factor on the variances `white`, and the content's variance, which is at least `least`.

    A sum is scatter plus S[k] − S[k − 1]. The sine transform makes such sums independent, with the variances
    scatter + 4 var(S) sin²(ω / 2). Both are taken at the mean of their posterior.
    """
    count = len(sums)
    if count <= LEAST_SAMPLES:
        return 4.0, max(least, float(np.mean(sums**2)) / 2 if count else 0.0)
    waves = np.pi * np.arange(1, count + 1) / (count + 1)
    waves = waves[waves > 2 * np.pi / _SLOWEST]
    powers = (np.sin(waves[:, None] * np.arange(1, count + 1)) @ sums) ** 2 * 2 / (count + 1)
    swings = least + _SWINGS * np.mean(white + added)
    variances = (_FACTORS * white.mean() + added.mean())[:, None, None]
    variances = variances + swings[:, None] * 4 * np.sin(waves / 2) ** 2
    costs = (np.log(variances) + powers / variances).sum(axis=-1) / 2 + 2 * np.abs(np.log(_FACTORS))[:, None]
    weights = np.exp(costs.min() - costs)
    by_factor, by_swing = weights.sum(axis=1), weights.sum(axis=0)
    return float(np.exp(np.log(_FACTORS) @ by_factor / by_factor.sum())), float(
        swings @ by_swing / by_swing.sum()
    )


def _swing_of_batches(model: Model, residual: int, rate: Array, scatter: float) -> float:
    """The standard deviation of the content, from what the daily errors have beyond the scatter."""
    known = (model.complete[:, residual] if model.complete[:, residual].mean() > 0.5 else True) & (rate != 0)
    if not known.any():
        return 0.0
    priors = model.prior[known, residual] / rate[known] ** 2
    excess = np.var(model.errors[known, residual] / rate[known]) - scatter * np.mean(priors)
    return _OF_ERRORS * float(np.sqrt(max(excess, 0)))
