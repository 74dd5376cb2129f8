"""One table's part of a signal."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from plantgraph.data.cells.table import Column, Floats, Integers, Mask, Table
from plantgraph.data.columns.series import Series

SAME_TIME = 1e-9


@dataclass(frozen=True, eq=False)
class Piece:
    """What one table has of a signal, in order of time. If `distinct`, none of its times repeats.

    span: the first and the last time of the whole table.
    clocked: whether its times are written with a time of day.
    units: what each row states, if any does.
    empty: the rows whose cell is empty, as against those with a word or a value that is left out.
    """

    table: Table
    column: Column
    rows: Integers
    days: Floats
    values: Floats
    distinct: bool
    span: tuple[float, float] = (0.0, 0.0)
    clocked: bool = False
    units: "pd.Categorical | None" = None
    empty: Mask | None = None

    @cached_property
    def readings(self) -> Series:
        """The rows that have a value. Their times may repeat."""
        return Series(self.days, self.values).readings

    def part(self, kept: Mask) -> "Piece":
        """Only the `kept` rows."""
        return replace(
            self,
            rows=self.rows[kept],
            days=self.days[kept],
            values=self.values[kept],
            units=None if self.units is None else self.units[kept],
            empty=None if self.empty is None else self.empty[kept],
        )

    def lost(self) -> Floats:
        """The times at which a cell says that there is no value."""
        return self.days[np.isnan(self.values) & (True if self.empty is None else ~self.empty)]


def is_distinct(days: Floats) -> bool:
    """Whether rising times have no repeat."""
    return len(days) < 2 or bool(np.diff(days).min() > SAME_TIME)
