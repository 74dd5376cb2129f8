import numpy as np
import pytest
from support import run, run_json

import plantgraph as pg
from plantgraph.control_charts.cusum import chart, reference_value


@pytest.mark.parametrize(
    ("k", "arl", "h"),
    [(0.15, 370, 10.955), (0.2, 370, 9.247), (0.25, 370, 8.008), (0.5, 370, 4.774), (0.1, 10_000, 28.879)],
)
def test_limits_are_those_of_the_r_package_spc(k, arl, h):
    assert pg.cusum(k, arl).h == pytest.approx(h, abs=1e-3)


@pytest.mark.parametrize(("k", "zero", "steady"), [(0.15, 59.15, 51.4), (0.5, 9.92, 9.2)])
def test_run_lengths_at_a_shift_of_two_k(k, zero, steady):
    found = run_json("cusum", "--k", k, "--arl", 370)
    assert found["arl_zero_state"] == pytest.approx(zero, abs=0.01)
    assert found["arl_steady_state"] == pytest.approx(steady, abs=0.05)


def test_simulated_charts_signal_as_seldom_as_designed():
    design, random = pg.cusum(0.5, 50), np.random.default_rng(0)
    sums, running, steps = np.zeros((2, 20_000)), np.ones(20_000, dtype=bool), 0
    while running.any():
        steps += running.sum()
        sums = np.maximum(sums + np.outer((1, -1), random.standard_normal(20_000)) - design.k, 0)
        running &= sums.max(axis=0) <= design.h
    assert steps / 20_000 == pytest.approx(50, rel=0.025)


@pytest.mark.parametrize("options", [("--k", 0), ("--k", "nan"), ("--arl", 1), ("--k", 1e-4, "--arl", 1e9)])
def test_impossible_designs_are_refused(options):
    assert run("cusum", *options, status=2).stderr


def test_k_aims_at_a_tenth_of_the_load():
    assert [reference_value(std) for std in (0.01, 0.1, 0.2, 0.9)] == [1.0, 0.5, 0.25, 0.2]


def test_sums_are_those_of_the_plain_recursion():
    errors = np.random.default_rng(1).normal(0.02, 0.1, 200)
    errors[::9] = np.nan
    drawn, upper, lower = chart(errors, 0.5, 370), 0.0, 0.0
    for step in np.flatnonzero(~np.isnan(errors)):
        upper = max(upper + errors[step] / drawn.std - 0.5, 0)
        lower = min(lower + errors[step] / drawn.std + 0.5, 0)
        assert (drawn.upper[step], drawn.lower[step]) == pytest.approx((upper, lower))
    assert np.isnan(drawn.upper[::9]).all()


def test_a_shift_is_a_period_and_a_spike_is_not():
    errors = np.random.default_rng(2).normal(0, 0.05, 300)
    errors[100:160] -= 0.2
    errors[250] = 1.5
    drawn = chart(errors, None, 370)
    (period,) = drawn.excursions
    assert (period.first, period.last) == pytest.approx((100, 159), abs=2)
    assert period.mean == pytest.approx(-0.2, abs=0.02)
    assert np.flatnonzero(drawn.outliers).tolist() == [250]
