"""Tanks that are emptied in batches: on working days only, or by truck when they are nearly full."""

from collections.abc import Mapping

import numpy as np

from plantgraph.layout.model import ENVIRONMENT, WATER, Plant, Stream, Unit
from plantgraph.numerics.arrays import Array, Indices, Mask

# A tank is emptied once it holds this share of its volume.
_FULL = 0.6
# A store that holds so many days of its outflow waits for a truck, unless it is a digester.
_TRUCK_DAYS = 10


def in_batches(plant: Plant, truth: Mapping[str, Array], weekdays: Indices) -> dict[str, Array]:
    """The true values, with `NAME.kept` for the water that each such tank holds back at the end of a day.

    All that lies behind the tank rests with it, so a tank whose outflow returns to it runs evenly.
    """
    values, moved = dict(truth), set[str]()
    for tank in plant.units.values():
        outlet = _outlet(plant, tank)
        downstream = _downstream(plant, outlet) if outlet and outlet.name not in moved else []
        if outlet is None or not downstream:
            continue
        flow, volume = truth[f"{outlet.name}.{WATER}"], tank.volume or 4 * (tank.area or 0)
        if not 0 < 2 * flow.mean() < _FULL * volume:
            continue
        by_truck = volume > _TRUCK_DAYS * flow.mean() and not (tank.level or _makes_gas(plant, tank))
        drawn = _withdrawals(flow, weekdays < 5, _FULL * volume if by_truck else 0.0)
        for stream in downstream:
            values |= _in_withdrawals(plant, stream, truth, drawn)
        values[f"{tank.name}.kept"] = np.cumsum(flow - values[f"{outlet.name}.{WATER}"])
        moved |= {stream.name for stream in downstream}
    return values | {name: values[twin.twin_of] for name, twin in plant.variables.items() if twin.twin_of}


def _makes_gas(plant: Plant, tank: Unit) -> bool:
    return any(stream.type == "mass" for stream in plant.streams_at[tank.name])


def _outlet(plant: Plant, tank: Unit) -> Stream | None:
    outlets = [
        stream for stream in plant.streams_at[tank.name] if stream.source == tank.name and stream.moves(WATER)
    ]
    chosen = [stream for stream in outlets if stream.name == tank.slow_outlet or len(outlets) == 1]
    return chosen[0] if chosen and (tank.volume or tank.level) else None


def _downstream(plant: Plant, outlet: Stream) -> list[Stream]:
    """The outlet and all streams of the units that it leads to; none if another unit feeds one of them."""
    streams, units = [outlet], set[str]()
    for stream in streams:
        if stream.target not in {ENVIRONMENT, *units}:
            units.add(stream.target)
            streams += [other for other in plant.streams_at[stream.target] if other not in streams]
    is_self_contained = outlet.source not in units and all(
        other.source in {ENVIRONMENT, *units} for other in streams[1:]
    )
    return streams if is_self_contained else []


def _withdrawals(flow: Array, working: Mask, least: float) -> Indices:
    """The working days on which the tank holds at least the volume `least`, and is emptied."""
    days, kept = [], 0.0
    for day, amount in enumerate(flow.tolist()):
        kept += amount
        if working[day] and kept >= least:
            days.append(day)
            kept = 0.0
    return np.array(days, dtype=np.intp)


def _in_withdrawals(
    plant: Plant, stream: Stream, truth: Mapping[str, Array], drawn: Indices
) -> dict[str, Array]:
    """A stream's variables, if all that would have flowed since the last withdrawal leaves with the next."""

    def batches(amounts: Array) -> Array:
        result = np.zeros(len(amounts))
        result[drawn] = np.diff(np.cumsum(amounts)[drawn], prepend=0)
        return result

    variables = [
        variable
        for variable in plant.variables.values()
        if variable.stream == stream.name and not variable.twin_of
    ]
    values = {
        variable.name: batches(truth[variable.name])
        for variable in variables
        if variable.quantity != "concentration"
    }
    for name in (variable.name for variable in variables if variable.quantity == "concentration"):
        flow = f"{stream.name}.{WATER}"
        loads, flows = batches(truth[name] * truth[flow]), values[flow]
        values[name] = np.divide(loads, flows, out=truth[name].copy(), where=flows > 0)
    return values
