"""Readings that say nothing: those of a dead sensor, and typos. The balances must bear either out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.linearisation import Patch
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.shapes import Stuck
from plantgraph.diagnosis.windows import Windows
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.numerics.robust import quantile, repeats, running_median, spread

# So many samples in a row count in full. More of them would only show the wander of a balance.
_INDEPENDENT = 9
_SLIPPED = np.log(5)


@dataclass(frozen=True)
class Dead:
    """A stretch of equal readings that the balances contradict, with the standard error of its mean bias."""

    fault: Stuck
    error: float
    chi_square: float


@dataclass(frozen=True, eq=False)
class Screened:
    """The `model` lacks the `dead` readings, and each sensor's `typos`."""

    model: Model
    dead: tuple[Dead, ...]
    typos: dict[str, Indices]


def screened(patch: Patch, windows: Windows) -> Screened:
    model = Model(patch, windows, ())
    dead, odd = tuple(dead_stretches(model)), typos(model)
    blanked = {name: np.isin(np.arange(patch.length), steps) for name, steps in odd.items()}
    for fault in (one.fault for one in dead):
        blanked[fault.sensor] = blanked.get(fault.sensor, False) | (fault.profile(patch.length) > 0)
    return Screened(Model(patch.without(blanked), windows, ()) if blanked else model, dead, odd)


def dead_stretches(model: Model) -> Iterator[Dead]:
    """A pump at rest reads zero too, and one at a set point is steady, but their balances still close."""
    patch = model.patch
    for column in (column for column, series in enumerate(patch.series) if series.measured):
        values = patch.series[column].values
        found = [
            *_zeros(model, column, [run for run in repeats(values, 2) if values[run[0]] == 0]),
            *_repeated(
                model, column, [run for run in repeats(values, constants.LEAST_REPEATS) if values[run[0]]]
            ),
        ]
        yield from _joined(sorted(found, key=lambda one: one.fault.start), model.windows.step)


def _joined(found: list[Dead], step: float) -> list[Dead]:
    """A meter that comes back for a day has not recovered."""
    joined = found[:1]
    for one in found[1:]:
        last = joined[-1].fault
        if (one.fault.start - last.stop) * step <= constants.WINDOW_DAYS and (last.size == -1) == (
            one.fault.size == -1
        ):
            joined[-1] = Dead(
                replace(last, stop=one.fault.stop), one.error, one.chi_square + joined[-1].chi_square
            )
        else:
            joined.append(one)
    return joined


def _usual(errors: Array, steps: Mask, near: int, floor: float) -> tuple[float, float]:
    """The level and the standard deviation on the nearest of these steps or, if they are few, the prior's."""
    if steps.sum() < constants.LEAST_SAMPLES:
        return 0.0, 2.0
    place = int(steps[:near].sum())
    nearest = errors[steps][max(place - constants.SCATTER_SAMPLES, 0) : place + constants.SCATTER_SAMPLES]
    level = quantile(nearest, 0.5)
    return level, max(spread(nearest - level), floor**0.5)


def _zeros(model: Model, column: int, stretches: list[Indices]) -> Iterator[Dead]:
    """Dead where some balance fits far better with the usual reading, and no conservation law far worse.

    Sensors that are zero on the same days get their usual readings too, as one fuse may serve them all.
    """
    if not stretches:
        return
    patch, zero = model.patch, model.filled == 0
    series, filled = patch.series[column], model.filled.copy()
    together = (zero == zero[:, [column]])[zero.any(axis=1)].mean(axis=0) > 0.9
    for other in np.flatnonzero(together & zero[zero[:, column]].any(axis=0)):
        filled[zero[:, other], other] = _expected(patch.series[other].values)[zero[:, other]]
    terms = patch.terms(filled)
    sizes = np.sqrt(np.maximum(patch.variances(terms.slopes, patch.scatter**2), 1e-300))
    as_read, as_usual = model.raw.errors / sizes, terms.errors / sizes
    touched = patch.line_of[np.isin(patch.sensor_of, np.flatnonzero(together))]
    lines = sorted({line for line in touched.tolist() if line < len(patch.rows)})
    seen = patch.variances(terms.slopes, 1.0 * model.unknown) < sizes**2
    seen &= np.where(
        model.complete.sum(axis=0) > patch.length / 4,
        patch.variances(terms.slopes, 1.0 * ~model.real) < sizes**2,
        True,
    )
    pause = np.median([after - first for first, after in stretches]) if series.batchwise else 0
    for first, after in stretches:
        against, support = 0.0, 0.0
        missed = np.nanmean(np.abs(series.values)) * (after - first) * model.windows.step
        for line in lines:
            row, days = patch.rows[line], first + np.flatnonzero(seen[first:after, line])
            if not len(days) or missed < row.room or ((row.room or row.store) and after - first < 3 * pause):
                continue
            # A meter that dies opens its balances at once. What opens them later is another's fault.
            days = days[: 2 * _INDEPENDENT] if first else days[-2 * _INDEPENDENT :]
            level, std = _usual(as_read[:, line], seen[:, line] & ~zero[:, column], first, model.floors[line])
            read, mended = (abs(quantile(one[days, line], 0.5) - level) / std for one in (as_read, as_usual))
            weight = min(len(days), _INDEPENDENT)
            support += weight * (read**2 - mended**2) * (mended < 0.6 * read and read > 1.5)
            against += (
                weight * (mended**2 - read**2) * (read < 0.6 * mended and row.equation.kind == "balance")
            )
        if support > constants.OUTLIER**2 and against < constants.OUTLIER**2 / 2:
            yield Dead(Stuck(patch.names[column], int(first), int(after), -1.0), 0.0, float(support))


def _expected(values: Array) -> Array:
    """The level of the readings that are not zero, interpolated."""
    known = np.flatnonzero(np.abs(values) > 0)
    if not len(known):
        return np.zeros(len(values))
    return np.interp(np.arange(len(values)), known, running_median(values[known], constants.SCATTER_SAMPLES))


def _repeated(model: Model, column: int, stretches: list[Indices]) -> Iterator[Dead]:
    """Dead where a sensor that hardly ever repeats itself does so, and its balances open."""
    patch, values = model.patch, model.patch.series[column].values
    outside = np.ones(patch.length, dtype=bool)
    for first, after in stretches:
        outside[first:after] = False
    changes = np.diff(values[outside & ~np.isnan(values)])
    if (
        not stretches
        or len(stretches) > 10
        or len(changes) < 2 * constants.LEAST_SAMPLES
        or np.mean(changes == 0) > 0.3
    ):
        return
    for first, after in stretches:
        best = None
        for entry in np.flatnonzero((patch.sensor_of == column) & (patch.line_of < len(patch.rows))):
            line = patch.line_of[entry]
            errors, days = model.errors[:, line], first + np.flatnonzero(model.complete[first:after, line])
            if len(days) < 3:
                continue
            level, std = _usual(errors, model.complete[:, line] & outside, first, model.floors[line])
            squares = np.minimum(((errors[days] - level) / std) ** 2, constants.OUTLIER**2)
            excess, slope = float((squares - 1).sum()), float(model.slopes[days, entry].mean())
            if (
                squares.mean() > 2
                and excess > constants.OUTLIER**2
                and slope
                and (not best or excess > best.chi_square)
            ):
                fault = Stuck(patch.names[column], int(first), int(after)).grown(
                    float((errors[days].mean() - level) / slope)
                )
                best = Dead(fault, float(errors[days].std() / abs(slope) / len(days) ** 0.5), excess)
        yield from [best] if best else []


def typos(model: Model) -> dict[str, Indices]:
    """The steps on which a balance is far off, and one of its readings far enough from its own level.

    Where no balance has all its readings, a slipped decimal point shows by itself.
    """
    patch = model.patch
    deviations = model.scatter.deviations
    days, lines = np.nonzero(np.abs(deviations) > constants.OUTLIER)
    excesses = [_off_level(one.values) for one in patch.series]
    blamed: dict[int, set[int]] = {}
    for column, (logs, usual) in enumerate(excesses):
        lone = ~model.complete[:, patch.lines_with(column)].any(axis=1) & (not patch.series[column].batchwise)
        if (slipped := lone & (np.abs(logs) > max(_SLIPPED, constants.OUTLIER * usual))).any():
            blamed[column] = {*np.flatnonzero(slipped).tolist()}
    for day, line in zip(days.tolist(), lines.tolist(), strict=True):
        error = deviations[day, line] * (model.scatter.variances[day, line] * model.prior[day, line]) ** 0.5
        best, clearest = None, 3.0
        for entry in np.flatnonzero(patch.line_of == line).tolist():
            column = int(patch.sensor_of[entry])
            logs, usual = excesses[column]
            explained = -np.expm1(-logs[day]) * model.slopes[day, entry] / error
            clearer = 0.5 < explained < 3 and abs(logs[day]) / usual > clearest
            if clearer and not _is_borne_out(model, day, column, -np.expm1(-logs[day])):
                best, clearest = column, abs(logs[day]) / usual
        if best is not None:
            blamed.setdefault(best, set()).add(day)
    return {patch.names[column]: np.array(sorted(blamed[column])) for column in sorted(blamed)}


def _is_borne_out(model: Model, day: int, column: int, excess: float) -> bool:
    """Whether another balance needs that share of the reading, as on the day of a real peak."""
    entries = np.flatnonzero(model.patch.sensor_of == column)
    lines = model.patch.line_of[entries]
    variances = model.scatter.variances[day, lines] * model.prior[day, lines]
    expected = np.abs(excess * model.slopes[day, entries]) * model.complete[day, lines]
    clear = expected > constants.OUTLIER * np.sqrt(variances)
    # A typo inflates its own day's standard deviation, so a small deviation alone does not show closure.
    closes = np.abs(model.errors[day, lines]) < 0.3 * expected
    return bool((clear & closes & (np.abs(model.scatter.deviations[day, lines]) < constants.OUTLIER)).any())


def _off_level(values: Array) -> tuple[Array, float]:
    """The logarithm of each reading over the level of its neighbours, and the usual size of that."""
    known, logs = np.flatnonzero(values > 0), np.zeros(len(values))
    if len(known) < constants.LEAST_SAMPLES:
        return logs, 1.0
    logs[known] = np.log(values[known]) - running_median(np.log(values[known]), constants.LEVEL_SAMPLES)
    return logs, max(spread(np.diff(np.log(values[known]))) / 2**0.5, 0.005)
