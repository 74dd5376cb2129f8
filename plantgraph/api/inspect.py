"""The command that shows how data is understood."""

from collections.abc import Sequence
from typing import Any

from plantgraph.api.read import assembled
from plantgraph.data.cells.sources import read_sources
from plantgraph.data.columns.column_reader import Reader
from plantgraph.data.inspection import Inspection, note_doubts, sensor_reports, table_report
from plantgraph.data.read import Source, plant_reader
from plantgraph.data.sensors.grid import STEPS, check_step
from plantgraph.data.sensors.plant_series import PlantSeries, plant_series
from plantgraph.errors import PlantgraphError
from plantgraph.layout.data_options import DataOptions
from plantgraph.layout.load import Layout, load_plant
from plantgraph.layout.model import Plant


def inspect(
    data: Source | Sequence[Source] | None = None,
    *,
    layout: Layout | None = None,
    per: str | None = None,
    start: Any = None,
    end: Any = None,
) -> Inspection:
    """How each table and column is read, and what is left out and why.

    With a layout, also what each sensor gets in the period, for each time step `per`, by default a day.
    A table or a sensor that cannot be read is no error here: its report has a `problem`.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"date": ["2024-03-01", "2024-03-02"], "Inflow": ["4100", "Bad"]})
    >>> column = inspect(table).tables[0].columns[-1]
    >>> column.name, column.numbers, column.words
    ('Inflow', 1, 1)
    """
    check_step(per)
    if layout is None:
        if data is None:
            raise PlantgraphError("There is no data. Name at least one file, or a layout that lists some.")
        if any(choice is not None for choice in (per, start, end)):
            raise PlantgraphError("A time step or a period applies to the sensors of a layout. Name one too.")
        return files_alone(Reader(read_sources(data, DataOptions()), DataOptions()))
    plant = load_plant(layout)
    return inspected(plant, plant_reader(plant, data), per, (start, end))[0]


def inspected(
    plant: Plant, reader: Reader, per: str | None = None, bounds: tuple[Any, Any] = (None, None)
) -> tuple[Inspection, PlantSeries]:
    """The inspection of a plant's data, and the series that were read for it."""
    read = plant_series(plant, reader, (), STEPS[per or "day"], PlantgraphError)
    errors = read.absent
    readable = any(series.count for series in read.series.values())
    measurements = assembled(plant, reader, read, per or "day", bounds, ()) if readable else None
    problems = {
        name: str(errors[signal.name])
        for name, sensor in plant.sensors.items()
        for signal in sensor.signals
        if signal.name in errors
    }
    tables = tuple(table_report(reader, table) for table in reader.sources.tables)
    return Inspection(
        tables, sensor_reports(plant, measurements, problems), reader.notes.sentences(detailed=True)
    ), read


def files_alone(reader: Reader) -> Inspection:
    """The inspection of data without a layout: its tables and columns, but no sensors."""
    reports = tuple(table_report(reader, table) for table in reader.sources.tables)
    for table, report in zip(reader.sources.tables, reports, strict=True):
        note_doubts(reader, table, report)
    return Inspection(reports, (), reader.notes.sentences(detailed=True))
