"""How files were understood, column by column, and which sensors were found in them."""

import re
from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from plantgraph.data.cells.date_forms import kind_of
from plantgraph.data.cells.numerals import read_numbers
from plantgraph.data.cells.table import Column, Floats, Integers, Table, stamp
from plantgraph.data.columns.column_reader import Reader
from plantgraph.data.columns.pieces import Piece
from plantgraph.data.columns.qualifiers import qualified
from plantgraph.data.columns.repeats import joined
from plantgraph.data.columns.series import Series
from plantgraph.data.measurements import Measurements
from plantgraph.data.notes import Note, UndecidedError
from plantgraph.data.sensors.counters import looks_like_counter
from plantgraph.data.sensors.plausibility import RUNNING_TOTAL, doubts
from plantgraph.errors import PlantgraphError
from plantgraph.layout.measures import DEFAULT_UNIT, default_factor
from plantgraph.layout.model import Plant
from plantgraph.prose import counted, listed, time_text
from plantgraph.results import Result, frame

_EXAMPLES = 3
_MOST_NAMES = 200
RESULT_COLUMN = re.compile(r"result|value|wert|ergebnis|waarde|valeur|valor", re.IGNORECASE)


@dataclass(frozen=True)
class ColumnReport:
    """`kind` is time, numbers, text, empty or unclear. The statistics are of the plain numbers, as written.

    `words` counts the cells with no number, of which `examples` are the commonest.
    """

    name: str
    kind: str
    unit: str | None = None
    numbers: int = 0
    below_limit: int = 0
    words: int = 0
    empty: int = 0
    minimum: float | None = None
    mean: float | None = None
    maximum: float | None = None
    examples: tuple[str, ...] = ()
    used_by: tuple[str, ...] = ()


@dataclass(frozen=True)
class TableReport:
    """`problem` says why the table cannot be read. `series` are the values of `where` in a long table.

    `blanks` is always empty: each word is counted in its column.
    """

    name: str
    form: tuple[str, ...]
    rows: int
    columns: tuple[ColumnReport, ...]
    time: str | None = None
    start: str | float | None = None
    end: str | float | None = None
    step: float | None = None
    series: tuple[dict[str, str], ...] = ()
    problem: str | None = None
    blanks: tuple[str, ...] = ()

    def candidates(self) -> list[tuple[ColumnReport, dict[str, str]]]:
        """What a sensor could read: each column of numbers or, in a long table, each series of results."""
        columns = [column for column in self.columns if column.kind in ("numbers", "unclear")]
        if not (self.series and columns):
            return [(column, {}) for column in columns]
        results = [column for column in columns if RESULT_COLUMN.search(column.name)]
        return [(column, where) for column in results or columns for where in self.series]

    def span(self) -> str:
        return " to ".join(time_text(time) for time in (self.start, self.end) if time is not None)


@dataclass(frozen=True)
class SensorReport:
    """The time steps with a value, how many of these are filled in, and their mean in the default unit."""

    name: str
    unit: str
    values: int = 0
    filled: int = 0
    mean: float | None = None
    problem: str | None = None


@dataclass(frozen=True, repr=False)
class Inspection(Result):
    """What `inspect` found. `sensors` needs a layout, and `notes` says what was left out and why."""

    tables: tuple[TableReport, ...]
    sensors: tuple[SensorReport, ...]
    notes: tuple[str, ...]

    def summary(self) -> str:
        readable = [table for table in self.tables if table.problem is None]
        if not readable:
            return "The data cannot be read yet."
        columns = sum(column.kind == "numbers" for table in readable for column in table.columns)
        rows = sum(table.rows for table in readable)
        where = f" in {len(readable)} tables" if len(readable) > 1 else ""
        span = f", from {readable[0].span()}" if len(readable) == 1 else ""
        text = f"Read {counted(rows, 'row')} and {counted(columns, 'column')} of numbers{where}{span}."
        if lacking := [sensor.name for sensor in self.sensors if not sensor.values]:
            return f"{text} There is no value for {listed(lacking, most=5)}."
        return f"{text} Every sensor of the layout has values." if self.sensors else text

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_frame(self) -> pd.DataFrame:
        rows = [{"table": table.name, **asdict(column)} for table in self.tables for column in table.columns]
        return frame(rows, ["table", *ColumnReport.__dataclass_fields__])


def table_report(reader: Reader, table: Table) -> TableReport:
    """A table whose times cannot be read has a `problem`, and its columns are still described."""
    marks = {".": ("decimal point",), ",": ("decimal comma",)}
    form = (*table.form, *marks.get(reader.options.decimal or table.decimal or "", ()))
    try:
        timed = reader.timeline(table)
    except PlantgraphError as error:
        rows = np.arange(len(table.lines))
        columns = tuple(_column_report(reader, table, column, rows) for column in table.columns)
        return TableReport(table.name, form, len(rows), columns, problem=str(error))
    columns = tuple(
        ColumnReport(column.name, "time")
        if column in timed.columns
        else _column_report(reader, table, column, timed.rows)
        for column in table.columns
    )
    days = np.unique(timed.days)
    names = listed(f'"{column.name}"' for column in timed.columns)
    return TableReport(
        table.name,
        form,
        len(timed.rows),
        columns,
        f"{names}, {timed.form}" if names else timed.form,
        stamp(days[0], timed.dated),
        stamp(days[-1], timed.dated),
        Series(days, days).rhythm[0],
        _long_series(table, timed.rows, timed.days),
    )


def note_doubts(reader: Reader, table: Table, report: TableReport) -> None:
    """Note the repeated rows, spikes and stuck values of each column of a wide table."""
    if report.problem or report.series:
        return
    timed = reader.timeline(table)
    for column, column_report in zip(table.columns, report.columns, strict=True):
        if column_report.kind == "numbers":
            values = read_numbers(
                column.cells[timed.rows], reader.options.decimal, table.decimal, table.separator
            ).values
            piece = Piece(table, column, timed.rows, timed.days, values, timed.distinct)
            try:
                series = joined(column.name, [piece], timed.dated, reader.notes, reader.selector)
            except PlantgraphError as error:
                reader.notes.add(Note("mixed_rows", str(error)))
                return
            for doubt in [RUNNING_TOTAL] if looks_like_counter(series) else doubts(series, timed.dated):
                reader.notes.add(doubt, column.name)


def sensor_reports(
    plant: Plant, measurements: Measurements | None, problems: dict[str, str]
) -> tuple[SensorReport, ...]:
    """What each sensor gets. `problems` say why some could not be read."""
    reports = []
    for name in plant.sensors:
        quantity = plant.variables[name].quantity
        values = np.empty(0) if measurements is None else measurements.series(name)
        values = values[~np.isnan(values)] / default_factor(quantity)
        filled = (
            int(measurements.filled_std[name].count())
            if measurements and name in measurements.filled_std
            else 0
        )
        mean = float(values.mean()) if len(values) else None
        reports.append(
            SensorReport(name, DEFAULT_UNIT[quantity], len(values), filled, mean, problems.get(name))
        )
    return tuple(reports)


def _column_report(reader: Reader, table: Table, column: Column, rows: Integers) -> ColumnReport:
    cells = column.cells[rows]
    try:
        read = reader.written_numbers(table, column, cells, rows)
    except UndecidedError as error:
        assert error.note
        reader.notes.add(Note(error.note.kind, str(error), cell=error.note.cell))
        return ColumnReport(column.name, "unclear", column.unit, examples=(error.note.cell,))
    read = qualified(read, table, reader.companions(table), column, rows)
    reader.notes.extend(read.notes, column.name)
    plain = read.values[~np.isnan(read.values) & ~read.below & ~np.isin(read.values, reader.options.missing)]
    words, below = np.flatnonzero(read.words), int(read.below.sum())
    common = Counter(cells.shown(row) for row in words[:: max(1, len(words) // 2000)]).most_common(_EXAMPLES)
    low, mean, high = (float(of(plain)) if len(plain) else None for of in (np.min, np.mean, np.max))
    return ColumnReport(
        column.name,
        "numbers" if len(plain) or below else "text" if len(words) else "empty",
        column.unit or (None if read.units is None else max(read.units.categories, key=len)),
        len(plain),
        below,
        len(words),
        len(rows) - len(plain) - below - len(words),
        low,
        mean,
        high,
        tuple(word for word, _ in common),
        tuple(dict.fromkeys(reader.used.get(column, ()))),
    )


def _long_series(table: Table, rows: Integers, days: Floats) -> tuple[dict[str, str], ...]:
    """The `where` of each series in a long table, or none for a wide one.

    A table is long if a quarter of its rows repeat a time. Columns of names are added to the key as long as
    each removes a tenth of the repeats.
    """
    keys = pd.DataFrame({"": days})
    repeats = int(keys.duplicated().sum())
    if repeats < len(rows) / 4:
        return ()
    for column in table.columns:
        texts = column.cells.texts
        if texts is None or repeats < len(rows) / 100:
            continue
        names = pd.unique(texts[rows])
        if len(names) <= _MOST_NAMES and all(
            any(map(str.isalpha, name)) and not kind_of(name) for name in names
        ):
            wider = keys.assign(**{column.name: texts[rows]})
            if (fewer := int(wider.duplicated().sum())) < 0.9 * repeats:
                keys, repeats = wider, fewer
    if len(keys.columns) == 1:
        return ()
    return tuple(keys.drop(columns="").drop_duplicates().head(_MOST_NAMES).to_dict("records"))
