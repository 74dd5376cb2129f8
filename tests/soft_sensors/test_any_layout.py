"""Nothing is specific to return sludge: tanks, whole plants and random layouts."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_layouts import random_layout
from scipy.integrate import solve_ivp
from support import CASES, LAYOUTS

from plantgraph import PlantgraphError, analyze, estimate, load_plant
from plantgraph.output.estimate import estimates_text

DAYS = np.arange(400) / 96
JUNCTION = {
    "units": ["u"],
    "streams": {
        "a": {"to": "u", "measured": ["Q"]},
        "b": {"from": "u", "measured": ["Q"]},
        "c": {"from": "u"},
    },
}


def feed(time):
    return 1000 + 300 * np.sin(2 * np.pi * time)


def test_daily_changes_are_not_smoothed_away():
    random = np.random.default_rng(0)
    data = pd.DataFrame(
        {"day": range(60), "a.Q": random.uniform(800, 1200, 60), "b.Q": random.uniform(100, 300, 60)}
    )
    result = estimate(JUNCTION, data)
    assert result["c.Q"].value == pytest.approx(data["a.Q"] - data["b.Q"], rel=1e-4)
    assert result["c.Q"].std == pytest.approx(
        np.hypot(data["a.Q"], data["b.Q"]) * np.hypot(0.03, 0.02), rel=0.02
    )
    assert any("not smoothed" in note for note in result.notes)


def test_a_flow_far_below_zero_is_no_estimate():
    data = pd.DataFrame({"day": range(20), "a.Q": 1000.0, "b.Q": [200.0] * 10 + [3000.0] * 10})
    value = estimate(JUNCTION, data)["c.Q"].value
    assert value[:10] == pytest.approx(800, rel=1e-4) and np.isnan(value[11:]).all()


def test_a_level_gives_the_outflow_of_a_buffer_tank():
    streams = {"a": {"to": "tank", "measured": ["Q"]}, "b": {"from": "tank"}}
    layout = {"units": {"tank": {"area": 200, "level": "h"}}, "streams": streams}
    data = pd.DataFrame({"day": DAYS, "a.Q": feed(DAYS), "h": 3 + 0.5 * np.sin(4 * DAYS)})
    found = estimate(layout, data, window=0)["b.Q"]
    assert found.value == pytest.approx(feed(DAYS) - 400 * np.cos(4 * DAYS), rel=0.02)
    assert found.routes["static"] == pytest.approx(feed(DAYS))


@pytest.mark.parametrize("recycle", [0, 2000])
def test_unwatched_tanks_are_integrated(recycle):
    def inlet(time):
        return np.where(time < 1, 100.0, 300.0)

    def rates(time, c):
        through = feed(time) + recycle
        return [
            (feed(time) * inlet(time) + recycle * c[1] - through * c[0]) / 400,
            through * (c[0] - c[1]) / 600,
        ]

    truth = solve_ivp(rates, DAYS[[0, -1]], [100, 100], t_eval=DAYS, max_step=0.005).y
    streams = {
        "a": {"to": "one", "measured": ["Q", "P"]},
        "b": {"from": "one", "to": "two"},
        "c": {"from": "two", "to": "tee"},
        "back": {"from": "tee", "to": "one", "measured": ["Q"]},
        "d": {"from": "tee"},
    }
    units = {"one": {"volume": 400}, "two": {"volume": 600}, "tee": {"type": "splitter"}}
    data = pd.DataFrame({"day": DAYS, "a.Q": feed(DAYS), "a.P": inlet(DAYS), "back.Q": float(recycle)})
    result = estimate({"compounds": ["P"], "units": units, "streams": streams}, data)
    assert result["b.P"].value == pytest.approx(truth[0], rel=0.04)
    assert result["d.P"].value == pytest.approx(truth[1], rel=0.02)


def test_unknown_storage_is_reported():
    streams = {
        "a": {"to": "settler", "measured": ["Q", "TSS"]},
        "top": {"from": "settler", "measured": ["Q", "TSS"]},
        "bottom": {"from": "settler"},
    }
    layout = {"compounds": ["TSS"], "units": {"settler": {"volume": 500}}, "streams": streams}
    result = estimate(
        layout, pd.DataFrame({"day": range(9), "a.Q": 200, "a.TSS": 3000, "top.Q": 100, "top.TSS": 10})
    )
    assert result["bottom.TSS"].value == pytest.approx(5990, rel=1e-4)
    assert any("Storage in tanks is left out" in note and "bottom.Q" not in note for note in result.notes)


def test_whole_plant_gains_from_its_redundancy():
    plant, truth = load_plant(LAYOUTS / "bsm2.yaml"), pd.read_csv(CASES / "bsm2_truth.csv")[:200]
    sizes = [0.03 if name.endswith(".Q") else 0.07 for name in plant.sensors]
    noise = np.random.default_rng(0).normal(size=(len(truth), len(sizes))) * sizes
    result = estimate(plant, pd.concat([truth["day"], truth[list(plant.sensors)] * (1 + noise)], axis=1))
    classes = analyze(plant).to_dict()["variables"]
    assert [one.variable for one in result] == [
        one["name"] for one in classes if one["class"] == "observable"
    ]
    for one in result:
        assert np.mean(np.abs(one.value - truth[one.variable]) <= 2 * one.std) > 0.85, one.variable
    flow = result["primary_eff.Q"]
    assert np.std(flow.value - truth[flow.variable]) < 0.8 * np.std(
        flow.routes["static"] - truth[flow.variable]
    )
    assert not result.disagreements


def test_a_trickle_is_not_blamed_for_a_large_difference():
    streams = {name: {"to": "u", "measured": ["Q"]} for name in ("main", "dose")}
    streams |= {"middle": {"from": "u", "to": "v"}, "out": {"from": "v", "measured": ["Q"]}}
    data = pd.DataFrame({"day": range(60), "main.Q": [1000] * 30 + [1300] * 30, "dose.Q": 2, "out.Q": 1002})
    data[["main.Q", "out.Q"]] *= np.random.default_rng(0).normal(1, 0.002, (60, 2))
    (odd,) = estimate({"units": ["u", "v"], "streams": streams}, data).disagreements
    assert (set(odd.suspects), odd.start, odd.outvoted) == ({"main.Q", "out.Q"}, 30, False)


def test_digester_concentration_survives_days_without_outflow():
    data = pd.read_csv(LAYOUTS / "digester.csv")
    found = estimate(LAYOUTS / "digester.yaml", data)["digested_sludge.COD"]
    flowing = data["digested_sludge.Q"] > 0
    direct = 1000 * data["digested_sludge.COD_load"][flowing] / data["digested_sludge.Q"][flowing]
    assert np.median(np.abs(found.value[flowing] / direct - 1)) < 0.02
    assert np.isnan(found.routes["static"][~flowing]).all()
    assert np.nanmax(found.value) < 1.1 * direct.max()


def test_a_measured_variable_can_be_estimated_too():
    layout = JUNCTION | {"streams": JUNCTION["streams"] | {"c": {"from": "u", "measured": ["Q"]}}}
    data = pd.DataFrame({"day": range(9), "a.Q": 1000.0, "b.Q": 200.0, "c.Q": 800.0})
    assert "nothing to estimate" in estimate(layout, data).summary()
    data.loc[2:7, "c.Q"] = np.nan
    found = estimate(layout, data, variables="c.Q")["c.Q"]
    assert set(found.routes) == {"sensor", "static"}
    assert found.value == pytest.approx(800, rel=1e-4)


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_any_data_on_any_layout_gives_a_result_or_a_refusal(seed):
    random, layout = np.random.default_rng(seed), random_layout(seed, most_units=3)
    levels = [name for name in layout["units"] if random.random() < 0.2]
    for name, unit in layout["units"].items():
        unit |= {"area": 50, "level": name} if name in levels else {"volume": 100} if seed % 2 else {}
    try:
        plant = load_plant(layout)
        columns = [*plant.sensors, *levels]
        values = random.lognormal(3, random.choice([0, 0.05, 2]), (15, len(columns)))
        values[random.random(values.shape) < 0.1] = random.choice([0, -1, np.nan, 1e12])
        data = pd.DataFrame(
            values, pd.date_range("2024", periods=15, freq=random.choice(["D", "h"])), columns
        )
        result = estimate(plant, data, causal=bool(seed % 3))
    except PlantgraphError:
        return
    json.dumps(result.to_dict(), allow_nan=False)
    assert estimates_text(result, everything=True)
    for one in result:
        assert (np.isfinite(one.value) == np.isfinite(one.std)).all()
        assert not np.isinf(one.value).any()


def noisy(truth, noise, days=365):
    random = np.random.default_rng(0)
    readings = {name: value * (1 + noise * random.standard_normal(days)) for name, value in truth.items()}
    return pd.DataFrame({"day": range(days)} | readings)


def test_the_band_takes_the_noise_that_the_balances_show():
    streams = {
        "a": {"to": "u", "measured": ["Q"]},
        "b": {"from": "u", "to": "v"},
        "c": {"from": "v", "measured": ["Q"]},
    }
    result = estimate({"units": ["u", "v"], "streams": streams}, noisy({"a.Q": 1000, "c.Q": 1000}, 0.12))
    assert np.mean(np.abs(result["b.Q"].value - 1000) <= 2 * result["b.Q"].std) > 0.9
    assert not result.disagreements


def test_a_divisor_that_is_clear_only_by_chance_gives_no_value():
    streams = {
        "feed": {"to": "u", "measured": ["Q", "P"]},
        "water": {"from": "u", "measured": ["Q", "P"]},
        "cake": {"from": "u"},
    }
    data = noisy({"feed.Q": 1000, "feed.P": 100, "water.Q": 995, "water.P": 10}, 0.07)
    result = estimate({"compounds": ["P"], "units": ["u"], "streams": streams}, data)
    assert np.isnan(result["cake.P"].value).all()
    assert any("no estimate: cake.P" in note for note in result.notes)


def test_routes_whose_samples_never_meet_name_the_remedy():
    streams = {
        "a": {"to": "u", "measured": ["Q", "P"]},
        "b": {"from": "u", "measured": ["Q", "P"]},
        "c": {"from": "u"},
    }
    layout = {"compounds": ["P"], "units": ["u"], "streams": streams}
    data = noisy({"a.Q": 1000, "a.P": 10, "b.Q": 300, "b.P": 5}, 0.02, 70)
    data["a.P"], data["b.P"] = data["a.P"][1::7], data["b.P"][3::7]
    assert any("--per week" in note for note in estimate(layout, data).notes)
    assert np.nanmean(estimate(layout, data, per="week")["c.P"].median) == pytest.approx(8500 / 700, rel=0.05)
