"""A layout file, or a dict of the same shape, to a plant."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, get_args

from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.files import PathLike, read_text
from plantgraph.layout import tree
from plantgraph.layout.data_options import read_data_options
from plantgraph.layout.dead_ends import dead_ends
from plantgraph.layout.display import read_display
from plantgraph.layout.doubts import mixing_splitters, shared_columns, unintended_loads
from plantgraph.layout.events import read_events
from plantgraph.layout.fields import Field
from plantgraph.layout.figures import read_figures
from plantgraph.layout.limits import MAX_BYTES as MAX_BYTES
from plantgraph.layout.limits import MAX_COMPOUNDS, MAX_STREAMS, MAX_UNITS, MAX_VARIABLES
from plantgraph.layout.model import ENVIRONMENT, WATER, Line, Plant, Stream, StreamType, Unit, Variable
from plantgraph.layout.ratios import read_ratios
from plantgraph.layout.repeat import expanded
from plantgraph.layout.signals import read_input
from plantgraph.layout.variables import GAS_REMEDY, read_variables

FORMAT_VERSION = 1

PLANT_KEYS = (
    "plantgraph",
    "name",
    "compounds",
    "units",
    "streams",
    "repeat",
    "ratios",
    "events",
    "figures",
    "data",
    "display",
)
UNIT_KEYS = ("label", "type", "reacts", "volume", "slow_outlet", "area", "level", "line")
STREAM_KEYS = (
    "label", "from", "to", "type", "carries", "measured", "typical", "negligible", "cost", "unmeasurable",
    "line", "sample_cost",
)  # fmt: skip

_DATA_ENDINGS = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet")

Layout: TypeAlias = Plant | PathLike | Mapping[str, Any]


def load_plant(layout: Layout, *, neglect: Iterable[str] = ()) -> Plant:
    """Read and validate a layout; a plant passes through. `neglect` marks further streams as negligible.

    The error lists every mistake with its line. What is allowed but doubtful is in the plant's `warnings`.

    >>> streams = {"feed": {"to": "tank", "measured": ["Q"]}, "out": {"from": "tank", "measured": ["Q"]}}
    >>> layout = {"units": ["tank"], "streams": streams}
    >>> list(load_plant(layout).sensors)
    ['feed.Q', 'out.Q']
    """
    if isinstance(layout, Plant):
        plant = layout
    elif isinstance(layout, Mapping):
        mistakes = tree.Mistakes("layout")
        plant = _plant(tree.from_python(layout, mistakes), mistakes, None)
    elif isinstance(layout, str | os.PathLike):
        if Path(layout).suffix.lower() in _DATA_ENDINGS:
            raise PlantgraphError(
                f"{layout}: this is data, not a layout. Name the layout first, then the data."
            )
        mistakes = tree.Mistakes(str(layout))
        plant = plant_from_text(read_text(layout, MAX_BYTES), mistakes)
    else:
        raise PlantgraphError(
            f"A layout is a path, a dict or a Plant, not of the type {type(layout).__name__}."
        )
    return _neglecting(plant, [neglect] if isinstance(neglect, str) else list(neglect))


def plant_from_text(text: str, mistakes: tree.Mistakes) -> Plant:
    """If it fails, `mistakes` has each one with its line."""
    return _plant(tree.from_text(text, mistakes), mistakes, mistakes.file)


def _neglecting(plant: Plant, names: list[str]) -> Plant:
    if not names:
        return plant
    streams = dict(plant.streams)
    for name in names:
        if name not in streams:
            raise PlantgraphError(f'The plant has no stream "{name}" to neglect. {suggestion(name, streams)}')
        streams[name] = replace(streams[name], negligible=True)
    reduced = replace(plant, streams=streams)
    known = set(dead_ends(plant))
    new = [warning for unit, warning in dead_ends(reduced) if (unit, warning) not in known]
    return replace(reduced, warnings=(*plant.warnings, *new))


def _plant(root: tree.Node, mistakes: tree.Mistakes, file: str | None) -> Plant:
    """Read all sections. Any mistakes are raised together, and only a valid plant is searched for doubts."""
    if not isinstance(root, tree.Pairs):
        what = "the file is empty" if isinstance(root, tree.Scalar) and root.empty else "this is not a layout"
        message = f'{what}. A layout needs "units:" and "streams:". "plantgraph init" writes one.'
        raise mistakes.stop(root.line, message)
    top = Field(root, "the layout", root.line, mistakes)
    _check_version(top["plantgraph"].called("the format version"))
    tree.refuse_lost_indent(root, PLANT_KEYS, mistakes)
    top.allow(PLANT_KEYS, required=() if top["repeat"] else ("units", "streams"))
    compounds = _compounds(top["compounds"].called('"compounds"'))
    top = expanded(top, len(compounds))
    unit_fields = _named(top["units"].called('"units"'), "unit", MAX_UNITS)
    stream_fields = _named(top["streams"].called('"streams"'), "stream", MAX_STREAMS)
    units = {name: _unit(field, name, compounds) for name, field in unit_fields.items()}
    streams = {name: _stream(field, name, units, compounds) for name, field in stream_fields.items()}
    name = _one_line(top["name"]) or (Path(file).stem if file else "Plant")
    variables = _variables(
        stream_fields, streams, compounds, "\n".join(_texts(top["ratios"].node, top["figures"].node))
    )
    data = read_data_options(top["data"].called('"data"'))
    plant = Plant(name, compounds, units, streams, variables, data=data, file=file)
    plant = replace(plant, display=read_display(top["display"].called('"display"')))
    for unit, field in unit_fields.items():
        _check_slow_outlet(field, units[unit], plant)
    ratios = read_ratios(top["ratios"], plant)
    events = read_events(top["events"], replace(plant, ratios=ratios))
    plant = replace(plant, figures=read_figures(top["figures"], plant))
    if mistakes.found:
        raise mistakes.error()
    for unit, warning in (*dead_ends(plant), *mixing_splitters(plant)):
        unit_fields[unit].mistakes.warn(unit_fields[unit].line, warning)
    for stream, line, warning in shared_columns(plant):
        stream_fields[stream].mistakes.warn(line, warning)
    for stream, field in stream_fields.items():
        if not field["carries"] and (doubt := unintended_loads(plant, streams[stream])):
            field.mistakes.warn(field.line, doubt)
    return replace(plant, ratios=ratios, events=events, warnings=tuple(dict.fromkeys(mistakes.warnings)))


def _check_version(field: Field) -> None:
    version = field.number()
    if version is not None and version > FORMAT_VERSION:
        raise field.mistakes.stop(
            field.line,
            f"this layout has format version {version:g}, which is newer than the version {FORMAT_VERSION} "
            "that this plantgraph reads. Upgrade plantgraph.",
        )
    if version not in (None, FORMAT_VERSION):
        field.wrong(f"must be {FORMAT_VERSION}.")


def _one_line(field: Field) -> str:
    return " ".join((field.text() or "").split())


def _line(field: Field) -> Line | None:
    return field["line"].choice(get_args(Line), "water") if field["line"] else None


def _compounds(field: Field) -> tuple[str, ...]:
    names = field.names()
    if len(names) > MAX_COMPOUNDS:
        raise field.mistakes.stop(field.line, f"there are more compounds than the limit of {MAX_COMPOUNDS}.")
    reserved = [name for name in names if name == WATER or name.endswith("_load")]
    for name in reserved:
        field.wrong(
            f'cannot have "{name}": Q is the flow, and the ending _load marks a load. Remove or rename it.'
        )
    return tuple(name for name in names if name not in reserved)


def _named(field: Field, kind: str, limit: int) -> dict[str, Field]:
    """The entries of `units` or `streams` by name. Units may also be a plain list of names."""
    if isinstance(field.node, tree.Items) and kind == "unit":
        entries = {name: Field(None, "", field.line, field.mistakes) for name in field.names()}
    else:
        entries = field.entries()
    if len(entries) > limit:
        raise field.mistakes.stop(field.line, f"there are more {kind}s than the limit of {limit:,}.")
    if field and not entries and not field.mistakes.found:
        field.wrong(f"is empty. Add at least one {kind}.")
    named = {name: entry.called(f'{kind} "{name}"') for name, entry in entries.items()}
    return {name: entry for name, entry in named.items() if entry.is_name(name)}


def _unit(field: Field, name: str, compounds: tuple[str, ...]) -> Unit:
    field.allow(UNIT_KEYS)
    if name == ENVIRONMENT:
        field.wrong("has the name of the outside world. Remove or rename it.")
    logged = isinstance(field["volume"].node, tree.Pairs)
    unit = Unit(
        name,
        label=_one_line(field["label"]) or name,
        splitter=field["type"].choice(("unit", "splitter"), "unit") == "splitter",
        reacts=field["reacts"].names(compounds, "a compound"),
        volume=None if logged else field["volume"].amount("volume"),
        slow_outlet=field["slow_outlet"].text(),
        area=field["area"].amount("area"),
        level=read_input(field["level"], f"{name}.level", "length") if field["level"] else None,
        line=_line(field),
    )
    if unit.splitter and unit.reacts:
        field.wrong('is a splitter, in which nothing reacts. Remove "reacts" or "type".')
    if logged:
        if field["area"] or field["level"]:
            field.wrong('has both a logged "volume" and a "level" or an "area". Keep one of the two ways.')
        level = read_input(field["volume"], f"{name}.level", "volume", f"{name}.volume")
        return replace(unit, area=1.0, level=level)
    if bool(field["area"]) != bool(field["level"]):
        field.wrong('needs both "area" and "level" for a changing volume. Add the other one.')
    return unit


def _check_slow_outlet(field: Field, unit: Unit, plant: Plant) -> None:
    if unit.slow_outlet is None:
        return
    outlet = plant.streams.get(unit.slow_outlet)
    if outlet is None or outlet.type != "liquid" or outlet.source == ENVIRONMENT:
        outlets = [
            stream.name
            for stream in plant.streams_at[unit.name]
            if stream.source == unit.name and stream.type == "liquid"
        ]
        remedy = suggestion(unit.slow_outlet, outlets)
        field["slow_outlet"].wrong(f'is "{unit.slow_outlet}", which is not a liquid outlet. {remedy}')
    elif not _downstream(plant, unit.name, outlet.source):
        field["slow_outlet"].wrong(
            f'is "{outlet.name}", which neither leaves it nor a unit downstream of it.'
        )
    if not field["volume"] and not field["area"]:
        field.wrong('has a "slow_outlet" but no "volume". Add one, such as volume: 8000 m3.')


def _downstream(plant: Plant, start: str, goal: str) -> bool:
    """Whether streams lead from the unit `start` to the unit `goal`, without leaving the plant."""
    reached, waiting = {start, ENVIRONMENT}, [start]
    for unit in waiting:
        if unit == goal:
            return True
        new = {stream.target for stream in plant.streams_at.get(unit, ()) if stream.source == unit} - reached
        reached |= new
        waiting += new
    return False


def _stream(field: Field, name: str, units: Mapping[str, Unit], compounds: tuple[str, ...]) -> Stream:
    field.allow(STREAM_KEYS)
    source, target = field["from"].text() or ENVIRONMENT, field["to"].text() or ENVIRONMENT
    for key, verb, end in (("from", "comes from", source), ("to", "goes to", target)):
        if end != ENVIRONMENT and end not in units:
            remedy = suggestion(end, [*units, ENVIRONMENT])
            field[key].called(field.what).wrong(f'{verb} "{end}", which is not a unit. {remedy}')
    if source == target == ENVIRONMENT:
        field.wrong('touches no unit. Give it a "from", a "to" or both.')
    elif source == target:
        field.mistakes.warn(
            field.line, f'{field.what} returns to "{source}" itself, so it enters no balance.'
        )
    kind: StreamType = "mass"
    if "gas" in (field["type"].text() or "").casefold():
        field["type"].wrong(f"is not known. Gas has type: mass. {GAS_REMEDY}")
    else:
        kind = field["type"].choice(get_args(StreamType), "liquid")
    carries = field["carries"].names(compounds, "a compound") if field["carries"] else compounds
    if kind == "storage" and ENVIRONMENT not in (source, target):
        field.wrong('is a storage stream, which belongs to one unit. Keep "from" and remove "to".')
    for end in dict.fromkeys((source, target)):
        if end in units and units[end].splitter and kind != "liquid":
            field.wrong(
                f'is a {kind} stream, but the splitter "{end}" only divides liquid. Make it a plain unit.'
            )
    if field["line"] and kind != "liquid":
        field.wrong(f'is a {kind} stream, which belongs to no "line". Remove that.')
    ordered = tuple(compound for compound in compounds if compound in carries)
    label = _one_line(field["label"]) or name
    return Stream(name, label, source, target, kind, ordered, bool(field["negligible"].flag()), _line(field))


def _texts(*nodes: tree.Node | None) -> Iterator[str]:
    """All scalar texts below these nodes."""
    for node in nodes:
        if isinstance(node, tree.Scalar):
            yield node.text
        elif isinstance(node, tree.Items):
            yield from _texts(*node.items)
        elif node:
            yield from _texts(*(value for _, value in node.entries.values()))


def _variables(
    fields: Mapping[str, Field], streams: Mapping[str, Stream], compounds: tuple[str, ...], mentions: str
) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    for name, field in fields.items():
        for variable in read_variables(field, streams[name], compounds, mentions):
            if variable.name in variables:
                field.wrong(f'gives a second variable the name "{variable.name}". Rename one.')
            variables[variable.name] = variable
        if len(variables) > MAX_VARIABLES:
            raise field.mistakes.stop(
                field.line, f"there are more variables than the limit of {MAX_VARIABLES:,}."
            )
    return variables
