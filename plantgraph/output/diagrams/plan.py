"""A placement plan: the new sensors, and what they cover."""

from plantgraph.output.diagrams.content import DiagramContent
from plantgraph.output.diagrams.flowsheet import flowsheet
from plantgraph.output.diagrams.markup import GREY, INK, Mark
from plantgraph.output.diagrams.plant import CLASS_MARKS, shown_variables
from plantgraph.output.diagrams.rendering import Diagram
from plantgraph.prose import counted, listed
from plantgraph.structure.classification import classify
from plantgraph.structure.placement.plans import Plan, cost_text

_NEW = Mark("new sensor", fill="#b23c00", ink="#ffffff", frame=INK, bold=True, sign="+ {}", flag="#b23c00")
_NEWLY_CHECKED = Mark("newly checked", fill="#0b5c94", ink="#ffffff", bold=True)
_NEWLY_KNOWN = Mark("newly calculable", frame=INK, bold=True, sign="={}")
_AS_BEFORE = CLASS_MARKS | {
    "redundant": Mark("checked already", fill="#d3e3ee", ink=GREY),
    "nonredundant": Mark("still not checked", fill="#f0b43c", bold=True),
}
MARKS = (_NEW, _NEWLY_CHECKED, _NEWLY_KNOWN, *_AS_BEFORE.values())


def plan_diagram(plan: Plan, *, compound: str | None = None, fold: bool | None = None) -> Diagram:
    plant = plan.plant
    classes = classify(plant).classes
    changed = dict.fromkeys(plan.newly_observable, _NEWLY_KNOWN) | dict.fromkeys(plan.add, _NEW)
    changed |= dict.fromkeys(plan.newly_redundant, _NEWLY_CHECKED)
    shown = {*shown_variables(plant, compound), *plan.add}
    marks = {name: changed.get(name, _AS_BEFORE[classes[name]]) for name in plant.variables if name in shown}
    sensors = counted(len(plant.sensors) - len(plan.add), "existing sensor")
    price = "" if plan.cost == len(plan.add) else f", at a cost of {cost_text(plan.cost)}"
    subtitle = (
        f"Measure {listed(plan.add, most=12) or 'nothing more'}{price}. The balances then check "
        f"{plan.redundant:,} of {sensors}, against {plan.redundant - len(plan.newly_redundant):,} now."
    )
    title = f"{plant.name}: {counted(len(plan.add), 'new sensor')}"
    return flowsheet(
        plant, DiagramContent(title, subtitle, marks, MARKS, list(plant.streams.values()), fold=fold)
    )
