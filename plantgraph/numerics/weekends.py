"""The days of the week on which a sensor is never read. Samples cannot show how those days differ."""

import numpy as np

from plantgraph.numerics.arrays import Indices, Mask

# A weekend that is never sampled may differ from the working days by this share, as one standard deviation.
WEEKEND_DIFFERENCE = 0.12


def unsampled_weekends(weekdays: Indices, read: Mask, *, causal: bool = False) -> Mask:
    """The steps on two or more weekdays in a row that are never read, or if `causal` not so far.

    A single such day between sampled ones is taken for a working day. So `weekdays` may count from any day,
    and the weekend may fall on any days.
    """
    readings = np.cumsum((weekdays[:, None] == np.arange(7)) & read[:, None], axis=0)
    never = (readings if causal else np.broadcast_to(readings[-1], readings.shape)) == 0
    in_a_row = never & (np.roll(never, 1, axis=1) | np.roll(never, -1, axis=1))
    return np.asarray(in_a_row[np.arange(len(weekdays)), weekdays])
