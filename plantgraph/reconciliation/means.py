"""The least-squares problem of a stretch of time: the sensors' means, and the rules that means obey."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from plantgraph.reconciliation.layout_faults import UnlistedFlow
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.reconciliation.solution import Problem
from plantgraph.reconciliation.storage import storage_streams, stored
from plantgraph.reconciliation.timeline import Stretch
from plantgraph.reconciliation.weights import Mean, mean_of
from plantgraph.structure.constraints import balance
from plantgraph.structure.kinds import Constraint, EqualConcentrations, KnownRatio

# The difference between the flow-weighted means of two streams of a splitter is good to this share of itself.
_WEIGHTING_ERROR = 0.25


class Rule(NamedTuple):
    """A constraint that misses by `amount` ± `std`. `source` names that error for people."""

    constraint: Constraint
    amount: float = 0.0
    std: float = 0.0
    source: str = ""


@dataclass(frozen=True, eq=False)
class MeanProblem:
    """rows: the row of the optimality conditions that holds each sensor's mean.

    sources: the name of each other row that has an error.
    balances: the row of each unit's balance of each substance.
    assumed: the storage streams without readings, whose loads come from the content of their tank.
    unsampled: the concentrations in tanks whose size, once calculated, would narrow the storage.
    unlisted: the mean of each substance in each stream that the layout lacks, and its standard deviation.
    """

    problem: Problem
    means: dict[str, Mean]
    rows: dict[str, int]
    sources: dict[int, str]
    balances: dict[tuple[str, str], int]
    assumed: list[str]
    unsampled: list[str]
    unlisted: dict[tuple[UnlistedFlow, str], tuple[float, float]]


def mean_problem(
    record: CompletedRecord, stretch: Stretch, sensors: Collection[str], calculated: Mapping[str, float]
) -> MeanProblem:
    """`sensors` are those that were read in the period to which the stretch belongs."""
    plant, system = stretch.service.plant, stretch.service.system
    running = [name for name in sensors if plant.variables[name].stream not in stretch.service.idle]
    wholes = {
        n: whole for n in running if (whole := record.whole_of(n)) in running and not record.solids_of(n)
    }
    means = {
        name: mean_of(record, name, series, stretch.steps, as_share=name in wholes)
        for name in running
        if (series := record.series(name))
    }
    wholes = {name: whole for name, whole in wholes.items() if whole and means[whole].value > 0}
    given = {name: (mean.value, mean.std) for name, mean in means.items() if name not in wholes}
    shares = record.timeline.shares(stretch.steps)
    unlisted = {
        (flow, substance): (float(shares @ flow.amounts[substance]), float(shares @ std))
        for flow in record.layout_faults.streams
        for substance, std in flow.std.items()
    }
    rules, assumed, unsampled = [], {}, list[str]()
    for rule in _with_weighted_splitters(record, stretch):
        constraint = rule.constraint
        if constraint.kind == "balance" and not (unit := plant.units[constraint.units[0]]).splitter:
            stores = storage_streams(plant, unit, constraint.substance)
            loads = [f"{store.name}.{constraint.substance}_load" for store in stores]
            needed = means.keys().isdisjoint(loads) if stores else unit.volume or unit.level
            if needed and (uptake := stored(record, stretch, unit, constraint.substance, calculated)):
                unsampled += filter(None, [uptake.unsampled])
                if stores:
                    sign = 1 if stores[0].source == unit.name else -1
                    given[loads[0]] = sign * uptake.rate, max(uptake.std, 1e-9)
                    assumed[loads[0]] = f"storage in {unit.name}"
                else:
                    rule = Rule(constraint, uptake.rate, uptake.std, f"storage in {unit.name}")
        rules.append(_with_layout_faults(record, stretch, rule, unlisted))
    rows = {name: system.position[name] for name in means}
    for name, whole in wholes.items():
        # What was read is the share, so that an error of the whole is an error of the part as well.
        terms = (1, (name,)), (-Fraction(means[name].value / means[whole].value), (whole,))
        rows[name] = len(system.names) + len(rules)
        rules.append(
            Rule(EqualConcentrations(plant.variables[name].substance, (), terms), 0, means[name].std)
        )
    numbered = list(enumerate(rules, len(system.names)))
    problem = Problem(
        system.with_rules([rule.constraint for rule in rules]),
        system.array({name: value for name, (value, _) in given.items()}),
        system.array({name: std for name, (_, std) in given.items()}),
        np.array([rule.amount for rule in rules], dtype=float),
        np.array([rule.std for rule in rules], dtype=float),
    )
    sources = {system.position[name]: source for name, source in assumed.items()}
    sources |= {row: rule.source for row, rule in numbered if rule.source}
    balances = {(c.units[0], c.substance): row for row, (c, *_) in numbered if c.kind == "balance"}
    return MeanProblem(problem, means, rows, sources, balances, list(assumed), unsampled, unlisted)


def _with_layout_faults(
    record: CompletedRecord,
    stretch: Stretch,
    rule: Rule,
    unlisted: Mapping[tuple[UnlistedFlow, str], tuple[float, float]],
) -> Rule:
    """A balance misses by the streams that the layout lacks, and a ratio that is in doubt gets more slack."""
    constraint, faults = rule.constraint, record.layout_faults
    if isinstance(constraint, KnownRatio) and constraint.ratio.text in faults.ratios:
        miss = float(record.timeline.shares(stretch.steps) @ faults.ratios[constraint.ratio.text])
        return Rule(
            replace(constraint, slack=math.hypot(constraint.slack, miss)), source=constraint.ratio.text
        )
    for flow in faults.in_balance(constraint):
        amount, std = unlisted[flow, constraint.substance]
        total = rule.amount + flow.leaving(constraint.units[0]) * amount
        rule = Rule(
            constraint, total, math.hypot(rule.std, std), flow.name if std > rule.std else rule.source
        )
    return rule


def _with_weighted_splitters(record: CompletedRecord, stretch: Stretch) -> Iterator[Rule]:
    """A splitter's streams have one concentration at any time, but not one flow-weighted mean.

    A storm bypass, say, runs only when the water is thin. Where the series show by how much the means differ,
    the equalities give way to the load balance and those differences.
    """
    plant, groups = stretch.service.plant, defaultdict(list)
    for rule in stretch.service.system.rules:
        if rule.kind == "splitter" and len(rule.terms) == 2:
            groups[rule.units[0], rule.substance].append(rule)
        else:
            yield Rule(rule, source=rule.ratio.text if isinstance(rule, KnownRatio) and rule.slack else "")
    for (unit, compound), equalities in groups.items():
        streams = plant.streams_at[unit]
        series = record.equal_concentrations(equalities[0].terms[0][1][0])
        flows = {s.name: record.flows[s.name] for s in streams if s.name in record.flows}
        totals = {
            name: 0.0 if plant.streams[name].negligible else flows[name][stretch.steps].sum()
            for name in flows
        }
        order = sorted(flows, key=lambda name: -totals[name])
        complete = len(flows) == len(streams) == len(equalities) + 1 > 2 and len(stretch.steps) > 1
        if (
            not (complete and series and flows[order[1]][stretch.steps].any())
            or plant.streams[order[1]].negligible
        ):
            yield from map(Rule, equalities)
            continue
        yield Rule(balance(plant, (unit,), compound))
        # The balance gives the concentration of the largest stream. The others follow the second largest.
        reference = record.timeline.shares(stretch.steps, flows[order[1]])
        for name in order[2:]:
            weights = record.timeline.shares(stretch.steps, flows[name]) - reference
            difference = float(weights @ series.values)
            std = math.hypot(series.sampling_std(weights), _WEIGHTING_ERROR * difference)
            terms = (1, (f"{name}.{compound}",)), (-1, (f"{order[1]}.{compound}",))
            yield Rule(EqualConcentrations(compound, (unit,), terms), difference, std, f"timing of {name}")
