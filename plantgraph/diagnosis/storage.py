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
class Storage:
    """A line's sum over window k has `uptake[k]` × (S[k] − S[k − 1]) in it, where S has the variance 1.

    That leaves each step the long-run variance `scatter`, as a multiple of its prior. Where the content is
    measured, its own line reads the mean of S[k] and S[k − 1] on each step. It misses the content's swing,
    which adds `content_variances` to it.
    """

    line: int
    uptake: Array
    scatter: float
    content_line: int | None
    content_variances: Array


def storage_of(model: Model, line: int, daily: Array) -> Storage:
    """`daily` is the prior variance of the line on each step."""
    patch, windows, row = model.patch, model.windows, model.patch.rows[line]
    assert row.store is not None
    with np.errstate(all="ignore"):
        rate = row.store.rate.evaluate(patch.values(model.filled)) / windows.step / model.sizes[:, line]
    rate = np.where(np.isfinite(rate), rate, 0) * model.weights[:, line]
    uptake, own = windows.sums(rate) / windows.lengths, patch.content_line.get(row)
    sums, content, blur = model.observations[:, line], 0.0, 0.0
    if own is not None and model.complete[:, own].any():
        content, read = float(np.exp(model.log_contents[own - len(patch.rows)])), model.complete[:, own]
        weights, width = read * model.scatter.weights[:, own] ** 2, int(windows.lengths.max()) | 1
        totals = running_sums(weights, width)
        logs = running_sums(weights * model.errors[:, own], width) / np.where(totals > 1e-9, totals, np.nan)
        ends = logs[np.minimum(windows.edges, patch.length - 1)]
        sums = sums - uptake * content * np.nan_to_num(np.diff(ends))
        blur = content**2 * (model.scatter.variances * model.prior)[read, own].mean()
        blur /= windows.sums(read)[windows.sums(read) > 0].mean()
    seen = model.seen(line) & (uptake != 0)
    white, added = (windows.sums(model.weights[:, line] * one)[seen] for one in (daily, model.added[:, line]))
    usual = min(float(model.scatter.variances[:, line].mean()), _HIDDEN_SCATTER)
    least = _swing_of_batches(model, line, rate, usual) if patch.batchwise[line] else 0.0
    least = min(least, _OF_CAPACITY * row.store.capacity)
    sums, white, added = sums[seen] / uptake[seen], white / uptake[seen] ** 2, added / uptake[seen] ** 2
    factor, swing = _split(sums, usual * white, added, least**2 + blur)
    swing = min(max(swing - blur, 0) ** 0.5, _OF_CAPACITY * row.store.capacity)
    if own is None or not content:
        return Storage(line, uptake * swing, usual * factor, None, 0 * uptake)
    missed = model.totals[:, own] ** 2 * ((swing / content) ** 2 + 1e-5)
    return Storage(line, uptake * content, usual * factor, own, missed)


def _split(sums: Array, white: Array, added: Array, least: float) -> tuple[float, float]:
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


def _swing_of_batches(model: Model, line: int, rate: Array, scatter: float) -> float:
    """The standard deviation of the content, from what the daily errors have beyond the scatter."""
    known = (model.complete[:, line] if model.complete[:, line].mean() > 0.5 else True) & (rate != 0)
    if not known.any():
        return 0.0
    priors = model.prior[known, line] / rate[known] ** 2
    excess = np.var(model.errors[known, line] / rate[known]) - scatter * np.mean(priors)
    return _OF_ERRORS * float(np.sqrt(max(excess, 0)))
