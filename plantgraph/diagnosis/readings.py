"""The series that enter the balances, with what is assumed of each before any balance is seen."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from plantgraph.diagnosis.constants import FLOW_WANDER, OTHER_WANDER
from plantgraph.diagnosis.shapes import Gain
from plantgraph.layout.model import WATER
from plantgraph.numerics.arrays import Array
from plantgraph.records.logbook import spans
from plantgraph.records.record import Record
from plantgraph.structure.practical import standard_deviation
from plantgraph.tanks.batches import is_intermittent


@dataclass(frozen=True, eq=False)
class Series:
    """A sensor's `values`, NaN where missing, and the prior standard deviations of its three errors.

    It was calibrated before the steps in `calibrations`. A series that is not `measured` is the factor by
    which an approximate ratio is off. One that is `sampled` goes on between its readings, and a
    `batchwise` one stops and starts.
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

    @cached_property
    def usual(self) -> float:
        """The median size of the readings that are not zero."""
        sizes = np.abs(self.values)
        return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 1.0

    @cached_property
    def variation(self) -> float:
        """The relative variance from one reading to the next, which is what a stand-in is off by."""
        known = np.abs(self.values[~np.isnan(self.values)])
        sums = known[1:] + known[:-1]
        changes = np.diff(known)[sums > 0] / sums[sums > 0]
        return max(2 * float(np.mean(changes**2)) if len(changes) else 1.0, self.scatter**2)

    def without(self, faults: Iterable[Gain]) -> Array:
        values = self.values
        for fault in faults:
            values = fault.corrected(values)
        return values

    def corrected(self, faults: Iterable[Gain]) -> Self:
        return replace(self, values=self.without(faults))


def series_of(record: Record, stored: bool) -> dict[str, Series]:
    """A stream at rest has no concentration, whatever the log says."""
    plant, measurements, found = record.layout, record.measurements, {}
    values = record.values(stored)
    calibrations = list(spans(plant, measurements, "calibrated"))
    for name, sensor in plant.sensors.items():
        if name not in record.present or name in record.zeroed(stored):
            continue
        variable, own = plant.variables[name], values[name]
        if variable.quantity == "concentration":
            flow = values.get(f"{variable.stream}.{WATER}", np.nan)
            own = np.where(flow == 0, np.nan, own)
        series = Series(
            own,
            scatter=1.0,
            accuracy=variable.accuracy,
            wander=FLOW_WANDER if variable.quantity == "flow" else OTHER_WANDER,
            calibrations=tuple(sorted(step for event, step, _ in calibrations if name in event.names)),
            controlled=sensor.controlled,
            sampled=variable.quantity == "concentration",
            batchwise=variable.quantity != "concentration" and is_intermittent(own),
        )
        found[name] = replace(
            series, scatter=max(standard_deviation(variable, series.usual) / series.usual, 1e-4)
        )
    return found


def slack_series(slack: float, length: int) -> Series:
    return Series(np.ones(length), slack / 2, slack, slack / 2, measured=False)
