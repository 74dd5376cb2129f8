"""What each candidate would gain by itself."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from plantgraph.layout.model import Plant
from plantgraph.prose import counted
from plantgraph.results import Result, frame
from plantgraph.structure.placement.candidates import candidates, is_spare_twin, with_twins
from plantgraph.structure.placement.equivalence import Equivalence
from plantgraph.structure.placement.vectors import VariableVectors
from plantgraph.structure.solutions import direction

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class RankedCandidate:
    """`redundant` counts the existing sensors that are then redundant; `checked` says if it would be too.

    same_as: an earlier candidate with just the same gain and cost.
    counterpart_of: else an earlier one that gains as much in an equal line.
    """

    name: str
    cost: float
    redundant: int
    checked: bool
    newly_redundant: tuple[str, ...]
    newly_observable: tuple[str, ...]
    same_as: str | None = None
    counterpart_of: str | None = None


@dataclass(frozen=True, repr=False)
class Ranking(Result):
    """All candidates: by the sensors that they check, then the variables that they make known, then cost."""

    plant: Plant
    redundant: int
    candidates: tuple[RankedCandidate, ...]

    def summary(self) -> str:
        sensors = counted(len(self.plant.sensors), "sensor")
        now = f"{self.plant.name}: {self.redundant:,} of {sensors} can be checked now."
        if not self.candidates:
            return f"{now}\nThere is nothing to add: every variable is measured or marked unmeasurable."
        best = self.candidates[0]
        if best.newly_redundant:
            return f"{now}\nThe best single sensor is {best.name}, which makes that {best.redundant:,}."
        if self.redundant == len(self.plant.sensors):
            return now
        return f"{now}\nNo single sensor would raise that, though several together may."

    def to_dict(self) -> dict[str, Any]:
        return {
            "redundant": self.redundant,
            "candidates": [asdict(candidate) for candidate in self.candidates],
        }

    def to_frame(self) -> "pd.DataFrame":
        columns = ("name", "cost", "redundant", "checked", "newly_redundant", "newly_observable")
        return frame(
            [asdict(candidate) for candidate in self.candidates], (*columns, "same_as", "counterpart_of")
        )


def ranking(plant: Plant, twins: bool) -> Ranking:
    offered = with_twins(plant, plant.sensors) if twins else plant
    vectors = VariableVectors(offered)
    terms = vectors.sensor_terms(vectors.unchecked)
    order = {name: number for number, name in enumerate(plant.sensors)}
    # Variables with parallel freedoms determine each other.
    directions = {name: direction(row) for name, row in vectors.freedoms.items() if row}
    parallel = defaultdict(list)
    for name, key in directions.items():
        if not is_spare_twin(offered.variables[name]):
            parallel[key].append(name)
    ranked = []
    for name in candidates(offered):
        checked = name not in directions
        covered = tuple(sorted(terms[name], key=order.__getitem__)) if checked else ()
        known = () if checked else tuple(other for other in parallel[directions[name]] if other != name)
        cost = offered.variables[name].cost
        ranked.append(
            RankedCandidate(name, cost, len(vectors.equation) + len(covered), checked, covered, known)
        )
    ranked.sort(
        key=lambda candidate: (-candidate.redundant, -len(candidate.newly_observable), candidate.cost)
    )
    return Ranking(
        plant,
        len(vectors.equation),
        tuple(_with_equivalents(ranked, Equivalence(offered, candidates(offered)))),
    )


def _with_equivalents(
    ranked: Sequence[RankedCandidate], equivalence: Equivalence
) -> Iterator[RankedCandidate]:
    """Each candidate with the first that comes to the same. Those that gain nothing must be of one value."""
    first_with_gain: dict[Hashable, str] = {}
    first_in_lines: dict[Hashable, str] = {}
    for candidate in ranked:
        name = candidate.name
        if candidate.newly_redundant:
            gain: Hashable = "checks", candidate.newly_redundant
        elif candidate.newly_observable:
            gain = "makes known", frozenset((name, *candidate.newly_observable))
        else:
            gain = "measures", frozenset((name, *equivalence.same_value(name)))
        same = first_with_gain.setdefault((gain, candidate.cost), name)
        first = first_in_lines.setdefault(equivalence.key([name]), same)
        if same != name:
            yield replace(candidate, same_as=same)
        else:
            yield replace(candidate, counterpart_of=None if first == name else first)
