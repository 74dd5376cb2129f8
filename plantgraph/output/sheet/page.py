"""The balance sheet as a page, and as a section that another page can hold."""

from pathlib import Path

import numpy as np
from markupsafe import Markup

from plantgraph.layout.model import WATER
from plantgraph.numerics.uncertain import DEVIATIONS
from plantgraph.output import charts, palette
from plantgraph.output.diagrams.loads import loads_diagram
from plantgraph.output.pages import rendered
from plantgraph.output.sheet import design, tables
from plantgraph.prose import listed
from plantgraph.reconciliation.sheet import BalanceSheet

_MAX_CHARTS = 24
# A flowsheet takes about a second, and that of a larger plant would fill many pages.
_MAX_FLOWSHEETS, _MAX_DRAWN_STREAMS = 8, 80


def sheet_page(sheet: BalanceSheet) -> str:
    return rendered("sheet/page.html", sheet=sheet, body=sheet_body(sheet))


def sheet_body(sheet: BalanceSheet) -> Markup:
    names = [Path(name).name for name in (*filter(None, [sheet.plant.file]), *sheet.files)]
    section, origin = sheet_section(sheet, drawn=True), f" from {listed(names)}" if names else ""
    method = tables.METHOD_SENTENCES
    return rendered("sheet/body.html", sheet=sheet, section=section, origin=origin, method=method)


def sheet_section(sheet: BalanceSheet, *, drawn: bool = False) -> Markup:
    """One `<section id="balance-sheet">` with its own styles, and headings from `<h2>` down.

    If `drawn`, a flowsheet stands above each substance's tables.
    """

    def by_substance(period: BalanceSheet) -> list[tuple[tables.SheetTable, tables.SheetTable]]:
        pairs = (
            (tables.streams_table(period, s), tables.units_table([period], s))
            for s in tables.substances(period)
        )
        return [pair for pair in pairs if pair[0].rows]

    return rendered(
        "sheet/section.html",
        sheet=sheet,
        figures=tables.figures_table(sheet),
        chart=_trend_chart(sheet),
        design=design.design_table(sheet),
        design_method=design.DESIGN_SENTENCE,
        duration_chart=Markup(design.duration_chart(sheet) or ""),
        durations=design.duration_table(sheet),
        trend=tables.trend_table(sheet),
        substances=by_substance(sheet),
        flowsheets=_flowsheets(sheet) if drawn else {},
        periods=[(period, by_substance(period)) for period in sheet.periods],
        sensors=tables.sensors_table(sheet),
        band=tables.BAND_SENTENCE,
        closure=tables.CLOSURE_SENTENCE,
    )


def _flowsheets(sheet: BalanceSheet) -> dict[str, Markup]:
    """By the title of the table that each belongs to."""
    plant = sheet.plant
    shown = (WATER, *plant.compounds)[:_MAX_FLOWSHEETS] if len(plant.streams) <= _MAX_DRAWN_STREAMS else ()
    return {
        tables.heading(plant, substance): Markup(loads_diagram(sheet, substance, headed=False).svg())
        for substance in shown
        if tables.streams_table(sheet, substance).rows
    }


def _trend_chart(sheet: BalanceSheet) -> Markup | None:
    figures = tables.trending(sheet)[:_MAX_CHARTS]
    if not figures:
        return None
    rows, columns = (len(figures) + 1) // 2, min(len(figures), 2)
    with charts.chart(9.0, 2.1 * rows) as drawing:
        for number, figure in enumerate(figures, 1):
            axes = drawing.add_subplot(rows, columns, number)
            times = charts.time_axis([*(point.start for point in figure.trend), sheet.end])
            values, std = np.array(
                [(point.value, point.std) for point in (*figure.trend, figure.trend[-1])]
            ).T
            low, high = values - DEVIATIONS * std, values + DEVIATIONS * std
            axes.fill_between(times, low, high, step="post", color=palette.SKY, alpha=0.3, linewidth=0)
            axes.step(times, values, where="post", color=palette.BLUE)
            axes.axhline(figure.value, color=palette.GREY, linestyle="--", linewidth=0.8)
            axes.set_title(tables.figure_heading(figure))
            axes.margins(x=0)
        return Markup(charts.svg(drawing))
