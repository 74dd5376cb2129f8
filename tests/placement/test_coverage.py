"""The branch and bound by itself, on circuits that overlap far more than those of small plants."""

from itertools import combinations
from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

from plantgraph import load_plant
from plantgraph.structure.placement.candidates import Prices
from plantgraph.structure.placement.choices import Choice, PlanLimits
from plantgraph.structure.placement.coverage import improvements


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_branch_and_bound_finds_the_most_cover_at_the_least_price(seed):
    random = Random(seed)
    costs = random.choice([[1], [0, 1, 2, 5], [0.5, 0.7, 1e6]])
    streams = {f"s{n}": {"to" if n else "from": "a", "cost": random.choice(costs)} for n in range(9)}
    plant = load_plant({"units": ["a"], "streams": streams})
    prices = Prices(plant, plant.variables)
    circuits = {
        frozenset(random.sample(list(prices), random.randint(1, 4))): tuple(
            random.sample("abcdefghijklmn", random.randint(1, 5))
        )
        for _ in range(random.randint(1, 25))
    }
    limits = PlanLimits(
        random.choice([None, 2, 3, 5]), random.choice([None, *map(prices.ceiling, (2, 4.2, 7))])
    )

    def rank(names):
        covered = {mark for members, marks in circuits.items() if members <= names for mark in marks}
        return -len(covered), prices.of(names)

    sets = (set(names) for size in range(10) for names in combinations(prices, size))
    *_, (best, _) = improvements(circuits, prices, limits, Choice())
    assert best.rank == rank(set(best.names))
    assert best.rank == min(rank(names) for names in sets if limits.allow(len(names), prices.of(names)))
