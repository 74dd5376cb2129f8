"""A figure against its expected range and its own past: the characteristic values of Spindler's thesis."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from plantgraph.layout.model import Figure, Plant
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import winsorised_squares
from plantgraph.plausibility.figure_series import FigureSeries
from plantgraph.plausibility.limits import H, exceedance, scatter_between_neighbours
from plantgraph.plausibility.results import FigureChart, Implausible
from plantgraph.plausibility.shifts import FEWEST_VALUES, ShiftedStretch, shifted_stretches
from plantgraph.prose import figure as rounded
from plantgraph.prose import listed, percent, time_text
from plantgraph.records.record import Time

# A figure is taken to scatter at least as if one of its sensors did by this share.
_LEAST_SCATTER = 0.01
# A shift is told only if one sensor would have to change by this share to cause it.
LEAST_SHIFT = 0.1
# The size of a shift, as such a share, that the search is most ready for.
_USUAL_SHIFT = 0.3
# The search finds a jump of so many standard errors about three times in four.
_STANDARD_ERRORS = 6.5


def chart_figure(
    plant: Plant, series: FigureSeries, times: Sequence[Time], figure_count: int
) -> tuple[FigureChart, list[Implausible]]:
    """The chart, and what it shows. `figure_count` figures share the allowance for false shifts."""
    values = series.values
    scaled, low, high, per_sensor = _on_even_scale(series)
    scatter = max(scatter_between_neighbours(scaled), _LEAST_SCATTER * per_sensor, 1e-12)
    above, below = exceedance((scaled - high) / scatter), exceedance((low - scaled) / scatter)
    days = series.first_steps * series.window_days / (series.last_steps - series.first_steps + 1)
    usual_size = max(_USUAL_SHIFT * per_sensor / scatter, 1.0)
    stretches = shifted_stretches(scaled / scatter, days, usual_size, figure_count)
    scaled_levels = _levels(scaled, stretches)
    stretches = [
        stretch
        for stretch in stretches
        if abs(scaled_levels[stretch.first] - scaled_levels[stretch.first - 1]) >= LEAST_SHIFT * per_sensor
    ]
    starts = tuple(times[step] for step in series.first_steps)
    ends = tuple(times[step] for step in series.last_steps)
    levels = _levels(values, stretches)
    least_jump = _detectable_jump(scaled - _levels(scaled, stretches), scatter, series.window_days)
    least_shift = max(least_jump / per_sensor if per_sensor else math.inf, 1.5 * LEAST_SHIFT)
    detectable = {sensor: least_shift / influence for sensor, influence in series.influences.items()}
    chart = FigureChart(series.figure, detectable, starts, ends, values, levels, above.cusum, below.cusum, H)
    return chart, [
        *_unusual(plant, chart, "above", above.signalled & (scaled > high)),
        *_unusual(plant, chart, "below", below.signalled & (scaled < low)),
        *(_shifted(plant, chart, stretch) for stretch in stretches),
    ]


def _on_even_scale(series: FigureSeries) -> tuple[Array, float, float, float]:
    """The values, the two ends of the range and the sensitivity, on a scale where the scatter is even.

    That is the logarithm for a product or a ratio, whose scatter grows with its size. It is the figure itself
    if that is often zero or negative, or hardly follows its sensors, as a removal of 95 % does.
    """
    values, median = series.values, float(np.median(series.values))
    low, high = series.figure.expect or (-math.inf, math.inf)
    if (values <= 0).mean() > 0.1 or series.sensitivity < 0.4 * median:
        return values, low, high, series.sensitivity
    logarithms = np.log(np.maximum(values, values[values > 0].min() / 2))
    low, high = (math.log(bound) if bound > 0 else -math.inf for bound in (low, high))
    return logarithms, low, max(high, -1e9), series.sensitivity / median


def _levels(values: Array, stretches: Sequence[ShiftedStretch]) -> Array:
    """For each value, the median of all between the jumps before and after it."""
    edges = sorted(
        {0, len(values), *(edge for stretch in stretches for edge in (stretch.first, stretch.stop))}
    )
    medians = [np.median(values[first:stop]) for first, stop in pairwise(edges)]
    return np.repeat(medians, np.diff(edges))


def _detectable_jump(residuals: Array, scatter: float, window_days: float) -> float:
    """A few standard errors of the difference between two half years, or two halves of a shorter series.

    With the correlation ρ between neighbours, n values are worth n (1 - ρ) / (1 + ρ) independent ones.
    """
    if len(residuals) < FEWEST_VALUES:
        return math.inf
    variance = max(float(winsorised_squares(residuals).mean()), scatter**2)
    correlation = min(1 - scatter**2 / variance, 0.8)
    independent = min(len(residuals), 365 / window_days) / 2 * (1 - correlation) / (1 + correlation)
    return _STANDARD_ERRORS * math.sqrt(2 * variance / independent)


def _unusual(plant: Plant, chart: FigureChart, side: str, outside: Mask) -> Iterator[Implausible]:
    """One entry for all the times on one side of the range."""
    if not outside.any():
        return
    figure, positions = chart.figure, np.flatnonzero(outside)
    start, end = chart.starts[positions[0]], chart.ends[positions[-1]]
    often = "" if outside[positions[0] : positions[-1] + 1].mean() > 0.8 else "at times "
    text = (
        f'"{figure.label}" was {often}{side} its expected {_range_text(figure)} from {time_text(start)} to '
        f"{time_text(end)}, at about {_amount(figure, float(np.median(chart.values[outside])))}. "
        f"{_advice(plant, chart)}, the process is unusual, or the range does not suit this plant."
    )
    yield Implausible(
        "unusual", tuple(chart.detectable_shifts), figure.name, start, end, float(outside.mean()), text
    )


def _shifted(plant: Plant, chart: FigureChart, stretch: ShiftedStretch) -> Implausible:
    figure, count = chart.figure, len(chart.values)
    before, after = chart.levels[stretch.first - 1 : stretch.first + 1].tolist()
    start, end = chart.starts[stretch.first], chart.ends[stretch.stop - 1]
    change = f" ({percent(after / before - 1, signed=True)})" if 0.2 * before < after < 5 * before else ""
    until = f", until about {time_text(end)}" if stretch.stop < count else ""
    text = (
        f'"{figure.label}" {"rose" if after > before else "fell"} from {rounded(before, 3)} to '
        f"{_amount(figure, after)}{change} around {time_text(start)}{until}. "
        f"{_advice(plant, chart)}, or the process has changed."
    )
    share = (stretch.stop - stretch.first) / count
    return Implausible("shifted", tuple(chart.detectable_shifts), figure.name, start, end, share, text)


def _advice(plant: Plant, chart: FigureChart) -> str:
    return f"Either {listed(map(plant.tagged, chart.detectable_shifts), 'or', most=4) or 'a volume'} is off"


def _amount(figure: Figure, value: float) -> str:
    return f"{rounded(value, 3)} {figure.unit}".rstrip()


def _range_text(figure: Figure) -> str:
    low, high = figure.expect or (-math.inf, math.inf)
    if math.isinf(low) or math.isinf(high):
        text = f"maximum of {high:,.10g}" if math.isinf(low) else f"minimum of {low:,.10g}"
    else:
        text = f"range of {low:,.10g} to {high:,.10g}"
    return f"{text} {figure.unit}".rstrip()
