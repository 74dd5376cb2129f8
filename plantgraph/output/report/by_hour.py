"""The report's chart of a balance's gap against the hour of the day."""

from collections.abc import Iterator, Sequence

import numpy as np

from plantgraph.control_charts.balances import BalanceCheck
from plantgraph.data.measurements import Measurements
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.robust import nan_median
from plantgraph.output.palette import GREY, ORANGE
from plantgraph.output.report.chart import Chart, Trace, days_of
from plantgraph.records.record import sum_of_sizes
from plantgraph.verdict.check import Check
from plantgraph.verdict.results import Fault


def gap_by_hour(result: Check, fault: Fault, balances: Sequence[BalanceCheck]) -> Iterator[Chart]:
    """The median at each hour, during the fault and on the other days, of the balance that it moves most."""
    shown = result._measurements
    hourly = shown if shown.step < 1 else shown._hourly
    if hourly is None or fault.causes[0].shape != "by_hour":
        return
    first, last = days_of([fault.start, fault.end])
    times = hourly.days()
    hours, during = np.floor(24 * (times % 1) + 1e-3) % 24, (times >= first) & (times < last + 1)
    options = []
    for balance in balances:
        gaps = 100 * _gaps(balance, hourly, shown)
        faulty, others = (
            nan_median(np.where((hours == np.arange(24)[:, None]) & days, gaps, np.nan), axis=1)
            for days in (during, ~during)
        )
        if np.isfinite(faulty).any():
            options.append((np.nanstd(faulty - np.nan_to_num(others)), balance.name, faulty, others))
    for _, name, faulty, others in sorted(options, key=lambda option: -option[0])[:1]:
        traces = [Trace("during the fault", np.append(faulty, faulty[-1]), ORANGE, "steps")]
        if np.isfinite(others).any():
            traces.append(Trace("other days", np.append(others, others[-1]), GREY, "steps"))
        ticks = [(float(hour), f"{hour}:00") for hour in range(0, 25, 3)]
        yield Chart(f"Gap by the hour: {name}", "%", np.arange(25.0), False, traces, rules=[0], ticks=ticks)


def _gaps(balance: BalanceCheck, hourly: Measurements, daily: Measurements) -> Array:
    """As shares of the mean of its two sides. A sensor without hourly values has those of its days."""
    formula = balance.equation.formula
    days = np.searchsorted(daily.days(), hourly.days(), side="right") - 1
    values = {
        name: hourly.series(name) if name in hourly.values else daily.series(name)[days]
        for name in formula.variables
    }
    with np.errstate(all="ignore"):
        gaps = 2 * formula.evaluate(values) / sum_of_sizes(formula, values)
    return np.where(np.isfinite(gaps), gaps, np.nan)
