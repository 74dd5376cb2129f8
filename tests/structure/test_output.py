"""Names, notations, what fits a screen, and the limits."""

import logging
import re
from types import SimpleNamespace

import pytest
import yaml
from pytest import approx
from support import LAYOUTS, run, run_json

import plantgraph as pg
from benchmarks.plants import generated_layout
from plantgraph import progress
from plantgraph.structure import elimination, listings, notation, substitutions
from plantgraph.structure.naming import place_name

TWO_STAGE = LAYOUTS / "two_stage_plant.yaml"
SETTLER = {
    "compounds": ["P"],
    "units": ["reactor", "settler"],
    "streams": {
        "feed": {"to": "reactor", "measured": {"Q": {"unit": "L/s"}, "P": None}},
        "mixed": {"from": "reactor", "to": "settler"},
        "return": {"from": "settler", "to": "reactor"},
        "clear": {"from": "settler", "measured": ["P"]},
        "waste_1": {"from": "settler", "measured": {"Q": None, "P": {"unit": "g/L"}}},
    },
}


def saved(folder, layout):
    path = folder / "plant.yaml"
    path.write_text(yaml.safe_dump(layout, sort_keys=False), "utf-8")
    return path


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("large"), generated_layout(40, 1))


def test_an_unmeasured_return_flow_does_not_hide_the_balance():
    (found,) = pg.equations(SETTLER)
    assert found.name == "P around the whole plant"
    assert [(step.variable, step.source) for step in found.substitutions] == [
        ("clear.Q", "the flow balance around the whole plant")
    ]


def test_the_expression_is_python_in_coherent_units(tmp_path):
    (found,) = run_json("equations", saved(tmp_path, SETTLER))["equations"]
    feed, clear = SimpleNamespace(Q=100, P=8), SimpleNamespace(P=1)
    values = {"feed": feed, "clear": clear, "waste_1": SimpleNamespace(Q=10, P=71)}
    assert eval(found["expression"], values) == 0
    feed.P = 9
    assert eval(found["expression"], values) == 100


def test_the_spreadsheet_formula_converts_the_sensors_units(tmp_path):
    text = run("equations", saved(tmp_path, SETTLER), "--format", "spreadsheet").stdout
    legend = "B = feed.Q in L/s, C = feed.P in g/m3, D = clear.P in g/m3, "
    legend += "E = waste_1.Q in m3/d, F = waste_1.P in g/L"
    assert f"Inputs minus outputs in kg/d, with {legend}." in " ".join(text.split())
    value = eval(re.search(r"^ +=(.*)", text, re.M)[1], {"B2": 100, "C2": 8, "D2": 1, "E2": 140, "F2": 0.3})
    assert value == approx(8640 * 0.008 - 8500 * 0.001 - 140 * 0.3)


def test_odd_names_stay_text_in_every_notation(tmp_path):
    streams = {"50%_in": {"to": "a", "measured": ["Q"]}, "=1+1": {"from": "a", "measured": ["Q"]}}
    path = saved(tmp_path, {"units": {"a": {"label": "A\n\\input{x}"}}, "streams": streams})
    (found,) = pg.equations(path)
    assert found.text == 'v["50%_in.Q"] - v["=1+1.Q"]'
    assert found.latex == r"\text{Q}_{\text{50\%\_in}} - \text{Q}_{\text{=1+1}} = 0"
    lines = run("equations", path, "--format", "latex").stdout.splitlines()
    assert [line for line in lines if line and not line.startswith("%")] == [rf"\[ {found.latex} \]"]
    assert "    =B2-C2\n" in run("equations", path, "--format", "spreadsheet").stdout


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("digester", "the digester"),
        ("Primary clarifier", "the primary clarifier"),
        ("Aeration tanks", "the aeration tanks"),
        ("The press", "the press"),
        ("Dewatering", "dewatering"),
        ("thick", "thick"),
        ("Faulturm", "Faulturm"),
        ("Digester 2", "Digester 2"),
        ("The second high-load activated sludge stage", "a"),
    ],
)
def test_only_known_nouns_take_an_article(label, name):
    plant = pg.load_plant({"units": {"a": {"label": label}}, "streams": {"x": {"to": "a"}}})
    assert place_name(plant, ["a"]) == name


def test_names_fit_a_table():
    plant = pg.load_plant(TWO_STAGE)
    assert max(len(place_name(plant, units)) for units in pg.subsystems(plant)) <= 32
    assert place_name(plant, set(plant.units) - {"gas_engine"}) == "all but gas_engine"
    assert max(len(one.name) for one in pg.equations(LAYOUTS / "bsm2.yaml")) <= 48


def test_a_shortened_name_is_followed_by_its_units(tmp_path):
    units = ["primary_clarifier", "aeration_tank", "final_clarifier", "filter"]
    ends = zip([None, *units], [*units, None], strict=True)
    streams = {
        f"s{n}": {"from": a, "to": b, "measured": ["Q"] * (n in (0, 3))} for n, (a, b) in enumerate(ends)
    }
    text = run("equations", saved(tmp_path, {"units": units, "streams": streams})).stdout
    assert "Flow around primary_clarifier and 2 more" in text
    assert "Its units are primary_clarifier, aeration_tank and final_clarifier." in text


@pytest.mark.parametrize("command", [("analyze",), ("equations",), ("subsystems",), ("explain", "s0.Q")])
def test_default_output_fits_a_screen(large, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = run(command[0], large, *command[1:]).stdout.splitlines()
    assert len(lines) <= 38
    assert max(map(len, lines)) <= 80


def test_all_lists_everything():
    assert run("equations", TWO_STAGE, "--all").stdout.count("  [") == 9
    assert (
        len(re.findall(r"^\S+ +\w*(?:redundant|observable)", run("analyze", TWO_STAGE, "--all").stdout, re.M))
        == 131
    )


def test_nothing_measured_points_to_the_next_step(tmp_path):
    path = saved(tmp_path, {"units": ["a"], "streams": {"x": {"to": "a"}, "y": {"from": "a"}}})
    assert run("analyze", path).stdout.startswith("plant: nothing is measured.")
    assert run("equations", path).stdout.startswith("There is no equation")
    assert run_json("equations", path)["equations"] == []


def test_results_have_tables_and_show_in_notebooks():
    results = (
        pg.analyze(SETTLER),
        pg.equations(SETTLER),
        pg.subsystems(SETTLER),
        pg.explain(SETTLER, "feed.Q"),
    )
    assert [len(result.to_frame()) for result in results] == [10, 1, 3, 1]
    assert all("<table" in result._repr_html_() for result in results)


def test_a_list_that_stops_says_so(large):
    found = run_json("subsystems", large, "--limit", 50)
    assert (found["count"], found["complete"]) == (50, False)
    assert "Incomplete" in run("subsystems", large, "--limit", 50, "--json").stderr
    assert pg.subsystems(TWO_STAGE, limit=688).complete
    assert "Narrow it" in run("equations", large, "--substitutions", 1, "--limit", 5).stdout


@pytest.mark.parametrize(
    ("module", "limit"),
    [(substitutions, "MAX_SUBSYSTEMS"), (substitutions, "MAX_TRIALS"), (listings, "LISTED_EQUATIONS")],
)
def test_each_limit_of_the_listing_makes_it_incomplete(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 5)
    assert not pg.equations(TWO_STAGE, substitutions=2).complete


@pytest.mark.parametrize(("module", "limit"), [(elimination, "MAX_MONOMIALS"), (notation, "MAX_LENGTH")])
def test_formulas_past_their_limits_are_refused(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 3)
    assert "limit of 3 " in run("equations", TWO_STAGE, status=2).stderr


def test_narrowing_to_units_completes_the_listing(large):
    found = pg.equations(large, substitutions=2, around=["u0", "u1", "u2"])
    assert found.complete
    assert found.equations
    assert {unit for one in found for unit in one.units} <= {"u0", "u1", "u2"}


def test_a_ratio_elsewhere_is_not_around_a_unit():
    layout = SETTLER | {"ratios": ["waste_1.P = 50 * clear.P"]}
    assert [one.kind for one in pg.equations(layout, substitutions=0, around=["settler"])] == ["ratio"]
    assert not pg.equations(layout, substitutions=0, around=["reactor"]).equations


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("equations", "--around", "PC,AST"), "Did you mean"),
        (("equations", "--containing", "DS.Q"), "has no sensor"),
        (("equations", "--substitutions", "-1"), "from 0 to"),
        (("analyze", "--neglect", "i3a"), 'Did you mean "I3a"?'),
        (("subsystems", "--limit", "-1"), "from 0 to 1,000,000"),
    ],
)
def test_refusals(arguments, message):
    assert message in run(*arguments, TWO_STAGE, status=2).stderr


def test_long_work_shows_progress(monkeypatch, caplog):
    monkeypatch.setattr(progress, "_INTERVAL", 0)
    with caplog.at_level(logging.INFO, "plantgraph"):
        pg.equations(SETTLER, substitutions=1)
    assert {"Listing", "Eliminating", "Writing"} == {message.split()[0] for message in caplog.messages}
