"""Two bottles, or two columns of the export, that have changed places."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, ClassVar

import numpy as np

from plantgraph.diagnosis.causes.base import Cause, Situation
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.layout.model import CauseKind, Plant
from plantgraph.layout.sampling import samples
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.robust import quantile

# Of one given pair, against one given sensor.
_BOTTLES, _COLUMNS = math.log(0.03), math.log(0.01)
# An analyte that only one of the bottles is analysed for is off by an unknown factor, of about this
# logarithm.
_UNPAIRED = 0.5
# A swap that moves no level by this much would not show.
_MOVED = 0.05
# Whoever sets up a layout would notice two columns that are swapped and farther apart than this.
_UNNOTICED = math.log(10)


@dataclass(frozen=True)
class Swap(Cause):
    """The first `paired` members are exchanged two by two. Their sizes are the ratios of their levels."""

    paired: int = 2
    kind: ClassVar[CauseKind] = "swap"
    is_fixed: ClassVar[bool] = True

    @classmethod
    def of(
        cls,
        subjects: tuple[str, ...],
        paired: Sequence[str],
        unpaired: Sequence[str],
        levels: Mapping[str, float],
    ) -> "Swap":
        """`levels` are the logarithms of the readings during the swap."""
        ratios = tuple(levels[name] - levels[paired[place ^ 1]] for place, name in enumerate(paired))
        shares, spreads = (
            ratios + (0.0,) * len(unpaired),
            (1e-4,) * len(paired) + (_UNPAIRED,) * len(unpaired),
        )
        log_prior = _COLUMNS if subjects == tuple(paired) else _BOTTLES
        return cls(subjects, (*paired, *unpaired), shares, spreads, log_prior, len(paired))

    def corrected(
        self, readings: Mapping[str, Array], shape: Shape, sizes: Sequence[float]
    ) -> dict[str, Array]:
        """A reading whose partner is missing is scaled to the partner's level."""
        corrected = super().corrected(readings, shape, sizes)
        for place, name in enumerate(self.members[: self.paired]):
            partner = readings[self.members[place ^ 1]]
            both = (shape.profile(len(partner)) > 0) & ~np.isnan(partner + readings[name])
            corrected[name] = np.where(both, partner, corrected[name])
        return corrected

    def label(self, plant: Plant) -> str:
        if self.subjects == self.members:
            return "the columns of {} and {}".format(*map(plant.tagged, self.subjects))
        return 'the bottles of "{}" and "{}"'.format(*self.subjects)

    def clause(self, plant: Plant, sizes: Mapping[str, float], current: bool) -> str:
        return f"{self.label(plant)} {'have been' if current else 'were'} swapped"

    def advice(self, plant: Plant, sizes: Mapping[str, float]) -> str:
        return f"Check how {self.label(plant)} are labelled, from the plant to the export."

    def events(self, sizes: Mapping[str, float]) -> list[dict[str, Any]]:
        pairs = [list(self.members[place : place + 2]) for place in range(0, self.paired, 2)]
        unpaired = {name: sizes[name] for name in self.members[self.paired :]}
        return [*({"known": pair, "cause": "swap"} for pair in pairs), *super().events(unpaired)]


def level(readings: Array) -> float:
    """The median logarithm of the positive readings, or NaN."""
    positive = readings[readings > 0]
    return math.log(quantile(positive, 0.5)) if len(positive) else math.nan


def causes(situation: Situation) -> Iterator[Cause]:
    """The pairs in which each side reads more like the other did before than like itself."""
    plant, shape, checked = situation.plant, situation.shape, situation.patch.column
    during, outside, kinds = {}, {}, {}
    near = {plant.variables[name].stream for name in checked if name in plant.variables}
    for name, variable in plant.variables.items():
        if name in situation.readings and (
            variable.stream in near or len(situation.readings) < 4 * len(checked)
        ):
            readings = situation.readings[name]
            if not math.isnan(inside := level(readings[shape.start : shape.stop])):
                during[name], kinds[name] = inside, (variable.quantity, variable.substance)
                outside[name] = level(np.concatenate([readings[: shape.start], readings[shape.stop :]]))
    moved = {name for name in during if situation.is_standing or abs(during[name] - outside[name]) > _MOVED}

    def is_plausible(paired: Sequence[str]) -> bool:
        as_read = sum((during[name] - outside[name]) ** 2 for name in paired)
        exchanged = sum((during[name] - outside[paired[place ^ 1]]) ** 2 for place, name in enumerate(paired))
        apart = abs(during[paired[0]] - during[paired[1]])
        fits = apart < _UNNOTICED if situation.is_standing else exchanged < as_read / 2
        return fits and not checked.keys().isdisjoint(paired)

    for pair in combinations((name for name in during if name in moved), 2):
        if kinds[pair[0]] == kinds[pair[1]] and is_plausible(pair):
            yield Swap.of(pair, pair, (), during)
    bottles = {
        name: {kinds[s]: s for s in sensors if s in during} for name, sensors in samples(plant).items()
    }
    bottles = {name: sensors for name, sensors in bottles.items() if not moved.isdisjoint(sensors.values())}
    for first, second in combinations(bottles, 2):
        shared = [kind for kind in bottles[first] if kind in bottles[second]]
        paired = [bottles[bottle][kind] for kind in shared for bottle in (first, second)]
        if len(shared) > 1 and is_plausible(paired):
            unpaired = [
                name for name in (*bottles[first].values(), *bottles[second].values()) if name not in paired
            ]
            yield Swap.of((first, second), paired, unpaired, during)
