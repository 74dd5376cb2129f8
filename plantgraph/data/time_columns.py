"""Which columns of a table hold the time, and the time of each row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from plantgraph.data.columns import folded
from plantgraph.data.date_forms import kind_of, month_number, taken_apart
from plantgraph.data.dates import calendar_days, numbered_dates, read_dates
from plantgraph.data.header import split_unit
from plantgraph.data.numerals import read_numbers
from plantgraph.data.table import Cells, Column, Floats, Table
from plantgraph.layout.data_options import DataOptions
from plantgraph.layout.measures import steps_per_day
from plantgraph.prose import listed

_PARTS = {
    "year": "year|yr|yyyy|jahr|jaar|année|annee|año|ano|anno",
    "month": "month|mon|monat|maand|mois|mes|mese",
    "day": "day|dd|tag|dag|jour|día|dia|giorno",
    "hour": "hour|hr|hh|stunde|uur|heure|hora|ora",
    "minute": "minute|min|minuut|minuto",
    "second": "second|sec|sekunde|seconde",
}
_DATE_NAME = re.compile(r"date|datum|fecha|^data$|timestamp|zeitstempel|日期|日付|дата")
_TIME_NAME = re.compile(
    r"(?:(?:elapsed|sim\w*|sampl\w+) ?)?(?:t|time|zeit|uhrzeit|tijd|temps|tiempo|index|days?|tage?|dag|"
    r"jours?|d[ií]as?|doy|(?P<own>hours?|minutes?|seconds?))(?: (?:in )?(?P<unit>\w+))?"
)
_SECONDARY = re.compile(r"analy|report|export|print|receiv|modif|creat|\b(end|ende|to|bis)\b")
_SETTLE = "Name it in the layout, as in data: {time: Date}."


@dataclass(frozen=True, eq=False)
class Times:
    """Each row's time in days, since 1970 if `dated`; NaN where a row has none."""

    days: Floats
    dated: bool
    columns: tuple[Column, ...]
    form: str
    notes: tuple[str, ...] = ()


def read_times(table: Table, stated: Sequence[Column], options: DataOptions) -> Times:
    """From the `stated` columns, or else from those that look like a time."""
    columns = stated or table.columns
    kinds = {column: _kind(column.cells) for column in columns}
    parts = {part: column for column in columns[::-1] if (part := _part(column)) and kinds[column] != "date"}
    dates = [column for column in columns if kinds[column] == "date"]
    clocks = [column for column in columns if kinds[column] == "clock"]
    if len(stated) > 2 and not dates and "year" not in parts:
        parts = dict(zip(_PARTS, [column for column in stated if column not in clocks], strict=False))
    if dates:
        times = _from_dates(dates, options)
    elif "year" in parts and "month" in parts:
        times = _from_parts(table, parts)
    else:
        times = _from_numbers(table, [column for column in columns if column not in clocks], bool(stated))
    if np.nansum(times.days % 1) > 0 or not times.columns:
        return times
    return _with_clock(table, times, columns, clocks, parts, bool(stated))


def side_by_side(table: Table) -> list[Table]:
    """A trend export gives each value a time column of its own. Such a table is really several."""
    columns = table.columns
    starts = (
        [at for at, column in enumerate(columns) if _kind(column.cells) == "date"] if len(columns) > 3 else []
    )
    width = len(columns) // max(1, len(starts))
    if len(starts) < 2 or width < 2 or starts != list(range(0, len(columns), width)):
        return [table]
    if any(_SECONDARY.search(_words(columns[at])) for at in starts):
        return [table]
    forms = {at: (*table.form, f"columns {at + 1} to {at + width}") for at in starts}
    surplus = None if table.surplus is None else np.maximum(table.surplus, 0)
    return [
        replace(table, columns=columns[at : at + width], form=forms[at], surplus=surplus) for at in starts
    ]


def _kind(cells: Cells) -> str | None:
    sample = cells.sample(100)
    kinds = [] if sample.texts is None else [kind_of(text) for text in sample.texts if not text.isdigit()]
    stored = 0 if sample.moments is None else int(np.isfinite(sample.moments).sum())
    clocks = kinds.count("clock")
    dates = stored + len(kinds) - kinds.count(None) - clocks
    return None if max(dates, clocks) <= 0.3 * len(sample) else "date" if dates >= clocks else "clock"


def _words(column: Column) -> str:
    return " ".join(re.split(r"[\W_]+", folded(column.name))).strip()


def _part(column: Column) -> str | None:
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, _words(column))), None)


def _numbers(table: Table, column: Column) -> Floats:
    return read_numbers(column.cells, None, table.decimal, table.separator).values


def _from_dates(columns: Sequence[Column], options: DataOptions) -> Times:
    def merit(column: Column) -> tuple[bool, bool, bool, bool]:
        sample = column.cells.sample(100)
        shown = [sample.shown(row) for row in range(len(sample))]
        by_month = all(kind_of(text) == "month" for text in shown)
        full = column.cells.filled().mean() > 0.5
        return len(set(shown)) > 1, not by_month, not _SECONDARY.search(_words(column)), bool(full)

    chosen = max(columns, key=merit) if len(columns) > 1 else columns[0]
    dates = read_dates(chosen.cells, options)
    notes = dates.notes
    if others := [f'"{column.name}"' for column in columns if column is not chosen]:
        notes += (
            f'the time is taken from "{chosen.name}", and not from {listed(others, "or", most=3)}. '
            "To choose, add data: {time: ...} to the layout.",
        )
    return Times(dates.days, True, (chosen,), dates.form, notes)


def _from_parts(table: Table, parts: dict[str, Column]) -> Times:
    month = _numbers(table, parts["month"])
    if (names := parts["month"].cells.texts) is not None:
        numbers = {name: month_number(name) or np.nan for name in set(names)}
        month = np.where(np.isnan(month), [numbers[name] for name in names], month)
    day = _numbers(table, parts["day"]) if "day" in parts else np.ones(len(month))
    used = tuple(parts[part] for part in ("year", "month", "day") if part in parts)
    return Times(calendar_days(_numbers(table, parts["year"]), month, day), True, used, "in parts")


def _from_numbers(table: Table, columns: Sequence[Column], stated: bool) -> Times:
    named = [column for column in columns if _DATE_NAME.search(_words(column))]
    named += [column for column in columns if _time_name(column)]
    named = [column for column in named if column.cells.filled().any()]
    column = next(iter(named or columns), None)
    if column is None:
        raise table.error(f"there are times of day, but no column of dates. {_SETTLE}")
    numbers = _numbers(table, column)
    known = numbers[np.isfinite(numbers)]
    notes: tuple[str, ...] = ()
    if not named and not stated:
        steps = np.diff(known)
        if len(steps) > 1 and steps.min() > 0 and np.mean(np.abs(steps / np.median(steps) - 1) < 0.01) > 0.8:
            notes = (
                f'"{column.name}" is taken for the time. If not, add data: {{time: ...}} to the layout.',
            )
        elif table.in_memory or len(numbers) == 1:
            notes = ("there is no time, so each row counts as a day.",) if len(numbers) > 1 else ()
            return Times(np.arange(1.0, len(numbers) + 1), False, (), "one row a day", notes)
        else:
            raise table.error(f"no column has dates or counts days. {_SETTLE}")
    if numbered := numbered_dates(numbers):
        return Times(numbered[0], True, (column,), numbered[1], notes)
    filled = column.cells.filled()
    if len(known) < filled.sum() / 2 or (len(known) and np.median(known) > 1e6 and not _unit(column)):
        row = int(np.argmax(filled))
        raise table.error(
            f'"{column.cells.shown(row)}" in the column "{column.name}" is not understood as a time. Write '
            "dates with day, month and year, such as 2024-03-01, or name another as data: {time: ...}.",
            row,
        )
    if (month := _titled_month(table)) is not None and np.isin(known, np.arange(1, 32)).all():
        year, number = (np.full(len(numbers), part) for part in month)
        return Times(
            calendar_days(year, number, numbers), True, (column,), "days of the title's month", notes
        )
    if _DATE_NAME.search(_words(column)) and not stated and not (np.diff(known) >= 0).all():
        raise table.error(f'"{column.name}" has neither dates with a year nor a count of days. {_SETTLE}')
    if (often := _unit(column) or 1.0) != 1.0:
        notes += (f'"{column.name}" is converted to days: {often:,g} make one.',)
    return Times(numbers / often, False, (column,), "a count of days", notes)


def _time_name(column: Column) -> re.Match[str] | None:
    match = _TIME_NAME.fullmatch(_words(column))
    if (
        match
        and match["unit"]
        and not (steps_per_day(match["unit"]) or match["unit"] in ("no", "nr", "number"))
    ):
        return None
    return match


def _unit(column: Column) -> float | None:
    match = _time_name(column)
    unit = column.unit or split_unit(column.name)[1] or (match and (match["unit"] or match["own"]))
    return steps_per_day(folded(unit)) if unit else None


def _titled_month(table: Table) -> tuple[float, float] | None:
    """A monthly sheet has its month in its name or title, and numbers its days."""
    for title in (table.sheet or "", *table.titles):
        words = title.split()
        for text in (" ".join(words[at : at + size]) for size in (2, 1) for at in range(len(words))):
            if kind_of(text) == "month":
                parts = taken_apart(np.array([text], dtype=object))
                return parts.year[0], parts.month[0]
    return None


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
    named = [c for c in others if stated or re.fullmatch(r"(sampl\w+ )?(time|zeit|uhrzeit|tijd)", _words(c))]
    clock = next((c for c in clocks if c in named or (c in after and not _SECONDARY.search(_words(c)))), None)
    if clock and clock.cells.texts is not None:
        used = [clock]
        # A workbook stores the time 24:00 as the number 1.
        fraction = np.where(
            clock.cells.numbers <= 1, clock.cells.numbers, taken_apart(clock.cells.texts).clock
        )
    elif "hour" in parts and parts["hour"] in others:
        sizes = {"hour": 24, "minute": 1440, "second": 86_400}
        used = [parts[part] for part in sizes if part in parts]
        fraction = np.sum(
            [_numbers(table, parts[part]) / sizes[part] for part in sizes if part in parts], axis=0
        )
    elif named:
        used, fraction = named[:1], _numbers(table, named[0])
    else:
        return times
    if not np.isfinite(fraction).any() or np.nanmax(fraction) > 1 or np.nanmin(fraction) < 0:
        return times
    days, notes = times.days, times.notes
    undated = ~times.columns[-1].cells.filled() & np.isfinite(fraction)
    if undated.any():
        days = days[np.maximum.accumulate(np.where(undated, 0, np.arange(len(days))))]
        notes += ("rows with a time of day but no date take the date above them.",)
    if np.nanmin(fraction) < 1:
        days = days + np.nan_to_num(fraction)
    return Times(days, times.dated, (*times.columns, *used), times.form, notes)
