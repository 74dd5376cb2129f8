"""Faults that are found or known, and the rest of the logbook, in `balance` and `reconcile`."""

import numpy as np
import pandas as pd
import pytest

import plantgraph as pg

DAYS = np.arange(1, 241)
FAULT = (DAYS > 100) & (DAYS <= 180)
TRUE = 1000 * (1 + 0.1 * np.sin(DAYS / 9))


def line(meters="abc", events=(), **sensor):
    """Meters in a row, and one beside them that nothing checks."""
    units = [f"u{number}" for number in range(len(meters) - 1)]
    ends = zip(meters, [None, *units], [*units, None], strict=True)
    streams = {name: {"from": one, "to": other, "measured": {"Q": sensor}} for name, one, other in ends}
    streams |= {"alone": {"to": "pond", "measured": ["Q"]}, "spill": {"from": "pond"}}
    return {"units": [*units, "pond"], "streams": streams, "events": [*events]}


def readings(**factors):
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {"day": DAYS}
        | {
            f"{name}.Q": TRUE * random.normal(1, 0.02, len(DAYS)) * np.where(FAULT, factors.get(name, 1), 1)
            for name in ("a", "b", "c", "alone")
        }
    )


def holds(amount, true):
    return abs(amount.value - true) <= 2 * amount.std


def test_a_found_fault_is_taken_out_and_told_first():
    mended, left = (pg.balance(line(), readings(a=1.3), correct=choice) for choice in (True, False))
    assert mended.sensors["a.Q"].measured == pytest.approx(TRUE.mean(), rel=0.01)
    assert mended.summary().split("\n")[1].startswith("Corrected: a.Q from day 101")
    assert mended.notes[0] == mended.faults[0] == mended.to_dict()["faults"][0]
    assert left.p_value < 0.01 and holds(left.streams["b"].flow, TRUE.mean())
    assert "widened" in left.summary() and "a.Q" in left.summary()


def test_a_period_has_only_its_own_faults_but_sees_them_in_all_the_data():
    inside, after = (pg.balance(line(), readings(a=1.3), start=start, end=start + 30) for start in (120, 200))
    assert inside.sensors["a.Q"].measured == pytest.approx(TRUE[119:150].mean(), rel=0.02)
    assert len(inside.faults) == 1 and after.faults == ()


def test_a_fault_between_look_alikes_widens_both_and_hides_no_gap():
    layout = line("ab", controlled=True)
    layout["streams"] |= {"more": {"to": "u0", "measured": {"Q": {"controlled": True}}}}
    data = readings(a=1.15).assign(**{"more.Q": TRUE[::-1]})
    data["b.Q"] += TRUE[::-1]
    found = pg.balance(layout, data, start=101, end=180)
    assert found.faults[0].startswith("Not corrected")
    assert holds(found.streams["a"].flow, TRUE[FAULT].mean()) and found.streams["a"].flow.std > 50
    plain = pg.balance(layout, data, start=101, end=180, correct=False)
    assert found.chi_square == pytest.approx(plain.chi_square)
    assert found.units[0].closure.std == pytest.approx(plain.units[0].closure.std)
    days = pg.reconcile(layout, data, correct=True)
    assert days.std["a.Q"].iloc[140] > 2 * days.std["a.Q"].iloc[50]
    assert (days.tests["p_value"][FAULT] < 0.05).mean() < 0.1


@pytest.mark.parametrize("correct", [True, False])
@pytest.mark.parametrize("sensor", ["a", "alone"])
def test_a_known_bias_is_taken_out_once(sensor, correct):
    layout = line(events=[{"from": 101, "to": 180, "known": f"{sensor}.Q", "bias": "30%"}])
    for options in ({"mean": True}, {}):
        found = pg.reconcile(layout, readings(**{sensor: 1.3}), correct=correct, **options)
        assert found.readings[f"{sensor}.Q"].mean() == pytest.approx(readings()[f"{sensor}.Q"].mean())
        assert (
            found.notes[0] == f"Corrected: {sensor}.Q from day 101 to day 180, for its known bias of +30.0 %."
        )


def test_a_known_fault_without_a_size_is_estimated_where_a_balance_tells_it():
    layout = line("ab", events=[{"from": 101, "to": 180, "known": ["a.Q", "alone.Q"]}], controlled=True)
    found = pg.balance(layout, readings(a=1.3, alone=1.2))
    assert found.sensors["a.Q"].measured == pytest.approx(TRUE.mean(), rel=0.01)
    assert holds(found.streams["spill"].flow, TRUE.mean())
    assert [sentence.split(" from")[0] for sentence in found.faults if "alone" in sentence] == [
        "Not corrected: alone.Q"
    ]
    days = pg.reconcile(layout, readings(a=1.3), correct=True)
    assert days.values["b.Q"].to_numpy()[FAULT].mean() == pytest.approx(TRUE[FAULT].mean(), rel=0.01)
    assert holds(pg.balance(layout, readings(a=1.3), correct=False).streams["a"].flow, TRUE.mean())


def test_the_time_after_a_calibration_is_the_one_that_counts_as_right():
    layout, data = line("ab", events=[{"date": 121, "calibrated": "a.Q"}], controlled=True), readings()
    data.loc[DAYS < 121, "a.Q"] *= 1.2
    found = pg.balance(layout, data)
    assert "from day 1 to day 120" in found.faults[0] and holds(found.streams["b"].flow, TRUE.mean())
    after = pg.balance(layout, data, start=121).streams["b"].flow
    assert after.value == pytest.approx(TRUE[120:].mean(), rel=0.005) and after.std < 15


def test_ignored_readings_are_bridged_by_the_other_meters():
    layout = line(events=[{"from": 101, "to": 180, "ignore": "a.Q"}])
    found = pg.balance(layout, readings(a=5))
    assert found.samples["a.Q"] == 160 and found.streams["a"].flow.value == pytest.approx(
        TRUE.mean(), rel=0.01
    )


def test_an_idle_line_carries_nothing_whatever_its_meter_reads():
    layout = line(events=[{"from": 101, "to": 180, "idle": "pond"}])
    found = pg.balance(layout, readings(), per="week")
    assert found.streams["spill"].flow.value == pytest.approx((TRUE * ~FAULT).mean(), rel=0.005)
    assert found.periods[20].streams["spill"].flow.value == 0
    # One gain for the whole record, so that cutting it in two narrows nothing.
    assert found.streams["a"].flow.std == pytest.approx(
        pg.balance(line(), readings()).streams["a"].flow.std, rel=0.01
    )


def test_a_volume_is_averaged_together_with_what_it_holds():
    layout = {
        "compounds": ["TSS"],
        "units": {"basin": {"volume": "3000 m3", "reacts": ["TSS"]}},
        "streams": {"in": {"to": "basin"}, "ML": {"from": "basin", "measured": ["TSS"]}},
        "events": [{"from": 101, "to": 180, "unit": "basin", "volume": "1500 m3"}],
        "figures": {"inventory": {"formula": "basin.volume * ML.TSS", "unit": "t"}},
    }
    data = pd.DataFrame({"day": DAYS, "ML.TSS": np.where(FAULT, 6000, 3000)})
    assert pg.balance(layout, data).figures["inventory"].value == pytest.approx(9)
