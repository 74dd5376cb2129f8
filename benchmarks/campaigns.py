"""Whether a campaign buys the band that `place --campaign` predicts, and whether its plan is the cheapest.

The plants are BSM2 and generated ones of 12 units, with storms and lower loads at weekends. The routine
samples half of a plant's measured concentrations on Monday, Wednesday and Friday, and every concentration has
a price. The figure is a load that the routine knows poorly or not at all. The plan comes from one seeded year
under the field conditions of `simulate`, none of them declared. It is then carried out many times, each time
in other weeks and with new lasting errors, and evaluated by `balance` on those weeks alone.
"""

import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import plantgraph as pg
from benchmarks.plants import bsm2_truth, generated_layout
from benchmarks.timing import Line, timed
from plantgraph.api.reconcile import read_corrected
from plantgraph.layout.figures import operands, plain_figure
from plantgraph.layout.measures import default_factor
from plantgraph.reconciliation.campaign_model import CampaignModel
from plantgraph.reconciliation.prospects import Prospects
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.shipped import example_path
from plantgraph.simulation.clock import Clock
from plantgraph.simulation.process import read_change
from plantgraph.simulation.scenario import Scenario, play
from plantgraph.simulation.sensors import Sampling, readings
from plantgraph.simulation.truth import true_values
from plantgraph.structure.placement.candidates import equipped

PLANS = int(os.environ.get("PLANS", "8"))
RUNS = int(os.environ.get("RUNS", "40"))
FIRST_SEED = int(os.environ.get("FIRST_SEED", "100000"))
YEAR = 364


def routine_year(kind: str, random: np.random.Generator) -> tuple[pg.Plant, dict]:
    """A plant with prices and typical values, and a year of its true values."""
    if kind == "BSM2":
        plant = pg.load_plant(example_path("bsm2.yaml"))
        sound = {name: values[:YEAR] for name, values in bsm2_truth().items()}
    else:
        plant = pg.load_plant(generated_layout(12, int(random.integers(10**9)), 2))
        sound = true_values(plant, YEAR, random)
    changes = [read_change(change, YEAR) for change in ("storms", "weekends")]
    truth, _ = play(plant, sound, Scenario(Clock(YEAR), Sampling(), changes=changes), *random.spawn(2))
    variables = {}
    for name, variable in plant.variables.items():
        variables[name] = replace(variable, typical=float(truth[name].mean()) or None)
        if variable.quantity == "concentration":
            sensor = variable.sensor if random.random() < 0.5 else None
            price = float(random.choice([10, 15, 30]))
            variables[name] = replace(variables[name], sensor=sensor, sample_cost=price)
    return replace(plant, variables=variables), truth


def sampled(plant: pg.Plant, truth: dict, schedule: dict, random: np.random.Generator) -> pd.DataFrame:
    """The routine's readings from a Monday on, and those of the schedule."""
    full = equipped(plant, [name for name in schedule if name not in plant.sensors])
    # As probes, the sensors read on all days, from which the sampled ones are then picked.
    probes = {n: replace(full.variables[n], sensor=replace(s, sample=False)) for n, s in full.sensors.items()}
    daily = readings(
        replace(full, variables=full.variables | probes), truth, Sampling(field=True), [], random
    )
    table = pd.DataFrame(daily, pd.date_range("2024-01-01", periods=len(next(iter(truth.values())))))
    for name in (name for name in table if plant.variables[name].quantity == "concentration"):
        planned = np.isin(np.arange(1, len(table) + 1), schedule.get(name, ()))
        # A planned sample that fails is taken again.
        table[name] = table[name].mask(
            planned & table[name].isna(), truth[name] * (table[name] / truth[name]).ffill().bfill()
        )
        routine = table.index.day_of_week.isin([0, 2, 4]) & (name in plant.sensors)
        table.loc[~(planned | routine), name] = np.nan
    return table


def some_campaign(plant: pg.Plant, data: pg.Measurements, days: int, random: np.random.Generator) -> tuple:
    """The plan for the first load, in a random order, whose band a campaign can narrow by a third."""
    loads = [
        f"{v.stream}.{v.substance}_load" for v in plant.variables.values() if v.quantity == "concentration"
    ]
    for load in map(str, random.permutation(loads)):
        try:
            routine = pg.accuracy_front(plant, data, figure=load, campaign=days, budget=0)
        except pg.PlantgraphError:
            continue
        goal = routine.figures[load]
        if goal.least < 0.1 * goal.value and not routine.now.std[load] < 1.5 * goal.least:
            within = f"{200 * random.uniform(1.1, 1.4) * goal.least / goal.value}%"
            return load, *timed(
                partial(pg.accuracy_front, plant, data, figure=load, campaign=days, within=within)
            )
    return None, None, None


def trial(kind: str, seed: int) -> dict | None:
    random = np.random.default_rng(seed)
    plant, truth = routine_year(kind, random)
    days = int(random.choice([7, 14, 28]))
    load, campaign, seconds = some_campaign(
        plant, pg.Measurements(sampled(plant, truth, {}, random), 1.0), days, random
    )
    if campaign is None:
        return None
    stream, compound = load.removesuffix("_load").split(".")
    full, errors = equipped(plant, campaign.plan.add), []
    for first in 7 * random.integers((YEAR - days) // 7, size=RUNS):
        weeks = {name: values[first : first + days] for name, values in truth.items()}
        data = pg.Measurements(sampled(plant, weeks, campaign.schedule, random), 1.0)
        estimate = pg.balance(full, data, correct=False).streams[stream].loads[compound].value
        true = np.mean(weeks[f"{stream}.Q"] * weeks[f"{stream}.{compound}"]) / default_factor("load")
        errors.append(estimate / true - 1)
    predicted = campaign.plan.std[load] / campaign.figures[load].value
    return {"ratios": np.array(errors) / predicted, "proven": campaign.plan.optimal, "seconds": seconds}


def equals_exhaustive_search(seed: int) -> bool | None:
    """Five days, and prices only on the four variables that a free plan would sample most."""
    random = np.random.default_rng(seed)
    plant, truth = routine_year("generated", random)
    data = pg.Measurements(sampled(plant, truth, {}, random), 1.0)
    load, campaign, _ = some_campaign(plant, data, 5, random)
    if campaign is None:
        return None
    priced = [name for name, variable in plant.variables.items() if variable.sample_cost]
    kept = list(dict.fromkeys([*campaign.plan.samples, *map(str, random.permutation(priced))]))[:4]
    unpriced = {name: replace(plant.variables[name], sample_cost=None) for name in priced if name not in kept}
    plant = replace(plant, variables=plant.variables | unpriced)
    model = CampaignModel(
        Prospects(CompletedRecord(plant, read_corrected(plant, data, None, None, None, True))), 5
    )
    gradient = model.figure(plain_figure(load, operands(plant)[load]))[1][None]
    points, plans = [point for point in model.points if point.variable], []
    for counts in itertools.product(*(range(6 - point.errors.routine) for point in points)):
        std = model.stds(
            gradient, {point.variable: count for point, count in zip(points, counts, strict=True)}
        )[0]
        if math.isfinite(std):
            plans.append((sum(point.price * count for point, count in zip(points, counts, strict=True)), std))
    if not plans:
        return None
    wanted = random.uniform(1.02, 1.3) * min(std for _, std in plans)
    plan = pg.accuracy_front(plant, data, figure=load, campaign=5, within=2 * wanted).plan
    return plan.optimal and plan.cost == min(cost for cost, std in plans if std <= wanted)


def _spread(ratios: np.ndarray) -> float:
    """The size that 68 % of them stay below. A slipped decimal point would swamp their variance."""
    return float(np.quantile(np.abs(np.nan_to_num(ratios, nan=np.inf)), 0.683))


def run() -> Iterator[Line]:
    seeds = range(FIRST_SEED, FIRST_SEED + PLANS)
    for kind in ("BSM2", "generated"):
        trials = list(filter(None, (trial(kind, seed) for seed in seeds)))
        ratios = np.concatenate([result["ratios"] for result in trials])
        each = [_spread(result["ratios"]) for result in trials]
        text = (
            f"{_spread(ratios):.2f} over {len(ratios)} campaigns; by plan {min(each):.2f} to {max(each):.2f}"
        )
        yield (
            f"{kind}, spread over the predicted deviation",
            text,
            "0.8 to 1.2",
            0.8 <= _spread(ratios) <= 1.2,
        )
        yield f"{kind}, within the predicted band", f"{np.mean(np.abs(ratios) <= 2):.0%}", "", None
        proven, seconds = (
            sum(result["proven"] for result in trials),
            max(result["seconds"] for result in trials),
        )
        yield (
            f"{kind}, plans proven the cheapest",
            f"{proven} of {len(trials)}, in at most {seconds:.1f} s",
            "",
            None,
        )
    equal = [result for result in map(equals_exhaustive_search, seeds) if result is not None]
    yield "Small cases that equal an exhaustive search", f"{sum(equal)} of {len(equal)}", "all", all(equal)
