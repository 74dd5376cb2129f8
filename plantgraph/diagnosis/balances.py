"""The independent balances of a record, each with the time steps on which it holds and its tanks."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from plantgraph.diagnosis.operating_point import OperatingPoint
from plantgraph.diagnosis.series import SensorSeries, slack_series
from plantgraph.layout.model import WATER, Plant, Unit
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.records.canonical import canonical_equations
from plantgraph.records.logbook import volumes
from plantgraph.records.record import Record
from plantgraph.records.shared_columns import bases, is_share
from plantgraph.structure.equation import Equation
from plantgraph.structure.formula import ONE, ZERO, Formula, constant, product, variable, weighted_sum
from plantgraph.structure.slack import ratio_effects
from plantgraph.tanks.content import concentration_in, units_of


@dataclass(frozen=True, eq=False)
class Tanks:
    """The tanks of a balance, whose error is `rate` times what they take up per day.

    They can take up `capacity`, where that is known, and hold `content`, where that is measured.
    """

    rate: Formula
    capacity: float
    content: Formula | None
    batchwise: bool


@dataclass(frozen=True, eq=False)
class BalanceRow:
    """`formula` is zero on the `active` time steps, but for what its `tanks` take up.

    `unlogged_volume` is the volume of its tanks that may fill or empty unseen.
    """

    equation: Equation
    formula: Formula
    active: Mask
    operating_point: OperatingPoint
    tanks: Tanks | None = None
    unlogged_volume: float = 0.0

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        return (self.formula, self.tanks.content) if self.tanks and self.tanks.content else (self.formula,)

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
    """The `rows` are formulas in the uncertain `series` and in the `exact` ones."""

    plant: Plant
    rows: tuple[BalanceRow, ...]
    series: Mapping[str, SensorSeries]
    exact: Mapping[str, Array]


def balances_of(record: Record, series: Mapping[str, SensorSeries], stored: bool) -> Balances:
    """Measured storage loads count if `stored`."""
    series, zeros = dict(series), dict.fromkeys(record.zeroed(stored), ZERO)
    sizes = {name: _without_gaps(size) for name, size in volumes(record.layout, record.measurements).items()}
    step = record.measurements.step
    exact = {_filling(name): np.diff(size, prepend=np.nan) / step for name, size in sizes.items()}
    rows: dict[Formula, BalanceRow] = {}
    for steps, running in record.periods:
        for row in _with_ratios(running, steps, series):
            equation = row.equation
            if earlier := rows.get(equation.formula):
                rows[equation.formula] = replace(earlier, active=earlier.active | steps)
                continue
            with suppress(ZeroDivisionError):
                if not running.storage.intersection(equation.variables).difference(zeros):
                    row = _with_tanks(running, row, series, sizes)
                rows[equation.formula] = replace(
                    row, formula=row.formula.substituted(zeros) if zeros else row.formula
                )
    multiples = _multiples(record.layout, series, exact)
    final = [_substituted(row, multiples) for row in rows.values()] if multiples else rows.values()
    available = {*series, *exact}
    usable = (row for row in final if series.keys() & row.names and available.issuperset(row.names))
    return Balances(record.layout, tuple(usable), series, exact)


def _multiples(plant: Plant, series: dict[str, SensorSeries], exact: dict[str, Array]) -> dict[str, Formula]:
    """A sensor that is a multiple of another has that one's error too, and its series becomes the factor."""
    formulas = {}
    for name, base in bases(plant, [name for name in series if name in plant.sensors]).items():
        values, divisors = series[name].values, series[base].values
        if is_share(plant, name):
            series[name] = replace(series[name], values=values / np.where(divisors == 0, np.nan, divisors))
        else:
            usual = series.pop(name).usual / series[base].usual
            factors = values / np.where(divisors == 0, 1, divisors)
            exact[name] = np.where((divisors == 0) & ~np.isnan(values), usual, factors)
        formulas[name] = variable(name) * variable(base)
    return formulas


def _substituted(row: BalanceRow, formulas: Mapping[str, Formula]) -> BalanceRow:
    tanks = row.tanks and replace(
        row.tanks,
        rate=row.tanks.rate.substituted(formulas),
        content=row.tanks.content and row.tanks.content.substituted(formulas),
    )
    return replace(row, formula=row.formula.substituted(formulas), tanks=tanks)


def _with_ratios(record: Record, steps: Mask, series: dict[str, SensorSeries]) -> Iterator[BalanceRow]:
    """Each approximate ratio is added to the `series`, as the factor by which it is off.

    Its effect goes with a row's turnover. Its own sides may be small differences, which any fault inflates.
    """
    point = OperatingPoint(record, steps)
    rows = [BalanceRow(equation, equation.formula, steps, point) for equation in canonical_equations(record)]
    if not any(ratio.slack for ratio in record.plant.ratios):
        yield from rows
        return
    turnovers = {row.equation: row.turnover for row in rows}
    effects = ratio_effects(record.plant, turnovers, point.usual, holding=True)
    for row in rows:
        formula = row.formula
        for ratio, share in effects[row.equation].items():
            if ratio.slack and row.equation.slack:
                series[ratio.text] = slack_series(ratio.slack, record.length)
                formula += (variable(ratio.text) - ONE) * constant(Fraction(share)) * row.turnover
        yield replace(row, formula=formula)


def _filling(tank: str) -> str:
    return f"{tank} filling"


def _without_gaps(volume: Array) -> Array:
    known = np.flatnonzero(~np.isnan(volume))
    return np.interp(np.arange(len(volume)), known, volume[known]) if len(known) else np.zeros(len(volume))


def _is_tank(plant: Plant, unit: Unit) -> bool:
    return bool(unit.volume or unit.level) or any(s.type == "storage" for s in plant.streams_at[unit.name])


def _with_tanks(
    record: Record, row: BalanceRow, series: Mapping[str, SensorSeries], sizes: Mapping[str, Array]
) -> BalanceRow:
    """A change of volume that is logged enters the formula. What else the tanks take up is left to the fit.

    A tank that turns over within a time step and is drawn off evenly only adds to the scatter.
    """
    plant, equation = record.plant, row.equation
    tanks = [plant.units[name] for name in sorted(units_of(equation)) if _is_tank(plant, plant.units[name])]
    if not tanks:
        return row
    inside = [
        plant.units[name] for name in equation.units if equation.in_loads and plant.units[name] in tanks
    ]
    concentrations = {
        tank.name: formula
        for tank in inside
        if tank.name in sizes and (formula := concentration_in(record.maker, tank, equation.substance))
    }
    logged = [name for name in concentrations if np.ptp(sizes[name])]
    filling = weighted_sum((concentrations[name] * variable(_filling(name)), 1) for name in logged)
    content = weighted_sum(
        (constant(Fraction(sizes[name].mean())) * formula, 1) for name, formula in concentrations.items()
    )
    values = record.values(stored=False)
    amount, inflow = (_mean_size(record.evaluate(formula, values)) for formula in (content, equation.inflow))
    slow = amount > inflow * record.measurements.step
    batchwise = any(series[name].batchwise for name in equation.variables if name in series)
    unlogged = sum(float(sizes[tank.name].max()) for tank in tanks if tank.name in sizes and not tank.level)
    if not (slow or batchwise or logged):
        return replace(row, unlogged_volume=unlogged)
    storing = Tanks(
        equation.scale,
        amount if len(concentrations) == len(tanks) else np.inf,
        content if slow and equation.substance != WATER and series.keys() >= {*content.variables} else None,
        batchwise and len(logged) < len(tanks),
    )
    return replace(
        row, formula=row.formula - filling * equation.scale, tanks=storing, unlogged_volume=unlogged
    )


def _mean_size(values: Array) -> float:
    sizes = np.abs(values[~np.isnan(values)])
    return float(sizes.mean()) if len(sizes) else 0.0
