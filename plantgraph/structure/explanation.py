"""Why one variable has its class."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from plantgraph.layout.model import Plant
from plantgraph.prose import listed
from plantgraph.results import Result, frame
from plantgraph.structure.classification import VariableClass, classify
from plantgraph.structure.completion import completions
from plantgraph.structure.elimination import Setting
from plantgraph.structure.equation import Equation, EquationMaker, Substitution
from plantgraph.structure.equations import default_set
from plantgraph.structure.formula import Formula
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
    "1": "all flows around {place} are known, so their balance is a check",
    "1a": "around {place}, all flows and all {compounds} values are known, so that balance is a check",
    "1b": "around {place}, all flows are known and it is the only unknown {compounds} value",
    "2": "it is the only unknown flow around {place}",
    "3a": "around {place}, the balances of water and {compounds} outnumber the unknown flows",
    "3b": "around {place}, the balances of water and {compounds} are as many as the unknown flows",
    "3c": "around {place}, other compounds give the flows, and it is the only unknown {compounds} value",
    "splitter": "all streams of {place} have the same {compounds} concentration",
}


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

    @property
    def text(self) -> str | None:
        """An observable variable's formula in Python syntax and coherent units."""
        return None if self._formula is None else python_text(self._formula)

    @property
    def expression(self) -> "sympy.Expr | None":
        return None if self._formula is None else to_sympy(self._formula)

    def summary(self) -> str:
        return f"{self.variable} is {self.variable_class}: {MEANINGS[self.variable_class]}.\n{self.reason}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "variable": self.variable,
            "class": self.variable_class,
            "rule": self.rule,
            "reason": self.reason,
            "expression": self.text,
            "equations": [equation.to_dict() for equation in self.equations],
            "look_alikes": self.look_alikes,
            "measure": self.measure,
        }

    def to_frame(self) -> "pd.DataFrame":
        return frame([self.to_dict()], ("variable", "class", "rule", "expression", "look_alikes", "measure"))


def explanation(plant: Plant, name: str) -> Explanation:
    plant.variable(name)
    found = classify(plant)
    kind = found.classes[name]
    if kind in ("nonredundant", "unobservable"):
        return Explanation(name, kind, None, _obstacle(plant, name), measure=tuple(completions(plant, name)))
    reason = apply_rules(plant, found.classes).get(name)
    rule, why = reason.rule if reason else None, _worded(plant, reason)
    maker = EquationMaker(Setting(plant))
    if kind == "redundant":
        equations = tuple(equation for equation in default_set(maker) if name in equation.variables)
        group = next((group for group in found.ambiguity_groups if name in group), ())
        return Explanation(name, kind, rule, why, equations, tuple(other for other in group if other != name))
    formula = maker.solutions.formula(name)
    if formula is None:
        why += " It is a root of a polynomial, so it has no closed formula and may have several values."
    steps = tuple(maker.substitution(*source) for source in maker.solutions.sources(name))
    return Explanation(name, kind, rule, why, steps=steps, _formula=formula)


def _worded(plant: Plant, reason: Reason | None) -> str:
    if reason is None:
        return "No rule of Ragot shows this at any one place. It follows from several constraints together."
    text = _RULES[reason.rule].format(
        place=place_name(plant, reason.units), compounds=listed(reason.compounds)
    )
    return (
        f"By {'the splitter rule' if reason.rule == 'splitter' else f'rule {reason.rule} of Ragot'}, {text}."
    )


def _obstacle(plant: Plant, name: str) -> str:
    variable = plant.variables[name]
    stream = plant.streams[variable.stream]
    ends = [plant.units[end] for end in dict.fromkeys((stream.source, stream.target)) if end in plant.units]
    if stream.negligible:
        return "Its stream is marked negligible, so it is in no balance."
    parts = []
    for unit in ends:
        place = place_name(plant, (unit.name,))
        others = [
            other
            for one in plant.streams_at[unit.name]
            if one.moves(variable.substance) and not one.negligible
            for other in plant.carried(one.name, variable.substance)
            if other != name and other not in plant.sensors
        ]
        if variable.substance in unit.reacts:
            parts.append(f"{variable.substance} reacts in {place}, so it has no balance there.")
        elif others:
            parts.append(f"Its balance around {place} also lacks {listed(others, most=5)}.")
    return " ".join(parts) or "The balances hold whatever its value is."
