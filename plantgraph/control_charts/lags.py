"""Series that agree far better one step apart, as when a day's total is written down next morning."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from plantgraph.numerics.arrays import Array
from plantgraph.prose import listed, percent
from plantgraph.records.record import Record
from plantgraph.structure.equation import Equation

# The move must at least halve the scatter. On n steps, chance changes its logarithm by about 1 / sqrt(n).
_FAR_BETTER = 0.5
_STANDARD_ERRORS = 4.5
_FEWEST_STEPS, _MOST_STEPS = 10, 400
_NEGLIGIBLE_SCATTER = 0.005
_MOST_MOVED = 4


@dataclass(frozen=True)
class Lag:
    """With the `sensors` moved `steps` later, the relative scatter of a balance falls from `before`."""

    sensors: tuple[str, ...]
    steps: int
    balance: str
    before: float
    after: float


def lags(record: Record, equations: Sequence[Equation]) -> list[Lag]:
    """The sets of sensors that are one time step early or late.

    A balance cannot tell whether one side is late or the other early. The side is named that mends most
    balances, and else the late one, since values are more often written down after their day than before.
    """
    values = record.values(stored=False)
    options = [
        in_balance for equation in equations if (in_balance := list(_lags_in(record, equation, values)))
    ]
    votes = Counter((lag.sensors, lag.steps) for in_balance in options for lag in in_balance)
    by_sensors: dict[tuple[str, ...], Lag] = {}
    for in_balance in options:
        best = max(in_balance, key=lambda lag: (votes[lag.sensors, lag.steps], -len(lag.sensors), -lag.steps))
        by_sensors.setdefault(best.sensors, best)
    return list(by_sensors.values())


def lag_sentence(lag: Lag, step: float) -> str:
    unit, shift = ("day", "1 d") if step == 1 else ("hour", "1 h")
    verb, pronoun = ("fits", "it") if len(lag.sensors) == 1 else ("fit", "each")
    return (
        f"{listed(lag.sensors)} {verb} the others far better one {unit} "
        f'{"later" if lag.steps > 0 else "earlier"}: "{lag.balance}" then scatters by '
        f"{percent(lag.after, 1)}, not {percent(lag.before, 1)}. Unless the plant causes that delay, "
        f"give {pronoun} shift: {'-' if lag.steps < 0 else ''}{shift}."
    )


def _lags_in(record: Record, equation: Equation, all_values: Mapping[str, Array]) -> Iterator[Lag]:
    """For each direction, sensors are moved one by one for as long as that helps."""
    counts = np.sum([~np.isnan(all_values[name]) for name in equation.variables], axis=0)
    rows = np.flatnonzero(counts[1:-1] >= len(equation.variables) - 1)[-_MOST_STEPS:] + 1
    if len(rows) < _FEWEST_STEPS:
        return
    values = {name: all_values[name][rows] for name in equation.variables}
    # Errors are set against the mean inflow, so that a step without any counts like the others.
    scale, inflow = (
        record.evaluate(formula, all_values)[rows] for formula in (equation.scale, equation.inflow)
    )
    sizes = scale * _mean(np.abs(inflow))
    unmoved = _errors(equation, values, sizes)
    candidates = []
    for steps in (-1, 1):
        shifted = {name: all_values[name][rows - steps] for name in values}
        moved: list[str] = []
        ratio, best = 1.0, unmoved
        while len(moved) < min(_MOST_MOVED, len(values) - 1):
            names = [name for name in values if name not in moved]
            chosen = np.array(names)[:, None]
            trials = {
                name: shifted[name] if name in moved else np.where(chosen == name, shifted[name], series)
                for name, series in values.items()
            }
            errors = _errors(equation, trials, sizes)
            with np.errstate(all="ignore"):
                scatter = _scatter(_where_both(errors, unmoved)) / _scatter(_where_both(unmoved, errors))
                ratios = np.nan_to_num(scatter, nan=np.inf)
            if ratios.min() > 0.9 * ratio:
                break
            moved.append(names[ratios.argmin()])
            ratio, best = max(float(ratios.min()), 1e-9), errors[ratios.argmin()]
        count = int(np.isfinite(best + unmoved).sum())
        if ratio < _FAR_BETTER and -math.log(ratio) * math.sqrt(count) > _STANDARD_ERRORS:
            before = float(_scatter(_where_both(unmoved, best)))
            if before > _NEGLIGIBLE_SCATTER:
                candidates.append(Lag(tuple(sorted(moved)), steps, equation.name, before, before * ratio))
    least = min((lag.after for lag in candidates), default=0.0)
    yield from (lag for lag in candidates if lag.after <= 1.25 * least)


def _where_both(errors: Array, other: Array) -> Array:
    """`errors` on the time steps on which `other` has a value too, so that the two compare fairly."""
    return np.where(np.isnan(other), np.nan, errors)


def _errors(equation: Equation, values: Mapping[str, Array], sizes: Array) -> Array:
    with np.errstate(all="ignore"):
        errors = equation.formula.evaluate(values) / sizes
    return np.where(np.isfinite(errors), errors, np.nan)


def _scatter(errors: Array) -> Array:
    """The standard deviation, from the mean absolute change between time steps. A lasting fault leaves it
    alone.
    """
    changes = np.abs(np.diff(errors))
    enough = np.isfinite(changes).sum(axis=-1) >= _FEWEST_STEPS
    return np.where(enough, _mean(changes)[..., 0] * math.sqrt(math.pi) / 2, np.nan)


def _mean(values: Array) -> Array:
    known = np.isfinite(values)
    return np.asarray(
        np.where(known, values, 0).sum(-1, keepdims=True) / np.maximum(known.sum(-1, keepdims=True), 1)
    )
