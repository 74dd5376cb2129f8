"""Terminal text for `reconcile`."""

import math

from plantgraph.output.terminal import paragraph, sections, table
from plantgraph.prose import figure, listed, percent
from plantgraph.reconciliation.result import SIGNIFICANCE, Reconciliation

_SCREEN = 16


def reconciliation_text(result: Reconciliation, everything: bool, corrected: bool) -> str:
    """The sensors that move most by their own doubt come first, and then what was calculated."""
    values, std, plant = result.values, result.std, result.plant
    readings = result.readings.where(values[list(result.readings)].notna())
    moved = ((values[list(readings)] - readings) / std[list(readings)].clip(lower=1e-300)).mean().abs()
    known = [name for name in values if values[name].notna().any()]
    names = sorted(known, key=lambda name: -moved.fillna(-1).get(name, -1))
    rows = []
    for name in names if everything else names[:_SCREEN]:
        read = readings[name].mean() if name in readings else math.nan
        value = values[name].mean() if math.isnan(read) else values[name][readings[name].notna()].mean()
        change = percent(value / read - 1, 1, signed=True) if abs(read) > 0 else ""
        quantity = plant.variables[name].quantity
        scale = plant.display.from_default(1.0, quantity)
        numbers = figure(scale * read), figure(scale * value), figure(scale * std[name].median(), 2)
        rows.append((plant.tagged(name), plant.display.unit(quantity), *numbers, change))
    lines = [f"{len(names) - len(rows):,} more are shown with --all."] if len(rows) < len(names) else []
    if unknown := [name for name in values if name not in known]:
        lines.append(f"Left empty, as they cannot be calculated: {listed(unknown, most=6)}.")
    if len(values) > 1:
        lines.append("These are means over the time steps; -o FILE saves each step.")
    if not corrected and (result.tests["p_value"] < SIGNIFICANCE).mean() > 2 * SIGNIFICANCE:
        lines.append('A faulty sensor spoils its neighbours here: run "check", and reconcile with --correct.')
    header = ("variable", "unit", "reading", "reconciled", "std", "change")
    return sections(
        paragraph(result.summary()),
        table(header, rows, (2, 3, 4, 5)),
        paragraph("\n".join(lines)),
        *_fill_scores(result, everything),
    )


def _fill_scores(result: Reconciliation, everything: bool) -> list[str]:
    """The sensors whose values are mostly estimates come first, in the order of the layout."""
    scores = sorted(result.fill_scores, key=lambda score: score.estimated < 0.2)
    if not scores:
        return []
    rows = [
        (
            result.plant.tagged(score.variable),
            f"{score.readings:,}",
            *map(percent, (score.estimated, score.error, score.interpolation_error, score.within_band)),
        )
        for score in (scores if everything else scores[:_SCREEN])
    ]
    header = ("filled sensor", "readings", "gaps", "error", "of a straight line", "within band")
    explanation = (
        "To test the filling, each reading was hidden and estimated without the balances. The errors "
        "include the reading's own scatter. Days of the week that are never sampled cannot be tested."
    )
    if len(rows) < len(scores):
        explanation += f" {len(scores) - len(rows):,} more are shown with --all."
    return [table(header, rows, range(1, 6)), paragraph(explanation)]
