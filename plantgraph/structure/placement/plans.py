"""The results of `place`: plans, each with what it buys."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from plantgraph.errors import PlantgraphError
from plantgraph.layout.model import Plant
from plantgraph.progress import Progress
from plantgraph.prose import counted, listed, percent
from plantgraph.results import Result, frame
from plantgraph.structure.classification import Classification, classify
from plantgraph.structure.equation import Equation
from plantgraph.structure.notation import MAX_LENGTH
from plantgraph.structure.placement.candidates import equipped, total_cost
from plantgraph.structure.placement.new_equations import new_equations

if TYPE_CHECKING:
    import pandas as pd

AimName: TypeAlias = Literal["redundant", "isolate", "bias"]


@dataclass(frozen=True, repr=False)
class Plan:
    """New sensors, and the `plant` once it has them.

    redundant: the number of existing sensors that are redundant afterwards.
    optimal: proven that no plan within the limits serves the aim better, or as well for less.
    distinguishable: the faults of existing sensors that can be told apart; look-alikes count as one.
    new_redundancy: the number of independent equations gained.
    bias: for that aim, the mean detectable bias of the sensors in question; `biases` has each one's.
    same_value: for a new sensor, the other variables on which it would measure the same, at the same cost.
    in_other_lines: the plan again for each line that equals the one it is given for.
    """

    plant: Plant
    add: tuple[str, ...]
    cost: float
    redundant: int
    optimal: bool
    newly_redundant: tuple[str, ...]
    newly_observable: tuple[str, ...]
    distinguishable: int
    new_redundancy: int
    bias: float | None = None
    biases: Mapping[str, float] = field(default_factory=dict)
    same_value: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    in_other_lines: tuple[tuple[str, ...], ...] = ()

    @cached_property
    def equations(self) -> tuple[Equation, ...]:
        """The independent new equations. Those too entangled to write out are missing."""
        try:
            equations = new_equations(self.plant, self.add, self.new_redundancy)
        except PlantgraphError:
            return ()
        return tuple(equation for equation in equations if equation.formula.length <= MAX_LENGTH)

    def to_dict(self) -> dict[str, Any]:
        return self.figures() | {"equations": [equation.to_dict() for equation in self.equations]}

    def figures(self) -> dict[str, Any]:
        """All but the equations, which take longer."""
        names = ("add", "cost", "redundant", "optimal", "newly_redundant", "newly_observable")
        more = ("distinguishable", "new_redundancy", "bias", "biases", "same_value", "in_other_lines")
        return {name: getattr(self, name) for name in (*names, *more)}

    def __repr__(self) -> str:
        return f"<Plan: add {listed(self.add, most=8) or 'nothing'}; {self.redundant:,} redundant>"


def assess(plant: Plant, before: Classification, add: Collection[str], optimal: bool = False) -> Plan:
    """Its figures come from classifying the plant afresh, not from the search."""
    after = equipped(plant, add)
    classification = classify(after) if add else before
    checked = {name: None for name in plant.sensors if classification.classes[name] == "redundant"}
    alike = sum(
        max(sum(name in checked for name in group) - 1, 0) for group in classification.ambiguity_groups
    )
    return Plan(
        plant=after,
        add=tuple(name for name in after.sensors if name not in plant.sensors),
        cost=total_cost(plant, add),
        redundant=len(checked),
        optimal=optimal,
        newly_redundant=tuple(name for name in checked if before.classes[name] != "redundant"),
        newly_observable=tuple(
            name
            for name in before.of_class("unobservable")
            if classification.classes.get(name) == "observable"
        ),
        distinguishable=len(checked) - alike,
        new_redundancy=classification.degree_of_redundancy - before.degree_of_redundancy,
    )


@dataclass(frozen=True, repr=False)
class Placement(Result):
    """Plans, best first, and the plant as it is `now`.

    With named aims, `aim` is "named" and `met` has in words those that the plans meet. `unmet` has the reason
    for each variable that no plan can serve, and there are no plans if no named aim can be met.
    """

    aim: AimName | Literal["named"]
    now: Plan
    plans: tuple[Plan, ...]
    met: str = ""
    unmet: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Plan]:
        return iter(self.plans)

    def __len__(self) -> int:
        return len(self.plans)

    def __getitem__(self, index: int) -> Plan:
        return self.plans[index]

    def summary(self) -> str:
        failure = f"The aim cannot be met for {listed(self.unmet, most=4)}."
        lines = [failure] if self.unmet and self.aim == "named" else []
        if not self.plans:
            return "\n".join(lines) or "No plan was found."
        best = self.plans[0]
        if not best.add:
            no_gain = (
                "No plan within the limits gains anything." if best.optimal else "No gain was found in time."
            )
            return "\n".join([*lines, f"Nothing needs adding {self.met}." if self.met else no_gain])
        price = "" if best.cost == len(best.add) else f", at a cost of {cost_text(best.cost)}"
        lines.append(f"Measure {listed(best.add, most=12)}{price}{self.met and ' ' + self.met}.")
        lines.append(self._gain(best))
        kind = "cheapest" if self.aim == "named" else "best"
        lines.append(
            f"This plan is proven the {kind}."
            if best.optimal
            else f"This is the {kind} plan that the search found within its limits. It is not proven so."
        )
        return "\n".join(lines)

    def _gain(self, plan: Plan) -> str:
        now = self.now
        if plan.bias is not None and now.bias is not None:
            whose = (
                f"in {listed(plan.biases)}" if len(plan.biases) < 4 else f"in {len(plan.biases):,} sensors"
            )
            mean = ", on average," if len(plan.biases) > 1 else ""
            before = "100 % or more" if now.bias >= 1 else percent(now.bias, 1)
            fall = f"falls{mean} from {before} to {percent(plan.bias, 1)}"
            return f"The bias that a month would reveal {whose} {fall}."
        if self.aim == "isolate":
            faults = counted(plan.distinguishable, "sensor fault")
            return f"Then {faults} can be told apart, against {now.distinguishable:,} now."
        if not now.plant.sensors:
            return f"Then {counted(len(plan.newly_observable), 'further variable')} can be calculated."
        sensors = counted(len(now.plant.sensors), "existing sensor")
        return f"Then {plan.redundant:,} of the {sensors} can be checked, against {now.redundant:,} now."

    def to_dict(self) -> dict[str, Any]:
        progress, plans = Progress(), list[dict[str, Any]]()
        for plan in self.plans:
            progress.report("Writing out the new balances: %d of %d plans", len(plans), len(self.plans))
            plans.append(plan.to_dict())
        return {
            "aim": self.aim,
            "now": self.now.figures(),
            "plans": plans,
            "unmet": [{"variable": name, "reason": reason} for name, reason in self.unmet.items()],
            "notes": self.notes,
        }

    def to_frame(self) -> "pd.DataFrame":
        columns = ["add", "cost", "redundant", "distinguishable", "optimal", "newly_redundant"]
        return frame(
            [plan.figures() for plan in self.plans], [*columns, "bias"] if self.aim == "bias" else columns
        )


def cost_text(cost: float) -> str:
    return f"{cost:,.12g}"
