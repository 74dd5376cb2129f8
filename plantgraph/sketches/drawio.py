"""A draw.io sketch: shapes are units, and arrows are streams. Many an arrow only seems to be attached."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from plantgraph.sketches.drawio_file import Cell, pages
from plantgraph.sketches.sketch import Link, Sketch

# In pixels. The editor's grid has 10.
_SNAP, _ON_LINE = 20.0, 6.0
_DEEPEST = 30


@dataclass(frozen=True)
class _Box:
    corner: complex
    size: complex

    @property
    def centre(self) -> complex:
        return self.corner + self.size / 2

    def distance(self, point: complex) -> float:
        off = point - self.centre
        return abs(
            complex(max(abs(off.real) - self.size.real / 2, 0), max(abs(off.imag) - self.size.imag / 2, 0))
        )


def drawio_sketch(content: bytes, file: str) -> Sketch:
    """Of several pages, the one with the most arrows."""
    found = pages(content, file)
    page = max(found, key=lambda one: sum(cell["edge"] == "1" for cell in one[1]))
    sketch = Sketch(Path(file).name.split(".")[0])
    sketch.doubt(
        "Pages left out, as one with more arrows was read", [one[0] for one in found if one is not page]
    )
    _Page(page[1], sketch).read()
    return sketch


class _Page:
    def __init__(self, cells: list[Cell], sketch: Sketch) -> None:
        self.cells, self.sketch = {one["id"]: one for one in cells}, sketch
        shown = [one for one in cells if all(up["visible"] != "0" for up in (one, *self.parents(one)))]
        sketch.doubt(
            "Left out, as they are hidden", [one.label for one in cells if one.label and one not in shown]
        )
        self.edges = {one["id"]: one for one in shown if one["edge"] == "1"}
        vertices = [one for one in shown if one["vertex"] == "1"]
        self.captions = {
            one["parent"]: one.label for one in vertices if one["parent"] in self.edges and one.label
        }
        self.boxes = {
            one["id"]: _Box(self.origin(one) + (one.point() or 0), one.point("", "width", "height") or 0j)
            for one in vertices
            if one["parent"] not in self.edges
        }
        self.attached = {one[end] for one in self.edges.values() for end in ("source", "target")}
        # A frame around other shapes is no unit, unless an arrow is attached to it.
        self.frames = {key for key in self.boxes.keys() - self.attached if self.is_frame(key)}
        self.snapped: list[str] = []
        # For each arrow: the places at which others join it, each with its node.
        self.tees: dict[str, list[tuple[float, str]]] = {key: [] for key in self.edges}

    def parents(self, cell: Cell) -> list[Cell]:
        found: list[Cell] = []
        while len(found) < _DEEPEST and cell["parent"] in self.cells:
            found.append(cell := self.cells[cell["parent"]])
        return found

    def origin(self, cell: Cell) -> complex:
        return sum((one.point() or 0j for one in self.parents(cell) if one["vertex"] == "1"), 0j)

    def is_text(self, key: str) -> bool:
        return "text" in self.cells[key].style

    def is_frame(self, key: str) -> bool:
        box = self.boxes[key]
        return (
            any(
                other != key
                and not self.is_text(other)
                and not box.distance(one.corner) + box.distance(one.corner + one.size)
                for other, one in self.boxes.items()
                if one != box and (other in self.attached or self.cells[other].label)
            )
            or "group" in self.cells[key].style
        )

    def course(self, edge: Cell) -> list[complex]:
        """Its ends and the corners that were set by hand."""
        count = len(edge.element.findall("mxGeometry/Array/mxPoint"))
        corners = (edge.point(f"/Array/mxPoint[{number + 1}]") or 0j for number in range(count))
        ends = [
            self.boxes[edge[end]].centre if edge[end] in self.boxes else self.loose_point(edge, end)
            for end in ("source", "target")
        ]
        points = [ends[0], *(self.origin(edge) + one for one in corners), ends[1]]
        return [one for one in points if one is not None]

    def loose_point(self, edge: Cell, end: str) -> complex | None:
        point = edge.point(f"/mxPoint[@as='{end}Point']")
        return None if point is None else self.origin(edge) + point

    def end(self, edge: Cell, end: str) -> str | None:
        """The shape that it is attached to, or else the shape, the arrow or the text that it touches."""
        if edge[end] in self.boxes:
            return edge[end]
        point, other = self.loose_point(edge, end), edge["target" if end == "source" else "source"]
        if edge[end] in self.edges or point is None:
            return self.tee(edge[end], point) if edge[end] in self.edges else None
        near = sorted(
            (self.is_text(key), box.distance(point), abs(box.size), key)
            for key, box in self.boxes.items()
            if box.distance(point) <= _SNAP and key not in self.frames and key != other
        )
        lines = (
            (_nearest(self.course(one), point)[0], key) for key, one in self.edges.items() if one is not edge
        )
        off, line = min(lines, default=(_SNAP, ""))
        if off <= _ON_LINE and (not near or near[0][0]):
            return self.tee(line, point)
        self.snapped += [key for *_, key in near[:1]]
        return near[0][-1] if near else None

    def tee(self, line: str, point: complex | None) -> str:
        along = 0.0 if point is None else _nearest(self.course(self.edges[line]), point)[1]
        for place, known in self.tees[line]:
            if abs(place - along) <= _ON_LINE:
                return known
        self.sketch.nodes[key := f"{line} {len(self.tees[line])}"] = ""
        self.tees[line].append((along, key))
        return key

    def read(self) -> None:
        sketch = self.sketch
        ends = {key: [self.end(one, "source"), self.end(one, "target")] for key, one in self.edges.items()}
        used = {one for pair in ends.values() for one in pair}
        labels = {key: self.cells[key].label for key in self.boxes if key not in self.frames}
        for key in [key for key in labels if key in used and not labels[key]]:
            texts = (n for n in labels if self.is_text(n) and n not in used and labels[n])
            off, text = min(
                ((self.boxes[key].distance(self.boxes[n].centre), n) for n in texts), default=(0, "")
            )
            labels[key] = labels.pop(text) if text and off <= 2 * _SNAP else ""
        sketch.nodes = labels | sketch.nodes
        unsure, pieces = [], []
        for key, edge in self.edges.items():
            ahead, back = edge.style.get("endArrow") != "none", edge.style.get("startArrow", "none") != "none"
            stops = [ends[key][0], *(node for _, node in sorted(self.tees[key])), ends[key][1]]
            label = edge.label or self.captions.get(key, "")
            stops = stops[::-1] if back and not ahead else stops
            pieces.append((label, [Link("", *pair) for pair in pairwise(stops)]))
            sketch.links += pieces[-1][1]
            if ahead == back and any(stops):
                unsure.append(
                    label or " to ".join(labels.get(one or "") or "?" for one in (stops[0], stops[-1]))
                )
        self.name_and_divide(pieces)
        sketch.doubt(
            "Loose ends of arrows were joined to",
            [labels[key] or "a shape without a name" for key in self.snapped],
        )
        sketch.doubt("Check the direction of these lines, which have no one arrowhead", unsure)
        loose = [(self.edges[key], pair) for key, pair in ends.items() if pair.count(None) == 1]
        open_ends = [
            edge.label or f"one at {labels.get(a or b or '') or 'a junction'}" for edge, (a, b) in loose
        ]
        sketch.doubt("Taken to enter or leave the plant, as one end touches nothing", open_ends)

    def name_and_divide(self, pieces: list[tuple[str, list[Link]]]) -> None:
        """A tee with one inlet is a splitter. An arrow's name is for what is left of it after those."""
        sketch, tees = self.sketch, [node for own in self.tees.values() for _, node in own]
        inlets = Counter(one.target for one in sketch.links)
        sketch.keys |= {node: {"type": "splitter"} for node in tees if inlets[node] == 1}
        for label, links in pieces:
            next((one for one in links[:-1] if one.target not in sketch.keys), links[-1]).label = label
        cut = [label or "one without a name" for label, links in pieces if len(links) > 1]
        sketch.doubt('Other arrows touch these, which were cut there by a "junction"', cut)


def _nearest(course: list[complex], point: complex) -> tuple[float, float]:
    """How far a point is from a line, and how far along it."""
    best, passed = (float("inf"), 0.0), 0.0
    for start, end in pairwise(course):
        if length := abs(end - start):
            share = min(max(((point - start) / (end - start)).real, 0), 1)
            best = min(best, (abs(start + share * (end - start) - point), passed + share * length))
            passed += length
    return best
