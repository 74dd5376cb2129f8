"""Candidates and plans that come to the same are given once."""

from collections import defaultdict

import pytest
import yaml
from placement.exhaustive import checked, outcomes, told_apart
from support import run

import plantgraph as pg
from plantgraph.structure.placement.candidates import candidates
from plantgraph.structure.placement.equivalence import Equivalence

LINES = """
compounds: [TSS]
units: {divider: {type: splitter}}
streams:
  influent: {to: divider, measured: [TSS]}
repeat:
  each: {n: [1, 2, 3]}
  units: [tank$n]
  streams:
    feed$n: {from: divider, to: tank$n, measured: [Q]}
    clear$n: {from: tank$n, measured: [Q]}
    sludge$n: {from: tank$n, measured: [TSS]}
"""


def lines(exceptions=None, **more):
    layout = yaml.safe_load(LINES)
    layout["repeat"]["except"] = {"streams": exceptions}
    return pg.load_plant(layout | more)


def test_the_ranking_has_one_row_for_each_kind(tmp_path):
    (tmp_path / "plant.yaml").write_text(LINES)
    text = run("place", tmp_path / "plant.yaml").stdout
    rows = [line.split()[0] for line in text.splitlines() if line.split()[1:2] == ["1"]]
    assert rows == ["clear1.TSS", "influent.Q", "sludge1.Q", "feed1.TSS"]
    assert "feed1.TSS: feed2.TSS or feed3.TSS" in text
    assert "clear1.TSS: in an equal line, clear2.TSS or clear3.TSS" in text
    ranked = {own.name: (own.same_as, own.counterpart_of) for own in pg.rank_sensors(lines()).candidates}
    assert len(ranked) == len(candidates(lines()))
    assert (ranked["feed3.TSS"], ranked["clear2.TSS"]) == (("feed1.TSS", None), (None, "clear1.TSS"))


def test_a_plan_for_equal_lines_is_given_once(tmp_path):
    plans = pg.place(lines(), add=1)
    assert [plan.add[0].translate(str.maketrans("", "", "123")) for plan in plans] == [
        "clear.TSS", "influent.Q", "sludge.Q", "feed.TSS",
    ]  # fmt: skip
    assert {plans[0].add, *plans[0].in_other_lines} == {(f"clear{n}.TSS",) for n in "123"}
    assert (plans[3].same_value, plans[3].in_other_lines) == ({"feed1.TSS": ("feed2.TSS", "feed3.TSS")}, ())
    (tmp_path / "plant.yaml").write_text(LINES)
    assert "as good in other lines, such as" in run("place", tmp_path / "plant.yaml", "--add", 1).stdout


@pytest.mark.parametrize(
    "plant",
    [
        lines({"clear3": {"cost": 2}}),
        lines({"sludge3": {"measured": ["Q"]}}),
        lines({"sludge3": {"unmeasurable": ["Q"]}}),
        lines(ratios=["feed3.Q = 0.5 * influent.Q"]),
    ],
)
def test_a_line_that_differs_is_no_counterpart(plant):
    assert Equivalence(plant, candidates(plant)).in_other_lines(["clear1.TSS"]) == [("clear2.TSS",)]


def test_a_named_line_stands_apart():
    (plan,) = pg.place(lines(), redundant=["sludge2.TSS"], plans=1)
    assert (plan.add, plan.in_other_lines) == (("clear2.TSS",), ())


@pytest.mark.parametrize("ratios", [[], [f"sludge{n}.Q = 0.1 * feed{n}.Q" for n in "123"]])
def test_plans_with_one_key_gain_the_same(ratios):
    plant = lines(ratios=ratios)
    key, gains = Equivalence(plant, candidates(plant)).key, defaultdict(set)
    for plan, after in outcomes(plant, 3).items():
        gains[key(plan)].add((checked(plant, after), told_apart(plant, after), after.degree_of_redundancy))
    assert {len(own) for own in gains.values()} == {1}
    assert (
        key(["clear1.TSS", "sludge2.Q"])
        == key(["clear3.TSS", "sludge1.Q"])
        != key(["clear1.TSS", "sludge1.Q"])
    )


def test_skipping_mirrored_branches_loses_no_plan():
    plant = lines()
    key = Equivalence(plant, candidates(plant)).key
    gains = {key(plan): checked(plant, after) for plan, after in outcomes(plant, 2).items()}
    plans = pg.place(plant, add=2, plans=4, time_limit=600)
    assert [plan.redundant for plan in plans] == sorted(gains.values(), reverse=True)[:4]
    assert len({key(plan.add) for plan in plans}) == 4
