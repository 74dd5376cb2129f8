"""Sensor placement against classifying every set of sensors afresh, and on plants of 100 units.

Times are CPU seconds on a loaded plant; a quick search is timed at the best of three runs. The baseline calls
`classify` once for each set. For the Pareto front it does so for all 2,048 layouts. For four sensors on the
two-stage plant that would take minutes, so its time is that of 500 random sets, scaled to all of them.

The large plants are generated. A plan there counts as good if it is proven optimal, or else if it checks at
least as many sensors as taking the best single sensor five times.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from random import Random

import plantgraph as pg
from benchmarks.plants import generated_layout
from benchmarks.timing import Line, timed
from plantgraph.structure.classification import classify
from plantgraph.structure.placement.candidates import candidates

ROOT = Path(__file__).parent.parent
SAMPLE = 500


def run() -> Iterator[Line]:
    plant = pg.load_plant(ROOT / "layouts" / "two_stage_plant.yaml")
    yield from _optima("Two-stage plant", plant, [49, 55, 61, 66])
    variables = {
        name: replace(one, measurable=False) if one.stream.startswith("gas") else one
        for name, one in plant.variables.items()
    }
    yield from _optima("The same, gas unmeasurable", replace(plant, variables=variables), [48, 55, 60, 65])
    yield _four_sensors(plant)
    yield from _front(pg.load_plant(ROOT / "tests" / "cases" / "villez_wwtp2.yaml"))
    for seed in (1, 2, 3):
        yield _large(pg.load_plant(generated_layout(100, seed)), seed)


def _optima(what: str, plant: pg.Plant, expected: list[int]) -> Iterator[Line]:
    runs = [timed(lambda add=add: pg.place(plant, add=add)[0]) for add in (1, 2, 3, 4)]
    found, slowest = [plan.redundant for plan, _ in runs], max(seconds for _, seconds in runs)
    proven = all(plan.optimal for plan, _ in runs)
    yield (
        f"{what}: sensors checked with 1 to 4 more",
        f"{found}, {'proven' if proven else 'not proven'}, slowest {slowest:.2f} s",
        f"{expected}, each proven within 10 s",
        found == expected and proven and slowest <= 10,
    )


def _four_sensors(plant: pg.Plant) -> Line:
    names, random = candidates(plant), Random(0)
    sets = [{*plant.sensors, *random.sample(names, 4)} for _ in range(SAMPLE)]
    afresh = timed(lambda: [classify(plant, one) for one in sets])[1] * math.comb(len(names), 4) / SAMPLE
    return _speed("Four sensors on the two-stage plant", timed(lambda: pg.place(plant, add=4), 3)[1], afresh)


def _front(plant: pg.Plant) -> Iterator[Line]:
    names = candidates(plant)
    sets = [one for size in range(len(names) + 1) for one in combinations(names, size)]
    result, seconds = timed(lambda: pg.pareto_front(plant), 3)
    figures = len(result.front), sum(len(point.layouts) for point in result.front)
    yield (
        "Villez plant 2: points and layouts",
        "{} and {}".format(*figures),
        "15 and 609",
        figures == (15, 609),
    )
    yield _speed("That front", seconds, timed(lambda: [classify(plant, one) for one in sets])[1])


def _speed(what: str, seconds: float, afresh: float) -> Line:
    measured = f"{afresh / seconds:,.0f} times faster ({seconds:.3f} s against {afresh:.2f} s)"
    return f"{what}, against classifying every set", measured, "20 times faster", afresh >= 20 * seconds


def _large(plant: pg.Plant, seed: int) -> Line:
    result, seconds = timed(lambda: pg.place(plant, add=5))
    greedy = plant
    for _ in range(5):
        greedy = pg.try_sensors(greedy, pg.rank_sensors(greedy).candidates[0].name).plant
    classes, now = classify(greedy).classes, result.now.redundant
    baseline = sum(classes[name] == "redundant" for name in plant.sensors)
    proven = "proven" if result[0].optimal else "not proven"
    return (
        f"Five sensors for 100 units (seed {seed}): sensors newly checked",
        f"{result[0].redundant - now}, {proven}, in {seconds:.1f} s (greedy: {baseline - now})",
        "a good plan within 30 s",
        seconds <= 30 and result[0].redundant >= baseline,
    )
