"""Terminal text for `place --figure`."""

import math

from plantgraph.numerics.uncertain import DEVIATIONS
from plantgraph.output.terminal import paragraph, sections, table
from plantgraph.prose import figure, listed
from plantgraph.reconciliation.accuracy import AccuracyFront, AccuracyPlan
from plantgraph.structure.placement.plans import cost_text

_ROWS = 24


def accuracy_text(result: AccuracyFront, everything: bool) -> str:
    goals, front = list(result.figures.values()), result.front
    shown = front if everything or len(front) <= _ROWS else [*front[: _ROWS - 1], front[-1]]
    rows = [
        (
            cost_text(plan.cost),
            *band_cells(result, plan),
            "yes" if plan.optimal else "no",
            _change(result, before, plan, everything),
        )
        for before, plan in zip((result.now, *shown), shown, strict=False)
    ]
    lines = [f"{len(front) - len(shown):,} more with --all."] if len(shown) < len(front) else []
    if not result.obstacle and all(math.isfinite(goal.least) for goal in goals):
        lines.append(
            f"All that can be measured would give {listed(f'{g.label} {g.band(g.least)}' for g in goals)}."
        )
    lines.append('± is two standard deviations of the mean of the period, as in "balance".')
    return sections(
        paragraph(result.summary()),
        table(("cost", *band_headings(result), "proven", "measure"), rows, range(len(goals) + 1))
        if len(rows) > 1
        else "",
        paragraph("\n".join(lines)),
    )


def band_headings(result: AccuracyFront) -> list[str]:
    return [
        f"± {goal.label} [{goal.shown}]" if goal.shown else f"± {goal.label}"
        for goal in result.figures.values()
    ]


def band_cells(result: AccuracyFront, plan: AccuracyPlan) -> list[str]:
    return [figure(DEVIATIONS * goal.scale * plan.std[name], 3) for name, goal in result.figures.items()]


def _change(result: AccuracyFront, before: AccuracyPlan, plan: AccuracyPlan, everything: bool) -> str:
    """A long plan is told by how it differs from the one above."""
    old, steps = before.steps(result.plant), plan.steps(result.plant)
    new, dropped = [step for step in steps if step not in old], [step for step in old if step not in steps]
    if everything or len(steps) <= 3 or len(new) + len(dropped) >= len(steps):
        return listed(steps) or "nothing more"
    return f"as above, with {listed(new)}" + (f" in place of {listed(dropped)}" if dropped else "")
