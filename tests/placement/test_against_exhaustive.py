"""Every search against trying all sets of sensors, on small random plants."""

from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from placement.exhaustive import checked, cost, front, outcomes, priced_plants, told_apart

import plantgraph as pg
from plantgraph.structure.classification import classify
from plantgraph.structure.placement import circuits, shortfall
from plantgraph.structure.placement.candidates import candidates, with_twins
from plantgraph.structure.placement.equivalence import Equivalence
from plantgraph.structure.practical import detectable_biases, typical_state

counts = st.none() | st.integers(0, 6)
budgets = st.none() | st.sampled_from([0, 0.3, 1, 2, 3.5, 5, 7, 1600, 7000])
seeds = st.integers(0, 10**6)


def within(plant, found, add, budget):
    most = Fraction(str(10**9 if budget is None else budget))
    return {s: one for s, one in found.items() if (add is None or len(s) <= add) and cost(plant, s) <= most}


def without(ranks, plan, key):
    """The sets that neither are the plan in another guise, nor hold such a one."""
    same = [names for names in ranks if key(names) == key(plan.add)]
    assert {ranks[names] for names in same} == {ranks[frozenset(plan.add)]}
    return {names: rank for names, rank in ranks.items() if not any(own <= names for own in same)}


def few_twins(plant):
    """Only three sensors may get a twin, which keeps the exhaustive search short."""
    barred = list(plant.sensors)[3:]
    variables = {
        n: replace(one, measurable=False) if n in barred else one for n, one in plant.variables.items()
    }
    return replace(plant, variables=variables)


@pytest.mark.parametrize(("aim", "score"), [("redundant", checked), ("isolate", told_apart)])
@settings(max_examples=50)
@given(plant=priced_plants(7), add=counts, budget=budgets, twins=st.sampled_from([False, False, False, True]))
def test_plans_are_the_best_and_the_next_best(aim, score, plant, add, budget, twins):
    add = 3 if (add is None and budget is None) or twins else add
    plant = few_twins(plant)
    offered = with_twins(plant, plant.sensors) if twins else plant
    allowed = within(offered, outcomes(offered, add), add, budget)
    ranks = {s: (-score(plant, one), cost(offered, s), len(s)) for s, one in allowed.items()}
    result = pg.place(plant, add=add, budget=budget, aim=aim, twins=twins, plans=3, time_limit=600)
    best = min(ranks.values())
    for plan in result:
        added = frozenset(plan.add)
        assert ranks[added] == min(ranks.values())
        assert plan.optimal == (ranks[added] == best)
        assert plan.redundant == checked(plant, allowed[added])
        assert plan.distinguishable == told_apart(plant, allowed[added])
        assert plan.cost == float(cost(offered, added))
        ranks = without(ranks, plan, Equivalence(offered, candidates(offered)).key)
    assert result.plans


@settings(max_examples=90)
@given(plant=priced_plants(7), seed=seeds, add=counts, twins=st.sampled_from([False, False, True]))
def test_named_aims_cost_the_least(plant, seed, add, twins):
    random, plant = Random(seed), few_twins(plant)
    classes = classify(plant).classes
    hard = [name for name, kind in classes.items() if kind != "redundant"] or list(classes)
    observable, redundant = (
        random.sample(hard, min(len(hard), random.choice(sizes))) for sizes in ([0, 1, 9], [0, 1, 3])
    )
    if not observable and not redundant:
        return
    twins = twins and len(candidates(plant)) < 6
    offered = with_twins(plant, [*plant.sensors, *redundant]) if twins else plant
    found = outcomes(offered)
    full = found[frozenset(candidates(offered))].classes
    unmet = {n for n in observable if full[n] == "unobservable"} | {
        n for n in redundant if full[n] != "redundant"
    }
    result = pg.place(plant, observable=observable, redundant=redundant, add=add, twins=twins, time_limit=600)
    assert set(result.unmet) == unmet
    ranks = {
        s: (cost(offered, s), len(s))
        for s, one in within(offered, found, add, None).items()
        if all(one.classes[n] != "unobservable" for n in observable if n not in unmet)
        and all(one.classes[n] == "redundant" for n in redundant if n not in unmet)
    }
    assert bool(result.plans) == (bool(ranks) and unmet != {*observable, *redundant})
    free = [name for name in candidates(offered) if name not in redundant or name in unmet]
    key = Equivalence(offered, free, lambda own: (own.name in observable, own.name in redundant)).key
    for number, plan in enumerate(result):
        assert ranks[frozenset(plan.add)] == min(ranks.values())
        assert plan.optimal or number
        ranks = without(ranks, plan, key)


@settings(max_examples=50)
@given(plant=priced_plants(7), add=counts, budget=budgets)
def test_pareto_front_has_every_tied_layout(plant, add, budget):
    result = pg.pareto_front(plant, add=add, budget=budget, time_limit=600)
    points = {(p.sensors, p.observable, p.redundant): set(map(frozenset, p.additions)) for p in result.front}
    assert points == front(plant, within(plant, outcomes(plant, add), add, budget))
    assert result.complete


@settings(max_examples=50)
@given(plant=priced_plants(20))
def test_each_candidate_gains_what_the_ranking_says(plant):
    found = outcomes(plant, 1)
    before = found[frozenset()].classes
    result = pg.rank_sensors(plant)
    assert sorted(one.name for one in result.candidates) == sorted(candidates(plant))
    assert [one.redundant for one in result.candidates] == sorted(
        (checked(plant, found[s]) for s in found if s), reverse=True
    )
    for one in result.candidates:
        after = found[frozenset([one.name])].classes
        changed = {name for name in after if after[name] != before[name]} - {one.name}
        assert changed == {*one.newly_redundant, *one.newly_observable}
        assert one.checked == (after[one.name] == "redundant")


@settings(max_examples=50)
@given(plant=priced_plants(12), seed=seeds)
def test_measuring_what_a_balance_lacks_does_it(plant, seed):
    for name in Random(seed).sample(list(plant.variables), min(3, len(plant.variables))):
        result = pg.balances_for(plant, name)
        sizes = [len(one.lacks) for one in result.balances]
        assert sizes == sorted(sizes)
        for one in result.balances[:4]:
            assert set(one.lacks) <= set(candidates(plant))
            assert classify(plant, {*plant.sensors, *one.lacks}).classes[name] in ("redundant", "observable")


def test_least_cut_finds_the_whole_plant_balance_of_a_long_train():
    """Only the plant's own ends are sampled, so the best balance is the farthest."""
    units = [f"u{number}" for number in range(70)]
    streams = {f"s{n}": {"from": units[n - 1], "to": units[n]} for n in range(1, 70)}
    streams |= {f"r{n}": {"from": units[n], "to": units[n - 1]} for n in range(1, 70)}
    streams |= {"in": {"to": "u0", "measured": ["Q"]}, "out": {"from": "u69"}}
    result = pg.balances_for({"units": units, "streams": streams}, "in.Q")
    assert len(units) > shortfall._NEAR_UNITS and not result.complete
    assert (result.balances[0].lacks, result.balances[0].units) == (("out.Q",), tuple(units))


@settings(max_examples=30)
@given(plant=priced_plants(8))
def test_new_equations_are_those_gained_and_hold_the_newly_checked(plant):
    plan = pg.place(plant, add=3, plans=1)[0]
    gained = classify(plan.plant).degree_of_redundancy - classify(plant).degree_of_redundancy
    assert len(plan.equations) == plan.new_redundancy == gained
    assert all(set(plan.add) & set(equation.variables) for equation in plan.equations)
    assert set(plan.newly_redundant) <= {name for equation in plan.equations for name in equation.variables}


@settings(max_examples=40)
@given(plant=priced_plants(7))
def test_a_search_cut_short_claims_nothing_false(plant):
    best = max(checked(plant, one) for one in outcomes(plant, 4).values())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(circuits, "MAX_SIZE", 1)
        plans = [pg.place(plant, add=4, plans=1, time_limit=seconds)[0] for seconds in (1e-9, 600)]
    for plan in plans:
        assert len(plan.add) <= 4
        assert plan.redundant == checked(plant, classify(plan.plant))
        assert plan.redundant == best or not plan.optimal


def sludge_line(seed, bypass):
    """Consistent typical values, and a random half of the sensors. The bypass is dry."""
    random = Random(seed)
    rows = [
        ("feed", None, "thickener", 1000, 8000), ("back", "press", "thickener", 170, 1000),
        ("over", "thickener", None, 970, 370000 / 970), ("thick", "thickener", "tee", 200, 39000),
        ("a", "tee", "press", 120, 39000), ("b", "tee", "press", 80, 39000),
        ("cake", "press", None, 30, (200 * 39000 - 170 * 1000) / 30),
    ]  # fmt: skip
    rows += [("bypass", "thickener", "press", 0, 20000)] * bypass
    streams = {
        name: {
            "from": source,
            "to": target,
            "typical": {"Q": flow, "TSS": solids},
            "measured": [key for key in ("Q", "TSS") if name == "feed" or random.random() < 0.5],
        }
        for name, source, target, flow, solids in rows
    }
    units = {"thickener": {}, "tee": {"type": "splitter"}, "press": {}}
    return pg.load_plant({"compounds": ["TSS"], "units": units, "streams": streams})


@pytest.mark.parametrize("seed", range(8))
def test_bias_aim_matches_reconciling_every_plan(seed):
    plant = sludge_line(seed, bypass=seed > 3)
    state = typical_state(plant)
    watched = ["feed.TSS"] if seed % 2 else [name for name in plant.sensors if name != "bypass.Q"]
    means = []
    for added in (names for names in outcomes(plant, 2) if "bypass.Q" not in names):
        biases = detectable_biases(plant, state, [*plant.sensors, *added])
        means.append(sum(min(biases.get(name, 1), 1) for name in watched) / len(watched))
    result = pg.place(plant, add=2, aim="bias", watch=watched, plans=1, time_limit=600)
    assert result.now.bias == pytest.approx(means[0])
    assert result[0].bias == pytest.approx(min(means), abs=1e-5)
    assert result[0].optimal
