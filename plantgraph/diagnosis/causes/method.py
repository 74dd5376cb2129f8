"""A laboratory method that is off: one analyte moves at all sampling points."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from statistics import median
from typing import Any, ClassVar

from plantgraph.diagnosis.causes.base import Cause, Situation
from plantgraph.layout.model import CauseKind, Plant
from plantgraph.layout.sampling import methods
from plantgraph.prose import bias_words

_LOG_PRIOR = math.log(0.5)
# Waters and sludges are diluted differently, so they need not be off by quite the same share.
_SPREAD = 0.05


@dataclass(frozen=True)
class FaultyMethod(Cause):
    kind: ClassVar[CauseKind] = "method"

    def label(self, plant: Plant) -> str:
        return f"the {self.subjects[0]} analysis"

    def clause(self, plant: Plant, sizes: Mapping[str, float], current: bool) -> str:
        size = bias_words(median(sizes.values()))
        verb = "has read" if current else "read"
        return f"{self.label(plant)} {verb} about {size}, at all {len(sizes)} sampling points"

    def advice(self, plant: Plant, sizes: Mapping[str, float]) -> str:
        return f"Run a standard through {self.label(plant)}, and ask whether a reagent or a dilution changed."

    def events(self, sizes: Mapping[str, float]) -> list[dict[str, Any]]:
        (event,) = super().events({"": median(sizes.values())})
        return [event | {"known": list(sizes)}]


def causes(situation: Situation) -> Iterator[Cause]:
    for name, sensors in situation.groups(methods(situation.plant)).items():
        yield FaultyMethod(
            (name,), tuple(sensors), (1.0,) * len(sensors), (_SPREAD,) * len(sensors), _LOG_PRIOR
        )
