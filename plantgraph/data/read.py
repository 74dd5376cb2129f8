"""The way in for all data: files or frames to `Measurements`."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from plantgraph.data.measurements import Measurements
from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.files import PathLike
from plantgraph.layout.data_options import DataOptions
from plantgraph.layout.measures import DEFAULT_UNIT, factor
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Regression, Signal

Source: TypeAlias = PathLike | pd.DataFrame | Mapping[str, Any]
Data: TypeAlias = Source | Sequence[Source] | Measurements


def read_measurements(
    plant: Plant,
    data: Data,
    *,
    per: str | None = "day",
    start: Any = None,
    end: Any = None,
    needed: Collection[str] | None = None,
) -> Measurements:
    if isinstance(data, Measurements):
        return data
    sources = list(data) if isinstance(data, list | tuple) else [data]
    parts = [read_columns(source, options=plant.data) for source in sources]
    table = pd.concat([part.values for part in parts], axis=1)
    step = parts[0].step

    def column(signal: Signal) -> Any:
        size = factor(signal.unit or DEFAULT_UNIT[signal.quantity], signal.quantity) or 1.0
        return table[signal.column] * size * signal.content

    values = pd.DataFrame(index=table.index)
    for unit in plant.units.values():
        if unit.level and unit.level.column in table:
            values[unit.level.name] = column(unit.level)
    for name, sensor in plant.sensors.items():
        source = sensor.source.samples if isinstance(sensor.source, Regression) else sensor.source
        signals = (source,) if isinstance(source, Signal) else source.inputs
        absent = [signal.column for signal in signals if signal.column not in table]
        if absent and (needed is None or name in needed):
            raise PlantgraphError(f'There is no column "{absent[0]}". {suggestion(absent[0], table.columns)}')
        if not absent:
            values = pd.concat([values, pd.DataFrame({s.name: column(s) for s in signals})], axis=1)
            if not isinstance(source, Signal):
                from plantgraph.data.devices import device_flow

                values[name] = device_flow(source, {s.name: values[s.name].to_numpy() for s in signals})
    dated = isinstance(values.index, pd.DatetimeIndex)
    if per is not None and step < 1:
        values = (
            values.resample("D").mean() if dated else values.groupby(np.floor(values.index + 1e-6)).mean()
        )
        step = 1.0
    kind = pd.Timestamp if dated else float
    values = values.loc[None if start is None else kind(start) : None if end is None else kind(end)]
    return Measurements(values, step, files=tuple(file for part in parts for file in part.files))


def read_columns(source: Source, *, options: DataOptions = DataOptions()) -> Measurements:
    in_memory = isinstance(source, pd.DataFrame | Mapping)
    table = pd.DataFrame(source) if in_memory else pd.read_csv(source)
    if isinstance(table.index, pd.RangeIndex):
        table = table.set_index(options.time[0] if options.time else table.columns[0])
    if pd.api.types.is_numeric_dtype(table.index):
        table.index = table.index.astype(float)
        span = table.index[-1] - table.index[0]
    else:
        table.index = pd.to_datetime(table.index)
        span = (table.index[-1] - table.index[0]) / pd.Timedelta(days=1)
    step = float(span / (len(table) - 1)) if len(table) > 1 else 1.0
    return Measurements(
        table.select_dtypes("number").astype(float), step, files=() if in_memory else (str(source),)
    )
