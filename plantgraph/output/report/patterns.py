"""The report's charts of a balance's gap against what it depends on: the flow, the month or the cleanings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.control_charts.balances import BalanceCheck
from plantgraph.diagnosis.shapes.by_flow import ByFlow
from plantgraph.diagnosis.shapes.ceiling import Ceiling
from plantgraph.diagnosis.shapes.fouling import Fouling
from plantgraph.diagnosis.shapes.seasonal import Seasonal
from plantgraph.numerics.arrays import Array
from plantgraph.output.palette import GREY, ORANGE
from plantgraph.output.report.chart import Chart, Trace, days_of
from plantgraph.output.report.ticks import number_ticks
from plantgraph.verdict.check import Check
from plantgraph.verdict.results import Fault

_YEAR = 365.25
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# The axis is cut into so many classes of equal width. A class needs so many gaps to have a median.
_CLASSES, _LEAST_PER_CLASS = 12, 2


@dataclass(frozen=True, eq=False)
class Axis:
    """What a gap depends on, with its value at each time step."""

    name: str
    values: Array
    ticks: Sequence[tuple[float, str]] = ()


def gap_by_pattern(result: Check, fault: Fault, balances: Sequence[BalanceCheck]) -> Iterator[Chart]:
    """For a fault that comes and goes: the gap of the balance that shows its pattern most clearly."""
    days = days_of(result.time)
    axis = _axis(result, fault, days)
    if axis is None:
        return
    first, last = days_of([fault.start, fault.end])
    during = (days >= first) & (days <= last) & np.isfinite(axis.values)
    options = []
    for balance in balances:
        steps = np.flatnonzero(during & np.isfinite(balance.errors))
        steps = steps[np.argsort(axis.values[steps])]
        places, gaps = axis.values[steps], 100 * balance.errors[steps]
        if len(steps) > _CLASSES and places[-1] > places[0]:
            medians = _median_line(places, gaps)
            options.append((_clearness(gaps, medians), balance.name, places, gaps, medians))
    if options:
        _, name, places, gaps, medians = max(options, key=lambda option: option[0])
        traces = [Trace("gap", gaps, GREY, "points"), Trace("median", medians, ORANGE)]
        ticks = axis.ticks or number_ticks(places[0], places[-1], 9)
        shown = [(place, text) for place, text in ticks if places[0] <= place <= places[-1]]
        title = f"Gap by {axis.name}: {name}"
        yield Chart(title, "%", places, False, traces, rules=[0], ticks=shown or [(places[0], "")])


def _axis(result: Check, fault: Fault, days: Array) -> Axis | None:
    shape, display = result._shapes.get(fault.causes[0]), result.plant.display
    if isinstance(shape, ByFlow | Ceiling):
        name = shape.flow if isinstance(shape, ByFlow) else shape.sensor
        if name not in result._measurements.values:
            return None
        quantity = result.plant.variables[name].quantity
        readings = display.value(result._measurements.series(name), quantity)
        return Axis(f"{name} in {display.unit(quantity)}", readings)
    if isinstance(shape, Fouling):
        since_cleaning = (days - days[0] - shape.cleaned * shape.step) % (shape.period * shape.step)
        return Axis("days since cleaning", np.round(since_cleaning))
    if isinstance(shape, Seasonal) and isinstance(result.time[0], str):
        ticks = [((number + 0.5) * _YEAR / 12, month) for number, month in enumerate(_MONTHS)]
        return Axis("month", days % _YEAR, ticks)
    return Axis("day of the year", days % _YEAR) if isinstance(shape, Seasonal) else None


def _median_line(places: Array, gaps: Array) -> Array:
    """At each of the ascending `places`, the line through the median place and gap of each class."""
    classes = np.minimum((places - places[0]) / (places[-1] - places[0]) * _CLASSES, _CLASSES - 1).astype(int)
    members = [classes == number for number in np.flatnonzero(np.bincount(classes) >= _LEAST_PER_CLASS)]
    centres, medians = ([np.median(values[inside]) for inside in members] for values in (places, gaps))
    return np.asarray(np.interp(places, centres, medians, left=np.nan, right=np.nan))


def _clearness(gaps: Array, medians: Array) -> float:
    """The sum of squares of the line over the variance about it, as in an analysis of variance."""
    known = np.isfinite(medians)
    if not known.any():
        return 0.0
    return float(known.sum() * medians[known].var() / max((gaps - medians)[known].var(), 1e-9))
