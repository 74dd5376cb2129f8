"""Terminal text for `place`."""

from collections.abc import Mapping, Sequence

from plantgraph.output.structure import bias_text
from plantgraph.output.terminal import paragraph, sections, table
from plantgraph.prose import counted, listed, percent
from plantgraph.structure.placement.pareto import ParetoFront
from plantgraph.structure.placement.plans import Placement, Plan, cost_text
from plantgraph.structure.placement.ranking import RankedCandidate, Ranking
from plantgraph.structure.placement.shortfall import Shortfalls

_STRUCTURAL = "A sensor counts as checked even if only a large bias would show. --aim bias weighs that."
_ROWS = 12
_FRONT_ROWS = 24


def placement_text(result: Placement, everything: bool) -> str:
    parts = [paragraph(result.summary())]
    if result.plans and result[0].add:
        parts += [_what_it_buys(result, result[0], everything), _other_plans(result, everything)]
    notes = list(result.notes)
    if result.aim == "redundant" and len(parts) > 1:
        notes.append(_STRUCTURAL)
    return sections(*parts, _unmet(result, everything), paragraph("\n".join(notes)))


def _what_it_buys(result: Placement, plan: Plan, everything: bool) -> str:
    most = None if everything else 12
    lines = (
        [paragraph(f"Measure: {listed(plan.add)}", hanging="  ")] if everything and len(plan.add) > 13 else []
    )
    for heading, names in (
        ("Newly checked", plan.newly_redundant),
        ("Newly calculable", plan.newly_observable),
    ):
        if names:
            lines.append(
                paragraph(
                    f"{heading} ({len(names):,}): {listed(map(plan.plant.tagged, names), most=most)}",
                    hanging="  ",
                )
            )
    twins = [
        f"{name} on {plan.plant.tagged(first)}"
        for name in plan.add
        if (first := plan.plant.variables[name].twin_of)
    ]
    if twins:
        lines.append(paragraph(f"Second sensors: {listed(twins, most=most)}", hanging="  "))
    lines += _equivalent_plans(plan, everything)
    if len(plan.biases) > 1:
        lines.append(_lowered_biases(result.now.biases, plan.biases, None if everything else 5))
    if plan.new_redundancy:
        lines.append(f"New balances ({plan.new_redundancy:,}):")
        shown = plan.equations if everything else plan.equations[:5]
        for equation in shown:
            lines.append(paragraph(equation.name, "  ", "    "))
            if everything:
                lines.append(paragraph(f"{equation.text} = 0", "      ", "        "))
        if len(shown) < len(plan.equations):
            lines.append(f"  and {len(plan.equations) - len(shown):,} more. --all writes them out.")
        if entangled := plan.new_redundancy - len(plan.equations):
            lines.append(f"  Too entangled to write out: {counted(entangled, 'balance')}.")
    return "\n".join(lines)


def _equivalent_plans(plan: Plan, everything: bool) -> list[str]:
    most = None if everything else 3
    lines = [
        f"In place of {name}: {listed(others, 'or', most)}, with the same value"
        for name, others in list(plan.same_value.items())[:most]
    ]
    if len(lines) < len(plan.same_value):
        lines.append(f"{len(plan.same_value) - len(lines):,} more can be moved likewise. --all lists them.")
    if plan.in_other_lines:
        moved = [listed(names, most=most) for names in plan.in_other_lines[: None if everything else 1]]
        example = ", such as" if len(moved) < len(plan.in_other_lines) else ":"
        lines.append(f"The plan is as good in other lines{example} {'; '.join(moved)}")
    return [paragraph(line, hanging="  ") for line in lines]


def _lowered_biases(before: Mapping[str, float], after: Mapping[str, float], most: int | None) -> str:
    fallen = sorted(
        (sensor for sensor in after if after[sensor] < 0.995 * before[sensor]),
        key=lambda sensor: after[sensor] - before[sensor],
    )
    changes = (
        f"{sensor} from {'100 % or more' if before[sensor] >= 1 else bias_text(before[sensor])} "
        f"to {bias_text(after[sensor])}"
        for sensor in fallen
    )
    return paragraph(f"Detectable bias: {listed(changes, most=most) or 'little change'}", hanging="  ")


def _other_plans(result: Placement, everything: bool) -> str:
    """A long plan is told by how it differs from the best."""
    best, rows = result[0], []
    for plan in result.plans[1:]:
        new = [name for name in plan.add if name not in best.add]
        dropped = [name for name in best.add if name not in plan.add]
        most = None if everything else 3
        if len(best.add) < 3 or len(new) == len(plan.add):
            change = listed(plan.add, most=most)
        elif new:
            change = f"{listed(new, most=most)} in place of {listed(dropped, most=most)}"
        else:
            change = f"the same without {listed(dropped, most=most)}"
        if plan.in_other_lines:
            change += " (or in other lines)"
        figure = percent(plan.bias, 1) if plan.bias is not None else f"{plan.redundant:,}"
        rows.append(
            (f"{plan.distinguishable:,}" if result.aim == "isolate" else figure, cost_text(plan.cost), change)
        )
    heading = {"isolate": "told apart", "bias": "bias"}.get(result.aim, "checked")
    return table((heading, "cost", "other plans"), rows, right=(0, 1)) if rows else ""


def _unmet(result: Placement, everything: bool) -> str:
    names = list(result.unmet)
    if not everything and result.aim != "named" and result[0].add and names:
        return paragraph(f"No plan can have {listed(names, 'or', 4)} checked. --all tells why.")
    shown = names if everything else names[:4]
    lines = [paragraph(f"{name}: {result.unmet[name]}", "  ", "    ") for name in shown]
    return "\n".join(["Out of reach:", *lines, *_more(names, shown, "  ")]) if names else ""


def ranking_text(result: Ranking, everything: bool) -> str:
    """One row for all candidates that come to the same. With `everything`, each has its own."""
    distinct = [
        candidate
        for candidate in result.candidates
        if everything or not (candidate.same_as or candidate.counterpart_of)
    ]
    useful = [candidate for candidate in distinct if candidate.newly_redundant or candidate.newly_observable]
    shown = distinct if everything else useful[:_ROWS]
    rows = [
        (
            candidate.name,
            cost_text(candidate.cost),
            f"{len(candidate.newly_redundant):,}",
            f"{len(candidate.newly_observable):,}",
            listed(
                map(result.plant.tagged, candidate.newly_redundant or candidate.newly_observable),
                most=None if everything else 3,
            ),
        )
        for candidate in shown
    ]
    header = ("measure", "cost", "newly checked", "newly calculable", "which")
    advice = (
        "Some sensors help only together: --add N finds the best N."
        if result.plant.sensors
        else '"--observable all" finds the cheapest way to know everything, "--pareto" the trade-offs.'
    )
    return sections(
        paragraph(result.summary()),
        table(header, rows, right=(1, 2, 3)) if rows else "",
        "" if everything else _equivalent_candidates(result, shown),
        paragraph("\n".join([*_more(result.candidates, shown), advice])) if result.candidates else "",
    )


def _equivalent_candidates(result: Ranking, shown: Sequence[RankedCandidate]) -> str:
    lines = []
    for name in (candidate.name for candidate in shown):
        same = [other.name for other in result.candidates if other.same_as == name]
        counterparts = [other.name for other in result.candidates if other.counterpart_of == name]
        parts = [listed(same, "or", 3)] if same else []
        if counterparts:
            parts.append(f"in an equal line, {listed(counterparts, 'or', 3)}")
        if parts:
            lines.append(paragraph(f"as {name}: {'; '.join(parts)}", "  ", "    "))
    return "\n".join(["Just as good", *lines]) if lines else ""


def shortfalls_text(result: Shortfalls, everything: bool) -> str:
    shown = result.balances if everything else result.balances[: _ROWS - 4]
    lines = [
        paragraph(
            f"{shortfall.name}: {listed(shortfall.lacks, most=None if everything else 6) or 'nothing'}"
            + ("" if shortfall.cost == len(shortfall.lacks) else f" (cost {cost_text(shortfall.cost)})"),
            "  ",
            "      ",
        )
        for shortfall in shown
    ]
    notes = (
        [] if result.complete else ["The plant has too many balances to try all, so far ones are left out."]
    )
    if option := {"nonredundant": "--redundant", "unobservable": "--observable"}.get(result.variable_class):
        notes.append(f'"{option} {result.variable}" finds the cheapest plan, which may combine balances.')
    listing = [
        f"What each balance with {result.variable} lacks:",
        *lines,
        *_more(result.balances, shown, "  "),
    ]
    return sections(
        paragraph(result.summary()), "\n".join(listing) if lines else "", paragraph("\n".join(notes))
    )


def front_text(result: ParetoFront, everything: bool) -> str:
    shown = result.front if everything else result.front[:_FRONT_ROWS]
    rows = []
    for point in shown:
        figures = (point.sensors, point.observable, point.redundant, len(point.additions))
        for number, added in enumerate(point.additions if everything else point.additions[:1]):
            cells = ("" if number else f"{figure:,}" for figure in figures)
            rows.append((*cells, listed(added, most=None if everything else 5) or "nothing"))
    header = ("sensors", "known", "checked", "layouts", "add" if everything else "add, for example")
    legend = "Known variables are measured or can be calculated. Checked sensors are those in a balance."
    if existing := len(result.plant.sensors):
        legend += f" The counts include the {counted(existing, 'existing sensor')}."
    rest = [] if everything else _more(result.front, shown) or ["--all lists every tied layout."]
    return sections(
        paragraph(result.summary()),
        table(header, rows, right=range(4)),
        paragraph("\n".join([legend, *rest])),
    )


def _more(items: Sequence[object], shown: Sequence[object], indent: str = "") -> list[str]:
    return [f"{indent}{len(items) - len(shown):,} more with --all."] if len(shown) < len(items) else []
