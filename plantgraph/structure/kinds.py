"""The kinds of constraint. Each says what it is called, why it holds, and what its size is."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

from plantgraph.layout.model import WATER, Plant, Ratio, Stream, Term
from plantgraph.prose import listed
from plantgraph.structure.naming import balance_name, place_name, substance_name

Kind: TypeAlias = Literal["balance", "splitter", "load", "twin", "ratio"]
Sides: TypeAlias = tuple[Sequence[Term], Sequence[Term]]

# The order in which an engineer takes an unknown from the constraints that hold it.
EQUALITIES, LOADS, FLOWS, LAST_RESORT = range(1, 5)


@dataclass(frozen=True)
class Constraint(ABC):
    """A sum of terms that is zero, to within a standard deviation of `slack` times its first side.

    `units` is empty unless it belongs to a place.
    """

    kind: ClassVar[Kind]
    # Why it holds, as a sentence with the fields `place` and `compounds`.
    reason: ClassVar[str]

    substance: str
    units: tuple[str, ...]
    terms: tuple[Term, ...]
    slack: float = 0.0

    @abstractmethod
    def name(self, plant: Plant, sensors: Sequence[str] = (), by_way_of: Collection[str] = ()) -> str:
        """Its name, or that of an equation in `sensors` derived from it `by_way_of` other compounds."""

    @abstractmethod
    def source(self, plant: Plant) -> str:
        """Words that complete the sentence "The variable is taken from ..."."""

    def sides(self, plant: Plant) -> Sides | None:
        """The two sums that are equal, such as inputs and outputs. They scale an error to per cent."""
        return None

    @property
    def precedence(self) -> int:
        """Unknowns are solved from the constraints with the lowest precedence first."""
        return FLOWS if self.substance == WATER else LOADS


class Balance(Constraint):
    """Inputs minus outputs."""

    kind = "balance"
    reason = "What enters {place} leaves it"

    def name(self, plant: Plant, sensors: Sequence[str] = (), by_way_of: Collection[str] = ()) -> str:
        return balance_name(plant, self.substance, self.units, by_way_of)

    def source(self, plant: Plant) -> str:
        return f"the {substance_name(self.substance)} balance around {place_name(plant, self.units)}"

    def sides(self, plant: Plant) -> Sides:
        """The inputs and the outputs, without storage streams, which may go either way."""
        inputs: list[Term] = []
        outputs: list[Term] = []
        for sign, stream in crossing(plant, self.units):
            if stream.moves(self.substance) and not stream.negligible and stream.type != "storage":
                (inputs if sign > 0 else outputs).append((1, plant.carried(stream.name, self.substance)))
        return inputs, outputs


class EqualConcentrations(Constraint):
    kind = "splitter"
    reason = "All streams of {place} have the same {compounds} concentration"
    precedence = EQUALITIES

    def name(self, plant: Plant, sensors: Sequence[str] = (), by_way_of: Collection[str] = ()) -> str:
        return f"Equal {self.substance} in {_streams(plant, sensors) or place_name(plant, self.units)}"

    def source(self, plant: Plant) -> str:
        return f"the equal concentrations in {place_name(plant, self.units)}"


class Twin(Constraint):
    kind = "twin"
    reason = "Two sensors measure the same variable"
    precedence = EQUALITIES

    def name(self, plant: Plant, sensors: Sequence[str] = (), by_way_of: Collection[str] = ()) -> str:
        return f"Twin sensors {listed(sensors, most=3)}".rstrip()

    def source(self, plant: Plant) -> str:
        return "its twin"


class MeasuredLoad(Constraint):
    kind = "load"
    reason = "A measured load is the flow times the concentration"

    def name(self, plant: Plant, sensors: Sequence[str] = (), by_way_of: Collection[str] = ()) -> str:
        loads = [name for name in sensors if plant.variables[name].quantity == "load"]
        return f"{listed(loads, most=1) or ('A load' if sensors else 'Load')} against flow and concentration"

    def source(self, plant: Plant) -> str:
        return "a measured load"


@dataclass(frozen=True, kw_only=True)
class KnownRatio(Constraint):
    """The left side of a ratio minus its right side."""

    kind = "ratio"
    reason = "The layout states a known ratio"

    ratio: Ratio

    @staticmethod
    def of(plant: Plant, ratio: Ratio) -> "KnownRatio":
        left, right = ratio.sides
        terms = (*left, *((-size, names) for size, names in right))
        return KnownRatio(plant.variables[ratio.left[-1]].substance, (), terms, ratio.slack, ratio=ratio)

    def name(self, plant: Plant, sensors: Sequence[str] = (), by_way_of: Collection[str] = ()) -> str:
        if len(self.terms) > 2:
            load = "_load" if len(self.ratio.left) > 1 else ""
            others = " and others" if len(self.ratio.sides[0]) > 1 else ""
            return f"Known sum for {self.ratio.left[-1]}{load}{others}"
        streams = _streams(plant, sensors)
        return f"Known {substance_name(self.substance)} ratio of {streams}" if sensors else "Known ratio"

    def source(self, plant: Plant) -> str:
        return "an approximate ratio" if self.slack else "a known ratio"

    def sides(self, plant: Plant) -> Sides:
        return self.ratio.sides

    @property
    def precedence(self) -> int:
        """A sum is best left to be the check itself, and an exact source beats an approximate one."""
        return LAST_RESORT if self.slack or len(self.terms) > 2 else super().precedence


KINDS = {
    constraint_class.kind: constraint_class
    for constraint_class in (Balance, EqualConcentrations, Twin, MeasuredLoad, KnownRatio)
}


def crossing(plant: Plant, units: Collection[str]) -> Iterator[tuple[int, Stream]]:
    """The streams that cross the boundary around `units`, with 1 for those that enter and -1 for the rest."""
    inside = set(units)
    for unit in units:
        for stream in plant.streams_at[unit]:
            if sign := (stream.target in inside) - (stream.source in inside):
                yield sign, stream


def _streams(plant: Plant, variables: Sequence[str]) -> str:
    return listed(sorted({plant.variables[name].stream for name in variables}), most=2)
