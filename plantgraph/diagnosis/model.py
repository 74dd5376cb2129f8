"""The balances of a patch as observations of its sensors' errors, a vector for each window.

On a time step, a balance's error is Σ slope × (gain + wander + error terms + scatter) over its sensors, plus
what its tanks take up. It is divided by its prior standard deviation, weighted, and summed over the window.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from plantgraph.diagnosis.constants import LEAST_SCATTER, LONGEST_SPACING, SMOOTHING_WINDOWS, UNKNOWN
from plantgraph.diagnosis.patch import Linearisation, Patch
from plantgraph.diagnosis.scatter import scatter_of
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.diagnosis.shapes.offset import Offset
from plantgraph.diagnosis.terms import ErrorTerm, corrected_readings
from plantgraph.diagnosis.windows import Windows
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.numerics.robust import running_sums


class Model:
    """Linearised at the `readings` that are left when the `terms` are taken out, with missing ones imputed.

    `errors` and `slopes` are in prior standard deviations, which are the `sizes`. `prior` is the variance of
    each residual on each time step as the layout gives it, and `imputation` what imputed values add to that.
    A time step is `complete` for a residual if they add little. Only such steps count, except in windows that
    are `summed`: those that have none, and all of a balance whose tanks store.
    """

    def __init__(self, patch: Patch, windows: Windows, terms: Sequence[ErrorTerm] = ()) -> None:
        self.patch, self.windows, self.terms = patch, windows, tuple(terms)
        as_read = {name: series.values for name, series in patch.balances.series.items()}
        self.series = corrected_readings(as_read, terms)
        readings = np.array([self.series[name] for name in patch.names]).T
        self.real, self.readings = ~np.isnan(readings), patch.imputed(readings, windows)
        counts = windows.sums(self.real)
        pauses = self._pauses(counts)
        self.unknown = np.isinf(pauses)[windows.of_step]
        self.raw = patch.linearised(self.readings)
        self.imputed_variances = self._imputed_variances(counts, pauses)
        prior = patch.variances(self.raw.slopes, patch.scatter**2)
        imputation = patch.variances(self.raw.slopes, self.imputed_variances)
        self.complete = imputation < prior / 2
        self.summed = (patch.storing | (windows.sums(self.complete) == 0))[windows.of_step]
        self.sizes = self._sizes(prior)
        self.errors, self.slopes = self._standardised(self.raw, self.sizes, terms)
        self.prior, self.imputation = prior / self.sizes**2, imputation / self.sizes**2
        floors = patch.variances(self.slopes, np.full(len(patch.names), LEAST_SCATTER**2))
        self.floors = floors.sum(axis=0) / np.maximum(self.prior.sum(axis=0), 1e-300) + 1e-12
        relative = self.errors / np.sqrt(np.where(prior > 0, self.prior, 1))
        self.scatter = scatter_of(relative, self.complete, self.floors)
        precision = self.scatter.variances.mean(axis=0) / self.scatter.variances
        self.weights = np.where(
            self.summed, self._summable(prior), self.complete * self.scatter.weights * precision
        )
        self.totals = windows.sums(self.weights)
        self.observations = windows.sums(self.weights * self.errors)

    def _pauses(self, counts: Array) -> Array:
        """For a window without a reading: the steps between those around it, or infinity if too far."""
        edges, seen = self.windows.edges[:-1, None], counts > 0
        last = np.maximum.accumulate(np.where(seen, edges, -np.inf))
        pauses = np.minimum.accumulate(np.where(seen, edges, np.inf)[::-1])[::-1] - last
        sampled = np.array([series.sampled for series in self.patch.series])
        return np.where(pauses <= sampled * LONGEST_SPACING / self.windows.step, pauses, np.inf)

    def _imputed_variances(self, counts: Array, pauses: Array) -> Array:
        """n samples that are imputed to a window of w days give its sum the variance v w² / n."""
        patch = self.patch
        reuse = self.windows.lengths[:, None] / np.maximum(counts, 1) + 1 + pauses
        variation = np.array([series.variation for series in patch.series])
        batchwise = np.array([series.batchwise for series in patch.series])
        by_window = np.minimum(np.where(batchwise & (counts > 0), 1, variation * reuse), UNKNOWN)
        variances = np.where(self.real, 0, by_window[self.windows.of_step])
        # A tank's sum keeps the day on which a flow is missing. That may be a storm, so it takes the blame.
        flows = ~np.array([series.sampled for series in patch.series])[patch.sensor_of]
        for element in np.flatnonzero(flows & patch.storing[patch.residual_of] & ~patch.stop_and_go):
            column, residual = patch.sensor_of[element], patch.residual_of[element]
            steps = np.flatnonzero(~self.real[:, column] & (self.raw.slopes[:, element] != 0))
            needed = (self.raw.errors[steps, residual] / self.raw.slopes[steps, element]) ** 2
            if residual < len(patch.rows):
                variances[steps, column] = np.maximum(variances[steps, column], np.minimum(needed, 1))
        return variances

    def _summable(self, prior: Array) -> Mask:
        """A day on which a main flow is missing is often a day of trouble, so only a tank's sum needs it."""
        flows = np.array([not series.sampled for series in self.patch.series]) * self.patch.scatter**2
        missing = self.patch.variances(self.raw.slopes, flows * (~self.real & ~self.unknown))
        return np.asarray((prior > 0) & (self.patch.storing | (missing < prior / 10)))

    def observed_windows(self, residual: int) -> Mask:
        """The windows in which a residual lacks no reading altogether."""
        imputed = self.windows.sums(self.weights[:, residual] * self.imputation[:, residual])
        return np.asarray(imputed < 1e3 * self.totals[:, residual])

    def _sizes(self, prior: Array) -> Array:
        """Prior standard deviations. A summed window has just one, or storage would not cancel in it."""
        pooled = (self.windows.sums(prior) / self.windows.lengths[:, None])[self.windows.of_step]
        sizes = np.sqrt(np.where(self.summed, pooled, prior))
        sizes[:, len(self.patch.rows) :] = 1
        return np.where(sizes > 0, sizes, np.inf)

    def _standardised(self, raw: Linearisation, sizes: Array, terms: Sequence[ErrorTerm]) -> Linearisation:
        errors, rows = raw.errors / sizes, len(self.patch.rows)
        errors[:, rows:] -= self.log_contents * (errors[:, rows:] != 0)
        for term in (term for term in terms if not term.cause.is_of_sensors):
            errors -= term.size * self.effect(term.direction, term.shape)
        return Linearisation(errors, raw.slopes / sizes[:, self.patch.residual_of])

    @cached_property
    def log_contents(self) -> Array:
        """The mean of each residual that is a content."""
        logs = self.raw.errors[:, len(self.patch.rows) :]
        return np.asarray(logs.sum(axis=0) / np.maximum((logs != 0).sum(axis=0), 1))

    @cached_property
    def effects(self) -> Array:
        """What an error of 1 in a reading adds to the residual of each Jacobian element, on each time step.

        It lacks the part of the slope that only scales the error f with the turnover s, f/s × y ∂s/∂y. Left
        in, that would let sensors which are all too high by 100 % explain any error at all.
        """
        patch, turnovers = self.patch, self.patch.turnovers(self.readings)
        sums, totals = (
            running_sums(self.windows.sums(self.weights / self.sizes * part.errors), SMOOTHING_WINDOWS)
            for part in (self.raw, turnovers)
        )
        ratios = np.divide(sums, totals, out=0 * totals, where=totals > 0).clip(-0.5, 0.5)
        scaling = (ratios[self.windows.of_step] / self.sizes)[:, patch.residual_of] * turnovers.slopes
        known = ~self.unknown[:, patch.sensor_of]
        effects = (self.slopes - scaling) * known
        return np.where(patch.stop_and_go, effects, self.smoothed(effects, known, patch.residual_of))

    def smoothed(self, shifts: Array, profile: Array | Mask, residuals: Indices) -> Array:
        """What an error adds to these residuals, in proportion to its profile as it is in the windows around.

        The ups and downs of a slope hold the readings' own scatter, so an error that scales a noisy sensor
        down would seem to explain that scatter (errors in variables).
        """
        weights = self.weights[:, residuals] * profile
        above, below = (
            running_sums(self.windows.sums(weights * part), SMOOTHING_WINDOWS) for part in (shifts, profile)
        )
        return np.asarray(profile * (above / np.maximum(below, 1e-9))[self.windows.of_step])

    @cached_property
    def design(self) -> Array:
        """The weighted effects by window, residual and series."""
        patch = self.patch
        design = np.zeros((len(self.windows), len(patch.residuals), len(patch.names)))
        sums = self.windows.sums(self.effects * self.weights[:, patch.residual_of])
        design[:, patch.residual_of, patch.sensor_of] = sums
        return design

    def imbalance_profile(self, shape: Shape) -> Array:
        """By time step and residual, the factor on an imbalance's response.

        An imbalance is a share of what passes. It is a fixed amount for an offset, and where tanks store.
        """
        profile, finite = shape.profile(self.patch.length)[:, None], np.isfinite(self.sizes)
        during = finite & (profile > 0)
        mean = (np.where(finite, self.sizes, 0) * during).sum(axis=0) / np.maximum(during.sum(axis=0), 1)
        fixed = self.patch.storing | isinstance(shape, Offset)
        return np.asarray(profile * np.where(fixed, mean / self.sizes, finite))

    def effect(self, direction: Mapping[str, float], shape: Shape, *, whole: bool = False) -> Array:
        """What a small error with this shape adds to the residuals on each time step, per unit of size.

        That is by the `effects` or, if asked and for an offset, by the `whole` slopes.
        """
        patch, effect = self.patch, np.zeros(self.sizes.shape)
        responses, whole = np.zeros(len(patch.residuals)), whole or isinstance(shape, Offset)
        for name, weight in direction.items():
            if (column := patch.column.get(name)) is not None:
                elements = patch.sensor_of == column
                sensitivity = weight * shape.sensitivity(self.readings[:, column], 0.0)
                slopes = (
                    self.slopes[:, elements] * ~self.unknown[:, [column]]
                    if whole
                    else self.effects[:, elements]
                )
                effect[:, patch.residual_of[elements]] += sensitivity[:, None] * slopes
            elif name not in self.series and name in patch.imbalances.column:
                responses += weight * patch.imbalances.responses[:, patch.imbalances.column[name]]
        return effect + responses * self.imbalance_profile(shape) if responses.any() else effect

    def signature(self, term: ErrorTerm) -> Array:
        """What a term adds to the observations, per unit of size."""
        return self.windows.sums(self.weights * self.effect(term.direction, term.shape))

    def errors_of(self, base: "Model") -> Array:
        """Those of a model with fewer terms taken out, to be weighed by this model's weights."""
        if base is self:
            return self.errors
        sizes = self._sizes(self.patch.variances(base.raw.slopes, self.patch.scatter**2))
        return self._standardised(base.raw, sizes, base.terms).errors

    def with_terms(
        self, base: "Model", errors: Array, terms: Sequence[ErrorTerm]
    ) -> tuple[Array, list[Array]]:
        """The `errors` of `base` once further terms are taken out, and the effects of their members."""
        patch, raw, readings, series = self.patch, base.raw, base.readings, base.series
        last, left, slopes = errors, errors.copy(), self.slopes
        for term in terms:
            corrected = term.cause.corrected(series, term.shape, term.sizes)
            series = series.new_child(corrected)
            if columns := [patch.column[name] for name in corrected if name in patch.column]:
                changed = np.array([corrected[patch.names[column]] for column in columns]).T
                readings = readings.copy(order="F")
                readings[:, columns] = patch.imputed(changed, self.windows, columns)
                raw = patch.relinearised(readings, raw, columns)
                sizes = self._sizes(patch.variances(raw.slopes, patch.scatter**2))
                new, slopes = self._standardised(raw, sizes, base.terms)
                residuals = np.array(sorted(patch.residuals_of(corrected)))
                left[:, residuals] -= self._of_term((last - new)[:, residuals], term, residuals)
                last = new
            elif not term.cause.is_of_sensors:
                left -= term.size * self.effect(term.direction, term.shape)
        effects = []
        for term in terms:
            if not term.cause.is_of_sensors:
                profile, imbalances = self.imbalance_profile(term.shape), patch.imbalances
                effects += [
                    profile * imbalances.responses[:, imbalances.column[name]] for name in term.cause.members
                ]
            for name, bias in term.biases.items():
                effects.append(np.zeros(errors.shape))
                if (column := patch.column.get(name)) is not None:
                    elements, residuals = patch.sensor_of == column, patch.residuals_with(column)
                    sensitivity = term.shape.sensitivity(readings[:, column], bias) * ~self.unknown[:, column]
                    effect = sensitivity[:, None] * slopes[:, elements]
                    effects[-1][:, residuals] = self._of_term(effect, term, residuals)
        return left, effects

    def _of_term(self, shifts: Array, term: ErrorTerm, residuals: Indices) -> Array:
        """Smoothed, except where the ups and downs are real: in batches, of an offset, and of a swap."""
        if isinstance(term.shape, Offset) or term.cause.is_fixed:
            return shifts
        patch = self.patch
        members = np.array([name in term.cause.members for name in patch.names])[patch.sensor_of]
        is_real = (members & patch.stop_and_go) @ patch.by_residual > 0
        profile = term.shape.profile(patch.length)[:, None] * (shifts != 0)
        return np.where(is_real[residuals], shifts, self.smoothed(shifts, profile, residuals))
