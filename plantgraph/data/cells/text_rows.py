"""The rows of a text file to cells, block by block, so that time and memory grow in line with the file.

The `csv` module is the reference. In a large file, a quicker parser takes each block that is plain enough.
"""

import csv
import io
import mmap
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plantgraph.data.cells.numerals import decimal_mark
from plantgraph.data.cells.quick_rows import parse_quickly
from plantgraph.data.cells.roles import SIGNS
from plantgraph.data.cells.table import Cells, Texts, text_cells
from plantgraph.data.cells.text_blocks import Body, Dialect, blocks, coded_words, occurrences
from plantgraph.errors import PlantgraphError, located
from plantgraph.progress import Progress

QUICK_FROM_BYTES = 1_000_000
BLOCK_BYTES = 4_000_000
_MOST_BLANKS = 50


def records(file: str, content: bytes, separator: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, each with the line on which it starts."""
    text = io.StringIO(content.decode("utf-8", "replace"))
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    line = first_line
    unclosed = 'a quotation mark (") opens here and swallows the lines below. Close it or remove it.'
    try:
        for row in reader:
            following = first_line + reader.line_num
            if following > line + 1 and any(_swallowed_rows(cell, separator, len(row)) for cell in row):
                raise PlantgraphError(located(file, line, unclosed))
            if "".join(row).strip():
                yield line, row
            line = following
    except csv.Error:
        raise PlantgraphError(located(file, line, f"a cell is too long, or {unclosed}")) from None


def read_body(
    file: str, content: bytes, first_line: int, height: int, dialect: Dialect
) -> tuple[Body, Dialect | None]:
    """The cells and, for a large file, the dialect by which its numbers are already read.

    `height` is the number of line ends.
    """
    large = len(content) > QUICK_FROM_BYTES
    start = 0
    for _ in range(first_line - 1):
        start = content.index(b"\n", start) + 1
    capacity = height + 1
    # NumPy would ask for huge pages, which a virtual machine can take longer to supply than the parsing.
    memory = mmap.mmap(-1, 8 * dialect.width * capacity, access=mmap.ACCESS_COPY) if large else None
    numbers = (np.frombuffer(memory) if memory else np.empty(dialect.width * capacity)).reshape(-1, capacity)
    texts: dict[int, Texts] = {}
    words: dict[int, NDArray[np.int8]] = {}
    lines, surplus = np.empty((2, capacity), dtype=np.int64)
    end, line, progress = 0, first_line, Progress()
    for block in blocks(content, start, BLOCK_BYTES):
        part = parse_quickly(block, line, dialect) if large else None
        count = len(part.lines) if part else occurrences(block)
        if part and (updated := _updated_dialect(dialect, part.cells)) != dialect:
            dialect, part = updated, parse_quickly(block, line, updated)
        elif not part:
            part = _parse_carefully(file, block, line, dialect)
            dialect = _updated_dialect(dialect, part.cells) if large else dialect
        assert part
        rows = slice(end, end + len(part.lines))
        lines[rows], surplus[rows] = part.lines, part.surplus
        for position, parsed in enumerate(part.cells):
            cells = _compact(parsed, dialect) if large and position in dialect.numeric else parsed
            numbers[position, rows] = cells.numbers
            if cells.texts is not None:
                if position not in texts:
                    texts[position] = np.full(capacity, "", dtype=object)
                texts[position][rows] = cells.texts
            if cells.words is not None:
                if position not in words:
                    words[position] = np.full(capacity, -1, dtype=np.int8)
                words[position][rows] = cells.words.codes
        end, line = rows.stop, line + count
        progress.report("Reading %s: line %s", file, f"{line:,}")
    columns = [
        Cells(numbers[position], texts.get(position), words=coded_words(words.get(position), dialect))[:end]
        for position in range(dialect.width)
    ]
    return Body(columns, lines[:end], surplus[:end]), dialect if large else None


def _updated_dialect(dialect: Dialect, cells: list[Cells]) -> Dialect:
    """With the blank words and the decimal mark that a block has shown, so that the next is parsed faster."""
    numeric = (cells[position] for position in sorted(dialect.numeric))
    columns = [column.texts[np.isnan(column.numbers)] for column in numeric if column.texts is not None]
    texts = [pd.unique(column) for column in columns]
    # A word that stands in successive rows marks an outage. The names of a second header do not repeat so.
    words = {
        text
        for column in columns
        for text in set(column[1:][column[1:] == column[:-1]])
        if _is_blank_word(text)
    }
    blanks = tuple(dict.fromkeys([*dialect.blanks, *sorted(words)]))[:_MOST_BLANKS]
    return replace(
        dialect,
        blanks=blanks,
        has_gaps=dialect.has_gaps or any(map(len, columns)),
        decimal=dialect.decimal
        or (None if dialect.verbatim else decimal_mark(column[:100] for column in texts)),
    )


def _is_blank_word(text: str) -> bool:
    """A sign such as < in a column of its own is no missing value: it qualifies the next column."""
    return not any(map(str.isdigit, text)) and text not in SIGNS


def _compact(cells: Cells, dialect: Dialect) -> Cells:
    """With plain numbers as floats and known words as codes, since a text takes eight times the memory."""
    if cells.texts is None:
        return cells
    pattern = re.compile(r"-?[0-9]+" + (rf"(?:[{dialect.decimal}][0-9]+)?" if dialect.decimal else ""))
    rows, numbers, texts = np.flatnonzero(np.isnan(cells.numbers)), cells.numbers.copy(), cells.texts.copy()
    numbers[rows] = [
        float(text.replace(",", ".")) if pattern.fullmatch(text) else np.nan for text in texts[rows]
    ]
    codes = np.full(len(cells), -1, dtype=np.int8) if cells.words is None else cells.words.codes.copy()
    codes[rows] = np.maximum(codes[rows], pd.Index(dialect.blanks, dtype=object).get_indexer(texts[rows]))
    texts[rows[~np.isnan(numbers[rows]) | (codes[rows] >= 0)]] = ""
    return Cells(numbers, texts if texts[rows].any() else None, words=coded_words(codes, dialect))


def _swallowed_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a quoted cell of several lines holds what looks like further rows of the table."""
    later = cell.split("\n")[1:]
    return any(line.count(separator) >= max(1, width - 1) and any(map(str.isdigit, line)) for line in later)


def _parse_carefully(file: str, block: bytes, first_line: int, dialect: Dialect) -> Body:
    """The cells of a block as texts, by the `csv` module."""
    lines, rows, surplus = [], [], []
    for line, row in records(file, block, dialect.separator, first_line):
        extra = len(row) - dialect.width
        lines.append(line)
        rows.append(row[: dialect.width] + [""] * max(0, -extra))
        surplus.append(extra if extra < 0 or "".join(row[dialect.width :]).strip() else 0)
    cells = [text_cells([row[position] for row in rows]) for position in range(dialect.width)]
    return Body(cells, np.array(lines, dtype=np.int64), np.array(surplus, dtype=np.int64))
