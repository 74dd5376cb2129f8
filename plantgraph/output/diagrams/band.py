"""Some units with all their streams, in the tidiest of several drafts."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from random import Random
from typing import TypeAlias

from plantgraph.layout.model import Plant
from plantgraph.output.diagrams.arrangement import Arrangement, Cells, bands
from plantgraph.output.diagrams.drafting import Block, CrowdedError, Draft, Stroke, crossings, draft, listing
from plantgraph.output.diagrams.lines import Lines
from plantgraph.output.diagrams.markup import Mark
from plantgraph.output.diagrams.paper import Paper, measure
from plantgraph.output.diagrams.sheet import Sheet
from plantgraph.output.diagrams.styles import BOUNDARY, UNIT_COLOURS, paled, pen_of, widened
from plantgraph.output.diagrams.tags import stream_tag, unit_label
from plantgraph.progress import Progress

# The search for a tidy drawing ends after routing about so many streams.
_EFFORT = 600
# By how much the gaps are widened, until all finds a place.
_ROOMS = (1.0, 1.3, 2.0, 3.0)
# With more columns, labels are made narrow.
_ROOMY_COLUMNS = 8
# A unit with more streams is drawn apart.
_MOST_STREAMS = 24


# By a band's first cells and its streams' ends: the cells and the order of streams that came out best.
Settled: TypeAlias = dict[Hashable, tuple[Cells, list[str]]]


def drafted_bands(
    plant: Plant, sheet: Sheet, lines: Lines, settled: Settled
) -> Iterator[tuple["Band", Draft]]:
    """Where the lines find no way, the busiest unit is taken out and drawn by itself."""
    arrangement = Arrangement(plant, lines, set(sheet.units or plant.units))
    waiting, progress = bands(arrangement.first())[::-1], Progress()
    while waiting:
        progress.report("Drawing: %d parts to go", len(waiting))
        band = Band(plant, sheet, lines, cells := waiting.pop())
        busiest = max(cells, key=band.degree)
        whole = arrangement if len(cells) == len(arrangement.units) else None
        if band.degree(busiest) <= _MOST_STREAMS and (drawn := band.tidiest(whole, settled)):
            yield band, drawn
        elif len(cells) == 1:
            yield band, listing(busiest, band.blocks[busiest], band.strokes, sheet.framed)
        else:
            waiting += [{busiest: cells.pop(busiest)}, cells]


class Band:
    """A stream whose other end is elsewhere ends in its label."""

    def __init__(self, plant: Plant, sheet: Sheet, lines: Lines, cells: Cells) -> None:
        self.plant, self.lines, self.cells = plant, lines, cells
        self.boundary = sheet.units if sheet.framed else ()
        streams = [one for one in sheet.streams if one.source in cells or one.target in cells]
        self.names = {name: unit_label(plant.units[name], sheet.remarks.get(name)) for name in cells}
        marks: Mapping[str, dict[str, Mark]] = {one.name: {} for one in streams}
        for name, mark in sheet.marks.items():
            marks.get(plant.variables[name].stream, {})[name] = mark
        narrow = len({column for column, _ in cells.values()}) > _ROOMY_COLUMNS
        self.tags = {
            s.name: stream_tag(plant, s, marks[s.name], sheet.values.get(s.name, ()), cells, narrow)
            for s in streams
        }
        sizes, main = measure([*self.names.values(), *self.tags.values()]), {one.name for one in lines.main}
        self.blocks = {
            name: Block(sizes[label], plant.units[name].splitter) for name, label in self.names.items()
        }
        self.strokes = []
        # A stream that ends in its label can go almost anywhere, so it waits for the others.
        for stream in sorted(streams, key=lambda one: not (one.source in cells and one.target in cells)):
            pen = pen_of(stream, lines)
            pen = widened(pen, sheet.widths[stream.name]) if sheet.widths else pen
            pen = paled(pen) if stream.name in sheet.pale else pen
            self.strokes.append(Stroke(stream, pen, sizes[self.tags[stream.name]], stream.name in main))

    def degree(self, unit: str) -> int:
        return sum(one.name in self.tags for one in self.plant.streams_at[unit])

    def tidiest(self, arrangement: Arrangement | None, settled: Settled) -> Draft | None:
        """Several arrangements are drafted, and the best of them again with its lines in other orders."""
        random, strokes = Random(0), self.strokes
        key = (
            *self.cells.items(),
            *((one.stream.name, one.stream.source, one.stream.target) for one in strokes),
        )
        if key in settled:
            cells, order = settled[key]
            if drawn := self._draft(cells, sorted(strokes, key=lambda s: order.index(s.stream.name)), _ROOMS):
                return drawn
        tries = min(_EFFORT // (len(strokes) + 1), len(strokes)) // 2 if arrangement else 0
        options = arrangement.improved(self.cells, random, tries) if arrangement and tries else [self.cells]
        found = [(one, cells) for cells in options if (one := self._draft(cells, strokes, _ROOMS))]
        if not found:
            return None
        best, cells = min(found, key=lambda pair: pair[0].price)
        orders = (random.sample(strokes, len(strokes)) for _ in range(tries))
        others = [(one, own) for own in orders if (one := self._draft(cells, own, _ROOMS[:2]))]
        best, strokes = min([(best, strokes), *others], key=lambda pair: pair[0].price)
        settled[key] = cells, [one.stream.name for one in strokes]
        return best

    def _draft(self, cells: Cells, strokes: Sequence[Stroke], rooms: Sequence[float]) -> Draft | None:
        for room in rooms:
            with suppress(CrowdedError):
                return draft(cells, self.blocks, strokes, self.boundary, room)
        return None

    def put(self, paper: Paper, drawn: Draft, band: str) -> None:
        nodes = {unit: f"u{band}_{number}" for number, unit in enumerate(self.cells)}
        for unit, node in nodes.items():
            fill, outline = UNIT_COLOURS[self.lines.units[unit]]
            look = {"shape": "box", "style": "rounded,filled", "color": outline}
            centre, size = drawn.boxes[unit]
            paper.owners |= dict.fromkeys((node, f"{node}_name"), ("unit", unit))
            if self.plant.units[unit].splitter:
                look["shape"] = "circle" if abs(size.real - size.imag) < 1 else "box"
                paper.shape(node, centre, size, "", "splitter", fillcolor=outline, **look)
                paper.text(f"{node}_name", self.names[unit], drawn.names[unit], "name")
            else:
                paper.shape(
                    node, centre, size, self.names[unit], "unit", fillcolor=fill, penwidth="1.3", **look
                )
        # Thin lines come last, so that they pass over the wide ones.
        strokes = sorted(self.strokes, key=lambda one: -one.pen.width)
        for number, stroke in enumerate(strokes):
            stream = stroke.stream
            tag, loop = f"s{band}_{number}", stream.source == stream.target
            ends = nodes.get(stream.source, tag), tag if loop else nodes.get(stream.target, tag)
            into_dot = ends[1] != tag and self.plant.units[stream.target].splitter
            paper.owners |= dict.fromkeys((tag, f"{tag}_line", f"{tag}_head"), ("stream", stream.name))
            paper.text(tag, self.tags[stream.name], drawn.labels[stream.name], "label")
            for under in (one for one in strokes[:number] if one.pen.colour == stroke.pen.colour):
                for spot, way in crossings(drawn.lines[stream.name], drawn.lines[under.stream.name]):
                    paper.gap(tag, spot, way * under.pen.width, stroke.pen.width)
            paper.line(ends, drawn.lines[stream.name], stroke.pen, tag, arrow=not into_dot)
        if drawn.frame:
            paper.frame(f"boundary{band}", drawn.frame, BOUNDARY, nodes.values())
