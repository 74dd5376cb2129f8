"""The days on which a campaign's samples are taken. Day 1 is a Monday."""

from collections.abc import Mapping

import numpy as np

from plantgraph.numerics.arrays import Indices
from plantgraph.reconciliation.campaign_errors import read_steps
from plantgraph.reconciliation.campaign_model import CampaignModel

# Dates count from 1 January 1970, which was the fourth day of its week.
_WEEKDAY_OF_DAY_ZERO = 3


def sampling_days(model: CampaignModel, samples: Mapping[str, int]) -> dict[str, tuple[int, ...]]:
    """Each sample goes to the day that is furthest from the others, and from those of the routine.

    Variables with the same routine follow the same order of days, so that they share their bottles.
    """
    points, schedule = {point.variable: point for point in model.points}, {}
    for variable, count in samples.items():
        point = points[variable]
        frequencies = _weekday_frequencies(model, point.sensor)[np.arange(model.days) % 7]
        taken: list[int] = []
        for _ in range(point.errors.routine):
            taken.append(_next_day(taken, frequencies))
        for _ in range(count):
            taken.append(_next_day(taken, np.zeros(model.days, dtype=np.intp)))
        schedule[variable] = tuple(sorted(day + 1 for day in taken[point.errors.routine :]))
    return schedule


def _weekday_frequencies(model: CampaignModel, sensor: str | None) -> Indices:
    """How often a sensor was read on each day of the week, from Monday on."""
    record = model.prospects.means.record
    days = record.timeline.days[read_steps(record, sensor)] if sensor else np.zeros(0)
    return np.bincount((np.floor(days).astype(np.intp) + _WEEKDAY_OF_DAY_ZERO) % 7, minlength=7)


def _next_day(taken: list[int], preference: Indices) -> int:
    """The most preferred free day. Of equal ones, that on the rarest weekday, and then the most distant."""
    days = np.arange(len(preference))
    offsets = np.abs(days[:, None] - np.array(taken, dtype=np.intp))
    distances = np.minimum(offsets, len(days) - offsets).min(axis=1, initial=len(days))
    on_same_weekday = (offsets % 7 == 0).sum(axis=1)
    off_middle = np.abs(days - len(days) // 2)
    return int(np.lexsort((off_middle, -distances, on_same_weekday, -preference, distances == 0))[0])
