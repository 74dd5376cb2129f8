import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from random_layouts import plants
from support import LAYOUTS, run

import plantgraph as pg
from plantgraph.api.read import read_measurements

BSM2 = LAYOUTS / "bsm2.yaml"


@settings(max_examples=40)
@given(plants())
def test_any_layout_gets_data_that_obeys_its_balances_and_shows_no_fault(plant):
    try:
        made = pg.simulate(plant, days=25, flow_noise=0, other_noise=0)
    except pg.PlantgraphError:
        assert plant.ratios or not plant.sensors
        return
    result = pg.check(plant, made.data, delay="storage")
    assert all(np.nanmax(np.abs(one.errors), initial=0) < 1e-4 for one in result.balances if one.samples)
    assert not result.faults


@pytest.mark.parametrize("layout", sorted(LAYOUTS.glob("*.yaml")), ids=lambda path: path.stem)
@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_file_reads_back_as_the_truth(tmp_path, layout, ending):
    plant, saved = pg.load_plant(layout), tmp_path / f"data.{ending}"
    made = pg.simulate(plant, days=20, flow_noise=0, other_noise=0, start="2024-02-01", output=saved)
    read = read_measurements(plant, saved)
    for name in plant.sensors:
        scale = 1000 if plant.variables[name].quantity == "concentration" else 1
        assert read.series(name) * scale == pytest.approx(made.truth[name].to_numpy(), rel=0.02, abs=1e-6)


def test_faults_change_only_their_own_readings():
    faults = ["feed.Q:gain:-15%:11-20", "WAS.Q:offset:10%:31-", "RAS.Q:drift:20%:1-40", "cake.Q:stuck:5-9"]
    sound, faulty = (pg.simulate(BSM2, days=40, faults=own).data for own in ([], faults))
    ratio = faulty / sound
    assert ratio["feed.Q"].tolist() == pytest.approx([1] * 10 + [0.85] * 10 + [1] * 20)
    assert ratio["RAS.Q"].tolist() == pytest.approx(1 + 0.2 * np.arange(1, 41) / 40)
    assert (faulty - sound)["WAS.Q"][30:].tolist() == pytest.approx(
        [0.1 * sound["WAS.Q"].mean()] * 10, rel=0.03
    )
    assert faulty["cake.Q"][4:9].nunique() == 1
    assert (ratio.drop(columns=["feed.Q", "WAS.Q", "RAS.Q", "cake.Q"]) == 1).all(axis=None)


def test_noise_gaps_and_seeds():
    made = pg.simulate(BSM2, days=2000, flow_noise=0.05, autocorrelation=0.6, gaps=0.1, sample_every=7)
    error = pd.Series(made.data["feed.Q"].to_numpy() / made.truth["feed.Q"].to_numpy() - 1)
    assert (error.std(), error.autocorr(), error.isna().mean()) == pytest.approx((0.05, 0.6, 0.1), rel=0.15)
    assert made.data["feed.COD"].notna().mean() == pytest.approx(0.9 / 7, rel=0.1)
    first, again, other = (pg.simulate(BSM2, days=5, seed=seed).data for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--fault", "feed.Q", "SENSOR:SHAPE"),
        ("--fault", "fed.Q:gain:5%", '"feed.Q"'),
        ("--fault", "feed.Q:gain:5%:300-400", "between 1 and 365"),
        ("--days", 10**7, "36,600"),
        ("--gaps", "5", "0.99"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, option, value, words):
    assert words in run("simulate", BSM2, "-o", tmp_path / "a.csv", option, value, status=2).stderr
    assert not list(tmp_path.iterdir())


STORE = {
    "compounds": ["TSS", "P"],
    "units": {"store": {"volume": "2000 m3"}},
    "streams": {
        "feed": {"to": "store", "measured": ["Q", "TSS", "P"], "typical": {"Q": 100}},
        "truck": {"from": "store", "measured": ["Q", "TSS", "P"]},
    },
}


def test_field_conditions_sample_on_working_days_and_empty_a_store_by_truck():
    made = pg.simulate(STORE, field=True, start="2025-01-01", days=700)
    weekdays = pd.to_datetime(made.data["date"]).dt.day_of_week
    assert set(weekdays[made.data["feed.TSS"].notna()]) == {0, 1, 2, 3, 4}
    assert set(weekdays[made.data["feed.P"].notna()]) == {0, 2, 4}
    assert made.data["feed.Q"].isna().mean() == pytest.approx(0.03, abs=0.02)
    kept = (made.truth["feed.Q"] - made.truth["truck.Q"]).cumsum()
    assert (made.truth["truck.Q"] == 0).mean() > 0.8 and kept.min() > -1e-6 and 1000 < kept.max() < 2000


def test_in_the_field_a_sensor_is_off_for_good():
    def yearly_error(seed):
        made = pg.simulate(STORE, field=True, seed=seed)
        return np.nanmedian(made.data["feed.Q"].to_numpy() / made.truth["feed.Q"].to_numpy()) - 1

    assert np.std([yearly_error(seed) for seed in range(25)]) == pytest.approx(0.02, rel=0.35)
