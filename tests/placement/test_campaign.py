"""`place --figure --campaign` as people use it, and what counts as a second opinion."""

import math

import numpy as np
import pandas as pd
import pytest
import yaml
from support import run, run_json

import plantgraph as pg


@pytest.fixture
def divided():
    """One water in three streams, with flow meters that are all but exact."""
    meter = {"Q": {"accuracy": "0.001%", "error": "0.001%"}}
    return {
        "compounds": ["P"],
        "units": {"divider": {"type": "splitter"}},
        "streams": {
            "feed": {"to": "divider", "measured": meter, "typical": {"Q": 1000, "P": 8}, "sample_cost": 30},
            "left": {"from": "divider", "measured": meter, "typical": {"Q": 400}, "sample_cost": 12.5},
            "right": {"from": "divider", "sample_cost": {"P": 20}, "cost": {"P": 0.5}},
        },
    }


def campaign(layout, data=None, **options):
    return pg.accuracy_front(layout, data, **{"figure": "feed.P", "campaign": 14} | options)


def routine(layout, weekdays, variation=0.2):
    layout["streams"]["feed"]["measured"] = layout["streams"]["feed"]["measured"] | {"P": {}}
    dates = pd.date_range("2024-01-01", periods=700)
    values = 8 * (1 + variation * np.random.default_rng(0).standard_normal(700))
    samples = np.where(dates.day_of_week.isin(weekdays), values, np.nan)
    return pd.DataFrame({"date": dates, "feed.Q": 1000.0, "left.Q": 400.0, "feed.P": samples})


def test_the_band_is_the_textbooks_and_the_water_is_sampled_where_that_is_cheapest(divided):
    def share(samples):
        return math.sqrt(0.05**2 + 0.07**2 / samples + 0.1**2 * (1 / samples - 1 / 14))

    result = campaign(divided, within="14%")
    needed = next(samples for samples in range(1, 15) if 2 * share(samples) <= 0.14)
    assert result.plan.samples == {"left.P": needed} and result.plan.cost == 12.5 * needed
    assert result.plan.optimal and result.plan.std["feed.P"] == pytest.approx(8 * share(needed), rel=1e-3)
    assert result.figures["feed.P"].least == pytest.approx(8 * share(14), rel=1e-3)
    assert campaign(divided, budget=40).plan.samples == {"left.P": 3}
    assert campaign(divided).plan.std["feed.P"] <= 1.1 * 8 * share(14)


def test_a_band_below_the_lasting_error_gets_a_calibration_in_place_of_a_plan(divided):
    result = campaign(divided, within="8%")
    (calibration,) = result.calibrations
    assert result.plan is None and "Calibrate left.P from 5.0 % to 2.5 %" in result.summary()
    assert calibration.std["feed.P"] == pytest.approx(8 * math.hypot(0.025, 0.07 / 14**0.5), rel=1e-3)


def test_lasting_sensors_get_no_second_opinion_from_the_same_water_either(divided):
    assert [plan.add for plan in pg.accuracy_front(divided, figure="feed.P", add=3).front] == [("right.P",)]
    divided["streams"]["feed"]["measured"] = ["Q", "P"]
    assert pg.accuracy_front(divided, figure="feed.P", add=3).front[-1].add == ()
    assert "Calibrate feed.P," in pg.accuracy_front(divided, figure="feed.P", within="8%").obstacle
    assert "feed.P_2 by another method" in pg.accuracy_front(divided, figure="feed.P", twins=True).summary()


def test_a_probe_and_a_sample_are_two_opinions(divided):
    divided["streams"]["feed"]["measured"] = {"Q": {}, "P": {"sample": False}}
    assert pg.accuracy_front(divided, figure="feed.P", within="8%").plan.add == ("right.P",)
    assert list(campaign(divided, within="9%").plan.samples) == ["left.P"]


def test_the_routine_counts_and_its_days_are_left_out(divided):
    data = routine(divided, [0, 2, 4])
    result = campaign(divided, data, budget=1000)
    assert result.plan.samples == {"left.P": 8} and result.schedule == {"left.P": (2, 4, 6, 7, 9, 11, 13, 14)}
    assert campaign(divided, data, within="25%").plan.samples == {}
    weekly = campaign(divided, routine(divided, [1]), budget=0).now.std["feed.P"]
    steady = campaign(divided, routine(divided, [1], variation=0.02), budget=0).now.std["feed.P"]
    assert weekly == pytest.approx(8 * math.sqrt(0.05**2 + 0.2**2 / 2 - 0.187**2 / 14), rel=0.1)
    assert steady < result.now.std["feed.P"] < weekly


def test_what_a_tank_may_store_widens_the_band_of_a_short_campaign():
    streams = {
        "feed": {"to": "tank", "typical": {"Q": 100}},
        "out": {"from": "tank", "measured": ["Q", "P"], "typical": {"P": 500}, "sample_cost": 1},
    }
    layout = {"compounds": ["P"], "units": {"tank": {"volume": "2000 m3"}}, "streams": streams}
    days = np.arange(1, 366)
    data = pd.DataFrame(
        {"day": days, "out.Q": 100.0, "out.P": np.where(days % 7, np.nan, 500 + 90 * np.sin(days / 9))}
    )
    short, long = (
        campaign(layout, data, figure="feed.P_load", campaign=length).now.std for length in (7, 70)
    )
    assert short["feed.P_load"] > 2.5 * long["feed.P_load"]


def test_the_command_writes_a_sheet_for_the_laboratory(divided, tmp_path):
    divided["streams"]["left"]["label"] = "=Left channel"
    (layout := tmp_path / "plant.yaml").write_text(yaml.safe_dump(divided), "utf-8")
    arguments = ("place", layout, "--figure", "feed.P", "--within", "14%", "--campaign", 14)
    plan = run_json(*arguments)["plan"]
    assert "proven the cheapest" in run(*arguments, "-o", tmp_path / "sheet.xlsx").stdout
    sheet = pd.read_excel(tmp_path / "sheet.xlsx", engine="calamine")
    assert {"left.P": len(sheet)} == plan["samples"] and sheet["price"].sum() == plan["cost"]
    assert (
        sheet["weekday"].is_unique
        and set(sheet["place"]) == {"=Left channel"}
        and sheet["result"].isna().all()
    )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"sample_cost": None}, {}, "needs prices.*sample_cost: 25"),
        (
            {"measured": None},
            {"figure": "feed.P_load"},
            r"No campaign makes feed.P_load known.*measure feed.Q",
        ),
        ({"unmeasurable": ["P"]}, {}, "unmeasurable"),
        ({"sample_cost": {"Q": 3}}, {}, 'no concentration.*under "cost"'),
        ({"sample_cost": -1}, {}, "sample_cost"),
        ({}, {"campaign": 0}, "from 1 to 731"),
        ({}, {"campaign": 2.5}, "whole number"),
        ({}, {"twins": True}, "no twins"),
        ({}, {"output": "plan.svg"}, ".csv or .xlsx"),
    ],
)
def test_mistakes_get_a_remedy(divided, change, options, message):
    for stream in divided["streams"].values():
        stream |= change
    with pytest.raises(pg.PlantgraphError, match=message):
        campaign(divided, **options)
