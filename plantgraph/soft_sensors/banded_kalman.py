"""The Kalman filter and smoother of a linear Gaussian model, from one banded Cholesky factorisation.

The precision of all states together is block tridiagonal. Factoring it from the first step is the filter in
information form, and factoring it from the last gives the smoother's variances. So no loop runs over time.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg.lapack import dpbtrf, dtbtrs

from plantgraph.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class LinearObservation:
    """At every step, Σ now[i] × state i + Σ before[i] × state i of the step before = value ± noise.

    An infinite `variance` means no observation at that step. With `before`, it must be so at the first.
    """

    value: Array | float
    variance: Array
    now: Mapping[int, Array | float]
    before: Mapping[int, Array | float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class StateEstimate:
    """Of the first state. `deviance` is -2 × the log-likelihood of each step, given the steps before it."""

    mean: Array
    variance: Array
    deviance: Array


def solve(observations: Sequence[LinearObservation], states: int, *, causal: bool) -> StateEstimate:
    """Filter if `causal`, else smooth. The observations up to any step must determine all states there."""
    steps = len(observations[0].variance)
    own, ahead, cross = np.zeros((3, states, states, steps))
    own_pull, ahead_pull = np.zeros((2, states, steps))
    cost = np.zeros(steps)
    for observation in observations:
        weight = 1 / observation.variance
        value = np.where(weight > 0, observation.value, 0.0)
        cost += weight * value**2 + np.log(np.where(weight > 0, observation.variance, 1.0))
        for i, slope in observation.now.items():
            own_pull[i] += weight * slope * value
            for j, other in observation.now.items():
                own[i, j] += weight * slope * other
            for j, other in observation.before.items():
                cross[i, j] += weight * slope * other
        for i, slope in observation.before.items():
            ahead_pull[i, :-1] += (weight * slope * value)[1:]
            for j, other in observation.before.items():
                ahead[i, j, :-1] += (weight * slope * other)[1:]

    band = _factor(own + ahead, cross)
    blocks = _diagonal_blocks(band, states)
    whitened = dtbtrs(band, (own_pull + ahead_pull).T.reshape(-1, 1), uplo="L")[0]
    by_step = whitened.reshape(steps, states).T
    forward = np.einsum("ikt,jkt->ijt", blocks, blocks)
    pull = np.einsum("ikt,kt->it", blocks, by_step) - ahead_pull
    covariance, log_size = _inverse(forward - ahead)
    mean = np.einsum("ijt,jt->it", covariance, pull)
    cost += np.diff(log_size - (mean * pull).sum(axis=0), prepend=0.0)
    cost[1:] += (2 * np.log(band[0]).reshape(steps, states).sum(axis=1) - (by_step**2).sum(axis=0))[:-1]
    if causal:
        return StateEstimate(mean[0], covariance[0, 0], cost)

    reverse = np.roll(cross.transpose(1, 0, 2)[..., ::-1], 1, axis=2)
    blocks = _diagonal_blocks(_factor((own + ahead)[..., ::-1], reverse), states)[..., ::-1]
    covariance, _ = _inverse(forward + np.einsum("ikt,jkt->ijt", blocks, blocks) - own - ahead)
    smoothed = dtbtrs(band, whitened, uplo="L", trans="T")[0]
    return StateEstimate(smoothed[::states, 0], covariance[0, 0], cost)


def _factor(diagonal: Array, cross: Array) -> Array:
    """The lower Cholesky factor in LAPACK's band form. `cross` joins each step to the one before."""
    states, _, steps = diagonal.shape
    band = np.zeros((steps, states, 2 * states))
    for i in range(states):
        for j in range(states):
            if i >= j:
                band[:, j, i - j] = diagonal[i, j]
            band[:-1, j, states + i - j] = cross[i, j, 1:]
    factor, failed = dpbtrf(band.reshape(steps * states, -1).T, lower=1, overwrite_ab=1)
    if failed:
        raise np.linalg.LinAlgError("the observations leave a state open")
    return np.asarray(factor)


def _diagonal_blocks(band: Array, states: int) -> Array:
    blocks = np.zeros((states, states, band.shape[1] // states))
    for i in range(states):
        for j in range(i + 1):
            blocks[i, j] = band[i - j, j::states]
    return blocks


def _inverse(matrices: Array) -> tuple[Array, Array]:
    """Inverses and log-determinants by Gauss-Jordan, all times at once: LAPACK is slow on tiny matrices."""
    work, log_size = matrices.copy(), np.zeros(matrices.shape[2])
    for k in range(len(work)):
        pivot, column = work[k, k].copy(), work[:, k].copy()
        if not (pivot > 0).all():
            raise np.linalg.LinAlgError("the observations leave a state open")
        log_size += np.log(pivot)
        work[:, k], work[k, k], column[k] = 0, 1, 0
        work[k] /= pivot
        work -= column[:, None] * work[k]
    return work, log_size
