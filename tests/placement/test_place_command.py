"""What `place` says, and what it refuses."""

import re

import pytest
import yaml
from random_layouts import random_plant
from support import CASES, LAYOUTS, run, run_json

import plantgraph as pg
from plantgraph.output import place as text
from plantgraph.results import plain
from plantgraph.structure.placement import pareto

TWO_STAGE = LAYOUTS / "two_stage_plant.yaml"


def tank(**outlet):
    streams = {
        "feed": {"to": "tank", "measured": ["Q", "COD"]},
        "over": {"from": "tank", "cost": 0.1},
        "under": {"from": "tank", "cost": 0.2} | outlet,
    }
    return {"compounds": ["COD"], "units": ["tank"], "streams": streams}


def words(output):
    return " ".join(output.split())


@pytest.mark.parametrize(
    ("options", "opening"),
    [
        ((), "Two-stage activated sludge plant: 43 of 90 sensors can be checked now. The best single"),
        (("--add", 1), "Measure gas_AST1.N_load. Then 49 of the 90 existing sensors can be checked"),
        (("--for", "M1.COD"), "To check M1.COD by one plain balance, measure PC_eff.Q and PS.COD"),
        (("--redundant", "M1.N,M2.N"), "Measure PS.N to check M1.N and M2.N."),
        (("--observable", "DS.Q"), "Nothing needs adding to know DS.Q."),
        (("--pareto", "--add", 2), "Two-stage activated sludge plant: 5 best trade-offs"),
    ],
)
def test_the_answer_comes_first_and_fits_a_screen(options, opening):
    output = run("place", TWO_STAGE, *options).stdout
    assert words(output).startswith(opening)
    assert len(output.splitlines()) <= 30


def test_all_writes_out_the_new_balance():
    assert "PS.N" in run("place", TWO_STAGE, "--redundant", "M1.N", "--all").stdout.split("New balances")[1]


def test_decimal_costs_fit_their_budget_exactly():
    plan = pg.place(tank(), budget=0.3)[0]
    assert (plan.add, plan.cost, plan.optimal) == (("over.Q", "under.Q"), 0.3, True)
    assert pg.place(tank(), budget=0.29)[0].add == ()


def test_a_twin_is_a_candidate_only_on_request():
    assert pg.place(tank(), add=1)[0].add == ()
    assert pg.place(tank(), add=1).notes[-1] == "For example, feed.Q is checked with over.Q and under.Q."
    result = pg.place(tank(), add=1, twins=True)
    assert {plan.add for plan in result} == {("feed.Q_2",), ("feed.COD_2",)}
    assert "Second sensors: feed." in text.placement_text(result, False)
    assert pg.try_sensors(tank(), "feed.Q").add == pg.try_sensors(tank(), "feed.Q_2").add == ("feed.Q_2",)


def test_front_with_twins_lists_no_layout_twice():
    pipe = {"units": ["a"], "streams": {"x": {"to": "a"}, "y": {"from": "a"}}}
    points = pg.pareto_front(pipe, twins=True).front
    assert [(p.sensors, p.observable, p.redundant, len(p.layouts)) for p in points] == [
        (0, 0, 0, 1), (1, 2, 0, 2), (2, 2, 2, 3), (3, 2, 3, 2), (4, 2, 4, 1),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("layout", "aim", "reason"),
    [
        (tank(unmeasurable=["COD"]), {"redundant": "feed.COD"}, "could hide in under.COD.*allow twins"),
        (tank(unmeasurable=["COD"]), {"redundant": "under.COD"}, "no sensor to check"),
        (tank() | {"units": {"tank": {"reacts": ["COD"]}}}, {"redundant": "feed.COD"}, "COD reacts in tank"),
        (tank(unmeasurable=["Q"], negligible=True), {"observable": "under.Q"}, "neglected"),
    ],
)
def test_an_aim_out_of_reach_gets_its_reason(layout, aim, reason):
    result = pg.place(layout, **aim)
    assert not result.plans and result.summary().startswith("The aim cannot be met")
    assert re.search(reason, words(text.placement_text(result, False)))


def test_limits_that_are_too_tight_for_a_named_aim_are_named():
    assert "costs at least 0.3" in pg.place(tank(), redundant="feed.Q", budget=0.2).notes[0]
    assert "more than 1 new sensor" in pg.place(tank(), redundant="feed.Q", add=1).notes[0]


def test_a_search_out_of_time_says_so():
    result = pg.place(TWO_STAGE, add=6, time_limit=1e-9)
    assert result[0].redundant > 43 and not result[0].optimal
    assert "not proven" in result.summary()


def test_a_front_too_large_stops_at_its_limit_and_says_so(monkeypatch):
    whole = pg.pareto_front(CASES / "villez_wwtp2.yaml").front
    monkeypatch.setattr(pareto, "MAX_LAYOUTS", 300)
    result = pg.pareto_front(CASES / "villez_wwtp2.yaml")
    assert (result.complete, result.most_added) == (False, 3)
    assert result.front == tuple(point for point in whole if point.sensors <= 3)
    assert "Incomplete" in run("place", CASES / "villez_wwtp2.yaml", "--pareto", "--json").stderr


def test_a_plant_without_sensors_is_told_where_to_start():
    result = run_json("place", CASES / "villez_wwtp1.yaml", "--add", 2)
    assert result["plans"][0]["add"] == [] and "--observable all" in result["notes"][0]


@pytest.mark.parametrize("seed", range(12))
def test_every_question_has_an_answer_on_any_plant(seed):
    plant = random_plant(seed, most_units=3)
    name = next(iter(plant.variables))
    answers = [
        (pg.rank_sensors(plant, twins=True), text.ranking_text),
        (pg.balances_for(plant, name), text.shortfalls_text),
        (pg.pareto_front(plant, add=1), text.front_text),
        (pg.place(plant, add=2, plans=2), text.placement_text),
        (pg.place(plant, aim="isolate", plans=2), text.placement_text),
        (pg.place(plant, observable="all", redundant=name, plans=2), text.placement_text),
    ]
    for result, written in answers:
        assert words(written(result, seed % 2 == 0)).startswith(words(result.summary()))
        assert plain(result.to_dict()) and "<table" in result._repr_html_()


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (("--add", -1), "0 or more"),
        (("--budget", "nan"), "finite number"),
        (("--add", 1, "--time-limit", 0), "above zero"),
        (("--plans", 0), "from 1 to 100"),
        (("--for", "M1.CDO"), 'Did you mean "M1.COD"'),
        (("--observable", "nowhere"), "no variable"),
        (("--for", "M1.Q", "--add", 2), "--for does not go with --add"),
        (("--pareto", "--aim", "bias"), "--pareto does not go with --aim"),
        (("--aim", "bias"), "typical"),
        (("--aim", "bias", "--watch", "stw.Q"), "has no sensor"),
        (("--watch", "M1.Q"), 'aim "bias"'),
        (("--aim", "isolate", "--redundant", "M1.Q"), "an aim of their own"),
        (("--add", 1, "-o", "plan.jpg"), ".svg, .png, .pdf or .dot"),
    ],
)
def test_bad_requests_get_a_remedy(options, remedy):
    result = run("place", TWO_STAGE, *options, status=2)
    assert remedy in result.stderr and not result.stdout


def test_bias_aim_says_what_it_left_out(tmp_path):
    layout = tank(typical={"Q": 20})
    layout["streams"]["feed"]["typical"] = {"Q": 100}
    (path := tmp_path / "tank.yaml").write_text(yaml.safe_dump(layout), encoding="utf-8")
    result = run_json("place", path, "--aim", "bias", "--add", 2)
    # Five standard errors of a month's mean of in - over - under, each read to 3 %.
    assert result["plans"][0]["bias"] == pytest.approx(
        5 * 0.03 * (1 + 0.8**2 + 0.2**2) ** 0.5 / 30**0.5, 1e-4
    )
    assert "feed.COD" in result["notes"][-1]


def test_data_gives_the_aim_bias_its_typical_values():
    files = (LAYOUTS / "bsm2.yaml", LAYOUTS / "bsm2_simulated.csv")
    found = run_json("place", *files, "--aim", "bias")
    assert found["plans"][0]["bias"] < found["now"]["bias"]
    assert "--aim bias" in run("place", *files, "--add", 1, status=2).stderr
