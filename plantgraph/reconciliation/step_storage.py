"""What each tank took up in each single time step, so that a day's balance allows for it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from plantgraph.layout.model import WATER, Stream, Unit
from plantgraph.numerics.arrays import Array
from plantgraph.reconciliation.series import CompletedRecord
from plantgraph.reconciliation.storage import (
    concentration_series,
    crossing_streams,
    largest_concentration,
    mixed_outlet,
    storage_streams,
)
from plantgraph.structure.kinds import Constraint

# With fewer steps than this, the flows do not tell at what time of the step the level is read.
_LEAST_STEPS = 10
# A stream runs in batches if on a tenth of the steps it has less than this share of its mean flow.
_BATCH_LOW = 0.5
# Storage follows the week and is not random, so its standard deviation is taken this much larger than seen.
_UPTAKE_MARGIN = 2.0


class Uptake(NamedTuple):
    """An amount per day on each step of the timeline, with its standard deviation."""

    rate: Array
    std: Array


Uptakes: TypeAlias = Mapping[tuple[str, str], Uptake]


def step_uptakes(record: CompletedRecord) -> Uptakes:
    """By unit and substance, for the tanks whose level is logged. A storage stream speaks for itself."""
    plant, uptakes = record.plant, {}
    for unit in plant.units.values():
        water = _water_uptake(record, unit)
        if water is None:
            continue
        uptakes[unit.name, WATER] = water
        for compound in plant.compounds:
            if not storage_streams(plant, unit, compound):
                uptakes[unit.name, compound] = _compound_uptake(record, unit, compound, water)
    return uptakes


def by_rule(uptakes: Uptakes, rules: Sequence[Constraint], steps: int) -> tuple[Array, Array]:
    """By how much each rule misses on each step, and the standard deviation of that: steps by rules."""
    rates, std = np.zeros((2, steps, len(rules)))
    for column, rule in enumerate(rules):
        if rule.kind == "balance" and (uptake := uptakes.get((rule.units[0], rule.substance))):
            rates[:, column], std[:, column] = uptake
    return rates, std


def _water_uptake(record: CompletedRecord, unit: Unit) -> Uptake | None:
    """The change of the volume V, whose reading may stand for any time within its step.

    The uptake of step t is (1 - w) (V[t] - V[t-1]) + w (V[t+1] - V[t]). w is 0 for a level at the end of the
    step, 1/2 for its mean, and 1 for its start. Where all flows are known, w is fitted to the net inflow,
    and the residuals give the error. Otherwise w is 1/2, and half the second difference of V is the error.
    """
    level = record.series(unit.level.name) if unit.level else None
    if level is None or level.read.sum() < 2:
        return None
    volumes, lengths = (unit.area or 0) * level.values, record.timeline.lengths
    changes = np.diff(volumes)
    backward, forward = np.append(changes[0], changes) / lengths, np.append(changes, changes[-1]) / lengths
    bend = forward - backward
    # The steps whose own level and both neighbours' were read.
    complete = level.read & np.append(False, level.read[:-1]) & np.append(level.read[1:], False)
    inflow = _net_inflow(record, unit)
    if inflow is None or complete.sum() < _LEAST_STEPS:
        rates, error = backward + bend / 2, _root_mean_square(bend) / 2
    else:
        misses, bends = (inflow - backward)[complete], bend[complete]
        timing = np.clip(misses @ bends / (bends @ bends), 0, 1) if bends.any() else 0.5
        rates = backward + timing * bend
        # A steady gap between the meters is no error of the level, and must remain to be seen.
        error = float(np.std((inflow - rates)[complete]))
    unread_error = max(_root_mean_square(rates[complete] if complete.any() else rates), error)
    return Uptake(rates, np.where(complete, error, unread_error))


def _net_inflow(record: CompletedRecord, unit: Unit) -> Array | None:
    liquids = [stream for stream in crossing_streams(record, unit) if stream.type == "liquid"]
    if not liquids or any(stream.name not in record.flows for stream in liquids):
        return None
    signed = [record.flows[stream.name] * (1 if stream.target == unit.name else -1) for stream in liquids]
    return np.asarray(np.sum(signed, axis=0))


def _compound_uptake(record: CompletedRecord, unit: Unit, compound: str, water: Uptake) -> Uptake:
    """What the change of volume holds. If the content is not sampled, only the size of that is known."""
    outlet = mixed_outlet(record, unit)
    if outlet and (series := concentration_series(record, outlet, compound)):
        return Uptake(water.rate * series.smooth, water.std * series.smooth)
    size = largest_concentration(record, unit, compound) or 0.0
    return Uptake(np.zeros_like(water.rate), size * np.hypot(*water))


def unlogged_uptake(record: CompletedRecord, unit: Unit, substance: str) -> float:
    """The standard deviation of what a unit takes up in one step, where no level tells it.

    A tank may even out all the variation of the loads that pass it. A unit without a volume stores only if
    it is fed or emptied in batches, and then about as much as its net load varies. Of water, either stores
    as much as its net inflow varies beyond the scatter of the meters.
    """
    streams = [
        stream
        for stream in crossing_streams(record, unit)
        if stream.moves(substance) and stream.type != "storage"
    ]
    is_tank = bool(unit.volume or unit.level or storage_streams(record.plant, unit, substance))
    if unit.splitter or not (is_tank or any(_runs_in_batches(record, stream) for stream in streams)):
        return 0.0
    if substance == WATER:
        inflow, meters = (
            _net_inflow(record, unit),
            (record.series(f"{stream.name}.{WATER}") for stream in streams),
        )
        scatter = sum(float(np.mean((meter.scatter * meter.values) ** 2)) for meter in meters if meter)
        return 0.0 if inflow is None else math.sqrt(max(float(np.var(inflow)) - scatter, 0.0))
    streams += [record.plant.streams[unit.slow_outlet]] if unit.slow_outlet else []
    loads = [
        load if stream.target == unit.name else -load
        for stream in dict.fromkeys(streams)
        if (load := _load(record, stream, substance)) is not None
    ]
    if not loads:
        return 0.0
    return _UPTAKE_MARGIN * math.sqrt(
        np.var(loads, axis=1).sum() if is_tank else np.var(np.sum(loads, axis=0))
    )


def _runs_in_batches(record: CompletedRecord, stream: Stream) -> bool:
    flow = record.flows.get(stream.name)
    return flow is not None and bool(np.quantile(flow, 0.1) < _BATCH_LOW * flow.mean())


def _load(record: CompletedRecord, stream: Stream, compound: str) -> Array | None:
    if load := record.series(f"{stream.name}.{compound}_load"):
        return load.values
    concentration, flow = concentration_series(record, stream, compound), record.flows.get(stream.name)
    return flow * concentration.values if concentration and flow is not None else None


def _root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
