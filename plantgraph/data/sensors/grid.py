"""The even steps of time that readings are brought to, and the period that a user chooses."""

import datetime as dt
import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plantgraph.data import limits
from plantgraph.data.cells.date_forms import kind_of
from plantgraph.data.cells.table import CellError, Floats, mixed_cells, when
from plantgraph.data.columns.dates import read_dates
from plantgraph.data.columns.series import Series
from plantgraph.errors import PlantgraphError, shortened, suggestion
from plantgraph.layout.data_options import DataOptions

STEPS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12}
DAILY = 0.75
_COUNTED_MONTH = 30.0
_FIRST_MONDAY = 4
_ROUND_SECONDS = (1, 2, 5, 10, 15, 20, 30, *(60 * minutes for minutes in (1, 2, 3, 5, 6, 10, 12, 15, 20, 30)))
ROUND_STEPS = np.array([*_ROUND_SECONDS, *(3600 * h for h in (1, 2, 3, 4, 6, 8, 12))]) / 86_400
_JITTER = 1e-6


@dataclass(frozen=True, eq=False)
class Grid:
    """Step i has the time `labels[i]`, and the readings from `edges[i]` up to `edges[i + 1]`."""

    labels: Floats
    edges: Floats
    step: float
    dated: bool

    def index(self, day_starts: float = 0.0) -> pd.Index:
        """Steps within a day are labelled by the clock, and days by the date on which they start."""
        if not self.dated:
            return pd.Index(self.labels, name="time")
        return pd.DatetimeIndex(
            np.round((self.labels + (day_starts if self.step < DAILY else 0)) * 86_400_000).astype(
                "datetime64[ms]"
            ),
            name="time",
        ).as_unit("ns")


def check_step(per: str | None) -> None:
    """Refuse a name that is no time step."""
    if per is not None and per not in STEPS:
        raise PlantgraphError(f'"{per}" is no time step. {suggestion(str(per), STEPS)}')


def calendar_grid(series: Collection[Series], per: str, dated: bool) -> Grid:
    """Weeks start on Monday. Where days are counted, they start with the first day, and a month has 30."""
    first, last = _span(series)
    step = STEPS[per]
    if dated and per == "month":
        months = np.floor([first, last]).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]")
        starts = np.arange(months[0], months[1] + 2).astype("datetime64[D]").astype(np.float64)
    else:
        step = _COUNTED_MONTH if per == "month" else step
        origin = _FIRST_MONDAY if dated else math.floor(first)
        low, high = (math.floor((time - origin) / step) for time in (first, last))
        _check_step_count(high - low, len(series))
        starts = origin + np.arange(low, high + 2) * step
    # A count of days is written with few digits, so that an hour may start at 0.041666.
    slack = _JITTER if dated or step >= 1 else step / 100
    return Grid(starts[:-1], starts - slack, step, dated)


def own_grid(
    series: Collection[Series], dated: bool, lead: Series | None = None, *, centred: bool = True
) -> Grid:
    """A grid with the data's own step: that of the `lead` series, by default the densest.

    If `centred`, a step lies around its time, and otherwise it starts there. Samples that are days apart at
    no fixed interval get a daily grid.
    """
    measured = [readings for readings in series if readings.count]
    most = max(readings.count for readings in measured)
    densest = lead or min(
        (readings for readings in measured if readings.count >= most / 10),
        key=lambda readings: readings.rhythm[0],
    )
    step, regular = densest.rhythm
    first, last = _span(series)
    if step >= DAILY:
        times = np.unique(np.concatenate([readings.readings.days for readings in measured]))
        offsets = (times - times[0]) / step
        if abs(step - 1) < 0.01 or len(times) < 3 or np.abs(offsets - np.round(offsets)).max() > 1e-3:
            return calendar_grid(series, "day", dated)
    nearest = float(ROUND_STEPS[np.abs(np.log(ROUND_STEPS / step)).argmin()])
    if not regular and step < DAILY:
        step, origin = nearest, float(math.floor(first))
    else:
        origin = float(densest.days[0])
        # The whole span gives the step more exactly than the rounded times of neighbours do.
        count = np.maximum(1, np.round(np.diff(densest.days) / step)).sum()
        step = float((densest.days[-1] - origin) / count)
        if abs(nearest / step - 1) * count < 0.25:
            step = nearest
    low, high = (round((time - origin) / step) for time in (first, last))
    _check_step_count(high - low, len(series))
    labels = origin + np.arange(low, high + 1) * step
    edges = np.append(labels, labels[-1] + step) - (step / 2 if centred else step / 100)
    if not dated and regular:
        written = densest.between(edges[0], edges[-1]).days
        labels[np.clip(np.round((written - labels[0]) / step).astype(np.int64), 0, len(labels) - 1)] = written
    return Grid(labels, edges, step, dated)


def period(start: Any, end: Any, dated: bool, options: DataOptions) -> tuple[float, float]:
    """The times from `start` up to the end of the day, or of the month, that `end` names."""
    low = -math.inf if start is None else _bounds(start, dated, options)[0]
    high = math.inf if end is None else _bounds(end, dated, options)[1]
    if dated:
        # A date alone names the plant's day, and a time of day is the clock's.
        low, high = (
            time - options.day_starts if math.isfinite(time) and time % 1 else time for time in (low, high)
        )
    if low >= high:
        raise PlantgraphError(f"The period starts at {start}, after its end at {end}. Swap the two.")
    return low, high


def span_text(series: Collection[Series], dated: bool) -> str:
    first, last = _span(series)
    return f"{when(first - _JITTER, dated)} to {when(last - _JITTER, dated)}"


def _span(series: Collection[Series]) -> tuple[float, float]:
    """From the first row to the last reading. Later rows do not count: a sheet may have its dates ahead."""
    measured = [readings for readings in series if readings.count]
    first = min(float(readings.days[0]) for readings in measured)
    last = max(readings.last_reading() for readings in measured)
    if last - first > limits.MAX_YEARS * 365.25:
        raise PlantgraphError(
            f"Together the files span more than the limit of {limits.MAX_YEARS} years. Check their times."
        )
    return first + _JITTER, last + _JITTER


def _check_step_count(steps: int, columns: int) -> None:
    if steps > limits.MAX_ROWS or steps * columns > limits.MAX_CELLS:
        raise PlantgraphError(
            f"The data spans {steps:,} time steps for {columns} columns, more than the limit of "
            f"{limits.MAX_ROWS:,} steps or {limits.MAX_CELLS:,} values. Choose a longer step with --per, "
            "or a shorter period with --from and --to."
        )


def _bounds(value: Any, dated: bool, options: DataOptions) -> tuple[float, float]:
    """The start and the end of the year, month, day or moment that a user names."""
    text = str(value).strip()
    length = 1.0
    try:
        if not dated:
            time = float(text.lower().removeprefix("day"))
        elif len(text) == 4 and text.isdigit():
            return _bounds(f"{text}-01-01", dated, options)[0], _bounds(f"{text}-12-31", dated, options)[1]
        else:
            time = float(
                read_dates(mixed_cells([value if isinstance(value, dt.date) else text]), options).days[0]
            )
    except (ValueError, CellError):
        time = math.nan
    if not math.isfinite(time):
        example = "has dates. Write it as 2024-03-01" if dated else "counts days. Write a number such as 30"
        raise PlantgraphError(
            f'"{shortened(text)}" is no clear start or end of a period: the data {example}.'
        )
    if dated and kind_of(text) == "month":
        length = pd.Timestamp(np.datetime64(int(time), "D")).days_in_month
    return time, time + (length if time % 1 == 0 else _JITTER)
