"""What the tanks inside a balance hold and let out, as formulas in measured values."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from plantgraph.layout.model import WATER, Plant, Unit
from plantgraph.structure.equation import Equation, EquationMaker
from plantgraph.structure.formula import ONE, Formula, constant, variable, weighted_sum
from plantgraph.structure.solutions import without_idle


@dataclass(frozen=True)
class SlowPath:
    """The tanks of a balance, taken as one stirred tank.

    `net_input` is all inputs less the fast outputs. `flow` and `load` leave by the slow `outlets`, which have
    the concentration of the tank's content.
    """

    outlets: tuple[str, ...]
    net_input: Formula
    flow: Formula
    load: Formula
    volume: Formula


def units_of(equation: Equation) -> set[str]:
    """The units whose balances went into an equation."""
    balanced = equation.units if equation.kind == "balance" else ()
    return {
        *balanced,
        *(unit for step in equation.substitutions if step.kind == "balance" for unit in step.units),
    }


def tanks_in(plant: Plant, equation: Equation) -> list[Unit]:
    """The units of a balance in which the amount of its substance can change."""
    units = [plant.units[name] for name in equation.units] if equation.in_loads else []
    return [unit for unit in units if unit.level or (unit.volume and equation.substance != WATER)]


def concentration_in(maker: EquationMaker, tank: Unit, substance: str) -> Formula | None:
    """A tank's concentration: that of its slow outlet, or of its only outlet. None if that is unknown."""
    if substance == WATER:
        return ONE
    outlets = [
        stream.name
        for stream in maker.plant.streams_at[tank.name]
        if stream.source == tank.name and stream.moves(WATER)
    ]
    name = f"{tank.slow_outlet or (outlets[0] if len(outlets) == 1 else None)}.{substance}"
    return maker.solutions.formula(name) if name in maker.plant.variables else None


def content(maker: EquationMaker, tanks: Iterable[Unit], substance: str) -> Formula | None:
    """Volume times concentration. None if one of these is unknown."""
    parts = []
    for tank in tanks:
        concentration = concentration_in(maker, tank, substance)
        if concentration is None:
            return None
        parts.append((_volume(maker.plant, tank) * concentration, 1))
    return weighted_sum(parts) or None


def slow_path(maker: EquationMaker, equation: Equation) -> SlowPath | None:
    """None unless a slow outlet of known flow and load leaves the balance. Several tanks are pooled."""
    plant = maker.plant
    tanks = [tank for tank in tanks_in(plant, equation) if tank.slow_outlet and equation.substance != WATER]
    streams = [plant.streams[name] for name in dict.fromkeys(str(tank.slow_outlet) for tank in tanks)]
    outlets = [
        stream.name
        for stream in streams
        if stream.source in equation.units and stream.target not in equation.units
        if stream.moves(equation.substance) and not stream.negligible
    ]
    flows = [maker.solutions.formula(f"{name}.{WATER}") for name in outlets]
    loads = [maker.solutions.formula(*plant.carried(name, equation.substance)) for name in outlets]
    if not outlets or not all(flows) or not all(loads):
        return None
    flow, load = (weighted_sum((part, 1) for part in parts if part) for parts in (flows, loads))
    net_input = without_idle(equation.formula / equation.scale + load, maker.setting)[0]
    return SlowPath(
        tuple(outlets), net_input, flow, load, weighted_sum((_volume(maker.plant, tank), 1) for tank in tanks)
    )


def retention_group(plant: Plant, tank: Unit) -> tuple[str, ...]:
    """A tank with the units on the shortest way to its slow outlet, such as a settler and a splitter."""
    ways: dict[str, tuple[str, ...]] = {tank.name: (tank.name,)}
    waiting = [tank.name]
    for name in waiting:
        for stream in plant.streams_at[name]:
            if stream.source == name and stream.target in plant.units and stream.target not in ways:
                ways[stream.target] = (*ways[name], stream.target)
                waiting.append(stream.target)
    return ways[plant.streams[str(tank.slow_outlet)].source]


def volume_name(tank: str) -> str:
    """The name under which a record has a tank's volume on each time step."""
    return f"{tank} volume"


def _volume(plant: Plant, tank: Unit) -> Formula:
    if tank.level:
        return constant(Fraction(tank.area or 0)) * variable(tank.level.name)
    if any(event.kind == "volume" and tank.name in event.names for event in plant.events):
        return variable(volume_name(tank.name))
    return constant(Fraction(tank.volume or 0))
