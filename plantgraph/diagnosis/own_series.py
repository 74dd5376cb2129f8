"""What a sensor's own readings say of an error: whether they jumped by that much on that day.

This only ranks the causes of what the balances have shown. It never raises an alarm, since real flows jump
too.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plantgraph.diagnosis.constants import FREEDOM, OWN_HORIZONS, OWN_SERIES
from plantgraph.diagnosis.dating import DateEstimate, Timing
from plantgraph.diagnosis.patch import Patch
from plantgraph.diagnosis.terms import ErrorTerm
from plantgraph.numerics.arrays import Array, Indices
from plantgraph.numerics.robust import running_median, spread

# The logarithm of a reading that the layout gives a `typical` value is off from it by about this much.
_FROM_TYPICAL = 0.7
# Without one, a flow is about this many m3/d, within a factor of about 30.
_USUAL_FLOW, _FROM_USUAL_FLOW = 3000.0, 3.4


class _Jumps(NamedTuple):
    """A series' mean logarithm after each of some time steps less that before, with its usual variance."""

    sizes: Array
    variances: Array

    def log_ratios(self, jump: float) -> Array:
        """log p(size − jump) / p(size), where p is Student's t."""
        scale = FREEDOM * self.variances
        return np.asarray(
            (FREEDOM + 1) / 2 * np.log((scale + self.sizes**2) / (scale + (self.sizes - jump) ** 2))
        )


class OwnSeries:
    """For the `readings` of all sensors, with the faults so far taken out."""

    def __init__(self, patch: Patch, readings: Mapping[str, Array]) -> None:
        self._patch, self._readings = patch, readings
        self._sums: dict[str, tuple[Indices, Array, int, float]] = {}
        self._jumps: dict[tuple[str, DateEstimate], _Jumps] = {}

    def weighed(self, term: ErrorTerm, timing: Timing, rivals: Mapping[str, float]) -> tuple[float, Timing]:
        """The log-likelihood ratio of a term, and its dates with that evidence.

        A meter in a control loop stays flat while the others jump, so it is given the best ratio among the
        `rivals`, which are sensors with the sizes that they would need.
        """
        shape, series = term.shape, self._patch.balances.series
        sizes = dict(zip(term.cause.sensors, term.sizes, strict=False))
        total = sum(
            shape.own_evidence(self._readings[name], math.expm1(size)) for name, size in sizes.items()
        )
        total, dates = OWN_SERIES * total + self._level_evidence(term), []
        side_effects = term.cause.side_effects(self._patch, term.sizes)
        for date, sign in zip((timing.starts, timing.stops), shape.jumps, strict=True):
            ratios = np.zeros(len(date.steps))
            sign *= 0 < date.steps[0] < self._patch.length
            for name, size in sizes.items() if sign else ():
                if series[name].controlled:
                    ratios += self._ratios(rivals, date, sign).max(axis=0, initial=0)
                else:
                    ratios += self._jumps_of(name, date).log_ratios(sign * size)
            if sign and side_effects:
                # Which of the outlets takes the change is not known, but one of them must.
                each = self._ratios(side_effects, date, sign)
                ratios += each.clip(0).sum(axis=0) + each.max(axis=0).clip(None, 0)
            dates.append(DateEstimate(date.steps, np.log(date.probabilities + 1e-300) + OWN_SERIES * ratios))
            total += float(np.logaddexp.reduce(dates[-1].likelihoods))
        start = dates[0].quantile(0.5)
        return total, Timing(replace(shape, start=start, stop=max(dates[1].quantile(0.5), start + 1)), *dates)

    def _ratios(self, sizes: Mapping[str, float], date: DateEstimate, sign: int) -> Array:
        rows = [self._jumps_of(name, date).log_ratios(sign * size) for name, size in sizes.items()]
        return np.array(rows).reshape(len(rows), len(date.steps))

    def _level_evidence(self, term: ErrorTerm) -> float:
        """A gross error from the first day has no jump, but one of the two levels may be absurd."""
        total = 0.0
        if term.is_gross and (term.shape.start, term.shape.stop) == (0, self._patch.length):
            for name, size in zip(term.cause.sensors, term.sizes, strict=False):
                variable = self._patch.balances.plant.variables[name]
                if variable.typical or variable.quantity == "flow":
                    level = math.log(
                        self._patch.balances.series[name].usual / (variable.typical or _USUAL_FLOW)
                    )
                    std = _FROM_TYPICAL if variable.typical else _FROM_USUAL_FLOW
                    total += (level**2 - (level - size) ** 2) / std**2 / 2
        return total

    def _jumps_of(self, name: str, date: DateEstimate) -> _Jumps:
        if (name, date) not in self._jumps:
            if name not in self._sums:
                self._sums[name] = _cumulative_logs(self._readings[name])
            known, sums, horizon, usual = self._sums[name]
            places = np.searchsorted(known, date.steps)
            first, after = np.maximum(places - horizon, 0), np.minimum(places + horizon, len(known))
            earlier, later = np.maximum(places - first, 1), np.maximum(after - places, 1)
            sizes = (sums[after] - sums[places]) / later - (sums[places] - sums[first]) / earlier
            variances = usual**2 * (horizon / earlier + horizon / later) / 2
            self._jumps[name, date] = _Jumps(
                sizes, np.where((places > 0) & (places < len(known)), variances, 1e9)
            )
        return self._jumps[name, date]


def _cumulative_logs(readings: Array) -> tuple[Indices, Array, int, float]:
    """The time steps with a positive reading, and the running sum of their winsorised logarithms.

    Then the number of samples over which the series' jumps are least, and their standard deviation.
    """
    known = np.flatnonzero(readings > 0)
    horizons = [horizon for horizon in OWN_HORIZONS if 6 * horizon <= len(known)]
    if not horizons:
        return known, np.zeros(len(known) + 1), 1, 1e4
    logs = np.log(readings[known])
    level, reach = running_median(logs, 5), 4 * spread(np.diff(logs))
    sums = np.append(0, np.cumsum(level + np.clip(logs - level, -reach, reach)))
    usual = {h: spread((sums[2 * h :] - 2 * sums[h:-h] + sums[: -2 * h]) / h) for h in horizons}
    horizon = min(usual, key=usual.__getitem__)
    return known, sums, horizon, max(usual[horizon], 0.01)
