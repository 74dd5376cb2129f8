"""Estimates as text."""

from collections.abc import Iterator, Sequence

import numpy as np

from plantgraph.errors import shortened
from plantgraph.numerics.arrays import Array
from plantgraph.output.terminal import paragraph, sections, table
from plantgraph.prose import listed, percent
from plantgraph.soft_sensors.results import Estimate, Estimates, displayed, rounded

_MOST_DETAILED = 3
_MOST_ROWS = 12


def estimates_text(result: Estimates, everything: bool = False) -> str:
    result = displayed(result)
    if not len(result):
        return paragraph(result.summary())
    few = len(result) <= _MOST_DETAILED
    shown = result.estimates if everything else result.estimates[:_MOST_ROWS]
    detailed = result.estimates if few or everything else ()
    studied = result.estimates if everything else result.estimates[:_MOST_DETAILED]
    findings = (
        "\n".join(disagreement.sentence() for disagreement in result.disagreements) if everything else ""
    )
    kind = "uses no later data" if result.causal else "is smoothed with earlier and later data"
    legend = f"The estimate {kind}; ± is two standard deviations."
    legend += " A route is one way to calculate a variable; a static one ignores what tanks hold."
    if not few and not everything:
        legend += " --all lists every variable with its routes."
    return sections(
        paragraph(result.summary()),
        "" if few else _overview(shown),
        _routes(detailed) if any(estimate.routes for estimate in detailed) else "",
        paragraph(findings),
        *(_noise_study(estimate) for estimate in studied if estimate.noise_study),
        paragraph(legend),
    )


def _overview(estimates: Sequence[Estimate]) -> str:
    rows = [
        [
            shortened(estimate.variable, 40),
            rounded(_mean(estimate.value)),
            rounded(2 * _mean(estimate.std), 2),
            estimate.unit,
            percent(float(np.isfinite(estimate.value).mean())),
            str(len(estimate.routes)),
        ]
        for estimate in estimates
    ]
    return table(["Variable", "Mean", "Usual ±", "Unit", "Of the time", "Routes"], rows, right=[1, 2, 4, 5])


def _routes(estimates: Sequence[Estimate]) -> str:
    header = ["Variable", "Route", "Mean", "To estimate", "Weight", "From"]
    return table(header, [row for estimate in estimates for row in _route_rows(estimate)], right=[2, 3, 4])


def _route_rows(estimate: Estimate) -> Iterator[list[str]]:
    for number, (name, course) in enumerate(estimate.routes.items()):
        both = np.isfinite(course + estimate.value)
        total = float(estimate.value[both].sum())
        yield [
            "" if number else shortened(estimate.variable, 30),
            shortened(name, 36),
            rounded(_mean(course)),
            f"{course[both].sum() / total:z.2f}" if total else "-",
            percent(estimate.weights[name]),
            shortened(listed(estimate.sensors[name], most=3), 44),
        ]


def _noise_study(estimate: Estimate) -> str:
    routes = list(dict.fromkeys(effect.route for effect in estimate.noise_study))
    inputs = {effect.input: effect.input_std for effect in estimate.noise_study}
    shares = {(effect.input, effect.route): percent(effect.share) for effect in estimate.noise_study}
    rows = [
        [shortened(name, 30), rounded(std, 2), *(shares.get((name, route), "-") for route in routes)]
        for name, std in inputs.items()
    ]
    totals = (
        sum(effect.std**2 for effect in estimate.noise_study if effect.route == route) for route in routes
    )
    rows.append([f"Error, {estimate.unit}", "", *(rounded(total**0.5, 2) for total in totals)])
    header = ["Input", "Its noise", *(shortened(route, 24) for route in routes)]
    title = f"Noise study of {estimate.variable}: each input's share in the error variance of each route."
    return f"{paragraph(title)}\n{table(header, rows, right=range(1, len(header)))}"


def _mean(series: Array) -> float:
    known = series[np.isfinite(series)]
    return float(known.mean()) if len(known) else np.nan
