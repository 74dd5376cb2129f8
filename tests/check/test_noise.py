"""What the diagnosis learns of a record's scatter and wander, and the parts of its search."""

import numpy as np
import pytest

from plantgraph.diagnosis.dating import _reachable
from plantgraph.diagnosis.memory import memories, variogram
from plantgraph.diagnosis.scatter import scatter_of
from plantgraph.diagnosis.shapes import Gain, uncancelled
from plantgraph.diagnosis.storage import _split
from plantgraph.simulation.truth import correlated_noise


def scatter(errors):
    return scatter_of(errors[:, None], np.ones((len(errors), 1), dtype=bool), np.array([1e-9]))


def test_scatter_follows_the_season_but_neither_a_step_nor_a_typo():
    errors = np.random.default_rng(0).normal(0, np.repeat([1, 4], 400))
    errors[100:] += 50
    errors[200] = 1000
    found = scatter(errors)
    assert np.sqrt(found.variances[:350]).mean() == pytest.approx(1, rel=0.2)
    assert np.sqrt(found.variances[450:]).mean() == pytest.approx(4, rel=0.2)
    assert found.weights[200, 0] < 1e-4 and np.median(found.weights) == 1


def weekly(daily):
    white = np.full(len(daily) // 7, np.var(np.diff(daily)) / 2 / 7)
    return variogram(daily.reshape(-1, 7).mean(axis=1), white, np.arange(0.0, len(daily), 7), len(daily))


def test_white_noise_has_no_memory_and_no_wander():
    factors, wander = memories([weekly(one) for one in np.random.default_rng(0).normal(size=(10, 364))])
    assert np.median(factors) < 1.15 and np.median(wander) < 0.005


def test_memory_is_found_in_every_balance_that_has_it():
    random = np.random.default_rng(0)
    factors, _ = memories([weekly(correlated_noise(random, 364, 0.6)) for _ in range(10)])
    assert factors.min() > 3


@pytest.mark.parametrize("swing", [0, 9])
def test_what_a_tank_takes_up_and_gives_back_is_not_scatter(swing):
    random = np.random.default_rng(0)
    sums = random.normal(size=400) + np.diff(random.normal(0, swing**0.5, 401))
    factor, found = _split(sums, np.ones(400), np.zeros(400), 0.0)
    assert factor == pytest.approx(1, abs=0.5) and found == pytest.approx(swing, rel=0.25, abs=0.2)


def test_a_date_does_not_move_across_a_valley_of_the_evidence():
    assert _reachable(np.array([10.0, 45, 50, 48, 20, 70]), 1).tolist() == [0, 1, 1, 1, 0, 0]


def test_two_faults_that_cancel_are_one():
    part, left = uncancelled(Gain("a", 10, 100, 0.25), Gain("a", 60, 100, -0.2))
    assert (part, left.size) == (Gain("a", 10, 60, 0.25), pytest.approx(0))
    assert uncancelled(Gain("a", 10, 100, 0.25), Gain("a", 60, 100, 0.2)) is None


def test_a_fault_that_is_cancelled_in_its_middle_is_two():
    parts = uncancelled(Gain("a", 10, 100, 0.25), Gain("a", 40, 60, -0.2))
    assert parts == (Gain("a", 10, 40, 0.25), Gain("a", 60, 100, 0.25))
    parts = uncancelled(Gain("a", 10, 60, 0.25), Gain("a", 40, 100, -0.2))
    assert parts == (Gain("a", 10, 40, 0.25), Gain("a", 60, 100, -0.2))
