"""Each day or hour reconciled by itself."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.progress import Progress
from plantgraph.prose import listed
from plantgraph.reconciliation.correction import Correction
from plantgraph.reconciliation.result import ReconciledRow
from plantgraph.reconciliation.series import Completed
from plantgraph.reconciliation.solution import Problem, best_fit, nonnegative_values
from plantgraph.reconciliation.step_storage import by_rule, step_uptakes
from plantgraph.reconciliation.timeline import Service, services
from plantgraph.reconciliation.weights import assumed_errors, is_storage, step_errors


def step_rows(plant: Plant, correction: Correction, nonnegative: bool) -> list[ReconciledRow]:
    """A missing reading is an unmeasured variable at that step."""
    measurements = correction.corrected
    blank = np.full(len(measurements.values), np.nan)
    readings = np.column_stack(
        [measurements.series(n) if n in plant.sensors else blank for n in plant.variables]
    )
    errors = np.column_stack(
        [
            step_errors(plant, name, measurements) if name in plant.sensors else blank
            for name in plant.variables
        ]
    )
    doubts = np.column_stack([correction.doubts.get(name, np.zeros(len(blank))) for name in plant.variables])
    bounded = np.array([nonnegative and not is_storage(plant, name) for name in plant.variables])
    rows, progress = dict[int, ReconciledRow](), Progress()
    logged = any(unit.level for unit in plant.units.values())
    record = Completed(plant, correction) if logged else None
    uptakes = step_uptakes(record) if record else {}
    for service in services(plant, measurements):
        stored, spread = np.zeros((2, len(blank), len(service.system.rules)))
        if record:
            steps = record.timeline.rows
            stored[steps], spread[steps] = by_rule(uptakes, service.system.rules, len(steps))
        idle = np.array([variable.stream in service.idle for variable in plant.variables.values()])
        at_rest = np.array(
            [
                math.nan if variable.quantity == "concentration" else 0.0
                for variable in plant.variables.values()
            ]
        )
        start = None
        for step in np.flatnonzero(service.steps).tolist():
            progress.report("Reconciling: step %d of %d", len(rows) + 1, len(blank))
            given = np.where(idle, np.nan, readings[step])
            problem = Problem(service.system, given, errors[step], stored[step], spread[step])
            row, start = _row(service, problem, start, bounded & ~idle)
            if doubts[step].any():
                # The test stays that of the readings as they are.
                doubted = replace(problem, std=np.hypot(problem.std, doubts[step] * readings[step]))
                row = _row(service, doubted, start, bounded & ~idle)[0]._replace(chi_square=row.chi_square)
            values, std = (np.where(idle, at_rest, column) for column in (row.values, row.std))
            rows[step] = row._replace(values=values, std=std)
    return [rows[step] for step in range(len(blank))]


def _row(
    service: Service, problem: Problem, start: Array | None, bounded: Mask
) -> tuple[ReconciledRow, Array | None]:
    """With the state from which the next step starts."""
    names, known = problem.system.names, ~np.isnan(problem.given)
    classification = service.classify(
        frozenset(name for name, there in zip(names, known, strict=True) if there)
    )
    values, std = np.full(len(names), np.nan), np.full(len(names), np.nan)
    observable = np.array([classification.classes[name] != "unobservable" for name in names])
    fit, freedom = (
        best_fit(problem, start, observable) if known.any() else None,
        classification.degree_of_redundancy,
    )
    if fit is None:
        return ReconciledRow(values, std, problem.given, math.nan, freedom), start
    seen = np.flatnonzero(observable)
    spread = np.sqrt(fit.variances(seen.tolist()))
    # Observable in general is not observable on a day on which, say, its flow is zero.
    seen, spread = (part[known[seen] | (spread < 1e3 * fit.sizes[seen])] for part in (seen, spread))
    std[seen] = spread
    values[seen] = nonnegative_values(problem, fit, bounded & ~np.isnan(std))[seen]
    return ReconciledRow(
        values, std, problem.given, problem.chi_square(fit) if freedom else 0.0, freedom
    ), fit.values


def step_notes(plant: Plant) -> Iterator[str]:
    yield from assumed_errors(plant, means=False)
    storing = {end for s in plant.streams.values() if s.type == "storage" for end in (s.source, s.target)}
    if tanks := [n for n, unit in plant.units.items() if unit.volume and not unit.level and n not in storing]:
        yield f"What accumulates in {listed(tanks, most=4)} counts as an error. --per month allows for it."
