"""Tables as CSV or XLSX files, in which text stays text."""

import io
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from plantgraph.errors import PlantgraphError
from plantgraph.files import PathLike, require_suffix, write_whole

TABLE_ENDINGS = (".csv", ".xlsx")
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_575, 16_384


def write_table(
    frame: pd.DataFrame, path: PathLike, *, inputs: Iterable[PathLike] = (), decimal: str = "."
) -> Path:
    """Write the columns of a table, not its index, as .csv or .xlsx by the file's ending."""
    if require_suffix(path, "a table", TABLE_ENDINGS) == ".csv":
        guarded = frame.rename(columns=_as_text)
        for position, dtype in enumerate(frame.dtypes):
            if not pd.api.types.is_numeric_dtype(dtype):
                guarded.isetitem(position, frame.iloc[:, position].map(_as_text))
        separator = "," if decimal == "." else ";"
        text = guarded.to_csv(
            index=False, sep=separator, decimal=decimal, float_format="%.10g", lineterminator="\n"
        )
        # Without the byte-order mark, Excel takes UTF-8 for the local code page.
        return write_whole(path, text if text.isascii() else "\ufeff" + text, inputs=inputs)
    if len(frame) > _SHEET_ROWS or len(frame.columns) > _SHEET_COLUMNS:
        raise PlantgraphError(f"{path}: the table is larger than a worksheet. Write it as .csv.")
    buffer = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with pd.ExcelWriter(buffer, engine="xlsxwriter", engine_kwargs={"options": options}) as writer:
        sheet = writer.book.add_worksheet("plantgraph")
        # The options leave text of the form {=...} a formula, so all text is written explicitly.
        sheet.add_write_handler(
            str, lambda worksheet, *cell: worksheet.write_string(*cell) if cell[2] else None
        )
        frame.to_excel(writer, sheet_name="plantgraph", index=False, freeze_panes=(1, 1))
        sheet.set_column(0, len(frame.columns) - 1, 18)
    return write_whole(path, buffer.getvalue(), inputs=inputs)


def _as_text(cell: object) -> object:
    """A spreadsheet program would run a CSV cell that starts like a formula; an apostrophe prevents that."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
