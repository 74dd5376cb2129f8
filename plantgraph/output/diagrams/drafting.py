"""Routes the streams and places the labels, one after the other, around the units' boxes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.numerics.arrays import Array
from plantgraph.output.diagrams.arrangement import Slots
from plantgraph.output.diagrams.canvas import Canvas
from plantgraph.output.diagrams.draft import GridDrawing, GridStream, PlacedDrawing, label_clearance, on_paper
from plantgraph.output.diagrams.grid import (
    CELL,
    DOWN,
    LEFT,
    RIGHT,
    UP,
    Area,
    Cell,
    GridPath,
    in_cells,
    opposite,
)
from plantgraph.output.diagrams.headers import StreamHeader, branch_to_header, trunk_from_header
from plantgraph.output.diagrams.parts import Stack, Stroke, UnitShape
from plantgraph.output.diagrams.spacing import Spacing

_WIDE_LINES = ("water", "sludge")


class CrowdedError(Exception):
    """A line or a label has no free place."""


def draft(
    slots: Slots,
    shapes: Mapping[str, UnitShape],
    strokes: Sequence[Stroke],
    stacks: Sequence[Stack],
    boundary: Collection[str],
    room: float,
) -> PlacedDrawing:
    """Strokes of equal priority are routed in the order given. The units of a `boundary` get a frame."""
    spacing = Spacing(slots, shapes, strokes, stacks, room)
    return on_paper(_Drafter(slots, shapes, spacing).drawing(strokes, boundary))


@dataclass(frozen=True)
class _Copies:
    """The names under which a unit or a stream is drawn, each with the rows by which it is shifted down.

    `rows` are those that the model line must keep to. Outside a stack there is one name, and no such limit.
    """

    shifts: Mapping[str, int]
    rows: range | None = None
    line_units: Collection[str] = ()


class _Drafter:
    def __init__(self, slots: Slots, shapes: Mapping[str, UnitShape], spacing: Spacing) -> None:
        self.slots, self.shapes, self.boxes, self.widest = (
            spacing.slots,
            shapes,
            spacing.boxes,
            spacing.widest,
        )
        self.at_or_above_water_line = {unit for unit, (_, row) in slots.items() if row <= 0}
        self.canvas = Canvas(*spacing.size)
        self.result = GridDrawing(spacing.size, spacing.tiers)
        self.unit_copies = {unit: _Copies({unit: 0}) for unit in slots}
        self.stream_copies: dict[str, _Copies] = {}
        for tier in spacing.tiers:
            for stack in tier.stacks:
                for copies, counterparts in (
                    (self.unit_copies, stack.units),
                    (self.stream_copies, stack.streams),
                ):
                    for model, names in counterparts.items():
                        shifts = dict(zip(names, tier.shifts(stack), strict=True))
                        copies[model] = _Copies(shifts, tier.rows, stack.units)
        for unit, box in self.boxes.items():
            # A dot grows with its widest line.
            growth = max(self.widest[unit] + 5 - CELL, 0) if shapes[unit].is_dot else 0
            for name, shift in self.unit_copies[unit].shifts.items():
                self.canvas.add_box(box.lowered(shift))
                self.result.boxes[name] = box.lowered(shift), growth
        # For each row of cells: -1 above the water line, and 1 below it.
        main = [box.top + box.bottom for unit, box in self.boxes.items() if slots[unit][1] == 0]
        self.side = np.sign(2 * np.arange(spacing.size[1]) - main[0]) if main else np.zeros(spacing.size[1])

    def drawing(self, strokes: Sequence[Stroke], boundary: Collection[str]) -> GridDrawing:
        in_order = sorted(strokes, key=self._priority)
        crossing = [
            stroke
            for stroke in in_order
            if boundary and not {stroke.stream.source, stroke.stream.target} <= set(boundary)
        ]
        # A splitter of many streams is a bar. It is named first, as its streams would leave no place for
        # that.
        for unit, box in self.boxes.items():
            if box.bottom > box.top:
                self._place_name(unit)
        for stroke in in_order:
            if stroke not in crossing:
                self._route(stroke)
        if boundary:
            self._add_frame()
        for stroke in crossing:
            self._route(stroke)
        for unit in self.slots:
            self._place_name(unit)
        return self.result

    def _priority(self, stroke: Stroke) -> float:
        """The main line; wide lines that are short; other wide lines; short straight thin ones; the rest.

        A line that is repeated needs a way that is free in every copy, so it goes before those that are not.
        """
        ends = stroke.ends_among(self.slots)
        distance = sum(abs(self.slots[ends[0]][axis] - self.slots[ends[-1]][axis]) for axis in (0, 1))
        if stroke.main:
            return 0
        if copies := self.stream_copies.get(stroke.stream.name):
            is_inner = set(ends) <= set(copies.line_units) and len(ends) == 2
            return (0.2 if is_inner else 0.6) + (0 if stroke.pen.line in _WIDE_LINES else 0.2)
        if stroke.pen.line in _WIDE_LINES:
            return 1 if distance <= 1 else 2
        return 3 if distance == 1 else 4

    def _free_for(self, copies: _Copies) -> Canvas:
        if copies.rows is None:
            return self.canvas
        return self.canvas.overlaid(copies.rows, list(copies.shifts.values()))

    def _place_name(self, unit: str) -> None:
        if not self.shapes[unit].is_dot or unit in self.result.names:
            return
        size, copies = self.shapes[unit].name_size, self.unit_copies[unit]
        if self.widest[unit] > CELL:
            size += complex(CELL, CELL)
        if (area := self._free_for(copies).place_next_to(self.boxes[unit], in_cells(size))) is None:
            raise CrowdedError
        for name, shift in copies.shifts.items():
            self.canvas.add_label(area.lowered(shift))
            self.result.names[name] = area.lowered(shift)

    def _route(self, stroke: Stroke) -> None:
        stream, ends = stroke.stream, stroke.ends_among(self.slots)
        copies = self.stream_copies.get(stream.name, _Copies({stream.name: 0}))
        if len(ends) == 1:
            path, label = self._lead_to_label(stroke, self._free_for(copies), self.boxes[ends[0]])
            self._add(stroke, copies, path, label, opposite(path.last_heading), gap=1.0)
            outwards = stream.source in self.slots
        elif len(in_line := stroke.ends_among(copies.line_units)) == 1:
            outwards = in_line == [stream.source]
            self._route_through_header(stroke, copies, *(ends if outwards else ends[::-1]))
        else:
            free, outwards = self._free_for(copies), True
            line = free.connect(self.boxes[stream.source], self.boxes[stream.target], self._row_costs(stroke))
            if line is None:
                raise CrowdedError
            self._add_with_label_along(stroke, copies, line, free)
        if not outwards:
            for name in copies.shifts:
                self.result.streams[name].path = self.result.streams[name].path.reversed()

    def _row_costs(self, stroke: Stroke) -> Array:
        """Sludge and returns keep below the water line, and a bypass goes over it."""
        wrong_side = self.side < 0 if stroke.pen.line in ("sludge", "return") else self.side > 0
        return np.where(wrong_side, 0.4, 0.0)

    def _add_with_label_along(self, stroke: Stroke, copies: _Copies, path: GridPath, free: Canvas) -> None:
        clearance = label_clearance(stroke.pen)
        size = in_cells(stroke.label_size + max(clearance, 0.0) * (1 + 1j) - 2j)
        if (place := free.place_along(path.points, size)) is None:
            raise CrowdedError
        cost, label, to_line = place
        self.result.cost += cost
        if any(
            label.grown(1, 1).overlaps(box) for unit, box in self.boxes.items() if self.shapes[unit].is_dot
        ):
            # Pushed up to a thin line, the label would reach into the dot.
            clearance = max(clearance, 0.0)
        self._add(stroke, copies, path, label, to_line, clearance)

    def _add(
        self, stroke: Stroke, copies: _Copies, path: GridPath, label: Area, to_line: int, gap: float
    ) -> None:
        self._charge(stroke, path)
        for name, shift in copies.shifts.items():
            self.canvas.add_line(path.lowered(shift).points, stroke.pen.width > CELL)
            self.canvas.add_label(label.lowered(shift))
            self.result.streams[name] = GridStream(
                path.lowered(shift), label.lowered(shift), stroke.label_size, to_line, gap
            )

    def _charge(self, stroke: Stroke, path: GridPath) -> None:
        self.result.cost += path.cost * (3 if stroke.pen.line in _WIDE_LINES else 1)

    def _route_through_header(self, stroke: Stroke, copies: _Copies, own_unit: str, shared_unit: str) -> None:
        """The paths run from the lines' own units to the shared one, whichever way the streams flow."""
        box, shared, shifts = self.boxes[own_unit], self.boxes[shared_unit], list(copies.shifts.values())
        # The header runs outside the line's boxes, and far enough from its own one for a label.
        occupied = [self.boxes[unit].grown(1, 0) for unit in copies.line_units]
        occupied.append(box.grown(in_cells(stroke.label_size)[0] + 2, 0))
        keep_out = range(min(area.left for area in occupied), max(area.right for area in occupied) + 1)
        branch = branch_to_header(self.canvas, self._free_for(copies), box, shared, shifts, keep_out)
        if branch is None:
            raise CrowdedError
        junctions: list[Cell] = [branch.lowered(shift).points[-1] for shift in shifts]
        self.canvas.add_line([junctions[0], junctions[-1]], wide=True)
        self._add_with_label_along(stroke, copies, branch, self._free_for(copies))
        trunk = trunk_from_header(
            self.canvas, junctions, branch.last_heading, shared, self._row_costs(stroke)
        )
        if trunk is None:
            raise CrowdedError
        self._charge(stroke, trunk)
        self.canvas.add_line(trunk.points, stroke.pen.width > CELL)
        header = StreamHeader(junctions, trunk)
        self.result.headers.append((header, list(copies.shifts)))
        for name in copies.shifts:
            self.result.streams[name].path = header.path_from(self.result.streams[name].path)

    def _lead_to_label(self, stroke: Stroke, free: Canvas, box: Area) -> tuple[GridPath, Area]:
        keep_out = box
        if stroke.main:
            # The inlet and the outfall reach the two edges of the page.
            corners = (corner for area in self.boxes.values() for corner in area.corners)
            keep_out = Area.around(*corners).grown(4, len(self.side))
        if self.result.frame:
            keep_out = Area.around(*keep_out.corners, *self.result.frame.corners)
        lead = free.lead_to_label(box, in_cells(stroke.label_size + 2), self._heading_costs(stroke), keep_out)
        if lead is None:
            raise CrowdedError
        return lead

    def _heading_costs(self, stroke: Stroke) -> list[float]:
        """Liquids come from the left and leave to the right, gas rises, and sludge sinks."""
        stream, line = stroke.stream, stroke.pen.line
        usual = RIGHT if stream.source in self.slots else LEFT
        costs = [60.0 if line in _WIDE_LINES else 6.0] * 4
        costs[opposite(usual)] += 12
        if line == "sludge" and stream.source in self.slots:
            sinks = stream.source in self.at_or_above_water_line
            costs[RIGHT], costs[DOWN] = (40.0, 0.0) if sinks else (0.0, 3.0)
        elif stream.type == "liquid":
            costs[usual] = 0.0
        if line not in _WIDE_LINES:
            costs[DOWN if line == "return" else UP] = 0.0
            if stream.type == "mass":
                costs[DOWN] += 12
        return costs

    def _add_frame(self) -> None:
        """Around all that is drawn so far, with room for the names of dots. Later labels stay outside."""
        ys, xs = np.nonzero(self.canvas.taken)
        corners = [(int(xs.min()), int(ys.min())), (int(xs.max()), int(ys.max()))]
        for unit, box in self.boxes.items():
            if self.shapes[unit].is_dot:
                for shift in self.unit_copies[unit].shifts.values():
                    corners += box.lowered(shift).grown(in_cells(self.shapes[unit].name_size)[0], 2).corners
        self.result.frame = Area.around(*corners).grown(2, 2)
        self.canvas.add_frame(self.result.frame)
