"""A chart as SVG, for print and for readers without scripts.

It is written directly, since matplotlib would take longer over a report's charts than `check` over the data.
"""

from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from plantgraph.numerics.arrays import Array
from plantgraph.numerics.robust import runs
from plantgraph.output.pages import rendered
from plantgraph.output.report.chart import Chart, Trace
from plantgraph.output.report.ticks import number_ticks, time_ticks

# Paths are in whole numbers, at three times the size at which a page shows them.
WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 2700, 420, 190, 2660, 70, 360
_PIXEL = 3
# A line is broken at a gap of more than this many times the usual one.
_BREAK = 5


@dataclass(frozen=True)
class _Frame:
    """Maps the days from `first` to `last`, and the values from `low` to `high`, to the picture."""

    first: float
    last: float
    low: float
    high: float

    def x(self, days: Array | float) -> Array:
        return np.asarray(np.rint(np.interp(days, (self.first, self.last), (LEFT, RIGHT))))

    def y(self, values: Array | float) -> Array:
        """What is off the scale lies on its edge."""
        return np.asarray(np.rint(np.interp(values, (self.low, self.high), (BOTTOM, TOP))))


def figure(chart: Chart) -> Markup:
    """With the chart's numbers, from which the page's script makes one that can be zoomed."""
    first, last = float(chart.days[0]), float(chart.days[-1])
    frame = _Frame(first, last if last > first else first + 1, *chart.limits)
    return rendered(
        "report/figure.html",
        chart=chart,
        size={"width": WIDTH, "height": HEIGHT, "left": LEFT, "right": RIGHT, "top": TOP, "bottom": BOTTOM},
        times=[
            (int(frame.x(day)), text)
            for day, text in chart.ticks or time_ticks(frame.first, frame.last, chart.dated)
        ],
        levels=[(int(frame.y(value)), text) for value, text in number_ticks(*chart.limits, 5)],
        spans=[[int(frame.x(day)) for day in span] for span in chart.spans],
        rules=[int(frame.y(value)) for value in chart.rules],
        paths=[(trace, _path(trace, frame.x(chart.days), frame)) for trace in chart.traces],
    )


def _path(trace: Trace, x: Array, frame: _Frame) -> str:
    """The SVG path of a trace. Points that fall on the same pixel are drawn once."""
    known = np.flatnonzero(np.isfinite(trace.values))
    y = frame.y(trace.values)
    if trace.kind in ("points", "crosses"):
        _, distinct = np.unique(x[known] // _PIXEL * HEIGHT + y[known] // _PIXEL, return_index=True)
        mark = "h0" if trace.kind == "points" else "m-9-9l18 18m0-18l-18 18"
        return "".join(f"M{x[at]:.0f} {y[at]:.0f}{mark}" for at in known[distinct])
    if trace.kind == "line":
        gaps = np.diff(known)
        parts = np.split(known, np.flatnonzero(gaps > _BREAK * np.median(gaps)) + 1) if len(gaps) else [known]
        return "".join(f"M{_points(*_thinned(x[part], y[part]))}h0" for part in parts if len(part))
    edges, paths = np.append(x, RIGHT), []
    for first, after in runs(np.isfinite(trace.values)).tolist():
        across = np.repeat(edges[first : after + 1], 2)[1:-1]
        paths.append(f"M{_points(across, np.repeat(y[first:after], 2))}")
        if trace.low is not None:
            paths.append(f" {_points(across[::-1], np.repeat(frame.y(trace.low[first:after]), 2)[::-1])}Z")
    return "".join(paths)


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """Only the lowest and the highest value of each column of pixels, which looks the same as all."""
    starts = np.flatnonzero(np.diff(x // _PIXEL, prepend=-1))
    if 2 * len(starts) >= len(x):
        return x, y
    extremes = np.column_stack([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()


def _points(x: Array, y: Array) -> str:
    return " ".join(map(str, np.column_stack([x, y]).astype(int).ravel().tolist()))
