"""The equations that new sensors bring."""

from collections.abc import Collection, Iterable

from plantgraph.layout.model import ENVIRONMENT, Plant
from plantgraph.structure.elimination import Setting
from plantgraph.structure.equation import Equation, EquationMaker
from plantgraph.structure.equations import default_set
from plantgraph.structure.modular import Basis

_FIRST_UNITS = 12


def new_equations(plant: Plant, added: Collection[str], number: int) -> list[Equation]:
    """The simplest `number` equations that are independent of those without the `added` sensors.

    The units near those sensors mostly suffice, which spares writing out a large plant.
    """
    equations: list[Equation] = []
    reach, is_whole_plant = _FIRST_UNITS, False
    streams = {plant.variables[name].stream for name in added}
    while len(equations) < number and not is_whole_plant:
        is_whole_plant = reach >= len(plant.units)
        setting = Setting(plant)
        if not is_whole_plant:
            near = {unit for stream in streams for unit in nearest_units(plant, [stream], reach)}
            setting.rules = [rule for rule in setting.rules if near.issuperset(rule.units)]
        basis, equations, new = Basis(), [], set(added)
        for equation in default_set(EquationMaker(setting)):
            slopes = equation.formula.exact_gradient(setting.state)[1]
            if basis.add({name: slope for name, slope in slopes.items() if name in new}):
                equations.append(equation)
        reach = 4 * reach if 16 * reach < len(plant.units) else len(plant.units)
    return equations


def nearest_units(plant: Plant, streams: Iterable[str], most: int) -> list[str]:
    """At `most` so many units, by breadth-first search from these streams."""
    reached: dict[str, None] = {}
    waiting = [plant.streams[name] for name in streams]
    for stream in waiting:
        for end in (stream.source, stream.target):
            if end != ENVIRONMENT and end not in reached and len(reached) < most:
                reached[end] = None
                waiting += plant.streams_at[end]
    return list(reached)
