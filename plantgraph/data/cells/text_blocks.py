"""A text file in blocks of whole rows, and what the parsers of these share."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plantgraph.data.cells.table import Cells, Integers

CACHE_BYTES = 200_000


@dataclass(frozen=True)
class Dialect:
    """What the parsers need to know of a file. Columns are given by their positions.

    numeric: the columns that start with numbers.
    verbatim: those that must stay text, as they hold names, or numbers with another decimal mark.
    blanks: the words met among the numbers, such as "Bad".
    has_gaps: whether a numeric column has had a cell without a number. Until then, pandas need not look for
        any.
    """

    separator: str
    width: int
    decimal: str | None
    numeric: frozenset[int]
    verbatim: frozenset[int]
    blanks: tuple[str, ...] = ()
    has_gaps: bool = False


@dataclass(frozen=True, eq=False)
class Body:
    """Rows of data: their cells by column, their lines, and the `surplus` of cells that each row has."""

    cells: list[Cells]
    lines: Integers
    surplus: Integers


def blocks(content: bytes, start: int, size: int) -> Iterator[bytes]:
    """Pieces of about `size` bytes from `start` on, each of which ends with a whole row."""
    while start < len(content):
        end = content.find(b"\n", start + size) + 1 or len(content)
        if content.find(b'"', start, end) >= 0 and content.count(b'"', start, end) % 2:
            # The cut may be inside a quoted cell of several lines.
            closing = content.find(b'"', end, end + csv.field_size_limit())
            end = end if closing < 0 else content.find(b"\n", closing) + 1 or len(content)
        block, start = content[start:end], end
        yield block if block.endswith(b"\n") else block + b"\n"


def occurrences(content: bytes, sign: str = "\n") -> int:
    """How often a character occurs. This is several times as fast as `bytes.count`."""
    letters = np.frombuffer(content, dtype=np.uint8)
    pieces = (letters[start : start + CACHE_BYTES] for start in range(0, len(letters), CACHE_BYTES))
    return sum(int(np.count_nonzero(piece == ord(sign))) for piece in pieces)


def coded_words(codes: NDArray[np.int8] | None, dialect: Dialect) -> "pd.Categorical | None":
    """The dialect's blank words by their codes. None if there is no code but -1, which stands for no word."""
    if codes is None or codes.max() < 0:
        return None
    return pd.Categorical.from_codes(codes, dtype=_categories(dialect.blanks), validate=False)


@lru_cache(maxsize=64)
def _categories(words: tuple[str, ...]) -> "pd.CategoricalDtype":
    return pd.CategoricalDtype(list(words))
