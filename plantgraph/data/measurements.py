"""The clean table that every command works on."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Measurements:
    """A plant's readings in coherent units, on an even time grid without holes.

    values: one float column per sensor that the data has, under the variable's name, and one per further
        signal (solids, levels, frequencies) under the signal's name. NaN is a missing value. The index is
        a DatetimeIndex, or the file's own numbers where it counts days.
    step: the grid's spacing in days.
    notes: a sentence for each thing that was dropped, converted, filled or found doubtful.
    filled_std: for regressed sensors, the standard deviation of each filled value, and NaN elsewhere.
    files: the files that were read.
    extrapolated: for regressed sensors, True where a filled value lies outside what the samples cover.
    stated_units: the unit of each sensor or signal that was read in the one that its file states.
    assumed_units: the default unit of each that has none, while other columns or sensors state theirs.
    """

    values: pd.DataFrame
    step: float
    notes: tuple[str, ...] = ()
    filled_std: pd.DataFrame = field(default_factory=pd.DataFrame)
    files: tuple[str, ...] = ()
    extrapolated: pd.DataFrame = field(default_factory=pd.DataFrame)
    stated_units: Mapping[str, str] = field(default_factory=dict)
    assumed_units: Mapping[str, str] = field(default_factory=dict)
    # Where these are daily means of finer data: the hourly means, for the diagnosis.
    _hourly: "Measurements | None" = field(default=None, repr=False)

    def times(self) -> list[str | float]:
        """The time steps as JSON gives them: ISO dates or times, or the file's own numbers."""
        index = self.values.index
        if isinstance(index, pd.DatetimeIndex):
            whole_days = bool((index == index.normalize()).all())
            return list(index.strftime("%Y-%m-%d" if whole_days else "%Y-%m-%dT%H:%M:%S"))
        return [int(day) if day.is_integer() else day for day in map(float, index)]

    @property
    def dated(self) -> bool:
        return isinstance(self.values.index, pd.DatetimeIndex)

    def days(self) -> NDArray[np.float64]:
        """The time steps as days since 1970, or as the file's own numbers."""
        index = self.values.index
        return np.asarray(
            (index - pd.Timestamp(0)) / pd.Timedelta(days=1) if self.dated else index, dtype=float
        )

    def series(self, name: str) -> NDArray[np.float64]:
        """One column, all NaN if the data lacks it."""
        if name not in self.values:
            return np.full(len(self.values), np.nan)
        return np.asarray(self.values[name], dtype=float)
