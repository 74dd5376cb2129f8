"""The whole plant, with each variable marked by its class."""

from collections.abc import Collection

from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.layout.model import WATER, Plant
from plantgraph.output.diagrams.flowsheet import Sheet, flowsheet
from plantgraph.output.diagrams.markup import GREY, INK, Mark
from plantgraph.output.diagrams.rendering import Diagram
from plantgraph.prose import counted
from plantgraph.structure.classification import VariableClass, classify

CLASS_MARKS: dict[VariableClass, Mark] = {
    "redundant": Mark("measured, and checked by a balance", fill="#0b5c94", ink="#ffffff", bold=True),
    "nonredundant": Mark("measured, but not checked", fill="#f0b43c", bold=True),
    "observable": Mark("not measured, but can be calculated", frame="#737373"),
    "unobservable": Mark("unknown", ink=GREY, sign="{}?"),
}
_SUSPECT = Mark(
    "suspect sensor", fill="#b23c00", ink="#ffffff", frame=INK, bold=True, sign="! {} !", flag="#b23c00"
)


def plant_diagram(plant: Plant, *, compound: str | None = None, suspects: Collection[str] = ()) -> Diagram:
    classes = classify(plant).classes
    shown = shown_variables(plant, compound)
    marks = {name: _SUSPECT if name in suspects else CLASS_MARKS[classes[name]] for name in shown}
    sensors = [name for name in shown if name in plant.sensors]
    checked = sum(classes[name] == "redundant" for name in sensors)
    subtitle = f"The balances check {checked:,} of {counted(len(sensors), 'sensor')}{_scope(compound)}."
    key = [_SUSPECT, *CLASS_MARKS.values()]
    return flowsheet(plant, Sheet(plant.name, subtitle, marks, key, list(plant.streams.values())))


def plant_svg(plant: Plant, *, suspects: Collection[str] = ()) -> str:
    """The plant as an `<svg>` element for an HTML page, with the suspect sensors marked."""
    return plant_diagram(plant, suspects=suspects).svg()


def shown_variables(plant: Plant, compound: str | None) -> list[str]:
    """All variables, or the flows and those of one compound."""
    if compound not in (None, WATER, *plant.compounds):
        remedy = suggestion(str(compound), (WATER, *plant.compounds))
        raise PlantgraphError(f'The plant has no compound "{compound}". {remedy}')
    return [
        name for name, one in plant.variables.items() if not compound or one.substance in (WATER, compound)
    ]


def _scope(compound: str | None) -> str:
    return {None: "", WATER: " for flow"}.get(compound, f" for flow and {compound}")
