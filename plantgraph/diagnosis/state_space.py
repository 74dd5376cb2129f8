"""The model in state-space form: each sensor's gain and wander, the tanks' contents, the terms' sizes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.noise import BalanceNoise
from plantgraph.diagnosis.terms import ErrorTerm
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.kalman import StateSpace


@dataclass(frozen=True)
class Wander:
    """The plant's sensors wander at `pace` times the usual, and forget it within `days`.

    A sensor whose balances show it to be rougher has that pace instead, times `doubt`.
    """

    pace: float
    days: float = constants.WANDER_DAYS
    doubt: float = 1.0

    @property
    def log_prior(self) -> float:
        return constants.PLANT_WANDER[self.pace] + constants.ROUGHNESS_DOUBT[self.doubt]

    def of_series(self, model: Model, noise: BalanceNoise) -> tuple[Array, Array]:
        """Each series' variance and days."""
        paces = np.maximum(self.doubt * noise.roughness, self.pace)
        usual_days = constants.WANDER_DAYS
        days = np.clip(
            usual_days * (constants.FARTHEST_WANDER / paces) ** 2, constants.SHORTEST_WANDER_DAYS, self.days
        )
        usual = np.array([series.wander for series in model.patch.series])
        return (paces * usual) ** 2 * days / usual_days, days


def wander_options(model: Model, noise: BalanceNoise) -> list[Wander]:
    is_long = model.patch.length * model.windows.step > 2 * constants.LONG_WANDER_DAYS
    spans = (constants.WANDER_DAYS, constants.LONG_WANDER_DAYS) if is_long else (constants.WANDER_DAYS,)
    options = [Wander(pace, days) for pace in constants.PLANT_WANDER for days in spans[: 1 + (pace >= 1)]]
    doubts = list(constants.ROUGHNESS_DOUBT)[1:] if noise.roughness.any() else []
    return options + [Wander(1.0, days, doubt) for doubt in doubts for days in spans]


def state_space(
    model: Model, noise: BalanceNoise, free: Sequence[ErrorTerm], wanders: Sequence[Wander]
) -> StateSpace:
    """With a second axis for the `wanders`. The sizes of the `free` terms are the last states.

    A gain lasts until the sensor is calibrated. Wander is an Ornstein-Uhlenbeck process. Two states take
    turns at holding a tank's content, so that a window sees it at both of its ends.
    """
    patch, windows, count = model.patch, model.windows, len(model.patch.names)
    wander_variances, days = np.stack([wander.of_series(model, noise) for wander in wanders], axis=1)
    turns = np.eye(2)[np.arange(len(windows)) % 2]
    contents = np.zeros((len(windows), len(patch.residuals), len(noise.storage), 2))
    for number, storage in enumerate(noise.storage):
        contents[:, storage.residual, number] = storage.uptake[:, None] * (2 * turns - 1)
        if storage.content_residual is not None:
            contents[:, storage.content_residual, number] = model.totals[:, [storage.content_residual]] / 2
    signatures = [model.signature(term)[..., None] for term in free]
    design = np.concatenate(
        [model.design, model.design, contents.reshape(*contents.shape[:2], -1), *signatures], -1
    )
    persistence = np.ones((len(windows), len(wanders), design.shape[-1]))
    variances = np.ones(persistence.shape[1:])
    variances[:, :count] = [series.accuracy**2 for series in patch.series]
    variances[:, count : 2 * count] = wander_variances
    for place, term in enumerate(free, -len(free)):
        variances[:, place] = (constants.STATED_ERROR * term.size) ** 2 + 1e-12 if term.stated else 1.0
    apart = np.convolve(windows.lengths, [0.5, 0.5])[:-1] * windows.step
    persistence[..., count : 2 * count] = np.exp(-apart[:, None, None] / days)
    persistence[..., 2 * count : design.shape[-1] - len(free)] = np.tile(1 - turns, len(noise.storage))[
        :, None
    ]
    persistence[0] = 0
    for column, series in enumerate(patch.series):
        for step in series.calibrations:
            persistence[windows.of_step[step], :, [column, count + column]] = 0
    return StateSpace(design, noise.covariances[:, None], persistence, variances * (1 - persistence**2))
