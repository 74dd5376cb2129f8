"""Whether a series stays above a limit for longer than its scatter explains: a one-sided CUSUM (Page, 1954).

    S[t] = max(0, S[t-1] + min(z[t], MOST_DEVIATIONS) - K),    z = (value - limit) / scatter

It signals when S passes H. The cap on z means that one or two wild values never signal.
"""

import math
from dataclasses import dataclass

import numpy as np

from plantgraph.control_charts.cusum import periods, sums
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import spread

# Independent normal values that are centred on the limit itself signal about once in 7,000.
K, H = 0.5, 7.0
MOST_DEVIATIONS = 3.0


@dataclass(frozen=True, eq=False)
class Exceedance:
    """`signalled` marks the values from the start of each signal's rise to its peak."""

    cusum: Array
    signalled: Mask


def exceedance(deviations: Array) -> Exceedance:
    """`deviations` is z above. It may be minus infinity, for a limit that cannot be passed."""
    increments = np.clip(deviations, -H, MOST_DEVIATIONS) - K
    signalled = np.zeros(len(deviations), dtype=bool)
    for first, last, _ in periods(increments, H):
        signalled[first : last + 1] = True
    return Exceedance(sums(increments), signalled)


def scatter_between_neighbours(values: Array) -> float:
    """The standard deviation of one value, from successive differences, which shifts hardly inflate."""
    return spread(np.diff(values)) / math.sqrt(2)
