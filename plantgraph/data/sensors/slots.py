"""Values that each last for a time, to means over equal slots that fit into the hours and days."""

import math

import numpy as np

from plantgraph.data import limits
from plantgraph.data.cells.table import Floats
from plantgraph.data.columns.series import Series
from plantgraph.data.sensors.grid import DAILY, ROUND_STEPS

_SLOTS_PER_READING = 20
_FEW_SLOTS = 20_000
_JITTER = 1e-6


def slot_for(days: Floats, longest: float = 1 / 24) -> float:
    """A round length of slot, in days, near the usual time between these readings.

    It is at most `longest`, and long enough not to make far more slots than there are readings.
    """
    if len(days) < 2:
        return longest
    span = days[-1] - days[0]
    least = span / min(max(_SLOTS_PER_READING * len(days), _FEW_SLOTS), limits.MAX_ROWS)
    steps = np.append(ROUND_STEPS[longest - 1e-9 > ROUND_STEPS], longest)
    steps = steps[min(np.searchsorted(steps, least), len(steps) - 1) :]
    return float(steps[np.abs(np.log(steps / np.median(np.diff(days)))).argmin()])


def is_daily(series: Series) -> bool:
    """Whether its rows have dates but no time of day."""
    return bool(len(series.days)) and series.rhythm[0] >= DAILY and not (series.days % 1).any()


def slot_means(edges: Floats, values: Floats, slot: float) -> Series:
    """`values[i]` lasts from `edges[i]` to `edges[i + 1]`. A slot is missing if most of it is.

    Each mean is the difference of the running integral, so that the total is kept exactly.
    """
    first, last = math.floor(edges[0] / slot + _JITTER), math.ceil(edges[-1] / slot - _JITTER)
    per_day = round(1 / slot)
    bounds = np.arange(first, last + 1) / per_day
    # Times are rounded to milliseconds, so that an edge on a slot's boundary leaves no sliver in the next.
    known_at, wanted = (np.round((times - bounds[0]) * 86_400_000) for times in (edges, bounds))
    lengths = np.where(np.isnan(values), 0.0, np.diff(known_at))
    totals, covered = (
        np.diff(np.interp(wanted, known_at, np.append(0.0, np.cumsum(part))))
        for part in (np.nan_to_num(values) * lengths, lengths)
    )
    enough = covered >= 0.5 * 86_400_000 * slot
    means = np.divide(totals, covered, out=np.full(len(totals), np.nan), where=enough)
    # A slot within one value has just that, without the integral's rounding.
    current = np.searchsorted(known_at, wanted[:-1], side="right") - 1
    within = (
        (current >= 0)
        & (current < len(values))
        & (known_at[np.minimum(current + 1, len(values))] >= wanted[1:])
    )
    means[within] = values[current[within]]
    return Series(bounds[:-1], means)
