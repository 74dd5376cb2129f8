"""XLSX, XLS and ODS workbooks to tables, one for each sheet."""

import datetime as dt
import io
import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import cast

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from plantgraph.data import limits
from plantgraph.data.cells.header import SAMPLE_ROWS, Header, find_header, named_columns, sideways_start
from plantgraph.data.cells.header_units import is_stream_unit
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
from plantgraph.data.cells.workbook_size import WorkbookSurvey, survey_workbook
from plantgraph.data.notes import Note
from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.layout.data_options import DataOptions
from plantgraph.prose import counted, listed

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

# The form of a table from an XLS file, whose cell formats are not read.
OLD_WORKBOOK = "XLS workbook"

Rows = Sequence[Sequence[object]]


def is_workbook(content: bytes) -> bool:
    """By the content: control systems give the ending .xls to text files too."""
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(file: str, content: bytes, options: DataOptions) -> tuple[list[Table], list[Note]]:
    """The visible sheets, or those that the options name, and notes on the others."""
    try:
        survey = survey_workbook(file, content) if content.startswith(_ZIP) else WorkbookSurvey()
        formats = read_formats(content)
        sheets, notes = _sheets(file, content, options.sheet, formats, survey)
    except PasswordError:
        raise PlantgraphError(f"{file}: the workbook has a password. Save a copy without one.") from None
    except (PlantgraphError, KeyboardInterrupt, MemoryError, SystemExit):
        raise
    # The parser is written in Rust, and its panic on a damaged file is no Exception.
    except BaseException:
        raise PlantgraphError(
            f"{file}: this is no workbook, or a damaged one. Open it and save it again as .xlsx or .csv."
        ) from None
    if survey.errors:
        text = f"{counted(survey.errors, 'cell')} with an error such as #DIV/0! taken as empty."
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
    if merged:
        rows = _unmerged(rows, lines, merged, header.start)
        header = _with_merged_units(header, rows, lines, merged)
    cells = [mixed_cells(column) for column in zip_longest(*rows[header.start :], fillvalue="")]
    texts = sampled_texts(cells)
    return Table(
        file,
        sheet,
        named_columns(header, cells),
        np.array(lines[header.start :], dtype=np.int64),
        (*form, *header.form),
        (
            *header.notes,
            *(() if options.decimal or separator == "," else mark_notes(table_name(file, sheet), texts)),
        ),
        (*titles, *header.titles),
        headed=header.present,
        separator=separator,
        decimal=decimal_mark(texts, proven_only=separator == ","),
    )


def _unmerged(rows: Rows, lines: Sequence[int], merged: Sequence[tuple[Place, Place]], start: int) -> Rows:
    """A name or a date that is merged over rows holds for each. A number may be their sum, so it does not."""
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


def _with_merged_units(
    header: Header, rows: Rows, lines: Sequence[int], merged: Sequence[tuple[Place, Place]]
) -> Header:
    """A sheet tells how far a merged heading reaches: its unit holds for just those columns."""
    headings = list(header.headings)
    for (top, left), (_, right) in merged:
        row = bisect_left(lines, top + 1)
        if row >= header.start or lines[row] != top + 1 or left == right or left >= len(rows[row]):
            continue
        text = " ".join(str(rows[row][left]).split())
        is_unit_alone = is_stream_unit(text.strip("[]() "))
        for position, heading in enumerate(headings):
            is_below = left <= position <= right
            if heading.lender == text:
                headings[position] = replace(heading, lender="", unit=heading.unit if is_below else None)
            elif is_below and is_unit_alone and not heading.unit:
                headings[position] = replace(heading, unit=text.strip("[]() "))
    return replace(header, headings=headings)


def _repaired(cell: object, day_zero: dt.datetime) -> object:
    """A cell as the sheet shows it, where the parser gives something else."""
    if isinstance(cell, str):
        # Older versions leave the escapes of line ends and tabs as they are in the file.
        return re.sub("_x000[9AD]_", " ", cell) if "_x000" in cell else cell
    if isinstance(cell, dt.date) and cell.year <= 1904:
        # A time from 24:00 on is a number from 1 on, which it takes for the first days of the calendar.
        moment = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        minutes = round((moment - day_zero) / dt.timedelta(minutes=1))
        return "{:02}:{:02}".format(*divmod(minutes, 60)) if 24 * 60 <= minutes <= 48 * 60 else cell
    return cell


def _as_shown(rows: list[list[object]], formats: SheetFormats) -> Rows:
    """With the unit that each number's format shows, and a mark on each formula without a result."""
    for (line, column), (unit, factor) in formats.units.items():
        if line < len(rows) and column < len(rows[line]) and type(cell := rows[line][column]) in (int, float):
            rows[line][column] = Measured(float(f"{cast(float, cell) * factor:.15g}"), unit)
    for line, column in formats.uncalculated:
        if line < len(rows) and column < len(rows[line]):
            rows[line][column] = UNCALCULATED
    return rows


def _as_text(rows: Rows) -> list[list[str]]:
    """The first rows as texts, in which the header is looked for."""
    return [
        [f"{cell:.12g}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in rows[:SAMPLE_ROWS]
    ]


def _sheets(
    file: str, content: bytes, wanted: Sequence[str], formats: Formats, survey: WorkbookSurvey
) -> tuple[dict[str, Rows], list[Note]]:
    """The rows of each sheet that is read. Unless sheets are `wanted`, one that is too large is left out."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names, notes = _chosen_sheets(file, workbook, wanted)
    sheets: dict[str, Rows] = {}
    refusals = []
    budget = limits.MAX_WORKBOOK_CELLS
    for name in names:
        sheet_formats = formats.sheets[name]
        try:
            # The parser makes room for the whole rectangle, so this is checked before it runs.
            limits.check_cells(table_name(file, name), math.prod(survey.extent(sheet_formats.part)), budget)
            rows = _sheet_rows(file, workbook.get_sheet_by_name(name), formats, budget, notes)
        except PlantgraphError as error:
            refusals.append(error)
            notes.append(Note("table_left_out", f"Left out: {error}"))
        else:
            sheets[name] = rows
            budget -= sum(map(len, rows))
    if refusals and (wanted or not sheets):
        raise refusals[0]
    return sheets, notes


def _chosen_sheets(
    file: str, workbook: CalamineWorkbook, wanted: Sequence[str]
) -> tuple[list[str], list[Note]]:
    """The names of the `wanted` sheets, or else of the visible ones, and a note on those hidden."""
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted:
        keys = {name.strip().casefold() for name in wanted}
        if chosen := [name for name in names if name.strip().casefold() in keys]:
            return chosen, []
        raise PlantgraphError(f'{file}: there is no sheet "{wanted[0]}". {suggestion(wanted[0], names)}')
    hidden = [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]
    text = f"hidden sheets are left out: {listed(hidden, most=5)}."
    notes = [Note("table_left_out", text, table=file)] if hidden else []
    return [name for name in names if name not in hidden], notes


def _sheet_rows(
    file: str, sheet: CalamineSheet, formats: Formats, most_cells: int, notes: list[Note]
) -> Rows:
    """All rows from the first, of equal length, with "" for an empty cell."""
    sheet_formats = formats.sheets[sheet.name]
    corners = zip(sheet.end or (-1, -1), *sheet_formats.uncalculated, strict=True)
    height, width = (max(places) + 1 for places in corners)
    limits.check_cells(table_name(file, sheet.name), height * width, most_cells)
    day_zero = dt.datetime(1904, 1, 1) if formats.from_1904 else dt.datetime(1899, 12, 31)
    parsed = sheet.to_python(skip_empty_area=False) if sheet.end else []
    if width > limits.MAX_COLUMNS:
        filled = {position for row in parsed for position, cell in enumerate(row) if cell != ""}
        limits.check_size(table_name(file, sheet.name), height, len(filled))
        width = max((position for position in filled if position < limits.MAX_COLUMNS), default=0) + 1
        text = f"stray cells beyond column {limits.MAX_COLUMNS:,} are left out."
        notes.append(Note("form", text, table=table_name(file, sheet.name)))
    rows = [
        [cell if type(cell) is float else _repaired(cell, day_zero) for cell in row[:width]] for row in parsed
    ]
    if sheet_formats.uncalculated:
        # The parser ends the sheet at its last value, before any formulas without one.
        rows += [[] for _ in range(height - len(rows))]
        rows = [row + [""] * (width - len(row)) for row in rows]
    sheet_formats.merged += sheet.merged_cell_ranges or ()
    return _as_shown(rows, sheet_formats)
