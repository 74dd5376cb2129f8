"""The reconciliation of a campaign's means before it is run: linear around the means of the routine record.

The exact balances leave a space of possible states. Each reading, each storage term and each approximate
ratio reads one combination of its coordinates with some precision, and the information matrix is their sum.
What nothing reads has a very wide prior.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy.linalg import cho_solve, null_space, solve_triangular

from plantgraph.layout.model import Figure
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.uncertain import UNSEEN, Uncertain
from plantgraph.reconciliation.campaign_errors import (
    SamplingErrors,
    new_sample_errors,
    routine_errors,
    size_of_mean,
)
from plantgraph.reconciliation.periods import fitted
from plantgraph.reconciliation.prospects import Prospects
from plantgraph.reconciliation.timeline import Stretch
from plantgraph.structure.figures import evaluated, factors_of

# What the tanks may store during a campaign is judged on so many stretches of its length.
_WINDOWS = 6
_WEIGHTIEST = 12
# Nothing counts as more exact than this share of its size, below which lie rounding errors.
_EXACT = 1e-6


@dataclass(frozen=True, eq=False)
class SamplingPoint:
    """One variable as one method reads it. Sensors of the same water and method are one point.

    row: the change of what it reads, as a share of its size, for each coordinate of the state.
    sensor: its routine sensor, if it has one.
    variable, price: where further samples are cheapest, and the price of one. None if they are not on offer.
    """

    row: Array
    errors: SamplingErrors
    sensor: str | None
    variable: str | None = None
    price: float | None = None

    @property
    def name(self) -> str:
        return self.variable or self.sensor or ""


class CampaignModel:
    """For a campaign of so many `days`, in which the plant runs as it did longest in the record."""

    def __init__(self, prospects: Prospects, days: int) -> None:
        self.prospects, self.plant, self.days = prospects, prospects.plant, days
        self._part = part = prospects.longest
        fit, system = part.solution.fit, part.setup.problem.system
        # A row for each variable and then for each rule, as in the solution: its slopes by the scaled state.
        slopes = np.vstack([np.eye(len(fit.values)), system.jacobian(fit.values).toarray()]) * fit.sizes
        exact = slopes[len(fit.values) :][part.solution.std[len(fit.values) :] == 0]
        lengths = np.linalg.norm(exact, axis=1, keepdims=True)
        self._rows = slopes @ (
            null_space(exact / np.maximum(lengths, 1e-300)) if len(exact) else np.eye(len(fit.values))
        )
        other_rows = (
            self._rows[row] / max(std, _EXACT * np.linalg.norm(self._rows[row]))
            for row, std in self._other_errors().items()
        )
        self._other_readings = np.vstack([UNSEEN * np.eye(self._rows.shape[1]), *other_rows])
        self.points = self._points()

    def figure(self, figure: Figure) -> tuple[float, Array]:
        """Its value in its own unit, and its change for each coordinate of the state."""

        def variable(name: str) -> Uncertain:
            if self.plant.variables[name].stream in self._part.stretch.service.idle:
                return self._part.variable(name)
            position = self._part.setup.problem.system.position[name]
            return Uncertain(float(self._part.solution.fit.values[position]), self._rows[position])

        def operand(name: str) -> Uncertain:
            if factors := factors_of(self.plant, name):
                return reduce(Uncertain.__mul__, map(variable, factors))
            return self.prospects.means.volume(name.removesuffix(".volume"), self._part)

        number = evaluated(figure.expression, operand) / figure.size
        return number.value, np.broadcast_to(number.errors, self._rows.shape[1])

    def whitened(self, rows: Array) -> Array:
        """The rows in coordinates that are standard normal once the routine data is in."""
        return np.asarray(solve_triangular(self._root({}, self.points), rows.T, trans="T").T)

    def stds(
        self, gradients: Array, samples: Mapping[str, int], points: Sequence[SamplingPoint] = ()
    ) -> Array:
        """Of figures after these further samples; NaN for what stays unknown. `points` replace its own."""
        root = self._root(samples, points or self.points)
        whitened = solve_triangular(root, gradients.T, trans="T")
        variances = (whitened**2).sum(axis=0)
        from_prior = UNSEEN**2 * (solve_triangular(root, whitened) ** 2).sum(axis=0)
        is_known = (from_prior <= variances / 2) | (
            variances <= (_EXACT * np.linalg.norm(gradients, axis=1)) ** 2
        )
        return np.where(is_known, np.sqrt(variances), math.nan)

    def weightiest(
        self, gradients: Array, samples: Mapping[str, int], points: Sequence[SamplingPoint]
    ) -> list[int]:
        """The positions of the few points whose lasting errors add most to the figures' variances."""
        solved = cho_solve((self._root(samples, points), False), gradients.T)
        # A figure's estimate moves with a point's reading by its precision times their covariance.
        effects = [
            np.linalg.norm(point.row @ solved) * precision * point.errors.lasting
            for point, precision in zip(points, self._precisions(samples, points), strict=True)
        ]
        return [int(position) for position in np.argsort(effects)[::-1][:_WEIGHTIEST]]

    def _precisions(self, samples: Mapping[str, int], points: Sequence[SamplingPoint]) -> list[float]:
        return [point.errors.precision(samples.get(point.variable or "", 0), self.days) for point in points]

    def _root(self, samples: Mapping[str, int], points: Sequence[SamplingPoint]) -> Array:
        """The triangle R for which R'R is the information matrix. Forming that would lose digits."""
        weighted = (
            point.row * math.sqrt(precision)
            for point, precision in zip(points, self._precisions(samples, points), strict=True)
        )
        return np.asarray(np.linalg.qr(np.vstack([self._other_readings, *weighted]), mode="r"))

    def _other_errors(self) -> dict[int, float]:
        """By row, the standard deviations that are no sensor's. Those of storage grow as a period shrinks."""
        part, record = self._part, self.prospects.means.record
        own, steps, position = part.setup, part.stretch.steps, part.setup.problem.system.position
        stds = {
            row: float(std)
            for row, std in enumerate(part.solution.std)
            if std and row not in own.rows.values()
        }
        length = int(np.clip(round(self.days / record.timeline.step), 1, len(steps)))
        squares: defaultdict[int, list[float]] = defaultdict(list)
        for first in np.unique(np.linspace(0, len(steps) - length, _WINDOWS).astype(int)):
            window = steps[first : first + length]
            stretch = Stretch(part.stretch.service, window, float(record.timeline.lengths[window].sum()))
            short = fitted(record, stretch, own.means, part.solution.fit.values)[0]
            all_stds = np.append(short.problem.std, short.problem.spread) * stretch.days / self.days
            pairs = [(row, short.balances.get(balance)) for balance, row in own.balances.items()]
            for row, row_in_window in [*pairs, *((position[name], position[name]) for name in own.assumed)]:
                if row in stds and row_in_window is not None and all_stds[row_in_window] > 0:
                    squares[row].append(all_stds[row_in_window] ** 2)
        return stds | {row: math.sqrt(np.mean(values)) for row, values in squares.items()}

    def _points(self) -> list[SamplingPoint]:
        part, prospects, record = self._part, self.prospects, self.prospects.means.record
        points: dict[Hashable, SamplingPoint] = {}
        for sensor, mean in part.setup.means.items():
            size = size_of_mean(mean)
            errors = routine_errors(record, sensor, mean, part.stretch.steps, self.days)
            errors = replace(
                errors, lasting=math.hypot(errors.lasting, part.suspected.get(sensor, 0.0) / size)
            )
            # The row of a sensor that reads a share of another is a rule, whose size is that of the variable.
            point, key = (
                SamplingPoint(self._rows[part.setup.rows[sensor]] / size, errors, sensor),
                prospects.opinion(sensor),
            )
            if key not in points or errors.routine > points[key].errors.routine:
                points[key] = point
        variables = self.plant.variables
        sampled = {
            point.sensor: point.errors
            for point in points.values()
            if point.sensor and variables[point.sensor].quantity == "concentration"
        }
        # Of equally cheap places, one that is sampled anyway comes first.
        for name in sorted(prospects.priced, key=lambda n: (prospects.priced[n], n not in sampled)):
            key, value = prospects.sample_opinion(name), prospects.size_of(name)
            if key not in points and value:
                water = prospects.waters[variables[name].stream]
                same_water = [
                    sampled[other] for other in sampled if prospects.waters[variables[other].stream] == water
                ]
                row = self._rows[part.setup.problem.system.position[name]] / value
                points[key] = SamplingPoint(
                    row, new_sample_errors(variables[name], same_water, sampled), None
                )
            if key in points and points[key].variable is None:
                points[key] = replace(points[key], variable=name, price=prospects.priced[name])
        return list(points.values())
