"""A reading that is off by a fixed amount, as when a meter's zero has moved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from plantgraph.diagnosis.shapes.base import Dating, Shape
from plantgraph.layout.model import CauseKind, Plant, ShapeName
from plantgraph.numerics.arrays import Array
from plantgraph.records.record import Time


@dataclass(frozen=True)
class Offset(Shape):
    """reading = truth + bias × the mean of the truth. A reading of zero is a rest, and stays."""

    name: ClassVar[ShapeName] = "offset"
    # Most meters fail by a share, while a stream has as often a fixed amount.
    log_priors: ClassVar[Mapping[CauseKind, float]] = {"sensor": 0.0, "stream": 1.0}
    dating: ClassVar[Dating] = "jumps"
    jumps: ClassVar[tuple[int, int]] = (1, -1)

    def corrected(self, readings: Array, bias: float) -> Array:
        amounts = self._mean(readings) * bias / (1 + bias) * self.profile(len(readings))
        return np.where(readings == 0, 0.0, readings - amounts)

    def sensitivity(self, corrected: Array, bias: float) -> Array:
        amounts = self._mean(corrected) * self.profile(len(corrected))
        return np.asarray(np.divide(amounts, corrected, out=np.zeros(len(amounts)), where=corrected != 0))

    def condition(self, plant: Plant, times: Sequence[Time]) -> str:
        return ", by a constant amount"

    def _mean(self, values: Array) -> float:
        during = values[self.start : self.stop]
        during = during[np.abs(during) > 0]
        return float(during.mean()) if len(during) else 0.0
