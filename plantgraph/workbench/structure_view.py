"""What the page tells of a plant's structure: a variable's class, the balances, and sensors to add."""

from typing import Any

from plantgraph.api.place import place, rank_sensors, try_sensors
from plantgraph.api.structure import equations, explain
from plantgraph.errors import shortened
from plantgraph.layout.model import Plant
from plantgraph.prose import counted, listed
from plantgraph.structure.constraints import crossing
from plantgraph.structure.equation import Equation

Json = dict[str, Any]
_MOST_BALANCES, _PROPOSALS, _LONGEST = 300, 6, 600


def explained(plant: Plant, variable: str) -> Json:
    """Why it has its class, and what a sensor on it would cover."""
    explanation = explain(plant, variable)
    lines = [explanation.reason]
    if explanation.equations:
        lines.append(f"Checked by: {listed((equation.name for equation in explanation.equations), most=3)}.")
    if explanation.look_alikes:
        lines.append(f"Its fault would look like one of {listed(explanation.look_alikes, 'or', 6)}.")
    if explanation.text:
        lines.append(f"Its formula: {shortened(explanation.text, _LONGEST)}.")
    if explanation.measure:
        options = listed((" with ".join(names) for names in explanation.measure), "or", 4)
        lines.append(f"To change that, measure {options}.")
    if variable not in plant.sensors and plant.variables[variable].measurable:
        plan = try_sensors(plant, [variable])
        lines.append(f"A sensor here would {_gain(plan)}.")
    return {"title": plant.tagged(variable, label=True), "lines": lines}


def structure_view(plant: Plant, add: int = 1) -> Json:
    """The balances, and the best further sensors, `add` at a time."""
    all_equations = equations(plant)
    plans: list[tuple[tuple[str, ...], Any]]
    if add == 1:
        candidates = rank_sensors(plant).candidates
        distinct = [sensor for sensor in candidates if not (sensor.same_as or sensor.counterpart_of)]
        plans = [((sensor.name,), sensor) for sensor in distinct[:_PROPOSALS]]
    else:
        plans = [(plan.add, plan) for plan in place(plant, add=add, plans=_PROPOSALS)]
    proposals = [
        {"add": names, "checks": plan.newly_redundant, "gives": plan.newly_observable, "gain": _gain(plan)}
        for names, plan in plans
        if plan.newly_redundant or plan.newly_observable
    ]
    balances = [_balance(plant, equation) for equation in all_equations.equations[:_MOST_BALANCES]]
    return {"balances": balances, "more": len(all_equations) - len(balances), "proposals": proposals}


def _gain(plan: Any) -> str:
    gains = []
    if plan.newly_redundant:
        gains.append(f"check {counted(len(plan.newly_redundant), 'more sensor')}")
    if plan.newly_observable:
        gains.append(f"make {counted(len(plan.newly_observable), 'more variable')} calculable")
    return listed(gains) or "check no sensor that is unchecked now"


def _balance(plant: Plant, equation: Equation) -> Json:
    boundary = (stream for _, stream in crossing(plant, equation.units))
    return {
        "id": equation.id,
        "name": equation.name,
        "equation": f"{shortened(equation.text, _LONGEST)} = 0",
        "units": equation.units,
        "streams": [stream.name for stream in boundary if stream.moves(equation.substance)],
        "variables": equation.variables,
        "substituted": equation.substituted,
    }
