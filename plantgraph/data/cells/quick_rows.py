"""pandas' C parser, for the blocks of a large file that have one row on each line."""

import csv
import io
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plantgraph.data.cells.table import Cells, Integers, Mask, text_cells
from plantgraph.data.cells.text_blocks import Body, Dialect, coded_words, occurrences

# pandas needs a decimal mark. While the file's is unknown, this one keeps all numbers with a mark as text.
_NO_MARK = "\x01"
_EXAMINED_BYTES = 20_000


def parse_quickly(block: bytes, first_line: int, dialect: Dialect) -> Body | None:
    """The cells of a block. None unless each line is one row, with no filled cell beyond the header.

    Each pass over the bytes takes time, so lines and cells are counted only where the parser leaves doubt.
    """
    quoted = b'"' in block
    frame = _parsed(block, dialect, quoted)
    if frame is None or (quoted and len(frame) != occurrences(block)):
        return None
    cells = [
        Cells(column.to_numpy(dtype=float))
        if column.dtype.kind in "fiu"
        else text_cells(_texts(column, position in dialect.numeric))
        for position, column in frame.items()
    ]
    if dialect.blanks:
        gaps = {position: cells[position].empty() for position in dialect.numeric}
        for position, codes in _word_codes(block, gaps, dialect).items():
            cells[position] = replace(cells[position], words=coded_words(codes, dialect))
    # A row that is too short has nothing in the last column.
    surplus = np.zeros(len(frame), dtype=np.int64)
    if cells[-1].empty().any():
        surplus = np.minimum(_row_widths(block, dialect, quoted) - dialect.width, 0)
    return Body(cells, first_line + np.arange(len(frame)), surplus)


def _parsed(block: bytes, dialect: Dialect, quoted: bool) -> pd.DataFrame | None:
    """None if a row has a cell too many. Many programs end each row with a separator, which is no harm."""
    if dialect.decimal is None and _NO_MARK.encode() in block:
        return None
    # Skipping spaces slows the parser, and changes the cells only before a quotation mark.
    padded = quoted or f"{dialect.separator} ".encode() in block[:_EXAMINED_BYTES]
    first_width = _row_widths(block[: block.index(b"\n") + 1], dialect, quoted)[0]
    width = min(max(dialect.width, int(first_width)), dialect.width + 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                io.BytesIO(block),
                sep=dialect.separator,
                names=list(range(width)),
                index_col=False,
                decimal=dialect.decimal or _NO_MARK,
                dtype={position: object for position in range(width) if position not in dialect.numeric},
                na_filter=dialect.has_gaps,
                na_values={position: ["", *dialect.blanks] for position in dialect.numeric}
                if dialect.has_gaps
                else None,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=padded,
                lineterminator="\n",
                low_memory=False,
            )
    except (ValueError, OverflowError, pd.errors.ParserWarning):
        return None
    if width > dialect.width and any(text.strip() for text in _texts(frame.pop(dialect.width), False)):
        return None
    return frame


def _word_codes(block: bytes, gaps: dict[int, Mask], dialect: Dialect) -> dict[int, NDArray[np.int8]]:
    """For each column with `gaps`, which of the dialect's blank words each row has, or -1.

    The parser takes these words for empty cells, so the lines that have any are split once more.
    """
    gaps = {column: rows for column, rows in gaps.items() if rows.any()}
    if not gaps:
        return {}
    rows = np.flatnonzero(np.logical_or.reduce(list(gaps.values())))
    ends = np.flatnonzero(np.frombuffer(block, dtype=np.uint8) == ord("\n"))
    starts = np.append(0, ends[:-1] + 1)
    code_of = {word: code for code, word in enumerate(dialect.blanks)}
    words = [word.encode() for word in code_of]
    lines = {row: block[starts[row] : ends[row]] for row in rows.tolist()}
    lines = {row: line for row, line in lines.items() if any(word in line for word in words)}
    reader = csv.reader(
        (line.decode("utf-8", "replace") for line in lines.values()),
        delimiter=dialect.separator,
        skipinitialspace=True,
    )
    split = dict(zip(lines, reader, strict=False))
    codes = {column: np.full(len(ends), -1, dtype=np.int8) for column in gaps}
    for column, missing in gaps.items():
        for row in np.flatnonzero(missing).tolist():
            if column < len(split.get(row, ())):
                codes[column][row] = code_of.get(split[row][column], -1)
    return codes


def _row_widths(block: bytes, dialect: Dialect, quoted: bool) -> Integers:
    """The number of cells on each line."""
    letters = np.frombuffer(block, dtype=np.uint8)
    separators = letters == ord(dialect.separator)
    if quoted:
        separators &= ~np.logical_xor.accumulate(letters == ord('"'))
    ends = np.flatnonzero(letters == ord("\n"))
    return np.diff(np.searchsorted(np.flatnonzero(separators), ends), prepend=0) + 1


def _texts(column: pd.Series, was_parsed: bool) -> list[str]:
    cells: list[str] = column.to_numpy(dtype=object, na_value="").tolist()
    # Where it looks for numbers, the parser makes objects of True, of False and of very long integers.
    return list(map(str, cells)) if was_parsed else cells
