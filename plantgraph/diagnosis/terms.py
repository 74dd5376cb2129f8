"""An error term: a cause, its course over time, and the size of each of its members."""

import math
from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from plantgraph.diagnosis.causes.base import Cause
from plantgraph.diagnosis.causes.sensor import FaultySensor
from plantgraph.diagnosis.constants import GROSS, USUAL_BIAS
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.numerics.arrays import Array

# No mistake of units is larger than this factor.
LARGEST_LOG_SIZE = math.log(1e7)


@dataclass(frozen=True)
class ErrorTerm:
    """Its `sizes` are fitted, unless the logbook has `stated` them."""

    cause: Cause
    shape: Shape
    sizes: tuple[float, ...]
    stated: bool = False

    @classmethod
    def of_sensor(cls, name: str, shape: Shape, bias: float = 0.0) -> "ErrorTerm":
        size = max(math.log(max(1 + bias, 1e-300)), -LARGEST_LOG_SIZE)
        return cls(FaultySensor.named(name), shape, (size,))

    @cached_property
    def size(self) -> float:
        """The multiple of its cause's shares nearest to the sizes, or of a fixed cause the largest."""
        if self.cause.is_fixed:
            return max(self.sizes, key=abs)
        shares = np.array(self.cause.shares)
        return float(shares @ self.sizes / (shares @ shares))

    @cached_property
    def direction(self) -> dict[str, float]:
        """Each member's size for a `size` of 1."""
        shares = np.array(self.sizes) / self.size if self.size else self.cause.shares
        return dict(zip(self.cause.members, map(float, shares), strict=True))

    @property
    def biases(self) -> dict[str, float]:
        """Of its sensors."""
        return {name: math.expm1(size) for name, size in zip(self.cause.sensors, self.sizes, strict=False)}

    @property
    def is_gross(self) -> bool:
        """Whether one side is more than `GROSS` times the other."""
        largest = math.log(GROSS) if self.cause.is_of_sensors else 2 * (GROSS - 1) / (GROSS + 1)
        return abs(self.size) > largest

    def grown(self, share: float) -> "ErrorTerm":
        """If that share of the corrected readings is still in excess. Balances are linear in each reading."""
        change = float(log_sizes(share)) if self.cause.is_of_sensors else share
        size = min(max(self.size + change, -LARGEST_LOG_SIZE), LARGEST_LOG_SIZE)
        return replace(self, sizes=tuple(size * weight for weight in self.direction.values()))


def corrected_readings(readings: Mapping[str, Array], terms: Iterable[ErrorTerm]) -> ChainMap[str, Array]:
    """With the terms taken out, one after the other. The first of its maps has the series that changed."""
    corrected = ChainMap[str, Array]({}, dict(readings))
    for term in terms:
        corrected.update(term.cause.corrected(corrected, term.shape, term.sizes))
    return corrected


def log_sizes(shares: Array | float) -> Array:
    """log(1 + bias) of an error that is this share of the readings."""
    return np.asarray(-np.log(np.maximum(1 - np.asarray(shares), 1e-3)))


def log_size_prior(sizes: Array | float) -> Array:
    """The logarithm of the density of a term's size, less that at zero: Student's t with ν = 2."""
    return np.asarray(-1.5 * np.log1p((np.asarray(sizes) / USUAL_BIAS) ** 2 / 2))
