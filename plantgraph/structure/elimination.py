"""Symbolic elimination of the unmeasured variables, guided by a random consistent state.

The order is an engineer's: equal concentrations, then units merged across unknown loads, then flows from the
water balances, then flows from the compounds (Crowe's two steps). What is still nonlinear after that goes by
pseudo-division. The state tells which coefficients vanish, so no step divides by zero or loses an equation.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from plantgraph.errors import PlantgraphError
from plantgraph.layout.model import WATER, Plant
from plantgraph.progress import Progress
from plantgraph.structure.constraints import Constraint, constraints
from plantgraph.structure.formula import Formula
from plantgraph.structure.kinds import LAST_RESORT
from plantgraph.structure.modular import PRIME, Row
from plantgraph.structure.relations import Polynomial, Relation, reduced, relation
from plantgraph.structure.state import random_state

MAX_MONOMIALS = 3_000


class Setting:
    """What all symbolic work on a plant starts from: its constraints, and a random state that obeys them.

    `measured` is by default the plant's sensors. A formula that is zero at the `state`, which is modulo
    `PRIME`, is zero on all true values. `loads` names each product of a flow and a concentration that counts
    as one unknown.
    """

    def __init__(self, plant: Plant, measured: Collection[str] | None = None) -> None:
        self.plant = plant
        self.measured = frozenset(plant.sensors if measured is None else measured)
        self.rules = constraints(plant)
        self.state = random_state(plant, self.rules)
        self._values: dict[Formula, int] = {}
        self._slopes: dict[Formula, Row] = {}
        # An unmeasured concentration that only ever stands with its flow is as good as an unknown load.
        terms = {names for rule in self.rules for _, names in rule.terms}
        without_flow = {
            term[-1] for term in terms if term[0] != f"{plant.variables[term[-1]].stream}.{WATER}"
        }
        self.loads: dict[tuple[str, ...], str] = {}
        for name, variable in plant.variables.items():
            flow = f"{variable.stream}.{WATER}"
            only_in_loads = (
                variable.quantity == "concentration"
                and name not in self.measured
                and name not in without_flow
            )
            if only_in_loads and f"{name}_load" not in plant.variables and self.state[flow]:
                self.loads[flow, name] = f"{name}_load"
                self.state[f"{name}_load"] = self.state[flow] * self.state[name] % PRIME

    def relation(self, rule: Constraint) -> Relation:
        return relation(rule, self.measured, self.loads)

    def value(self, formula: Formula) -> int:
        """The formula's value at the state."""
        return formula.exact(self.state, self._values)

    def slopes(self, formula: Formula) -> Row:
        """The nonzero derivatives at the state. The row is shared: leave it unchanged."""
        if formula not in self._slopes:
            self._values[formula], self._slopes[formula] = formula.exact_gradient(self.state)
        return self._slopes[formula]

    def vanishes(self, polynomial: Polynomial) -> bool:
        """Whether the polynomial is zero at the state."""
        total = 0
        for monomial, coefficient in polynomial.items():
            term = self.value(coefficient)
            for name in monomial:
                term *= self.state[name]
            total += term
        return total % PRIME == 0

    def pieces(self, whole: Relation) -> Iterator[Relation]:
        """Split a relation: each coefficient that is zero at the state is an equation of its own.

        For a pipe with an unknown flow, Q × (c_in - c_out) = 0 thus gives c_in - c_out = 0.
        """
        kept = {}
        for monomial, coefficient in whole.polynomial.items():
            if monomial and not self.value(coefficient):
                yield whole.part({(): coefficient})
            else:
                kept[monomial] = coefficient
        if kept:
            yield whole if len(kept) == len(whole.polynomial) else replace(whole, polynomial=kept)

    @cached_property
    def elimination(self) -> "Elimination":
        """The elimination of all constraints. Sorting them makes it independent of the order in the file."""
        in_order = sorted(self.rules, key=lambda rule: (rule.substance, rule.units, rule.kind))
        return eliminate_unknowns(self, [self.relation(rule) for rule in in_order], merge=True)

    @cached_property
    def sharing(self) -> "Elimination":
        """The elimination of the splitters alone. It passes a sample on to a splitter's other streams."""
        splitters = sorted(
            (rule for rule in self.rules if rule.kind == "splitter"), key=lambda rule: rule.units
        )
        return eliminate_unknowns(self, map(self.relation, splitters), merge=False)


@dataclass(frozen=True)
class Elimination:
    """The outcome of an elimination.

    pivots: for each unknown, in the order of elimination, the relation that it was solved from.
    rest: the relations that are left, which have no unknowns.
    """

    pivots: Mapping[str, Relation]
    rest: Sequence[Relation]

    def reduce(self, target: Relation) -> Relation:
        """Apply the same substitutions, in the same order, to a further relation."""
        last = -1
        while later := [
            (position, name) for name in target.unknowns if (position := self._order.get(name, -1)) > last
        ]:
            last, unknown = min(later)
            target = reduced(target, self.pivots[unknown], unknown, merge=False)
        return target

    @cached_property
    def _order(self) -> dict[str, int]:
        return {unknown: number for number, unknown in enumerate(self.pivots)}


def eliminate_unknowns(setting: Setting, relations: Iterable[Relation], *, merge: bool) -> Elimination:
    """The equations in `rest` span, to first order, all that the relations say of the measured variables."""
    return _Eliminator(setting, merge).run(relations)


class _Eliminator:
    """Sparse Gaussian elimination on polynomials, always of the cheapest unknown next.

    `relations_with` has the relations that contain each unknown. The costs of the unknowns in `changed` are
    out of date. `merge` is passed on to `reduced`.
    """

    def __init__(self, setting: Setting, merge: bool) -> None:
        self.setting = setting
        self.merge = merge
        self.relations_with: defaultdict[str, dict[Relation, None]] = defaultdict(dict)
        self.changed: set[str] = set()
        self.rest: list[Relation] = []

    def run(self, relations: Iterable[Relation]) -> Elimination:
        for given in relations:
            self._add(given)
        pivots: dict[str, Relation] = {}
        queue: list[tuple[tuple[int, ...], str]] = []
        costs: dict[str, tuple[int, ...]] = {}
        progress = Progress()
        while True:
            for name in self.changed:
                costs.pop(name, None)
                if self.relations_with[name]:
                    costs[name] = self._best_pivot(name)[0]
                    heapq.heappush(queue, (costs[name], name))
            self.changed.clear()
            if not queue:
                return Elimination(pivots, self.rest)
            cost, unknown = heapq.heappop(queue)
            if costs.get(unknown) == cost:
                progress.report("Eliminating unmeasured variables: %d to go", len(costs))
                if pivot := self._eliminate(unknown):
                    pivots[unknown] = pivot

    def _add(self, whole: Relation) -> None:
        if len(whole.polynomial) > MAX_MONOMIALS:
            raise PlantgraphError(
                f"The balances near {min(whole.unknowns)} are too entangled to write out: they pass the "
                f"limit of {MAX_MONOMIALS:,} terms. Measure or neglect a stream there."
            )
        for piece in self.setting.pieces(whole):
            if not piece.unknowns:
                self.rest.append(piece)
            for name in piece.unknowns:
                self.relations_with[name][piece] = None
            self.changed |= piece.unknowns

    def _remove(self, removed: Relation) -> None:
        for name in removed.unknowns:
            del self.relations_with[name][removed]
        self.changed |= removed.unknowns

    def _best_pivot(self, unknown: str) -> tuple[tuple[int, ...], Relation]:
        """The best relation to solve for an unknown, and a cost that orders the unknowns."""
        options = [(self._cost(candidate, unknown), candidate) for candidate in self.relations_with[unknown]]
        cost, best = min(options, key=lambda option: option[0])
        return (cost if len(options) > 1 else (0, 0, 0, best.length)), best

    def _cost(self, candidate: Relation, unknown: str) -> tuple[int, ...]:
        """Lowest first: by degree, then by the engineer's order of the constraints, then by size."""
        degree, lead, _ = candidate.leading(unknown)
        if degree > 1 or set(lead) != {()}:
            stage = LAST_RESORT + 1
        else:
            stage = LAST_RESORT if lead[()].length else candidate.rule.precedence
        return (
            degree,
            stage,
            len(candidate.polynomial) if stage >= LAST_RESORT else len(candidate.unknowns),
            candidate.length,
        )

    def _eliminate(self, unknown: str) -> Relation | None:
        """Remove an unknown from all relations. The result is its pivot, or None if it cancels by itself."""
        while self.relations_with[unknown]:
            pivot = self._best_pivot(unknown)[1]
            degree, lead, tail = pivot.leading(unknown)
            others = [other for other in self.relations_with[unknown] if other is not pivot]
            if self.setting.vanishes(lead):
                # Dividing by this coefficient would be dividing by zero. It and the tail vanish separately.
                self._remove(pivot)
                self._add(pivot.part(lead))
                self._add(replace(pivot, polynomial=tail))
            elif others:
                for other in others:
                    self._remove(other)
                    self._add(reduced(other, pivot, unknown, merge=self.merge))
            elif degree > 1 and self.setting.vanishes(pivot.derivative(unknown)):
                # At a double root the derivative is zero too, and is a relation of lower degree.
                self._add(pivot.part(pivot.derivative(unknown)))
            else:
                self._remove(pivot)
                return pivot
        return None
