import numpy as np
import pandas as pd
import pytest
import yaml
from support import CASES, LAYOUTS, run, run_json

import plantgraph as pg
from plantgraph.output.check import check_text

BSM2 = pg.load_plant(LAYOUTS / "bsm2.yaml")
TRUTH = pd.read_csv(CASES / "bsm2_truth.csv", index_col="day").iloc[100:465].set_axis(range(1, 366))


def series(*names, **extra):
    """Flow meters one after the other, with a unit between each two."""
    units = [None, *(f"u{number}" for number in range(1, len(names))), None]
    streams = {
        name: {"from": units[n], "to": units[n + 1], "measured": ["Q"]} for n, name in enumerate(names)
    }
    return {"units": dict.fromkeys(units[1:-1]), "streams": streams | extra}


CHAIN = series("a", "b", "c", "d", "e")


def year(*changes, seed=0):
    """A change is a sensor, a first and a last day, and a factor."""
    random = np.random.default_rng(seed)
    noise = {
        name: (0.03 if name.endswith(".Q") else 0.07) * random.standard_normal(365) for name in BSM2.sensors
    }
    data = pd.DataFrame({name: TRUTH[name] * (1 + noise[name]) for name in BSM2.sensors})
    for name, first, last, factor in changes:
        data.loc[first:last, name] *= factor
    return data.rename_axis("day").reset_index()


def simulated(layout, *faults, check=None, **options):
    return pg.check(layout, pg.simulate(layout, faults=faults, **options).data, **check or {})


def names(fault):
    return {suspect.variable for suspect in fault.suspects}


@pytest.mark.parametrize(
    ("name", "first", "last", "factor"),
    [
        ("feed.Q", 100, 189, 0.85),
        ("WAS.TSS", 250, 365, 1.15),
        ("digested.Q", 1, 120, 1.15),
        ("feed.Q", 1, 365, 0.88),
    ],
)
def test_sensor_onset_and_bias(name, first, last, factor):
    (fault,) = pg.check(BSM2, year((name, first, last, factor))).faults
    (suspect,) = fault.suspects
    assert suspect.variable == name and fault.current == (last == 365)
    assert (fault.start, fault.end) == pytest.approx((first, last), abs=4)
    assert suspect.bias == pytest.approx(factor - 1, abs=0.025)
    # A standing fault cannot be told from the lasting gains of the others, which widens its interval.
    assert (fault.kind == "standing") == ((first, last) == (1, 365))
    width = 0.1 if fault.kind == "standing" else 0.06
    assert suspect.interval[0] < factor - 1 < suspect.interval[1] < suspect.interval[0] + width


def test_the_shipped_year_has_the_three_faults_that_were_put_in():
    found = run_json("check", LAYOUTS / "bsm2.yaml", LAYOUTS / "bsm2_simulated.csv")["faults"]
    best = {fault["suspects"][0]["variable"]: fault for fault in found}
    assert set(best) == {"feed.Q", "WAS.TSS", "cake.N"} and found[0] is best["feed.Q"]
    assert best["feed.Q"]["start"] == "2025-09-01" and best["WAS.TSS"]["suspects"][0]["shape"] == "drift"
    assert "overflow.N" in best["cake.N"]["separated_by"]


def test_a_sound_year_says_what_it_could_not_check():
    result = pg.check(BSM2, year())
    status = {one.variable: one for one in result.sensors}
    assert not result.faults and not result.background_bias
    assert status["feed.Q"].status == "sound" and 0.02 < status["feed.Q"].detectable_bias < 0.06
    assert status["influent.N"].status == status["carbon.Q"].status == "not checkable"
    assert "influent.N" in check_text(result, False)


@pytest.mark.parametrize("lag_one", [0, 0.6])
def test_false_alarms_are_rare_where_the_charts_signal_all_the_time(lag_one):
    results = [simulated(CHAIN, seed=seed, autocorrelation=lag_one) for seed in range(30)]
    assert sum(bool(result.faults) for result in results) <= 3
    assert sum(any(one.periods for one in result.balances) for result in results) > 20


def test_look_alikes_are_listed_each_with_its_own_bias_and_so_is_a_leak():
    (fault,) = simulated(series("a", "b"), "b.Q:gain:-20%:100-200").faults
    assert {one.variable: one.bias for one in fault.suspects} == pytest.approx(
        {"a.Q": 0.25, "b.Q": -0.2}, abs=0.02
    )
    assert [leak.unit for leak in fault.leaks] == ["u1"] and fault.leaks[0].amounts["Q"] > 0


def test_a_leak_that_no_single_sensor_mimics_is_one_finding():
    data = pg.simulate(CHAIN).data
    lost = 0.15 * data["c.Q"].iloc[150:260].mean()
    data.loc[150:259, ["d.Q", "e.Q"]] *= 0.85
    (fault,) = pg.check(CHAIN, data).faults
    assert (fault.causes[0].kind, fault.causes[0].unit) == ("stream", "u3") and not fault.suspects
    assert fault.leaks[0].unit == "u3" and fault.leaks[0].amounts["Q"] == pytest.approx(lost, rel=0.15)


@pytest.mark.parametrize(
    ("faults", "options"),
    [
        (["b.Q:gain:15%:100-190", "d.Q:gain:-15%:120-210"], {}),
        (["b.Q:gain:15%:50-100", "b.Q:gain:-15%:200-260"], {}),
        (["b.Q:gain:10%:50-150", "b.Q:gain:30%:151-260"], {}),
        (["c.Q:drift:25%:100-365"], {}),
        (["c.Q:stuck:100-160"], {}),
        (["c.Q:gain:-100%:100-160"], {}),
        (["c.Q:gain:15%:100-190"], {"gaps": 0.3}),
        (["c.Q:gain:-20%:10-20"], {"days": 20}),
    ],
)
def test_kinds_of_fault(faults, options):
    made = pg.simulate(CHAIN, faults=faults, **options)
    found = sorted(pg.check(CHAIN, made.data).faults, key=lambda fault: fault.start)
    assert [names(fault) for fault in found] == [{one.variable} for one in made.faults]
    for fault, true in zip(found, made.faults, strict=True):
        assert fault.suspects[0].shape == ("stuck" if true.size == -1 else true.shape)
        assert fault.start == pytest.approx(true.first, abs=20 if true.shape == "drift" else 4)
        assert true.shape == "stuck" or fault.suspects[0].bias == pytest.approx(true.size, abs=0.03)


def test_weekly_samples():
    (fault,) = simulated(BSM2, "feed.TSS:gain:30%:100-250", sample_every=7).faults
    assert "feed.TSS" in names(fault) and fault.start == pytest.approx(100, abs=15)


@pytest.mark.parametrize("per", ["week", "month"])
def test_longer_steps_for_the_charts_leave_the_diagnosis_sharp(per):
    result = simulated(CHAIN, "c.Q:gain:-15%:100-250", start="2024-01-01", check={"per": per})
    assert len(result.time) < 54 and [fault.start for fault in result.faults] == ["2024-04-09"]


def test_a_tank_alone_shows_a_fault_and_a_dead_meter():
    (fault,) = pg.check(BSM2, year(("gas.COD_load", 150, 260, 0.8))).faults
    assert fault.suspects[0].variable == "gas.COD_load"
    (fault,) = pg.check(BSM2, year(("gas.COD_load", 150, 180, 0))).faults
    assert (fault.start, fault.end, fault.suspects[0].shape) == (150, 180, "stuck")


def test_single_outliers_are_set_apart_and_told():
    result = pg.check(BSM2, year(("feed.Q", 20, 20, 3), ("feed.Q", 100, 100, 0.1)))
    assert not result.faults
    assert any(note.startswith("feed.Q: 2 single outliers") for note in result.notes)


def test_a_bias_too_small_to_matter_is_only_a_note():
    small, options = "c.Q:gain:1.5%:100-300", {"flow_noise": 0.005}
    result = simulated(CHAIN, small, **options)
    assert not result.faults and any("not clearly above 2" in note for note in result.notes)
    assert [names(one) for one in simulated(CHAIN, small, check={"min_bias": 0.01}, **options).faults] == [
        {"c.Q"}
    ]


def test_small_errors_in_all_sensors_are_not_pinned_on_a_few():
    data = year(("influent.Q", 200, 290, 1.15))
    data[list(BSM2.sensors)] *= 1 + 0.03 * np.random.default_rng(1).standard_normal(len(BSM2.sensors))
    result = pg.check(BSM2, data)
    (fault,) = result.faults
    assert names(fault) == {"influent.Q"} and fault.suspects[0].bias == pytest.approx(0.15, abs=0.03)
    assert 0.015 < result.background_bias <= 0.06 and "as if every sensor were wrong" in result.summary()


def test_three_large_faults_from_the_first_day_are_no_background():
    wrong = {"influent.Q": 1.15, "WAS.TSS": 1.4, "digested.Q": 1.15}
    result = pg.check(BSM2, year(*((name, 1, 365, factor) for name, factor in wrong.items())))
    assert {fault.suspects[0].variable for fault in result.faults} == set(wrong)
    assert not result.gaps and not result.background_bias


def test_what_ordinary_accuracy_allows_is_a_gap_unless_the_layout_claims_better():
    data = year(("WAS.TSS", 1, 365, 1.15))
    result = pg.check(BSM2, data)
    by_id = {one.id: one for one in result.balances}
    assert result.gaps and not result.faults
    assert any("WAS.TSS" in by_id[gap.balance].variables for gap in result.gaps)
    assert {one.variable: one.detectable_bias for one in result.sensors}["WAS.TSS"] > 0.13
    layout = yaml.safe_load((LAYOUTS / "bsm2.yaml").read_text("utf-8"))
    for stream in layout["streams"].values():
        stream["measured"] = {name: {"accuracy": "1%"} for name in stream.get("measured", ())}
    (fault,) = pg.check(layout, data).faults
    assert (fault.kind, fault.suspects[0].variable) == ("standing", "WAS.TSS")


@pytest.mark.parametrize(
    ("name", "first", "factor", "unit"),
    [("feed.Q", 1, 1 / 24, "m3/h"), ("WAS.TSS", 1, 1e-3, "g/L"), ("digested.COD", 200, 1e-3, "g/L")],
)
def test_a_wrong_unit_is_named(name, first, factor, unit):
    (fault,) = pg.check(BSM2, year((name, first, 365, factor))).faults
    assert (fault.suspects[0].variable, fault.start) == (name, first)
    assert f"unit: {unit}" in fault.suspects[0].unit_hint


@pytest.mark.parametrize(
    ("name", "first", "last", "factor"),
    [("digested.N", 1, 120, 1000), ("digested.COD", 90, 150, 0.1), ("influent.Q", 200, 260, 24)],
)
def test_a_column_that_changes_its_unit_for_a_while(name, first, last, factor):
    (fault,) = pg.check(BSM2, year((name, first, last, factor))).faults
    assert (fault.suspects[0].variable, fault.start, fault.end) == (name, first, last)
    assert 1 + fault.suspects[0].bias == pytest.approx(factor, rel=0.1)


def test_balances_that_no_sensor_mends_are_set_aside():
    data = pg.simulate(CHAIN).data
    data[["c.Q", "d.Q", "e.Q"]] *= 1000
    result = pg.check(CHAIN, data)
    assert [fault.suspects for fault in result.faults] == [()]
    assert "one side of u2 has been many times the other" in result.summary()


def test_only_a_current_fault_fails_the_job(tmp_path):
    for days, status in (("100-150", 0), ("300-", 1)):
        pg.simulate(BSM2, faults=[f"feed.Q:gain:20%:{days}"], output=tmp_path / "data.csv")
        text = run("check", BSM2.file, tmp_path / "data.csv", "--fail-on-fault", status=status).stdout
        assert 'the flow meter on "feed"' in text and len(text.splitlines()) <= 25


@pytest.mark.parametrize(
    "options",
    [{"delay": "slow"}, {"false_alarm_rate": 5}, {"min_bias": 2}, {"report": "a.pdf"}, {"around": ["x"]}],
)
def test_bad_settings_are_refused(options):
    with pytest.raises(pg.PlantgraphError):
        pg.check(BSM2, year(), **options)


def test_a_balance_that_worsens_gives_faults_in_a_row_with_all_look_alikes():
    found = simulated(series("a", "b"), "b.Q:gain:-10%:100-199", "b.Q:gain:-30%:200-").faults
    assert [end for one in found for end in (one.start, one.end)] == pytest.approx(
        [200, 365, 100, 199], abs=3
    )
    assert [fault.suspects[0].variable for fault in found] == ["b.Q"] * 2 and "a.Q" in names(found[1])


def test_short_bursts_are_one_fault_and_not_noise():
    days = ("9-11", "14-15", "18-19", "22-23")
    result = simulated(CHAIN, *(f"c.Q:gain:20%:{own}" for own in days), days=30, flow_noise=0.003)
    (fault,) = result.faults
    assert (names(fault), fault.start, fault.end, fault.suspects[0].shape) == ({"c.Q"}, 9, 23, "intermittent")
    assert fault.suspects[0].bias == pytest.approx(0.2, abs=0.02) and "again and again" in result.summary()


def test_the_samples_of_a_regressed_concentration_are_no_fault():
    measured = {"Q": None, "VSS": None, "COD": {"regress": "VSS"}}
    streams = {"a": {"to": "u", "measured": ["Q", "COD"]}, "b": {"from": "u", "measured": measured}}
    layout, faults = {"compounds": ["COD"], "units": ["u"], "streams": streams}, 0
    for seed in range(10):
        data = pg.simulate(layout, seed=seed, flow_noise=0.02, other_noise=0.02).data
        sampled = data["b.COD"] * np.random.default_rng(seed).normal(1, 0.08, 365)
        faults += len(pg.check(layout, data.assign(**{"b.COD": sampled.where(data.index % 7 == 0)})).faults)
    assert faults <= 1


def on_weekdays(data, **days):
    """Concentrations once a week: each stream on its own day, or else on the first."""
    for name in (name for name in BSM2.sensors if BSM2.variables[name].quantity == "concentration"):
        data[name] = data[name].where(data.index % 7 == days.get(name.split(".")[0], 0))
    return data


def test_a_round_of_samples_may_be_spread_over_three_days():
    days = {"feed": 2, "digested": 1, "mixed_liquor": 1, "RAS": 1, "cake": 2}
    for seed in range(4):
        assert not pg.check(BSM2, on_weekdays(year(seed=seed), **days)).faults
    result = pg.check(BSM2, on_weekdays(year(("gas.COD_load", 150, 365, 0.6)), **days))
    assert [names(fault) & {"gas.COD_load"} for fault in result.faults] == [{"gas.COD_load"}]
    assert min(one.samples for one in result.balances) > 45
    assert any("samples moved by up to 3 days" in note for note in result.notes)


def test_the_week_in_the_loads_of_a_digester_is_no_fault():
    for weekday in range(7):
        assert not pg.check(
            BSM2, on_weekdays(year(seed=weekday).iloc[:350], **dict.fromkeys(BSM2.streams, weekday))
        ).faults


def test_one_odd_sample_among_few_is_no_fault():
    streams = {name: {end: "u", "measured": ["Q"]} for name, end in (("a", "to"), ("b", "from"))}
    errors = np.random.default_rng(0).uniform(-0.04, 0.04, 52)
    errors[18:25] = (0.05, -0.05, 0.04, 0.27, 0.0, 0.03, -0.05)
    data = pd.DataFrame({"day": range(0, 364, 7), "a.Q": 1000 + np.arange(52)})
    result = pg.check(
        {"units": ["u"], "streams": streams}, data.assign(**{"b.Q": data["a.Q"] * (1 + errors)})
    )
    assert not result.faults and any("single outlier" in note for note in result.notes)


def test_a_missing_reading_of_no_weight_does_not_bias_its_balance():
    streams = {
        "feed": {"to": "u", "measured": ["Q", "TSS"], "typical": {"Q": 20_000, "TSS": 3500}},
        "clear": {"from": "u", "measured": ["TSS"], "typical": {"Q": 10_000, "TSS": 6}},
        "sludge": {"from": "u", "measured": ["Q", "TSS"]},
    }
    layout = {"compounds": ["TSS"], "units": ["u"], "streams": streams}
    doubts = 0
    for seed in range(10):
        data = pg.simulate(layout, flow_noise=0.02, other_noise=0.04, seed=seed).data
        result = pg.check(layout, data.assign(**{"clear.TSS": data["clear.TSS"].where(data.index % 20 == 0)}))
        doubts += bool(result.faults or [note for note in result.notes if "as if" in note])
    assert doubts <= 2


def test_a_fault_that_is_there_all_through_may_be_the_layout():
    for days, doubted in (("1-", True), ("100-", False)):
        text = " ".join(check_text(simulated(CHAIN, f"c.Q:gain:30%:{days}"), False).split())
        assert ("the layout may be wrong" in text) == doubted != ("No other sensor explains it" in text)
