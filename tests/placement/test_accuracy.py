"""Plans for accuracy, against trying every set: of rows in a matrix, and of sensors in `balance` itself."""

import math
from dataclasses import replace
from itertools import combinations
from random import Random

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_layouts import random_plant

import plantgraph as pg
from plantgraph.layout.expressions import Name, Operation
from plantgraph.layout.model import Figure
from plantgraph.layout.sampling import waters
from plantgraph.reconciliation.correction import Correction
from plantgraph.reconciliation.figures import figure_value
from plantgraph.reconciliation.periods import reconciled_means
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.simulation.truth import true_values
from plantgraph.structure.placement.candidates import equipped
from plantgraph.structure.placement.clock import SearchClock
from plantgraph.structure.placement.subset_search import SubsetSearch


def subsets(items, most=None):
    return [one for size in range(len(items) + 1)[: most and most + 1] for one in combinations(items, size)]


def random_problem(seed):
    """With wide sources, which readings tell only together, and with readings that are alike."""
    random = np.random.default_rng(seed)
    count, sources = random.integers(1, 10), random.integers(2, 9)
    widths = random.choice([0.5, 2, 1000], sources)
    rows = random.normal(size=(count + 3, sources)) * (random.random((count + 3, sources)) < 0.5) * widths
    rows[random.integers(count)] = rows[random.integers(count)]
    figures = rows[count : count + random.integers(1, 4)] + 0.1
    prices = random.choice([[1, 1, 1], [1, 2, 3], [0, 1, 7], [4, 25, 26]][random.integers(4)], count).tolist()
    most = [None, 2, 3, 5][random.integers(4)]

    def score(members):
        own = rows[list(members)]
        covariance = np.linalg.inv(np.eye(sources) + own.T @ own)
        return max(one @ covariance @ one for one in figures)

    everything = [(sum(prices[at] for at in one), score(one)) for one in subsets(range(count), most)]
    return SubsetSearch(rows[:count], figures, prices, most), everything, sum(prices), score


@given(st.integers(0, 10**6), st.booleans())
@settings(max_examples=300)
def test_the_front_is_that_of_all_sets(seed, sketched):
    search, everything, ceiling, score = random_problem(seed)
    if sketched:
        search.fill_front(ceiling, 0, None, SearchClock(60))
    search.prove(ceiling, SearchClock(60))
    assert search.proven == ceiling
    assert [one.score for one in search.front] == pytest.approx(
        [score(one.members) for one in search.front], rel=1e-3
    )
    for limit in {price for price, _ in everything}:
        best = min(own for price, own in everything if price <= limit)
        assert min(one.score for one in search.front if one.price <= limit) == pytest.approx(best, rel=1e-3)


@given(st.integers(0, 10**6))
@settings(max_examples=300)
def test_the_cheapest_set_for_a_score_is_that_of_all_sets(seed):
    search, everything, ceiling, _ = random_problem(seed)
    wanted = Random(seed).choice(everything)[1] * Random(seed).choice([0.9, 1.01])
    assume(all(abs(own / wanted - 1) > 1e-3 for _, own in everything))
    assert search.reach(ceiling, wanted, SearchClock(60))
    found = min((one.price for one in search.front if one.score <= wanted), default=None)
    assert found == min((price for price, own in everything if own <= wanted), default=None)


def plant_with_a_figure(seed):
    """At most four candidates, uneven costs, and a ratio of two amounts as its figure."""
    random, plant = Random(seed), random_plant(seed, most_units=4, sums=True)
    assume(all(one.type != "storage" for one in plant.streams.values()))
    try:
        typical = {name: own[0] for name, own in true_values(plant, 2, np.random.default_rng(seed)).items()}
    except pg.PlantgraphError:
        assume(False)
    # `balance` takes every sensor for independent, so only one of each water and compound is a candidate.
    water_of, first_of = waters(plant), {}
    for name in [*plant.sensors, *plant.variables]:
        variable = plant.variables[name]
        is_sample = variable.quantity == "concentration"
        first_of.setdefault((water_of[variable.stream], variable.substance) if is_sample else name, name)
    unmeasured = [name for name in first_of.values() if name not in plant.sensors]
    assume(unmeasured and plant.sensors and min(typical.values()) > 1e-4)
    free = random.sample(unmeasured, min(len(unmeasured), 4))
    variables = {
        name: replace(one, typical=typical[name], cost=random.choice([1, 1, 2.5]), measurable=name in free)
        for name, one in plant.variables.items()
    }
    ratio = Operation("/", (Name(random.choice(free)), Name(random.choice(list(plant.sensors)))))
    return replace(plant, variables=variables, figures={"f": Figure("f", "f", "f", "", 1.0, ratio)}), free


def band_of_the_sheet(plant, added):
    plant = equipped(plant, added)
    values = {name: plant.variables[name].typical for name in plant.sensors}
    year = pg.Measurements(pd.DataFrame(values, index=np.arange(1.0, 20)), 1.0)
    # The readings are exact, so the diagnosis is spared.
    (means,) = reconciled_means(CompletedRecord(plant, Correction(year, year)), [np.arange(19)], False)
    std = figure_value(means, plant.figures["f"], advise=False).std
    return (std if math.isfinite(std) else math.inf), year


@given(st.integers(0, 10**6))
@settings(max_examples=15)
def test_plans_are_the_best_of_all_balance_sheets(seed):
    plant, free = plant_with_a_figure(seed)
    bands = {frozenset(one): band_of_the_sheet(plant, one)[0] for one in subsets(free)}
    costs = {one: sum(plant.variables[name].cost for name in one) for one in bands}
    data = band_of_the_sheet(plant, ())[1]
    found = pg.accuracy_front(plant, data, figure="f", budget=100)
    exact = 1e-5 * abs(found.figures["f"].value)
    for plan in found.front:
        assert plan.optimal and plan.cost == costs[frozenset(plan.add)]
        assert plan.std["f"] == pytest.approx(bands[frozenset(plan.add)], rel=2e-3, abs=exact)
    for limit in set(costs.values()):
        listed = min((plan.std["f"] for plan in found.front if plan.cost <= limit), default=math.inf)
        assert listed == pytest.approx(
            min(bands[one] for one in bands if costs[one] <= limit), rel=0.012, abs=exact
        )
    wanted = 1.05 * min(bands.values())
    assume(wanted > exact and all(abs(own / wanted - 1) > 2e-3 for own in bands.values()))
    plan = pg.accuracy_front(plant, data, figure="f", within=2 * wanted).plan
    assert plan.optimal and plan.cost == min(costs[one] for one in bands if bands[one] <= wanted)
