"""XLSX, XLS and ODS workbooks to tables, one for each sheet."""

import datetime as dt
import io
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import cast

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from plantgraph.data import limits
from plantgraph.data.cells.header import SAMPLE_ROWS, find_header, named_columns, sideways_start
from plantgraph.data.cells.numerals import decimal_mark, mark_notes, sampled_texts
from plantgraph.data.cells.table import (
    EXCEL_EPOCH_1904,
    UNCALCULATED,
    Measured,
    Table,
    mixed_cells,
    table_name,
)
from plantgraph.data.cells.workbook_formats import Formats, Place, SheetFormats, read_formats
from plantgraph.data.cells.workbook_size import check_expansion
from plantgraph.data.notes import Note
from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.layout.data_options import DataOptions
from plantgraph.prose import counted, listed

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

# Whose cells' formats are not read.
OLD_WORKBOOK = "XLS workbook"

Rows = Sequence[Sequence[object]]


def is_workbook(content: bytes) -> bool:
    """By the content: control systems give the ending .xls to text files too."""
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(file: str, content: bytes, options: DataOptions) -> tuple[list[Table], list[Note]]:
    """The visible sheets, or those that the options name, and notes on the others."""
    try:
        errors = check_expansion(file, content) if content.startswith(_ZIP) else 0
        formats = read_formats(content)
        sheets, notes = _sheets(file, content, options.sheet, formats)
    except PasswordError:
        raise PlantgraphError(f"{file}: the workbook has a password. Save a copy without one.") from None
    except (PlantgraphError, KeyboardInterrupt, MemoryError, SystemExit):
        raise
    # The parser is written in Rust, and its panic on a damaged file is no Exception.
    except BaseException:
        raise PlantgraphError(
            f"{file}: this is no workbook, or a damaged one. Open it and save it again as .xlsx or .csv."
        ) from None
    if errors:
        text = f"{counted(errors, 'cell')} with an error such as #DIV/0! taken as empty."
        notes.append(Note("no_number", text, table=file))
    tables = []
    for sheet, rows in sheets.items():
        lines = [line for line, row in enumerate(rows, start=1) if any(cell != "" for cell in row)]
        if lines:
            filled = [rows[line - 1] for line in lines]
            form = ("workbook",) if content.startswith(_ZIP) else (OLD_WORKBOOK,)
            table = table_of_rows(
                file, sheet, filled, lines, options, form, merged=formats.sheets[sheet].merged
            )
            tables.append(replace(table, epoch=EXCEL_EPOCH_1904) if formats.from_1904 else table)
    if not any(len(table.lines) for table in tables):
        raise PlantgraphError(f"{file}: the workbook has no sheet with rows of data. Export the data again.")
    return tables, notes


def table_of_rows(
    file: str,
    sheet: str | None,
    rows: Rows,
    lines: Sequence[int],
    options: DataOptions,
    form: tuple[str, ...],
    separator: str | None = None,
    merged: Sequence[tuple[Place, Place]] = (),
) -> Table:
    """A table from rows that are all in memory. One with its dates in a row is turned."""
    titles: tuple[str, ...] = ()
    if options.header is None and (start := sideways_start(_as_text(rows))) is not None:
        titles, merged = tuple(cell for row in _as_text(rows[:start]) for cell in row if cell), ()
        rows = list(zip_longest(*rows[start:], fillvalue=""))
        lines, form = range(1, len(rows) + 1), (*form, "dates in a row, so lines are its columns")
    header = find_header(table_name(file, sheet), _as_text(rows), lines[:SAMPLE_ROWS], options.header)
    rows = _unmerged(rows, lines, merged, header.start) if merged else rows
    cells = [mixed_cells(column) for column in zip_longest(*rows[header.start :], fillvalue="")]
    texts = sampled_texts(cells)
    return Table(
        file,
        sheet,
        named_columns(header, cells),
        np.array(lines[header.start :], dtype=np.int64),
        (*form, *header.form),
        (*header.notes, *(() if options.decimal else mark_notes(table_name(file, sheet), texts))),
        (*titles, *header.titles),
        headed=header.present,
        separator=separator,
        decimal=decimal_mark(texts),
    )


def _unmerged(rows: Rows, lines: Sequence[int], merged: Sequence[tuple[Place, Place]], start: int) -> Rows:
    """A name or a date that is merged over rows is that of each. A number may be their sum, and stays."""
    filled = [list(row) for row in rows]
    for (top, column), (bottom, _) in merged:
        first, end = bisect_left(lines, top + 1), bisect_right(lines, bottom + 1)
        if (
            start <= first < end
            and column < len(rows[first])
            and isinstance(rows[first][column], str | dt.date)
        ):
            for row in filled[first + 1 : end]:
                row[column] = rows[first][column]
    return filled


def _as_shown(rows: list[list[object]], formats: SheetFormats, from_1904: bool) -> Rows:
    """A time of 24:00 is the number 1, which the parser takes for the calendar's first day."""
    first_day = dt.date(1904, 1, 2) if from_1904 else dt.date(1900, 1, 1)
    for row in (row for row in rows if first_day in row):
        row[:] = ["24:00" if cell == first_day else cell for cell in row]
    for (line, column), (unit, factor) in formats.units.items():
        if line < len(rows) and column < len(rows[line]) and type(cell := rows[line][column]) in (int, float):
            rows[line][column] = Measured(float(f"{cast(float, cell) * factor:.15g}"), unit)
    for line, column in formats.uncalculated:
        if line < len(rows) and column < len(rows[line]):
            rows[line][column] = UNCALCULATED
    return rows


def _as_text(rows: Rows) -> list[list[str]]:
    return [
        [f"{cell:.12g}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in rows[:SAMPLE_ROWS]
    ]


def _sheets(
    file: str, content: bytes, wanted: Sequence[str], formats: Formats
) -> tuple[dict[str, Rows], list[Note]]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    known = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    hidden = [sheet.name for sheet in known if sheet.visible != SheetVisibleEnum.Visible and not wanted]
    names = [sheet.name for sheet in known if sheet.name not in hidden]
    if wanted:
        keys = {name.strip().casefold() for name in wanted}
        chosen = [name for name in names if name.strip().casefold() in keys]
        if not chosen:
            raise PlantgraphError(f'{file}: there is no sheet "{wanted[0]}". {suggestion(wanted[0], names)}')
        names = chosen
    sheets: dict[str, Rows] = {}
    budget = limits.MAX_WORKBOOK_CELLS
    for name in names:
        sheet = workbook.get_sheet_by_name(name)
        own = formats.sheets[name]
        height, width = (
            max(lasts) + 1 for lasts in zip(sheet.end or (-1, -1), *own.uncalculated, strict=True)
        )
        limits.check_size(table_name(file, name), height, width, budget)
        budget -= height * width
        rows: list[list[object]] = (
            [list(row) for row in sheet.to_python(skip_empty_area=False)] if sheet.end else []
        )
        if own.uncalculated:
            rows = [row + [""] * (width - len(row)) for row in (*rows, *[[]] * (height - len(rows)))]
        own.merged += sheet.merged_cell_ranges or ()
        sheets[name] = _as_shown(rows, own, formats.from_1904)
    if not hidden:
        return sheets, []
    return sheets, [
        Note("table_left_out", f"hidden sheets are left out: {listed(hidden, most=5)}.", table=file)
    ]
