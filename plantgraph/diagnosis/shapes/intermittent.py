"""A sensor that fails again and again for a short while."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.layout.model import Plant, ShapeName
from plantgraph.numerics.arrays import Array
from plantgraph.prose import counted
from plantgraph.records.record import Time


@dataclass(frozen=True)
class Intermittent(Shape):
    """It is off on these time `steps` only, each time by another amount."""

    steps: tuple[int, ...] = ()
    name: ClassVar[ShapeName] = "intermittent"
    is_correctable: ClassVar[bool] = False

    def pattern(self, length: int) -> Array:
        pattern = np.zeros(length)
        pattern[list(self.steps)] = 1
        return pattern

    def condition(self, plant: Plant, times: Sequence[Time]) -> str:
        return f" again and again, on {counted(len(self.steps), 'reading')} in all"

    def advice(self, sensor: str) -> str:
        return f"Look for a loose contact, a blockage or a cleaning cycle at {sensor}."
