"""A record beside the taught signatures, reduced to the cosine coefficients that hold more than noise.

The cosine transform is orthonormal, so least squares means the same after it. Dropping the coefficients that
are only noise sharpens the test of fit, and keeps noisy teaching records from shrinking the indicators.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct

from plantgraph.numerics.arrays import Array
from plantgraph.recognition.noise import MEDIAN_TO_STD, noise_spectrum

# So many of the slowest coefficients are always kept, and any other that is so many times its noise.
_SLOWEST, _STANDS_OUT = 8, 4.5
# Even without noise, no coefficient is trusted beyond this share of the deviation.
_PRECISION = 0.01
# Chance accounts for a chi-square of up to so many standard deviations above its mean.
_CHANCE_MARGIN = 3.5


@dataclass(frozen=True, eq=False)
class Comparison:
    """One row per kept coefficient of any state.

    courses: a column for each malfunction's signature, and then any further ones that are free of noise.
    variance: of the record. taught_variance: of the normal record, and of each malfunction's.
    spare: the number of coefficients from which the noise was estimated.
    """

    record: Array
    courses: Array
    variance: Array
    taught_variance: Array
    spare: int

    @property
    def malfunctions(self) -> int:
        return int(self.taught_variance.shape[1]) - 1

    def residual_variance(self, sizes: Array) -> Array:
        """Of the record minus the courses at these sizes. The taught records add their noise by weight."""
        return self.variance + self.taught_variance @ _record_weights(sizes[: self.malfunctions]) ** 2


@dataclass(frozen=True, eq=False)
class SignatureFit:
    """`sizes` has an entry for every course. `excess` is the chi-square that chance cannot account for.

    `strengths` is the squared length of each course, less its own noise, in the units of the chi-square.
    """

    sizes: Array
    chi_square: float
    excess: float
    strengths: Array


def compare(deviation: Array, courses: Array, taught_noise: Array, scales: Array) -> Comparison:
    """`deviation` is time by state and may have gaps; `courses` is course by time by state."""
    count = len(taught_noise) - 1
    known = np.isfinite(deviation)
    scaled, shapes = np.where(known, deviation / scales, 0.0), courses / scales * known
    flat = shapes.reshape(len(shapes), -1).T
    rough_sizes = np.linalg.lstsq(flat, scaled.ravel(), rcond=1e-6)[0]
    residual = scaled - np.tensordot(rough_sizes, shapes, 1)
    lengths = np.linalg.norm(flat[:, :count], axis=0)
    smallest = min(lengths[lengths > 1e-6], default=1.0)
    floor = (_PRECISION * max(float(np.linalg.norm(scaled)), smallest)) ** 2 / deviation.shape[1]
    parts, spare = [], 0
    for state, has_value in enumerate(known.T):
        taught = (taught_noise[:, state] / scales[state]) ** 2
        record, residual_cosines = (
            dct(scaled[has_value, state], norm="ortho"),
            dct(residual[has_value, state], norm="ortho"),
        )
        columns = dct(shapes[:, has_value, state], norm="ortho").T
        kept = _informative(residual_cosines, columns[:, :count], np.sqrt(taught[0] + taught[1:]))
        spectrum = noise_spectrum(residual[has_value, state], residual_cosines, ~kept)[kept]
        # The residual holds the teaching records' noise too, which `residual_variance` adds again.
        record_variance = np.maximum(
            spectrum - taught @ _record_weights(np.clip(rough_sizes[:count], -1, 2)) ** 2, 0.25 * spectrum
        )
        parts.append(
            (record[kept], columns[kept], record_variance + floor, np.tile(taught, (len(record_variance), 1)))
        )
        spare += int((~kept).sum())
    record, columns, variance, taught = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Comparison(record, columns, variance, taught, spare)


def _informative(residual: Array, signatures: Array, signature_noise: Array) -> NDArray[np.bool_]:
    """Which coefficients to keep: the slowest, and those in which a signature or the residual stands out.

    At most half are kept, so that the rest can tell the noise.
    """
    least = np.maximum(_STANDS_OUT * signature_noise, 0.02 * np.linalg.norm(signatures, axis=0))
    prominence = np.maximum(
        (np.abs(signatures) / (least + 1e-12)).max(axis=1),
        np.abs(residual) / (_STANDS_OUT * MEDIAN_TO_STD * np.median(np.abs(residual)) + 1e-12),
    )
    prominence[: min(_SLOWEST, len(residual) // 3)] = np.inf
    kept = np.zeros(len(residual), dtype=bool)
    kept[np.argsort(-prominence, kind="stable")[: len(residual) // 2]] = True
    return np.asarray(kept & (prominence > 1))


def _record_weights(indicators: Array) -> Array:
    """The weights of the normal record and of each malfunction's record in a course with these indicators."""
    return np.concatenate([[1 - indicators.sum()], indicators])


def fit(comparison: Comparison, malfunctions: Sequence[int], near: Array | None = None) -> SignatureFit:
    """Total least squares for the sizes of some malfunctions, and of all further courses. The signatures are
    noisy, so the residual's variance depends on the sizes, and the weighted fit is iterated.

    What the data leaves open, as between two equal signatures, stays at `near`.
    """
    count, total = comparison.malfunctions, comparison.courses.shape[1]
    free = [*malfunctions, *range(count, total)]
    columns = comparison.courses[:, free]
    start = np.zeros(total) if near is None else near
    ridge = np.where(np.array(free) < count, 0.25, 1e-6)
    sizes = np.zeros(total)
    for iteration in range(8 if comparison.taught_variance.any() else 1):
        weights = 1 / comparison.residual_variance(sizes)
        variance_gradient = np.zeros(total)
        if iteration:
            weighted_squares = ((comparison.record - comparison.courses @ sizes) * weights) ** 2
            slopes = weighted_squares @ comparison.taught_variance * _record_weights(sizes[:count])
            variance_gradient[:count] = slopes[1:] - slopes[0]
        normal_matrix = columns.T * weights @ columns + np.diag(ridge)
        right = columns.T * weights @ comparison.record + ridge * start[free] + variance_gradient[free]
        sizes[free] = np.linalg.lstsq(normal_matrix, right, rcond=1e-14)[0] if free else []
    return assess(comparison, sizes)


def assess(comparison: Comparison, sizes: Array) -> SignatureFit:
    """How well the courses at these sizes explain the record."""
    weights = 1 / comparison.residual_variance(sizes)
    chi_square = float(weights @ (comparison.record - comparison.courses @ sizes) ** 2)
    rows = len(weights)
    chance = rows + _CHANCE_MARGIN * math.sqrt(2 * rows * (1 + rows / comparison.spare))
    taught = comparison.taught_variance
    power = comparison.courses[:, : comparison.malfunctions] ** 2 - taught[:, :1] - taught[:, 1:]
    return SignatureFit(sizes, chi_square, chi_square - chance, np.maximum(weights @ power, 0.0))
