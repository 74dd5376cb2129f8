"""The shapes of a fault. Each knows how to take itself out of a sensor's readings."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from plantgraph.diagnosis.results import Shape
from plantgraph.numerics.arrays import Array

_MOST_FACTOR = 1e7


@dataclass(frozen=True)
class Gain:
    """reading = truth × (1 + size × profile), where the profile is 1 from step `start` to before `stop`."""

    shape: ClassVar[Shape] = "gain"
    sensor: str
    start: int
    stop: int
    size: float = 0.0

    def profile(self, length: int) -> Array:
        found = np.zeros(length)
        found[self.start : self.stop] = 1
        return found

    def corrected(self, readings: Array) -> Array:
        return self._undone(readings, self.profile(len(readings)))

    def _undone(self, readings: Array, profile: Array) -> Array:
        return readings / (1 + self.size * profile)

    def for_use(self, readings: Array, profile: Array) -> Array:
        """Corrected or, where no correction can be trusted, left out. The readings may be on finer steps."""
        return self._undone(readings, profile)

    def sensitivity(self, corrected: Array) -> Array:
        """How the logarithm of each reading grows with that of 1 + size."""
        profile = self.profile(len(corrected))
        return profile * (1 + self.size) / (1 + self.size * profile)

    def grown(self, share: float) -> Self:
        """If that share of the corrected readings is still in excess. Balances are linear in each reading."""
        factor = (1 + self.size) / max(1 - share, 1e-3)
        return replace(self, size=min(max(factor, 1 / _MOST_FACTOR), _MOST_FACTOR) - 1)

    @property
    def vanishes(self) -> bool:
        """Whether it is larger than any mistake of units."""
        return abs(self.log_size) > math.log(_MOST_FACTOR) - 1

    @property
    def log_size(self) -> float:
        return math.log(max(1 + self.size, 1 / _MOST_FACTOR))

    @property
    def steps(self) -> tuple[float, float]:
        """By how much the logarithm of the readings jumps at the start, and at the stop."""
        return self.log_size, -self.log_size

    def overlap(self, other: "Gain") -> int:
        return max(min(self.stop, other.stop) - max(self.start, other.start), 0)


def coincide(one: Gain, other: Gain) -> bool:
    return one.overlap(other) >= 0.8 * max(one.stop - one.start, other.stop - other.start)


def uncancelled(one: Gain, other: Gain) -> tuple[Gain, Gain] | None:
    """Two gains that mostly cancel where they overlap, as the parts in which they do not.

    If they share an end there is only one such part, and the second is what is left of the overlap.
    """
    left = (1 + one.size) * (1 + other.size) - 1
    if not (type(one) is type(other) is Gain and one.sensor == other.sensor and one.overlap(other)):
        return None
    if abs(math.log1p(left)) > min(abs(one.log_size), abs(other.log_size)) / 2:
        return None
    if one.start == other.start and other.stop < one.stop:
        return replace(one, start=other.stop), replace(other, size=left)
    if one.start >= other.start:
        return None
    if one.stop == other.stop:
        return replace(one, stop=other.start), replace(other, size=left)
    later = max(one, other, key=lambda fault: fault.stop)
    return replace(one, stop=other.start), replace(later, start=min(one.stop, other.stop))


@dataclass(frozen=True)
class Drift(Gain):
    """The profile rises evenly from 0 to 1."""

    shape: ClassVar[Shape] = "drift"

    def profile(self, length: int) -> Array:
        return super().profile(length) * (np.arange(length) + 1 - self.start) / (self.stop - self.start)

    @property
    def steps(self) -> tuple[float, float]:
        return 0.0, -self.log_size


@dataclass(frozen=True)
class Offset(Gain):
    """reading = truth + a constant, which makes the readings' `mean` too high by the fraction `size`."""

    shape: ClassVar[Shape] = "offset"
    mean: float = 1.0

    def _undone(self, readings: Array, profile: Array) -> Array:
        return readings - self.mean * self.size / (1 + self.size) * profile

    def sensitivity(self, corrected: Array) -> Array:
        amounts = self.mean / (1 + self.size) * self.profile(len(corrected))
        return np.asarray(np.divide(amounts, corrected, out=0 * amounts, where=corrected != 0))


@dataclass(frozen=True)
class Intermittent(Gain):
    """A gain on some `days` only."""

    shape: ClassVar[Shape] = "intermittent"
    days: tuple[int, ...] = ()

    def profile(self, length: int) -> Array:
        found = np.zeros(length)
        found[list(self.days)] = 1
        return found

    def for_use(self, readings: Array, profile: Array) -> Array:
        return np.where(profile > 0, np.nan, readings)

    @property
    def steps(self) -> tuple[float, float]:
        return 0.0, 0.0


@dataclass(frozen=True)
class Stuck(Gain):
    """The readings say nothing. `size` is by how much they were off on average."""

    shape: ClassVar[Shape] = "stuck"

    def _undone(self, readings: Array, profile: Array) -> Array:
        return np.where(profile > 0, np.nan, readings)
