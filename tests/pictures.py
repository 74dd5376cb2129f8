"""A diagram read back from Graphviz's own coordinates, in points with y upwards."""

import html
import json
import re
from itertools import combinations, pairwise
from typing import NamedTuple

from plantgraph.output.diagrams.rendering import render


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @property
    def x(self):
        return (self.left + self.right) / 2

    @property
    def y(self):
        return (self.bottom + self.top) / 2

    def meets(self, other, by=1):
        across = self.left + by < other.right and other.left + by < self.right
        return across and self.bottom + by < other.top and other.bottom + by < self.top


class Picture:
    """`units` are by their first words. `labels` pairs a stream with its box, and `lines` with its edge.

    `texts` has all that a label says, by its first words.
    """

    def __init__(self, diagram):
        graph = json.loads(render(diagram.dot, "json0"))
        nodes = {item["name"]: item for item in graph["objects"] if "pos" in item}
        self.frames = [Box(*map(float, item["bb"].split(","))) for item in graph["objects"] if "bb" in item]
        self.solid = [_box(item) for item in nodes.values() if item["class"] not in ("arrow", "equals")]
        self.units = {
            _words(nodes.get(f"{name}_name", item)): _box(item)
            for name, item in nodes.items()
            if item["class"] in ("unit", "splitter")
        }
        self.labels = [(_words(item), _box(item)) for item in nodes.values() if item["class"] == "label"]
        self.texts = {_words(item): _all_words(item) for item in nodes.values() if "<font" in item["label"]}
        edges = {item["id"]: item for item in graph.get("edges", ()) if item.get("id", "").startswith("s")}
        self.gaps = [_path(item) for item in graph.get("edges", ()) if item["class"] == "gap"]
        self.lines = [(_words(nodes[name.removesuffix("_line")]), item) for name, item in edges.items()]

    def width(self, stream):
        return float(dict(self.lines)[stream]["penwidth"])

    def colour(self, stream):
        return dict(self.lines)[stream]["color"]

    def kind(self, stream):
        return dict(self.lines)[stream]["class"].removeprefix("stream").strip()

    def path(self, stream):
        return _path(dict(self.lines)[stream])

    def lines_at(self, x, y):
        def passes(edge):
            runs = (
                Box(*map(min, zip(*pair, strict=True)), *map(max, zip(*pair, strict=True)))
                for pair in pairwise(_path(edge))
            )
            return any(run.meets(Box(x, y, x, y), by=-1) for run in runs)

        return [name for name, edge in self.lines if passes(edge)]

    def clashes(self):
        """Boxes that overlap, lines through boxes, and lines that run along each other outside a header."""
        clashes = [pair for pair in combinations(self.solid, 2) if pair[0].meets(pair[1])]
        runs = [
            (name, Box(min(a[0], b[0]), min(a[1], b[1]), max(a[0], b[0]), max(a[1], b[1])))
            for name, edge in self.lines
            for a, b in pairwise(_path(edge))
        ]
        ends = {name: {("from", edge["tail"]), ("to", edge["head"])} for name, edge in self.lines}
        tips = {name: {_path(edge)[0], _path(edge)[-1]} for name, edge in self.lines}
        large = [box for box in self.solid if box.right - box.left > 30]
        clashes += [(name, box) for name, run in runs for box in large if run.meets(box)]
        for (name, run), (other, second) in combinations(runs, 2):
            across = min(run.right, second.right) - max(run.left, second.left)
            down = min(run.top, second.top) - max(run.bottom, second.bottom)
            share_header = ends[name] & ends[other] and tips[name] & tips[other]
            if not share_header and min(across, down) > -1 and max(across, down) > 3:
                clashes.append((name, other))
        return clashes


def _box(node):
    x, y = map(float, node["pos"].split(","))
    across, up = 36 * float(node["width"]), 36 * float(node["height"])
    return Box(x - across, y - up, x + across, y + up)


def _words(node):
    first = re.search("<font.*?</font>", node["label"])[0]
    return html.unescape(re.sub("<.*?>", "", first.replace("<br/>", " ")))


def _all_words(node):
    return " ".join(html.unescape(re.sub("<.*?>", " ", node["label"])).split())


def _path(edge):
    return [tuple(map(float, point.split(","))) for point in edge["pos"].split()]
