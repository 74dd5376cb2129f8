"""Amounts that add up, such as a weighbridge's tickets, and blanks that stand for no flow."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from plantgraph.data.cells.table import Floats, Mask
from plantgraph.data.columns.repeats import Piece
from plantgraph.data.columns.series import Series
from plantgraph.data.notes import AddNote, Note
from plantgraph.data.sensors.grid import DAILY
from plantgraph.data.sensors.slots import is_daily, slot_for
from plantgraph.prose import counted

Spans = Sequence[tuple[float, float]]

_JITTER = 1e-6
_SHARED_SHARE = 0.8
# Files that follow each other within this many days leave no period uncovered.
_ADJOINING = 7


def tickets(pieces: Sequence[Piece], note: AddNote) -> Series:
    """The sum at each time. It is missing where a ticket has a word in place of its number.

    Equal tickets in one table are two loads, but those that an overlapping export repeats are one.
    """
    days, values = np.empty(0), np.empty(0)
    for piece in pieces:
        own = np.ones(len(piece.days), dtype=bool) if piece.empty is None else ~piece.empty
        times, amounts = piece.days[own], piece.values[own]
        repeated = _repeated(days, values, times, amounts)
        if repeated.any():
            note(Note("repeats", f"{counted(int(repeated.sum()), 'row')} that two files have counted once."))
        days, values = np.append(days, times[~repeated]), np.append(values, amounts[~repeated])
    times, groups = np.unique(days, return_inverse=True)
    return Series(times, np.bincount(groups, values, len(times)).astype(np.float64))


def amount_rates(series: Series, spans: Spans, step: float | None) -> Series:
    """The amount per day in each `step`, by default the amounts' own if they have one, and else a day."""
    if step is None:
        regular = series.rhythm[1] and series.rhythm[0] < DAILY and len(series.days) > 2
        step = slot_for(series.days, 1.0) if regular else 1.0
    slot = 1.0 if is_daily(series) else min(step, 1.0)
    bounds = [(np.floor(low + _JITTER), np.floor(high + _JITTER) + 1 - slot) for low, high in spans]
    labels = _slots(bounds, slot)
    places = np.floor((series.days - labels[0]) / slot + _JITTER).astype(np.int64)
    sums = np.bincount(places, series.values, len(labels)) / slot
    return Series(labels, np.where(_covered(labels, bounds), sums, np.nan))


def with_zeros(series: Series, spans: Spans) -> Series:
    """With a zero for each row that is absent within the files' spans."""
    days = series.days
    once_a_day = len(days) < 2 or series.rhythm[0] >= DAILY
    slot = 1.0 if once_a_day else slot_for(days, 1.0)
    labels = _slots(spans, slot)
    taken = np.floor((days - labels[0]) / slot + (_JITTER if once_a_day else 0.5)).astype(np.int64)
    absent = labels[~np.isin(np.arange(len(labels)), taken) & _covered(labels + slot - _JITTER, spans, slot)]
    order = np.argsort(times := np.append(days, absent), kind="stable")
    return Series(times[order], np.append(series.values, np.zeros(len(absent)))[order])


def _slots(spans: Spans, slot: float) -> Floats:
    first, last = (np.floor(time / slot + _JITTER) for time in (min(spans)[0], max(end for _, end in spans)))
    return np.asarray(np.arange(first, last + 1) / round(1 / slot))


def _covered(times: Floats, spans: Spans, slack: float = 0.0) -> Mask:
    """A month whose file is missing is no month without flow."""
    covered = np.ones(len(times), dtype=bool)
    reach = min(spans)[1]
    for start, end in sorted(spans):
        if start - reach > _ADJOINING:
            covered &= (times <= reach + slack + _JITTER) | (times >= start - _JITTER)
        reach = max(reach, end)
    return covered


def _repeated(days: Floats, values: Floats, new_days: Floats, new_values: Floats) -> Mask:
    """The new tickets that the earlier ones have too, if that is so for most in the period of both."""
    repeated = np.zeros(len(new_days), dtype=bool)
    if not len(days) or not len(new_days):
        return repeated
    low, high = max(days.min(), new_days[0]), min(days.max(), new_days[-1])
    shared, rows = (days >= low) & (days <= high), np.flatnonzero((new_days >= low) & (new_days <= high))
    earlier = Counter(zip(days[shared].tolist(), np.nan_to_num(values[shared]).tolist(), strict=True))
    for row in rows:
        ticket = new_days[row], np.nan_to_num(new_values[row])
        repeated[row] = earlier[ticket] > 0
        earlier[ticket] -= 1
    enough = repeated.sum() >= _SHARED_SHARE * min(len(rows), int(shared.sum()))
    return repeated if enough else np.zeros_like(repeated)
