"""The amounts in the watched stores over time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from plantgraph.layout.model import WATER, Unit
from plantgraph.numerics.arrays import Array
from plantgraph.soft_sensors.inputs import Input
from plantgraph.soft_sensors.stores import TankStore
from plantgraph.soft_sensors.time_grid import SHORT_GAP, TimeGrid
from plantgraph.soft_sensors.tracking import track
from plantgraph.structure.formula import Formula

# No real tank is perfectly mixed: its outlet tells the accumulation inside to about this share.
MIXING_ERROR = 0.4


@dataclass(frozen=True, eq=False)
class StoredAmount:
    """A stored amount as read, with the variances of its noise and of its true change in one step.

    rate: the accumulation per day, from the filtered amount; zero where nothing is known of it.
    since_last: the same from the step before alone, which is the form that the filter can follow.
    rate_variance: the variance of the rate from noise.
    lasting: its variance from imperfect mixing and the length of a step.
    """

    reading: Array
    noise_variance: Array
    wander: Array
    rate: Array
    since_last: Array
    rate_variance: Array
    lasting: Array
    amount_variance: Array

    def over(self, grid: TimeGrid, window: int) -> tuple[Array, Array]:
        """The two variances of the rate for its mean over `window` steps.

        Only the amounts at the ends of the window count, so both shrink.
        """
        rate_variance = np.minimum(self.rate_variance, 2 * self.amount_variance / grid.step**2 / window)
        return rate_variance, self.lasting * min(1.0, max(1.0, SHORT_GAP / grid.step) / window)


def volume(unit: Unit, series: Mapping[str, Array]) -> Array | float:
    return unit.area * series[unit.level.name] if unit.area and unit.level else unit.volume or 0.0


def stored_amount(
    grid: TimeGrid,
    store: TankStore,
    content: Formula,
    inputs: Mapping[str, Input],
    others: Mapping[str, StoredAmount],
) -> StoredAmount:
    """`content` is the formula of the concentration inside, which may need `others` that hold water."""
    names = [*content.variables, *([store.unit.level.name] if store.unit.level else [])]
    series = {name: others[name].rate if name in others else inputs[name].reading for name in names}
    concentration, slopes = content.gradient(series)
    size = volume(store.unit, series)
    variance = grid.full(0.0)
    for name, slope in slopes.items():
        variance += (size * slope) ** 2 * (
            others[name].rate_variance if name in others else inputs[name].noise ** 2
        )
    if store.unit.level and store.unit.area:
        variance += (store.unit.area * concentration * inputs[store.unit.level.name].noise) ** 2
    reading = grid.full(size * concentration)
    reading[~np.isfinite(reading + variance)] = np.nan
    amount = track(grid, reading, variance)
    known = np.where(grid.near(np.isfinite(reading)), amount.mean, np.nan)
    rate, since_last = np.nan_to_num(grid.rate(known)), np.nan_to_num(np.diff(known, prepend=np.nan))
    since_last /= grid.step
    rate_variance = np.nan_to_num(np.minimum(amount.wander, 2 * amount.variance)) / grid.step**2
    hours = max(1, round(SHORT_GAP / grid.step))
    calm = grid.mean(rate, hours)
    unmixed = (0.0 if store.substance == WATER else MIXING_ERROR) * calm
    # The change over a step belongs to its middle, and a causal estimate cannot move it to its end.
    timing = np.diff(calm, prepend=calm[0]) / (2 if grid.causal else 4)
    lasting = grid.mean(unmixed**2, hours) + np.maximum(grid.mean(timing**2, hours) - rate_variance, 0.0)
    lasting += np.where(np.isnan(grid.rate(known)), np.nan_to_num(amount.wander) / grid.step**2, 0.0)
    return StoredAmount(
        reading,
        variance,
        amount.wander,
        rate,
        since_last,
        rate_variance,
        np.maximum(lasting, 0.0),
        np.nan_to_num(amount.variance),
    )
