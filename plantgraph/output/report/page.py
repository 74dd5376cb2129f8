"""A check as a page, and as the part of one that the workbench shows."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from markupsafe import Markup

from plantgraph.control_charts.balances import BalanceCheck
from plantgraph.errors import PlantgraphError, shortened
from plantgraph.output import findings
from plantgraph.output.diagrams.plant import verdict_diagram
from plantgraph.output.pages import asset, rendered
from plantgraph.output.report import curves
from plantgraph.output.report.evidence import Evidence
from plantgraph.output.report.figure_charts import figure_sections
from plantgraph.output.report.still import figure
from plantgraph.output.report.timeline import Timeline
from plantgraph.output.structure import bias_text
from plantgraph.progress import Progress
from plantgraph.prose import time_text
from plantgraph.verdict.advice import to_do
from plantgraph.verdict.check import Check
from plantgraph.verdict.headline import lapsed
from plantgraph.verdict.wording import suspect_words

MAX_CHARTS = 40
# The evidence of later findings is folded away.
_OPEN = 3


@dataclass(frozen=True)
class FurtherSection:
    """A part of the report that is not from `check`. Its `html` has an element with the id `anchor`."""

    anchor: str
    title: str
    html: Markup


def report_html(result: Check, further: Sequence[FurtherSection] = ()) -> str:
    library, own = asset("report/static/vendor/uplot.js"), asset("report/static/charts.js")
    scripts = library, own + Markup("\nenliven(document.body);\n")
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    policy = "; script-src" + "".join(f" 'sha256-{digest}'" for digest in digests)
    return rendered(
        "report/page.html", result=result, body=report_body(result, further), scripts=scripts, policy=policy
    )


def report_body(result: Check, further: Sequence[FurtherSection] = ()) -> Markup:
    involved = {key for fault in result.faults for key in fault.balances}
    balances = sorted(result.balances, key=lambda balance: balance.id not in involved)
    order = ("suspect", "sound", "not checkable")
    remarks = {
        sensor.variable: f"checked only until {time_text(sensor.checked_until or 0)}"
        for sensor in lapsed(result.sensors, result.time)
    }
    remarks |= {
        suspect.variable: suspect_words(suspect) + findings.WHEN_IT_SHOWS.get(suspect.shape, "")
        for fault in result.faults[::-1]
        for suspect in fault.suspects
    }
    progress, evidence, sections = Progress(), Evidence(result), []
    for number, balance in enumerate(balances):
        progress.report("Drawing the report: balance %d of %d", number + 1, len(balances))
        sections.append(_section(evidence, balance, drawn=number < MAX_CHARTS))
    return rendered(
        "report/body.html",
        result=result,
        files=[Path(name).name for name in (*filter(None, [result.plant.file]), *result._measurements.files)],
        verdict=result.headline.removeprefix(f"{result.plant.name}, "),
        still_open=findings.still_open(result),
        timeline=Timeline(result).pictures(),
        to_do=to_do(result),
        faults=findings.fault_findings(result),
        evidence=[[*map(figure, evidence.of_fault(fault))] for fault in result.faults[:MAX_CHARTS]],
        analytes=[evidence.analytes(fault) for fault in result.faults],
        further=further,
        most_open=_OPEN,
        gaps=findings.gaps(result, everything=True),
        limits=findings.limit_sentences(result),
        key_figures=list(figure_sections(result.plausibility, MAX_CHARTS)),
        diagram=_diagram(result),
        sensors=sorted(result.sensors, key=lambda sensor: order.index(sensor.status)),
        bias_text=bias_text,
        remarks=remarks,
        sparklines={curve.variable: curves.sparkline(curve) for curve in result.bias_curves},
        frame={"width": curves.WIDTH, "height": curves.HEIGHT},
        tags={name: sensor.tag for name, sensor in result.plant.sensors.items() if sensor.tag},
        sections=sections,
        most_charts=MAX_CHARTS,
    )


def _diagram(result: Check) -> str:
    try:
        return Markup(
            verdict_diagram(result.plant, {sensor.variable: sensor.status for sensor in result.sensors}).svg()
        )
    except PlantgraphError as error:
        return str(error)


def _section(evidence: Evidence, balance: BalanceCheck, drawn: bool) -> dict[str, Any]:
    return {
        "balance": balance,
        "row": findings.balance_row(balance),
        "equation": shortened(balance.equation.text, 1500),
        "charts": [*map(figure, evidence.of_balance(balance))] if drawn and balance.samples > 1 else [],
    }
