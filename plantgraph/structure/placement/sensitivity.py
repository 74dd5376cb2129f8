"""The aim of small detectable biases, in floating point at the typical state."""

import math
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence

import numpy as np

from plantgraph.errors import PlantgraphError
from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array
from plantgraph.structure.constraints import constraints
from plantgraph.structure.placement.aims import Aim, Gain
from plantgraph.structure.placement.vectors import ChosenSpan, VariableVectors
from plantgraph.structure.practical import DAYS, STANDARD_ERRORS, TypicalState, standard_deviation
from plantgraph.structure.state import random_state

MAX_VARIABLES = 3_000

# Gains count in these steps of the mean bias, so that rounding errors justify no sensor.
_STEP = 1e-6
_ZERO = 1e-9


def mean_bias(biases: Mapping[str, float], sensors: Collection[str]) -> float:
    """A sensor that nothing checks counts as 100 %, and none as more."""
    return sum(min(biases.get(name, 1.0), 1.0) for name in sensors) / max(len(sensors), 1)


def with_size(state: TypicalState, names: Iterable[str]) -> list[str]:
    """Those with a typical value other than zero, without which a bias in per cent means nothing."""
    return [name for name in names if abs(state.known.get(name, 0)) > _ZERO]


class BiasAim(Aim):
    """How far the mean detectable bias of the `watched` sensors falls.

    All readings are in units of their standard deviations. A sensor's redundancy r is then 1 less its
    leverage in the least squares, and its detectable bias goes with 1 / √r. New equations are made
    independent of the present ones, so that each plan needs only a matrix of its own size.
    """

    def __init__(
        self, plant: Plant, state: TypicalState, names: Sequence[str], watched: Sequence[str]
    ) -> None:
        if len(plant.variables) > MAX_VARIABLES:
            raise PlantgraphError(
                f"The aim bias takes plants of up to {MAX_VARIABLES:,} variables, and this one has "
                f"{len(plant.variables):,}. Describe the part that matters in a layout of its own."
            )
        sensors = [name for name in plant.sensors if name in state.known]
        vectors = VariableVectors(plant, sensors)
        super().__init__(vectors, vectors.sensor_terms(sensors), names)
        size = np.abs(state.values)
        scale = np.maximum(size, 1e-6 * size.max())
        changes = _feasible_changes(state, scale)

        def noise(name: str) -> float:
            least = 1e-6 * scale[state.system.position[name]]
            return float(max(standard_deviation(plant.variables[name], state.known[name]), least))

        def readings(chosen: Sequence[str]) -> Array:
            positions = [state.system.position[name] for name in chosen]
            return np.asarray(
                changes[positions] * (scale[positions] / [noise(name) for name in chosen])[:, None]
            )

        left, singular, right = np.linalg.svd(
            np.vstack([readings(sensors), _ratio_readings(state, scale) @ changes])
        )
        rank = int(np.sum(singular > 1e-7))
        row_of = {name: number for number, name in enumerate(sensors)}
        watched_rows = left[[row_of[name] for name in watched], :rank]
        new = readings(names)
        self._position = {name: number for number, name in enumerate(names)}
        self._free = new @ right[rank:].T
        self._predicted = new @ right[:rank].T / singular[:rank]
        self._weights = self._predicted @ watched_rows.T
        self._redundancy = np.maximum(1 - np.sum(watched_rows**2, axis=1), 0)
        relative = np.array([noise(name) / abs(state.known[name]) for name in watched])
        self._bias_if_exact = STANDARD_ERRORS / math.sqrt(DAYS) * relative
        self._watched = {name: number for number, name in enumerate(watched)}
        self._redundant = np.array([name in vectors.equation for name in watched])
        self._before = self._mean_bias(self._redundancy * self._redundant)
        self.needs_circuits = not _is_degenerate(state)

    def group_of(self, sensor: str) -> Hashable:
        return None

    def gain_given(self, base: Collection[str]) -> Gain:
        return lambda more: self._gain(sorted([*base, *more]))

    def agrees(self, names: Collection[str], bias: float) -> bool:
        """Whether a plan's mean bias, found another way, is what the search took it for."""
        return abs(self._before - self._gain(list(names)) * _STEP - bias) < 100 * _STEP

    def _gain(self, names: list[str]) -> int:
        rows = [self._position[name] for name in names]
        free = self._free[rows]
        left, singular, _ = np.linalg.svd(free, full_matrices=free.shape[1] < len(rows))
        equations = left[:, int(np.sum(singular > 1e-7)) :].T
        predicted, weights = equations @ self._predicted[rows], equations @ self._weights[rows]
        covariance = np.eye(len(equations)) + predicted @ predicted.T
        redundancy = self._redundancy + np.sum(weights * np.linalg.solve(covariance, weights), axis=0)
        if not self.needs_circuits:
            # What holds only while a flow is zero, say, does not make a sensor checked.
            redundant = self._redundant.copy()
            for equation in self._equations(ChosenSpan(self.matrix), names)[1]:
                redundant[[self._watched[name] for name in equation if name in self._watched]] = True
            redundancy *= redundant
        return round((self._before - self._mean_bias(redundancy)) / _STEP)

    def _mean_bias(self, redundancy: Array) -> float:
        return float(np.minimum(self._bias_if_exact / np.sqrt(np.maximum(redundancy, 1e-300)), 1).mean())


def _is_degenerate(state: TypicalState) -> bool:
    """Whether values are zero or equal by chance, so that there are more equations than in other states."""
    plant = state.system.plant
    generic = random_state(plant, constraints(plant))
    seen: dict[tuple[str, str], int] = {}
    for name, value in state.known.items():
        variable = plant.variables[name]
        if variable.quantity != "load" and abs(value) <= _ZERO:
            return True
        key = variable.substance, f"{value:.6g}"
        if variable.quantity == "concentration" and seen.setdefault(key, generic[name]) != generic[name]:
            return True
    return False


def _ratio_readings(state: TypicalState, scale: Array) -> Array:
    """Each approximate ratio as a reading, with the daily scatter that would leave its slack in a month."""
    std = state.system.slack_std(state.values) * math.sqrt(DAYS)
    return np.asarray(state.system.jacobian(state.values).toarray()[std > 0] * scale / std[std > 0, None])


def _feasible_changes(state: TypicalState, scale: Array) -> Array:
    """An orthonormal basis of the relative changes that keep the balances."""
    slopes = state.system.jacobian(state.values).toarray()[state.system.slacks == 0] * scale
    slopes /= np.maximum(np.abs(slopes).max(axis=1, initial=0, keepdims=True), 1e-300)
    _, singular, right = np.linalg.svd(slopes)
    return np.asarray(right[int(np.sum(singular > 1e-11)) :].T)
