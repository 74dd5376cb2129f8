"""All plausibility tests of one record."""

from collections.abc import Sequence

import numpy as np

from plantgraph.numerics.arrays import Array
from plantgraph.plausibility.figure_charts import chart_figure
from plantgraph.plausibility.figure_series import FigureSeries, figure_series
from plantgraph.plausibility.operands import NotComputable
from plantgraph.plausibility.parts import parts_above_wholes
from plantgraph.plausibility.results import FigureChart, Plausibility
from plantgraph.records.logbook import spans
from plantgraph.records.record import Record


def assess_plausibility(record: Record) -> Plausibility:
    """Test each part against its whole, and each figure that has `expect` against its range and its past."""
    readings, times = _readings(record), record.measurements.times()
    implausible = list(parts_above_wholes(record, readings, times))
    computed: list[FigureSeries] = []
    notes = []
    for figure in record.layout.figures.values():
        if figure.expect:
            try:
                computed.append(figure_series(record, readings, figure))
            except NotComputable as reason:
                notes.append(f'The figure "{figure.label}" is not watched: {reason}')
    charts: list[FigureChart] = []
    for series in computed:
        chart, entries = chart_figure(record.layout, series, times, figure_count=len(computed))
        charts.append(chart)
        implausible += entries
    return Plausibility(tuple(implausible), _by_sensor(charts), tuple(charts), tuple(notes))


def _by_sensor(charts: Sequence[FigureChart]) -> dict[str, tuple[FigureChart, ...]]:
    watching = [
        (sensor, shift, chart) for chart in charts for sensor, shift in chart.detectable_shifts.items()
    ]
    by_sensor: dict[str, tuple[FigureChart, ...]] = {}
    for sensor, _, chart in sorted(watching, key=lambda entry: entry[1]):
        by_sensor[sensor] = (*by_sensor.get(sensor, ()), chart)
    return by_sensor


def _readings(record: Record) -> dict[str, Array]:
    """The record's series without what a regression has filled in, and without the known faults.

    A known fault is corrected if its event gives the bias, and else left out.
    """
    readings, filled_std = record.values(stored=False), record.measurements.filled_std
    for name in record.present.intersection(filled_std.columns):
        readings[name] = np.where(filled_std[name].to_numpy() > 0, np.nan, readings[name])
    for event, start, stop in spans(record.layout, record.measurements, "known"):
        for name in record.present.intersection(event.names):
            gain = np.nan if event.amount in (None, -1) else 1 + (event.amount or 0)
            readings[name] = readings[name].copy()
            readings[name][start:stop] /= gain
    return readings
