"""The rows of a table that are data, in order of time, and a record of those that are not."""

from dataclasses import dataclass, replace

import numpy as np

from plantgraph.data import limits
from plantgraph.data.cells.header import TOTALS, cell_kind
from plantgraph.data.cells.table import CellError, Column, Floats, Integers, Mask, Table, on_lines, when
from plantgraph.data.columns.finder import Finder
from plantgraph.data.columns.pieces import is_distinct
from plantgraph.data.columns.row_times import Times
from plantgraph.data.columns.stacked import check_one_header
from plantgraph.data.columns.stated_zones import with_stated_zone
from plantgraph.data.columns.time_columns import read_times
from plantgraph.data.notes import Note, Remedy
from plantgraph.layout.data_options import DataOptions

_TOLERATED_SHARE = 0.2
_EXAMINED = 2000


@dataclass(frozen=True, eq=False)
class TimedRows:
    """The rows of a table that are data, in order of time.

    rows: their positions in the table.
    days: their times, which may repeat unless they are `distinct`.
    unchanged: whether they are all the rows, in the order of the table.
    columns: those that hold the time, and `form` how it is written.
    clocked: whether a time of day is written.
    remarks: the words in the rows without a time, such as a footnote.
    """

    rows: Integers
    days: Floats
    distinct: bool
    unchanged: bool
    dated: bool
    columns: tuple[Column, ...]
    form: str
    notes: tuple[Note, ...]
    clocked: bool
    remarks: tuple[str, ...]


def times_of(table: Table, finder: Finder, options: DataOptions) -> Times:
    """The time of each row, in the zone in which it is written."""
    if not len(table.lines):
        raise table.error("there is a header, but no row of data. Export the data again.")
    try:
        return with_stated_zone(
            table, read_times(table, _stated_columns(table, finder, options), finder, options)
        )
    except CellError as error:
        raise table.cell_error(error, error.row) from None


def timeline(table: Table, times: Times) -> TimedRows:
    """Without the totals, the remarks, and the rows that are cut off or have no time."""
    notes = list(times.notes)
    timed = np.isfinite(times.days)
    check_one_header(table, times.columns, timed)
    notes += _untimed_notes(table, times, timed)
    timed = _without_dated_totals(table, times, timed, notes)
    if table.surplus is not None:
        timed = _whole_rows(table, table.surplus, timed, notes)
    rows = np.flatnonzero(timed)
    rows = rows[np.argsort(times.days[rows], kind="stable")]
    days = times.days[rows]
    notes += _far_row_notes(table, rows, days, times.dated)
    unchanged = np.array_equal(rows, np.arange(len(table.lines)))
    with_table = (*table.notes, *(replace(note, table=table.name) for note in notes))
    return TimedRows(
        rows,
        days,
        is_distinct(days),
        unchanged,
        times.dated,
        times.columns,
        times.form,
        with_table,
        times.clocked,
        _remarks(table, np.isfinite(times.days)),
    )


def _stated_columns(table: Table, finder: Finder, options: DataOptions) -> list[Column]:
    """Of several files, each may have only some of the stated columns, or none."""
    for name in options.time:
        if not any(finder.matches(other, name) for other in finder.tables) and not table.in_memory:
            raise table.error(f'there is no column "{name}" for the time. {finder.absence(name)}')
    return [column for name in options.time if (column := finder.column(table, name))]


def _untimed_notes(table: Table, times: Times, timed: Mask) -> list[Note]:
    """Notes on the rows without a time: totals, remarks, and values that are lost.

    A table that loses more than three rows and a fifth of its data so is refused.
    """
    rows = np.flatnonzero(~timed)
    filled = np.zeros(len(rows), dtype=bool)
    for column in table.columns:
        filled |= column.cells[rows].filled()
    rows = rows[filled]
    # Where rows with a time say "Average" too, the word marks no total.
    examples = np.flatnonzero(timed)[:100] if len(rows) else ()
    usual = {column.cells.shown(row) for row in examples for column in table.columns[:50]}
    totals, remarks, lost = [], [], []
    for row in rows[:_EXAMINED]:
        cells = [column.cells.shown(row) for column in table.columns[:50]]
        values = (
            cell for cell, column in zip(cells, table.columns, strict=False) if column not in times.columns
        )
        if not any(cell_kind(cell) == "number" for cell in values):
            remarks.append(row)
        elif any(TOTALS.search(cell) for cell in cells if cell not in usual):
            totals.append(row)
        else:
            lost.append(row)
    lost += list(rows[_EXAMINED:]) if len(lost) > _EXAMINED / 2 else []
    remarks += list(rows[_EXAMINED:]) if len(lost) <= _EXAMINED / 2 else []
    first = [*lost[:1], *rows[:1], 0][0]
    written = " ".join(column.cells.shown(first) for column in times.columns).strip()
    cause = f'"{written}" is no date or time' if written else "the time is missing"
    if not timed.any() or len(lost) > max(3, _TOLERATED_SHARE * timed.sum()):
        raise table.error(
            f"{cause}, and {len(lost) or len(timed):,} of {len(timed):,} rows are so. Give each row a date "
            "such as 2024-03-01, or name another column in the layout, as in data: {time: Date}.",
            first,
        )
    reasons = ((lost, f"because {cause}"), (totals, "as totals"), (remarks, "as neither a time nor values"))
    return [
        Note("rows_left_out", f"{on_lines(table.lines[group])} left out, {why}.")
        for group, why in reasons
        if group
    ]


def _remarks(table: Table, timed: Mask) -> tuple[str, ...]:
    rows = np.flatnonzero(~timed)
    texts = (column.cells.text(row) for row in (*rows[:20], *rows[-20:]) for column in table.columns[:200])
    return tuple(dict.fromkeys(text for text in texts if cell_kind(text) == "word"))


def _without_dated_totals(table: Table, times: Times, timed: Mask, notes: list[Note]) -> Mask:
    """`timed` without the rows that repeat a date and say "Total" in a column that is mostly empty."""
    repeats = np.flatnonzero(times.days[1:] == times.days[:-1]) + 1
    totals: set[int] = set()
    for column in table.columns:
        texts = column.cells.texts
        if texts is not None and len(repeats) < len(timed) / 3 and column.cells.filled().mean() < 1 / 3:
            totals.update(row for row in repeats[:_EXAMINED] if TOTALS.fullmatch(texts[row].rstrip(":")))
    if totals:
        notes.append(Note("rows_left_out", f"{on_lines(table.lines[sorted(totals)])} left out, as totals."))
        timed = timed.copy()
        timed[sorted(totals)] = False
    return timed


def _whole_rows(table: Table, surplus: Integers, timed: Mask, notes: list[Note]) -> Mask:
    """`timed` without the rows that lack cells, whose values may be in the wrong columns.

    A row with too many cells is refused, unless the last column holds remarks.
    """
    last = table.columns[-1].cells[timed & (surplus <= 0)].sample()
    kinds = [cell_kind(last.shown(row)) for row in range(len(last))]
    ends_in_remarks = kinds.count("word") > kinds.count("number")
    long = np.flatnonzero(timed & (surplus > 0))
    if len(long) and not ends_in_remarks:
        cause = "a decimal comma, a thousands comma or a comma in text" if table.separator == "," else "text"
        raise table.error(
            f"this row has more cells than the header has names. If {cause} splits a cell, put that cell in "
            "quotation marks or export with another separator; otherwise name the further column.",
            int(long[0]),
        )
    short = timed & (surplus < (-1 if ends_in_remarks or not kinds else 0))
    if not short.any():
        return timed
    lines = on_lines(table.lines[short])
    # Some programs end each row at its last value.
    if short.sum() > max(1, timed.sum() / 10) or short.sum() == timed.sum():
        text = f"{lines}: there are fewer cells than names, so the last columns are taken to be empty."
        notes.append(Note("form", text))
        return timed
    text = f"{lines} left out, with fewer cells than the header: cut off, or a cell is missing."
    notes.append(Note("rows_left_out", text))
    return timed & ~short


def _far_row_notes(table: Table, rows: Integers, days: Floats, dated: bool) -> list[Note]:
    """A note on up to three rows that lie far from all others, as after a mistyped year."""
    middle = days[len(days) // 2]
    far = 0 if middle - days[0] > days[-1] - middle else -1
    if days[-1] - days[0] > limits.MAX_YEARS * 365.25 or abs(days[far]) > 1e6:
        raise table.error(
            f"with {when(days[far], dated)}, the data spans more than the limit of "
            f"{limits.MAX_YEARS} years. Correct that time. If the column counts hours or seconds, say so in "
            "its name, as in time [h].",
            int(rows[far]),
        )
    gaps = np.diff(days)
    if len(days) < 20 or gaps.max() < max(300, 20 * np.median(gaps)):
        return []
    cut = int(gaps.argmax()) + 1
    apart = rows[:cut] if cut < len(rows) / 2 else rows[cut:]
    if len(apart) > 3:
        return []
    text = f"{on_lines(table.lines[apart])}: {gaps.max():,.0f} days from all other rows."
    return [Note("far_rows", text, Remedy("Is the date right?"))]
