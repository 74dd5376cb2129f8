"""Figures with `expect`."""

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx
from support import CASES

import plantgraph as pg
from plantgraph.plausibility import shifts
from plantgraph.plausibility.assessment import assess_plausibility
from plantgraph.records.record import Record

WORKS = yaml.safe_load((CASES / "works" / "plant.yaml").read_text("utf-8"))
SOUND = pd.read_csv(CASES / "works" / "sound.csv")
RATIO = "influent.COD / influent.BOD"


def assessed(formula, expect=(0, 1e9), table=SOUND, per="day", **keys):
    plant = pg.load_plant(WORKS | {"figures": {"own": {"formula": formula, "expect": list(expect)} | keys}})
    return assess_plausibility(Record(plant, pg.read_measurements(plant, table, per=per)))


def scaled(sensor, factor, start="2024-03-01", end="2030"):
    return SOUND.assign(**{sensor: SOUND[sensor] * np.where(SOUND.date.between(start, end), factor, 1)})


def days_apart(first, second):
    return abs((pd.Timestamp(first) - pd.Timestamp(second)).days)


def test_a_sound_record_is_quiet_and_its_sensors_are_watched():
    result = assessed(RATIO, (1.7, 2.6))
    assert (result.implausible, result.notes) == ((), ())
    assert result.watched_by == dict.fromkeys(("influent.COD", "influent.BOD"), result.charts)
    assert (
        result.watching_words("influent.BOD")
        == 'watched by the figure "own", which would show a shift of about 15 %'
    )
    assert result.watching_words("influent.TN") is None


@pytest.mark.parametrize(("expect", "words"), [((2.5, 3), "below"), ((None, 1.8), "maximum of 1.8")])
def test_outside_the_range_is_told_once(expect, words):
    (entry,) = assessed(RATIO, expect).implausible
    assert (entry.kind, entry.figure, entry.end, entry.share) == ("unusual", "own", "2024-12-30", 1)
    assert words in entry.text


@pytest.mark.parametrize("factor", [0.75, 1.25, 0.001])
def test_a_shift_within_the_range_is_dated_and_sized(factor):
    result = assessed(RATIO, table=scaled("influent.BOD", factor))
    (entry,), (chart,) = result.implausible, result.charts
    assert (entry.kind, entry.variables) == ("shifted", ("influent.COD", "influent.BOD"))
    assert days_apart(entry.start, "2024-03-01") <= 7 and entry.end == "2024-12-30"
    assert chart.levels[0] / chart.levels[-1] == approx(factor, rel=0.03)


def test_a_shift_that_ends():
    (entry,) = assessed(RATIO, table=scaled("influent.BOD", 1.3, "2023-10-01", "2024-01-01")).implausible
    assert days_apart(entry.start, "2023-10-01") <= 7 and days_apart(entry.end, "2024-01-01") <= 7


def test_monthly_means_show_a_shift_too():
    (entry,) = assessed(RATIO, table=scaled("influent.BOD", 1.3), per="month").implausible
    assert entry.start == "2024-03-01"


def test_neither_a_small_shift_nor_a_typo_nor_a_season_is_told():
    season = 1 + 0.12 * np.sin(np.arange(len(SOUND)) * 2 * np.pi / 365)
    tables = [
        scaled("influent.BOD", 1.08),
        scaled("influent.BOD", 10, "2024-12-23", "2024-12-24"),
        SOUND.assign(**{"influent.BOD": SOUND["influent.BOD"] * season}),
    ]
    assert [assessed(RATIO, (1.6, 2.7), table).implausible for table in tables] == [()] * 3


def test_a_removal_shifts_by_little_when_its_sensor_does_by_much():
    result = assessed("1 - effluent.COD / influent.COD", table=scaled("effluent.COD", 1.6), unit="%")
    assert [entry.kind for entry in result.implausible] == ["shifted"]


def test_a_load_counts_the_weekends_on_which_less_is_pumped_and_nobody_samples():
    true = pd.read_csv(CASES / "works" / "truth.csv")
    (chart,) = assessed("cake.TSS_load").charts
    assert chart.values.mean() == approx((true["cake.Q"] * true["cake.TSS"]).mean() / 1000, rel=0.04)


def test_rain_does_not_move_a_load():
    flow = 10_000 * np.where(np.random.default_rng(0).random(len(SOUND)) < 0.15, 2.5, 1)
    table = SOUND.assign(**{"influent.Q": flow, "influent.COD": 7e6 / flow + 0 * SOUND["influent.COD"]})
    assert assessed("influent.COD_load", table=table).charts[0].values == approx(7000)


def test_analytes_of_one_water_are_compared_on_the_same_days():
    weekly = SOUND["influent.COD"].where(SOUND.index % 7 == 2) / 2
    assert assessed(RATIO, table=SOUND.assign(**{"influent.BOD": weekly})).charts[0].values == approx(2)


def test_terms_that_are_sampled_on_different_days_give_a_value():
    table = SOUND.assign(**{"influent.BOD": SOUND["influent.BOD"].shift(1)})
    assert np.median(assessed(RATIO, table=table).charts[0].values) == approx(2.08, rel=0.03)


def test_a_sensor_that_hardly_moves_the_figure_is_not_watched():
    result = assessed(WORKS["figures"]["SRT"]["formula"])
    assert "effluent.TSS" not in result.watched_by
    assert "only a gross shift" in result.watching_words("ML1.TSS")


def test_what_has_no_sensor_comes_from_the_balances():
    assert set(assessed("settled.Q").watched_by) == {"feed1.Q", "feed2.Q"}
    assert "settled.COD" in assessed("(ox1.COD_load + ox2.COD_load) / line1.volume").watched_by


def test_a_figure_that_cannot_be_computed_says_why():
    (note,) = assessed("RAS1.Q / influent.Q").notes
    assert "no readings of RAS1.Q" in note
    (note,) = assessed(RATIO, table=SOUND[:5]).notes
    assert "3 are needed" in note


def test_the_scan_of_all_stretches_equals_a_fit_of_each():
    """The likelihood is integrated over the size numerically, with the scatter's variance at its estimate."""
    count, usual = 60, 2.0
    values = np.random.default_rng(1).standard_normal(count) + 0.5 * (np.arange(count) >= 35)
    covariance = np.eye(count) + 0.5 * np.exp(-np.abs(np.subtract.outer(*[np.arange(count)] * 2)) / 5)
    firsts, stops, priors = shifts._candidates(count, [])
    model = np.linalg.inv(covariance), np.linalg.slogdet(covariance)[1]
    without, with_each = shifts._log_likelihoods(values, [], *model, firsts, stops, usual)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))

    def squares(series):
        return np.linalg.lstsq(whiten @ np.ones((count, 1)), whiten @ series, rcond=None)[1][0]

    sizes = np.linspace(-8, 8, 401)
    prior = sizes**2 * np.exp(-(sizes**2) / usual**2)
    for at in range(0, len(firsts), 150):
        column = (np.arange(count) >= firsts[at]) & (np.arange(count) < stops[at])
        ratios = [(squares(values - size * column) / squares(values)) ** (-(count - 1) / 2) for size in sizes]
        assert with_each[at] - without == approx(np.log(np.average(ratios, weights=prior)), abs=0.1)
    assert priors.sum() == approx(1)
