"""The notes of an estimation: what was bridged, left out or assumed, one sentence for each kind."""

from collections import defaultdict
from collections.abc import Iterator

from plantgraph.prose import listed, percent
from plantgraph.soft_sensors.filtered_data import FilteredData
from plantgraph.structure.practical import USUAL_FLOW_ERROR, USUAL_OTHER_ERROR

_SENTENCES = {
    "absent": "There are no values of {}, so the routes by them are left out.",
    "unobservable": "Without those sensors there is no estimate of {}.",
    "root": "There is no estimate of {}: the balances are not linear there and may have several solutions. "
    "Measure one more flow nearby.",
    "spikes": "Single readings far from their neighbours were left out: {}.",
    "gaps": "Short gaps were bridged, with a wider band: {}.",
    "singular": "A route gives no value where it would divide by about zero or fall below zero: {}.",
    "bridged": "Where no route had a value, short stretches were bridged, with a wider band: {}.",
    "empty": "For lack of data or of a usable route, some times have no estimate: {}.",
    "apart": "The single routes to {} are empty, because their samples never fall on one time. "
    "--per week brings them together.",
    "vague": "The band is mostly wider than the value itself for {}. The balances hardly determine that.",
    "steady": "Storage in tanks is left out of the estimate and the band of {}, because the sensors do "
    'not tell what the tanks hold. A tank with several outlets needs a "slow_outlet".',
    "slack": "The band of {} includes the slack of an approximate ratio.",
    "assumed": "The readings of {} are too few or too far apart to show their noise. They are not "
    f"smoothed, and the band assumes up to {percent(USUAL_FLOW_ERROR)} on flows and "
    f"{percent(USUAL_OTHER_ERROR)} on the rest, or what the balances show. "
    'Declare an "error" to change that.',
}


class Remarks:
    def __init__(self) -> None:
        self._items: defaultdict[str, list[str]] = defaultdict(list)

    def add(self, kind: str, name: str, count: int | None = None) -> None:
        """With a `count` of time steps, unless that is zero."""
        if count is None or count:
            steps = "" if count is None else f" ({count:,} {'step' if count == 1 else 'steps'})"
            self._items[kind].append(name + steps)

    def add_inputs(self, filtered: FilteredData) -> None:
        for name in (*filtered.sensors, *filtered.levels):
            sensor = filtered.inputs[name]
            self.add("spikes", name, sensor.spikes)
            self.add("gaps", name, int(sensor.bridged.sum()))
            if sensor.assumed:
                self.add("assumed", name)

    def __iter__(self) -> Iterator[str]:
        for kind, sentence in _SENTENCES.items():
            if self._items[kind]:
                yield sentence.format(listed(self._items[kind], most=4))
