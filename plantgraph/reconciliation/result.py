"""The result of `reconcile`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from plantgraph.errors import PlantgraphError
from plantgraph.layout.display import Display
from plantgraph.layout.measures import default_factor
from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array
from plantgraph.prose import counted, figure, listed, percent
from plantgraph.reconciliation.cross_validation import FillScore
from plantgraph.reconciliation.solution import unsolvable
from plantgraph.reconciliation.weights import is_storage
from plantgraph.results import Result, plain

SIGNIFICANCE = 0.05
SOURCES = ("measured", "corrected", "estimated")


class ReconciledRow(NamedTuple):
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

    sources: of a filled record, whether each value was "measured", "corrected" or "estimated".
    fill_scores: how well the filling did on each sensor with gaps, when its readings were hidden.
    streams: those to which the tables are limited, if any.
    """

    plant: Plant
    values: pd.DataFrame
    std: pd.DataFrame
    readings: pd.DataFrame
    tests: pd.DataFrame
    notes: tuple[str, ...]
    sources: pd.DataFrame | None = None
    fill_scores: tuple[FillScore, ...] = ()
    streams: tuple[str, ...] = ()

    def summary(self) -> str:
        if self.sources is not None:
            return self._filling_summary(self.sources)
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

    def _filling_summary(self, sources: pd.DataFrame) -> str:
        known = self.values.notna()
        shares = pd.Series(sources.to_numpy()[known.to_numpy()]).value_counts(normalize=True)
        parts = listed(f"{percent(shares[source])} {source}" for source in SOURCES if source in shares)
        size = f"{counted(int(known.any().sum()), 'variable')} on {counted(len(known), 'time step')}"
        return f"{self.plant.name}: {size}, with the gaps filled. Of the values, {parts}."

    def to_dict(self) -> dict[str, Any]:
        columns = {"value": self.values, "std": self.std}
        if self.sources is not None:
            columns["source"] = self.sources
        names, keys = list(self.values), list(columns)
        # The cells are the bulk of a long record, so they are made plain here, and only once.
        cells = (
            table.astype(object).where(table.notna(), None).to_numpy().tolist() for table in columns.values()
        )
        tests = plain(self.tests.rename_axis("time").reset_index().to_dict("records"))
        rows = [
            test
            | {
                "values": {
                    name: dict(zip(keys, cell, strict=True)) for name, *cell in zip(names, *row, strict=True)
                }
            }
            for test, *row in zip(tests, *cells, strict=True)
        ]
        scores = {} if self.sources is None else {"fill_scores": [vars(score) for score in self.fill_scores]}
        return {"rows": rows} | dict(plain(scores | {"notes": self.notes, "warnings": self.plant.warnings}))

    def to_frame(self) -> pd.DataFrame:
        """The time and the test, then each variable with its standard deviation and, if filled, its source.

        If it is limited to `streams`: the days from the start, and then only the values.
        """
        return table_in(self, Display())


def table_in(result: Reconciliation, display: Display) -> pd.DataFrame:
    columns: dict[str, pd.Series] = {}
    for name in result.values:
        quantity = result.plant.variables[name].quantity
        unit, scale = display.unit(quantity), display.from_default(1.0, quantity)
        columns[f"{name} [{unit}]"] = scale * result.values[name]
        if not result.streams:
            columns[f"{name} std [{unit}]"] = scale * result.std[name]
            if result.sources is not None:
                columns[f"{name} source"] = result.sources[name]
    table = pd.DataFrame(columns)
    if result.streams:
        return table.set_axis(_days_from_start(result.values.index)).rename_axis("time [d]").reset_index()
    if result.tests["degrees_of_freedom"].any() or result.sources is None:
        table = pd.concat([result.tests, table], axis=1)
    return table.rename_axis("time").reset_index()


def _days_from_start(times: pd.Index) -> pd.Index:
    if isinstance(times[0], str):
        dates = pd.to_datetime(times)
        return (dates - dates[0]) / pd.Timedelta(days=1)
    return times.astype(float) - times[0]


def of_streams(result: Reconciliation, streams: Sequence[str]) -> Reconciliation:
    """With only those variables of the streams that have any value. A twin would repeat its variable."""
    plant, names, empty = result.plant, list[str](), list[str]()
    for stream in streams:
        variables = [
            name
            for name, variable in plant.variables.items()
            if variable.stream == stream and not variable.twin_of
        ]
        known = [name for name in variables if result.values[name].notna().any()]
        if not known:
            raise PlantgraphError(
                f'The stream "{stream}" has no samples in this period, and the balances give none of its '
                f'variables. "plantgraph place --for {variables[0]}" tells what to measure.'
            )
        names += known
        empty += [name for name in variables if name not in known]
    notes = [f"Left out, as they cannot be calculated: {listed(empty, most=6)}."] if empty else []
    if gaps := int(result.values[names].isna().any(axis=1).sum()):
        remedy = "--fill estimates them" if result.sources is None else "an idle stream has no concentrations"
        notes.append(f"The table has empty cells on {counted(gaps, 'time step')}: {remedy}.")
    return replace(
        result,
        values=result.values[names],
        std=result.std[names],
        readings=result.readings[[name for name in names if name in result.readings]],
        sources=None if result.sources is None else result.sources[names],
        fill_scores=tuple(score for score in result.fill_scores if score.variable in names),
        streams=tuple(streams),
        notes=(*notes, *result.notes),
    )


def p_value(chi_square: float, freedom: int) -> float:
    return float(chdtrc(freedom, chi_square)) if freedom else math.nan


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else "p > 0.99" if p > 0.99 else f"p = {p:.2g}"


def reconciliation(
    plant: Plant,
    times: Sequence[str | float],
    rows: Sequence[ReconciledRow],
    notes: Sequence[str],
    nonnegative: bool,
) -> Reconciliation:
    solved = [not math.isnan(row.chi_square) for row in rows if np.isfinite(row.readings).any()]
    if solved and not any(solved):
        raise unsolvable(plant)
    sizes = np.array([default_factor(variable.quantity) for variable in plant.variables.values()])
    index = pd.Index(times, dtype=object)
    values, std, readings = (
        pd.DataFrame(np.array([row[part] for row in rows]) / sizes, index, list(plant.variables))
        for part in range(3)
    )
    tests = [(row.chi_square, row.freedom, p_value(row.chi_square, row.freedom)) for row in rows]
    tested = pd.DataFrame(tests, index, ["chi_square", "degrees_of_freedom", "p_value"])
    remarks = (*notes, *remarks_on(plant, rows, nonnegative))
    return Reconciliation(plant, values, std, readings[list(plant.sensors)], tested, remarks)


def remarks_on(plant: Plant, rows: Sequence[ReconciledRow], nonnegative: bool) -> Iterator[str]:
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
        when = " at some steps" if len(rows) > 1 else ""
        yield f"Negative{when}, {why}: {listed(negative, most=6)}."
