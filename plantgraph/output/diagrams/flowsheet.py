"""Units and streams as DOT. Each stream's tag sits on its own line, so that no label can be misassigned.

Nodes are numbered: users' names appear only inside labels.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from random import Random

from plantgraph.layout.model import Plant, Stream
from plantgraph.output.diagrams.arrangement import Band, arrangements
from plantgraph.output.diagrams.fonts import FAMILIES
from plantgraph.output.diagrams.markup import GREY, Mark, cell, chip, left, table, text
from plantgraph.output.diagrams.rendering import Diagram
from plantgraph.output.diagrams.tags import EDGE_FRAME, is_at_edge, stream_tag, unit_label
from plantgraph.output.diagrams.tangle import tangle

_FONT = f'fontname="{FAMILIES}"'
_OPENING = (
    "digraph plant {",
    # Each outer cluster is laid out alone. They are stacked from the bottom up, flush left.
    'graph [pack=12 packmode="array_ict1" pad=0.15 bgcolor=white]',
    f"graph [rankdir=LR nodesep=0.14 ranksep=0.28 nslimit=20 {_FONT}]",
    f"node [shape=plain width=0 height=0 {_FONT}]",
    'edge [arrowsize=0.7 color="#33424f"]',
)
_UNIT = (
    'shape=box style="rounded,filled" fillcolor="#e9eef2" color="#33424f" penwidth=1.3 margin=0.07 width=0.6'
)
_BOUNDARY_PEN = 'color="#0b5c94" penwidth=2'
_BOUNDARY = f'peripheries=1 style="rounded,dashed" {_BOUNDARY_PEN} margin=12'
_LINES = {
    "liquid": ("water or sludge", "penwidth=1.4"),
    "mass": ("load without water, such as gas", "penwidth=1.2 style=dashed"),
    "storage": ("load stored in a unit", "penwidth=1.6 style=dotted arrowhead=empty arrowtail=empty"),
    "negligible": ("neglected in the balances", 'color="#999999" penwidth=0.6 arrowhead=vee arrowtail=vee'),
}
_STREAMS_TO_TRY = 600
_MOST_TRIES = 8


@dataclass(frozen=True)
class Sheet:
    """What a diagram shows. Only the variables in `marks` appear; `key` gives the legend its order.

    With `units`, just those are drawn, inside a boundary if `framed`. `notes` are headings with their text.
    """

    title: str
    subtitle: str
    marks: Mapping[str, Mark]
    key: Sequence[Mark]
    streams: Sequence[Stream]
    units: Sequence[str] = ()
    framed: bool = False
    notes: Sequence[tuple[str, str]] = ()


def flowsheet(plant: Plant, sheet: Sheet) -> Diagram:
    heading = [left(text(sheet.title, 16, bold=True, width=70))]
    heading += (
        [left(text(sheet.subtitle, 11, GREY, width=150 if len(sheet.streams) > 12 else 90))]
        if sheet.subtitle
        else []
    )
    notes = [
        cell(text(head, 11, bold=True), 'align="left" valign="top"') + left(text(body, 11, width=100))
        for head, body in sheet.notes
    ]
    blocks = [_block("heading", [f"heading [label=<{table(heading, 2)}>]"])] if sheet.title else []
    blocks += _tidiest(plant, sheet)
    blocks += [_block("notes", [f"notes [label=<{table(notes, 5)}>]"])] if notes else []
    return Diagram(sheet.title, _graph([*blocks, *_legend(sheet)]), plant.file)


def _graph(blocks: Sequence[str]) -> str:
    return "\n".join([*_OPENING, *reversed(blocks), "}\n"])


def _block(name: str, lines: Sequence[str], style: str = "peripheries=0 margin=2") -> str:
    return "\n".join([f"subgraph cluster_{name} {{ {style}", *lines, "}"])


def _tidiest(plant: Plant, sheet: Sheet) -> list[str]:
    marks: defaultdict[str, dict[str, Mark]] = defaultdict(dict)
    for name, mark in sheet.marks.items():
        marks[plant.variables[name].stream][name] = mark
    ways = arrangements(plant, sheet.units or list(plant.units))
    tries = min(_MOST_TRIES, _STREAMS_TO_TRY // (len(ways) * len(sheet.streams) + 1))
    if len(ways[0]) == 1 and len(ways[0][0]) < 3:
        tries = 0
    boundary = set(sheet.units if sheet.framed else ())
    drawings = []
    for bands in ways if tries else ways[:1]:
        chosen: list[str] = []
        total = 0.0
        for number, band in enumerate(bands):
            streams = [s for s in sheet.streams if s.source in band or s.target in band]
            orders = [streams, *(Random(seed).sample(streams, len(streams)) for seed in range(1, tries))]
            drafts = [_band(plant, band, f"{number}", order, marks, boundary) for order in orders]
            scores = [tangle(_graph([draft])) if tries else 0.0 for draft in drafts]
            chosen.append(drafts[scores.index(min(scores))])
            total += min(scores)
        drawings.append((total, chosen))
    return min(drawings)[1]


def _band(
    plant: Plant,
    band: Band,
    name: str,
    streams: Sequence[Stream],
    marks: Mapping[str, Mapping[str, Mark]],
    boundary: Collection[str],
) -> str:
    framed, within = bool(boundary), boundary or band
    node = {unit: f"u{name}_{number}" for number, unit in enumerate(band)}
    inside = [
        f"{node[unit.name]} [{_UNIT} height={0.3 if unit.splitter else 0.75} label=<{unit_label(unit)}>]"
        for unit in map(plant.units.__getitem__, band)
    ]
    outside: list[str] = []
    edges: list[str] = []
    for number, stream in enumerate(streams):
        tag = f"s{name}_{number}"
        label = stream_tag(plant, stream, marks.get(stream.name, {}), band)
        (inside if stream.source in within and stream.target in within else outside).append(
            f"{tag} [label=<{label}>]"
        )
        edges += _edges(stream, tag, node, band, framed)
    return _block(
        f"band{name}",
        [*([_block(f"boundary{name}", inside, _BOUNDARY)] if framed else inside), *outside, *edges],
    )


def _edges(stream: Stream, tag: str, node: Mapping[str, str], column: Band, framed: bool) -> Iterator[str]:
    """Every edge is declared from left to right, and its arrow is turned where the stream runs back."""
    style = _LINES[_line(stream)][1]
    source, target = node.get(stream.source), node.get(stream.target)
    if source is None or target is None:
        # A boundary needs room between itself and the tags outside it.
        ends = f"{source} -> {tag}:w" if source else f"{tag}:e -> {target}"
        yield f"{ends} [{style} weight=3 minlen={1 + framed}]"
        return
    step = column[stream.target] - column[stream.source]
    if step > 0:
        yield f"{source} -> {tag}:w [{style} dir=none weight=2]"
        yield f"{tag}:e -> {target} [{style}]"
    else:
        yield f"{target} -> {tag}:w [{style} dir=back]"
        yield (
            f"{tag}:e -> {source} [{style} dir=none weight=2]"
            if step
            else f"{source} -> {tag} [{style} dir=none]"
        )


def _line(stream: Stream) -> str:
    return "negligible" if stream.negligible else stream.type


def _legend(sheet: Sheet) -> Iterator[str]:
    used = set(sheet.marks.values())
    gap = cell("", 'width="12"')
    entries = [chip("Q", mark) + left(text(mark.meaning, 10)) for mark in sheet.key if mark in used]
    per_row = 7 if len(sheet.streams) > 12 else 2
    if rows := [gap.join(entries[start : start + per_row]) for start in range(0, len(entries), per_row)]:
        yield _block("key", [f"key [label=<{table(rows, 3)}>]"])
    edge = cell(text("stream", 10), f'{EDGE_FRAME} cellpadding="2"') + left(
        text("enters or leaves the plant", 10)
    )
    lines = [f"line0 [label=<{table([edge + gap if any(map(is_at_edge, sheet.streams)) else gap], 3)}>]"]
    kinds = [_LINES[kind] for kind in _LINES if any(_line(stream) == kind for stream in sheet.streams)]
    kinds += [("boundary of the balance", f"{_BOUNDARY_PEN} style=dashed dir=none")] if sheet.framed else []
    for number, (meaning, style) in enumerate(kinds, start=1):
        lines.append(f"line{number} [label=<{table([cell(text(meaning, 10)) + gap], 2)}>]")
        lines.append(f"line{number - 1} -> line{number} [{style} minlen=2]")
    yield _block("lines", lines)
