"""What the means of a period allow for: each source of error by itself, and all together by Monte Carlo."""

import math

import numpy as np
import pandas as pd
import pytest

import plantgraph as pg
from plantgraph.reconciliation.kriging import _fitted

DAYS = np.arange(1, 366)


def pipe(inflow=("Q",), outflow=("Q",), unit=None, compounds=(), **more):
    streams = {"in": {"to": "tank", "measured": inflow}, "out": {"from": "tank", "measured": outflow}}
    streams = {
        name: one | {"measured": one["measured"] if isinstance(one["measured"], dict) else [*one["measured"]]}
        for name, one in streams.items()
    }
    return {"compounds": [*compounds], "units": {"tank": unit or {}}, "streams": streams} | more


def table(days=DAYS, **columns):
    return pd.DataFrame({"day": days} | {name.replace("_", ".", 1): own for name, own in columns.items()})


def noise(size, seed=0, days=365):
    return 1 + size * np.random.default_rng(seed).standard_normal(days)


def sheet(layout, data, **options):
    return pg.balance(layout, data, **{"correct": False} | options)


def test_scatter_averages_out_and_accuracy_does_not():
    meter = {"Q": {"error": "10%", "accuracy": "3%"}}
    for days in (4, 100):
        found = sheet(pipe(meter, ()), table(DAYS[:days], in_Q=1000.0)).streams["out"].flow
        assert (found.value, found.std) == pytest.approx((1000, math.hypot(30, 100 / math.sqrt(days))))


def test_two_meters_within_their_accuracy_raise_no_alarm():
    data = table(in_Q=1000 * noise(0.05), out_Q=1017 * noise(0.05, 1))
    found = pg.reconcile(pipe({"Q": {"error": "5%"}}, {"Q": {"error": "5%"}}), data, mean=True)
    assert found.std["in.Q"].iloc[0] == pytest.approx(1008 * 0.02 / math.sqrt(2), rel=0.03)
    assert found.tests["p_value"].iloc[0] > 0.3
    assert any("No accuracy is declared" in note for note in found.notes)


def test_a_load_is_the_mean_of_the_products():
    flow = np.where(DAYS % 5 == 0, 3000.0, 1000.0)
    found = sheet(pipe(("Q", "P"), (), compounds=["P"]), table(in_Q=flow, in_P=7000 / flow)).streams["out"]
    assert found.loads["P"].value == pytest.approx(7)
    assert found.concentrations["P"].value == pytest.approx(7000 / flow.mean())


def test_a_typo_moves_no_mean_but_a_storm_does():
    clean, spike = table(in_Q=1000 * noise(0.05), out_Q=1000 * noise(0.05, 1)), np.where(DAYS == 99, 10, 1)
    before = sheet(pipe(), clean).streams["in"].flow.value
    typed = sheet(pipe(), clean.assign(**{"in.Q": clean["in.Q"] * spike}))
    assert typed.streams["in"].flow.value == pytest.approx(before, rel=3e-4)
    assert any("typo" in note and "in.Q on day 99" in note for note in typed.notes)
    storm = sheet(pipe(), clean.assign(**{name: clean[name] * spike for name in ("in.Q", "out.Q")}))
    assert storm.streams["in"].flow.value == pytest.approx(before * (1 + 9 / 365), rel=3e-3)


def test_what_a_tank_took_up_is_no_gap():
    days = DAYS[:20]
    layout = pipe(unit={"area": "100 m2", "level": "level"})
    found = sheet(layout, table(days, in_Q=100.0, out_Q=80.0, level=1 + 0.2 * days))
    (tank,) = found.units
    assert tank.stored.value == pytest.approx(19, abs=1) and tank.closure.value == pytest.approx(1, abs=0.02)
    assert found.p_value > 0.5 > 1e-6 > sheet(pipe(), table(days, in_Q=100.0, out_Q=80.0)).p_value


def test_a_tank_without_a_level_widens_a_short_period_only():
    layout, batches = pipe(outflow=(), unit={"volume": "2000 m3"}), np.where(DAYS % 7 < 2, 350.0, 0.0)
    week, year = (sheet(layout, table(DAYS[:n], in_Q=batches[:n])).streams for n in (7, 364))
    assert week["out"].flow.std > 3 * week["in"].flow.std
    assert year["out"].flow.std < 1.1 * year["in"].flow.std


def test_weekly_samples_follow_the_flow_between_them():
    """A constant load that rain dilutes."""
    flow = 1000 * np.exp(0.3 * np.random.default_rng(1).standard_normal(365))
    samples = np.where(DAYS % 6 == 0, 7000 / flow, np.nan)
    found = sheet(pipe(("Q", "P"), (), compounds=["P"]), table(in_Q=flow, in_P=samples))
    assert np.nanmean(samples) * flow.mean() > 1.05 * 7000
    assert found.streams["in"].loads["P"].value == pytest.approx(7, rel=0.02)


def test_weekdays_that_are_never_sampled_widen_the_band():
    layout = pipe({"Q": {}, "P": {"accuracy": "0.5%"}}, (), compounds=["P"])
    data = table(in_Q=np.where(DAYS % 7 < 2, 800.0, 1000.0), in_P=7 * noise(0.15))
    fixed, rolling = (
        sheet(layout, data.assign(**{"in.P": data["in.P"].where(DAYS % every > 1)})).sensors["in.P"].std
        for every in (7, 6)
    )
    assert fixed > 3 * rolling


def test_a_regression_is_as_good_as_its_few_samples():
    layout = pipe(
        {"Q": {}, "TSS": {}, "P": {"regress": "TSS", "accuracy": "0.1%"}}, (), compounds=["TSS", "P"]
    )
    solids = 8000 * noise(0.2)
    data = table(
        in_Q=100.0, in_TSS=solids, in_P=np.where(DAYS % 30 == 0, 0.03 * solids * noise(0.1, 1), np.nan)
    )
    found = sheet(layout, data)
    assert found.samples["in.P"] == 12
    assert 0.1 / math.sqrt(12) / 1.5 < found.sensors["in.P"].std / 240 < 0.1 / math.sqrt(12) * 2
    assert abs(found.sensors["in.P"].value - 0.03 * solids.mean()) < 2 * found.sensors["in.P"].std


def test_a_share_has_the_error_of_its_whole_and_a_ratio_of_the_two_has_not():
    measured = {"Q": {}, "TSS": {"accuracy": "8%"}, "VSS": {"unit": "% of TSS", "accuracy": "1%"}}
    layout = pipe(measured, (), compounds=["TSS", "VSS"], figures={"volatile": "in.VSS / in.TSS"})
    found = sheet(layout, table(in_Q=100.0, in_TSS=30_000.0, in_VSS=75.0))
    assert found.sensors["in.VSS"].std / 22_500 == pytest.approx(0.081, abs=0.002)
    assert found.figures["volatile"].std / 0.75 == pytest.approx(0.0107, abs=0.001)


@pytest.mark.parametrize("options", [{"mean": True}, {"per": "month"}, {}])
def test_nothing_is_negative_on_request(options):
    layout, data = pipe(), table(DAYS[:40], in_Q=1000.0, out_Q=1020.0)
    layout["streams"]["overflow"] = {"from": "tank"}
    free, bounded = (pg.reconcile(layout, data, nonnegative=choice, **options) for choice in (False, True))
    assert free.values["overflow.Q"].iloc[0] == pytest.approx(-20) and "Negative" in " ".join(free.notes)
    values = bounded.values.iloc[0]
    assert values["overflow.Q"] == 0 and values["in.Q"] == pytest.approx(values["out.Q"])
    assert values["in.Q"] == pytest.approx(1009.8, abs=0.1)


def test_kriging_equals_generalised_least_squares_on_full_matrices():
    random, count, lag_one, share = np.random.default_rng(0), 40, 0.8, 0.6
    seen = random.random(count) < 0.4
    values, design = (
        random.normal(1, 0.2, count) * seen,
        np.column_stack([np.ones(count), random.normal(size=count)]),
    )
    found = _fitted(values, seen, design, np.zeros((2, 2)), lag_one, share, np.ones(count))
    persistent = share * lag_one ** np.abs(np.subtract.outer(range(count), range(count)))
    system = np.block([
        [persistent[np.ix_(seen, seen)] + (1 - share) * np.eye(seen.sum()), design[seen]],
        [design[seen].T, np.zeros((2, 2))],
    ])  # fmt: skip
    right = np.vstack([persistent[seen], design.T])
    solved, weights = np.linalg.solve(system, right), random.random(count) * ~seen
    assert found.smooth == pytest.approx(solved[:-2].T @ values[seen])
    errors = persistent + (1 - share) * np.eye(count) - solved.T @ right
    assert found.prediction_variance(weights) == pytest.approx(found.std[0] ** 2 * weights @ errors @ weights)
    of_smooth = found.std[0] ** 2 * (errors - (1 - share) * np.eye(count))
    assert found.smooth_variances == pytest.approx(np.diag(of_smooth))
    assert np.cov(found.smooth_draws(random, 20_000).T) == pytest.approx(
        of_smooth, abs=0.05 * of_smooth.max()
    )


def test_bands_agree_with_monte_carlo(works):
    """Every sensor gets the gain and the scatter that the sheet assumes."""
    works["streams"]["RAS"]["measured"], works["units"]["basin"] = ["Q"], {"reacts": ["TSS"]}
    works["figures"] = {"oxygen": "oxidised.COD_load", "yield": "WAS.TSS_load / influent.COD_load"}
    plant = pg.load_plant(works)
    truth, random, days = (
        pg.simulate(plant, days=1).truth.iloc[0],
        np.random.default_rng(0),
        np.arange(1.0, 11),
    )
    numbers = []
    for _ in range(200):
        read = {}
        for name in plant.sensors:
            accuracy, error, size = (0.02, 0.03, 1) if name.endswith(".Q") else (0.05, 0.07, 1000)
            read[name] = truth[name] / size * random.normal(random.normal(1, accuracy), error, len(days))
        found = sheet(plant, pg.Measurements(pd.DataFrame(read, index=days), 1.0))
        own = (*found.figures.values(), found.streams["WAS"].loads["P"], found.streams["ML"].flow)
        numbers.append([(one.value, one.std) for one in own])
    values, std = np.transpose(numbers, (2, 0, 1))
    assert values.std(axis=0) / np.median(std, axis=0) == pytest.approx(np.ones(4), abs=0.12)
    within = np.abs(values - values.mean(axis=0)) < 2 * std
    assert 0.93 < within.mean() < 0.985
