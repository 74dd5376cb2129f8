"""A meter that reads no more than the end of its range."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from plantgraph.diagnosis.shapes.intermittent import Intermittent
from plantgraph.layout.model import Plant, ShapeName
from plantgraph.prose import counted
from plantgraph.records.record import Time


@dataclass(frozen=True)
class Ceiling(Intermittent):
    """On its `steps` the `sensor` reads `level`, which is only a lower bound of the truth."""

    sensor: str = ""
    level: float = 0.0
    name: ClassVar[ShapeName] = "ceiling"

    def condition(self, plant: Plant, times: Sequence[Time]) -> str:
        level = plant.display.text(self.level, plant.variables[self.sensor].quantity)
        return f" on {counted(len(self.steps), 'reading')} at {level}, which it never passes"

    def advice(self, sensor: str) -> str:
        return f"Check the range that {sensor} is set to, and its scaling in the control system."
