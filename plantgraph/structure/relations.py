"""Constraints as polynomials in the unmeasured variables, and the step that removes one of those."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import TypeAlias

from plantgraph.structure.formula import ONE, ZERO, Formula, Number, constant, product, variable, weighted_sum
from plantgraph.structure.kinds import Constraint, Kind

# Each monomial, a sorted tuple of unknowns, with its coefficient in measured variables.
Polynomial: TypeAlias = dict[tuple[str, ...], Formula]


@dataclass(frozen=True, eq=False)
class Relation:
    """A polynomial that is zero on true values, with where it came from.

    It is `scale` times the constraint `rule`, taken around `units`, after the substitutions in `used`.
    `scale` is None once the relation is no longer a known multiple of that constraint.
    """

    polynomial: Polynomial
    rule: Constraint
    units: frozenset[str]
    scale: Formula | None = ONE
    used: Mapping[str, "Relation"] = field(default_factory=dict)

    @property
    def kind(self) -> Kind:
        return self.rule.kind

    @property
    def substance(self) -> str:
        return self.rule.substance

    @cached_property
    def unknowns(self) -> frozenset[str]:
        return frozenset(name for monomial in self.polynomial for name in monomial)

    @cached_property
    def length(self) -> int:
        return sum(len(monomial) + coefficient.length for monomial, coefficient in self.polynomial.items())

    def leading(self, unknown: str) -> tuple[int, Polynomial, Polynomial]:
        """The degree in `unknown`, the coefficient of its highest power, and the other terms."""
        degree = max((monomial.count(unknown) for monomial in self.polynomial), default=0)
        lead, rest = {}, {}
        for monomial, coefficient in self.polynomial.items():
            if monomial.count(unknown) == degree:
                lead[tuple(name for name in monomial if name != unknown)] = coefficient
            else:
                rest[monomial] = coefficient
        return degree, lead, rest

    def derivative(self, unknown: str) -> Polynomial:
        return collected(
            (_without(monomial, unknown), constant(monomial.count(unknown)) * coefficient)
            for monomial, coefficient in self.polynomial.items()
            if unknown in monomial
        )

    def part(self, polynomial: Polynomial) -> "Relation":
        """A piece of this relation that vanishes by itself."""
        return replace(self, polynomial=polynomial, scale=None)


def relation(rule: Constraint, measured: Collection[str], loads: Mapping[tuple[str, ...], str]) -> Relation:
    """`loads` names the products of flow and concentration that count as one unknown."""
    terms: list[tuple[tuple[str, ...], Formula]] = []
    for weight, names in rule.terms:
        if names in loads:
            terms.append(((loads[names],), _term(weight, ())))
        else:
            unknown = tuple(sorted([name for name in names if name not in measured]))
            known = tuple([name for name in names if name in measured]) if unknown else names
            terms.append((unknown, _term(weight, known)))
    return Relation(collected(terms), rule, frozenset(rule.units))


@lru_cache(maxsize=4096)
def _term(weight: Number, names: tuple[str, ...]) -> Formula:
    return product([(constant(weight), 1), *((variable(name), 1) for name in names)])


def collected(terms: Iterable[tuple[tuple[str, ...], Formula]]) -> Polynomial:
    """The sum of these terms, with like monomials added up and zeros dropped."""
    like: dict[tuple[str, ...], list[tuple[Formula, int]]] = {}
    for monomial, coefficient in terms:
        like.setdefault(monomial, []).append((coefficient, 1))
    sums = (
        (monomial, weighted_sum(parts) if len(parts) > 1 else parts[0][0]) for monomial, parts in like.items()
    )
    return {monomial: coefficient for monomial, coefficient in sums if coefficient}


def reduced(target: Relation, pivot: Relation, unknown: str, *, merge: bool) -> Relation:
    """Eliminate `unknown` from `target` by pseudo-division, which multiplies where division would divide.

    With pivot = lead × x^d + tail and target = factor × x^h + rest, one round replaces the target by lead ×
    rest - factor × x^(h-d) × tail. Rounds go on until its degree is below d. With `merge`, two balances that
    share the unknown stream become the balance around both.
    """
    degree, lead, tail = pivot.leading(unknown)
    result = target
    while (leading := result.leading(unknown))[0] >= degree:
        target_degree, factor, rest = leading
        multiplier = lead
        if len(lead) == 1 and () in lead:
            # Cancel what the two leading coefficients have in common, to keep the formula short.
            quotients = {monomial: (value / lead[()]).fraction() for monomial, value in factor.items()}
            if len({below for _, below in quotients.values()}) == 1:
                multiplier = {(): next(iter(quotients.values()))[1]}
                factor = {monomial: above for monomial, (above, _) in quotients.items()}
        shifted = {
            monomial + (unknown,) * (target_degree - degree): -value for monomial, value in factor.items()
        }
        polynomial = collected([*_times(multiplier, rest), *_times(shifted, tail)])
        is_scale_known = result.scale is not None and set(multiplier) == {()}
        scale = (result.scale or ZERO) * multiplier[()] if is_scale_known else None
        result = replace(result, polynomial=polynomial, scale=scale)
    are_like_balances = target.kind == pivot.kind == "balance" and target.substance == pivot.substance
    if merge and are_like_balances and target.leading(unknown)[1] == {(): -lead.get((), ZERO)}:
        return replace(result, units=target.units | pivot.units, used={**target.used, **pivot.used})
    return replace(result, used={**target.used, unknown: pivot})


def _times(first: Polynomial, second: Polynomial) -> Iterable[tuple[tuple[str, ...], Formula]]:
    for left, left_coefficient in first.items():
        for right, right_coefficient in second.items():
            yield (
                tuple(sorted(left + right)),
                right_coefficient if left_coefficient == ONE else left_coefficient * right_coefficient,
            )


def _without(monomial: tuple[str, ...], unknown: str) -> tuple[str, ...]:
    position = monomial.index(unknown)
    return monomial[:position] + monomial[position + 1 :]
