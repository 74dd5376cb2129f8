"""What the page shows of a layout's text."""

import re
from collections.abc import Iterator
from typing import Any

from plantgraph.api.place import place, rank_sensors, try_sensors
from plantgraph.api.structure import equations, explain
from plantgraph.errors import PlantgraphError, shortened
from plantgraph.layout import tree
from plantgraph.layout.load import plant_from_text
from plantgraph.layout.model import Plant, Variable
from plantgraph.layout.signals import Signal
from plantgraph.output.diagrams.live import LiveDiagram
from plantgraph.prose import counted, listed
from plantgraph.structure.analysis import Analysis
from plantgraph.structure.classification import classify
from plantgraph.structure.constraints import crossing, surplus_notes
from plantgraph.structure.equation import Equation
from plantgraph.structure.explanation import MEANINGS

Json = dict[str, Any]
_MOST_BALANCES, _PROPOSALS, _LONGEST = 300, 6, 600


def plant_view(text: str, file: str, diagram: LiveDiagram) -> Json:
    """`plant` is None while there are mistakes."""
    mistakes = tree.Mistakes(file)
    try:
        plant = plant_from_text(text, mistakes)
        found = classify(plant)
        warnings = [_warning(one, file) for one in dict.fromkeys((*plant.warnings, *surplus_notes(plant)))]
        svg = diagram.svg(plant)
    except PlantgraphError as error:
        known = sorted(mistakes.found) or [(0, str(error))]
        return {
            "mistakes": [{"line": n, "message": one, "severity": "error"} for n, one in known],
            "plant": None,
        }
    lines = dict(_lines(tree.from_text(text, mistakes)))
    shown = {
        "name": plant.name,
        "summary": Analysis(plant, found.classes, found.degree_of_redundancy, (), {})
        .summary()
        .removeprefix(f"{plant.name}: "),
        "svg": svg,
        "compounds": plant.compounds,
        "units": [
            {
                "name": name,
                "label": one.label,
                "splitter": one.splitter,
                "reacts": one.reacts,
                "volume": ""
                if one.volume is None
                else plant.display.text(one.volume, "volume", 4).replace(",", ""),
                "line": lines.get(("units", name)),
            }
            for name, one in plant.units.items()
        ],
        "streams": [
            vars(one) | {"line": lines.get(("streams", name))} for name, one in plant.streams.items()
        ],
        "variables": [_variable(one, found.classes[name]) for name, one in plant.variables.items()],
    }
    return {"mistakes": warnings, "plant": shown}


def _warning(sentence: str, file: str) -> Json:
    match = re.match(rf"{re.escape(file)}:(\d*):? ", sentence)
    line, message = (int(match[1] or 0), sentence[match.end() :]) if match else (0, sentence)
    return {"line": line, "message": message, "severity": "warning"}


def _lines(root: tree.Node) -> Iterator[tuple[tuple[str, str], int | None]]:
    for section, (_, node) in root.entries.items() if isinstance(root, tree.Pairs) else ():
        if isinstance(node, tree.Pairs):
            yield from (((section, name), key.line) for name, (key, _) in node.entries.items())


def _variable(variable: Variable, kind: Any) -> Json:
    """A `bare` sensor has no settings that its removal would lose."""
    sensor = variable.sensor
    source = sensor and sensor.source
    bare = isinstance(source, Signal) and source.columns == (variable.name,) and not source.unit
    return {
        "name": variable.name,
        "stream": variable.stream,
        "class": kind,
        "meaning": MEANINGS[kind],
        "measured": bool(sensor),
        "bare": bare,
        "columns": list(dict.fromkeys(name for one in sensor.signals for name in one.columns))
        if sensor
        else [],
    }


def explained(plant: Plant, variable: str) -> Json:
    """Why it has its class, and what a sensor on it would cover."""
    found = explain(plant, variable)
    lines = [found.reason]
    if found.equations:
        lines.append(f"Checked by: {listed((one.name for one in found.equations), most=3)}.")
    if found.look_alikes:
        lines.append(f"Its fault would look like one of {listed(found.look_alikes, 'or', 6)}.")
    if found.text:
        lines.append(f"Its formula: {shortened(found.text, _LONGEST)}.")
    if found.measure:
        options = listed((" with ".join(one) for one in found.measure), "or", 4)
        lines.append(f"To change that, measure {options}.")
    if variable not in plant.sensors and plant.variables[variable].measurable:
        plan = try_sensors(plant, [variable])
        lines.append(f"A sensor here would {_gain(plan)}.")
    return {"title": plant.tagged(variable, label=True), "lines": lines}


def structure_view(plant: Plant, add: int = 1) -> Json:
    """The balances, and the best further sensors, `add` at a time."""
    found = equations(plant)
    plans: list[tuple[tuple[str, ...], Any]]
    if add == 1:
        distinct = [one for one in rank_sensors(plant).candidates if not (one.same_as or one.counterpart_of)]
        plans = [((one.name,), one) for one in distinct[:_PROPOSALS]]
    else:
        plans = [(one.add, one) for one in place(plant, add=add, plans=_PROPOSALS)]
    proposals = [
        {"add": names, "checks": one.newly_redundant, "gives": one.newly_observable, "gain": _gain(one)}
        for names, one in plans
        if one.newly_redundant or one.newly_observable
    ]
    balances = [_balance(plant, one) for one in found.equations[:_MOST_BALANCES]]
    return {"balances": balances, "more": len(found) - len(balances), "proposals": proposals}


def _gain(plan: Any) -> str:
    checks, gives = len(plan.newly_redundant), len(plan.newly_observable)
    parts = [f"check {counted(checks, 'more sensor')}"] * bool(checks)
    parts += [f"make {counted(gives, 'more variable')} calculable"] * bool(gives)
    return listed(parts) or "check no sensor that is unchecked now"


def _balance(plant: Plant, equation: Equation) -> Json:
    return {
        "id": equation.id,
        "name": equation.name,
        "equation": f"{shortened(equation.text, _LONGEST)} = 0",
        "units": equation.units,
        "streams": [one.name for _, one in crossing(plant, equation.units) if one.moves(equation.substance)],
        "variables": equation.variables,
        "substituted": equation.substituted,
    }
