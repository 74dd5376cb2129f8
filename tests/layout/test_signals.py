"""Sums, formulas, constants, shares and kinds of reading in the layout."""

from pathlib import Path

import pytest
from pytest import approx

import plantgraph as pg

PLANT = pg.load_plant(Path(__file__).with_name("layout_readings.yaml"))


def plant_with(**measured):
    streams = {"feed": {"to": "tank", "measured": measured}, "out": {"from": "tank"}}
    return pg.load_plant({"compounds": ["TSS", "COD"], "units": ["tank"], "streams": streams})


def test_the_stored_layout_keeps_its_meaning():
    source = {name: sensor.source for name, sensor in PLANT.sensors.items()}
    assert PLANT.warnings == ()
    assert (source["feed.Q"].reading, source["feed.Q"].shift, source["feed.TSS"].missing) == (
        "counter",
        -1,
        (0,),
    )
    assert (source["dose.Q"].reading, source["dose.TSS"].value) == ("on_change", 412)
    assert (source["feed.VSS"].share_of.name, source["bypass.Q"].blank_is_zero) == ("feed.TSS", True)
    assert PLANT.variables["cake.Q"].typical == approx(9.0718474)
    assert (PLANT.units["tank"].area, PLANT.units["tank"].level.columns) == (1, ("North", "South"))
    assert (PLANT.data.day_starts, str(PLANT.data.timezone)) == (7 / 24, "Australia/Brisbane")
    assert pg.analyze(PLANT).degree_of_redundancy >= 1


def test_each_sensor_knows_its_columns():
    assert PLANT.columns_of("feed.Q") == {"pump 1", "pump 2"}
    assert PLANT.columns_of("feed.VSS") == {"vs", "tss 1", "tss 2"}
    assert PLANT.columns_of("dose.TSS") == PLANT.columns_of("cake.TSS") == set()
    long = plant_with(**{key: {"column": "Result", "where": {"Test": key}} for key in ("TSS", "COD")})
    assert long.columns_of("feed.TSS").isdisjoint(long.columns_of("feed.COD"))


def test_a_further_concentration_that_nothing_uses_is_pointed_out():
    assert "is no compound, and no ratio or figure uses it" in plant_with(NOx={"column": "a"}).warnings[0]
    assert "feed.VSS" in plant_with(VSS=None).sensors


@pytest.mark.parametrize(
    ("measured", "words"),
    [
        ({"Q": {"formula": "Pump 1 + 2"}}, r'is wrong at character 6, "1 \+ 2": .*backquotes'),
        ({"Q": {"formula": "1 + 2"}}, "names no column"),
        ({"Q": {"formula": "a", "column": "a"}}, 'both "column" and "formula"'),
        ({"Q": {"column": ["a", "a"]}}, 'lists "a" twice'),
        ({"Q": {"unit": "ton"}}, 'needs its "density"'),
        ({"Q": {"unit": "m3", "density": 1000}}, "is no weight"),
        ({"Q": {"unit": "m3/h", "reading": "counter"}}, "needs an amount"),
        ({"Q": {"value": 5, "blank": "zero"}}, "does not go with a constant"),
        ({"Q": {"shift": 1}}, "with its unit"),
        ({"TSS": {"reading": "amount"}}, "only a flow or a load adds up"),
        ({"COD": {"unit": "% of TSS"}}, 'a share of "TSS", which its stream lacks'),
        ({"COD": {"unit": "% of TSS"}, "TSS": {"unit": "% of COD"}}, "cannot be a share"),
        ({"CDO": None}, 'Did you mean "COD"'),
        ({"cod": {"column": "a"}}, 'Did you mean "COD"'),
    ],
)
def test_mistakes(measured, words):
    with pytest.raises(pg.PlantgraphError, match=words):
        plant_with(**measured)
