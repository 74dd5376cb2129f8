"""A part above its whole."""

import numpy as np
import pandas as pd
import pytest
from support import CASES

import plantgraph as pg
from plantgraph.plausibility.assessment import assess_plausibility
from plantgraph.records.record import Record


def entries(part, whole, names=("BOD", "COD"), **keys):
    layout = {
        "units": {"u": None},
        "streams": {"a": {"to": "u", "measured": list(names)}, "b": {"from": "u"}},
    }
    plant = pg.load_plant(layout | keys)
    table = pd.DataFrame({"day": range(len(part)), f"a.{names[0]}": part, f"a.{names[1]}": whole})
    return assess_plausibility(Record(plant, pg.read_measurements(plant, table))).implausible


def noisy(level, count=150, seed=0):
    return level * np.exp(0.07 * np.random.default_rng([seed, int(level)]).standard_normal(count))


@pytest.mark.parametrize(
    "names",
    [
        ("BOD", "COD"),
        ("BSB5", "CSB"),
        ("VSS", "TSS"),
        ("oTR", "TR"),
        ("NH4-N", "Nges"),
        ("NO3", "TN"),
        ("PO4-P", "TP"),
    ],
)
def test_each_pair_is_told_once_with_its_share(names):
    part, whole = np.append(noisy(250, 100), noisy(700, 50)), noisy(500)
    (entry,) = entries(part, whole, names)
    assert (entry.kind, entry.variables, entry.figure) == ("impossible", tuple(f"a.{n}" for n in names), None)
    assert (entry.start, entry.end, entry.share) == (100, 149, pytest.approx(1 / 3))
    assert "50 of 150 samples" in entry.text


def test_scatter_and_an_ordinary_lasting_error_are_allowed_for():
    assert [entries(noisy(520, seed=seed), noisy(500, seed=seed)) for seed in range(10)] == [()] * 10


def test_one_typo_is_not_told_but_scattered_wrong_samples_are():
    part = noisy(250)
    part[40] *= 10
    assert entries(part, noisy(500)) == ()
    part[10::25] *= 4
    assert [entry.share for entry in entries(part, noisy(500))] == [pytest.approx(7 / 150)]


def test_a_few_samples_are_enough_where_all_are_impossible():
    assert len(entries([900, 950], [400, 420])) == 1
    assert entries([410, 400], [400, 420]) == ()


def test_zeros_and_samples_of_different_days():
    assert entries(np.zeros(30), np.zeros(30)) == ()
    assert entries(np.tile([900, np.nan], 20), np.tile([np.nan, 400], 20)) == ()
    assert "mostly zero" in entries(noisy(250), np.zeros(150))[0].text


@pytest.mark.parametrize("bias", [{}, {"bias": "200%"}])
def test_a_known_fault_is_no_news(bias):
    part = np.append(noisy(250, 100), noisy(750, 50))
    assert entries(part, noisy(500), events=[{"from": 100, "known": "a.BOD"} | bias]) == ()


def test_a_sound_plant_has_none():
    plant = pg.load_plant(CASES / "works" / "plant.yaml")
    record = Record(plant, pg.read_measurements(plant, CASES / "works" / "sound.csv"))
    assert assess_plausibility(record).implausible == ()
