"""Which shapes of a page make one thing: a tank with its hopper, its ports and its caption."""

import re

import networkx as nx

from plantgraph.sketches.drawio_page import Page
from plantgraph.sketches.geometry import Box

# In pixels, of which the editor's grid has 10.
TOUCHING = 2.0
_CAPTION_REACH, _GLUED_CAPTION_REACH = 40.0, 20.0
_LEGEND = re.compile(r"\b(legende?|légende|legenda|leyenda|key)\b", re.IGNORECASE)


class Things:
    """The shapes of a page, sorted into things and frames.

    frames: the shapes that only surround others, such as a lane called "Sludge line", with what they hold.
    thing_of: for each other shape, the key of the thing that it is a part of.
    labels: the name of each thing, which may be empty.
    """

    def __init__(self, page: Page) -> None:
        shapes, lines = page.shapes, page.lines.values()
        self.shapes, self._index = shapes, page.shape_index
        self._joined = nx.Graph(line.attached for line in lines if any(line.attached))
        self._free_lines = [line.points for line in lines if not any(line.attached) and line.points]
        self._loose_ends = [
            terminal.anchor
            for line in lines
            for key, terminal in zip(line.attached, line.terminals, strict=True)
            if terminal and not key
        ]
        self.frames = {key: held for key in shapes if (held := self._framed_by(key)) is not None}
        self.thing_of = {key: key for key in shapes if key not in self.frames}
        self.labels = {key: shapes[key].label for key in self.thing_of}
        for key in list(self.thing_of):
            if (owner := shapes[key].owner) in self.thing_of:
                self._merge(key, self.thing_of[str(owner)])
        # Parts join a named shape before any caption is given out, so that a hopper takes no name of its own.
        self._merge_parts(into_named=True)
        self._merge_captions()
        self._merge_parts(into_named=True)
        self._merge_parts(into_named=False)
        for key in self.labels:
            if not self.labels[key] and key in self._joined and shapes[key].symbol.startswith("mxgraph.pid"):
                # The library of process symbols names its pictures, as in mxgraph.pid.filters.liquid_filter.
                self.labels[key] = shapes[key].symbol.rpartition(".")[2].replace("_", " ")

    def is_text(self, thing: str) -> bool:
        return self.shapes[thing].is_text

    def _framed_by(self, key: str) -> list[str] | None:
        """What a frame holds; None for a shape that holds nothing but its own parts."""
        shape = self.shapes[key]
        nearby = {other: self.shapes[other] for other in self._index.near(shape.box)}
        held = [
            other
            for other, inner in nearby.items()
            if inner.box.area < shape.box.area and shape.box.contains(inner.box) and inner.owner is None
        ]
        if not held:
            return held if shape.is_group and key not in self._joined else None
        pictures = [other for other in held if not self.shapes[other].is_text]
        has_named = any(self.shapes[other].label for other in pictures)
        has_flow = self._joined.subgraph(pictures).number_of_edges() > 0
        if key in self._joined or (shape.label and self._has_loose_end_on(shape.box)):
            return held if has_flow else None
        samples = sum(not any(map(shape.box.distance, points)) for points in self._free_lines)
        is_legend = _LEGEND.search(shape.label) or min(samples, len(held) - len(pictures)) > 1
        return held if has_named or has_flow or is_legend or shape.is_group else None

    def _has_loose_end_on(self, outline: Box) -> bool:
        return any(abs(max(outline.gaps(Box(point)))) <= TOUCHING for point in self._loose_ends)

    def _merge(self, part: str, whole: str) -> None:
        if part != whole and part in self.labels:
            label = self.labels.pop(part)
            self.labels[whole] = self.labels[whole] or label
            self.thing_of |= {key: whole for key, thing in self.thing_of.items() if thing == part}

    def _merge_parts(self, *, into_named: bool) -> None:
        """A picture without a name is a part of the one thing that it touches, unless an arrow joins them."""
        for part in [key for key, label in self.labels.items() if not label and not self.is_text(key)]:
            touched = {
                self.thing_of[key]
                for key in self._index.near(self.shapes[part].box, TOUCHING)
                if key in self.thing_of
                and not self.shapes[key].is_text
                and bool(self.labels[self.thing_of[key]]) == into_named
                and not self._joined.has_edge(part, key)
            } - {part}
            if len(touched) == 1:
                self._merge(part, touched.pop())

    def _merge_captions(self) -> None:
        """A text names the nearest picture without a name. One inside a named picture is a part of that."""
        texts = [key for key, label in self.labels.items() if label and self.is_text(key)]
        pictures = {key for key in self.labels if not self.is_text(key)}
        pairs = []
        for text in texts:
            box = self.shapes[text].box
            for picture in self._index.near(box, _CAPTION_REACH):
                if picture not in pictures or self._joined.has_edge(text, picture):
                    continue
                outline = self.shapes[picture].box
                # A text with an arrow of its own may be a source or an outfall, so it must be nearer.
                if text in self._joined:
                    is_near = outline.distance(box) <= _GLUED_CAPTION_REACH
                else:
                    is_near = outline.distance(box.centre) <= _CAPTION_REACH or not outline.distance(box)
                if is_near:
                    unused = picture not in self._joined
                    pairs.append((outline.distance(box.centre), unused, outline.area, text, picture))
        for distance, _, _, text, picture in sorted(pairs):
            if not self.labels[picture] or not distance:
                self._merge(text, picture)
