"""Closed formulas for the observable variables, by back-substitution."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from plantgraph.structure.elimination import Setting
from plantgraph.structure.formula import ONE, ZERO, Formula, constant, product, variable, weighted_sum
from plantgraph.structure.modular import PRIME, Row
from plantgraph.structure.relations import Polynomial, Relation


class Solutions:
    """Formulas in measured variables, as in `Solutions(Setting(plant)).formula("RAS.Q")`."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self._loads = {pair[1]: (pair[0], load) for pair, load in setting.loads.items()}
        self._formulas: dict[tuple[str, ...], Formula | None] = {}
        self._attempts: dict[bool, dict[str, Formula | None]] = {}

    def formula(self, *names: str) -> Formula | None:
        """For one variable, or for the product of a flow and a concentration.

        None if it is unobservable, or if it is only the root of a polynomial.
        """
        if names not in self._formulas:
            self._formulas[names] = self.in_measured(self.term(*names))
        return self._formulas[names]

    def term(self, *names: str) -> Formula:
        """A variable, or a flow times a concentration, as `in_measured` takes it."""
        if names in self.setting.loads:
            return variable(self.setting.loads[names])
        return product((variable(name), 1) for name in names)

    def in_measured(self, target: Formula) -> Formula | None:
        """A formula in any `term`s, rewritten in measured variables. None if it is unobservable.

        A sum may be observable though its terms are not, as is the oxygen demand of two parallel lines.
        """
        for zero in (True, False):
            solved = {name: self._solved(name, zero) for name in target.variables}
            known = {name: formula for name, formula in solved.items() if formula is not None}
            if len(known) == len(solved):
                with suppress(ZeroDivisionError):
                    candidate = target.substituted(known)
                    if self.setting.value(candidate) == self.setting.value(target):
                        return without_idle(candidate, self.setting)[0]
        return None

    def sources(self, name: str) -> list[tuple[str, Relation]]:
        """The relations that a variable is solved from, each with the unknown that it gives."""
        pivots = self.setting.elimination.pivots
        return [(unknown, pivots[unknown]) for unknown in self._needed(self._loads.get(name, (name,))[::-1])]

    def _needed(self, names: Sequence[str]) -> Iterator[str]:
        """The unknowns that must be solved for these variables, nearest first."""
        pivots = self.setting.elimination.pivots
        waiting, seen = list(names), set(names)
        for name in waiting:
            if name in pivots:
                yield name
                waiting += sorted(pivots[name].unknowns - seen)
                seen |= pivots[name].unknowns

    def _solved(self, name: str, zero: bool) -> Formula | None:
        """One variable in measured ones, with the free unknowns set to 0 if `zero`, else to other numbers."""
        if name in self.setting.measured:
            return variable(name)
        if name in self._loads:
            flow, load = (self._solved(part, zero) for part in self._loads[name])
            return load / flow if load is not None and flow is not None and self.setting.value(flow) else None
        if zero not in self._attempts:
            self._attempts[zero] = self._back_substitution(zero)
        return self._attempts[zero].get(name, ZERO if zero else ONE)

    def _back_substitution(self, zero: bool) -> dict[str, Formula | None]:
        """Solve the pivots from the last to the first. An unknown without a closed formula gets None.

        An unknown that has no pivot is free. It cancels from all that is observable, so it may be set to any
        number that causes no division by zero.
        """
        solved: dict[str, Formula | None] = {}

        def value(polynomial: Polynomial) -> Formula | None:
            terms = []
            for monomial, coefficient in polynomial.items():
                for name in monomial:
                    part = solved.setdefault(name, constant(0 if zero else len(solved) + 1))
                    if part is None:
                        return None
                    coefficient = coefficient * part
                terms.append((coefficient, 1))
            return weighted_sum(terms)

        for unknown, pivot in reversed(list(self.setting.elimination.pivots.items())):
            degree, lead, tail = pivot.leading(unknown)
            if degree == 1:
                numerator, denominator = value(tail), value(lead)
                is_solvable = (
                    numerator is not None and denominator is not None and self.setting.value(denominator)
                )
                solved[unknown] = -(numerator or ZERO) / (denominator or ONE) if is_solvable else None
        return solved


def without_idle(formula: Formula, setting: Setting) -> tuple[Formula, dict[str, Formula]]:
    """Remove the variables that stand in a formula but have no effect on its true value.

    Each would cost the days on which it lacks a reading. It is replaced by a number or by an equal variable,
    if possible so that the gradient keeps its direction. The result is the formula and the replacements.
    """
    replacements: dict[str, Formula] = {}
    value, slopes = setting.value(formula), setting.slopes(formula)
    tried: set[str] = set()
    while idle := [name for name in formula.variables if name not in slopes and name not in tried]:
        name = idle[0]
        tried.add(name)
        equal = [
            other
            for other in formula.variables
            if other not in tried and setting.state[other] == setting.state[name]
        ]
        options = []
        for replacement in (ZERO, ONE, *map(variable, equal), constant(len(tried) + 1)):
            with suppress(ZeroDivisionError):
                candidate = formula.substituted({name: replacement})
                new_value, new_slopes = candidate.exact_gradient(setting.state)
                if new_value == value and (new_slopes or value):
                    options.append(
                        (direction(new_slopes) != direction(slopes), candidate, new_slopes, replacement)
                    )
                    if not options[-1][0]:
                        break
        if options:
            _, formula, slopes, replacement = min(options, key=lambda option: option[0])
            replacements = {key: old.substituted({name: replacement}) for key, old in replacements.items()}
            replacements[name] = replacement
    return formula, replacements


def direction(slopes: Row) -> frozenset[tuple[str, int]]:
    """Equal for gradients that are multiples of each other."""
    inverse = pow(slopes[min(slopes)], -1, PRIME) if slopes else 0
    return frozenset([(name, slope * inverse % PRIME) for name, slope in slopes.items()])
