"""The layout of release 1.0 must always open, with the same meaning."""

import re
from fractions import Fraction
from pathlib import Path

import pytest
from pytest import approx
from support import ROOT

import plantgraph as pg
from plantgraph.layout import data_options, devices, load, repeat, signals, variables

FIXTURE = Path(__file__).with_name("layout_1.0.yaml")
KEYS = {
    *load.PLANT_KEYS, *load.UNIT_KEYS, *load.STREAM_KEYS, *signals.SIGNAL_KEYS, *variables.SENSOR_KEYS,
    *(key for keys in variables.OWN_KEYS.values() for key in keys), *variables.REGRESSION_KEYS,
    *devices.WEIR_KEYS, *devices.PUMP_KEYS, *devices.POINT_KEYS, *data_options.DATA_KEYS, *repeat.BLOCK_KEYS,
}  # fmt: skip


@pytest.fixture(scope="module")
def plant():
    return pg.load_plant(FIXTURE)


def test_the_fixtures_use_every_key():
    text = "".join(path.read_text("utf-8") for path in FIXTURE.parent.glob("layout_*.yaml"))
    assert KEYS - set(re.findall(r"(\w+):", text)) == set()


def test_the_reference_names_every_key():
    assert KEYS - set(re.findall(r"`(\w+)`", (ROOT / "docs" / "layout.md").read_text("utf-8"))) == set()


def test_it_opens_without_a_warning_and_can_be_analyzed(plant):
    assert (plant.name, plant.compounds, plant.warnings) == ("Every key", ("TSS", "COD"), ())
    assert (len(plant.units), len(plant.streams), len(plant.sensors)) == (3, 9, 15)
    assert pg.analyze(plant).degree_of_redundancy == 8


def test_units(plant):
    tee, reactor, digester = plant.units.values()
    assert (tee.splitter, tee.label, reactor.splitter) == (True, "Inlet divider", False)
    assert (reactor.reacts, reactor.area) == (("COD",), 2500)
    level = reactor.level
    assert (level.column, level.where, level.error.size) == ("tank", (("Tag", "LT-1"),), approx(0.02))
    assert (digester.volume, digester.slow_outlet) == (8000, "digested")


def test_streams_costs_and_ratios(plant):
    raw, polymer, known = plant.streams["raw"], plant.streams["polymer"], plant.variables
    assert (raw.label, raw.source, raw.target, raw.type) == ("Raw water", "environment", "tee", "liquid")
    assert (polymer.carries, polymer.negligible) == ((), True)
    assert [plant.streams[name].type for name in ("gas", "stored")] == ["mass", "storage"]
    costs = [known[name].cost for name in ("bypass.Q", "digested.TSS", "digested.COD", "effluent.COD")]
    assert costs == [1200, 800, 0, 1]
    assert [name for name, one in known.items() if not one.measurable] == ["bypass.COD"]
    assert [(one.left, one.factor, one.right) for one in plant.ratios] == [
        (("bypass.Q",), Fraction(1, 10), ("raw.Q",)),
        (("sludge.COD",), Fraction(142, 100), ("sludge.TSS",)),
    ]


def test_sensors_and_typical_values_in_coherent_units(plant):
    meter, flume = plant.sensors["raw.Q"], plant.sensors["raw.Q_flume"]
    assert (meter.source.column, meter.source.unit) == ("Zulauf [m³/h]", "m3/h")
    assert [(one.error.size, one.error.relative) for one in (meter, flume)] == [(0.03, True), (500, False)]
    assert [plant.variables[name].twin_of for name in ("raw.Q_flume", "raw.Q_3")] == ["raw.Q", "raw.Q"]
    assert plant.sensors["raw.TSS"].source.where == (("Location", "IN-1"), ("Parameter", "TSS"))
    typical = [plant.variables[name].typical for name in ("raw.Q", "raw.TSS", "raw.COD", "gas.COD_load")]
    assert typical == approx([24_000, 0.25, 0.6, 50 * 24 * 1.8])
    fits = [plant.sensors[name].source for name in ("raw.COD", "sludge.COD")]
    assert [([solids.column for solids in fit.solids], fit.model) for fit in fits] == [
        (["Result", "volatile"], "intercept"),
        (["sludge.TSS"], "auto"),
    ]


def test_devices(plant):
    weir, pumps = plant.sensors["raw.Q_3"].source, plant.sensors["lifted.Q"].source
    assert (weir.level.column, weir.crest, weir.length, weir.coefficient) == ("weir_level", 0.5, 2, 0.6)
    assert [signal.column for signal in pumps.inputs] == ["pump_1", "pump_2", "sump"]
    assert (pumps.poles, pumps.rated_speed, pumps.static_head, pumps.shared_pipe) == (6, 1000, 2, True)
    assert (pumps.curve, pumps.friction) == (((0, 4), (approx(43_200), 1)), approx(1e-7))


def test_data_options(plant):
    data = plant.data
    assert (data.time, data.sheet, data.dayfirst, data.yearfirst) == (
        ("Datum", "Zeit"),
        ("2024",),
        True,
        False,
    )
    assert (data.decimal, data.separator, data.encoding) == (",", ";", "cp1252")
    assert (data.header, data.missing, data.coverage) == (3, (-9999,), 0.5)
