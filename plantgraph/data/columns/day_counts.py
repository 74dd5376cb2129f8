"""Time that is written as plain numbers: a count of days or hours, or a spreadsheet's dates."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from plantgraph.data.cells.date_forms import date_parts, is_yearless_date, kind_of, month_number
from plantgraph.data.cells.header import cell_kind
from plantgraph.data.cells.header_units import split_unit
from plantgraph.data.cells.table import Column, Floats, Table
from plantgraph.data.columns.dates import calendar_days, numbered_dates
from plantgraph.data.columns.finder import Finder, folded
from plantgraph.data.columns.row_times import Times, name_words, numbers_of
from plantgraph.data.notes import Note, Remedy
from plantgraph.layout.measures import steps_per_day

_DATE_NAME = re.compile(r"date|datum|fecha|^data$|timestamp|zeitstempel|日期|日付|日時|일자|일시|날짜|дата")
_TIME_NAME = re.compile(
    r"(?:(?:elapsed|sim\w*|sampl\w+) ?)?(?:t|time|zeit|uhrzeit|tijd|temps|tiempo|index|days?|tage?|dag|"
    r"jours?|d[ií]as?|doy|(?P<own>hours?|minutes?|seconds?))(?: (?:in )?(?P<unit>\w+))?"
)
_LONGER_STEP = re.compile(r"(year|month|week|jahr|monat|woche|kw|jaar|maand)s?")
_LAST_DAYS = (28, 29, 30, 31, 365, 366)
_SETTLE = "Name it in the layout, as in data: {time: Date}."


def counted_times(table: Table, columns: Sequence[Column], finder: Finder, stated: bool) -> Times:
    """The times of a table without a column of dates, from one that is named like a time, or else the first.

    Its numbers may be a spreadsheet's dates, seconds since 1970, the days of a month that a title names, or a
    count of days. `stated` tells that the layout has named the column.
    """
    named = [column for column in columns if _DATE_NAME.search(name_words(column))]
    named += [column for column in columns if _time_name(column)]
    named = [column for column in named if column.cells.filled().any()]
    column = next(iter(named or columns), None)
    if column is None:
        raise table.error(f"there are times of day, but no column of dates. {_SETTLE}")
    _refuse_yearless(table, column)
    numbers = numbers_of(table, column)
    known = numbers[np.isfinite(numbers)]
    notes: tuple[Note, ...] = ()
    if not named and not stated:
        if (
            _rises_evenly(known)
            and not finder.is_claimed(column)
            and not _LONGER_STEP.fullmatch(name_words(column))
        ):
            remedy = Remedy("If not, add data: {time: ...} to the layout.", "data.time", (column.name,))
            notes = (Note("time_column", f'"{column.name}" is taken for the time.', remedy),)
        elif table.in_memory or len(numbers) == 1:
            notes = (
                (Note("form", "there is no time, so each row counts as a day."),) if len(numbers) > 1 else ()
            )
            return Times(np.arange(1.0, len(numbers) + 1), False, (), "one row a day", notes)
        else:
            raise table.error(f"no column has dates or counts days. {_SETTLE}")
    if numbered := numbered_dates(numbers, table.epoch):
        offsets = np.zeros(len(numbers)) if numbered[1].endswith("UTC") else None
        return Times(numbered[0], True, (column,), numbered[1], notes, offsets=offsets)
    filled = column.cells.filled()
    if len(known) < filled.sum() / 2 or (
        len(known) and np.median(known) > 1e5 and not _steps_per_day(column)
    ):
        row = int(np.argmax(filled))
        raise table.error(
            f'"{column.cells.shown(row)}" in the column "{column.name}" is not understood as a time. Write '
            "dates with day, month and year, such as 2024-03-01, or name another as data: {time: ...}.",
            row,
        )
    if np.isin(known, np.arange(1, 32)).all() and (month := _titled_month(table, len(known) >= 28)):
        year, number = (np.full(len(numbers), part) for part in month)
        return Times(
            calendar_days(year, number, numbers), True, (column,), "days of the title's month", notes
        )
    if not stated and not _steps_per_day(column):
        _check_count(table, column, numbers)
    if (per_day := _steps_per_day(column) or 1.0) != 1.0:
        notes += (Note("form", f'"{column.name}" is converted to days: {per_day:,g} make one.'),)
    return Times(numbers / per_day, False, (column,), "a count of days", notes)


def _rises_evenly(numbers: Floats) -> bool:
    steps = np.diff(numbers)
    if len(steps) < 2 or steps.min() <= 0:
        return False
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.01) > 0.8)


def _refuse_yearless(table: Table, column: Column) -> None:
    sample = column.cells.sample(20)
    texts = [sample.text(row) for row in range(len(sample))]
    yearless = [text for text in texts if cell_kind(text) == "word" and is_yearless_date(text)]
    if 2 * len(yearless) > len(texts):
        raise table.error(
            f'dates such as "{yearless[0]}" have no year. Write them with day, month and year, such as '
            "2024-03-01.",
            int(np.argmax(column.cells.filled())),
        )


def _check_count(table: Table, column: Column, numbers: Floats) -> None:
    """Dates without a year, such as 01.03, and days of the month must not pass for a count of days."""
    rows = np.flatnonzero(np.isfinite(numbers))
    known = numbers[rows]
    falls = np.flatnonzero(np.diff(known) < 0)
    if _DATE_NAME.search(name_words(column)) and (len(falls) or (known % 1).any()):
        raise table.error(
            f'"{column.name}" has neither dates with a year nor a rising count of days. Write dates with '
            "day, month and year, such as 2024-03-01.",
            int(rows[0]),
        )
    restarts = len(falls) and (known[falls + 1] == 1).all() and np.isin(known[falls], _LAST_DAYS).all()
    # A long table counts the same days once for each of its series.
    if restarts and (known[0] != 1 or (known[falls] != known[-1]).any()):
        raise table.error(
            f'"{column.name}" starts again at 1, like a day of the month or of the year. Add columns for the '
            f'year and the month or, if it is one count of days, data: {{time: "{column.name}"}}.',
            int(rows[falls[0] + 1]),
        )


def has_time_name(column: Column) -> bool:
    return bool(_DATE_NAME.search(name_words(column)) or _time_name(column))


def _time_name(column: Column) -> re.Match[str] | None:
    """The match if its name is one such as `day`, `t [h]` or `elapsed time in minutes`."""
    match = _TIME_NAME.fullmatch(name_words(column))
    if (
        match
        and match["unit"]
        and not (steps_per_day(match["unit"]) or match["unit"] in ("no", "nr", "number"))
    ):
        return None
    return match


def _steps_per_day(column: Column) -> float | None:
    """How many of a column's unit of time make a day, if it states one."""
    # A cell that is a duration counts days, whatever its column's name says.
    if column.cells.units is not None and "d" in column.cells.units:
        return 1.0
    match = _time_name(column)
    unit = column.unit or split_unit(column.name)[1] or (match and (match["unit"] or match["own"]))
    return steps_per_day(folded(unit)) if unit else None


def _titled_month(table: Table, whole: bool) -> tuple[float, float] | None:
    """The year and month in a sheet's name or title or, for a `whole` month, in the file's name."""
    titles = [table.sheet or "", *table.titles, *([PurePath(table.file).stem] if whole else [])]
    sheet_month = next(filter(None, map(month_number, re.split(r"[\W_\d]+", table.sheet or ""))), 0)
    for title in titles:
        words = title.replace("_", " ").split()
        for text in (" ".join(words[first : first + size]) for size in (2, 1) for first in range(len(words))):
            if kind_of(text) == "month":
                parts = date_parts(np.array([text], dtype=object))
                # The sheets of a year are often copies of the first, title and all.
                if sheet_month in (0, parts.month[0]):
                    return parts.year[0], parts.month[0]
    years = {year for title in titles for year in re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", title)}
    return (float(years.pop()), sheet_month) if sheet_month and len(years) == 1 else None
