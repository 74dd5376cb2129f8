"""The series that enter the balances, with what is assumed of each before any balance is seen."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from plantgraph.diagnosis.constants import FLOW_WANDER, OTHER_WANDER, REST
from plantgraph.layout.model import WATER, Plant
from plantgraph.layout.sampling import samples
from plantgraph.layout.service import idle_streams
from plantgraph.layout.signals import Signal
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import usual_size
from plantgraph.records.logbook import spans
from plantgraph.records.record import Record
from plantgraph.structure.practical import standard_deviation
from plantgraph.tanks.batches import is_intermittent


@dataclass(frozen=True, eq=False)
class SensorSeries:
    """A sensor's `values`, NaN where missing, and the prior standard deviations of its three errors.

    It was calibrated before the time steps in `calibrations`. A series that is not `measured` is the factor
    by which an approximate ratio is off. A `sampled` one goes on between its readings, a `batchwise` one
    stops and starts, and a `declared` one is a number in the layout. The samples of one `bottle` share some
    of their scatter.
    """

    values: Array
    scatter: float
    accuracy: float
    wander: float
    calibrations: tuple[int, ...] = ()
    controlled: bool = False
    measured: bool = True
    batchwise: bool = False
    sampled: bool = False
    declared: bool = False
    bottle: str = ""

    @cached_property
    def usual(self) -> float:
        return usual_size(self.values)

    @cached_property
    def variation(self) -> float:
        """The relative variance from one reading to the next, which is what an imputed value is off by."""
        sizes = np.abs(self.values[~np.isnan(self.values)])
        sums = sizes[1:] + sizes[:-1]
        changes = np.diff(sizes)[sums > 0] / sums[sums > 0]
        return max(2 * float(np.mean(changes**2)) if len(changes) else 1.0, self.scatter**2)

    def with_values(self, values: Array) -> "SensorSeries":
        """A flow whose failures are taken out may turn out not to run in batches."""
        return replace(self, values=values, batchwise=self.batchwise and is_intermittent(values))


def series_of(record: Record, stored: bool) -> dict[str, SensorSeries]:
    """Measured storage loads count if `stored`."""
    plant, values, series = record.layout, record.values(stored), {}
    bottles = {name: bottle for bottle, names in samples(plant).items() for name in names}
    calibrations = list(spans(plant, record.measurements, "calibrated"))
    for name, sensor in plant.sensors.items():
        if name not in record.present or name in record.zeroed(stored):
            continue
        variable, usual = plant.variables[name], usual_size(values[name])
        series[name] = SensorSeries(
            values[name],
            scatter=max(standard_deviation(variable, usual) / usual, 1e-4),
            accuracy=variable.accuracy,
            wander=FLOW_WANDER if variable.quantity == "flow" else OTHER_WANDER,
            calibrations=tuple(sorted(step for event, step, _ in calibrations if name in event.names)),
            controlled=sensor.controlled,
            sampled=variable.quantity == "concentration",
            batchwise=variable.quantity != "concentration" and is_intermittent(values[name]),
            bottle=bottles.get(name, ""),
            declared=isinstance(sensor.source, Signal) and sensor.source.value is not None,
        )
    return series


def concentrations_at_rest(plant: Plant, series: Mapping[str, SensorSeries]) -> dict[str, Mask]:
    """The time steps on which a concentration means nothing, as a meter shows its line at rest."""
    resting: dict[str, Mask] = {}
    for stream in plant.streams:
        flow = series.get(f"{stream}.{WATER}")
        if flow is not None and (steps := np.abs(flow.values) < REST * flow.usual).any():
            for idle in idle_streams(plant, [stream]) | {stream}:
                if idle == stream or f"{idle}.{WATER}" not in series:
                    resting[idle] = resting.get(idle, False) | steps
    streams = {name: plant.variables[name].stream for name in series if series[name].sampled}
    return {name: resting[stream] for name, stream in streams.items() if stream in resting}


def slack_series(slack: float, length: int) -> SensorSeries:
    return SensorSeries(np.ones(length), slack / 2, slack, slack / 2, measured=False)
