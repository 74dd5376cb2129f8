"""Which sensors share a bottle, and which share a method of analysis. Such sensors can go wrong together."""

from collections import defaultdict

from plantgraph.layout.model import Plant, Variable
from plantgraph.layout.signals import Signal


def samples(plant: Plant) -> dict[str, tuple[str, ...]]:
    """The sensors of each bottle or sampler, by its name. A group may hold a single sensor.

    Unless the layout says otherwise, the concentrations of a stream share a sample that has the stream's
    name, and a twin has a sample of its own. Probes, flows, loads and constants are in none.
    """
    return _grouped({name: _sample_of(variable) for name, variable in plant.variables.items()})


def methods(plant: Plant) -> dict[str, tuple[str, ...]]:
    """The sensors of each method of analysis, by its name. A group may hold a single sensor.

    Unless the layout says otherwise, all samples of a compound share a method that has the compound's name.
    """
    return _grouped({name: _method_of(variable) for name, variable in plant.variables.items()})


def waters(plant: Plant) -> dict[str, str]:
    """For each stream, the first that carries the same water.

    That is so across a splitter, and through a unit with one inlet and one outlet in which nothing reacts.
    """
    water_of: dict[str, str] = {}
    for first in plant.streams:
        waiting = [first]
        while waiting:
            stream = plant.streams[waiting.pop()]
            if stream.name not in water_of:
                water_of[stream.name] = first
                for unit in (
                    plant.units[end] for end in (stream.source, stream.target) if end in plant.units
                ):
                    streams = plant.streams_at[unit.name]
                    only_passes = len(streams) == 2 and all(other.type == "liquid" for other in streams)
                    if unit.splitter or (only_passes and not unit.reacts):
                        waiting += [other.name for other in streams]
    return water_of


def _sample_of(variable: Variable) -> str | None:
    sensor = variable.sensor
    if sensor is None:
        return None
    if sensor.sample is not None:
        return sensor.sample or None
    is_constant = isinstance(sensor.source, Signal) and sensor.source.value is not None
    if variable.quantity != "concentration" or is_constant:
        return None
    return variable.name if variable.twin_of else variable.stream


def _method_of(variable: Variable) -> str | None:
    if variable.sensor and variable.sensor.method is not None:
        return variable.sensor.method or None
    return variable.substance if _sample_of(variable) else None


def _grouped(group_of: dict[str, str | None]) -> dict[str, tuple[str, ...]]:
    members = defaultdict(list)
    for sensor, group in group_of.items():
        if group is not None:
            members[group].append(sensor)
    return {group: tuple(sensors) for group, sensors in members.items()}
