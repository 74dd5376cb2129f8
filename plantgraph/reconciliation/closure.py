"""How well a unit's balance closed before the reconciliation.

The multiplier of a balance says by how much it would miss if it were not imposed: that is the estimate of a
leak there. Its errors by source are the trace of that leak. Units with an unmeasured stream between them
leave the same trace, and so are tested only together.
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
_SAME_TRACE = 0.9999


def closures(means: PeriodMeans, substance: str) -> dict[str, tuple[Uncertain, tuple[str, ...]]]:
    """For each unit that is tested: what left or was stored over what entered, and around which units."""
    found: dict[str, tuple[Uncertain, tuple[str, ...]]] = {}
    longest_first = sorted(means.parts, key=lambda part: -part.stretch.days)
    traces = {part: _traces(part, substance) for part in longest_first}
    for part in longest_first:
        for unit in (unit for unit in traces[part] if unit not in found):
            units = _envelope(part, unit, substance, traces[part])
            closure = _closure(means, units, substance, traces) if _is_telling(part, units) else UNKNOWN
            found |= {name: (closure, units) for name in units if name not in found}
    return {name: pair for name, pair in found.items() if pair[0].known}


def _is_telling(part: Part, units: tuple[str, ...]) -> bool:
    """A splitter among unmetered streams would only repeat the gap of its neighbours."""
    metered = all(f"{one.name}.{WATER}" in part.own.means for _, one in crossing(part.plant, units))
    return metered or not all(part.plant.units[name].splitter for name in units)


def _closure(
    means: PeriodMeans, units: tuple[str, ...], substance: str, traces: dict[Part, dict[str, Array]]
) -> Uncertain:
    sides = {part: _as_read(part, units, substance, traces[part]) for part in means.parts}
    closure = means.mean(lambda part: sides[part][1]) / means.mean(lambda part: sides[part][0])
    return closure if closure.std <= _VAGUE * max(1.0, abs(closure.value - 1)) else UNKNOWN


def _traces(part: Part, substance: str) -> dict[str, Array]:
    """Of the units whose leak the readings tell to within the size of their balance."""
    solution, found = part.solution, {}
    sizes = solution.problem.system.misses(solution.fit.values)[1]
    for (unit, own), row in part.own.balances.items():
        if own == substance and (substance == WATER or not part.plant.units[unit].splitter):
            trace = solution.errors(row)
            if trace @ trace * sizes[row - len(solution.fit.values)] ** 2 > 1:
                found[unit] = trace
    return found


def _envelope(part: Part, unit: str, substance: str, traces: dict[str, Array]) -> tuple[str, ...]:
    """A unit with the neighbours that leave the same trace, and the splitters between them."""
    plant, own = part.plant, traces[unit] / np.linalg.norm(traces[unit])

    def neighbours(name: str) -> list[str]:
        streams = [one for _, one in crossing(plant, (name,)) if one.moves(substance) and not one.negligible]
        return [one.target if one.source == name else one.source for one in streams]

    reached = [unit]
    for name in reached:
        for other in dict.fromkeys(neighbours(name)):
            if other in traces:
                alike = own @ traces[other] > _SAME_TRACE * np.linalg.norm(traces[other])
            else:
                alike = other != ENVIRONMENT and substance != WATER and plant.units[other].splitter
            reached += [other] if alike and other not in reached else []
    inside = set(reached)
    while ends := {n for n in inside - traces.keys() if sum(one in inside for one in neighbours(n)) < 2}:
        inside -= ends
    return tuple(name for name in plant.units if name in inside)


def _as_read(part: Part, units: tuple[str, ...], substance: str, traces: dict[str, Array]) -> Sides:
    """What entered, and what left or was stored."""
    idle = part.stretch.service.idle
    streams = [
        (sign, s) for sign, s in crossing(part.plant, units) if s.moves(substance) and not s.negligible
    ]
    if all(stream.name in idle for _, stream in streams):
        return NOTHING, NOTHING
    tested = next((unit for unit in units if unit in traces), None)
    if tested is None:
        return UNKNOWN, UNKNOWN
    read = _readings(part, part.own.balances[tested, substance], traces[tested])
    entered = left = NOTHING
    for sign, stream in streams:
        amount = part.amount(stream.name, substance, read)
        if sign > 0 and stream.type != "storage":
            entered += amount
        else:
            left += amount * -sign
    for row in (
        part.own.balances[unit, substance] for unit in units if (unit, substance) in part.own.balances
    ):
        stored = np.asarray(part.solution.problem.stored)[row - len(part.solution.fit.values)]
        left += _source(part, row, float(stored))
    return entered, left


def _readings(part: Part, balance: int, trace: Array) -> Callable[[str], Uncertain]:
    """The variables as they were read, and the unmeasured ones as all rules but this balance give them."""
    solution = part.solution
    leak = Uncertain(float(trace @ solution.residuals), part.by_source(trace, faults=False)) / float(
        trace @ trace
    )

    def read(name: str) -> Uncertain:
        if name in part.own.means:
            return _source(part, part.own.rows[name], part.own.means[name].value)
        row = solution.problem.system.position[name]
        errors = part.by_source(solution.errors(row), faults=False)
        fitted = Uncertain(float(solution.fit.values[row]), errors, solution.freedoms(row))
        return fitted + leak * float(solution.inverse_row(balance)[row])

    return read


def _source(part: Part, row: int, value: float) -> Uncertain:
    errors = np.zeros(len(part.solution.std))
    errors[row] = part.solution.std[row]
    return Uncertain(value, part.by_source(errors, faults=False))
