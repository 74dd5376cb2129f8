"""The paper's listing: every equation with up to a number of substituted variables, over all subsystems."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from plantgraph.layout.model import WATER
from plantgraph.progress import Progress
from plantgraph.structure.constraints import Constraint, balance
from plantgraph.structure.elimination import eliminate_unknowns
from plantgraph.structure.equation import Equation, EquationMaker
from plantgraph.structure.modular import Row, eliminate
from plantgraph.structure.solutions import direction
from plantgraph.structure.state import jacobian
from plantgraph.structure.subsystems import subsystems

MAX_SUBSYSTEMS = 20_000
MAX_TRIALS = 300_000


@dataclass(frozen=True)
class _Candidate:
    rule: Constraint
    slopes: Row
    unknowns: frozenset[str]


class Listing:
    """Iterate for the equations, those with the fewest substitutions first. `complete` tells afterwards
    whether all subsystems and combinations were tried.

    As in the paper, a concentration that a splitter shares with a sampled stream counts as measured.
    """

    def __init__(
        self, maker: EquationMaker, substitutions: int, within: frozenset[str] | None = None
    ) -> None:
        self.maker = maker
        self.setting = maker.setting
        self.substitutions = substitutions
        self.within = within
        self.complete = True
        self._trials = 0
        self._progress = Progress()

    def __iter__(self) -> Iterator[Equation]:
        seen: set[frozenset[tuple[str, int]]] = set()
        yield from self.maker.make_all(self.setting.sharing.rest)
        candidates = []
        for candidate in self._candidates():
            if candidate.unknowns:
                candidates.append(candidate)
            else:
                yield from self._equations([candidate], [candidate.slopes], seen)
        for most in range(1, min(self.substitutions, len(self.setting.state)) + 1):
            fitting = [candidate for candidate in candidates if len(candidate.unknowns) <= most]
            for chosen, rest in self._circuits(fitting, most):
                yield from self._equations(chosen, rest, seen)
            if self._trials > MAX_TRIALS or most >= len(
                {name for one in candidates for name in one.unknowns}
            ):
                return

    def _candidates(self) -> Iterator[_Candidate]:
        plant, state = self.setting.plant, self.setting.state
        unknown = {name for name in plant.variables if name not in self.setting.measured}
        equal = jacobian([rule for rule in self.setting.rules if rule.kind == "splitter"], state)
        basis = eliminate(equal, unknown).basis()
        for rule in self._rules():
            slopes = basis.remainder(jacobian([rule], state)[0])
            unknowns = frozenset(name for name in slopes if name in unknown)
            if slopes and len(unknowns) <= self.substitutions:
                yield _Candidate(rule, slopes, unknowns)

    def _rules(self) -> Iterator[Constraint]:
        plant = self.setting.plant
        yield from (rule for rule in self.setting.rules if not rule.units)
        everything = subsystems(plant, self.within)
        for number, units in enumerate(islice(everything, MAX_SUBSYSTEMS)):
            self._progress.report("Listing equations: %d subsystems so far", number)
            reacting = {compound for unit in units for compound in plant.units[unit].reacts}
            mixing = any(not plant.units[unit].splitter for unit in units)
            for substance in (WATER, *(plant.compounds if mixing else ())):
                if substance not in reacting:
                    yield balance(plant, units, substance)
        self.complete = next(everything, None) is None

    def _circuits(
        self, candidates: list[_Candidate], most: int
    ) -> Iterator[tuple[list[_Candidate], list[Row]]]:
        """Smallest sets of balances from which the unknowns cancel, tested at the random state."""
        holders = defaultdict(list)
        for number, candidate in enumerate(candidates):
            for name in candidate.unknowns:
                holders[name].append(number)
        for first in range(len(candidates)):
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
                lonely = [name for name in sorted(unknowns) if sum(name in m.unknowns for m in members) == 1]
                for number in sorted(
                    {n for name in lonely[:1] or unknowns for n in holders[name] if n > first}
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
        if rest and direction(rest[0]) not in seen:
            seen.add(direction(rest[0]))
            relations = [self.setting.sharing.reduce(self.setting.relation(one.rule)) for one in chosen]
            found = eliminate_unknowns(self.setting, relations, merge=False)
            yield from self.maker.make_all(found.rest)
