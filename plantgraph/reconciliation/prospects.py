"""What further sensors and samples would tell of a period's figures.

To first order, the error of every reconciled mean is a weighted sum of independent sources of error. The
weights are its loadings. Changes that no sensor sees, called freedoms, count here as very wide sources. A
further reading is one more such sum, with an error of its own. To reconcile with it is to regress the
figure's error on it.
"""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import USUAL_FLOW_ACCURACY, USUAL_OTHER_ACCURACY, Figure, Plant, Variable
from plantgraph.layout.sampling import methods, waters
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.uncertain import UNSEEN, Uncertain
from plantgraph.reconciliation.figures import over_period
from plantgraph.reconciliation.periods import NOTHING, Part, PeriodMeans, Source, fitted
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.reconciliation.solution import Solution, unsolvable
from plantgraph.reconciliation.weights import is_storage
from plantgraph.structure.placement.candidates import candidates, with_twins
from plantgraph.structure.practical import standard_deviation, typical_state

YEAR = 365
# Daily samples are on offer where they would take away at least this share of a sensor's variance.
_WORTH_SAMPLING = 0.02


@dataclass(frozen=True)
class OfferedReading:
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
    known, so that nothing can be said of their accuracy. `priced` has the price of each analysis on offer.
    """

    def __init__(self, record: CompletedRecord) -> None:
        plant, timeline = record.plant, record.timeline
        service = max(timeline.services, key=lambda service: service.steps.sum())
        steps = np.flatnonzero(service.steps)
        samples = {name: count for name in plant.sensors if (count := record.samples(name, steps))}
        parts, sources, start = list[Part](), dict[Source, int](), None
        for stretch in timeline.stretches(steps):
            problem, fit, seen = fitted(record, stretch, samples, start)
            if fit is None:
                raise unsolvable(plant)
            parts.append(Part(stretch, problem, Solution(problem.problem, fit, ~seen), fit.values, sources))
            start = fit.values
        self.plant, self._idle = plant, service.idle
        self.means = PeriodMeans(record, steps, parts, samples, sources)
        self.longest = max(parts, key=lambda part: part.stretch.days)
        self._alone = replace(self.means, parts=[self.longest])
        self.measured = frozenset([*self.longest.setup.means, *self.longest.setup.assumed])
        self.typical = frozenset(name for name, variable in plant.variables.items() if variable.typical)
        self._freedoms = int(np.count_nonzero(~seen))
        classes = service.classify(self.measured | self.typical).classes
        self.sized = frozenset(name for name, kind in classes.items() if kind != "unobservable")
        self.waters = waters(service.plant)
        self._methods = {sensor: method for method, sensors in methods(plant).items() for sensor in sensors}
        self.priced = {
            name: variable.sample_cost
            for name, variable in plant.variables.items()
            if variable.sample_cost is not None and variable.measurable and not variable.twin_of
            if variable.stream not in self._idle
        }

    def figure(self, figure: Figure) -> Uncertain:
        """In coherent units. Its freedoms are those of the longest stretch, as all have the same in kind."""
        alone = over_period(self._alone, figure.expression)
        return replace(over_period(self.means, figure.expression), freedoms=alone.freedoms)

    def loadings(self, number: Uncertain) -> Array:
        """On the sources, and then on the freedoms."""
        errors = np.broadcast_to(number.errors, len(self.means.sources))
        return np.append(errors, np.broadcast_to(number.freedoms, self._freedoms) / UNSEEN)

    def opinion(self, sensor: str) -> Hashable:
        """The same for sensors that share their lasting error: those of one water, analyte and method."""
        variable = self.plant.variables[sensor]
        if sensor not in self._methods:
            return sensor
        return self.waters[variable.stream], variable.substance, variable.quantity, self._methods[sensor]

    def sample_opinion(self, name: str) -> Hashable:
        """That of a further reading of a variable. A sample goes by its sensor's method, or the usual one."""
        variable = self.plant.variables[name]
        if name in self._methods or variable.quantity != "concentration":
            return self.opinion(name)
        return self.waters[variable.stream], variable.substance, variable.quantity, variable.substance

    def places(self, twins: bool) -> list[OfferedReading]:
        """Where a sensor could go. One that read nothing is as good as absent.

        A water is offered once for each analyte, where it is cheapest, and not if its method reads it
        already. A twin is taken to use another method.
        """
        plant, sensors = self.plant, self.measured & self.plant.sensors.keys()
        offered = with_twins(plant, sensors) if twins else plant
        names = [*candidates(offered), *(name for name in plant.sensors if name not in self.measured)]
        opinions, offers = set(map(self.opinion, sensors)), {}
        for name in sorted(names, key=lambda name: offered.variables[name].cost):
            variable, is_twin = offered.variables[name], name not in plant.variables
            base = variable.twin_of if is_twin and variable.twin_of else name
            opinion = (self.sample_opinion(base), "twin") if is_twin else self.sample_opinion(name)
            is_possible = (
                variable.measurable and variable.stream not in self._idle and not is_storage(plant, base)
            )
            if is_possible and opinion not in opinions:
                opinions.add(opinion)
                offers[name] = OfferedReading(name, base)
        return [offers[name] for name in names if name in offers]

    def size_of(self, name: str) -> float | None:
        """What the error of a new reading is a share of. None if that is unknown, or zero."""
        if name not in self.sized:
            return None
        number, typical = self._mean_of(name), self.plant.variables[name].typical
        # A value that is hardly known may be as large as its deviation, and its error with it.
        size = max(abs(number.value), min(number.std if number.known else 0.0, abs(typical or math.inf)))
        return size if size > 1e-6 * self.longest.solution.fit.sizes[self._position(name)] else None

    def _mean_of(self, name: str) -> Uncertain:
        return replace(self.means.variable(name), freedoms=self._alone.variable(name).freedoms)

    def readings(self, twins: bool) -> dict[OfferedReading, Array]:
        """The loadings of each reading on offer, in units of its own error."""
        readings = {}
        for offer in self.places(twins):
            if size := self.size_of(offer.variable):
                error = size * self.error_of(self.plant.variables[offer.variable])
                readings[offer] = self.loadings(self._mean_of(offer.variable)) / error
        for name in self.longest.setup.means:
            if self.plant.variables[name].measurable and (reading := self._daily(name)) is not None:
                readings[OfferedReading(name, name, daily=True)] = reading
        return readings

    def error_of(self, variable: Variable) -> float:
        """Of a new sensor's mean: the usual accuracy, and the scatter and gaps of those of its kind."""
        is_flow, share = variable.quantity == "flow", self.longest.stretch.days / self._days
        of_same_kind = [
            mean.random / abs(mean.value) * math.sqrt(share)
            for name, mean in self.longest.setup.means.items()
            if mean.value and self.plant.variables[name].quantity == variable.quantity
        ]
        daily = standard_deviation(replace(variable, sensor=None), 1.0) / math.sqrt(len(self.means.steps))
        usual = USUAL_FLOW_ACCURACY if is_flow else USUAL_OTHER_ACCURACY
        return math.hypot(usual, max(float(np.median(of_same_kind or [0])), daily))

    @property
    def _days(self) -> float:
        return sum(part.stretch.days for part in self.means.parts)

    def _position(self, name: str) -> int:
        return self.longest.setup.problem.system.position[name]

    def _daily(self, name: str) -> Array | None:
        """The loadings of reading a sensor daily, or None if that gains little.

        Daily readings act as a reading of the mean's random error, just precise enough to leave only its
        scatter.
        """
        parts = list(zip(self.means.parts, self.means.shares, strict=True))
        if not all(name in part.setup.means and part.setup.means[name].random for part, _ in parts):
            return None
        means = [(part.setup.means[name], share) for part, share in parts]
        random = sum((share * mean.random) ** 2 for mean, share in means)
        scatter = max(sum((share * mean.scatter) ** 2 for mean, share in means), 1e-6 * random)
        if random - scatter < _WORTH_SAMPLING * (
            random + sum(share * mean.lasting for mean, share in means) ** 2
        ):
            return None
        error = sum((part.random_error(name) * share for part, share in parts), NOTHING)
        return self.loadings(error) * math.sqrt(1 / scatter - 1 / random)

    def after(self, figures: Sequence[Uncertain], readings: Collection[Array]) -> list[Uncertain]:
        """The figures after these readings. Their errors are on the sources, then on the readings' own."""
        loadings, sources = np.array([self.loadings(figure) for figure in figures]), len(self.means.sources)
        width = loadings.shape[1]
        rows = np.hstack([np.reshape(list(readings), (len(readings), width)), np.eye(len(readings))])
        # The regression on the readings is the projection on their span.
        basis, padded = np.linalg.qr(rows.T)[0], np.pad(loadings, ((0, 0), (0, len(readings))))
        return [
            Uncertain(
                figure.value, np.delete(residual, slice(sources, width)), residual[sources:width] * UNSEEN
            )
            for figure, residual in zip(figures, padded - padded @ basis @ basis.T, strict=True)
        ]

    def stds_after(self, figures: Sequence[Uncertain], readings: Collection[Array]) -> list[float]:
        """NaN for a figure that stays unknown."""
        return [figure.std if figure.known else math.nan for figure in self.after(figures, readings)]

    def weightiest(self, figure: Uncertain, readings: Mapping[OfferedReading, Array]) -> list[str]:
        """The few sensors whose lasting errors make up most of the variance that all these readings leave."""
        errors = np.asarray(self.after([figure], readings.values())[0].errors)
        sources = [(name, kind) for name, kind, _ in self.means.sources]
        sources += [(offer.name, "random" if offer.daily else "lasting") for offer in readings]
        lasting = {
            name: error**2 for (name, kind), error in zip(sources, errors, strict=True) if kind == "lasting"
        }
        ranked = sorted(lasting, key=lambda name: -lasting[name])
        return [name for name in ranked[:3] if lasting[name] >= lasting[ranked[0]] / 4 > 0]
