"""`check` with a state: the order of reading, telling and remembering that loses no alert."""

import time
from collections.abc import Callable, Collection
from typing import Any

from plantgraph.data.measurements import Measurements
from plantgraph.data.sensors.grid import period
from plantgraph.files import PathLike
from plantgraph.layout.model import Plant
from plantgraph.verdict.check import Check, Settings
from plantgraph.watch.alerts import Watch
from plantgraph.watch.morning import Clock, watched
from plantgraph.watch.state_file import locked, read_state, write_state


def watch(
    state: PathLike,
    plant: Plant,
    read: Callable[[Collection[str]], tuple[Measurements, Measurements]],
    settings: Settings,
    end: Any,
    tell: Callable[[Check], object],
) -> Watch:
    """`read` is given the sensors that may lack their column: those that had one have gone silent.

    The state is written last. A run that dies before that leaves its news to the next one.
    """
    with locked(state):
        old = read_state(state)
        shown, daily = read(old.sensors if old else ())
        last_day = None if end is None else period(None, end, daily.dated, plant.data)[1] - 1
        result, memory = watched(plant, shown, daily, settings, old, Clock(time.time(), last_day))
        tell(result)
        if memory != old:
            write_state(state, memory)
    return result
