"""The sensors' noise, estimated from the residuals in ways that a lasting fault does not disturb."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from plantgraph.monitoring.diagnosis.background import Background, background
from plantgraph.monitoring.diagnosis.evidence import Evidence, Noise
from plantgraph.monitoring.series import long_run_variance, spread
from plantgraph.structure.numeric import Array

LEAST_SAMPLES = 10

_LEAST_NOISE, _MOST_NOISE = 0.002, 1.0
_ROUNDS = 5
_STEPS_USED = 500
_SPARSE_DAYS = 3
# Even a short record is not judged as if nothing were known of how noisy sensors are.
_LEAST_FREEDOM = 12.0


@dataclass(frozen=True, eq=False)
class Inflation:
    """How much more the mean of a long window varies than independent errors of the estimated size would.

    There is a factor for each sensor's static score and for each tank, with its degrees of freedom. It is
    infinite where there are too few samples to tell. `curvature` is the mean of a standardised score that
    noise alone causes. It matters where an unknown flow rests on a difference hardly larger than its noise.
    """

    static: Array
    static_freedom: Array
    tanks: Array
    tank_freedom: Array
    curvature: Array
    background: Background

    def weights(self, column: int) -> Array:
        """For `Evidence.vectors`, when the sensor in this column is in question."""
        return _weights(self.static, self.tanks, column)


def _weights(static: Array, tanks: Array, column: int | None = None) -> Array:
    known = static[np.isfinite(static)]
    usual = np.median(known) if len(known) else np.inf
    own = static[column] if column is not None and np.isfinite(static[column]) else usual
    return np.asarray(np.append(own, tanks) ** -0.5)


def estimated_noise(evidence: Evidence) -> Noise:
    """Each sensor's variance is scaled until its score scatters from step to step as much as it should.

    Sensors that share all their balances keep the ratio that was assumed.
    """
    used = _some_steps(evidence)
    seen, relative = evidence.informative[used], evidence.noise.relative
    directions, whitened, std = evidence.directions[used], evidence.whitened[used], evidence.std[used]
    pairs = np.maximum(seen.sum(axis=0) - 1, 0)
    factors = np.ones(len(relative))
    for round_ in range(_ROUNDS if pairs.any() else 0):
        scaled = directions * (std * np.where(evidence.missing[used], 1, factors))[:, None, :]
        covariance = scaled @ scaled.transpose(0, 2, 1) + 1e-4 * factors.min() ** 2 * np.eye(scaled.shape[1])
        covariance *= 1 + 1e-11 * np.eye(scaled.shape[1])
        weighted = np.linalg.inv(covariance) @ directions
        information = np.maximum(np.einsum("tmn,tmn->tn", weighted, directions), 1e-300)
        ratios = _scatter((whitened[:, None, :] @ weighted)[:, 0] / np.sqrt(information), seen)
        common = np.median(ratios[pairs > 0])
        trust = pairs / (pairs + 20) if round_ else 0
        factors = factors * np.sqrt(ratios**trust * common ** (1 - trust))
        factors = np.clip(factors, _LEAST_NOISE / relative, _MOST_NOISE / relative)
    for tank in evidence.tanks:
        # Noise that is lower than assumed lets the filter follow the content. `Inflation` covers more of it.
        ratio = min(_long_run(np.flatnonzero(tank.observed), tank.innovations[tank.observed])[0], 1.0)
        factors[tank.content_columns(evidence.level) & (pairs == 0)] = np.sqrt(ratio)
    return replace(evidence.noise, relative=np.clip(relative * factors, _LEAST_NOISE, _MOST_NOISE))


def _some_steps(evidence: Evidence) -> NDArray[np.intp]:
    """Whole months are taken from a long record, since the estimates rest on neighbouring steps."""
    useful = np.flatnonzero(evidence.informative.any(axis=1))
    every = max(math.ceil(len(useful) / _STEPS_USED), 1)
    return np.compress(np.arange(len(useful)) // 30 % every == 0, useful)


def _curvature(evidence: Evidence) -> Array:
    """By a pair of opposite random errors about the reconciled readings, in which the first order cancels."""
    steps = _some_steps(evidence)
    if not len(steps):
        return np.zeros(len(evidence.patch.names))
    # Errors that persist are larger than their changes from step to step, which gave the noise.
    sizes = [spread(one[~np.isnan(one)]) for one in evidence.standardised.T if not np.isnan(one).all()]
    size = np.clip(np.median(sizes), 1, 2)
    errors = size * np.random.default_rng(0).standard_normal(evidence.level[steps].shape)
    up, down, middle = (evidence.shifted(steps, change) for change in (errors, -errors, 0.0))
    scores = [one.score * one.level * one.informative for one in (up, down, middle)]
    spreads = [np.sqrt(one.information) * np.abs(one.level) * one.informative for one in (up, down)]
    return np.asarray(
        (scores[0] + scores[1] - 2 * scores[2]).sum(axis=0) / (np.sum(spreads, axis=(0, 1)) + 1e-300)
    )


def _scatter(scores: Array, seen: NDArray[np.bool_]) -> Array:
    """The variance of each column, from the differences of successive values, with the wildest cut down."""
    found = np.ones(scores.shape[1])
    for column in np.flatnonzero(seen.sum(axis=0) > 1):
        squares = np.diff(scores[seen[:, column], column]) ** 2 / 2
        found[column] = np.minimum(squares, 20 * np.median(squares)).mean()
    return np.maximum(found, 1e-6)


def inflation(evidence: Evidence, step: float) -> Inflation:
    series = [
        (np.flatnonzero(seen), values[seen])
        for values, seen in (
            *zip(evidence.standardised.T, evidence.informative.T, strict=True),
            *((tank.innovations, tank.observed) for tank in evidence.tanks),
        )
    ]
    found = np.array([_long_run(steps, values, step) for steps, values in series])
    static, tanks = np.split(found, [len(evidence.patch.names)])
    lasting = background(evidence, _weights(static[:, 0], tanks[:, 0]))
    return Inflation(static[:, 0], static[:, 1], tanks[:, 0], tanks[:, 1], _curvature(evidence), lasting)


def _long_run(steps: NDArray[np.intp], values: Array, step: float = 1.0) -> tuple[float, float]:
    if len(values) < LEAST_SAMPLES:
        return np.inf, 1.0
    variance, freedom = long_run_variance(
        values, sparse=float(np.median(np.diff(steps))) * step > _SPARSE_DAYS
    )
    # Data without any noise must not make rounding significant.
    return max(variance, 0.2), max(freedom, _LEAST_FREEDOM)
