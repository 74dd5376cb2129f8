"""Whether a state belongs to the plant that is being checked.

Names cannot decide that: a layout may be renamed or edited, and two plants may share a template. But the
same plant's data has the same past.
"""

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array
from plantgraph.watch.state import Excerpt, State

# So many readings are kept of so many sensors. Fewer than the third number cannot be compared.
_READINGS, _SENSORS, _LEAST_READINGS = 6, 8, 3
# Readings are the same if they agree to this share, apart from a factor that a corrected unit would make.
_SAME = 1e-4
# A changed time zone or start of the day moves the mean of some days by less than this share.
_SIMILAR = 0.1


def excerpts_of(plant: Plant, daily: Measurements) -> dict[str, Excerpt]:
    """The last readings of the first sensors that vary. The last day is left out, as it may be incomplete."""
    days, excerpts = daily.days()[:-1], dict[str, Excerpt]()
    for name in plant.sensors:
        values = daily.series(name)[:-1]
        rows = np.flatnonzero(values > 0)[-_READINGS:]
        if len(set(values[rows])) >= _LEAST_READINGS and len(excerpts) < _SENSORS:
            excerpts[name] = Excerpt(tuple(days[rows].tolist()), tuple(values[rows].tolist()))
    return excerpts


def mismatch(state: State, plant: Plant, daily: Measurements) -> str | None:
    """Why the state cannot be this plant's, or None if it may be."""
    if state.dated != daily.dated:
        kinds = ("dates", "day numbers") if state.dated else ("day numbers", "dates")
        return f"its data had {kinds[0]}, and this has {kinds[1]}"
    similar = []
    for name, excerpt in state.excerpts.items():
        for column in [name] if name in daily.values else daily.values:
            if len(ratios := _ratios(excerpt, daily, column)) < _LEAST_READINGS:
                continue
            if np.ptp(ratios) < _SAME * abs(ratios.mean()):
                return None
            if column == name:
                similar.append(abs(ratios.mean() - 1) < _SIMILAR)
    shared = len(state.sensors.keys() & plant.sensors.keys())
    if 2 * shared < min(len(state.sensors), len(plant.sensors)):
        return f"this layout has {shared or 'none'} of its {len(state.sensors)} sensors"
    if state.plant and state.plant != plant.name:
        return f'it is of "{state.plant}", and this is "{plant.name}"'
    return "it has other readings for the same days" if 2 * sum(similar) < len(similar) else None


def _ratios(excerpt: Excerpt, daily: Measurements, column: str) -> Array:
    """Today's readings over the stored ones, on the days that both have."""
    _, stored, rows = np.intersect1d(excerpt.days, daily.days(), return_indices=True)
    with np.errstate(all="ignore"):
        ratios = daily.series(column)[rows] / np.array(excerpt.values)[stored]
    return np.asarray(ratios[np.isfinite(ratios)])
