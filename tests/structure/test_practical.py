"""Practical redundancy, against closed formulas."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import LAYOUTS, run, run_json

import plantgraph as pg

MONTH = 5 / math.sqrt(30)


def split(**more):
    """A tenth of the flow leaves by the small outlet."""
    streams = {
        "feed": {"to": "tank", "measured": ["Q"], "typical": {"Q": 1000}},
        "large": {"from": "tank", "measured": ["Q"], "typical": {"Q": 900}},
        "small": {"from": "tank", "measured": ["Q"]},
    }
    return {"units": ["tank"], "streams": streams | more}


def test_a_tenth_of_the_load_needs_ten_times_the_bias():
    noise = 0.03 * math.hypot(1000, 900, 100)
    found = pg.analyze(split())
    assert found.detectable_bias == approx(
        {"feed.Q": MONTH * noise / 1000, "large.Q": MONTH * noise / 900, "small.Q": MONTH * noise / 100}
    )
    assert "assume 3 % on flows" in found.notes[0]


def test_declared_errors_count():
    exact = {"to": "tank", "measured": {"Q": {"error": 5, "typical": 1000}}}
    noise = math.hypot(5, 27, 3)
    assert pg.analyze(split(feed=exact)).detectable_bias["feed.Q"] == approx(MONTH * noise / 1000)


def test_a_typical_value_of_zero_gets_no_figure_and_spoils_no_other():
    idle = {"from": "tank", "measured": ["Q"], "typical": {"Q": 0}}
    small = {"from": "tank", "measured": ["Q"], "typical": {"Q": 100}}
    found = pg.analyze(split(idle=idle, small=small)).detectable_bias
    assert found == approx(pg.analyze(split()).detectable_bias, rel=1e-4)


def test_lacking_and_contradicting_typical_values_are_named():
    lacking = pg.analyze(split(large={"from": "tank", "measured": ["Q"]}))
    assert "leave out large.Q and small.Q" in lacking.notes[0]
    wrong = pg.analyze(split(small={"from": "tank", "measured": ["Q"], "typical": {"Q": 5000}}))
    assert "miss the balances" in wrong.notes[-1]
    with pytest.raises(pg.PlantgraphError, match="needs typical values"):
        pg.equations(LAYOUTS / "digester.yaml", rank=True)


def test_ranking_puts_the_most_sensitive_first():
    layout = split(
        large={"from": "tank", "to": "pipe", "measured": ["Q"], "typical": {"Q": 900}},
        out={"from": "pipe", "measured": {"Q": {"error": "20%"}}},
    ) | {"units": ["tank", "pipe"]}
    assert pg.equations(layout)[0].units == ("pipe",)
    ranked = pg.equations(layout, rank=True)
    best = ranked.sensitivity[ranked[0].id]
    assert (ranked[0].units, best.sensor) == (("tank",), "feed.Q")
    assert best.error == best.bias == approx(MONTH * 0.03 * math.hypot(1, 0.9, 0.1))


@pytest.mark.parametrize(("flow", "suggested"), [(2, {"dose": ("Flow around the tank",)}), (200, {})])
def test_only_a_small_stream_is_suggested_as_negligible(flow, suggested):
    layout = split(dose={"to": "tank", "typical": {"Q": flow}})
    assert pg.analyze(layout).negligible == suggested
    assert [one.approximate for one in pg.equations(layout, neglect=["dose"])] == [True]


def test_data_supply_typical_values_and_errors():
    random, true = np.random.default_rng(0), {"feed.Q": 1000, "large.Q": 900, "small.Q": 100}
    table = pd.DataFrame(
        {name: flow * random.normal(1, 0.08, 400) for name, flow in true.items()},
        index=pd.date_range("2024-01-01", periods=400),
    )
    layout = split(feed={"to": "tank", "measured": ["Q"]}, large={"from": "tank", "measured": ["Q"]})
    noise = 0.08 * math.hypot(*true.values())
    expected = {name: MONTH * noise / flow for name, flow in true.items()}
    assert pg.analyze(layout, table).detectable_bias == approx(expected, rel=0.3)


def test_the_commands_take_data():
    files = LAYOUTS / "digester.yaml", LAYOUTS / "digester.csv"
    result = run("analyze", *files)
    assert "smallest bias that a month" in result.stdout
    assert "come from the data" in result.stderr
    biases = {one["name"]: one["detectable_bias"] for one in run_json("analyze", *files)["variables"]}
    assert biases["stored.COD_load"] is None
    assert 0 < biases["gas.COD_load"] < biases["co_substrate.COD_load"]
    assert "A month reveals" in run("equations", *files, "--rank").stdout
