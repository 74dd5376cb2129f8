"""The three models, the choice among them, and the study of fewer samples."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import plantgraph
from plantgraph import PlantgraphError

SEASONAL = {"intercept": 3000, "sin": 1500, "cos": -800, "trend": 500}


def regressed(frame, solids=("VSS",), **options):
    return plantgraph.regress(frame, variables=["COD"], solids=solids, **options).to_dict()["regressions"][0]


def design(samples, solids, model):
    years = (samples["Date"] - samples["Date"].iloc[0]).dt.days.to_numpy() / 365.25
    extra = {
        "proportional": [],
        "intercept": [np.ones(len(years))],
        "seasonal": [np.sin(2 * np.pi * years), np.cos(2 * np.pi * years), years, np.ones(len(years))],
    }
    return np.column_stack([*(samples[name] for name in solids), *extra[model]])


@pytest.mark.parametrize(
    ("terms", "model"), [({}, "proportional"), ({"intercept": 6000}, "intercept"), (SEASONAL, "seasonal")]
)
@pytest.mark.parametrize("noise", [0, 600])
def test_the_true_model_and_its_coefficients_are_found(sludge, terms, model, noise):
    chosen = regressed(sludge(**terms, noise=noise), ("TSS", "VSS"))["chosen"]
    assert (chosen["model"], chosen["solids"]) == (model, ("VSS",))
    for term, size in {"VSS": 1.42, **terms}.items():
        assert chosen["coefficients"][term] == pytest.approx(
            size, rel=1e-8, abs=3 * chosen["standard_errors"][term]
        )


def test_nvss_is_derived_and_solids_are_used_together(sludge):
    alone = regressed(sludge(vss=0, nvss=0.08, noise=10), ("TSS", "VSS"))["chosen"]
    assert alone["coefficients"] == pytest.approx({"NVSS": 0.08}, rel=0.01)
    both = regressed(sludge(vss=0.02, nvss=0.06, noise=10), ("TSS", "VSS"))["chosen"]
    assert both["coefficients"] == pytest.approx({"TSS": 0.06, "VSS": -0.04}, rel=0.03)


def test_every_fit_agrees_with_an_independent_one(sludge):
    frame = sludge(**SEASONAL)
    samples = frame.dropna().assign(NVSS=frame["TSS"] - frame["VSS"])
    fits = regressed(frame, ("TSS", "VSS"))["models"]
    assert len(fits) == 12
    for fit in fits:
        matrix, values = design(samples, fit["solids"], fit["model"]), samples["COD"].to_numpy()
        coefficients = linalg.lstsq(matrix, values, lapack_driver="gelsy")[0]
        residuals = values - matrix @ coefficients
        std = np.sqrt(residuals @ residuals / (len(values) - len(coefficients)))
        likelihood = stats.norm.logpdf(residuals, scale=np.sqrt(np.mean(residuals**2))).sum()
        errors = std * np.sqrt(np.diag(linalg.inv(matrix.T @ matrix)))
        assert list(fit["coefficients"].values()) == pytest.approx(coefficients)
        assert list(fit["standard_errors"].values()) == pytest.approx(errors)
        assert fit["r_squared"] == pytest.approx(1 - np.mean(residuals**2) / values.var())
        assert fit["aic"] == pytest.approx(2 * (len(coefficients) + 1) - 2 * likelihood)
        assert fit["two_sigma_over_mean"] == pytest.approx(2 * std / values.mean())


def test_filled_values_are_marked_and_their_band_holds_the_unseen_samples(sludge):
    frame = sludge(**SEASONAL)
    found, sampled = regressed(frame), frame["COD"].notna().to_numpy()
    assert (found["filled"] == ~sampled).all()
    assert (found["value"][sampled] == frame["COD"][sampled]).all()
    inside = np.abs(found["value"] - frame["daily"].to_numpy()) < 2 * found["std"]
    assert 0.92 < inside[~sampled].mean() < 0.98


def test_extrapolation_is_flagged(sludge):
    frame = sludge()
    frame.loc[701:, "COD"], frame.loc[100, "VSS"] = np.nan, 50_000
    found, seen = regressed(frame), frame.dropna()["VSS"]
    assert (found["outside_solids"] == ~frame["VSS"].between(seen.min(), seen.max())).all()
    assert found["outside_solids"][100]
    assert np.flatnonzero(found["outside_time"]).tolist() == list(range(708, 1096))


def test_a_mistyped_sample_and_negative_solids_are_reported(sludge):
    frame = sludge()
    assert not plantgraph.regress(frame, variables=["COD"], solids=["VSS"]).notes
    frame.loc[14, "COD"], frame.loc[3, "VSS"] = frame.loc[14, "COD"] / 10, -9999
    result = plantgraph.regress(frame, variables=["COD"], solids=["VSS"])
    assert np.isnan(result.to_frame()["COD"][3])
    for part in (
        "pulls the regression, on 15 January 2021.",
        "1 value not filled in",
        "VSS: 1 negative value",
    ):
        assert part in "\n".join(result.notes)


def test_a_few_months_get_no_season_unless_it_is_asked_for(sludge):
    frame = sludge(**SEASONAL).iloc[:120]
    assert {fit["model"] for fit in regressed(frame)["models"]} == {"proportional", "intercept"}
    assert regressed(frame, model="seasonal")["chosen"]["model"] == "seasonal"


def test_samples_that_carry_no_model_are_refused(sludge):
    with pytest.raises(PlantgraphError, match="2 days with all of them measured"):
        regressed(sludge().iloc[:10])
    with pytest.raises(PlantgraphError, match="solids that vary"):
        regressed(sludge().assign(VSS=5.0), model="intercept")


@pytest.mark.parametrize(("terms", "model"), [({}, "proportional"), (SEASONAL, "seasonal")])
def test_the_risk_of_fewer_samples_agrees_with_plain_refitting(sludge, terms, model):
    frame, random = sludge(**terms), np.random.default_rng(1)
    samples = frame.dropna()
    matrix, values = design(samples, ["VSS"], model), samples["COD"].to_numpy()

    def scatter(rows):
        return np.linalg.norm(values - matrix @ np.linalg.lstsq(matrix[rows], values[rows])[0])

    best = scatter(slice(None))
    for result, per_year in zip(regressed(frame)["sampling"], (12, 4), strict=True):
        periods = samples.index.to_numpy() // (365.25 / per_year)
        draws = np.transpose(
            [random.choice(np.flatnonzero(periods == one), 1000) for one in np.unique(periods)]
        )
        assert result["risk"] == pytest.approx(
            np.mean([scatter(rows) > 1.1 * best for rows in draws]), abs=0.05
        )


def test_monthly_samples_do_for_a_plain_sludge_and_quarterly_ones_not_for_a_seasonal_one(sludge):
    assert regressed(sludge())["sampling"][0]["enough"]
    assert regressed(sludge(**SEASONAL))["sampling"][1]["enough"] is False
    assert regressed(sludge().iloc[::28])["sampling"][0]["enough"] is None


def test_unrelated_solids_are_not_said_to_explain_a_concentration():
    values = np.random.default_rng(0).normal(100, 3, (60, 2))
    data = pd.DataFrame({"day": range(60), "COD": values[:, 0], "VSS": values[:, 1]})
    assert str(plantgraph.regress(data, variables=["COD"], solids=["VSS"])).startswith("COD hardly follows")
