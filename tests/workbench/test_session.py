"""The layout file and the long work, behind the page."""

import os
import subprocess
import sys

import pytest

import plantgraph as pg
from plantgraph.output.diagrams.arrangement import Arrangement
from plantgraph.workbench.server import running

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
    assert [series["title"] for series in small.work("data")["result"]["series"]] == ["a"]
    data.write_text("day,bb\n1,2\n2,3\n")
    assert [series["title"] for series in small.work("data")["result"]["series"]] == ["bb"]


def test_a_twin_or_a_label_is_drawn_without_arranging_the_plant_anew(small, monkeypatch):
    text = small.layout.read_text("utf-8")
    first = small.call("plant", text=text)["plant"]["svg"]
    monkeypatch.delattr(Arrangement, "improved")
    second = small.call("plant", text=text.replace("[Q]", "{Q: [{}, {}]}, label: Drain"))["plant"]["svg"]
    assert 'data-variable="sludge.Q_2"' in second and "Drain" in second and "sludge.Q_2" not in first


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


def test_undo_restores_an_encoding_and_line_ends_that_an_edit_had_to_change(small):
    original = ("# Klärwerk\r\n" + small.layout.read_text("utf-8")).encode("cp1252")
    small.layout.write_bytes(original)
    before = small.call("poll")["text"]
    answer = small.edit({"do": "name", "name": "Oczyszczalnia Łódź"})
    assert "Łódź" in small.layout.read_text("utf-8")
    small.call("save", text=before, version=answer["version"])
    assert small.layout.read_bytes() == original


def test_an_edit_that_loses_something_waits_for_consent(small):
    before, removal = small.layout.read_text("utf-8"), {"do": "remove_stream", "name": "feed"}
    assert small.edit(removal)["question"]["losses"] == [
        "The sensors feed.Q and feed.TSS",
        "The comment # by the gate",
    ]
    assert small.layout.read_text("utf-8") == before
    assert "feed" not in small.edit(removal, agreed=True)["text"]


def test_a_new_start_keeps_the_data_and_a_copy_of_a_changed_layout(empty):
    empty.call("use", name=empty.upload("a.csv", b"day,a\n1,2\n2,3\n")["saved"], used=True)
    first = empty.call("start", template="batch")
    second = empty.call("start", template="nutrient", version=first["version"])
    assert second["copy"] is None and pg.load_plant(empty.layout).data.files == ("a.csv",)
    changed = empty.edit({"do": "name", "name": "Mine"})
    third = empty.call("start", template="lines", version=changed["version"])
    assert (empty.folder / third["copy"]).read_text("utf-8") == changed["text"]


def listing(client, *files):
    return client.edit({"do": "files", "add": files, "remove": []})


def test_a_restart_reads_what_the_layout_lists_and_next_months_file_too(small):
    (small.folder / "exports").mkdir()
    (small.folder / "exports" / "1.csv").write_text("day,feed.Q\n1,2\n2,3\n")
    listing(small, "exports/*.csv")
    with running(small.folder) as address:
        again = type(small)(address, small.folder)
        stamps = again.call("poll")["stamps"]
        (small.folder / "exports" / "2.csv").write_text("day,feed.Q\n3,2\n4,3\n")
        assert again.call("poll")["stamps"] != stamps
        assert [series["count"] for series in again.work("data")["result"]["series"]] == [4]


def test_a_file_that_is_listed_is_no_longer_kept_by_the_run(small):
    before = small.layout.read_text("utf-8")
    small.call("use", name=small.upload("a.csv", b"day,a\n1,2\n2,3\n")["saved"], used=True)
    small.call("save", text=before, version=listing(small, "a.csv")["version"])
    assert [(file["name"], file["used"]) for file in small.call("poll")["files"]] == [("a.csv", False)]


@pytest.mark.parametrize("entry", ["../outside.csv", "../*.csv", "..", "link.csv", "l*.csv", "{outside}"])
def test_listed_data_outside_the_folder_is_read_only_if_the_command_names_it(small, entry):
    (outside := small.folder.parent / "outside.csv").write_text("day,a\n1,2\n2,3\n")
    (small.folder / "link.csv").symlink_to(outside)
    listing(small, entry.format(outside=outside))
    assert "leads out of the layout's folder" in small.call("begin", task="data", options={})["error"]
    listing(small)
    if "*" not in entry and entry != "..":
        with running(small.folder, outside) as address:
            assert type(small)(address, small.folder).work("data")["result"]["series"]
