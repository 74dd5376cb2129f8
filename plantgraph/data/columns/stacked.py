"""Tables that stand one below the other. They are one table only if their headers agree."""

from collections.abc import Sequence

import numpy as np

from plantgraph.data.cells.header import TOTALS, cell_kind, has_numbers
from plantgraph.data.cells.table import Column, Mask, Table
from plantgraph.data.columns.finder import folded
from plantgraph.layout.measures import quantity_of

_EXAMINED = 2000


def check_one_header(table: Table, times: Sequence[Column], timed: Mask) -> None:
    """Refuse a row among the data that gives the columns other names or other units.

    Such a row has no time and no numbers, but new words over columns of numbers. It is a header if it repeats
    the name of the time, names all columns differently, or has a unit. Else it is a remark.
    """
    rows = np.flatnonzero(~timed[: np.flatnonzero(timed).max(initial=0)])[:_EXAMINED]
    if not len(rows) or not table.headed:
        return
    titles = set(map(folded, table.titles))
    values = [column for column in table.columns if column not in times and has_numbers(column.cells)]
    for row in rows.tolist():
        cells = {column: column.cells.text(row) for column in values}
        words = {column: text for column, text in cells.items() if cell_kind(text) == "word"}
        new = {column: text for column, text in words.items() if folded(text) not in titles | _names(column)}
        if not new or any(cell_kind(column.cells.shown(row)) == "number" for column in values):
            continue
        names_time = any(folded(column.cells.text(row)) in _names(column) for column in times)
        worded = any(cell_kind(column.cells.text(row)) == "word" for column in times)
        names_all = len(set(words.values())) == len(values) > 1 and not any(
            map(TOTALS.fullmatch, new.values())
        )
        if (
            names_time
            or (worded and names_all)
            or any(quantity_of(text.strip("[]() ")) for text in new.values())
        ):
            column, text = next(iter(new.items()))
            raise table.error(
                f'another table seems to start here: "{text[:40]}" stands in the column "{column.name}". '
                "Give each table a file or a sheet of its own, or remove this line if it is a remark.",
                int(row),
            )


def _names(column: Column) -> set[str]:
    """All that the header says of a column, folded."""
    units = (column.unit, f"[{column.unit}]", f"({column.unit})") if column.unit else ()
    return {folded(name) for name in (*column.labels, *units)}
