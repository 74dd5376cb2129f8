"""In the browser: the logbook, the charts, and what the balance sheet offers."""

import datetime

import pandas as pd
import pytest
from browsing import drop, press, submit
from playwright.sync_api import expect

import plantgraph as pg


def show_findings(page, data):
    drop(page, "data.csv", data.to_csv(index=False))
    expect(page.locator("#mapping")).to_be_visible()
    page.get_by_role("tab", name="Findings").click()
    expect(page.locator("#findings-view .verdict")).to_be_visible()


def simulated(client, *faults):
    return pg.simulate(client.layout, days=300, start="2024-01-01", faults=faults, seed=2).data


def date_of(days):
    return datetime.date(1970, 1, 1) + datetime.timedelta(days=days)


def test_a_finding_that_is_recorded_within_a_period_ends_where_the_fault_does(opened, small):
    page = opened
    show_findings(page, simulated(small, "feed.Q:gain:25%:100-200"))
    last_day = page.locator("#findings-view").get_by_placeholder("last day")
    last_day.fill("2024-06-01")
    last_day.blur()
    expect(page.locator(".fault.current")).to_be_visible()
    press(page, "Record as known")
    submit(page, "Record")
    (event,) = pg.load_plant(small.layout).events
    assert abs(date_of(event.stop) - datetime.date(2024, 7, 19)).days <= 3
    assert not pg.check(small.layout).faults


def test_the_logbook_lists_ends_changes_and_removes_events(opened, small):
    page, before = opened, small.layout.read_text("utf-8")
    page.get_by_role("tab", name="Findings").click()
    press(page, "Record an event")
    submit(page, "Record", kind="ignore", sensor="sludge.Q", note="Flooded", **{"from": "2024-03-01"})
    expect(page.locator("#logbook")).to_contain_text("since 2024-03-01sludge.Q: readings left outFlooded")
    press(page, "End event 1")
    submit(page, "End", to="2024-03-09")
    expect(page.locator("#logbook")).to_contain_text("2024-03-01 to 2024-03-09")
    press(page, "Change event 1")
    submit(page, note="")
    assert small.layout.read_text("utf-8").endswith(
        "- {from: 2024-03-01, ignore: sludge.Q, to: 2024-03-09}\n"
    )
    press(page, "Remove event 1")
    expect(page.locator("#logbook")).to_be_hidden()
    assert small.layout.read_text("utf-8") == before


def test_a_zoomed_chart_ignores_a_wild_value_as_the_whole_one_does(opened, small):
    page, data = opened, simulated(small)
    usual = data["feed.Q"].median()
    data.loc[150, "feed.Q"] *= 1000
    drop(page, "data.csv", data.to_csv(index=False))
    press(page, "Preview of feed.Q")
    press(page, "Zoom in")
    plot = page.locator("dialog .uplot[data-window]")
    page.evaluate("new Promise(requestAnimationFrame)")
    assert float(plot.get_attribute("data-limits").split()[1]) < 3 * usual


def test_a_figure_gets_a_range_and_the_sheet_design_loads_and_a_gap_free_record(opened, small):
    page, data = opened, simulated(small)
    data.loc[data.index % 3 > 0, "feed.TSS"] = None
    small.edit({"do": "files", "add": ["*.csv"], "remove": []})
    expect(page.locator(".cm-content")).to_contain_text("*.csv")
    show_findings(page, data)
    page.get_by_role("tab", name="Balance sheet").click()
    press(page.locator("#sheet-view"), "Figures")
    press(page, "Add a figure")
    expect(page.locator("dialog")).to_have_count(1)
    submit(page, name="drawn_off", formula="sludge.Q / feed.Q", unit="%", high="0.01")
    assert pg.load_plant(small.layout).figures["drawn_off"].expect[1] == pytest.approx(0.01)
    page.get_by_label("Design loads of").select_option("feed")
    expect(page.locator("#balance-sheet")).to_contain_text("Design loads")
    press(page, "Save gap-free record")
    submit(page, stream="feed")
    with page.expect_download() as download:
        page.get_by_role("link", name="results/plant-record.csv").click()
    record = pd.read_csv(download.value.path())
    assert len(record) == 300 and record["feed.TSS [g/m3]"].notna().all()
