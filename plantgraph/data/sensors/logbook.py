"""What the layout's events mean for the readings themselves."""

import math

import numpy as np

from plantgraph.data.cells.table import Floats, Mask, when
from plantgraph.data.columns.series import Series
from plantgraph.data.notes import Note, Notes
from plantgraph.errors import PlantgraphError, located
from plantgraph.layout.model import Event, Plant

_JITTER = 1e-7


def check_event_times(plant: Plant, dated: bool) -> None:
    """An event with a date cannot be placed among numbered days, nor the reverse."""
    for event in plant.events:
        if event.dated not in (None, dated):
            message = (
                "this event has a day's number, but the data has dates. Write it as 2025-06-01."
                if dated
                else "this event has a date, but the data counts days. Write the day's number."
            )
            raise PlantgraphError(located(plant.file or "layout", event.line, message))


def ignored(plant: Plant, name: str, days: Floats, dated: bool) -> dict[Event, Mask]:
    """For each event that leaves out a sensor's readings, which of these plant times it covers."""
    covered = {}
    for event in plant.events:
        if event.kind == "ignore" and name in event.names:
            # A date alone names the plant's day, and a time of day is the clock's.
            start, stop = (
                time - (plant.data.day_starts if dated and math.isfinite(time) and time % 1 else 0)
                for time in (event.start, event.stop)
            )
            covered[event] = (days >= start - _JITTER) & (days < stop - _JITTER)
    return covered


def without_ignored(plant: Plant, name: str, series: Series, dated: bool, notes: Notes) -> Series:
    """With NaN in the periods that the layout's events say to ignore, and a note on each."""
    values = series.values
    for event, within in ignored(plant, name, series.days, dated).items():
        days = series.days[within & ~np.isnan(values)]
        if len(days):
            first, last = (when(math.floor(day + _JITTER), dated) for day in days[[0, -1]])
            period = f"of {first}" if first == last else f"from {first} to {last}"
            reason = f" ({event.note})" if event.note else ""
            text = f"the readings {period} are left out, as the layout's events say{reason}."
            notes.add(Note("ignored", text), name)
            values = np.where(within, np.nan, values)
    return series if values is series.values else Series(series.days, values)
