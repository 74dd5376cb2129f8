"""The steps of a record, with what ran and how full the tanks were on each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.records import logbook
from plantgraph.structure.classification import Classification
from plantgraph.structure.numeric import System

# Rows that are all at least this many days apart each stand for the time until the next, as monthly means do.
_COARSE_DAYS = 6
_LEAST_WEEKS = 4
# At least this share of the days is taken to be free of storms.
_DRY_SHARE = 0.7


@dataclass(frozen=True, eq=False)
class Service:
    """The plant as it ran on some `steps`, on which the `idle` streams carried nothing."""

    plant: Plant
    steps: Mask
    idle: frozenset[str]

    @cached_property
    def system(self) -> System:
        return System(self.plant)

    @cached_property
    def classify(self) -> Callable[[frozenset[str]], Classification]:
        return cache(self.system.classify)


def services(plant: Plant, measurements: Measurements) -> list[Service]:
    resting = logbook.resting(plant, measurements)
    return [
        Service(running, steps, frozenset(name for name, rests in resting.items() if rests[steps].any()))
        for steps, running in logbook.periods_of_service(plant, measurements)
    ]


@dataclass(frozen=True, eq=False)
class Stretch:
    """The steps of a period that have one service and one set of volumes. They need not be in a row."""

    service: Service
    steps: Indices
    days: float


class RecordTimeline:
    """`rows` are the rows of the measurements that count as steps, and `lengths` their lengths in days."""

    def __init__(self, plant: Plant, measurements: Measurements) -> None:
        days = measurements.days()
        self.rows, self.lengths = np.arange(len(days)), np.full(len(days), measurements.step)
        filled = np.flatnonzero(measurements.values.notna().any(axis=1))
        if len(filled) > 1 and (spacing := np.diff(days[filled])).min() >= max(
            _COARSE_DAYS, 2 * measurements.step
        ):
            usual = float(np.median(spacing))
            self.rows, self.lengths = (
                filled,
                np.append(np.where(spacing > 1.5 * usual, usual, spacing), usual),
            )
        self.days, self.step = days[self.rows], float(np.median(self.lengths))
        self.resting = {
            name: active[self.rows] for name, active in logbook.resting(plant, measurements).items()
        }
        self.volumes = {
            name: volumes[self.rows] for name, volumes in logbook.volumes(plant, measurements).items()
        }
        all_services = services(plant, measurements)
        self.services = [
            replace(service, steps=active)
            for service in all_services
            if (active := service.steps[self.rows]).any()
        ]
        fixed = [volumes for name, volumes in self.volumes.items() if not plant.units[name].level]
        changing = np.column_stack(
            [np.zeros(len(self.rows)), *(volumes for volumes in fixed if np.ptp(volumes))]
        )
        self._sizes = np.unique(changing, axis=0, return_inverse=True)[1].ravel()

    def __len__(self) -> int:
        return len(self.rows)

    def stretches(self, period: Indices) -> Iterator[Stretch]:
        for service in self.services:
            in_service = period[service.steps[period]]
            for sizes in np.unique(self._sizes[in_service]):
                steps = in_service[self._sizes[in_service] == sizes]
                yield Stretch(service, steps, float(self.lengths[steps].sum()))

    def shares(self, steps: Indices, flow: Array | None = None) -> Array:
        """Weights that add up to 1 over `steps` and are zero elsewhere: by time, or by flow."""
        weights = np.zeros(len(self))
        weights[steps] = self.lengths[steps]
        if flow is not None and weights @ flow > 0:
            weights *= flow
        return np.asarray(weights / weights.sum())

    @cached_property
    def weekdays(self) -> Indices:
        """Numbered from any day on. Steps that are longer than a day all have the same."""
        return (
            np.floor(self.days).astype(np.intp) % 7 if self.step <= 1 else np.zeros(len(self), dtype=np.intp)
        )

    def weekly_pattern(self, values: Array) -> Array:
        """On each step, the mean of its weekday over that of all days. Storms are cut off first."""
        if self.lengths.sum() < _LEAST_WEEKS * 7 or not values.mean() > 0:
            return np.ones(len(self))
        for weekday in np.unique(self.weekdays):
            on_day = self.weekdays == weekday
            if (most := np.quantile(values[on_day], _DRY_SHARE)) > 0:
                values = np.where(on_day, np.minimum(values, most), values)
        means = np.bincount(self.weekdays, values) / np.maximum(np.bincount(self.weekdays), 1)
        return np.asarray(means[self.weekdays] / values.mean())

    def idle(self, stream: str) -> Mask:
        return self.resting.get(stream, np.zeros(len(self), dtype=bool))
