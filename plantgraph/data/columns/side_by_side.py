"""Tables that stand next to each other, each with its own dates. So does each tag of a trend export."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from plantgraph.data.cells.header import has_numbers
from plantgraph.data.cells.table import Column, Table
from plantgraph.data.columns.day_counts import has_time_name
from plantgraph.data.columns.finder import folded
from plantgraph.data.columns.time_columns import is_secondary, time_kind


def side_by_side(table: Table, stated: Sequence[str] = ()) -> list[Table]:
    """The tables within a table. If the layout has `stated` the time, only columns of that name count."""
    columns = table.columns
    if len(columns) < 4:
        return [table]
    times = [at for at, column in enumerate(columns) if time_kind(column.cells) == "date"]
    times = times or [at for at, column in enumerate(columns) if _is_recurring_count(column)]
    if stated:
        times = [at for at in times if set(map(folded, stated)) & set(map(folded, columns[at].labels))]
    starts = _starts(columns, [at for at in times if not is_secondary(columns[at]) and _varies(columns[at])])
    if len(starts) < 2:
        return [table]
    surplus = None if table.surplus is None else np.maximum(table.surplus, 0)
    parts = [columns[start:end] for start, end in pairwise([*starts, len(columns)])]
    return [
        replace(
            table,
            columns=own,
            form=(*table.form, f"columns {own[0].position + 1} to {own[-1].position + 1}"),
            surplus=surplus,
        )
        for own in parts
    ]


def _starts(columns: Sequence[Column], times: list[int]) -> list[int]:
    """Each table starts after an empty column, or else as far before its dates as the first one does."""
    if not times:
        return []
    starts, last = [0], times[0]
    for at in times[1:]:
        following = next((later for later in times if later > at), len(columns))
        if not _have_numbers(columns[last + 1 : at]) or not _have_numbers(columns[at + 1 : following]):
            continue
        gaps = [
            cut for cut in range(last + 2, at + 1) if columns[cut].position > columns[cut - 1].position + 1
        ]
        lead = times[0]
        alike = at - lead > last + 1 and all(
            _look_alike(columns[step], columns[at - lead + step]) for step in range(lead)
        )
        if gaps or alike:
            starts.append(gaps[-1] if gaps else at - lead)
        elif not _repeats(columns[times[0]]):
            starts.append(at)
        # Otherwise the names before the first dates are those of a long table, and hold for the whole row.
        last = at
    return starts


def _shown(column: Column, size: int) -> list[str]:
    sample = column.cells.sample(size)
    return [sample.shown(row) for row in range(len(sample))]


def _have_numbers(columns: Sequence[Column]) -> bool:
    return any(has_numbers(column.cells) for column in columns)


def _varies(column: Column) -> bool:
    """Not the date of a calibration or of the export, which is the same in row after row."""
    return len(set(shown := _shown(column, 40))) > min(len(shown) - 1, 0.1 * len(shown)) > 0


def _repeats(column: Column) -> bool:
    first = [column.cells.shown(row) for row in range(min(len(column.cells), 2000))]
    return len(set(first) - {""}) < 0.8 * sum(map(bool, first))


def _look_alike(first: Column, second: Column) -> bool:
    return bool(set(first.labels) & set(second.labels))


def _is_recurring_count(column: Column) -> bool:
    """Such as two columns `Date` of a spreadsheet's plain date numbers."""
    return column.name not in column.labels and has_time_name(
        replace(column, name=column.labels[0] if column.labels else "")
    )
