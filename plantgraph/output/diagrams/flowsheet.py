"""A whole diagram: its heading, the plant in one strip or several, its notes and its legend."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from plantgraph.layout.model import Plant
from plantgraph.output.diagrams.content import DiagramContent
from plantgraph.output.diagrams.folding import Folding, fold_lines
from plantgraph.output.diagrams.grid import Vector
from plantgraph.output.diagrams.markup import GREY, cell, chip, left, table, text
from plantgraph.output.diagrams.paper import Paper, measure
from plantgraph.output.diagrams.process_lines import ProcessLines, find_lines
from plantgraph.output.diagrams.rendering import Diagram
from plantgraph.output.diagrams.strips import BestDrafts, drafted_strips
from plantgraph.output.diagrams.styles import BOUNDARY, PENS, Pen, pen_of, widened

# In points.
_GAP, _SAMPLE, _ROW, _LEAST_WIDTH = 8.0, 30.0, 22.0, 520.0


def flowsheet(plant: Plant, content: DiagramContent) -> Diagram:
    graph = laid_out(plant, content, {}).graph
    return Diagram(content.title, graph.source, plant.file, graph)


def laid_out(plant: Plant, content: DiagramContent, remembered: BestDrafts) -> Paper:
    """An arrangement that is `remembered` is used again, and a new one is entered there."""
    lines = find_lines(plant, content.flows)
    folding = fold_lines(plant, content, lines)
    heading, notes, legend = _heading(content), _notes(content), list(_legend(content, lines, folding))
    sizes = measure(filter(None, [heading, notes, *(label for _, label in legend)]))
    paper, width = Paper(), _LEAST_WIDTH
    _paragraph(paper, "heading", heading, sizes)
    for number, (strip, drafted) in enumerate(drafted_strips(plant, content, lines, folding, remembered)):
        strip.put(paper, drafted, str(number))
        paper.origin += 1j * (drafted.size.imag + _GAP)
        width = max(width, drafted.size.real)
    _paragraph(paper, "notes", notes, sizes)
    _put_legend(paper, legend, sizes, width)
    return paper


def _paragraph(paper: Paper, node: str, label: str, sizes: Mapping[str, Vector]) -> None:
    if label:
        paper.text(node, label, sizes[label] / 2)
        paper.origin += 1j * (sizes[label].imag + _GAP)


def _heading(content: DiagramContent) -> str:
    rows = [left(text(content.title, 16, bold=True, width=70))]
    if content.subtitle:
        rows.append(left(text(content.subtitle, 11, GREY, width=170 if len(content.streams) > 12 else 90)))
    return table(rows, 2) if content.title else ""


def _notes(content: DiagramContent) -> str:
    rows = [
        cell(text(head, 11, bold=True), 'align="left" valign="top"') + left(text(body, 11, width=100))
        for head, body in content.notes
    ]
    return table(rows, 5) if rows else ""


def _legend(
    content: DiagramContent, lines: ProcessLines, folding: Folding
) -> Iterator[tuple[Pen | None, str]]:
    """Each entry's label, with the line that stands before it."""
    used = {pen_of(stream, lines) for stream in content.streams}
    pens = [pen for pen in PENS.values() if pen in used]
    if content.widths:
        # Widths now mean amounts. Water line and side streams differ only in width, so they share an entry.
        others = [pen for pen in pens if pen.line not in ("water", "side")]
        if len(others) < len(pens):
            others.insert(0, replace(PENS["water"], meaning="water"))
        pens = [widened(pen, 3.0) for pen in others]
    pens += content.scale
    if content.framed:
        pens.append(BOUNDARY)
    for pen in pens:
        yield pen, table([left(text(pen.meaning, 10))], 3)
    marks = set(content.marks.values())
    for mark in content.key:
        if mark in marks:
            yield None, table([chip("Q", mark) + left(text(mark.meaning, 10))], 3)
    if folding.is_folded:
        count = max(map(len, folding.units.values()))
        yield (
            None,
            table([cell(text(f"× {count}", 10, bold=True)) + left(text("equal lines, drawn as one", 10))], 3),
        )


def _put_legend(
    paper: Paper, legend: Sequence[tuple[Pen | None, str]], sizes: Mapping[str, Vector], width: float
) -> None:
    """The lines, and then from a new row the marks."""
    position, after_line = complex(0, _GAP), False
    for number, (pen, label) in enumerate(legend):
        sample, node = _SAMPLE if pen else 0.0, f"key{number}"
        if position.real + sample + sizes[label].real > width or (after_line and not pen):
            position = complex(0, position.imag + _ROW)
        paper.text(node, label, position + sample + sizes[label].real / 2)
        if pen:
            paper.line((node, node), [position + 3, position + sample], pen, node, arrow=False)
        position, after_line = position + sample + sizes[label].real + 2 * _GAP, bool(pen)
