"""How much each balance scatters, learned from differences so that a lasting fault does not pass for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plantgraph.diagnosis.constants import (
    FREEDOM,
    LEAST_SAMPLES,
    LEVEL_SAMPLES,
    SCATTER_SAMPLES,
)
from plantgraph.diagnosis.patch import Patch
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import running_mean, running_median, winsorised_squares

# The variance that chance gives the logarithm of a mean of n squared differences of Student's t, times n.
_CHANCE = 4.5
_SHARING_ROUNDS = 8
# The variance of a stretch is at least that of the whole record over this.
_CALMEST = 4.0


@dataclass(frozen=True, eq=False)
class Scatter:
    """By time step and residual: the `variances` of a sample, and its distance from the level around it.

    `deviations` are in standard deviations, and 0 where there is no sample.
    """

    variances: Array
    deviations: Array

    @cached_property
    def weights(self) -> Array:
        """Those of Student's t by iterative reweighting (Lange, Little and Taylor, 1989), at most 1."""
        return np.asarray(np.minimum((FREEDOM + 1) / (FREEDOM + self.deviations**2), 1))


def scatter_of(errors: Array, complete: Mask, least: Array) -> Scatter:
    """The errors are in units of their prior standard deviation, which stands where samples are too few."""
    variances, deviations = np.ones(errors.shape), np.zeros(errors.shape)
    for residual in np.flatnonzero(complete.sum(axis=0) >= LEAST_SAMPLES):
        steps = np.flatnonzero(complete[:, residual])
        samples = errors[steps, residual]
        local = _variances(np.diff(samples) / np.sqrt(2), least[residual])
        variances[:, residual] = np.interp(np.arange(len(errors)), steps, local)
        deviations[steps, residual] = (samples - running_median(samples, LEVEL_SAMPLES)) / np.sqrt(local)
    return Scatter(variances, deviations)


def _variances(changes: Array, least: float) -> Array:
    """They follow their running mean as far as that moves more than by chance (James and Stein, 1961)."""
    shape = np.ones(len(changes) + 1)
    if len(changes) > 2 * SCATTER_SAMPLES:
        sizes = np.abs(np.append(changes, changes[-1]))
        cut = np.minimum(sizes, 4.5 * running_median(sizes, SCATTER_SAMPLES))
        logs = np.log(np.maximum(running_mean(cut**2, SCATTER_SAMPLES), least))
        trusted = max(1 - _CHANCE / SCATTER_SAMPLES / max(float(logs.var()), 1e-9), 0)
        # A balance that closes exactly for a while, or is open altogether, must not outweigh all other days.
        logs = np.maximum(logs, np.median(logs) - np.log(_CALMEST))
        shape = np.exp(trusted * (logs - logs.mean()))
    return np.asarray(np.maximum(shape * winsorised_squares(changes / np.sqrt(shape[1:])).mean(), least))


def apportioned(patch: Patch, squares: Array, wanted: Array, trust: Array, variances: Array) -> Array:
    """Variances of the series that give the residuals those `wanted`, where the slopes have these `squares`.

    Each is moved from its prior in `variances` by the mean misfit of its residuals, weighted by its share in
    them and by `trust`: the multiplicative update of Lee and Seung (2001), in logarithms.
    """
    for _ in range(_SHARING_ROUNDS):
        parts = squares * variances[patch.sensor_of]
        totals = np.maximum(parts @ patch.by_residual, 1e-300)
        misfits = np.log(np.maximum(wanted, 1e-300) / totals) * (trust > 0)
        shares = parts * (trust / totals)[patch.residual_of]
        moves = (shares * misfits[patch.residual_of]) @ patch.by_sensor / (shares @ patch.by_sensor + 0.05)
        variances = variances * np.exp(moves)
    return np.asarray(variances)
