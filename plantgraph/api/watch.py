"""`check` with a state: the order of reading, telling and remembering that loses no alert."""

import time
from collections.abc import Callable, Collection
from typing import Any

from plantgraph.data.measurements import Measurements
from plantgraph.data.sensors.grid import period
from plantgraph.errors import PlantgraphError
from plantgraph.files import PathLike
from plantgraph.layout.model import Plant
from plantgraph.verdict.check import Check, Settings
from plantgraph.watch.alerts import Watch
from plantgraph.watch.identity import mismatch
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
        previous = read_state(state)
        shown, daily = read(previous.sensors if previous else ())
        if previous and (reason := mismatch(previous, plant, daily)):
            raise PlantgraphError(
                f"{state}: this state is another plant's: {reason}. It is left as it is. Give each plant a "
                "state of its own. With a new file, the alerts that are open are told once more."
            )
        last_day = None if end is None else period(None, end, daily.dated, plant.data)[1] - 1
        result, updated = watched(plant, shown, daily, settings, previous, Clock(time.time(), last_day))
        tell(result)
        if updated != previous:
            write_state(state, updated)
    return result
