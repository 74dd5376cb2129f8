"""An equation as a formula for one row of a spreadsheet, in the sensors' own units."""

from plantgraph.layout.measures import DEFAULT_UNIT
from plantgraph.layout.model import WATER, Plant
from plantgraph.layout.signals import Signal
from plantgraph.structure.equation import Equation
from plantgraph.structure.notation import spreadsheet_text

SHEET = "The formulas are for row 2 of a sheet with the time in column A, then the layout's sensors in order."
MAX_CELL = 8_192


def sheet_formula(plant: Plant, equation: Equation) -> tuple[str, str]:
    """The formula, which refers to readings alone, and a sentence on what it gives and on its columns."""
    cells, legend, used = {}, [], set(equation.variables)
    for number, (name, sensor) in enumerate(plant.sensors.items(), start=2):
        if name not in used:
            continue
        quantity, source = plant.variables[name].quantity, sensor.source
        unit, size = plant.display.unit(quantity), 1 / plant.display.value(1.0, quantity)
        if (
            isinstance(source, Signal)
            and not source.share_of
            and (source.unit or source.quantity != quantity)
        ):
            unit = source.unit or DEFAULT_UNIT[source.quantity]
            size = source.size * source.content
        cell = f"{_letters(number)}2"
        cells[name] = cell if size == 1 else f"({cell}*{size:.12g})"
        legend.append(f"{_letters(number)} = {plant.tagged(name)} in {unit}")
    formula = spreadsheet_text(equation.formula / equation.scale, cells.__getitem__)
    gives = "Zero on true readings"
    if equation.in_loads:
        quantity = "flow" if equation.substance == WATER else "load"
        gives = f"Inputs minus outputs in {plant.display.unit(quantity)}"
        if (size := plant.display.value(1.0, quantity)) != 1:
            formula = f"=({formula[1:]})*{size:.12g}"
    too_long = f" Excel takes at most {MAX_CELL:,} characters." if len(formula) > MAX_CELL else ""
    return formula, f"{gives}, with {', '.join(legend)}.{too_long}"


def _letters(column: int) -> str:
    """A spreadsheet's name for a column that is counted from 1: A to Z, then AA."""
    return (_letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26)) if column else ""
