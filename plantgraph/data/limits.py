"""How much data is read. Each limit is far above what a plant brings, and is checked before the work."""

from plantgraph.errors import PlantgraphError

MAX_FILE_BYTES = 2_500_000_000
MAX_FILES = 10_000
MAX_LINE_BYTES = 1_000_000
MAX_WORKBOOK_BYTES = 500_000_000
MAX_WORKBOOK_CELLS = 20_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 300_000_000
# In a text file with short rows, whose size does not show how much room its table takes.
MAX_UNWRITTEN_CELLS = 20_000_000
MAX_YEARS = 150


def check_size(name: str, rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    _check(name, rows, MAX_ROWS, "rows")
    _check(name, columns, MAX_COLUMNS, "columns")
    check_cells(name, rows * columns, most_cells)


def check_cells(name: str, cells: int, limit: int) -> None:
    _check(name, cells, limit, "cells")


def _check(name: str, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise PlantgraphError(
            f"{name}: the table has {size:,} {what}, more than the limit of {limit:,}. "
            "Remove stray cells, or export a shorter period or fewer columns."
        )
