"""Every series that the files offer, as its numbers are written."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from plantgraph.data.cells.table import Floats
from plantgraph.data.columns.column_reader import Reader
from plantgraph.data.columns.finder import folded
from plantgraph.data.inspection import RESULT_COLUMN, TableReport
from plantgraph.data.sensors.plant_series import all_signals
from plantgraph.errors import PlantgraphError
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Signal


@dataclass(frozen=True, eq=False)
class Offer:
    """A column, or its rows `where` others have these values. Files with the same column make one offer.

    `means` are those of its `days`, and `count` is the number of its readings. `beside` is what further
    columns say in all of its rows, such as the one parameter of a laboratory's table.
    """

    column: str
    where: Mapping[str, str] = field(default_factory=dict)
    unit: str | None = None
    count: int = 0
    days: Floats = field(default_factory=lambda: np.empty(0))
    means: Floats = field(default_factory=lambda: np.empty(0))
    beside: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        telling = not self.where or not RESULT_COLUMN.search(self.column)
        return " · ".join([*self.where.values(), *self.beside, *[self.column] * telling])

    @property
    def usual(self) -> float | None:
        """The median of the days on which it is not zero."""
        running = self.means[self.means != 0]
        return float(np.median(running)) if len(running) else None


def offers(reader: Reader, reports: Sequence[TableReport]) -> list[Offer]:
    found: dict[object, Offer] = {}
    for column, where in (pair for report in reports for pair in report.candidates()):
        if (key := (column.name, *where.items())) not in found:
            found[key] = Offer(column.name, where, column.unit)
            # The table's own report tells why a column cannot be read.
            with suppress(PlantgraphError):
                found[key] = _read(reader, found[key])
    return [one for one in found.values() if one.count or not one.where]


def _read(reader: Reader, offer: Offer) -> Offer:
    pieces = reader.pieces(
        Signal(offer.column, "flow", offer.column, tuple(offer.where.items())), offer.column
    )
    values = np.concatenate([one.values for one in pieces])
    known = np.isfinite(values)
    days, groups = np.unique(
        np.floor(np.concatenate([one.days for one in pieces])[known] + 1e-6), return_inverse=True
    )
    stated = (
        str(unit) for one in pieces if one.units is not None for unit in one.units.dropna().unique() if unit
    )
    table, rows, unit = pieces[0].table, pieces[0].rows, next(stated, offer.unit)
    texts = (one.cells.texts for one in table.columns if offer.where and one.name not in offer.where)
    alike = (str(own[rows[0]]) for own in texts if own is not None and (own[rows] == own[rows[0]]).all())
    beside = tuple(one for one in alike if one != unit and any(map(str.isalpha, one)))[:2]
    means = np.bincount(groups, values[known]) / np.bincount(groups)
    return Offer(offer.column, offer.where, unit, int(known.sum()), days, means.astype(float), beside)


def readers(plant: Plant, reader: Reader, offered: Sequence[Offer]) -> dict[Offer, list[str]]:
    """The sensors and levels of the layout that read each offer."""
    by_column, found = defaultdict(list), defaultdict[Offer, list[str]](list)
    for offer in offered:
        by_column[offer.column].append(offer)
    for owner, signal in all_signals(plant):
        tables, wanted = reader.sources.tables, {folded(key): folded(value) for key, value in signal.where}
        columns = {
            one.name for name in signal.columns for t in tables for one in reader.finder.matches(t, name)
        }
        for offer in (one for name in columns for one in by_column[name]):
            fits = all(
                wanted.get(folded(key), folded(own)) == folded(own) for key, own in offer.where.items()
            )
            if fits and owner not in found[offer]:
                found[offer].append(owner)
    return dict(found)
