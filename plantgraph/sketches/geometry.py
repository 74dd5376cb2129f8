"""Boxes and lines on a page. A point is the complex number x + yi, in pixels, with y growing downwards."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

LEFT, RIGHT, UP, DOWN = -1 + 0j, 1 + 0j, -1j, 1j


@dataclass(frozen=True)
class Box:
    """An upright rectangle, by its top left corner. With a size of zero it is a point."""

    corner: complex
    size: complex = 0j

    @property
    def centre(self) -> complex:
        return self.corner + self.size / 2

    @property
    def area(self) -> float:
        return self.size.real * self.size.imag

    def gaps(self, other: "Box") -> tuple[float, float]:
        """The free space between two boxes, across and down. It is negative where their ranges overlap."""
        offset, reach = other.centre - self.centre, (self.size + other.size) / 2
        return abs(offset.real) - reach.real, abs(offset.imag) - reach.imag

    def distance(self, other: "Box | complex") -> float:
        """Zero for what touches the box or lies in it."""
        across, down = self.gaps(other if isinstance(other, Box) else Box(other))
        return abs(complex(max(across, 0), max(down, 0)))

    def contains(self, other: "Box") -> bool:
        return not self.distance(other.corner) and not self.distance(other.corner + other.size)

    def extent(self, side: complex) -> float:
        """How far the box reaches in the direction `side`, as a coordinate along that direction."""
        return along(self.centre, side) + abs(along(self.size, side)) / 2

    def is_cut_by(self, start: complex, end: complex) -> bool:
        """Whether a horizontal or vertical segment passes through the inside."""
        return self.area > 0 and max(self.gaps(spanned(start, end))) < -1


class BoxIndex:
    """Finds the boxes near a place at once, where a page has thousands."""

    def __init__(self, boxes: Mapping[str, Box]) -> None:
        self._keys = list(boxes)
        self._centres = np.array([box.centre for box in boxes.values()], dtype=complex)
        self._sizes = np.array([box.size for box in boxes.values()], dtype=complex)

    def near(self, box: Box, reach: float = 0.0) -> list[str]:
        """The keys of those with a gap of at most `reach` to the box, both across and down."""
        offsets, halves = self._centres - box.centre, (self._sizes + box.size) / 2
        gaps = np.maximum(np.abs(offsets.real) - halves.real, np.abs(offsets.imag) - halves.imag)
        return [self._keys[position] for position in np.flatnonzero(gaps <= reach)]


def along(point: complex, direction: complex) -> float:
    """The scalar product."""
    return (point * direction.conjugate()).real


def spanned(*points: complex) -> Box:
    """The smallest box around some points."""
    across, down = [point.real for point in points], [point.imag for point in points]
    corner = complex(min(across), min(down))
    return Box(corner, complex(max(across), max(down)) - corner)


def nearest_on(line: Sequence[complex], point: complex) -> tuple[float, float]:
    """How far a point is from a line of straight segments, and how far along that line it is nearest."""
    best, passed = (float("inf"), 0.0), 0.0
    for start, end in pairwise(line):
        if length := abs(end - start):
            share = min(max(((point - start) / (end - start)).real, 0), 1)
            best = min(best, (abs(start + share * (end - start) - point), passed + share * length))
            passed += length
    return best
