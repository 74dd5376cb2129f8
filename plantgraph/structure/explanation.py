"""Why one variable has its class."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from plantgraph.layout.model import WATER, Plant, Unit, Variable
from plantgraph.prose import listed
from plantgraph.results import Result, frame
from plantgraph.structure.classification import VariableClass, classify
from plantgraph.structure.completion import completions
from plantgraph.structure.elimination import Setting
from plantgraph.structure.equation import Equation, EquationMaker, Substitution
from plantgraph.structure.equations import default_set
from plantgraph.structure.formula import Formula
from plantgraph.structure.kinds import KINDS
from plantgraph.structure.naming import place_name
from plantgraph.structure.notation import python_text, to_sympy
from plantgraph.structure.rules import Reason, apply_rules

if TYPE_CHECKING:
    import pandas as pd
    import sympy

MEANINGS: dict[VariableClass, str] = {
    "redundant": "measured, and the balances check it",
    "nonredundant": "measured, but nothing checks it",
    "observable": "not measured, but it can be calculated",
    "unobservable": "not measured, and it cannot be calculated",
}

_RULES = {
    "1": "All flows around {place} are known, so their balance is a check",
    "1a": "Around {place}, all flows and all {compounds} values are known, so that balance is a check",
    "1b": "Around {place}, all flows are known and it is the only unknown {compounds} value",
    "2": "It is the only unknown flow around {place}",
    "3a": "Around {place}, the balances of {substances} outnumber the unknown flows",
    "3b": "Around {place}, the balances of {substances} are as many as the unknown flows",
    "3c": "Around {place}, other compounds give the flows, and it is the only unknown {compounds} value",
} | {kind: constraint_class.reason for kind, constraint_class in KINDS.items()}


@dataclass(frozen=True, repr=False)
class Explanation(Result):
    """A variable's class with its reason.

    A redundant sensor has `equations` and `look_alikes`; an observable variable has an `expression` and its
    `steps`; for the others, `measure` has sets of further sensors, any one of which would change the class.
    """

    variable: str
    variable_class: VariableClass
    rule: str | None
    reason: str
    equations: tuple[Equation, ...] = ()
    look_alikes: tuple[str, ...] = ()
    steps: tuple[Substitution, ...] = ()
    measure: tuple[tuple[str, ...], ...] = ()
    _formula: Formula | None = None
    _plant: Plant | None = field(default=None, compare=False)

    @property
    def text(self) -> str | None:
        """An observable variable's formula in Python syntax and coherent units."""
        return None if self._formula is None else python_text(self._formula)

    @property
    def expression(self) -> "sympy.Expr | None":
        return None if self._formula is None else to_sympy(self._formula)

    def tagged(self, name: str) -> str:
        """A variable's name with the plant's own tag for its sensor."""
        return self._plant.tagged(name, label=name == self.variable) if self._plant else name

    def summary(self) -> str:
        name = self.tagged(self.variable)
        return f"{name} is {self.variable_class}: {MEANINGS[self.variable_class]}.\n{self.reason}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "variable": self.variable,
            "class": self.variable_class,
            "rule": self.rule,
            "reason": self.reason,
            "expression": self.text,
            "steps": [
                {"variable": step.variable, "source": step.source, "units": step.units} for step in self.steps
            ],
            "equations": [equation.to_dict() for equation in self.equations],
            "look_alikes": self.look_alikes,
            "measure": self.measure,
        }

    def to_frame(self) -> "pd.DataFrame":
        return frame([self.to_dict()], ("variable", "class", "rule", "expression", "look_alikes", "measure"))


def explanation(plant: Plant, name: str) -> Explanation:
    return replace(_explanation(plant, plant.variable(name).name), _plant=plant)


def _explanation(plant: Plant, name: str) -> Explanation:
    classification = classify(plant)
    variable_class = classification.classes[name]
    if variable_class in ("nonredundant", "unobservable"):
        why = _obstacle(plant, plant.variables[name], classification.classes)
        return Explanation(name, variable_class, None, why, measure=tuple(completions(plant, name)))
    reason = apply_rules(plant, classification.classes).get(name)
    rule, why = reason.rule if reason else None, _reason_sentence(plant, reason)
    maker = EquationMaker(Setting(plant))
    if variable_class == "redundant":
        containing = [equation for equation in default_set(maker) if name in equation.variables]
        equations = tuple(
            sorted(
                containing,
                key=lambda equation: (not reason or equation.units != reason.units, equation.kind != rule),
            )
        )
        group = next((group for group in classification.ambiguity_groups if name in group), ())
        return Explanation(
            name, variable_class, rule, why, equations, tuple(other for other in group if other != name)
        )
    formula = maker.solutions.formula(name)
    if formula is None:
        why += " It is a root of a polynomial, so it has no closed formula and may have several values."
    steps = tuple(maker.substitution(*source) for source in maker.solutions.sources(name))
    return Explanation(name, variable_class, rule, why, steps=steps, _formula=formula)


def _reason_sentence(plant: Plant, reason: Reason | None) -> str:
    if reason is None:
        return "This follows from several balances together, and from no rule of Ragot at any one place."
    text = _RULES[reason.rule].format(
        place=place_name(plant, reason.units),
        compounds=listed(reason.compounds),
        substances=listed(["water", *reason.compounds]),
    )
    rule = f" (rule {reason.rule} of Ragot)" if reason.rule[0].isdigit() else ""
    through = f" This sensor enters by way of {reason.through}." if reason.through else ""
    return f"{text}{rule}.{through}"


def _obstacle(plant: Plant, variable: Variable, classes: Mapping[str, VariableClass]) -> str:
    """Why the balances at the two ends of its stream do not determine a variable."""
    stream = plant.streams[variable.stream]
    if stream.negligible:
        return "Its stream is marked negligible, so it is in no balance."
    ends = [plant.units[end] for end in dict.fromkeys((stream.source, stream.target)) if end in plant.units]
    parts = [_obstacle_at(plant, unit, variable, classes) for unit in ends]
    return " ".join(filter(None, parts)) or "The balances hold whatever its value is."


def _obstacle_at(plant: Plant, unit: Unit, variable: Variable, classes: Mapping[str, VariableClass]) -> str:
    place, substance = place_name(plant, (unit.name,)), variable.substance
    if substance in unit.reacts:
        return f"{substance} reacts in {place}, so it has no balance there."
    if unit.splitter and substance != WATER:
        return f"No other stream of {place} is sampled for {substance}."
    others = [
        name
        for stream in plant.streams_at[unit.name]
        if stream.moves(substance) and not stream.negligible
        for name in plant.carried(stream.name, substance)
        if name != variable.name and name not in plant.sensors
    ]
    if unknown := [name for name in others if classes[name] == "unobservable"]:
        return f"Its balance around {place} lacks {listed(unknown, most=5)}."
    calculated = [name for name in others if plant.variables[name].substance == substance] or others
    return (
        f"Its balance around {place} is used up to calculate {listed(calculated, 'or', 5)}."
        if calculated
        else ""
    )
