"""The banded filter and smoother against dense least squares on every prefix."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plantgraph.soft_sensors.banded_kalman import LinearObservation, solve


def random_statements(random, states, steps):
    first = np.arange(steps) == 0

    def slopes():
        return {state: random.normal(size=steps) for state in range(states)}

    def variances(silent):
        return np.where(silent, np.inf, random.uniform(0.1, 2, steps))

    starts = [LinearObservation(random.normal(), variances(~first), {state: 1.0}) for state in range(states)]
    walks = [LinearObservation(0.0, variances(first), {state: 1.0}, {state: -1.0}) for state in range(states)]
    gaps = first | (random.random(steps) < 0.3)
    return [
        *starts,
        *walks,
        LinearObservation(random.normal(size=steps), variances(gaps), slopes(), slopes()),
    ]


def dense(observations, states, steps):
    """Means and variances of the first state, and -2 × the log-evidence but for a constant."""
    rows, values, cost = [], [], 0.0
    for one in observations:
        for step in np.flatnonzero(np.isfinite(one.variance[:steps])):
            row = np.zeros((steps, states))
            for lag, slopes in enumerate((one.now, one.before)):
                for state, slope in slopes.items():
                    row[step - lag, state] += np.broadcast_to(slope, one.variance.shape)[step]
            rows.append(row.ravel() / one.variance[step] ** 0.5)
            values.append(np.broadcast_to(one.value, one.variance.shape)[step] / one.variance[step] ** 0.5)
            cost += np.log(one.variance[step])
    rows, values = np.array(rows), np.array(values)
    covariance = np.linalg.inv(rows.T @ rows)
    mean = covariance @ rows.T @ values
    cost += ((rows @ mean - values) ** 2).sum() - np.linalg.slogdet(covariance)[1]
    return mean[::states], np.diag(covariance)[::states], cost


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 9))
def test_filter_smoother_and_likelihood(seed, states, steps):
    observations = random_statements(np.random.default_rng(seed), states, steps)
    prefixes = [dense(observations, states, length) for length in range(1, steps + 1)]
    filtered, smoothed = (solve(observations, states, causal=causal) for causal in (True, False))
    assert filtered.mean == pytest.approx([mean[-1] for mean, _, _ in prefixes])
    assert filtered.variance == pytest.approx([variance[-1] for _, variance, _ in prefixes])
    assert np.cumsum(filtered.deviance) == pytest.approx([cost for _, _, cost in prefixes])
    assert smoothed.mean == pytest.approx(prefixes[-1][0])
    assert smoothed.variance == pytest.approx(prefixes[-1][1])
