"""Lasting imbalances that are worth knowing, but that the ordinary accuracy of sensors could explain."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.control_charts.balances import BalanceCheck
from plantgraph.diagnosis.constants import LEAST_SAMPLES
from plantgraph.diagnosis.results import Time
from plantgraph.diagnosis.shapes import Gain
from plantgraph.records.record import Record
from plantgraph.structure.modular import Basis

# The errors are averaged in so many batches, whose mean must be so many standard errors from zero.
_BATCHES, _STANDARD_ERRORS = 10, 3.0


@dataclass(frozen=True)
class Gap:
    """The mean error of the balance with this id, from its first sample to its last, outside of any fault."""

    balance: str
    start: Time
    end: Time
    mean_relative_error: float


def gaps_of(
    record: Record, balances: Sequence[BalanceCheck], faults: Sequence[Gain], least: float
) -> Iterator[Gap]:
    """Those of at least the size `least`. A balance that is the sum of earlier ones has nothing to add."""
    times, basis = record.measurements.times(), Basis()
    slopes = record.periods[0][1].maker.setting.slopes
    for balance in balances:
        if len(record.periods) == 1 and not basis.add(slopes(balance.equation.formula)):
            continue
        used = ~np.isnan(balance.errors) & ~(balance._chart.outliers if balance._chart else np.True_)
        for fault in (fault for fault in faults if fault.sensor in balance.variables):
            # A tank goes on letting out what a fault has put into it.
            used[fault.start : None if balance.delay == "retention" else fault.stop] = False
        steps = np.flatnonzero(used)
        if len(steps) < 2 * LEAST_SAMPLES:
            continue
        errors = balance.errors[steps]
        means = [batch.mean() for batch in np.array_split(errors, _BATCHES)]
        if abs(errors.mean()) >= max(least, _STANDARD_ERRORS * np.std(means, ddof=1) / _BATCHES**0.5):
            yield Gap(balance.id, times[steps[0]], times[steps[-1]], float(errors.mean()))


def background_bias(gaps: Sequence[Gap], balances: int) -> float:
    """The lasting error that, in each of two sensors per balance, would open gaps like these."""
    return float(np.sqrt(sum(gap.mean_relative_error**2 for gap in gaps) / 2 / max(balances, 1)))
