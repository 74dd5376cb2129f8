"""The result of `reconcile`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from plantgraph.layout.display import Display
from plantgraph.layout.measures import default_factor
from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array
from plantgraph.prose import counted, figure, listed, percent
from plantgraph.reconciliation.solution import unsolvable
from plantgraph.reconciliation.weights import is_storage
from plantgraph.results import Result, plain

SIGNIFICANCE = 0.05


class Row(NamedTuple):
    """One step or period: every variable in coherent units, NaN where it is unknown or was not read."""

    values: Array
    std: Array
    readings: Array
    chi_square: float
    freedom: int


@dataclass(frozen=True, repr=False, eq=False)
class Reconciliation(Result):
    """Tables by time, in the default units and NaN for what is unobservable at that time.

    `values` and `std` have every variable, `readings` the sensors, and `tests` each row's `chi_square`,
    `degrees_of_freedom` and `p_value`. A small p-value means that the readings miss the balances by more than
    their errors allow.
    """

    plant: Plant
    values: pd.DataFrame
    std: pd.DataFrame
    readings: pd.DataFrame
    tests: pd.DataFrame
    notes: tuple[str, ...]

    def summary(self) -> str:
        tested = self.tests["p_value"].dropna()
        failed = int((tested < SIGNIFICANCE).sum())
        if tested.empty:
            return f"{self.plant.name}: no balance could be tested, so no reading was adjusted."
        if len(self.tests) == 1:
            chi_square, freedom, p_value = self.tests.iloc[0]
            verdict = "miss the balances by more than their errors allow" if failed else "fit the balances"
            degrees = counted(int(freedom), "degree")
            test = f"chi-square {figure(chi_square, 3)} on {degrees} of freedom, {p_text(p_value)}"
            return f"{self.plant.name}: the readings {verdict} ({test})."
        share = f"{failed:,} of {counted(len(tested), 'time step')} ({percent(failed / len(tested))})"
        return (
            f"{self.plant.name}: {share} miss the balances by more than their errors allow. "
            f"Chance explains {percent(SIGNIFICANCE)}."
        )

    def to_dict(self) -> dict[str, Any]:
        names = list(self.values)
        tables = (
            self.values.index,
            self.tests.to_dict("records"),
            self.values.to_numpy(),
            self.std.to_numpy(),
        )
        rows = [
            {"time": time}
            | test
            | {"values": {n: {"value": v, "std": s} for n, v, s in zip(names, values, std, strict=True)}}
            for time, test, values, std in zip(*tables, strict=True)
        ]
        return dict(plain({"rows": rows, "notes": self.notes, "warnings": self.plant.warnings}))

    def to_frame(self) -> pd.DataFrame:
        """The time and the test, then each variable with its standard deviation."""
        return table_in(self, Display())


def table_in(result: Reconciliation, display: Display) -> pd.DataFrame:
    columns: dict[str, pd.Series] = {}
    for name, one in result.plant.variables.items():
        unit, scale = display.unit(one.quantity), display.from_default(1.0, one.quantity)
        columns[f"{name} [{unit}]"] = scale * result.values[name]
        columns[f"{name} std [{unit}]"] = scale * result.std[name]
    return pd.concat([result.tests, pd.DataFrame(columns)], axis=1).rename_axis("time").reset_index()


def p_value(chi_square: float, freedom: int) -> float:
    return float(chdtrc(freedom, chi_square)) if freedom else math.nan


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else "p > 0.99" if p > 0.99 else f"p = {p:.2g}"


def reconciliation(
    plant: Plant, times: Sequence[str | float], rows: Sequence[Row], notes: Sequence[str], nonnegative: bool
) -> Reconciliation:
    solved = [not math.isnan(row.chi_square) for row in rows if np.isfinite(row.readings).any()]
    if solved and not any(solved):
        raise unsolvable(plant)
    sizes = np.array([default_factor(one.quantity) for one in plant.variables.values()])
    index = pd.Index(times, dtype=object)
    values, std, readings = (
        pd.DataFrame(np.array([row[part] for row in rows]) / sizes, index, list(plant.variables))
        for part in range(3)
    )
    tests = [(row.chi_square, row.freedom, p_value(row.chi_square, row.freedom)) for row in rows]
    tested = pd.DataFrame(tests, index, ["chi_square", "degrees_of_freedom", "p_value"])
    remarks = (*notes, *remarks_on(plant, rows, nonnegative))
    return Reconciliation(plant, values, std, readings[list(plant.sensors)], tested, remarks)


def remarks_on(plant: Plant, rows: Sequence[Row], nonnegative: bool) -> Iterator[str]:
    if unsettled := sum(math.isnan(row.chi_square) and bool(np.isfinite(row.readings).any()) for row in rows):
        yield f"{counted(unsettled, 'time step')} left empty: no values near the readings obey the balances."
    below = np.any([row.values < -1e-6 * row.std - 1e-12 for row in rows], axis=0)
    if negative := [
        n for n, is_so in zip(plant.variables, below, strict=True) if is_so and not is_storage(plant, n)
    ]:
        why = (
            "as no state without that was found"
            if nonnegative
            else "and kept so that means stay unbiased (--nonnegative forbids it)"
        )
        yield f"Negative{' at some steps' * (len(rows) > 1)}, {why}: {listed(negative, most=6)}."
