"""Records of a process, and how one is laid beside another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from plantgraph.data.measurements import Measurements
from plantgraph.errors import PlantgraphError, shortened
from plantgraph.numerics.arrays import Array
from plantgraph.prose import counted, listed
from plantgraph.recognition.model import MAX_MAGNITUDE, MIN_ROWS, TaughtModel
from plantgraph.recognition.noise import spikes

_LEAST_COVER = 0.2
# A share of a step: times that were rounded in a file still count as the same.
_SLACK = 0.05


@dataclass(frozen=True, eq=False)
class ProcessRecord:
    """States over time. `times` are the file's own numbers or, if `dated`, days since 1970.

    `later` is the span of time that was cut off its end.
    """

    source: str
    states: tuple[str, ...]
    times: Array
    values: Array
    dated: bool = False
    notes: tuple[str, ...] = ()
    later: float = 0.0

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.times)))

    def noted(self, note: str) -> "ProcessRecord":
        return replace(self, notes=(*self.notes, f"{self.source}: {note}"))


def as_record(data: Measurements, source: str) -> ProcessRecord:
    index = data.values.index
    dated = isinstance(index, pd.DatetimeIndex)
    times = (index.tz_localize(None) - pd.Timestamp(0)) / pd.Timedelta(days=1) if dated else index
    values = data.values.to_numpy(dtype=float)
    if (np.abs(values) > MAX_MAGNITUDE / 10).any():
        raise PlantgraphError(f"{source}: it has values beyond {MAX_MAGNITUDE / 10:g}. Remove them.")
    if len(index) < MIN_ROWS:
        raise PlantgraphError(
            f"{source}: a time span of {counted(len(index), 'row')} is too short to show a course. "
            f"Give {MIN_ROWS} rows or more."
        )
    states = tuple(map(str, data.values.columns))
    return ProcessRecord(source, states, np.asarray(times, dtype=float), values, dated, data.notes)


def moment(time: float, dated: bool) -> str:
    """A time as the user wrote it."""
    if not dated:
        return f"{time:.10g}" if abs(time) > 1e4 else f"{time:.5g}"
    return str(np.datetime64(round(time * 1440), "m")).replace("T", " ").removesuffix(" 00:00")


def span(times: Array, dated: bool) -> str:
    return f"{moment(times[0], dated)} to {moment(times[-1], dated)}"


def aligned(
    record: ProcessRecord, states: Sequence[str], window: Array, dated: bool, owner: str
) -> ProcessRecord:
    """The record with just these states and only its rows within the `window` of `owner`.

    Numbered times must agree. A record of other dates is laid on the start of the window, since a plant
    cannot run normally and fail on the same day.
    """
    record = _with_states(record, states, owner)
    slack = _SLACK * min(record.step, float(window[1] - window[0]))
    own_span = span(record.times, record.dated)
    overlap = min(record.times[-1], window[-1]) - max(record.times[0], window[0])
    shorter = min(np.ptp(record.times), np.ptp(window))
    if record.dated != dated or (dated and overlap < 0.9 * shorter):
        record = record.noted(
            f"its start, {moment(record.times[0], record.dated)}, is taken to be the same point in the "
            f"plant's cycle as the start of {owner}, {moment(window[0], dated)}."
        )
        record = replace(record, times=record.times - record.times[0] + window[0], dated=dated)
    inside = (record.times >= window[0] - slack) & (record.times <= window[-1] + slack)
    times, values = record.times[inside], record.values[inside]
    if len(times) < MIN_ROWS or np.ptp(times) < _LEAST_COVER * min(np.ptp(window), 100 * record.step):
        raise PlantgraphError(
            f"{record.source}: its time span, {own_span}, does not fit that of {owner}, "
            f"{span(window, dated)}. Give a record on the same time axis that covers a fifth of it or more, "
            f"in at least {MIN_ROWS} rows."
        )
    for state, count in zip(states, np.isfinite(values).sum(axis=0), strict=True):
        if count < MIN_ROWS:
            raise PlantgraphError(
                f'{record.source}: the column "{shortened(state)}" has {counted(count, "value")} from '
                f"{span(times, dated)}. It needs {MIN_ROWS} or more."
            )
    if not inside.all():
        left_out = counted(int((~inside).sum()), "row")
        record = record.noted(f"left out {left_out} beyond the time span of {owner}, {span(window, dated)}.")
    return replace(record, times=times, values=values, later=float(record.times[-1] - times[-1]))


def _with_states(record: ProcessRecord, states: Sequence[str], owner: str) -> ProcessRecord:
    def quoted(names: Sequence[str]) -> str:
        return listed((f'"{shortened(name)}"' for name in names), most=8)

    if missing := [state for state in states if state not in record.states]:
        raise PlantgraphError(
            f"{record.source}: there is no column of numbers for {quoted(missing)}, which {owner} has. "
            f"Its columns are {quoted(record.states)}. Rename them, or use a record of the same process."
        )
    if extra := [state for state in record.states if state not in states]:
        record = record.noted(f"left out {quoted(extra)}, which {owner} does not have.")
    columns = [record.states.index(state) for state in states]
    return replace(record, states=tuple(states), values=record.values[:, columns])


def without_spikes(record: ProcessRecord, references: Sequence[Array]) -> ProcessRecord:
    """Leave out the record's spikes, except those that one of the `references` has at the same time."""
    lone = np.logical_and.reduce(
        [spikes(record.values), *(spikes(record.values - reference) for reference in references)]
    )
    if not lone.any():
        return record
    first = moment(record.times[np.argmax(lone.any(axis=1))], record.dated)
    note = f"left out {counted(int(lone.sum()), 'single reading')} far from the neighbours, first at {first}."
    return replace(record, values=np.where(lone, np.nan, record.values)).noted(note)


def resampled(times: Array, values: Array, wanted: Array) -> Array:
    """Time by state at other times, by straight lines between the values that are there."""
    known = np.isfinite(values)
    columns = [
        np.interp(wanted, times[has_value], column[has_value])
        for column, has_value in zip(values.T, known.T, strict=True)
    ]
    return np.stack(columns, axis=1)


def deviation(model: TaughtModel, record: ProcessRecord) -> Array:
    """An aligned record minus normal operation."""
    return record.values - resampled(model.times, model.normal, record.times)
