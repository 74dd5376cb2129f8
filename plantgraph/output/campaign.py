"""A measuring campaign as terminal text, and as a sheet for the laboratory."""

import pandas as pd

from plantgraph.output.accuracy import band_cells, band_headings
from plantgraph.output.terminal import paragraph, sections, table
from plantgraph.prose import listed
from plantgraph.reconciliation.campaign import Campaign
from plantgraph.structure.placement.plans import cost_text

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MOST_DAYS = 14


def campaign_text(result: Campaign, everything: bool) -> str:
    samples = [
        (
            result.plant.tagged(row.variable),
            f"{row.samples:,}",
            cost_text(row.cost),
            listed(map(str, row.days), most=None if everything else _MOST_DAYS),
        )
        for row in result.to_frame().itertuples()
    ]
    plans = [
        (cost_text(plan.cost), f"{sum(plan.samples.values()):,}", *band_cells(result, plan))
        for plan in result.front
    ]
    headings = ("cost", "analyses", *band_headings(result))
    lines = []
    if samples:
        lines.append(
            "Day 1 is a Monday. These samples come on top of the routine, on days that it leaves free."
        )
    if not result.obstacle:
        narrowest = listed(f"{goal.label} {goal.band(goal.least)}" for goal in result.figures.values())
        lines.append(f"Daily samples of all that has a price would give {narrowest}.")
    lines.append("± is two standard deviations of the mean over the campaign.")
    return sections(
        paragraph(result.summary()),
        table(("sample", "times", "cost", "on the days"), samples, (1, 2)) if samples else "",
        table(headings, plans, range(len(headings))) if len(plans) > 1 else "",
        paragraph("\n".join(lines)),
    )


def laboratory_sheet(result: Campaign) -> pd.DataFrame:
    """A row for each analysis, by day and bottle, with empty cells for its date and its result."""
    plant, rows = result.plant, []
    for name, days in result.schedule.items():
        variable = plant.variables[name]
        rows += [
            {
                "day": day,
                "weekday": _WEEKDAYS[(day - 1) % 7],
                "date": None,
                "place": plant.streams[variable.stream].label,
                "analysis": variable.substance,
                "result": None,
                "unit": plant.display.unit("concentration"),
                "variable": name,
                "price": variable.sample_cost,
            }
            for day in days
        ]
    return pd.DataFrame(rows).sort_values("day", kind="stable")
