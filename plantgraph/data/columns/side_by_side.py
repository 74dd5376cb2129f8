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
    times = [position for position, column in enumerate(columns) if time_kind(column.cells) == "date"]
    times = times or [position for position, column in enumerate(columns) if _is_recurring_count(column)]
    if stated:
        times = [
            position
            for position in times
            if set(map(folded, stated)) & set(map(folded, columns[position].labels))
        ]
    starts = _starts(
        columns,
        [
            position
            for position in times
            if not is_secondary(columns[position]) and _varies(columns[position])
        ],
    )
    if len(starts) < 2:
        return [table]
    surplus = None if table.surplus is None else np.maximum(table.surplus, 0)
    parts = [columns[start:end] for start, end in pairwise([*starts, len(columns)])]
    return [
        replace(
            table,
            columns=part,
            form=(*table.form, f"columns {part[0].position + 1} to {part[-1].position + 1}"),
            surplus=surplus,
        )
        for part in parts
    ]


def _starts(columns: Sequence[Column], times: list[int]) -> list[int]:
    """The first column of each table, given the columns that hold `times`.

    A table starts after an empty column, or else as far before its dates as the first table does.
    """
    if not times:
        return []
    starts, last = [0], times[0]
    for position in times[1:]:
        following = next((later for later in times if later > position), len(columns))
        if not _have_numbers(columns[last + 1 : position]) or not _have_numbers(
            columns[position + 1 : following]
        ):
            continue
        gaps = [
            cut
            for cut in range(last + 2, position + 1)
            if columns[cut].position > columns[cut - 1].position + 1
        ]
        lead = times[0]
        alike = position - lead > last + 1 and all(
            _share_a_label(columns[step], columns[position - lead + step]) for step in range(lead)
        )
        if gaps or alike:
            starts.append(gaps[-1] if gaps else position - lead)
        elif not _has_repeats(columns[times[0]]):
            starts.append(position)
        # Otherwise the names before the first dates are those of a long table, and hold for the whole row.
        last = position
    return starts


def _shown(column: Column, size: int) -> list[str]:
    sample = column.cells.sample(size)
    return [sample.shown(row) for row in range(len(sample))]


def _have_numbers(columns: Sequence[Column]) -> bool:
    return any(has_numbers(column.cells) for column in columns)


def _varies(column: Column) -> bool:
    """Whether its dates change. That of a calibration or of the export is the same in row after row."""
    return len(set(shown := _shown(column, 40))) > min(len(shown) - 1, 0.1 * len(shown)) > 0


def _has_repeats(column: Column) -> bool:
    """Whether many of its first cells recur, as the dates of a long table do."""
    first = [column.cells.shown(row) for row in range(min(len(column.cells), 2000))]
    return len(set(first) - {""}) < 0.8 * sum(map(bool, first))


def _share_a_label(first: Column, second: Column) -> bool:
    return bool(set(first.labels) & set(second.labels))


def _is_recurring_count(column: Column) -> bool:
    """Whether it is one of several columns with one name of a time, such as two `Date` of plain numbers."""
    return column.name not in column.labels and has_time_name(
        replace(column, name=column.labels[0] if column.labels else "")
    )
