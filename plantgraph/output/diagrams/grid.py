"""The grid of square cells on which a diagram is laid out. Cells are (x, y), with y downwards."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

# The side of a cell, in points.
CELL = 10.0

# Headings. Their parity is the axis: 0 along a row, 1 along a column.
RIGHT, DOWN, LEFT, UP = range(4)
STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))

Cell: TypeAlias = tuple[int, int]
# A width and a height in cells.
Size: TypeAlias = tuple[int, int]
# A position or a size on the paper in points, as x + iy with y downwards.
Vector: TypeAlias = complex


def in_cells(size: Vector) -> Size:
    return math.ceil(size.real / CELL), math.ceil(size.imag / CELL)


def opposite(heading: int) -> int:
    return (heading + 2) % 4


@dataclass(frozen=True)
class Area:
    """The cells from `left` and `top` to `right` and `bottom`, all included."""

    left: int
    top: int
    right: int
    bottom: int

    @staticmethod
    def around(*cells: Cell) -> "Area":
        xs, ys = zip(*cells, strict=True)
        return Area(min(xs), min(ys), max(xs), max(ys))

    @staticmethod
    def at(corner: Cell, size: Size) -> "Area":
        return Area(*corner, corner[0] + size[0] - 1, corner[1] + size[1] - 1)

    @property
    def corners(self) -> tuple[Cell, Cell]:
        return (self.left, self.top), (self.right, self.bottom)

    @property
    def slices(self) -> tuple[slice, slice]:
        """Its rows and columns in an array of the whole grid."""
        return slice(max(self.top, 0), self.bottom + 1), slice(max(self.left, 0), self.right + 1)

    def overlaps(self, other: "Area") -> bool:
        share_columns = max(self.left, other.left) <= min(self.right, other.right)
        return share_columns and max(self.top, other.top) <= min(self.bottom, other.bottom)

    def grown(self, across: int, down: int) -> "Area":
        return Area(self.left - across, self.top - down, self.right + across, self.bottom + down)

    def lowered(self, rows: int) -> "Area":
        return Area(self.left, self.top + rows, self.right, self.bottom + rows)


@dataclass(frozen=True)
class GridPath:
    """The ends and the corners of a line. It starts and ends in cells next to its boxes."""

    points: Sequence[Cell]
    first_heading: int
    last_heading: int
    cost: float

    def lowered(self, rows: int) -> "GridPath":
        return replace(self, points=[(x, y + rows) for x, y in self.points])

    def reversed(self) -> "GridPath":
        return GridPath(
            self.points[::-1], opposite(self.last_heading), opposite(self.first_heading), self.cost
        )
