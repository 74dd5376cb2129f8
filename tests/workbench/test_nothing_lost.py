"""In the browser: no click, drop or restart loses anything unasked."""

import io
import re

import pandas as pd
from browsing import chip, choose, drop, press, saved
from playwright.sync_api import expect
from support import LAYOUTS, run

import plantgraph as pg
from plantgraph.workbench.server import running

TAGGED = """\
units: [tank]
streams:
  feed:
    to: tank
    measured:
      Q: {column: In, tag: FIT-1, error: 3%}   # by the gate
  out: {from: tank, measured: {Q: {column: [A, B]}}}
"""


def table(first, days, **columns):
    dates = pd.date_range(first, periods=days).strftime("%Y-%m-%d")
    values = {
        f"{name} (m3/d)": [size * (100 + day % 7) for day in range(days)] for name, size in columns.items()
    }
    return pd.DataFrame({"Date": dates} | values)


def open_with(page, client, text):
    client.layout.write_text(text, "utf-8")
    page.goto(client.address)
    expect(page.locator("#diagram svg")).to_be_visible()


def test_a_column_that_is_not_used_leaves_its_sensor_and_the_rest_of_its_sum(empty, page):
    open_with(page, empty, TAGGED)
    drop(page, "a.csv", table("2025-01-01", 30, In=2, A=1, B=1).to_csv(index=False))
    choose(page, "In (m3/d)", "")
    expect(page.locator("#reading")).to_contain_text("1 sensor without a column: feed.Q")
    choose(page, "A (m3/d)", "")
    expect(page.locator("#reading")).to_contain_text("reads 1 of 3")
    expected = TAGGED.replace("column: In, ", "").replace("[A, B]", "B") + "data: {files: [a.csv]}\n"
    assert empty.layout.read_text("utf-8") == expected


def test_a_sensor_with_settings_goes_only_after_a_question(empty, page):
    open_with(page, empty, TAGGED.replace("column: In, ", ""))
    before = empty.layout.read_bytes()
    chip(page, "feed.Q").click()
    expect(page.locator("dialog")).to_contain_text("tag: FIT-1, error: 3%")
    expect(page.locator("dialog")).to_contain_text("by the gate")
    press(page, "Cancel")
    assert empty.layout.read_bytes() == before
    chip(page, "feed.Q").click()
    press(page, "Remove them")
    expect(chip(page, "feed.Q")).to_have_class("observable")


def test_a_double_click_toggles_once(opened):
    for kind in ("observable", "redundant"):
        chip(opened, "feed.Q").dblclick()
        expect(chip(opened, "feed.Q")).to_have_class(kind)
    press(opened, "Undo")
    press(opened, "Undo")
    expect(opened.locator("#undo")).to_be_disabled()
    expect(opened.locator("#notice")).to_be_hidden()


def test_the_primary_clarifiers_go_after_a_question_on_the_figures(empty, page):
    open_with(page, empty, (LAYOUTS / "templates" / "nutrient.yaml").read_text("utf-8"))
    press(page, "unit primaries")
    press(page, "Remove")
    expect(page.locator("dialog").last).to_contain_text("The figures sludge_yield")
    press(page, "Remove them")
    expect(page.locator("dialog")).to_have_count(0)
    assert pg.load_plant(empty.layout).streams["influent"].target == "basins"
    assert page.evaluate("document.activeElement.closest('#diagram') !== null")


def test_an_older_copy_from_another_editor_is_told_and_can_be_taken_back(opened, small):
    page, older = opened, small.layout.read_bytes()
    chip(page, "sludge.TSS").click()
    expect(chip(page, "sludge.TSS")).to_have_class("redundant")
    mine = small.layout.read_bytes()
    for way_back in ("Bring back my version", "Undo"):
        small.layout.write_bytes(older)
        expect(page.locator("#replaced")).to_be_visible()
        expect(chip(page, "sludge.TSS")).to_have_class("observable")
        press(page, way_back)
        expect(chip(page, "sludge.TSS")).to_have_class("redundant")
        expect(page.locator("#replaced")).to_be_hidden()
        assert small.layout.read_bytes() == mine


def test_a_workbook_is_taken_although_a_pdf_comes_with_it(opened, small):
    table("2025-01-01", 9, In=1).to_excel(workbook := io.BytesIO(), index=False)
    drop(opened, "manual.pdf", "%PDF", "lab.xlsx", workbook.getvalue())
    expect(opened.locator("#mapping")).to_contain_text("In (m3/d)")
    expect(opened.locator("#notice")).to_contain_text(
        re.compile("manual.pdf: only.*Taken as data: lab.xlsx", re.S)
    )


def test_after_a_restart_next_months_export_continues_the_record_under_new_names(empty, page):
    open_with(page, empty, TAGGED)
    drop(page, "jan.csv", table("2025-01-01", 90, In=2, A=1, B=1).to_csv(index=False))
    expect(page.locator("#reading")).to_contain_text("no question is open")
    with running(empty.folder) as address:
        page.goto(address)
        saved(page)
        drop(page, "apr.csv", table("2025-04-01", 40, Inflow=2.6, A=1, B=1).to_csv(index=False))
        expect(page.locator("#reading")).to_contain_text("There is no reading of feed.Q after 31 March 2025")
        expect(page.locator("#reading")).not_to_contain_text("no question is open")
        press(page, 'As "Inflow (m3/d)"')
        press(page, "See the findings")
        expect(page.locator(".fault")).to_contain_text("1 April 2025")
        page.goto("about:blank")
    assert "1 April 2025" in run("check", empty.layout).stdout


def test_the_start_screen_leads_back_or_to_a_new_start_that_can_be_undone(opened, small):
    page, before = opened, small.layout.read_bytes()
    press(page, "Start screen")
    press(page, "Back to my plant")
    expect(chip(page, "feed.Q")).to_be_visible()
    press(page, "Start screen")
    press(page, re.compile("batch", re.IGNORECASE))
    expect(chip(page, "hauled.Q")).to_be_visible()
    assert (small.folder / "plant-copy.yaml").read_bytes() == before
    press(page, "Undo")
    expect(chip(page, "feed.Q")).to_be_visible()
    assert small.layout.read_bytes() == before
