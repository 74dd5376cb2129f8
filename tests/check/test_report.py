"""The report, as a browser shows and prints it."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import plantgraph as pg
from plantgraph.output.report.chart import Chart, Trace, days_of
from plantgraph.output.report.still import figure
from plantgraph.output.report.ticks import time_ticks

NASTY = "<script>document.title='run'</script>"
LAYOUT = {
    "name": NASTY,
    "compounds": ["COD"],
    "units": {"tank": {"label": NASTY, "volume": 900, "slow_outlet": "b"}, "press": {}},
    "streams": {
        "a": {"to": "tank", "label": NASTY, "measured": ["Q", "COD"]},
        "b": {"from": "tank", "to": "press", "measured": ["Q", "COD"]},
        "c": {"from": "press", "measured": ["Q"]},
    },
}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    data = pg.simulate(LAYOUT, days=150, start="2024-01-01", faults=["b.Q:gain:-14%:63-"]).data
    pg.check(LAYOUT, data, report=path)
    return path


def test_it_needs_nothing_from_outside_and_has_every_part(report):
    page = report.read_text("utf-8")
    assert not re.findall(r'(?:href|src)="(?!#|data:)', page) and NASTY not in page
    for words in ("! Q !", "7-day mean", "CUSUM", "retention:", "storage:", "Detectable bias", "a.Q - b.Q"):
        assert words in page


@pytest.mark.parametrize("width", [400, 1100])
def test_it_opens_with_the_timeline_and_what_to_do_and_fits_the_screen(page, report, width):
    page.set_viewport_size({"width": width, "height": 900})
    page.goto(report.as_uri())
    assert page.locator("figure").first.get_attribute("class") == "timeline"
    assert page.locator("h2").all_inner_texts()[:4] == ["What to do", "Findings", "Plant", "Sensors"]
    expect(page.locator(".to-do li").first).to_contain_text('Check the flow meter on "b"')
    expect(page.locator(".fault")).to_contain_text(
        re.compile(r'Since 3 March 2024 the flow meter on "b" has read about 1[345]\s% low')
    )
    expect(page.locator("canvas").first).to_be_visible()
    assert page.title().startswith(NASTY) and page.evaluate("document.documentElement.scrollWidth") <= width


def test_its_charts_zoom_together(page, report):
    page.goto(report.as_uri() + "#finding-1")
    plots = page.locator("#finding-1 .uplot")
    expect(plots).to_have_count(4)
    area = plots.first.locator(".u-over").bounding_box()
    page.mouse.move(area["x"] + area["width"] / 4, area["y"] + 30)
    page.mouse.down()
    page.mouse.move(area["x"] + area["width"] / 2, area["y"] + 30, steps=4)
    page.mouse.up()

    def days():
        (window,) = {one.get_attribute("data-window") for one in plots.all()}
        first, last = map(float, window.split())
        return (last - first) / 86_400

    assert days() == pytest.approx(149 / 4, abs=1)
    page.get_by_role("button", name="Show all").first.click()
    assert days() == 149
    page.keyboard.press("+")
    assert days() == 149 / 2


def test_without_scripts_it_has_the_same_charts(browser, report):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(report.as_uri())
        charts = page.locator("#finding-1 .chart > svg").all()
        assert [one.get_attribute("aria-label").split(":")[0] for one in charts] == [
            "Readings",
            "Gap",
            "Gap",
            "Bias",
        ]
        assert min(one.bounding_box()["height"] for one in charts) > 100


def test_it_prints_its_still_charts_on_a_few_pages(page, report):
    page.goto(report.as_uri() + "#finding-1")
    expect(page.locator("canvas").first).to_be_visible()
    page.emulate_media(media="print")
    expect(page.locator("canvas").first).to_be_hidden()
    expect(page.locator(".chart > svg").first).to_be_visible()
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf())) <= 7


def test_one_typo_does_not_flatten_a_chart_and_is_counted():
    values = np.append(np.linspace(10, 12, 200), 795)
    chart = Chart("", "", np.arange(201.0), False, [Trace("", values, "")])
    assert chart.limits == pytest.approx((9.9, 12.1)) and "(1 off the scale)" in figure(chart)


def test_years_of_hours_make_a_small_picture_that_keeps_its_peaks():
    values = np.tile([0.0, 1.0, 0.5], 20_000)
    drawn = figure(Chart("", "", np.arange(60_000) / 24, True, [Trace("", values, "")]))
    heights = re.search(r'd="M([\d ]+)h0"', drawn)[1].split()[1::2]
    assert len(drawn) < 30_000 and len(set(heights)) == 2


@pytest.mark.parametrize(
    ("first", "last", "labels"),
    [
        ("2010-03-01", "2017-02-01", ["2011", "2017"]),
        ("2024-01-15", "2024-07-20", ["Feb 2024", "Jul 2024"]),
        ("2024-01-15", "2024-01-20", ["15 Jan", "20 Jan"]),
        ("2024-01-15T02:00", "2024-01-15T23:00", ["03:00", "21:00"]),
    ],
)
def test_ticks_fall_on_round_times(first, last, labels):
    ticks = time_ticks(*days_of([first, last]), dated=True)
    assert [ticks[0][1], ticks[-1][1]] == labels


def test_a_plant_with_nothing_to_check_still_gets_a_report(tmp_path):
    layout = {"units": {"u": {}}, "streams": {"a": {"to": "u", "measured": ["Q"]}, "b": {"from": "u"}}}
    pg.check(layout, pg.simulate(layout, days=20).data, report=tmp_path / "report.html")
    assert "no balance can be checked" in (tmp_path / "report.html").read_text("utf-8")


def test_the_timeline_shows_the_logbook_a_pause_and_a_sensor_that_is_no_longer_checked(tmp_path):
    streams = {"a": {"to": "u", "measured": "Q"}, "b": {"from": "u", "measured": "Q"}}
    layout = {
        "units": ["u"],
        "streams": streams,
        "events": [{"date": 20, "calibrated": "a.Q", "note": "new"}],
    }
    data = pg.simulate(layout, days=200).data
    data.loc[[*range(50, 80), *range(150, 200)], "b.Q"] = np.nan
    assert pg.read_measurements(layout, data).values["b.Q"].count() == 120
    pg.check(layout, data, report=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    a, b = (re.search(f'data-sensor="{name}.Q"(.*?)</g>', page, re.DOTALL)[1] for name in "ab")
    checked, unchecked = 'fill="#8fbcdb"', 'fill="#bdbdbd"'
    assert (a.count(checked), a.count(unchecked), b.count(checked)) == (1, 1, 2) and "calibrated: new" in a
    assert "Find out why the data that checks" in page
