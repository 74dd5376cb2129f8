"""Each day or hour reconciled by itself."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.progress import Progress
from plantgraph.prose import listed
from plantgraph.reconciliation.correction import Correction
from plantgraph.reconciliation.period_rows import outlier_note
from plantgraph.reconciliation.result import ReconciledRow
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.reconciliation.solution import Problem, best_fit, nonnegative_values
from plantgraph.reconciliation.step_storage import by_rule, step_uptakes
from plantgraph.reconciliation.timeline import Service, services
from plantgraph.reconciliation.weights import assumed_errors, is_storage, step_errors


def step_rows(plant: Plant, correction: Correction, nonnegative: bool) -> list[ReconciledRow]:
    """A missing reading is an unmeasured variable at that step.

    Where the fit of the errors has a sensor's gain and wander, they are taken out first. Their uncertainty
    is no scatter, so it widens the bands and leaves the test alone.
    """
    measurements, errors = correction.corrected, correction.errors
    length = len(measurements.values)

    def table(by_sensor: Mapping[str, Array], default: float) -> Array:
        return np.column_stack([by_sensor.get(name, np.full(length, default)) for name in plant.variables])

    readings = table({name: measurements.series(name) for name in plant.sensors}, np.nan)
    scatter = table(
        {name: step_errors(plant, name, measurements, errors.scatter.get(name)) for name in plant.sensors},
        np.nan,
    )
    gains = np.exp(table(errors.bias, 0.0))
    std = np.hypot(scatter, table(errors.doubts, 0.0) * readings) / gains
    lasting = np.nan_to_num(table(errors.bias_std, 0.0) * np.abs(readings) / gains)
    bounded = np.array([nonnegative and not is_storage(plant, name) for name in plant.variables])
    at_rest = np.array(
        [math.nan if variable.quantity == "concentration" else 0.0 for variable in plant.variables.values()]
    )
    record = CompletedRecord(plant, correction) if any(unit.level for unit in plant.units.values()) else None
    uptakes = step_uptakes(record) if record else {}
    rows, progress = dict[int, ReconciledRow](), Progress()
    for service in services(plant, measurements):
        system = service.system
        stored, spread, slacks = correction.layout_faults.by_rule(system.rules, length)
        if record:
            steps = record.timeline.rows
            uptake, uptake_std = by_rule(uptakes, system.rules, len(steps))
            stored[steps], spread[steps] = stored[steps] + uptake, np.hypot(spread[steps], uptake_std)
        idle = np.array([variable.stream in service.idle for variable in plant.variables.values()])
        start = None
        for step in np.flatnonzero(service.steps).tolist():
            progress.report("Reconciling: step %d of %d", len(rows) + 1, length)
            read = np.where(idle, np.nan, readings[step])
            problem = Problem(system, read / gains[step], std[step], stored[step], spread[step])
            if slacks[step].any():
                sides = system.misses(problem.fit(start).values)[1] / 2
                problem = replace(problem, spread=np.hypot(spread[step], slacks[step] * sides))
            row, start = _row(service, problem, start, bounded & ~idle, lasting[step])
            values, bands = (np.where(idle, at_rest, column) for column in (row.values, row.std))
            rows[step] = row._replace(values=values, std=bands, readings=read)
    return [rows[step] for step in range(length)]


def _row(
    service: Service, problem: Problem, start: Array | None, bounded: Mask, lasting: Array
) -> tuple[ReconciledRow, Array | None]:
    """With the state from which the next step starts. `lasting` are the errors of the readings' gains."""
    names, is_read = problem.system.names, ~np.isnan(problem.given)
    classification = service.classify(
        frozenset(name for name, read in zip(names, is_read, strict=True) if read)
    )
    freedom = classification.degree_of_redundancy
    values, std = np.full((2, len(names)), np.nan)
    observable = np.array([classification.classes[name] != "unobservable" for name in names])
    fit = best_fit(problem, start, observable) if is_read.any() else None
    if fit is None:
        return ReconciledRow(values, std, problem.given, math.nan, freedom), start
    columns = np.flatnonzero(observable)
    std[columns] = np.sqrt(fit.variances(columns.tolist()))
    # Observable in general is not observable on a day on which, say, its flow is zero.
    std[~is_read & (std >= 1e3 * fit.sizes)] = np.nan
    if len(biased := np.flatnonzero(is_read & (lasting > 0))):
        effects = fit.inverse_rows(biased.tolist())[:, : len(names)].T * (lasting / problem.std**2)[biased]
        # The gains that the balances leave open err together, so no averaging reduces a sensor's own.
        std = np.hypot(std, np.maximum(np.linalg.norm(effects, axis=1), lasting))
    known = ~np.isnan(std)
    values[known] = nonnegative_values(problem, fit, bounded & known)[known]
    chi_square = problem.chi_square(fit) if freedom else 0.0
    return ReconciledRow(values, std, problem.given, chi_square, freedom), fit.values


def step_notes(plant: Plant, correction: Correction) -> Iterator[str]:
    learnt = correction.errors.scatter
    if learnt:
        yield f"The scatter, gain and wander of {listed(learnt, most=4)} are those that the balances show."
    yield from assumed_errors(plant, means=False, learnt=learnt)
    yield from outlier_note(correction.errors, correction.corrected.times())
    storing = {
        end
        for stream in plant.streams.values()
        if stream.type == "storage"
        for end in (stream.source, stream.target)
    }
    if tanks := [
        name for name, unit in plant.units.items() if unit.volume and not unit.level and name not in storing
    ]:
        yield f"What accumulates in {listed(tanks, most=4)} counts as an error. --per month allows for it."
