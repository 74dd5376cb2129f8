"""The reader in reverse: the columns from which it would compute given signals."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from plantgraph.data.sensors.derived import evaluate
from plantgraph.errors import PlantgraphError
from plantgraph.layout.expressions import Expression, Name, Operation
from plantgraph.layout.signals import Signal
from plantgraph.numerics.arrays import Array

Where = tuple[tuple[str, str], ...]

# Solids that are logged only as the base of a share get values that make the share this large.
_USUAL_SHARE = 0.7
# Roots are sought for |asinh x| up to this, which is |x| up to 5e12.
_REACH = 30.0


def written_columns(
    signals: Mapping[Signal, Array], steps_per_day: int
) -> dict[Where, dict[str, "pd.Series"]]:
    """The columns by name, grouped by the `where` that picks their rows.

    Plain columns are written first, so that sums and formulas can build on them.
    """
    known = {signal.name: values for signal, values in signals.items()}
    bases = {
        signal.share_of: values / _USUAL_SHARE
        for signal, values in signals.items()
        if signal.share_of and signal.share_of.name not in known
    }
    known |= {signal.name: values for signal, values in bases.items()}
    numbers: dict[Where, dict[str, Array]] = {}
    blocks: dict[Where, dict[str, pd.Series]] = {}
    for signal, values in sorted({**signals, **bases}.items(), key=lambda pair: len(pair[0].columns)):
        written = numbers.setdefault(signal.where, {})
        if free := [column for column in signal.columns if column not in written]:
            if base := signal.share_of:
                whole = known[base.name] if base.value is None else np.full(len(values), base.value)
                values = values / np.where(whole > 0, whole, np.nan)
            if _is_amount(signal):
                values = values / steps_per_day
            written |= _solved(signal, values / signal.size / signal.content, free, written)
            for column in free:
                first = replace(signal, reading=None) if signal.formula and column != free[0] else signal
                blocks.setdefault(signal.where, {})[column] = _as_logged(
                    first, written[column], steps_per_day
                )
    return blocks


def _is_amount(signal: Signal) -> bool:
    """Whether a row holds what passed in its time step, and no rate."""
    scale = signal.scale(signal.unit) if signal.unit and signal.is_rate else None
    return signal.reading in ("counter", "amount") or bool(scale and scale.amount and not signal.reading)


def _solved(signal: Signal, wanted: Array, free: list[str], given: Mapping[str, Array]) -> dict[str, Array]:
    """Values of the `free` columns with which the signal's sum or formula gives the `wanted` values.

    They are all equal if that works, and else all but the first are 1.
    """
    if signal.formula is None and not signal.terms:
        return {free[0]: wanted}
    formula: Expression = signal.formula or Operation("sum", tuple(map(Name, signal.terms)))
    for varied in (free, free[:1]):

        def columns(x: Array, varied: list[str] = varied) -> dict[str, Array]:
            return {column: x if column in varied else np.ones(len(x)) for column in free}

        solved = columns(_root(lambda x: evaluate(formula, {**given, **columns(x)}) - wanted, len(wanted)))
        result = evaluate(formula, {**given, **solved})
        if np.allclose(result[np.isfinite(result + wanted)], wanted[np.isfinite(result + wanted)]):
            return solved
    raise PlantgraphError(f'No values of "{free[0]}" were found that give {signal.name} by its formula.')


def _root(function: Callable[[Array], Array], size: int) -> Array:
    """A root for each of `size` elements, by bisection on asinh x. A positive root is preferred."""
    low, high = np.full(size, 1e-12), np.full(size, _REACH)
    top = np.sign(function(np.sinh(high)))
    low = np.where(np.sign(function(np.sinh(low))) == top, -_REACH, low)
    for _ in range(60):
        middle = (low + high) / 2
        above = np.sign(function(np.sinh(middle))) == top
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    exact = np.abs(function(np.zeros(size))) == 0
    return np.where(np.isnan(top), np.nan, np.where(exact, 0.0, np.sinh(high)))


def _as_logged(signal: Signal, values: Array, steps_per_day: int) -> "pd.Series":
    """As the plant logs it: a counter adds up, a shift is undone, and a gap is `n/a` where blank means 0."""
    column = pd.Series(values)
    if signal.reading == "counter":
        column = column.interpolate(limit_direction="both").cumsum().where(column.notna())
    column = column.shift(-round(signal.shift * steps_per_day))
    blank_is_value = signal.blank_is_zero or signal.reading in ("amount", "on_change")
    return column.astype(object).where(column.notna(), "n/a") if blank_is_value and column.hasnans else column
