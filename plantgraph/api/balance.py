"""The balance sheet of a plant."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from plantgraph.api.reconcile import named_streams, read_corrected
from plantgraph.data.read import Data
from plantgraph.errors import PlantgraphError
from plantgraph.files import PathLike, require_suffix, write_whole
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.model import Plant
from plantgraph.output.sheet.tables import shown_frame
from plantgraph.output.tables import TABLE_ENDINGS, write_table
from plantgraph.reconciliation.correction import Correction
from plantgraph.reconciliation.design import design_loads
from plantgraph.reconciliation.figures import figure_value
from plantgraph.reconciliation.period_rows import (
    LONG_STEPS,
    period_notes,
    period_row,
    periods_of,
    widening_note,
)
from plantgraph.reconciliation.periods import reconciled_means
from plantgraph.reconciliation.result import remarks_on
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.reconciliation.sheet import BalanceSheet, balance_sheet, with_trends
from plantgraph.reconciliation.solution import unsolvable

# A figure's trend is by month from so many days on, and else by week.
_MONTHLY_DAYS, _WEEKLY_DAYS = 85, 20


def balance(
    layout: Layout,
    data: Data | None = None,
    *,
    per: str | None = None,
    design: str | Iterable[str] | None = None,
    correct: bool = True,
    nonnegative: bool = False,
    neglect: Iterable[str] = (),
    start: Any = None,
    end: Any = None,
    output: PathLike | None = None,
    report: PathLike | None = None,
) -> BalanceSheet:
    """Each stream's flow and loads, each unit's balances and the layout's figures, with standard deviations.

    They are the reconciled means of the period and, with `per`, also of each "month" or "week". With
    `correct`, the faults that `check` is sure of are taken out first. With `nonnegative`, no flow,
    concentration or load comes out below zero. `design` names streams whose 85th percentile and highest day,
    week and month are wanted. `output` names a workbook (XLSX) or the table of streams (CSV), and `report`
    an HTML file.

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank"}}
    >>> layout = {"units": ["tank"], "streams": streams}
    >>> sheet = balance(layout, {"day": [1, 2, 3], "feed.Q": [90, 100, 110]})
    >>> [round(stream["flow"]["value"]) for stream in sheet.to_dict()["streams"]]
    [100, 100]
    """
    if per not in (None, *LONG_STEPS):
        raise PlantgraphError(
            f'A balance sheet is made per month or week, not "{per}". For days, use reconcile.'
        )
    ending = require_suffix(output, "a balance sheet", TABLE_ENDINGS)
    require_suffix(report, "the report", (".html", ".htm"))
    plant = load_plant(layout, neglect=neglect)
    designed = named_streams(plant, design)
    sheet = _sheet(plant, read_corrected(plant, data, None, start, end, correct), per, nonnegative, designed)
    inputs = [*sheet.files, *filter(None, [plant.file])]
    if output is not None and ending == ".csv":
        write_table(shown_frame(sheet), output, inputs=inputs)
    elif output is not None:
        from plantgraph.output.sheet.workbook import workbook

        write_whole(output, workbook(sheet), inputs=inputs)
    if report is not None:
        from plantgraph.output.sheet.page import sheet_page

        write_whole(report, sheet_page(sheet), inputs=inputs)
    return sheet


def _sheet(
    plant: Plant, correction: Correction, per: str | None, nonnegative: bool, designed: list[str]
) -> BalanceSheet:
    record, measurements = CompletedRecord(plant, correction), correction.corrected
    times = measurements.times()
    (whole,) = reconciled_means(record, periods_of(record, measurements, None)[1], nonnegative)
    if whole.samples and not whole.parts:
        raise unsolvable(plant)
    design = design_loads(whole, designed)
    sheet, periods, figures = balance_sheet(whole, times, advise=True), [], []
    if per or (plant.figures and sheet.days >= _WEEKLY_DAYS):
        step = per or ("month" if sheet.days >= _MONTHLY_DAYS else "week")
        for means in reconciled_means(record, periods_of(record, measurements, step)[1], nonnegative):
            if per:
                periods.append(balance_sheet(means, times))
            values = {
                name: figure_value(means, figure, advise=False) for name, figure in plant.figures.items()
            }
            figures.append((times[record.timeline.rows[means.steps[0]]], values))
    faults = (*correction.sentences, *widening_note(whole.is_widened))
    notes = (
        *faults,
        *design.notes,
        *remarks_on(plant, [period_row(whole)], nonnegative),
        *period_notes(record, measurements),
        *measurements.notes,
    )
    sheet = replace(with_trends(sheet, figures), design=design.values, duration_curves=design.curves)
    return replace(sheet, periods=tuple(periods), faults=faults, notes=notes, files=measurements.files)
