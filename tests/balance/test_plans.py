"""`place --figure` as people use it. tests/placement/test_accuracy.py compares it with exhaustive search."""

import math

import numpy as np
import pytest
import yaml
from support import run, run_json

import plantgraph as pg


@pytest.fixture
def layout(works, tmp_path):
    (path := tmp_path / "works.yaml").write_text(yaml.safe_dump(works, sort_keys=False), "utf-8")
    return path


def test_the_band_now_is_that_of_the_balance_sheet(us_files, us_sheet):
    found = pg.accuracy_front(us_files[0], us_files[1:], figure=["capture", "oxygen"], within=["3%", 4000])
    assert found.now.std == pytest.approx(
        {name: us_sheet.figures[name].std for name in found.figures}, rel=1e-4
    )
    assert found.plan.cost == 1 and found.plan.std["capture"] < 1.5 and found.plan.optimal
    assert [goal.wanted for goal in found.figures.values()] == [1.5, 2000]


def test_a_plan_from_typical_values_keeps_its_promise_in_the_field(works):
    plan = pg.accuracy_front(works, figure="age", within="6%").plan
    assert len(plan.add) > 0
    for stream, key in (name.split(".") for name in plan.add):
        works["streams"][stream].setdefault("measured", []).append(key)
    sheet = pg.balance(works, pg.simulate(works, field=True).data, correct=False)
    assert sheet.figures["age"].std == pytest.approx(plan.std["age"], rel=0.15)


def test_daily_samples_are_offered_where_they_are_sparse():
    layout = {
        "units": ["tank"],
        "streams": {"feed": {"to": "tank"}, "out": {"from": "tank"}},
        "compounds": ["P"],
    }
    layout["streams"]["feed"]["measured"] = {"Q": {}, "P": {"accuracy": "1%"}}
    daily, weekly = (pg.simulate(layout, days=90, sample_every=every).data for every in (1, 6))
    found = pg.accuracy_front(layout, weekly, figure="feed.P", add=1)
    assert (found.front[-1].add, found.front[-1].daily) == ((), ("feed.P",))
    afterwards = pg.balance(layout, daily).sensors["feed.P"].std
    assert found.front[-1].std["feed.P"] == pytest.approx(afterwards, rel=0.05)
    assert found.now.std["feed.P"] > 2 * afterwards
    assert not any(plan.daily for plan in pg.accuracy_front(layout, daily, figure="feed.P").front)


def test_costs_turn_the_plan(works):
    cheapest = pg.accuracy_front(works, figure="age", within="8%").plan
    assert cheapest.cost == len(cheapest.add) == 1
    works["streams"]["RAS"]["cost"] = works["streams"]["underflow"]["cost"] = {"Q": 5000}
    works["streams"]["ML"]["cost"] = {"Q": 3000.5}
    plan = pg.accuracy_front(works, figure="age", within="8%").plan
    assert plan.add != cheapest.add and plan.optimal and plan.cost <= 3000.5


def test_an_unknown_figure_is_made_known(works):
    found = pg.accuracy_front(works, figure="removal", within="1%")
    assert math.isnan(found.now.std["removal"]) and found.plan.add == ("influent.TSS",)
    works["streams"]["influent"]["unmeasurable"] = ["TSS"]
    found = pg.accuracy_front(works, figure="removal", within="1%")
    assert (found.plan, found.front) == (None, ()) and "unmeasurable" in found.summary()


def test_without_a_size_no_band_is_foretold(works):
    del works["streams"]["influent"]["typical"]["TSS"]
    with pytest.raises(pg.PlantgraphError, match=r"size of influent.TSS.*typical.*measure influent.TSS"):
        pg.accuracy_front(works, figure="removal")
    assert "for want of typical values: influent.TSS" in " ".join(
        pg.accuracy_front(works, figure="age").notes
    )


def test_a_band_out_of_reach_is_said_to_be(works):
    found = pg.accuracy_front(works, figure="oxygen", within="9%")
    assert found.plan is None and "No plan meets the wanted band" in found.summary()
    assert found.figures["oxygen"].least > found.figures["oxygen"].wanted
    found = pg.accuracy_front(works, figure="oxygen", within="17%", twins=True)
    assert "influent.COD_2" in found.plan.add
    found = pg.accuracy_front(works, figure="oxygen", within="17%", twins=True, budget=0.5)
    assert found.plan is None and "No plan within the limits" in found.summary()


def test_a_search_that_is_cut_short_claims_no_proof(works):
    found = pg.accuracy_front(works, figure="age", within="4.5%", twins=True, time_limit=1e-9)
    assert found.plan.std["age"] <= found.figures["age"].wanted
    assert not found.plan.optimal and "not proven" in found.summary()


def test_the_plant_is_planned_as_it_ran_longest(works):
    data = pg.simulate(works, days=60).data.assign(**{"bypass.Q": 5.0})
    works["streams"]["bypass"] = {"to": "settler", "measured": ["Q"]}
    works["events"] = [{"from": 11, "idle": "bypass"}]
    found = pg.accuracy_front(works, data, figure="age")
    assert "as it ran longest, on 50 days" in " ".join(found.notes)
    assert found.now.std["age"] == pytest.approx(
        pg.balance(works, data, start=11).figures["age"].std, rel=0.05
    )


def test_the_command(layout, tmp_path):
    found = run_json("place", layout, "--figure", "age", "--within", "0.6 d")
    assert found["plan"] == found["front"][-1] and found["figures"][0]["wanted"] == 0.3
    assert all(np.diff([plan["cost"] for plan in found["front"]]) > 0)
    assert all(np.diff([plan["std"]["age"] for plan in found["front"]]) < 0)
    text = run("place", layout, "--figure", "age", "--within", "0.6", "-o", tmp_path / "plan.svg").stdout
    assert f"Measure {found['plan']['add'][0]}" in text and "proven the cheapest" in text
    assert "<svg" in (tmp_path / "plan.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--figure aeg", 'Did you mean "age"'),
        ("--within 5%", "Name that with --figure"),
        ("--figure age --within 0", "no band for age"),
        ("--figure age --within nan", "no band for age"),
        ("--figure age --within 3h", "a number above zero in d"),
        ("--figure age --within 1 --within 2", "one for each"),
        ("--figure age,age", "only once"),
        ("--figure age --pareto", "does not go with"),
    ],
)
def test_mistakes(layout, arguments, message):
    assert message in run("place", layout, *arguments.split(), status=2).stderr
