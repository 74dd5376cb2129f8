"""The cheapest further sensors with which a figure can be calculated, by exact rank.

That may take fewer than knowing each of its variables: a load can follow without its flow.
"""

from collections.abc import Collection
from fractions import Fraction
from random import Random

from plantgraph.layout.expressions import Expression, Name, Number, names_in
from plantgraph.layout.model import Plant
from plantgraph.structure.constraints import constraints
from plantgraph.structure.figures import factors_of
from plantgraph.structure.formula import Formula, constant, product, variable, weighted_sum
from plantgraph.structure.modular import PRIME, Row, subtract
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.clock import SearchClock
from plantgraph.structure.placement.named_aims import NamedAims
from plantgraph.structure.placement.vectors import VariableVectors
from plantgraph.structure.state import random_state

_SECONDS = 1.0
_LARGEST_POWER = 9


def wanted_sensors(
    plant: Plant, expression: Expression, measured: Collection[str], idle: Collection[str] = ()
) -> tuple[str, ...] | None:
    """Nothing if it can be calculated as it is, and None if no sensors that can be had would do.

    `idle` are streams whose variables need no sensor.
    """
    try:
        formula = _formula(plant, expression, idle, Random(0))
        slopes = formula.exact_gradient(random_state(plant, constraints(plant)))[1]
    except ZeroDivisionError:
        return ()
    vectors, goal = VariableVectors(plant, measured), Row()
    for name, slope in slopes.items():
        subtract(goal, slope, vectors.freedoms.get(name, {}))
    if not goal:
        return ()
    names = [
        name for name, candidate in plant.variables.items() if candidate.measurable and name not in measured
    ]
    prices = Prices(plant, [name for name in names if plant.variables[name].stream not in idle])
    # Of equally cheap sensors, those in the formula win: others may give it only as a small difference.
    in_formula = {factor for name in names_in(expression) for factor in factors_of(plant, name.text)}
    prices.update(
        {name: price * (len(prices) + 1) + (name not in in_formula) for name, price in prices.items()}
    )
    choice = NamedAims(vectors, prices, (), (), combinations=[goal]).best(frozenset(), SearchClock(_SECONDS))[
        0
    ]
    return None if choice is None else tuple(name for name in names if name in choice.names)


def _formula(plant: Plant, expression: Expression, idle: Collection[str], random: Random) -> Formula:
    """The expression as a rational formula.

    What is not rational, such as a maximum, becomes a random sum of its operands, which needs them all too.
    """
    if isinstance(expression, Number):
        return constant(Fraction(str(expression.value)))
    if isinstance(expression, Name):
        names = [n for n in factors_of(plant, expression.text) if plant.variables[n].stream not in idle]
        known = constant(variable(expression.text).fingerprint)
        return product((variable(name), 1) for name in names) if names else known
    parts = [_formula(plant, operand, idle, random) for operand in expression.operands]
    sign, power = expression.operator, expression.operands[-1]
    if sign in ("*", "/"):
        return product([(parts[0], 1), (parts[1], 1 if sign == "*" else -1)])
    if sign == "^" and isinstance(power, Number) and power.value in range(1, _LARGEST_POWER + 1):
        return product([(parts[0], int(power.value))])
    weights = {"+": [1, 1], "-": [1, -1], "negative": [-1], "sum": [1] * len(parts)}.get(sign)
    if sign == "mean":
        return weighted_sum((part, Fraction(1, len(parts))) for part in parts)
    return weighted_sum(zip(parts, weights or [random.randrange(1, PRIME) for _ in parts], strict=True))
