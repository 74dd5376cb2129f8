"""A random walk of unknown pace, followed by a bank of Kalman filters (multiple-model estimation).

Each filter assumes one pace, and is weighted by how well it predicts the observations nearby.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from plantgraph.numerics.arrays import Array, Mask
from plantgraph.soft_sensors.banded_kalman import LinearObservation, StateEstimate, solve
from plantgraph.soft_sensors.time_grid import TimeGrid

# Standard deviations of the change in one day, as shares of the series' usual size.
PACES = np.geomspace(0.003, 30, 9)
# No reading counts as more exact than this share of that size, which keeps the factorisation sound.
EXACT = 1e-4
_USUAL_PACE = 0.1
# In units of deviance: the penalty on a pace ten times from the usual, and the most that one step counts.
_PACE_PENALTY = 4.0
_CAP = 1e4
# A filter's weight follows its likelihood over about this many observations.
_MEMORY = 96
# How far the gain on a drive may drift in a day.
_GAIN_DRIFT = 0.1


@dataclass(frozen=True, eq=False)
class Track:
    """The filtered series, NaN before it can be known. `wander` is the variance of its change in one step."""

    mean: Array
    variance: Array
    wander: Array


@dataclass(frozen=True, eq=False)
class Accumulation:
    """The observations lack `slope` × the change per step of an amount, which has its own noisy readings."""

    slope: Array
    reading: Array
    noise_variance: Array
    wander: Array


def track(
    grid: TimeGrid,
    observed: Array,
    variance: Array,
    accumulations: Sequence[Accumulation] = (),
    drive: Array | None = None,
) -> Track:
    """Follow a series from `observed` values with white noise; NaN is a gap.

    `drive` is a known change per step, which the series follows by a gain that is learnt as it goes.
    """
    seen = np.isfinite(observed) & np.isfinite(variance)
    if not seen.any():
        return Track(*(grid.full(np.nan) for _ in range(3)))
    first = np.arange(grid.steps) == 0
    begun = np.cumsum(seen) > 0 if grid.causal else np.full(grid.steps, True)
    size = np.where(begun, grid.size(np.where(seen, np.abs(observed) + np.sqrt(variance), np.nan)), 1.0)
    # A causal chain starts afresh at the first observation; the steps before it only hold their place.
    fresh = first | ~np.roll(begun, 1)

    def between(variances: Array | float) -> Array:
        return np.where(fresh, np.inf, variances)

    def at_start(variances: Array | float) -> Array:
        return np.where(fresh, variances, np.inf)

    observations = [LinearObservation(0.0, at_start((1e4 * size) ** 2), {0: 1.0})]
    now: dict[int, Array | float] = {0: 1.0}
    before: dict[int, Array | float] = {}
    for state, accumulation in enumerate(accumulations, start=1):
        slope = np.where(seen & ~fresh, accumulation.slope, 0.0)
        now[state], before[state] = -slope, slope
        observations += _amount(grid, accumulation, state, fresh)
    noise = np.where(seen, variance + (EXACT * size) ** 2, np.inf)
    # Counting from the first observation keeps rounding errors far below the series' changes.
    origin = observed[np.argmax(seen)]
    observations.append(LinearObservation(observed - origin, noise, now, before))
    states = 1 + len(accumulations)
    moves: dict[int, Array | float] = {0: 1.0}
    if drive is not None:
        moves[states] = -drive
        drift = between(_GAIN_DRIFT**2 * min(grid.step, 1.0))
        observations += [LinearObservation(0.5, at_start(0.25), {states: 1.0})]
        observations += [LinearObservation(0.0, drift, {states: 1.0}, {states: -1.0})]
        states += 1

    bank: dict[float, StateEstimate] = {}
    for pace in PACES:
        wander = (pace * size) ** 2 * grid.step
        # A pace that is absurd for this series can be beyond floating point; the others then do without it.
        with suppress(np.linalg.LinAlgError):
            walk = LinearObservation(0.0, between(wander), moves, {0: -1.0})
            bank[pace] = solve([*observations, walk], states, causal=grid.causal)
    if not bank:
        return Track(*(grid.full(np.nan) for _ in range(3)))
    mean, doubt, squared_pace = _mixture(grid, bank, seen & ~fresh)
    mixed = (origin + mean, doubt, squared_pace * size**2 * grid.step)
    return Track(*(np.where(begun, series, np.nan) for series in mixed))


def _amount(grid: TimeGrid, accumulation: Accumulation, state: int, fresh: Mask) -> list[LinearObservation]:
    """A stored amount wanders too. Only its changes matter, so it counts from its first reading."""
    read = np.isfinite(accumulation.reading) & np.isfinite(accumulation.noise_variance)
    size = grid.size(accumulation.reading)
    floor = (0.01 * EXACT * size) ** 2
    wander = np.nan_to_num(accumulation.wander) + floor
    reading = accumulation.reading - accumulation.reading[np.argmax(read)]
    return [
        LinearObservation(np.nan_to_num(reading), np.where(fresh, size**2, np.inf), {state: 1.0}),
        LinearObservation(reading, np.where(read, accumulation.noise_variance + floor, np.inf), {state: 1.0}),
        LinearObservation(0.0, np.where(fresh, np.inf, wander), {state: 1.0}, {state: -1.0}),
    ]


def _mixture(grid: TimeGrid, bank: Mapping[float, StateEstimate], seen: Mask) -> tuple[Array, Array, Array]:
    """The mean, its variance and the squared pace, weighted by the likelihood of the observations nearby."""
    paces = np.array(list(bank))[:, None]
    cost = np.tile(_PACE_PENALTY * np.abs(np.log10(paces / _USUAL_PACE)), grid.steps)
    if seen.any():
        deviance = np.array([solution.deviance[seen] for solution in bank.values()])
        # The cap lets a calm filter come back in time after a jump has ruled it out.
        nearby = grid.fading_sum(np.minimum(deviance - deviance.min(axis=0), _CAP), _MEMORY)
        start = int(np.argmax(seen)) if grid.causal else 0
        cost[:, start:] += nearby[:, np.maximum(np.cumsum(seen)[start:] - 1, 0)]
    weights = np.exp((cost.min(axis=0) - cost) / 2)
    weights /= weights.sum(axis=0)
    means = np.array([solution.mean for solution in bank.values()])
    mean = (weights * means).sum(axis=0)
    variances = np.array([solution.variance for solution in bank.values()]) + (means - mean) ** 2
    return mean, (weights * variances).sum(axis=0), np.exp((weights * np.log(paces**2)).sum(axis=0))
