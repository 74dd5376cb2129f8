"""Readings that are far off together with a balance: single typos, and bursts that come again and again."""

from collections.abc import Iterator

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.findings import Candidate, Finding
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.shapes.intermittent import Intermittent
from plantgraph.diagnosis.terms import log_size_prior, log_sizes
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.numerics.robust import running_median, runs, spread

_SLIPPED_DECIMAL = np.log(5)
# Zeros or negative readings that outnumber this share of the others are how the sensor reads, and no typos.
_RARE = 0.1
# Bursts of a single reading are a fault only if there are so many, and most show in the sensor's own series.
_MANY_BURSTS, _MOSTLY = 8, 0.7
# Among clear bursts, a sample that is off by so many standard deviations is one too.
_PART_OF_BURSTS = 3.0
# The log-odds of a sensor whose own series has all of the bursts, against one that has none.
_OWN_BURSTS = 6.0


def outliers(model: Model) -> dict[str, Indices]:
    """The time steps on which a balance is far off, and one of its readings far enough from its own level.

    Where no balance has all its readings, a slipped decimal point shows by itself.
    """
    patch, deviations = model.patch, model.scatter.deviations
    departures = [own_departures(model.series[name]) for name in patch.names]
    blamed: dict[int, set[int]] = {}
    for column, (logs, usual) in enumerate(departures):
        untested = ~model.complete[:, patch.residuals_with(column)].any(axis=1)
        if (slipped := untested & is_slipped(logs, usual)).any() and not patch.series[column].batchwise:
            blamed[column] = {*np.flatnonzero(slipped).tolist()}
    for day, residual in np.argwhere(np.abs(deviations) > constants.OUTLIER).tolist():
        error = (
            deviations[day, residual]
            * (model.scatter.variances[day, residual] * model.prior[day, residual]) ** 0.5
        )
        best, clearest = None, 3.0
        for element in np.flatnonzero(patch.residual_of == residual).tolist():
            column = int(patch.sensor_of[element])
            logs, usual = departures[column]
            if abs(logs[day]) / usual > clearest:
                excess = -np.expm1(-logs[day])
                if 0.5 < excess * model.slopes[day, element] / error < 3 and not _is_borne_out(
                    model, day, column, excess
                ):
                    best, clearest = column, abs(logs[day]) / usual
        if best is not None:
            blamed.setdefault(best, set()).add(day)
    return {patch.names[column]: np.array(sorted(blamed[column])) for column in sorted(blamed)}


def own_departures(values: Array, samples: int = constants.LEVEL_SAMPLES) -> tuple[Array, float]:
    """The logarithm of each reading over the median of its neighbours, and the usual size of that."""
    known, logs = np.flatnonzero(values > 0), np.zeros(len(values))
    if len(known) < constants.LEAST_SAMPLES:
        return logs, 1.0
    readings = np.log(values[known])
    logs[known] = readings - running_median(readings, samples)
    return logs, max(spread(np.diff(readings)) / 2**0.5, 0.005)


def is_slipped(logs: Array, usual: float) -> Mask:
    """Whether readings are so far from their neighbours that no balance is needed to doubt them."""
    return np.asarray(np.abs(logs) > max(_SLIPPED_DECIMAL, constants.OUTLIER * usual))


def is_impossible(values: Array, is_concentration: bool) -> Mask:
    """Rare readings that are well below zero or, of a concentration, zero: a missing value that was typed."""
    positive = values[values > 0]
    if len(positive) < constants.LEAST_SAMPLES:
        return np.zeros(len(values), dtype=bool)
    negative, zero = values < -0.5 * np.median(positive), (values == 0) & is_concentration
    return np.asarray(
        negative & (negative.sum() < _RARE * len(positive)) | zero & (zero.sum() < _RARE * len(positive))
    )


def _is_borne_out(model: Model, day: int, column: int, excess: float) -> bool:
    """Whether another balance needs that share of the reading, as on the day of a real peak."""
    elements = np.flatnonzero(model.patch.sensor_of == column)
    residuals = model.patch.residual_of[elements]
    variances = model.scatter.variances[day, residuals] * model.prior[day, residuals]
    expected = np.abs(excess * model.slopes[day, elements]) * model.complete[day, residuals]
    clear = expected > constants.OUTLIER * np.sqrt(variances)
    # A typo inflates its own day's standard deviation, so a small deviation alone does not show closure.
    closes = np.abs(model.errors[day, residuals]) < 0.3 * expected
    return bool(
        (clear & closes & (np.abs(model.scatter.deviations[day, residuals]) < constants.OUTLIER)).any()
    )


def bursts(model: Model) -> Iterator[Finding]:
    """Chains of stretches, each too short for a window, in which a balance is far off to the same side."""
    for balance in np.flatnonzero(~model.patch.storing[: len(model.patch.rows)]).tolist():
        steps = np.flatnonzero(model.complete[:, balance])
        if len(steps) < 4 * constants.LEAST_SAMPLES:
            continue
        errors = model.errors[steps, balance]
        gaps = errors - running_median(errors, 2 * constants.SCATTER_SAMPLES + 1)
        # Frequent bursts inflate the scatter around them, so the whole record's counts too.
        variances = model.scatter.variances[steps, balance]
        distances = gaps / np.sqrt(np.maximum(np.minimum(variances, np.median(variances)), variances / 4))
        for sign in (1, -1):
            for chain in _chains(
                sign * distances > _PART_OF_BURSTS, steps.astype(float) * model.windows.step
            ):
                clear = np.array(
                    [(sign * distances[first:after] > constants.OUTLIER).sum() for first, after in chain]
                )
                is_clear = (clear > 1).sum() >= constants.LEAST_BURSTS
                if is_clear or np.count_nonzero(clear) >= _MANY_BURSTS:
                    inner = chain[np.flatnonzero(clear)[0] : np.flatnonzero(clear)[-1] + 1]
                    places = np.concatenate([np.arange(first, after) for first, after in inner])
                    if candidates := _blamed(
                        model, balance, steps[places], gaps[places], 0 if is_clear else _MOSTLY
                    ):
                        yield Finding.of_failures(candidates, float(clear.sum()) * constants.OUTLIER**2)


def _chains(flags: Mask, days: Array) -> list[Indices]:
    """The short runs of flags, in groups whose members follow each other closely."""
    stretches = runs(flags)
    stretches = stretches[stretches[:, 1] - stretches[:, 0] < constants.LEVEL_SAMPLES]
    pauses = days[stretches[1:, 0]] - days[stretches[:-1, 1] - 1]
    return np.split(stretches, np.flatnonzero(pauses > constants.BURST_DAYS) + 1)


def _blamed(model: Model, balance: int, days: Indices, gaps: Array, least_own: float) -> list[Candidate]:
    """The sensors that could have opened these gaps, by the size needed and by their own series."""
    patch, rivals = model.patch, []
    shape = Intermittent(int(days[0]), int(days[-1]) + 1, tuple(days.tolist()))
    for element in np.flatnonzero(patch.residual_of == balance).tolist():
        column, slopes = int(patch.sensor_of[element]), model.slopes[days, element]
        if not patch.series[column].measured or np.mean(slopes == 0) > 0.5:
            continue
        days_read, shares = days[slopes != 0], gaps[slopes != 0] / slopes[slopes != 0]
        borne_out = [
            _is_borne_out(model, day, column, share) for day, share in zip(days_read, shares, strict=True)
        ]
        if np.median(shares) < 1 and np.mean(borne_out) < 0.5:
            logs = own_departures(model.series[patch.names[column]], constants.SCATTER_SAMPLES)[0]
            explained = -np.expm1(-logs[days_read]) / shares
            own, size = np.mean((explained > 0.5) & (explained < 2)), float(np.median(log_sizes(shares)))
            rivals.append((float(_OWN_BURSTS * own + log_size_prior(size)), own, patch.names[column], size))
    rivals.sort(reverse=True)
    if not rivals or rivals[0][1] < least_own:
        return []
    total = np.logaddexp.reduce([log_odds for log_odds, *_ in rivals])
    return [
        Candidate.of_failure(name, shape, float(np.expm1(size)), 0.03, probability)
        for log_odds, _, name, size in rivals
        if (probability := float(np.exp(log_odds - total))) >= constants.LISTED
    ]
