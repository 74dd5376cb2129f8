"""From tables to timed columns: the column that a layout names, its rows and its numbers."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from plantgraph.data.cells.numerals import Numbers, read_numbers
from plantgraph.data.cells.sources import Sources
from plantgraph.data.cells.table import (
    UNCALCULATED,
    CellError,
    Cells,
    Column,
    Floats,
    Integers,
    Table,
    on_lines,
)
from plantgraph.data.columns.companions import Companions
from plantgraph.data.columns.finder import Finder, folded
from plantgraph.data.columns.overlaps import Precedence, distinct_tables, settled
from plantgraph.data.columns.pieces import Piece
from plantgraph.data.columns.qualifiers import qualified
from plantgraph.data.columns.renaming import renaming_notes
from plantgraph.data.columns.repeats import joined
from plantgraph.data.columns.selection import Selector
from plantgraph.data.columns.series import Series
from plantgraph.data.columns.side_by_side import side_by_side
from plantgraph.data.columns.timeline import TimedRows, timeline, times_of
from plantgraph.data.columns.unused import overruled_units, unused_columns, unused_texts, where_unit
from plantgraph.data.columns.zones import Zones
from plantgraph.data.notes import Note, Notes, Remedy, UndecidedError
from plantgraph.errors import PlantgraphError
from plantgraph.layout.data_options import DataOptions
from plantgraph.layout.measures import factor, quantity_of
from plantgraph.layout.signals import Signal
from plantgraph.prose import counted, listed

_EXAMINED = 20_000
_NOTHING = re.compile(r"[-–—]+|nil|none|off|no (flow|discharge)", re.IGNORECASE)


class Absent(PlantgraphError):
    """The data has no column, or no row, for a signal."""


class Reader:
    """Gives the columns of some tables as numbers with their times, and keeps the `notes` on them.

    Only the tables and columns that are asked for are interpreted, so that a fault in another does no harm.

    claimed: the names of the columns that the layout reads.
    picked: the values that its `where` keys ask for.
    used: the signals that have read each column so far.
    """

    def __init__(
        self,
        sources: Sources,
        options: DataOptions,
        claimed: Collection[str] = (),
        picked: Collection[str] = (),
    ) -> None:
        parts = (part for table in sources.tables for part in side_by_side(table, options.time))
        sources = replace(sources, tables=tuple(parts))
        self.sources = sources
        self.options = options
        self.notes = Notes()
        self.notes.extend(sources.notes)
        self.finder = Finder(sources.tables, claimed, options.renamed)
        self.precedence = Precedence(self.finder, options.prefer)
        self.selector = Selector(self.finder, self.notes, picked)
        self.used: dict[Column, list[str]] = {}
        self._timelines: dict[Table, TimedRows] = {}
        self._companions: dict[Table, Companions] = {}
        self._first: Table | None = None
        self._times = cache(partial(times_of, finder=self.finder, options=options))
        self._zones = Zones(sources.tables, self._times, options.timezone)

    @property
    def dated(self) -> bool:
        """Whether the times are dates, and no count of days. It is known once a column has been read."""
        return self._first is not None and self._timelines[self._first].dated

    @property
    def name(self) -> str:
        return listed(dict.fromkeys(table.file for table in self.sources.tables), most=3)

    def timeline(self, table: Table) -> TimedRows:
        """The rows of a table that have a time, in its order."""
        if table not in self._timelines:
            try:
                self._timelines[table] = timeline(table, self._zones.local(self._times(table)))
            except PlantgraphError as error:
                self._record_refusal(error)
                for column in table.columns[:3]:
                    _refuse_uncalculated(table, column)
                raise
            self.notes.extend(self._timelines[table].notes)
        return self._timelines[table]

    def companions(self, table: Table) -> Companions:
        if table not in self._companions:
            times = self._timelines[table].columns if table in self._timelines else ()
            self._companions[table] = Companions(table, times)
        return self._companions[table]

    def pieces(self, signal: Signal, name: str) -> list[Piece]:
        """The numbers of one of a signal's columns as they are written, from all tables that have it."""
        columns = self._columns(name, "" if name == signal.name else f" for {signal.name}")
        pieces = [piece for table, column in columns if (piece := self._piece(signal, name, table, column))]
        if not pieces:
            reason = self.selector.absence([table for table, _ in columns], signal.where)
            raise Absent(f"{self.name}: for {signal.name}, {reason}")
        for piece in pieces:
            self._check_kind_of_time(piece.table)
        self._note_unused(signal, pieces)
        if signal.where:
            self._note_near_misses(signal, columns, pieces)
        if not any(folded(key) in ("file", "sheet") for key, _ in signal.where):
            self.notes.extend(renaming_notes(name, pieces, self.finder, self._days_of), signal.name)
        return pieces

    def distinct_series(self, column: str, where: Mapping[str, str]) -> list[dict[str, str]]:
        """A `where` for each different thing that the tables have under one name, such as one a sheet."""
        pieces = self.pieces(Signal(column, "flow", column, tuple(where.items())), column)
        comparable = [replace(piece, values=piece.values * _stated_size(piece.column)) for piece in pieces]
        return [{**where, **tables} for tables in distinct_tables(comparable, self.precedence, self.finder)]

    def column(self, name: str) -> Series:
        """A column's numbers as they are written."""
        return self.joined(name, [self.whole(table, column) for table, column in self._columns(name)])

    def whole(self, table: Table, column: Column) -> Piece:
        """All timed rows of one column of one table."""
        timed = self.timeline(table)
        values = self.numbers(table, column, timed.rows, column.name).values
        return Piece(table, column, timed.rows, timed.days, values, timed.distinct)

    def numbers(
        self, table: Table, column: Column, rows: Integers, name: str, signal: Signal | None = None
    ) -> Numbers:
        """The numbers of some `rows`. Each kind of cell that is no plain number gets a note."""
        timed = self.timeline(table)
        cells = column.cells if rows is timed.rows and timed.unchanged else column.cells[rows]
        numbers = qualified(
            self.written_numbers(table, column, cells, rows),
            table,
            self.companions(table),
            column,
            rows,
            long=bool(signal and signal.where),
        )
        self.notes.extend(numbers.notes, name)
        if signal and (signal.blank_is_zero or signal.reading == "amount"):
            numbers = _with_nothing_as_zero(numbers, cells)
        codes = (*self.options.missing, *(signal.missing if signal else ()))
        if codes and (coded := np.isin(numbers.values, codes)).any():
            numbers = replace(numbers, values=np.where(coded, np.nan, numbers.values))
            self.notes.add(
                Note("coded", f'{counted(int(coded.sum()), "value")} listed under "missing" left out.'), name
            )
        if numbers.below.any():
            text = f"{counted(int(numbers.below.sum()), 'value')} below a limit, taken as half of it."
            self.notes.add(Note("below_limit", text), name)
        self.notes.extend(_word_notes(table, cells, rows, numbers), name)
        return numbers

    def written_numbers(self, table: Table, column: Column, cells: Cells, rows: Integers) -> Numbers:
        """The `cells` of a column's `rows` as numbers, whatever other columns say of them."""
        try:
            return read_numbers(cells, self.options.decimal, table.decimal, table.separator)
        except CellError as error:
            refusal = table.cell_error(error, int(rows[error.row]), f'in the column "{column.name}", ')
        self._record_refusal(refusal)
        raise refusal

    def _record_refusal(self, error: PlantgraphError) -> None:
        """Keep the note of an error that a key of the layout would settle, to be asked as a question."""
        if isinstance(error, UndecidedError) and error.note and error.note not in self.notes.refusals:
            self.notes.refusals.append(error.note)

    def joined(self, name: str, pieces: Sequence[Piece], remedy: Remedy | None = None) -> Series:
        """The pieces of all tables as one series. `remedy` is for different values at one time."""
        for piece in pieces:
            self._check_kind_of_time(piece.table)
        try:
            pieces = settled(name, pieces, self.precedence, self.dated, self.notes)
        except UndecidedError as error:
            self._record_refusal(error)
            raise
        return joined(name, pieces, self.dated, self.notes, self.selector, remedy)

    def _columns(self, name: str, purpose: str = "") -> list[tuple[Table, Column]]:
        """The column of this name, or of a name that it had before a renaming, in each table that has one."""
        names, tables = self.finder.synonyms(name), self.sources.tables
        matches = ((table, self.finder.column(table, synonym)) for table in tables for synonym in names)
        columns = [*dict.fromkeys((table, column) for table, column in matches if column)]
        if not columns:
            raise Absent(f'{self.name}: there is no column "{name}"{purpose}. {self.finder.absence(name)}')
        return columns

    def _piece(self, signal: Signal, name: str, table: Table, column: Column) -> Piece | None:
        """One table's part of a signal, or None if no row of it is the signal's."""
        picked = self.selector.picked(table, signal.where) if signal.where else None
        if picked is not None and not picked.any():
            return None
        try:
            timed = self.timeline(table)
        except PlantgraphError as error:
            if not self._is_side_sheet(table, name) or signal.where:
                raise
            self.notes.add(Note("table_left_out", f"{table.name} is left out. {error}"))
            return None
        rows, days = timed.rows, timed.days
        if picked is not None:
            rows, days = rows[picked[rows]], days[picked[rows]]
        if not len(rows):
            return None
        _refuse_uncalculated(table, column)
        numbers = self.numbers(table, column, rows, signal.name, signal)
        _refuse_text(table, column, rows, numbers)
        units = self._row_units(table, column, rows, numbers, signal)
        lacking = np.isnan(numbers.values)
        if units is not None:
            units[lacking] = np.nan
        empty = None
        if lacking.any():
            empty = lacking.copy()
            empty[lacking] = ~column.cells[rows[lacking]].filled()
        self.used.setdefault(column, []).append(signal.name)
        span = float(timed.days[0]), float(timed.days[-1])
        return Piece(
            table, column, rows, days, numbers.values, timed.distinct, span, timed.clocked, units, empty
        )

    def _row_units(
        self, table: Table, column: Column, rows: Integers, numbers: Numbers, signal: Signal
    ) -> "pd.Categorical | None":
        """The unit of each row, from a column of units, behind its number, or in the name that picks it."""
        units = numbers.units
        unit_column = self.companions(table).unit_column(column, long=bool(signal.where))
        if unit_column and unit_column.cells.texts is not None:
            stated = pd.Categorical(unit_column.cells.texts[rows])
            units = stated if units is None else pd.Categorical(np.where(stated == "", units, stated))
        if units is None and not column.unit and (unit := where_unit(signal)):
            units = pd.Categorical.from_codes(np.zeros(len(rows), dtype=np.int8), [unit])
        if units is not None and "%" in (column.unit or ""):
            # The header says of what it is a percentage.
            units = pd.Categorical(np.where(units == "%", "", units))
        return units

    def _note_unused(self, signal: Signal, pieces: Sequence[Piece]) -> None:
        for piece in pieces:
            table, column = piece.table, piece.column
            companions = self.companions(table)
            if companions.candidates:
                rows = piece.rows[~np.isnan(piece.values)]
                self.notes.extend(unused_columns(table, companions, column, rows, signal), signal.name)
            row_units = () if piece.units is None else piece.units.remove_unused_categories().categories
            self.notes.extend(overruled_units(column, list(row_units), signal), signal.name)
            if piece.units is None:
                remarks = self.timeline(table).remarks
                self.notes.extend(unused_texts(table, column, remarks, signal), signal.name)

    def _note_near_misses(
        self, signal: Signal, columns: Sequence[tuple[Table, Column]], pieces: Sequence[Piece]
    ) -> None:
        covered = np.concatenate([piece.readings.days for piece in pieces])
        for table, column in columns:
            days = partial(self._days_with_value, table, column)
            self.notes.extend(self.selector.near_misses(table, signal.where, days, covered), signal.name)

    def _days_with_value(self, table: Table, column: Column) -> Floats:
        """Each row's time; NaN where its cell is empty, and throughout a table whose times cannot be read."""
        try:
            return np.where(column.cells.filled(), self._zones.local(self._times(table)).days, np.nan)
        except PlantgraphError:
            return np.full(len(table.lines), np.nan)

    def _days_of(self, table: Table) -> Floats:
        """A table's times, or none if they cannot be read: no sensor may need that table."""
        try:
            days = self._times(table).days
        except PlantgraphError:
            return np.empty(0)
        return days[np.isfinite(days)]

    def _is_side_sheet(self, table: Table, name: str) -> bool:
        """Whether it is a short sheet beside a longer one with this column, as a summary or a legend is."""
        others = (other for other in self.sources.tables if other is not table and other.file == table.file)
        longer = any(
            len(other.lines) > len(table.lines) and self.finder.matches(other, name) for other in others
        )
        return longer and len(table.lines) <= 20 and not self.options.sheet

    def _check_kind_of_time(self, table: Table) -> None:
        """Refuse to join a table that has dates with one that counts days."""
        self._first = self._first or table
        if self.timeline(table).dated != self.dated:
            dated, counting = (self._first, table) if self.dated else (table, self._first)
            raise counting.error(
                f"this table counts days, but {dated.name} has dates, so they cannot be joined. Give both "
                "dates, or choose sheets with data: {sheet: ...} in the layout."
            )


def _word_notes(table: Table, cells: Cells, rows: Integers, numbers: Numbers) -> Iterator[Note]:
    """Notes on filled cells without a number. One with digits may hide a value, so its line is told."""
    places = np.flatnonzero(numbers.words)
    words: Counter[str] = Counter()
    if cells.words is not None:
        codes = cells.words.codes[places]
        counts = np.bincount(codes[codes >= 0]).tolist()
        words.update(
            {word: count for word, count in zip(cells.words.categories, counts, strict=False) if count}
        )
        places = places[codes < 0]
    shown = [cells.shown(place) for place in places[:_EXAMINED]]
    garbled = [index for index, text in enumerate(shown) if any(map(str.isdigit, text))]
    if garbled:
        where = f"{on_lines(table.lines[rows[places[garbled]]])} of {table.name}"
        text = f'{where} left out, with no plain number, as in "{shown[garbled[0]]}".'
        yield Note("no_number", text, cell=shown[garbled[0]])
    words.update(text for text in shown if not any(map(str.isdigit, text)))
    if words:
        examples = listed((f'"{word}"' for word, _ in words.most_common()), "or", most=3)
        yield Note("words", f"cells that say {examples} are missing values.")


def _stated_size(column: Column) -> float:
    """The factor from the unit that a column states to the coherent one; 1 if it states none."""
    quantity = quantity_of(column.unit or "")
    return (factor(column.unit or "", quantity) if quantity else None) or 1.0


def _with_nothing_as_zero(numbers: Numbers, cells: Cells) -> Numbers:
    """Where a blank means that nothing flowed, so do a dash and "no discharge"."""
    nothing = np.zeros(len(cells), dtype=bool)
    for row in np.flatnonzero(numbers.words).tolist():
        nothing[row] = bool(_NOTHING.fullmatch(cells.shown(row)))
    return replace(numbers, values=np.where(nothing, 0.0, numbers.values), words=numbers.words & ~nothing)


def _refuse_uncalculated(table: Table, column: Column) -> None:
    """Refuse a column that is mostly formulas without a result."""
    if table.sheet is not None and column.cells.texts is not None:
        rows = np.flatnonzero(column.cells.texts == UNCALCULATED)
        if 2 * len(rows) > column.cells.filled().sum():
            raise table.error(
                f'the formulas in the column "{column.name}" were never calculated, so they have no values. '
                "Open the workbook in a spreadsheet program, let it recalculate, and save it.",
                int(rows[0]),
            )


def _refuse_text(table: Table, column: Column, rows: Integers, numbers: Numbers) -> None:
    """Refuse a column that is mostly digits which are no numbers. Plain words only mark missing values."""
    words = rows[numbers.words]
    if len(words) > 2 and len(words) > np.count_nonzero(np.isfinite(numbers.values)):
        garbled = [row for row in words[:200] if any(map(str.isdigit, column.cells.shown(row)))]
        if len(garbled) > min(len(words), 200) / 2:
            raise table.error(
                f'"{column.cells.shown(garbled[0])}" in the column "{column.name}" is no number, '
                "nor are most of its cells. Name another column, or export this one as plain numbers.",
                garbled[0],
            )
