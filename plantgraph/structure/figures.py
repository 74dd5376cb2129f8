"""A figure's formula evaluated on uncertain numbers."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from plantgraph.layout.expressions import Expression, Name, Number, Operator
from plantgraph.layout.model import Plant
from plantgraph.numerics.uncertain import UNKNOWN, Uncertain

Lookup: TypeAlias = Callable[[str], Uncertain]

_SIGNS: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow,
    "negative": operator.neg,
}  # fmt: skip


def factors_of(plant: Plant, name: str) -> tuple[str, ...]:
    """The variables whose product an operand is: itself, or the flow and concentration of a load.

    A volume has none.
    """
    if name in plant.variables:
        return (name,)
    concentration = plant.variables.get(name.removesuffix("_load"))
    return plant.carried(concentration.stream, concentration.substance) if concentration else ()


def evaluated(expression: Expression, value_of: Lookup) -> Uncertain:
    if isinstance(expression, Number):
        return Uncertain(expression.value)
    if isinstance(expression, Name):
        return value_of(expression.text)
    return applied(expression.operator, [evaluated(operand, value_of) for operand in expression.operands])


def applied(sign: Operator, operands: Sequence[Uncertain]) -> Uncertain:
    """One operator or function of a formula, applied to its operands."""
    if sign in _SIGNS:
        result: Uncertain = _SIGNS[sign](*operands)
        return result if math.isfinite(result.value) else UNKNOWN
    if sign in ("sum", "mean"):
        return sum(operands, Uncertain(0.0)) / (len(operands) if sign == "mean" else 1)
    if not all(operand.known for operand in operands):
        return UNKNOWN
    return (min if sign == "min" else max)(operands, key=lambda operand: operand.value)
