"""A strip: some units with all their streams, in the tidiest of several drafts. Most plants are one strip."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, product
from random import Random
from typing import TypeAlias

from plantgraph.layout.model import Plant, Stream
from plantgraph.output.diagrams.arrangement import Arrangement, Slots, cut_into_strips
from plantgraph.output.diagrams.content import DiagramContent
from plantgraph.output.diagrams.draft import PlacedDrawing, listing
from plantgraph.output.diagrams.drafting import CrowdedError, draft
from plantgraph.output.diagrams.folding import Folding, marks_by_stream
from plantgraph.output.diagrams.grid import Vector
from plantgraph.output.diagrams.labels import stream_label, unit_label
from plantgraph.output.diagrams.paper import Paper, measure
from plantgraph.output.diagrams.parts import Stack, Stroke, UnitShape
from plantgraph.output.diagrams.process_lines import ProcessLines
from plantgraph.output.diagrams.styles import BOUNDARY, UNIT_COLOURS, Pen, pen_of, to_scale
from plantgraph.progress import Progress

# The search for a tidy drawing ends after routing about so many streams.
_EFFORT = 600
# The factors by which the gaps are widened, until everything finds a place.
_ROOMS = (1.0, 1.3, 2.0, 3.0)
# With more columns, labels are made narrow.
_ROOMY_COLUMNS = 8
# A unit with more streams is drawn in a strip of its own.
_MOST_STREAMS = 24
# A folded unit has a second box behind it, which is shifted by so many points.
_SHADOW = 4 - 4j

# For a strip's first slots and its streams' ends: the slots and the order of streams that came out best.
BestDrafts: TypeAlias = dict[Hashable, tuple[Slots, list[str]]]


def drafted_strips(
    plant: Plant, content: DiagramContent, lines: ProcessLines, folding: Folding, remembered: BestDrafts
) -> Iterator[tuple["Strip", PlacedDrawing]]:
    """Where the lines find no way, the busiest unit is taken out and drawn by itself."""
    counterparts = {model: names for stack in folding.stacks for model, names in stack.units.items()}
    repeated = {name for names in counterparts.values() for name in names} - counterparts.keys()
    arrangement = Arrangement(plant, lines, folding.units.keys() - repeated)
    waiting, progress = cut_into_strips(arrangement.initial())[::-1], Progress()
    while waiting:
        progress.report("Drawing: %d parts to go", len(waiting))
        slots = waiting.pop()
        strip = Strip(plant, content, lines, folding, slots, folding.stacks)
        busiest = max(slots, key=strip.degree)
        whole = arrangement if len(slots) == len(arrangement.units) else None
        if strip.degree(busiest) <= _MOST_STREAMS and (tidiest := strip.tidiest(whole, remembered)):
            yield strip, tidiest
        elif len(slots) == 1:
            for unit in counterparts.get(busiest, [busiest]):
                single = Strip(plant, content, lines, folding, {unit: (0, 0)}, ())
                yield single, listing(unit, single.shapes[unit], single.strokes, content.framed)
        else:
            waiting += [{busiest: slots.pop(busiest)}, slots]


class Strip:
    """The units in `slots`, with their counterparts in `stacks`. A stream to another unit ends in its label.

    `shapes` and `strokes` are what is laid out. In a stack those are the model line's, at the largest size
    that any of the lines needs.
    """

    def __init__(
        self,
        plant: Plant,
        content: DiagramContent,
        lines: ProcessLines,
        folding: Folding,
        slots: Slots,
        stacks: Sequence[Stack],
    ) -> None:
        self.plant, self.content, self.lines, self.folding, self.slots = plant, content, lines, folding, slots
        self.stacks = [part for stack in stacks if (part := _part_among(plant, stack, slots)).units]
        stacked_units = {model: names for stack in self.stacks for model, names in stack.units.items()}
        stacked_streams = {model: names for stack in self.stacks for model, names in stack.streams.items()}
        self.unit_labels = {
            unit: unit_label([plant.units[name] for name in folding.units[unit]], content.remarks)
            for model in slots
            for unit in stacked_units.get(model, [model])
        }
        self.streams = [
            stream
            for stream in content.streams
            if stream.name in folding.streams and self.unit_labels.keys() & {stream.source, stream.target}
        ]
        marks, narrow = marks_by_stream(plant, content), len({x for x, _ in slots.values()}) > _ROOMY_COLUMNS
        self.stream_labels = {
            stream.name: stream_label(
                plant, self._equals(stream), marks, content.values, self.unit_labels, narrow
            )
            for stream in self.streams
        }
        sizes = measure([*self.unit_labels.values(), *self.stream_labels.values()])
        self.shapes = {
            unit: UnitShape(
                _largest(sizes[self.unit_labels[name]] for name in stacked_units.get(unit, [unit])),
                plant.units[unit].splitter,
            )
            for unit in slots
        }
        repeated = {name for names in stacked_streams.values() for name in names} - stacked_streams.keys()
        main, self.strokes = {stream.name for stream in lines.main}, list[Stroke]()
        # A stream that ends in its label can go almost anywhere, so it waits for the others.
        for stream in sorted(self.streams, key=lambda s: not (s.source in slots and s.target in slots)):
            if stream.name not in repeated:
                names = stacked_streams.get(stream.name, [stream.name])
                size = _largest(sizes[self.stream_labels[name]] for name in names)
                self.strokes.append(Stroke(stream, self._pen(stream, names), size, stream.name in main))

    def degree(self, unit: str) -> int:
        return sum(unit in (stroke.stream.source, stroke.stream.target) for stroke in self.strokes)

    def tidiest(self, arrangement: Arrangement | None, remembered: BestDrafts) -> PlacedDrawing | None:
        """Several arrangements are drafted, and the best of them again with its lines in other orders."""
        random, strokes = Random(0), self.strokes
        key = (*self.slots.items(), *((s.stream.name, s.stream.source, s.stream.target) for s in strokes))
        if key in remembered:
            slots, order = remembered[key]
            if as_before := self._draft(
                slots, sorted(strokes, key=lambda s: order.index(s.stream.name)), _ROOMS
            ):
                return as_before
        tries = min(_EFFORT // (len(strokes) + 1), len(strokes)) // 2 if arrangement else 0
        options = arrangement.improved(self.slots, random, tries) if arrangement and tries else [self.slots]
        drafts = [(result, slots) for slots in options if (result := self._draft(slots, strokes, _ROOMS))]
        if not drafts:
            return None
        best, slots = min(drafts, key=lambda pair: pair[0].cost)
        shuffles = (random.sample(strokes, len(strokes)) for _ in range(tries))
        others = [
            (result, shuffled)
            for shuffled in shuffles
            if (result := self._draft(slots, shuffled, _ROOMS[:2]))
        ]
        best, strokes = min([(best, strokes), *others], key=lambda pair: pair[0].cost)
        remembered[key] = slots, [stroke.stream.name for stroke in strokes]
        return best

    def put(self, paper: Paper, drafted: PlacedDrawing, strip_id: str) -> None:
        nodes = {unit: f"u{strip_id}_{number}" for number, unit in enumerate(self.unit_labels)}
        for unit, node in nodes.items():
            self._put_unit(paper, drafted, unit, node)
        if self.content.widths:
            self._put_shared_runs(paper, drafted, nodes, strip_id)
        self._put_streams(paper, drafted, nodes, strip_id)
        if drafted.frame:
            paper.frame(f"boundary{strip_id}", drafted.frame, BOUNDARY, nodes.values())

    def _equals(self, stream: Stream) -> list[Stream]:
        return [self.plant.streams[name] for name in self.folding.streams[stream.name]]

    def _pen(self, stream: Stream, together: Collection[str]) -> Pen:
        """Where widths are amounts, the pen is as wide as all that the streams `together` stand for."""
        pen = pen_of(stream, self.lines)
        if not self.content.widths:
            return pen
        names = (name for drawn in together for name in self.folding.streams[drawn])
        return to_scale(pen, sum(self.content.widths[name] for name in names))

    def _draft(self, slots: Slots, strokes: Sequence[Stroke], rooms: Sequence[float]) -> PlacedDrawing | None:
        boundary = self.content.units if self.content.framed else ()
        for room in rooms:
            with suppress(CrowdedError):
                return draft(slots, self.shapes, strokes, self.stacks, boundary, room)
        return None

    def _put_unit(self, paper: Paper, drafted: PlacedDrawing, unit: str, node: str) -> None:
        fill, outline = UNIT_COLOURS[self.lines.units[unit]]
        look = {"shape": "box", "style": "rounded,filled", "color": outline}
        (centre, size), label = drafted.boxes[unit], self.unit_labels[unit]
        paper.owners |= dict.fromkeys(
            (node, f"{node}_name", f"{node}_equals"), ("unit", self.folding.units[unit])
        )
        if self.plant.units[unit].splitter:
            look["shape"] = "circle" if abs(size.real - size.imag) < 1 else "box"
            paper.shape(node, centre, size, "", "splitter", fillcolor=outline, **look)
            paper.text(f"{node}_name", label, drafted.names[unit], "name")
            return
        look |= {"fillcolor": fill, "penwidth": "1.3"}
        if len(self.folding.units[unit]) > 1:
            paper.shape(f"{node}_equals", centre + _SHADOW, size, "", "equals", **look)
        paper.shape(node, centre, size, label, "unit", **look)

    def _put_shared_runs(
        self, paper: Paper, drafted: PlacedDrawing, nodes: Mapping[str, str], strip_id: str
    ) -> None:
        """Under the streams' own lines, a header is as wide as they are together."""
        for number, run in enumerate(drafted.shared_runs):
            stream = self.plant.streams[run.streams[0]]
            arrives = run.is_trunk and self.plant.streams[run.streams[-1]].target == stream.target
            arrow = arrives and not self.plant.units[stream.target].splitter
            ends = nodes[stream.source], nodes[stream.target]
            paper.line(ends, run.points, self._pen(stream, run.streams), f"h{strip_id}_{number}", arrow=arrow)

    def _put_streams(
        self, paper: Paper, drafted: PlacedDrawing, nodes: Mapping[str, str], strip_id: str
    ) -> None:
        stacked = {model: names for stack in self.stacks for model, names in stack.streams.items()}
        names = [name for s in self.strokes for name in stacked.get(s.stream.name, [s.stream.name])]
        pens = {name: self._pen(self.plant.streams[name], [name]) for name in names}
        # Thin lines come last, so that they pass over the wide ones.
        names.sort(key=lambda name: -pens[name].width)
        for number, name in enumerate(names):
            stream, pen, label = self.plant.streams[name], pens[name], f"s{strip_id}_{number}"
            is_loop = stream.source == stream.target
            ends = nodes.get(stream.source, label), label if is_loop else nodes.get(stream.target, label)
            into_dot = ends[1] != label and self.plant.units[stream.target].splitter
            owner = "stream", self.folding.streams[name]
            paper.owners |= dict.fromkeys((label, f"{label}_line", f"{label}_head"), owner)
            paper.text(label, self.stream_labels[name], drafted.labels[name], "label")
            gaps = {
                (point, direction * pens[below].width): None
                for below in names[:number]
                if pens[below].colour == pen.colour
                for point, direction in _crossings(drafted.lines[name], drafted.lines[below])
            }
            for point, across in gaps:
                paper.gap(label, point, across, pen.width)
            paper.line(ends, drafted.lines[name], pen, label, arrow=not into_dot)


def _part_among(plant: Plant, stack: Stack, units: Collection[str]) -> Stack:
    """The stack's units that are among these, and the streams that touch them."""
    own = {model: names for model, names in stack.units.items() if model in units}
    streams = {
        model: names
        for model, names in stack.streams.items()
        if own.keys() & {plant.streams[model].source, plant.streams[model].target}
    }
    return replace(stack, units=own, streams=streams)


def _largest(sizes: Iterable[Vector]) -> Vector:
    widths, heights = zip(*((size.real, size.imag) for size in sizes), strict=True)
    return complex(max(widths), max(heights))


def _crossings(line: Sequence[Vector], other: Sequence[Vector]) -> Iterator[tuple[Vector, Vector]]:
    """Where a line crosses another, with its own direction there."""
    for (start, end), (other_start, other_end) in product(pairwise(line), pairwise(other)):
        direction = (end - start) / abs(end - start)
        # Seen along the line, the other one starts on one side and ends on the other.
        first, last = (other_start - start) / direction, (other_end - start) / direction
        if first.imag * last.imag < 0 < first.real < abs(end - start):
            yield start + direction * first.real, direction
