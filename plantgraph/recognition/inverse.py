"""The paper's two estimators: the inverse solution of the linear model, and its iterated Kalman filter."""

import numpy as np
from scipy.linalg import expm

from plantgraph.numerics.arrays import Array

_TOLERANCE = 1e-6
_MOST_ITERATIONS = 1000


def inverse_solution(A: Array, B: Array, step: float, deviation: Array) -> Array:
    """The indicator vector u at each time of a deviation (time by state), by the paper's equation 7.

    That recursion multiplies an error by about -1 at each step. Where the factor is larger, so that errors
    would grow without bound, u is instead taken as constant within each step.
    """
    # The trapezoid rule gives x[t+1] - R x[t] = step / 2 × (R B u[t] + B u[t+1]), with R = exp(A × step).
    resolvent = expm(A * step)
    forcing = 2 / step * (deviation[1:] - deviation[:-1] @ resolvent.T)
    stepwise = forcing @ np.linalg.pinv(B + resolvent @ B, 1e-8).T
    inverse = np.linalg.pinv(B, 1e-8)
    carry = inverse @ resolvent @ B
    if np.abs(np.linalg.eigvals(carry)).max() > 10 ** (1 / len(deviation)):
        return np.vstack([stepwise[:1], (stepwise[1:] + stepwise[:-1]) / 2, stepwise[-1:]])
    indicators = [stepwise[0]]
    for forced in forcing @ inverse.T:
        indicators.append(forced - carry @ indicators[-1])
    return np.array(indicators)


def integral_indicator(indicators: Array) -> Array:
    """The mean of u over the window (equation 8). The trapezoid rule cancels the recursion's alternation."""
    return np.asarray((indicators[1:] + indicators[:-1]).mean(axis=0) / 2)


def constant_gain(resolvent: Array, model_error: Array, noise: Array) -> Array:
    """The steady Kalman gain for these standard deviations of one step's model error and of a reading."""
    covariance = np.diag(noise**2)
    for _ in range(200):
        predicted = resolvent @ covariance @ resolvent.T + np.diag(model_error**2)
        gain = predicted @ np.linalg.pinv(predicted + np.diag(noise**2))
        covariance = predicted - gain @ predicted
    return np.asarray(gain)


def kalman_filter(A: Array, B: Array, step: float, deviation: Array, gain: Array, indicator: Array) -> Array:
    """The filtered deviation if u is constant: prediction + gain × (reading - prediction), from zero."""
    resolvent = expm(A * step)
    push = step / 2 * (resolvent @ B + B) @ indicator
    filtered = [gain @ deviation[0]]
    for reading in deviation[1:]:
        predicted = resolvent @ filtered[-1] + push
        filtered.append(predicted + gain @ (reading - predicted))
    return np.array(filtered)


def iterated_kalman(A: Array, B: Array, step: float, deviation: Array, gain: Array) -> Array:
    """Filter with the last indicator and solve for the next, until it stays the same.

    One round is an affine map of the indicator, so it is measured once and then applied cheaply. If the
    rounds do not settle, the result is that of the first.
    """

    def one_round(indicator: Array) -> Array:
        filtered = kalman_filter(A, B, step, deviation, gain, indicator)
        return integral_indicator(inverse_solution(A, B, step, filtered))

    offset = one_round(np.zeros(B.shape[1]))
    slope = np.column_stack([one_round(unit) - offset for unit in np.eye(B.shape[1])])
    first = current = offset + slope @ integral_indicator(inverse_solution(A, B, step, deviation))
    for _ in range(_MOST_ITERATIONS):
        previous, current = current, offset + slope @ current
        if np.linalg.norm(current - previous) <= _TOLERANCE:
            return np.asarray(current)
    return np.asarray(first)
