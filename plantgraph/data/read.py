"""The steps from files or frames to `Measurements`.

In order: `plant_reader`, `sensor_series`, `on_grid` and `as_measurements`. `api/read.py` runs them.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from plantgraph.data.cells.sources import Source as Source
from plantgraph.data.cells.sources import read_sources
from plantgraph.data.cells.wanted import Wanted
from plantgraph.data.columns.column_reader import Reader
from plantgraph.data.columns.pieces import Piece
from plantgraph.data.columns.series import Series
from plantgraph.data.listed_files import listed_files
from plantgraph.data.measurements import Measurements
from plantgraph.data.notes import Note, Notes
from plantgraph.data.sensors.assembly import Assembly, Gridded
from plantgraph.data.sensors.grid import DAILY, STEPS, Grid, period, span_text
from plantgraph.data.sensors.hourly import hourly_means
from plantgraph.data.sensors.logbook import check_event_times, without_ignored
from plantgraph.data.sensors.plant_series import (
    PlantSeries,
    absence,
    all_signals,
    plant_series,
    weighting_flows,
)
from plantgraph.data.sensors.plausibility import doubts
from plantgraph.data.sensors.slots import is_daily
from plantgraph.errors import PlantgraphError
from plantgraph.layout.data_options import DataOptions
from plantgraph.layout.model import Plant

Data: TypeAlias = Source | Sequence[Source] | Measurements

_DETECTED = DataOptions()


def sensor_series(
    plant: Plant, reader: Reader, per: str | None, needed: Collection[str] | None
) -> PlantSeries:
    """The series of the plant's sensors. The data must have the `needed` ones, and at least one."""
    sensors = plant_series(plant, reader, needed, STEPS[per] if per else None)
    if not sensors.series and sensors.absent:
        raise absence(sensors.absent, sensors.absent)
    if not sensors.series:
        raise PlantgraphError(
            "The layout has no sensor to read. List what is measured on its streams, as in measured: [Q]."
        )
    for name in sensors.absent:
        reader.notes.add(Note("absent", "not found in the data."), name)
    return sensors


def read_columns(source: Source, *, options: DataOptions = _DETECTED) -> Measurements:
    """Every column of numbers under its own name, at the data's own step and in the file's own units."""
    reader = Reader(read_sources(source, options), options)
    series = _column_series(reader)
    table = Assembly(reader.dated, {}, options.coverage, reader.notes).gridded(series, None)
    return table.measurements(reader.notes, reader.sources.files)


def plant_reader(plant: Plant, data: Source | Sequence[Source] | None) -> Reader:
    """The reader of a plant's data, by default of the files that its layout lists."""
    data = listed_files(plant) if data is None else data
    signals = [signal for _, signal in all_signals(plant)]
    pairs = dict.fromkeys(pair for signal in signals for pair in signal.where)
    wanted = Wanted(
        tuple(dict.fromkeys(column for signal in signals for column in signal.columns)),
        tuple(dict.fromkeys(key for key, _ in pairs)),
        tuple(value for _, value in pairs),
    )
    return Reader(read_sources(data, plant.data, wanted), plant.data, wanted.columns, wanted.values)


def _column_series(reader: Reader) -> dict[str, Series]:
    """Each column of numbers by its name, joined over all tables."""
    pieces: dict[str, list[Piece]] = {}
    for table in reader.sources.tables:
        for column in table.columns:
            if column not in reader.timeline(table).columns:
                piece = reader.whole(table, column)
                if not np.isnan(piece.values).all():
                    pieces.setdefault(column.name, []).append(piece)
    if not pieces:
        raise PlantgraphError(f"{reader.name}: no column has numbers, apart from the time.")
    return {name: reader.joined(name, parts) for name, parts in pieces.items()}


def on_grid(
    plant: Plant, reader: Reader, sensors: PlantSeries, per: str | None, bounds: tuple[Any, Any]
) -> Gridded:
    """The readings of a period on one time grid, with notes on the doubtful ones.

    For weeks and months the grid has days. `as_measurements` averages these, once their gaps are filled.
    """
    day_starts = plant.data.day_starts if reader.dated else 0.0
    chosen = within(sensors.series, bounds, reader.dated, plant.data, reader.name)
    for name, series in chosen.items():
        if not series.count:
            reader.notes.add(Note("absent", "there is no reading."), name)
            continue
        variable = plant.variables.get(name)
        signed = variable is None or plant.streams[variable.stream].type == "storage"
        if day_starts and not is_daily(series):
            # Notes give times by the clock.
            series = Series(series.days + day_starts, series.values)
        reader.notes.extend(doubts(series, reader.dated, signed=signed), name)
    return _assembly(plant, reader).gridded(chosen, "day" if per in ("week", "month") else per)


def as_measurements(
    plant: Plant, reader: Reader, sensors: PlantSeries, table: Gridded, per: str | None
) -> Measurements:
    """The table of `on_grid` with the layout's constants, averaged to the time step `per`."""
    steps = len(table.grid.labels)
    table.values.update({name: np.full(steps, value) for name, value in sensors.constants.items()})
    _blank_ignored(plant, table, [*table.std, *sensors.constants], reader.notes)
    if per in ("week", "month"):
        table = _assembly(plant, reader).coarser(table, per)
    day_starts = plant.data.day_starts if reader.dated else 0.0
    measurements = table.measurements(reader.notes, reader.sources.files, day_starts)
    return replace(measurements, stated_units=sensors.units, assumed_units=sensors.assumed)


def _assembly(plant: Plant, reader: Reader) -> Assembly:
    return Assembly(reader.dated, weighting_flows(plant), plant.data.coverage, reader.notes)


def _blank_ignored(plant: Plant, table: Gridded, names: Collection[str], notes: Notes) -> None:
    """Apply the events that ignore a sensor to its filled and constant values too."""
    for name in names:
        series = Series(table.grid.labels, table.values[name])
        table.values[name] = without_ignored(plant, name, series, table.grid.dated, notes).values
        if name in table.std:
            gone = np.isnan(table.values[name])
            table.std[name] = np.where(gone, np.nan, table.std[name])
            table.extrapolated[name] = table.extrapolated[name] & ~gone


def within(
    series: Mapping[str, Series], bounds: tuple[Any, Any], dated: bool, options: DataOptions, name: str
) -> dict[str, Series]:
    """The readings between `bounds`, of which there must be some. `name` is that of the data, for errors."""
    if not any(readings.count for readings in series.values()):
        raise PlantgraphError(f"{name}: the columns that are asked for hold no number. Check their names.")
    low, high = period(*bounds, dated, options)
    chosen = {key: readings.between(low, high) for key, readings in series.items()}
    if not any(readings.count for readings in chosen.values()):
        span = span_text(series.values(), dated)
        raise PlantgraphError(f"{name}: there is no reading in the chosen period. The data runs from {span}.")
    return chosen


def regridded(
    plant: Plant, data: Measurements, per: str | None = "day", start: Any = None, end: Any = None
) -> Measurements:
    """Measurements that are already read, for another period or a longer step."""
    dated = data.dated
    check_event_times(plant, dated)
    days = data.days() - (plant.data.day_starts if dated and data.step < DAILY else 0.0)
    notes = Notes(data.notes)
    for name in dict.fromkeys(name for event in plant.events for name in event.names if name in data.values):
        series = Series(days, data.series(name))
        if (kept := without_ignored(plant, name, series, dated, notes)) is not series:
            data = replace(data, values=data.values.assign(**{name: kept.values}), notes=notes.sentences())
    if start is not None or end is not None:
        # A series of the row numbers shows which rows lie in the period.
        everything = {"": Series(days, np.arange(len(days), dtype=float))}
        rows = within(everything, (start, end), dated, plant.data, "data")[""].values.astype(np.int64)
        values, filled_std, extrapolated = (
            frame.iloc[rows] if len(frame) else frame
            for frame in (data.values, data.filled_std, data.extrapolated)
        )
        data = replace(data, values=values, filled_std=filled_std, extrapolated=extrapolated)
        days = days[rows]
    if per is None or data.step > 0.9 * STEPS[per] or not data.values.notna().to_numpy().any():
        return data
    assembly = Assembly(dated, weighting_flows(plant), plant.data.coverage, notes)
    std = {name: column.to_numpy(dtype=float) for name, column in data.filled_std.items()}
    beyond = {name: np.asarray(data.extrapolated.get(name, np.zeros(len(days))), dtype=bool) for name in std}
    table = Gridded(
        Grid(days, days, data.step, dated), {name: data.series(name) for name in data.values}, std, beyond
    )
    if data.step < 1 and STEPS[per] > 1:
        table = assembly.coarser(table, "day")
    result = assembly.coarser(table, per).measurements(notes, data.files, plant.data.day_starts)
    result = replace(result, stated_units=data.stated_units, assumed_units=data.assumed_units)
    if per != "day":
        return result
    return with_hourly_means(plant, result, {name: Series(days, data.series(name)) for name in data.values})


def with_hourly_means(plant: Plant, daily: Measurements, series: Mapping[str, Series]) -> Measurements:
    """The `daily` means of the `series`, which keep their hourly ones if they have any."""
    day_starts = plant.data.day_starts if daily.dated else 0.0
    return replace(daily, _hourly=hourly_means(series, daily.days(), daily.dated, day_starts))
