"""Which sensors read each series of the files, and what they make of its numbers."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from plantgraph.data.columns.column_reader import Reader
from plantgraph.data.columns.finder import Finder, folded
from plantgraph.data.sensors.plant_series import PlantSeries, all_signals
from plantgraph.data.sensors.signal_reader import SignalReader
from plantgraph.errors import PlantgraphError
from plantgraph.layout.measures import Quantity
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Signal
from plantgraph.workbench.mapping.catalogue import TABLE_KEYS, Offer, daily_means


@dataclass(frozen=True)
class Use:
    """A signal that reads an offer as its `column`, spelt as in the layout.

    `is_renamed` if it reads the offer only through `data.renamed`.
    """

    signal: Signal
    column: str
    is_renamed: bool = False


def uses(plant: Plant, reader: Reader, offers: Sequence[Offer]) -> dict[Offer, list[Use]]:
    finder, by_column = reader.finder, defaultdict(list)
    for offer in offers:
        by_column[offer.column].append(offer)
    by_offer = defaultdict[Offer, list[Use]](list)
    for signal in {signal.name: signal for _, signal in all_signals(plant)}.values():
        for column in signal.columns:
            direct = {match.name for table in finder.tables for match in finder.matches(table, column)}
            names = {match.name for table in finder.tables for match in finder.answering(table, column)}
            for offer in (offer for name in sorted(names) for offer in by_column[name]):
                if _picks(signal, offer, finder):
                    by_offer[offer].append(Use(signal, column, offer.column not in direct))
    return dict(by_offer)


def _picks(signal: Signal, offer: Offer, finder: Finder) -> bool:
    """Whether the signal's `where` lets rows of the offer through."""
    values = {folded(key): folded(value) for key, value in offer.where.items()}
    for key, wanted in ((folded(key), wanted) for key, wanted in signal.where):
        names = finder.synonyms(wanted)
        if values.get(key) in [folded(name) for name in names]:
            continue
        if key in TABLE_KEYS and offer.tables:
            if not any(finder.is_called(table, key, name) for table in offer.tables for name in names):
                return False
        elif key in values:
            return False
    return True


def release_edit(offer: Offer, use: Use, by_offer: dict[Offer, list[Use]], finder: Finder) -> dict[str, Any]:
    """The edit after which the signal no longer reads this offer, but still reads all its others."""
    if use.is_renamed:
        return {"do": "forget_name", "column": offer.column}
    name = use.signal.name
    namesakes = [
        other
        for other, other_uses in by_offer.items()
        if other is not offer and other.column == offer.column and use in other_uses
    ]
    if len(namesakes) == 1 and len(use.signal.columns) == 1:
        return {"do": "measure", "variable": name, "keys": {"where": namesakes[0].where}}
    same_name = any(
        match.name == offer.column for table in finder.tables for match in finder.matches(table, name)
    )
    return {"do": "unmap", "variable": name, "column": use.column, "same_name": same_name}


def as_used(plant: Plant, reader: Reader, read: PlantSeries, offer: Offer, use: Use) -> Offer:
    """The offer with the values that the signal gets from it, in the unit in which results are shown.

    A running total thus comes as daily amounts. A formula takes the numbers as they are written.
    """
    signal = use.signal
    series = read.series.get(signal.name)
    if series is None or signal.formula is not None or not len(offer.days):
        return offer
    if signal.terms:
        if signal.share_of:
            return offer
        term, signal_reader = replace(signal, column=use.column, terms=()), SignalReader(reader, 1.0)
        try:
            series = signal_reader.series(term, signal_reader.pieces(term))
        except PlantgraphError:
            return offer
    if reader.options.renamed:
        series = series.between(offer.days[0] + signal.shift, offer.days[-1] + signal.shift + 1)
    variable = plant.variables.get(signal.name)
    quantity: Quantity = variable.quantity if variable else signal.quantity
    days, means = daily_means(series.days, plant.display.value(series.values, quantity))
    count = min(series.count, offer.count) if not signal.blank_is_zero else series.count
    return replace(offer, unit=plant.display.unit(quantity), count=count, days=days, means=means)
