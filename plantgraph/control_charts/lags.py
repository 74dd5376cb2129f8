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
    """One for each set of sensors that is out of step.

    A balance cannot tell whether one side is late or the other early. The side is named that mends most
    balances, and else the late one, since values are more often written down after their day than before.
    """
    values = record.values(stored=False)
    options = [own for one in equations if (own := list(_lags_in(record, one, values)))]
    votes = Counter((one.sensors, one.steps) for own in options for one in own)
    found: dict[tuple[str, ...], Lag] = {}
    for own in options:
        best = max(own, key=lambda one: (votes[one.sensors, one.steps], -len(one.sensors), -one.steps))
        found.setdefault(best.sensors, best)
    return list(found.values())


def lag_sentence(lag: Lag, step: float) -> str:
    unit, shift = ("day", "1 d") if step == 1 else ("hour", "1 h")
    verb, pronoun = ("fits", "it") if len(lag.sensors) == 1 else ("fit", "each")
    return (
        f"{listed(lag.sensors)} {verb} the others far better one {unit} "
        f'{"later" if lag.steps > 0 else "earlier"}: "{lag.balance}" then scatters by '
        f"{percent(lag.after, 1)}, not {percent(lag.before, 1)}. Unless the plant causes that delay, "
        f"give {pronoun} shift: {'-' * (lag.steps < 0)}{shift}."
    )


def _lags_in(record: Record, equation: Equation, everything: Mapping[str, Array]) -> Iterator[Lag]:
    """For each direction, sensors are moved one by one for as long as that helps."""
    counts = np.sum([~np.isnan(everything[name]) for name in equation.variables], axis=0)
    rows = np.flatnonzero(counts[1:-1] >= len(equation.variables) - 1)[-_MOST_STEPS:] + 1
    if len(rows) < _FEWEST_STEPS:
        return
    values = {name: everything[name][rows] for name in equation.variables}
    # Errors are set against the mean inflow, so that a step without any counts like the others.
    scale, inflow = (record.evaluate(one, everything)[rows] for one in (equation.scale, equation.inflow))
    sizes = scale * _mean(np.abs(inflow))
    own = _errors(equation, values, sizes)
    found = []
    for steps in (-1, 1):
        shifted = {name: everything[name][rows - steps] for name in values}
        moved: list[str] = []
        ratio, best = 1.0, own
        while len(moved) < min(_MOST_MOVED, len(values) - 1):
            names = [name for name in values if name not in moved]
            chosen = np.array(names)[:, None]
            trials = {
                name: shifted[name] if name in moved else np.where(chosen == name, shifted[name], one)
                for name, one in values.items()
            }
            errors = _errors(equation, trials, sizes)
            with np.errstate(all="ignore"):
                ratios = np.nan_to_num(_scatter(errors + 0 * own) / _scatter(own + 0 * errors), nan=np.inf)
            if ratios.min() > 0.9 * ratio:
                break
            moved.append(names[ratios.argmin()])
            ratio, best = max(float(ratios.min()), 1e-9), errors[ratios.argmin()]
        count = int(np.isfinite(best + own).sum())
        if ratio < _FAR_BETTER and -math.log(ratio) * math.sqrt(count) > _STANDARD_ERRORS:
            before = float(_scatter(own + 0 * best))
            if before > _NEGLIGIBLE_SCATTER:
                found.append(Lag(tuple(sorted(moved)), steps, equation.name, before, before * ratio))
    least = min((one.after for one in found), default=0.0)
    yield from (one for one in found if one.after <= 1.25 * least)


def _errors(equation: Equation, values: Mapping[str, Array], sizes: Array) -> Array:
    with np.errstate(all="ignore"):
        errors = equation.formula.evaluate(values) / sizes
    return np.where(np.isfinite(errors), errors, np.nan)


def _scatter(errors: Array) -> Array:
    """From the mean size of the changes between steps, which a lasting fault does not widen."""
    changes = np.abs(np.diff(errors))
    enough = np.isfinite(changes).sum(axis=-1) >= _FEWEST_STEPS
    return np.where(enough, _mean(changes)[..., 0] * math.sqrt(math.pi) / 2, np.nan)


def _mean(values: Array) -> Array:
    known = np.isfinite(values)
    return np.asarray(
        np.where(known, values, 0).sum(-1, keepdims=True) / np.maximum(known.sum(-1, keepdims=True), 1)
    )
