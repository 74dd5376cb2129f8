"""The occupied and the free cells of a drawing: where a further line can run, and a further label stand."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from plantgraph.numerics.arrays import Array
from plantgraph.output.diagrams.grid import DOWN, LEFT, RIGHT, STEPS, UP, Area, Cell, GridPath, Size
from plantgraph.output.diagrams.maze import BLOCKED, box_ports, cheapest_path, facing, no_ports

# Costs, in cells of length: to cross a line; to run next to a line or a box; to run next to a label; and
# for a label, each occupied cell that it touches.
_CROSSING, _NEXT_TO_LINE, _NEXT_TO_LABEL, _CROWDING = 14.0, 1.5, 3.0, 0.4
# A line that ends in its label runs straight for so many cells, to hold an arrow.
_ARROW_ROOM = 2
_TRIES = 12
# How far a line may stray beyond its ends, in cells.
_REACH = 24


class Canvas:
    """`costs` has the cost of passing each cell, by axis, row and column.

    Labels keep off the cells that are `taken`. Those at the end of a line also keep off the `reserved` ones.
    """

    def __init__(self, width: int, height: int) -> None:
        self.size = width, height
        self.costs = np.ones((2, height, width))
        self.taken = np.zeros((height, width))
        self.reserved = np.zeros((height, width))
        self.lines = np.zeros((height, width))

    def overlaid(self, rows: range, shifts: Sequence[int]) -> "Canvas":
        """A canvas that is free only in `rows`, and only where this one is free at each of the `shifts`.

        Whatever finds a place on it can be repeated at all these shifts.
        """
        overlay = Canvas(*self.size)
        overlay.costs[:], overlay.taken[:] = BLOCKED, 1
        for own, combined in zip(self._layers(), overlay._layers(), strict=True):
            copies = [own[..., rows.start + shift : rows.stop + shift, :] for shift in shifts]
            combined[..., rows.start : rows.stop, :] = np.max(copies, axis=0)
        return overlay

    def add_box(self, area: Area) -> None:
        """Lines meet a box at right angles, and otherwise keep their distance."""
        self.costs[:, *area.slices] += BLOCKED
        for reach, cost in ((1, BLOCKED), (2, _NEXT_TO_LINE)):
            self.costs[0, *area.grown(0, reach).slices] += cost * self._margin(area, 0, reach)
            self.costs[1, *area.grown(reach, 0).slices] += cost * self._margin(area, reach, 0)
        self.taken[area.slices] = 1
        self.reserved[area.grown(2, 2).slices] = 1

    def add_label(self, area: Area) -> None:
        """Later lines keep away, so that the label does not seem to be theirs."""
        self.costs[:, *area.slices] += BLOCKED
        self.costs[0, *area.grown(0, 1).slices] += _NEXT_TO_LABEL
        self.costs[1, *area.grown(1, 0).slices] += _NEXT_TO_LABEL
        self.taken[area.slices] = 1

    def add_line(self, points: Sequence[Cell], wide: bool) -> None:
        """Later lines may cross it, but not run along it, or meet it at a corner or an end."""
        for x, y in (points[0], points[-1]):
            self.costs[:, y, x] += BLOCKED
        for start, end in pairwise(points):
            run, axis = Area.around(start, end), int(start[1] != end[1])
            self.costs[axis, *run.grown(axis, 1 - axis).slices] += BLOCKED if wide else _NEXT_TO_LINE
            self.costs[axis, *run.slices] += BLOCKED
            self.costs[1 - axis, *run.slices] += _CROSSING
            self.taken[run.slices] = self.lines[run.slices] = 1

    def add_frame(self, area: Area) -> None:
        """Lines cross a frame at right angles, and end outside it."""
        for edge in (area.top, area.bottom):
            self.costs[0, edge, area.left : area.right + 1] += BLOCKED
        for edge in (area.left, area.right):
            self.costs[1, area.top : area.bottom + 1, edge] += BLOCKED
        self.reserved[area.grown(2, 2).slices] = 1

    def window(self, area: Area, reach: int = _REACH) -> Area:
        """The area with its surroundings, as far as they are on the canvas."""
        grown, (width, height) = area.grown(reach, reach), self.size
        return Area(
            max(grown.left, 0), max(grown.top, 0), min(grown.right, width - 1), min(grown.bottom, height - 1)
        )

    def connect(self, source: Area, target: Area, row_costs: Array) -> GridPath | None:
        """The cheapest line between two boxes. `row_costs` are added to each cell of a row."""
        window = self.window(Area.around(*source.corners, *target.corners))
        costs = self.costs[:, *window.slices] + row_costs[window.slices[0], None]
        goals = box_ports(target, window, arriving=True)
        return cheapest_path(costs, box_ports(source, window), goals, window)

    def lead_to_label(
        self, box: Area, size: Size, heading_costs: Sequence[float], keep_out: Area
    ) -> tuple[GridPath, Area] | None:
        """The cheapest line from a box to a free place for a label of this `size`, and that place.

        `heading_costs` are those of the line's last direction. The label lies outside of `keep_out`.
        """
        window = self.window(keep_out.grown(*size), _REACH // 3)
        barred, costs = self.taken + self.reserved, self.costs[:, *window.slices]
        barred[keep_out.slices] = 1
        crowding = _window_sums(np.pad(self.taken[window.slices], 1), (size[0] + 2, size[1] + 2))
        corner_costs = np.where(_window_sums(barred[window.slices], size) == 0, _CROWDING * crowding, BLOCKED)
        goals, arrow_costs = no_ports(window), costs + BLOCKED * self.lines[window.slices]
        # By heading: from the end of the line to the label's upper left corner.
        middle = -(size[0] // 2), -(size[1] // 2)
        offsets = (1, middle[1]), (middle[0], 1), (-size[0], middle[1]), (middle[0], -size[1])
        for heading, (dx, dy) in enumerate(offsets):
            ends = goals[heading, max(-dy, 0) :, max(-dx, 0) :]
            corners = corner_costs[max(dy, 0) :, max(dx, 0) :][: ends.shape[0], : ends.shape[1]]
            ends[: corners.shape[0], : corners.shape[1]] = corners + heading_costs[heading]
            # The goals move back by the room for the arrow, and take on the costs of its cells.
            ahead = facing(goals[heading], heading)
            for _ in range(_ARROW_ROOM):
                ahead[:, :-1] = (ahead + facing(arrow_costs[heading % 2], heading))[:, 1:]
                ahead[:, -1] = BLOCKED
        for _ in range(_TRIES):
            if (path := cheapest_path(costs, box_ports(box, window), goals, window)) is None:
                break
            (x, y), heading = path.points[-1], path.last_heading
            goals[heading, y - window.top, x - window.left] = BLOCKED
            end = x + _ARROW_ROOM * STEPS[heading][0], y + _ARROW_ROOM * STEPS[heading][1]
            points = [*path.points[:-1], end]
            label = Area.at((end[0] + offsets[heading][0], end[1] + offsets[heading][1]), size)
            # The search does not know that a line may not pass through its own label.
            if not any(label.overlaps(Area.around(*run)) for run in pairwise(points)):
                return replace(path, points=points), label
        return None

    def place_along(self, points: Sequence[Cell], size: Size) -> tuple[float, Area, int] | None:
        """The best free place for a label along a line: its cost, its area, and the heading to the line.

        Good places are near the line's start, above or to the right of it, and far from all else. The line
        must not have been added yet.
        """
        window = self.window(Area.around(*points), max(size) + 1)
        taken, lines = self.taken[window.slices].copy(), self.lines[window.slices]
        runs = list(pairwise((x - window.left, y - window.top) for x, y in points))
        crowding = _window_sums(np.pad(_CROWDING * taken + lines, 1), (size[0] + 2, size[1] + 2))
        for run in runs:
            taken[Area.around(*run).slices] = 1
        corner_costs = np.where(_window_sums(taken, size) == 0, crowding, BLOCKED)
        length = sum(abs(start[0] - end[0]) + abs(start[1] - end[1]) for start, end in runs)
        best, passed = None, 0
        for start, end in runs:
            axis = int(start[1] != end[1])
            low, high = sorted((start[axis], end[axis]))
            along = np.arange(max(low - size[axis] + 1, 0), min(high + 1, corner_costs.shape[1 - axis]))
            middle = along + (size[axis] - 1) / 2
            overhang = np.maximum(low - along, 0) + np.maximum(along + size[axis] - 1 - high, 0)
            off_ideal = np.abs(passed + np.abs(middle - start[axis]) - min(length / 2, 8))
            # Side 0 is below or to the right of the run, and side 1 above or to the left.
            for side, across in enumerate((start[1 - axis] + 1, start[1 - axis] - size[1 - axis])):
                if 0 <= across < corner_costs.shape[axis] and len(along):
                    costs = corner_costs[along, across] if axis else corner_costs[across, along]
                    costs = costs + 1.5 * overhang + 0.15 * off_ideal + (1 if side == axis else 0)
                    if costs.min() < (best[0] if best else BLOCKED):
                        position = int(along[costs.argmin()])
                        x, y = (across, position) if axis else (position, across)
                        to_line = ((UP, DOWN), (LEFT, RIGHT))[axis][side]
                        best = float(costs.min()), Area.at((x + window.left, y + window.top), size), to_line
            passed += high - low
        return best

    def place_next_to(self, box: Area, size: Size) -> Area | None:
        """A free place for a name at a box: centred below it if possible, and not at the side of a bar."""
        window = self.window(box, max(size) + 2)
        ys, xs = np.nonzero(_window_sums(self.taken[window.slices], size) == 0)
        xs, ys = xs + window.left, ys + window.top
        gaps = np.maximum(np.maximum(xs - box.right, box.left - xs - size[0] + 1), 1)
        gaps += np.maximum(np.maximum(ys - box.bottom, box.top - ys - size[1] + 1), 1)
        off_centre = np.abs(2 * xs + size[0] - 1 - box.left - box.right)
        off_centre += np.abs(2 * ys + size[1] - 1 - box.top - box.bottom)
        beside_bar = (ys <= box.bottom) & (ys + size[1] > box.top) & (box.bottom > box.top)
        if not len(gaps) or gaps.min() > 3:
            return None
        best = int(np.argmin(10 * gaps + 0.1 * off_centre + 0.5 * (ys < box.top) + 5 * beside_bar))
        return Area.at((int(xs[best]), int(ys[best])), size)

    def _layers(self) -> tuple[Array, ...]:
        return self.costs, self.taken, self.reserved, self.lines

    def _margin(self, area: Area, across: int, down: int) -> Array:
        """Over the grown area: 1 outside the area itself, and 0 inside."""
        margin = np.ones(self.taken[area.grown(across, down).slices].shape)
        margin[down : -down or None, across : -across or None] = 0
        return margin


def _window_sums(cells: Array, size: Size) -> Array:
    """The sum over the rectangle of this size that starts at each cell, from a summed-area table."""
    table, (width, height) = np.pad(cells.cumsum(0).cumsum(1), ((1, 0), (1, 0))), size
    return np.asarray(
        table[height:, width:] - table[:-height, width:] - table[height:, :-width] + table[:-height, :-width]
    )
