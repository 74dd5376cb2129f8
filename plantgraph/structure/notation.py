"""A formula written out: as Python, LaTeX, a spreadsheet formula, or a SymPy expression."""

import json
import keyword
import re
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from plantgraph.errors import PlantgraphError
from plantgraph.structure.formula import Formula, Number

if TYPE_CHECKING:
    import sympy

MAX_LENGTH = 200_000

_LATEX = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}


def python_text(formula: Formula) -> str:
    """Python syntax. A name that Python would not read as `stream.key` is quoted, as in `v["010.Q"]`."""
    return _written(formula, _python_name, "*", "{}**{}", "{}/{}", "({})")


def spreadsheet_text(formula: Formula, cell: Callable[[str], str]) -> str:
    return "=" + _written(formula, cell, "*", "({}^{})", "{}/{}", "({})").replace(" ", "")


def latex_text(formula: Formula) -> str:
    return _written(formula, _latex_name, r" \, ", "{{{}}}^{{{}}}", r"\frac{{{}}}{{{}}}", r"\left({}\right)")


def to_sympy(formula: Formula) -> "sympy.Expr":
    """With one symbol per variable, under the variable's name."""
    import sympy

    converted: dict[int, Any] = {}
    for step in formula.steps:
        if step.name:
            converted[id(step)] = sympy.Symbol(step.name)
        elif step.terms is not None:
            converted[id(step)] = sympy.Add(
                *(sympy.Rational(weight) * converted[id(part)] for part, weight in step.terms)
            )
        else:
            converted[id(step)] = sympy.Mul(*(converted[id(part)] ** power for part, power in step.factors))
    return converted[id(formula)]


def _python_name(name: str) -> str:
    parts = name.split(".")
    if len(parts) == 2 and all(part.isidentifier() and not keyword.iskeyword(part) for part in parts):
        return name
    return f"v[{json.dumps(name, ensure_ascii=False)}]"


def _latex_name(name: str) -> str:
    stream, _, key = (
        re.sub(r"[\\^~#$%&_{}]", lambda sign: _LATEX.get(sign[0], "\\" + sign[0]), part)
        for part in name.rpartition(".")
    )
    return rf"\text{{{key}}}_{{\text{{{stream}}}}}"


def _number(number: Number) -> str:
    if Fraction(number).denominator == 1:
        return str(number)
    decimal = repr(float(number))
    return decimal if Fraction(decimal) == number else f"({number})"


def _written(
    formula: Formula, name: Callable[[str], str], times: str, power: str, over: str, group: str
) -> str:
    """In the notation given by a function for names, a multiplication sign and three format strings."""
    if formula.length > MAX_LENGTH:
        raise PlantgraphError(
            f"A formula has more than the limit of {MAX_LENGTH:,} symbols when written out. "
            "Measure more flows, or ask for the balances around a few units."
        )
    texts_of: dict[int, str] = {}

    def multiplied(factors: list[tuple[Formula, int]]) -> str:
        texts = [
            (group.format(texts_of[id(part)]) if part.terms else texts_of[id(part)], exponent)
            for part, exponent in factors
        ]
        return (
            times.join(text if exponent == 1 else power.format(text, exponent) for text, exponent in texts)
            or "1"
        )

    for step in formula.steps:
        if step.name:
            text = name(step.name)
        elif step.terms is not None:
            text = ""
            for part, weight in sorted(step.terms, key=lambda term: term[1] < 0):
                body = texts_of[id(part)]
                if abs(weight) != 1:
                    body = _number(max(weight, -weight)) + ("" if body == "1" else times + body)
                text += (" - " if weight < 0 else " + ") + body
            text = "-" + text[3:] if text.startswith(" - ") else text[3:] or "0"
        else:
            text = multiplied([(part, exponent) for part, exponent in step.factors if exponent > 0])
            if below := [(part, -exponent) for part, exponent in step.factors if exponent < 0]:
                divisor = multiplied(below)
                text = over.format(text, group.format(divisor) if len(below) > 1 else divisor)
        texts_of[id(step)] = text
    return texts_of[id(formula)]
