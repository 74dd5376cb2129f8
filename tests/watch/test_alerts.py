"""From data to alerts, with the real diagnosis."""

import re
import shutil

import numpy as np
import pytest
import yaml
from support import CASES, ROOT, run, run_json

import plantgraph as pg


def test_a_replay_tells_three_things(daily_job):
    mornings = [
        run_json(*daily_job(day))["alerts"] for day in (*range(10, 150, 40), *range(150, 220, 3), 260, 300)
    ]
    news = [alert for alerts in mornings for alert in alerts if alert["status"] != "ongoing"]
    told = [(alert["id"], alert["status"], alert["suspects"][0]["variable"]) for alert in news]
    assert told == [(1, "new", "influent.Q"), (2, "new", "thick.Q"), (1, "ended", "influent.Q")]
    assert news[0]["since"] == "2025-05-31" and news[0]["suspects"][0]["bias"] == pytest.approx(
        0.08, abs=0.02
    )
    listed = "".join("x" if any(alert["id"] == 1 for alert in alerts) else " " for alerts in mornings)
    assert " " not in listed.strip() and [alert["id"] for alert in mornings[-1]] == [2]


def test_the_command_speaks_and_fails_only_for_news(daily_job):
    options = ("--quiet", "--fail-on-news")
    assert run(*daily_job(140), *options).output == ""
    mail = run(*daily_job(170), *options, status=1).output
    assert "1 new" in mail.splitlines()[0] and 'flow meter on "influent"' in mail and "Check it" in mail
    assert len(mail.splitlines()) < 10
    assert run(*daily_job(171), *options).output == ""
    assert "Alert 1, ongoing" in run(*daily_job(172), "--fail-on-fault", status=1).stdout
    assert "need --state" in run(*daily_job(172)[:3], "--quiet", status=2).stderr


def test_the_line_that_an_alert_offers_quiets_it_until_it_grows(job):
    job.scale("a.Q", 1.1, 100)
    job.scale("a.Q", 1.15, 160)
    (alert,) = job.run(120).alerts
    job.layout["events"] = [yaml.safe_load(alert.action[alert.action.index("{") :])]
    assert job.statuses(121) == job.statuses(155) == [(1, "known")]
    (grown,) = job.run(180).alerts
    assert (grown.id, grown.status, grown.since) == (1, "new", pytest.approx(100, abs=2))
    assert "grown" in grown.text and grown.suspects[0].bias == pytest.approx(0.265, abs=0.03)
    assert job.statuses(181) == [(1, "ongoing")]
    job.note("{from: 100, to: 159, known: a.Q, bias: 10%}", "{from: 160, known: a.Q, bias: 26%}")
    assert job.statuses(182) == [(1, "known")]


@pytest.mark.parametrize(
    "event",
    [
        "{known: a.Q}",
        "{from: 121, known: a.Q}",
        "{from: 70, known: a.Q, bias: 6%}",
        "{from: 100, ignore: a.Q}",
    ],
)
def test_an_event_need_not_be_exact(job, event):
    job.scale("a.Q", 1.1, 100)
    assert job.statuses(120) == [(1, "new")]
    job.note(event)
    assert job.statuses(121) == job.statuses(170) == [(1, "known")]
    job.note()
    assert job.statuses(171) == [(1, "ongoing")]


@pytest.mark.parametrize(
    ("event", "status"),
    [
        ("{from: 100, known: a.Q, bias: 20%}", "known"),
        ("{from: 100, known: a.Q}", "known"),
        ("{from: 100, known: a.Q, bias: 5%}", "new"),
        ("{from: 100, known: a.Q, bias: -20%}", "new"),
        ("{from: 100, known: c.Q, bias: 20%}", "new"),
        ("{from: 20, known: a.Q}", "new"),
    ],
)
def test_an_event_that_was_there_before_quiets_only_its_own_fault(job, event, status):
    job.scale("a.Q", 1.2, 100)
    job.note(event)
    assert job.statuses(90) == [] and job.statuses(120) == [(1, status)]
    assert job.statuses(121) == [(1, status.replace("new", "ongoing"))]


def test_a_known_fault_ends_once(job):
    job.scale("a.Q", 1.15, 300, 330)
    job.note("{from: 300, known: a.Q, bias: 15%}")
    assert job.news([320]) == []
    (alert,) = job.run(350).alerts
    assert alert.status == "ended" and '"to"' in alert.text and alert.until == pytest.approx(330, abs=1)
    job.note("{from: 300, to: 330, known: a.Q, bias: 15%}")
    assert job.statuses(351) == []


def test_a_known_meter_that_dies_is_news(job):
    job.scale("a.Q", 1.15, 100)
    job.scale("a.Q", 0, 150)
    job.note("{from: 100, known: a.Q}")
    assert job.news([120]) == []
    assert [(alert.status, alert.kind) for alert in job.run(155).news] == [("new", "dead")]


def test_what_was_over_before_the_first_run_is_no_news_but_a_missed_fault_is(job):
    job.scale("a.Q", 1.2, 70, 90)
    job.scale("c.Q", 0.8, 130, 145)
    assert job.news([100, 101, 125]) == []
    (alert,) = job.run(160).alerts
    assert (alert.status, alert.since, alert.until) == ("new", 130, 145)
    assert job.news([160, 161, 162]) == [(1, "ended")]


def test_a_second_fault_of_one_sensor_is_a_second_alert(job):
    job.scale("a.Q", 1.2, 270, 300)
    job.scale("a.Q", 1.2, 360)
    assert job.news([290, 320, 350, 380, 390]) == [(1, "new"), (1, "ended"), (2, "new")]


def test_corrected_values_withdraw_an_alert_at_once(job):
    job.scale("a.Q", 1.2, 100)
    assert job.news([120]) == [(1, "new")]
    job.scale("a.Q", 1 / 1.2, 100)
    (alert,) = job.run(120).alerts
    assert alert.status == "ended" and alert.text.startswith("Withdrawn")
    assert job.statuses(121) == []


def test_an_alert_outlives_an_edited_layout(job):
    job.scale("a.Q", 1.2, 100)
    assert job.news([120]) == [(1, "new")]
    job.layout["streams"]["inlet"] = job.layout["streams"].pop("a")
    job.data = job.data.rename(columns=lambda name: name.replace("a.", "inlet."))
    (alert,) = job.run(121).alerts
    assert (alert.id, alert.status, alert.suspects[0].variable) == (1, "ongoing", "inlet.Q")
    job.layout["streams"]["inlet"]["measured"] = []
    assert [alert.text for alert in job.run(122).alerts] == ["The layout no longer has inlet.Q."]


def test_a_look_at_the_past_disturbs_nothing(job):
    job.scale("c.Q", 0.8, 260, 280)
    job.scale("a.Q", 1.2, 330)
    assert job.news([275, 300, 350]) == [(1, "new"), (1, "ended"), (2, "new")]
    assert job.news([275, 310, 351, 352]) == []


def test_a_fault_does_not_end_for_lack_of_data(job):
    job.scale("a.Q", 1.2, 100)
    job.scale("a.Q", np.nan, 125)
    assert job.news([120, 150, 180, 210]) == [(1, "new"), (2, "new")]
    assert [(alert.kind, alert.status) for alert in job.run(240).alerts] == [
        ("change", "ongoing"),
        ("silent", "ongoing"),
    ]


@pytest.mark.parametrize("remedy", ["repair", "calibration"])
def test_a_fault_outlasts_the_year_that_is_examined(job, remedy):
    job.scale("a.Q", 1.08, 100, 700)
    assert job.news([130, *range(200, 700, 28)]) == [(1, "new")]
    result = job.run(700)
    assert result.time[0] > 300 and result.alerts[0].since == pytest.approx(100, abs=3)
    if remedy == "calibration":
        job.note("{date: 701, calibrated: a.Q}")
        assert job.news([702]) == [(1, "ended")]
    assert job.news([704, 720, 760, 900]) == [(1, "ended")] * (remedy == "repair")


def test_only_the_last_year_is_examined_whatever_the_step(job):
    job.scale("a.Q", 1.2, 800)
    assert 365 <= len(job.run(900).time) < 365 + 28
    result = job.run(900, per="week")
    assert len(result.time) < 60 and [alert.status for alert in result.alerts] == ["ongoing"]
    assert isinstance(result, pg.Check) and "Alert 1, ongoing" in repr(result)


def test_the_report_keeps_the_verdict_of_the_check(job, tmp_path):
    job.scale("a.Q", 1.2, 100)
    job.run(120, report=tmp_path / "report.html")
    assert "1 fault, current" in (tmp_path / "report.html").read_text("utf-8")


def test_the_scheduled_commands_of_the_manual(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "watching.md").read_text("utf-8")
    cron, windows = (line.split() for line in re.findall(r"\.venv.\w+.plantgraph ([^>\n]+)", page))
    monkeypatch.chdir(shutil.copytree(CASES / "daily_job", tmp_path / "plant" / "exports").parent)
    shutil.move("exports/plant.yaml", ".")
    assert "Alert 1, new" in run(*cron).stdout
    assert run(*cron).output == run(*windows).output == ""
