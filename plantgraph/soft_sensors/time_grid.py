"""The time grid, and every operation that looks along it. A causal grid never looks ahead."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg.lapack import dtbtrs

from plantgraph.numerics.arrays import Array, Mask

# Readings this many days apart or more may differ by real change as much as by noise.
COARSE = 0.24
SHORT_GAP = 0.125


@dataclass(frozen=True)
class TimeGrid:
    """`steps` times, `step` days apart."""

    steps: int
    step: float
    causal: bool

    def full(self, values: Array | float) -> Array:
        return np.array(np.broadcast_to(values, self.steps), dtype=float)

    def mean(self, values: Array, window: int, least: int = 1) -> Array:
        """Over a moving window, of the values that are there. Time is the first axis."""
        flat = pd.Series(values) if values.ndim == 1 else pd.DataFrame(values.reshape(len(values), -1))
        means = flat.rolling(window, min_periods=least, center=not self.causal).mean()
        return np.asarray(means.to_numpy(), dtype=float).reshape(values.shape)

    def median(self, values: Array, window: int, least: int = 1) -> Array:
        medians = pd.Series(values).rolling(window, min_periods=least, center=not self.causal).median()
        return np.asarray(medians, dtype=float)

    def fading_sum(self, values: Array, memory: float) -> Array:
        """Of each row, with weights that fall by a factor of e in `memory` steps."""
        recursion = np.array([np.ones(values.shape[1]), np.full(values.shape[1], -np.exp(-1 / memory))])
        past = np.asarray(dtbtrs(recursion, values.T, uplo="L")[0].T)
        return past if self.causal else past + dtbtrs(recursion, values.T, uplo="L", trans="T")[0].T - values

    def held(self, values: Array) -> Array:
        """Each gap filled with the value before it. A gap at the start stays, if the grid is causal."""
        filled = pd.Series(values).ffill()
        return np.asarray(filled if self.causal else filled.bfill(), dtype=float)

    def size(self, values: Array) -> Array:
        """The usual magnitude of a series so far, which is never zero."""
        known = np.isfinite(values)
        total, count = np.cumsum(np.abs(np.where(known, values, 0.0))), np.cumsum(known)
        usual = total / np.maximum(count, 1)
        return np.maximum(usual if self.causal else self.full(usual[-1]), 1e-9)

    def rate(self, amounts: Array) -> Array:
        """The change per day: since the step before if causal, else between the neighbours."""
        back = np.diff(amounts, prepend=np.nan) / self.step
        if self.causal:
            return back
        ahead = np.append(back[1:], np.nan)
        return np.where(np.isnan(back), ahead, np.where(np.isnan(ahead), back, (back + ahead) / 2))

    def spacing(self, present: Mask) -> Array:
        """The usual number of steps between the readings of a series, around each time."""
        spacing = self.full(np.nan)
        places = np.flatnonzero(present)
        spacing[places[1:]] = self.median(np.diff(places).astype(float), 9)
        return np.nan_to_num(self.held(spacing), nan=1.0)

    def share(self, some: Mask, among: Mask) -> Array:
        """Of the times `among`, so far or in all."""
        shares = np.cumsum(some & among) / np.maximum(np.cumsum(among), 1)
        return shares if self.causal else self.full(shares[-1])

    def near(self, present: Mask, due: Mask | None = None) -> Mask:
        """Where a value is at most three hours away, or 1.5 times the spacing of the times it was `due`."""
        places = np.arange(self.steps, dtype=float)
        distance = places - np.maximum.accumulate(np.where(present, places, -np.inf))
        if not self.causal:
            following = np.minimum.accumulate(np.where(present, places, np.inf)[::-1])[::-1]
            distance = np.minimum(distance, following - places)
        spacing = self.spacing(present if due is None else due)
        return np.asarray(distance <= np.maximum(1.5 * spacing, 1.001 * SHORT_GAP / self.step))
