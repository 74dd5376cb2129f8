"""The whole plant, with each variable marked by its class, or each sensor by its status."""

from collections.abc import Mapping
from dataclasses import replace

from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.layout.model import WATER, Plant
from plantgraph.output.diagrams.content import DiagramContent
from plantgraph.output.diagrams.flowsheet import flowsheet
from plantgraph.output.diagrams.markup import INK, Mark
from plantgraph.output.diagrams.rendering import Diagram
from plantgraph.prose import counted
from plantgraph.structure.classification import VariableClass, classify

CLASS_MARKS: dict[VariableClass, Mark] = {
    "redundant": Mark("measured, and checked by a balance", fill="#0b5c94", ink="#ffffff", bold=True),
    "nonredundant": Mark("measured, but not checked", fill="#f0b43c", bold=True),
    "observable": Mark("not measured, but can be calculated", ink="#0b5c94"),
    "unobservable": Mark("unknown", ink="#767676", sign="{}?"),
}
_STATUS_MARKS = {
    "suspect": Mark(
        "suspect", fill="#b23c00", ink="#ffffff", frame=INK, bold=True, sign="! {} !", flag="#b23c00"
    ),
    "sound": replace(CLASS_MARKS["redundant"], meaning="sound"),
    "not checkable": replace(CLASS_MARKS["nonredundant"], meaning="not checkable"),
}


def plant_diagram(plant: Plant, *, compound: str | None = None, fold: bool | None = None) -> Diagram:
    classes = classify(plant).classes
    shown = shown_variables(plant, compound)
    marks = {name: CLASS_MARKS[classes[name]] for name in shown}
    sensors = [name for name in shown if name in plant.sensors]
    checked = sum(classes[name] == "redundant" for name in sensors)
    subtitle = f"The balances check {checked:,} of {counted(len(sensors), 'sensor')}{_scope(compound)}."
    key = list(CLASS_MARKS.values())
    return flowsheet(
        plant, DiagramContent(plant.name, subtitle, marks, key, list(plant.streams.values()), fold=fold)
    )


def verdict_diagram(plant: Plant, status: Mapping[str, str]) -> Diagram:
    """Without a title, and with only the sensors, each marked by its status after a check."""
    marks = {sensor: _STATUS_MARKS[status[sensor]] for sensor in status}
    return flowsheet(
        plant, DiagramContent("", "", marks, list(_STATUS_MARKS.values()), list(plant.streams.values()))
    )


def shown_variables(plant: Plant, compound: str | None) -> list[str]:
    """All variables, or the flows and those of one compound."""
    if compound not in (None, WATER, *plant.compounds):
        remedy = suggestion(str(compound), (WATER, *plant.compounds))
        raise PlantgraphError(f'The plant has no compound "{compound}". {remedy}')
    return [
        name
        for name, variable in plant.variables.items()
        if not compound or variable.substance in (WATER, compound)
    ]


def _scope(compound: str | None) -> str:
    return {None: "", WATER: " for flow"}.get(compound, f" for flow and {compound}")
