"""Each kind of cause has its own evidence in the report, and its first step on the terminal."""

import numpy as np
import pytest
from support import run

import plantgraph as pg
from plantgraph.output.check import check_text
from plantgraph.output.report.evidence import Evidence
from plantgraph.output.report.timeline import Timeline
from plantgraph.shipped import example_path

TOWN = example_path("town/plant.yaml")
LINE = {
    "units": ["first", "second", "third"],
    "streams": {
        "a": {"to": "first", "measured": ["Q"]},
        "b": {"from": "first", "to": "second", "measured": ["Q"]},
        "c": {"from": "second", "to": "third", "measured": ["Q"]},
        "d": {"from": "third", "measured": ["Q"]},
    },
}


def checked(layout, fault, **options):
    data = pg.simulate(layout, start="2024-01-01", faults=[fault], **options).data
    result = pg.check(layout, data)
    return result, list(Evidence(result).of_fault(result.faults[0]))


@pytest.mark.parametrize(
    ("fault", "title"),
    [
        ("b.Q:by_flow:40%", "Gap by "),
        ("b.Q:fouling:-35%", "Gap by days since cleaning"),
    ],
)
def test_a_gap_is_drawn_against_what_it_grows_with(fault, title):
    result, (chart, *_) = checked(LINE, fault, changes=["storms"])
    assert result.faults[0].causes[0].shape == fault.split(":")[1] and chart.title.startswith(title)
    medians = chart.traces[1].values[np.isfinite(chart.traces[1].values)]
    assert abs(medians[0]) < 5 and abs(medians[-1]) > 20


def test_a_summer_stream_has_its_own_row_and_is_drawn_by_month():
    result, charts = checked(LINE, "second:outflow:30%:summer", days=900)
    assert [chart.title.split(":")[0] for chart in charts[:2]] == ["Gap by month", "Both sides"]
    months = {text: place for place, text in charts[0].ticks}
    july, march = np.interp([months["Jul"], months["Mar"]], charts[0].days, charts[0].traces[1].values)
    assert july > 20 > 5 > abs(march)
    assert "unlisted stream, in one season each year" in Timeline(result).pictures()[0]


def test_swapped_bottles_are_drawn_in_pairs():
    _, (chart, *_) = checked(TOWN, "influent+settled:swap:100-160")
    assert sorted(trace.label.split(".")[0] for trace in chart.traces) == ["influent", "settled"]


def test_the_town_shows_the_whole_job_in_one_report(tmp_path):
    result = pg.demo("town", report=tmp_path / "report.html")
    (fault,) = result.faults
    assert fault.causes[0].kind == "sample" and fault.start.startswith(("2025-08", "2025-09"))
    rows = Evidence(result).analytes(fault)
    assert [row.sensor.split()[0] for row in rows] == ["influent.TSS", "influent.COD", "influent.P"]
    page = (tmp_path / "report.html").read_text("utf-8")
    for part in ("plant", "sensors", "next-sensor", "balance-sheet"):
        assert page.count(f' id="{part}"') == 1
    assert "Monthly means against usual" in page and rows[0].faulty in page
    text = check_text(result, everything=False)
    assert "To do: Look at where the sampler" in text and "mean error" not in text


def test_the_gap_opens_only_at_a_ceiling():
    _, (chart, *_) = checked(LINE, "b.Q:ceiling:120%", changes=["storms"])
    gaps, at_ceiling = np.abs(chart.traces[0].values), chart.days == chart.days[-1]
    assert chart.title.startswith("Gap by b.Q") and gaps[at_ceiling].mean() > 3 * gaps[~at_ceiling].mean()


def test_the_demo_has_the_option_that_its_text_names(tmp_path):
    arguments = ["demo", "--report", str(tmp_path / "report.html")]
    assert "--all lists" in run(*arguments).stdout and "mean error" in run(*arguments, "--all").stdout
