"""Every series that the files offer, as its numbers are written."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np

from plantgraph.data.cells.table import Floats, Table
from plantgraph.data.columns.column_reader import Reader
from plantgraph.data.columns.overlaps import settled
from plantgraph.data.columns.pieces import Piece
from plantgraph.data.inspection import RESULT_COLUMN, TableReport
from plantgraph.data.notes import Notes
from plantgraph.errors import PlantgraphError
from plantgraph.layout.signals import Signal

# The keys of `where` that pick tables rather than rows.
TABLE_KEYS = ("sheet", "file")


@dataclass(frozen=True, eq=False)
class Offer:
    """A column, or its rows `where` others have these values. Tables that continue each other make one offer.

    `means` are those of its `days`, and `count` is the number of its readings. `beside` is what further
    columns say in all of its rows, such as the only parameter of a laboratory's table.
    """

    column: str
    where: Mapping[str, str] = field(default_factory=dict)
    unit: str | None = None
    count: int = 0
    days: Floats = field(default_factory=lambda: np.empty(0))
    means: Floats = field(default_factory=lambda: np.empty(0))
    beside: tuple[str, ...] = ()
    tables: tuple[Table, ...] = ()

    @property
    def title(self) -> str:
        """The name of a column of results, such as `Value`, adds nothing to those that pick its rows."""
        names = [*self.where.values(), *self.beside]
        if not (self.where and RESULT_COLUMN.search(self.column)):
            names.append(self.column)
        return " · ".join(names)

    @property
    def usual(self) -> float | None:
        """The median of the days on which it is not zero."""
        running = self.means[self.means != 0]
        return float(np.median(running)) if len(running) else None


def offers(reader: Reader, reports: Sequence[TableReport]) -> list[Offer]:
    candidates: dict[object, Offer] = {}
    for column, where in (candidate for report in reports for candidate in report.candidates()):
        candidates.setdefault((column.name, *where.items()), Offer(column.name, where, column.unit))
    all_offers = []
    for candidate in candidates.values():
        try:
            all_offers += _read(reader, candidate)
        except PlantgraphError:
            # The table's own report tells why a column cannot be read.
            all_offers.append(candidate)
    return [offer for offer in all_offers if offer.count or not offer.where]


def daily_means(days: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The days that have a value, and the mean of each."""
    known = np.isfinite(values)
    whole_days, groups = np.unique(np.floor(days[known] + 1e-6), return_inverse=True)
    return whole_days, (np.bincount(groups, values[known]) / np.bincount(groups)).astype(float)


def _pieces(reader: Reader, column: str, where: Mapping[str, str]) -> list[Piece]:
    """Of this very name. A column that continues it under another name is an offer of its own."""
    pieces = reader.pieces(Signal(column, "flow", column, tuple(where.items())), column)
    return [piece for piece in pieces if piece.column.name == column] or pieces


def _read(reader: Reader, candidate: Offer) -> list[Offer]:
    """One offer for each different thing that the tables have under this name."""
    pieces = _pieces(reader, candidate.column, candidate.where)
    if len(pieces) == 1:
        return [_offer(candidate, candidate.where, pieces)]
    wheres = reader.distinct_series(candidate.column, candidate.where)
    if len(wheres) == 1 and _without_corrected(reader, pieces)[1]:
        wheres = [{**candidate.where, **where} for where in _table_names(pieces)]
    return [
        _offer(candidate, where, _without_corrected(reader, _pieces(reader, candidate.column, where))[0])
        for where in wheres
    ]


def _without_corrected(reader: Reader, pieces: Sequence[Piece]) -> tuple[Sequence[Piece], bool]:
    """The values that count, and whether the tables cover one period on different days."""
    notes = Notes()
    with suppress(PlantgraphError):
        pieces = settled("", pieces, reader.precedence, reader.dated, notes) or pieces
    return pieces, any(note.kind == "overlap" for note in notes)


def _table_names(pieces: Sequence[Piece]) -> list[dict[str, str]]:
    """A `where` for each sheet, or else for each file."""
    sheets = dict.fromkeys(piece.table.sheet or "" for piece in pieces)
    if len(sheets) > 1 and all(sheets):
        return [{"sheet": sheet} for sheet in sheets]
    files = dict.fromkeys(PurePath(piece.table.file).name for piece in pieces)
    return [{"file": file} for file in files] if len(files) > 1 else [{}]


def _offer(candidate: Offer, where: Mapping[str, str], pieces: Sequence[Piece]) -> Offer:
    values = np.concatenate([piece.values for piece in pieces])
    days, means = daily_means(np.concatenate([piece.days for piece in pieces]), values)
    row_units = (piece.units.dropna().unique() for piece in pieces if piece.units is not None)
    unit = next((str(unit) for units in row_units for unit in units if unit), None)
    unit = unit or pieces[0].column.unit or candidate.unit
    beside = _constant_texts(pieces[0], candidate.where, unit) if candidate.where else ()
    tables = tuple(piece.table for piece in pieces)
    return Offer(candidate.column, where, unit, int(np.isfinite(values).sum()), days, means, beside, tables)


def _constant_texts(piece: Piece, where: Mapping[str, str], unit: str | None) -> tuple[str, ...]:
    """Up to two words that other columns have in all rows of the piece."""
    columns = (column.cells.texts for column in piece.table.columns if column.name not in where)
    cells = (texts[piece.rows] for texts in columns if texts is not None)
    constant = (str(texts[0]) for texts in cells if (texts == texts[0]).all())
    return tuple(text for text in constant if text != unit and any(map(str.isalpha, text)))[:2]
