"""One instrument, or one column of the export, that is wrong by itself."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

from plantgraph.diagnosis.causes.base import Cause, Situation
from plantgraph.layout.model import CauseKind, Plant
from plantgraph.prose import bias_words
from plantgraph.structure.naming import sensor_name


@dataclass(frozen=True)
class FaultySensor(Cause):
    kind: ClassVar[CauseKind] = "sensor"

    @classmethod
    def named(cls, name: str) -> "FaultySensor":
        return cls((name,), (name,), (1.0,), (0.0,), 0.0)

    def label(self, plant: Plant) -> str:
        return sensor_name(plant, self.members[0])

    def clause(self, plant: Plant, sizes: Mapping[str, float], current: bool) -> str:
        verb = "has read" if current else "read"
        return f"{self.label(plant)} {verb} about {bias_words(sizes[self.members[0]])}"

    def advice(self, plant: Plant, sizes: Mapping[str, float]) -> str:
        if plant.variables[self.members[0]].quantity == "concentration":
            return f"Check {self.label(plant)} against a second sample, taken and analysed another way."
        return f"Check {self.label(plant)} against a second meter, a pump's run time or a tank's level."


def causes(situation: Situation) -> Iterator[Cause]:
    patch = situation.patch
    return (FaultySensor.named(name) for name in patch.names if patch.balances.series[name].measured)
