"""The layout file and the long work, behind the page."""

import os
import subprocess
import sys

import pytest
import yaml

import plantgraph as pg
from plantgraph.output.diagrams.arrangement import Arrangement
from plantgraph.workbench.edits import edited

CLICK = [{"do": "measure", "variable": "sludge.TSS"}]


@pytest.mark.parametrize(
    ("encoding", "mark", "end"),
    [("utf-8", "", "\n"), ("utf-8", "\ufeff", "\r\n"), ("cp1252", "", "\r\n"), ("utf-16-be", "\ufeff", "\n")],
)
def test_an_edit_keeps_the_encoding_and_the_line_ends(small, encoding, mark, end):
    text = mark + ("# Klärwerk\n" + small.layout.read_text("utf-8")).replace("\n", end)
    small.layout.write_bytes(text.encode(encoding))
    disk = small.call("poll")
    small.call("edit", edits=CLICK, text=disk["text"], version=disk["version"])
    assert small.layout.read_bytes() == text.replace("[Q]", "[Q, TSS]").encode(encoding)


def test_nothing_is_written_over_a_change_on_disk(small):
    disk = small.call("poll")
    small.layout.write_text("theirs")
    assert small.call("edit", edits=CLICK, text=disk["text"], version=disk["version"])["conflict"]
    assert small.call("start", template="batch")["conflict"]
    assert small.layout.read_text() == "theirs"


def test_cancelling_ends_the_work_and_the_next_job_is_done(small):
    # A worker that reads this pipe would wait for ever.
    os.mkfifo(pipe := small.folder / "data.csv")
    small.call("use", name="data.csv", used=True)
    job = small.call("begin", task="data", options={})["job"]
    with pipe.open("wb", buffering=0) as feed:
        small.call("cancel", job=job)
        assert small.finished(job) == {"cancelled": True}
        small.call("use", name="data.csv", used=False)
        small.call("use", name=small.upload("other.csv", b"day,a\n1,2\n2,3\n")["saved"], used=True)
        assert small.work("data")["result"]["series"]
        with pytest.raises(BrokenPipeError):
            feed.write(b"x")


def test_changed_data_is_read_again(small):
    (data := small.folder / "data.csv").write_text("day,a\n1,2\n2,3\n")
    small.call("use", name="data.csv", used=True)
    assert [one["title"] for one in small.work("data")["result"]["series"]] == ["a"]
    data.write_text("day,bb\n1,2\n2,3\n")
    assert [one["title"] for one in small.work("data")["result"]["series"]] == ["bb"]


TWO = """\
compounds: [COD, P]
units: [a, b]
streams:
  x: {to: a, measured: %s}
  y: {from: a, to: b}
  z: {from: b}
"""


def column(name, how="replace", **more):
    return {"do": "map", "variable": "x.Q", "column": name, "where": {}, "how": how, **more}


@pytest.mark.parametrize(
    ("before", "edit", "after"),
    [
        ("[Q, P]", {"do": "measure", "variable": "x.COD"}, "[Q, COD, P]"),
        (
            "[Q]",
            column("G", variable="x.P_load", content="2 g/L"),
            "{Q: {}, P_load: {column: G, content: 2 g/L}}",
        ),
        ("Q", {"do": "measure", "variable": "x.P"}, "[Q, P]"),
        ("[Q, P]", {"do": "unmeasure", "variable": "x.Q"}, "[P]"),
        ("[Q, P]", column("In, m3"), '{Q: {column: "In, m3"}, P: {}}'),
        ("{Q: {column: A, unit: gpm, tag: F1}}", column("B"), "{Q: {column: B, tag: F1}}"),
        ("{Q: {unit: gpm}}", column("B"), "{Q: {unit: gpm, column: B}}"),
        ("{Q: {column: A}}", column("B", "add"), "{Q: {column: [A, B]}}"),
        ("{Q: {column: A}}", column("B", "twin"), "{Q: [{column: A}, {column: B}]}"),
        ("{Q: {column: [A, B]}}", {"do": "unmap", "variable": "x.Q", "column": "A"}, "{Q: {column: B}}"),
        (
            "{Q: [{column: A}, {column: B, name: b}]}",
            {"do": "unmeasure", "variable": "x.Q"},
            "{Q: {column: B}}",
        ),
        (
            "{Q: [{}, {column: B}]}",
            {"do": "measure", "variable": "x.Q_2", "keys": {"missing": []}},
            "{Q: [{}, {column: B, missing: []}]}",
        ),
    ],
)
def test_edits_of_sensors(before, edit, after):
    assert edited(TWO % before, [edit]) == TWO % after


def test_a_unit_that_goes_leaves_its_neighbours_their_streams():
    after = yaml.safe_load(edited(TWO % "Q", [{"do": "remove_unit", "name": "b"}]))
    assert after["units"] == ["a"] and after["streams"] == {
        "x": {"to": "a", "measured": "Q"},
        "y": {"from": "a"},
    }


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"do": "unmeasure", "variable": "x.Q"}, 'would break the layout.*"x.Q", which is not a sensor'),
        ({"do": "stream", "name": "y", "keys": {"to": "a"}, "new": True}, 'There is a "y" already'),
    ],
)
def test_an_edit_that_would_do_harm_is_refused(edit, message):
    with pytest.raises(pg.PlantgraphError, match=message):
        edited(TWO % "Q" + "events: [{known: x.Q}]\n", [edit])


def test_a_twin_or_a_label_is_drawn_without_arranging_the_plant_anew(small, monkeypatch):
    first = small.call("plant", text=TWO % "Q")["plant"]["svg"]
    monkeypatch.delattr(Arrangement, "improved")
    second = small.call("plant", text=TWO % "{Q: [{}, {}]}, label: Inlet")["plant"]["svg"]
    assert 'data-variable="x.Q_2"' in second and "Inlet" in second and "x.Q_2" not in first


def test_a_busy_worker_ends_with_its_server(small):
    os.mkfifo(small.folder / "data.csv")
    request = b'{"task": "data", "options": {}, "about": ["plant.yaml", ["data.csv"], 0]}\n'
    command = [sys.executable, "-m", "plantgraph.workbench.worker"]
    done = subprocess.run(command, input=request, cwd=small.folder, capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"")


def test_serve_hands_its_address_to_a_program(tmp_path):
    addresses = []

    def ready(address):
        addresses.append(address)
        raise KeyboardInterrupt

    pg.serve(tmp_path / "new.yaml", browser=False, ready=ready)
    assert addresses[0].startswith("http://127.0.0.1:")
