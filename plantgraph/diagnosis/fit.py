"""The model in state-space form: each sensor's gain and wander, the tanks' contents, the faults' sizes."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from plantgraph.diagnosis.constants import (
    FARTHEST_WANDER,
    LONGEST_BOX,
    OWN_ODDS,
    PER_DOUBLING,
    PLANT_WANDER,
    SHORTEST_WANDER_DAYS,
    WANDER_DAYS,
)
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.noise import Noise
from plantgraph.diagnosis.shapes import Gain
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.kalman import Filter, Smoothed, StateSpace


@dataclass(frozen=True)
class Wander:
    """Sensors wander at `plant` times the usual pace for `days`, but groups with an entry of `OWN_WANDER`."""

    plant: float
    days: float = WANDER_DAYS
    own: tuple[tuple[tuple[int, ...], tuple[float, float, float]], ...] = ()

    @property
    def log_prior(self) -> float:
        doublings = sum(math.log2(max(multiple, factor, 2) / 2) for _, (multiple, _, factor) in self.own)
        return PLANT_WANDER[self.plant] + OWN_ODDS * len(self.own) + PER_DOUBLING * doublings

    def without(self, columns: Collection[int]) -> "Wander":
        """These sensors wander as the plant does."""
        groups = ((tuple(one for one in group if one not in columns), entry) for group, entry in self.own)
        return replace(self, own=tuple(pair for pair in groups if pair[0]))

    def at(self, plant: float, days: float) -> "Wander":
        """Groups that wander no more than such a plant need no entry of their own."""
        own = tuple((group, entry) for group, entry in self.own if entry[0] > plant or entry[2] > 1)
        return Wander(plant, days, own)

    def arrays(self, roughness: Array) -> Array:
        """Three rows: the multiple of the usual wander, its days, the factor on the scatter's variance."""
        paces = np.maximum(roughness, self.plant)
        longer = np.clip(
            (FARTHEST_WANDER / paces) ** 2, SHORTEST_WANDER_DAYS / WANDER_DAYS, self.days / WANDER_DAYS
        )
        found = np.column_stack([paces * longer**0.5, WANDER_DAYS * longer, np.ones(len(paces))])
        for column, (multiple, days, factor) in ((n, entry) for group, entry in self.own for n in group):
            found[column, 2] = factor
            if multiple > found[column, 0] * min(days / found[column, 1], 1) ** 0.5:
                found[column, :2] = multiple, days
        return found.T


def state_space(model: Model, noise: Noise, free: Sequence[Gain], wanders: Sequence[Wander]) -> StateSpace:
    """With a second axis for the `wanders`. The sizes of the `free` faults are unknown.

    A gain lasts until the sensor is calibrated. Wander is an Ornstein-Uhlenbeck process. Two states take
    turns at holding a tank's content, so that a window sees it at both of its ends.
    """
    patch, windows, count = model.patch, model.windows, len(model.patch.names)
    usual = np.array([one.wander for one in patch.series])
    multiples, days, factors = np.stack([one.arrays(noise.roughness) for one in wanders], axis=1)
    turns = np.eye(2)[np.arange(len(windows)) % 2]
    stores = np.zeros((len(windows), len(patch.lines), len(noise.storage), 2))
    for number, one in enumerate(noise.storage):
        stores[:, one.line, number] = one.uptake[:, None] * (2 * turns - 1)
        if one.content_line is not None:
            stores[:, one.content_line, number] = model.totals[:, [one.content_line]] / 2
    signatures = [model.signature(fault)[..., None] for fault in free]
    design = np.concatenate(
        [model.design, model.design, stores.reshape(*stores.shape[:2], -1), *signatures], -1
    )
    kept = np.ones((len(windows), len(wanders), design.shape[-1]))
    variances = np.ones(kept.shape[1:])
    variances[:, :count] = [one.accuracy**2 for one in patch.series]
    variances[:, count : 2 * count] = (multiples * usual) ** 2
    apart = np.convolve(windows.lengths, [0.5, 0.5])[:-1] * windows.step
    kept[..., count : 2 * count] = np.exp(-apart[:, None, None] / days)
    kept[..., 2 * count : kept.shape[-1] - len(free)] = np.tile(1 - turns, len(noise.storage))[:, None]
    kept[0] = 0
    for column, series in enumerate(patch.series):
        for step in series.calibrations:
            kept[windows.of_step[step], :, [column, count + column]] = 0
    by_factor = {tuple(one): one[patch.sensor_of[patch.first]] for one in factors}
    noises = {key: patch.covariances(noise.products * one, noise.unshared) for key, one in by_factor.items()}
    covariances = np.stack([noises[tuple(one)] for one in factors], axis=1)
    return StateSpace(design, covariances, kept, variances * (1 - kept**2))


class Fit:
    """A model under one account of the wander, with the sizes of the `free` faults left open."""

    def __init__(self, model: Model, noise: Noise, free: Sequence[Gain], wander: Wander) -> None:
        self.model, self.noise, self.free, self.wander = model, noise, tuple(free), wander
        space, own, count = (
            state_space(model, noise, free, [wander]),
            len(model.patch.own),
            len(model.patch.names),
        )
        states = np.eye(space.design.shape[-1])
        sums = np.hstack(
            [states[:, :own] + states[:, count : count + own], states[:, len(states) - len(free) :]]
        )
        self.filter = Filter(
            StateSpace(space.design, space.noise[:, 0], space.persistence[:, 0], space.shocks[:, 0]), sums
        )

    @cached_property
    def smoothed(self) -> Smoothed:
        """Its sums are each own sensor's gain and wander, and then what is left of each free fault."""
        return self.filter.smooth(self.model.observations, len(self.model.patch.own), LONGEST_BOX)

    def regress(self, signatures: Array, observations: Array | None = None) -> tuple[Array, Array]:
        """The score and the information of each signature, which are along the last axis."""
        given = self.model.observations if observations is None else observations
        whitened = self.filter.whiten(np.concatenate([given[..., None], signatures], axis=-1))
        return whitened[:, 0] @ whitened[:, 1:], np.maximum((whitened[:, 1:] ** 2).sum(axis=0), 1e-12)
