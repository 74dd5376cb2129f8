"""Everything that the layout says must hold, as polynomials that are zero on true values."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from plantgraph.layout.model import WATER, Plant, Ratio, Stream
from plantgraph.structure.kinds import (
    Balance,
    Constraint,
    EqualConcentrations,
    KnownRatio,
    MeasuredLoad,
    Twin,
    crossing,
)
from plantgraph.structure.state import forced_zero

__all__ = [
    "Constraint",
    "balance",
    "constraints",
    "crossing",
    "definitions",
    "surplus_notes",
    "surplus_ratios",
]


def constraints(plant: Plant) -> list[Constraint]:
    """The balances of each unit, equal concentrations in splitters, loads, twins and ratios.

    Negligible streams are left out of the balances. Approximate ratios come last.
    """
    return [*_unit_constraints(plant), *definitions(plant)]


def _unit_constraints(plant: Plant) -> Iterator[Constraint]:
    for substance in (WATER, *plant.compounds):
        for name, unit in plant.units.items():
            if unit.splitter and substance != WATER:
                yield from _equal_concentrations(name, substance, plant.streams_at[name])
            elif substance not in unit.reacts and (rule := balance(plant, (name,), substance)).terms:
                yield rule


def balance(plant: Plant, units: tuple[str, ...], substance: str) -> Balance:
    """Inputs minus outputs around some units."""
    terms = tuple(
        (sign, plant.carried(stream.name, substance))
        for sign, stream in crossing(plant, units)
        if stream.moves(substance) and not stream.negligible
    )
    return Balance(substance, units, terms)


def _equal_concentrations(unit: str, compound: str, streams: Sequence[Stream]) -> Iterator[Constraint]:
    names = sorted(f"{stream.name}.{compound}" for stream in streams if compound in stream.carries)
    for name in names[1:]:
        yield EqualConcentrations(compound, (unit,), ((1, (names[0],)), (-1, (name,))))
    if 0 < len(names) < len(streams):
        # One of its streams does not carry the compound, so none does.
        yield EqualConcentrations(compound, (unit,), ((1, (names[0],)),))


def definitions(plant: Plant) -> Iterator[Constraint]:
    """The constraints that belong to no unit: twins, measured loads and known ratios."""
    yield from _exact_definitions(plant)
    surplus = surplus_ratios(plant)
    yield from (KnownRatio.of(plant, ratio) for ratio in plant.ratios if ratio.slack and ratio not in surplus)


def _exact_definitions(plant: Plant) -> Iterator[Constraint]:
    for name, variable in plant.variables.items():
        if variable.twin_of:
            yield Twin(variable.substance, (), ((1, (variable.twin_of,)), (-1, (name,))))
        elif variable.quantity == "load" and plant.streams[variable.stream].type == "liquid":
            product = (f"{variable.stream}.{WATER}", f"{variable.stream}.{variable.substance}")
            yield MeasuredLoad(variable.substance, (), ((1, (name,)), (-1, product)))
    yield from (KnownRatio.of(plant, ratio) for ratio in plant.ratios if not ratio.slack)


def surplus_ratios(plant: Plant) -> tuple[Ratio, ...]:
    """The approximate ratios that the balances and the ratios before them fix at another value.

    Of three shares of `0.33 ± 5%`, that is the third. Taken at its word it would force flows to zero.
    """
    return _surplus_ratios(plant) if any(ratio.slack for ratio in plant.ratios) else ()


@lru_cache(maxsize=8)
def _surplus_ratios(plant: Plant) -> tuple[Ratio, ...]:
    rules = [*_unit_constraints(plant), *_exact_definitions(plant)]
    zero, surplus = forced_zero(plant, rules), []

    def admit(ratios: Sequence[Ratio]) -> None:
        """Add the ratios that force nothing more to zero to `rules`, and the others to `surplus`.

        It bisects, since most layouts have no surplus and each trial solves the whole plant.
        """
        trial = [*rules, *(KnownRatio.of(plant, ratio) for ratio in ratios)]
        if forced_zero(plant, trial) == zero:
            rules[:] = trial
        elif len(ratios) == 1:
            surplus.append(ratios[0])
        else:
            admit(ratios[: len(ratios) // 2])
            admit(ratios[len(ratios) // 2 :])

    admit([ratio for ratio in plant.ratios if ratio.slack])
    return tuple(surplus)


def surplus_notes(plant: Plant) -> tuple[str, ...]:
    return tuple(
        f'The ratio "{ratio.text}" is left out: the balances and the other ratios already fix it, at another '
        "value. Remove it, or correct them."
        for ratio in surplus_ratios(plant)
    )
