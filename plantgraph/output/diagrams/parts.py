"""What the drafting must find room for: units and streams with their sizes, and stacks of equal lines."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from plantgraph.layout.model import Stream
from plantgraph.output.diagrams.grid import Vector
from plantgraph.output.diagrams.styles import Pen


@dataclass(frozen=True)
class UnitShape:
    """A splitter is a dot with its name beside it. Any other unit is a box with its name inside."""

    name_size: Vector
    is_dot: bool


@dataclass(frozen=True)
class Stroke:
    """A stream's line. Those of the way from inlet to outfall are `main`: routed first, and so straight."""

    stream: Stream
    pen: Pen
    label_size: Vector
    main: bool = False

    def ends_among(self, units: Collection[str]) -> list[str]:
        """A stream that returns to its own unit has one end, and is drawn as if it left the plant."""
        return [end for end in dict.fromkeys((self.stream.source, self.stream.target)) if end in units]


@dataclass(frozen=True)
class Stack:
    """Equal lines that are drawn one above the other. Only the line at the position `model` is laid out.

    For each unit and stream of that line, `units` and `streams` have its counterparts from top to bottom.
    """

    units: Mapping[str, Sequence[str]]
    streams: Mapping[str, Sequence[str]]
    model: int

    @property
    def height(self) -> int:
        return len(next(iter(self.units.values())))
