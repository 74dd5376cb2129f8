"""From the units' columns and rows to their boxes on the grid, with room for lines and labels."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.output.diagrams.arrangement import Slots, compacted
from plantgraph.output.diagrams.grid import CELL, Area, Size, in_cells
from plantgraph.output.diagrams.parts import Stack, Stroke, UnitShape

# The width of a page over its height.
LANDSCAPE = 1.6
# The columns that each header takes beside its stack.
_HEADER_ROOM = 4


@dataclass(frozen=True)
class Tier:
    """The rows of the grid that hold the model lines of some stacks. The other lines repeat these rows."""

    rows: range
    stacks: Sequence[Stack]

    def shifts(self, stack: Stack) -> list[int]:
        """By how many rows each line of a stack lies below its model line."""
        return [(position - stack.model) * len(self.rows) for position in range(stack.height)]

    @property
    def all_shifts(self) -> list[int]:
        return sorted({shift for stack in self.stacks for shift in self.shifts(stack)})


class Spacing:
    """The `boxes` of the units on a grid of this `size`. The factor `room` widens all gaps.

    `slots` count from zero, and `widest` is the width of each unit's widest line.
    """

    def __init__(
        self,
        slots: Slots,
        shapes: Mapping[str, UnitShape],
        strokes: Sequence[Stroke],
        stacks: Sequence[Stack],
        room: float,
    ) -> None:
        self.slots = compacted(_with_rows_for_stacks(slots, stacks))
        self._shapes, self._strokes, self._stacks, self._room = shapes, strokes, stacks, room
        self._degree, self.widest = Counter[str](), dict.fromkeys(slots, 0.0)
        for stroke in strokes:
            for end in stroke.ends_among(slots):
                self._degree[end] += 1
                self.widest[end] = max(self.widest[end], stroke.pen.width)
        self._half_sizes = {unit: self._half_size(unit) for unit in self.slots}
        ys, self.tiers = self._with_tiers(self._centres(1, self._gaps(1)))
        xs = self._centres(0, self._widened(self._gaps(0), height=ys[-2] - ys[0]))
        self.boxes = {
            unit: Area.around((xs[column], ys[row])).grown(*self._half_sizes[unit])
            for unit, (column, row) in self.slots.items()
        }
        self.size = xs[-1], ys[-1]

    def _half_size(self, unit: str) -> Size:
        """Cells on either side of the centre: enough for the name, and for each line to have a port."""
        shape, degree = self._shapes[unit], self._degree[unit]
        if shape.is_dot:
            # A dot has one port on each side. More streams than that, or two to one side, make it a bar.
            pairs = (stroke.ends_among(self.slots) for stroke in self._strokes)
            rows = (self.slots[end][1] for ends in pairs if unit in ends for end in ends)
            sides = Counter(int(np.sign(row - self.slots[unit][1])) for row in rows)
            is_bar = degree > 4 or (degree == 4 and max(sides[-1], sides[1]) > 1) or self._room >= 2
            return 0, math.ceil(degree / 2) if is_bar else 0
        across, down = (
            math.ceil(((side + 8) / CELL - 1) / 2) for side in (shape.name_size.real, shape.name_size.imag)
        )
        for_ports = math.ceil(degree * self._room / (2.5 if self.widest[unit] > CELL else 4))
        return max(across, 2, for_ports), max(down, 2, for_ports)

    def _halves(self, axis: int) -> list[int]:
        """The largest half size in each column or row, and a zero for the far edge of the grid."""
        halves = [0] * (max(slot[axis] for slot in self.slots.values()) + 2)
        for unit, slot in self.slots.items():
            halves[slot[axis]] = max(halves[slot[axis]], self._half_sizes[unit][axis])
        return halves

    def _largest_label(self, axis: int) -> int:
        return max((in_cells(stroke.label_size)[axis] for stroke in self._strokes), default=0)

    def _gaps(self, axis: int) -> list[int]:
        """Before, between and after the columns or the rows: wide enough for the labels that go there."""
        largest, inner = self._largest_label(axis), len(self._halves(axis)) - 2
        gaps = [largest + 12, *[largest + 6 if axis else 6] * inner, largest + 12]
        for stroke in self._strokes:
            positions = sorted(self.slots[end][axis] for end in stroke.ends_among(self.slots))
            if positions[-1] - positions[0] == 1:
                gaps[positions[-1]] = max(gaps[positions[-1]], in_cells(stroke.label_size)[axis] + 2)
        if axis == 0:
            for stack in self._stacks:
                columns = [self.slots[unit][0] for unit in stack.units]
                ends = [stroke.ends_among(stack.units) for stroke in self._strokes]
                headers = sum(len(own) == 1 for own in ends)
                for side in (min(columns), max(columns) + 1):
                    gaps[side] += largest + _HEADER_ROOM * headers
        return gaps

    def _widened(self, gaps: Sequence[int], height: int) -> list[int]:
        """A tall drawing would leave the page's width unused, so its columns get up to twice the gap."""
        spare = LANDSCAPE * (height + 20) - sum(gaps) - 2 * sum(self._halves(0))
        return [gap + min(max(int(spare / len(gaps)), 0), gap) for gap in gaps]

    def _centres(self, axis: int, gaps: Sequence[int]) -> list[int]:
        """Of each column or row. The last entry is the far edge of the grid."""
        halves = self._halves(axis)
        edges = np.cumsum(
            [math.ceil(gap * self._room) + 2 * half + 1 for gap, half in zip(gaps, halves, strict=True)]
        )
        return [int(edge) - half - 1 for edge, half in zip(edges, halves, strict=True)]

    def _with_tiers(self, centres: Sequence[int]) -> tuple[list[int], list[Tier]]:
        """The rows' centres with room above and below each model line for its equals."""
        ys, halves, tiers = list(centres), self._halves(1), []
        margin = math.ceil((self._largest_label(1) + 5) * self._room)
        for first, last, stacks in _row_ranges(self.slots, self._stacks):
            pitch = ys[last] + halves[last] - (ys[first] - halves[first]) + 1 + 2 * margin
            above = max(stack.model for stack in stacks)
            below = max(stack.height - 1 - stack.model for stack in stacks)
            ys[first:] = [y + above * pitch + margin for y in ys[first:]]
            ys[last + 1 :] = [y + below * pitch + margin for y in ys[last + 1 :]]
            top = ys[first] - halves[first] - margin
            tiers.append(Tier(range(top, top + pitch), stacks))
        return ys, tiers


def _row_ranges(slots: Slots, stacks: Sequence[Stack]) -> list[tuple[int, int, list[Stack]]]:
    """The first and the last row of the stacks, from the top. Stacks whose rows overlap come together."""
    ranges: list[tuple[int, int, list[Stack]]] = []
    for stack in sorted(stacks, key=lambda stack: min(slots[unit][1] for unit in stack.units)):
        rows = [slots[unit][1] for unit in stack.units]
        if ranges and min(rows) <= ranges[-1][1]:
            first, last, members = ranges.pop()
            ranges.append((first, max(last, *rows), [*members, stack]))
        else:
            ranges.append((min(rows), max(rows), [stack]))
    return ranges


def _with_rows_for_stacks(slots: Slots, stacks: Sequence[Stack]) -> Slots:
    """Other units leave the rows of a model line, or they would stand in the middle of its stack.

    The stacks of the water line come first, so that those of the sludge line end up below them.
    """
    on_water_line = [stack for stack in stacks if any(slots[unit][1] == 0 for unit in stack.units)]
    return _cleared(_cleared(slots, on_water_line), stacks)


def _cleared(slots: Slots, stacks: Sequence[Stack]) -> Slots:
    """Of the stacks' rows, only one keeps other units: that of the water line, or else the fullest."""
    stacked = {unit for stack in stacks for unit in stack.units}
    # The rows are spread out, which leaves free numbers between them.
    spread = 2 * max(abs(row) for _, row in slots.values()) + 1
    moved = {unit: (column, 2 * spread * row) for unit, (column, row) in slots.items()}
    for first, last, _ in _row_ranges(slots, stacks):
        others = {
            unit: row for unit, (_, row) in slots.items() if first <= row <= last and unit not in stacked
        }
        if others:
            kept = 0 if first <= 0 <= last else Counter(others.values()).most_common(1)[0][0]
            for unit, row in others.items():
                if row != kept:
                    moved[unit] = slots[unit][0], 2 * spread * (last if row > kept else first) + row - kept
    return moved
