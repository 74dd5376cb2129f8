"""What one would have to measure for a variable to follow from the balances, or to tell faults apart."""

from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from random import Random
from typing import TYPE_CHECKING

from plantgraph.layout.model import ENVIRONMENT, Plant
from plantgraph.structure.constraints import constraints
from plantgraph.structure.modular import PRIME, Basis, Row, eliminate
from plantgraph.structure.state import jacobian, random_state

if TYPE_CHECKING:
    from plantgraph.structure.numeric import System

_TRIED = 20


def completions(plant: Plant, name: str) -> list[tuple[str, ...]]:
    """Sets of further sensors that determine `name` without a sensor of its own, nearest first.

    These are all single sensors that do or, if there is none, one set from which no sensor can be dropped.
    That makes an unobservable variable observable, and a nonredundant sensor redundant.
    """
    rules = constraints(plant)
    unknown = {other: None for other in plant.variables if other not in plant.sensors or other == name}
    rows = jacobian(rules, random_state(plant, rules))
    reduction = eliminate(
        [{column: entry for column, entry in row.items() if column in unknown} for row in rows], unknown
    )
    first, second = (reduction.null_vector(unknown, Random(seed)) for seed in (1, 2))
    candidates = [
        other
        for other in _nearest_first(plant, name)
        if other in unknown and other != name and first[other] and plant.variables[other].measurable
    ]
    # One sensor is enough if, in both null vectors, it is the same multiple of the variable.
    if singles := [
        candidate
        for candidate in candidates
        if (first[candidate] * second[name] - second[candidate] * first[name]) % PRIME == 0
    ]:
        return [(single,) for single in singles]
    row_space, sensor_rows = reduction.basis(), Basis()
    goal: Row = row_space.remainder({name: 1})
    for candidate in candidates:
        # Each row gets an extra column that names its sensor. Once the goal is reduced to such columns alone,
        # they tell which sensors were used. No variable's name starts with a null character.
        sensor_rows.add(row_space.remainder({candidate: 1}) | {f"\0{candidate}": 1}, unknown)
        goal = sensor_rows.remainder(goal)
        if not any(column in unknown for column in goal):
            return [tuple(other for other in candidates if f"\0{other}" in goal)]
    return []


def separating(system: "System", suspects: Sequence[str]) -> tuple[str, ...]:
    """Up to three nearby variables, a sensor on any of which leaves the fewest suspects indistinguishable."""
    plant = system.plant

    def pairs_left(measured: Collection[str]) -> int:
        sizes = (len(set(group) & set(suspects)) for group in system.classify(measured).ambiguity_groups)
        return sum(size * (size - 1) for size in sizes)

    before = pairs_left(plant.sensors)
    classes = system.classify(plant.sensors).classes
    near = (name for name in _nearest_first(plant, suspects[0]) if classes[name] == "observable")
    tried = islice((name for name in near if plant.variables[name].measurable), _TRIED if before else 0)
    pairs_left_with = {name: pairs_left({*plant.sensors, name}) for name in tried}
    return tuple(
        name for name in pairs_left_with if pairs_left_with[name] == min(pairs_left_with.values()) < before
    )[:3]


def _nearest_first(plant: Plant, name: str) -> Iterator[str]:
    """All variables by their stream's distance; at equal distance flows first, then the same compound."""
    origin = plant.variables[name]
    distance = {origin.stream: 0}
    waiting = [plant.streams[origin.stream]]
    for stream in waiting:
        for end in {stream.source, stream.target} - {ENVIRONMENT}:
            for other in plant.streams_at[end]:
                if other.name not in distance:
                    distance[other.name] = distance[stream.name] + 1
                    waiting.append(other)
    in_order = sorted(
        plant.variables.values(),
        key=lambda variable: (
            distance.get(variable.stream, len(distance)),
            variable.quantity != "flow",
            variable.substance != origin.substance,
        ),
    )
    return (variable.name for variable in in_order)
