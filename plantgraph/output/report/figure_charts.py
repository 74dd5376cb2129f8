"""The report's charts of a figure that has `expect`: its values, and its CUSUM if that signals."""

import math
from collections.abc import Iterator

import numpy as np
from markupsafe import Markup

from plantgraph.layout.model import Figure
from plantgraph.output.palette import BLUE, INK, ORANGE
from plantgraph.output.report import still
from plantgraph.output.report.chart import Chart, Trace, days_of
from plantgraph.plausibility.results import FigureChart, Implausible, Plausibility


def figure_sections(
    plausibility: Plausibility, most_drawn: int
) -> Iterator[tuple[Figure, list[Implausible], list[Markup]]]:
    """Each figure with its entries and its charts. Those with an entry come first."""
    told = {entry.figure for entry in plausibility.implausible}
    in_order = sorted(plausibility.charts, key=lambda series: series.figure.name not in told)
    for number, series in enumerate(in_order):
        entries = [entry for entry in plausibility.implausible if entry.figure == series.figure.name]
        charts = _charts(series, entries) if number < most_drawn else []
        yield series.figure, entries, [still.figure(chart) for chart in charts]


def _charts(series: FigureChart, entries: list[Implausible]) -> list[Chart]:
    """The ends of the range are dashed lines, and the periods of the figure's entries are shaded."""
    figure, dated = series.figure, isinstance(series.starts[0], str)
    days = days_of(series.starts)
    ends = (days_of([entry.start, entry.end]).tolist() for entry in entries)
    spans = [(start, end) for start, end in ends]
    traces = [Trace("values", series.values, INK, "points"), Trace("level", series.levels, BLUE, "steps")]
    charts = [Chart(figure.label, figure.unit or "-", days, dated, traces, spans, _near_bounds(series))]
    if any(entry.kind == "unusual" for entry in entries):
        traces = [Trace("above the range", series.above, ORANGE), Trace("below it", -series.below, BLUE)]
        charts.append(
            Chart("CUSUM", "standard deviations", days, dated, traces, spans, (-series.limit, series.limit))
        )
    return charts


def _near_bounds(series: FigureChart) -> list[float]:
    """The ends of the range, but not one that is so far from the values that it would flatten them."""
    low, high = np.quantile(series.values, (0.05, 0.95))
    reach = 2 * max(abs(low), abs(high)) or math.inf
    return [bound for bound in series.figure.expect or () if low - reach < bound < high + reach]
