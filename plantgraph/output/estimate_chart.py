"""Estimates over time: each with its band, its routes, and the periods in which they disagree."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from plantgraph.errors import shortened
from plantgraph.files import PathLike
from plantgraph.output.charts import chart, save, side_legend, time_axis
from plantgraph.output.palette import GREY, INK, SERIES
from plantgraph.soft_sensors.results import Estimate, Estimates, displayed

_MOST_PANELS = 8
_DENSE = 5_000


def save_estimate_chart(result: Estimates, path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Of more than eight variables, those whose routes disagree come first."""
    shown = sorted(displayed(result), key=lambda estimate: (not estimate.disagreements, not estimate.routes))[
        :_MOST_PANELS
    ]
    with chart(10, 2.6 * max(len(shown), 1) + 0.4) as figure:
        if len(shown) < len(result):
            figure.suptitle(f"{len(shown)} of {len(result)} variables. Choose others with --variable.")
        elif not shown:
            figure.suptitle("There is nothing to estimate.")
        for number, estimate in enumerate(shown, start=1):
            _panel(figure.add_subplot(len(shown), 1, number), estimate)
        save(figure, path, inputs=inputs)


def _panel(axes: Axes, estimate: Estimate) -> None:
    time = time_axis(estimate.time)
    # A value between two gaps has no line, so it needs a dot.
    style: dict[str, Any] = {"rasterized": len(time) > _DENSE, "marker": ".", "markersize": 3}
    drawn: list[tuple[Any, str]] = []
    for (name, course), color in zip(estimate.routes.items(), cycle(SERIES)):
        if np.isnan(course).all():
            continue
        line = axes.plot(
            time, course, color=color, linewidth=0.7, alpha=0.8, markevery=_alone(course), **style
        )
        drawn.append((line[0], shortened(name, 30)))
    low, high = estimate.value - 2 * estimate.std, estimate.value + 2 * estimate.std
    band = axes.fill_between(
        time, low, high, color=GREY, alpha=0.35, linewidth=0, rasterized=style["rasterized"]
    )
    line = axes.plot(
        time, estimate.value, color=INK, linewidth=1.4, markevery=_alone(estimate.value), **style
    )
    drawn[:0] = [(line[0], "estimate"), (band, "± 2 standard deviations")]
    for number, disagreement in enumerate(estimate.disagreements):
        start, end = time_axis([disagreement.start, disagreement.end])
        strip = axes.axvspan(start, end, ymin=0.97, color=INK, alpha=0.7, linewidth=0)
        if not number:
            drawn.append((strip, "routes disagree"))
    _limit(axes, estimate)
    axes.set_title(shortened(estimate.variable, 60))
    axes.set_ylabel(estimate.unit)
    axes.set_xlabel("" if isinstance(estimate.time[0], str) else "day")
    side_legend(axes, drawn)


def _limit(axes: Axes, estimate: Estimate) -> None:
    """A noisy route must not flatten the estimate."""
    known = np.isfinite(estimate.value)
    if not known.any():
        return
    edges = [estimate.value[known].min(), estimate.value[known].max()]
    for series in (estimate.value - 2 * estimate.std, estimate.value + 2 * estimate.std):
        edges += list(np.quantile(series[known], [0.02, 0.98]))
    for course in estimate.routes.values():
        if np.isfinite(course).any():
            edges += list(np.nanquantile(course, [0.1, 0.9]))
    margin = 0.15 * (max(edges) - min(edges))
    if margin > 0:
        floor = 0.0 if estimate.value[known].min() >= 0 else -np.inf
        axes.set_ylim(max(min(edges) - margin, floor), max(edges) + margin)


def _alone(series: Any) -> list[int]:
    known = np.pad(np.isfinite(series), 1)
    return list(map(int, np.flatnonzero(known[1:-1] & ~known[:-2] & ~known[2:])))
