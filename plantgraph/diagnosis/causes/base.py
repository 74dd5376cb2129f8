"""What every cause can do. The scan, the search and the attribution know no more of a cause than this."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from plantgraph.diagnosis.patch import Patch
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.layout.model import CauseKind, Plant
from plantgraph.numerics.arrays import Array


@dataclass(frozen=True)
class Cause(ABC):
    """A direction in the space of errors: its `members` move together, each by its share.

    A member is a sensor, whose size is log(1 + bias), or a constraint that misses by its size times its
    throughput. Before the data is seen, the sizes are a × (shares + spreads × z), where z is standard normal
    and a has the prior of any fault. If the cause `is_fixed`, a is 1.

    `subjects` tell it from others of its kind, and `log_prior` are its log-odds against one given sensor.
    """

    subjects: tuple[str, ...]
    members: tuple[str, ...] = field(compare=False)
    shares: tuple[float, ...] = field(compare=False)
    spreads: tuple[float, ...] = field(compare=False)
    log_prior: float = field(compare=False)
    kind: ClassVar[CauseKind]
    is_fixed: ClassVar[bool] = False
    # Whether the readings are wrong, and not the layout.
    is_of_sensors: ClassVar[bool] = True

    @property
    def sensors(self) -> tuple[str, ...]:
        return self.members if self.is_of_sensors else ()

    @property
    def unit(self) -> str | None:
        """Where in the plant it is, if it is of no sensor."""
        return None

    def corrected(
        self, readings: Mapping[str, Array], shape: Shape, sizes: Sequence[float]
    ) -> dict[str, Array]:
        """The readings of its sensors, with it taken out."""
        return {
            name: shape.corrected(readings[name], math.expm1(size))
            for name, size in zip(self.members, sizes, strict=True)
            if self.is_of_sensors
        }

    def side_effects(self, patch: Patch, sizes: Sequence[float]) -> dict[str, float]:
        """The jumps in the logarithms of sound sensors that it may bring about."""
        return {}

    @abstractmethod
    def label(self, plant: Plant) -> str:
        """What it is, as a noun: `the sampler on "influent"`."""

    @abstractmethod
    def clause(self, plant: Plant, sizes: Mapping[str, float], current: bool) -> str:
        """What it has done, as a main clause. A size is a sensor's bias, or the amount of an imbalance."""

    @abstractmethod
    def advice(self, plant: Plant, sizes: Mapping[str, float]) -> str:
        """What to check first."""

    def events(self, sizes: Mapping[str, float]) -> list[dict[str, Any]]:
        """The entries of the layout's `events` that record it as known, without their dates and shape."""
        return [{"known": name, "bias": f"{100 * bias:z.{_digits(bias)}f}%"} for name, bias in sizes.items()]


def _digits(bias: float) -> int:
    """A reading that is a thousand times too low needs more of them."""
    return max(1, math.ceil(-math.log10(max(1 + bias, 1e-9))) + 1) if bias < -0.5 else 1


@dataclass(frozen=True, eq=False)
class Situation:
    """Where and when causes are asked for, with the `readings` of all sensors less the faults so far."""

    patch: Patch
    shape: Shape
    readings: Mapping[str, Array]

    @property
    def plant(self) -> Plant:
        return self.patch.balances.plant

    @property
    def is_standing(self) -> bool:
        return self.shape.dating == "jumps" and (self.shape.start, self.shape.stop) == (0, self.patch.length)

    def groups(self, sensors_by_name: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
        """Those with at least two sensors that have data, of which the patch has one."""
        read = {name: [s for s in sensors if s in self.readings] for name, sensors in sensors_by_name.items()}
        return {
            name: sensors
            for name, sensors in read.items()
            if len(sensors) > 1 and not self.patch.column.keys().isdisjoint(sensors)
        }
