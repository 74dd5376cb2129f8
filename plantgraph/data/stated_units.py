"""The unit of a column: the layout's, else the file's, else the default."""

import re

import numpy as np
import pandas as pd

from plantgraph.data.columns import folded
from plantgraph.data.notes import Notes
from plantgraph.data.table import Column, Floats, Integers, Table
from plantgraph.layout.measures import DEFAULT_UNIT, default_factor, factor, quantity_of, unknown_unit
from plantgraph.layout.signals import Signal

_UNIT_COLUMN = re.compile(r"(result ?)?(units?|uom|unit of measure\w*)|einheit|eenheid|unit[éàa]|unidad")


def row_units(table: Table, rows: Integers) -> "pd.Categorical | None":
    """What a long table says in its column of units."""
    for column in table.columns:
        if column.cells.texts is not None and _UNIT_COLUMN.fullmatch(folded(column.name)):
            return pd.Categorical(column.cells.texts[rows])
    return None


def coherent_factor(
    signal: Signal, table: Table, column: Column, units: "pd.Categorical | None", daily: bool, notes: Notes
) -> float | Floats:
    """What turns the readings into coherent values. `units` are those of the single rows, if any."""
    written = [] if units is None else list(units.remove_unused_categories().categories)
    stated = [unit for unit in written if unit] or ([column.unit] if column.unit else [])
    sizes = {unit: _size(unit, signal, daily) for unit in stated}
    given = signal.unit or DEFAULT_UNIT[signal.quantity]
    size = factor(given, signal.quantity) or default_factor(signal.quantity)
    if units is not None and len(set(sizes.values())) > 1:
        if unknown := [unit for unit in sizes if sizes[unit] is None]:
            raise table.error(
                f"the rows of {signal.name} differ in unit, and {unknown_unit(unknown[0], signal.quantity)} "
                'Or keep to some rows with "where".'
            )
        notes.add(f"the rows are converted from {' and '.join(sizes)}, as each states.", signal.name)
        return np.array([sizes.get(unit) or size for unit in units.categories]).take(np.asarray(units.codes))
    for unit, own in list(sizes.items())[:1]:
        if own is None:
            if signal.unit is None and (quantity_of(unit) or "/" in unit):
                notes.add(
                    f'the file says "{unit}", which is no known unit of {signal.quantity}, so {given} is '
                    'assumed. If that is wrong, add "unit" to the layout.',
                    signal.name,
                )
        elif not np.isclose(own, size, rtol=1e-9, atol=0):
            if signal.unit is None:
                notes.add(f"read in {unit}, as the file states.", signal.name)
                return own
            notes.add(f"read in {given}, as the layout says, although the file says {unit}.", signal.name)
    return size


def _size(unit: str, signal: Signal, daily: bool) -> float | None:
    """In a daily table, m³ and t are those of a day."""
    return factor(unit, signal.quantity) or (factor(f"{unit}/d", signal.quantity) if daily else None)
