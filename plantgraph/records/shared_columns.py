"""Sensors that are built from one column. They share its error, and so cannot check each other."""

from collections.abc import Collection

import numpy as np

from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Regression, Signal
from plantgraph.prose import listed
from plantgraph.records.record import Record
from plantgraph.structure.equations import default_set, independent_set


def siblings(plant: Plant, names: Collection[str]) -> dict[str, list[str]]:
    """For each of these sensors that has any, the others that share a column with it.

    A regression is none, since its samples are its own.
    """
    readers: dict[str, list[str]] = {}
    for name in names:
        if not isinstance(plant.sensors[name].source, Regression):
            for column in plant.columns_of(name):
                readers.setdefault(column, []).append(name)
    found: dict[str, list[str]] = {}
    for group in (group for group in readers.values() if len(group) > 1):
        for name in group:
            found[name] = sorted({*found.get(name, ()), *group} - {name})
    return found


def bases(plant: Plant, names: Collection[str]) -> dict[str, str]:
    """For each of these sensors that is a multiple of another, that other one.

    It is a share of it, or reads the same column.
    """
    found, first = {}, dict[frozenset[str], str]()
    for name in names:
        if isinstance(signal := plant.sensors[name].source, Signal):
            if signal.share_of:
                found[name] = signal.share_of.name
            elif signal.columns and signal.formula is None and not signal.shift:
                found[name] = first.setdefault(plant.columns_of(name), name)
    own = {name: base for name, base in found.items() if base != name and base in names}
    return {name: base for name, base in own.items() if base not in own}


def unchecked(record: Record) -> dict[str, str]:
    """With the reason, the sensors that have a sibling on the other side of each of their balances."""
    plant, names = record.layout, [name for name in record.layout.sensors if name in record.present]
    related, values = siblings(plant, names), record.values(stored=False)
    equations = [*default_set(record.maker), *independent_set(record.maker)] if related else []
    tested, opposed = set(), dict[str, set[str]]()
    for equation in (one for one in equations if related.keys() & one.variables):
        with np.errstate(all="ignore"):
            slopes = equation.formula.gradient(values)[1]
            signs = {
                name: np.sign(np.nansum(np.sign(slope * values[name]))) for name, slope in slopes.items()
            }
        for name in related.keys() & signs:
            if against := {other for other in related[name] if signs.get(other, 0) * signs[name] < 0}:
                opposed.setdefault(name, set()).update(against)
            else:
                tested.add(name)
    return {
        name: f"read from the same column as {base}"
        for name, base in bases(plant, names).items()
        if not is_share(plant, name)
    } | {
        name: f"checked only against {listed(sorted(others), most=3)}, with which it shares a column"
        for name, others in opposed.items()
        if name not in tested
    }


def is_share(plant: Plant, name: str) -> bool:
    return isinstance(signal := plant.sensors[name].source, Signal) and signal.share_of is not None
