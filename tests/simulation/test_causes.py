import numpy as np
import pandas as pd
import pytest
from support import LAYOUTS, run

import plantgraph as pg
from plantgraph.api.read import read_measurements

LAB = {"Q": {}, "TSS": {}, "COD": {}, "NH4": {}}
WORKS = {
    "compounds": ["TSS", "COD", "NH4"],
    "units": {"basin": {"reacts": ["COD"]}, "settler": {}, "well": {"type": "splitter"}},
    "streams": {
        "inlet": {"to": "basin", "measured": LAB, "typical": {"Q": 10000, "TSS": 200}},
        "liquor": {"from": "basin", "to": "settler", "typical": {"TSS": 3500}},
        "outlet": {"from": "settler", "measured": LAB, "typical": {"TSS": 10}},
        "under": {"from": "settler", "to": "well"},
        "RAS": {"from": "well", "to": "basin", "measured": ["Q"], "typical": {"Q": 8000}},
        "WAS": {"from": "well", "measured": LAB, "typical": {"Q": 250}},
    },
}


def exact(layout=WORKS, days=60, **options):
    return pg.simulate(layout, days=days, flow_noise=0, other_noise=0, **options)


def factors(fault, **options):
    """Each reading over its true value, in the columns that are wrong."""
    made = exact(faults=[fault], **options)
    ratio = made.data.iloc[:, 1:].set_axis(made.truth.index) / made.truth[list(made.plant.sensors)]
    return ratio.loc[:, (ratio - 1).abs().max() > 1e-9]


def passed_on(truth, compound=None):
    """What leaves the plant, over what enters."""

    def amount(stream):
        return truth[f"{stream}.Q"] * (truth[f"{stream}.{compound}"] if compound else 1)

    return ((amount("outlet") + amount("WAS")) / amount("inlet")).to_numpy()


def test_a_sampler_moves_each_analyte_by_its_share_of_particles():
    ratio = factors("inlet:sample:30%:31-")
    assert ratio.loc[31].to_dict() == pytest.approx({"inlet.TSS": 1.3, "inlet.COD": 1.18})
    assert ratio.loc[30].tolist() == pytest.approx([1, 1])


def test_a_method_moves_one_analyte_everywhere():
    wrong = dict.fromkeys(["inlet.COD", "outlet.COD", "WAS.COD"], 0.8)
    assert factors("COD:method:-20%").mean().to_dict() == pytest.approx(wrong)


def test_swapped_bottles_and_columns():
    made = exact(faults=["inlet+outlet:swap:11-20", "RAS.Q+WAS.Q:swap:31-"])
    data, truth = made.data.set_index("day"), made.truth
    assert data.loc[15, ["inlet.TSS", "outlet.COD", "inlet.Q"]].tolist() == pytest.approx(
        truth.loc[15, ["outlet.TSS", "inlet.COD", "inlet.Q"]].tolist()
    )
    assert data.loc[40, ["RAS.Q", "WAS.Q", "inlet.TSS"]].tolist() == pytest.approx(
        truth.loc[40, ["WAS.Q", "RAS.Q", "inlet.TSS"]].tolist()
    )


def test_outright_failures():
    assert factors("inlet.Q:near_zero")["inlet.Q"].between(0, 0.02).all()
    assert factors("inlet.Q:negative")["inlet.Q"].tolist() == pytest.approx([-1] * 60)
    failing = factors("inlet.Q:intermittent:-80%")["inlet.Q"].round(6)
    assert set(failing) == {0.2, 1} and 8 < (failing < 1).sum() < 28


def test_faults_that_depend_on_the_reading():
    flow = exact().truth["inlet.Q"]
    capped = factors("inlet.Q:ceiling:110%")["inlet.Q"] * flow
    assert capped.tolist() == pytest.approx(flow.clip(upper=1.1 * flow.mean()).tolist())
    rising = factors("inlet.Q:by_flow:30%")["inlet.Q"][flow.sort_values().index].round(9)
    assert rising.is_monotonic_increasing and rising.median() == 1
    assert rising.quantile(0.95) == pytest.approx(1.3, abs=0.01)


def test_faults_that_depend_on_the_clock():
    fouled = factors("WAS.TSS:fouling:-40%:11-:20d")["WAS.TSS"]
    assert fouled[[10, 11, 21, 30, 31, 41]].tolist() == pytest.approx([1, 1, 0.8, 0.62, 1, 0.8])
    nightly = factors("inlet.Q:by_hour:30%:2-:22-3h", days=3, step="1 h")["inlet.Q"]
    assert np.flatnonzero(nightly > 1.29).tolist() == [24, 25, 26, 46, 47, 48, 49, 50, 70, 71]
    from_noon = factors("inlet.Q:gain:30%:2.5-2", days=3, step="6 h")["inlet.Q"]
    assert np.flatnonzero(from_noon > 1.29).tolist() == [6, 7]


def test_a_stream_that_the_layout_lacks():
    made = exact(faults=["settler:outflow:5%:31-"])
    lost = made.truth["liquor.Q"] - made.truth["outlet.Q"] - made.truth["under.Q"]
    assert (lost / made.truth["liquor.Q"]).tolist() == pytest.approx([0] * 30 + [0.05] * 30, abs=1e-6)
    assert made.data["outlet.Q"].tolist() == pytest.approx(made.truth["outlet.Q"].tolist())
    bypassed = exact(faults=["basin+well:bypass:5%"]).truth
    assert passed_on(bypassed, "TSS") == pytest.approx(1)
    assert (bypassed["RAS.Q"] + bypassed["WAS.Q"] > 1.05 * bypassed["under.Q"]).all()


def test_a_stream_that_flows_only_in_storms_or_in_summer():
    truth = exact(faults=["settler:outflow:20%:storms"]).truth
    assert set(truth.index[passed_on(truth) < 1 - 1e-6]) == set(truth["inlet.Q"].nlargest(15).index)
    truth = exact(faults=["basin:inflow:20%:summer"], days=500, start="2023-04-01").truth
    months = pd.to_datetime(truth.index).month
    assert ((passed_on(truth, "TSS") > 1.01) == months.isin([6, 7, 8])).all()


def test_a_wrong_ratio():
    truth = exact(WORKS | {"ratios": ["RAS.Q = 0.8 * inlet.Q"]}, days=10, faults=["1:ratio:25%:6-"]).truth
    assert (truth["RAS.Q"] / truth["inlet.Q"]).tolist() == pytest.approx([0.8] * 5 + [1] * 5)
    assert passed_on(truth, "TSS") == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "variable", "low", "high"),
    [
        ("storms", "inlet.Q", 1.02, 1.4),
        ("wet_season:60%", "outlet.Q", 1.28, 1.32),
        ("wet_season:60%", "WAS.Q", 1, 1.03),
        ("weekends:-28%", "inlet.Q", 0.95, 0.97),
        ("industry:30%", "inlet.COD", 1.29, 1.31),
        ("sludge_age:-30%", "liquor.TSS", 0.68, 0.75),
    ],
)
def test_a_change_of_the_process_keeps_the_balances(change, variable, low, high):
    before, after = exact(days=210).truth, exact(days=210, changes=[change]).truth
    assert low < after[variable].mean() / before[variable].mean() < high
    assert passed_on(after) == pytest.approx(1) and passed_on(after, "TSS") == pytest.approx(1)
    assert after["RAS.TSS"].tolist() == pytest.approx(after["under.TSS"].tolist())


def test_a_digester_follows_a_new_load_slowly():
    before, after = (exact(LAYOUTS / "bsm2.yaml", changes=own).truth for own in ([], ["industry:50%:11-"]))
    rise = after["digested.N"] / before["digested.N"]
    assert rise[10] == pytest.approx(1) and 1 < rise[12] < rise[20] < rise[60]


def test_the_analytes_of_a_bottle_share_their_scatter_if_asked():
    made = pg.simulate(WORKS, days=1000, shared_scatter=0.5)
    errors = (made.data.set_index("day") / made.truth).corr()["inlet.TSS"]
    assert errors[["inlet.COD", "outlet.TSS", "inlet.Q"]].tolist() == pytest.approx([0.5, 0, 0], abs=0.08)


@pytest.mark.parametrize("sensor", [{}, {"reading": "counter", "unit": "m3"}, {"unit": "gal"}])
def test_finer_steps_have_a_daily_cycle_and_read_back(tmp_path, sensor):
    inlet = WORKS["streams"]["inlet"] | {"measured": LAB | {"Q": sensor, "TSS": {"sample": False}}}
    layout = WORKS | {"streams": WORKS["streams"] | {"inlet": inlet}}
    made = exact(layout, days=4, step="15min", output=tmp_path / "data.csv")
    flow, read = made.truth["inlet.Q"].to_numpy(), read_measurements(made.plant, tmp_path / "data.csv")
    assert flow.reshape(4, 96).mean(axis=1) == pytest.approx(
        exact(layout, days=4).truth["inlet.Q"].to_numpy()
    )
    assert flow[96 + 16] < 0.65 * flow[96 + 48]
    assert made.data[["inlet.TSS", "inlet.COD"]].count().tolist() == [384, 4]
    assert np.nanmean(read.series("inlet.Q")) == pytest.approx(flow.mean(), rel=0.02)
    assert np.argmin(made.truth["outlet.Q"].to_numpy()[96:192]) > np.argmin(flow[96:192])


def test_a_seed_gives_the_data_of_earlier_releases():
    data = pg.simulate(LAYOUTS / "bsm2.yaml", days=30, field=True, seed=7).data
    assert data[["influent.Q", "cake.N"]].sum().tolist() == pytest.approx([4142.3905, 4911.0465], rel=1e-6)


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--fault", "feed.Q:celing:120%", '"ceiling"'),
        ("--fault", "fed:sample:35%", '"feed"'),
        ("--fault", "feed+cak:swap", '"cake"'),
        ("--fault", "feed.Q+feed.TSS:swap", "different quantities"),
        ("--fault", "feed+cake.TSS:swap", "a sample and a sensor"),
        ("--fault", "blend:outflow:100%", "below 100 %"),
        ("--fault", "1:ratio:10%", "There are none"),
        ("--fault", "feed.Q:by_hour:30%", "within the day"),
        ("--fault", "feed.Q:gain:30%:28d", "only fouling"),
        ("--change", "storm", '"storms"'),
        ("--step", "7min", "divide a day"),
    ],
)
def test_a_bad_request_names_its_remedy(tmp_path, option, value, words):
    assert (
        words
        in run("simulate", LAYOUTS / "bsm2.yaml", "-o", tmp_path / "a.csv", option, value, status=2).stderr
    )
