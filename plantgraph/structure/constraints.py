"""Everything that the layout says must hold, as polynomials that are zero on true values."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias

from plantgraph.layout.model import WATER, Plant, Stream

Term: TypeAlias = tuple[int | Fraction, tuple[str, ...]]
Kind: TypeAlias = Literal["balance", "splitter", "load", "twin", "ratio"]


@dataclass(frozen=True)
class Constraint:
    """A sum of terms, each a coefficient times one variable, or times a flow and a concentration.

    A balance counts inputs as positive. `units` is empty unless the kind is balance or splitter.
    """

    kind: Kind
    substance: str
    units: tuple[str, ...]
    terms: tuple[Term, ...]


def constraints(plant: Plant) -> list[Constraint]:
    """The balances of each unit, equal concentrations in splitters, loads, twins and ratios.

    Negligible streams are left out of the balances.
    """
    found: list[Constraint] = []
    for substance in (WATER, *plant.compounds):
        for name, unit in plant.units.items():
            if unit.splitter and substance != WATER:
                found += _equal_concentrations(name, substance, plant.streams_at[name])
            elif substance not in unit.reacts:
                found.append(balance(plant, (name,), substance))
    return [constraint for constraint in (*found, *definitions(plant)) if constraint.terms]


def balance(plant: Plant, units: tuple[str, ...], substance: str) -> Constraint:
    """Inputs minus outputs around some units."""
    terms = tuple(
        (sign, plant.carried(stream.name, substance))
        for sign, stream in crossing(plant, units)
        if stream.moves(substance) and not stream.negligible
    )
    return Constraint("balance", substance, units, terms)


def crossing(plant: Plant, units: Collection[str]) -> Iterator[tuple[int, Stream]]:
    """The streams that cross the boundary around `units`, with 1 for those that enter and -1 for the rest."""
    inside = set(units)
    for unit in units:
        for stream in plant.streams_at[unit]:
            if sign := (stream.target in inside) - (stream.source in inside):
                yield sign, stream


def _equal_concentrations(unit: str, compound: str, streams: Sequence[Stream]) -> Iterator[Constraint]:
    names = sorted(f"{stream.name}.{compound}" for stream in streams if compound in stream.carries)
    for name in names[1:]:
        yield Constraint("splitter", compound, (unit,), ((1, (names[0],)), (-1, (name,))))
    if 0 < len(names) < len(streams):
        # One of its streams does not carry the compound, so none does.
        yield Constraint("splitter", compound, (unit,), ((1, (names[0],)),))


def definitions(plant: Plant) -> Iterator[Constraint]:
    """The constraints that belong to no unit: twins, measured loads and known ratios."""
    for name, variable in plant.variables.items():
        if variable.twin_of:
            yield Constraint("twin", variable.substance, (), ((1, (variable.twin_of,)), (-1, (name,))))
        elif variable.quantity == "load" and plant.streams[variable.stream].type == "liquid":
            product = (f"{variable.stream}.{WATER}", f"{variable.stream}.{variable.substance}")
            yield Constraint("load", variable.substance, (), ((1, (name,)), (-1, product)))
    for ratio in plant.ratios:
        substance = plant.variables[ratio.left[-1]].substance
        yield Constraint("ratio", substance, (), ((1, ratio.left), (-ratio.factor, ratio.right)))
