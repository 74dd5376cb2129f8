import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, run, run_json

import plantgraph as pg

PIN = Path(__file__).parent / "state_1.json"

# It dies without any cleaning up, as it is about to make the given call.
DYING = """
import os, sys, click, pathlib
from plantgraph.cli import main
calls = {"print": (click, "echo"), "sync": (os, "fsync"), "rename": (pathlib.Path, "replace")}
setattr(*calls[sys.argv[1]], lambda *arguments, **options: os._exit(9))
main(sys.argv[2:])
"""


def statuses(*command):
    return [(alert["id"], alert["status"]) for alert in run_json(*command)["alerts"]]


def test_the_same_data_again_changes_nothing(daily_job, tmp_path):
    state = tmp_path / "state.json"
    for day in (140, 170, 220):
        first = statuses(*daily_job(day))
        written = state.read_bytes(), state.stat().st_mtime_ns
        assert statuses(*daily_job(day)) == [(key, "ongoing") for key, status in first if status != "ended"]
        assert (state.read_bytes(), state.stat().st_mtime_ns) == written
    assert first == [(2, "new"), (1, "ended")]


@pytest.mark.parametrize("moment", ["print", "sync", "rename"])
def test_a_run_that_dies_leaves_its_news_and_no_lock(daily_job, moment):
    run(*daily_job(140))
    command = [sys.executable, "-c", DYING, moment, *map(str, daily_job(170))]
    died = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert died.returncode == 9 and ("Alert 1, new" in died.stdout) == (moment != "print")
    assert statuses(*daily_job(170)) == [(1, "new")]


def test_news_that_could_not_be_sent_is_kept(job, tmp_path):
    def mail(result):
        raise ConnectionError

    job.scale("a.Q", 1.2, 100)
    with pytest.raises(ConnectionError):
        job.run(120, notify=mail)
    with pytest.raises(pg.PlantgraphError, match="does not exist"):
        job.run(120, report=tmp_path / "nowhere" / "report.html")
    assert job.statuses(120) == [(1, "new")]


def test_a_second_run_at_the_same_time_is_refused(job, daily_job):
    second = []
    command = [sys.executable, "-m", "plantgraph", *map(str, daily_job(140))]
    job.run(
        60, notify=lambda _: second.append(subprocess.run(command, cwd=ROOT, capture_output=True, text=True))
    )
    assert second[0].returncode == 2 and "another run" in second[0].stderr
    assert job.statuses(61) == []


def edited(change):
    stored = json.loads(PIN.read_text("utf-8"))
    change(stored)
    return json.dumps(stored).encode()


DAMAGED = {
    "empty": (lambda: b"", "it is empty"),
    "cut": (lambda: PIN.read_bytes()[:700], "breaks off"),
    "zeros": (lambda: bytes(4096), "damaged"),
    "binary": (lambda: bytes(range(128, 256)), "no text"),
    "deep": (lambda: b"[" * 100_000, "damaged"),
    "layout": (lambda: b"units: [tank]\n", "no state of plantgraph"),
    "other": (lambda: b"[1]", "no state of plantgraph"),
    "later": (lambda: edited(lambda s: s.update(version=2)), "Upgrade"),
    "key": (lambda: edited(lambda s: s.pop("end")), "end is missing"),
    "alerts": (lambda: edited(lambda s: s.pop("alerts")), "alerts is missing"),
    "status": (lambda: edited(lambda s: s["alerts"][0].update(status="open")), "alerts[0].status is wrong"),
    "nan": (lambda: edited(lambda s: s["alerts"][0].update(since=float("nan"))), "since is wrong"),
    "date": (lambda: edited(lambda s: s["alerts"][0].update(since=1e9)), "calendar"),
    "ids": (lambda: edited(lambda s: s.update(count=0)), "ids"),
}


@pytest.mark.parametrize("damage", DAMAGED)
def test_a_damaged_state_is_named_and_kept(daily_job, tmp_path, damage):
    make, cause = DAMAGED[damage]
    (tmp_path / "state.json").write_bytes(make())
    said = run(*daily_job(170), status=2).stderr
    assert "state.json" in said and cause in said
    assert (tmp_path / "state.json").read_bytes() == make()


def test_a_state_that_cannot_be_is_refused(job, daily_job, tmp_path):
    causes = {tmp_path: "is a folder", tmp_path / "no" / "state": "does not exist", "x" * 999: "too long"}
    for path, cause in causes.items():
        with pytest.raises(pg.PlantgraphError, match=cause):
            pg.check(job.layout, job.data, state=path)
    job.run(60)
    assert "day numbers" in run(*daily_job(60), status=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_state_of_version_1_goes_on(daily_job, tmp_path, encoding):
    """It is from day 220, with one alert ended, one known, and one on a silent `mag` that is back."""
    (tmp_path / "state.json").write_text(PIN.read_text("utf-8"), encoding, newline="\r\n")
    command = list(daily_job(230))
    command[1] = Path(shutil.copy(command[1], tmp_path))
    with command[1].open("a") as layout:
        layout.write("events: [{from: 2025-06-20, known: thick.Q, bias: 15%}]\n")
    found = run_json(*command)["alerts"]
    assert [(alert["id"], alert["status"], alert["kind"]) for alert in found] == [
        (3, "ended", "silent"),
        (2, "known", "change"),
    ]
    assert json.loads((tmp_path / "state.json").read_text("utf-8"))["count"] == 3
