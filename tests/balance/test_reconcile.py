import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from support import CASES, LAYOUTS, run, run_json

import plantgraph as pg

THICKENER = {
    "compounds": ["TSS", "P"],
    "units": {"thickener": {}},
    "streams": {
        "feed": {"to": "thickener", "measured": ["Q", "TSS", "P"]},
        "sludge": {"from": "thickener", "measured": ["Q", "TSS"]},
        "overflow": {"from": "thickener", "measured": ["TSS"]},
    },
}
READ = {
    "feed.Q": 300,
    "feed.TSS": 7000,
    "feed.P": 150,
    "sludge.Q": 36,
    "sludge.TSS": 68_000,
    "overflow.TSS": 200,
}


@pytest.mark.parametrize("case", ["narasimhan_bypass", "rosenberg_recycle"])
def test_published_cases(case):
    expected = json.loads((CASES / f"{case}.expected.json").read_text("utf-8"))["recomputed"]
    (row,) = run_json("reconcile", CASES / f"{case}.yaml", CASES / f"{case}.csv")["rows"]
    for key, own in (("reconciled", "value"), ("standard_deviation", "std")):
        assert {name: one[own] for name, one in row["values"].items()} == pytest.approx(
            expected[key], abs=1e-4
        )
    for key in ("chi_square", "degrees_of_freedom", "p_value"):
        assert row[key] == pytest.approx(expected[key], abs=1e-4)


def test_a_bilinear_case_matches_a_general_optimiser():
    read = np.array(list(READ.values()), dtype=float)
    std = read * [0.03, 0.07, 0.07, 0.03, 0.07, 0.07]

    def balance(steps):
        q, tss, _, q_sludge, tss_sludge, tss_overflow = read + std * steps
        return (q * tss - q_sludge * tss_sludge - (q - q_sludge) * tss_overflow) / 1e5

    best = minimize(lambda x: x @ x, np.zeros(6), constraints={"type": "eq", "fun": balance}, tol=1e-12)
    result = pg.reconcile(THICKENER, pd.DataFrame([{"day": 1} | READ]))
    values = result.values.iloc[0]
    assert values[list(READ)].tolist() == pytest.approx(read + std * best.x, rel=1e-5)
    assert result.tests["chi_square"].iloc[0] == pytest.approx(best.fun, rel=1e-5)
    assert values["overflow.Q"] == pytest.approx(values["feed.Q"] - values["sludge.Q"])
    assert values[["sludge.P", "overflow.P"]].isna().all()


def test_standard_deviations_and_the_test_are_honest():
    made = pg.simulate(THICKENER, days=400, gaps=0.05)
    result = pg.reconcile(THICKENER, made.data)
    misses = (result.values.to_numpy() - made.truth.to_numpy()) / result.std.to_numpy()
    for name in ("feed.Q", "sludge.TSS", "overflow.Q"):
        assert np.nanstd(misses[:, list(result.values).index(name)]) == pytest.approx(1, abs=0.12)
    assert 0.02 < (result.tests["p_value"].dropna() < 0.05).mean() < 0.09
    assert set(result.tests["degrees_of_freedom"]) == {0, 1}


def test_correcting_a_fault_first_restores_the_means():
    layout = LAYOUTS / "bsm2.yaml"
    made = pg.simulate(layout, days=120, faults=["feed.Q:gain:-20%:40-"])
    plain, mended = (pg.reconcile(layout, made.data, mean=True, correct=choice) for choice in (False, True))
    true = made.truth["feed.Q"].mean()
    assert mended.values["feed.Q"].iloc[0] == pytest.approx(true, rel=0.01)
    assert plain.values["feed.Q"].iloc[0] < 0.98 * true and plain.tests["p_value"].iloc[0] < 1e-3
    assert any(note.startswith("Corrected: feed.Q from day 40") for note in mended.notes)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_export(tmp_path, ending):
    case, saved = CASES / "narasimhan_bypass", tmp_path / f"out.{ending}"
    text = run("reconcile", f"{case}.yaml", f"{case}.csv", "-o", saved).stdout
    table = pd.read_csv(saved) if ending == "csv" else pd.read_excel(saved, engine="openpyxl")
    assert "the readings fit the balances" in text and table["F1.Q [m3/d]"].tolist() == pytest.approx(
        [100.22]
    )


def test_results_are_plain_json(works):
    data = pg.simulate(works, days=30, gaps=0.2).data
    for result in (
        pg.reconcile(works, data),
        pg.balance(works, data, per="week"),
        pg.accuracy_front(works, data, figure="removal", add=1),
    ):
        assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()


@pytest.mark.parametrize("timing", [0.0, 0.5, 1.0])
def test_a_day_allows_for_the_logged_level(timing):
    """The store is filled daily and emptied on working days. Its level is that at some time of the day."""
    days, random = np.arange(1, 92), np.random.default_rng(0)
    inflow, outflow = np.full(len(days), 100.0), np.where(days % 7 < 2, 0.0, 140.0)
    volumes = 500 + np.cumsum(inflow - outflow) - timing * (inflow - outflow)
    layout = {
        "units": {"store": {"area": "100 m2", "level": "level"}},
        "streams": {"in": {"to": "store", "measured": ["Q"]}, "out": {"from": "store", "measured": ["Q"]}},
    }
    noise = random.normal(1, 0.03, (2, len(days)))
    data = pd.DataFrame({"day": days, "in.Q": inflow * noise[0], "out.Q": outflow * noise[1]})
    result = pg.reconcile(layout, data.assign(level=volumes / 100))
    assert result.values["in.Q"].to_numpy() == pytest.approx(inflow, rel=0.1)
    assert (result.tests["p_value"] < 0.05).mean() < 0.1
