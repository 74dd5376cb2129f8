"""How a concentration falls when rain raises the flow.

    concentration ∝ flow ** -exponent

With an exponent of 1 the load stays as it is, as in raw sewage in a storm. With 0 the concentration does, as
in a sludge. Dry and wet weather each have their own exponent, since on dry days more water often brings more
load. Dividing a series by this factor takes the storms out of it, so that its gaps can be interpolated.
"""

import numpy as np

from plantgraph.numerics.arrays import Array

# Dry weather passes into wet weather between these multiples of the usual flow.
_DRY_FLOW, _WET_FLOW = 1.1, 1.7
# A flow below this share of the usual one concentrates the water no further.
_LEAST_FLOW = 0.5
# A prior exponent counts as much as one pair of samples between which the flow changes by this logarithm.
_PRIOR_CHANGE = 0.5


def dilution_factors(
    concentration: Array, relative_flow: Array, *, sewage: bool, causal: bool = False
) -> Array:
    """The factor on each time step. `relative_flow` is 1 at the usual flow, and has no gaps.

    The exponents are a ridge regression on the changes of the logarithms from one sample to the next, which
    no season or trend disturbs. Their prior is 0, but 1 for `sewage` in wet weather. If `causal`, each time
    step uses only the samples up to it.
    """
    log_flow = np.log(np.maximum(relative_flow, _LEAST_FLOW))
    wetness = np.interp(relative_flow, (_DRY_FLOW, _WET_FLOW), (0, 1))
    regressors = np.column_stack([(1 - wetness) * log_flow, wetness * log_flow])
    sampled = np.flatnonzero(concentration > 0)
    rises, falls = np.zeros(regressors.shape), np.zeros(len(concentration))
    rises[sampled[1:]] = np.diff(regressors[sampled], axis=0)
    falls[sampled[1:]] = -np.diff(np.log(concentration[sampled]))
    so_far = slice(None) if causal else slice(-1, None)
    squares = np.cumsum(rises[:, :, None] * rises[:, None], axis=0)[so_far] + _PRIOR_CHANGE**2 * np.eye(2)
    products = np.cumsum(rises * falls[:, None], axis=0)[so_far] + _PRIOR_CHANGE**2 * np.array([0.0, sewage])
    exponents = np.clip(np.linalg.solve(squares, products[..., None])[..., 0], 0, 1)
    return np.asarray(np.exp(-np.sum(regressors * exponents, axis=1)))
