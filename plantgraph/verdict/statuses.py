"""What can be said of each sensor after the fit: its status, and its bias over time."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from plantgraph.diagnosis.constants import LEAST_SAMPLES, LISTED
from plantgraph.diagnosis.coverage import Coverage
from plantgraph.diagnosis.error_fit import ErrorFit
from plantgraph.diagnosis.findings import Candidate
from plantgraph.plausibility.results import Plausibility
from plantgraph.records.record import Record, Time
from plantgraph.records.shared_columns import unchecked
from plantgraph.verdict.results import BiasCurve, SensorCheck, Status

# A sensor is not called sound if a bias this large could go unseen.
_BLIND = 0.5
KNOWN_FAULT = "it has a known fault"
TOO_WEAK = "too small a part of the balances, or too few samples"
TOO_FEW = f"fewer than {LEAST_SAMPLES} complete samples of the balances"


def statuses(fit: ErrorFit, suspects: Collection[str]) -> tuple[SensorCheck, ...]:
    """A sensor may also be off by what was found of it but excused, as too small or as storage."""
    record, checks, filled = fit.record, [], fit.record.measurements.filled_std
    shared, times = unchecked(record), record.measurements.times()
    recorded = (*fit.known, *(finding.term for finding in fit.findings if finding.recorded))
    known = {name for term in recorded for name in term.cause.sensors}
    excused = [
        c.term
        for finding in fit.findings
        if finding.excuse in ("small", "storage")
        for c in finding.candidates
    ]
    for name in record.layout.sensors:
        real = np.isfinite(record.measurements.series(name))
        samples = int((real & filled[name].isna().to_numpy()).sum() if name in filled else real.sum())
        coverage, remark = fit.coverages.get(name), KNOWN_FAULT if name in known else None
        is_suspect = name in suspects or name in known
        if not is_suspect and (reason := shared.get(name) or _why_not(record, name, coverage, fit.min_bias)):
            checks.append(SensorCheck(name, "not checkable", samples, None, reason))
        elif coverage is None or not len(coverage.tested):
            checks.append(SensorCheck(name, "suspect", samples, None, remark))
        else:
            status: Status = "suspect" if is_suspect else "sound"
            allowed = max((abs(term.biases.get(name, 0.0)) for term in excused), default=0.0)
            bias = coverage.detectable_bias(fit.min_bias) + min(allowed, fit.min_bias * 5)
            checks.append(SensorCheck(name, status, samples, bias, remark, times[coverage.tested[-1]]))
    return tuple(checks)


def with_watching_figures(
    sensors: Iterable[SensorCheck], plausibility: Plausibility
) -> tuple[SensorCheck, ...]:
    """A sensor that no balance checks stays so, but its reason also names the figures that watch it."""
    return tuple(
        replace(sensor, reason=f"{sensor.reason}, but {words}")
        if sensor.status == "not checkable" and (words := plausibility.watching_words(sensor.variable))
        else sensor
        for sensor in sensors
    )


def _why_not(record: Record, name: str, coverage: Coverage | None, min_bias: float) -> str | None:
    if name not in record.present:
        return "no data"
    if coverage is None:
        is_storage = name in record.storage
        return "used only in the delay mode storage" if is_storage else "in no balance that can be checked"
    if coverage.calculated:
        return "its balances close exactly, as when a column is copied or calculated from the others"
    if coverage.detectable_bias(min_bias) > _BLIND:
        return TOO_WEAK
    return TOO_FEW if len(coverage.tested) < LEAST_SAMPLES else None


def bias_curve(name: str, fit: ErrorFit, times: Sequence[Time]) -> BiasCurve:
    """Gain and wander as smoothed, and each fault as a mixture of being this sensor's and another's.

    A fault is sized against the sensor's own level. While one is sure, that level therefore goes into the
    band and not into the curve, which then has the size of the sentence.
    """
    coverage, windows = fit.coverages[name], fit.windows
    levels, variances = coverage.levels.copy(), coverage.variances.copy()
    candidates = [c for finding in fit.findings for c in finding.candidates if c.probability >= LISTED]
    candidates += [Candidate(term, term.biases, 0.0, 1.0) for term in fit.known]
    faulty = np.zeros(len(windows), dtype=bool)
    for candidate in (candidate for candidate in candidates if name in candidate.term.cause.sensors):
        shape, probability = candidate.term.shape, candidate.probability
        share = windows.sums(shape.profile(len(times))) / windows.lengths
        if not shape.is_correctable:
            levels[(share > 0.5) & (shape.name == "stuck")] = np.nan
            continue
        size = np.log(np.maximum(1 + candidate.sizes[name] * share, 1e-9))
        is_sure = candidate in fit.sure or candidate.term in fit.known
        levels += size if is_sure else probability * size
        variances += probability * ((share * candidate.error) ** 2 + (1 - probability) * size**2)
        if is_sure and shape.dating == "jumps" and (during := (share > 0) & ~faulty).any():
            level = coverage.levels[during].mean()
            levels[during] -= level
            variances[during] = (np.sqrt(variances[during]) + abs(level) / 1.96) ** 2
            faulty |= during
    bias, low, high = (
        np.expm1(np.minimum(levels + side * np.sqrt(variances), 20)) for side in (0, -1.96, 1.96)
    )
    starts = tuple(times[step] for step in windows.edges[:-1].tolist())
    return BiasCurve(name, starts, *(tuple(curve.round(5).tolist()) for curve in (bias, low, high)))
