"""The sections that turn the report of a check into one of the whole job, as the demo shows it."""

from markupsafe import Markup

from plantgraph.output.diagrams.plan import plan_diagram
from plantgraph.output.pages import rendered
from plantgraph.output.report.page import FurtherSection
from plantgraph.output.sheet.page import sheet_section
from plantgraph.reconciliation.sheet import BalanceSheet
from plantgraph.structure.analysis import Analysis
from plantgraph.structure.placement.plans import Placement


def tour_sections(analysis: Analysis, placement: Placement, sheet: BalanceSheet) -> list[FurtherSection]:
    plan = placement[0]
    next_sensor = rendered(
        "report/next_sensor.html",
        analysis=analysis,
        placement=placement,
        plan=plan,
        diagram=Markup(plan_diagram(plan).svg()),
    )
    loads = rendered("report/loads.html", sheet=sheet, section=sheet_section(sheet, drawn=True))
    return [
        FurtherSection("next-sensor", "The best next sensor", next_sensor),
        FurtherSection("loads", "Balance sheet", loads),
    ]
