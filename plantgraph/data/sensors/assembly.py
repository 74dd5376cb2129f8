"""Series to one table on an even grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from plantgraph.data.cells.table import Floats, Mask, when
from plantgraph.data.columns.series import Series
from plantgraph.data.measurements import Measurements
from plantgraph.data.notes import Note, Notes
from plantgraph.data.sensors.averaging import for_each_step, means
from plantgraph.data.sensors.grid import DAILY, Grid, calendar_grid, own_grid
from plantgraph.errors import PlantgraphError
from plantgraph.prose import counted, percent


@dataclass(frozen=True, eq=False)
class Gridded:
    """Columns on one grid. `std` and `extrapolated` are for the values that a regression has filled in."""

    grid: Grid
    values: dict[str, Floats]
    std: dict[str, Floats] = field(default_factory=dict)
    extrapolated: dict[str, Mask] = field(default_factory=dict)

    def measurements(self, notes: Notes, files: tuple[str, ...], day_starts: float = 0.0) -> Measurements:
        index = self.grid.index(day_starts)
        return Measurements(
            pd.DataFrame(self.values, index=index),
            self.grid.step,
            notes.sentences(),
            pd.DataFrame(self.std, index=index) if self.std else pd.DataFrame(),
            files,
            pd.DataFrame(self.extrapolated, index=index) if self.std else pd.DataFrame(),
        )


@dataclass(frozen=True)
class Assembly:
    """Averages series over the steps of a grid.

    flows: the name of the flow by which each concentration is weighted.
    coverage: the share of a step that needs readings.
    """

    dated: bool
    flows: Mapping[str, str]
    coverage: float
    notes: Notes

    def gridded(self, series: Mapping[str, Series], per: str | None) -> Gridded:
        """The series for each hour, each day, or with None the data's own step.

        For weeks and months, use `coarser` on the days, so that each day weighs the same.
        """
        if per == "hour" and all(readings.rhythm[0] >= DAILY for readings in series.values()):
            raise PlantgraphError("The data has at most one value a day, so it has no hours. Use --per day.")
        if per is None:
            grid = own_grid(series.values(), self.dated)
        else:
            grid = calendar_grid(series.values(), "hour" if per == "hour" else "day", self.dated)
        last_row = max(readings.days[-1] for readings in series.values() if len(readings.days))
        if last_row >= grid.edges[-1]:
            text = f"The rows after {when(grid.labels[-1], self.dated)} have no reading, and are left out."
            self.notes.add(Note("form", text))
        return Gridded(grid, {name: self._column(name, series, grid, per) for name in series})

    def coarser(self, table: Gridded, per: str) -> Gridded:
        """The means of a table over longer steps.

        The errors of filled values share their coefficients, so their standard deviations do not shrink.
        """
        days = table.grid.labels
        series = {name: Series(days, values) for name, values in table.values.items()}
        grid = calendar_grid(series.values(), per, self.dated)
        result = replace(
            table, grid=grid, values={name: self._column(name, series, grid, per) for name in series}
        )
        std, extrapolated = {}, {}
        for name, filled_std in table.std.items():
            errors = np.where(np.isnan(table.values[name]), np.nan, np.nan_to_num(filled_std))
            mean = means(Series(days, errors), grid).values
            std[name] = np.where((mean > 0) & ~np.isnan(result.values[name]), mean, np.nan)
            extrapolated[name] = means(Series(days, table.extrapolated[name].astype(float)), grid).values > 0
        return replace(result, std=std, extrapolated=extrapolated)

    def _column(self, name: str, series: Mapping[str, Series], grid: Grid, per: str | None) -> Floats:
        """One series on the grid, with a note on the steps that have too few readings."""
        readings = series[name]
        if (
            grid.step < DAILY
            and len(readings.days)
            and readings.rhythm[0] >= DAILY
            and (readings.days % 1 == 0).all()
        ):
            self.notes.add(Note("daily_value", "a daily value stands for every step of its day."), name)
            return for_each_step(readings, grid)
        # A concentration that lacks some days of a week is still a fair sample of that week.
        coverage = 0.0 if per is None or (grid.step > 1 and name in self.flows) else self.coverage
        result = means(readings, grid, series.get(self.flows.get(name, "")), coverage)
        if result.thin.any():
            first = when(grid.labels[result.thin.argmax()], grid.dated)
            step = "day" if grid.step == 1 else str(per)
            text = (
                f"{counted(int(result.thin.sum()), step)} left out, with readings for less than "
                f"{percent(coverage)} of the {step}; the first is {first}."
            )
            self.notes.add(Note("thin_steps", text), name)
        return result.values
