"""Molin's case: published values, accuracy on BSM2, and the four routes with and without a fault."""

import io
from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import CASES, LAYOUTS

from benchmarks.estimation import error, noisy_bsm2, paper_error
from benchmarks.return_sludge import example_file, simulate_line
from plantgraph import estimate

RAS = CASES / "ras.yaml"
FOUR_ROUTES = LAYOUTS / "return_sludge.yaml"


def return_flow(layout, data, **options):
    return estimate(layout, data, variables=["RAS.Q"], **options)["RAS.Q"]


def covered(found, truth):
    return np.mean((np.abs(found.value - truth) <= 2 * found.std)[np.isfinite(found.value)])


@cache
def line(**options):
    return simulate_line(6, **options)


def table_1(rows):
    means = {"primary_eff.Q": 0.82 * 86_400, "mixed_liquor.TSS": 5768.0, "RAS.TSS": 8013.0}
    return pd.DataFrame({"time_d": np.arange(rows) / 96, **means})


@pytest.mark.parametrize("rows", [1, 3, 40])
def test_static_balance_at_the_means_of_table_1(rows):
    found = return_flow(RAS, table_1(rows))
    assert found.routes["static"] / 86_400 == pytest.approx(2.107, abs=5e-4)
    assert found.value / 86_400 == pytest.approx(2.107, abs=5e-4)


@pytest.mark.parametrize("seed", [100, 101, 102])
def test_default_beats_the_static_balance_with_an_honest_band(seed):
    readings, truth = noisy_bsm2(seed)
    found = return_flow(RAS, readings)
    assert np.isfinite(found.value).all()
    assert error(found.value, truth) < 0.6 * paper_error(readings, truth)
    assert covered(found, truth) > 0.9
    assert np.median(found.std) / truth.mean() < 1.5 * error(found.value, truth)


def test_causal_estimate_beats_the_static_balance():
    readings, truth = noisy_bsm2(100)
    found = return_flow(RAS, readings, causal=True)
    assert error(found.value, truth) < paper_error(readings, truth)
    assert covered(found, truth) > 0.85


def test_causal_estimate_uses_no_later_data():
    readings = line(worn_from=3).copy()
    readings.loc[100:130, "MLSS"] = readings.loc[:20, "level"] = np.nan
    whole, part = (return_flow(FOUR_ROUTES, data, causal=True) for data in (readings, readings[:333]))
    for name in ("value", "std", "median"):
        assert getattr(whole, name)[:333] == pytest.approx(getattr(part, name), rel=1e-5, nan_ok=True)


def test_routes_are_the_papers_formulas_on_trailing_means():
    readings, _ = noisy_bsm2(0)
    feed, mixed, returned = readings.iloc[:, 1:].rolling(12, min_periods=1).mean().to_numpy().T
    dynamic = (feed * mixed + 12_000 * 96 * np.diff(mixed, prepend=np.nan)) / (returned - mixed)
    routes = return_flow(RAS, readings, causal=True).routes
    for name, expected in (
        ("static", feed * mixed / (returned - mixed)),
        ("dynamic", np.maximum(dynamic, 0)),
    ):
        shown = np.isfinite(routes[name])
        assert shown.mean() > 0.97
        assert routes[name][shown] == pytest.approx(expected[shown], rel=1e-4, abs=1)


def test_four_routes_agree_without_noise():
    readings = line(seed=None)
    found = return_flow(FOUR_ROUTES, readings, window=0)
    assert set(found.routes) == {"static", "dynamic", "weir", "pumps"}
    misses = {
        name: np.nanmedian(np.abs(course / readings.true_RAS - 1)) for name, course in found.routes.items()
    }
    assert max(misses["dynamic"], misses["weir"], misses["pumps"]) < 1e-3 < misses["static"]
    courses = np.array(list(found.routes.values()))
    assert found.median == pytest.approx(np.nanmedian(courses, axis=0))
    assert found.mean == pytest.approx(np.nanmean(courses, axis=0))
    assert found.spread == pytest.approx(np.nanmax(courses, axis=0) - np.nanmin(courses, axis=0))


@pytest.mark.parametrize("causal", [False, True])
def test_sound_routes_raise_no_alarm(causal):
    found = return_flow(FOUR_ROUTES, line(), causal=causal)
    assert not found.disagreements
    assert error(found.value, line().true_RAS.to_numpy()) < 0.02


def test_worn_pumps_are_outvoted():
    readings = line(worn_from=3)
    found = return_flow(FOUR_ROUTES, readings)
    (odd,) = found.disagreements
    assert (odd.route, odd.suspects, odd.outvoted, odd.current) == ("pumps", ("RAS.Q",), True, True)
    assert odd.ratio == pytest.approx(1 / 0.6, rel=0.04)
    assert abs(pd.Timestamp(odd.start) - pd.Timestamp("2024-06-06")) < pd.Timedelta(hours=2)
    assert error(found.value[-200:], readings.true_RAS.to_numpy()[-200:]) < 0.06


def test_a_biased_solids_probe_gives_the_papers_ratio():
    readings = line().copy()
    readings.loc[96:383, "RAS_SS"] *= 1.2
    (odd,) = return_flow(FOUR_ROUTES, readings).disagreements
    assert (odd.route, odd.current) == ("dynamic", False)
    assert odd.ratio == pytest.approx(0.59, abs=0.05)
    assert "RAS.TSS" in odd.suspects
    assert abs(pd.Timestamp(odd.end) - pd.Timestamp("2024-06-07")) < pd.Timedelta(hours=6)


def test_separate_faults_are_separate_findings():
    readings = simulate_line(9)
    for start in (96, 480):
        readings.loc[start : start + 143, ["pump_1", "pump_2"]] = 0
    found = return_flow(FOUR_ROUTES, readings)
    assert [(odd.start[:10], odd.ratio) for odd in found.disagreements] == [
        ("2024-06-04", 0),
        ("2024-06-08", 0),
    ]
    assert error(found.value, readings.true_RAS.to_numpy()) < 0.05


def test_two_routes_cannot_outvote_each_other():
    readings = line(worn_from=3).drop(columns=["MLSS", "RAS_SS"])
    found = return_flow(FOUR_ROUTES, readings)
    (odd,) = found.disagreements
    assert not odd.outvoted
    assert "cannot tell which is right" in odd.sentence()
    assert covered(found, readings.true_RAS.to_numpy()) > 0.95


@pytest.mark.parametrize("causal", [False, True])
def test_equal_concentrations_give_no_wild_value(causal):
    readings, truth = noisy_bsm2(0)
    readings.loc[300:400, "RAS.TSS"] = readings.loc[300:400, "mixed_liquor.TSS"].to_numpy()[::-1]
    result = estimate(RAS, readings, causal=causal)
    found = result["RAS.Q"]
    assert np.isnan(found.value[320:380]).all() and np.isnan(found.routes["static"][320:380]).all()
    assert np.nanmax(found.value) < 1.5 * truth.max()
    assert any("divide by about zero" in note for note in result.notes)


def test_pumps_off_and_level_below_the_crest_mean_no_flow():
    readings = line(seed=None)[:96].assign(
        pump_1=0.0, pump_2=0.0, level=9.5, feed_m3s=0.0, MLSS=5000, RAS_SS=5000
    )
    found = return_flow(FOUR_ROUTES, readings)
    assert found.value == pytest.approx(0, abs=1e-3)
    assert found.routes["pumps"] == pytest.approx(0) and found.routes["weir"] == pytest.approx(0)
    assert np.isnan(found.routes["static"]).all()


def test_gaps_and_spikes_are_reported_and_do_no_harm():
    readings, truth = noisy_bsm2(0)
    readings.loc[50::200, "RAS.TSS"] = 0
    readings.loc[7::9, "primary_eff.Q"] = readings.loc[600:700, "mixed_liquor.TSS"] = np.nan
    result = estimate(RAS, readings)
    found, notes = result["RAS.Q"], " ".join(result.notes)
    assert np.isnan(found.value[630:670]).all() and np.isfinite(found.value[:600]).all()
    assert error(found.value, truth) < 0.11
    assert "left out: RAS.TSS (7 steps)" in notes and "bridged" in notes and "no estimate" in notes


def test_noise_study_matches_the_derivatives_of_the_static_balance():
    feed, mixed, returned = 0.82 * 86_400, 5768, 8013
    errors = {"Q": {"error": "0.18 m3/s"}}, {"TSS": {"error": 60}}, {"TSS": {"error": 42}}
    streams = {
        "primary_eff": {"to": "tank", "carries": [], "measured": errors[0]},
        "RAS": {"to": "tank", "measured": errors[1]},
        "mixed_liquor": {"from": "tank", "measured": errors[2]},
    }
    layout = {"compounds": ["TSS"], "units": ["tank"], "streams": streams}
    study = return_flow(layout, table_1(2000), noise_study=True, window=0).noise_study
    gap = returned - mixed
    expected = {
        "primary_eff.Q": 0.18 * 86_400 * mixed / gap,
        "RAS.TSS": 60 * feed * mixed / gap**2,
        "mixed_liquor.TSS": 42 * feed * returned / gap**2,
    }
    assert {effect.input: effect.std for effect in study} == pytest.approx(expected, rel=0.06)
    assert sum(effect.share for effect in study) == pytest.approx(1)


def test_noise_study_has_the_pattern_of_table_2():
    study = return_flow(FOUR_ROUTES, line(), noise_study=True).noise_study
    inputs = {route: {e.input for e in study if e.route == route} for route in {e.route for e in study}}
    assert inputs["weir"] == {"feed.Q", "level"}
    assert inputs["static"] == {"feed.Q", "mixed_liquor.TSS", "RAS.TSS"}
    assert inputs["dynamic"] == inputs["static"] | {"level"}
    assert inputs["pumps"] == {"sump", "pump_1", "pump_2"}
    assert inputs["mean"] == inputs["dynamic"] | inputs["pumps"]


def test_shipped_data_is_what_the_simulator_gives():
    made, shipped = (
        pd.read_csv(io.StringIO(example_file())),
        pd.read_csv(LAYOUTS / "simulated_return_sludge.csv"),
    )
    pd.testing.assert_frame_equal(made, shipped, rtol=0.01)
