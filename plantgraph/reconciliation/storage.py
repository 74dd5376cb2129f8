"""What a tank took up over a stretch of time: its content at the end, less that at the start."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from plantgraph.layout.model import WATER, Plant, Stream, Unit
from plantgraph.numerics.arrays import Array
from plantgraph.reconciliation.kriged_series import KrigedSeries
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.reconciliation.timeline import Stretch

# A content that is not sampled varies by this share of itself.
CONTENT_VARIATION = 0.15
# A store of unknown volume holds what passes it in so many days.
ASSUMED_DAYS = 20.0


class Stored(NamedTuple):
    """An amount per day. Its `std` may rest on a mere bound for the concentration `unsampled`."""

    rate: float
    std: float
    unsampled: str | None = None


def volume(record: CompletedRecord, unit: Unit) -> Array | None:
    """On each step, with the gaps of a level filled."""
    if not unit.level:
        return record.timeline.volumes.get(unit.name)
    if level := record.series(unit.level.name):
        return (unit.area or 0) * level.values
    return np.full(len(record.timeline), unit.volume) if unit.volume else None


def stored(
    record: CompletedRecord, stretch: Stretch, unit: Unit, substance: str, calculated: Mapping[str, float]
) -> Stored | None:
    """None if nothing tells even its order of size. `calculated` are concentrations from an earlier fit."""
    if len(record.timeline) == 1:
        return None
    inside = np.zeros(len(record.timeline) + 1)
    inside[stretch.steps + 1] = 1
    # The content after the last step of each run, less that after the step before it.
    edges = inside - np.append(inside[1:], 0)
    count, edges = float(np.abs(edges).sum()), np.append(edges[0] + edges[1], edges[2:])
    volumes = volume(record, unit)
    if volumes is None:
        passing = _passing(record, unit, substance)
        if passing is None:
            return None
        return Stored(0.0, CONTENT_VARIATION * ASSUMED_DAYS * passing * math.sqrt(count) / stretch.days)
    change, std = float(edges @ volumes), _volume_std(record, unit, volumes, edges, count)
    if substance == WATER:
        return Stored(change / stretch.days, std / stretch.days)
    mixed = mixed_outlet(record, unit)
    if mixed and (series := concentration_series(record, mixed, substance)):
        std = math.hypot(std * float(series.smooth.mean()), series.smooth_std(edges * volumes))
        return Stored(float(edges * volumes @ series.smooth) / stretch.days, std / stretch.days)
    name = f"{mixed.name}.{substance}" if mixed and mixed.moves(substance) else None
    size = calculated.get(name or "") or largest_concentration(record, unit, substance)
    if size is None:
        return None
    varying = _variation(record, mixed, volumes) * float(volumes[stretch.steps].mean()) * math.sqrt(count)
    return Stored(0.0, size * math.hypot(std, varying) / stretch.days, name)


def _variation(record: CompletedRecord, outlet: Stream | None, volumes: Array) -> float:
    """Of a content that is not sampled: as that of the compounds that are, such as the solids of a basin."""
    series_by_compound = (
        (concentration_series(record, outlet, compound) for compound in outlet.carries) if outlet else ()
    )
    contents = [
        volumes * series.smooth for series in series_by_compound if series and series.smooth.mean() > 0
    ]
    sampled = max((float(content.std() / content.mean()) for content in contents), default=CONTENT_VARIATION)
    return max(sampled, CONTENT_VARIATION / 3)


def _volume_std(record: CompletedRecord, unit: Unit, volumes: Array, edges: Array, count: float) -> float:
    """A level is not read at midnight. Without one, a tank may be as much fuller as its flows suggest."""
    if unit.level and (level := record.series(unit.level.name)):
        timing = math.sqrt(count * float(np.mean(np.diff(volumes) ** 2))) / 2
        return math.hypot(timing, level.sampling_std(edges * (unit.area or 0)))
    # Anywhere from empty to full.
    swing = float(volumes.mean()) / math.sqrt(12)
    liquids = [stream for stream in crossing_streams(record, unit) if stream.type == "liquid"]
    if all(stream.name in record.flows for stream in liquids):
        lengths = record.timeline.lengths
        amounts = [
            record.flows[stream.name] * lengths * (1 if stream.target == unit.name else -1)
            for stream in liquids
        ]
        net = np.sum(amounts, axis=0)
        swing = min(swing, max([float(np.std(stream)) for stream in (np.cumsum(net - net.mean()), *amounts)]))
    # What leaves a basin that is drained may pass its meters or not.
    return math.hypot(swing * math.sqrt(count), float(edges @ volumes) / 2)


def storage_streams(plant: Plant, unit: Unit, substance: str) -> list[Stream]:
    streams = plant.streams_at[unit.name] if substance != WATER else ()
    return [
        stream
        for stream in streams
        if stream.type == "storage" and stream.moves(substance) and not stream.negligible
    ]


def crossing_streams(record: CompletedRecord, unit: Unit) -> list[Stream]:
    return [
        stream
        for stream in record.plant.streams_at[unit.name]
        if not stream.negligible and stream.source != stream.target
    ]


def mixed_outlet(record: CompletedRecord, unit: Unit) -> Stream | None:
    """The outlet that has the concentrations of the tank: the slow one if it leaves here, or the only one."""
    outlets = [
        stream
        for stream in crossing_streams(record, unit)
        if stream.source == unit.name and stream.type == "liquid"
    ]
    outlets = [stream for stream in outlets if stream.name == unit.slow_outlet] or outlets
    return outlets[0] if len(outlets) == 1 else None


def concentration_series(record: CompletedRecord, stream: Stream, compound: str) -> KrigedSeries | None:
    name = f"{stream.name}.{compound}"
    return record.equal_concentrations(name) if name in record.plant.variables else None


def largest_concentration(record: CompletedRecord, unit: Unit, compound: str) -> float | None:
    slow = [record.plant.streams[unit.slow_outlet]] if unit.slow_outlet else []
    concentrations = (
        concentration_series(record, stream, compound) for stream in (*crossing_streams(record, unit), *slow)
    )
    return max((float(np.abs(series.values).mean()) for series in concentrations if series), default=None)


def _passing(record: CompletedRecord, unit: Unit, substance: str) -> float | None:
    """The median of the mean amounts that are known on the unit's streams."""
    amounts = []
    for stream in (crossing for crossing in crossing_streams(record, unit) if crossing.type != "storage"):
        flow = record.flows.get(stream.name)
        if load := record.series(f"{stream.name}.{substance}_load"):
            amounts.append(load.values)
        elif flow is not None and substance == WATER:
            amounts.append(flow)
        elif flow is not None and (series := concentration_series(record, stream, substance)):
            amounts.append(flow * series.values)
    return float(np.median(np.abs(amounts).mean(axis=1))) if amounts else None
