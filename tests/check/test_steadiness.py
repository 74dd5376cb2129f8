"""Meters that fail outright are named, and the verdict holds when nothing that matters changes."""

import numpy as np
import pandas as pd
import pytest

import plantgraph as pg

DAYS = 240


def chain(names, prefix="u"):
    """Flow meters one after the other, with a unit between each two."""
    units = [None, *(f"{prefix}{number}" for number in range(1, len(names))), None]
    streams = {
        name: {"from": units[n], "to": units[n + 1], "measured": ["Q"]} for n, name in enumerate(names)
    }
    return {"units": dict.fromkeys(units[1:-1]), "streams": streams}


def readings(names, seed=0, first_day="2024-01-01"):
    random = np.random.default_rng(seed)
    flow = 1000 * np.exp(0.2 * np.sin(np.arange(DAYS) / 20) + 0.1 * random.standard_normal(DAYS))
    columns = {f"{name}.Q": flow * (1 + 0.02 * random.standard_normal(DAYS)) for name in names}
    return pd.DataFrame({"date": pd.date_range(first_day, periods=DAYS), **columns})


def with_gain(names, **options):
    data = readings(names, **options)
    data.loc[150:, f"{names[1]}.Q"] *= 1.2
    return data


@pytest.mark.parametrize("first", [0, 200])
@pytest.mark.parametrize(
    "failure",
    [lambda flow: 0 * flow, lambda flow: -flow, lambda flow: 0 * flow + 1000, lambda flow: 1000 * flow],
    ids=["zero", "negative", "constant", "thousandfold"],
)
def test_a_meter_that_fails_outright_is_the_only_finding(failure, first):
    data = readings("abcd")
    data.loc[first:, "b.Q"] = failure(data.loc[first:, "b.Q"])
    (fault,) = pg.check(chain("abcd"), data).faults
    assert fault.current and fault.suspects[0].variable == "b.Q"
    assert abs(pd.Timestamp(fault.start) - data.date[first]).days <= 2


@pytest.mark.parametrize("shift", [1, 3, 366])
def test_names_and_dates_do_not_change_the_finding(shift):
    (before,) = pg.check(chain("abcd"), with_gain("abcd")).faults
    first_day = pd.Timestamp("2024-01-01") + pd.Timedelta(days=shift)
    (after,) = pg.check(chain("zyxw"), with_gain("zyxw", first_day=first_day)).faults
    assert (before.suspects[0].variable, after.suspects[0].variable) == ("b.Q", "y.Q")
    assert (pd.Timestamp(after.start) - pd.Timestamp(before.start)).days == shift
    assert after.suspects[0].bias == pytest.approx(before.suspects[0].bias, abs=1e-4)


def test_an_unconnected_part_does_not_change_the_finding():
    layout, other, data = chain("abcd"), chain("pqr", prefix="v"), with_gain("abcd")
    (alone,) = pg.check(layout, data).faults
    both = {key: layout[key] | other[key] for key in layout}
    (beside,) = pg.check(both, data.merge(readings("pqr", seed=1))).faults
    assert (beside.start, beside.suspects[0].variable) == (alone.start, "b.Q")
    assert beside.suspects[0].bias == pytest.approx(alone.suspects[0].bias, abs=1e-4)


@pytest.mark.parametrize("factors", [1.2, 0.0, np.linspace(1, 1.4, 90)], ids=["gain", "zero", "drift"])
@pytest.mark.parametrize("times", [1, 2])
def test_a_recorded_fault_is_not_reported_again(factors, times):
    layout, data = chain("abcd"), readings("abcd")
    data.loc[150:, "b.Q"] *= factors
    (fault,) = pg.check(layout, data).faults
    assert not pg.check(layout | {"events": times * list(fault.events)}, data).faults
