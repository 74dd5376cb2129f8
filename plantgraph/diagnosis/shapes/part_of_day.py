"""A gain that holds for only some hours of a day, as the daily means see it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.layout.model import CauseKind, ShapeName
from plantgraph.numerics.arrays import Array


@dataclass(frozen=True)
class PartOfDay(Shape):
    """`shares` has, for each day of the record, the share of the true daily amount that passed in its hours.

    A bias in those hours thus changes the daily mean by bias × share.
    """

    shares: Array = field(default_factory=lambda: np.zeros(0), compare=False, repr=False)
    name: ClassVar[ShapeName] = "gain"
    log_priors: ClassVar[Mapping[CauseKind, float]] = {"sensor": 0.0, "stream": 0.0}

    def pattern(self, length: int) -> Array:
        return self.shares
