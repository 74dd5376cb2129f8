"""Sensors that are dead, or grossly off, from the first day to the last.

They have no sound stretch to be compared with, so their level is solved from the balances, which are linear
in each reading.
"""

from typing import NamedTuple

import numpy as np

from plantgraph.diagnosis.constants import GROSS, LEAST_SAMPLES
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.screening.levels import follows_the_process
from plantgraph.numerics.arrays import Array
from plantgraph.numerics.robust import quantile

# A balance's gap is in less out, over their sum. From the first it needs a flow that reads nothing.
_OPEN, _GROSS = 0.11, (GROSS - 1) / (GROSS + 1)
# The roughest that a plant's own series gets, beyond which a tiny reading is only noise.
_USUAL_ROUGHNESS = 0.17
# A sensor that reads nothing is not taken to miss more than so many times what the next on its side reads.
_MOST_DOMINANT = 300
_MOST_FAILURES = 4


class LastingFailure(NamedTuple):
    """Any one of the `sensors` would mend the balances. The first reads `factor` times what they need."""

    sensors: tuple[str, ...]
    factor: float
    is_dead: bool
    chi_square: float


class _Trial(NamedTuple):
    mended: float
    column: int
    factor: float
    is_dead: bool
    readings: Array


def lasting_failures(model: Model) -> list[LastingFailure]:
    """Greedily, the one first that mends the most. A dead sensor is likelier than one that is merely off."""
    patch, readings, failures = model.patch, model.readings, []
    if np.abs(model.observations).sum(axis=0).max() < 3 * model.totals.sum(axis=0).min():
        return []
    for _ in range(_MOST_FAILURES):
        gaps = np.array([_gap(model, readings, balance) for balance in range(len(patch.rows))])
        suspects = {
            c for n in np.flatnonzero(np.abs(gaps) > _OPEN) for c in patch.sensor_of[patch.residual_of == n]
        }
        trials = [
            trial for column in sorted(suspects) if (trial := _trial(model, readings, gaps, int(column)))
        ]
        if not trials:
            break
        most = max(trial.mended for trial in trials)
        trials = [trial for trial in trials if trial.mended > 0.85 * most]
        best = max(
            trials,
            key=lambda trial: (trial.is_dead, trial.factor < -0.1, round(trial.mended, 2), trial.factor),
        )
        alike = [
            t
            for t in trials
            if t is not best and t.is_dead and best.is_dead and abs(t.factor - best.factor) < 1e-9
        ]
        names = tuple(patch.names[trial.column] for trial in (best, *alike))
        failures.append(LastingFailure(names, best.factor, best.is_dead, (best.mended / 0.02) ** 2))
        readings = best.readings
    return failures


def _sums(model: Model, readings: Array, balance: int, turnover: bool = False) -> Array:
    """Of a balance's formula over each window in which it lacks no series. With batches, over all of them."""
    patch, row = model.patch, model.patch.rows[balance]
    with np.errstate(all="ignore"):
        values = (row.turnover if turnover else row.formula).evaluate(patch.values(readings))
    lacking = model.unknown[:, patch.sensor_of[patch.residual_of == balance]].any(axis=1)
    usable = model.windows.sums(lacking | ~row.active) == 0
    sums = model.windows.sums(np.nan_to_num(values + np.zeros(patch.length), posinf=0, neginf=0))[usable]
    if (~lacking & row.active).sum() < LEAST_SAMPLES:
        return np.zeros(0)
    return np.asarray(sums.sum(keepdims=True) if patch.storing[balance] else sums)


def _median_ratio(above: Array, below: Array) -> float:
    return quantile(above[below != 0] / below[below != 0], 0.5) if below.any() else 0.0


def _gap(model: Model, readings: Array, balance: int) -> float:
    """Zero if its tanks could hold all that it misses."""
    errors, tanks = _sums(model, readings, balance), model.patch.rows[balance].tanks
    held = model.patch.rows[balance].unlogged_volume if tanks else 0.0
    if abs(errors.sum()) * model.windows.step < held:
        return 0.0
    return _median_ratio(errors, _sums(model, np.abs(readings), balance, turnover=True))


def _trial(model: Model, readings: Array, gaps: Array, column: int) -> _Trial | None:
    """The level of one sensor that mends all its balances best, if that is far from its own."""
    patch, values = model.patch, readings[:, column]
    balances, reads_nothing = patch.balances_with(column), np.mean(values <= 0) > 0.97
    if not patch.series[column].measured or not (reads_nothing or np.abs(gaps[balances]).max() > _GROSS):
        return None

    def with_column(new: Array | float) -> Array:
        changed = readings.copy()
        changed[:, column] = new
        return changed

    without, with_one, trials = with_column(0.0), with_column(1.0), []
    mean = float(values.mean() if patch.series[column].batchwise else np.median(values))
    for balance in balances:
        rest = _sums(model, without, balance)
        level = _median_ratio(-rest, _sums(model, with_one, balance) - rest)
        if level <= 0 or 1 / GROSS < mean / level < GROSS:
            continue
        moving = values[model.real[:, column] & (values != 0)]
        is_dead = mean < level and not follows_the_process(moving, _USUAL_ROUGHNESS)
        if is_dead and _is_too_dominant(model, readings, balance, column):
            continue
        changed = with_column(level if is_dead else values * level / mean)
        after = np.abs([_gap(model, changed, number) for number in balances])
        if (after < np.abs(gaps[balances]) + _OPEN).all() and after.sum() < np.abs(gaps[balances]).sum() / 2:
            trials.append(
                _Trial(
                    float(np.abs(gaps[balances]).sum() - after.sum()), column, mean / level, is_dead, changed
                )
            )
    return max(trials, key=lambda trial: trial.mended, default=None)


def _is_too_dominant(model: Model, readings: Array, balance: int, column: int) -> bool:
    """Whether a spare outfall would have to carry a thousand times the main one, as with a wrong unit."""
    others = np.abs(readings)
    others[:, column] = 0
    turnover, error = _sums(model, others, balance, turnover=True), np.abs(_sums(model, others, balance))
    return (
        1e-9 < _median_ratio(turnover - error, turnover + error) < 1 / _MOST_DOMINANT
        and not (readings[:, column] > 0).any()
    )
