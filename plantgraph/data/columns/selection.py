"""The rows of a long table that a sensor's `where` picks."""

from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from plantgraph.data.cells.header import cell_kind
from plantgraph.data.cells.numerals import numeral
from plantgraph.data.cells.roles import is_naming, is_quality
from plantgraph.data.cells.table import Column, Floats, Integers, Mask, Table
from plantgraph.data.columns.finder import Finder, folded
from plantgraph.data.columns.near_misses import is_near_miss
from plantgraph.data.notes import Note, Notes, Remedy
from plantgraph.errors import suggestion
from plantgraph.prose import counted, listed

Where = Sequence[tuple[str, str]]
_MOST_KINDS = 200
_MOST_COMPARED = 2000
_MANY_BLANKS = 0.45
_MOST_SHARED_TIMES = 0.3


class Selector:
    """Picks rows by the values in their columns, or whole tables by the keys `sheet` and `file`.

    `claimed` are the values that any sensor picks rows by.
    """

    def __init__(self, finder: Finder, notes: Notes, claimed: Collection[str] = ()) -> None:
        self._claimed = set(map(folded, claimed))
        self._notes = notes
        self._finder = finder
        self._coded: dict[Column, tuple[Integers, list[str]]] = {}
        self._naming: dict[Table, list[Column]] = {}

    def picked(self, table: Table, where: Where) -> Mask:
        """The rows that meet all conditions."""
        mask = np.ones(len(table.lines), dtype=bool)
        for key, wanted in where:
            codes, values = self._values(table, key, wanted)
            names = self._finder.synonyms(wanted)
            fits = [any(_alike(value, name) for name in names) for value in values]
            if self._picks_table(table, key, wanted):
                fits = [True]
            mask &= np.array([*fits, False], dtype=bool)[codes]  # The code -1 takes the last.
        return mask

    def near_misses(
        self, table: Table, where: Where, row_days: Callable[[], Floats], covered: Floats
    ) -> Iterator[Note]:
        """A note for the rows that just miss one condition, at times that are not `covered` otherwise.

        `row_days` gives each row's time, or NaN where the row has no value. A name that shares its times
        with the wanted one is that of another thing, however alike it is.
        """
        for key, wanted in where:
            column = None if self._picks_table(table, key, wanted) else self._key_column(table, key)
            if column is None or is_quality(column.name):
                continue
            codes, values = self._values(table, key, wanted)
            synonyms = self._finder.synonyms(wanted)
            near = [
                code
                for code, value in enumerate(values[:_MOST_COMPARED])
                if folded(value) not in self._claimed
                and not any(_alike(value, name) for name in synonyms)
                and (not value or is_near_miss(value, wanted))
            ]
            if not near:
                continue
            otherwise_picked = self.picked(table, [pair for pair in where if pair != (key, wanted)])
            days, missed = row_days(), {}
            for code in near:
                times = days[otherwise_picked & (codes == code) & ~np.isnan(days)]
                if len(times) and np.isin(times, covered).mean() < _MOST_SHARED_TIMES:
                    missed[values[code]] = len(times)
            if missed:
                yield _near_miss_note(table, key, wanted, missed)

    def absence(self, tables: Sequence[Table], where: Where) -> str:
        """Why no row is picked."""
        for count, (key, wanted) in enumerate(where):
            if not any(self._values(table, key, wanted)[1] for table in tables):
                return f'there is no column "{key}" to pick its rows by. {self._finder.absence(key)}'
            if not any(self.picked(table, where[: count + 1]).any() for table in tables):
                present: dict[str, None] = {}
                for table in tables:
                    codes, values = self._values(table, key, wanted)
                    earlier = np.unique(codes[self.picked(table, where[:count])])[:_MOST_KINDS]
                    present |= dict.fromkeys(values[code] for code in earlier if code >= 0 and values[code])
                both = "".join(f'{name} "{value}" and ' for name, value in where[:count])
                return f'no row has {both}{key} "{wanted}". {suggestion(wanted, present)}'
        return "its rows have no time."

    def distinction(self, table: Table, rows: Integers, repeats: Mask) -> tuple[str, str] | None:
        """A column of names that tells apart the rows of equal time, and one of its names.

        `repeats` marks each of the `rows` after which the same time comes again.
        """
        for column in table.columns:
            if (column.cells.texts is not None or _is_naming(column)) and not is_quality(column.name):
                codes, values = self._codes(column)
                row_codes = codes[rows]
                names = [values[code] for code in np.unique(row_codes)[: _MOST_KINDS + 1]]
                few = len(names) <= min(_MOST_KINDS, max(2, len(rows) / 2))
                if (
                    few
                    and (_is_naming(column) or not any(map(numeral, names)))
                    and (row_codes[1:] != row_codes[:-1])[repeats].mean() > 0.3
                ):
                    return column.name, values[row_codes[0]]
        return None

    def has_names(self, table: Table) -> bool:
        """Whether the table has a column that names places or substances."""
        return bool(self._naming_columns(table))

    def _naming_columns(self, table: Table) -> list[Column]:
        if table not in self._naming:
            self._naming[table] = list(filter(_is_naming, table.columns))
        return self._naming[table]

    def mixture(self, table: Table, rows: Integers) -> tuple[str, list[str], Mask] | None:
        """A column that names places or substances, if it has several in these rows.

        With its name come those that it holds, and for each row whether the next has another.
        """
        for column in self._naming_columns(table):
            codes, values = self._codes(column)
            kinds = pd.factorize(np.array([self._kind(value) for value in values], dtype=object))[0]
            row_kinds = kinds[codes[rows]]
            names = [values[code] for code in codes[rows[np.unique(row_kinds, return_index=True)[1]]]]
            if 1 < len(list(filter(None, names))) <= max(2, len(rows) / 2):
                return column.name, list(filter(None, names)), row_kinds[1:] != row_kinds[:-1]
        return None

    def _kind(self, value: str) -> str:
        """One text for all the spellings of a name, and for what it was renamed to."""
        return min(map(folded, self._finder.synonyms(value))).rstrip(".")

    def _values(self, table: Table, key: str, wanted: str) -> tuple[Integers, list[str]]:
        """A code for each row, and the values under `key` that these stand for.

        -1 if the table has no such key.
        """
        if not self._picks_table(table, key, wanted) and (column := self._key_column(table, key)):
            codes, values = self._codes(column)
            return self._carried_down(table, column, codes, values) if wanted else codes, values
        name = {"sheet": table.sheet, "file": PurePath(table.file).name}.get(folded(key))
        return np.full(len(table.lines), 0 if name else -1), [name] if name else []

    def _key_column(self, table: Table, key: str) -> Column | None:
        return next(
            filter(None, (self._finder.column(table, name) for name in self._finder.synonyms(key))), None
        )

    def _picks_table(self, table: Table, key: str, wanted: str) -> bool:
        """Whether `wanted` is the table's own file or sheet, and no value in a column of that name."""
        if not any(
            self._finder.is_called(table, folded(key), name) for name in self._finder.synonyms(wanted)
        ):
            return False
        column = self._key_column(table, key)
        return column is None or wanted not in self._codes(column)[1]

    def _carried_down(self, table: Table, column: Column, codes: Integers, values: list[str]) -> Integers:
        """The codes with blanks filled from above, where many are blank: reports write a name only once."""
        blank = np.array([not value for value in values])[codes]
        if not len(blank) or blank[0] or blank.mean() < _MANY_BLANKS or is_quality(column.name):
            return codes
        text = f'a row that is empty in "{column.name}" takes the name above it.'
        self._notes.add(Note("form", text, table=table.name))
        return np.asarray(codes[np.maximum.accumulate(np.where(blank, 0, np.arange(len(codes))))])

    def _codes(self, column: Column) -> tuple[Integers, list[str]]:
        if column not in self._coded:
            self._coded[column] = column.cells.distinct()
        return self._coded[column]


def _near_miss_note(table: Table, key: str, wanted: str, counts: dict[str, int]) -> Note:
    names = listed((f'"{value}"' if value else "nothing" for value in counts), "or", most=3)
    rows = counted(sum(counts.values()), "row")
    text = f'{rows} of {table.name} left out, with {names} under "{key}" in place of "{wanted}".'
    values = tuple(filter(None, counts))
    if not values:
        return Note("near_miss", text, Remedy("If they belong to it, fill in the name."), cell=wanted)
    advice = f'If it is the same, add data: {{renamed: {{"{wanted}": "{values[0]}"}}}} to the layout.'
    return Note("near_miss", text, Remedy(advice, "data.renamed", values), cell=wanted)


def _is_naming(column: Column) -> bool:
    """Whether it is named after places or substances, and holds words or a few recurring numbers."""
    if not is_naming(column.name):
        return False
    sample = column.cells.sample(300)
    shown = [sample.shown(row) for row in range(len(sample))]
    return "word" in map(cell_kind, shown) or (1 < len(set(shown)) <= len(shown) / 10)


def _alike(value: str, wanted: str) -> bool:
    """Case, spacing and a last full stop do not matter, nor the zeros of 001, which spreadsheets drop."""
    if folded(value).rstrip(".") == folded(wanted).rstrip("."):
        return True
    return value.isdigit() and wanted.isdigit() and value.lstrip("0") == wanted.lstrip("0")
