"""A sequential test that is told the noise: Willsky and Jones's likelihood ratio for a jump in one sensor.

It knows the true values, and with them the exact linear form of all balances on each day, and the sizes of
gain, wander and scatter under field conditions. A Kalman filter follows the gains and the wander, and each
morning a jump in any sensor on any of the last 60 days is tested. Against heavy tails and typos, a day counts
for at most `clip` standard deviations. It is for plants without tanks.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from plantgraph.simulation import sensors
from plantgraph.structure.numeric import System

CLIPS = np.array([2.0, 3.0, 4.0, 6.0, 10.0])
ONSETS = 60


@dataclass(frozen=True)
class Scores:
    """By day: the `largest` chi-square for each of the `CLIPS`.

    For each sensor, `expected` is that of a jump of 100 % which began `ONSETS` days before the last.
    """

    largest: np.ndarray
    expected: dict[str, float]


def visible_combinations(system: System, state: np.ndarray, read: np.ndarray) -> np.ndarray:
    """Orthonormal rows: the combinations of the relative errors of the variables `read` that show."""
    slopes = system.jacobian(state).toarray() * state
    slopes /= np.maximum(np.abs(slopes).max(axis=1, keepdims=True), 1e-300)
    free = np.delete(slopes, read, axis=1)
    rows = null_space(free.T, 1e-9).T @ slopes[:, read] if free.size else slopes[:, read]
    _, sizes, basis = np.linalg.svd(rows, full_matrices=False)
    return basis[sizes > 1e-7]


def scores(plant, truth: dict, readings: dict) -> Scores:
    system, names = System(plant), list(readings)
    count, places = len(names), np.array([system.position[name] for name in names])
    flows = [plant.variables[name].quantity == "flow" for name in names]
    gain, wander, scatter = (
        np.where(flows, getattr(sensors.FIELD_FLOW, key), getattr(sensors.FIELD_OTHER, key)) ** 2
        for key in ("gain", "wander", "scatter")
    )
    persistence = np.repeat([1, math.exp(-1 / sensors.FIELD_WANDER_DAYS)], count)
    prior = np.concatenate([gain, wander])
    mean, covariance = np.zeros(2 * count), np.diag(prior)
    states = np.column_stack([truth[name] for name in system.names])
    errors = np.column_stack([np.log(readings[name] / truth[name]) for name in names])
    # For each onset and sensor: how much of a unit jump the filter has taken for gain and wander.
    absorbed, score = np.zeros((ONSETS, 2 * count, count)), np.zeros((len(CLIPS), ONSETS, count))
    information, largest = np.zeros((ONSETS, count)), []
    for day, (state, error) in enumerate(zip(states, errors, strict=True)):
        absorbed[day % ONSETS], score[:, day % ONSETS], information[day % ONSETS] = 0, 0, 0
        is_read = np.isfinite(error)
        basis = visible_combinations(system, state, places[is_read])
        rows = np.zeros((len(basis), count))
        rows[:, is_read] = basis
        design = np.hstack([rows, rows])
        root = np.linalg.cholesky(design @ covariance @ design.T + rows * scatter @ rows.T)
        rows, design = np.linalg.solve(root, rows), np.linalg.solve(root, design)
        innovation = rows @ np.where(is_read, error, 0) - design @ mean
        signatures = rows - design @ absorbed
        sizes = np.maximum(np.linalg.norm(signatures, axis=1), 1e-9)
        limits = CLIPS[:, None, None] * sizes
        score += np.clip(innovation @ signatures, -limits, limits)
        information += sizes**2
        largest.append((score**2 / information).max(axis=(1, 2)))
        weights = covariance @ design.T
        trust = min(1, (2 + len(rows) ** 0.5) / max(np.linalg.norm(innovation), 1e-9))
        mean = persistence * (mean + trust * weights @ innovation)
        absorbed = persistence[:, None] * (absorbed + weights @ signatures)
        covariance = np.outer(persistence, persistence) * (covariance - weights @ weights.T) + np.diag(
            prior * (1 - persistence**2)
        )
    return Scores(np.array(largest), dict(zip(names, information[len(errors) % ONSETS], strict=True)))
