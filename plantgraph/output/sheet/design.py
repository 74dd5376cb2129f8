"""The design loads of a balance sheet: their table, and the duration curves as a table and a chart."""

import numpy as np

from plantgraph.layout.model import WATER, Plant
from plantgraph.numerics.uncertain import DEVIATIONS
from plantgraph.output import palette
from plantgraph.output.sheet.tables import Cell, NumberCell, SheetTable, cells, heading, scale_of
from plantgraph.reconciliation.design import EXCEEDED, DurationCurve
from plantgraph.reconciliation.sheet import Amount, BalanceSheet, quantity_of

DESIGN_SENTENCE = (
    "Design values are estimates for the true daily series, without the scatter of the samples and with the "
    "days that have none. A week is any 7 days in a row, and a month any 30."
)
_TITLES = {
    "p85": "85th percentile",
    "max_day": "Highest day",
    "max_week": "Highest week",
    "max_month": "Highest month",
}
_MAX_CHARTS = 24


def design_table(sheet: BalanceSheet) -> SheetTable:
    plant, rows = sheet.plant, []
    for name, curve in sheet.duration_curves.items():
        values = [value for value in sheet.design if value.variable == name]
        scale = scale_of(plant, quantity_of(curve.substance))
        mean = sheet.streams[curve.stream].amount(curve.substance)
        amounts = [mean, *(Amount(value.value, value.std) for value in values)]
        numbers = [cell for amount in amounts for cell in cells(amount, scale)[1:]]
        remark = "Peaks may be cut off" if values[0].ceiling else ""
        rows.append([curve_title(plant, curve), NumberCell(values[0].samples, 0), *numbers, remark])
    header = [
        "Design loads",
        "Samples",
        *(cell for title in ("Mean", *_TITLES.values()) for cell in (title, "±")),
    ]
    return SheetTable("Design loads", [*header, "Ceiling"], rows).without_empty_columns()


def duration_table(sheet: BalanceSheet) -> SheetTable:
    header = ["Exceeded on"]
    rows: list[list[Cell]] = [[NumberCell(share, 1, percent=True)] for share in EXCEEDED]
    for curve in sheet.duration_curves.values():
        header += [curve_title(sheet.plant, curve), "±"]
        scale = scale_of(sheet.plant, quantity_of(curve.substance))
        for row, value, std in zip(rows, curve.values.tolist(), curve.std.tolist(), strict=True):
            row += cells(Amount(value, std), scale)[1:]
    return SheetTable("Duration curves", header, rows if sheet.duration_curves else [])


def curve_title(plant: Plant, curve: DurationCurve) -> str:
    what = heading(plant, curve.substance)
    return f"{plant.streams[curve.stream].label} {'f' + what[1:] if curve.substance == WATER else what}"


def duration_chart(sheet: BalanceSheet) -> str | None:
    """As SVG. Each curve has its band, the samples, and a line at the 85th percentile."""
    # Imported late, so that the terminal text does without matplotlib.
    from plantgraph.output import charts

    curves = list(sheet.duration_curves.values())[:_MAX_CHARTS]
    if not curves:
        return None
    rows, columns = (len(curves) + 1) // 2, min(len(curves), 2)
    with charts.chart(9.0, 2.4 * rows) as drawing:
        for number, curve in enumerate(curves, 1):
            axes = drawing.add_subplot(rows, columns, number)
            scale, shares = (
                scale_of(sheet.plant, quantity_of(curve.substance)),
                100 * np.array(curve.exceeded),
            )
            values, band = scale * curve.values, scale * DEVIATIONS * curve.std
            axes.fill_between(shares, values - band, values + band, color=palette.SKY, alpha=0.3, linewidth=0)
            ranks = 100 * (np.arange(len(curve.sampled)) + 0.5) / len(curve.sampled)
            axes.plot(ranks, scale * curve.sampled, ".", color=palette.GREY, markersize=2)
            axes.plot(shares, values, color=palette.BLUE)
            axes.axvline(15, color=palette.GREY, linestyle="--", linewidth=0.8)
            axes.set(title=curve_title(sheet.plant, curve), xlim=(-1, 101))
            if number > len(curves) - columns:
                axes.set_xlabel("Exceeded on this share of the days [%]")
        return charts.svg(drawing)
