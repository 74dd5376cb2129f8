"""A column of dates to days since 1970. The whole column decides which number is the day."""

import math
from dataclasses import dataclass

import numpy as np

from plantgraph.data.cells.date_forms import DateParts, date_parts
from plantgraph.data.cells.table import EXCEL_EPOCH, CellError, Cells, Floats, Mask
from plantgraph.data.notes import Note, Remedy
from plantgraph.layout.data_options import DataOptions
from plantgraph.prose import counted

_BUDDHIST_ERA = 543
_CENTURY_TURN = 70


@dataclass(frozen=True, eq=False)
class Dates:
    """`days` is NaN where a cell is no date. Times are the clock's as written, and `offsets` their zones'."""

    days: Floats
    form: str
    notes: tuple[Note, ...] = ()
    clocked: bool = False
    offsets: Floats | None = None


def calendar_days(year: Floats, month: Floats, day: Floats) -> Floats:
    """Days since 1970, or NaN where the calendar has no such date. Years 0 to 99 are 1970 to 2069."""
    year = np.where(year < 100, year + np.where(year < _CENTURY_TURN, 2000, 1900), year)
    year = np.where((year > 2500) & (year < 2650), year - _BUDDHIST_ERA, year)
    valid = (year > 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    starts = np.arange(months.min(initial=0), months.max(initial=0) + 2)
    firsts = starts.astype("datetime64[M]").astype("datetime64[D]").astype(np.float64)
    days = firsts[months - starts[0]] + day - 1
    return np.where(valid & (days < firsts[months - starts[0] + 1]), days, np.nan)


def numbered_dates(numbers: Floats, epoch: int) -> tuple[Floats, str] | None:
    """Dates from numbers, and the name of their form, if the median is of a size that only dates have."""
    known = numbers[np.isfinite(numbers)]
    middle = float(np.median(known)) if len(known) else 0.0
    for per_millisecond, low in ((1e3, 5e14), (1e6, 9e17)):
        # Microseconds and nanoseconds. Below this bound, the latter may be the ticks of .NET.
        if low < middle < 4e12 * per_millisecond:
            days = np.round(numbers / per_millisecond) / 86_400_000
            return _within_calendar(days), f"{'micro' if low < 1e15 else 'nano'}seconds since 1970, in UTC"
    numbers = np.where(np.abs(numbers) < 1e15, numbers, np.nan)
    if 20_000 < middle < 80_000 and np.quantile(known, 0.1) > 15_000:
        days, form = np.round((numbers - epoch) * 86_400) / 86_400, "Excel's date numbers"
    elif 1950e4 < middle < 2100e4:
        days, form = calendar_days(numbers // 1e4, numbers // 100 % 100, numbers % 100), "year first"
    elif 5e8 < middle < 1.95e9 or 2.1e9 < middle < 4e9:
        days, form = numbers / 86_400, "seconds since 1970, in UTC"
    elif 5e11 < middle < 4e12:
        days, form = numbers / 86_400_000, "milliseconds since 1970, in UTC"
    else:
        # yyyymmdd with the hour, the minute and the second behind it.
        for scale in (1e2, 1e4, 1e6):
            if 1950e4 < middle / scale < 2100e4:
                date, clock = numbers // scale, numbers % scale * 1e6 / scale
                days = calendar_days(date // 1e4, date // 100 % 100, date % 100)
                seconds = clock // 1e4 * 3600 + clock // 100 % 100 * 60 + clock % 100
                return days + seconds / 86_400, "year first"
        return None
    return _within_calendar(days), form


def starting_clock(clock: Floats, notes: list[Note]) -> Floats:
    """Times of day that have 24:00 but no 0:00 mark the ends of intervals. They are moved to the starts."""
    known = clock[np.isfinite(clock)]
    if not len(known) or known.max() != 1 or (step := known.min()) == 0:
        return clock
    if np.abs(known / step - np.round(known / step)).max() > 1e-3:
        return clock
    if step < 1:
        notes.append(
            Note("times_changed", "the times run up to 24:00, so each is taken for the end of its interval.")
        )
    return np.asarray(clock - step)


def read_dates(cells: Cells, options: DataOptions, epoch: int = EXCEL_EPOCH) -> Dates:
    """A column of stored dates, texts and numbers, in any mixture.

    `epoch` is the number of 1 January 1970.
    """
    days = np.full(len(cells), np.nan) if cells.moments is None else _within_calendar(cells.moments)
    if numbered := numbered_dates(cells.numbers, epoch):
        days = np.where(np.isnan(days), numbered[0], days)
    if cells.texts is None:
        return Dates(days, "dates", offsets=cells.offsets)
    parts = date_parts(cells.texts)
    is_open, monthly = parts.kind == "open", parts.kind == "month"
    written = calendar_days(parts.year, parts.month, parts.day)
    notes: list[Note] = []
    form = "month names" if any(written_form.month for written_form in parts.forms) else "year first"
    if is_open.any():
        settled, form = _with_day_order(cells, parts, is_open, options, notes)
        written = np.where(is_open, settled, written)
    # Among days, a row "March 2024" is a heading or a total.
    if monthly.sum() < (np.isfinite(days) | np.isfinite(written)).sum() / 2:
        written[monthly] = np.nan
    clock = starting_clock(np.where(np.isfinite(written), parts.clock, np.nan), notes)
    days = np.where(np.isnan(written), days, written + clock)
    if is_open.any():
        days = _with_swaps_undone(cells, days, is_open, notes)
    zoned = any(written_form.sign or not math.isnan(written_form.zone) for written_form in parts.forms)
    return Dates(
        days,
        f"{form}, with their zone" if zoned else form,
        tuple(notes),
        any("h" in written_form.spans for written_form in parts.forms),
        parts.offset if zoned else cells.offsets,
    )


def _within_calendar(days: Floats) -> Floats:
    """NaN outside the years 1901 to 2199. A spreadsheet shows the number 0 as a date of 1899 or 1900."""
    return np.where((days >= -25_202) & (days < 84_006), days, np.nan)


def _with_day_order(
    cells: Cells, parts: DateParts, rows: Mask, options: DataOptions, notes: list[Note]
) -> tuple[Floats, str]:
    """The dates such as 01/02/24 in these `rows`, and the order of day and month that was taken.

    A date that is valid in only one order decides for all. Without one, the layout does, and then dots
    suggest the day first. Otherwise the column is refused.
    """
    first, second, third = (np.where(rows, part, np.nan) for part in (parts.day, parts.month, parts.year))
    by_day, by_month = calendar_days(third, second, first), calendar_days(third, first, second)
    forms = [form for form in parts.forms if form.kind == "open"]
    dotted = all(form.dotted for form in forms)
    if all(end - start == 2 for form in forms for start, end in (form.spans["day"], form.spans["year"])):
        by_year = calendar_days(first, second, third)
        if _year_is_first(cells, by_year, (by_day, by_month), options, dotted):
            return by_year, "year first"
    only_day = np.flatnonzero(np.isfinite(by_day) & np.isnan(by_month))
    only_month = np.flatnonzero(np.isnan(by_day) & np.isfinite(by_month))
    dayfirst = options.dayfirst
    if len(only_day) and len(only_month):
        if dayfirst is None:
            rare, common = sorted((only_day, only_month), key=len)
            example = cells.shown(rare[0])
            text = f'"{example}" and "{cells.shown(common[0])}" have day and month in different orders.'
            advice = "Correct the dates, or add data: {dayfirst: true} or false to leave the others out."
            raise CellError.undecided(rare[0], _day_order(example, text, advice))
    elif len(only_day) or len(only_month):
        dayfirst = bool(len(only_day))
        if options.dayfirst not in (None, dayfirst):
            proof = cells.shown([*only_day[:1], *only_month[:1]][0])
            text = f'"dayfirst" of the layout does not fit "{proof}", so it is not applied to this table.'
            notes.append(Note("form", text, cell=proof))
    elif dayfirst is None:
        differing = np.flatnonzero(np.isfinite(by_day) & (by_day != by_month))
        if len(differing):
            example = cells.shown(differing[0])
            advice = "Add data: {dayfirst: true} or data: {dayfirst: false} to the layout"
            if not dotted:
                text = f'"{example}" may have the day or the month first, and no other date tells which.'
                raise CellError.undecided(differing[0], _day_order(example, text, f"{advice}."))
            text = f'"{example}" is read with the day first, as is usual with dots.'
            notes.append(_day_order(example, text, f"{advice} to settle it."))
        dayfirst = True
    return (by_day, "day first") if dayfirst else (by_month, "month first")


def _day_order(example: str, text: str, advice: str) -> Note:
    return Note("day_order", text, Remedy(advice, "data.dayfirst", ("true", "false")), cell=example)


def _year_is_first(
    cells: Cells, by_year: Floats, others: tuple[Floats, Floats], options: DataOptions, dotted: bool
) -> bool:
    """Whether 24-01-15 is in 2024.

    The wrong order takes days for years, and spreads the dates over decades.
    """
    if options.yearfirst is not None:
        return options.yearfirst
    valid = [int(np.isfinite(days).sum()) for days in (by_year, *others)]
    if valid[0] == 0 or valid[0] < 0.9 * max(valid):
        return False
    spans = [
        np.nanmax(days) - np.nanmin(days) + 1 if count >= 0.9 * max(valid) else np.inf
        for days, count in zip((by_year, *others), valid, strict=True)
    ]
    if 2 * spans[0] < min(spans[1:]):
        return True
    if spans[0] > 2 * min(spans[1:]) or dotted or options.dayfirst is not None:
        return False
    row = int(np.argmax(np.isfinite(by_year)))
    example = cells.shown(row)
    text = f'"{example}" may have the day, the month or the year first, and the column does not tell.'
    advice = "Add data: {dayfirst: true}, data: {dayfirst: false} or data: {yearfirst: true} to the layout."
    remedy = Remedy(advice, "data.yearfirst", ("true", "false"))
    raise CellError.undecided(row, Note("year_order", text, remedy, cell=example))


def _with_swaps_undone(cells: Cells, days: Floats, as_text: Mask, notes: list[Note]) -> Floats:
    """Repair the dates that a spreadsheet of another country has converted with day and month swapped.

    It can convert only those up to the 12th of a month, and leaves the others `as_text`.
    """
    known = np.isfinite(days)
    converted = known & ~as_text
    if not converted.any() or not (known & as_text).any():
        return days
    whole = np.floor(np.where(known, days, 0)).astype(np.int64).astype("datetime64[D]")
    months = whole.astype("datetime64[M]")
    day, count = (whole - months).astype(np.float64) + 1, months.astype(np.float64)
    if (day[converted] > 12).any() or (day[known & as_text] <= 12).any():
        return days
    swapped = np.where(converted, calendar_days(1970 + count // 12, day, count % 12 + 1) + days % 1, days)
    changed = np.flatnonzero(converted & (np.abs(swapped - days) > 0.5))
    # Rows are mostly in order of time, so the right dates have the smaller sum of jumps from row to row.
    path, swapped_path = (np.abs(np.diff(dates[known])).sum() for dates in (days, swapped))
    if not len(changed) or path < 0.8 * swapped_path:
        return days
    cause = "a spreadsheet program converted only the dates up to the 12th of a month"
    if swapped_path > 0.8 * path:
        raise CellError(
            changed[0],
            f'{cause}, and may have swapped day and month, as in "{cells.shown(changed[0])}". '
            "Import the original file again with its dates as text.",
        )
    repaired = Cells(swapped, moments=swapped).shown(changed[0])
    text = (
        f"{cause}, and swapped their day and month. {counted(len(changed), 'date')} repaired, "
        f"such as {cells.shown(changed[0])} to {repaired}."
    )
    notes.append(Note("times_changed", text))
    return swapped
