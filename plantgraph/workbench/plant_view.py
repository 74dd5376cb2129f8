"""What the page shows of a layout's text."""

import re
from collections.abc import Iterator
from typing import Any

from plantgraph.errors import PlantgraphError
from plantgraph.layout import tree
from plantgraph.layout.fields import Field
from plantgraph.layout.model import Plant, Variable
from plantgraph.layout.repeat import expanded
from plantgraph.output.diagrams.live import LiveDiagram
from plantgraph.structure.analysis import Analysis
from plantgraph.structure.classification import classify
from plantgraph.structure.constraints import surplus_notes
from plantgraph.structure.explanation import MEANINGS
from plantgraph.workbench.loading import LayoutError, loaded

Json = dict[str, Any]


def plant_view(text: str, file: str, diagram: LiveDiagram) -> Json:
    """`plant` is None while there are mistakes."""
    try:
        plant = loaded(text, file)
        classification = classify(plant)
        warnings = dict.fromkeys((*plant.warnings, *surplus_notes(plant)))
        svg, folded_svg = diagram.svg(plant), diagram.folded_svg(plant, classification.classes)
    except PlantgraphError as error:
        errors = error.mistakes if isinstance(error, LayoutError) else [(0, str(error))]
        return {
            "mistakes": [{"line": line, "message": message, "severity": "error"} for line, message in errors],
            "plant": None,
        }
    lines, classes = dict(_lines(text, plant)), classification.classes
    summary = Analysis(plant, classes, classification.degree_of_redundancy, (), {}).summary()
    shown = {
        "name": plant.name,
        "summary": summary.removeprefix(f"{plant.name}: "),
        "svg": svg,
        "folded_svg": folded_svg,
        "compounds": plant.compounds,
        "units": [
            {"name": name, "label": unit.label, "splitter": unit.splitter, "line": lines["units", name]}
            | {"has_level": unit.level is not None}
            for name, unit in plant.units.items()
        ],
        "streams": [
            vars(stream) | {"line": lines["streams", name]} for name, stream in plant.streams.items()
        ],
        "variables": [_variable(variable, classes[name]) for name, variable in plant.variables.items()],
    }
    return {"mistakes": [_warning(sentence, file) for sentence in warnings], "plant": shown}


def _warning(sentence: str, file: str) -> Json:
    match = re.match(rf"{re.escape(file)}:(\d*):? ", sentence)
    line, message = (int(match[1] or 0), sentence[match.end() :]) if match else (0, sentence)
    return {"line": line, "message": message, "severity": "warning"}


def _lines(text: str, plant: Plant) -> Iterator[tuple[tuple[str, str], int | None]]:
    """The line of each unit and stream. That of an instance is in its block."""
    mistakes = tree.Mistakes("layout")
    top = expanded(Field(tree.from_text(text, mistakes), "", None, mistakes), len(plant.compounds))
    for section, names in (("units", plant.units), ("streams", plant.streams)):
        yield from (((section, name), top[section][name].line) for name in names)


def _variable(variable: Variable, kind: Any) -> Json:
    sensor = variable.sensor
    columns = [column for signal in sensor.signals for column in signal.columns] if sensor else []
    return {
        "name": variable.name,
        "stream": variable.stream,
        "class": kind,
        "meaning": MEANINGS[kind],
        "measured": bool(sensor),
        "tag": sensor and sensor.tag,
        "columns": list(dict.fromkeys(columns)),
    }
