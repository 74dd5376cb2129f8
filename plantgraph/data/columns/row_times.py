"""The time of each row, and what its readers share."""

import re
from dataclasses import dataclass

from plantgraph.data.cells.numerals import read_numbers
from plantgraph.data.cells.table import Column, Floats, Table
from plantgraph.data.columns.finder import folded
from plantgraph.data.notes import Note


@dataclass(frozen=True, eq=False)
class Times:
    """Each row's time in days, since 1970 if `dated`; NaN where a row has none.

    `clocked` tells that a time of day is written, even if it is always midnight.
    `offsets` are the days by which each row's clock is ahead of UTC, where it says so.
    """

    days: Floats
    dated: bool
    columns: tuple[Column, ...]
    form: str
    notes: tuple[Note, ...] = ()
    clocked: bool = False
    offsets: Floats | None = None


def name_words(column: Column) -> str:
    """The name of a column in lower case, with spaces for all marks."""
    return " ".join(re.split(r"[\W_]+", folded(column.name))).strip()


def numbers_of(table: Table, column: Column) -> Floats:
    """A whole column as numbers, whatever other columns say of them."""
    return read_numbers(column.cells, None, table.decimal, table.separator).values
