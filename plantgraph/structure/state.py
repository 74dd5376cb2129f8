"""A random state of the plant that satisfies all its constraints, and their Jacobian there.

The state must satisfy the balances: elsewhere the Jacobian of a flow network has too high a rank.
"""

from collections.abc import Collection, Mapping, Sequence
from random import Random

from plantgraph.errors import PlantgraphError
from plantgraph.layout.model import WATER, Plant
from plantgraph.prose import listed
from plantgraph.structure.kinds import Constraint
from plantgraph.structure.modular import Row, eliminate, residue, subtract


def random_state(plant: Plant, rules: Sequence[Constraint], seed: int = 0) -> dict[str, int]:
    """Values modulo `PRIME`: first the flows, and then all else, in which the constraints are then linear."""
    state = _solve(plant, rules, Random(seed))
    if plant.ratios and not all(state.values()):
        _refuse_contradiction(plant, rules, state)
    return state


def forced_zero(plant: Plant, rules: Sequence[Constraint]) -> set[str]:
    """The variables that are zero in every state that obeys these constraints."""
    return {name for name, value in _solve(plant, rules, Random(0)).items() if not value}


def jacobian(rules: Sequence[Constraint], state: Mapping[str, int]) -> list[Row]:
    """One sparse row of derivatives per constraint."""
    return [_derivatives(rule, state, state) for rule in rules]


def _derivatives(rule: Constraint, state: Mapping[str, int], by: Collection[str]) -> Row:
    """The derivatives of a constraint `by` some variables. A term has one factor or two."""
    row: Row = {}
    for coefficient, names in rule.terms:
        for position, name in enumerate(names):
            if name in by:
                other = state[names[1 - position]] if len(names) == 2 else 1
                subtract(row, -residue(coefficient), {name: other})
    return row


def _solve(plant: Plant, rules: Sequence[Constraint], random: Random) -> dict[str, int]:
    """A random solution, from two linear systems: for the flows, and then for the rest given the flows."""
    state: dict[str, int] = {}
    for water in (True, False):
        names = {
            name: None for name, variable in plant.variables.items() if (variable.substance == WATER) == water
        }
        rows = [_derivatives(rule, state, names) for rule in rules if (rule.substance == WATER) == water]
        state |= eliminate(rows, names).null_vector(names, random)
    return state


def _refuse_contradiction(plant: Plant, rules: Sequence[Constraint], state: Mapping[str, int]) -> None:
    anyway = forced_zero(plant, [rule for rule in rules if rule.kind != "ratio"])
    if zeroed := [name for name in plant.variables if not state[name] and name not in anyway]:
        raise PlantgraphError(
            f"{plant.file or 'layout'}: with the balances, the ratios force {listed(zeroed, most=4)} "
            "to zero. Remove a ratio that follows from the others (write thirds as 1/3), and state a fixed "
            "split between flows or loads rather than between concentrations. Neglected streams are zero."
        )
