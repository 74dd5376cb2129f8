"""A draft: the place of every box, line and label on the paper, from those on the grid."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from plantgraph.numerics.arrays import Array
from plantgraph.output.diagrams.grid import CELL, STEPS, Area, Cell, GridPath, Size, Vector
from plantgraph.output.diagrams.headers import StreamHeader
from plantgraph.output.diagrams.parts import Stroke, UnitShape
from plantgraph.output.diagrams.spacing import LANDSCAPE, Tier
from plantgraph.output.diagrams.styles import Pen

# The cost of each cell of a landscape page's length. Past _LEGIBLE cells, labels get hard to read, and each
# cell costs three times as much.
_PAGE_COST, _LEGIBLE = 8.0, 116


@dataclass
class GridStream:
    """A stream on the grid. Its label moves in the heading `to_line`, until it is `gap` points away."""

    path: GridPath
    label: Area
    label_size: Vector
    to_line: int
    gap: float


@dataclass
class GridDrawing:
    """`boxes` come with the points by which they grow on paper, and `headers` with their streams."""

    size: Size
    tiers: Sequence[Tier]
    cost: float = 0.0
    boxes: dict[str, tuple[Area, float]] = field(default_factory=dict)
    names: dict[str, Area] = field(default_factory=dict)
    streams: dict[str, GridStream] = field(default_factory=dict)
    headers: list[tuple[StreamHeader, list[str]]] = field(default_factory=list)
    frame: Area | None = None


@dataclass(frozen=True)
class SharedRun:
    """A piece of a header, or its trunk, with the streams that run in it together."""

    points: Sequence[Vector]
    streams: Sequence[str]
    is_trunk: bool = False


@dataclass
class PlacedDrawing:
    """In points. `boxes` have a centre and a size, `lines` run downstream, and `frame` has two corners.

    `names` and `labels` are the centres of the splitters' names and of the streams' labels. Of several
    drafts, the one with the least `cost` is the tidiest.
    """

    cost: float = 0.0
    size: Vector = 0j
    boxes: dict[str, tuple[Vector, Vector]] = field(default_factory=dict)
    names: dict[str, Vector] = field(default_factory=dict)
    lines: dict[str, list[Vector]] = field(default_factory=dict)
    labels: dict[str, Vector] = field(default_factory=dict)
    shared_runs: list[SharedRun] = field(default_factory=list)
    frame: tuple[Vector, Vector] | None = None


def label_clearance(pen: Pen) -> float:
    """By how many points a line and the gap to its label overhang the line's own cells."""
    return max(pen.width / 2 + 2.5 - CELL / 2, -2.0)


def on_paper(drawing: GridDrawing) -> PlacedDrawing:
    """Closes up the columns and rows that are empty, or through which lines only pass."""
    xs, ys = (np.cumsum(_kept(drawing, axis)) * CELL - CELL / 2 for axis in (0, 1))

    def centre_of(cell: Cell) -> Vector:
        return complex(xs[cell[0]], ys[cell[1]])

    def centre_and_size(area: Area) -> tuple[Vector, Vector]:
        first, last = map(centre_of, area.corners)
        return (first + last) / 2, last - first + complex(CELL, CELL)

    size = complex(xs[-1], ys[-1])
    length = max(size.real, LANDSCAPE * size.imag) / CELL
    result = PlacedDrawing(drawing.cost + _PAGE_COST * (length + 2 * max(length - _LEGIBLE, 0)), size)
    if drawing.frame:
        result.frame = centre_of(drawing.frame.corners[0]), centre_of(drawing.frame.corners[1])
    result.names = {unit: centre_and_size(area)[0] for unit, area in drawing.names.items()}
    for unit, (box, growth) in drawing.boxes.items():
        centre, extent = centre_and_size(box)
        result.boxes[unit] = centre, extent + complex(growth, growth)
    for name, stream in drawing.streams.items():
        points = list(map(centre_of, stream.path.points))
        # A path ends in the middle of a cell, and its line at the edge of that cell.
        points[0] -= CELL / 2 * complex(*STEPS[stream.path.first_heading])
        points[-1] += CELL / 2 * complex(*STEPS[stream.path.last_heading])
        result.lines[name] = points
        centre, extent = centre_and_size(stream.label)
        spare = (extent - stream.label_size) / 2
        push = (spare.imag if stream.to_line % 2 else spare.real) - stream.gap
        result.labels[name] = centre + complex(*STEPS[stream.to_line]) * push
    for header, streams in drawing.headers:
        for cells, positions in header.shared_runs():
            result.shared_runs.append(SharedRun(list(map(centre_of, cells)), [streams[p] for p in positions]))
        trunk = list(map(centre_of, header.trunk.points))
        trunk[-1] += CELL / 2 * complex(*STEPS[header.trunk.last_heading])
        result.shared_runs.append(SharedRun(trunk, streams, is_trunk=True))
    return result


def _kept(drawing: GridDrawing, axis: int) -> Array:
    """1 for each column or row that holds a box, a label or a corner, and for the next one as a gap."""
    used = [box.grown(1, 1) for box, _ in drawing.boxes.values()]
    used += [*drawing.names.values(), *(stream.label for stream in drawing.streams.values())]
    used += [Area.around(cell) for stream in drawing.streams.values() for cell in stream.path.points]
    used += [Area.around(header.junctions[0]).grown(1, 0) for header, _ in drawing.headers]
    if drawing.frame:
        used += map(Area.around, drawing.frame.corners)
    kept = np.zeros(drawing.size[axis] + 1)
    for area in used:
        first, last = area.corners
        kept[first[axis] : last[axis] + 2] = 1
    if axis == 1:
        # Equal lines stay alike only if all of them keep the same rows.
        for tier in drawing.tiers:
            rows = np.add.outer(tier.all_shifts, tier.rows)
            kept[rows] = kept[rows].max(axis=0)
    return kept


def listing(unit: str, shape: UnitShape, strokes: Sequence[Stroke], framed: bool) -> PlacedDrawing:
    """One unit with its inlets down the left and its outlets down the right, however many they are."""
    inlets = [stroke for stroke in strokes if stroke.stream.source != unit]
    outlets = [stroke for stroke in strokes if stroke.stream.source == unit]
    label_widths = [max((s.label_size.real for s in side), default=0.0) for side in (inlets, outlets)]
    row_height = max((stroke.label_size.imag for stroke in strokes), default=0.0) + CELL
    line_length = 5 * CELL
    top = 2 * CELL + (shape.name_size.imag if shape.is_dot else 0)
    size = complex(
        CELL if shape.is_dot else shape.name_size.real + CELL,
        max(row_height * max(len(inlets), len(outlets)), shape.name_size.imag + CELL),
    )
    centre = complex(label_widths[0] + line_length, top) + size / 2
    page = complex(sum(label_widths) + 2 * line_length + size.real, top + size.imag + 2 * CELL)
    result = PlacedDrawing(0.0, page, {unit: (centre, size)})
    result.names[unit] = complex(centre.real, top - shape.name_size.imag / 2)
    if framed:
        result.frame = centre - size / 2 - (1 + 1j) * CELL, centre + size / 2 + (1 + 1j) * CELL
    for direction, side in ((-1, inlets), (1, outlets)):
        for row, stroke in enumerate(side):
            port = complex(centre.real + direction * size.real / 2, top + (row + 0.5) * row_height)
            result.lines[stroke.stream.name] = [port, port + direction * line_length][::direction]
            result.labels[stroke.stream.name] = port + direction * (line_length + stroke.label_size.real / 2)
    return result
