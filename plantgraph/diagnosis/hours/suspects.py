"""The causes that would explain what the balances show at some hours, with their probabilities."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.causes import stream
from plantgraph.diagnosis.causes.base import Cause, Situation
from plantgraph.diagnosis.causes.sensor import FaultySensor
from plantgraph.diagnosis.findings import Candidate, Finding
from plantgraph.diagnosis.hours.gaps import HourlyGaps
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.diagnosis.shapes.gain import Gain
from plantgraph.diagnosis.terms import ErrorTerm, log_size_prior
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.numerics.robust import nan_mean, nan_median, runs, spread

# A gap is known no better than to this share of the largest, as no fault has exactly its shape.
_SHAPE_ERROR = 0.06
# A meter that reads less than this share of the truth has failed, which is as likely as a usual fault.
DEAD = 0.1


@dataclass(frozen=True, eq=False)
class Signal:
    """In the `hours`, by day and hour, each balance was off by its `shifts`, with these standard `errors`.

    It was sound in the `reference` hours, and it shows best in `balance`.
    """

    hours: Mask
    reference: Mask
    balance: int
    shifts: Array
    errors: Array


def finding_of(
    gaps: HourlyGaps, signal: Signal, shape_of: Callable[[Cause, float, Array], Shape]
) -> Finding | None:
    """Each cause is fitted to the shifts by least squares, and weighed by its evidence (Laplace's method).

    `shape_of` is given a cause, its size and, for each day, the share of the daily amount that it touches.
    """
    seen = np.isfinite(signal.shifts + signal.errors)
    errors = np.hypot(signal.errors, _SHAPE_ERROR * abs(signal.shifts[signal.balance]))
    weights = np.where(seen, errors, np.inf) ** -2.0
    options, log_odds = [], []
    for cause, slopes in (*_sensors(gaps, signal), *_streams(gaps, signal)):
        if abs(slopes[signal.balance]) < 1e-3:
            continue
        # A wrong reading moves the throughput too, of which the gap is a share.
        moved = np.sign(slopes) * signal.shifts / 2 if cause.is_of_sensors else np.zeros(len(slopes))
        shifts = np.where(seen, signal.shifts / np.maximum(1 - moved, 1e-3), 0)
        information = float(slopes**2 @ weights)
        size = float(slopes * shifts @ weights) / information
        if cause.is_of_sensors and size < -1 - DEAD:
            continue
        misfit = float((np.where(seen, signal.shifts, 0) - _gaps_made(cause, slopes, size)) ** 2 @ weights)
        error = float(slopes**2 @ np.where(seen, signal.errors, np.inf) ** -2.0) ** -0.5
        candidate = _candidate(gaps, signal, cause, size, error, shape_of)
        if (log_prior := candidate.term.shape.log_priors.get(cause.kind)) is None:
            continue
        is_dead = cause.is_of_sensors and size < DEAD - 1
        log_prior += cause.log_prior + (0.0 if is_dead else float(log_size_prior(candidate.term.size)))
        options.append(candidate)
        log_odds.append(
            log_prior - (misfit + math.log(information)) / 2 + _own_jumps(gaps, signal, candidate)
        )
    if not options:
        return None
    odds = np.exp(np.array(log_odds) - max(log_odds))
    ranked = sorted(zip((odds / odds.sum()).tolist(), options, strict=True), key=lambda pair: -pair[0])
    candidates = [replace(option, probability=chance) for chance, option in ranked]
    candidates[1:] = (candidate for candidate in candidates[1:] if candidate.probability >= constants.LISTED)
    start, patch = candidates[0].term.shape.start, gaps.patch
    rows = (patch.rows[row] for row in patch.residuals_of(candidates[0].term.cause.members))
    chi_square = float(signal.shifts[signal.balance] / signal.errors[signal.balance]) ** 2
    return Finding(
        tuple(candidates), start, start, chi_square, frozenset(n for row in rows for n in row.names)
    )


def _gaps_made(cause: Cause, slopes: Array, size: float) -> Array:
    return np.asarray(
        size * slopes / (np.maximum(1 + size * np.abs(slopes) / 2, 1e-3) if cause.is_of_sensors else 1)
    )


def _sensors(gaps: HourlyGaps, signal: Signal) -> Iterator[tuple[Cause, Array]]:
    """Each with its usual share of every balance's throughput, at the times of day of the signal."""
    same_time = signal.reference & signal.hours.any(axis=0)
    shares = np.nan_to_num(nan_mean(gaps.slopes[same_time if same_time.any() else signal.reference]))
    patch = gaps.patch
    for column, name in enumerate(patch.names):
        if name in gaps.logged and patch.series[column].measured:
            yield FaultySensor.named(name), (shares * (patch.sensor_of == column)) @ patch.by_residual


def _streams(gaps: HourlyGaps, signal: Signal) -> Iterator[tuple[Cause, Array]]:
    """Each with the gaps that it would make if it carried the whole throughput of its unit."""
    patch, imbalances = gaps.patch, gaps.patch.imbalances
    usual = nan_mean(gaps.throughputs.reshape(patch.length, -1))
    sizes = np.where(np.isfinite(imbalances.sizes), imbalances.sizes, 0)
    for cause in stream.causes(Situation(patch, Gain(1, patch.length), {})):
        responses = imbalances.responses[:, [imbalances.column[name] for name in cause.members]]
        yield cause, np.nan_to_num(responses @ cause.shares * sizes / usual)


def _candidate(
    gaps: HourlyGaps,
    signal: Signal,
    cause: Cause,
    size: float,
    error: float,
    shape_of: Callable[[Cause, float, Array], Shape],
) -> Candidate:
    """The `size` is a sensor's bias, or a stream's share of the throughput."""
    if cause.is_of_sensors:
        (name,), factor = cause.members, max(1 + size, DEAD)
        amounts = gaps.readings(name) / np.where(signal.hours, factor, 1)
        if size < DEAD - 1:
            # What passed a meter that read nothing goes with the other side of its balance.
            amounts = (gaps.throughputs * (1 + np.abs(gaps.with_lags) / 2))[..., signal.balance]
        shape = shape_of(cause, size, _daily_shares(amounts, signal.hours))
        return Candidate(ErrorTerm.of_sensor(name, shape, size), {name: size}, error / factor, 0.0)
    throughputs = gaps.throughputs[..., signal.balance]
    sizes = tuple(size * share for share in cause.shares)
    scale = float(nan_mean(throughputs[signal.hours]) / nan_mean(throughputs.ravel()))
    rates = {
        name: share * scale * gaps.patch.imbalances.throughputs[name]
        for name, share in zip(cause.members, sizes, strict=True)
    }
    shape = shape_of(cause, size, signal.hours.mean(axis=1))
    return Candidate(ErrorTerm(cause, shape, sizes), rates, error, 0.0)


def _daily_shares(amounts: Array, hours: Mask) -> Array:
    """Of each day's amount, what passed in these hours. Without an amount, the share of the time."""
    totals, within = (np.nansum(np.abs(amounts) * part, axis=1) for part in (1, hours))
    return np.asarray(np.where(totals > 0, within / np.where(totals > 0, totals, 1), hours.mean(axis=1)))


def _own_jumps(gaps: HourlyGaps, signal: Signal, candidate: Candidate) -> float:
    """The log-likelihood ratio of the jumps that the cause would make in the sensors' own series.

    Each jump is set against those at the same time of other days, by Student's t. It only ranks the causes
    and never raises an alarm, since real flows jump too.
    """
    term, length = candidate.term, gaps.patch.length
    is_sensor = term.cause.is_of_sensors
    jumps = (
        {term.cause.members[0]: term.size} if is_sensor else term.cause.side_effects(gaps.patch, term.sizes)
    )
    edges = runs(signal.hours.ravel())[-3:]
    by_sensor = []
    for name, jump in jumps.items():
        readings = gaps.readings(name).ravel()
        if not (readings > 0).any():
            continue
        floor = DEAD * np.nanmean(np.abs(readings))
        changes = _unusual_changes(np.log(np.maximum(readings, floor)), signal)
        jump = max(jump, math.log(DEAD))
        if not np.isfinite(changes).any():
            continue
        scale = max(spread(changes[np.isfinite(changes)]), _SHAPE_ERROR * abs(jump), 0.01)
        evidence = 0.0
        for hour, expected in (pair for first, after in edges for pair in ((first, jump), (after, -jump))):
            if hour < length and np.isfinite(changes[hour]):
                with_it, without = (((changes[hour] - centre) / scale) ** 2 for centre in (expected, 0.0))
                freedom = constants.FREEDOM
                evidence += (freedom + 1) / 2 * math.log((freedom + without) / (freedom + with_it))
        by_sensor.append(evidence)
    # The meters behind a stream all see the same water, so together they count once. Some see it late.
    return constants.OWN_SERIES * float(np.median(by_sensor or [0.0]))


def _unusual_changes(logs: Array, signal: Signal) -> Array:
    """At each hour t, logs[t + 1] − logs[t − 2], since a jump may fall anywhere within the hours between.

    The slope of the hours around it is taken out, and then what is usual at that hour of sound days.
    """
    padded = np.pad(logs, 3, constant_values=np.nan)

    def shifted(hours: int) -> Array:
        return padded[3 + hours :][: len(logs)]

    # Of the slopes before and after, the gentler one counts, since a storm may set in on one side.
    slopes = np.nan_to_num([shifted(2) - shifted(1), shifted(-2) - shifted(-3), np.zeros(len(logs))])
    changes = shifted(1) - shifted(-2) - 3 * np.median(slopes, axis=0)
    if not (signal.reference & signal.hours.any(axis=0)).any():
        return changes
    by_day = changes.reshape(-1, 24)
    usual = nan_median(np.where(signal.reference, by_day, np.nan), axis=0)
    return np.asarray(by_day - np.nan_to_num(usual)).ravel()
