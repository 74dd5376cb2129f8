"""A key figure for each window of time, usually a week, computed from the readings.

As in the balance sheet, a figure is its formula on means. A day's value would not do: its terms may be
sampled on different weekdays, and a pump that rests on Sundays would make it divide by zero.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.data.sensors.derived import evaluate
from plantgraph.layout.model import WATER, Figure
from plantgraph.layout.sampling import samples as bottles
from plantgraph.numerics.arrays import Array, Indices
from plantgraph.plausibility.operands import NotComputable, in_sensors
from plantgraph.prose import counted, listed
from plantgraph.records.record import Record

# No CUSUM can signal on fewer values.
FEWEST_WINDOWS = 3
# A longer record gets longer windows, since the search for shifts costs the cube of their number.
_MOST_WINDOWS = 160
# A record of fewer weeks than this is charted by the day.
_FEWEST_WEEKS = 6
# A figure watches the sensors that move it at least this share as much as the one that moves it most.
_LEAST_INFLUENCE = 0.25


@dataclass(frozen=True, eq=False)
class FigureSeries:
    """`values` are in the figure's unit. Each is of the time steps from `first_steps` to `last_steps`.

    `sensitivity` is its change for a relative change of the sensor that moves it most: the largest
    ∂figure / ∂log(sensor), as a median over the windows. `influences` has, for each sensor that the figure
    watches, its own derivative as a share of that.
    """

    figure: Figure
    values: Array
    first_steps: Indices
    last_steps: Indices
    window_days: float
    influences: Mapping[str, float]
    sensitivity: float


def figure_series(record: Record, readings: Mapping[str, Array], figure: Figure) -> FigureSeries:
    """An operand without a sensor is taken from the balances. Windows that lack a term are left out."""
    expression, formulas = in_sensors(record, figure.expression)
    inputs = list(dict.fromkeys(name for formula in formulas.values() for name in formula.variables))
    sensors = [name for name in inputs if name in record.present and name not in record.storage]
    samples = [name for name in sensors if record.layout.variables[name].quantity == "concentration"]
    series = {name: readings[name] for name in inputs}
    for bottle in bottles(record.layout).values():
        series |= _on_common_days(readings, [name for name in bottle if name in samples])
    width = _window_steps(record, [series[name] for name in sensors])
    means = {name: _window_means(series[name], width) for name in inputs}
    # A concentration that stands in a load is averaged so that the load comes out right.
    for_loads = means | {
        name: _concentration_for_load(series[flow], series[name], width)
        for name in samples
        if (flow := f"{record.layout.variables[name].stream}.{WATER}") in inputs
    }

    def figure_with(gains: Mapping[str, float]) -> Array:
        operands = {}
        for operand, formula in formulas.items():
            source = means if formula.name else for_loads
            scaled = {name: source[name] * gains.get(name, 1.0) for name in formula.variables}
            with np.errstate(all="ignore"):
                computed = formula.evaluate(scaled) + np.zeros(record.length // width)
            operands[operand] = np.where(np.isfinite(computed), computed, np.nan)
        return evaluate(expression, operands) / figure.size

    values = figure_with({})
    complete = np.flatnonzero(np.isfinite(values))
    if len(complete) < FEWEST_WINDOWS:
        raise NotComputable(
            f"the data gives {counted(len(complete), 'value')} of it, and {FEWEST_WINDOWS} are needed. "
            f"It needs readings of {listed(sensors or inputs, most=6)} in the same weeks."
        )
    # A figure that is zero, as it is while a pump rests, follows no sensor.
    moving = complete[values[complete] != 0] if values[complete].any() else complete
    slopes = {
        name: float(np.median(np.nan_to_num(np.abs(figure_with({name: 1.01}) - values)[moving]))) / 0.01
        for name in sensors
    }
    sensitivity = max(slopes.values(), default=0.0)
    watched = {
        name: slope / sensitivity
        for name, slope in slopes.items()
        if slope >= _LEAST_INFLUENCE * sensitivity > 0
    }
    first_steps = record.length % width + width * complete
    days = width * record.measurements.step
    return FigureSeries(
        figure, values[complete], first_steps, first_steps + width - 1, days, watched, sensitivity
    )


def _on_common_days(readings: Mapping[str, Array], samples: Sequence[str]) -> dict[str, Array]:
    """The samples of the days that have them all, unless that would lose most of the scarcest.

    The analytes of one water rise and fall together, so their ratio is steadier if they are of the same days.
    """
    if len(samples) < 2:
        return {}
    sampled = np.isfinite([readings[name] for name in samples])
    common = sampled.all(axis=0)
    if common.sum() < 0.8 * sampled.sum(axis=1).min():
        return {}
    return {name: np.where(common, readings[name], np.nan) for name in samples}


def _window_steps(record: Record, sensors: Sequence[Array]) -> int:
    """Whole weeks, or whole days in a short record, and enough to hold a reading of the scarcest sensor."""
    step = record.measurements.step
    spacings = [np.diff(np.flatnonzero(np.isfinite(values))) for values in sensors]
    longest_spacing = max((float(np.median(gaps)) for gaps in spacings if len(gaps)), default=1.0)
    unit = max(round((7 if record.length * step >= 7 * _FEWEST_WEEKS else 1) / step), 1)
    return unit * math.ceil(max(longest_spacing, record.length / _MOST_WINDOWS) / unit)


def _window_means(values: Array, width: int) -> Array:
    """NaN for a window without a value. The last window ends with the record, so that it is whole."""
    windows = values[len(values) % width :].reshape(-1, width)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(windows, axis=1) / np.isfinite(windows).sum(axis=1))


def _concentration_for_load(flow: Array, concentration: Array, width: int) -> Array:
    """The concentration that gives a window's load when it is multiplied by the window's mean flow.

    On the days without a sample, whichever is steadier is taken to go on: the load where rain dilutes a
    sewage, and the concentration where a pump draws more or less of a sludge. While nothing flows it is zero.
    """
    load, mean_flow = flow * concentration, _window_means(flow, width)
    flowing = load > 0
    load_is_steadier = (
        flowing.sum() > 2
        and not (flow == 0).any()
        and np.diff(np.log(load[flowing])).std() < np.diff(np.log(np.abs(concentration[flowing]))).std()
    )
    divisor = mean_flow if load_is_steadier else _window_means(np.where(np.isnan(load), np.nan, flow), width)
    with np.errstate(all="ignore"):
        weighted = _window_means(load, width) / divisor
    # The samples may all be of days without a flow reading, or without flow.
    weighted = np.where(np.isfinite(weighted), weighted, _window_means(concentration, width))
    return np.where(mean_flow == 0, 0.0, weighted)
