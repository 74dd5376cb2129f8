"""In the browser: a plant is made one's own by clicks."""

import re
import shutil

import numpy as np
import yaml
from browsing import chip, choose, press, saved, submit
from playwright.sync_api import expect
from support import CASES, LAYOUTS

import plantgraph as pg
from plantgraph.layout.expressions import Operation
from plantgraph.layout.signals import Regression


def test_renaming_keeps_the_focus_on_what_was_renamed(opened, small):
    page = opened
    press(page, "unit tank")
    submit(page, name="thickener")
    expect(page.get_by_role("button", name="unit thickener")).to_be_focused()
    page.get_by_role("button", name="stream feed").locator("text").first.click()
    submit(page, name="raw")
    expect(page.get_by_role("button", name="stream raw")).to_be_focused()
    press(page, "Name and compounds")
    submit(page, name="Westside", compound0="TS", added="P")
    expect(page.locator("#plant-settings")).to_be_focused()
    plant = pg.load_plant(small.layout)
    assert (plant.name, plant.compounds, plant.streams["raw"].target) == (
        "Westside",
        ("TS", "P"),
        "thickener",
    )
    assert "raw.TS" in plant.sensors and "# by the gate" in small.layout.read_text("utf-8")


def test_the_search_finds_labels_tags_and_columns(empty, page):
    shutil.copy(CASES / "us_plant" / "plant.yaml", empty.layout)
    page.goto(empty.address)
    expect(chip(page, "influent.Q")).to_be_visible()
    for words, name in (("fit-101", "influent.Q"), ("ras pump 3", "RAS.Q"), ("belt", "unit press")):
        page.get_by_label("Find in the diagram").fill(words)
        expect(page.locator("#matches")).to_have_text("1 of 1")
        page.keyboard.press("Enter")
        assert page.evaluate("document.activeElement.ariaLabel").startswith(name)
        expect(page.locator(".match")).to_be_in_viewport()


def test_a_click_on_a_repeated_line_says_so_and_the_editor_completes_its_names(empty, page):
    shutil.copy(LAYOUTS / "templates" / "lines.yaml", empty.layout)
    page.goto(empty.address)
    chip(page, "clear2.Q").click()
    expect(page.locator("dialog")).to_contain_text("the line with n = 2")
    press(page, "All 4 lines")
    expect(chip(page, "clear4.Q")).to_have_class("redundant")
    chip(page, "clear2.Q").click()
    press(page, "Write this line out")
    expect(chip(page, "clear2.Q")).to_have_class("observable")
    layout = yaml.safe_load(empty.layout.read_text("utf-8"))
    assert layout["repeat"][0]["each"] == {"n": [1, 3, 4]} and "basin2" in layout["units"]

    empty.layout.write_text("repeat:\n- each: {n: [1, 2]}\n  units: [a$n]\n  streams:\n    x$n: {to: a$n}\n")
    expect(chip(page, "x2.Q")).to_be_visible()
    page.locator(".cm-content").click()
    page.keyboard.press("Control+End")
    page.keyboard.type("    y$n: {fr")
    expect(page.get_by_role("option", name="from")).to_be_visible()
    page.keyboard.type("om: a")
    expect(page.get_by_role("option", name="a$n")).to_be_visible()
    page.keyboard.type("$n")
    saved(page)


def test_the_us_plant_is_mapped_by_clicks_alone_but_for_its_free_formula(empty, page):
    """The test knows the right mapping, as the plant's engineer does, and enters it through the page."""
    source = CASES / "us_plant"
    files = [source / name for name in ("scada.csv", "lab.xlsx", "trucks.csv")]
    right, layout = pg.load_plant(source / "plant.yaml"), yaml.safe_load((source / "plant.yaml").read_text())
    for stream in layout["streams"].values():
        stream.pop("measured", None)
    layout["units"]["digesters"] = {"reacts": ["TSS", "VSS"]}
    del layout["figures"]
    empty.layout.write_text(yaml.safe_dump(layout, sort_keys=False), "utf-8")
    page.goto(empty.address)
    saved(page)
    page.locator("#data-files").set_input_files(files)
    expect(page.locator("#mapping")).to_be_visible()
    titles = page.locator("#mapping td:first-child").all_inner_texts()

    def pick(column, variable, label="Sensor of {}", **answers):
        title = min((title for title in titles if title.startswith(column)), key=len)
        row = page.locator("#mapping tr", has=page.get_by_label(f"Preview of {title}", exact=True))
        expect(page.locator("#reading")).not_to_have_class("stale")
        if label != "Sensor of {}":
            press(row, re.compile("further sensor"))
        if row.locator("select").last.input_value() == variable:
            press(row, "Accept")
        else:
            choose(page, title, variable, label)
        if answers:
            submit(page, "Map", **answers)
        expect(row.locator(".use")).to_have_count(1 if label == "Sensor of {}" else 2)

    def settings(variable, **fields):
        press(page, f"Settings of {variable}")
        submit(page, **fields)

    for name, sensor in right.sensors.items():
        signal = sensor.signals[0]
        is_mean = isinstance(signal.formula, Operation) and signal.formula.operator == "mean"
        if twin_of := right.variables[name].twin_of:
            pick(signal.column, twin_of, how="twin")
        elif name != "effluent.NOx" and (is_mean or not signal.formula):
            for number, column in enumerate(signal.columns):
                pick(column, name, **({"how": "mean" if is_mean else "add"} if number else {}))
        if isinstance(sensor.source, Regression):
            settings(name, regress="TSS")
        elif signal.blank_is_zero:
            settings(name, blank="zero")
    pick("Eff NOx", "\n", "Further sensor of {}", stream="effluent", analyte="NOx")
    pick("Dig Level", "digesters.level", area="900 m2")
    settings("effluent.Q_2", ending="mag")
    settings("cake.Q", unit="ton", reading="amount", density="1000 kg/m3")
    page.get_by_role("tab", name="Plant").click()
    chip(page, "ferric.TSS").click()
    settings("ferric.TSS", source="value", value="412 g/L", accuracy="10%")

    rebuilt, expected = pg.read_measurements(empty.layout).values, pg.read_measurements(right, files).values
    assert set(expected) - set(rebuilt) == {"gas.COD_load"} and len(pg.load_plant(empty.layout).sensors) == 56
    for name in rebuilt:
        np.testing.assert_allclose(rebuilt[name], expected[name], err_msg=name)
