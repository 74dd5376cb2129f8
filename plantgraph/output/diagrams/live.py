"""The plant for a page that marks the variables itself, so that a new sensor moves nothing."""

import html
import re
import threading
from dataclasses import replace

from plantgraph.layout.model import Plant
from plantgraph.output.diagrams.band import Settled
from plantgraph.output.diagrams.flowsheet import on_paper
from plantgraph.output.diagrams.lines import find_lines
from plantgraph.output.diagrams.markup import Mark
from plantgraph.output.diagrams.rendering import svg_element
from plantgraph.output.diagrams.sheet import Sheet

_REMEMBERED = 50


class LiveDiagram:
    """It is drawn anew only if a name or a connection changes, and arranged anew only for a connection."""

    def __init__(self) -> None:
        self._settled: Settled = {}
        self._last: tuple[object, str] = None, ""
        self._drawing = threading.Lock()

    def svg(self, plant: Plant) -> str:
        """Its groups have `data-unit`, `data-stream` or `data-variable`, with the name in the layout."""
        units = [(one.name, one.label, one.splitter, one.reacts) for one in plant.units.values()]
        key = units, list(plant.streams.values()), list(plant.variables), find_lines(plant)
        with self._drawing:
            if key != self._last[0]:
                self._settled = dict(list(self._settled.items())[-_REMEMBERED:])
                self._last = key, self._drawn(plant)
            return self._last[1]

    def _drawn(self, plant: Plant) -> str:
        bare = replace(
            plant, variables={name: replace(one, sensor=None) for name, one in plant.variables.items()}
        )
        marks = {name: Mark("", bold=True, anchor=f"v{at}") for at, name in enumerate(plant.variables)}
        paper = on_paper(bare, Sheet("", "", marks, (), list(plant.streams.values())), self._settled)
        owners = paper.owners | {f"a_{mark.anchor}": ("variable", name) for name, mark in marks.items()}

        def named(match: re.Match[str]) -> str:
            kind, name = owners.get(match[1], ("", ""))
            return f'<g data-{kind}="{html.escape(name)}"' if kind else "<g"

        return re.sub(r'<g id="([^"]*)"', named, re.sub(r"</?a\b[^>]*>", "", svg_element(paper.graph.source)))
