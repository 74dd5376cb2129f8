"""What further sensors and samples would tell of a period's figures.

To first order, the error of every reconciled mean is a sum of independent sources, and of the changes that no
sensor sees. Those count here as very wide sources. A further reading is one more such sum, with an error of
its own, and to reconcile with it is to regress the figure's error on it.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import USUAL_FLOW_ACCURACY, USUAL_OTHER_ACCURACY, Figure, Plant, Variable
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.uncertain import UNSEEN, Uncertain
from plantgraph.reconciliation.figures import over_period
from plantgraph.reconciliation.periods import NOTHING, Part, PeriodMeans, Source, fitted
from plantgraph.reconciliation.series import Completed
from plantgraph.reconciliation.solution import Solution, unsolvable
from plantgraph.reconciliation.weights import is_storage
from plantgraph.structure.placement.candidates import candidates, with_twins
from plantgraph.structure.practical import standard_deviation, typical_state

YEAR = 365
# Daily samples are on offer where they would take away at least this share of a sensor's variance.
_WORTH_SAMPLING = 0.02


@dataclass(frozen=True)
class Offer:
    """A new sensor `name`, or `daily` readings of one that is there, for the cost of `variable`."""

    name: str
    variable: str
    daily: bool = False


def typical_year(plant: Plant) -> Measurements:
    """A year in which every sensor that has a typical value reads it daily."""
    known = typical_state(plant, partial=True).known
    values = {name: known[name] for name in plant.sensors if name in known}
    values |= {
        u.level.name: u.volume / u.area for u in plant.units.values() if u.level and u.area and u.volume
    }
    return Measurements(pd.DataFrame(values, index=np.arange(1.0, YEAR + 1)), 1.0)


class Prospects:
    """The period as the plant ran longest, with what cannot be calculated set to its typical value.

    `sized` are the variables that readings or typical values determine. Of the others not even the size is
    known, so that nothing can be said of their accuracy.
    """

    def __init__(self, record: Completed) -> None:
        plant, timeline = record.plant, record.timeline
        service = max(timeline.services, key=lambda one: one.steps.sum())
        steps = np.flatnonzero(service.steps)
        samples = {name: count for name in plant.sensors if (count := record.samples(name, steps))}
        parts, sources, start = list[Part](), dict[Source, int](), None
        for stretch in timeline.stretches(steps):
            own, fit, seen = fitted(record, stretch, samples, start)
            if fit is None:
                raise unsolvable(plant)
            parts.append(Part(stretch, own, Solution(own.problem, fit, ~seen), start := fit.values, sources))
        self.plant, self._idle = plant, service.idle
        self.means = PeriodMeans(record, steps, parts, samples, sources)
        self._longest = max(parts, key=lambda part: part.stretch.days)
        self._alone = replace(self.means, parts=[self._longest])
        self.measured = frozenset([*self._longest.own.means, *self._longest.own.assumed])
        self.typical = frozenset(name for name, one in plant.variables.items() if one.typical)
        self._freedoms = int(np.count_nonzero(~seen))
        classes = service.classify(self.measured | self.typical).classes
        self.sized = frozenset(name for name, one in classes.items() if one != "unobservable")

    def figure(self, figure: Figure) -> Uncertain:
        """In coherent units. The stretches have the same freedoms in kind, so those of one stand for all."""
        alone = over_period(self._alone, figure.expression)
        return replace(over_period(self.means, figure.expression), freedoms=alone.freedoms)

    def loadings(self, number: Uncertain) -> Array:
        """On the sources, and then on the freedoms."""
        errors = np.broadcast_to(number.errors, len(self.means.sources))
        return np.append(errors, np.broadcast_to(number.freedoms, self._freedoms) / UNSEEN)

    def places(self, twins: bool) -> Iterator[Offer]:
        """Where a sensor could go. One that read nothing is as good as absent."""
        offered = with_twins(self.plant, self.measured & self.plant.sensors.keys()) if twins else self.plant
        silent = [name for name in self.plant.sensors if name not in self.measured]
        for name in (*candidates(offered), *silent):
            variable = offered.variables[name]
            own = name if name in self.plant.variables else variable.twin_of or name
            if variable.measurable and variable.stream not in self._idle and not is_storage(self.plant, own):
                yield Offer(name, own)

    def readings(self, twins: bool) -> dict[Offer, Array]:
        """The loadings of each reading on offer, in units of its own error."""
        found = {}
        for offer in (one for one in self.places(twins) if one.variable in self.sized):
            number = replace(
                self.means.variable(offer.variable), freedoms=self._alone.variable(offer.variable).freedoms
            )
            # A value that is hardly known may be as large as its deviation, and its error with it.
            variable = self.plant.variables[offer.variable]
            size = max(abs(number.value), min(number.std * number.known, abs(variable.typical or math.inf)))
            if size > 1e-6 * self._longest.solution.fit.sizes[self._position(offer.variable)]:
                found[offer] = self.loadings(number) / (size * self.error_of(variable))
        for name in (name for name in self._longest.own.means if self.plant.variables[name].measurable):
            if (reading := self._daily(name)) is not None:
                found[Offer(name, name, daily=True)] = reading
        return found

    def error_of(self, variable: Variable) -> float:
        """Of a new sensor's mean: the usual accuracy, and the scatter and gaps of those of its kind."""
        flow, share = variable.quantity == "flow", self._longest.stretch.days / self._days
        like = [
            mean.random / abs(mean.value) * math.sqrt(share)
            for name, mean in self._longest.own.means.items()
            if mean.value and self.plant.variables[name].quantity == variable.quantity
        ]
        daily = standard_deviation(replace(variable, sensor=None), 1.0) / math.sqrt(len(self.means.steps))
        usual = USUAL_FLOW_ACCURACY if flow else USUAL_OTHER_ACCURACY
        return math.hypot(usual, max(float(np.median(like or [0])), daily))

    @property
    def _days(self) -> float:
        return sum(part.stretch.days for part in self.means.parts)

    def _position(self, name: str) -> int:
        return self._longest.own.problem.system.position[name]

    def _daily(self, name: str) -> Array | None:
        """Filling the gaps reads the sensor's random error, so well that only the scatter is left of it."""
        parts = list(zip(self.means.parts, self.means.shares, strict=True))
        if not all(name in part.own.means and part.own.means[name].random for part, _ in parts):
            return None
        means = [(part.own.means[name], share) for part, share in parts]
        random = sum((share * one.random) ** 2 for one, share in means)
        scatter = max(sum((share * one.scatter) ** 2 for one, share in means), 1e-6 * random)
        if random - scatter < _WORTH_SAMPLING * (
            random + sum(share * one.lasting for one, share in means) ** 2
        ):
            return None
        error = sum((part.random_error(name) * share for part, share in parts), NOTHING)
        return self.loadings(error) * math.sqrt(1 / scatter - 1 / random)

    def left(self, figures: Sequence[Uncertain], readings: Collection[Array]) -> list[float]:
        """The standard deviations of figures after these readings; NaN for what stays unknown."""
        loadings, sources = np.array([self.loadings(one) for one in figures]), len(self.means.sources)
        width = loadings.shape[1]
        rows = np.hstack([np.reshape(list(readings), (len(readings), width)), np.eye(len(readings))])
        basis, padded = np.linalg.qr(rows.T)[0], np.pad(loadings, ((0, 0), (0, len(readings))))
        after = (
            Uncertain(one.value, np.delete(rest, slice(sources, width)), rest[sources:width] * UNSEEN)
            for one, rest in zip(figures, padded - padded @ basis @ basis.T, strict=True)
        )
        return [one.std if one.known else math.nan for one in after]
