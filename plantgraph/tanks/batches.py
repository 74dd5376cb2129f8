"""Flows that stop and start, as where a tank is filled or emptied in batches."""

import numpy as np

from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import runs

_LOW = 0.2
# A flow is intermittent if it rests at least so many times, and on at least this share of the time steps.
_LEAST_RESTS, _LEAST_SHARE = 4, 0.05


def at_rest(flow: Array) -> Mask:
    """The steps with less than a fifth of the mean flow."""
    known = flow[~np.isnan(flow)]
    return np.asarray(flow <= _LOW * (known.mean() if len(known) else 0))


def is_intermittent(flow: Array) -> bool:
    """Whether it rests again and again."""
    rests = at_rest(flow)[~np.isnan(flow)]
    return len(runs(rests)) >= _LEAST_RESTS and bool(rests.mean() >= _LEAST_SHARE)
