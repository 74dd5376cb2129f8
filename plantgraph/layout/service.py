"""The plant as it runs while some of its units or streams stand still."""

from collections.abc import Collection
from dataclasses import replace

from plantgraph.layout.model import ENVIRONMENT, Plant, Ratio


def idle_streams(plant: Plant, idle: Collection[str]) -> frozenset[str]:
    """The named streams, those of the named units, and those of units that are cut off by them.

    A tank is not cut off: it can fill or empty while one of its sides rests.
    """
    resting = {name for name in idle if name in plant.streams and name not in plant.units}
    resting |= {stream.name for name in idle if name in plant.units for stream in plant.streams_at[name]}
    waiting = list(resting)
    for name in waiting:
        for end in {plant.streams[name].source, plant.streams[name].target} - {ENVIRONMENT}:
            unit, streams = plant.units[end], plant.streams_at[end]
            liquids = [stream for stream in streams if stream.type == "liquid"]
            sides = [
                {stream.name for stream in liquids if getattr(stream, side) == end}
                for side in ("source", "target")
            ]
            if not (unit.volume or unit.level) and any(side and side <= resting for side in sides):
                new = [stream.name for stream in streams if stream.name not in resting]
                waiting += new
                resting.update(new)
    return frozenset(resting)


def in_service(plant: Plant, idle: Collection[str]) -> Plant:
    """The idle streams are in no balance, and the ratios that counted on them are suspended."""
    resting = idle_streams(plant, idle)
    if not resting:
        return plant
    streams = {
        name: replace(stream, negligible=True) if name in resting else stream
        for name, stream in plant.streams.items()
    }
    ratios = tuple(ratio for ratio in plant.ratios if not _is_suspended(plant, ratio, resting))
    return replace(plant, streams=streams, ratios=ratios)


def _is_suspended(plant: Plant, ratio: Ratio, resting: Collection[str]) -> bool:
    """Whether a ratio stops holding while these streams rest.

    It does if it names one of them. It also does if it compares a parallel line with the total, since the
    line takes over a part of the idle one's share. Between two running lines, a ratio still holds.
    """
    streams = [plant.streams[plant.variables[name].stream] for name in ratio.variables]
    if any(stream.name in resting for stream in streams):
        return True
    if all(plant.variables[name].quantity == "concentration" for name in ratio.variables):
        return False
    for side in ("source", "target"):
        for end in {getattr(plant.streams[name], side) for name in resting} - {ENVIRONMENT}:
            if len({getattr(stream, side) == end for stream in streams}) > 1:
                return True
    return False
