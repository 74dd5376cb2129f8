"""A logger that writes only on change: each value stands until the next (a zero-order hold)."""

import numpy as np

from plantgraph.data.cells.table import Floats, Mask
from plantgraph.data.columns.series import Series
from plantgraph.data.sensors.slots import is_daily, slot_for, slot_means

# With fewer than four readings a day, uneven times are those of samples.
_DENSE = 0.25
_FEWEST = 8
_OUTAGE = 5
_LATE_START = 1 / 24
_EXAMINED = 20_000


def is_logged_on_change(series: Series, *, rests: bool) -> bool:
    """Whether the times show a logger that writes only on change. Any of three signs will do.

    The signal `rests` at times, as a pump does, and nothing is written after each zero. Or its readings are
    dense but uneven. Or they are regular with many rows absent, and take few values, but never one twice in a
    row.
    """
    start = series.first(_EXAMINED)
    days, values = start.days, start.values
    if len(days) < _FEWEST or not (days % 1).any():
        return False
    gaps, repeats = np.diff(days), values[1:] == values[:-1]
    step, regular = start.rhythm
    stops, late = values[:-1] == 0, gaps > 1.5 * step
    if rests and stops.sum() > 1 and repeats[stops].mean() < 0.1:
        alternates = stops.mean() > 0.25 and step < 0.75
        if alternates or (late[stops].mean() > 0.5 and np.median(gaps[~stops]) < _DENSE):
            return True
    if step >= _DENSE or (gaps < _DENSE).mean() < 0.75:
        return False
    return not regular or (late.mean() > 0.1 and not repeats.any() and 2 * len(set(values)) < len(values))


def may_be_logged_on_change(series: Series) -> bool:
    """Whether rows are absent all over a regular record, and no value is written twice in a row."""
    start = series.first(_EXAMINED)
    step = start.rhythm[0]
    if len(start.days) < 3 * _FEWEST or step >= _DENSE:
        return False
    gaps = np.diff(start.days)
    late = (gaps > 1.5 * step) & (gaps < _DENSE)
    return bool(late.mean() > 0.1 and (np.diff(start.values) != 0).all())


def standing_values(series: Series, *, stated: bool) -> tuple[Series, Floats]:
    """Means over equal slots, and the times at which an outage starts.

    Each value stands until the next row, also one without a value. Unless the layout has `stated` how the
    logger writes, a silence far longer than usual is an outage.
    """
    days, values = series.days, series.values
    daily = is_daily(series)
    gaps = np.diff(days)
    usual = float(np.median(gaps)) if len(gaps) else 1.0
    outages = np.zeros(len(gaps), dtype=bool) if stated else _outages(gaps, values)
    end = np.floor(days[-1]) + 1
    end = end if stated or values[-1] == 0 else min(end, days[-1] + usual)
    if days[0] % 1 > _LATE_START and (values == 0).any():
        # For a pump that runs now and then, a part of the first day says nothing of the whole.
        first = np.searchsorted(days, np.ceil(days[0]), side="right") - 1
        if end > np.ceil(days[0]):
            days, values, outages = (
                np.append(np.ceil(days[0]), days[first + 1 :]),
                values[first:],
                outages[first:],
            )
    cuts = np.flatnonzero(outages) + 1
    edges = np.append(np.insert(days, cuts, days[cuts - 1] + usual), end)
    means = slot_means(edges, np.insert(values, cuts, np.nan), 1.0 if daily else slot_for(days))
    return means, days[cuts - 1]


def _outages(gaps: Floats, values: Floats) -> Mask:
    """The gaps that are five times as long as the usual long one, the 90th percentile.

    Gaps after a zero are judged apart: they are never outages, unless the logger repeats its zeros.
    """
    stops = values[:-1] == 0
    silent = stops.any() and (values[1:][stops] == 0).mean() < 0.1
    limits = np.full(len(gaps), np.inf)
    for kind in (~stops, *(() if silent else (stops,))):
        if kind.any():
            limits[kind] = max(_DENSE, _OUTAGE * np.quantile(gaps[kind], 0.9, method="lower"))
    # An archive may thin its older readings out to one a day.
    beside = np.pad(gaps, 1)
    thinned = (gaps < 1.1) & (gaps < 1.1 * np.maximum(beside[:-2], beside[2:]))
    return np.asarray((gaps > limits) & ~thinned & ~np.isnan(values[:-1]))
