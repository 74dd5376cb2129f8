"""The plant for a page that marks the variables itself, so that a new sensor moves nothing."""

import html
import re
import threading
from dataclasses import replace

from plantgraph.layout.model import Plant
from plantgraph.output.diagrams.content import DiagramContent
from plantgraph.output.diagrams.flowsheet import laid_out
from plantgraph.output.diagrams.markup import Mark
from plantgraph.output.diagrams.process_lines import find_lines
from plantgraph.output.diagrams.rendering import svg_element
from plantgraph.output.diagrams.strips import BestDrafts

_REMEMBERED = 50


class LiveDiagram:
    """It is drawn anew only if a name or a connection changes, and arranged anew only for a connection."""

    def __init__(self) -> None:
        self._remembered: BestDrafts = {}
        self._last: tuple[object, str] = None, ""
        self._drawing = threading.Lock()

    def svg(self, plant: Plant) -> str:
        """Its groups have `data-unit`, `data-stream` or `data-variable`, with the name in the layout."""
        units = [(unit.name, unit.label, unit.splitter, unit.reacts) for unit in plant.units.values()]
        key = units, list(plant.streams.values()), list(plant.variables), find_lines(plant)
        with self._drawing:
            if key != self._last[0]:
                self._remembered = dict(list(self._remembered.items())[-_REMEMBERED:])
                self._last = key, self._drawn(plant)
            return self._last[1]

    def _drawn(self, plant: Plant) -> str:
        bare = replace(
            plant,
            variables={name: replace(variable, sensor=None) for name, variable in plant.variables.items()},
        )
        marks = {
            name: Mark("", bold=True, anchor=f"v{number}") for number, name in enumerate(plant.variables)
        }
        paper = laid_out(
            bare,
            DiagramContent("", "", marks, (), list(plant.streams.values()), fold=False),
            self._remembered,
        )
        owners = paper.owners | {f"a_{mark.anchor}": ("variable", [name]) for name, mark in marks.items()}

        def named(match: re.Match[str]) -> str:
            kind, names = owners.get(match[1], ("", ()))
            return f'<g data-{kind}="{html.escape(names[0])}"' if kind else "<g"

        return re.sub(r'<g id="([^"]*)"', named, re.sub(r"</?a\b[^>]*>", "", svg_element(paper.graph.source)))
