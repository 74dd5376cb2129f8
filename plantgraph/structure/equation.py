"""A redundancy equation, and how one is made from a relation that has no unknowns left."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b
from typing import TYPE_CHECKING, Any

from plantgraph.layout.model import WATER
from plantgraph.progress import Progress
from plantgraph.structure.constraints import constraints
from plantgraph.structure.elimination import Setting
from plantgraph.structure.formula import ONE, ZERO, Formula, weighted_sum
from plantgraph.structure.kinds import Constraint, Kind, crossing
from plantgraph.structure.naming import degeneracies
from plantgraph.structure.notation import latex_text, python_text, to_sympy
from plantgraph.structure.relations import Relation
from plantgraph.structure.solutions import Solutions, direction, without_idle
from plantgraph.structure.state import random_state

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True)
class Substitution:
    """An unmeasured variable, and the constraint that it was taken from."""

    variable: str
    kind: Kind
    substance: str
    units: tuple[str, ...]
    source: str


@dataclass(frozen=True, eq=False, repr=False)
class Equation:
    """An expression in measured variables that is zero on true values in coherent units.

    It is the constraint named by `kind`, `substance` and `units` after the `substitutions`, without its
    denominators. An `approximate` equation holds only as far as the negligible streams are zero, or rests on
    an approximate ratio. For the latter, `slack` is the standard deviation to which it holds, as a share of
    its inflow. The layout alone gives that of the ratios; `with_slacks` weighs them by a plant's values.
    """

    id: str
    name: str
    kind: Kind
    substance: str
    units: tuple[str, ...]
    substitutions: tuple[Substitution, ...]
    degenerates: tuple[str, ...]
    approximate: bool
    # The rest is internal to the package. formula / scale is inputs minus outputs, and `inflow` the inputs.
    # `in_loads` says that both are amounts per day, to which storage can be added.
    formula: Formula
    scale: Formula
    inflow: Formula
    in_loads: bool
    slack: float = 0.0

    @property
    def variables(self) -> tuple[str, ...]:
        return self.formula.variables

    @property
    def substituted(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(step.variable for step in self.substitutions))

    @cached_property
    def text(self) -> str:
        """The expression in Python syntax."""
        return python_text(self.formula)

    @cached_property
    def expression(self) -> "sympy.Expr":
        """The expression in SymPy symbols that have the variables' names."""
        return to_sympy(self.formula)

    @property
    def latex(self) -> str:
        return f"{latex_text(self.formula)} = 0"

    def to_dict(self) -> dict[str, Any]:
        steps = [
            {"variable": step.variable, "source": step.source, "units": step.units}
            for step in self.substitutions
        ]
        return {
            "id": self.id,
            "name": self.name,
            "expression": self.text,
            "variables": self.variables,
            "substance": self.substance,
            "units": self.units,
            "substitutions": steps,
            "degenerates": self.degenerates,
            "approximate": self.approximate,
            "slack": self.slack,
        }

    def __repr__(self) -> str:
        return f"{self.name}: {self.text} = 0"

    def _repr_latex_(self) -> str:
        return f"${self.latex}$"


def rests_on_ratio(equation: Equation) -> bool:
    return "ratio" in (equation.kind, *(step.kind for step in equation.substitutions))


class EquationMaker:
    """Turns the relations of one setting into equations."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.plant = setting.plant
        self.solutions = Solutions(setting)
        self._progress = Progress()
        self._made = 0
        self._position = {name: number for number, name in enumerate(self.plant.units)}

    def make_all(self, relations: Iterable[Relation]) -> list[Equation]:
        """The equations of these relations. A sum whose parts vanish separately gives several."""
        return [
            equation
            for relation in relations
            for part in self._parts(relation)
            if (equation := self.make(part))
        ]

    def _parts(self, relation: Relation) -> list[Relation]:
        """Split f + x × g into f and g if its derivative by x is zero at the state: both then vanish."""
        whole, state = relation.polynomial.get((), ZERO), self.setting.state
        if relation.unknowns or not whole:
            return [relation]
        slopes = self.setting.slopes(whole)
        for name in sorted(set(whole.variables) - set(slopes)) if slopes else ():
            with suppress(ZeroDivisionError):
                at_zero, at_one = whole.substituted({name: ZERO}), whole.substituted({name: ONE})
                (value, gradient), (other_value, other_gradient) = (
                    at_zero.exact_gradient(state),
                    at_one.exact_gradient(state),
                )
                if (
                    not value
                    and not other_value
                    and gradient
                    and direction(gradient) != direction(other_gradient)
                ):
                    return [
                        piece
                        for part in (at_zero, at_one - at_zero)
                        for piece in self._parts(relation.part({(): part}))
                    ]
        return [relation]

    def make(self, relation: Relation) -> Equation | None:
        """None where the relation says nothing, such as a balance substituted into itself."""
        whole = relation.polynomial.get((), ZERO)
        vanishing = [part for part, _ in whole.split()[1] if not self.setting.value(part)]
        if relation.unknowns or len(vanishing) != 1 or not self.setting.slopes(vanishing[0]):
            return None
        # Of a product, only the factor that vanishes is the equation.
        core = whole if len(whole.split()[1]) == 1 == whole.split()[1][0][1] else vanishing[0]
        formula, replacements = without_idle(core, self.setting)
        self._made += 1
        self._progress.report("Writing out equations: %d so far", self._made)
        units = self._ordered(relation.units)
        scale = self._scale(relation, formula, core, replacements)
        rule, steps = self._rule(relation), self._substitutions(relation)
        inflow = self._inflow(rule, formula, scale) if scale else None
        other_compounds = {pivot.substance for pivot in steps.values()} - {WATER, relation.substance}
        slack = self._slack(formula, [relation, *steps.values()])
        digest = blake2b(repr((sorted(formula.variables), sorted(units))).encode(), digest_size=3).hexdigest()
        return Equation(
            id=f"{re.sub('[^A-Za-z0-9]', '', relation.substance) or 'C'}-{digest}",
            name=rule.name(self.plant, formula.variables, other_compounds),
            kind=relation.kind,
            substance=relation.substance,
            units=units,
            substitutions=tuple(self.substitution(name, pivot) for name, pivot in steps.items()),
            degenerates=degeneracies(
                [pivot.leading(name)[1].get((), ONE) for name, pivot in steps.items()], formula
            ),
            approximate=bool(slack or (self._full_state and formula.exact_gradient(self._full_state)[0])),
            formula=formula,
            scale=scale if scale and inflow else ONE,
            inflow=inflow or one_side(formula),
            in_loads=bool(inflow and units),
            slack=slack,
        )

    def substitution(self, unknown: str, pivot: Relation) -> Substitution:
        rule = self._rule(pivot)
        name = unknown if unknown in self.plant.variables else unknown.removesuffix("_load")
        return Substitution(name, rule.kind, rule.substance, rule.units, rule.source(self.plant))

    @cached_property
    def exact(self) -> "EquationMaker | None":
        """For the plant without its approximate ratios, if it has any."""
        ratios = tuple(ratio for ratio in self.plant.ratios if not ratio.slack)
        if len(ratios) == len(self.plant.ratios):
            return None
        return EquationMaker(Setting(replace(self.plant, ratios=ratios), self.setting.measured))

    def _slack(self, formula: Formula, sources: Iterable[Relation]) -> float:
        """Zero if the formula vanishes without the approximate ratios too, and else their combined slack."""
        if self.exact is None or not self.exact.setting.value(formula):
            return 0.0
        rules = {relation.rule for relation in sources if relation.rule.slack}
        # An equation may also rest on a ratio that merely made two of its terms cancel.
        return math.hypot(*(rule.slack for rule in rules)) or max(rule.slack for rule in self.setting.rules)

    def _rule(self, relation: Relation) -> Constraint:
        """The relation's constraint with all its units, for naming it. Its terms stay those of the first
        unit.
        """
        merged = len(relation.units) > 1
        return replace(relation.rule, units=self._ordered(relation.units)) if merged else relation.rule

    def _ordered(self, units: frozenset[str]) -> tuple[str, ...]:
        return tuple(sorted(units, key=self._position.__getitem__))

    def _substitutions(self, relation: Relation) -> dict[str, Relation]:
        """Each unknown that was substituted into the relation, directly or not, with its source."""
        if not relation.used:
            return {}
        steps = dict(relation.used)
        waiting = list(steps.values())
        for pivot in waiting:
            for name, inner in pivot.used.items():
                if name not in steps:
                    steps[name] = inner
                    waiting.append(inner)
        # A sample passed along a splitter is worth naming only on the streams that the balances meet.
        balances = [source for source in (relation, *steps.values()) if source.kind == "balance"]
        crossing_a_balance = {
            f"{stream.name}.{source_balance.substance}"
            for source_balance in balances
            for _, stream in crossing(self.plant, source_balance.units)
        }
        return {
            name: pivot
            for name, pivot in steps.items()
            if pivot.kind != "splitter" or name in crossing_a_balance
        }

    def _scale(
        self, relation: Relation, formula: Formula, core: Formula, replacements: dict[str, Formula]
    ) -> Formula | None:
        """The divisor that makes the formula a balance error again, if it needs no further sensor."""
        if relation.scale is None:
            return None
        if formula is core is relation.polynomial[()] and relation.scale == ONE:
            return ONE
        state = self.setting.state
        with suppress(ZeroDivisionError):
            before = relation.scale * core / relation.polynomial[()]
            after = before.substituted(replacements) if replacements else before
            if set(after.variables) <= set(formula.variables) and (
                not replacements
                or (formula / after).exact_gradient(state) == (core / before).exact_gradient(state)
            ):
                return after
        return None

    def _inflow(self, rule: Constraint, formula: Formula, scale: Formula) -> Formula | None:
        """The sum of the inputs, or else the outputs plus the error: whichever needs no further sensor.

        If both need one, it is the first that is observable. None if neither is.
        """
        if (sides := rule.sides(self.plant)) is None:
            return None
        error = formula / scale
        inputs, outputs = ([(self.solutions.formula(*names), size) for size, names in side] for side in sides)
        observable_sides = (
            side for side in (inputs, [(error, 1), *outputs]) if all(term is not None for term, _ in side)
        )
        own_sensors, first = set(error.variables), None
        for total in (weighted_sum((part or ZERO, size) for part, size in side) for side in observable_sides):
            if own_sensors.issuperset(total.variables):
                return total
            first = total if first is None else first
        return first

    @cached_property
    def _full_state(self) -> dict[str, int] | None:
        """A random state in which the negligible streams flow too. None if there are none."""
        if not any(stream.negligible for stream in self.plant.streams.values()):
            return None
        streams = {name: replace(stream, negligible=False) for name, stream in self.plant.streams.items()}
        full = replace(self.plant, streams=streams)
        return random_state(full, constraints(full))


def one_side(formula: Formula) -> Formula:
    """The terms that are added or, if all have one sign, the first: their sum is zero and gives no scale."""
    terms = formula.terms or ((formula, 1),)
    added = [term for term in terms if term[1] > 0]
    return weighted_sum(added if 0 < len(added) < len(terms) else terms[:1])
