"""A record's states beside normal operation, and its indicators over time."""

import math
from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from plantgraph.errors import shortened
from plantgraph.files import PathLike
from plantgraph.numerics.arrays import Array
from plantgraph.output.charts import chart, save, side_legend
from plantgraph.output.palette import BLUE, GREY, INK, SERIES
from plantgraph.recognition.model import state_scales
from plantgraph.recognition.results import Recognition

_MOST_STATES = 8


def save_recognition_chart(result: Recognition, path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Of more than eight states, those that deviate most are drawn."""
    examination = result.examination
    record, normal, explanation = examination.record, examination.normal(), examination.explanation()
    moved = (
        np.nanmean((record.values - normal) ** 2, axis=0)
        / state_scales(normal, examination.model.signatures) ** 2
    )
    shown = sorted(np.argsort(-moved)[:_MOST_STATES])
    columns = min(2, len(shown))
    rows = math.ceil(len(shown) / columns)
    times = _axis(record.times, record.dated)
    fitted = {"malfunction": result.recognized, "combination": "together", "undecided": "best fit"}
    with chart(9, 1.9 * rows + 2.8) as figure:
        grid = figure.add_gridspec(rows + 1, columns, height_ratios=[*[1] * rows, 1.3])
        for place, state in enumerate(shown):
            axes = figure.add_subplot(grid[place // columns, place % columns])
            axes.set_title(shortened(record.states[state], 50))
            axes.plot(times, normal[:, state], color=GREY, label="normal")
            dense = len(times) > 2000
            axes.plot(
                times,
                record.values[:, state],
                ".",
                color=INK,
                markersize=2.5,
                label="record",
                rasterized=dense,
            )
            if examination.verdict.finding in fitted:
                label = f"as taught: {shortened(fitted[examination.verdict.finding], 30)}"
                axes.plot(times, explanation[:, state], color=BLUE, label=label)
            if not place:
                figure.legend(loc="outside upper right", ncols=3)
        _indicators(figure.add_subplot(grid[rows, :]), result)
        save(figure, path, inputs=inputs)


def _indicators(axes: Axes, result: Recognition) -> None:
    record, names = result.examination.record, result.examination.model.malfunctions
    times, indicators = result.examination.running_indicators()
    shown = sorted(np.argsort(-np.abs(indicators[-1]))[: len(SERIES)])
    lines = [
        axes.plot(_axis(times, record.dated), indicators[:, number], ".-", color=color)[0]
        for number, color in zip(shown, cycle(SERIES))
    ]
    for level in (0, 1):
        axes.axhline(level, color=GREY, linewidth=0.8, linestyle=":")
    settled = indicators[len(indicators) // 2 :]
    axes.set_ylim(min(-0.5, settled.min() - 0.2), max(1.5, settled.max() + 0.2))
    axes.set_title(f"Indicators from the record up to each time. Answer: {shortened(result.recognized, 40)}")
    axes.set_xlabel("time")
    side_legend(
        axes, [(line, shortened(names[number], 30)) for line, number in zip(lines, shown, strict=True)]
    )


def _axis(times: Array, dated: bool) -> Any:
    return (times * 86_400).round().astype("datetime64[s]") if dated else times
