"""Series that are computed from others: sums, formulas, shares and devices."""

from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np

from plantgraph.data.cells.table import Floats
from plantgraph.data.columns.series import Series
from plantgraph.data.sensors.averaging import means
from plantgraph.data.sensors.grid import DAILY, calendar_grid, own_grid
from plantgraph.layout.expressions import Expression, Name, Number

_PAIRWISE: dict[str, Callable[[Floats, Floats], Floats]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
    "sum": np.add, "min": np.minimum, "max": np.maximum,
}  # fmt: skip
_LARGEST = 1e30


def evaluate(expression: Expression, columns: Mapping[str, Floats]) -> Floats:
    """A formula on columns of equal length.

    The result is NaN where a value is missing, except in `mean`, and where the arithmetic has none.
    """
    if isinstance(expression, Number):
        return np.full(len(next(iter(columns.values()))), expression.value)
    if isinstance(expression, Name):
        return columns[expression.text]
    operands = [evaluate(operand, columns) for operand in expression.operands]
    with np.errstate(all="ignore"):
        if expression.operator == "negative":
            result = -operands[0]
        elif expression.operator == "mean":
            result = np.nansum(operands, axis=0) / np.isfinite(operands).sum(axis=0)
        else:
            result = reduce(_PAIRWISE[expression.operator], operands)
            # The power of a missing value is missing, even to the exponent 0.
            result = np.where(np.isnan(operands).any(axis=0), np.nan, result)
    return np.where(np.abs(result) < _LARGEST, result, np.nan)


def computed(
    inputs: Mapping[str, Series],
    function: Callable[[Mapping[str, Floats]], Floats],
    dated: bool,
    coverage: float,
) -> Series:
    """Row by row where the inputs share their times, else from their means over the longest of their steps.

    A device or a product is not linear, so the means are taken over no more than is needed.
    """
    days = next(iter(inputs.values())).days
    measured = [series.readings for series in inputs.values() if series.count]
    steps = [series.rhythm[0] for series in measured]
    alike = not measured or max(steps) < DAILY or min(steps) >= DAILY
    if alike and all(series.days is days or np.array_equal(series.days, days) for series in inputs.values()):
        return Series(days, function({name: series.values for name, series in inputs.items()}))
    if not measured:
        return Series(days, np.full(len(days), np.nan))
    if max(steps) >= DAILY:
        grid = calendar_grid(measured, "day", dated)
    else:
        grid = own_grid(measured, dated, measured[int(np.argmax(steps))], centred=False)
    return Series(
        grid.labels,
        function({name: means(series, grid, None, coverage).values for name, series in inputs.items()}),
    )
