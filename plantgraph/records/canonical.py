"""Independent equations that do not depend on how the layout names or orders its parts.

The elimination breaks ties by name. Its equations always span the same redundancy, but with missing readings
and outliers two such sets do not give the same fit. So it runs on a copy of the plant whose parts are named
by their place in the graph (colour refinement, Weisfeiler and Leman, 1968), and the names are put back.
"""

from collections.abc import Mapping
from dataclasses import replace
from hashlib import blake2b
from weakref import WeakKeyDictionary

from plantgraph.layout.model import ENVIRONMENT, Plant, Ratio
from plantgraph.numerics.robust import usual_size
from plantgraph.records.record import Record
from plantgraph.structure.elimination import Setting
from plantgraph.structure.equation import Equation, EquationMaker
from plantgraph.structure.equations import independent_set
from plantgraph.structure.formula import variable

_ROUNDS = 3
_DERIVED: WeakKeyDictionary[Record, list[Equation]] = WeakKeyDictionary()


def canonical_equations(record: Record) -> list[Equation]:
    """Their ids, names and substituted variables are those of the copy, and are not for people."""
    if record not in _DERIVED:
        _DERIVED[record] = _derived(record)
    return _DERIVED[record]


def _derived(record: Record) -> list[Equation]:
    plant = record.plant
    units, streams = _canonical_names(record)
    variables = {
        name: streams[item.stream] + name.removeprefix(item.stream) for name, item in plant.variables.items()
    }
    originals = {new: variable(old) for old, new in variables.items()}
    unit_names = {new: old for old, new in units.items()}

    def restored(equation: Equation) -> Equation:
        return replace(
            equation,
            formula=equation.formula.substituted(originals),
            scale=equation.scale.substituted(originals),
            inflow=equation.inflow.substituted(originals),
            units=tuple(unit_names[name] for name in equation.units),
            substitutions=tuple(
                replace(step, units=tuple(unit_names[name] for name in step.units))
                for step in equation.substitutions
            ),
        )

    maker = EquationMaker(Setting(_renamed(plant, units, streams, variables)))
    return [restored(equation) for equation in independent_set(maker)]


def _canonical_names(record: Record) -> tuple[dict[str, str], dict[str, str]]:
    """For the units and the streams. Parts that the graph cannot tell apart are ordered by their readings."""
    plant, values = record.plant, record.values(stored=False)
    sensors: dict[str, list[tuple[str, float]]] = {name: [] for name in plant.streams}
    for name in plant.sensors:
        stream = plant.variables[name].stream
        sensors[stream].append((name.removeprefix(stream), usual_size(values[name])))
    unit_kinds = {name: (unit.splitter, sorted(unit.reacts)) for name, unit in plant.units.items()}
    stream_kinds = {
        name: (stream.type, sorted(stream.carries), stream.negligible, sorted(dict(sensors[name])))
        for name, stream in plant.streams.items()
    }
    by_graph = _refined(plant, unit_kinds, stream_kinds)
    by_readings = _refined(plant, unit_kinds, {name: sorted(sizes) for name, sizes in sensors.items()})
    names = []
    for letter, first, second in zip("us", by_graph, by_readings, strict=True):
        order = sorted((first[name], second[name], name) for name in first)
        names.append({name: f"{letter}{number:06}" for number, (_, _, name) in enumerate(order)})
    return names[0], names[1]


def _refined(
    plant: Plant, units: Mapping[str, object], streams: Mapping[str, object]
) -> tuple[dict[str, str], dict[str, str]]:
    """Each part's label, mixed again and again with those of its neighbours."""

    def digest(*label: object) -> str:
        return blake2b(repr(label).encode(), digest_size=8).hexdigest()

    unit_labels = {name: digest(label) for name, label in units.items()}
    stream_labels = {name: digest(label) for name, label in streams.items()}
    for _ in range(_ROUNDS):
        stream_labels = {
            name: digest(stream_labels[name], unit_labels.get(stream.source), unit_labels.get(stream.target))
            for name, stream in plant.streams.items()
        }
        unit_labels = {
            name: digest(
                label, sorted((s.source == name, stream_labels[s.name]) for s in plant.streams_at[name])
            )
            for name, label in unit_labels.items()
        }
    return unit_labels, stream_labels


def _renamed(
    plant: Plant, units: Mapping[str, str], streams: Mapping[str, str], variables: Mapping[str, str]
) -> Plant:
    """As much of the plant as its equations depend on, in the order of the new names."""
    ends = {**units, ENVIRONMENT: ENVIRONMENT}

    def renamed_ratio(ratio: Ratio) -> Ratio:
        left, right = (
            tuple((factor, tuple(variables[name] for name in names)) for factor, names in side)
            for side in ratio.sides
        )
        return replace(ratio, sides=(left, right))

    new_units = {
        units[name]: replace(unit, name=units[name], slow_outlet=streams.get(unit.slow_outlet or ""))
        for name, unit in plant.units.items()
    }
    new_streams = {
        streams[name]: replace(old, name=streams[name], source=ends[old.source], target=ends[old.target])
        for name, old in plant.streams.items()
    }
    new_variables = {
        variables[name]: replace(
            old, name=variables[name], stream=streams[old.stream], twin_of=variables.get(old.twin_of or "")
        )
        for name, old in plant.variables.items()
    }
    return Plant(
        plant.name,
        tuple(sorted(plant.compounds)),
        dict(sorted(new_units.items())),
        dict(sorted(new_streams.items())),
        dict(sorted(new_variables.items())),
        tuple(sorted(map(renamed_ratio, plant.ratios), key=lambda ratio: ratio.variables)),
    )
