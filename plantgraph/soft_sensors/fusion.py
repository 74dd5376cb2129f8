"""The default estimate: the weighted routes, filtered over time, with a band."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from plantgraph.numerics.arrays import Array, Mask
from plantgraph.soft_sensors.conflicts import Conflicts, conflicts
from plantgraph.soft_sensors.inputs import Input, roughness
from plantgraph.soft_sensors.linear import Linearised
from plantgraph.soft_sensors.stored_amounts import StoredAmount
from plantgraph.soft_sensors.time_grid import SHORT_GAP, TimeGrid
from plantgraph.soft_sensors.tracking import Accumulation, track
from plantgraph.soft_sensors.weighting import covariance, weighted, weights

# Each store that the filter follows is one more state; further ones enter by their filtered rate.
_MOST_FOLLOWED = 3
# The changes of an input with less than this share of the noise drive the filter directly.
_PRECISE = 0.2
_FEWEST_STEPS = 7
# A filtered rate looks up to this many times rougher than the store's true changes are.
_RATE_SCATTER = 4.0


@dataclass(frozen=True, eq=False)
class Fusion:
    """`weights` is time by route. `bridged` marks values at times when no route had one."""

    value: Array
    std: Array
    weights: Array
    bridged: Mask
    conflicts: Conflicts


def fuse(
    grid: TimeGrid,
    routes: Sequence[Linearised],
    inputs: Mapping[str, Input],
    amounts: Mapping[str, StoredAmount],
    signed: bool,
) -> Fusion:
    names = list(dict.fromkeys(name for route in routes for name in route.slopes))
    sensors = [name for name in names if name not in amounts]
    stores = [name for name in names if name in amounts]
    white = {name: inputs[name].white for name in sensors} | {
        name: amounts[name].rate_variance for name in stores
    }
    lasting = {name: (amounts[name] if name in amounts else inputs[name]).lasting for name in names}
    expected = {name: white[name] + lasting[name] for name in names}
    expected |= {name: _RATE_SCATTER * amounts[name].wander / grid.step**2 for name in stores}
    routes, scatter = _with_scatter(grid, routes, expected)
    white |= scatter
    lasting |= dict.fromkeys(scatter, grid.full(0.0))

    def compared(days: float) -> Conflicts:
        window = max(_FEWEST_STEPS, round(days / grid.step))
        means = dict(white), dict(lasting)
        for name in stores:
            means[0][name], means[1][name] = amounts[name].over(grid, window)
        return conflicts(grid, routes, *means, {name: inputs[name].level for name in sensors}, window)

    # Daily means show a conflict best, but late. Until they do, means over three hours are used.
    daily = compared(1.0)
    early = compared(SHORT_GAP) if daily.window > _FEWEST_STEPS else daily
    for name in sensors:
        slow, quick = daily.bias_variances.get(name, 0.0), early.bias_variances.get(name, 0.0)
        settled = daily.present & (np.asarray(slow) == 0)
        lasting[name] = lasting[name] + np.where(settled, 0.0, np.maximum(slow, quick))
    shares = weights(routes, {name: white[name] + lasting[name] for name in white})
    observed, slopes = weighted(routes, shares)

    def total(variances: Mapping[str, Array], among: Sequence[str]) -> Array:
        return sum((slopes[name] ** 2 * np.nan_to_num(variances[name]) for name in among), grid.full(0.0))

    followed = stores[:_MOST_FOLLOWED]
    accumulations = []
    for name in followed:
        store = amounts[name]
        observed = observed - slopes[name] * store.since_last
        # Without readings on both sides of a step, the filter has no change to follow.
        slope = np.where(store.since_last != 0, slopes[name] / grid.step, 0.0)
        accumulations.append(Accumulation(slope, store.reading, store.noise_variance, store.wander))
    noise = total(white, sensors)
    course = track(grid, observed, noise, accumulations, _drive(grid, slopes, inputs, sensors, noise))
    seen = np.isfinite(observed)
    steady = total(lasting, names) + total(white, [*stores[_MOST_FOLLOWED:], *scatter])
    steady += sum(slopes[name] * np.nan_to_num(inputs[name].weekend) for name in sensors) ** 2
    variance = course.variance + grid.held(np.where(seen, steady, np.nan))
    due = seen | np.any([route.singular for route in routes], axis=0)
    value = np.where(grid.near(seen, due) & np.isfinite(variance), course.mean, np.nan)
    value = value if signed else np.maximum(value, 0.0)
    known = np.isfinite(value)
    return Fusion(value, np.where(known, np.sqrt(variance), np.nan), shares, known & ~seen, daily)


def _with_scatter(
    grid: TimeGrid, routes: Sequence[Linearised], expected: Mapping[str, Array]
) -> tuple[list[Linearised], dict[str, Array]]:
    """Give each route one more input, for the scatter that it shows beyond its known errors.

    The calmest route bounds how much of that scatter is real change. One that stands still bounds nothing,
    since its sensor may be frozen.
    """
    if len(routes) == 1:
        return list(routes), {}
    rough = np.array([roughness(grid, route.value) ** 2 for route in routes])
    calmest = np.fmin.reduce(np.where(rough > 0, rough, np.nan))
    extended, scatter = [], {}
    for route, roughness_variance in zip(routes, rough, strict=True):
        known = covariance([route], expected)[:, 0, 0]
        name = f"\x1f{route.route.name}"
        scatter[name] = np.fmax(roughness_variance - 2 * (calmest + known), 0.0)
        extended.append(replace(route, slopes={**route.slopes, name: np.isfinite(route.value) * 1.0}))
    return extended, scatter


def _drive(
    grid: TimeGrid,
    slopes: Mapping[str, Array],
    inputs: Mapping[str, Input],
    sensors: Sequence[str],
    noise: Array,
) -> Array | None:
    """The change per step that the precise inputs would bring about if the noisy ones stood still."""
    drive = grid.full(0.0)
    for name in sensors:
        sensor = inputs[name]
        share = grid.mean(slopes[name] ** 2 * np.nan_to_num(sensor.white), 100) / grid.mean(noise, 100)
        precise = share < _PRECISE
        drive += np.where(precise, slopes[name] * np.nan_to_num(np.diff(sensor.point, prepend=np.nan)), 0.0)
    return drive if drive.any() else None
