"""A layout that lists its data needs nothing more."""

import shutil

import pytest
from support import LAYOUTS, ROOT, run_json

import plantgraph as pg


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "plant [2024]"
    (folder / "exports").mkdir(parents=True)
    for month in (1, 2):
        rows = "".join(f"2024-0{month}-{day},{100 * month + day % 3}\n" for day in range(13, 28))
        (folder / "exports" / f"{month}.csv").write_text(f"date,feed.Q\n{rows}")
    (folder / "lab.csv").write_text("date,out.Q\n2024-01-13,101\n2024-02-27,200\n")
    return shutil.copy(ROOT / "tests" / "layout" / "layout_files.yaml", folder)


@pytest.fixture
def digester(tmp_path):
    layout = tmp_path / "digester.yaml"
    layout.write_text((LAYOUTS / "digester.yaml").read_text("utf-8") + "data: {files: days.csv}\n", "utf-8")
    return layout, shutil.copy(LAYOUTS / "digester.csv", tmp_path / "days.csv")


def test_files_and_patterns_are_relative_to_the_layout(project):
    assert pg.read_measurements(project).values.count().to_dict() == {"feed.Q": 30, "out.Q": 2}
    assert len(pg.inspect(layout=project).tables) == 3


def test_data_that_is_given_takes_their_place(project):
    given = {"date": ["2024-05-13"], "feed.Q": [1], "out.Q": [2]}
    assert len(pg.read_measurements(project, given).values) == 1


@pytest.mark.parametrize(
    "command", ["check", "balance", "reconcile --mean", "estimate", "inspect", "analyze"]
)
def test_a_command_gives_what_it_gives_with_the_data_named(digester, command):
    assert run_json(*command.split(), digester[0]) == run_json(*command.split(), *digester)


def test_a_missing_file_stops_only_what_needs_data(digester):
    layout, data = digester
    data.unlink()
    with pytest.raises(pg.PlantgraphError, match=r'digester.yaml: "files" lists days.csv, but there is no'):
        pg.check(layout)
    assert "The listed data is not used" in pg.analyze(layout).notes[0]


def test_without_any_data_both_ways_to_give_it_are_named():
    with pytest.raises(pg.PlantgraphError, match=r"Name it after the layout, or list it"):
        pg.check(LAYOUTS / "digester.yaml")
