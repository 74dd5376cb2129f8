"""Plants as they run: batches, rests, the logbook, and data too rough for a verdict."""

import gc
import json
import re

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES

import plantgraph as pg
from benchmarks.plants import batch_layout
from plantgraph.diagnosis.model import Model
from plantgraph.output.check import check_text
from plantgraph.output.report.page import report_html
from plantgraph.simulation.truth import correlated_noise


def case(name):
    folder = CASES / "operation" / name
    return yaml.safe_load((folder / "plant.yaml").read_text("utf-8")), folder / "data.csv"


def by_name(result):
    return {one.variable: one for one in result.sensors}


@pytest.mark.parametrize("name", ["weekday-press", "truck-store", "retention-weekdays"])
def test_a_tank_that_is_emptied_in_batches_closes(name):
    result = pg.check(*case(name))
    assert not result.faults and "sound" in {one.status for one in result.sensors}
    assert max(abs(one.mean_relative_error) for one in result.balances) < 0.07


def test_a_tank_does_not_excuse_more_than_it_holds():
    layout, file = case("weekday-press")
    data = pd.read_csv(file)
    data.loc[200:, "feed.Q"] *= 1.25
    (fault,) = pg.check(layout, data).faults
    assert fault.current and fault.suspects[0].variable == "feed.Q"
    assert fault.suspects[0].bias == pytest.approx(0.25, abs=0.05)


def test_a_basin_at_rest_is_no_fault_given_its_event():
    layout, file = case("basin-out-of-service")
    assert '"idle"' in check_text(pg.check(layout, file), False)
    layout["events"] = [{"from": "2025-06-01", "to": "2025-09-30", "idle": "AB3"}]
    result = pg.check(layout, file)
    assert not result.faults and not result.gaps and by_name(result)["AB1.Q"].status == "sound"


def test_a_blank_column_ends_the_check_unless_it_means_zero():
    layout, file = case("blank-means-no-discharge")
    result = pg.check(layout, file)
    assert not result.faults and "only until 28 March" in result.summary()
    assert {one.checked_until[5:] for one in result.sensors} == {"03-28"}
    layout["streams"]["land"]["measured"]["Q"]["blank"] = "zero"
    (fault,) = pg.check(layout, file).faults
    assert (fault.start[5:], fault.current, fault.suspects[0].variable) == ("04-23", True, "outflow.Q")
    assert fault.suspects[0].change == pytest.approx(-0.25, abs=0.02)


def test_a_copied_column_checks_nothing():
    result = pg.check(*case("copied-column-sound"))
    assert {one.status for one in result.sensors} == {"not checkable"} and "no verdict" in result.summary()


def pair(**keys):
    streams = {"a": {"to": "u", "measured": {"Q": keys.pop("a", {})}}, "b": {"from": "u", "measured": ["Q"]}}
    return {"units": ["u"], "streams": streams, **keys}


def flows(*changes, seed=2, days=365):
    """A true flow that persists, read with 2 % of scatter. A change is a column, a slice and a factor."""
    random = np.random.default_rng(seed)
    true = 1000 * np.exp(np.convolve(random.normal(0, 0.02, days + 29), np.ones(30), "valid"))
    read = {name: true * random.normal(1, 0.02, days) for name in ("a.Q", "b.Q")}
    for name, steps, factor in changes:
        read[name][steps] *= factor
    return pd.DataFrame({"day": np.arange(1, days + 1), **read})


@pytest.mark.parametrize(("name", "factor"), [("a.Q", 1.2), ("b.Q", 0.8), ("b.Q", 1.2)])
def test_the_look_alike_whose_own_readings_stepped_is_named(name, factor):
    (fault,) = pg.check(pair(), flows((name, slice(100, 200), factor))).faults
    assert fault.suspects[0].variable == name and fault.suspects[0].probability > 0.9
    assert sum(cause.probability for cause in fault.causes) == pytest.approx(1, abs=0.01)


def test_a_meter_in_a_control_loop_is_not_cleared_by_its_flat_readings():
    (fault,) = pg.check(pair(a={"controlled": True}), flows(("b.Q", slice(100, 200), 0.8))).faults
    assert 0.3 < {one.variable: one.probability for one in fault.suspects}["a.Q"] < 0.7


def test_a_trickle_is_not_offered_for_a_river():
    layout = pair()
    layout["streams"]["drip"] = {"from": "u", "measured": ["Q"]}
    data = flows(("b.Q", slice(100, 200), 0.8))
    data["drip.Q"] = np.random.default_rng(1).normal(0.5, 0.02, 365)
    (fault,) = pg.check(layout, data).faults
    assert "drip.Q" not in {one.variable for one in fault.suspects}


def test_a_fault_on_top_of_another_has_its_own_change():
    found = pg.check(pair(), flows(("a.Q", slice(80, None), 1.2), ("a.Q", slice(240, None), 1.2))).faults
    assert [(one.start, one.current) for one in found] == [(241, True), (81, False)]
    assert (found[0].suspects[0].bias, found[0].suspects[0].change) == pytest.approx((0.44, 0.2), abs=0.03)


@pytest.mark.parametrize("seed", [0, 2])
def test_clear_steps_are_found_in_a_record_that_is_off_most_of_the_time(seed):
    steps = (("a.Q", slice(90), 1.5), ("a.Q", slice(520), 1.3), ("a.Q", slice(760, None), 1.2))
    data, layout, random = flows(*steps, seed=seed, days=870), pair(), np.random.default_rng(seed)
    data["a.Q"] *= np.exp(0.08 * correlated_noise(random, 870, 0.97) + random.normal(0, 0.1, 870))
    data["drip.Q"] = 10 * np.exp(0.3 * correlated_noise(random, 870, 0.9))
    layout["streams"]["drip"] = {"from": "u", "measured": ["Q"]}
    found = pg.check(layout, data).faults
    assert {one.suspects[0].variable for one in found} == {"a.Q"}
    dates = np.array([(one.start, one.end) for one in found])
    assert all(np.abs(dates - day).min() <= 3 for day in (90, 520, 760))


def test_a_short_fault_within_a_long_one_does_not_add_to_its_size():
    found = pg.check(pair(), flows(("a.Q", slice(100, 250), 1.15), ("a.Q", slice(168, 182), 1.4))).faults
    assert sorted(one.suspects[0].change for one in found) == pytest.approx([0.15, 0.4], abs=0.04)


@pytest.mark.parametrize("size", [{"bias": "20%"}, {}])
def test_a_known_fault_is_taken_out(size):
    data, known = flows(("a.Q", slice(100, 200), 1.2)), [{"from": 101, "to": 200, "known": "a.Q", **size}]
    result = pg.check(pair(events=known), data)
    assert not result.faults and not result.gaps
    assert any(re.match("Taken out as known: a.Q read (19|20|21) % high", note) for note in result.notes)


def test_a_sensor_may_jump_where_it_is_calibrated():
    data = flows(("a.Q", slice(180), 1.04), ("a.Q", slice(180, None), 0.97))
    assert pg.check(pair(), data).faults
    assert not pg.check(pair(events=[{"date": 181, "calibrated": "a.Q"}]), data).faults


def test_ignored_readings_are_no_fault():
    data = flows(("a.Q", slice(100, 130), 2))
    result = pg.check(pair(events=[{"from": 101, "to": 130, "ignore": ["a.Q"]}]), data)
    assert not result.faults and by_name(result)["a.Q"].samples == 335


def test_a_steady_gap_is_stated_once_and_bounds_what_is_called_sound():
    result = pg.check(pair(), flows(("b.Q", slice(None), 1.065)))
    (gap,) = result.gaps
    assert not result.faults and gap.mean_relative_error == pytest.approx(-0.065, abs=0.005)
    assert min(one.detectable_bias for one in result.sensors) > 0.065


def test_a_dead_meter_costs_only_its_stretch():
    found = pg.check(pair(), flows(("b.Q", slice(40, 45), 0), ("a.Q", slice(200, 290), 1.2))).faults
    assert sorted((one.start, one.end, one.kind) for one in found) == [(41, 45, "dead"), (201, 290, "change")]


def test_a_long_rest_that_no_balance_can_confirm_is_told():
    layout = pair()
    layout["streams"]["side"] = {"to": "u", "measured": ["Q"]}
    data = flows()
    data["side.Q"] = np.random.default_rng(1).normal(3, 0.2, 365) * (data["day"] <= 300)
    result = pg.check(layout, data)
    assert not result.faults and any(note.startswith("side.Q is zero from day 301") for note in result.notes)


def test_one_typo_is_not_the_scatter_of_its_balance():
    result = pg.check(pair(), flows(("a.Q", slice(50, 51), 500)))
    assert not result.faults and result.balances[0].relative_std < 0.04
    assert any("1 step skipped" in note for note in result.notes)


def test_a_real_peak_that_a_tank_keeps_is_no_typo():
    streams = {name: {end: "u", "measured": ["Q", "P"]} for name, end in (("a", "to"), ("b", "from"))}
    layout = {"compounds": ["P"], "units": {"u": {"volume": "20000 m3"}}, "streams": streams}
    data = flows(("a.Q", slice(100, 101), 2), ("b.Q", slice(100, 101), 2))
    data[["a.P", "b.P"]] = np.random.default_rng(0).normal(500, 15, (365, 2))
    data.loc[100, "a.P"] /= 2
    result = pg.check(layout, data)
    assert not result.faults and not any(re.match(r".\.Q: 1 single outlier", one) for one in result.notes)


def test_a_balance_that_is_open_between_batches_does_not_vouch_for_a_typo():
    layout = batch_layout(16)
    data = pg.simulate(layout, field=True).data
    resting = data.index[
        (data["WAS.Q"] == 0) & data[["inflow.P", "effluent.P", "effluent.Q"]].notna().all(axis=1)
    ]
    data.loc[resting[[20, 60, 100]], "inflow.Q"] *= 10
    result = pg.check(layout, data)
    assert not result.faults and any(re.match("inflow.Q: [3-9] single outliers", n) for n in result.notes)


def test_the_bias_curve_holds_the_truth_and_is_in_the_report():
    result = pg.check(pair(), flows(("a.Q", slice(99, 204), 1.2)))
    for curve in result.bias_curves:
        true = 0.2 * (curve.variable == "a.Q") * np.isin(curve.time, range(100, 205))
        assert (np.array(curve.low) < true).all() and (true < np.array(curve.high)).all()
        assert np.abs(curve.bias - true).max() < 0.03
    assert report_html(result).count('<path class="curve"') == len(result.bias_curves) == 2


ROUGH = {
    "compounds": ["TSS"],
    "units": {"tank": {"volume": "500 m3", "slow_outlet": "b"}, "press": {}},
    "streams": {
        "a": {"to": "tank", "measured": ["Q", "TSS"]},
        "b": {"from": "tank", "to": "press", "measured": ["Q", "TSS"]},
        "c": {"from": "press", "measured": ["Q", "TSS"]},
        "d": {"from": "press", "measured": ["TSS"]},
    },
}
SOUND = pg.simulate(ROUGH, days=150).data
DAMAGE = st.tuples(
    st.sampled_from(list(SOUND.columns[1:])),
    st.builds(slice, st.integers(0, 40), st.none() | st.integers(0, 150), st.sampled_from([1, 1, 2, 7])),
    st.sampled_from([(0, 0), (0, np.nan), (0, 7), (1000, 0), (0.001, 0), (-1, 0), (1.3, 0)]),
)


@settings(max_examples=150)
@given(st.sampled_from([1, 2, 3, 6, 12, 30, 60, 150]), st.lists(DAMAGE, max_size=6))
def test_rough_data_ends_in_a_result_or_a_message(days, damages):
    data = SOUND.iloc[:days].copy()
    for name, steps, (factor, constant) in damages:
        data.loc[data.index[steps], name] = data[name].iloc[steps] * factor + constant
    try:
        result = pg.check(ROUGH, data)
    except pg.PlantgraphError as error:
        assert "Traceback" not in str(error) and len(str(error)) > 20
        return
    assert len(json.loads(json.dumps(result.to_dict(), default=list))["sensors"]) == 7
    assert not {"nan", "inf"} & set(check_text(result, True).split())
    assert all(one.start <= one.end for one in result.faults)


def test_a_finished_search_holds_on_to_no_model():
    gc.collect()
    gc.disable()
    try:
        pg.check(pair(), flows(("a.Q", slice(100, 200), 1.2)))
        assert not [one for one in gc.get_objects() if type(one) is Model]
    finally:
        gc.enable()
