"""Which columns of a table hold the time, and the time of each row."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from plantgraph.data.cells.date_forms import date_parts, kind_of, month_number
from plantgraph.data.cells.table import Cells, Column, Table, on_lines
from plantgraph.data.columns.dates import calendar_days, read_dates, starting_clock
from plantgraph.data.columns.day_counts import counted_times
from plantgraph.data.columns.finder import Finder
from plantgraph.data.columns.row_times import Times, name_words, numbers_of
from plantgraph.data.notes import Note, Remedy
from plantgraph.layout.data_options import DataOptions
from plantgraph.prose import listed

_PARTS = {
    "year": "year|yr|yyyy|jahr|jaar|année|annee|año|ano|anno|년|연도|年",
    "month": "month|mon|monat|maand|mois|mes|mese|월|月",
    "day": "day|dd|tag|dag|jour|día|dia|giorno|doy|day of year|일|日",
    "hour": "hour|hr|hh|stunde|uur|heure|hora|ora|시|時|时",
    "minute": "minute|min|minuut|minuto",
    "second": "second|sec|sekunde|seconde",
}
_SECONDARY = re.compile(
    r"analy|report|export|print|receiv|modif|creat|calib|kalib|enter|updat|approv|prep|notice|"
    r"submit|upload|import|\bdue\b"
)
_PERIOD_END = re.compile(r"\b(end|ende|to|bis)\b")


def read_times(table: Table, stated: Sequence[Column], finder: Finder, options: DataOptions) -> Times:
    """The time of each row, from the `stated` columns or else from those that look like a time.

    The date comes from a column of dates, else from columns for its parts, else from a count. Another column
    may then add the time of day.
    """
    columns = stated or table.columns
    kinds = {column: time_kind(column.cells) for column in columns}
    parts = {
        part: column for column in columns[::-1] if (part := _date_part(column)) and kinds[column] != "date"
    }
    dates = [column for column in columns if kinds[column] == "date"]
    clocks = [column for column in columns if kinds[column] == "clock"]
    if len(stated) > 2 and not dates and "year" not in parts:
        parts = dict(zip(_PARTS, [column for column in stated if column not in clocks], strict=False))
    if dates:
        times = _from_dates(dates, options, table.epoch)
    elif "year" in parts and "month" in parts:
        times = _from_parts(table, parts)
    elif "year" in parts and "day" in parts and (of_year := _from_day_of_year(table, parts)):
        times = of_year
    else:
        times = counted_times(
            table, [column for column in columns if column not in clocks], finder, bool(stated)
        )
    if np.nansum(times.days % 1) > 0 or not times.columns:
        return times
    return _with_clock(table, times, columns, clocks, parts, bool(stated))


def is_secondary(column: Column) -> bool:
    """Whether its name is that of a date on which something else happened than the reading."""
    return bool(_SECONDARY.search(name_words(column)) or _PERIOD_END.search(name_words(column)))


def time_kind(cells: Cells) -> str | None:
    """ "date" or "clock" if more than 30 % of a sample of the cells are that, and else None."""
    sample = cells.sample(100)
    kinds = [] if sample.texts is None else [kind_of(text) for text in sample.texts if not text.isdigit()]
    stored = 0 if sample.moments is None else int(np.isfinite(sample.moments).sum())
    clocks = kinds.count("clock")
    dates = stored + len(kinds) - kinds.count(None) - clocks
    return None if max(dates, clocks) <= 0.3 * len(sample) else "date" if dates >= clocks else "clock"


def _date_part(column: Column) -> str | None:
    """Which part of a date or time a column is named after, such as "month"."""
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, name_words(column))), None)


def _from_dates(columns: Sequence[Column], options: DataOptions, epoch: int) -> Times:
    """From the column of dates that is most likely that of the readings. A note names the others."""
    fullest = max(column.cells.filled().mean() for column in columns)

    def score(column: Column) -> tuple[bool, ...]:
        """The signs that it is the time of the reading, the weightiest first."""
        sample = column.cells.sample(100)
        shown = [sample.shown(row) for row in range(len(sample))]
        share = column.cells.filled().mean() / fullest
        return (
            len(set(shown)) > 1,
            not all(kind_of(text) == "month" for text in shown),
            share > 0.5,
            not _SECONDARY.search(name_words(column)),
            share > 0.9,
            not is_secondary(column),
        )

    chosen = max(columns, key=score) if len(columns) > 1 else columns[0]
    dates = read_dates(chosen.cells, options, epoch)
    notes = dates.notes
    if others := [f'"{column.name}"' for column in columns if column is not chosen]:
        text = f'the time is taken from "{chosen.name}", and not from {listed(others, "or", most=3)}.'
        names = tuple(dict.fromkeys(column.name for column in (chosen, *columns)))
        remedy = Remedy("To choose, add data: {time: ...} to the layout.", "data.time", names)
        notes += (Note("time_column", text, remedy),)
    return Times(dates.days, True, (chosen,), dates.form, notes, dates.clocked, dates.offsets)


def _from_parts(table: Table, parts: dict[str, Column]) -> Times:
    """From columns for the year, the month and, if there is one, the day."""
    month = numbers_of(table, parts["month"])
    if (names := parts["month"].cells.texts) is not None:
        numbers = {name: month_number(name) or np.nan for name in set(names)}
        month = np.where(np.isnan(month), [numbers[name] for name in names], month)
    day = numbers_of(table, parts["day"]) if "day" in parts else np.ones(len(month))
    used = tuple(parts[part] for part in ("year", "month", "day") if part in parts)
    return Times(calendar_days(numbers_of(table, parts["year"]), month, day), True, used, "in parts")


def _from_day_of_year(table: Table, parts: dict[str, Column]) -> Times | None:
    """None unless the days start again with each year: they may also count on from the first row."""
    year, day = (numbers_of(table, parts[part]) for part in ("year", "day"))
    turns = np.diff(year) > 0
    if not turns.any() or not (np.diff(day)[turns] < 0).all() or not 31 < np.nanmax(day) <= 366:
        return None
    ones = np.ones(len(day))
    days = np.where(day >= 1, calendar_days(year, ones, ones) + day - 1, np.nan)
    return Times(days, True, (parts["year"], parts["day"]), "days of the year")


def _holds_halves(column: Column) -> bool:
    """Whether it has AM and PM, which an export may split off the time of day."""
    texts = None if column.cells.texts is None else column.cells.sample(10).texts
    return texts is not None and len(texts) > 0 and all(text.upper() in ("AM", "PM") for text in texts)


def _with_clock(
    table: Table,
    times: Times,
    columns: Sequence[Column],
    clocks: Sequence[Column],
    parts: dict[str, Column],
    stated: bool,
) -> Times:
    """Add the time of day, if another column has it."""
    others = [column for column in columns if column not in times.columns]
    after = table.columns[table.columns.index(times.columns[-1]) + 1 :][:1]
    named = [
        column
        for column in others
        if stated
        or re.fullmatch(r"(sampl\w+ )?(time|zeit|uhrzeit|tijd|시간|시각|時刻|時間|时间)", name_words(column))
    ]
    clock = next(
        (column for column in clocks if column in named or (column in after and not is_secondary(column))),
        None,
    )
    if clock and clock.cells.texts is not None:
        used = [clock]
        # A cell that is formatted as a duration holds a number of days.
        written = date_parts(clock.cells.texts)
        fraction = np.where(clock.cells.numbers <= 2, clock.cells.numbers, written.clock)
        times = replace(times, offsets=written.offset)
        if halves := next(filter(_holds_halves, others), None):
            afternoon = [text[:1] in ("p", "P") for text in map(halves.cells.text, range(len(fraction)))]
            used, fraction = (
                [clock, halves],
                np.where(fraction < 13 / 24, fraction % 0.5 + np.where(afternoon, 0.5, 0.0), fraction),
            )
    elif "hour" in parts and parts["hour"] in others:
        sizes = {"hour": 24, "minute": 1440, "second": 86_400}
        used = [parts[part] for part in sizes if part in parts]
        fraction = np.sum(
            [numbers_of(table, parts[part]) / sizes[part] for part in sizes if part in parts], axis=0
        )
    elif named:
        used, fraction = named[:1], numbers_of(table, named[0])
    else:
        return times
    # Only what is written or formatted as hours and minutes may run on past 24:00.
    latest = 2 if clock or used[0].cells.units is not None else 1
    if not np.isfinite(fraction).any() or np.nanmax(fraction) > latest or np.nanmin(fraction) < 0:
        return times
    days, notes = times.days, list(times.notes)
    undated = ~times.columns[-1].cells.filled() & np.isfinite(fraction)
    if undated.any():
        days = days[np.maximum.accumulate(np.where(undated, 0, np.arange(len(days))))]
        notes.append(Note("form", "rows with a time of day but no date take the date above them."))
    if (unclear := np.isfinite(days) & np.isnan(fraction) & used[0].cells.filled()).any():
        text = f"{on_lines(table.lines[unclear])}: the time of day is not understood, and taken as 0:00."
        notes.append(Note("times_changed", text))
    days = days + np.nan_to_num(starting_clock(fraction, notes))
    return replace(times, days=days, columns=(*times.columns, *used), notes=tuple(notes), clocked=True)
