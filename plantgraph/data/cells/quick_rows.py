"""pandas' C parser, for the blocks of a large file that have one row on each line."""

import csv
import io
import warnings

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plantgraph.data.cells.table import Cells, Integers, Mask, text_cells
from plantgraph.data.cells.text_blocks import CACHE_BYTES, Body, Dialect, coded_words, occurrences

# pandas needs a decimal mark. While the file's is unknown, this one keeps all numbers with a mark as text.
_NO_MARK = "\x01"


def parse_quickly(block: bytes, first_line: int, line_count: int, dialect: Dialect) -> Body | None:
    """The cells of a block. None unless each line is one row, with no filled cell beyond the header."""
    if _NO_MARK.encode() in block:
        return None
    widths = _row_widths(block, line_count, dialect)
    width = max(dialect.width, int(widths.max()))
    # Many programs end each row with a separator, which makes one more cell.
    frame = _parsed(block, width, dialect) if width <= dialect.width + 1 else None
    if frame is None or len(frame) != line_count:
        return None
    numeric = [position for position, dtype in enumerate(frame.dtypes) if dtype.kind in "fiu"]
    numbers = frame.iloc[:, numeric].to_numpy(dtype=float).T
    parsed = dict(zip(numeric, map(Cells, numbers), strict=True))
    cells = [parsed[at] if at in parsed else text_cells(_texts(frame[at])) for at in range(width)]
    if any(extra.filled().any() for extra in cells[dialect.width :]):
        return None
    if dialect.blanks:
        gaps = {at: ~cells[at].filled() for at in dialect.numeric if at not in parsed}
        missing = np.isnan(numbers)
        gaps |= {numeric[at]: missing[at] for at in np.flatnonzero(missing.any(axis=1))}
        for at, codes in _word_codes(block, gaps, dialect).items():
            cells[at] = Cells(cells[at].numbers, cells[at].texts, words=coded_words(codes, dialect))
    surplus = np.minimum(widths - dialect.width, 0)
    return Body(cells[: dialect.width], first_line + np.arange(line_count), surplus)


def _parsed(block: bytes, width: int, dialect: Dialect) -> pd.DataFrame | None:
    # Skipping spaces slows the parser, and changes the cells only before a quotation mark.
    padded = b'"' in block or f"{dialect.separator} ".encode() in block[:CACHE_BYTES]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            return pd.read_csv(
                io.BytesIO(block),
                sep=dialect.separator,
                names=list(range(width)),
                index_col=False,
                decimal=dialect.decimal or _NO_MARK,
                dtype=dict.fromkeys(dialect.verbatim, object) or None,
                na_filter=dialect.has_gaps,
                na_values={at: ["", *dialect.blanks] for at in dialect.numeric} if dialect.has_gaps else None,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=padded,
                lineterminator="\n",
                low_memory=False,
            )
    except (ValueError, OverflowError, pd.errors.ParserWarning):
        return None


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


def _row_widths(block: bytes, line_count: int, dialect: Dialect) -> Integers:
    """The number of cells on each line."""
    quoted = b'"' in block
    if not quoted and occurrences(block, dialect.separator) == line_count * (dialect.width - 1):
        return np.full(line_count, dialect.width)
    letters = np.frombuffer(block, dtype=np.uint8)
    separators = letters == ord(dialect.separator)
    if quoted:
        separators &= ~np.logical_xor.accumulate(letters == ord('"'))
    ends = np.flatnonzero(letters == ord("\n"))
    return np.diff(np.searchsorted(np.flatnonzero(separators), ends), prepend=0) + 1


def _texts(column: pd.Series) -> list[str]:
    cells: list[str] = column.to_numpy(dtype=object, na_value="").tolist()
    # The parser makes objects of True, of False and of very long integers.
    return cells if isinstance(column.dtype, pd.StringDtype) else list(map(str, cells))
