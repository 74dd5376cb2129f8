"""Known ratios, such as `line1.Q = 0.4 * total.Q` or `WAS.COD = 1.42 * WAS.VSS ± 5%`.

Each side is a sum of terms. A term is a number times a variable, or times a flow and a concentration. The
text is parsed, never evaluated.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from plantgraph.errors import suggestion
from plantgraph.layout.expressions import (
    MAX_CHARACTERS,
    Expression,
    ExpressionError,
    Name,
    Number,
    parse_expression,
)
from plantgraph.layout.fields import MAX_NAME, NUMBER, Field
from plantgraph.layout.model import ENVIRONMENT, WATER, Plant, Ratio

_MOST_TERMS = 1_000
_EXAMPLE = 'must read like "line1.Q = 0.4 * total.Q" or "mixed.COD = 1.42 * mixed.VSS ± 5%"'

_SLACK = re.compile(rf"(?:±|\+/?-)\s*({NUMBER})\s*(%?)\s*$")
_SIGN = re.compile(r"[\s=+*/^()×·÷−%`-]|$")
_NUMBER = re.compile(rf"({NUMBER})(\s*%)?(?={_SIGN.pattern})")

# The coefficient of each product of variables. A plain number is that of the empty product.
_Sum: TypeAlias = dict[tuple[str, ...], Fraction]


class _UnreadableError(Exception):
    """The message continues a sentence about the ratio."""


def read_ratios(field: Field, plant: Plant) -> tuple[Ratio, ...]:
    names, ratios = _names(plant) if field else {}, []
    for item in (item.called("the ratio") for item in field.items()):
        try:
            ratios.append(_ratio(item.text() or "", names, plant))
        except _UnreadableError as error:
            item.wrong(str(error))
        else:
            for warning in _supplied_twice(ratios[-1], plant):
                item.mistakes.warn(item.line, warning)
    return tuple(ratios)


def _names(plant: Plant) -> dict[str, tuple[str, ...]]:
    """What a ratio can name, with the variables whose product it is. A load need not be measured."""
    loads = {
        f"{name}_load": plant.carried(variable.stream, variable.substance)
        for name, variable in plant.variables.items()
        if variable.quantity == "concentration" and not variable.twin_of
    }
    return loads | {name: (name,) for name in plant.variables}


def _ratio(text: str, names: Mapping[str, tuple[str, ...]], plant: Plant) -> Ratio:
    if len(text) > MAX_CHARACTERS:
        raise _UnreadableError(f"is longer than the limit of {MAX_CHARACTERS:,} characters.")
    slack = _SLACK.search(text)
    if (slack and not (slack[2] and 0 <= float(slack[1]) <= 100)) or (not slack and "±" in text):
        raise _UnreadableError('needs a share from 0% to 100% after "±", at its end, such as ± 5%.')
    left, right = _sides(text[: slack.start() if slack else None], names, plant)
    if () in left or () in right:
        raise _UnreadableError(
            'has a number that multiplies nothing. A known constant is a sensor with a "value".'
        )
    kinds = [plant.variables[term[0]].quantity if len(term) == 1 else "load" for term in (*left, *right)]
    if other := next((kind for kind in kinds if kind != kinds[0]), None):
        raise _UnreadableError(
            f"relates a {kinds[0]} to a {other}. All terms must be of one kind; for a load that is measured "
            'as a volume flow, give its sensor a "content".'
        )
    difference = _added(left, right, -1)
    if not (left and right and {size > 0 for size in difference.values()} == {True, False}):
        raise _UnreadableError(f"{_EXAMPLE}, with two different variables and a factor above zero.")
    sides = tuple(tuple((size, term) for term, size in side.items()) for side in (left, right))
    return Ratio((sides[0], sides[1]), text, float(slack[1]) / 100 if slack else 0.0)


def _added(first: _Sum, second: _Sum, weight: Fraction | int) -> _Sum:
    """first + weight × second, without the terms that cancel."""
    total = {term: first.get(term, Fraction(0)) + weight * second.get(term, 0) for term in first | second}
    return {term: size for term, size in total.items() if size}


def _sides(text: str, names: Mapping[str, tuple[str, ...]], plant: Plant) -> tuple[_Sum, _Sum]:
    """The two sides of an equation, multiplied out.

    A variable's name may hold signs and spaces, which the parser would split. So each is first replaced by
    its position in `terms`, in backquotes. Where several names match, the longest is taken.
    """
    terms: list[tuple[str, ...]] = []
    plain, rest = "", text.strip()
    while rest:
        ends = reversed([sign.start() for sign in _SIGN.finditer(rest[: 3 * MAX_NAME])])
        if word := next((rest[:end] for end in ends if rest[:end] in names), ""):
            plain += f"`{len(terms)}`"
            terms.append(names[word])
        elif sign := _SIGN.match(rest):
            word = sign[0]
            plain += word.strip("`")
        elif number := _NUMBER.match(rest):
            word = number[0]
            plain += f"({number[1]}/100)" if number[2] else word
        elif re.match(r"\d+,\d", rest):
            raise _UnreadableError(f"{_EXAMPLE}, with a decimal point.")
        else:
            name = re.split(r"[=+*/()×·−`]| - ", rest)[0].strip()[: 2 * MAX_NAME]
            remedy = suggestion(name, _alike(name, names))
            raise _UnreadableError(f'names "{name}", which is not a variable. {remedy}')
        rest = rest[len(word) :]
    if plain.count("=") != 1:
        raise _UnreadableError(f'{_EXAMPLE}, with one "=".')
    try:
        left, right = (_expanded(parse_expression(side), terms, plant) for side in plain.split("="))
    except ExpressionError as error:
        raise _UnreadableError(f"{_EXAMPLE}, but {error}") from None
    return left, right


def _expanded(expression: Expression, terms: Sequence[tuple[str, ...]], plant: Plant) -> _Sum:
    """The expression multiplied out. Its names are positions in `terms`."""
    if isinstance(expression, Name):
        return {terms[int(expression.text)]: Fraction(1)}
    if isinstance(expression, Number):
        return _added({}, {(): Fraction(repr(expression.value))}, 1)
    *others, last = (_expanded(operand, terms, plant) for operand in expression.operands)
    first, operator = others[0] if others else {}, expression.operator
    if operator in ("+", "-", "negative"):
        return _added(first, last, 1 if operator == "+" else -1)
    if operator != "*" and (operator != "/" or set(last) != {()}):
        raise _UnreadableError("has no powers, and can divide only by a number. Multiply the other side.")
    if len(first) * len(last) > _MOST_TERMS:
        raise _UnreadableError(f"has more terms than the limit of {_MOST_TERMS:,}.")
    product: _Sum = {}
    for term, size in (last if operator == "*" else {(): 1 / last[()]}).items():
        product = _added(
            product, {_times(first_term, term, plant): first[first_term] for first_term in first}, size
        )
    return product


def _times(first: tuple[str, ...], second: tuple[str, ...], plant: Plant) -> tuple[str, ...]:
    term = tuple(sorted(first + second, key=lambda name: plant.variables[name].substance != WATER))
    if len(term) > 1 and [plant.variables[name].quantity for name in term] != ["flow", "concentration"]:
        raise _UnreadableError(
            f"multiplies {' by '.join(term)}. Only a flow and a concentration can be multiplied."
        )
    return term


def _alike(name: str, names: Collection[str]) -> list[str]:
    """The names of the same stream or quantity. Comparing with all would take long in a large plant."""
    stream, _, key = name.rpartition(".")
    alike = [other for other in names if other.startswith(f"{stream}.") or other.endswith(f".{key}")]
    return (alike or list(names))[:2000]


def _supplied_twice(ratio: Ratio, plant: Plant) -> Iterator[str]:
    """Warn if a supply, such as oxygen, enters a unit whose balance also has the load that it is equated
    with.
    """
    (size, term), *others = ratio.sides[0]
    supply = plant.variables[term[0]]
    stream = plant.streams[supply.stream]
    if others or stream.type != "mass" or stream.negligible or len(ratio.sides[1]) < 2:
        return
    for weight, (name, *_) in ratio.sides[1]:
        sink = plant.streams[plant.variables[name].stream]
        alike = sink.type == "mass" and plant.variables[name].substance == supply.substance and weight == size
        ends = {stream.source, stream.target} & {sink.source} - {ENVIRONMENT}
        if alike and any(supply.substance not in plant.units[end].reacts for end in ends):
            yield (
                f'{supply.name} also counts in the {supply.substance} balance of "{sink.source}". If it is '
                f"the oxygen supplied, let it come from a unit of its own that reacts {supply.substance}, "
                'and give it no "to".'
            )
