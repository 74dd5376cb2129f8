"""Hourly means, which are kept beside the daily ones so that the diagnosis need not read the files again."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from plantgraph.data.cells.table import Floats
from plantgraph.data.columns.series import Series
from plantgraph.data.measurements import Measurements
from plantgraph.data.sensors.averaging import reading_sums
from plantgraph.data.sensors.grid import Grid

# Only the last so many days are kept, which bounds the time and the memory that a long record takes.
HOURLY_DAYS = 400
# In days. A series whose rows are farther apart than this tells too little of the hours.
_LONGEST_SPACING = 0.13
# In days. A count of days is written with few digits, so that an hour may start at 0.041666.
_ROUNDING = 1 / 2400


def hourly_means(
    series: Mapping[str, Series], days: Floats, dated: bool, day_starts: float
) -> Measurements | None:
    """Of the series that have several rows a day, with 24 steps for each of the last `days`.

    It is None if there is no such series.
    """
    frequent = {name: rows for name, rows in series.items() if rows.rhythm[0] <= _LONGEST_SPACING}
    if not frequent:
        return None
    first, last = (math.floor(day) for day in days[-HOURLY_DAYS:][[0, -1]])
    edges = first + np.arange(24 * (last - first + 1) + 1) / 24
    means = {}
    for name, rows in frequent.items():
        counts = rows.counts(edges - _ROUNDING)
        sums = reading_sums(rows, np.searchsorted(rows.days, edges - _ROUNDING))
        means[name] = np.divide(sums, counts, out=np.full(len(counts), np.nan), where=counts > 0)
    index = Grid(edges[:-1], edges, 1 / 24, dated).index(day_starts)
    return Measurements(pd.DataFrame(means, index=index), 1 / 24)
