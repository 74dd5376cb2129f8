"""A ratio of the layout that does not hold."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from plantgraph.diagnosis.causes.base import Cause, Situation
from plantgraph.diagnosis.operating_point import ratio_name
from plantgraph.layout.model import CauseKind, Plant
from plantgraph.prose import percent

# Against one given sensor. A ratio is an assumption, and so is wrong from the start more often than a meter.
_NEW, _STANDING = math.log(0.5), math.log(2.0)


@dataclass(frozen=True)
class BrokenRatio(Cause):
    """Its size is the left side less the right, as a share of their mean."""

    kind: ClassVar[CauseKind] = "ratio"
    is_of_sensors: ClassVar[bool] = False

    def excess(self, sizes: Mapping[str, float]) -> float:
        """By what share the left side is above the right."""
        miss = min(max(sizes[self.members[0]], -1.99), 1.99)
        return 2 * miss / (2 - miss)

    def label(self, plant: Plant) -> str:
        return f'the ratio "{self.subjects[0]}"'

    def clause(self, plant: Plant, sizes: Mapping[str, float], current: bool) -> str:
        excess = self.excess(sizes)
        sides = f"its left side about {percent(abs(excess))} {'above' if excess > 0 else 'below'} its right"
        return f"{self.label(plant)} {'has not held' if current else 'did not hold'}, with {sides}"

    def advice(self, plant: Plant, sizes: Mapping[str, float]) -> str:
        return f'Check {self.label(plant)}. If a line was at rest, enter it as "idle" under "events".'

    def events(self, sizes: Mapping[str, float]) -> list[dict[str, Any]]:
        return [{"known": self.subjects[0], "cause": "ratio"}]


def causes(situation: Situation) -> Iterator[Cause]:
    log_prior = _STANDING if situation.is_standing else _NEW
    for ratio in situation.plant.ratios:
        if ratio_name(ratio.text) in situation.patch.imbalances.column:
            yield BrokenRatio((ratio.text,), (ratio_name(ratio.text),), (1.0,), (0.0,), log_prior)
