"""Edits that tie a sensor, or a level, to the columns of the data."""

import re
from dataclasses import replace

from plantgraph.errors import PlantgraphError
from plantgraph.layout.expressions import Name, Operation, parse_expression
from plantgraph.layout.model import WATER
from plantgraph.layout.shares import share_in
from plantgraph.workbench.editing.draft import Draft
from plantgraph.workbench.editing.sensors import (
    SOURCE_KEYS,
    level_owner,
    measure,
    measured_of,
    place_of,
    settings_of,
    settings_text,
)
from plantgraph.workbench.editing.values import Keys, as_list, updated

# What describes a column rather than the instrument, and so says nothing of another column.
_OF_THE_COLUMN = ("unit", "reading")
# Amounts that are in the sensor's unit if they have none of their own.
_IN_ITS_UNIT = ("error", "typical")


def map_column(
    draft: Draft,
    variable: str,
    column: str,
    where: Keys | None = None,
    how: str = "replace",
    unit: str | None = None,
    keys: Keys | None = None,
) -> None:
    """The column may `replace` the sensor's own, `add` up with it, make a `mean` with it, or be a `twin`.

    `unit` is the one that the file states, and `keys` are further ones of the sensor.
    """
    old = settings_of(draft, variable)
    source = {"column": column, "where": where or None} | _share_unit(draft, variable, unit) | (keys or {})
    if how == "twin":
        measure(draft, variable, source, twin=True)
    elif how in ("add", "mean"):
        if (old.get("where") or {}) != (where or {}):
            raise PlantgraphError("Only columns of the same rows can be combined. Make it a second meter.")
        combined = _sum if how == "add" else _mean
        measure(draft, variable, combined(old, variable, column, unit))
    else:
        stale = {key: old[key] for key in (*SOURCE_KEYS[1:], *_OF_THE_COLUMN) if key in old}
        if not any(key in old for key in SOURCE_KEYS) or column in as_list(old.get("column")):
            stale = {}
        if lost := {key: value for key, value in stale.items() if source.get(key) != value}:
            draft.losses.append(f"These settings of {variable}: {settings_text(lost)}")
        amounts = _with_units(old) if "unit" in lost else {}
        measure(draft, variable, dict.fromkeys(stale) | amounts | source)


def _share_unit(draft: Draft, variable: str, unit: str | None) -> Keys:
    """A share such as `% of TS` goes into the layout, which then knows that two sensors share an error."""
    if not unit or level_owner(draft, variable):
        return {}
    place = place_of(draft, variable)
    others = [key for key in measured_of(draft.streams[place.stream]) if key not in (place.key, WATER)]
    share = share_in(unit, place.key, others)
    return {"unit": share.unit()} if share and share.base in others else {}


def _with_units(sensor: Keys) -> Keys:
    bare = (key for key in _IN_ITS_UNIT if re.fullmatch(r"[\d.eE+-]+", sensor.get(key) or ""))
    return {key: f"{sensor[key]} {sensor['unit']}" for key in bare}


def _sum(sensor: Keys, variable: str, column: str, _: str | None) -> Keys:
    if any(key in sensor for key in SOURCE_KEYS[1:]):
        raise PlantgraphError(f"{variable} is computed, and only columns add up. Change its formula instead.")
    return {"column": [*as_list(sensor.get("column", variable)), column]}


def _mean(sensor: Keys, variable: str, column: str, unit: str | None) -> Keys:
    """A formula takes the numbers as they are written, so it is given the unit that the file states."""
    operator, columns = _function_of_columns(sensor.get("formula"))
    if operator != "mean":
        if any(key in sensor for key in SOURCE_KEYS[1:]):
            raise PlantgraphError(f"{variable} is no column, nor a mean of some. Change its formula instead.")
        columns = as_list(sensor.get("column", variable))
    formula = _function_text("mean", [*columns, column])
    return {"column": None, "formula": formula, "unit": sensor.get("unit") or unit}


def _function_of_columns(formula: str | None) -> tuple[str, list[str]]:
    """The function and the columns of a formula such as `mean(a, b)` or `a + b + c`. Others give nothing."""
    expression = parse_expression(formula) if formula else None
    if isinstance(expression, Name):
        return "sum", [expression.text]
    if not isinstance(expression, Operation) or expression.operator not in ("mean", "sum", "min", "max", "+"):
        return "", []
    operands = list(expression.operands)
    if expression.operator == "+":
        while isinstance(operands[0], Operation) and operands[0].operator == "+":
            operands[:1] = operands[0].operands
        expression = replace(expression, operator="sum")
    names = [operand.text for operand in operands if isinstance(operand, Name)]
    return (expression.operator, names) if len(names) == len(operands) else ("", [])


def _function_text(function: str, columns: list[str]) -> str:
    return f"{function}({', '.join(f'`{column}`' for column in columns)})"


def unmap_column(draft: Draft, variable: str, column: str, same_name: bool = False) -> None:
    """The sensor stays, with its other columns or with none. `column` is spelt as in the layout.

    Without a column, a sensor reads the one that has its own name. If that is this one (`same_name`), the
    sensor is given a placeholder that no file has.
    """
    sensor = settings_of(draft, variable)
    function, columns = _function_of_columns(sensor.get("formula"))
    others = [name for name in columns or as_list(sensor.get("column")) if name.strip() != column]
    if others and function:
        measure(draft, variable, {"formula": _function_text(function, others)})
    elif others:
        measure(draft, variable, {"column": others if len(others) > 1 else others[0]})
    else:
        if sensor.get("formula") and not function:
            draft.losses.append(f"The formula of {variable}, which needs this column: {sensor['formula']}")
        placeholder = f"none chosen for {variable}" if same_name else None
        measure(draft, variable, {"column": placeholder, "formula": None, "where": None})


def continue_column(draft: Draft, column: str, to: str) -> None:
    """Says that a column is called `to` in other files. If `to` is the column itself, it says that none is.

    `renamed` has one new name for each old one, so a further name is added to the end of the chain.
    """
    renamed = dict((draft.rest.get("data") or {}).get("renamed") or {})
    last = last_name(renamed, column)
    renamed[last] = last if to == column else to
    set_data(draft, {"renamed": renamed})


def last_name(renamed: Keys, column: str) -> str:
    seen = [column]
    while (following := renamed.get(seen[-1])) and following not in seen:
        seen.append(following)
    return seen[-1]


def forget_name(draft: Draft, column: str) -> None:
    """Takes a name out of its chain in `renamed`."""
    renamed = dict((draft.rest.get("data") or {}).get("renamed") or {})
    following = renamed.pop(column, None)
    rest = {old: following if new == column else new for old, new in renamed.items()}
    set_data(draft, {"renamed": {old: new for old, new in rest.items() if new not in (None, column)} or None})


def set_data(draft: Draft, keys: Keys) -> None:
    if data := updated(draft.rest.get("data"), keys):
        draft.rest["data"] = data
    else:
        draft.rest.pop("data", None)


def list_files(draft: Draft, add: list[str], remove: list[str]) -> None:
    files = [name.strip() for name in as_list((draft.rest.get("data") or {}).get("files"))]
    new_files = [name for name in dict.fromkeys([*files, *add]) if name not in remove]
    if new_files != files:
        set_data(draft, {"files": new_files or None})
