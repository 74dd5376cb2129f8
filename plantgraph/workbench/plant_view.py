"""What the page shows of a layout's text."""

import re
from collections.abc import Iterator
from typing import Any

from plantgraph.api.place import place, rank_sensors, try_sensors
from plantgraph.api.structure import equations, explain
from plantgraph.errors import PlantgraphError, shortened
from plantgraph.layout import tree
from plantgraph.layout.fields import Field
from plantgraph.layout.load import plant_from_text
from plantgraph.layout.model import WATER, Plant, Variable
from plantgraph.layout.repeat import expanded
from plantgraph.output.diagrams.live import LiveDiagram
from plantgraph.prose import counted, listed
from plantgraph.structure.analysis import Analysis
from plantgraph.structure.classification import classify
from plantgraph.structure.constraints import crossing, surplus_notes
from plantgraph.structure.equation import Equation
from plantgraph.structure.explanation import MEANINGS
from plantgraph.workbench.editing import sensors
from plantgraph.workbench.editing.draft import Draft
from plantgraph.workbench.editing.edits import plain_layout
from plantgraph.workbench.editing.figures import figure_keys

Json = dict[str, Any]
_MOST_BALANCES, _PROPOSALS, _LONGEST = 300, 6, 600


def plant_view(text: str, file: str, diagram: LiveDiagram) -> Json:
    """`plant` is None while there are mistakes."""
    mistakes = tree.Mistakes(file)
    try:
        plant = plant_from_text(text, mistakes)
        classification = classify(plant)
        warnings = dict.fromkeys((*plant.warnings, *surplus_notes(plant)))
        svg, folded_svg = diagram.svg(plant), diagram.folded_svg(plant, classification.classes)
    except PlantgraphError as error:
        errors = sorted(mistakes.found) or [(0, str(error))]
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


def written_settings(plant: Plant, text: str, kind: str, name: str) -> Json:
    """The `keys` of a `unit`, a `stream` or a `sensor` as written, or all `events` or `figures`."""
    draft = Draft(plain_layout(text), plant)
    if kind == "events":
        return {"events": draft.events}
    if kind == "figures":
        return {"figures": [(name, figure_keys(draft, name)) for name in draft.sections["figures"]]}
    if kind == "unit":
        return {"keys": draft.entry("units", name)}
    if kind == "stream":
        keys = draft.entry("streams", name)
        return {"keys": keys, "sensors": [sensor for sensor, _, _ in sensors.sensors_on(draft, name)]}
    keys = sensors.settings_of(draft, name)
    if owner := sensors.level_owner(draft, name):
        is_volume = sensors.level_key(draft.entry("units", owner)) == "volume"
        return {"keys": keys, "quantity": "volume" if is_volume else "length", "ending": None, "solids": []}
    stream, key, number = sensors.place_of(draft, name)
    ending = None
    if number:
        ending = name.removeprefix(f"{stream}.{key}_")
    elif key.removesuffix("_load") not in (WATER, *plant.compounds):
        ending = key
    others = [other for other in sensors.measured_of(draft.streams[stream]) if other != key]
    return {
        "keys": keys,
        "quantity": _quantity(key),
        "ending": ending,
        "solids": [other for other in others if _quantity(other) == "concentration"],
    }


def _quantity(key: str) -> str:
    return "flow" if key == WATER else "load" if key.endswith("_load") else "concentration"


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
