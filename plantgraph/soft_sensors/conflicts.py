"""Where the routes differ by more than their errors allow, and which inputs could be to blame.

A bias on an input moves the routes along its slopes. Every input whose slopes fit the difference about as
well as the best is a suspect, and is trusted only to within the bias that it would need. So an odd route
loses its weight if the others outvote it; if they cannot, the band widens to hold both sides.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.numerics.arrays import Array, Mask
from plantgraph.soft_sensors.linear import Linearised
from plantgraph.soft_sensors.time_grid import TimeGrid
from plantgraph.soft_sensors.weighting import covariance, precision, weighted, weights

# The chi-square that a bias must explain to be reported, and by how much a suspect's may be below the best.
_CONFLICT = 2.5**2
_TIE = 4.0
# A sensor whose bias would have to exceed this multiple of its reading is blamed only as a last resort.
_LARGEST_BIAS = 5.0
# Every window is a new test of the noise, which raises the false alarms. So its deviation counts double.
_NOISE_MARGIN = 2.0**2


@dataclass(frozen=True, eq=False)
class Conflicts:
    """`bias_variances` is a further variance of each input, zero unless it is a suspect at that time.

    A conflict is `present` where it is large enough to report.
    `differences` is time by route: each route minus the weighted mean, averaged over a `window` of steps.
    """

    bias_variances: Mapping[str, Array]
    present: Mask
    differences: Array
    window: int


def conflicts(
    grid: TimeGrid,
    routes: Sequence[Linearised],
    white: Mapping[str, Array],
    lasting: Mapping[str, Array],
    suspects: Mapping[str, Array],
    window: int,
) -> Conflicts:
    """Compare the routes' means over a `window` of steps. `suspects` has the inputs' readings."""
    if len(routes) == 1:
        return Conflicts({}, np.full(grid.steps, False), np.zeros((grid.steps, 1)), window)
    mean, _ = weighted(routes, weights(routes, {name: white[name] + lasting[name] for name in white}))
    gaps = np.column_stack([route.value for route in routes]) - mean[:, None]
    present = np.isfinite(gaps)
    # The means change slowly, so a few looks per window are enough.
    stride = max(1, window // 24)
    nearest_look = np.arange(grid.steps) // stride

    def means(values: Array) -> Array:
        return grid.mean(values, window)[::stride]

    coverage = means(present.astype(float))
    so_far = np.arange(1, grid.steps + 1, stride)[:, None] if grid.causal else grid.steps
    counts = coverage * np.minimum(so_far, window)
    usable = (coverage >= 0.5 * coverage.max(axis=1, keepdims=True)) & (coverage > 0)
    scale = 1 / np.maximum(coverage, 1e-9)
    pairs = np.sqrt(scale[:, :, None] * scale[:, None, :])
    averaging = _NOISE_MARGIN / np.sqrt(np.maximum(counts[:, :, None] * counts[:, None, :], 1.0))
    total = pairs * (means(covariance(routes, lasting)) + averaging * means(covariance(routes, white)))
    inverse = precision(total, usable)
    common = inverse.sum(axis=2)
    # The variable's true value is unknown, so only what sets the routes apart is evidence.
    contrast = inverse - common[:, :, None] * (common / (common.sum(axis=1, keepdims=True) + 1e-300))[:, None]
    differences = np.where(usable, means(gaps), np.nan)
    weighted_differences = np.einsum("tij,tj->ti", contrast, np.nan_to_num(differences))
    zero = np.zeros(grid.steps)
    scores, biases = np.zeros((2, len(suspects), len(weighted_differences)))
    plausible = np.zeros(scores.shape, dtype=bool)
    for number, (name, reading) in enumerate(suspects.items()):
        slopes = scale * means(np.column_stack([route.slopes.get(name, zero) for route in routes]))
        information = np.einsum("ti,tij,tj->t", slopes, contrast, slopes)
        is_testable = information > 1e-3 * np.einsum("ti,tij,tj->t", slopes, inverse, slopes)
        biases[number] = np.where(is_testable, (slopes * weighted_differences).sum(axis=1) / information, 0.0)
        scores[number] = biases[number] ** 2 * information
        level = np.maximum(means(np.abs(reading)), grid.size(reading)[::stride])
        plausible[number] = np.abs(biases[number]) <= _LARGEST_BIAS * level
    best = scores.max(axis=0, initial=0.0)
    blamed = (usable.sum(axis=1) > 1) & (scores > 1) & (scores >= np.minimum(best - _TIE, 0.9 * best))
    blamed &= plausible | ~(blamed & plausible).any(axis=0)
    variances = np.where(blamed, biases**2 * (1 - 1 / scores), 0.0)
    bias_variances = {
        name: row[nearest_look] for name, row in zip(suspects, variances, strict=True) if row.any()
    }
    return Conflicts(
        bias_variances,
        (blamed.any(axis=0) & (best > _CONFLICT))[nearest_look],
        differences[nearest_look],
        window,
    )
