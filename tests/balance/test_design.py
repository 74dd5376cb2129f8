import zipfile

import numpy as np
import pandas as pd
import pytest
from support import CASES, run, run_json

import plantgraph as pg

WORKS = CASES / "works"
TANK = {
    "compounds": ["COD"],
    "units": {"tank": {"reacts": ["COD"]}},
    "streams": {
        "in": {"to": "tank", "measured": {"Q": {}, "COD": {"error": "20%", "accuracy": "1%"}}},
        "out": {"from": "tank"},
    },
}


def record(variation, every, days=730):
    """A steady flow, and a concentration that truly varies by this share and is read to 20 %."""
    random = np.random.default_rng(0)
    true = 500 * (1 + variation * np.sin(np.arange(days) / 20))
    read = np.where(np.arange(days) % every, np.nan, true * random.normal(1, 0.2, days))
    flow = random.normal(10_000, 100, days)
    return pd.DataFrame({"day": np.arange(1, days + 1), "in.Q": flow, "in.COD": read}), 10 * true


def design(sheet, variable):
    return {value.statistic: value for value in sheet.design if value.variable == variable}


def test_the_scatter_of_samples_is_not_taken_for_peaks():
    data, true_load = record(0.15, every=2)
    values = design(pg.balance(TANK, data, design="in"), "in.COD_load")
    for statistic, share in (("p85", 0.85), ("max_day", 1)):
        true, sampled = np.quantile(true_load, share), 10 * data["in.COD"].quantile(share)
        assert abs(values[statistic].value - true) < 0.6 * (sampled - true)
    assert 360 < values["p85"].samples <= 365


def test_the_design_loads_of_the_works_hold_the_truth():
    design_values = run_json("balance", WORKS / "plant.yaml", WORKS / "sound.csv", "--design", "influent")[
        "design"
    ]
    truth, errors = pd.read_csv(WORKS / "truth.csv"), []
    for value in design_values:
        name = value["variable"].removesuffix("_load")
        if name in truth:
            series = truth[name] * (1 if name == "influent.Q" else truth["influent.Q"] / 1000)
            days = {"max_day": 1, "max_week": 7, "max_month": 30}.get(value["statistic"])
            true = series.rolling(days).mean().max() if days else series.quantile(0.85)
            errors.append(abs(value["value"] - true) / value["std"])
            assert value["std"] < 0.11 * value["value"]
    assert len(errors) == 24 and np.mean(np.array(errors) < 2) > 0.88


def test_fewer_samples_give_a_wider_band_and_a_note():
    many, few = (pg.balance(TANK, record(0.3, every)[0], design="in") for every in (2, 29))
    assert design(few, "in.COD_load")["p85"].std > 1.3 * design(many, "in.COD_load")["p85"].std
    assert any("Fewer than 40 samples" in note for note in few.notes)


def test_a_ceiling_is_told():
    data, _ = record(0.15, every=2)
    assert not any(value.ceiling for value in pg.balance(TANK, data, design="in").design)
    sheet = pg.balance(TANK, data.assign(**{"in.Q": data["in.Q"].clip(upper=10_150)}), design="in")
    assert all(value.ceiling for value in sheet.design)
    assert any("in.Q" in note and "hides the peaks" in note for note in sheet.notes)


def test_a_short_record_has_no_highest_month():
    values = design(pg.balance(TANK, record(0.15, every=2, days=20)[0], design="in"), "in.Q")
    assert np.isnan(values["max_month"].value) and values["max_week"].value > 0


def test_text_workbook_and_page_have_the_design_loads(tmp_path):
    book, page = tmp_path / "sheet.xlsx", tmp_path / "sheet.html"
    options = "--design", "influent", "--design", "gas", "--to", "2023-10-31", "-o", book, "--report", page
    text = run("balance", WORKS / "plant.yaml", WORKS / "sound.csv", *options).stdout
    assert "85th percentile" in text and "gas COD [kg/d]" in text
    assert "Exceeded on this share of the days" in page.read_text("utf-8")
    curve = pd.read_excel(book, "Duration", header=3, engine="calamine")["influent flow [m3/d]"]
    assert curve.is_monotonic_decreasing and len(curve) > 20
    assert b"scatterChart" in zipfile.ZipFile(book).read("xl/charts/chart1.xml")


@pytest.mark.parametrize(
    ("stream", "rows", "message"),
    [
        ("out", slice(None), '"out" has no samples.*"measured", or choose in'),
        ("inn", slice(None), 'Did you mean "in"'),
        ("in", slice(None, None, 30), "daily data"),
    ],
)
def test_what_has_no_design_loads_is_refused_with_a_remedy(stream, rows, message):
    with pytest.raises(pg.PlantgraphError, match=message):
        pg.balance(TANK, record(0.15, every=2)[0][rows], design=stream)
