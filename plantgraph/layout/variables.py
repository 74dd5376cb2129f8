"""The variables of one stream, with their sensors, typical values and costs."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal, get_args

from plantgraph.errors import suggestion
from plantgraph.layout.devices import read_pumps, read_weir
from plantgraph.layout.fields import COMMA_REMEDY, Field
from plantgraph.layout.measures import Quantity, factor, is_standard_gas
from plantgraph.layout.model import WATER, Sensor, Stream, Variable
from plantgraph.layout.shares import Share, share_in
from plantgraph.layout.signals import (
    SIGNAL_KEYS,
    Regression,
    RegressionModel,
    Signal,
    read_amount,
    read_signal,
    read_uncertainty,
)
from plantgraph.layout.tree import Items, Pairs, Scalar

SENSOR_KEYS = (*SIGNAL_KEYS, "typical", "name", "accuracy", "controlled", "tag", "value", "sample", "method")
GAS_REMEDY = "For a gas meter, write COD_load: {unit: m3/d, content: 1.8 kg/m3}, with the COD of your gas."
REGRESSION_KEYS = ("solids", "model")
OWN_KEYS: dict[Quantity, tuple[str, ...]] = {
    "flow": ("weir", "pumps", "blank", "density"),
    "concentration": ("regress",),
    "load": ("content", "blank", "density"),
}


def read_variables(field: Field, stream: Stream, compounds: Collection[str], mentions: str) -> list[Variable]:
    """All variables of a stream. A liquid's load is one only where it is measured.

    `mentions` is the text of the ratios and figures, which may use a concentration that is no compound.
    """
    possible = _possible_variables(stream)
    measured = _measured(field["measured"])
    # Solids that serve only as the base of a share or a regression need not be variables.
    solids = {
        name for entry in measured.values() for sensor in entry.items() for name in _solids(sensor["regress"])
    }
    solids |= {
        share.base for key in measured if (share := _share(_first_sensor(measured[key]), key, measured))
    }
    for key, entry in measured.items():
        if key not in possible and _may_be_analyte(key, entry, stream, compounds):
            used = re.search(rf"{re.escape(stream.name)}\.{re.escape(key)}(_load)?(?!\w)", mentions)
            if used or (key not in solids and _is_no_typo(key, entry, possible)):
                possible[key] = Variable(f"{stream.name}.{key}", stream.name, "concentration", key)
                if not used:
                    message = f'"{key}" of {field.what} is no compound, and no ratio or figure uses it.'
                    field.mistakes.warn(entry.line, f'{message} To balance it, list it under "compounds".')

    def is_variable(key: str, place: Field) -> bool:
        if key not in possible:
            message = f'{field.what} has no variable "{key}". {_remedy(key, stream, possible, compounds)}'
            field.mistakes.add(place.line, message)
        return key in possible

    for key, entry in measured.items():
        if key in solids and key not in possible:
            entry.allow((*SIGNAL_KEYS, "value"))
        else:
            is_variable(key, entry)
    for key, entry in field["typical"].entries().items():
        if is_variable(key, entry):
            possible[key] = replace(
                possible[key], typical=_typical(entry, _default_signal(possible[key]), stream)
            )
    costs = dict.fromkeys(possible, field["cost"])
    if not isinstance(field["cost"].node, Scalar):
        costs = field["cost"].entries()
    for key, entry in costs.items():
        if is_variable(key, entry):
            possible[key] = replace(possible[key], cost=entry.number(exclusive=False) or 0.0)
    for key, price in _sample_costs(field["sample_cost"], possible).items():
        possible[key] = replace(possible[key], sample_cost=price)
    for key in field["unmeasurable"].names():
        if is_variable(key, field["unmeasurable"]):
            possible[key] = replace(possible[key], measurable=False)

    variables = []
    for key, variable in possible.items():
        if key in measured:
            variables += _with_sensors(variable, measured[key], measured, stream)
        elif variable.quantity != "load" or stream.type != "liquid":
            variables.append(variable)
    return variables


def _sample_costs(field: Field, variables: Mapping[str, Variable]) -> dict[str, float | None]:
    """The price of one analysis of each concentration that has one."""
    analytes = [key for key, variable in variables.items() if variable.quantity == "concentration"]
    if isinstance(field.node, Scalar):
        return dict.fromkeys(analytes, field.number(exclusive=False))
    entries = field.entries()
    for key in entries.keys() - set(analytes):
        remedy = 'The price of a meter goes under "cost".' if key in variables else suggestion(key, analytes)
        field.mistakes.add(
            entries[key].line, f'{field.what} names "{key}", which is no concentration there. {remedy}'
        )
    return {key: entries[key].number(exclusive=False) for key in analytes if key in entries}


def _possible_variables(stream: Stream) -> dict[str, Variable]:
    """The flow, the concentrations and the loads that a stream can have, by their keys."""
    kinds: list[tuple[str, Quantity, str]] = []
    if stream.type == "liquid":
        kinds = [(WATER, "flow", WATER), *((name, "concentration", name) for name in stream.carries)]
    kinds += [(f"{name}_load", "load", name) for name in stream.carries]
    return {key: Variable(f"{stream.name}.{key}", stream.name, kind, what) for key, kind, what in kinds}


def _may_be_analyte(key: str, entry: Field, stream: Stream, compounds: Collection[str]) -> bool:
    """Whether the key can be a concentration that is no compound."""
    free = key not in compounds and not key.endswith("_load") and not key[:1].isdigit()
    return stream.type == "liquid" and free and entry.is_name(key)


def _is_no_typo(key: str, entry: Field, possible: Collection[str]) -> bool:
    """Whether a name that nothing uses is meant as an analyte, and is no typo for a variable of the stream.

    A typo differs in case only or, if it names no column of its own, also in the order of its letters.
    """
    names = ("flow", *map(str.casefold, possible))
    if any(_first_sensor(entry)[source] for source in ("column", "formula", "value")):
        return key.casefold() not in names
    return sorted(key.casefold()) not in map(sorted, names)


def _remedy(key: str, stream: Stream, possible: Collection[str], compounds: Collection[str]) -> str:
    """What to do about a key that is no variable of the stream."""
    compound = key.removesuffix("_load")
    if key[:1].isdigit() and compound not in compounds:
        return COMMA_REMEDY
    if compound in compounds and compound not in stream.carries:
        return f'It does not carry {compound}: add that to its "carries".'
    if stream.type == "mass" and key == WATER:
        return f"A mass stream has no water, only loads. {GAS_REMEDY}"
    if stream.type != "liquid" and (key == WATER or key in compounds):
        return f"A {stream.type} stream has no water, only loads. {suggestion(f'{key}_load', possible)}"
    return f'{suggestion(key, possible)} A new compound must be listed under "compounds".'


def _measured(field: Field) -> dict[str, Field]:
    """The short form `[Q, COD]` and the long form, alike."""
    if isinstance(field.node, Pairs):
        return field.entries()
    if not isinstance(field.node, Items):
        return {name: Field(None, field.what, field.line, field.mistakes) for name in field.names()}
    measured: dict[str, Field] = {}
    for item in field.items():
        for key, entry in _measured(item).items():
            if key in measured:
                item.wrong(
                    f'lists "{key}" twice. For twin sensors write {key}: [{{column: A}}, {{column: B}}].'
                )
            measured[key] = entry
    return measured


def _with_sensors(
    variable: Variable, entry: Field, measured: dict[str, Field], stream: Stream
) -> list[Variable]:
    """The variable with its first sensor, and a twin for each further one."""
    variables: list[Variable] = []
    for number, field in enumerate(entry.items() or [entry], start=1):
        name = variable.name
        if number > 1:
            name += f"_{field['name'].text() or number}"
            field.is_name(name)
        elif field["name"]:
            field["name"].wrong(f"names only further sensors: the first is always {name}. Remove it.")
        field = field.called(f'sensor "{name}"')
        if isinstance(field.node, Scalar):
            field.wrong(f'must be a mapping. To name its column, write {{column: "{field.text()}"}}.')
        else:
            field.allow((*SENSOR_KEYS, *OWN_KEYS[variable.quantity]))
        sensor = _sensor(field, name, variable, measured)
        sensor = replace(
            sensor, accuracy=_accuracy(field["accuracy"]), controlled=bool(field["controlled"].flag())
        )
        sensor = replace(sensor, sample=_group_name(field["sample"]), method=_group_name(field["method"]))
        if tag := field["tag"].text():
            sensor = replace(sensor, tag=tag if field["tag"].is_name(tag) else None)
        signal = sensor.source.samples if isinstance(sensor.source, Regression) else sensor.source
        typical = _typical(
            field["typical"], signal if isinstance(signal, Signal) else _default_signal(variable), stream
        )
        if typical is None and isinstance(signal, Signal) and not signal.share_of:
            typical = signal.value
        variable = variable if typical is None else replace(variable, typical=typical)
        variables.append(
            replace(variable, name=name, sensor=sensor, twin_of=variable.name if variables else None)
        )
    return [replace(sensed, typical=variable.typical) for sensed in variables]


def _accuracy(field: Field) -> float | None:
    parts = field.number_and_unit(exclusive=False)
    if parts and (parts[1] != "%" or parts[0] > 100):
        field.wrong("must be a share of the reading from 0% to 100%, such as 2%.")
    return parts[0] / 100 if parts else None


def _group_name(field: Field) -> str | Literal[False] | None:
    """The name of a sample or a method. `false` puts the sensor in none, and `true` asks for the default."""
    name = field.text()
    if name is not None and name.lower() in ("false", "no", "off"):
        return False
    if name is None or name.lower() in ("true", "yes", "on") or not field.is_name(name):
        return None
    return name


def _default_signal(variable: Variable) -> Signal:
    return Signal(variable.name, variable.quantity, variable.name)


def _first_sensor(entry: Field) -> Field:
    return (entry.items() or [entry])[0]


def _typical(field: Field, signal: Signal, stream: Stream) -> float | None:
    return read_amount(field, signal, least=-math.inf if stream.type == "storage" else 0, exclusive=False)


def _sensor(field: Field, name: str, variable: Variable, measured: dict[str, Field]) -> Sensor:
    for device, read in (("weir", read_weir), ("pumps", read_pumps)):
        if field[device]:
            for key in (*SIGNAL_KEYS, "value", *OWN_KEYS["flow"]):
                if key not in (device, "error") and field[key]:
                    field.wrong(f'has both "{device}" and "{key}". List them as two sensors, or remove one.')
            return Sensor(
                read(field[device], name), read_uncertainty(field["error"], _default_signal(variable))
            )
    if variable.quantity == "concentration":
        signal = _concentration(field, name, variable.stream, variable.substance, measured)
    elif variable.quantity == "load":
        signal = _load(field, name)
    else:
        signal = read_signal(field, Signal(name, "flow", name))
    if not field["regress"]:
        return Sensor(signal, signal.error)
    return Sensor(_regression(field["regress"], signal, variable, measured), signal.error)


def _load(field: Field, name: str) -> Signal:
    """A load is read as such or, with a `content`, as a volume flow that is multiplied by that."""
    unit, content = field["unit"].text() or "", field["content"]
    if content:
        if is_standard_gas(unit) and not re.search("[NS]m[3³]|scf", content.text() or "", re.IGNORECASE):
            advice = f"If it is that of the gas as {unit} counts it, write it per Sm3 or scf."
            field.mistakes.warn(content.line, f"{content.what} is taken for gas at 0 °C. {advice}")
        return read_signal(field, Signal(name, "flow", name, content=content.amount("concentration") or 1.0))
    if field["density"]:
        field["density"].wrong('turns a weight into a volume, which a load needs only with "content".')
    if factor(unit, "flow") and not factor(unit, "load"):
        field.wrong(f'is a load, but its unit is that of a flow. Add its "content". {GAS_REMEDY}')
        return read_signal(field, Signal(name, "flow", name))
    return read_signal(field, Signal(name, "load", name))


def _share(field: Field, key: str, measured: Collection[str]) -> Share | None:
    unit = field["unit"].text() or (field["value"].number_and_unit(exclusive=False) or (0, ""))[1]
    others = [other for other in measured if other not in (key, WATER) and not other.endswith("_load")]
    return share_in(unit, key, others) if unit and key != WATER else None


def _concentration(
    field: Field, name: str, stream: str, key: str, measured: dict[str, Field], above: tuple[str, ...] = ()
) -> Signal:
    """The signal of a concentration. `above` are those that are shares of it, to catch a circle."""
    signal = Signal(name, "concentration", name)
    if share := _share(field, key, measured):
        base = signal
        if share.base not in measured or share.base == key:
            field.wrong(f'is a share of "{share.base}", which its stream lacks. Add that under "measured".')
        elif share.base in above or len(above) > 1 or _first_sensor(measured[share.base])["regress"]:
            field.wrong(f'cannot be a share of "{share.base}". Name solids that are measured directly.')
        else:
            base_field = _first_sensor(measured[share.base]).called(f'sensor "{stream}.{share.base}"')
            base = _concentration(
                base_field, f"{stream}.{share.base}", stream, share.base, measured, (*above, key)
            )
        signal = replace(signal, share_of=base, share_size=share.size)
    return read_signal(field, signal)


def _solids(field: Field) -> tuple[str, ...]:
    return (field["solids"] if isinstance(field.node, Pairs) else field).names()


def _regression(field: Field, samples: Signal, variable: Variable, measured: dict[str, Field]) -> Regression:
    if isinstance(field.node, Pairs):
        field.allow(REGRESSION_KEYS, required=("solids",))
    solids = []
    for key in _solids(field):
        first = _first_sensor(measured[key]) if key in measured else None
        if first is None:
            field.wrong(f'needs "{key}" on the same stream. Add it under "measured".')
        elif first["regress"] or first["value"] or key == WATER or key.endswith("_load"):
            field.wrong(f'cannot use "{key}". Name solids that are measured directly, such as TSS or VSS.')
        else:
            name = f"{variable.stream}.{key}"
            solids.append(
                _concentration(first.called(f'sensor "{name}"'), name, variable.stream, key, measured)
            )
    if not _solids(field):
        field.wrong("needs the solids to regress on, such as TSS or VSS.")
    model: RegressionModel = field["model"].choice(get_args(RegressionModel), "auto")
    return Regression(samples, tuple(solids), model)
