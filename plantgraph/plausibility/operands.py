"""A figure's formula rewritten in what has readings. What has none is taken from the balances."""

import operator
from collections.abc import Callable
from fractions import Fraction

from plantgraph.layout.expressions import Expression, Name, Number, Operation
from plantgraph.prose import listed
from plantgraph.records.record import Record
from plantgraph.structure.figures import factors_of
from plantgraph.structure.formula import Formula, constant, variable, weighted_sum
from plantgraph.tanks.content import volume_name

_ARITHMETIC: dict[str, Callable[..., Formula]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "negative": operator.neg,
}  # fmt: skip


class NotComputable(Exception):
    """Why the record gives no series of a figure, with the remedy."""


def in_sensors(record: Record, expression: Expression) -> tuple[Expression, dict[str, Formula]]:
    """An equal expression, and for each of its names a formula in sensors and volumes.

    Where an operand is unobservable, the smallest observable part of the expression around it gets a name.
    """
    if isinstance(expression, Number):
        return expression, {}
    if isinstance(expression, Name):
        return expression, {expression.text: _operand_formula(record, expression.text)}
    try:
        parts = [in_sensors(record, operand) for operand in expression.operands]
    except NotComputable:
        target = _as_formula(record, expression)
        if target is None or (formula := record.maker.solutions.in_measured(target)) is None:
            raise
        return Name(str(formula.fingerprint)), {str(formula.fingerprint): formula}
    formulas = {name: formula for _, named in parts for name, formula in named.items()}
    return Operation(expression.operator, tuple(operand for operand, _ in parts)), formulas


def _operand_formula(record: Record, operand: str) -> Formula:
    factors = factors_of(record.plant, operand)
    if not factors:
        return variable(volume_name(operand.removesuffix(".volume")))
    formula = record.maker.solutions.formula(*factors)
    if formula is None:
        unmeasured = listed(name for name in factors if name not in record.present)
        raise NotComputable(
            f"the data has no readings of {unmeasured}, and the balances give no formula for {operand}. "
            '"place --figure" tells what to measure.'
        )
    return formula


def _as_formula(record: Record, expression: Expression) -> Formula | None:
    """None if it has a volume, a power, `min` or `max`, or divides by zero."""
    if isinstance(expression, Number):
        return constant(Fraction(str(expression.value)))
    if isinstance(expression, Name):
        factors = factors_of(record.plant, expression.text)
        return record.maker.solutions.term(*factors) if factors else None
    converted = [_as_formula(record, operand) for operand in expression.operands]
    operands = [operand for operand in converted if operand is not None]
    if len(operands) < len(converted) or (expression.operator == "/" and not operands[1]):
        return None
    if expression.operator in ("sum", "mean"):
        weight = Fraction(1, len(operands)) if expression.operator == "mean" else 1
        return weighted_sum((operand, weight) for operand in operands)
    return _ARITHMETIC[expression.operator](*operands) if expression.operator in _ARITHMETIC else None
