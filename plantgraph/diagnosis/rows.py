"""The independent balances of a record, each with the steps on which it holds and the tanks inside it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from plantgraph.diagnosis.readings import Series, slack_series
from plantgraph.layout.model import WATER, Plant, Unit
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.records.logbook import volumes
from plantgraph.records.record import Record
from plantgraph.records.shared_columns import bases, is_share
from plantgraph.structure.equation import Equation
from plantgraph.structure.equations import independent_set
from plantgraph.structure.formula import ONE, ZERO, Formula, constant, product, variable, weighted_sum
from plantgraph.structure.slack import ratio_effects
from plantgraph.tanks.content import concentration_in, units_of


@dataclass(frozen=True, eq=False)
class Store:
    """The tanks of a balance, whose error is `rate` times what they take up per day.

    They can take up `capacity`, where that is known, and hold `content`, where that is measured.
    """

    rate: Formula
    capacity: float
    content: Formula | None
    batchwise: bool


@dataclass(frozen=True, eq=False)
class Row:
    """`formula` is zero on the `active` steps, but for its `store`.

    `room` is the volume of its tanks that may fill or empty unseen. `ratios` has what the formula
    misses by, if the sides of a ratio that it rests on differ by their mean.
    """

    equation: Equation
    formula: Formula
    active: Mask
    store: Store | None = None
    room: float = 0.0
    ratios: Mapping[str, Formula] = field(default_factory=dict)

    @cached_property
    def is_curved(self) -> bool:
        """Whether it is more than a plain sum of flows or loads, as where unknown flows were eliminated."""
        products = [step.factors for step in self.formula.steps if not step.name and step.terms is None]
        return any(len(own) > 2 or any(n != 1 or not part.name for part, n in own) for own in products)

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        return (self.formula, self.store.content) if self.store and self.store.content else (self.formula,)

    @cached_property
    def turnover(self) -> Formula:
        """The formula with every term counted as positive."""
        new: dict[int, Formula] = {}
        for step in self.formula.steps:
            if step.terms is not None:
                new[id(step)] = weighted_sum((new[id(part)], max(n, -n)) for part, n in step.terms)
            else:
                new[id(step)] = step if step.name else product((new[id(part)], n) for part, n in step.factors)
        return new[id(self.formula)]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for formula in self.formulas for name in formula.variables))


@dataclass(frozen=True, eq=False)
class Balances:
    """The `rows` are in the uncertain `series` and in the `exact` ones."""

    rows: tuple[Row, ...]
    series: Mapping[str, Series]
    exact: Mapping[str, Array]


def balances_of(record: Record, series: Mapping[str, Series], stored: bool) -> Balances:
    """Measured storage loads count if `stored`."""
    series, zeros = dict(series), dict.fromkeys(record.zeroed(stored), ZERO)
    sizes = {name: _unbroken(own) for name, own in volumes(record.layout, record.measurements).items()}
    exact = {
        _filling(name): np.diff(own, prepend=np.nan) / record.measurements.step for name, own in sizes.items()
    }
    rows: dict[Formula, Row] = {}
    for steps, running in record.periods:
        for row in _with_ratios(running, steps, series):
            equation = row.equation
            if equation.formula in rows:
                rows[equation.formula] = replace(known := rows[equation.formula], active=known.active | steps)
                continue
            with suppress(ZeroDivisionError):
                if not running.storage.intersection(equation.variables).difference(zeros):
                    row = _with_tanks(running, row, series, sizes)
                rows[equation.formula] = replace(
                    row, formula=row.formula.substituted(zeros) if zeros else row.formula
                )
    multiples = _multiples(record.layout, series, exact)
    final = [_substituted(row, multiples) for row in rows.values()] if multiples else rows.values()
    usable = (row for row in final if series.keys() & row.names and {*series, *exact} >= {*row.names})
    return Balances(tuple(usable), series, exact)


def _multiples(plant: Plant, series: dict[str, Series], exact: dict[str, Array]) -> dict[str, Formula]:
    """A sensor that is a multiple of another has that one's error too, and its series becomes the factor."""
    found = {}
    for name, base in bases(plant, [name for name in series if name in plant.sensors]).items():
        own, other = series[name].values, series[base].values
        if is_share(plant, name):
            series[name] = replace(series[name], values=own / np.where(other == 0, np.nan, other))
        else:
            factor = series.pop(name).usual / series[base].usual
            exact[name] = np.where(other == 0, factor + 0 * own, own / np.where(other == 0, 1, other))
        found[name] = variable(name) * variable(base)
    return found


def _substituted(row: Row, formulas: Mapping[str, Formula]) -> Row:
    store = row.store and replace(
        row.store,
        rate=row.store.rate.substituted(formulas),
        content=row.store.content and row.store.content.substituted(formulas),
    )
    return replace(row, formula=row.formula.substituted(formulas), store=store)


def _with_ratios(record: Record, steps: Mask, series: dict[str, Series]) -> Iterator[Row]:
    """Each approximate ratio is added to the `series`, as the factor by which it is off.

    Its effect goes with a row's turnover. Its own sides may be small differences, which any fault inflates.
    """
    rows = {one: Row(one, one.formula, steps) for one in independent_set(record.maker)}
    if not record.plant.ratios:
        yield from rows.values()
        return
    sizes = {equation: row.turnover for equation, row in rows.items()}
    usual = {name: _usual(own[steps]) or np.nan for name, own in record.values(stored=False).items()}
    stated, actual = (ratio_effects(record.plant, sizes, usual, holding=way) for way in (True, False))
    for equation, row in rows.items():
        formula = row.formula
        for ratio, share in stated[equation].items():
            if ratio.slack and equation.slack:
                series[ratio.text] = slack_series(ratio.slack, record.length)
                formula += (variable(ratio.text) - ONE) * constant(Fraction(share)) * row.turnover
        effects = {one.text: constant(Fraction(n)) * row.turnover for one, n in actual[equation].items()}
        yield replace(row, formula=formula, ratios=effects)


def _filling(tank: str) -> str:
    return f"{tank} filling"


def _unbroken(volume: Array) -> Array:
    known = np.flatnonzero(~np.isnan(volume))
    return np.interp(np.arange(len(volume)), known, volume[known]) if len(known) else np.zeros(len(volume))


def _is_tank(plant: Plant, unit: Unit) -> bool:
    return bool(unit.volume or unit.level) or any(s.type == "storage" for s in plant.streams_at[unit.name])


def _with_tanks(record: Record, row: Row, series: Mapping[str, Series], sizes: Mapping[str, Array]) -> Row:
    """A change of volume that is logged enters the formula. What else the tanks take up is left to the fit.

    A tank that turns over within a step and is drawn off evenly only adds to the scatter.
    """
    plant, equation = record.plant, row.equation
    tanks = [plant.units[name] for name in sorted(units_of(equation)) if _is_tank(plant, plant.units[name])]
    if not tanks:
        return row
    inside = [tank for tank in tanks if equation.in_loads and tank.name in equation.units]
    strengths = {tank.name: concentration_in(record.maker, tank, equation.substance) for tank in inside}
    known = {name: one for name, one in strengths.items() if one and name in sizes}
    logged = [name for name in known if np.ptp(sizes[name])]
    filling = weighted_sum((known[name] * variable(_filling(name)), 1) for name in logged)
    content = weighted_sum((constant(Fraction(sizes[name].mean())) * one, 1) for name, one in known.items())
    values = record.values(stored=False)
    amount, inflow = (_usual(record.evaluate(formula, values)) for formula in (content, equation.inflow))
    slow = amount > inflow * record.measurements.step
    batchwise = any(series[name].batchwise for name in equation.variables if name in series)
    room = sum(float(sizes[t.name].max()) for t in tanks if t.name in sizes and not t.level)
    if not (slow or batchwise or logged):
        return replace(row, room=room)
    store = Store(
        equation.scale,
        amount if len(known) == len(tanks) else np.inf,
        content if slow and equation.substance != WATER and series.keys() >= {*content.variables} else None,
        batchwise and len(logged) < len(tanks),
    )
    return replace(row, formula=row.formula - filling * equation.scale, store=store, room=room)


def _usual(values: Array) -> float:
    known = np.abs(values[~np.isnan(values)])
    return float(known.mean()) if len(known) else 0.0
