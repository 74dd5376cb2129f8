"""Design loads: the percentiles and maxima of a stream's true daily flow and loads.

Those of the samples are biased. Scatter widens the distribution, and most peaks fall on unsampled days.
So many true series are drawn that fit the readings (conditional simulation), and each statistic is taken of
each of them. Their mean is the estimate, and their spread, with the error of the reconciled mean, its error.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plantgraph.errors import PlantgraphError
from plantgraph.layout.model import WATER
from plantgraph.numerics.arrays import Array
from plantgraph.prose import counted, listed
from plantgraph.reconciliation.periods import PeriodMeans
from plantgraph.reconciliation.series import CompletedRecord

# The statistics that are maxima, with the number of days over which they average.
MAXIMA = {"max_day": 1, "max_week": 7, "max_month": 30}
STATISTICS = ("p85", *MAXIMA)
# The shares of the days at which the duration curve is given.
EXCEEDED = (0.0, 0.005, 0.01, 0.02, 0.03, *(step / 20 for step in range(1, 20)), 0.98, 1.0)
LEAST_SAMPLES = 5
# With fewer samples than this, a note says that the basis is thin.
_ADVISED_SAMPLES = 40
_DRAWS = 300
# The standard deviation of a weekend's load, as a share of that of the working days.
_WEEKEND_LOAD = 0.2
# A sensor has a ceiling if at least so many readings equal its highest one.
_READINGS_AT_CEILING = 3


@dataclass(frozen=True)
class DesignValue:
    """A statistic of a flow in m3/d or a load in kg/d. NaN if the record is too short for it.

    samples: the readings that it rests on.
    ceiling: whether a sensor's ceiling hides the peaks, so that the true value may be higher.
    """

    variable: str
    statistic: str
    value: float
    std: float
    samples: int
    ceiling: bool


@dataclass(frozen=True, eq=False)
class DurationCurve:
    """The `values` that are exceeded on each share of the days in `exceeded`, with their `std`.

    sampled: the values as measured on the days with a reading, largest first.
    """

    stream: str
    substance: str
    exceeded: tuple[float, ...]
    values: Array
    std: Array
    sampled: Array


class Design(NamedTuple):
    values: tuple[DesignValue, ...]
    curves: Mapping[str, DurationCurve]
    notes: tuple[str, ...]


class _Ceiling(NamedTuple):
    note: str
    hides_peaks: bool


class _Amount(NamedTuple):
    """A flow or a load by day: draws of its true series, its readings (NaN elsewhere), and its sensors."""

    draws: Array
    measured: Array
    sensors: tuple[str, ...]


def design_loads(means: PeriodMeans, streams: Sequence[str]) -> Design:
    """`means` are those of the whole record."""
    record, plant = means.record, means.plant
    if streams and (record.timeline.step > 1 or len(record.timeline) < LEAST_SAMPLES):
        raise PlantgraphError(
            f"Design loads are statistics of days, and need at least {LEAST_SAMPLES} days of daily data. "
            "Give the daily export, or a longer period."
        )
    values, curves, notes, ceilings = list[DesignValue](), {}, list[str](), dict[str, None]()
    for stream in streams:
        amounts = _amounts(record, stream)
        _require_samples(record, stream, amounts)
        for substance, amount in amounts.items():
            name = f"{stream}.{WATER}" if substance == WATER else f"{stream}.{substance}_load"
            capped = [ceiling for sensor in amount.sensors if (ceiling := _ceiling(record, sensor))]
            ceilings |= {ceiling.note: None for ceiling in capped}
            hidden = any(ceiling.hides_peaks for ceiling in capped)
            gain, relative_std = _lasting_error(means, stream, substance, amount)
            samples = int(np.isfinite(amount.measured).sum())
            for statistic in STATISTICS:
                has_weekends = MAXIMA.get(statistic, 1) > 1
                error = math.hypot(relative_std, _weekend_error(record, amount) if has_weekends else 0.0)
                value, std = _estimate(gain * _statistic(amount.draws, statistic), error)
                values.append(DesignValue(name, statistic, float(value), float(std), samples, hidden))
            quantiles = gain * np.quantile(amount.draws, 1 - np.array(EXCEEDED), axis=1).T
            sampled = np.sort(amount.measured[np.isfinite(amount.measured)])[::-1]
            curves[name] = DurationCurve(
                stream, substance, EXCEEDED, *_estimate(quantiles, relative_std), sampled
            )
        if lacking := [compound for compound in plant.streams[stream].carries if compound not in amounts]:
            notes.append(f"{stream} has no design loads of {listed(lacking, 'or')}, for lack of samples.")
    notes += _sampling_notes(record, values, streams)
    return Design(tuple(values), curves, (*ceilings, *notes))


def _amounts(record: CompletedRecord, stream: str) -> dict[str, _Amount]:
    """By substance, for the flow and each load that has enough readings."""
    # Each stream has the same seed, so that its result does not depend on which others are asked for.
    random, running = np.random.default_rng(0), ~record.timeline.idle(stream)
    flow, amounts = _flow(record, stream, random), {}
    if flow:
        amounts[WATER] = flow
    variables = (variable for variable in record.plant.variables.values() if variable.stream == stream)
    for compound in dict.fromkeys(
        variable.substance for variable in variables if variable.substance != WATER
    ):
        if load := _sensor_amount(record, f"{stream}.{compound}_load", random):
            amounts[compound] = load
        elif flow and (sensor := record.concentration_sensor(stream, compound)):
            sampled = _sensor_amount(record, sensor, random)
            assert sampled is not None
            measured = sampled.measured * record.flows[stream]
            amounts[compound] = _Amount(flow.draws * sampled.draws, measured, (*flow.sensors, sensor))
    return {
        substance: amount._replace(draws=amount.draws * running)
        for substance, amount in amounts.items()
        if np.isfinite(amount.measured).sum() >= LEAST_SAMPLES
    }


def _flow(record: CompletedRecord, stream: str, random: np.random.Generator) -> _Amount | None:
    """From the stream's own meter or, as a fixed series, from the other meters."""
    if stream not in record.flows:
        return None
    calculated = record.flows[stream]
    own_meter = _sensor_amount(record, f"{stream}.{WATER}", random)
    return own_meter or _Amount(np.tile(calculated, (_DRAWS, 1)), calculated, ())


def _sensor_amount(record: CompletedRecord, sensor: str, random: np.random.Generator) -> _Amount | None:
    series = record.series(sensor)
    if series is None:
        return None
    possible_fault = 1 + record.errors.doubts.get(sensor, 0.0) * random.standard_normal((_DRAWS, 1))
    draws = series.true_draws(random, _DRAWS) * possible_fault
    return _Amount(draws, np.where(series.read, series.values, np.nan), (sensor,))


def _require_samples(record: CompletedRecord, stream: str, amounts: Mapping[str, _Amount]) -> None:
    """A flow that is only calculated is no basis for a design, unless the plant has no compounds at all."""
    plant = record.plant
    if any(amount.sensors or not plant.compounds for amount in amounts.values()):
        return
    sampled = {
        plant.variables[name].stream: None
        for name in plant.sensors
        if (series := record.series(name)) and series.read.sum() >= LEAST_SAMPLES
    }
    if stream in sampled:
        raise PlantgraphError(
            f'The stream "{stream}" has samples, but no flow meter gives its daily flow. Measure {stream}.Q.'
        )
    others = [name for name in sampled if name in record.flows or plant.streams[name].type != "liquid"]
    remedy = f", or choose {listed(others, 'or', most=6)}" if others else ""
    raise PlantgraphError(
        f'The stream "{stream}" has no samples in this period, or fewer than {LEAST_SAMPLES}, so it has no '
        f'design loads. Add its columns under "measured"{remedy}.'
    )


def _lasting_error(means: PeriodMeans, stream: str, substance: str, amount: _Amount) -> tuple[float, float]:
    """The factor by which the balances adjust the mean, and the relative error that remains in it."""
    reconciled, drawn = means.amount(stream, substance), float(amount.draws.mean())
    if reconciled.known and reconciled.value > 0 and drawn > 0:
        return reconciled.value / drawn, reconciled.std / reconciled.value
    return 1.0, math.hypot(*(means.plant.variables[sensor].accuracy for sensor in amount.sensors))


def _weekend_error(record: CompletedRecord, amount: _Amount) -> float:
    """Of a mean over whole weeks. However calm the samples are, an unsampled weekend's load may differ."""
    unsampled = (
        np.mean(series.unsampled_weekends) for series in map(record.series, amount.sensors) if series
    )
    return _WEEKEND_LOAD * min(float(max(unsampled, default=0.0)), 2 / 7)


def _statistic(draws: Array, statistic: str) -> Array:
    """Of each row."""
    if statistic == "p85":
        return np.asarray(np.quantile(draws, 0.85, axis=1))
    days, sums = MAXIMA[statistic], np.cumsum(np.pad(draws, ((0, 0), (1, 0))), axis=1)
    if days > draws.shape[1]:
        return np.full(len(draws), np.nan)
    return np.asarray((sums[:, days:] - sums[:, :-days]).max(axis=1) / days)


def _estimate(draws: Array, relative_std: float) -> tuple[Array, Array]:
    mean = draws.mean(axis=0)
    return mean, np.hypot(draws.std(axis=0), relative_std * mean)


def _ceiling(record: CompletedRecord, sensor: str) -> _Ceiling | None:
    """As the fit of the errors has it, where a balance shows it. Elsewhere only the readings hint at one."""
    series, quantity = record.series(sensor), record.plant.variables[sensor].quantity
    bounds = record.errors.lower_bounds.get(sensor, np.array([np.nan]))
    if series and (capped := np.isfinite(bounds)).any():
        level = record.plant.display.text(float(bounds[capped].max()), quantity)
        fact = f"{sensor} was at its ceiling of {level} on {counted(int(capped.sum()), 'day')}."
        if series.guide is not None and (series.guide[capped] > 0).all():
            return _Ceiling(f"{fact} Its peaks are estimated from other meters.", hides_peaks=False)
        return _Ceiling(
            f"{fact} That hides the peaks, so the design values that rest on it are too low.",
            hides_peaks=True,
        )
    readings = record.raw_readings[sensor][np.isfinite(record.raw_readings[sensor])]
    levels, counts = np.unique(readings, return_counts=True)
    # Rounded readings repeat everywhere, so the highest must stand out from those just below it.
    if len(levels) < LEAST_SAMPLES or counts[-1] < max(_READINGS_AT_CEILING, 2 * counts[-4:-1].max()):
        return None
    level = record.plant.display.text(levels[-1], quantity)
    return _Ceiling(
        f"{sensor} reads exactly its highest value, {level}, on {counted(counts[-1], 'day')}. If that is "
        "the limit of its range, it hides the peaks, and the design values that rest on it are too low.",
        hides_peaks=True,
    )


def _sampling_notes(
    record: CompletedRecord, values: Sequence[DesignValue], streams: Sequence[str]
) -> Iterator[str]:
    if thin := dict.fromkeys(value.variable for value in values if value.samples < _ADVISED_SAMPLES):
        yield f"Fewer than {_ADVISED_SAMPLES} samples stand behind {listed(thin, most=4)}."
    sensors = (name for name in record.plant.sensors if record.plant.variables[name].stream in streams)
    if any(series and np.any(series.unsampled_weekends) for series in map(record.series, sensors)):
        yield "Some days of the week are never sampled. They count as like the others, in a wider band."
    if values and len(record.timeline) < 365:
        yield f"The design values are those of {counted(len(record.timeline), 'day')}, less than a year."
