"""The reference values of the two-stage plant, and the fronts of Villez et al. (2016)."""

import json

import pytest
import yaml
from support import CASES, LAYOUTS, run_json

import plantgraph as pg

TWO_STAGE = LAYOUTS / "two_stage_plant.yaml"


@pytest.mark.parametrize(("add", "best"), [(1, 49), (2, 55), (3, 61), (4, 66)])
def test_two_stage_optimum(add, best):
    plans = run_json("place", TWO_STAGE, "--add", add, "--plans", 2)["plans"]
    assert (plans[0]["redundant"], plans[0]["optimal"], plans[0]["cost"]) == (best, True, add)
    assert len(plans[0]["newly_redundant"]) == best - 43
    assert plans[1]["redundant"] <= best and plans[1]["optimal"] == (plans[1]["redundant"] == best)


@pytest.mark.parametrize(("add", "best"), [(1, 48), (2, 55), (3, 60), (4, 65)])
def test_two_stage_optimum_without_gas_loads(add, best):
    layout = yaml.safe_load(TWO_STAGE.read_text(encoding="utf-8"))
    for name in ("gas_AST1", "gas_AST2"):
        layout["streams"][name]["unmeasurable"] = ["N_load"]
    plan = pg.place(layout, add=add, plans=1)[0]
    assert (plan.redundant, plan.optimal) == (best, True)
    assert not any(name.startswith("gas") for name in plan.add)


def test_the_papers_own_sensors_give_53():
    assert pg.try_sensors(TWO_STAGE, ["PS_rej.Q", "scum.COD", "scum.P", "scum.N"]).redundant == 53


def test_the_best_pair_is_worth_nothing_apart():
    plan = pg.place(TWO_STAGE, add=2, plans=1)[0]
    alone = {one.name: one.redundant for one in pg.rank_sensors(TWO_STAGE).candidates}
    assert [alone[name] for name in plan.add] == [43, 43]


def test_generous_limits_buy_only_what_is_needed():
    plan = pg.place(TWO_STAGE, add=1000, plans=1)[0]
    assert (plan.redundant, plan.optimal) == (90, True)
    assert pg.place(TWO_STAGE, add=len(plan.add) - 1, plans=1, time_limit=600)[0].redundant < 90


def test_simple_method_counts_the_splitters_sample_as_measured():
    best = pg.balances_for(TWO_STAGE, "M3.N").balances[0]
    assert (
        set(best.lacks) <= {"I3a.Q", "Eff1.Q", "gas_AST1.N_load", "I3b.Q"} and "gas_AST1.N_load" in best.lacks
    )
    first = pg.balances_for(TWO_STAGE, "M1.COD").balances[0]
    assert (first.units, set(first.lacks)) == (("PC",), {"PC_eff.Q", "PS.COD"})


@pytest.mark.parametrize("name", ["villez_wwtp1", "villez_wwtp2"])
def test_villez_front(name):
    expected = json.loads((CASES / f"{name}.expected.json").read_text(encoding="utf-8"))["recomputed"]
    result = run_json("place", CASES / f"{name}.yaml", "--pareto")
    found = [[p["sensors"], p["observable"], p["redundant"], len(p["layouts"])] for p in result["front"]]
    assert found == expected["front"] and result["complete"]
    assert len({frozenset(one) for p in result["front"] for one in p["layouts"]}) == expected["layouts"]
    cheapest = pg.place(CASES / f"{name}.yaml", observable="all", plans=1)[0]
    assert len(cheapest.add) == expected["fewest_sensors_all_observable"]["sensors"]
