"""Each value on its own day.

The series in `sensors/` are in plant time: the clock's, less the time at which the reporting day starts. So
each of the plant's days runs from one whole number to the next.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from plantgraph.data.cells.table import Floats, when
from plantgraph.data.columns.pieces import Piece
from plantgraph.data.columns.series import Series
from plantgraph.data.notes import AddNote, Note, Remedy
from plantgraph.data.sensors.grid import DAILY
from plantgraph.data.sensors.slots import is_daily

_MINUTES = 1440
# An operator's round reaches a meter within this many days of the hour.
_ROUND = 1 / 24
_MOST_DAYS = 60_000


def without_clock_change(pieces: Sequence[Piece], note: AddNote) -> Sequence[Piece]:
    """Put daily times back on their dates, if they move by an hour with summer time.

    They are then the midnights of another clock, so 22:00 or 23:00 stands for the day that is about to start.
    """
    first_gaps = np.diff(pieces[0].days[:100])
    has_hours = ((first_gaps > 0) & (first_gaps < 0.9)).any()
    if has_hours or sum(len(piece.days) for piece in pieces) > _MOST_DAYS:
        return pieces
    days = np.unique(np.concatenate([piece.days for piece in pieces]))
    minutes = np.round(days % 1 * _MINUTES)
    if set(np.unique(minutes)) not in ({0, 1380}, {1320, 1380}) or np.diff(days).min() < 0.9:
        return pieces
    if np.count_nonzero(np.diff(minutes)) > 1 + (days[-1] - days[0]) / 120:
        return pieces
    first = days[np.argmax(minutes > 0)]
    text = (
        f"the daily times move by an hour when the clocks change, so {when(first, True)} is taken for "
        f"{when(np.round(first), True)}, and so on."
    )
    note(Note("times_changed", text))
    return [replace(piece, days=np.round(piece.days)) for piece in pieces]


def in_plant_time(series: Series, day_starts: float, closing: AddNote | None) -> Series:
    """Times less the start of the plant's day. Dates without a time of day already name the plant's days.

    With `closing`, which takes the note, one value a day at about that hour counts for the day that ends
    then.
    """
    if not day_starts or not len(series.days) or is_daily(series):
        return series
    days = np.round((series.days - day_starts) * 86_400_000) / 86_400_000
    if closing and series.rhythm[0] >= DAILY and (np.abs(days - np.round(days)) < _ROUND - 1e-6).mean() > 0.9:
        whole = np.round(days) - 1
        if (np.diff(whole) > 0).all():
            text = f"a value at about {_clock(day_starts)} is taken for the day that ends then."
            remedy = Remedy("If it is for the day that starts then, add shift: 1 d.", "shift", ("1 d", "0 d"))
            closing(Note("closing_value", text, remedy))
            return Series(whole, series.values)
    return Series(days, series.values)


def reporting_hours(series: Mapping[str, Series]) -> Iterator[Note]:
    """A note for each rate that is read once a day at a fixed hour, while others are not."""
    hours = {
        name: _fixed_hour(rate.readings.days) for name, rate in series.items() if rate.rhythm[0] >= DAILY
    }
    finer = any(rate.rhythm[0] < DAILY for rate in series.values())
    for name, hour in hours.items():
        if hour is not None and 0.1 < hour < 0.9 and (finer or any(other == 0 for other in hours.values())):
            clock = _clock(hour)
            text = f"there is one value a day, at about {clock}, and it counts for that date."
            advice = f'If the plant\'s day runs from then, add data: {{day_starts: "{clock}"}} to the layout.'
            yield Note("day_starts", text, Remedy(advice, "data.day_starts", (clock, "00:00")), name)


def _fixed_hour(days: Floats) -> float | None:
    """The time of day, to the half hour, if 90 % of the readings are within an hour of it."""
    if len(days) < 3:
        return None
    usual = np.round(np.median(days % 1) * 48) / 48
    return float(usual) if (np.abs(days % 1 - usual) < _ROUND).mean() > 0.9 else None


def _clock(fraction: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(fraction * _MINUTES), 60))
