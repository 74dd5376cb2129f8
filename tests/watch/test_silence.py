import time

import numpy as np
import pytest

import plantgraph as pg

SAMPLES = ["a.TSS", "b.TSS", "c.TSS"]


def first_news(job, days):
    return next((day, news) for day in days if (news := job.run(day).news))


def test_a_silent_meter_is_told_once_and_so_is_its_return(job):
    job.scale("b.Q", np.nan, 61, 80)
    day, (alert,) = first_news(job, range(60, 70))
    assert (day, alert.kind, alert.since, alert.suspects) == (65, "silent", 61, (pg.AlertSuspect("b.Q"),))
    assert 'flow meter on "b"' in alert.text
    assert job.news([66, 80]) == [] and job.statuses(81) == [(1, "ended")] and job.statuses(82) == []


def test_it_is_told_at_the_first_run_and_when_its_column_is_gone(job):
    job.scale("b.Q", np.nan, 50)
    assert job.statuses(60) == [(1, "new")]
    job.data = job.data.drop(columns=["b.Q", "c.Q"])
    assert [alert.suspects[0].variable for alert in job.run(70).news] == ["c.Q"]


def test_sensors_that_stop_together_are_one_alert(job):
    job.data.loc[61:, ["a.Q", *SAMPLES]] = np.nan
    job.data.loc[70:, "b.Q"] = np.nan
    assert job.news([60, 66, 76, 90]) == [(1, "new"), (2, "new")]
    assert [len(alert.suspects) for alert in job.run(91).alerts] == [4, 1]


def test_a_laboratory_that_reports_monthly_is_missed_only_once(job):
    whole, news = job.data.copy(), []
    for day in range(60, 190, 4):
        job.data = whole.copy()
        job.data.loc[day // 30 * 30 + 1 :, SAMPLES] = np.nan
        news += job.news([day])
    assert news == [(1, "new"), (1, "ended")]
    assert job.news([215]) == [] and job.news([230]) == [(2, "new")]


def test_rare_samples_and_late_results_are_ordinary(job):
    job.data.loc[job.data.index % 21 > 0, "a.TSS"] = np.nan
    whole = job.data.copy()
    for day in range(100, 140, 3):
        job.data = whole.copy()
        job.data.loc[day - 8 :, SAMPLES] = np.nan
        assert job.statuses(day) == []


@pytest.mark.parametrize("event", ["{from: 61, to: 100, ignore: b.Q}", "{from: 61, to: 100, idle: b}"])
def test_the_logbook_excuses_a_silence(job, event):
    job.scale("b.Q", np.nan, 61)
    job.note(event)
    assert [alert for day in (60, 90, 103) for alert in job.run(day).alerts if alert.kind == "silent"] == []
    assert [alert.status for alert in job.run(106).alerts if alert.kind == "silent"] == ["new"]


@pytest.mark.parametrize("kind", ["known", "ignore"])
def test_an_event_quiets_a_silence_that_was_told(job, kind):
    job.scale("b.Q", np.nan, 61)
    assert job.statuses(70) == [(1, "new")]
    job.note(f"{{from: 61, {kind}: b.Q}}")
    assert job.statuses(71) == [(1, "known")]


def test_no_sample_is_due_of_a_stream_at_rest(job):
    job.data.loc[61:, ["a.Q", "b.Q", "c.Q"]], job.data.loc[61:, SAMPLES] = 0.0, np.nan
    assert [alert for alert in job.run(90).alerts if alert.kind == "silent"] == []


def test_an_export_that_stands_still_by_the_clock(job, monkeypatch):
    def morning(day, last):
        monkeypatch.setattr(time, "time", lambda: 1.7e9 + 86_400 * day + 600 * (day % 3))
        return [(day, alert.kind, alert.status) for alert in job.run(last).news]

    news = [alert for day in range(60, 72) for alert in morning(day, day if day == 71 else min(day, 62))]
    assert news == [(67, "no data", "new"), (71, "no data", "ended")]


def test_an_export_that_ends_before_the_day_asked_for(job):
    assert job.news([60], end=63) == []
    (alert,) = job.run(60, end=66).alerts
    assert (alert.status, alert.kind, alert.since, alert.suspects) == ("new", "no data", 61, ())
    assert job.news([60], end=80) == job.news([60]) == [] and job.news([81]) == [(1, "ended")]
