"""Finding the column that a layout names, whatever its case and spacing."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import PurePath

from plantgraph.data.cells.header_units import split_unit
from plantgraph.data.cells.table import Column, Table
from plantgraph.errors import suggestion
from plantgraph.prose import listed

_INVISIBLE = str.maketrans("", "", "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff")


@lru_cache(maxsize=100_000)
def folded(text: str) -> str:
    """Without case or invisible marks, and with single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).translate(_INVISIBLE).casefold().split())


@lru_cache(maxsize=100_000)
def _bare(text: str) -> str:
    """Folded, and without the marks between words. Those between digits stay: Q1.1 is not Q11."""
    return re.sub(r"(?<=\D) | (?=\D)", "", re.sub(r"[\s._:\-–'\"#]+", " ", folded(text)).strip())


class Finder:
    """The columns of some tables by name. Each table gives its closest match, if it has any.

    A column whose exact name is among the `claimed` ones answers to no other name.
    `renamed` are pairs of names for one thing.
    """

    def __init__(
        self, tables: Sequence[Table], claimed: Collection[str] = (), renamed: Sequence[tuple[str, str]] = ()
    ) -> None:
        self.tables = tables
        self._claimed = set(claimed)
        self._synonyms: dict[str, list[str]] = {}
        for pair in renamed:
            names = [*dict.fromkeys(other for name in pair for other in self.synonyms(name))]
            self._synonyms |= dict.fromkeys(map(folded, names), names)
        self._folders = {PurePath(folded(table.file)).parent.name for table in tables}
        self._in_use: dict[Table, set[Column]] = {}
        self._indexes = {table: _index(table) for table in tables}

    def matches(self, table: Table, name: str) -> list[Column]:
        """The columns of a table that fit a name most closely."""
        # The levels are those of `_index`.
        for level, key in enumerate((name, name, folded(name), _bare(name), _bare(name))):
            columns = self._indexes[table].get((level, key), [])
            if columns := [
                column for column in columns if column.name == name or column.name not in self._claimed
            ]:
                return columns
        return []

    def synonyms(self, name: str) -> list[str]:
        """The name itself, and those that it had before or after a renaming."""
        return [name, *(other for other in self._synonyms.get(folded(name), ()) if other != name)]

    def answering(self, table: Table, name: str) -> list[Column]:
        """The columns that answer to a name or its synonyms. A table that spans a renaming may have both."""
        columns = (column for synonym in self.synonyms(name) for column in self.matches(table, synonym))
        return list(dict.fromkeys(columns))

    def in_use(self, table: Table) -> set[Column]:
        """The columns that answer to a claimed name."""
        if table not in self._in_use:
            self._in_use[table] = {column for name in self._claimed for column in self.answering(table, name)}
        return self._in_use[table]

    def column(self, table: Table, name: str) -> Column | None:
        """The column of this name, or None. Several with different values are an error."""
        columns = self.matches(table, name)
        if len(columns) > 1 and not all(_have_same_cells(columns[0], other) for other in columns[1:]):
            names = listed((f'"{column.name}"' for column in columns), "or", most=5)
            raise table.error(
                f'{len(columns)} columns with different values are called "{name}". Name one as {names}.'
            )
        return columns[0] if columns else None

    def is_called(self, table: Table, key: str, name: str) -> bool:
        """Whether a table's `sheet` or `file` has this name, or fits it as a pattern."""
        if key == "sheet" and table.sheet is not None:
            return folded(table.sheet) == folded(name) or fnmatchcase(folded(table.sheet), folded(name))
        if key != "file":
            return False
        path, wanted = PurePath(folded(table.file)), PurePath(folded(name))
        # A folder only tells apart files of one name. Otherwise the files may have moved.
        if wanted.parent.name in self._folders - {"", path.parent.name}:
            return False
        return wanted.name in (path.name, path.stem) or fnmatchcase(path.name, wanted.name)

    def is_claimed(self, column: Column) -> bool:
        return column.name in self._claimed

    def absence(self, name: str) -> str:
        """Why a column is not found, to follow the sentence that says so."""
        if not any(table.headed for table in self.tables):
            return (
                'The header is missing: add one, or name the columns by number, as in {column: "column 2"}.'
            )
        if all(len(table.columns) == 1 for table in self.tables):
            return "Each row is one cell: split the text into columns, or name its separator under data."
        names = dict.fromkeys(column.name for table in self.tables for column in table.columns)
        free = [other for other in names if other not in self._claimed]
        if len(free) < min(2, len(names)) and "Did you mean" not in suggestion(name, names):
            return "All other columns are in use. Is a file missing, such as the laboratory's?"
        remedy = suggestion(name, free or names)
        if not name.isascii() and any("cp1252 text" in table.form for table in self.tables):
            remedy += " If its letters are garbled, name the file's encoding, as in data: {encoding: cp1250}."
        return remedy


def _index(table: Table) -> dict[tuple[int, str], list[Column]]:
    """The columns by ever looser forms of their names.

    The levels are: 0 the name, 1 any label, 2 either without case, 3 a label without marks, and 4 that with
    or without the unit.
    """
    index: dict[tuple[int, str], list[Column]] = {}
    for column in table.columns:
        keys = {(0, column.name), (2, folded(column.name))}
        for label in column.labels:
            keys |= {(1, label), (2, folded(label)), (3, _bare(label)), (4, _bare(split_unit(label)[0]))}
            if column.unit:
                keys |= {(4, _bare(f"{label} {form}")) for form in (f"[{column.unit}]", column.unit)}
        for key in keys:
            if key[1]:
                index.setdefault(key, []).append(column)
    return index


def _have_same_cells(first: Column, second: Column) -> bool:
    return all(first.cells.shown(row) == second.cells.shown(row) for row in range(len(first.cells)))
