"""A probe whose error grows between cleanings, and is gone after each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from plantgraph.diagnosis.constants import FREEDOM
from plantgraph.diagnosis.shapes.base import ApparentErrors, Dating, Nomination, Shape
from plantgraph.layout.model import Plant, ShapeName
from plantgraph.numerics.arrays import Array, Indices
from plantgraph.numerics.robust import quantile, running_median, spread
from plantgraph.records.record import Time

# In days. A shorter period cannot be told from the week of the plant's loads.
_SHORTEST, _LONGEST = 9, 62
_LEAST_CYCLES, _LEAST_SAMPLES = 4, 50
_CLIP = 3.0


@dataclass(frozen=True)
class Fouling(Shape):
    """A sawtooth that is 0 on the time step `cleaned`, and again every `period` steps of `step` days."""

    period: float = 1.0
    cleaned: float = 0.0
    step: float = 1.0
    name: ClassVar[ShapeName] = "fouling"
    dating: ClassVar[Dating] = "pattern"

    def pattern(self, length: int) -> Array:
        return _sawtooth(np.arange(length), self.period, self.cleaned)

    def own_evidence(self, readings: Array, bias: float) -> float:
        """Whether the sensor's own readings have the sawtooth, by Student's t on its regression."""
        steps = self.start + np.flatnonzero(readings[self.start : self.stop] > 0)
        if len(steps) < _LEAST_SAMPLES // 2:
            return 0.0
        logs, teeth = np.log(readings[steps]), np.log1p(bias * self.pattern(len(readings))[steps])
        logs, teeth = logs - running_median(logs, 41), teeth - teeth.mean()
        share = logs.clip(-1, 1) @ teeth / (teeth @ teeth)
        # A process is autocorrelated, which is allowed for by a factor of 3.
        variance = 3 * spread(logs - share * teeth) ** 2 / (teeth @ teeth) + 0.01
        without, with_it = (np.log1p(miss**2 / variance / FREEDOM) for miss in (share, share - 1))
        return float((FREEDOM + 1) / 2 * (without - with_it))

    def condition(self, plant: Plant, times: Sequence[Time]) -> str:
        return f" just before each cleaning, which comes about every {self.period * self.step:.0f} days"

    def advice(self, sensor: str) -> str:
        return f"Clean {sensor} more often, and note its reading before and after."


def _sawtooth(steps: Array | Indices, period: Array | float, cleaned: Array | float) -> Array:
    return np.asarray((steps - cleaned + 1e-6) % period / period)


def nominated(apparent: ApparentErrors, limit: float) -> Nomination | None:
    """By the highest peak of the periodogram over its neighbours, if a sawtooth fits better than a sine."""
    steps = np.flatnonzero(~np.isnan(apparent.departures))
    if len(steps) < _LEAST_SAMPLES:
        return None
    length, step = len(apparent.days), float(apparent.days[1] - apparent.days[0])
    scores = np.nan_to_num(np.clip(apparent.departures / apparent.std, -_CLIP, _CLIP))
    scores[steps] -= scores[steps].mean()
    powers, frequencies = np.abs(np.fft.rfft(scores, 4 * length)) ** 2, np.fft.rfftfreq(4 * length)
    lowest, highest = max(step / _LONGEST, _LEAST_CYCLES / length), min(step / _SHORTEST, 0.2)
    band = np.flatnonzero((frequencies >= lowest) & (frequencies <= highest))
    if not len(band):
        return None
    peak = int(band[powers[band].argmax()])
    background = max(quantile(powers[peak // 2 : 2 * peak + 40], 0.5) / np.log(2), len(steps) / 2)
    # The first harmonic has only 61 % of a sawtooth's power, but it must stand out among so many.
    if 2 * powers[peak] / background < max(limit / 2, 2 * np.log(len(band)) + 8):
        return None
    periods = 1 / (frequencies[peak] + np.linspace(-0.5, 0.5, 21) / length)
    fits = [_best_phase(scores[steps], steps, period) for period in (*periods, round(periods[10]))]
    explained, period, cleaned = max(fits)
    chi_square = float(explained * len(steps) / background)
    if chi_square < limit or explained < 2 * powers[peak] / len(steps):
        return None
    teeth = _sawtooth(steps, period, cleaned)
    share = np.polyfit(teeth, apparent.departures[steps].clip(-1, 1), 1)[0]
    return Nomination(Fouling(0, length, period, cleaned, step), float(np.expm1(share)), chi_square)


def _best_phase(scores: Array, steps: Indices, period: float) -> tuple[float, float, float]:
    """The sum of squares that a sawtooth of this period explains, the period, and its best phase."""
    phases = np.arange(0, period, 0.5)
    places = (2 * (steps % period)).astype(int)
    sums, counts = np.bincount(places, scores, len(phases)), np.bincount(places, minlength=len(phases))
    teeth = _sawtooth(np.arange(len(sums)) / 2, period, phases[:, None])
    teeth -= (teeth @ counts / len(steps))[:, None]
    explained = (teeth @ sums) ** 2 / np.maximum(teeth**2 @ counts, 1e-9)
    return float(explained.max()), float(period), float(phases[explained.argmax()])
