"""The weights of the routes: generalised least squares, in which shared inputs make routes correlated."""

from collections.abc import Mapping, Sequence

import numpy as np

from plantgraph.numerics.arrays import Array, Mask
from plantgraph.soft_sensors.linear import Linearised

# This share of each route's variance is added as independent error. Without it, two routes that are nearly
# alike would get huge weights of opposite sign.
_OWN_SHARE = 0.02


def covariance(routes: Sequence[Linearised], variances: Mapping[str, Array]) -> Array:
    """Time by route by route, from the variances of some of the inputs."""
    total = np.zeros((len(routes[0].value), len(routes), len(routes)))
    for name, variance in variances.items():
        users = [(number, route.slopes[name]) for number, route in enumerate(routes) if name in route.slopes]
        known = np.nan_to_num(variance)
        for row, first in users:
            for column, second in users:
                total[:, row, column] += first * second * known
    return total


def precision(covariances: Array, usable: Mask) -> Array:
    """The inverse covariance of the usable routes, with zeros for the others."""
    own = np.einsum("tii->ti", covariances)
    own = _OWN_SHARE * own + 1e-12 * own.max(axis=1, keepdims=True) + 1e-60
    both = usable[:, :, None] & usable[:, None, :]
    matrices = np.where(both, covariances, 0.0) + own[:, :, None] * np.eye(usable.shape[1])
    return np.where(both, np.linalg.inv(matrices), 0.0)


def weights(routes: Sequence[Linearised], variances: Mapping[str, Array]) -> Array:
    """Time by route. They add up to 1, or to 0 where no route has a value."""
    usable = np.column_stack([np.isfinite(route.value) for route in routes])
    if len(routes) == 1:
        return usable.astype(float)
    shares = precision(covariance(routes, variances), usable).sum(axis=2)
    return np.asarray(shares / np.where(usable.any(axis=1), shares.sum(axis=1), 1.0)[:, None])


def weighted(routes: Sequence[Linearised], shares: Array) -> tuple[Array, dict[str, Array]]:
    """The weighted mean, and its slope by each input."""
    values = np.column_stack([route.value for route in routes])
    mean = np.where(np.isfinite(values).any(axis=1), (shares * np.nan_to_num(values)).sum(axis=1), np.nan)
    slopes: dict[str, Array] = {}
    for route, share in zip(routes, shares.T, strict=True):
        for name, slope in route.slopes.items():
            slopes[name] = slopes.get(name, 0.0) + share * slope
    return mean, slopes
