"""A concentration that the layout declares as regressed, in `check` and in `regress`."""

import numpy as np
import pandas as pd
import pytest
from support import run, run_json

import plantgraph

LAYOUT = """\
compounds: [COD]
units: [tank]
streams:
  feed: {to: tank, measured: [Q, COD]}
  out:
    from: tank
    measured:
      Q:
      VSS: {column: VSS, unit: g/L}
      COD: {column: COD, regress: VSS}
"""


@pytest.fixture
def files(sludge, tmp_path):
    """A year whose samples end in October. From July, the feed's COD reads 20 % high."""
    frame, random = sludge().iloc[:365].copy(), np.random.default_rng(2)
    flow = random.normal(200, 15, 365)
    frame["feed.Q"], frame["out.Q"] = flow * random.normal(1, 0.01, (2, 365))
    frame["feed.COD"] = frame.pop("daily") * random.normal(1, 0.02, 365) * np.where(frame.index < 181, 1, 1.2)
    frame["VSS"] /= 1000
    frame.loc[300:, "COD"] = np.nan
    frame.to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "plant.yaml").write_text(LAYOUT)
    return tmp_path / "plant.yaml", tmp_path / "data.csv"


def test_check_balances_the_filled_series_and_says_so(files):
    result = plantgraph.check(*files)
    found = result.to_dict()
    assert [one["samples"] for one in found["balances"] if "out.COD" in one["variables"]] == [365]
    (fault,) = found["faults"]
    assert "2021-06-28" <= fault["start"] <= "2021-07-04"
    assert {one["variable"]: one["bias"] for one in fault["suspects"]}["feed.COD"] == pytest.approx(
        0.2, abs=0.02
    )
    assert any("322 values filled in" in note and "63 outside the period" in note for note in result.notes)


def test_measurements_carry_the_marks_and_the_uncertainty_of_regress(files):
    study = plantgraph.regress(files[1], layout=files[0]).to_frame()
    found = plantgraph.read_measurements(plantgraph.load_plant(files[0]), files[1])
    np.testing.assert_allclose(1000 * found.series("out.COD"), study["out.COD [g/m3]"])
    np.testing.assert_allclose(1000 * found.filled_std["out.COD"], study["out.COD std [g/m3]"])
    assert found.extrapolated["out.COD"].tolist() == study["out.COD extrapolated"].tolist()


def test_a_period_without_samples_is_filled_from_those_of_other_times(files):
    found = plantgraph.read_measurements(
        plantgraph.load_plant(files[0]), files[1], start="2021-11-01", per="month"
    )
    assert found.filled_std["out.COD"].count() == 2
    assert found.extrapolated["out.COD"].all()


def test_the_command(files, tmp_path):
    result = run("regress", *files, "-o", tmp_path / "filled.csv", "--plot", tmp_path / "fit.svg")
    assert result.stdout.startswith("out.COD follows from VSS to within ±")
    assert pd.read_csv(tmp_path / "filled.csv")["out.COD filled"].sum() == 322
    assert "extrapolated" in (tmp_path / "fit.svg").read_text(encoding="utf-8")
    (found,) = run_json("regress", *files)["regressions"]
    assert found["chosen"]["coefficients"] == pytest.approx({"VSS": 1.42}, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--variable", "out.CDO"], 'Did you mean "out.COD"'),
        (["--variable", "out.Q"], "no measured concentration"),
        (["--variable", "feed.COD"], 'No solids are measured on "feed"'),
        (["--solids", "TSS"], '"TSS" is not measured on "out"'),
        (["--to", "2021-01-10"], "cannot be regressed"),
        (["-o", "filled.doc"], ".csv or .xlsx"),
    ],
)
def test_refusals_write_nothing(files, tmp_path, arguments, message):
    assert message in run("regress", *files, *arguments, "--plot", tmp_path / "fit.png", status=2).stderr
    assert not (tmp_path / "fit.png").exists()
