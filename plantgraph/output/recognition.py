"""Teaching and recognition as text."""

import math

import numpy as np

from plantgraph.errors import shortened
from plantgraph.output.terminal import paragraph, sections, table
from plantgraph.recognition.results import Recognition, Teaching

_MOST_COLUMNS = 8
_MOST_ROWS = 12
_MOST_INDICATOR_ERROR = 0.4
_POOR_LINEAR_MODEL = (
    "The linear model does not separate these records well, so keep to the default method of recognize, "
    "which does not depend on it."
)


def teaching_text(result: Teaching) -> str:
    names = [shortened(name, 24) for name in result.malfunctions]
    if len(names) > _MOST_COLUMNS:
        return paragraph(result.summary())
    rows = [[name, *map(_indicator, row)] for name, row in zip(names, result.indicator_table, strict=True)]
    separates_well = np.abs(result.indicator_table - np.eye(len(names))).max() <= _MOST_INDICATOR_ERROR
    return sections(
        paragraph(result.summary()),
        paragraph(
            "The linear model's indicators for each taught record; ideally 1 for its own and 0 otherwise:"
        ),
        table(["Indicator", *names], rows, right=range(1, len(names) + 1)),
        "" if separates_well else paragraph(_POOR_LINEAR_MODEL),
    )


def recognition_text(result: Recognition) -> str:
    ranked = sorted(result.indicators.items(), key=lambda item: -item[1])
    rows = [[shortened(name), _indicator(value)] for name, value in ranked[:_MOST_ROWS]]
    legend = "An indicator is 0 if the malfunction is absent, and 1 if it is as large as taught."
    if result.examination.verdict.finding == "unexplained":
        legend = "These indicators are only the nearest fit, and name no cause."
    if len(ranked) > _MOST_ROWS:
        legend += f" --json lists all {len(ranked)}."
    return sections(
        paragraph(result.summary()), table(["Malfunction", "Indicator"], rows, right=[1]), paragraph(legend)
    )


def _indicator(value: float) -> str:
    return f"{value:z.2f}" if math.isfinite(value) else "-"
