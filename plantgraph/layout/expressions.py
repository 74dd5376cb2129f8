"""Arithmetic formulas, parsed by recursive descent into a tree. No text is ever run as code.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom ["^" signed]
atom    = number | name | `any text` | function "(" sum {"," sum} ")" | "(" sum ")"
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias, cast

from plantgraph.errors import shortened, suggestion
from plantgraph.layout.fields import Field

MAX_CHARACTERS = 5_000
MAX_TOKENS = 300
MAX_NESTING = 20
FUNCTIONS = ("mean", "sum", "min", "max")

Operator: TypeAlias = Literal["+", "-", "*", "/", "^", "negative", "mean", "sum", "min", "max"]

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?(?![\w.]))"
    r"|(?P<name>\w+(?:\.\w+)*)|`(?P<quoted>[^`]*)`|(?P<sign>\*\*|\S)"
)
_SIGNS = {"**": "^", "×": "*", "·": "*", "÷": "/", "−": "-"}


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    """`position` counts the formula's characters from 0."""

    text: str
    position: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Operation:
    """A sign has two operands, `negative` one, and a function one or more."""

    operator: Operator
    operands: tuple["Expression", ...]


Expression: TypeAlias = Number | Name | Operation


class ExpressionError(ValueError):
    """A fault at a `position` of the formula. Whoever knows the layout's line turns it into a mistake."""

    def __init__(self, position: int, message: str) -> None:
        super().__init__(message)
        self.position = position


def parse_expression(text: str) -> Expression:
    if len(text) > MAX_CHARACTERS:
        raise ExpressionError(
            MAX_CHARACTERS, f"it is longer than the limit of {MAX_CHARACTERS:,} characters."
        )
    parser = _Parser(text)
    expression = parser.sum(0)
    parser.expect("")
    return expression


def read_expression(formula: Field) -> Expression | None:
    """The formula of a layout's field; None if there is none, or if it has a mistake, which is recorded."""
    text = formula.text()
    try:
        return None if text is None else parse_expression(text)
    except ExpressionError as error:
        wrong_at(formula, error.position, str(error))
        return None


def wrong_at(formula: Field, position: int, message: str) -> None:
    """Record a mistake at a character of a formula."""
    rest = (formula.text() or "")[position:]
    place = f'at character {position + 1}, "{shortened(rest, 24)}"' if rest else "at its end"
    formula.wrong(f"is wrong {place}: {message}")


def names_in(expression: Expression) -> Iterator[Name]:
    """From left to right, with repeats."""
    if isinstance(expression, Name):
        yield expression
    elif isinstance(expression, Operation):
        for operand in expression.operands:
            yield from names_in(operand)


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def _tokens(text: str) -> Iterator[_Token]:
    for count, match in enumerate(_TOKEN.finditer(text)):
        if count == MAX_TOKENS:
            raise ExpressionError(
                match.start(), f"it has more than the limit of {MAX_TOKENS} names, numbers and signs."
            )
        kind = str(match.lastgroup)
        spelling = _SIGNS.get(match[kind], match[kind]) if kind == "sign" else match[kind].strip()
        yield _Token(kind, spelling, match.start())
    yield _Token("sign", "", len(text))


class _Parser:
    """One method for each rule of the grammar. `waiting` holds the tokens in reverse, the next one last."""

    def __init__(self, text: str) -> None:
        self.waiting = list(_tokens(text))[::-1]

    def take(self, *signs: str) -> str | None:
        """Consume the next token and return it, if it is one of these signs."""
        token = self.waiting[-1]
        return self.waiting.pop().text if token.kind == "sign" and token.text in signs else None

    def expect(self, sign: str) -> None:
        """Consume this sign, or raise an error. The empty sign is the end of the formula."""
        token = self.waiting[-1]
        if self.take(sign) is not None:
            return
        if token.kind != "sign" or token.text == "(":
            message = "a sign such as * is missing. Put a name that has spaces or brackets in `backquotes`."
        else:
            message = {
                "": "a bracket is not closed.",
                ")": "this bracket was not opened.",
                ",": "a comma only parts the values of a function. Write numbers as 2.5 or 8000.",
            }.get(token.text, _unknown(token.text))
        raise ExpressionError(token.position, message)

    def sum(self, depth: int) -> Expression:
        left = self.product(depth)
        while sign := self.take("+", "-"):
            left = Operation(cast(Operator, sign), (left, self.product(depth)))
        return left

    def product(self, depth: int) -> Expression:
        left = self.signed(depth)
        while sign := self.take("*", "/"):
            left = Operation(cast(Operator, sign), (left, self.signed(depth)))
        return left

    def signed(self, depth: int) -> Expression:
        if depth > MAX_NESTING:
            raise ExpressionError(
                self.waiting[-1].position, f"it is nested deeper than the limit of {MAX_NESTING} levels."
            )
        if sign := self.take("+", "-"):
            operand = self.signed(depth + 1)
            return operand if sign == "+" else Operation("negative", (operand,))
        base = self.atom(depth)
        return Operation("^", (base, self.signed(depth + 1))) if self.take("^") else base

    def atom(self, depth: int) -> Expression:
        if self.take("("):
            inner = self.sum(depth + 1)
            self.expect(")")
            return inner
        kind, text, position = self.waiting.pop()
        if kind == "sign" or not text:
            missing = text in ("", *"*/^),")
            raise ExpressionError(position, "a number or a name is missing." if missing else _unknown(text))
        if kind == "number":
            if len(text) > 40:
                raise ExpressionError(position, "this number has too many digits.")
            return Number(float(text))
        if kind == "quoted" or not self.take("("):
            return Name(text, position)
        if text.lower() not in FUNCTIONS:
            remedy = f"{suggestion(text, FUNCTIONS)} Put a name that has brackets in `backquotes`."
            raise ExpressionError(position, f'"{shortened(text, 40)}" is no function. {remedy}')
        operands = [self.sum(depth + 1)]
        while self.take(","):
            operands.append(self.sum(depth + 1))
        self.expect(")")
        return Operation(cast(Operator, text.lower()), tuple(operands))


def _unknown(sign: str) -> str:
    if sign == "`":
        return "this backquote is not closed."
    return f'"{sign}" has no meaning here. Use + - * / ^ and brackets, and put other names in `backquotes`.'
