"""The workbench in a browser, as a user works it."""

import re

import pytest
import yaml
from browsing import chip, choose, drop, fits, press, saved
from playwright.sync_api import expect

import plantgraph as pg

NASTY = "<img src=x onerror=document.title='run'>"
TYPICAL = {
    "influent": (20000, 300), "effluent": (19980, 12), "RAS": (15000, 7000), "WAS": (300, 7000),
    "primary_sludge": (150, 26000), "thickened": (120, 48000), "cake": (22, 250000),
}  # fmt: skip
# How a plant might name the columns of the conventional template.
PLACES = {
    "influent": "Raw", "primary_effluent": "PE", "mixed_liquor": "ML", "effluent": "Final Eff", "RAS": "RAS",
    "WAS": "WAS", "primary_sludge": "Prim Sludge", "supernatant": "Thickener Overflow",
    "thickened": "Thick Sludge", "filtrate": "Centrate", "cake": "Cake",
}  # fmt: skip


# The server has to outlive the page.
pytestmark = pytest.mark.usefixtures("empty")


def export_of(path):
    layout = yaml.safe_load(path.read_text("utf-8"))
    for stream, (flow, solids) in TYPICAL.items():
        layout["streams"][stream]["typical"] = {"Q": flow, "TSS": solids}
    table = pg.simulate(
        layout, days=200, start="2024-01-01", faults=["effluent.Q:gain:15%:120-"], seed=1
    ).data
    names = {table.columns[0]: "Date"}
    for column in table.columns[1:]:
        stream, key = column.split(".")
        names[column] = f"{PLACES[stream]} {'Flow (m3/d)' if key == 'Q' else 'TSS (mg/L)'}"
    names |= {"WAS.Q": "FIT-420"}
    return table.rename(columns=names).to_csv(index=False, float_format="%.5g")


def test_from_an_empty_folder_to_a_named_sensor_an_event_and_a_report(page, empty):
    page.goto(empty.address)
    press(page, re.compile("conventional", re.IGNORECASE))
    expect(page.locator("#summary")).to_contain_text("17 of 17 sensors can be checked")
    comments = re.findall("#.*", empty.layout.read_text("utf-8"))
    assert fits(page)

    drop(page, "export.csv", export_of(empty.layout))
    expect(page.locator("#reading")).to_contain_text("200 rows, 17 columns of numbers")
    press(page, "Preview of FIT-420")
    expect(page.locator("dialog canvas")).to_be_visible()
    press(page, "Close")
    press(page, re.compile(r"Accept \d+ suggestions"))
    expect(page.locator("#reading")).to_contain_text("1 sensor without a column: WAS.Q")
    page.get_by_label("Sensor of FIT-420").focus()
    page.get_by_label("Sensor of FIT-420").select_option("WAS.Q")
    page.get_by_role("group", name="The file states no unit").get_by_role("button", name="m3/d").click()
    assert fits(page)
    press(page, "See the findings")

    expect(page.locator(".fault")).to_have_count(1)
    told = r'Since 2[89] April 2024 the flow meter on "effluent" has read about 1[456]'
    expect(page.locator(".fault")).to_contain_text(re.compile(told))
    expect(page.locator('.timeline [data-sensor="effluent.Q"] a')).to_contain_text("high")
    assert fits(page)
    press(page, "Record as known")
    page.get_by_label("Note").fill("Checked with a clamp-on meter")
    press(page, "Record")
    expect(page.locator(".verdict")).to_contain_text("no new fault")
    press(page, "Save report")
    with page.expect_download() as download:
        page.get_by_role("link", name="plant-report.html").click()
    report = (empty.folder / "plant-report.html").read_text("utf-8")
    assert download.value.path().read_text("utf-8") == report and "Taken out as known: effluent.Q" in report

    page.get_by_role("tab", name="Balance sheet").click()
    expect(page.locator("#balance-sheet")).to_contain_text("Solids capture")
    with page.expect_download() as download:
        page.locator("#balance-sheet .save").last.click()
    assert download.value.path().read_text("utf-8").startswith("<svg")

    plant = pg.load_plant(empty.layout)
    assert [(event.kind, event.names) for event in plant.events] == [("known", ("effluent.Q",))]
    assert plant.sensors["WAS.Q"].source.column == "FIT-420" and plant.data.files == ("export.csv",)
    assert re.findall("#.*", empty.layout.read_text("utf-8")) == comments
    assert sorted(path.name for path in empty.folder.iterdir()) == [
        "export.csv",
        "plant-report.html",
        "plant.yaml",
    ]


def test_a_click_adds_a_sensor_moves_nothing_and_can_be_undone(opened, small):
    page, before = opened, small.layout.read_text("utf-8")
    places = "[...diagram.querySelectorAll('polygon')].map(e => JSON.stringify(e.getBoundingClientRect()))"
    old = page.evaluate(places)
    chip(page, "sludge.TSS").hover()
    expect(page.locator("#inspector")).to_contain_text("A sensor here would check 2 more sensors")
    chip(page, "sludge.TSS").click()
    expect(chip(page, "feed.TSS")).to_have_class("redundant")
    assert (
        small.layout.read_text("utf-8") == before.replace("[Q]", "[Q, TSS]") and page.evaluate(places) == old
    )
    press(page, "Undo")
    expect(chip(page, "feed.TSS")).to_have_class("nonredundant")
    assert small.layout.read_text("utf-8") == before


def test_pointing_shows_a_balance_or_what_a_sensor_would_cover(opened):
    page = opened
    page.get_by_role("button", name="Flow around the tank").hover()
    expect(page.locator("#inspector code")).to_have_text("feed.Q - sludge.Q - overflow.Q = 0")
    expect(page.locator('[data-unit="tank"]')).to_have_class(re.compile("inside"))
    page.locator("#proposals button").first.focus()
    expect(chip(page, "sludge.TSS")).to_have_class(re.compile("new"))
    expect(chip(page, "feed.TSS")).to_have_class(re.compile("gained"))
    press(page, "Export picture")
    with page.expect_download() as download:
        page.locator("dialog").get_by_role("button", name="Export").click()
    assert "1 new sensor" in download.value.path().read_text("utf-8")


def test_the_plant_can_be_built_with_the_keyboard_alone(opened, small):
    page, keys = opened, opened.keyboard

    def tab_to(selector):
        for _ in range(30):
            keys.press("Tab")
            if page.evaluate("s => document.activeElement.matches(s)", selector):
                return
        raise AssertionError(selector)

    tab_to("#add-unit")
    keys.press("Enter")
    keys.type("press")
    tab_to("[name=on]")
    keys.type("sludge")
    tab_to("dialog .main")
    keys.press("Enter")
    expect(chip(page, "from_press.Q")).to_have_class("observable")
    expect(page.locator("dialog")).to_have_count(0)
    tab_to("#diagram [role=button]")
    reached = set()
    for key in ["ArrowLeft"] * 4 + ["ArrowRight"] * 12:
        keys.press(key)
        reached.add(page.evaluate("document.activeElement.ariaLabel"))
    assert len(reached) > 3
    chip(page, "from_press.Q").focus()
    keys.press("Enter")
    expect(chip(page, "from_press.Q")).to_have_class("redundant")
    expect(chip(page, "from_press.Q")).to_be_focused()
    keys.press("Control+z")
    expect(chip(page, "from_press.Q")).to_have_class("observable")
    assert pg.load_plant(small.layout).streams["sludge"].target == "press"


def test_typing_completes_keys_and_marks_mistakes_at_their_lines(opened, small):
    page, keys = opened, opened.keyboard
    page.locator(".cm-content").click()
    keys.press("Control+End")
    keys.type("  bypass: {fr")
    expect(page.get_by_role("option", name="from")).to_be_visible()
    keys.type("om: ta")
    expect(page.get_by_role("option", name="tank")).to_be_visible()
    keys.type("nc")
    expect(page.locator("#mistakes")).to_contain_text('Line 8: stream "bypass" comes from "tanc"')
    expect(page.locator(".cm-lintRange-error").first).to_contain_text("bypass")
    keys.press("Backspace")
    keys.type("k")
    expect(chip(page, "bypass.Q")).to_be_visible()
    assert small.layout.read_text("utf-8").endswith("  bypass: {from: tank}")


def test_a_change_on_disk_is_shown_and_never_overwritten(opened, small):
    page = opened
    theirs = small.layout.read_text("utf-8").replace("[Q]", "[Q, TSS]")
    small.layout.write_text(theirs, "utf-8")
    expect(chip(page, "sludge.TSS")).to_have_class("redundant")
    page.locator(".cm-content").click()

    def outrun(route):
        small.layout.write_text(theirs + "# theirs\n", "utf-8")
        route.continue_()

    page.route("**/call/save", outrun)
    page.keyboard.insert_text("# mine")
    press(page, "Save my text as a copy, and load the file")
    expect(page.locator(".cm-content")).to_contain_text("# theirs")
    saved(page)
    assert small.layout.read_text("utf-8") == theirs + "# theirs\n"
    assert "# mine" in (small.folder / "plant-copy.yaml").read_text("utf-8")


def test_long_work_can_be_cancelled_and_started_again(opened, small):
    page = opened
    drop(page, "data.csv", pg.simulate(small.layout, days=90).data.to_csv(index=False))
    expect(page.locator("#mapping")).to_be_visible()
    # The answers are held back, so that the work cannot end before the click.
    page.route("**/call/follow", lambda route: route.fulfill(json={"progress": "Step 1 of 9"}))
    page.get_by_role("tab", name="Findings").click()
    expect(page.locator("#findings-view .progress")).to_contain_text("Step 1 of 9")
    with page.expect_response("**/call/cancel"):
        press(page, "Cancel")
    page.route("**/call/follow", lambda route: route.fulfill(json={"cancelled": True}))
    expect(page.locator("#findings-view .result")).to_contain_text("Cancelled")
    page.unroute("**/call/follow")
    press(page, "Start again")
    expect(page.locator(".verdict")).to_contain_text("no fault found")


def test_names_from_files_stay_text(page, empty):
    name = f'"{NASTY}"'
    streams = "  @: {to: @, measured: {Q: {column: @, tag: @}}}\n  b: {from: @, measured: [Q]}\n".replace(
        "@", name
    )
    empty.layout.write_text(f"name: {name}\nunits: [{name}]\nstreams:\n{streams}", "utf-8")
    page.goto(empty.address)
    page.locator("#balance-list button").hover()
    expect(page.locator("#inspector")).to_contain_text(NASTY)
    rows = (
        f"{day},{100 + day % 7},{(100 + day % 7) * (1 + (day > 60) / 4) + day % 3},1" for day in range(1, 120)
    )
    drop(page, "&lt;b&gt;.csv", "\n".join([f"day,{NASTY},b.Q,{NASTY}2", *rows]))
    expect(page.locator("#mapping")).to_contain_text(f"{NASTY}2")
    expect(page.locator("#files")).to_contain_text("&lt;b&gt;.csv")
    page.get_by_role("tab", name="Findings").click()
    expect(page.locator(".fault")).to_contain_text(NASTY)
    page.get_by_role("button", name=f"Readings of {NASTY}").click()
    expect(page.locator("dialog figcaption").first).to_contain_text(NASTY)
    press(page, "Close")
    page.get_by_role("tab", name="Balance sheet").click()
    expect(page.locator("#balance-sheet")).to_contain_text(NASTY)
    assert page.locator("img").count() == 0 and page.title() == f"{NASTY}: plantgraph"


def test_streams_and_units_are_changed_in_forms(opened, small):
    page = opened
    page.get_by_role("button", name="unit tank").click()
    page.get_by_label("Volume").fill("900 parsecs")
    press(page, "Save")
    expect(page.locator("dialog .problem")).to_contain_text("parsecs")
    page.get_by_label("Volume").fill("900 m3")
    press(page, "Save")
    expect(page.locator("dialog")).to_have_count(0)
    page.get_by_role("button", name="unit tank").click()
    press(page, "Add outlet")
    page.get_by_role("dialog", name="Add a stream").get_by_label("Name").fill("gas")
    page.get_by_role("dialog", name="Add a stream").get_by_label("Kind").select_option("mass")
    press(page, "Add")
    expect(chip(page, "gas.TSS_load")).to_be_visible()
    page.get_by_role("button", name="stream sludge").locator("text").first.click()
    press(page, "Remove")
    press(page, "Remove them")
    expect(chip(page, "sludge.Q")).to_have_count(0)
    layout = yaml.safe_load(small.layout.read_text("utf-8"))
    assert layout["units"] == {"tank": {"volume": "900 m3"}}
    assert layout["streams"]["gas"] == {"from": "tank", "type": "mass"}


def test_a_second_column_and_a_gas_volume_raise_their_own_questions(opened, small):
    page = opened
    drop(page, "a.csv", "day,feed.Q,X7,Y8 (m3/d)\n1,1,2,3\n2,2,3,4\n3,2,2,5\n")

    choose(page, "X7", "feed.Q")
    press(page, "Map")
    expect(page.locator("#reading")).to_contain_text("reads 2 of 3")
    choose(page, "Y8 (m3/d)", "sludge.TSS_load")
    page.get_by_label("Content").fill("30 g/L")
    press(page, "Map")
    expect(page.locator("#reading")).to_contain_text("reads 3 of 3")
    press(page, "Remove them from the layout")
    expect(page.locator("#reading")).not_to_contain_text("without a column")
    sensors = pg.load_plant(small.layout).sensors
    assert {name: sensor.source.columns for name, sensor in sensors.items()} == {
        "feed.Q": ("feed.Q", "X7"),
        "sludge.TSS_load": ("Y8 (m3/d)",),
    }


def test_sensors_that_died_together_are_ignored_together(opened, small):
    page, data = opened, pg.simulate(small.layout, days=120).data
    data.loc[40:60, ["feed.Q", "sludge.Q"]] = 0.0
    drop(page, "data.csv", data.to_csv(index=False))
    expect(page.locator("#mapping")).to_be_visible()
    page.get_by_role("tab", name="Findings").click()
    press(page, "Ignore these readings")
    press(page, "Record")
    expect(page.locator(".verdict")).to_contain_text("no fault found")
    (event,) = pg.load_plant(small.layout).events
    assert (sorted(event.names), event.start, event.stop) == (["feed.Q", "sludge.Q"], 41, 62)
