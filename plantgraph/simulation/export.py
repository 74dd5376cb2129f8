"""Simulated readings as the table that the layout expects: its own columns, units, devices and long rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plantgraph.data.sensors.devices import device_flow
from plantgraph.layout.devices import Device, Pumps
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Regression, Signal
from plantgraph.numerics.arrays import Array
from plantgraph.prose import counted
from plantgraph.results import Result
from plantgraph.simulation.columns import written_columns
from plantgraph.simulation.faults import Injection
from plantgraph.simulation.process import Change

# For solids that are logged only to regress a compound on: the compound over the solids.
_CONTENT_OF_SOLIDS = 1.4


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """`data` is what the plant would export. `truth` has every variable by time step, in default units."""

    plant: Plant
    data: pd.DataFrame
    truth: pd.DataFrame
    faults: tuple[Injection, ...]
    changes: tuple[Change, ...] = ()
    steps_per_day: int = 1

    @property
    def days(self) -> int:
        return len(self.truth) // self.steps_per_day

    def summary(self) -> str:
        size = f"{counted(self.days, 'day')} of {counted(len(self.plant.sensors), 'sensor')}"
        faults = counted(len(self.faults), "fault") if self.faults else "no fault"
        lines = [f"{self.plant.name}: simulated {size}, with {faults}."]
        lines += [fault.sentence() for fault in self.faults]
        lines += [change.sentence() for change in self.changes]
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        return {
            "days": self.days,
            "columns": list(self.data),
            "faults": [fault.to_dict(self.plant) for fault in self.faults],
            "changes": [
                {"kind": change.kind, "size": change.size, "start": change.first, "end": change.last}
                for change in self.changes
            ],
        }

    def to_frame(self) -> pd.DataFrame:
        return self.data


def export(
    plant: Plant,
    read: Mapping[str, Array],
    truth: Mapping[str, Array],
    times: list[Any],
    steps_per_day: int = 1,
) -> pd.DataFrame:
    """Sensors that are picked by `where` get rows of their own, below those of the others."""
    signals: dict[Signal, Array] = {}
    for name, sensor in plant.sensors.items():
        source = sensor.source
        if isinstance(source, Device):
            signals |= _device_inputs(source, read[name])
        else:
            signals[source if isinstance(source, Signal) else source.samples] = read[name]
    for name, sensor in plant.sensors.items():
        for solids in sensor.source.solids if isinstance(sensor.source, Regression) else ():
            signals.setdefault(solids, truth[name] / _CONTENT_OF_SOLIDS)
    for unit in plant.units.values():
        if unit.level:
            kept = truth.get(f"{unit.name}.kept", np.zeros(len(times)))
            signals.setdefault(unit.level, ((unit.volume or 4 * (unit.area or 1)) + kept) / (unit.area or 1))
    blocks = written_columns(signals, steps_per_day)
    time = plant.data.time[0] if plant.data.time else "date" if isinstance(times[0], str) else "day"
    tables = [
        pd.DataFrame({time: times} | dict(where) | columns) for where, columns in sorted(blocks.items())
    ]
    return pd.concat(tables, ignore_index=True)


def _device_inputs(device: Device, flow: Array) -> dict[Signal, Array]:
    """The level of a weir, or the common frequency of a bank of pumps, that gives this flow; by bisection."""
    driven = device.frequencies if isinstance(device, Pumps) else device.inputs
    low, high = np.zeros(len(flow)), np.full(len(flow), 10_000.0)
    for _ in range(45):
        middle = (low + high) / 2
        inputs = {signal: middle if signal in driven else 0 * middle for signal in device.inputs}
        too_low = device_flow(device, {signal.name: values for signal, values in inputs.items()}) < flow
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return {signal: np.where(np.isnan(flow), np.nan, values) for signal, values in inputs.items()}
