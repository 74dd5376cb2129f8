"""An error that grows evenly from nothing, until the sensor is put right."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from plantgraph.diagnosis.shapes.base import Dating, Shape
from plantgraph.layout.model import CauseKind, ShapeName
from plantgraph.numerics.arrays import Array


@dataclass(frozen=True)
class Drift(Shape):
    name: ClassVar[ShapeName] = "drift"
    log_priors: ClassVar[Mapping[CauseKind, float]] = dict.fromkeys(
        ("sensor", "sample", "method", "stream", "ratio"), 0.0
    )
    dating: ClassVar[Dating] = "jumps"
    jumps: ClassVar[tuple[int, int]] = (0, -1)
    is_sharp: ClassVar[bool] = False

    def pattern(self, length: int) -> Array:
        return (np.arange(length) + 1 - self.start) / (self.stop - self.start)
