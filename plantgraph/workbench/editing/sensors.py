"""Edits of sensors: adding, setting, renaming and removing them."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from plantgraph.errors import PlantgraphError, shortened
from plantgraph.layout.model import WATER
from plantgraph.layout.shares import share_in
from plantgraph.layout.writing import flow
from plantgraph.workbench.editing.draft import Draft, require_free
from plantgraph.workbench.editing.references import drop_from_events, rename_variables
from plantgraph.workbench.editing.values import (
    Keys,
    as_list,
    names_of,
    replace_keys,
    replace_names,
    updated,
)

# A sensor with none of these keys reads the column that has its own name.
SOURCE_KEYS = ("column", "formula", "value", "weir", "pumps")
# The keys of a stream that are a mapping by variable.
_BY_VARIABLE = ("typical", "cost", "sample_cost")
_NUMBER_CHARACTERS = "0123456789. "


class Place(NamedTuple):
    """Where a sensor is written: under `key` in its stream's `measured`, as twin `number` from 0."""

    stream: str
    key: str
    number: int = 0


def measured_of(stream: Keys) -> Keys:
    """The long form of `measured`. The value of a key is one sensor, a list of twins, or empty."""
    written = stream.get("measured")
    measured: Keys = {}
    for item in as_list(written) if isinstance(written, list | dict) else names_of(written):
        measured |= item if isinstance(item, dict) else {name: {} for name in names_of(item)}
    return measured


def twins_of(measured: Keys, key: str) -> list[Keys]:
    """Copies of the sensors on one variable, of which there may be none."""
    return [dict(sensor or {}) for sensor in as_list(measured[key]) or [None]] if key in measured else []


def store_twins(stream: Keys, key: str, twins: list[Keys]) -> None:
    measured = measured_of(stream)
    if twins == twins_of(measured, key):
        return
    if twins:
        measured[key] = twins if len(twins) > 1 else twins[0]
    else:
        del measured[key]
    _store(stream, measured)


def _store(stream: Keys, measured: Keys) -> None:
    """The short form `[Q, TSS]` stays for as long as it serves."""
    if not measured:
        stream.pop("measured", None)
    elif isinstance(stream.get("measured"), dict) or any(measured.values()):
        stream["measured"] = measured
    else:
        stream["measured"] = list(measured)


def sensor_name(place: Place, sensor: Keys) -> str:
    ending = f"_{sensor.get('name') or place.number + 1}" if place.number else ""
    return f"{place.stream}.{place.key}{ending}"


def sensors_on(draft: Draft, stream: str) -> Iterator[tuple[str, Place, Keys]]:
    """Each with its name, its place and its keys."""
    measured = measured_of(draft.streams[stream])
    for key in measured:
        for number, sensor in enumerate(twins_of(measured, key)):
            place = Place(stream, key, number)
            yield sensor_name(place, sensor), place, sensor


def place_of(draft: Draft, variable: str) -> Place:
    """Where its sensor is written, or would be. The name of a stream may have dots of its own."""
    prefixes = [variable[: dot.start()] for dot in re.finditer(r"\.", variable)]
    streams = [prefix for prefix in reversed(prefixes) if prefix in draft.streams]
    if not streams:
        raise PlantgraphError(f'The layout has no variable "{variable}".')
    for stream in streams:
        for name, place, _ in sensors_on(draft, stream):
            if name == variable:
                return place
    if is_device_input(variable):
        raise PlantgraphError(f"{variable} belongs to a weir or to pumps. Change it in the layout's text.")
    return Place(streams[0], variable[len(streams[0]) + 1 :])


def is_device_input(name: str) -> bool:
    """Whether it is the level of a weir or of pumps, or a pump's frequency, as `RAS.Q.frequency_1` is."""
    return bool(re.search(rf"\.{WATER}(_.*)?\.(level|frequency_\d+)$", name))


def level_owner(draft: Draft, name: str) -> str | None:
    """The unit, if `name` is that of a level, as `digester.level` is."""
    unit = name.removesuffix(".level")
    return unit if unit != name and unit in draft.units else None


def level_key(unit: Keys) -> str:
    """A logged volume takes the place of the level."""
    return "volume" if isinstance(unit.get("volume"), dict) else "level"


def settings_of(draft: Draft, name: str) -> Keys:
    """A copy of the keys of a sensor or a level. It is empty if there is none."""
    if owner := level_owner(draft, name):
        unit = draft.entry("units", owner)
        level = unit.get(level_key(unit))
        return {"column": level} if isinstance(level, str) else dict(level or {})
    place = place_of(draft, name)
    twins = twins_of(measured_of(draft.streams[place.stream]), place.key)
    return twins[place.number] if twins else {}


def measure(draft: Draft, variable: str, keys: Keys | None = None, twin: bool = False) -> None:
    """Adds the sensor or the level if there is none, and changes these of its `keys`."""
    if owner := level_owner(draft, variable):
        unit, level = draft.entry("units", owner), updated(settings_of(draft, variable), keys or {})
        draft.units[owner] = unit | {level_key(unit): level}
        return
    place = place_of(draft, variable)
    stream = draft.streams[place.stream]
    twins = twins_of(measured_of(stream), place.key)
    if not twins:
        _add_in_order(stream, place.key, [WATER, *draft.plant.compounds])
        twins = [{}]
    if twin:
        twins.append(updated({}, keys or {}))
    else:
        twins[place.number] = updated(twins[place.number], keys or {})
    store_twins(stream, place.key, twins)


def _add_in_order(stream: Keys, key: str, order: list[str]) -> None:
    """A list of names keeps the order of the compounds. A mapping grows at its end."""
    measured = measured_of(stream)
    later = order[order.index(key) :] if key in order and not isinstance(stream.get("measured"), dict) else []
    position = next((at for at, name in enumerate(measured) if name in later), len(measured))
    entries = list(measured.items())
    _store(stream, dict([*entries[:position], (key, {}), *entries[position:]]))


def unmeasure(draft: Draft, variable: str) -> None:
    """If it is the first of several twins, the second takes its name. Without a sensor, nothing happens."""
    place = place_of(draft, variable)
    stream = draft.streams[place.stream]
    twins = twins_of(measured_of(stream), place.key)
    if not twins:
        return
    draft.may_orphan = True
    if settings := twins[place.number]:
        draft.losses.append(f"The settings of {variable}: {settings_text(settings)}")
    drop_from_events(draft, variable)
    # A twin without a name is called by its position, which is about to change.
    for number in range(place.number + 1, len(twins)):
        twins[number].setdefault("name", str(number + 1))
    del twins[place.number]
    if twins and not place.number:
        old_name = sensor_name(place._replace(number=1), twins[0])
        twins[0] = with_own_columns(updated(twins[0], {"name": None}), old_name)
        rename_variables(draft, {old_name: variable})
        draft.remarks.append(f"{old_name} is now called {variable}.")
    dependants = [] if twins else list(_dependants(draft, place))
    store_twins(stream, place.key, twins)
    for name, is_share in reversed(dependants):
        if is_share:
            draft.losses.append(f"The sensor {name}, which is a share of {variable}")
            unmeasure(draft, name)
        else:
            draft.losses.append(f"The regression of {name} on {variable}")
            _replace_solids(draft, name, {place.key: None})


def settings_text(settings: Keys) -> str:
    return shortened(flow(settings)[1:-1], 200)


def _share_base(measured: Keys, key: str, sensor: Keys) -> str | None:
    others = [other for other in measured if other not in (key, WATER) and not other.endswith("_load")]
    unit = sensor.get("unit") or (sensor.get("value") or "").lstrip(_NUMBER_CHARACTERS)
    share = share_in(unit, key, others)
    return share.base if share else None


def _solids_of(sensor: Keys) -> list[str]:
    regression = sensor.get("regress")
    return names_of(regression["solids"] if isinstance(regression, dict) else regression)


def _dependants(draft: Draft, base: Place) -> Iterator[tuple[str, bool]]:
    """The sensors that are computed from `base`, each with whether it is a share, or else regressed."""
    measured = measured_of(draft.streams[base.stream])
    for name, place, sensor in sensors_on(draft, base.stream):
        if _share_base(measured, place.key, sensor) == base.key:
            yield name, True
        elif base.key in _solids_of(sensor):
            yield name, False


def _replace_solids(draft: Draft, name: str, replacements: Mapping[str, str | None]) -> None:
    sensor = settings_of(draft, name)
    if isinstance(sensor["regress"], dict):
        sensor["regress"] = dict(sensor["regress"])
        replace_names(sensor["regress"], "solids", replacements)
    else:
        replace_names(sensor, "regress", replacements)
    measure(draft, name, {"regress": sensor["regress"] if _solids_of(sensor) else None})


def with_own_columns(sensor: Keys, name: str) -> Keys:
    """The sensor with the columns written out that it reads by its `name`, so that it can be renamed."""
    for device in ("weir", "pumps"):
        if keys := sensor.get(device):
            keys = dict(keys)
            if isinstance(keys.get("level"), dict):
                keys["level"] = with_own_columns(keys["level"], f"{name}.level")
            if isinstance(drives := keys.get("frequencies"), list):
                keys["frequencies"] = [
                    with_own_columns(drive, f"{name}.frequency_{number}")
                    if isinstance(drive, dict)
                    else drive
                    for number, drive in enumerate(drives, 1)
                ]
            return sensor | {device: keys}
    return sensor if any(sensor.get(key) for key in SOURCE_KEYS) else sensor | {"column": name}


def keep_columns(draft: Draft, stream: str, keys: Mapping[str, object] | None = None) -> None:
    """Before a renaming, for the sensors under these `keys`, by default all of the stream."""
    for name, place, sensor in list(sensors_on(draft, stream)):
        if keys is None or place.key in keys:
            measure(draft, name, with_own_columns(sensor, name))


def rename_sensor(draft: Draft, variable: str, to: str) -> None:
    """A twin gets another ending, and a concentration that is no compound another name."""
    place = place_of(draft, variable)
    if place.number:
        new_name = sensor_name(place, {"name": to})
        require_free(new_name if to else "", [name for name, _, _ in sensors_on(draft, place.stream)])
        measure(draft, variable, with_own_columns(settings_of(draft, variable), variable) | {"name": to})
        rename_variables(draft, {variable: new_name})
    elif place.key.removesuffix("_load") in (WATER, *draft.plant.compounds):
        raise PlantgraphError(f"{variable} is named after its stream. Rename that, or give it a tag.")
    else:
        require_free(to, [WATER, *draft.plant.compounds])
        rename_substance(draft, place.stream, place.key, to, keep=True)


def rename_substance(draft: Draft, stream: str, old: str, new: str, keep: bool) -> None:
    """On one stream. With `keep`, its sensors go on reading the columns of their old names."""
    keys = draft.streams[stream]
    replacements = {old: new, f"{old}_load": f"{new}_load"}
    measured = measured_of(keys)
    if new in measured:
        raise PlantgraphError(f"There is a sensor {stream}.{new} already. Choose another name.")
    new_names = {f"{stream}.{key}": f"{stream}.{new_key}" for key, new_key in replacements.items()}
    for name, place, sensor in list(sensors_on(draft, stream)):
        if place.key in replacements:
            new_names[name] = sensor_name(place._replace(key=replacements[place.key]), sensor)
        if old in _solids_of(sensor):
            _replace_solids(draft, name, replacements)
        if _share_base(measured, place.key, sensor) == old:
            measure(draft, name, _as_share_of(sensor, place.key, old, new))
    if keep:
        keep_columns(draft, stream, replacements)
    if replacements.keys() & (measured := measured_of(keys)):
        replace_keys(measured, replacements)
        _store(keys, measured)
    replace_variable_keys(keys, replacements)
    rename_variables(draft, new_names)


def _as_share_of(sensor: Keys, key: str, old: str, new: str) -> Keys:
    field = "unit" if sensor.get("unit") else "value"
    unit = sensor[field].lstrip(_NUMBER_CHARACTERS)
    share = share_in(unit, key, [old])
    assert share
    return {field: sensor[field].removesuffix(unit) + share._replace(base=new).unit()}


def replace_variable_keys(stream: Keys, replacements: Mapping[str, str | None]) -> None:
    """In what a stream says of its variables, apart from `measured`."""
    for key in _BY_VARIABLE:
        if isinstance(stream.get(key), dict):
            replace_keys(stream[key], replacements)
    replace_names(stream, "unmeasurable", replacements)


def rename_group(draft: Draft, kind: str, old: str, new: str) -> None:
    """A `sample` is named after its stream and a `method` after its compound, so others join by that name."""
    for stream in draft.streams:
        for name, _, sensor in list(sensors_on(draft, stream)):
            if sensor.get(kind) == old:
                measure(draft, name, {kind: new})
