"""Rational formulas in measured variables, kept nested and evaluated exactly or on arrays.

Expanding an eliminated balance multiplies its length, and SymPy takes seconds to cancel one. Here a formula
stays as it was built, and is compared by its fingerprint: its value modulo `PRIME` at a fixed random point.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from hashlib import blake2b
from typing import Any, TypeAlias

from plantgraph.structure.modular import PRIME, Row, residue

Number: TypeAlias = int | Fraction


class Formula:
    """A variable (`name`), a weighted sum (`terms`), a product of powers (`factors`), or else 1."""

    def __init__(
        self,
        fingerprint: int,
        name: str | None = None,
        terms: tuple[tuple["Formula", Number], ...] | None = None,
        factors: tuple[tuple["Formula", int], ...] = (),
    ) -> None:
        self.fingerprint = fingerprint
        self.name = name
        self.terms = terms
        self.factors = factors
        self.parts: tuple[Formula, ...] = tuple([part for part, _ in terms or factors])
        self.length: int = 1 if name else sum([part.length for part in self.parts])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return self.fingerprint

    def __bool__(self) -> bool:
        return self.fingerprint != 0

    def __add__(self, other: "Formula") -> "Formula":
        return weighted_sum([(self, 1), (other, 1)])

    def __sub__(self, other: "Formula") -> "Formula":
        return weighted_sum([(self, 1), (other, -1)])

    def __neg__(self) -> "Formula":
        return weighted_sum([(self, -1)])

    def __mul__(self, other: "Formula") -> "Formula":
        return product([(self, 1), (other, 1)])

    def __truediv__(self, other: "Formula") -> "Formula":
        return self if other is ONE else product([(self, 1), (other, -1)])

    @cached_property
    def steps(self) -> list["Formula"]:
        """All subformulas, each once and after its parts."""
        done: dict[int, Formula] = {}
        waiting: list[Formula] = [self]
        while waiting:
            if pending := [part for part in waiting[-1].parts if id(part) not in done]:
                waiting += reversed(pending)
            else:
                done.setdefault(id(waiting[-1]), waiting[-1])
                waiting.pop()
        return list(done.values())

    @cached_property
    def variables(self) -> tuple[str, ...]:
        steps = self.parts if self._flat else self.steps
        return tuple(dict.fromkeys([step.name for step in steps if step.name]))

    @property
    def _flat(self) -> bool:
        """Whether this is a weighted sum of variables, which is common enough for shortcuts."""
        return self.terms is not None and all([part.name for part in self.parts])  # noqa: C419 (faster)

    def split(self) -> tuple[Number, tuple[tuple["Formula", int], ...]]:
        """As a number times powers of variables and sums."""
        if self.terms is not None and len(self.terms) < 2:
            return (self.terms[0][1], self.terms[0][0].split()[1]) if self.terms else (0, ())
        return 1, ((self, 1),) if self.name or self.terms else self.factors

    def fraction(self) -> tuple["Formula", "Formula"]:
        """The numerator and the denominator of the outermost product."""
        number, factors = self.split()
        above = product([(constant(number), 1), *((part, power) for part, power in factors if power > 0)])
        return above, product((part, -power) for part, power in factors if power < 0)

    def substituted(self, replacements: Mapping[str, "Formula"]) -> "Formula":
        """With variables replaced. Raises ZeroDivisionError if a divisor vanishes."""
        new: dict[int, Formula] = {}
        for step in self.steps:
            if step.name:
                new[id(step)] = replacements.get(step.name, step)
            elif step.terms is not None:
                new[id(step)] = weighted_sum((new[id(part)], weight) for part, weight in step.terms)
            else:
                new[id(step)] = product((new[id(part)], power) for part, power in step.factors)
        return new[id(self)]

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """The value for numpy numbers or arrays. A zero divisor gives infinity or NaN, as numpy does."""
        return self._forward(values, _FLOATS)[id(self)]

    def gradient(self, values: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
        """The value and the derivative by each variable, for numpy numbers or arrays."""
        return self._backward(values, _FLOATS)

    def exact_gradient(self, state: Mapping[str, int]) -> tuple[int, Row]:
        """The value and the nonzero derivatives modulo `PRIME`. Raises ZeroDivisionError at a pole."""
        if self._flat:
            slopes = {part.name or "": residue(weight) for part, weight in self.terms or ()}
            return sum([slope * state[name] for name, slope in slopes.items()]) % PRIME, slopes
        value, slopes = self._backward(state, _RESIDUES)
        return value, {name: slope % PRIME for name, slope in slopes.items() if slope % PRIME}

    def exact(self, state: Mapping[str, int], known: dict["Formula", int]) -> int:
        """The value modulo `PRIME`. `known` remembers subformulas between calls for the same state."""
        if self not in known:
            known[self] = _combine(self, [part.exact(state, known) for part in self.parts], state, _RESIDUES)
        return known[self]

    def _forward(self, values: Mapping[str, Any], field: "_Floats") -> dict[int, Any]:
        """The value of each subformula, by its `id`."""
        step_values: dict[int, Any] = {}
        for step in self.steps:
            step_values[id(step)] = _combine(
                step, [step_values[id(part)] for part in step.parts], values, field
            )
        return step_values

    def _backward(self, values: Mapping[str, Any], field: "_Floats") -> tuple[Any, dict[str, Any]]:
        """Reverse-mode differentiation. An adjoint is the derivative of the whole by one subformula."""
        step_values = self._forward(values, field)
        adjoints: dict[int, Any] = {id(self): field.number(1)}
        slopes: dict[str, Any] = {}
        for step in reversed(self.steps):
            adjoint = field.reduce(adjoints.pop(id(step)))
            if step.name:
                slopes[step.name] = slopes.get(step.name, 0) + adjoint
            for part, weight in step.terms or ():
                adjoints[id(part)] = adjoints.get(id(part), 0) + adjoint * field.number(weight)
            for part, power in step.factors:
                slope = adjoint * power * field.power(step_values[id(part)], power - 1)
                for other, exponent in step.factors:
                    if other is not part:
                        slope = slope * field.power(step_values[id(other)], exponent)
                adjoints[id(part)] = adjoints.get(id(part), 0) + slope
        return step_values[id(self)], slopes


class _Floats:
    """Arithmetic in floating point."""

    def number(self, number: Number) -> Any:
        return float(number)

    def power(self, value: Any, power: int) -> Any:
        return 1.0 if power == 0 else value if power == 1 else value ** float(power)

    def reduce(self, value: Any) -> Any:
        return value


class _Residues(_Floats):
    """The same arithmetic, exact, modulo `PRIME`."""

    def number(self, number: Number) -> int:
        return residue(number)

    def power(self, value: int, power: int) -> int:
        if power < 0 and not value:
            raise ZeroDivisionError
        return pow(value, power, PRIME)

    def reduce(self, value: int) -> int:
        return value % PRIME


_FLOATS, _RESIDUES = _Floats(), _Residues()


def _combine(step: Formula, parts: list[Any], values: Mapping[str, Any], field: _Floats) -> Any:
    """The value of one subformula, from those of its parts."""
    if step.name:
        return values[step.name]
    if step.terms is not None:
        weighted = (
            field.number(weight) * value for (_, weight), value in zip(step.terms, parts, strict=True)
        )
        return field.reduce(sum(weighted, field.number(0)))
    result = field.number(1)
    for (_, power), value in zip(step.factors, parts, strict=True):
        result = result * field.power(value, power)
    return field.reduce(result)


ONE = Formula(1)
ZERO = Formula(0, terms=())


def variable(name: str) -> Formula:
    """A variable. Its fingerprint is a hash of its name, and so the same in every run."""
    digest = blake2b(name.encode("utf-8", "surrogatepass"), digest_size=16).digest()
    return Formula(int.from_bytes(digest) % PRIME, name)


def constant(number: Number) -> Formula:
    return weighted_sum([(ONE, number)])


def weighted_sum(parts: Iterable[tuple[Formula, Number]]) -> Formula:
    """Inner sums are opened and like terms collected. Whatever is identically zero becomes `ZERO`."""
    like_terms: dict[int, tuple[Formula, Number]] = {}
    for part, weight in parts:
        for term, inner in ((part, 1),) if part.terms is None else part.terms:
            first, earlier = like_terms.get(term.fingerprint, (term, 0))
            like_terms[term.fingerprint] = first, earlier + weight * inner
    terms = tuple([pair for pair in like_terms.values() if pair[1]])
    if len(terms) == 1 and terms[0][1] == 1:
        return terms[0][0]
    fingerprint = sum([term.fingerprint * residue(weight) for term, weight in terms]) % PRIME
    return Formula(fingerprint, terms=terms) if fingerprint else ZERO


def product(parts: Iterable[tuple[Formula, int]]) -> Formula:
    """Equal factors, and those that differ in sign, are collected or cancel. Sums are not multiplied out."""
    number = Fraction(1)
    powers: dict[Formula, int] = {}
    for part, power in parts:
        size, factors = part.split()
        if size != 1:
            number *= Fraction(size) ** power
        for factor, inner in factors:
            if factor.terms and (
                Formula(PRIME - factor.fingerprint) in powers
                or (factor not in powers and all(weight < 0 for _, weight in factor.terms))
            ):
                factor, number = -factor, -number if inner * power % 2 else number
            powers[factor] = powers.get(factor, 0) + inner * power
    kept = tuple((factor, power) for factor, power in powers.items() if power)
    fingerprint = 1
    for factor, power in kept:
        fingerprint = fingerprint * pow(factor.fingerprint, power, PRIME) % PRIME
    whole = kept[0][0] if len(kept) == 1 and kept[0][1] == 1 else Formula(fingerprint, factors=kept)
    return (
        whole if number == 1 else weighted_sum([(whole, int(number) if number.denominator == 1 else number)])
    )
