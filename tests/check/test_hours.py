"""Data finer than a day: faults that are dated to the hour, and errors at certain hours."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import plantgraph as pg

METERED = {"measured": ["Q"]}
LAYOUT = {
    "units": {"divider": {"type": "splitter"}, "basins": {}},
    "streams": {
        "influent": {"to": "divider", **METERED},
        "lane1": {"from": "divider", "to": "basins", **METERED},
        "lane2": {"from": "divider", "to": "basins", **METERED},
        "effluent": {"from": "basins", **METERED},
        "waste": {"from": "basins", **METERED},
    },
}


def works(days=40, seed=0, lag_hours=1.5):
    """Quarter hours from 1 March 2024, with a daily cycle, storms, a waste pump and a lag in the basins."""
    random = np.random.default_rng(seed)
    times = pd.date_range("2024-03-01", periods=96 * days, freq="15min", name="time")
    hours = np.arange(len(times)) / 4
    storms = lfilter([0.1], [1, -1.8, 0.81], (random.random(len(times)) < 0.001) * 3.0)
    inflow = 10_000 * (1 + 0.35 * np.sin(2 * np.pi * (hours - 8) / 24) + storms)
    waste = np.where(hours % 24 // 3 == 3, 900.0, 0.0)
    keep = np.exp(-1 / 4 / lag_hours)
    outflow = 10_000 + lfilter([1 - keep], [1, -keep], inflow - waste - 10_000)
    flows = {
        "influent": inflow,
        "lane1": 0.6 * inflow,
        "lane2": 0.4 * inflow,
        "effluent": outflow,
        "waste": waste,
    }

    def noise():
        slow = np.interp(hours, 24 * np.arange(days + 1), random.normal(0, 0.01, days + 1))
        return slow + random.normal(1, 0.02, len(times))

    noisy = {f"{name}.Q": flow * noise() for name, flow in flows.items()}
    return pd.DataFrame(noisy, index=times)


def at_hours(data, first, after, since="2024-03-01", until="2025"):
    hours = (data.index.hour - first) % 24 < (after - first) % 24
    return hours & (data.index >= since) & (data.index < until)


def only_fault(data, layout=LAYOUT, **options):
    (fault,) = pg.check(layout, data, **options).faults
    return fault


@pytest.mark.parametrize("seed", range(4))
def test_lags_storms_and_the_daily_cycle_are_no_fault(seed):
    assert not pg.check(LAYOUT, works(90, seed, lag_hours=1 + seed)).faults


@pytest.mark.parametrize(("name", "factor"), [("influent.Q", 0.85), ("effluent.Q", 1.15), ("lane2.Q", 1.3)])
def test_a_fault_of_yesterday_is_found_this_morning_and_dated_to_the_hour(name, factor):
    data = works().loc[:"2024-04-09 06:00"]
    data.loc["2024-04-08 10:00":, name] *= factor
    result = pg.check(LAYOUT, data)
    (fault,) = result.faults
    suspect = fault.suspects[0]
    assert (result.status, fault.start, suspect.variable) == ("fault", "2024-04-08", name)
    assert suspect.start == "2024-04-08T10:00:00" and suspect.bias == pytest.approx(factor - 1, abs=0.02)
    assert "Since 8 April 2024 10:00" in result.summary()
    assert not pg.check(LAYOUT | {"events": list(fault.events)}, data).faults


@pytest.mark.parametrize("days", [2, 5, 9, 25])
def test_it_stays_one_finding_with_its_hour_when_the_daily_fit_sees_it_too(days):
    data = works(40 + days)
    data.loc["2024-04-10 17:00":, "influent.Q"] *= 1.2
    fault = only_fault(data)
    assert (fault.start, fault.suspects[0].start, fault.current) == (
        "2024-04-10",
        "2024-04-10T17:00:00",
        True,
    )


@pytest.mark.parametrize("reading", [0.0, 9000.0])
def test_a_meter_that_died_yesterday_is_dead(reading):
    data = works()
    data.loc["2024-04-08 20:00":, "effluent.Q"] = reading
    fault = only_fault(data)
    assert (fault.kind, fault.current, fault.suspects[0].variable) == ("dead", True, "effluent.Q")
    assert fault.suspects[0].start == "2024-04-08T20:00:00"


def test_a_fault_that_ended_this_morning_is_over():
    data = works()
    data.loc["2024-04-08 08:00":"2024-04-09 07:45", "influent.Q"] *= 1.2
    assert not only_fault(data).current


@pytest.mark.parametrize("since", ["2024-03-01", "2024-03-20"])
def test_a_repair_is_no_new_fault(since):
    data = works(60)
    data.loc[since:"2024-04-28 10:00", "influent.Q"] *= 1.2
    assert only_fault(data).suspects[0].bias > 0.1


def test_short_failures_that_come_again_are_one_finding():
    data = works()
    for day in ("03-12", "03-19", "03-28", "04-06"):
        data.loc[f"2024-{day} 09:00" : f"2024-{day} 20:00", "lane1.Q"] *= 0.5
    fault = only_fault(data)
    assert (fault.suspects[0].variable, fault.suspects[0].shape, fault.current) == (
        "lane1.Q",
        "intermittent",
        True,
    )


def test_water_that_leaves_unmetered_is_a_stream():
    data = works()
    data.loc["2024-04-08 10:00":, ["lane1.Q", "lane2.Q", "effluent.Q"]] *= 0.8
    fault = only_fault(data)
    assert (fault.causes[0].kind, fault.causes[0].unit) == ("stream", "divider")
    assert fault.leaks[0].amounts["Q"] == pytest.approx(
        0.2 * data["influent.Q"]["2024-04-08 10:00":].mean(), rel=0.1
    )


def test_what_a_tank_could_have_taken_up_is_no_fault():
    data = works()
    data.loc["2024-04-09 08:00":, "effluent.Q"] *= 0.8
    assert only_fault(data).current
    assert not pg.check(LAYOUT | {"units": LAYOUT["units"] | {"basins": {"volume": "5000 m3"}}}, data).faults


def test_an_ignored_period_is_left_out_of_the_hours_too():
    data = works()
    data.loc["2024-04-08 10:00":, "influent.Q"] *= 0.85
    daily = pg.read_measurements(LAYOUT, data)
    assert only_fault(daily) == only_fault(data)
    assert not pg.check(LAYOUT | {"events": [{"ignore": "influent.Q", "from": "2024-04-08"}]}, daily).faults
    assert not pg.check(LAYOUT, daily, end="2024-04-07").faults


@pytest.mark.parametrize(
    ("name", "factor", "since"),
    [("influent.Q", 1.3, "2024-04-01"), ("effluent.Q", 0.7, "2024-04-20"), ("lane1.Q", 1.3, "2024-03-01")],
)
def test_an_error_at_certain_hours_is_one_finding_with_its_true_size(name, factor, since):
    data = works(60)
    data.loc[at_hours(data, 22, 4, since), name] *= factor
    fault = only_fault(data)
    suspect = fault.suspects[0]
    assert (suspect.variable, suspect.shape, fault.start, fault.current) == (name, "by_hour", since, True)
    assert suspect.bias == pytest.approx(factor - 1, abs=0.05 if since == "2024-03-01" else 0.02)
    assert fault.causes[0].condition == " each day from 22:00 to 4:00"
    recorded = pg.check(LAYOUT | {"events": list(fault.events)}, data)
    assert (recorded.faults, recorded.status) == ((), "known")


def test_it_may_rest_on_weekends():
    data = works(60)
    data.loc[at_hours(data, 6, 12, "2024-04-01") & (data.index.day_of_week < 5), "effluent.Q"] *= 1.2
    fault = only_fault(data)
    assert fault.current
    assert (fault.start, fault.causes[0].condition) == ("2024-04-01", " each day from 6:00 to 12:00")


def test_an_error_at_certain_hours_ends():
    data = works(60)
    data.loc[at_hours(data, 0, 5, "2024-03-15", "2024-04-15"), "influent.Q"] *= 1.3
    fault = only_fault(data)
    assert (fault.start, fault.end, fault.current) == ("2024-03-15", "2024-04-14", False)


def test_the_hours_are_those_of_the_clock_whenever_the_day_starts():
    data = works(60)
    data.loc[at_hours(data, 0, 5, "2024-04-01"), "influent.Q"] *= 1.3
    fault = only_fault(data, LAYOUT | {"data": {"day_starts": "07:00"}})
    assert fault.causes[0].condition == " each day from 0:00 to 5:00"


def test_days_may_be_counted_and_a_small_flow_may_have_one_value_a_day():
    data = works()
    data.loc["2024-04-08 12:00":, "effluent.Q"] *= 0.8
    data = data.resample("2h").mean().set_axis(pd.Index(1 + np.arange(480) / 12, name="day"))
    waste = data.pop("waste.Q")
    fault = only_fault([data, waste.groupby(waste.index // 1).mean().to_frame()])
    assert (fault.suspects[0].variable, fault.start, fault.suspects[0].start) == ("effluent.Q", 39, 39.5)


@pytest.mark.parametrize("factor", [1.4, 0.0])
def test_the_balance_sheet_takes_out_the_daily_effect(factor):
    data = works(60)
    true = data.loc["2024-04-01":, "influent.Q"].mean()
    data.loc[at_hours(data, 10, 16, "2024-04-01"), "influent.Q"] *= factor
    sheet = pg.balance(LAYOUT, data, start="2024-04-01")
    assert sheet.streams["influent"].flow.value == pytest.approx(true, rel=0.005)
    assert "each day from 10:00 to 16:00" in str(sheet.to_dict())


def test_the_report_shows_the_gap_against_the_hour(tmp_path):
    data = works(60)
    data.loc[at_hours(data, 0, 5, "2024-04-01"), "influent.Q"] *= 1.3
    pg.check(LAYOUT, data, report=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Gap by the hour" in page and ">12:00<" in page


def test_daily_data_keeps_no_hours():
    assert pg.read_measurements(LAYOUT, works().resample("D").mean())._hourly is None
