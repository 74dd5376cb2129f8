"""What can be said of each sensor after the search: its status, and its bias over time."""

from collections.abc import Collection, Sequence

import numpy as np

from plantgraph.diagnosis.constants import BLIND, LEAST_SAMPLES
from plantgraph.diagnosis.coverage import Coverage
from plantgraph.diagnosis.findings import Candidate
from plantgraph.diagnosis.results import BiasCurve, SensorCheck, Status, Time
from plantgraph.diagnosis.shapes import Gain, Stuck
from plantgraph.diagnosis.survey import Survey
from plantgraph.records.record import Record
from plantgraph.records.shared_columns import unchecked


def statuses(
    record: Record,
    survey: Survey,
    suspects: Collection[str],
    excused: Sequence[Gain],
    min_bias: float,
    times: Sequence[Time],
) -> tuple[SensorCheck, ...]:
    """A sensor may also be off by what was found of it but `excused`, as too small or as storage."""
    found, filled = [], record.measurements.filled_std
    shared = unchecked(record)
    for name in record.layout.sensors:
        real = np.isfinite(record.measurements.series(name))
        samples = int((real & filled[name].isna().to_numpy()).sum() if name in filled else real.sum())
        coverage = survey.coverages.get(name)
        reason = None if name in suspects else shared.get(name) or _why_not(record, name, coverage)
        if reason:
            found.append(SensorCheck(name, "not checkable", samples, None, reason))
        elif coverage is None or not len(coverage.tested):
            found.append(SensorCheck(name, "suspect", samples))
        else:
            status: Status = "suspect" if name in suspects else "sound"
            allowed = max((abs(one.size) for one in excused if one.sensor == name), default=0.0)
            bias, until = detectable_bias(coverage, min_bias) + allowed, times[coverage.tested[-1]]
            found.append(SensorCheck(name, status, samples, bias, None, until))
    return tuple(found)


def detectable_bias(coverage: Coverage, min_bias: float) -> float:
    return max(coverage.month, min_bias) + abs(coverage.standing)


def _why_not(record: Record, name: str, coverage: Coverage | None) -> str | None:
    if name not in record.present:
        return "no data"
    if coverage is None:
        return (
            "used only in the delay mode storage"
            if name in record.storage
            else "in no balance that can be checked"
        )
    if coverage.calculated:
        return "its balances close exactly, as when a column is copied or calculated from the others"
    if coverage.ever > BLIND:
        return "too small a part of the balances, or too few samples"
    if len(coverage.tested) < LEAST_SAMPLES:
        return f"fewer than {LEAST_SAMPLES} complete samples of the balances"
    return None


def bias_curve(name: str, survey: Survey, times: Sequence[Time]) -> BiasCurve:
    """Gain and wander as smoothed, and each fault as a mixture of being this sensor's and another's."""
    coverage, windows = survey.coverages[name], survey.windows
    levels, variances = coverage.levels.copy(), coverage.variances.copy()
    candidates = [one for finding in survey.findings for one in finding.candidates]
    for one in (*candidates, *(Candidate(fault, 0.0, 1.0) for fault in survey.known)):
        if one.fault.sensor == name:
            share = windows.sums(one.fault.profile(len(times))) / windows.lengths
            if isinstance(one.fault, Stuck):
                levels[share > 0.5] = np.nan
                continue
            size = np.log1p(one.fault.size * share)
            levels += one.probability * size
            variances += one.probability * ((share * one.error) ** 2 + (1 - one.probability) * size**2)
    bias, low, high = (
        np.expm1(np.minimum(levels + side * np.sqrt(variances), 20)) for side in (0, -1.96, 1.96)
    )
    starts = tuple(times[step] for step in windows.edges[:-1].tolist())
    return BiasCurve(name, starts, *(tuple(one.round(5).tolist()) for one in (bias, low, high)))
