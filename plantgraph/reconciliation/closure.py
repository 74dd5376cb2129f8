"""How well a unit's balance closed before the reconciliation.

The multiplier of a balance says by how much it would miss if it were not imposed: that is the estimate of a
leak there. Its sensitivities to the sources of error are the signature of that leak. Units with an unmeasured
stream between them have the same signature, and so are tested only together.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from plantgraph.layout.model import ENVIRONMENT, WATER
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.uncertain import UNKNOWN, Uncertain
from plantgraph.reconciliation.periods import NOTHING, Part, PeriodMeans
from plantgraph.structure.kinds import crossing

Sides: TypeAlias = tuple[Uncertain, Uncertain]

# A closure with a larger standard deviation than this tests nothing, unless it is far off.
_VAGUE = 0.25
_SAME_SIGNATURE = 0.9999


def closures(means: PeriodMeans, substance: str) -> dict[str, tuple[Uncertain, tuple[str, ...]]]:
    """For each unit that is tested: what left or was stored over what entered, and around which units."""
    by_unit: dict[str, tuple[Uncertain, tuple[str, ...]]] = {}
    longest_first = sorted(means.parts, key=lambda part: -part.stretch.days)
    signatures = {part: _signatures(part, substance) for part in longest_first}
    for part in longest_first:
        for unit in (unit for unit in signatures[part] if unit not in by_unit):
            units = _envelope(part, unit, substance, signatures[part])
            closure = (
                _closure(means, units, substance, signatures) if _is_informative(part, units) else UNKNOWN
            )
            by_unit |= {name: (closure, units) for name in units if name not in by_unit}
    return {name: pair for name, pair in by_unit.items() if pair[0].known}


def _is_informative(part: Part, units: tuple[str, ...]) -> bool:
    """A splitter among unmetered streams would only repeat the gap of its neighbours."""
    metered = all(f"{stream.name}.{WATER}" in part.setup.means for _, stream in crossing(part.plant, units))
    return metered or not all(part.plant.units[name].splitter for name in units)


def _closure(
    means: PeriodMeans, units: tuple[str, ...], substance: str, signatures: dict[Part, dict[str, Array]]
) -> Uncertain:
    sides = {part: _as_read(part, units, substance, signatures[part]) for part in means.parts}
    closure = means.mean(lambda part: sides[part][1]) / means.mean(lambda part: sides[part][0])
    return closure if closure.std <= _VAGUE * max(1.0, abs(closure.value - 1)) else UNKNOWN


def _signatures(part: Part, substance: str) -> dict[str, Array]:
    """Of the units whose leak the readings tell to within the size of their balance."""
    solution, signatures = part.solution, {}
    sizes = solution.problem.system.misses(solution.fit.values)[1]
    for (unit, balanced), row in part.setup.balances.items():
        if balanced == substance and (substance == WATER or not part.plant.units[unit].splitter):
            signature = solution.errors(row)
            if signature @ signature * sizes[row - len(solution.fit.values)] ** 2 > 1:
                signatures[unit] = signature
    return signatures


def _envelope(part: Part, unit: str, substance: str, signatures: dict[str, Array]) -> tuple[str, ...]:
    """A unit with the neighbours that have the same signature, and the splitters between them."""
    plant, direction = part.plant, signatures[unit] / np.linalg.norm(signatures[unit])

    def neighbours(name: str) -> list[str]:
        streams = [
            stream
            for _, stream in crossing(plant, (name,))
            if stream.moves(substance) and not stream.negligible
        ]
        return [stream.target if stream.source == name else stream.source for stream in streams]

    reached = [unit]
    for name in reached:
        for other in dict.fromkeys(neighbours(name)):
            if other in signatures:
                alike = direction @ signatures[other] > _SAME_SIGNATURE * np.linalg.norm(signatures[other])
            else:
                alike = other != ENVIRONMENT and substance != WATER and plant.units[other].splitter
            reached += [other] if alike and other not in reached else []
    inside = set(reached)
    while ends := {
        n for n in inside - signatures.keys() if sum(neighbour in inside for neighbour in neighbours(n)) < 2
    }:
        inside -= ends
    return tuple(name for name in plant.units if name in inside)


def _as_read(part: Part, units: tuple[str, ...], substance: str, signatures: dict[str, Array]) -> Sides:
    """What entered, and what left or was stored."""
    idle = part.stretch.service.idle
    streams = [
        (sign, s) for sign, s in crossing(part.plant, units) if s.moves(substance) and not s.negligible
    ]
    if all(stream.name in idle for _, stream in streams):
        return NOTHING, NOTHING
    tested = next((unit for unit in units if unit in signatures), None)
    if tested is None:
        return UNKNOWN, UNKNOWN
    read = _readings(part, part.setup.balances[tested, substance], signatures[tested])
    entered = left = NOTHING
    for sign, stream in streams:
        amount = part.amount(stream.name, substance, read)
        if sign > 0 and stream.type != "storage":
            entered += amount
        else:
            left += amount * -sign
    for row in (
        part.setup.balances[unit, substance] for unit in units if (unit, substance) in part.setup.balances
    ):
        stored = np.asarray(part.solution.problem.stored)[row - len(part.solution.fit.values)]
        left += _source(part, row, float(stored))
    return entered, left


def _readings(part: Part, balance: int, signature: Array) -> Callable[[str], Uncertain]:
    """The variables as they were read, and the unmeasured ones as all rules but this balance give them."""
    solution = part.solution
    leak = Uncertain(float(signature @ solution.residuals), part.by_source(signature, faults=False)) / float(
        signature @ signature
    )

    def read(name: str) -> Uncertain:
        if name in part.setup.means:
            return _source(part, part.setup.rows[name], part.setup.means[name].value)
        row = solution.problem.system.position[name]
        errors = part.by_source(solution.errors(row), faults=False)
        fitted = Uncertain(float(solution.fit.values[row]), errors, solution.freedoms(row))
        return fitted + leak * float(solution.inverse_row(balance)[row])

    return read


def _source(part: Part, row: int, value: float) -> Uncertain:
    errors = np.zeros(len(part.solution.std))
    errors[row] = part.solution.std[row]
    return Uncertain(value, part.by_source(errors, faults=False))
