"""`overview`: many plants in one table and one page, and the watch for all."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest
import yaml
from support import ROOT, run

import plantgraph as pg
from plantgraph.fleet.paths import file_for, layout_files
from plantgraph.fleet.processes import ProcessPool

NASTY = "<script>alert(1)</script>"


def write_plant(folder, name, faults=(), metered=("a", "b", "c"), **more):
    """Three flow meters in a row, in a layout that has the same file name for all plants."""
    streams = {"a": {"to": "one"}, "b": {"from": "one", "to": "two"}, "c": {"from": "two"}}
    layout = {"name": name, "units": ["one", "two"], "streams": streams}
    for stream in metered:
        streams[stream]["measured"] = ["Q"]
    folder.mkdir()
    pg.simulate(layout, days=150, start="2025-01-01", faults=faults, output=folder / "data.csv")
    (folder / "plant.yaml").write_text(
        yaml.safe_dump(layout | {"data": {"files": ["data.csv"]}} | more), "utf-8"
    )
    return str(folder / "plant.yaml")


@pytest.fixture
def fleet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return [
        write_plant(Path("sound #1"), NASTY),
        write_plant(Path("faulty"), "Faulty", ["b.Q:gain:30%:100-"]),
    ]


def states():
    return {path.name: path.read_bytes() for path in Path("states").glob("*.json")}


def test_the_most_urgent_come_first_and_a_broken_plant_costs_only_its_row(fleet):
    event = {"known": "b.Q", "from": "2025-04-10"}
    known = write_plant(Path("known"), "Known", ["b.Q:gain:30%:100-"], events=[event])
    unchecked, no_data = write_plant(Path("one"), "One meter", metered="a"), write_plant(Path("lost"), "Lost")
    Path("lost/data.csv").unlink()
    Path("broken.yaml").write_text("streams: {a: {to: nowhere}}", "utf-8")
    layouts = [fleet[0], known, unchecked, "broken.yaml", no_data, fleet[1]]
    plants = json.loads(run("overview", *layouts, "--json", status=2).stdout)["plants"]
    assert [plant["status"] for plant in plants] == ["fault", "error", "error", "unchecked", "known", "sound"]
    assert [plant["name"] for plant in plants[:3]] == ["Faulty", "broken", "Lost"]
    assert "broken.yaml:1" in plants[1]["error"] and "data.csv" in plants[2]["error"]
    assert (plants[0]["headline"], plants[0]["error"]) == (pg.check(fleet[1]).headline, None)


def test_the_table_and_the_exit_status(fleet):
    lines = run("overview", *fleet).stdout.split("\n")
    assert lines[0] == "2 plants: 1 with a current fault and 1 sound."
    assert re.match(r"fault +Faulty +30 May 2025 +\w", lines[4])
    assert 'flow meter on "b"' in " ".join(" ".join(lines).split())
    run("overview", *fleet, "--fail-on-fault", status=1)


def test_the_page_links_to_each_report_and_keeps_names_as_text(fleet):
    Path("out").mkdir()
    pg.overview([*fleet, "missing.yaml"], report="out/all #2.html")
    page = Path("out/all #2.html").read_text("utf-8")
    reports = [Path("out", unquote(link)).read_text("utf-8") for link in re.findall('href="([^"#]*)"', page)]
    assert len(reports) == 2 and "Faulty" in reports[0] and "Faulty" not in reports[1]
    assert "<script" not in page and "&lt;script" in page and "://" not in page and "no such file" in page


def test_with_a_state_news_is_told_once(fleet):
    first = run("overview", *fleet, "--state", "states", "--quiet", "--fail-on-news", status=1).stdout
    assert "Alert 1, new" in first and NASTY not in first
    before = states()
    assert run("overview", *fleet[::-1], "--state", "states", "--quiet", "--fail-on-news").output == ""
    assert states() == before and len(before) == 2
    alone = pg.check(fleet[1], state=file_for(fleet[1], "states", ".json"))
    assert [alert.status for alert in alone.alerts] == ["ongoing"]


def test_news_that_was_not_delivered_is_told_again(fleet):
    def fail(result):
        raise ConnectionError

    with pytest.raises(ConnectionError):
        pg.overview(fleet, state="states", notify=fail)
    assert states() == {} and [plant.name for plant in pg.overview(fleet, state="states").news] == ["Faulty"]


def test_a_damaged_state_costs_its_own_row_and_stays(fleet):
    Path("states").mkdir()
    (damaged := file_for(fleet[0], "states", ".json")).write_text("{", "utf-8")
    result = pg.overview(fleet, state="states")
    assert [plant.status for plant in result.plants] == ["fault", "error"]
    assert result.plants[1].error.startswith(str(damaged)) and damaged.read_text("utf-8") == "{"


@pytest.mark.skipif(sys.platform == "win32", reason="It needs a named pipe and a signal.")
def test_an_interrupt_ends_the_workers_and_loses_no_news(fleet):
    pg.overview(fleet, state="states", end="2025-03-31")
    before = states()
    os.mkfifo("slow.yaml")
    command = [
        sys.executable,
        ROOT / "cli.py",
        "overview",
        *fleet,
        "slow.yaml",
        "--state",
        "states",
        "--jobs",
        "1",
    ]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process,
        # This opens once the worker has done the other plants, and begins to read the last layout.
        Path("slow.yaml").open("wb", buffering=0) as pipe,
    ):
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=60)
        with pytest.raises(BrokenPipeError):
            pipe.write(b"#")
    assert (process.returncode, output, errors.split("\n")[-2]) == (130, "", "Interrupted.")
    assert states() == before and len(pg.overview(fleet, state="states").news) == 1


def answer_or_die(request):
    if request == "die":
        os._exit(1)
    print("noise", flush=True)
    return os.getpid()


def test_a_process_that_dies_costs_one_request(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    with ProcessPool("test_overview", "answer_or_die", 1) as pool:
        answers = dict(pool.answers([0, 0, "die", 0]))
    assert answers[2] is None and answers[0] == answers[1] != answers[3]


def test_folders_and_patterns_give_each_layout_once(fleet):
    assert layout_files(["*/plant.yaml", "faulty", f"./{fleet[0]}", "none/*.yaml"]) == [
        *fleet[::-1],
        "none/*.yaml",
    ]
    with pytest.raises(pg.PlantgraphError, match="files of its layouts"):
        pg.overview([{"units": ["tank"]}])


def test_the_name_of_a_state_never_changes(tmp_path):
    """A stored state is found by this name."""
    assert (
        file_for(str(tmp_path / "North" / "plant.yaml"), tmp_path / "states", ".json").name
        == "north-plant-54665f59.json"
    )
