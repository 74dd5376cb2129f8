"""What the page shows of the data files: how each was read, its series, and what is still to settle."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from plantgraph.api.inspect import files_alone, inspected
from plantgraph.data.cells.sources import Sources
from plantgraph.data.columns.column_reader import Reader
from plantgraph.data.inspection import Inspection, TableReport
from plantgraph.data.sensors.plant_series import all_signals
from plantgraph.layout.data_options import DataOptions
from plantgraph.layout.measures import quantity_of
from plantgraph.layout.model import Plant
from plantgraph.layout.writing import Plain
from plantgraph.output.palette import BLUE, GREY
from plantgraph.output.report.chart import Chart, Trace
from plantgraph.output.report.still import figure
from plantgraph.prose import counted
from plantgraph.prose import figure as rounded
from plantgraph.workbench.edits import Editor
from plantgraph.workbench.mapping.catalogue import Offer, offers, readers
from plantgraph.workbench.mapping.questions import Question, questions
from plantgraph.workbench.mapping.suggestions import suggestions

Json = dict[str, Any]
_MOST_SERIES, _CANDIDATES, _SPARK_POINTS = 1000, 4, 60


class DataView:
    """The files as they were read with these options. It serves each layout that has the same ones."""

    def __init__(self, sources: Sources, options: DataOptions) -> None:
        self.sources, self.reader = sources, Reader(sources, options)
        self.alone = files_alone(self.reader)
        self.offers = offers(self.reader, self.alone.tables)

    def shown(self, plant: Plant, text: str) -> Json:
        claimed = [name for _, signal in all_signals(plant) for name in signal.columns]
        reader = Reader(self.sources, plant.data, claimed)
        inspection, read = inspected(plant, reader)
        used = readers(plant, reader, self.offers)
        taken = {name for names in used.values() for name in names}
        shown = self.offers[:_MOST_SERIES]
        proposed = suggestions(plant, [one for one in shown if not used.get(one)], taken)
        units = {
            owner: signal.unit for owner, signal in reversed([*all_signals(plant)]) if not signal.formula
        }
        series = [
            _series(one, next((units.get(name) for name in used.get(one, [])), None))
            | {
                "sensors": used.get(one, []),
                "suggestions": [*map(asdict, proposed.get(one, [])[:_CANDIDATES])],
            }
            for one in shown
        ]
        asked = questions(plant, read, [*reader.notes.by_subject(), *_problems(inspection)])
        usual = {name: one for one, names in used.items() for name in names}
        lacking = [one for one in inspection.sensors if one.problem]
        return {
            "tables": [_table(one) for one in inspection.tables],
            "series": series,
            "more": len(self.offers) - len(shown),
            "waiting": [one.name for one in lacking if one.name not in taken],
            "problems": list(dict.fromkeys(one.problem for one in lacking if one.name in taken)),
            "questions": [asdict(one) for one in _open(asked, Editor(plant, text), usual)],
            "notes": inspection.notes,
        }

    def preview(self, number: int) -> str:
        offer = self.offers[number]
        if len(offer.days) < 2:
            return ""
        days = np.arange(offer.days[0], offer.days[-1] + 1)
        values = np.full(len(days), np.nan)
        values[(offer.days - days[0]).astype(int)] = offer.means
        traces = [Trace("daily mean", values, BLUE), Trace("", values, GREY, "points")]
        return figure(Chart(offer.title, offer.unit or "no unit", days, self.reader.dated, traces))


def _problems(inspection: Inspection) -> Iterator[tuple[str | None, str]]:
    yield from ((None, one.problem) for one in inspection.tables if one.problem)
    yield from ((one.name, one.problem) for one in inspection.sensors if one.problem)


def _open(asked: Sequence[Question], editor: Editor, offer_of: dict[str, Offer]) -> Iterator[Question]:
    """Without what the layout has answered, be it with a no."""
    data: dict[str, Plain] = editor.top.get("data") or {}
    for question in asked:
        sensors = {
            name: reason or _usual(offer_of.get(name))
            for name, reason in question.sensors.items()
            if question.key not in editor.keys_of(name)
        }
        if sensors or not (question.sensors or question.key in data):
            yield replace(question, sensors=sensors)


def _usual(offer: Offer | None) -> str:
    return f'"{offer.title}" is usually {rounded(offer.usual, 3)}.' if offer and offer.usual else ""


def _table(table: TableReport) -> Json:
    numbers = sum(one.kind == "numbers" for one in table.columns)
    parts = [*table.form, counted(table.rows, "row"), f"{counted(numbers, 'column')} of numbers"]
    return {
        "name": table.name,
        "form": ", ".join(parts),
        "time": table.time,
        "span": table.span(),
        "problem": table.problem,
    }


def _series(offer: Offer, given_unit: str | None) -> Json:
    spark: list[float | None] = []
    if len(offer.days) > 1:
        slots = ((offer.days - offer.days[0]) / np.ptp(offer.days) * (_SPARK_POINTS - 1)).astype(int)
        spark = [
            float(np.median(own)) if len(own := offer.means[slots == n]) else None
            for n in range(_SPARK_POINTS)
        ]
    return {
        "title": offer.title,
        "column": offer.column,
        "where": offer.where,
        "unit": given_unit or offer.unit,
        "volumetric": quantity_of(offer.unit or "") in ("flow", "volume"),
        "count": offer.count,
        "usual": "" if offer.usual is None else rounded(offer.usual, 3),
        "spark": spark,
    }
