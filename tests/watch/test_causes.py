"""One event is one alert, whatever its cause, and the events that the alert offers acknowledge it."""

import numpy as np
import pandas as pd
import pytest
import yaml

import plantgraph as pg
from plantgraph.output.watch import watch_text


def offered(result):
    """As a user would copy them from the mail."""
    lines = watch_text(result, everything=False).splitlines()
    return yaml.safe_load("\n".join(line for line in lines if line.startswith("    - ")))


def test_an_unlisted_stream_is_one_alert_that_names_it(job):
    job.layout["streams"] = {name: ends | {"measured": ["Q"]} for name, ends in job.layout["streams"].items()}
    job.data[["a.Q", "b.Q", "c.Q"]] = np.random.default_rng(0).normal(1000, 15, (len(job.data), 3))
    for name in ("b.Q", "c.Q"):
        job.scale(name, 0.7, 100, 150)
    result = job.run(115)
    (alert,) = result.alerts
    assert (alert.causes[0].kind, alert.causes[0].unit) == ("stream", "u")
    assert "a stream that the layout lacks" in alert.text
    assert job.news([116, 130]) == []
    job.layout["events"] = offered(result)
    assert job.layout["events"] == [{"from": 100, "known": "u", "cause": "stream"}]
    assert job.statuses(131) == [(1, "known")]
    (alert,) = job.run(165).alerts
    assert alert.status == "ended" and "the unlisted stream at" in alert.text


def test_swapped_columns_are_one_alert(tmp_path):
    metered = {"measured": ["Q"]}
    streams = {"a": {"to": "u"}, "b": {"to": "v"}, "d": {"from": "v"}}
    streams |= {"c": {"from": "u", "to": "w"}, "e": {"from": "w"}}
    layout = {"units": ["u", "v", "w"], "streams": {name: ends | metered for name, ends in streams.items()}}
    random = np.random.default_rng(0)
    flows = random.normal([1000, 2000], 100, (140, 2))[:, [0, 1, 0, 1, 0]] * random.normal(1, 0.02, (140, 5))
    flows[99:, [0, 1]] = flows[99:, [1, 0]]
    data = pd.DataFrame(flows, pd.RangeIndex(1, 141, name="day"), [f"{name}.Q" for name in "abcde"])
    result = pg.check(layout, data, end=120, state=tmp_path / "state")
    (alert,) = result.alerts
    assert (alert.causes[0].kind, set(alert.causes[0].variables)) == ("swap", {"a.Q", "b.Q"})
    result = pg.check(layout | {"events": offered(result)}, data, state=tmp_path / "state")
    assert [(alert.id, alert.status) for alert in result.alerts] == [(1, "known")]


class FineJob:
    """Three meters on one pipe, logged every half hour."""

    def __init__(self, folder):
        ends = {"a": {"to": "u"}, "b": {"from": "u", "to": "v"}, "c": {"from": "v"}}
        self.layout = {
            "units": ["u", "v"],
            "streams": {name: ends[name] | {"measured": ["Q"]} for name in ends},
        }
        times = pd.date_range("2024-03-01", "2024-04-20", freq="30min", name="time")
        flow = 1000 + 300 * np.sin(np.arange(len(times)) * np.pi / 24)
        noise = np.random.default_rng(0).normal(1, 0.03, (len(times), 3))
        self.data = pd.DataFrame(flow[:, None] * noise, times, ["a.Q", "b.Q", "c.Q"])
        self.state = folder / "state"

    def run(self, day):
        return pg.check(self.layout, self.data.loc[: f"2024-{day} 06:00"], state=self.state)


@pytest.fixture
def fine_job(tmp_path):
    return FineJob(tmp_path)


def test_a_fault_of_yesterday_is_told_this_morning_with_its_hour_and_only_then(fine_job):
    fine_job.data.loc["2024-04-01 14:00":, "b.Q"] *= 0.85
    assert fine_job.run("04-01").alerts == ()
    (alert,) = fine_job.run("04-02").news
    assert (alert.since, alert.suspects[0].start) == ("2024-04-01", "2024-04-01T14:00:00")
    assert "Since 1 April 2024 14:00" in alert.text
    assert [fine_job.run(day).news for day in ("04-03", "04-06", "04-19")] == [(), (), ()]


def test_an_error_at_certain_hours_is_acknowledged_by_its_own_shape(fine_job):
    times = fine_job.data.index
    fine_job.data.loc[(times >= "2024-04-01") & (times.hour < 5), "a.Q"] *= 1.3
    result = fine_job.run("04-10")
    assert [alert.causes[0].shape for alert in result.news] == ["by_hour"]
    (event,) = offered(result)
    fine_job.layout["events"] = [event | {"shape": "fouling"}]
    assert [alert.status for alert in fine_job.run("04-11").alerts] == ["ongoing"]
    fine_job.layout["events"] = [event]
    assert [alert.status for alert in fine_job.run("04-12").alerts] == ["known"]
