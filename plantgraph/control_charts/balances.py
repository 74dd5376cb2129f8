"""Each balance by itself, as in the papers: its error vector, its CUSUM chart and its periods."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from plantgraph.control_charts.cusum import CusumChart, chart
from plantgraph.control_charts.residuals import Delay, Residual, default_delay, residuals
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.prose import time_text
from plantgraph.records.record import Record, Time
from plantgraph.structure.equation import Equation
from plantgraph.structure.equations import balances_around, default_set, tidy
from plantgraph.structure.formula import Formula
from plantgraph.tanks.content import retention_group, slow_path


@dataclass(frozen=True)
class Period:
    """A stretch behind a CUSUM signal, which first came at `signal`."""

    start: Time
    end: Time
    mean_relative_error: float
    signal: Time


@dataclass(frozen=True, eq=False, repr=False)
class BalanceCheck:
    """One equation on the data. A figure is None where there are too few samples for it.

    `errors` is the error vector, NaN at skipped steps. The chart finds a `detectable_error` after about
    `run_length` samples. It assumes independent errors and signals far more often than `check` finds a fault.
    """

    equation: Equation
    delay: Delay
    variables: tuple[str, ...]
    samples: int
    errors: Array
    mean_relative_error: float | None
    relative_std: float | None
    k: float | None
    h: float | None
    detectable_error: float | None
    run_length: float | None
    periods: tuple[Period, ...]
    outliers: tuple[Time, ...]
    # For the package's own reports: the two sides in each delay mode, and the chart of `errors`.
    residuals: Mapping[Delay, Residual]
    cusum: CusumChart | None

    @property
    def id(self) -> str:
        return self.equation.id

    @property
    def name(self) -> str:
        return self.equation.name

    def to_dict(self) -> dict[str, Any]:
        attributes = (
            "id", "name", "variables", "delay", "samples", "mean_relative_error", "relative_std", "k", "h",
            "detectable_error", "run_length", "outliers", "errors",
        )  # fmt: skip
        modes = {mode: statistics(residual.errors) for mode, residual in self.residuals.items()}
        return {key: getattr(self, key) for key in attributes} | {
            "expression": self.equation.text,
            "approximate": self.equation.approximate,
            "periods": [asdict(period) for period in self.periods],
            "delays": {
                mode: {"mean_relative_error": mean, "relative_std": std}
                for mode, (mean, std) in modes.items()
            },
        }

    def __repr__(self) -> str:
        return f"<BalanceCheck {self.name!r}: {self.samples} samples, {len(self.periods)} periods>"


def statistics(errors: Array) -> tuple[float | None, float | None]:
    """The mean and the standard deviation."""
    known = errors[~np.isnan(errors)]
    return float(known.mean()) if len(known) else None, float(known.std(ddof=1)) if len(known) > 1 else None


@dataclass(frozen=True, eq=False)
class Charted:
    """An equation with the steps on which it holds, and the record of the plant as it then ran."""

    equation: Equation
    steps: Mask
    record: Record


def checked_equations(record: Record, around: Sequence[str]) -> list[Charted]:
    """The equations to chart, from every period in which another set of units was in service.

    One that holds only in a later period, and would share a name with another, gets that period's first day.
    """
    by_formula: dict[Formula, Charted] = {}
    for number, (steps, as_it_ran) in enumerate(record.periods):
        for equation in _equations(as_it_ran, around):
            if known := by_formula.get(equation.formula):
                by_formula[equation.formula] = replace(known, steps=known.steps | steps)
                continue
            if any(
                equation.name == other.equation.name or equation.id == other.equation.id
                for other in by_formula.values()
                if number
            ):
                first = time_text(record.measurements.times()[int(steps.argmax())])
                equation = replace(
                    equation, id=f"{equation.id}-p{number}", name=f"{equation.name}, as on {first}"
                )
            by_formula[equation.formula] = Charted(equation, steps, as_it_ran)
    return list(by_formula.values())


def _equations(record: Record, around: Sequence[str]) -> list[Equation]:
    """The default set, the balances around chosen units, and each tank's with the way to its slow outlet."""
    maker, plant = record.maker, record.plant
    equations = [*(balances_around(maker, around) if around else ()), *default_set(maker)]
    for tank in (unit for unit in plant.units.values() if unit.slow_outlet):
        delayed = {
            equation.substance
            for equation in equations
            if tank.name in equation.units and slow_path(maker, equation)
        }
        if lacking := [compound for compound in plant.compounds if compound not in delayed]:
            equations += [
                equation
                for equation in balances_around(maker, retention_group(plant, tank), lacking)
                if slow_path(maker, equation)
            ]
    return [
        equation
        for equation in tidy(maker.setting, equations)
        if not record.zeroed(stored=True).issuperset(equation.variables)
    ]


def checked_balance(
    charted: Charted,
    times: Sequence[Time],
    delay: Delay | None,
    k: float | None,
    arl: float,
) -> BalanceCheck:
    """CusumChart one equation in the mode `delay`, or without delay if it lacks that mode.

    If `delay` is None, the mode that scatters least is taken.
    """
    equation = charted.equation
    modes = {
        mode: residual_in_mode.on(charted.steps)
        for mode, residual_in_mode in residuals(charted.record, equation).items()
    }
    residual = modes.get(delay or default_delay(modes), modes["none"])
    errors = residual.errors
    cusum = chart(errors, k, arl) if residual.samples > 1 else None
    return BalanceCheck(
        equation,
        residual.delay,
        residual.variables,
        residual.samples,
        errors,
        *statistics(errors),
        k=cusum.design.k if cusum else None,
        h=cusum.design.h if cusum else None,
        detectable_error=2 * cusum.design.k * cusum.std if cusum else None,
        run_length=cusum.design.arl_steady_state if cusum else None,
        periods=tuple(
            Period(times[excursion.first], times[excursion.last], excursion.mean, times[excursion.signal])
            for excursion in (cusum.excursions if cusum else ())
        ),
        outliers=tuple(times[step] for step in np.flatnonzero(cusum.outliers).tolist()) if cusum else (),
        residuals=modes,
        cusum=cusum,
    )
