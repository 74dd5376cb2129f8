"""Imbalances that are no finding: those that last, and those that are there at the end of the data."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plantgraph.control_charts.balances import BalanceCheck
from plantgraph.diagnosis.constants import FLOW_WANDER, LEAST_SAMPLES, OTHER_WANDER
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.numerics.robust import spread
from plantgraph.records.record import Record, Time
from plantgraph.structure.modular import Basis

# The errors are averaged in so many batches, whose mean must be so many standard errors from zero.
_BATCHES, _STANDARD_ERRORS = 10, 3.0
# Accuracy and wander explain a gap of up to so many of their standard deviations.
_ALLOWED = 3.3
# The end of the data is its last so many days.
_RECENT_DAYS = 28


@dataclass(frozen=True)
class Gap:
    """The mean error of the balance with this id, from `start` to `end`, outside of any fault.

    It is `explained` if the ordinary accuracy and wander of its sensors would be enough for it.
    """

    balance: str
    start: Time
    end: Time
    mean_relative_error: float
    explained: bool = True


class FaultPeriod(NamedTuple):
    """A fault on the charts' time steps. It shows in the balances that have any of its `sensors`."""

    sensors: frozenset[str]
    start: int
    stop: int
    is_news: bool


def gaps_of(
    record: Record, balances: Sequence[BalanceCheck], faults: Sequence[FaultPeriod], least: float
) -> Iterator[Gap]:
    """Those of at least the size `least`. A balance that is the sum of earlier ones has nothing to add."""
    times, basis = record.measurements.times(), Basis()
    slopes = record.periods[0][1].maker.setting.slopes
    for balance in balances:
        if len(record.periods) == 1 and not basis.add(slopes(balance.equation.formula)):
            continue
        steps = np.flatnonzero(_outside(balance, faults))
        if len(steps) < 2 * LEAST_SAMPLES:
            continue
        mean = float(balance.errors[steps].mean())
        means = [batch.mean() for batch in np.array_split(balance.errors[steps], _BATCHES)]
        error = float(np.std(means, ddof=1)) / _BATCHES**0.5
        if abs(mean) >= max(least, _STANDARD_ERRORS * error):
            explained = abs(mean) <= _ALLOWED * _ordinary_error(record, balance, steps)
            yield Gap(balance.id, times[steps[0]], times[steps[-1]], mean, explained)


def open_gaps(record: Record, balances: Sequence[BalanceCheck], faults: Sequence[FaultPeriod]) -> list[Gap]:
    """The balances that are off at the end: by more than accuracy and wander allow, or as in a past fault."""
    times, ranked = record.measurements.times(), []
    recent = math.ceil(_RECENT_DAYS / record.measurements.step)
    for balance in (balance for balance in balances if balance.samples >= 2 * LEAST_SAMPLES):
        own = [fault for fault in faults if not fault.sensors.isdisjoint(balance.variables)]
        usable = np.flatnonzero(_usable(balance))
        last = max((fault.stop for fault in own), default=0)
        steps = usable[usable >= last][-max(int((usable >= record.length - recent).sum()), LEAST_SAMPLES) :]
        if len(steps) < 3 or steps[-1] < record.length - max(recent, 2 * np.median(np.diff(usable))):
            continue
        errors, level = balance.errors[steps], float(balance.errors[steps].mean())
        scatter = max(spread(np.diff(balance.errors[usable])) / 2**0.5, float(errors.std()))
        # Neighbouring days are not independent.
        error = 1.5 * scatter / len(steps) ** 0.5
        is_washing_out = balance.delay == "retention" and bool(own)
        excess = min(abs(level), abs(float(np.median(errors)))) / math.hypot(
            error, _ordinary_error(record, balance, steps)
        )
        lingers = any(_lingers(balance, usable, fault, recent, error) for fault in own if fault.is_news)
        if lingers or (excess > _ALLOWED and not is_washing_out):
            ranked.append(
                (-excess, Gap(balance.id, times[steps[0]], times[steps[-1]], level, explained=False))
            )
    return [gap for _, gap in sorted(ranked, key=lambda pair: pair[0])]


def _lingers(balance: BalanceCheck, usable: Indices, fault: FaultPeriod, recent: int, error: float) -> bool:
    """Whether no month since a fault has come half of the way back to the level before it."""
    before, during, after = np.split(
        balance.errors[usable], np.searchsorted(usable, [fault.start, fault.stop])
    )
    if not len(during) or len(after) < 3:
        return False
    level = float(before.mean()) if len(before) >= LEAST_SAMPLES else 0.0
    shift = float(during.mean()) - level
    months = np.array_split(after, max((usable[-1] - fault.stop) // recent, 1))
    shares = [(month.mean() - level) / shift for month in months if len(month) and shift]
    return abs(shift) > 4 * error and abs(after.mean()) > abs(level) and min(shares, default=0) > 0.5


def _usable(balance: BalanceCheck) -> Mask:
    return ~np.isnan(balance.errors) & ~(balance.cusum.outliers if balance.cusum else np.True_)


def _outside(balance: BalanceCheck, faults: Sequence[FaultPeriod]) -> Mask:
    usable = _usable(balance)
    for fault in (fault for fault in faults if not fault.sensors.isdisjoint(balance.variables)):
        # A tank goes on letting out what a fault has put into it.
        usable[fault.start : None if balance.delay == "retention" else fault.stop] = False
    return usable


def _ordinary_error(record: Record, balance: BalanceCheck, steps: Indices) -> float:
    """The standard deviation of a balance's relative error on these steps, from accuracy and usual wander."""
    equation, values = balance.equation, record.values(stored=False)
    means = {
        name: np.float64(_mean(values[name][steps]))
        for name in {*equation.variables, *equation.scale.variables}
    }
    with np.errstate(all="ignore"):
        slopes, scale = equation.formula.gradient(means)[1], equation.scale.evaluate(means)
    variance = 0.0
    for name, slope in slopes.items():
        variable = record.layout.variables[name]
        wander = FLOW_WANDER if variable.quantity == "flow" else OTHER_WANDER
        variance += (slope * means[name]) ** 2 * (variable.accuracy**2 + wander**2)
    expected = _mean(np.abs(balance.residuals[balance.delay].expected))
    share = math.sqrt(variance) / abs(scale * expected) if scale and expected else math.inf
    return math.hypot(share, equation.slack) if math.isfinite(share) else math.inf


def _mean(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else 0.0


def background_bias(gaps: Sequence[Gap], balances: int) -> float:
    """The lasting error that, in each of two sensors per balance, would open gaps like these."""
    return float(np.sqrt(sum(gap.mean_relative_error**2 for gap in gaps) / 2 / max(balances, 1)))
