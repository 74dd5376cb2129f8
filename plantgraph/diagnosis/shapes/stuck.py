"""Readings that say nothing: zero, next to zero, negative or always the same."""

from dataclasses import dataclass
from typing import ClassVar

from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.layout.model import ShapeName


@dataclass(frozen=True)
class Stuck(Shape):
    name: ClassVar[ShapeName] = "stuck"
    is_correctable: ClassVar[bool] = False

    def advice(self, sensor: str) -> str:
        return f"Look at the power, the signal and the export's tag for {sensor}."
