"""Spindler's listing: every equation with up to a number of substituted variables, over all subsystems."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice

from plantgraph.layout.model import WATER
from plantgraph.progress import Progress
from plantgraph.structure.constraints import Constraint, balance, crossing
from plantgraph.structure.elimination import eliminate_unknowns
from plantgraph.structure.equation import Equation, EquationMaker
from plantgraph.structure.kinds import Balance
from plantgraph.structure.modular import Row, eliminate, subtract
from plantgraph.structure.solutions import direction
from plantgraph.structure.state import jacobian
from plantgraph.structure.subsystems import subsystems

MAX_SUBSYSTEMS = 20_000
MAX_TRIALS = 300_000


@dataclass(frozen=True)
class _Candidate:
    """A constraint that may go into an equation, with its gradient at the random state."""

    rule: Constraint
    slopes: Row
    unknowns: frozenset[str]


class SubstitutionSearch:
    """Iterating gives the equations, those with the fewest substitutions first.

    Afterwards, `complete` tells whether all subsystems and combinations were tried. As in the paper, a
    concentration that a splitter shares with a sampled stream counts as measured.
    """

    def __init__(
        self, maker: EquationMaker, substitutions: int, within: frozenset[str], containing: str | None
    ) -> None:
        self.maker = maker
        self.setting = maker.setting
        self.substitutions = substitutions
        self.within = within
        self.containing = containing
        self.complete = True
        self._trials = 0
        self._progress = Progress()

    def __iter__(self) -> Iterator[Equation]:
        seen: set[frozenset[tuple[str, int]]] = set()
        equal = [
            relation
            for relation in self.setting.sharing.rest
            if not self.within or relation.units & self.within
        ]
        yield from self.maker.make_all(equal)
        candidates = []
        for candidate in self._candidates():
            if candidate.unknowns:
                candidates.append(candidate)
            else:
                yield from self._equations([candidate], [candidate.slopes], seen)
        # Each set of balances is found from its first member, so those with the variable must come first.
        candidates.sort(key=lambda candidate: not self._has_wanted_sensor(candidate.slopes))
        for most in range(1, min(self.substitutions, len(self.setting.state)) + 1):
            fitting = [candidate for candidate in candidates if len(candidate.unknowns) <= most]
            for chosen, rest in self._circuits(fitting, most):
                yield from self._equations(chosen, rest, seen)
            if self._trials > MAX_TRIALS or most >= len(
                {name for candidate in candidates for name in candidate.unknowns}
            ):
                return

    def _has_wanted_sensor(self, slopes: Row) -> bool:
        return self.containing is None or self.containing in slopes

    def _candidates(self) -> Iterator[_Candidate]:
        """The constraints that have no more unknowns than may be substituted.

        Most have more. So the unknowns' part of a gradient is summed first, and the rest only where it is
        needed.
        """
        plant, state = self.setting.plant, self.setting.state
        unknown = {name for name in plant.variables if name not in self.setting.measured}
        equal = jacobian([rule for rule in self.setting.rules if rule.kind == "splitter"], state)
        basis = eliminate(equal, unknown).basis()

        def slopes_of(rule: Constraint) -> Row:
            return basis.remainder(jacobian([rule], state)[0])

        @cache
        def of_stream(stream: str, substance: str) -> tuple[Row, Row]:
            row = slopes_of(Balance(substance, (), ((1, plant.carried(stream, substance)),)))
            return row, {name: slope for name, slope in row.items() if name in unknown}

        for rule in self._definitions():
            if len(unknowns := unknown.intersection(slopes := slopes_of(rule))) <= self.substitutions:
                yield _Candidate(rule, slopes, frozenset(unknowns))
        for units, substance, streams in self._balances():
            by_unknowns: Row = {}
            for sign, stream in streams:
                subtract(by_unknowns, -sign, of_stream(stream, substance)[1])
            if len(by_unknowns) <= self.substitutions:
                slopes = {}
                for sign, stream in streams:
                    subtract(slopes, -sign, of_stream(stream, substance)[0])
                if slopes:
                    yield _Candidate(balance(plant, units, substance), slopes, frozenset(by_unknowns))

    def _definitions(self) -> Iterator[Constraint]:
        plant = self.setting.plant
        near = {stream.name for unit in self.within or plant.units for stream in plant.streams_at[unit]}
        for rule in self.setting.rules:
            streams = (plant.variables[name].stream for _, names in rule.terms for name in names)
            if not rule.units and near.issuperset(streams):
                yield rule

    def _balances(self) -> Iterator[tuple[tuple[str, ...], str, list[tuple[int, str]]]]:
        """Each subsystem's conserved substances, with the streams that move them across its boundary."""
        plant = self.setting.plant
        everything = subsystems(plant, self.within)
        for units in islice(everything, MAX_SUBSYSTEMS):
            reacting = {compound for unit in units for compound in plant.units[unit].reacts}
            mixing = any(not plant.units[unit].splitter for unit in units)
            streams = [(sign, stream) for sign, stream in crossing(plant, units) if not stream.negligible]
            for substance in (WATER, *(plant.compounds if mixing else ())):
                if substance not in reacting:
                    yield (
                        units,
                        substance,
                        [(sign, stream.name) for sign, stream in streams if stream.moves(substance)],
                    )
        self.complete = next(everything, None) is None

    def _circuits(
        self, candidates: list[_Candidate], most: int
    ) -> Iterator[tuple[list[_Candidate], list[Row]]]:
        """The minimal sets of constraints from which all unknowns cancel, each with the gradients that
        remain.

        A set grows depth first. An unknown that only one member has cannot cancel, so the next member must
        have it.
        """
        candidates_with = defaultdict(list)
        for number, candidate in enumerate(candidates):
            for name in candidate.unknowns:
                candidates_with[name].append(number)
        for first in range(sum(self._has_wanted_sensor(candidate.slopes) for candidate in candidates)):
            waiting: list[tuple[int, ...]] = [(first,)]
            tried = set()
            while waiting:
                chosen = waiting.pop()
                members = [candidates[number] for number in chosen]
                unknowns = frozenset().union(*(member.unknowns for member in members))
                reduction = eliminate([member.slopes for member in members], unknowns)
                if len(reduction.pivots) < len(members):
                    yield members, reduction.rest
                    continue
                in_one_member = [
                    name
                    for name in sorted(unknowns)
                    if sum(name in member.unknowns for member in members) == 1
                ]
                for number in sorted(
                    {
                        other
                        for name in in_one_member[:1] or unknowns
                        for other in candidates_with[name]
                        if other > first
                    }
                ):
                    self._trials += 1
                    grown = frozenset((*chosen, number))
                    fits = len(unknowns | candidates[number].unknowns) <= most
                    if fits and number not in chosen and grown not in tried:
                        tried.add(grown)
                        waiting.append((*chosen, number))
                self._progress.report("Listing equations: %d combinations tried", self._trials)
                if self._trials > MAX_TRIALS:
                    self.complete = False
                    return

    def _equations(
        self, chosen: list[_Candidate], rest: list[Row], seen: set[frozenset[tuple[str, int]]]
    ) -> Iterator[Equation]:
        if (
            rest
            and self._has_wanted_sensor(rest[0])
            and (gradient_direction := direction(rest[0])) not in seen
        ):
            seen.add(gradient_direction)
            relations = [
                self.setting.sharing.reduce(self.setting.relation(candidate.rule)) for candidate in chosen
            ]
            if any(relation.unknowns for relation in relations):
                relations = list(eliminate_unknowns(self.setting, relations, merge=False).rest)
            yield from self.maker.make_all(relations)
