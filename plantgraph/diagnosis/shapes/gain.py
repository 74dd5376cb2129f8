"""A reading that is off by a fixed share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from plantgraph.diagnosis.shapes.base import Dating, Shape
from plantgraph.layout.model import CauseKind, ShapeName


@dataclass(frozen=True)
class Gain(Shape):
    name: ClassVar[ShapeName] = "gain"
    log_priors: ClassVar[Mapping[CauseKind, float]] = dict.fromkeys(
        ("sensor", "sample", "method", "swap", "stream", "ratio"), 0.0
    )
    dating: ClassVar[Dating] = "jumps"
    jumps: ClassVar[tuple[int, int]] = (1, -1)
