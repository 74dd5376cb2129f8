"""A Graphviz graph in which every node and line has its place. Graphviz then only has to render it."""

from collections.abc import Iterable, Sequence

import graphviz

from plantgraph.output.diagrams.fonts import FAMILIES
from plantgraph.output.diagrams.grid import Vector
from plantgraph.output.diagrams.rendering import render
from plantgraph.output.diagrams.styles import Pen

_POINTS_PER_INCH = 72
_TEXT = {"shape": "plain", "fontname": FAMILIES}


def measure(labels: Iterable[str]) -> dict[str, Vector]:
    """The size of each label in points."""
    distinct = list(dict.fromkeys(labels))
    graph = graphviz.Digraph(graph_attr={"layout": "nop2", "splines": "none"}, node_attr=_TEXT)
    for number, label in enumerate(distinct):
        graph.node(str(number), f"<{label}>", pos="0,0")
    nodes = (line.split(maxsplit=6) for line in render(graph.source, "plain").split(b"\n"))
    return {
        distinct[int(words[1])]: _POINTS_PER_INCH * complex(float(words[4]), float(words[5]))
        for words in nodes
        if words[:1] == [b"node"]
    }


class Paper:
    """Places count from `origin`, with y downwards. Nodes are numbered: users' names are only in labels.

    `owners` has, by the id of a node or a line, the units or the streams that it stands for.
    """

    def __init__(self) -> None:
        page = {"layout": "nop2", "outputorder": "edgesfirst", "bgcolor": "white", "pad": "0.2"}
        self.graph = graphviz.Digraph("plant", graph_attr=page, node_attr=_TEXT, edge_attr={"dir": "none"})
        self.origin: Vector = 0j
        self.owners: dict[str, tuple[str, Sequence[str]]] = {}

    def text(self, node: str, label: str, centre: Vector, kind: str = "text") -> None:
        self.graph.node(node, f"<{label}>", id=node, pos=self._pos(centre), **{"class": kind})

    def shape(
        self, node: str, centre: Vector, size: Vector, label: str = "", kind: str = "", **style: str
    ) -> None:
        width, height = (f"{side / _POINTS_PER_INCH:.3f}" for side in (size.real, size.imag))
        place = {
            "id": node,
            "pos": self._pos(centre),
            "width": width,
            "height": height,
            "fixedsize": "shape",
            "margin": "0",
            "class": kind,
        }
        self.graph.node(node, f"<{label}>" if label else "", **place, **style)

    def line(self, ends: tuple[str, str], points: Sequence[Vector], pen: Pen, name: str, arrow: bool) -> None:
        """The head of an arrow is a node, since Graphviz's own heads turn into blots on a wide line."""
        points = list(points)
        if arrow:
            heading = _heading(points[-2], points[-1])
            length, breadth = min(6.5 + 0.6 * pen.width, 12.0), 5.5 + pen.width + min(0.5 * pen.width, 2.5)
            # A triangle reaches half its size ahead of its centre, and a quarter behind.
            size = complex(length / 0.75, breadth) if heading.real else complex(breadth, length / 0.75)
            turn = {-1j: "0", 1: "270", 1j: "180", -1: "90"}[heading]
            style = {"shape": "triangle", "orientation": turn, "style": "filled", "penwidth": "0"}
            self.shape(
                f"{name}_head",
                points[-1] - heading * length * 2 / 3,
                size,
                "",
                "arrow",
                color=pen.colour,
                **style,
            )
            points[-1] -= heading * (length - 1)
        spline = " ".join(map(self._pos, _rounded(points, 5 + pen.width / 2)))
        look = {
            "class": f"stream {pen.line or ''}".strip(),
            "penwidth": f"{pen.width:.2f}",
            "style": pen.style,
        }
        self.graph.edge(*ends, id=f"{name}_line", pos=spline, color=pen.colour, **look)

    def gap(self, node: str, centre: Vector, across: Vector, width: float) -> None:
        """Paints white `across` a line, so that a crossing line of its colour does not seem to join it."""
        reach = across / 2 + across / abs(across)
        spline = " ".join(map(self._pos, _rounded([centre - reach, centre + reach], 0)))
        look = {"class": "gap", "color": "white", "penwidth": f"{width + 5:.2f}"}
        self.graph.edge(node, node, pos=spline, **look)

    def frame(self, name: str, corners: tuple[Vector, Vector], pen: Pen, nodes: Iterable[str]) -> None:
        first, last = corners
        box = f"{self._pos(complex(first.real, last.imag))},{self._pos(complex(last.real, first.imag))}"
        look = {"bb": box, "style": f"rounded,{pen.style}", "color": pen.colour, "penwidth": f"{pen.width}"}
        with self.graph.subgraph(name=f"cluster_{name}", graph_attr=look) as cluster:
            for node in nodes:
                cluster.node(node)

    def _pos(self, point: Vector) -> str:
        return f"{(self.origin + point).real:z.1f},{-(self.origin + point).imag:z.1f}"


def _heading(start: Vector, end: Vector) -> complex:
    direction = (end - start) / abs(end - start)
    return complex(round(direction.real), round(direction.imag))


def _rounded(points: Sequence[Vector], radius: float) -> list[Vector]:
    """The control points of a Bézier spline along straight runs, with round corners."""
    spline = [points[0]]
    for before, corner, after in zip(points, points[1:], points[2:], strict=False):
        cut = min(radius, abs(corner - before) / 2, abs(after - corner) / 2)
        into, out = cut * _heading(before, corner), cut * _heading(corner, after)
        spline += [
            spline[-1],
            corner - into,
            corner - into,
            corner - 0.45 * into,
            corner + 0.45 * out,
            corner + out,
        ]
    return [*spline, spline[-1], points[-1], points[-1]]
