"""A route as a linear function of its inputs' errors, and the times at which it is singular."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from plantgraph.numerics.arrays import Array, Mask
from plantgraph.soft_sensors.inputs import Input
from plantgraph.soft_sensors.routes import Route
from plantgraph.soft_sensors.stored_amounts import StoredAmount
from plantgraph.soft_sensors.time_grid import TimeGrid
from plantgraph.structure.formula import Formula

# How many standard deviations a divisor must be from zero: when filtered, and as it is used.
_CLEAR, _CLEAR_AS_USED = 3.0, 1.5
# A divisor that is usually near zero passes that margin now and then by chance, so it needs a wider one.
_CLEAR_IF_RARELY = 8.0


@dataclass(frozen=True, eq=False)
class Linearised:
    """`value` is NaN where the route has no data or is `singular`; the `slopes` are zero there.

    `variance` is that of the formula at the filtered inputs.

    The formula is taken at the filtered inputs, and the noise is added by its slopes. So the value has white
    noise, and none of the bias and the wild tails that dividing by a noisy difference brings.
    """

    route: Route
    value: Array
    slopes: Mapping[str, Array]
    singular: Mask
    variance: Array


def linearised(
    grid: TimeGrid,
    route: Route,
    inputs: Mapping[str, Input],
    amounts: Mapping[str, StoredAmount],
    signed: bool,
) -> Linearised:
    """Unless `signed`, a value that is below zero beyond doubt counts as singular too."""
    names = route.formula.variables
    points = {name: amounts[name].rate if name in amounts else inputs[name].point for name in names}
    at_point, slopes = route.formula.gradient(points)
    value, variance, complete = grid.full(at_point), grid.full(0.0), np.full(grid.steps, True)
    for name, slope in slopes.items():
        complete &= np.isfinite(points[name])
        if name in amounts:
            variance += slope**2 * (amounts[name].rate_variance + amounts[name].lasting)
        else:
            value += slope * inputs[name].offset
            variance += slope**2 * (inputs[name].level_variance + inputs[name].lasting)
    sound = regular(grid, route.formula, points, inputs) & np.isfinite(value + variance)
    if not signed:
        sound &= at_point >= -_CLEAR * np.sqrt(variance)
    usable = complete & sound
    slopes = {name: np.where(usable, slope, 0.0) for name, slope in slopes.items()}
    return Linearised(route, np.where(usable, value, np.nan), slopes, complete & ~sound, variance)


def regular(
    grid: TimeGrid,
    formula: Formula,
    values: Mapping[str, Array],
    inputs: Mapping[str, Input],
    averaged: int = 0,
) -> Mask:
    """Where every divisor is clear of zero. `values` are points, or means of `averaged` readings."""
    clear = np.full(grid.steps, True)
    for divisor in {part for step in formula.steps for part, power in step.factors if power < 0}:
        sensors = [name for name in divisor.variables if name in inputs]
        level, slopes = divisor.gradient({**values, **{name: inputs[name].level for name in sensors}})
        doubt = sum(slopes[name] ** 2 * inputs[name].level_variance for name in sensors)
        used, slopes = divisor.gradient(values)
        noise = sum(slopes[name] ** 2 * inputs[name].noise ** 2 for name in sensors) / max(averaged, 1)
        margin = _CLEAR_AS_USED * np.sqrt(doubt + (noise if averaged else 0.0))
        lost = grid.full(np.abs(level)) <= _CLEAR * np.sqrt(doubt)
        rarely = grid.share(lost, np.isfinite(grid.full(level + doubt))) > 0.5
        clear &= np.abs(level) > np.where(rarely, _CLEAR_IF_RARELY, _CLEAR) * np.sqrt(doubt)
        clear &= used * np.sign(level) > margin
    return clear
