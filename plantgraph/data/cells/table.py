"""A table as its file has it: named columns of cells that are not yet interpreted."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plantgraph.data.notes import Note, UndecidedError
from plantgraph.errors import PlantgraphError, located, shortened
from plantgraph.prose import listed, time_text

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.object_]

EPOCH = dt.datetime(1970, 1, 1)
DAY = dt.timedelta(days=1)
EXCEL_EPOCH, EXCEL_EPOCH_1904 = 25_569, 24_107
UNCALCULATED = "#formula without result"
_FIRST_DAY, _LAST_DAY = (dt.datetime.min - EPOCH).days, (dt.datetime.max - EPOCH).days


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of one column. Each is a number, a text, a date that its file stores as one, or empty.

    Each kind has an array of the column's length, which is NaN or "" for the cells of other kinds. Apart from
    `numbers`, an array is None if no cell is of its kind.

    moments: stored dates, in days since 1970 by the local clock.
    offsets: the days by which that clock is ahead of UTC.
    units: what a cell's format shows behind its number.
    words: texts that recur among a large file's numbers, such as "Bad", stored in one byte a cell.
    """

    numbers: Floats
    texts: Texts | None = None
    moments: Floats | None = None
    offsets: Floats | None = None
    units: Texts | None = None
    words: "pd.Categorical | None" = None

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Mask | Integers | slice) -> "Cells":
        parts: list[Any] = [self.texts, self.moments, self.offsets, self.units, self.words]
        parts = [None if part is None else part[rows] for part in parts]
        return Cells(self.numbers[rows], *parts)

    def filled(self) -> Mask:
        filled = ~np.isnan(self.numbers)
        if self.texts is not None:
            filled |= self.texts != ""
        if self.words is not None:
            filled |= self.words.codes >= 0
        return filled if self.moments is None else filled | ~np.isnan(self.moments)

    def empty(self) -> Mask:
        if self.texts is None and self.words is None and self.moments is None:
            return np.isnan(self.numbers)
        return ~self.filled()

    def text(self, row: int) -> str:
        """A cell if it is a text, and else ""."""
        if self.words is not None and self.words.codes[row] >= 0:
            return str(self.words.categories[self.words.codes[row]])
        return "" if self.texts is None else str(self.texts[row])

    def distinct(self) -> tuple[Integers, list[str]]:
        """A code for each row, and the text that each code stands for, like `pandas.factorize`."""
        keys: Any = self.numbers
        if self.texts is not None:
            keys = self.texts if np.isnan(keys).all() else np.where(np.isnan(keys), self.texts, keys)
        if self.words is not None:
            keys = np.where(self.words.codes >= 0, np.asarray(self.words, dtype=object), keys)
        places, values = pd.factorize(keys, use_na_sentinel=False)
        return places, [
            value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.15g}"
            for value in values
        ]

    def sample(self, size: int = 300) -> "Cells":
        """Cells that are not empty, from all over the column."""
        spread = self[:: max(1, len(self) // (20 * size))]
        rows = np.flatnonzero(spread.filled())
        return spread[rows[:: max(1, len(rows) // size)]]

    def shown(self, row: int) -> str:
        """A cell of any kind as short text, for a message or to tell its kind."""
        if text := self.text(row):
            return shortened(text, 40)
        if self.moments is not None and not math.isnan(self.moments[row]):
            return str(stamp(self.moments[row], dated=True)).replace("T", " ")
        return "" if math.isnan(self.numbers[row]) else f"{self.numbers[row]:.12g}"


@dataclass(frozen=True, eq=False)
class Column:
    """`name` is unique in its table. `labels` are all that the header calls it, and `unit` what it states.

    position: its place in the file, from 0.
    unit_lender: the heading further left from which `unit` is taken, if it has none of its own.
    skipped: its cells in the lines of the header that are left out.
    """

    name: str
    labels: tuple[str, ...]
    unit: str | None
    cells: Cells
    position: int = 0
    unit_lender: str = ""
    skipped: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Table:
    """One text file, sheet or frame.

    lines: each row's line in the file.
    form: how the file was understood, in a few words each.
    titles: the texts above the header.
    surplus: how many more cells than the header each row has, or fewer; None if that cannot be.
    epoch: the spreadsheet's number for 1 January 1970.
    """

    file: str
    sheet: str | None
    columns: tuple[Column, ...]
    lines: Integers
    form: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    titles: tuple[str, ...] = ()
    headed: bool = True
    in_memory: bool = False
    separator: str | None = None
    decimal: str | None = None
    surplus: Integers | None = None
    epoch: int = EXCEL_EPOCH

    @property
    def name(self) -> str:
        return table_name(self.file, self.sheet)

    def error(self, message: str, row: int | None = None) -> PlantgraphError:
        return PlantgraphError(located(self.name, None if row is None else int(self.lines[row]), message))

    def cell_error(self, error: "CellError", row: int, place: str = "") -> PlantgraphError:
        """The error with its file and line. `place` comes before its message."""
        message = located(self.name, int(self.lines[row]), f"{place}{error}")
        if error.note is None:
            return PlantgraphError(message)
        return UndecidedError(message, replace(error.note, table=self.name))


class Measured(NamedTuple):
    """A number as a workbook shows it, with the unit of its format."""

    number: float
    unit: str

    def __str__(self) -> str:
        return f"{self.number:.12g}"


class CellError(Exception):
    """A fault in a column's cells. Whoever knows the table turns it into a located error."""

    def __init__(self, row: int, message: str, note: Note | None = None) -> None:
        super().__init__(message)
        self.row = int(row)
        self.note = note

    @classmethod
    def undecided(cls, row: int, note: Note) -> "CellError":
        """The cells can be read in several ways, and the layout must say which."""
        return cls(row, note.sentence, note)


def table_name(file: str, sheet: str | None) -> str:
    return file if sheet is None else f"{file} [{sheet}]"


def on_lines(lines: Sequence[int] | Integers) -> str:
    """`line 4`, `lines 4, 9, 11 and 20 more`."""
    shown = [str(line) for line in lines[:3]] + ([f"{len(lines) - 3:,} more"] if len(lines) > 3 else [])
    return f"{'line' if len(lines) == 1 else 'lines'} {listed(shown)}"


def stamp(time: float, dated: bool) -> str | float:
    """A time as JSON gives it: an ISO date or time, or the file's own number."""
    if not dated:
        return round(time) if abs(time - round(time)) < 1e-9 else float(f"{time:.8g}")
    seconds = round(min(max(time, _FIRST_DAY), _LAST_DAY) * 86_400)
    return str(np.datetime64(seconds, "s")).removesuffix("T00:00:00")


def when(time: float, dated: bool) -> str:
    """A time as it stands in a sentence."""
    return time_text(stamp(time, dated))


def text_cells(texts: Sequence[str]) -> Cells:
    return Cells(
        np.full(len(texts), np.nan), np.fromiter(map(str.strip, texts), dtype=object, count=len(texts))
    )


def mixed_cells(values: Sequence[object]) -> Cells:
    """Cells from Python's objects, as a workbook or a frame gives them."""
    numbers, moments = np.full(len(values), np.nan), np.full(len(values), np.nan)
    offsets = np.full(len(values), np.nan)
    texts, units = (np.full(len(values), "", dtype=object) for _ in range(2))
    for row, value in enumerate(values):
        if isinstance(value, str):
            texts[row] = value.strip()
        elif isinstance(value, float):
            numbers[row] = value
        elif value is None or value is pd.NaT or value is pd.NA:
            continue
        elif isinstance(value, dt.datetime):
            moments[row] = (value.toordinal() - EPOCH.toordinal()) + _clock(value.time())
            if (offset := value.utcoffset()) is not None:
                offsets[row] = offset / DAY
        elif isinstance(value, dt.date):
            moments[row] = value.toordinal() - EPOCH.toordinal()
        elif isinstance(value, dt.timedelta):
            numbers[row], units[row] = value / DAY, "d"
        elif isinstance(value, Measured):
            numbers[row], units[row] = value
        elif isinstance(value, Real | Decimal) and not isinstance(value, bool) and len(str(value)) < 100:
            numbers[row] = float(value)
        else:
            texts[row] = str(value)
    return Cells(
        numbers,
        texts if (texts != "").any() else None,
        None if np.isnan(moments).all() else moments,
        None if np.isnan(offsets).all() else offsets,
        units if (units != "").any() else None,
    )


def _clock(time: dt.time) -> float:
    """The time of day as a fraction of a day."""
    return (time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6) / 86_400
