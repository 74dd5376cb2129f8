"""A record without gaps: a value and its standard deviation on every step, for all that the means determine.

1. Each sensor's series is completed by kriging, and scaled so that its mean is the reconciled one. That takes
   out the lasting errors, as far as the balances show them.
2. Each step is then reconciled with these values and their random errors, so that a reading anywhere in the
   plant improves the estimates near it. Tanks may store or release in a step.
3. The error of each reconciled mean is added, since it is the same on all steps.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from plantgraph.layout.model import ENVIRONMENT, Plant
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.progress import Progress
from plantgraph.reconciliation.kriged_series import Course, usual_size
from plantgraph.reconciliation.periods import Part, PeriodMeans
from plantgraph.reconciliation.result import ReconciledRow
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.reconciliation.solution import Problem, nonnegative_values
from plantgraph.reconciliation.step_storage import by_rule, step_uptakes, unlogged_uptake
from plantgraph.reconciliation.storage import storage_streams
from plantgraph.reconciliation.weights import is_storage, reading_scatter
from plantgraph.structure.numeric import FittedState

# The solver stops at changes of this share of each value. What then remains is about its square.
_TOLERANCE = 1e-2
# What no sensor reads is taken to stay near its mean, with a standard deviation of this multiple of it.
# That settles the steps on which the balances hardly determine it.
_PRIOR_WIDTH = 2.0
# About this share of a sample's error comes from smoothing it, and so is like that of an estimate.
_SMOOTHED_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class _StepProblems:
    """The least-squares problems of all steps of the timeline. Arrays are steps by variables, or by rules.

    estimated: where `given` is a sensor's kriged value and no reading.
    """

    given: Array
    std: Array
    estimated: Mask
    stored: Array
    spread: Array


def filled_rows(means: PeriodMeans, nonnegative: bool) -> list[ReconciledRow]:
    """A row for each step of the timeline. `means` are those of the whole record."""
    record, progress = means.record, Progress()
    courses = {name: course for name in means.samples if (course := _true_course(record, name))}
    readings = np.full((len(record.timeline), len(record.plant.variables)), np.nan)
    for column, name in enumerate(record.plant.variables):
        if name in courses and (series := record.series(name)):
            readings[:, column] = np.where(series.read, series.values, np.nan)
    rows: dict[int, ReconciledRow] = {}
    for part in means.parts:
        for step, row in _part_rows(part, _step_problems(record, part, courses), readings, nonnegative):
            progress.report("Filling: step %d of %d", len(rows) + 1, len(record.timeline))
            rows[step] = row
    return [rows[step] for step in range(len(record.timeline))]


def _true_course(record: CompletedRecord, name: str) -> Course | None:
    """A flow stays as it was read, since a pump may really jump. Doubts about a fault widen the errors."""
    series, variable = record.series(name), record.plant.variables[name]
    if series is None:
        return None
    values, std = series.true_course()
    if variable.quantity != "concentration":
        values = series.values
        std = np.where(series.read, reading_scatter(record, name, values, usual_size(values)), std)
    std = np.hypot(
        np.hypot(std, record.regression_std.get(name, 0.0)), record.errors.doubts.get(name, 0.0) * values
    )
    return Course(values, np.maximum(std, 1e-4 * (np.abs(values).mean() or 1e-3)))


def _step_problems(record: CompletedRecord, part: Part, courses: dict[str, Course]) -> _StepProblems:
    system, mean_state = part.stretch.service.system, part.solution.fit.values
    given, std = np.full((2, len(record.timeline), len(system.names)), np.nan)
    estimated = np.zeros(given.shape, dtype=bool)
    stored, spread = by_rule(step_uptakes(record), system.rules, len(record.timeline))
    for row, rule in enumerate(system.rules):
        if rule.kind == "balance" and not spread[:, row].any():
            unit = record.plant.units[rule.units[0]]
            if not storage_streams(record.plant, unit, rule.substance):
                spread[:, row] = unlogged_uptake(record, unit, rule.substance)
    missed, missed_std, slacks = record.layout_faults.by_rule(system.rules, len(record.timeline))
    stored, spread = (
        stored + missed,
        np.hypot(np.hypot(spread, missed_std), slacks * system.misses(mean_state)[1] / 2),
    )
    for column, (name, variable) in enumerate(record.plant.variables.items()):
        stream, size = record.plant.streams[variable.stream], part.solution.fit.sizes[column]
        if name in part.setup.means:
            mean = part.setup.means[name].value
            gain = mean_state[column] / mean if mean > 0 and stream.type != "storage" else 1.0
            given[:, column], std[:, column] = gain * courses[name].values, courses[name].std
            estimated[:, column] = ~series.read if (series := record.series(name)) else False
        elif name in part.setup.assumed:
            unit = record.plant.units[stream.source if stream.source in record.plant.units else stream.target]
            given[:, column] = mean_state[column]
            std[:, column] = max(unlogged_uptake(record, unit, variable.substance), 1e-3 * size)
        elif variable.quantity == "concentration" or (
            variable.quantity == "flow" and stream.name not in record.flows
        ):
            given[:, column] = mean_state[column]
            std[:, column] = _PRIOR_WIDTH * max(abs(mean_state[column]), size)
    return _StepProblems(given, std, estimated, stored, spread)


def _part_rows(
    part: Part, problems: _StepProblems, readings: Array, nonnegative: bool
) -> Iterator[tuple[int, ReconciledRow]]:
    service, plant, mean_state = part.stretch.service, part.plant, part.solution.fit.values
    means = [part.variable(name) for name in plant.variables]
    idle = np.array([variable.stream in service.idle for variable in plant.variables.values()])
    known = np.array([mean.known for mean in means])
    mean_values, mean_std = np.array([(mean.value, mean.std) for mean in means]).T
    bounded = (
        np.array([nonnegative and not is_storage(plant, name) for name in plant.variables]) & known & ~idle
    )
    wanted, start = np.flatnonzero(known & ~idle), mean_state
    is_sample = [
        name in part.setup.means and variable.quantity == "concentration"
        for name, variable in plant.variables.items()
    ]
    smoothed = np.where(is_sample, _SMOOTHED_SHARE, 0.0)
    sewages = _sewage_analytes(plant)
    for step in part.stretch.steps.tolist():
        given, std = problems.given[step], problems.std[step]
        problem = Problem(service.system, given, std, problems.stored[step], problems.spread[step])
        fit = problem.fit(start, _TOLERANCE)
        fit = fit if fit.converged else problem.fit(mean_state)
        if fit.converged and (unsampled := sewages & problems.estimated[step]).any():
            problem = replace(problem, given=given + _common_shifts(problem, fit, unsampled))
            fit = problem.fit(fit.values, _TOLERANCE)
        values, errors = np.where(known & idle, 0.0, np.nan), np.where(known & idle, 0.0, np.nan)
        if fit.converged:
            start = fit.values
            values[wanted] = nonnegative_values(problem, fit, bounded)[wanted]
            covariances = fit.inverse_rows(wanted.tolist())[:, : len(std)]
            random_std = _random_std(
                covariances, wanted, std, np.where(problems.estimated[step], 1.0, smoothed)
            )
        else:
            # Without a solution the sensors keep their own estimates, and the rest is as vague as its prior.
            values[wanted] = np.where(np.isnan(given), mean_state, given)[wanted]
            random_std = np.where(np.isnan(given), _PRIOR_WIDTH * np.abs(mean_state), std)[wanted]
        # The error of a mean scales with the step's value, unless that mean is a difference near zero.
        growth = np.hypot(values, mean_std) / np.maximum(np.hypot(mean_values, mean_std), 1e-300)
        errors[wanted] = np.hypot(random_std, (mean_std * growth)[wanted])
        yield step, ReconciledRow(values, errors, readings[step], 0.0 if fit.converged else math.nan, 0)


def _sewage_analytes(plant: Plant) -> Mask:
    """A row for each stream that enters the plant with several analytes, which marks them."""
    rows = [
        [
            variable.stream == name and variable.quantity == "concentration"
            for variable in plant.variables.values()
        ]
        for name, stream in plant.streams.items()
        if stream.source == ENVIRONMENT
    ]
    return np.array([row for row in rows if sum(row) > 1], dtype=bool).reshape(-1, len(plant.variables))


def _common_shifts(problem: Problem, fit: FittedState, unsampled: Mask) -> Array:
    """What the balances show of some analytes of an unsampled sewage, passed on to the others.

    If little sludge settles on a Sunday, the sewage was weak in nitrogen too. Each row of `unsampled` has a
    common factor f ~ N(0, 1), which moves its estimates by f standard deviations. With w = 1 / std on them
    and the fit's covariance C, its posterior mean is w (fitted - given) / (1 + count - w C w).
    """
    shifts = np.zeros(len(problem.given))
    for columns in map(np.flatnonzero, unsampled):
        if len(columns) > 1:
            weights = 1 / problem.std[columns]
            information = len(columns) - weights @ fit.inverse_rows(columns.tolist())[:, columns] @ weights
            shifts[columns] = weights @ (fit.values - problem.given)[columns] / (1 + information) / weights
    return shifts


def _random_std(covariances: Array, wanted: Indices, std: Array, common: Array) -> Array:
    """The errors of the `wanted` variables, whose rows of the covariance matrix are given.

    The least squares take the errors of the estimates as independent. But on a strong day all unsampled
    loads are high together, which no balance can see. `common` is the share of each standard deviation
    that may move so. The result is the larger of those two errors.
    """
    independent = np.sqrt(np.maximum(covariances[np.arange(len(wanted)), wanted], 0))
    together = covariances @ np.where(common > 0, common / std, 0.0)
    return np.asarray(np.maximum(independent, np.abs(together)))
