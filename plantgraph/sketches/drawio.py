"""A draw.io sketch to units and streams. Each guess on the way is told as a doubt."""

from collections import Counter
from itertools import pairwise
from pathlib import Path

import networkx as nx

from plantgraph.sketches.directions import orient
from plantgraph.sketches.drawio_ends import ON_LINE, Branch, line_ends
from plantgraph.sketches.drawio_file import read_pages
from plantgraph.sketches.drawio_media import dry_lines
from plantgraph.sketches.drawio_page import Line, Page
from plantgraph.sketches.drawio_units import TOUCHING, Things
from plantgraph.sketches.geometry import nearest_on
from plantgraph.sketches.media import carries_liquid
from plantgraph.sketches.sketch import Link, Sketch

# In pixels: how far the middle of a text may be from the line that it names, and its edge from a legend's.
_NAME_REACH, _LEGEND_REACH = 25.0, 40.0


def drawio_sketch(content: bytes, file: str) -> Sketch:
    """Of several pages, the one with the most arrows is read."""
    pages = read_pages(content, file)
    chosen = max(pages, key=lambda page: sum(cell["edge"] == "1" for cell in page[1]))
    sketch = Sketch(Path(file).name.split(".")[0])
    others = [page[0] for page in pages if page is not chosen]
    sketch.doubt("Pages left out, as one with more arrows was read", others)
    _Flowsheet(Page(chosen[1]), sketch).read()
    return sketch


class _Flowsheet:
    """Fills a sketch with the things of a page as nodes, and its pipes as links."""

    def __init__(self, page: Page, sketch: Sketch) -> None:
        self.page, self.sketch = page, sketch
        self.things = Things(page)
        self.ends, self.snapped = line_ends(page, self.things)
        self.labels = {line: line.label for line in self.ends}
        # For each line: the positions at which others join it, each with the key of its junction.
        self.junctions: dict[Line, list[tuple[float, str]]] = {line: [] for line in self.ends}

    def read(self) -> None:
        self.sketch.doubt("Left out, as they are hidden", self.page.hidden)
        self.sketch.nodes = dict(self.things.labels)
        legend = self._take_out_legend()
        self._name_lines_by_texts()
        self._lead_into_frames()
        self._take_out_dry_lines(legend)
        links = self._links()
        self._join_adjoining_tanks()
        self._tell_guesses(links)

    def _take_out_legend(self) -> list[Line]:
        """A legend's line leads nowhere, has a text beside it, and is touched by no other line."""
        branched = {end.line for pair in self.ends.values() for end in pair if isinstance(end, Branch)}
        texts = [key for key, label in self.things.labels.items() if label and self.things.is_text(key)]
        legend = []
        for line, pair in list(self.ends.items()):
            is_free = all(end is None or end in texts for end in pair)
            if not is_free or line in branched or any(line.attached) or not line.points:
                continue
            middle = (line.points[0] + line.points[-1]) / 2
            boxes = {key: self.page.shapes[key].box for key in texts}
            # Of the texts within reach, that on the line's own row is its name.
            near = [key for key in texts if min(map(boxes[key].distance, line.points)) <= _LEGEND_REACH]
            if near and not line.label:
                text = min(near, key=lambda key: abs((boxes[key].centre - middle).imag))
                self.labels[line] = self.things.labels[text]
                self.sketch.nodes.pop(text, None)
            if near or carries_liquid(line.label) is not None:
                legend.append(line)
                del self.ends[line]
        self.sketch.doubt("Taken for a legend", [self.labels[line] for line in legend])
        return legend

    def _name_lines_by_texts(self) -> None:
        """A text that is no end of a line names the nearest line, if that has no name."""
        used = {end for pair in self.ends.values() for end in pair}
        for key in [key for key in self.sketch.nodes if self.things.is_text(key) and key not in used]:
            centre = self.page.shapes[key].box.centre
            near = [line for *_, line in self.page.lines_near(centre, _NAME_REACH) if line in self.ends]
            if near and not self.labels[near[0]]:
                self.labels[near[0]] = self.sketch.nodes.pop(key)

    def _lead_into_frames(self) -> None:
        """An arrow that is glued to a frame leads to the first unit in it, or comes from the last."""
        moved = []
        for pair in self.ends.values():
            for side, frame in enumerate(pair):
                if not isinstance(frame, str) or frame not in self.things.frames:
                    continue
                held = {self.things.thing_of.get(key) for key in self.things.frames[frame]} - {None}
                inner = [other for other in self.ends.values() if held.issuperset(other)]
                outermost = {other[1 - side] for other in inner} - {other[side] for other in inner}
                if len(outermost) == 1:
                    pair[side] = outermost.pop()
                    moved.append(self.page.shapes[frame].label or "a frame without a name")
                else:
                    self.sketch.nodes[frame] = self.page.shapes[frame].label
        self.sketch.doubt("Arrows were led on to the first and the last unit inside", moved)

    def _take_out_dry_lines(self, legend: list[Line]) -> None:
        dry = dry_lines(self.ends, self.labels, legend, self.things)
        self.sketch.doubt(
            "Left out, as they carry gas, air, energy or signals", [self._described(line) for line in dry]
        )
        for line in dry:
            del self.ends[line]
        for pair in self.ends.values():
            pair[:] = [None if isinstance(end, Branch) and end.line in dry else end for end in pair]

    def _node(self, end: str | Branch | None) -> str | None:
        """Branches at one place of a line share their junction."""
        if not isinstance(end, Branch):
            return end
        known = self.junctions[end.line]
        for position, key in known:
            if abs(position - end.position) <= ON_LINE:
                return key
        key = f"junction {len(self.sketch.nodes)}"
        self.sketch.nodes[key] = ""
        known.append((end.position, key))
        return key

    def _links(self) -> dict[Line, list[Link]]:
        """Each line's links, from junction to junction. A junction with one inlet is a splitter."""
        nodes = {line: [self._node(end) for end in pair] for line, pair in self.ends.items()}
        self._join_continued_lines(nodes)
        links = {}
        for line, (tail, head) in nodes.items():
            stops = [tail, *(key for _, key in sorted(self.junctions[line])), head]
            links[line] = [
                Link("", *pair) for pair in pairwise(stops) if pair[0] != pair[1] or len(stops) == 2
            ]
            self.sketch.links += links[line]
        undirected = sorted((line for line in links if not line.directed), key=_reading_order)
        orient(self.sketch.links, [link for line in undirected for link in links[line]])
        inlets = Counter(link.target for link in self.sketch.links)
        outlets = Counter(link.source for link in self.sketch.links)
        for _, key in (junction for junctions in self.junctions.values() for junction in junctions):
            if inlets[key] == 1 and outlets[key] > 1:
                self.sketch.keys[key] = {"type": "splitter"}
        for line, parts in ((line, parts) for line, parts in links.items() if parts):
            # A line's name is for what is left of it after its splitters.
            named = next((link for link in parts[:-1] if link.target not in self.sketch.keys), parts[-1])
            named.label = self.labels[line]
        return links

    def _join_continued_lines(self, nodes: dict[Line, list[str | None]]) -> None:
        """Where one line ends at the loose end of another, they meet there, and nothing leaves the plant."""
        same: dict[str | None, str | None] = {}
        for line, pair in nodes.items():
            for side, terminal in enumerate(line.terminals):
                if terminal is None or isinstance(self.ends[line][side], str):
                    continue
                end = nearest_on(line.points, terminal.anchor)[1]
                for junction in [known for known in self.junctions[line] if abs(known[0] - end) <= ON_LINE]:
                    self.junctions[line].remove(junction)
                    pair[side] = pair[side] or junction[1]
                    first, second = sorted((str(pair[side]), junction[1]))
                    same[second] = same.get(first, first)
        for pair in nodes.values():
            pair[:] = [same.get(node, node) for node in pair]

    def _join_adjoining_tanks(self) -> None:
        """Zones of a basin are often drawn wall to wall, with an arrow into the first and out of the last."""
        links, labels = self.sketch.links, self.sketch.nodes
        fed, drained = {link.target for link in links}, {link.source for link in links}
        tanks = [key for key in self.things.labels if labels.get(key) and not self.things.is_text(key)]
        boxes = {key: self.page.shapes[key].box for key in tanks if key not in fed & drained}
        walls = nx.Graph(
            (key, other)
            for key, box in boxes.items()
            for other in self.page.shape_index.near(box, TOUCHING)
            if other in boxes and key < other and abs(max(box.gaps(boxes[other]))) <= TOUCHING
        )
        joined = []
        for zones in nx.connected_components(walls):
            first, last = zones & fed, zones & drained
            if len(first) == len(last) == 1:
                path = nx.shortest_path(walls, first.pop(), last.pop())
                links += [Link("", *pair) for pair in pairwise(path)]
                joined += [labels[key] for key in path]
        self.sketch.doubt("Joined by streams, as they stand wall to wall", joined)

    def _tell_guesses(self, links: dict[Line, list[Link]]) -> None:
        doubt, labels = self.sketch.doubt, self.things.labels
        doubt(
            'Other arrows touch these, which were cut there by a "junction"',
            [self._described(line) for line, parts in links.items() if len(parts) > 1],
        )
        doubt(
            "Loose ends of arrows were joined to",
            [labels[thing] or "a shape without a name" for line in links for thing in self.snapped[line]],
        )
        placed = [line for line in links if self.ends[line] != [None, None]]
        doubt(
            "Check the direction of these lines, which have no one arrowhead",
            [self._described(line) for line in placed if not line.directed],
        )
        is_open = {line: any(None in (link.source, link.target) for link in links[line]) for line in placed}
        doubt(
            "Taken to enter or leave the plant, as one end touches nothing",
            [self._described(line) for line in placed if is_open[line]],
        )
        strokes = Counter(line.stroke for line in placed)
        liquid = {line.stroke for line, label in self.labels.items() if carries_liquid(label)}
        liquid.update(stroke for stroke, _ in strokes.most_common(1))
        doubt(
            "Taken for water or sludge, though they are drawn in another colour or dashed",
            [self._described(line) for line in placed if line.stroke not in liquid],
        )

    def _described(self, line: Line) -> str:
        """A line as the user can find it: by its name, or else by its ends."""
        names = [
            self.things.labels.get(end) or "a shape without a name"
            if isinstance(end, str)
            else "another line"
            for end in self.ends[line]
            if end is not None
        ]
        if self.labels[line] or not names:
            return self.labels[line] or "one without a name"
        return f"one at {names[0]}" if len(names) == 1 else f"one between {names[0]} and {names[1]}"


def _reading_order(line: Line) -> tuple[bool, float]:
    """Lines that were drawn to the right or downwards first, from the left. Their direction is likeliest."""
    if not line.points:
        return True, 0.0
    run = line.points[-1] - line.points[0]
    return run.real + run.imag < 0, line.points[0].real
