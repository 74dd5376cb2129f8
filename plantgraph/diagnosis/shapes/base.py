"""What every shape can do, and what a shape that repeats is given to look for itself in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np

from plantgraph.layout.model import CauseKind, Plant, ShapeName
from plantgraph.numerics.arrays import Array
from plantgraph.records.record import Time

Dating: TypeAlias = Literal["jumps", "pattern", "none"]


@dataclass(frozen=True)
class Shape:
    """reading = truth × (1 + bias × profile), from the time step `start` to before `stop`.

    log_priors: the kinds of cause that can have this shape, each with its prior log-odds against a gain.
    dating: whether the dates are those of its jumps, of the stretch that has its pattern, or are given.
    jumps: by what multiple of log(1 + bias) the readings jump at the start and at the stop.
    is_sharp: whether it changes within a week, so that the differences between a week's days tell of it.
    is_correctable: if not, the readings that it touches are left out.
    least_bias: below this it is no fault, whatever the user has set.
    """

    start: int
    stop: int
    name: ClassVar[ShapeName]
    log_priors: ClassVar[Mapping[CauseKind, float]] = {"sensor": 0.0}
    dating: ClassVar[Dating] = "none"
    jumps: ClassVar[tuple[int, int]] = (0, 0)
    is_sharp: ClassVar[bool] = True
    is_correctable: ClassVar[bool] = True
    least_bias: ClassVar[float] = 0.0

    def pattern(self, length: int) -> Array:
        """The profile that it would have if it lasted all through the record."""
        return np.ones(length)

    def profile(self, length: int) -> Array:
        profile = np.zeros(length)
        profile[self.start : self.stop] = self.pattern(length)[self.start : self.stop]
        return profile

    def corrected(self, readings: Array, bias: float) -> Array:
        profile = self.profile(len(readings))
        if not self.is_correctable:
            return np.where(profile > 0, np.nan, readings)
        return np.asarray(readings / np.maximum(1 + bias * profile, (1 + min(bias, 0)) / 10))

    def sensitivity(self, corrected: Array, bias: float) -> Array:
        """How the logarithm of each reading grows with log(1 + bias)."""
        profile = self.profile(len(corrected))
        return np.asarray(profile * (1 + bias) / np.maximum(1 + bias * profile, (1 + min(bias, 0)) / 10))

    def own_evidence(self, readings: Array, bias: float) -> float:
        """The log-likelihood ratio of this error in a sensor's own readings, apart from its two jumps."""
        return 0.0

    def condition(self, plant: Plant, times: Sequence[Time]) -> str:
        """When or how it shows, as the end of a sentence that has given its size."""
        return ""

    def advice(self, sensor: str) -> str | None:
        """What to check first on a sensor with this shape, if that differs from any other fault."""
        return None

    def overlap(self, other: "Shape") -> int:
        return max(min(self.stop, other.stop) - max(self.start, other.start), 0)

    def coincides(self, other: "Shape") -> bool:
        return self.overlap(other) >= 0.8 * max(self.stop - self.start, other.stop - other.start)


@dataclass(frozen=True, eq=False)
class ApparentErrors:
    """What a sensor would be off by on each time step, if all that its balances miss were its own error.

    `errors` are shares of its readings, NaN where no balance is complete. `departures` are the errors less
    their level over two months, and have the standard deviations `std`. `days` count as in the data.

    `flows` are the meters whose flow its error might follow: its own, and the plant's inflow. Each has its
    readings, and the share of the departures' variance that is that meter's noise.
    """

    sensor: str
    errors: Array
    departures: Array
    std: Array
    days: Array
    flows: Mapping[str, tuple[Array, float]]


class Nomination(NamedTuple):
    """A shape that a sensor's apparent errors show, with a first guess of its bias."""

    shape: Shape
    bias: float
    chi_square: float
