"""Key figures: named formulas over the plant's variables, loads and volumes."""

import math
from collections.abc import Mapping
from dataclasses import replace

from plantgraph.errors import shortened, suggestion
from plantgraph.layout.dimensions import DIMENSIONS, PURE, Dimension, compound_unit
from plantgraph.layout.display import DISPLAYED
from plantgraph.layout.expressions import Expression, Name, Number, names_in, read_expression, wrong_at
from plantgraph.layout.fields import Field
from plantgraph.layout.measures import DEFAULT_UNIT, Quantity, default_factor
from plantgraph.layout.model import Figure, Plant
from plantgraph.layout.tree import Scalar

FIGURE_KEYS = ("formula", "unit", "label", "expect")
MAX_FIGURES = 200


class _DimensionMismatch(ValueError):
    """Two terms of a sum have these different dimensions."""


def operands(plant: Plant) -> dict[str, Quantity]:
    """The names that a figure may use."""
    quantities: dict[str, Quantity] = {}
    for unit in plant.units.values():
        quantities |= {f"{unit.name}.volume": "volume"} if unit.volume or unit.level else {}
    for stream in plant.streams.values():
        quantities |= {f"{stream.name}.{compound}_load": "load" for compound in stream.carries}
    for name, variable in plant.variables.items():
        quantities[name] = variable.quantity
        if variable.quantity == "concentration" and not variable.twin_of:
            quantities[f"{name}_load"] = "load"
    return quantities


def plain_figure(name: str, quantity: Quantity) -> Figure:
    """One variable, load or volume as a figure."""
    return Figure(name, name, name, DEFAULT_UNIT[quantity], default_factor(quantity), Name(name), quantity)


def as_shown(plant: Plant, figure: Figure) -> tuple[str, float]:
    """The unit in which people see a figure, and the factor from its own."""
    if figure.quantity is None:
        return figure.unit, 1.0
    return plant.display.unit(figure.quantity), float(plant.display.from_default(1.0, figure.quantity))


def read_figures(field: Field, plant: Plant) -> dict[str, Figure]:
    entries = field.called('"figures"').entries()
    if len(entries) > MAX_FIGURES:
        raise field.mistakes.stop(field.line, f"there are more figures than the limit of {MAX_FIGURES}.")
    known = operands(plant) if entries else {}
    figures = {}
    for name, entry in entries.items():
        entry = entry.called(f'figure "{name}"')
        is_bare_formula = isinstance(entry.node, Scalar)
        if not is_bare_formula:
            entry.allow(FIGURE_KEYS, required=("formula",))
        formula = entry if is_bare_formula else entry["formula"]
        expression = read_expression(formula)
        if entry.is_name(name) and expression is not None and _names_exist(formula, expression, known, plant):
            label = " ".join((entry["label"].text() or name).split())
            text = " ".join((formula.text() or "").split())
            unit, size = _unit(entry, expression, known)
            fitting = (
                quantity
                for quantity in DISPLAYED
                if DEFAULT_UNIT[quantity] == unit and not entry["unit"].text()
            )
            figure = Figure(name, label, text, unit, size, expression, next(fitting, None))
            figures[name] = replace(figure, expect=_expected_range(entry["expect"], figure, plant))
    return figures


def _expected_range(field: Field, figure: Figure, plant: Plant) -> tuple[float, float] | None:
    """`[15, 21]`, in the figure's unit. `null` leaves an end open."""
    if not field:
        return None
    ends = field.items()
    if len(ends) != 2 or not any(ends):
        field.wrong(
            "must be a lowest and a highest value, with decimal points: [0.7, 0.85]. "
            "For an open end, write [0.7, null]."
        )
        return None
    if (shown_unit := as_shown(plant, figure)[0]) != figure.unit:
        field.wrong(f'could be in {figure.unit} or in {shown_unit}. Give the figure its "unit".')
    bounds = [-math.inf, math.inf]
    for position, end in enumerate(ends):
        if parsed := end.number_and_unit(least=-math.inf):
            bounds[position], unit = parsed
            if unit and unit != figure.unit:
                own_unit = f"in {figure.unit}" if figure.unit else "a pure number"
                field.wrong(f'has "{unit}", but the figure is {own_unit}. Write two plain numbers: [15, 21].')
                return None
    if bounds[0] >= bounds[1]:
        field.wrong("must have its lower value first, and a higher one second.")
    return bounds[0], bounds[1]


def _names_exist(formula: Field, expression: Expression, known: Mapping[str, Quantity], plant: Plant) -> bool:
    names = list(names_in(expression))
    if not names:
        formula.wrong("names no variable. Write a formula such as cake.TSS_load / feed.TSS_load.")
    for name in names:
        if name.text not in known:
            owner, _, key = name.text.rpartition(".")
            alike = [other for other in known if other.startswith(f"{owner}.") or other.endswith(f".{key}")]
            remedy = suggestion(name.text, (alike or list(known))[:2000])
            if key == "volume" and owner in plant.units:
                remedy = f'Give the unit "{owner}" its volume, as in volume: 8000 m3.'
            wrong_at(
                formula, name.position, f'"{shortened(name.text)}" is no variable, load or volume. {remedy}'
            )
            return False
    return bool(names)


def _unit(entry: Field, expression: Expression, known: Mapping[str, Quantity]) -> tuple[str, float]:
    """The unit and its size. Without one it is the default unit of the formula's dimension."""
    unit = " ".join((entry["unit"].text() or "").split())
    try:
        dimension = _dimension(expression, known)
    except _DimensionMismatch as error:
        first, second = (term.coherent_unit() or "a pure number" for term in error.args)
        entry.wrong(f"adds or compares {first} and {second}. A load is written as feed.COD_load.")
        return unit, 1.0
    if not unit:
        dimension = _dimension(expression, known, numbers_are_pure=True) if dimension is None else dimension
        if dimension == DIMENSIONS["concentration"]:
            return DEFAULT_UNIT["concentration"], default_factor("concentration")
        return "" if dimension is None else dimension.coherent_unit(), 1.0
    parsed = compound_unit(unit) if len(unit) < 100 else None
    if unit == "%" and _dimension(expression, known, numbers_are_pure=True) == DIMENSIONS["concentration"]:
        parsed = 10.0, DIMENSIONS["concentration"]
    if parsed is None:
        entry["unit"].wrong(
            f'is "{shortened(unit)}", which is not known. Combine units of mass, volume, area, length and '
            'time, as in d, %, lb/d, m3/kg or kg/m3/d. Any other unit can stand in the "label".'
        )
        return unit, 1.0
    if dimension not in (None, parsed[1]):
        result = dimension and dimension.coherent_unit()
        entry["unit"].wrong(f'is "{unit}", but the formula gives {result or "a pure number"}. Correct one.')
    if unit == "%" and _has_factor(expression, 100):
        message = f'{entry.what} has a factor of 100 and the unit "%", which multiplies by 100 again.'
        entry.mistakes.warn(entry.line, f"{message} Remove the factor.")
    return unit, parsed[0]


def _has_factor(expression: Expression, number: float) -> bool:
    """Whether the whole expression is multiplied by this number."""
    if isinstance(expression, Name | Number):
        return expression == Number(number)
    factors = {"*": expression.operands, "/": expression.operands[:1]}.get(expression.operator, ())
    return any(_has_factor(factor, number) for factor in factors)


def _dimension(
    expression: Expression, known: Mapping[str, Quantity], *, numbers_are_pure: bool = False
) -> Dimension | None:
    """None where it depends on a number, which may have a unit of its own, as 0.35 m3 of methane per kg."""
    if isinstance(expression, Name):
        return DIMENSIONS[known[expression.text]]
    if isinstance(expression, Number):
        return PURE if numbers_are_pure or expression.value == 1 else None
    parts = [_dimension(operand, known, numbers_are_pure=numbers_are_pure) for operand in expression.operands]
    first, last = parts[0], parts[-1]
    if expression.operator == "^":
        power = expression.operands[1]
        return PURE.times(first, power.value) if first is not None and isinstance(power, Number) else None
    if expression.operator in ("*", "/"):
        return (
            None
            if first is None or last is None
            else first.times(last, 1 if expression.operator == "*" else -1)
        )
    # A number that is added takes the unit of the other terms.
    terms = zip(parts, expression.operands, strict=True)
    kinds = list(
        dict.fromkeys(part for part, operand in terms if part is not None and not isinstance(operand, Number))
    )
    if len(kinds) > 1 and not numbers_are_pure:
        raise _DimensionMismatch(*kinds[:2])
    return kinds[0] if len(kinds) == 1 else None
