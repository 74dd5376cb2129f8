"""The function that every command reads its data with."""

from collections.abc import Collection
from typing import Any

from plantgraph.data.columns.column_reader import Reader
from plantgraph.data.measurements import Measurements
from plantgraph.data.read import (
    Data,
    as_measurements,
    on_grid,
    plant_reader,
    regridded,
    sensor_series,
    with_hourly_means,
    within,
)
from plantgraph.data.sensors.grid import check_step
from plantgraph.data.sensors.plant_series import PlantSeries
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.model import Plant
from plantgraph.regression.declared import with_regressions


def read_measurements(
    plant: Layout,
    data: Data | None = None,
    *,
    per: str | None = "day",
    start: Any = None,
    end: Any = None,
    needed: Collection[str] | None = None,
) -> Measurements:
    """A plant's readings in coherent units, one row for each hour, day, week or month.

    Without `data`, the files that the layout lists are read.
    `per=None` keeps the data's own step. `start` and `end` both belong to the period. A sensor that is not
    among the `needed` ones, by default all, may lack its column. Regressions use the samples of all times.

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank"}}
    >>> export = {"date": ["2025-03-01", "2025-03-02"], "feed.Q [m3/h]": [100, 125]}
    >>> read_measurements({"units": ["tank"], "streams": streams}, export).series("feed.Q").tolist()
    [2400.0, 3000.0]
    """
    check_step(per)
    plant = load_plant(plant)
    if isinstance(data, Measurements):
        return regridded(plant, data, per, start, end)
    reader = plant_reader(plant, data)
    return assembled(plant, reader, sensor_series(plant, reader, per, needed), per, (start, end), needed)


def assembled(
    plant: Plant,
    reader: Reader,
    sensors: PlantSeries,
    per: str | None,
    bounds: tuple[Any, Any] = (None, None),
    needed: Collection[str] | None = None,
) -> Measurements:
    """The sensors' series on one time grid, with the gaps filled where the layout declares a regression."""
    table = on_grid(plant, reader, sensors, per, bounds)
    table = with_regressions(plant, table, sensors.series, needed, reader.notes)
    measurements = as_measurements(plant, reader, sensors, table, per)
    if per != "day":
        return measurements
    chosen = within(sensors.series, bounds, reader.dated, plant.data, reader.name)
    return with_hourly_means(plant, measurements, chosen)
