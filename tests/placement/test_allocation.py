"""The search for the counts of a campaign's samples, against trying all counts."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from plantgraph.structure.placement.allocation import SamplingProblem, best_allocation, cheapest_allocation
from plantgraph.structure.placement.clock import SearchClock


def random_problem(seed):
    """With wide unknowns, which places tell only together, and precisions that saturate or do not."""
    random = np.random.default_rng(seed)
    places, unknowns, levels = random.integers(1, 6), random.integers(2, 6), random.integers(2, 5)
    rows = random.normal(size=(places + 2, unknowns)) * (random.random((places + 2, unknowns)) < 0.6)
    rows *= random.choice([0.5, 2, 300], unknowns)
    readings, figures = rows[:places], rows[places : places + random.integers(1, 3)] + 0.1
    precisions = np.cumsum(random.random((places, levels)) * (np.arange(levels) > 0), axis=1)
    prices = np.outer(random.choice([0, 1, 2, 3, 7], places), np.arange(levels)).astype(float)
    if levels > 2:
        prices[0, -1] = math.inf
    everything = []
    for chosen in product(range(levels), repeat=places):
        information = np.eye(unknowns) + (readings.T * precisions[range(places), chosen]) @ readings
        score = max(figure @ np.linalg.solve(information, figure) for figure in figures)
        everything.append((prices[range(places), chosen].sum(), score))
    plans = [plan for plan in everything if math.isfinite(plan[0])]
    return SamplingProblem(readings, figures, precisions, prices), plans, random


@given(st.integers(0, 10**6))
@settings(max_examples=120)
def test_the_cheapest_allocation_is_that_of_all(seed):
    problem, plans, random = random_problem(seed)
    wanted = plans[random.integers(len(plans))][1] * random.choice([0.9, 1.01])
    assume(all(abs(score / wanted - 1) > 1e-4 for _, score in plans))
    levels, optimal = cheapest_allocation(problem, wanted, math.inf, SearchClock(60))
    cheapest = min((price for price, score in plans if score <= wanted), default=None)
    assert optimal and (None if levels is None else problem.price(levels)) == cheapest
    assert levels is None or problem.score(levels) <= wanted


@given(st.integers(0, 10**6))
@settings(max_examples=120)
def test_the_best_allocation_for_a_budget_is_that_of_all(seed):
    problem, plans, random = random_problem(seed)
    budget = plans[random.integers(len(plans))][0]
    levels, optimal = best_allocation(problem, 1e9, budget, SearchClock(60))
    assert optimal and problem.price(levels) <= budget
    assert problem.score(levels) == pytest.approx(min(s for price, s in plans if price <= budget), rel=3e-4)
