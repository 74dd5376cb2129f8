import numpy as np
import pandas as pd
import pytest
from support import LAYOUTS, run, run_json

import plantgraph as pg
from plantgraph.tanks.retention import expected_outflow

DIGESTER = (LAYOUTS / "digester.yaml", LAYOUTS / "digester.csv")
STAGE = {
    "compounds": ["P"],
    "units": {"primary": {}, "basin": {"volume": "6000 m3", "slow_outlet": "waste"}},
    "streams": {
        "influent": {"to": "primary", "measured": {"Q": {"typical": 10_000}, "P": {"typical": 8}}},
        "sludge": {"from": "primary", "measured": {"Q": {"typical": 100}, "P": {"typical": 150}}},
        "settled": {"from": "primary", "to": "basin"},
        "effluent": {"from": "basin", "measured": {"Q": {}, "P": {"typical": 1}}},
        "waste": {"from": "basin", "measured": {"Q": {"typical": 400}, "P": {}}},
    },
}


@pytest.mark.parametrize(
    ("delay", "mean", "std"),
    [("none", -0.037, 0.251), ("storage", -0.057, 0.446), ("retention", -0.084, 0.089)],
)
def test_the_digester_in_each_mode(delay, mean, std):
    (balance,) = run_json("check", *DIGESTER, "--delay", delay)["balances"]
    assert balance["delay"] == delay
    assert (balance["mean_relative_error"], balance["relative_std"]) == pytest.approx((mean, std), abs=6e-4)


def test_retention_is_the_default_and_shows_the_later_months():
    (balance,) = pg.check(*DIGESTER, k=0.5).balances
    assert (balance.delay, balance.samples) == ("retention", 162)
    assert (balance.errors[:70].mean(), balance.errors[70:].mean()) == pytest.approx(
        (-0.010, -0.139), abs=6e-4
    )
    assert balance.periods[0].signal == 75


def test_the_demo_tells_it_in_words(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = " ".join(run("demo").stdout.split())
    assert 'about 14 % more COD leaves in "digested_sludge" than expected' in text
    assert "The balance without delay hides this" in text and "the data cannot tell which" in text.lower()
    assert [path.name for path in tmp_path.iterdir()] == ["plantgraph-report.html"]


def test_retention_follows_a_finely_stepped_tank_through_days_without_flow():
    random = np.random.default_rng(0)
    entering, flow = random.uniform(0, 500, 40), random.uniform(50, 300, 40) * (np.arange(40) % 7 < 5)
    content, left = 1000 * 2.0, np.zeros(40)
    for day in range(40):
        for _ in range(2000):
            leaving = flow[day] * content / 1000 / 2000
            content, left[day] = content + entering[day] / 2000 - leaving, left[day] + leaving
    assert expected_outflow(entering, flow, np.full(40, 1000.0), 2.0 * flow, 1.0) == pytest.approx(
        left, rel=1e-4
    )


def test_retention_of_a_group_of_units_closes_where_no_delay_does_not():
    data = pg.simulate(STAGE, flow_noise=0, other_noise=0).data
    found = {delay: pg.check(STAGE, data, delay=delay).balances for delay in ("none", "storage", "retention")}
    std = {delay: next(one for one in own if "P" in one.name).relative_std for delay, own in found.items()}
    balance = next(one for one in found["retention"] if one.delay == "retention")
    assert set(balance.equation.units) == {"primary", "basin"}
    assert std["retention"] < 0.01 and std["none"] > 0.1 and std["storage"] < std["none"]


def test_a_missing_value_skips_that_day_for_its_own_balances_only():
    data = pg.simulate(STAGE, days=60).data
    data.loc[10:14, "effluent.P"] = np.nan
    samples = {one.equation.substance: one.samples for one in pg.check(STAGE, data, delay="none").balances}
    assert samples == {"Q": 60, "P": 55}


def test_the_error_is_inputs_less_outputs_over_the_mean_input():
    layout = {
        "units": {"tank": {}},
        "streams": {"a": {"to": "tank", "measured": ["Q"]}, "b": {"from": "tank", "measured": ["Q"]}},
    }
    data = pd.DataFrame({"day": [1, 2, 3], "a.Q": [100, 200, 300], "b.Q": [90, 200, 340]})
    result = pg.check(layout, data)
    assert result.balances[0].errors == pytest.approx([0.05, 0, -0.2])
    assert "no verdict" in result.summary() and {one.status for one in result.sensors} == {"not checkable"}


def test_a_balance_in_concentrations_alone_is_relative_to_one_of_its_sides():
    def stream(end, solids, phosphorus):
        return {end: "press", "measured": {"TSS": {"typical": solids}, "P": {"typical": phosphorus}}}

    streams = {
        "feed": stream("to", 29, 110),
        "cake": stream("from", 200, 200),
        "water": stream("from", 10, 100),
    }
    layout = {"compounds": ["TSS", "P"], "units": ["press"], "streams": streams}
    data = pd.DataFrame({"day": range(20)})
    for name in pg.load_plant(layout).sensors:
        data[name] = streams[name.split(".")[0]]["measured"][name.split(".")[1]]["typical"]
    data["feed.TSS"] *= 1 + 0.01 * np.random.default_rng(0).standard_normal(20)
    (balance,) = pg.check(layout, data).balances
    assert abs(balance.mean_relative_error) < 0.02 and 0 < balance.relative_std < 0.1
