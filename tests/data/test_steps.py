"""Means over hours, days, weeks and months, periods, and doubtful readings."""

import numpy as np
import pandas as pd
import pytest

from plantgraph import PlantgraphError


@pytest.fixture
def minutes():
    random = np.random.default_rng(0)
    index = pd.date_range("2024-03-01", periods=3 * 1440, freq="min")
    flow = random.uniform(100, 900, len(index))
    return pd.DataFrame({"Q": flow, "COD": 1000 - flow + random.normal(0, 5, len(index))}, index=index)


@pytest.fixture
def days():
    return pd.DataFrame({"Q": np.arange(91.0) % 17 + 1}, index=pd.date_range("2024-01-01", periods=91))


@pytest.mark.parametrize(("per", "rule"), [("day", "D"), ("hour", "h")])
def test_mean_flow_times_mean_concentration_is_the_mean_load(read, minutes, per, rule):
    found = read(minutes, cod={}, per=per)
    load = (minutes["Q"] * minutes["COD"] / 1000).resample(rule).mean()
    assert found.series("feed.Q") == pytest.approx(minutes["Q"].resample(rule).mean().to_numpy())
    assert found.series("feed.Q") * found.series("feed.COD") == pytest.approx(load.to_numpy())


def test_a_day_needs_its_coverage(flows, minutes):
    minutes.iloc[1440 : 1440 + 7 * 60] = np.nan
    values, notes = flows(minutes)
    assert list(values) == ["2024-03-01", "2024-03-03"]
    assert "1 day left out, with readings for less than 75 % of the day; the first is 2 March 2024" in notes
    assert len(flows(minutes, data={"coverage": "70%"})[0]) == 3


def test_a_grab_sample_stands_for_its_day(read, minutes):
    minutes["COD"] = minutes["COD"].where(minutes.index == "2024-03-02 08:00")
    assert read(minutes, cod={}).series("feed.COD")[1] == pytest.approx(minutes["COD"].max() / 1000)


def test_a_logger_that_writes_on_change_is_weighted_by_time(flows):
    times = [
        *pd.date_range("2024-03-01", periods=23, freq="h"),
        *pd.date_range("2024-03-01 23:00", periods=9, freq="7min"),
    ]
    frame = pd.DataFrame({"Q": [10] * 23 + [34] * 9}, index=times)
    assert flows(frame)[0] == {"2024-03-01": pytest.approx(11, abs=1e-3)}


@pytest.mark.parametrize(("per", "rule"), [("week", "W-MON"), ("month", "MS")])
def test_weeks_and_months(read, days, per, rule):
    expected = days["Q"].resample(rule, closed="left", label="left").mean()
    assert read(days, per=per).values["feed.Q"].to_dict() == pytest.approx(expected.to_dict())


def test_a_weekly_sample_stands_for_its_week_but_three_days_of_flow_do_not(read, days):
    days["COD"] = np.where(days.index.day_of_week == 2, 500.0, np.nan)
    found = read(days.iloc[:-4], cod={}, per="week")
    assert found.series("feed.COD") == pytest.approx([0.5] * 13)
    assert np.isnan(found.series("feed.Q")).tolist() == [False] * 12 + [True]


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        ("2024-01-05", "2024-01-07", "2024-01-05", "2024-01-07"),
        ("2024-02", "2024-02", "2024-02-01", "2024-02-29"),
        (None, "13.1.2024", "2024-01-01", "2024-01-13"),
    ],
)
def test_a_period_includes_both_its_ends(read, days, start, end, first, last):
    times = read(days, start=start, end=end).times()
    assert (times[0], times[-1]) == (first, last)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2025-01-01"}, "The data runs from 1 January 2024 to 31 March 2024"),
        ({"start": "2024-02-02", "end": "2024-01-01"}, "Swap the two"),
        ({"start": "5/1/2024"}, "no clear start or end"),
        ({"per": "hour"}, "has no hours"),
        ({"per": "weak"}, 'Did you mean "week"'),
    ],
)
def test_refusals(read, days, options, message):
    with pytest.raises(PlantgraphError, match=message):
        read(days, **options)


def test_doubtful_readings_are_flagged_and_kept(flows):
    values = np.random.default_rng(0).normal(100, 5, 100).round(2)
    assert flows({"day": np.arange(100), "Q": values})[1] == ""
    values[10], values[20], values[40:55] = -3, 9000, 101
    found, notes = flows({"day": np.arange(100), "Q": values})
    assert list(found.values()) == values.tolist()
    for part in ("1 negative value, first on day 10", "largest on day 20", "from day 40 to day 54"):
        assert part in notes
    assert "running total" in flows({"day": np.arange(100), "Q": np.abs(values).cumsum()})[1]
