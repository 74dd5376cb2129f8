"""A state is refused by another plant, and kept through what happens to its own."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import run

import plantgraph as pg

FOLDER = Path(__file__).parent


def test_a_plant_from_the_same_template_is_refused_by_its_readings(job):
    job.run(60)
    written = job.state.read_bytes()
    job.data *= np.random.default_rng(0).normal(1.5, 0.1, job.data.shape)
    with pytest.raises(pg.PlantgraphError, match="another plant's: it has other readings"):
        job.run(61)
    assert job.state.read_bytes() == written


def test_without_common_days_the_name_decides(job):
    job.run(60)
    job.layout["name"] = "South"
    with pytest.raises(pg.PlantgraphError, match=r'it is of "Plant", and this is "South"'):
        job.run(160, first=100)


@pytest.mark.parametrize("factor", [1, 24])
def test_a_new_name_and_a_corrected_unit_are_the_same_plant(job, factor):
    job.run(60)
    job.layout["name"] = "North"
    job.data *= factor
    assert job.statuses(61) == []


def test_means_that_moved_a_little_are_the_same_plant(job):
    job.run(60)
    job.data *= np.random.default_rng(0).normal(1, 0.01, job.data.shape)
    assert job.statuses(61) == []


def test_a_state_without_readings_is_refused_by_its_sensors(job):
    shutil.copy(FOLDER / "state_1.json", job.state)
    data = pg.simulate(job.layout, days=30, start="2025-08-01").data
    with pytest.raises(pg.PlantgraphError, match="this layout has none of its"):
        pg.check(job.layout, data, state=job.state)


def test_a_state_with_causes_and_readings_goes_on(daily_job, tmp_path):
    """It is from day 170, with one open alert. Its `onset`, `ratios` and `relapses` were set by hand."""
    pinned = json.loads((FOLDER / "state_1_causes.json").read_text("utf-8"))
    (tmp_path / "state.json").write_text(json.dumps(pinned | {"plant": "An earlier name"}), "utf-8")
    assert "Alert 1, ongoing" in run(*daily_job(171)).stdout
    written = json.loads((tmp_path / "state.json").read_text("utf-8"))
    assert written.keys() >= pinned.keys() and written["alerts"][0].keys() >= pinned["alerts"][0].keys()
    assert written["alerts"][0]["relapses"] == 1
