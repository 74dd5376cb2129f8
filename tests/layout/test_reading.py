"""What a sound layout becomes, however it was saved."""

import codecs

import networkx as nx
import pytest
import slow_twins
import yaml
from hypothesis import given
from hypothesis import strategies as st
from random_layouts import random_layout
from support import LAYOUTS, run

import plantgraph as pg

RECYCLE = """\
name: Kläranlage Süd
compounds: [NO, on]
units:
  reactor: {label: Belebung}
  007:
streams:
  010: {to: reactor, measured: [Q, NO]}
  forth: {from: reactor, to: 007}
  back: {from: 007, to: reactor}
  1e3: {from: 007, measured: [Q, on]}
"""


def opened(tmp_path, content):
    path = tmp_path / "plant.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return pg.load_plant(path)


def meaning(plant):
    return plant.name, plant.compounds, plant.units, plant.streams, list(plant.variables), list(plant.sensors)


def test_names_that_yaml_would_convert_stay_as_written(tmp_path):
    plant = opened(tmp_path, RECYCLE)
    assert (plant.compounds, list(plant.units)) == (("NO", "on"), ["reactor", "007"])
    assert list(plant.sensors) == ["010.Q", "010.NO", "1e3.Q", "1e3.on"]


def test_the_graph_has_the_environment_and_keeps_opposed_streams(tmp_path):
    graph = opened(tmp_path, RECYCLE).graph()
    assert isinstance(graph, nx.MultiDiGraph)
    assert set(graph.edges(keys=True)) == {
        ("environment", "reactor", "010"),
        ("reactor", "007", "forth"),
        ("007", "reactor", "back"),
        ("007", "environment", "1e3"),
    }
    assert graph.to_undirected().number_of_edges() == 4


def test_the_incidence_matrix_is_labelled(tmp_path):
    plant = opened(tmp_path, RECYCLE)
    assert plant.incidence_matrix().T.to_dict() == {
        "reactor": {"010": 1, "forth": -1, "back": 1, "1e3": 0},
        "007": {"010": 0, "forth": 1, "back": -1, "1e3": -1},
    }
    assert plant.incidence_matrix(environment=True).sum().tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + RECYCLE.replace("\n", "\r\n").encode(),
        RECYCLE.replace("\n", "\r\n").encode("utf-16"),
        RECYCLE.encode("utf-16-be"),
        RECYCLE.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
        RECYCLE.replace("\n", "\r"),
        RECYCLE.replace("  ", "\xa0\xa0").replace("\n", " \t\n"),
        f"---\n{RECYCLE}...\n",
        f"```yaml\n{RECYCLE}```\n",
    ],
    ids=["notepad", "utf-16", "no mark", "ansi", "old mac", "pasted", "document marks", "code block"],
)
def test_the_way_of_saving_makes_no_difference(tmp_path, saved):
    assert meaning(opened(tmp_path, saved)) == meaning(opened(tmp_path, RECYCLE))


def test_a_dict_means_the_same_as_its_file():
    path = LAYOUTS / "two_stage_plant.yaml"
    assert meaning(pg.load_plant(yaml.safe_load(path.read_text("utf-8")))) == meaning(pg.load_plant(path))


def test_anchors_and_merges_share_keys(tmp_path):
    text = "units: [a]\nstreams:\n  x: &metered {to: a, measured: [Q]}\n  y: {<<: *metered, to: , from: a}\n"
    plant = opened(tmp_path, text)
    assert (list(plant.sensors), plant.streams["y"].target) == (["x.Q", "y.Q"], "environment")


def test_only_a_measured_load_is_a_variable_of_a_liquid():
    streams = {
        "x": {"to": "a", "measured": ["P_load"]},
        "y": {"from": "a"},
        "g": {"from": "a", "type": "mass"},
    }
    plant = pg.load_plant({"compounds": ["P"], "units": ["a"], "streams": streams})
    assert list(plant.variables) == ["x.Q", "x.P", "x.P_load", "y.Q", "y.P", "g.P_load"]


@pytest.mark.parametrize("path", sorted(LAYOUTS.glob("*.yaml")), ids=lambda path: path.stem)
def test_the_examples_have_no_warnings(path):
    assert pg.load_plant(path).warnings == ()


@pytest.mark.parametrize(
    ("units", "streams", "warning"),
    [
        (
            "[a, b]",
            "{x: {to: a}, y: {from: a}, z: {from: a, to: b}}",
            'unit "b" has no outlet for water, which forces z.Q to zero',
        ),
        ("[a]", "{y: {from: a}}", 'unit "a" has no inlet for water'),
        ("[a]", "{x: {to: a}, y: {from: a, carries: []}}", "no outlet for P, which forces x.P to zero"),
        ("[a, b]", "{x: {to: a}, y: {from: a, to: b}, z: {from: b, to: a}}", "water has no way through"),
        ("[a, b]", "{x: {to: a}, y: {from: a}}", 'unit "b" has no streams'),
        (
            "{a: {type: splitter}}",
            "{x: {to: a}, y: {from: a}, z: {from: a, carries: []}}",
            "forces P to zero",
        ),
        ("[a]", "{x: {to: a}, y: {from: a}, z: {from: a, to: a}}", "enters no balance"),
        ("{a: {volume: 8.000}}", "{x: {to: a}, y: {from: a}}", "If you mean 8000"),
        ("[a]", "{x: {to: a, measured: {Q: {error: 0.03}}}, y: {from: a}}", "Write 3% for a share"),
    ],
)
def test_doubtful_layouts_open_with_one_located_warning(tmp_path, units, streams, warning):
    (found,) = opened(tmp_path, f"compounds: [P]\nunits: {units}\nstreams: {streams}\n").warnings
    assert warning in found
    assert found.startswith((f"{tmp_path / 'plant.yaml'}:2: ", f"{tmp_path / 'plant.yaml'}:3: "))


def test_a_reaction_is_a_way_out(tmp_path):
    text = "compounds: [P]\nunits: {a: {reacts: [P]}}\nstreams: {x: {to: a}, y: {from: a, carries: []}}"
    assert opened(tmp_path, text).warnings == ()


def test_warnings_go_to_standard_error(tmp_path):
    opened(tmp_path, "units: [a]\nstreams: {x: {to: a}}")
    result = run("subsystems", tmp_path / "plant.yaml")
    assert "forces x.Q to zero" in result.stderr
    assert "forces" not in result.stdout


def test_neglecting_the_only_outlet_is_warned_of():
    plant = pg.load_plant({"units": ["a"], "streams": {"x": {"to": "a"}, "y": {"from": "a"}}}, neglect=["y"])
    assert "forces x.Q to zero" in plant.warnings[0]


@given(st.integers(0, 10**6))
def test_no_forced_zero_goes_unmentioned(seed):
    plant = pg.load_plant(random_layout(seed, most_units=3) | {"ratios": []})
    forced = not all(slow_twins.consistent_state(plant).values())
    noted = any("to zero" in note for note in pg.analyze(plant).notes)
    assert noted == (forced and not plant.warnings)
