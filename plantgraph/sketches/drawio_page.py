"""What a page of draw.io shows: shapes with their boxes, and lines with their routes."""

import cmath
import math
import re
from dataclasses import dataclass
from functools import cached_property

from plantgraph.sketches.drawio_file import Cell
from plantgraph.sketches.drawio_routes import Terminal, route
from plantgraph.sketches.geometry import Box, BoxIndex, nearest_on, spanned

_DEEPEST_NESTING = 30
_BLOCK_ARROW = re.compile(r"singleArrow|mxgraph\.arrows2\.(arrow|stripedArrow|stylisedArrow)")
_QUARTER_TURNS = {"south": 1j, "west": -1 + 0j, "north": -1j}


@dataclass(frozen=True)
class Shape:
    """`symbol` is the name of its picture in draw.io's library. A port has the key of its `owner`."""

    label: str
    box: Box
    symbol: str
    is_text: bool
    is_group: bool
    owner: str | None


@dataclass(frozen=True, eq=False)
class Line:
    """An arrow, or a line without a head. Its two ends are in the direction in which it points.

    attached: the key of the shape or line that each end is glued to, or "".
    terminals: where the ends are, as far as that is known.
    backwards: whether it was drawn from its head to its tail.
    """

    label: str
    attached: tuple[str, str]
    terminals: tuple[Terminal | None, Terminal | None]
    waypoints: list[complex]
    style: dict[str, str]
    directed: bool = True
    backwards: bool = False

    @cached_property
    def points(self) -> list[complex]:
        """Its route, from tail to head."""
        order = -1 if self.backwards else 1
        source, target = self.terminals[::order]
        if source is None or target is None:
            return []
        return route(source, target, self.waypoints, self.style)[::order]

    @property
    def stroke(self) -> tuple[str, bool]:
        """Its colour, and whether it is dashed."""
        colour = self.style.get("strokeColor", "").lower()
        return "" if colour in ("default", "#000000", "black") else colour, self.style.get("dashed") == "1"


class Page:
    """The visible `shapes` and `lines` by their ids, and the labels of what is `hidden`."""

    def __init__(self, cells: list[Cell]) -> None:
        self._cells = {cell["id"]: cell for cell in cells}
        self.shapes: dict[str, Shape] = {}
        self.lines: dict[str, Line] = {}
        self.hidden: list[str] = []
        shown = []
        for cell in self._cells.values():
            if all(part["visible"] != "0" for part in (cell, *self._ancestors(cell))):
                shown.append(cell)
            elif label := self._label(cell):
                self.hidden.append(label)
        edges = {cell["id"]: cell for cell in shown if cell["edge"] == "1"}
        glued = {edge[end] for edge in edges.values() for end in ("source", "target")}
        captions: dict[str, str] = {}
        for cell in (cell for cell in shown if cell["vertex"] == "1"):
            if cell["parent"] in edges:
                captions[cell["parent"]] = self._label(cell) or captions.get(cell["parent"], "")
            elif _BLOCK_ARROW.fullmatch(cell.style.get("shape", "")) and cell["id"] not in glued:
                self.lines[cell["id"]] = self._block_arrow(cell)
            else:
                self.shapes[cell["id"]] = self._shape(cell)
        for key, edge in edges.items():
            self.lines[key] = self._line(edge, self._label(edge) or captions.get(key, ""))

    @cached_property
    def shape_index(self) -> BoxIndex:
        return BoxIndex({key: shape.box for key, shape in self.shapes.items()})

    @cached_property
    def _line_index(self) -> BoxIndex:
        return BoxIndex({key: spanned(*line.points) for key, line in self.lines.items() if line.points})

    def lines_near(self, point: complex, reach: float) -> list[tuple[float, float, Line]]:
        """The lines that pass a point, nearest first, each after its distance and the position on it."""
        lines = (self.lines[key] for key in self._line_index.near(Box(point), reach))
        passing = ((*nearest_on(line.points, point), line) for line in lines)
        return sorted((entry for entry in passing if entry[0] <= reach), key=lambda entry: entry[0])

    def _ancestors(self, cell: Cell) -> list[Cell]:
        """Its parent first."""
        ancestors: list[Cell] = []
        while len(ancestors) < _DEEPEST_NESTING and cell["parent"] in self._cells:
            ancestors.append(cell := self._cells[cell["parent"]])
        return ancestors

    def _label(self, cell: Cell) -> str:
        return cell.label(self._ancestors(cell))

    def _unturned_box(self, cell: Cell) -> Box:
        """A position counts from the corner of the parent. For an arrow, this is the box of its parent."""
        box = Box(0j)
        for part in reversed([cell, *self._ancestors(cell)]):
            if part["vertex"] == "1":
                position = part.point() or 0j
                if part.is_relative:
                    position = _scaled(position, box.size) + (part.point("/mxPoint[@as='offset']") or 0j)
                box = Box(box.corner + position, part.point("", "width", "height") or 0j)
        return box

    def _shape(self, cell: Cell) -> Shape:
        box, turn = self._unturned_box(cell), _rotation(cell)
        cosine, sine = abs(turn.real), abs(turn.imag)
        size = box.size * cosine + complex(box.size.imag, box.size.real) * sine
        style = cell.style
        invisible = style.get("strokeColor") == style.get("fillColor") == "none" and "shape" not in style
        is_port = cell.is_relative or "port" in style or "portConstraint" in style
        return Shape(
            self._label(cell),
            Box(box.centre - size / 2, size),
            style.get("shape", ""),
            is_text="text" in style or (invisible and bool(self._label(cell))),
            is_group="group" in style,
            owner=cell["parent"] if is_port else None,
        )

    def _block_arrow(self, cell: Cell) -> Line:
        """A shape that looks like an arrow is one, from the middle of its tail to its tip."""
        box = self._unturned_box(cell)
        half = _on_shape(cell, box, 1 + 0.5j) - box.centre
        tail, tip = (Terminal(Box(point), point) for point in (box.centre - half, box.centre + half))
        return Line(self._label(cell), ("", ""), (tail, tip), [], cell.style)

    def _line(self, edge: Cell, label: str) -> Line:
        has_head = edge.style.get("endArrow") != "none" and edge.style.get("shape") != "link"
        has_tail_head = edge.style.get("startArrow", "none") != "none"
        backwards = has_tail_head and not has_head
        first, second = ("target", "source") if backwards else ("source", "target")
        origin = self._unturned_box(edge).corner
        return Line(
            label,
            (edge[first], edge[second]),
            (self._terminal(edge, first, origin), self._terminal(edge, second, origin)),
            [origin + point for point in edge.waypoints()],
            edge.style,
            directed=has_head != has_tail_head,
            backwards=backwards,
        )

    def _terminal(self, edge: Cell, end: str, origin: complex) -> Terminal | None:
        if edge[end] not in self.shapes:
            point = edge.point(f"/mxPoint[@as='{end}Point']")
            return None if point is None else Terminal(Box(origin + point), origin + point)
        box, prefix = self.shapes[edge[end]].box, "exit" if end == "source" else "entry"
        x, y, dx, dy = (edge.style_number(prefix + key) for key in ("X", "Y", "Dx", "Dy"))
        if x is None or y is None:
            return Terminal(box)
        cell = self._cells[edge[end]]
        point = _on_shape(cell, self._unturned_box(cell), complex(x, y))
        return Terminal(box, point + complex(dx or 0, dy or 0))


def _scaled(fractions: complex, size: complex) -> complex:
    return complex(fractions.real * size.real, fractions.imag * size.imag)


def _rotation(cell: Cell) -> complex:
    return cmath.rect(1, math.radians(cell.style_number("rotation") or 0))


def _on_shape(cell: Cell, box: Box, fractions: complex) -> complex:
    """The point at these fractions of a shape's width and height, once the shape is mirrored and turned."""
    offset = (fractions - (0.5 + 0.5j)) * _QUARTER_TURNS.get(cell.style.get("direction", ""), 1)
    if cell.style.get("flipH") == "1":
        offset = -offset.conjugate()
    if cell.style.get("flipV") == "1":
        offset = offset.conjugate()
    return box.centre + _scaled(offset, box.size) * _rotation(cell)
