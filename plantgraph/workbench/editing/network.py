"""Edits of units, streams and compounds."""

import re

from plantgraph.errors import PlantgraphError
from plantgraph.layout.model import ENVIRONMENT, WATER, Plant, Stream
from plantgraph.output.diagrams.process_lines import find_lines
from plantgraph.prose import listed
from plantgraph.workbench.editing import sensors
from plantgraph.workbench.editing.draft import Draft, require_free
from plantgraph.workbench.editing.references import figures_using, rename_variables
from plantgraph.workbench.editing.values import Keys, names_of, replace_names, updated, with_names

_ENDS = ("from", "to")
# What a stream hands on to the part of it that lies behind a new unit.
_KIND_KEYS = ("type", "carries", "line")


def set_unit(draft: Draft, name: str, keys: Keys, new: bool = False, on: str | None = None) -> None:
    """A new unit may be put `on` a stream, which then ends in it, while a further stream leads on."""
    if new:
        draft.add("units", name, None)
    if keys:
        draft.units[name] = updated(draft.entry("units", name), keys) or None
        draft.may_orphan |= not keys.get("slow_outlet")
    if on:
        stream = draft.entry("streams", on)
        onward = {"from": name} | {key: stream[key] for key in ("to", *_KIND_KEYS) if key in stream}
        draft.add("streams", f"from_{name}", onward)
        stream["to"] = name


def set_stream(draft: Draft, name: str, keys: Keys, new: bool = False) -> None:
    if new:
        draft.add("streams", name, None)
    draft.streams[name] = updated(draft.entry("streams", name), keys)
    draft.may_orphan = True


def rename_unit(draft: Draft, name: str, to: str) -> None:
    unit = draft.entry("units", name)
    key = sensors.level_key(unit)
    if isinstance(unit.get(key), dict):
        unit[key] = sensors.with_own_columns(unit[key], f"{name}.{key}")
    draft.rename("units", name, to)
    for stream in draft.streams.values():
        stream.update({end: to for end in _ENDS if stream.get(end) == name})
    for event in draft.events:
        replace_names(event, "known" if event.get("cause") == "stream" else "unit", {name: to})
    _rename_idle(draft, name, to, namesakes=draft.streams)
    rename_variables(draft, {f"{name}.{key}": f"{to}.{key}" for key in ("volume", "level")})


def rename_stream(draft: Draft, name: str, to: str, keep_columns: bool = True) -> None:
    """With `keep_columns`, a sensor that reads the column of its own name goes on reading that column."""
    draft.entry("streams", name)
    if keep_columns:
        sensors.keep_columns(draft, name)
    new_names = _variable_names(draft, name, to)
    draft.rename("streams", name, to)
    _follow_stream(draft, name, to, new_names)


def _variable_names(draft: Draft, stream: str, to: str) -> dict[str, str]:
    """The name on the stream `to` of each variable and load of `stream`."""
    keys = [WATER, *names_of(draft.rest.get("compounds")), *sensors.measured_of(draft.streams[stream])]
    names = [f"{stream}.{key}{ending}" for key in keys for ending in ("", "_load")]
    names += [name for name, _, _ in sensors.sensors_on(draft, stream)]
    return {name: to + name.removeprefix(stream) for name in names}


def _follow_stream(draft: Draft, name: str, to: str, new_names: dict[str, str]) -> None:
    for unit in draft.units.values():
        if unit and unit.get("slow_outlet") == name:
            unit["slow_outlet"] = to
    _rename_idle(draft, name, to, namesakes=draft.units)
    sensors.rename_group(draft, "sample", name, to)
    rename_variables(draft, new_names)


def _rename_idle(draft: Draft, name: str, to: str, namesakes: Keys) -> None:
    """`idle` names units and streams alike. A name that one of each had stays, beside the new one."""
    for event in draft.events:
        if name in namesakes and name in (idle := names_of(event.get("idle"))):
            event["idle"] = [*dict.fromkeys([*idle, to])]
        else:
            replace_names(event, "idle", {name: to})


def remove_stream(draft: Draft, name: str) -> None:
    draft.entry("streams", name)
    if names := [sensor for sensor, _, _ in sensors.sensors_on(draft, name)]:
        draft.losses.append(f"The sensor{'s' if names[1:] else ''} {listed(names)}")
    del draft.streams[name]
    draft.may_orphan = True


def _drop_stream(draft: Draft, name: str) -> None:
    """As `remove_stream`, for a stream that the user has not named."""
    keys = list(sensors.measured_of(draft.streams.pop(name)))
    draft.losses.append(f"The stream {name}" + (f", with its sensors of {listed(keys)}" if keys else ""))


def remove_unit(draft: Draft, name: str, onward: str | None = None) -> None:
    """The water goes on as if the unit were a piece of pipe.

    One inlet and one outlet become one stream. The outlets of a splitter start where its inlet did. Otherwise
    the inlets lead to where the outlet `onward` did, by default the main one, and the outlets go.
    """
    draft.entry("units", name)
    touching = [stream for stream in draft.plant.streams_at[name] if stream.name in draft.streams]
    liquid = [stream for stream in touching if stream.type == "liquid" and stream.source != stream.target]
    inlets = [stream for stream in liquid if stream.target == name]
    outlets = [stream for stream in liquid if stream.source == name]
    del draft.units[name]
    draft.may_orphan = True
    if len(inlets) == len(outlets) == 1 and _ends(draft, inlets[0])[0] != _ends(draft, outlets[0])[1]:
        _join(draft, inlets[0], outlets[0])
    elif len(inlets) == 1 and outlets and draft.plant.units[name].splitter:
        source = _ends(draft, inlets[0])[0]
        _drop_stream(draft, inlets[0].name)
        _reconnect(draft, outlets, "from", source)
    elif inlets and outlets:
        _lead_on(draft, name, inlets, outlets, onward)
    for end in _ENDS:
        loose = [stream for stream in touching if draft.streams.get(stream.name, {}).get(end) == name]
        _reconnect(draft, loose, end, ENVIRONMENT)


def _ends(draft: Draft, stream: Stream) -> list[str]:
    return [draft.streams[stream.name].get(end) or ENVIRONMENT for end in _ENDS]


def _place_text(unit: str) -> str:
    return "outside the plant" if unit == ENVIRONMENT else unit


def _reconnect(draft: Draft, streams: list[Stream], end: str, unit: str) -> None:
    """A stream that would then start and end in one place goes."""
    moved = []
    for stream in streams:
        keys = updated(draft.streams[stream.name], {end: None if unit == ENVIRONMENT else unit})
        draft.streams[stream.name] = keys
        if len(set(_ends(draft, stream))) == 1:
            _drop_stream(draft, stream.name)
        else:
            moved.append(stream.name)
    if moved:
        verb = ("lead" if end == "to" else "come") + ("" if moved[1:] else "s")
        draft.remarks.append(f"{listed(moved)} now {verb} {end} {_place_text(unit)}.")
    for name in moved:
        if figures := figures_using(draft, name):
            draft.remarks.append(f"{name} stays in the figure{'s' if figures[1:] else ''} {listed(figures)}.")


def _lead_on(
    draft: Draft, unit: str, inlets: list[Stream], outlets: list[Stream], onward: str | None
) -> None:
    chosen = next((stream for stream in outlets if stream.name == onward), None)
    chosen = chosen or _main_outlet(draft.plant, unit, outlets)
    for stream in outlets:
        if stream.target != chosen.target:
            label = f"Lead its inlets to {_place_text(stream.target)} instead"
            draft.alternatives.append((label, {"onward": stream.name}))
    target = _ends(draft, chosen)[1]
    for stream in outlets:
        _drop_stream(draft, stream.name)
    _reconnect(draft, inlets, "to", target)


def _main_outlet(plant: Plant, unit: str, outlets: list[Stream]) -> Stream:
    """The first that stays on the unit's own line: the water of a clarifier, the sludge of a thickener."""
    lines = find_lines(plant)
    return next((stream for stream in outlets if lines.streams[stream.name] == lines.units[unit]), outlets[0])


def _join(draft: Draft, inlet: Stream, outlet: Stream) -> None:
    """The stream with more sensors keeps its name. It takes over all that the other has."""

    def weight(stream: Stream) -> tuple[int, bool]:
        return len(list(sensors.sensors_on(draft, stream.name))), stream is inlet

    kept, merged = sorted((inlet, outlet), key=weight, reverse=True)
    source, target = _ends(draft, inlet)[0], _ends(draft, outlet)[1]
    new_names = _variable_names(draft, merged.name, kept.name) | _move_sensors(draft, merged.name, kept.name)
    keys, other = draft.streams[kept.name], draft.streams.pop(merged.name)
    if kept.carries != merged.carries:
        carried = [name for name in draft.plant.compounds if name in (*kept.carries, *merged.carries)]
        keys["carries"] = with_names(keys.get("carries"), carried)
    own = {key: value for key, value in other.items() if key not in (*_ENDS, "measured", "carries")}
    # A label describes its own stream, and one stream that is negligible must not make the other so.
    lost = {key: value for key, value in own.items() if keys.get(key) != value}
    handed_on = {key: value for key, value in lost.items() if key not in (*keys, "label", "negligible")}
    if lost := {key: value for key, value in lost.items() if key not in handed_on}:
        draft.losses.append(f"These settings of the stream {merged.name}: {sensors.settings_text(lost)}")
    ends = {
        end: None if unit == ENVIRONMENT else unit for end, unit in zip(_ENDS, (source, target), strict=True)
    }
    draft.streams[kept.name] = updated(keys, handed_on | ends)
    _follow_stream(draft, merged.name, kept.name, new_names)
    draft.remarks.append(f"{inlet.name} and {outlet.name} are now one stream, {kept.name}.")


def _move_sensors(draft: Draft, source: str, target: str) -> dict[str, str]:
    """A sensor on a variable that has one becomes its twin. Returns the sensors' new names."""
    sensors.keep_columns(draft, source)
    stream, new_names = draft.streams[target], {}
    for name, place, sensor in sensors.sensors_on(draft, source):
        twins = sensors.twins_of(sensors.measured_of(stream), place.key)
        ending = re.sub(r"\W+", "_", source + name.removeprefix(f"{source}.{place.key}"))
        twins.append(updated(sensor, {"name": ending if twins else None}))
        sensors.store_twins(stream, place.key, twins)
        new_names[name] = sensors.sensor_name(sensors.Place(target, place.key, len(twins) - 1), twins[-1])
        draft.remarks.append(f"{name} is now called {new_names[name]}.")
    return new_names


def set_name(draft: Draft, name: str) -> None:
    draft.rest = updated(draft.rest, {"name": name})


def add_compound(draft: Draft, name: str) -> None:
    compounds = names_of(draft.rest.get("compounds"))
    require_free(name, compounds)
    draft.rest["compounds"] = [*compounds, name]


def rename_compound(draft: Draft, name: str, to: str, keep_columns: bool = True) -> None:
    _require_compound(draft, name)
    require_free(to, names_of(draft.rest.get("compounds")))
    for stream in draft.streams:
        sensors.rename_substance(draft, stream, name, to, keep_columns)
    sensors.rename_group(draft, "method", name, to)
    _replace_compound(draft, name, to)


def remove_compound(draft: Draft, name: str) -> None:
    """Its sensors go with it, and so does a gas that carries nothing else."""
    _require_compound(draft, name)
    keys, gone = (name, f"{name}_load"), []
    for stream, settings in list(draft.streams.items()):
        for sensor, place, _ in reversed(list(sensors.sensors_on(draft, stream))):
            if place.key in keys:
                gone.append(sensor)
                sensors.unmeasure(draft, sensor)
        before = repr(settings)
        sensors.replace_variable_keys(settings, dict.fromkeys(keys))
        if repr(settings) != before:
            draft.losses.append(f"What the stream {stream} says of the value or the cost of {name}")
        carried = names_of(settings.get("carries", draft.rest["compounds"]))
        if carried == [name] and (settings.get("type") or "liquid").lower() != "liquid":
            _drop_stream(draft, stream)
    if gone:
        draft.losses.append(f"The sensor{'s' if gone[1:] else ''} {listed(gone, most=12)}")
    _replace_compound(draft, name, None)
    draft.may_orphan = True


def _require_compound(draft: Draft, name: str) -> None:
    if name not in names_of(draft.rest.get("compounds")):
        raise PlantgraphError(f'The layout has no compound "{name}" any more.')


def _replace_compound(draft: Draft, name: str, to: str | None) -> None:
    replace_names(draft.rest, "compounds", {name: to})
    for stream in draft.streams.values():
        replace_names(stream, "carries", {name: to})
    for unit in filter(None, draft.units.values()):
        replace_names(unit, "reacts", {name: to})
