import numpy as np
import pandas as pd
import pytest
from support import CASES, run, run_json

import plantgraph as pg
from plantgraph.reconciliation.kriged_series import KrigedSeries

WORKS = CASES / "works"
TANK = {
    "compounds": ["COD"],
    "units": {"tank": {"reacts": ["COD"]}},
    "streams": {"in": {"to": "tank", "measured": ["Q", "COD"]}, "out": {"from": "tank", "measured": ["Q"]}},
}


def stormy_record(days=280, seed=0):
    """A steady load of 5,000 kg/d, sampled on three days a week. Storms fall on every tenth day."""
    random = np.random.default_rng(seed)
    flow = np.where(np.arange(days) % 10 == 5, 30_000.0, 10_000.0)
    data = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=days)})
    data["in.Q"], data["out.Q"] = flow * random.normal(1, 0.02, (2, days))
    data["in.COD"] = 5e6 / flow * random.normal(1, 0.07, days)
    data["in.COD"] = data["in.COD"].where(data["date"].dt.day_of_week.isin([0, 2, 4]))
    return data, flow


@pytest.fixture(scope="module")
def filled_works():
    return pg.reconcile(WORKS / "plant.yaml", WORKS / "sound.csv", fill=True)


def test_all_that_the_means_determine_has_a_value_on_every_day(filled_works):
    means = pg.reconcile(WORKS / "plant.yaml", WORKS / "sound.csv", mean=True, correct=True).values.iloc[0]
    assert filled_works.values.notna().all().equals(means.notna())
    assert filled_works.values.notna().any().equals(means.notna())
    assert (filled_works.std[means.dropna().index] > 0).all().all()
    # Nothing tells how the two lines share their return sludge.
    assert means[["RAS1.Q", "RAS2.Q", "ML1.Q"]].isna().all()


def test_the_filled_influent_holds_the_truth_and_beats_interpolation(filled_works):
    truth, read = (pd.read_csv(WORKS / name, index_col=0) for name in ("truth.csv", "sound.csv"))
    for name in ("influent.COD", "influent.TSS", "influent.TN", "influent.TP"):
        error = filled_works.values[name].to_numpy() - truth[name]
        line = (read[name] * read["influent.Q"]).interpolate(limit_direction="both") / read["influent.Q"]
        assert (error**2).mean() < 0.9**2 * ((line - truth[name]) ** 2).mean()
        assert 0.88 < (error.abs() < 2 * filled_works.std[name].to_numpy()).mean() < 0.995


def test_a_filled_day_obeys_the_balances(filled_works):
    values = filled_works.values
    assert np.allclose(values["settled.Q"], values["feed1.Q"] + values["feed2.Q"])
    solids = {name: values[f"{name}.Q"] * values[f"{name}.TSS"] for name in ("PS", "TPS", "overflow")}
    assert np.allclose(solids["PS"], solids["TPS"] + solids["overflow"], rtol=1e-4)


@pytest.mark.parametrize("command", ["reconcile", "estimate", "causal"])
def test_an_unsampled_storm_dilutes(command):
    data, flow = stormy_record()
    if command == "reconcile":
        values = pg.reconcile(TANK, data, fill=True).values["in.COD"].to_numpy()
    else:
        values = pg.estimate(TANK, data, variables=["in.COD"], causal=command == "causal").estimates[0].value
    unsampled_storms = (flow > 20_000) & data["in.COD"].isna()
    assert np.nanmean(values[unsampled_storms]) == pytest.approx(5e6 / 30_000, rel=0.08)


def test_a_sludge_is_not_diluted_by_its_own_flow():
    data, flow = stormy_record()
    data["in.COD"] *= flow / 10_000
    values = pg.reconcile(TANK, data, fill=True).values["in.COD"].to_numpy()
    assert values[(flow > 20_000) & data["in.COD"].isna()].mean() == pytest.approx(500, rel=0.1)


def test_a_storm_that_one_meter_misses_comes_from_another():
    data, _ = stormy_record()
    data.loc[15, "in.Q"] = np.nan
    day = pg.reconcile(TANK, data, fill=True).values.iloc[15]
    assert (day["in.Q"], day["in.COD"]) == pytest.approx((30_000, 5e6 / 30_000), rel=0.1)


def test_a_sludge_pump_that_rests_at_weekends_does_not_weaken_the_sewage():
    measured = {"measured": ["Q", "TSS"]}
    streams = {"in": {"to": "tank"}, "out": {"from": "tank"}, "sludge": {"from": "tank"}}
    layout = {
        "compounds": ["TSS"],
        "units": {"tank": {}},
        "streams": {name: ends | measured for name, ends in streams.items()},
    }
    dates, random = pd.date_range("2024-01-01", periods=140), np.random.default_rng(0)
    working = dates.day_of_week < 5
    true = {
        "in.Q": 10_000,
        "out.Q": 9_950,
        "sludge.Q": 70 * working,
        "in.TSS": 300,
        "out.TSS": 100,
        "sludge.TSS": 40_000,
    }
    data = pd.DataFrame(
        {name: value * random.normal(1, 0.02 if ".Q" in name else 0.1, 140) for name, value in true.items()},
        dates,
    )
    data.loc[~working, ["in.TSS", "out.TSS", "sludge.TSS"]] = np.nan
    assert pg.reconcile(layout, data, fill=True).values["in.TSS"][~working].mean() == pytest.approx(
        300, rel=0.05
    )


def test_unsampled_weekends_have_a_wider_band_and_a_note(filled_works):
    relative = (filled_works.std / filled_works.values)["influent.TN"].set_axis(
        pd.to_datetime(filled_works.std.index)
    )
    by_weekday = relative.groupby(relative.index.day_of_week).mean()
    assert by_weekday[0] < by_weekday[1] < 0.9 * by_weekday[6]
    assert any("never sampled" in note for note in filled_works.notes)


def test_each_value_says_where_it_comes_from():
    data, _ = stormy_record()
    data.loc[100:, "in.Q"] *= 1.2
    layout = TANK | {"events": [{"known": "in.Q", "from": str(data["date"][100].date()), "bias": "20%"}]}
    result = pg.reconcile(layout, data, fill=True)
    assert result.sources["in.Q"].tolist() == ["measured"] * 100 + ["corrected"] * 180
    assert (result.sources["in.COD"] == "measured").tolist() == data["in.COD"].notna().tolist()
    first = result.to_dict()["rows"][1]["values"]
    assert first["in.COD"]["source"] == "estimated"
    assert first["out.COD"] == {"value": None, "std": None, "source": None}
    assert "in.COD source" in result.to_frame()


def test_months_without_a_sample_are_filled_too():
    data, _ = stormy_record()
    data.loc[31:59, "in.COD"] = np.nan
    assert np.isnan(pg.reconcile(TANK, data, per="month").values["in.COD"].iloc[1])
    filled = pg.reconcile(TANK, data, per="month", fill=True)
    assert filled.values["in.COD"].iloc[1] == pytest.approx(5e6 / 12_000, rel=0.08)
    assert filled.sources["in.COD"].tolist()[:2] == ["measured", "estimated"]


def test_a_stream_gives_a_simulators_table_in_the_layouts_units(tmp_path):
    data, _ = stormy_record()
    pg.reconcile(TANK | {"display": "us"}, data, fill=True, streams="in", output=tmp_path / "in.csv")
    table = pd.read_csv(tmp_path / "in.csv")
    assert list(table) == ["time [d]", "in.Q [MGD]", "in.COD [mg/L]"]
    assert table["time [d]"].tolist() == list(range(280)) and table.notna().all().all()
    assert table["in.Q [MGD]"].median() == pytest.approx(2.64, rel=0.02)
    assert "--fill estimates them" in pg.reconcile(TANK, data, streams=["in"]).notes[0]


def test_hidden_readings_equal_a_refit_without_each():
    random = np.random.default_rng(1)
    readings = np.where(
        random.random(300) < 0.5, 10 + np.sin(np.arange(300) / 9) + random.normal(0, 0.5, 300), np.nan
    )
    hidden = KrigedSeries(readings, 1.0).hidden_readings().values
    for step in np.flatnonzero(np.isfinite(readings))[::25]:
        without = KrigedSeries(np.where(np.arange(300) == step, np.nan, readings), 1.0)
        assert hidden[step] == pytest.approx(without.values[step], abs=0.05)


def test_the_command_tells_how_well_it_fills(tmp_path):
    files = WORKS / "plant.yaml", WORKS / "sound.csv", "--fill", "--stream", "influent", "--to", "2023-12-31"
    scores = {score["variable"]: score for score in run_json("reconcile", *files)["fill_scores"]}
    score = scores["influent.COD"]
    assert 0.07 < score["error"] < score["interpolation_error"] and score["within_band"] > 0.88
    assert "of a straight line" in run("reconcile", *files).stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"streams": "inn"}, 'no stream "inn". Did you mean "in"'),
        ({"streams": "lost"}, "has no samples.*place --for lost.Q"),
        ({"end": "2024-01-01"}, "two time steps or more"),
    ],
)
def test_what_cannot_be_filled_is_refused_with_a_remedy(options, message):
    layout = TANK | {"streams": TANK["streams"] | {"lost": {"from": "tank"}, "gone": {"from": "tank"}}}
    with pytest.raises(pg.PlantgraphError, match=message):
        pg.reconcile(layout, stormy_record()[0], fill=True, **options)
