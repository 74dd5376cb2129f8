"""The diagnosis's fast algebra against dense matrices."""

import numpy as np
import pytest
from support import LAYOUTS

import plantgraph as pg
from benchmarks.plants import generated_layout
from plantgraph.data.read import read_measurements
from plantgraph.monitoring.diagnosis.noise import estimated_noise, inflation
from plantgraph.monitoring.diagnosis.patches import patches, rows_of
from plantgraph.monitoring.diagnosis.readings import Readings
from plantgraph.monitoring.diagnosis.scan import Scores
from plantgraph.monitoring.diagnosis.tank_filter import TankFilter
from plantgraph.monitoring.record import Record
from plantgraph.monitoring.series import long_run_variance


def record_of(layout, **options):
    plant = pg.load_plant(layout)
    return Record(plant, read_measurements(plant, pg.simulate(plant, **options).data))


def test_the_tank_filter_is_least_squares_on_all_days_at_once():
    random, days = np.random.default_rng(0), 30
    gain, content = (np.tile(row, (days, 1)) for row in ([1.0, -1.0, -0.1], [0.0, 0.0, 8.0]))
    std = random.uniform(0.5, 2, (days, 3))
    noise = std * random.standard_normal((days, 3))
    gained, held = (gain * noise).sum(axis=1), (content * noise).sum(axis=1)
    tank = TankFilter((gained, gain, std), (held, content, std), 0.0)
    rules = np.zeros((days - 1, days, 3))
    for day in range(days - 1):
        rules[day, day] = -content[day] - gain[day] / 2
        rules[day, day + 1] = content[day + 1] - gain[day + 1] / 2
    rules = rules.reshape(days - 1, -1)
    misses = rules @ noise.ravel()
    chi_square = misses @ np.linalg.solve(rules * std.ravel() ** 2 @ rules.T, misses)
    assert tank.innovations @ tank.innovations == pytest.approx(chi_square, rel=1e-4)


def test_running_sums_give_each_window_the_score_of_its_own_signature():
    record = record_of(LAYOUTS / "digester.yaml", days=120)
    readings, (patch,) = Readings(record), patches(rows_of(record, None), record.plant.sensors)
    evidence = readings.weigh(patch, (), readings.assumed_noise(patch))
    factors = inflation(evidence, 1.0)
    assert len(evidence.tanks) == 1
    for column in (patch.column["gas.COD_load"], patch.column["digested_sludge.COD_load"]):
        scores = Scores(evidence, factors, [column])
        for start, end in ((0, 120), (10, 15), (40, 100), (90, 120)):
            bias = evidence.level[:, column] * (np.arange(120) >= start) * (np.arange(120) < end)
            residuals, signature = evidence.vectors([column], bias[:, None], factors.weights(column))
            expected = (residuals @ signature[:, 0], (signature**2).sum())
            assert scores.window(start, end, 0)[:2] == pytest.approx(expected, rel=1e-6)


def test_undeclared_noise_is_found():
    record = record_of(LAYOUTS / "bsm2.yaml", flow_noise=0.08, other_noise=0.02)
    readings, (patch,) = Readings(record), patches(rows_of(record, "none"), record.plant.sensors)
    noise = estimated_noise(readings, patch, ()).relative
    assert noise[patch.column["feed.Q"]] == pytest.approx(0.08, rel=0.25)
    assert noise[patch.column["RAS.TSS"]] == pytest.approx(0.02, rel=0.4)


@pytest.mark.parametrize(("lag_one", "shift"), [(0, 0), (0.6, 0), (0, 3), (0.6, 30)])
def test_the_long_run_variance_is_hardly_swollen_by_a_fault(lag_one, shift):
    found = []
    for seed in range(20):
        values = np.random.default_rng(seed).standard_normal(365)
        for day in range(1, 365):
            values[day] += lag_one * values[day - 1]
        values[100:190] += shift
        found.append(long_run_variance(values)[0])
    assert 0.8 < np.median(found) * (1 - lag_one) ** 2 < (2 if shift else 1.25)


def test_in_a_large_plant_each_sensor_has_one_patch_with_all_its_balances():
    record = record_of(generated_layout(60, 1), days=30, faults=())
    rows = rows_of(record, None)
    found = patches(rows, record.plant.sensors)
    owners = [(name, patch) for patch in found for name in patch.own]
    assert len(found) > 2 and sorted(name for name, _ in owners) == sorted(
        {n for row in rows for n in row.names}
    )
    assert all(row in patch.rows for name, patch in owners for row in rows if name in row.names)


def test_a_day_that_rests_on_a_stand_in_is_no_sample():
    streams = {
        "feed": {"to": "u", "measured": ["Q", "P"], "typical": {"Q": 1000, "P": 1}},
        "water": {"from": "u", "measured": ["Q"], "carries": [], "typical": {"Q": 999}},
        "cake": {"from": "u", "measured": ["P"], "typical": {"Q": 1, "P": 1000}},
    }
    plant = pg.load_plant({"compounds": ["P"], "units": ["u"], "streams": streams})
    data = pg.simulate(plant, days=70, sample_every=7).data
    record = Record(plant, read_measurements(plant, data))
    readings, (patch,) = Readings(record), patches(rows_of(record, None), plant.sensors)
    evidence = readings.weigh(patch, (), readings.assumed_noise(patch))
    column = patch.column["feed.Q"]
    scores = evidence.standardised[evidence.informative[:, column], column]
    assert len(scores) in (10, 70) and scores.std() > 0.5
