"""What the page shows of the data files: how each was read, its series, and what is still to settle."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from plantgraph.api.inspect import files_alone, inspected
from plantgraph.data.cells.sources import Sources
from plantgraph.data.cells.table import stamp
from plantgraph.data.columns.column_reader import Reader
from plantgraph.data.inspection import TableReport
from plantgraph.data.sensors.plant_series import all_signals
from plantgraph.layout.data_options import DataOptions
from plantgraph.layout.measures import factor, quantity_of
from plantgraph.layout.model import Plant
from plantgraph.output.palette import BLUE, GREY
from plantgraph.output.report.chart import Chart, Trace
from plantgraph.output.report.still import figure
from plantgraph.prose import counted, listed, time_text
from plantgraph.prose import figure as rounded
from plantgraph.workbench.editing.draft import Draft
from plantgraph.workbench.editing.edits import plain_layout
from plantgraph.workbench.editing.sensors import is_device_input, settings_of, settings_text
from plantgraph.workbench.mapping.catalogue import Offer, offers
from plantgraph.workbench.mapping.questions import Question, open_questions, settled_questions
from plantgraph.workbench.mapping.suggestions import suggestions
from plantgraph.workbench.mapping.usage import Use, as_used, release_edit, uses

Json = dict[str, Any]
_MOST_SERIES, _CANDIDATES, _SPARK_POINTS = 1000, 4, 60
# A sensor has stopped if its last silence is longer than this many days, and this many times its longest.
_SILENT_DAYS, _SILENCE_RATIO = 14, 2
# The keys of a sensor that change what is made of its column.
_READING_KEYS = ("reading", "blank", "missing", "shift", "density", "content", "regress", "formula")


class Files:
    """The files as they were read with these options. They serve each layout that has the same options."""

    def __init__(self, sources: Sources, options: DataOptions) -> None:
        self.sources = sources
        reader = Reader(sources, options)
        self.offers = offers(reader, files_alone(reader).tables)
        self.dated = reader.dated


class DataView:
    """The files as one layout reads them."""

    def __init__(self, files: Files, plant: Plant, text: str) -> None:
        self.files, self.plant, self.draft = files, plant, Draft(plain_layout(text), plant)
        claimed = [name for _, signal in all_signals(plant) for name in signal.columns]
        self.reader = Reader(files.sources, plant.data, claimed)
        self.inspection, self.read = inspected(plant, self.reader)
        self.notes = [*self.reader.notes.refusals, *self.reader.notes]
        self.uses = uses(plant, self.reader, files.offers)
        self.offers = files.offers[:_MOST_SERIES]

    def to_json(self) -> Json:
        taken = {use.signal.name for offer_uses in self.uses.values() for use in offer_uses}
        proposed = suggestions(self.plant, [offer for offer in self.offers if offer not in self.uses], taken)
        rows = [
            self._row(offer) | {"suggestions": [*map(asdict, proposed.get(offer, [])[:_CANDIDATES])]}
            for offer in self.offers
        ]
        signals = {signal.name: signal for _, signal in all_signals(self.plant)}
        # A share fails with its base, which is then the one to mend.
        failed = [name for name in self.read.absent if name in signals]
        problems = [str(self.read.absent[name]) for name in failed if name in taken]
        waiting = [name for name in failed if name not in taken and signals[name].columns]
        base_errors = {str(self.read.absent[name]) for name in waiting}
        questions = open_questions(self.plant, self.draft, self.read, self.notes)
        return {
            "tables": [_table(table) for table in self.inspection.tables],
            "series": rows,
            "more": len(self.files.offers) - len(self.offers),
            "waiting": waiting,
            "problems": [problem for problem in dict.fromkeys(problems) if problem not in base_errors],
            "silences": list(self._silences()),
            "questions": [asdict(self._with_usual_values(question)) for question in questions],
            "settled": [asdict(question) for question in settled_questions(self.draft)],
            "notes": self.inspection.notes,
        }

    def preview(self, number: int) -> str:
        offer = self._as_used(self.offers[number])
        if len(offer.days) < 2:
            return ""
        days = np.arange(offer.days[0], offer.days[-1] + 1)
        values = np.full(len(days), np.nan)
        values[(offer.days - days[0]).astype(int)] = offer.means
        traces = [Trace("daily mean", values, BLUE), Trace("", values, GREY, "points")]
        return figure(Chart(offer.title, offer.unit or "no unit", days, self.files.dated, traces))

    def _as_used(self, offer: Offer) -> Offer:
        if offer not in self.uses:
            return offer
        return as_used(self.plant, self.reader, self.read, offer, self.uses[offer][0])

    def _row(self, offer: Offer) -> Json:
        used = self._as_used(offer)
        usual = "" if used.usual is None else rounded(used.usual, 3)
        return {
            "title": offer.title,
            "column": offer.column,
            "where": offer.where,
            "unit": offer.unit,
            "quantity": _quantity(offer.unit or ""),
            "count": used.count,
            "usual": f"{usual} {used.unit}" if usual and used is not offer else usual,
            "spark": _sparkline(used),
            "uses": [self._use(offer, use) for use in self.uses.get(offer, [])],
        }

    def _use(self, offer: Offer, use: Use) -> Json:
        name = use.signal.name
        keys = {} if is_device_input(name) else settings_of(self.draft, name)
        return {
            "sensor": name,
            "unit": use.signal.unit,
            "settings": settings_text({key: keys[key] for key in _READING_KEYS if key in keys}),
            "release": release_edit(offer, use, self.uses, self.reader.finder),
        }

    def _with_usual_values(self, question: Question) -> Question:
        """The size of a column's numbers helps to tell their unit."""
        reasons = dict(question.sensors)
        for offer, offer_uses in self.uses.items():
            for name in (use.signal.name for use in offer_uses):
                if reasons.get(name) == "" and offer.usual:
                    reasons[name] = f'"{offer.title}" is usually {rounded(offer.usual, 3)}.'
        return replace(question, sensors=reasons)

    def _silences(self) -> Iterator[str]:
        """The sensors that have a column, but no readings in it, or none for a long time before the end."""
        days = {name: series.readings.days for name, series in self.read.series.items()}
        if empty := [name for name in days if not len(days[name])]:
            yield f"There is no reading of {listed(empty, most=12)}."
        ends = [offer.days[-1] for offer in self.offers if len(offer.days)]
        ignored = {name for event in self.plant.events if event.kind == "ignore" for name in event.names}
        stopped: dict[float, list[str]] = {}
        for name, times in days.items():
            if len(times) and ends and name not in ignored:
                longest_pause = np.diff(times).max(initial=0)
                if max(ends) - times[-1] > max(_SILENT_DAYS, _SILENCE_RATIO * longest_pause):
                    stopped.setdefault(np.floor(times[-1]), []).append(name)
        for last, names in sorted(stopped.items()):
            since, end = (time_text(stamp(day, self.files.dated)) for day in (last, max(ends)))
            yield f"There is no reading of {listed(names, most=12)} after {since}. The data goes on to {end}."


def _quantity(unit: str) -> str | None:
    """What a stated unit measures. A weight, such as that of a truck's load, is no quantity of the layout."""
    quantity = quantity_of(unit)
    if quantity in (None, "load") and (factor(unit, "load") or factor(f"{unit}/d", "load")):
        return "weight"
    return quantity


def _table(table: TableReport) -> Json:
    numbers = sum(column.kind == "numbers" for column in table.columns)
    parts = [*table.form, counted(table.rows, "row"), f"{counted(numbers, 'column')} of numbers"]
    return {
        "name": table.name,
        "form": ", ".join(parts),
        "time": table.time,
        "span": table.span(),
        "problem": table.problem,
    }


def _sparkline(offer: Offer) -> list[float | None]:
    """The median of each of `_SPARK_POINTS` equal stretches of its period."""
    if len(offer.days) < 2:
        return []
    stretches = ((offer.days - offer.days[0]) / np.ptp(offer.days) * (_SPARK_POINTS - 1)).astype(int)
    groups = (offer.means[stretches == stretch] for stretch in range(_SPARK_POINTS))
    return [float(np.median(means)) if len(means) else None for means in groups]
