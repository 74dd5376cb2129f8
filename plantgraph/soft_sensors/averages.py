"""The paper's treatment: each route on moving averages of its inputs, and their median, mean and spread."""

from collections.abc import Mapping, Sequence

import numpy as np

from plantgraph.numerics.arrays import Array
from plantgraph.soft_sensors.stored_amounts import volume
from plantgraph.soft_sensors.stores import TankStore
from plantgraph.soft_sensors.time_grid import TimeGrid
from plantgraph.structure.formula import Formula


def moving_average(grid: TimeGrid, reading: Array, window: int) -> Array:
    """Over `window` steps. A gap stays a gap."""
    return reading if window == 1 else np.where(np.isnan(reading), np.nan, grid.mean(reading, window))


def with_accumulations(
    grid: TimeGrid, values: Mapping[str, Array], watched: Mapping[TankStore, Formula]
) -> dict[str, Array]:
    """The values and each store's accumulation, as a plain difference of its amount."""
    extended = dict(values)
    for store, content in watched.items():
        extended[store.name] = grid.rate(grid.full(volume(store.unit, extended) * content.evaluate(extended)))
    return extended


def median_and_mean(routes: Sequence[Array]) -> tuple[Array, Array]:
    """Of the routes that have a value at each time (the paper's equations 11 and 12)."""
    ordered = np.sort(np.array(routes), axis=0)
    count = np.isfinite(ordered).sum(axis=0)
    middle = np.take_along_axis(ordered, np.array([np.maximum(count - 1, 0) // 2, count // 2]), axis=0)
    return middle.mean(axis=0), np.nansum(ordered, axis=0) / np.where(count > 0, count, np.nan)


def spread(routes: Sequence[Array]) -> tuple[Array, Array]:
    """The lowest and the highest route at each time."""
    return np.fmin.reduce(np.array(routes)), np.fmax.reduce(np.array(routes))
