"""The reconciled means of a period, each with its errors by source.

A period falls into stretches, in each of which the plant ran in one way. Each is reconciled by itself. A
sensor's lasting error is one source for all of them, so it does not average out when they are put together.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from plantgraph.layout.model import WATER, Plant
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.numerics.uncertain import UNKNOWN, Uncertain
from plantgraph.progress import Progress
from plantgraph.reconciliation.layout_faults import UnlistedFlow
from plantgraph.reconciliation.means import MeanProblem, mean_problem
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.reconciliation.solution import (
    Solution,
    anchored,
    best_fit,
    nonnegative_values,
    unexplained_errors,
)
from plantgraph.reconciliation.storage import volume
from plantgraph.reconciliation.timeline import Service, Stretch
from plantgraph.reconciliation.weights import is_storage
from plantgraph.structure.numeric import FittedState

# An independent source of error: its sensor or rule, its kind, and its stretch, or None if all share it.
Source: TypeAlias = tuple[str, str, int | None]
NOTHING = Uncertain(0.0)


class Part:
    """A reconciled stretch. Its errors are columns of `sources`, which the parts of a period share.

    `suspected` has the further error of each sensor next to a gap that no finding explains.
    """

    def __init__(
        self,
        stretch: Stretch,
        setup: MeanProblem,
        solution: Solution,
        values: Array,
        sources: dict[Source, int],
    ) -> None:
        self.stretch, self.setup, self.solution, self._values = stretch, setup, solution, values
        self.plant, self._position, self._sources = (
            stretch.service.plant,
            setup.problem.system.position,
            sources,
        )
        self.classification = stretch.service.classify(frozenset([*setup.means, *setup.assumed]))
        sensors = [name for name in setup.means if not is_storage(self.plant, name)]
        further = unexplained_errors(solution, [setup.rows[name] for name in sensors])
        self.suspected = {name: further[setup.rows[name]] for name in sensors if setup.rows[name] in further}
        first = int(stretch.steps[0])
        parts: list[tuple[int, Source, float]] = []
        for name, mean in setup.means.items():
            parts.append((setup.rows[name], (name, "lasting", None), mean.lasting))
            parts.append((setup.rows[name], (name, "random", first), mean.random))
            parts.append((setup.rows[name], ("days of sampling", "", None), mean.common))
        parts += [(setup.rows[name], (name, "fault", None), size) for name, size in self.suspected.items()]
        ratios = {ratio.text for ratio in self.plant.ratios}
        for row, name in setup.sources.items():
            parts.append(
                (row, (name, str(row), first) if name not in ratios else (name, "", None), solution.std[row])
            )
        parts = [part for part in parts if part[2]]
        self._rows = np.array([row for row, _, _ in parts], dtype=int)
        self._columns = np.array([sources.setdefault(key, len(sources)) for _, key, _ in parts], dtype=int)
        self._loadings = np.array([size for _, _, size in parts]) / solution.std[self._rows]
        self._of_faults = np.array([key[1] == "fault" for _, key, _ in parts], dtype=bool)
        self._known: dict[str, Uncertain] = {}

    def variable(self, name: str) -> Uncertain:
        if name not in self._known:
            variable, row = self.plant.variables[name], self._position[name]
            if variable.stream in self.stretch.service.idle:
                self._known[name] = UNKNOWN if variable.quantity == "concentration" else NOTHING
            else:
                errors, freedoms = self.by_source(self.solution.errors(row)), self.solution.freedoms(row)
                freedoms = 0 * freedoms if name in self.setup.means else freedoms
                self._known[name] = Uncertain(float(self._values[row]), errors, freedoms)
        return self._known[name]

    def amount(self, stream: str, substance: str, of: Callable[[str], Uncertain] | None = None) -> Uncertain:
        """The flow or the load of a stream."""
        if stream in self.stretch.service.idle:
            return NOTHING
        first, *second = map(of or self.variable, self.plant.carried(stream, substance))
        return first * second[0] if second else first

    def unlisted(self, flow: UnlistedFlow, unit: str, substance: str) -> Uncertain:
        """What a stream that the layout lacks carries, by the balance of one of its units.

        It takes that share of the balance's adjustment which it has of the balance's variance.
        """
        row = self.setup.balances.get((unit, substance))
        if row is None or (flow, substance) not in self.setup.unlisted or not self.solution.std[row]:
            return NOTHING
        (amount, std), total_std = self.setup.unlisted[flow, substance], self.solution.std[row]
        share = (std / total_std) ** 2
        errors = -share * total_std * self.solution.redundancy(row)
        errors[row] += std
        adjustment = Uncertain(-share * total_std * self.solution.residuals[row], self.by_source(errors))
        return adjustment * flow.leaving(unit) + amount

    def random_error(self, name: str) -> Uncertain:
        """A sensor's scatter and gaps, less what the balances have shown of them."""
        mean, errors = self.setup.means[name], np.zeros(len(self._sources))
        errors[self._sources[name, "random", int(self.stretch.steps[0])]] = mean.random
        shown = self.by_source(self.solution.redundancy(self.setup.rows[name]), faults=False)
        return Uncertain(0.0, errors - shown * mean.random**2 / mean.std)

    def by_source(self, errors: Array, *, faults: bool = True) -> Array:
        """From the rows of the solution to the period's sources, with or without the suspected faults."""
        loadings = self._loadings if faults else np.where(self._of_faults, 0.0, self._loadings)
        return np.bincount(self._columns, errors[self._rows] * loadings, len(self._sources)).astype(float)


@dataclass(frozen=True, eq=False)
class PeriodMeans:
    """`samples` counts the steps that each sensor read. Without `parts`, no state obeys the balances."""

    record: CompletedRecord
    steps: Indices
    parts: Sequence[Part]
    samples: dict[str, int]
    sources: Collection[Source]

    @property
    def plant(self) -> Plant:
        return self.record.plant

    @cached_property
    def shares(self) -> list[float]:
        """Of the time."""
        return [part.stretch.days / sum(other.stretch.days for other in self.parts) for part in self.parts]

    def mean(self, of: Callable[[Part], Uncertain]) -> Uncertain:
        if len(self.parts) < 2:
            return of(self.parts[0]) if self.parts else UNKNOWN
        return sum((of(part) * share for part, share in zip(self.parts, self.shares, strict=True)), NOTHING)

    def amount(self, stream: str, substance: str) -> Uncertain:
        """The mean flow or load of a stream."""
        return self.mean(lambda part: part.amount(stream, substance))

    def variable(self, name: str) -> Uncertain:
        """A concentration is weighted by its flow where that is known, and else by the time in service."""
        variable = self.plant.variables[name]
        if variable.quantity != "concentration":
            return self.mean(lambda part: part.variable(name))
        running = [part for part in self.parts if variable.stream not in part.stretch.service.idle]
        if len(running) < 2:
            return running[0].variable(name) if running else UNKNOWN
        flows = [part.amount(variable.stream, WATER) for part in running]
        if not all(flow.known and flow.value >= 0 for flow in flows) or not any(flow.value for flow in flows):
            flows = [Uncertain(1.0)] * len(running)
        weights = [flow * part.stretch.days for part, flow in zip(running, flows, strict=True)]
        loads = (weight * part.variable(name) for part, weight in zip(running, weights, strict=True))
        return sum(loads, NOTHING) / sum(weights, NOTHING)

    def volume(self, unit: str, part: Part) -> Uncertain:
        """The mean volume in service. It counts as exact."""
        volumes, idle = volume(self.record, self.plant.units[unit]), part.stretch.service.idle
        if all(stream.name in idle for stream in self.plant.streams_at[unit]):
            return NOTHING
        weights = self.record.timeline.shares(part.stretch.steps)
        return UNKNOWN if volumes is None else Uncertain(float(weights @ volumes))

    def reading(self, name: str) -> float:
        """A sensor's mean before the reconciliation; NaN if it read nothing."""
        series, variable = self.record.series(name), self.plant.variables[name]
        if series is None or name not in self.samples:
            return math.nan
        idle = self.record.timeline.idle(variable.stream)
        if variable.quantity != "concentration":
            return float(self.record.timeline.shares(self.steps) @ np.where(idle, 0.0, series.values))
        weights = self.record.timeline.shares(self.steps[~idle[self.steps]], self.record.flow(name))
        return float(weights @ series.values)

    @cached_property
    def without_doubts(self) -> "PeriodMeans":
        """The same without what is only suspected, which must excuse no gap when the balances are tested."""
        faults = self.record.layout_faults
        doubts = [*self.record.errors.doubts.values(), *faults.ratios.values()]
        doubts += [std for flow in faults.streams if not flow.is_sure for std in flow.std.values()]
        if not any(doubt[self.steps].any() for doubt in doubts):
            return self
        record = copy(self.record)
        record.errors, record.layout_faults = replace(record.errors, doubts={}), faults.sure()
        means = next(reconciled_means(record, [self.steps], False))
        return means if means.parts else self

    def test(self) -> tuple[float, int]:
        """Chi-square and its degrees of freedom. The stretches share their errors, so theirs are averaged."""
        if not self.parts:
            return math.nan, 0
        freedoms = [part.classification.degree_of_redundancy for part in self.parts]
        squares = [part.solution.problem.chi_square(part.solution.fit) for part in self.without_doubts.parts]
        freedom = math.ceil(round(float(np.dot(self.shares, freedoms)), 9))
        return float(np.dot(self.shares, squares)) if freedom else 0.0, freedom

    @property
    def is_widened(self) -> bool:
        """Whether a gap that no finding explains more than doubles the variance of some sensor."""
        return any(
            size > part.setup.means[name].std for part in self.parts for name, size in part.suspected.items()
        )

    def variance_shares(self, number: Uncertain) -> dict[str, float]:
        """Each sensor's share of a number's variance, largest first, beside that of storage and ratios."""
        shares: dict[str, float] = {}
        if number.std > 0:
            for (name, _, _), error in zip(self.sources, np.asarray(number.errors).tolist(), strict=True):
                shares[name] = shares.get(name, 0.0) + (error / number.std) ** 2
        return {
            name: shares[name] for name in sorted(shares, key=lambda n: -shares[n]) if shares[name] > 1e-9
        }


def reconciled_means(
    record: CompletedRecord, periods: Sequence[Indices], nonnegative: bool, *, fill: bool = False
) -> Iterator[PeriodMeans]:
    """A sensor without a reading in a period is an unmeasured variable there, or with `fill` is estimated."""
    plant, progress = record.plant, Progress()
    bounded = np.array([not is_storage(plant, name) for name in plant.variables])
    starts: dict[Service, Array] = {}
    for number, steps in enumerate(periods, 1):
        progress.report("Reconciling: period %d of %d", number, len(periods))
        samples = {name: record.samples(name, steps) for name in plant.sensors if record.series(name)}
        samples = {name: count for name, count in samples.items() if count or fill}
        parts, sources = list[Part](), dict[Source, int]()
        for stretch in record.timeline.stretches(steps) if samples else ():
            setup, fit, seen = fitted(record, stretch, samples, starts.get(stretch.service))
            if fit is None:
                parts = []
                break
            starts[stretch.service] = fit.values
            values = nonnegative_values(setup.problem, fit, bounded & seen & nonnegative)
            parts.append(Part(stretch, setup, Solution(setup.problem, fit), values, sources))
        yield PeriodMeans(record, steps, parts, samples, sources)


def fitted(
    record: CompletedRecord, stretch: Stretch, sensors: Collection[str], start: Array | None
) -> tuple[MeanProblem, FittedState | None, Mask]:
    """With the variables that are not unobservable. A first fit tells how much an unsampled tank holds."""
    setup, position = mean_problem(record, stretch, sensors, {}), stretch.service.system.position
    classes = stretch.service.classify(frozenset([*setup.means, *setup.assumed])).classes
    seen = np.array([variable_class != "unobservable" for variable_class in classes.values()])
    fit = best_fit(setup.problem, start, seen)
    if fit and (rows := {name: position[name] for name in setup.unsampled if seen[position[name]]}):
        sizes = np.hypot(fit.values[list(rows.values())], np.sqrt(fit.variances(rows.values())))
        setup = mean_problem(record, stretch, sensors, dict(zip(rows, sizes.tolist(), strict=True)))
        fit = best_fit(setup.problem, fit.values, seen)
    return setup, fit and anchored(setup.problem, fit, seen), seen
