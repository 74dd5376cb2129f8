"""The key figures of a period."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any

from plantgraph.layout.expressions import Expression, Name, Number, Operation, names_in
from plantgraph.layout.model import Figure
from plantgraph.numerics.uncertain import Uncertain
from plantgraph.prose import listed
from plantgraph.reconciliation.periods import Part, PeriodMeans
from plantgraph.structure.figures import applied, evaluated, factors_of
from plantgraph.structure.placement.figure_sensors import wanted_sensors


@dataclass(frozen=True)
class TrendPoint:
    start: str | float
    value: float
    std: float


@dataclass(frozen=True)
class FigureValue:
    """A figure and its standard deviation in its own `unit`; NaN if it cannot be known.

    shares: of its variance, by sensor, largest first. Storage and approximate ratios have theirs too.
    trend: its value in each month or week.
    reason, measure: why it cannot be known, and the cheapest sensors with which it could.
    """

    name: str
    label: str
    formula: str
    value: float
    std: float
    unit: str
    shares: Mapping[str, float] = field(default_factory=dict)
    trend: tuple[TrendPoint, ...] = ()
    reason: str | None = None
    measure: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"trend": [vars(point) for point in self.trend]}


def figure_value(means: PeriodMeans, figure: Figure, *, advise: bool) -> FigureValue:
    number, named = over_period(means, figure.expression), (figure.name, figure.label, figure.text)
    if number.known:
        value, std = number.value / figure.size, number.std / figure.size
        return FigureValue(*named, value, std, figure.unit, means.variance_shares(number))
    reason, measure = _why_unknown(means, figure) if advise else (None, ())
    return FigureValue(*named, math.nan, math.nan, figure.unit, reason=reason, measure=measure)


def over_period(means: PeriodMeans, expression: Expression) -> Uncertain:
    """The formula on the period's means, so that a ratio is one of means and no mean of ratios.

    What a volume multiplies is averaged together with it: while a basin is drained, the others hold thicker
    sludge, and the mean content is not the mean volume times the mean concentration.
    """
    if all(factors_of(means.plant, name.text) for name in names_in(expression)):
        return evaluated(expression, partial(_of_period, means))
    if _is_polynomial(expression):
        return means.mean(lambda part: evaluated(expression, partial(_of_part, means, part)))
    assert isinstance(expression, Operation)
    if expression.operator not in ("*", "/"):
        return applied(expression.operator, [over_period(means, operand) for operand in expression.operands])
    sides = []
    for side in (1, -1):
        factors = [factor for factor, power in _factors(expression, 1) if power == side]
        plain = reduce(_times, [Number(1.0), *filter(_is_polynomial, factors)])
        rest = (over_period(means, operand) for operand in factors if not _is_polynomial(operand))
        sides.append(reduce(Uncertain.__mul__, rest, over_period(means, plain)))
    return sides[0] / sides[1]


def _times(left: Expression, right: Expression) -> Expression:
    return Operation("*", (left, right))


def _factors(expression: Expression, power: int) -> Iterator[tuple[Expression, int]]:
    if isinstance(expression, Operation) and expression.operator in ("*", "/"):
        yield from _factors(expression.operands[0], power)
        yield from _factors(expression.operands[1], power if expression.operator == "*" else -power)
    else:
        yield expression, power


def _is_polynomial(expression: Expression) -> bool:
    if isinstance(expression, Name | Number):
        return True
    if expression.operator == "/":
        return _is_polynomial(expression.operands[0]) and not any(names_in(expression.operands[1]))
    return expression.operator not in ("^", "min", "max") and all(map(_is_polynomial, expression.operands))


def _of_period(means: PeriodMeans, name: str) -> Uncertain:
    if name in means.plant.variables:
        return means.variable(name)
    return means.mean(lambda part: _of_part(means, part, name))


def _of_part(means: PeriodMeans, part: Part, name: str) -> Uncertain:
    factors = factors_of(means.plant, name)
    if not factors:
        return means.volume(name.removesuffix(".volume"), part)
    return reduce(Uncertain.__mul__, map(part.variable, factors))


def _why_unknown(means: PeriodMeans, figure: Figure) -> tuple[str, tuple[str, ...]]:
    if not means.parts:
        return "No values near the readings obey the balances.", ()
    measure: list[str] = []
    for part in means.parts:
        measured = {*part.setup.means, *part.setup.assumed, *measure}
        more = wanted_sensors(part.plant, figure.expression, measured, part.stretch.service.idle)
        if more is None:
            return 'It needs a variable that is listed as "unmeasurable".', ()
        measure += more
    if measure:
        silent = [name for name in measure if name in means.plant.sensors]
        remark = f" The data has no reading of {listed(silent)} in this period." if silent else ""
        return f"Measure {listed(measure)}.{remark}", tuple(measure)
    names = dict.fromkeys(name.text for name in names_in(figure.expression))
    if unknown := [name for name in names if not over_period(means, Name(name)).known]:
        return f"In this period there is no value of {listed(unknown, most=4)}.", ()
    return "It divides by zero, or has no value for another reason, at the means of this period.", ()
