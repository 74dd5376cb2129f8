"""Reasons, formulas and advice, on plants small enough to follow by hand."""

import pytest
import sympy
from support import LAYOUTS, run, run_json

import plantgraph as pg


def node(*measured, unit=None, **more):
    """One unit with the inlet a and the outlets b and c."""
    streams = {
        name: {"to" if name == "a" else "from": "tank", "measured": keys.split()}
        for name, keys in zip("abc", measured, strict=True)
    }
    return {"compounds": ["X", "Y"], "units": {"tank": unit}, "streams": streams, **more}


@pytest.mark.parametrize(
    ("layout", "name", "kind", "rule"),
    [
        (node("Q", "Q", "Q"), "a.Q", "redundant", "1"),
        (node("Q X", "Q X", "Q X"), "a.X", "redundant", "1a"),
        (node("Q X", "Q X", "Q"), "c.X", "observable", "1b"),
        (node("Q", "Q", ""), "c.Q", "observable", "2"),
        (node("Q X Y", "X Y", "X Y"), "a.X", "redundant", "3a"),
        (node("Q X", "X", "X"), "b.Q", "observable", "3b"),
        (node("Q X Y", "X Y", "X"), "c.Y", "observable", "3c"),
        (node("X", "", "", unit={"type": "splitter"}), "b.X", "observable", "splitter"),
        (node("X", "X", "", unit={"type": "splitter"}), "b.X", "redundant", "splitter"),
        (node("Q X_load", "", ""), "a.X", "observable", "load"),
        (node("Q", "Q", "", ratios=["b.Q = 1/3 * a.Q"]), "b.Q", "redundant", "ratio"),
        (node("X", "", "", ratios=["a.Y = 1.42 * a.X"]), "a.Y", "observable", "ratio"),
        (
            node("Q", "", "")
            | {"streams": {"a": {"to": "tank", "measured": {"Q": [{}, {}]}}, "b": {"from": "tank"}}},
            "a.Q_2",
            "redundant",
            "twin",
        ),
    ],
)
def test_each_rule_gives_its_reason(layout, name, kind, rule):
    found = pg.explain(layout, name)
    assert (found.variable_class, found.rule) == (kind, rule)
    assert (f"rule {rule} of Ragot" in found.reason) == rule[0].isdigit()
    assert pg.analyze(layout).rules[name] == rule


def test_rank_finds_what_the_rules_miss():
    found = pg.explain(node("X", "X", "", ratios=["b.Q = 0.4 * a.Q"]), "c.X")
    assert (found.variable_class, found.rule) == ("observable", None)
    a, b = sympy.symbols("a.X b.X")
    assert sympy.simplify(found.expression - (5 * a - 2 * b) / 3) == 0


def test_an_observable_variable_has_its_formula():
    flow, a, b, c = sympy.symbols("a.Q a.X b.X c.X")
    found = pg.explain(node("Q X", "X", "X"), "b.Q")
    assert sympy.simplify(found.expression - flow * (a - c) / (b - c)) == 0


def test_a_flow_that_only_scales_the_balance_is_not_checked():
    assert pg.explain(node("Q X Y", "X Y", "X Y"), "a.Q").variable_class == "nonredundant"


def test_a_redundant_sensor_has_its_equations_and_look_alikes():
    found = pg.explain(node("Q X", "Q X", "Q X"), "a.X")
    assert [one.name for one in found.equations] == ["X around the tank"]
    assert found.look_alikes == ("b.X", "c.X")


@pytest.mark.parametrize(
    ("layout", "name", "reason", "measure"),
    [
        (node("Q", "", ""), "b.Q", "lacks c.Q", [("c.Q",)]),
        (node("Q X", "Q X", ""), "a.X", "used up to calculate c.X", [("c.X",)]),
        (node("Q", "Q", "Q"), "a.X", "lacks b.X and c.X", [("b.X", "c.X")]),
        (node("Q X", "Q X", "Q", unit={"reacts": ["X"]}), "c.X", "X reacts in the tank", []),
        (node("X", "", "", unit={"type": "splitter"}), "a.X", "No other stream", [("b.X",), ("c.X",)]),
    ],
)
def test_the_others_get_the_obstacle_and_what_to_measure(layout, name, reason, measure):
    found = pg.explain(layout, name)
    assert reason in found.reason
    assert list(found.measure) == measure


def test_the_command():
    layout = LAYOUTS / "two_stage_plant.yaml"
    text = run("explain", layout, "M1.COD").stdout
    assert text.startswith("M1.COD is nonredundant")
    assert "measure PS.COD" in text
    assert "by way of I3a.Q" in run_json("explain", layout, "M1.Q")["reason"]
    assert run_json("explain", layout, "DS.Q")["class"] == "observable"
    assert 'Did you mean "M1.COD"?' in run("explain", layout, "m1.cod", status=2).stderr
    assert "only where it is measured" in run("explain", layout, "M1.COD_load", status=2).stderr
