"""The plant for a page that marks the variables itself, so that a new sensor moves nothing."""

import html
import json
import re
import threading
from collections.abc import Mapping
from dataclasses import replace

from plantgraph.layout.model import Plant
from plantgraph.output.diagrams.content import DiagramContent
from plantgraph.output.diagrams.flowsheet import laid_out
from plantgraph.output.diagrams.folding import Folding, fold_lines, marks_by_stream
from plantgraph.output.diagrams.markup import Mark
from plantgraph.output.diagrams.process_lines import find_lines
from plantgraph.output.diagrams.rendering import svg_element
from plantgraph.output.diagrams.strips import BestDrafts

_REMEMBERED = 50


class LiveDiagram:
    """It is drawn anew only if a name or a connection changes, and arranged anew only for a connection.

    The groups of its SVG have `data-unit`, `data-stream` or `data-variable`, with the name in the layout.
    Those of folded lines have the name in the first line, and all names as JSON in `data-equals`.
    """

    def __init__(self) -> None:
        self._remembered: BestDrafts = {}
        self._last: dict[bool, tuple[object, str]] = {}
        self._drawing = threading.Lock()

    def svg(self, plant: Plant) -> str:
        return self._drawn(plant, _content(plant, {}, fold=False))

    def folded_svg(self, plant: Plant, classes: Mapping[str, str]) -> str | None:
        """With many equal lines drawn as one, where their `classes` agree. None if nothing is folded."""
        content = _content(plant, classes, fold=None)
        return (
            self._drawn(plant, content) if fold_lines(plant, content, find_lines(plant)).is_folded else None
        )

    def _drawn(self, plant: Plant, content: DiagramContent) -> str:
        lines = find_lines(plant)
        folding = fold_lines(plant, content, lines)
        units = [(unit.name, unit.label, unit.splitter, unit.reacts) for unit in plant.units.values()]
        key = units, list(plant.streams.values()), list(plant.variables), lines, folding
        with self._drawing:
            if key != self._last.get(folding.is_folded, (None, ""))[0]:
                self._remembered = dict(list(self._remembered.items())[-_REMEMBERED:])
                self._last[folding.is_folded] = key, _svg(plant, content, folding, self._remembered)
            return self._last[folding.is_folded][1]


def _content(plant: Plant, classes: Mapping[str, str], fold: bool | None) -> DiagramContent:
    """All marks look alike here. Their meanings only keep lines apart that the page will mark differently."""
    marks = {
        name: Mark(classes.get(name, ""), bold=True, anchor=f"v{number}")
        for number, name in enumerate(plant.variables)
    }
    return DiagramContent("", "", marks, (), list(plant.streams.values()), fold=fold)


def _svg(plant: Plant, content: DiagramContent, folding: Folding, remembered: BestDrafts) -> str:
    without_sensors = {name: replace(variable, sensor=None) for name, variable in plant.variables.items()}
    paper = laid_out(replace(plant, variables=without_sensors), content, remembered)
    owners, marks = dict(paper.owners), marks_by_stream(plant, content)
    for streams in folding.streams.values():
        for variables in zip(*(marks[stream] for stream in streams), strict=True):
            owners[f"a_{content.marks[variables[0]].anchor}"] = "variable", variables

    def with_names(match: re.Match[str]) -> str:
        if match[1] not in owners:
            return "<g"
        kind, names = owners[match[1]]
        equals = f' data-equals="{html.escape(json.dumps(list(names)))}"' if len(names) > 1 else ""
        return f'<g data-{kind}="{html.escape(names[0])}"{equals}'

    return re.sub(
        r'<g id="([^"]*)"', with_names, re.sub(r"</?a\b[^>]*>", "", svg_element(paper.graph.source))
    )
