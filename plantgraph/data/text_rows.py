"""The rows of a text file to cells, block by block, so that time and memory grow in line with the file.

The `csv` module is the reference. In a large file, pandas' parser takes each block that is plain enough.
"""

import csv
import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from plantgraph.data.table import Cells, Integers, joined_cells, text_cells
from plantgraph.errors import PlantgraphError, located
from plantgraph.progress import Progress

QUICK_FROM_BYTES = 1_000_000
BLOCK_BYTES = 4_000_000
_NO_MARK = "\x01"


@dataclass(frozen=True)
class Dialect:
    """`numeric` are the columns that start with numbers, and `blanks` the words seen among those."""

    separator: str
    width: int
    decimal: str | None
    numeric: frozenset[int]
    blanks: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Body:
    cells: list[Cells]
    lines: Integers
    surplus: Integers
    quick: bool = False


def records(file: str, content: bytes, separator: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, each with the line on which it starts."""
    text = io.StringIO(content.decode("utf-8", "replace"))
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    line = first_line
    unclosed = 'a quotation mark (") opens here and swallows the lines below. Close it or remove it.'
    try:
        for row in reader:
            following = first_line + reader.line_num
            if following > line + 1 and any(_holds_rows(cell, separator, len(row)) for cell in row):
                raise PlantgraphError(located(file, line, unclosed))
            if "".join(row).strip():
                yield line, row
            line = following
    except csv.Error:
        raise PlantgraphError(located(file, line, f"a cell is too long, or {unclosed}")) from None


def read_body(file: str, content: bytes, first_line: int, dialect: Dialect) -> Body:
    start = 0
    for _ in range(first_line - 1):
        start = content.index(b"\n", start) + 1
    parts, line, progress = [], first_line, Progress()
    for block in _blocks(content, start):
        count = block.count(b"\n")
        quick = _quickly(block, line, count, dialect) if len(content) > QUICK_FROM_BYTES else None
        parts.append(quick or _carefully(file, block, line, dialect))
        line += count
        progress.report("Reading %s: line %s", file, f"{line:,}")
    # Each column is let go as it is joined, or the table would be in memory twice.
    cells = [joined_cells([part.cells.pop() for part in parts]) for _ in range(dialect.width)][::-1]
    lines, surplus = np.concatenate([p.lines for p in parts]), np.concatenate([p.surplus for p in parts])
    return Body(cells, lines, surplus, any(part.quick for part in parts))


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    later = cell.split("\n")[1:]
    return any(line.count(separator) >= max(1, width - 1) and any(map(str.isdigit, line)) for line in later)


def _blocks(content: bytes, start: int) -> Iterator[bytes]:
    while start < len(content):
        end = content.find(b"\n", start + BLOCK_BYTES) + 1 or len(content)
        if content.find(b'"', start, end) >= 0 and content.count(b'"', start, end) % 2:
            # The cut may be inside a quoted cell of several lines.
            closing = content.find(b'"', end, end + csv.field_size_limit())
            end = end if closing < 0 else content.find(b"\n", closing) + 1 or len(content)
        block, start = content[start:end], end
        yield block if block.endswith(b"\n") else block + b"\n"


def _carefully(file: str, block: bytes, first_line: int, dialect: Dialect) -> Body:
    lines, rows, surplus = [], [], []
    for line, row in records(file, block, dialect.separator, first_line):
        more = len(row) - dialect.width
        lines.append(line)
        rows.append(row[: dialect.width] + [""] * -more)
        surplus.append(more if more < 0 or "".join(row[dialect.width :]).strip() else 0)
    cells = [text_cells([row[at] for row in rows]) for at in range(dialect.width)]
    return Body(cells, np.array(lines, dtype=np.int64), np.array(surplus, dtype=np.int64))


def _quickly(block: bytes, first_line: int, count: int, dialect: Dialect) -> Body | None:
    """None unless each line is one row and none is too long."""
    if _NO_MARK.encode() in block:
        return None
    widths = _widths(block, count, dialect)
    names = range(max(dialect.width, int(widths.max())))
    if len(names) > dialect.width + 1:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                io.BytesIO(block),
                sep=dialect.separator,
                names=list(names),
                index_col=False,
                decimal=dialect.decimal or _NO_MARK,
                dtype={at: object for at in names if at not in dialect.numeric},
                na_values={at: ["", *dialect.blanks] for at in dialect.numeric},
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )
    except (ValueError, OverflowError, pd.errors.ParserWarning):
        return None
    cells = [_cells(frame[at]) for at in names]
    if len(frame) != count or any(extra.filled().any() for extra in cells[dialect.width :]):
        return None
    surplus = np.minimum(widths - dialect.width, 0)
    return Body(cells[: dialect.width], first_line + np.arange(count), surplus, quick=True)


def _widths(block: bytes, count: int, dialect: Dialect) -> Integers:
    letters = np.frombuffer(block, dtype=np.uint8)
    between = letters == ord(dialect.separator)
    if b'"' in block:
        between &= ~np.logical_xor.accumulate(letters == ord('"'))
    if np.count_nonzero(between) == count * (dialect.width - 1):
        return np.full(count, dialect.width)
    ends = np.flatnonzero(letters == ord("\n"))
    return np.diff(np.searchsorted(np.flatnonzero(between), ends), prepend=0) + 1


def _cells(column: pd.Series) -> Cells:
    if column.dtype.kind in "fiu":
        return Cells(column.to_numpy(dtype=float, copy=True))
    return text_cells([str(cell) for cell in column.to_numpy(dtype=object, na_value="")])
