"""The CUSUM chart of each balance, given its best chance: no standing gap, and the same false alarms.

`charts` maps a balance's id to its variables and its errors by day.
"""

from collections.abc import Iterable

import numpy as np

from plantgraph.control_charts.cusum import periods, sums
from plantgraph.numerics.robust import outlying, spread
from plantgraph.simulation.sensors import Injection

K = 0.5


def _increments(errors: np.ndarray) -> Iterable[tuple[np.ndarray, np.ndarray]]:
    """For each side. The errors are taken about their median, in units of their scatter from day to day."""
    days = np.flatnonzero(~np.isnan(errors))
    days = days[~outlying(errors[days], 1e-3)]
    if len(days) >= 10:
        scaled = (errors[days] - np.median(errors[days])) / max(spread(np.diff(errors[days])) / 2**0.5, 1e-3)
        yield from ((days + 1, sign * scaled - K) for sign in (1, -1))


def limit_for(years: Iterable[dict], rate: float) -> float:
    """The h at which some chart signals in this share of the fault-free years."""
    peaks = [
        max((sums(side).max() for _, errors in charts.values() for _, side in _increments(errors)), default=0)
        for charts in years
    ]
    return float(np.quantile(peaks, 1 - rate))


def score_charts(charts: dict, fault: Injection, limit: float) -> dict:
    """It names the sensors that are in just the balances that signal, and is first by chance among them."""
    starts = {
        key: [
            days[first]
            for days, side in _increments(errors)
            for first, last, _ in periods(side, limit)
            if days[first] <= fault.last and days[last] >= fault.first
        ]
        for key, (_, errors) in charts.items()
    }
    signalling = {key for key, own in starts.items() if own}
    patterns = {
        name: {key for key, (variables, _) in charts.items() if name in variables}
        for variables, _ in charts.values()
        for name in variables
    }
    # The nearest pattern does better than an exact match, which a weak balance spoils by not signalling.
    distances = {name: len(own ^ signalling) for name, own in patterns.items() if own & signalling}
    named = [name for name, distance in distances.items() if distance == min(distances.values())]
    own = [start for key in patterns.get(fault.variable, ()) for start in starts[key]]
    first = (fault.variable in named) / max(len(named), 1)
    onset = any(abs(start - fault.first) <= 7 for start in own)
    return {
        "detected": bool(own),
        "named": fault.variable in named and len(named) <= 3,
        "first": first,
        "onset": onset,
        "first and onset": first * onset,
    }
