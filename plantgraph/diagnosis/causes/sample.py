"""A sampler or a sampling point that takes too many solids, or too few: all analytes of a bottle move."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

from plantgraph.diagnosis.causes.base import Cause, Situation
from plantgraph.layout.analytes import particulate_share
from plantgraph.layout.model import CauseKind, Plant
from plantgraph.layout.sampling import samples
from plantgraph.prose import bias_words, listed

# Against one given sensor: each analyte by its share of particles in raw sewage, and all alike, as in a
# sludge or a diluted sample.
_BY_PARTICLES, _ALL_ALIKE = math.log(0.3), math.log(0.15)
# How far an analyte's share may be from the one assumed.
_SPREAD = 0.15


@dataclass(frozen=True)
class FaultySample(Cause):
    kind: ClassVar[CauseKind] = "sample"

    def label(self, plant: Plant) -> str:
        name = self.subjects[0]
        return (
            f'the sampler on "{plant.streams[name].label}"'
            if name in plant.streams
            else f'the sampler "{name}"'
        )

    def clause(self, plant: Plant, sizes: Mapping[str, float], current: bool) -> str:
        ranked = sorted(sizes, key=lambda name: -abs(sizes[name]))
        analytes = listed(
            (f"{plant.variables[name].substance} {bias_words(sizes[name])}" for name in ranked), most=5
        )
        amount = "many" if sizes[ranked[0]] > 0 else "few"
        return (
            f"{self.label(plant)} {'has taken' if current else 'took'} too {amount} solids, with {analytes}"
        )

    def advice(self, plant: Plant, sizes: Mapping[str, float]) -> str:
        return (
            f"Look at where {self.label(plant)} draws and how its bottle is mixed, and compare it with a "
            "sample from a well-mixed spot."
        )


def causes(situation: Situation) -> Iterator[Cause]:
    plant = situation.plant
    for name, sensors in situation.groups(samples(plant)).items():
        shares = tuple(particulate_share(plant.variables[sensor].substance) for sensor in sensors)
        spreads = (_SPREAD,) * len(sensors)
        if sum(share > 0 for share in shares) > 1:
            yield FaultySample((name,), tuple(sensors), shares, spreads, _BY_PARTICLES)
        yield FaultySample((name,), tuple(sensors), (1.0,) * len(sensors), spreads, _ALL_ALIKE)
