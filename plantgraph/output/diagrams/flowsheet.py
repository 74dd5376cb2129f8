"""A sheet: its heading, the plant in one band or several, its notes and its legend."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from plantgraph.layout.model import Plant
from plantgraph.output.diagrams.band import Settled, drafted_bands
from plantgraph.output.diagrams.drafting import Spot
from plantgraph.output.diagrams.lines import Lines, find_lines
from plantgraph.output.diagrams.markup import GREY, cell, chip, left, table, text
from plantgraph.output.diagrams.paper import Paper, measure
from plantgraph.output.diagrams.rendering import Diagram
from plantgraph.output.diagrams.sheet import Sheet
from plantgraph.output.diagrams.styles import BOUNDARY, PENS, Pen, pen_of, widened

# In points.
_GAP, _SAMPLE, _ROW, _LEAST_WIDTH = 8.0, 30.0, 22.0, 520.0


def flowsheet(plant: Plant, sheet: Sheet) -> Diagram:
    graph = on_paper(plant, sheet, {}).graph
    return Diagram(sheet.title, graph.source, plant.file, graph)


def on_paper(plant: Plant, sheet: Sheet, settled: Settled) -> Paper:
    """An arrangement that is `settled` is kept, and a new one is entered there."""
    lines = find_lines(plant, sheet.flows)
    heading, notes, legend = _heading(sheet), _notes(sheet), list(_legend(sheet, lines))
    sizes = measure(filter(None, [heading, notes, *(label for _, label in legend)]))
    paper, width = Paper(), _LEAST_WIDTH
    _paragraph(paper, "heading", heading, sizes)
    for number, (band, drawn) in enumerate(drafted_bands(plant, sheet, lines, settled)):
        band.put(paper, drawn, str(number))
        paper.origin += 1j * (drawn.size.imag + _GAP)
        width = max(width, drawn.size.real)
    _paragraph(paper, "notes", notes, sizes)
    _put_legend(paper, legend, sizes, width)
    return paper


def _paragraph(paper: Paper, node: str, label: str, sizes: Mapping[str, Spot]) -> None:
    if label:
        paper.text(node, label, sizes[label] / 2)
        paper.origin += 1j * (sizes[label].imag + _GAP)


def _heading(sheet: Sheet) -> str:
    rows = [left(text(sheet.title, 16, bold=True, width=70))]
    if sheet.subtitle:
        rows.append(left(text(sheet.subtitle, 11, GREY, width=170 if len(sheet.streams) > 12 else 90)))
    return table(rows, 2) if sheet.title else ""


def _notes(sheet: Sheet) -> str:
    rows = [
        cell(text(head, 11, bold=True), 'align="left" valign="top"') + left(text(body, 11, width=100))
        for head, body in sheet.notes
    ]
    return table(rows, 5) if rows else ""


def _legend(sheet: Sheet, lines: Lines) -> Iterator[tuple[Pen | None, str]]:
    """Each entry's label, with the line that stands before it."""
    used = {pen_of(stream, lines) for stream in sheet.streams}
    pens = [pen for pen in PENS.values() if pen in used]
    if sheet.widths:
        # Widths then mean amounts, and only they told the water line from a side stream.
        water = [replace(PENS["water"], meaning="water")] * bool({PENS["water"], PENS["side"]} & used)
        others = (pen for pen in pens if pen.line not in ("water", "side"))
        pens = [widened(pen, 3.0) for pen in (*water, *others)]
    for pen in (*pens, *sheet.scale, *[BOUNDARY] * sheet.framed):
        yield pen, table([left(text(pen.meaning, 10))], 3)
    marks = set(sheet.marks.values())
    for mark in (mark for mark in sheet.key if mark in marks):
        yield None, table([chip("Q", mark) + left(text(mark.meaning, 10))], 3)


def _put_legend(
    paper: Paper, legend: Sequence[tuple[Pen | None, str]], sizes: Mapping[str, Spot], width: float
) -> None:
    """The lines, and then from a new row the marks."""
    at, after_line = complex(0, _GAP), False
    for number, (pen, label) in enumerate(legend):
        sample, node = _SAMPLE * bool(pen), f"key{number}"
        if at.real + sample + sizes[label].real > width or (after_line and not pen):
            at = complex(0, at.imag + _ROW)
        paper.text(node, label, at + sample + sizes[label].real / 2)
        if pen:
            paper.line((node, node), [at + 3, at + sample], pen, node, arrow=False)
        at, after_line = at + sample + sizes[label].real + 2 * _GAP, bool(pen)
