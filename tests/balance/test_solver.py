"""The least squares find their solution without typical values, and say so if they cannot."""

import numpy as np
import pandas as pd
import pytest
from support import CASES, run

import plantgraph as pg
from plantgraph.reconciliation.solution import Problem, best_fit
from plantgraph.structure import numeric

WORKS = CASES / "works"


@pytest.mark.parametrize("seed", range(4))
def test_two_lines_with_unmetered_return_sludge_need_no_typical_values(seed):
    data = pd.read_csv(WORKS / "sound.csv").iloc[60 * seed : 60 * seed + 120]
    data.iloc[:, 1:] *= np.random.default_rng(seed).normal(1, 0.02, data.shape[1] - 1)
    result = pg.reconcile(WORKS / "plant.yaml", data, mean=True)
    assert result.tests["p_value"].iloc[0] > 0.01
    assert result.values["influent.Q"].iloc[0] == pytest.approx(data["influent.Q"].mean(), rel=0.05)


def test_the_start_has_no_negative_flow(works):
    works["streams"]["influent"]["measured"].append("TSS")
    truth = pg.simulate(works, days=1).truth.iloc[0]
    for stream in works["streams"].values():
        stream.pop("typical", None)
    plant = pg.load_plant(works)
    system = numeric.System(plant)
    given = system.array({name: truth[name] for name in plant.sensors})
    state = system.positive_state(given, 0.05 * given)
    assert (state > 0).all()
    assert state[system.position["RAS.Q"]] == pytest.approx(truth["RAS.Q"], rel=0.2)


def test_a_concentration_that_would_be_infinite_is_kept_finite():
    """No water is left for the filtrate, but some solids are."""
    streams = {"feed": {"to": "press"}, "cake": {"from": "press"}, "filtrate": {"from": "press"}}
    system = numeric.System(pg.load_plant({"compounds": ["TSS"], "units": ["press"], "streams": streams}))
    given = system.array({"feed.Q": 10, "feed.TSS": 30, "cake.Q": 10, "cake.TSS": 20})
    problem = Problem(system, given, 0.05 * given)
    fit = best_fit(problem, None, np.ones(len(given), dtype=bool))
    assert fit.converged and np.abs(system.misses(fit.values)[0]).max() < 1e-6


@pytest.mark.parametrize("command", ["balance", "reconcile"])
def test_no_solution_is_an_error_with_a_remedy(command, monkeypatch):
    monkeypatch.setattr(numeric, "_ITERATIONS", 1)
    result = run(command, CASES / "narasimhan_bypass.yaml", CASES / "narasimhan_bypass.csv", status=2)
    assert "no values near the readings" in result.stderr and "typical" in result.stderr
