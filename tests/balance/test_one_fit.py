"""`balance`, `reconcile` and `estimate` read the fit of the errors that `check` words, and so agree."""

import json

import numpy as np
import pandas as pd
import pytest
from support import CASES, run

import plantgraph as pg
from plantgraph.diagnosis.error_fit import fit_errors
from plantgraph.reconciliation.correction import Correction
from plantgraph.reconciliation.parts_and_wholes import within_wholes
from plantgraph.records.record import Record

DAYS = np.arange(1, 301)
TRUE = 1000 * np.exp(0.15 * np.sin(DAYS / 9) + np.random.default_rng(9).normal(0, 0.05, len(DAYS)))
LATE = DAYS > 150


def line(meters="abcd"):
    units = [f"u{number}" for number in range(len(meters) - 1)]
    ends = zip(meters, [None, *units], [*units, None], strict=True)
    return {
        "units": units,
        "streams": {name: {"from": source, "to": target, "measured": ["Q"]} for name, source, target in ends},
    }


def readings(seed=0, scatter=0.02, **factors):
    random = np.random.default_rng(seed)
    columns = {
        f"{name}.Q": TRUE * factors.get(name, 1) * random.normal(1, scatter, len(DAYS)) for name in "abcd"
    }
    return pd.DataFrame({"day": DAYS} | columns)


@pytest.mark.parametrize("seed", range(8))
def test_the_commands_agree_on_faults_and_on_what_is_left_out(seed):
    random = np.random.default_rng(seed)
    faulty, stuck, mistyped = random.permutation(list("abcd"))[:3]
    data = readings(seed, **{faulty: np.where(LATE, random.choice([1, 0.8, 1.06, 1.3]), 1)})
    data.loc[40:60, f"{stuck}.Q"] = data[f"{stuck}.Q"][40]
    data.loc[random.choice(range(70, 300), 2), f"{mistyped}.Q"] *= 10
    plant = pg.load_plant(line())
    fit = fit_errors(Record(plant, pg.read_measurements(plant, data)))
    usable = {name: int(np.isfinite(values).sum()) for name, values in fit.corrected.items()}
    check, sheet = pg.check(plant, data), pg.balance(plant, data)
    days, filled = pg.reconcile(plant, data, correct=True), pg.reconcile(plant, data, fill=True)
    assert usable[f"{stuck}.Q"] < 285 and usable[f"{mistyped}.Q"] < 300
    assert sheet.samples == days.readings.count().to_dict() == usable
    assert (filled.sources != "estimated").sum().to_dict() == usable
    assert len(sheet.faults) == len(check.faults) and sheet.faults == days.notes[: len(sheet.faults)]
    corrected = set(filled.sources.columns[(filled.sources == "corrected").any()])
    named = {fault.suspects[0].variable for fault in check.faults if fault.kind != "dead" and fault.suspects}
    assert corrected <= named
    (note,) = [note for note in pg.estimate(plant, data, variables=["a.Q"]).notes if "as check does" in note]
    assert all(f"{name} ({300 - count} step" in note for name, count in usable.items() if count < 300)


@pytest.mark.parametrize("scatter", [0.004, 0.08])
def test_days_are_tested_against_the_scatter_and_gains_that_the_balances_show(scatter):
    data = readings(scatter=scatter, a=1.03, c=0.98)
    days = pg.reconcile(line(), data, correct=True)
    assert 0.01 < (days.tests["p_value"] < 0.05).mean() < 0.12
    assert (np.abs(days.values["b.Q"] - TRUE) < 2 * days.std["b.Q"]).mean() > 0.9


def test_a_typed_zero_or_minus_sign_is_left_out_even_where_no_balance_sees_it():
    layout, data = line(), readings().assign(**{"a.COD": TRUE / 2})
    layout["streams"]["a"]["measured"].append("COD")
    data.loc[50, "a.COD"], data.loc[90, "a.COD"], data.loc[130, "b.Q"] = 0, -500, -1000
    assert (
        pg.balance(layout | {"compounds": ["COD"]}, data).samples.items()
        >= {"a.COD": 298, "b.Q": 299}.items()
    )


def test_scatter_that_lasts_for_days_is_allowed_for():
    random, data = np.random.default_rng(0), readings(scatter=0.001)
    for name in ("a.Q", "b.Q"):
        data[name] *= 1 + 0.02 * np.convolve(random.normal(size=310), 0.7 ** np.arange(11), "valid")
    assert (pg.reconcile(line("ab"), data, correct=True).tests["p_value"] < 0.05).mean() < 0.08


@pytest.mark.parametrize("events", [[], [{"known": "u1", "cause": "stream", "from": 151}]])
def test_a_stream_that_the_layout_lacks_is_a_line_of_the_sheet(tmp_path, events):
    layout = line() | {"events": events}
    left = np.where(LATE, 0.8, 1)
    data, lost = readings(c=left, d=left), (TRUE * (1 - left)).mean()
    sheet = pg.balance(layout, data, output=tmp_path / "sheet.xlsx", report=tmp_path / "sheet.html")
    (stream,) = sheet.unlisted
    assert stream.name.endswith("unlisted outflow at u1" if events else "outflow at u1")
    assert (stream.source, stream.target) == ("u1", "environment")
    assert abs(stream.flow.value - lost) < 2 * stream.flow.std < 0.5 * lost
    assert stream.flow.value == pytest.approx(sheet.streams["b"].flow.value - sheet.streams["c"].flow.value)
    assert sheet.sensors["c.Q"].measured == pytest.approx(data["c.Q"].mean())
    assert sheet.streams["a"].flow.value == pytest.approx(TRUE.mean(), rel=0.01)
    assert sheet.units[1].inflow.value == pytest.approx(sheet.units[1].outflow.value)
    assert sheet.to_dict()["streams"][-1]["unlisted"] and stream.name in set(sheet.to_frame()["stream"])
    assert stream.name in (tmp_path / "sheet.html").read_text("utf-8")
    assert pg.balance(layout, data, end=140).unlisted == ()
    for days in (pg.reconcile(layout, data, correct=True), pg.reconcile(layout, data, fill=True)):
        assert days.values["a.Q"][LATE].mean() == pytest.approx(TRUE[LATE].mean(), rel=0.015)


def test_the_band_of_an_unlisted_stream_is_that_of_the_difference_it_fills():
    left = np.where(LATE, 0.8, 1)
    sheet = pg.balance(line() | {"figures": {"gap": "b.Q - c.Q"}}, readings(c=left, d=left))
    assert sheet.unlisted[0].flow.std == pytest.approx(sheet.figures["gap"].std)


def test_what_is_unsure_is_not_corrected_and_the_band_holds_either_cause():
    layout = line("ab")
    for stream in layout["streams"].values():
        stream["measured"] = {"Q": {"controlled": True}}
    data = readings(a=np.where(LATE, 1.2, 1))
    sheet = pg.balance(layout, data, start=151)
    assert sheet.faults[0].startswith("Not corrected") and "widened" in sheet.faults[0]
    for name in ("a.Q", "b.Q"):
        assert sheet.sensors[name].measured == pytest.approx(data[name][LATE].mean())
        assert abs(sheet.sensors[name].value - sheet.sensors[name].measured) < 2 * sheet.sensors[name].std


def test_a_ratio_that_no_longer_holds_moves_no_reading():
    streams = {"in": {"to": "divider"}, "a": {"from": "divider"}, "b": {"from": "divider"}}
    layout = {
        "units": ["divider"],
        "streams": {name: ends | {"measured": ["Q"]} for name, ends in streams.items()},
        "ratios": ["a.Q = b.Q"],
    }
    data = readings(a=np.where(LATE, 1.3, 1), b=np.where(LATE, 0.7, 1), c=2).rename(columns={"c.Q": "in.Q"})
    true = 1.3 * TRUE[LATE].mean()
    assert pg.balance(layout, data, start=151).streams["a"].flow.value == pytest.approx(true, rel=0.02)
    for options in ({"correct": True}, {"fill": True}):
        assert pg.reconcile(layout, data, **options).values["a.Q"][LATE].mean() == pytest.approx(
            true, rel=0.02
        )


def test_the_days_at_a_ceiling_are_estimated():
    storms = np.where(DAYS % 11, 1, np.linspace(1.8, 3, len(DAYS)))
    data, true, ceiling = readings(**dict.fromkeys("abcd", storms)), TRUE * storms, 1500
    data["a.Q"] = data["a.Q"].clip(upper=ceiling)
    capped = (data["a.Q"] == ceiling).to_numpy()
    filled, sheet = pg.reconcile(line(), data, fill=True), pg.balance(line(), data, design="a")
    assert (filled.sources["a.Q"][capped] == "estimated").all()
    assert filled.values["a.Q"][capped].to_numpy() == pytest.approx(true[capped], rel=0.05)
    highest = next(value for value in sheet.design if value.statistic == "max_day")
    assert highest.value == pytest.approx(true.max(), rel=0.05)
    assert any("other meters" in note for note in sheet.notes)


def test_no_correction_puts_a_part_above_its_whole():
    plant = pg.load_plant(
        {
            "compounds": ["TSS", "VSS"],
            "units": ["tank"],
            "streams": {"in": {"to": "tank", "measured": ["TSS", "VSS"]}, "out": {"from": "tank"}},
        }
    )
    before = pd.DataFrame({"in.TSS": [100.0, 100, 100], "in.VSS": [60.0, 90, 110]})
    original, lowered = (
        pg.Measurements(values, 1.0) for values in (before, before.assign(**{"in.TSS": 80.0}))
    )
    correction = within_wholes(plant, Correction(original, lowered))
    assert correction.corrected.values["in.VSS"].tolist() == [60, 80, 110]
    assert correction.sentences[0].startswith("Lowered: in.VSS to in.TSS on 1 time step")


def test_a_sampler_is_corrected_in_all_its_analytes():
    works = CASES / "works"
    data, truth = (pd.read_csv(works / name, index_col=0) for name in ("sound.csv", "truth.csv"))
    for analyte, share in {"TSS": 1, "VSS": 1, "COD": 0.6, "BOD": 0.5, "TP": 0.4, "TN": 0.25}.items():
        data.loc["2024-03-01":, f"influent.{analyte}"] *= 1 + 0.35 * share
    sheet = pg.balance(works / "plant.yaml", data.reset_index(), start="2024-03-01")
    assert "sampler" in sheet.faults[0]
    for analyte in ("TSS", "VSS", "COD", "TN", "TP"):
        load, true = (
            sheet.streams["influent"].loads[analyte],
            truth["influent.Q"] * truth[f"influent.{analyte}"] / 1000,
        )
        assert abs(load.value - true["2024-03-01":].mean()) < 2 * load.std


def test_without_correction_the_faults_are_named_and_stay_in(tmp_path):
    layout, data = tmp_path / "line.yaml", tmp_path / "line.csv"
    layout.write_text(json.dumps(line()), "utf-8")
    readings(a=np.where(LATE, 1.3, 1)).to_csv(data, index=False)
    assert (
        "Left in without --correct: the fault of a.Q" in run("balance", layout, data, "--no-correct").stdout
    )
