"""Amounts that add up, such as a weighbridge's tickets, and blanks that stand for no flow."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from plantgraph.data.cells.table import Floats, Mask
from plantgraph.data.columns.overlaps import Precedence
from plantgraph.data.columns.pieces import Piece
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


def tickets(pieces: Sequence[Piece], precedence: Precedence, dated: bool, note: AddNote) -> Series:
    """The sum at each time. It is missing where a ticket has a word in place of its number.

    Equal tickets in one table are two loads, but those that an overlapping export repeats are one. Where
    such an export has another amount at a ticket's time, it corrects that ticket.
    """
    ranked = sorted(pieces, key=precedence.rank, reverse=True)
    days, values, sources = np.empty(0), np.empty(0), np.empty(0, dtype=np.int64)
    for number, piece in enumerate(ranked):
        filled = np.ones(len(piece.days), dtype=bool) if piece.empty is None else ~piece.empty
        times, amounts = piece.days[filled], piece.values[filled]
        repeated, unmatched = _repeated(days, values, times, amounts)
        stated = number > 0 and precedence.is_stated(ranked[0], piece)
        if not stated and not _is_same_export(days, times, repeated):
            repeated[:] = unmatched[:] = False
        corrected = ~repeated & np.isin(times, days[unmatched])
        if repeated.any():
            note(Note("repeats", f"{counted(int(repeated.sum()), 'row')} that two files have counted once."))
        if corrected.any():
            kept = ranked[sources[unmatched & (days == times[corrected][0])][0]]
            note(precedence.note(kept, piece, np.unique(times[corrected]), dated))
        new = ~repeated & ~corrected
        days, values = np.append(days, times[new]), np.append(values, amounts[new])
        sources = np.append(sources, np.full(new.sum(), number))
    times, groups = np.unique(days, return_inverse=True)
    return Series(times, np.bincount(groups, values, len(times)).astype(np.float64))


def amount_rates(series: Series, spans: Spans, step: float | None) -> Series:
    """The amount per day in each `step`, and 0 in a step without any.

    By default the step is that of the amounts if they are regular, and else a day.
    """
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
    """The starts of equal slots that cover all spans."""
    first, last = (np.floor(time / slot + _JITTER) for time in (min(spans)[0], max(end for _, end in spans)))
    return np.asarray(np.arange(first, last + 1) / round(1 / slot))


def _covered(times: Floats, spans: Spans, slack: float = 0.0) -> Mask:
    """The times that do not lie between two files: a month whose file is missing is no month without flow."""
    covered = np.ones(len(times), dtype=bool)
    reach = min(spans)[1]
    for start, end in sorted(spans):
        if start - reach > _ADJOINING:
            covered &= (times <= reach + slack + _JITTER) | (times >= start - _JITTER)
        reach = max(reach, end)
    return covered


def _repeated(days: Floats, values: Floats, new_days: Floats, new_values: Floats) -> tuple[Mask, Mask]:
    """Which new tickets repeat a known one, and which known ones within their period are not repeated."""
    repeated, unmatched = np.zeros(len(new_days), dtype=bool), _in_period_of(days, new_days)
    known = defaultdict(list)
    for row in np.flatnonzero(unmatched):
        known[days[row], np.nan_to_num(values[row])].append(row)
    for row in np.flatnonzero(_in_period_of(new_days, days)):
        if twins := known[new_days[row], np.nan_to_num(new_values[row])]:
            repeated[row], unmatched[twins.pop()] = True, False
    return repeated, unmatched


def _is_same_export(days: Floats, new_days: Floats, repeated: Mask) -> bool:
    """Whether most tickets in the period of both are repeated. Those of a second weighbridge are not."""
    fewest = min(_in_period_of(days, new_days).sum(), _in_period_of(new_days, days).sum())
    return bool(repeated.sum() >= _SHARED_SHARE * fewest)


def _in_period_of(days: Floats, others: Floats) -> Mask:
    """Which times lie from the first to the last of the `others`."""
    return np.asarray((days >= others.min(initial=np.inf)) & (days <= others.max(initial=-np.inf)))
