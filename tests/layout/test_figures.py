import math
from pathlib import Path

import pytest
import yaml

import plantgraph as pg

FIXTURE = Path(__file__).parent / "layout_figures.yaml"
POUND, FOOT, GALLON = 0.45359237, 0.3048, 3.785411784e-3


def with_figure(figure):
    return pg.load_plant(yaml.safe_load(FIXTURE.read_text("utf-8")) | {"figures": {"own": figure}})


def test_the_fixture_keeps_its_meaning():
    plant = pg.load_plant(FIXTURE)
    assert not plant.warnings
    assert [(one.label, one.unit, one.size) for one in plant.figures.values()] == [
        ("Sludge age", "d", 1),
        ("removal", "%", 0.01),
        ("loading", "lb COD/1000 ft3/d", pytest.approx(POUND / 1000 / FOOT**3)),
        ("retention", "d", 1),
        ("drop", "g/m3", 1e-3),
    ]


@pytest.mark.parametrize(
    ("formula", "unit", "size"),
    [
        ("basin.volume / feed.Q", "h", 1 / 24),
        ("feed.COD_load / basin.volume", "kg/(m3·d)", 1),
        ("feed.COD_load / (basin.volume * WAS.TSS)", "kg COD/kg TSS/d", 1),
        ("feed.Q / basin.volume", "1/h", 24),
        ("feed.Q", "MGD", 1e6 * GALLON),
        ("WAS.TSS", "%", 10),
        ("WAS.TSS_load", "t/a", 1000 / 365.25),
        ("0.35 * oxidised.COD_load / WAS.TSS_load", "ft3/lb", FOOT**3 / POUND),
        ("feed.Q / 900", "gpd/ft2", GALLON / FOOT**2),
        ("max(feed.COD - 0.03, 0)", "mg/L", 1e-3),
    ],
)
def test_a_unit_is_any_product_of_units(formula, unit, size):
    assert with_figure({"formula": formula, "unit": unit}).figures["own"].size == pytest.approx(size)


@pytest.mark.parametrize(
    ("figure", "words"),
    [
        ("fed.Q / WAS.Q", 'Did you mean "feed.Q"'),
        ("feed.COD_load - effluent.COD", "adds or compares kg/d and kg/m3"),
        ("2 * 3", "names no variable"),
        ("feed.Q /", "a number or a name is missing"),
        ("__import__('os')", "is no function"),
        ({"unit": "d"}, 'needs "formula"'),
        ({"formula": "feed.Q / basin.volume", "unit": "d"}, "the formula gives 1/d"),
        ({"formula": "feed.Q", "unit": "kWh"}, "not known"),
        ({"formula": "feed.COD_load / basin.volume", "unit": "kg/m3 d"}, "not known"),
    ],
)
def test_a_wrong_figure_is_refused_with_its_remedy(figure, words):
    with pytest.raises(pg.PlantgraphError, match=words):
        with_figure(figure)


def test_per_cent_twice_is_warned_of():
    (warning,) = with_figure({"formula": "100 * WAS.Q / feed.Q", "unit": "%"}).warnings
    assert "Remove the factor" in warning


def test_the_stored_ranges_keep_their_meaning():
    plant = pg.load_plant(FIXTURE.with_name("layout_expect.yaml"))
    assert [(figure.unit, figure.expect) for figure in plant.figures.values()] == [
        ("g/d", (15, 21)),
        ("%", (85, math.inf)),
        ("g/m3", (-math.inf, 2000)),
        ("m3/d", (-300.5, 0)),
    ]


@pytest.mark.parametrize(
    ("expect", "words"),
    [
        (18, "a lowest and a highest"),
        ([0, 5, 0, 8], "with decimal points"),
        (["15-21"], "a lowest and a highest"),
        ([None, None], "a lowest and a highest"),
        ({"low": 1, "high": 2}, "a lowest and a highest"),
        ([21, 15], "lower value first"),
        (["low", 15], "Write a number"),
        (["1 MGD", "2 MGD"], "the figure is in m3/d"),
    ],
)
def test_a_wrong_range_is_refused_with_its_remedy(expect, words):
    with pytest.raises(pg.PlantgraphError, match=words):
        with_figure({"formula": "feed.Q", "expect": expect})


def test_a_range_that_could_be_in_the_displayed_unit_is_refused():
    figures = {"flow": {"formula": "feed.Q", "expect": [1, 2]}}
    with pytest.raises(pg.PlantgraphError, match="in m3/d or in MGD"):
        pg.load_plant(yaml.safe_load(FIXTURE.read_text("utf-8")) | {"figures": figures, "display": "us"})
