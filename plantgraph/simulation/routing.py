"""Amounts that obey the balances and are never negative: each unit shares what it gets among its outlets."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from plantgraph.layout.model import ENVIRONMENT, WATER, Plant
from plantgraph.numerics.arrays import Array
from plantgraph.tanks.retention import washout

# A reacting unit passes on at most this share of what enters, or a recycle could grow without bound.
MOST_YIELD = 0.9


@dataclass(frozen=True, eq=False)
class Tank:
    """A unit whose slow outlet follows a stirred tank, with the volumes that leave by it on each day."""

    unit: str
    outlet: str
    turnover: Array


def retaining_tanks(plant: Plant, weights: Mapping[str, Array], flows: Mapping[str, Array]) -> list[Tank]:
    """One for each slow outlet that has a weight on every day. Units that share an outlet are pooled."""
    pools = defaultdict(list)
    for unit in plant.units.values():
        outlet = unit.slow_outlet
        if unit.volume and outlet and outlet in weights and weights[outlet].all():
            pools[outlet].append(unit)
    return [
        Tank(units[0].name, outlet, flows[f"{outlet}.{WATER}"] / sum(unit.volume or 0 for unit in units))
        for outlet, units in pools.items()
    ]


def route(
    plant: Plant,
    weights: Mapping[str, Array],
    yields: Mapping[str, Array],
    sources: Mapping[str, Array],
    tanks: list[Tank],
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The daily amount of one substance in each stream, and what each tank stores.

    `weights` has, for each stream that moves the substance, an inflow's amount or an outlet's weight.
    A unit passes on what it gets, plus its entry in `sources`, times its entry in `yields`. All days form one
    sparse linear system, whose unknowns are each unit's throughput, and each tank's storage and content.
    """
    days = len(next(iter(weights.values())))
    column_of = {name: number for number, name in enumerate(plant.units)}
    width = len(column_of) + 2 * len(tanks)
    day = np.arange(days) * width
    totals = {name: np.zeros(days) for name in column_of}
    for name, weight in weights.items():
        if plant.streams[name].source != ENVIRONMENT:
            totals[plant.streams[name].source] += weight
    right = np.zeros(days * width)
    entries = [
        (day + position, day + position, 1 / yields.get(name, np.ones(days)))
        for name, position in column_of.items()
    ]
    for name, made in sources.items():
        right[day + column_of[name]] += made
    shares = {}
    for name, weight in weights.items():
        source, target = plant.streams[name].source, plant.streams[name].target
        if source == ENVIRONMENT:
            right[day + column_of[target]] += weight
            continue
        shares[name] = np.divide(weight, totals[source], out=np.zeros(days), where=totals[source] > 0)
        if target != ENVIRONMENT:
            # A trace is lost on the way, or a loop without an exit would have no solution.
            entries.append((day + column_of[target], day + column_of[source], -(1 - 1e-13) * shares[name]))
    for number, tank in enumerate(tanks):
        stored, held = day + len(column_of) + 2 * number, day + len(column_of) + 2 * number + 1
        through, ones = day + column_of[plant.streams[tank.outlet].source], np.ones(days)
        washed, passed = np.array([washout(turnover) for turnover in tank.turnover]).T
        # What is stored does not pass on. The slow outlet's load is washed × held + passed × (load + stored),
        # as in `tanks/retention.py`. Nothing is stored on day 0, and held[t] = held[t-1] + stored[t-1].
        entries += [(day + column_of[tank.unit], stored, ones)]
        entries += [(stored, through, (1 - passed) * shares[tank.outlet]), (stored, held, -washed)]
        entries += [(stored, stored, -passed), (held[:1], stored[:1], ones[:1])]
        entries += [(held[1:], held[1:], ones[1:]), (held[1:], held[:-1], -ones[1:])]
        entries += [(held[1:], stored[:-1], -ones[1:])]
    rows, columns, coefficients = (np.concatenate(part) for part in zip(*entries, strict=True))
    matrix = sparse.csc_array((coefficients, (rows, columns)), shape=(len(right), len(right)))
    solution = splu(matrix).solve(right)
    amounts = {
        name: share * solution[day + column_of[plant.streams[name].source]] for name, share in shares.items()
    }
    storage = {tank.unit: solution[day + len(column_of) + 2 * number] for number, tank in enumerate(tanks)}
    return {**weights, **amounts}, storage
