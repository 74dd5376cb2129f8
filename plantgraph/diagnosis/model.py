"""The balances of a patch as observations of its sensors' errors, a vector for each window.

On a step, a balance's error is Σ slope × (gain + wander + faults + scatter) over its sensors, plus what its
tanks take up. It is divided by its prior standard deviation, weighted, and summed over the window.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from plantgraph.diagnosis.constants import EVEN_WINDOWS, LEAST_SCATTER, LONGEST_SPACING, UNKNOWN
from plantgraph.diagnosis.linearisation import Patch, Terms
from plantgraph.diagnosis.scatter import scatter_of
from plantgraph.diagnosis.shapes import Gain, Offset
from plantgraph.diagnosis.windows import Windows
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import running_sums


class Model:
    """Linearised at the readings that are left when the `faults` are taken out.

    `prior` is the variance of each line's error on each step as the layout gives it, and `added` what
    stand-ins add to that. A step is `complete` for a line if they add little. Only such steps count, except
    in windows that are `summed`: those that have none, and all of a line whose tanks store.
    """

    def __init__(self, patch: Patch, windows: Windows, faults: Sequence[Gain]) -> None:
        self.patch, self.windows, self.faults = patch, windows, tuple(faults)
        readings = patch.readings(faults)
        self.real, self.filled = ~np.isnan(readings), patch.filled(readings, windows)
        counts = windows.sums(self.real)
        pauses = self._pauses(counts)
        self.unknown = np.isinf(pauses)[windows.of_step]
        self.raw = patch.terms(self.filled)
        self.standing_in = self._stand_in_variances(counts, pauses)
        prior, added = (patch.variances(self.raw.slopes, one) for one in (patch.scatter**2, self.standing_in))
        self.complete = added < prior / 2
        self.summed = (patch.storing | (windows.sums(self.complete) == 0))[windows.of_step]
        self.sizes = self.sizes_of(self.raw)
        self.errors, self.slopes = self._standardised(self.raw, self.sizes)
        self.prior, self.added = prior / self.sizes**2, added / self.sizes**2
        floors = patch.variances(self.slopes, np.full(len(patch.names), LEAST_SCATTER**2))
        self.floors = floors.sum(axis=0) / np.maximum(self.prior.sum(axis=0), 1e-300) + 1e-12
        relative = self.errors / np.sqrt(np.where(prior > 0, self.prior, 1))
        self.scatter = scatter_of(relative, self.complete, self.floors)
        even = self.scatter.variances.mean(axis=0) / self.scatter.variances
        self.weights = np.where(self.summed, prior > 0, self.complete * self.scatter.weights * even)
        self.totals = windows.sums(self.weights)
        self.observations = windows.sums(self.weights * self.errors)

    def _pauses(self, counts: Array) -> Array:
        """For a window without a reading: the steps between those around it, or infinity if none stand in."""
        edges, seen = self.windows.edges[:-1, None], counts > 0
        last = np.maximum.accumulate(np.where(seen, edges, -np.inf))
        pauses = np.minimum.accumulate(np.where(seen, edges, np.inf)[::-1])[::-1] - last
        bridged = np.array([one.sampled for one in self.patch.series]) * LONGEST_SPACING / self.windows.step
        return np.where(pauses <= bridged, pauses, np.inf)

    def _stand_in_variances(self, counts: Array, pauses: Array) -> Array:
        """n samples that stand in for a window of w days give its sum the variance v w² / n."""
        reuse = self.windows.lengths[:, None] / np.maximum(counts, 1) + 1 + pauses
        variation = np.array([one.variation for one in self.patch.series])
        batchwise = np.array([one.batchwise for one in self.patch.series])
        by_window = np.minimum(np.where(batchwise & (counts > 0), 1, variation * reuse), UNKNOWN)
        return np.where(self.real, 0, by_window[self.windows.of_step])

    def seen(self, line: int) -> Mask:
        """The windows in which a line lacks no reading altogether."""
        added = self.windows.sums(self.weights[:, line] * self.added[:, line])
        return np.asarray(added < 1e3 * self.totals[:, line])

    def sizes_of(self, terms: Terms) -> Array:
        """Prior standard deviations. A summed window has just one, or storage would not cancel in it."""
        patch, windows = self.patch, self.windows
        prior = patch.variances(terms.slopes, patch.scatter**2)
        pooled = (windows.sums(prior) / windows.lengths[:, None])[windows.of_step]
        sizes = np.sqrt(np.where(self.summed, pooled, prior))
        sizes[:, len(patch.rows) :] = 1
        return np.where(sizes > 0, sizes, np.inf)

    def _standardised(self, terms: Terms, sizes: Array) -> Terms:
        errors, rows = terms.errors / sizes, len(self.patch.rows)
        errors[:, rows:] -= self.log_contents * (errors[:, rows:] != 0)
        return Terms(errors, terms.slopes / sizes[:, self.patch.line_of])

    @cached_property
    def log_contents(self) -> Array:
        """The mean of each line that is a content."""
        logs = self.raw.errors[:, len(self.patch.rows) :]
        return np.asarray(logs.sum(axis=0) / np.maximum((logs != 0).sum(axis=0), 1))

    @cached_property
    def effects(self) -> Array:
        """What an error of 1 in a reading adds to the sum of each entry's line, step by step.

        It lacks the part of the slope that only scales the error f with the turnover s, f/s × y ∂s/∂y. Left
        in, that would let sensors which are all too high by 100 % explain any error at all.
        """
        patch, weights = self.patch, self.weights / self.sizes
        turnovers = patch.turnovers(self.filled)
        totals = self.windows.sums(weights * turnovers.errors)
        ratios = np.divide(self.observations, totals, out=0 * totals, where=totals > 0).clip(-0.5, 0.5)
        slopes = self.raw.slopes - ratios[self.windows.of_step][:, patch.line_of] * turnovers.slopes
        return np.asarray(weights[:, patch.line_of] * slopes * ~self.unknown[:, patch.sensor_of])

    @cached_property
    def design(self) -> Array:
        """The effects by window, line and series. Those of a curved balance are evened, as a fault's are."""
        patch, sums = self.patch, self.windows.sums(self.effects)
        curved = np.array([row.is_curved for row, _ in patch.lines])[patch.line_of]
        base = self.windows.sums(self.weights[:, patch.line_of] * ~self.unknown[:, patch.sensor_of])
        found = np.zeros((len(self.windows), len(patch.lines), len(patch.names)))
        even = curved & ~patch.batchwise[patch.line_of]
        found[:, patch.line_of, patch.sensor_of] = np.where(even, _evened(sums, base), sums)
        return found

    def observed(self, terms: Terms) -> tuple[Array, Array]:
        """The observations that other readings give under the same weights, and the whole slopes' effects."""
        errors, slopes = self._standardised(terms, self.sizes_of(terms))
        effects = self.weights[:, self.patch.line_of] * slopes * ~self.unknown[:, self.patch.sensor_of]
        return self.windows.sums(self.weights * errors), effects

    def daily_effect(self, column: int, effects: Array | None = None) -> Array:
        """Those of one series, by line."""
        entries = self.patch.sensor_of == column
        chosen = self.effects if effects is None else effects
        return np.asarray(chosen[:, entries] @ self.patch.by_line[entries])

    def signature(self, fault: Gain, corrected: Array | None = None, effects: Array | None = None) -> Array:
        """What a fault adds to the observations, per unit of log(1 + size)."""
        column = self.patch.column[fault.sensor]
        sensitivity = fault.sensitivity(self.filled[:, column] if corrected is None else corrected)
        return self.evened(
            fault, self.windows.sums(sensitivity[:, None] * self.daily_effect(column, effects))
        )

    def signatures(self, fault: Gain) -> Array:
        """Those of a gain with this fault's profile in each series, along the last axis."""
        found = np.zeros(self.design.shape)
        sums = self.windows.sums(self.effects * fault.profile(self.patch.length)[:, None])
        found[:, self.patch.line_of, self.patch.sensor_of] = sums
        return found

    def evened(self, fault: Gain, shift: Array) -> Array:
        """A fault's shift of the observations, without the ups and downs of the readings.

        These hold the sensor's own scatter, so a fault that scales a noisy sensor down would seem to explain
        that scatter (errors in variables). Those of a flow that stops and starts are real.
        """
        patch, column = self.patch, self.patch.column[fault.sensor]
        if isinstance(fault, Offset) or patch.series[column].batchwise:
            return shift
        known = fault.profile(patch.length) * ~self.unknown[:, column]
        base = self.windows.sums(self.weights * known[:, None])
        return np.where(patch.batchwise, shift, _evened(shift, base))


def _evened(sums: Array, base: Array) -> Array:
    """In proportion to the `base`, as they are in the windows around."""
    shifts, bases = (running_sums(one * (base > 0), EVEN_WINDOWS) for one in (sums, base))
    return np.where(base == 0, sums, base * shifts / np.maximum(bases, 1e-300))
