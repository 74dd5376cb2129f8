"""How well a fault could be seen at best: by a test that is told the truth, the fault and the noise.

The fault is a known signal in the readings' relative errors. The balances, linearised at the mean state, show
some combinations of those errors on each day. A Kalman filter that follows each sensor's gain and wander
under field conditions whitens them. The length of the whitened signal is its size in standard errors.
"""

import math

import numpy as np

from benchmarks.sequential import visible_combinations
from plantgraph.simulation import sensors
from plantgraph.structure.numeric import System


class InformedTest:
    """For daily true values that start on a Monday. The filter is run once, and serves any signal."""

    def __init__(self, plant, truth: dict) -> None:
        self.plant, self.truth, self.names = plant, truth, list(plant.sensors)
        system, variables = System(plant), [plant.variables[name] for name in self.names]
        state = system.array({name: values.mean() for name, values in truth.items()})
        places = np.array([system.position[name] for name in self.names])
        by_weekday = []
        for weekday in range(7):
            sampled = np.array([weekday in sensors.sampling_days(variable) for variable in variables])
            shown = visible_combinations(system, state, places[sampled])
            by_weekday.append(np.zeros((len(shown), len(variables))))
            by_weekday[-1][:, sampled] = shown
        gain, wander, scatter = (
            np.array([getattr(sensors.field_conditions(variable), key) for variable in variables]) ** 2
            for key in ("gain", "wander", "scatter")
        )
        prior = np.concatenate([gain, wander])
        self.kept = np.repeat([1, math.exp(-1 / sensors.FIELD_WANDER_DAYS)], len(variables))
        covariance, self.days = np.diag(prior), []
        for day in range(len(truth[self.names[0]])):
            rows = by_weekday[day % 7]
            design = np.hstack([rows, rows])
            root = np.linalg.cholesky(design @ covariance @ design.T + rows * scatter @ rows.T)
            design = np.linalg.solve(root, design)
            weights = covariance @ design.T
            self.days.append((design, weights))
            covariance = np.outer(self.kept, self.kept) * (covariance - weights @ weights.T)
            covariance += np.diag(prior * (1 - self.kept**2))

    def standard_errors(self, noiseless: dict) -> float:
        """The size of the fault with which the sensors would read these values."""
        signal = np.column_stack([self._relative_error(name, noiseless) for name in self.names])
        mean, chi_square = np.zeros(len(self.kept)), 0.0
        for errors, (design, weights) in zip(signal, self.days, strict=True):
            innovation = design[:, : len(errors)] @ errors - design @ mean
            chi_square += innovation @ innovation
            mean = self.kept * (mean + weights @ innovation)
        return math.sqrt(chi_square * (1 - sensors.FIELD_GAPS))

    def _relative_error(self, name: str, noiseless: dict) -> np.ndarray:
        """A concentration's is taken as its load's less its flow's, which keeps the balances linear."""

        def ratio(sensor: str) -> np.ndarray:
            true = self.truth[sensor]
            return np.divide(noiseless.get(sensor, true), true, out=np.ones(len(true)), where=true > 0)

        variable = self.plant.variables[name]
        flow = ratio(f"{variable.stream}.Q") if variable.quantity == "concentration" else 1
        return ((ratio(name) - 1) * flow).clip(-1, 1)
