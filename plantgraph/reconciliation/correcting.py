"""From the diagnosis's fit of the errors to a `Correction`. Only what is sure is corrected.

No rule for outliers, stuck values, scatter or suspects lives here: all of them are the fit's.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.data.read import regridded
from plantgraph.diagnosis.causes.stream import UnlistedStream
from plantgraph.diagnosis.constants import LEAST_SAMPLES
from plantgraph.diagnosis.coverage import Coverage
from plantgraph.diagnosis.error_fit import ErrorFit, fit_errors
from plantgraph.diagnosis.findings import Candidate
from plantgraph.diagnosis.known import known_terms
from plantgraph.diagnosis.screening.outliers import is_slipped, own_departures
from plantgraph.diagnosis.shapes.ceiling import Ceiling
from plantgraph.diagnosis.terms import ErrorTerm, corrected_readings
from plantgraph.layout.model import ENVIRONMENT, Plant
from plantgraph.numerics.arrays import Array, Indices
from plantgraph.numerics.uncertain import DEVIATIONS
from plantgraph.prose import listed, percent
from plantgraph.reconciliation.correction import Correction, SensorErrors, Treatment
from plantgraph.reconciliation.layout_faults import LayoutFaults, UnlistedFlow, merged
from plantgraph.reconciliation.parts_and_wholes import within_wholes
from plantgraph.records.record import Record
from plantgraph.verdict.faults import faults_of
from plantgraph.verdict.notes import known_sentence, span_text
from plantgraph.verdict.wording import correction_sentence

# The standard deviation of a known fault of unknown size, as a share of the readings.
_UNSIZED_FAULT = 0.2
# The amount of a stream that the layout lacks is good to this share of itself, beside its fitted error.
_UNLISTED_ERROR = 0.25
# A band of two deviations need not hold what is less probable than this, however large it is.
_UNLIKELY = 0.025
# It must reach all the way to a cause that is at least this probable.
_POSSIBLE = 0.05


def as_logged(plant: Plant, measurements: Measurements) -> Correction:
    """Without a diagnosis: only the faults whose size the logbook states are taken out."""
    known = known_terms(plant, measurements)
    readings = {name: measurements.series(name) for name in plant.sensors if name in measurements.values}
    values = measurements.values.assign(**corrected_readings(readings, known).maps[0])
    treatments = tuple(_known_treatments(plant, known, measurements, "--correct estimates it."))
    errors = SensorErrors(doubts=_doubts_of_unsized(known, len(values)))
    return Correction(measurements, replace(measurements, values=values), errors, treatments=treatments)


def as_fitted(plant: Plant, measurements: Measurements, *, correct: bool) -> Correction:
    """By the fit of the errors. Unless `correct`, the faults that it finds stay in, and are only named."""
    daily = regridded(plant, measurements) if measurements.step < 1 else measurements
    fit = fit_errors(Record(plant, daily))
    correction = _of_fit(fit, correct)
    return correction if daily is measurements else _within_days(correction, measurements)


def _of_fit(fit: ErrorFit, correct: bool) -> Correction:
    plant, data, length = fit.given.layout, fit.given.measurements, fit.given.length
    known = fit.known if correct else known_terms(plant, data)
    sure = fit.sure if correct else []
    usable = fit.corrected if correct else replace(fit, findings=(), known=tuple(known)).corrected
    outliers = {**fit.outliers, **_slipped_signals(plant, data)}
    values = data.values.assign(
        **{name: readings for name, readings in usable.items() if name in data.values}
    )
    for name, steps in outliers.items():
        values[name] = values[name].mask(np.isin(np.arange(length), steps))
    remedy = "No balance tells it." if correct else "--correct estimates it."
    treatments = [*_known_treatments(plant, known, data, remedy), *_fault_treatments(fit, correct)]
    if correct and not treatments:
        treatments.append(Treatment("There was no fault to correct.", np.ones(length, dtype=bool)))
    # What is too small to report, or could be storage, is not corrected either.
    unsure = [
        candidate
        for finding in fit.findings
        if correct and (finding.excuse or not finding.sure)
        for candidate in finding.candidates
        if candidate.probability >= _UNLIKELY
    ]
    doubts = _doubts_of_unsized(known, length)
    for name, doubt in _doubts_of_uncorrected(unsure, length).items():
        doubts[name] = np.hypot(doubts.get(name, 0.0), doubt)
    scatter = learnt_scatter(fit)
    lasting = {name: error for name in scatter if (error := fit.lasting_error(name))}
    errors = SensorErrors(
        doubts,
        scatter,
        {name: bias for name, (bias, _) in lasting.items()},
        {name: np.sqrt(variances) for name, (_, variances) in lasting.items()},
        {name: _only_on(steps, data.series(name)) for name, steps in outliers.items()},
        {
            shape.sensor: _only_on(np.array(shape.steps), data.series(shape.sensor))
            for candidate in sure
            if isinstance(shape := candidate.term.shape, Ceiling)
        },
    )
    faults = _layout_faults(plant, sure, unsure, length)
    return within_wholes(
        plant, Correction(data, replace(data, values=values), errors, faults, tuple(treatments))
    )


def learnt_scatter(fit: ErrorFit) -> dict[str, Array]:
    """The relative scatter on each time step, for the sensors in a balance that have enough readings."""
    return {
        name: _stationary_scatter(coverage)
        for name, coverage in fit.coverages.items()
        if name in fit.given.layout.sensors
        and np.isfinite(fit.corrected[name]).sum() >= LEAST_SAMPLES
        and not coverage.calculated
    }


def _stationary_scatter(coverage: Coverage) -> Array:
    """The standard deviation of a reading about the fitted gain and wander, on each time step.

    If the scatter has the variance v and the autocorrelation r, the fit sees v (1 - r) from day to day, and
    v (1 + r) / (1 - r) in the long run. Their ratio gives r, and so v. The wander that the fit's
    windows are too long to follow is added.
    """
    ratio = max((coverage.scatter / float(np.median(coverage.daily_scatter))) ** 2, 1.0)
    fresh_share = (math.sqrt(1 + 8 * ratio) - 1) / (2 * ratio)
    return np.hypot(coverage.daily_scatter / math.sqrt(fresh_share), coverage.within_window, dtype=float)


def _only_on(steps: Indices, readings: Array) -> Array:
    return np.where(np.isin(np.arange(len(readings)), steps), readings, np.nan)


def _slipped_signals(plant: Plant, data: Measurements) -> dict[str, Indices]:
    """The fit has only the sensors. Its rule for slipped decimals also holds for a regression's solids."""
    signals = {signal.name: signal for sensor in plant.sensors.values() for signal in sensor.signals}
    solids = [
        name
        for name, signal in signals.items()
        if signal.quantity == "concentration" and name not in plant.sensors
    ]
    slipped = {name: np.flatnonzero(is_slipped(*own_departures(data.series(name)))) for name in solids}
    return {name: steps for name, steps in slipped.items() if len(steps)}


def _doubts_of_unsized(known: Sequence[ErrorTerm], length: int) -> dict[str, Array]:
    doubts: dict[str, Array] = {}
    for term in known:
        if not term.stated and not term.size:
            name = term.cause.members[0]
            doubts[name] = np.hypot(doubts.get(name, 0.0), _UNSIZED_FAULT * term.shape.profile(length))
    return doubts


def _doubted_share(candidate: Candidate) -> float:
    """The share of a possible cause's size that counts as one standard deviation.

    The root of its probability gives the right mean square, but a band that a cause of 10 % would break.
    """
    return max(
        math.sqrt(candidate.probability), 1 / DEVIATIONS if candidate.probability >= _POSSIBLE else 0.0
    )


def _doubts_of_uncorrected(candidates: Sequence[Candidate], length: int) -> dict[str, Array]:
    doubts: dict[str, Array] = {}
    for candidate in candidates:
        for name, bias in candidate.term.biases.items():
            biases = bias * candidate.term.shape.profile(length)
            shares = _doubted_share(candidate) * biases / np.maximum(1 + biases, 1e-7)
            doubts[name] = np.hypot(doubts.get(name, 0.0), shares)
    return doubts


def _layout_faults(
    plant: Plant, sure: Sequence[Candidate], unsure: Sequence[Candidate], length: int
) -> LayoutFaults:
    """A ratio that is wrong is loosened by its miss, however sure that is."""
    ratios: dict[str, Array] = {}
    for candidate in (*sure, *unsure):
        term = candidate.term
        if term.cause.kind == "ratio":
            text, miss = term.cause.subjects[0], _doubted_share(candidate) * term.size
            ratios[text] = np.hypot(ratios.get(text, 0.0), miss * term.shape.profile(length))
    flows = [
        _unlisted_flow(plant, candidate, cause, length, is_sure)
        for candidates, is_sure in ((sure, True), (unsure, False))
        for candidate in candidates
        if isinstance(cause := candidate.term.cause, UnlistedStream) and cause.amounts(plant, candidate.sizes)
    ]
    return LayoutFaults(merged(flows), ratios)


def _unlisted_flow(
    plant: Plant, candidate: Candidate, cause: UnlistedStream, length: int, is_sure: bool
) -> UnlistedFlow:
    leaving, profile = cause.amounts(plant, candidate.sizes), candidate.term.shape.profile(length)
    other = cause.subjects[1] if cause.subjects[1:] else ENVIRONMENT
    sign = math.copysign(1, next(iter(leaving.values())))
    amounts = {substance: sign * amount * profile for substance, amount in leaving.items()}
    if is_sure:
        error = math.hypot(candidate.error / (abs(candidate.term.size) or 1.0), _UNLISTED_ERROR)
    else:
        error = _doubted_share(candidate)
    return UnlistedFlow(
        *((cause.unit, other) if sign > 0 else (other, cause.unit)),
        {substance: amount if is_sure else np.zeros(length) for substance, amount in amounts.items()},
        {substance: error * np.abs(amount) for substance, amount in amounts.items()},
        is_sure,
    )


def _known_treatments(
    plant: Plant, known: Sequence[ErrorTerm], data: Measurements, remedy: str
) -> Iterator[Treatment]:
    """`remedy` is said of an event whose size is unknown."""
    times = data.times()
    for term in known:
        name, span = term.cause.members[0], span_text(term.shape, times)
        if not term.stated and not term.size:
            sentence = f'Not corrected: {name} from {span}, as its event has no "bias". {remedy}'
        elif term.stated and term.cause.kind == "sensor" and term.shape.is_correctable:
            bias = percent(term.biases[name], 1, signed=True)
            sentence = f"Corrected: {name} from {span}, for its known bias of {bias}."
        else:
            sentence = known_sentence(plant, term, times)
        yield Treatment(sentence, term.shape.profile(len(times)) > 0)


def _fault_treatments(fit: ErrorFit, correct: bool) -> Iterator[Treatment]:
    plant, times, steps = fit.given.layout, fit.given.measurements.times(), np.arange(fit.given.length)
    for finding, fault in faults_of(fit).items():
        if not correct:
            suspects = (
                listed(candidate.term.cause.sensors, most=3) or candidate.term.cause.label(plant)
                for candidate in finding.candidates
            )
            span = span_text(finding.term.shape, times)
            named = listed(dict.fromkeys(suspects), "or", most=3)
            sentence = f"Left in without --correct: the fault of {named} from {span}."
        elif finding.sure:
            sentence = correction_sentence(fault)
        else:
            sentence = f"{correction_sentence(fault)} The bands are widened for that."
        yield Treatment(sentence, (steps >= finding.term.shape.start) & (steps <= times.index(fault.end)))
    for finding in fit.findings:
        if finding.recorded and correct:
            shape = finding.term.shape
            yield Treatment(
                known_sentence(plant, finding.term, times), (steps >= shape.start) & (steps < shape.stop)
            )


def _within_days(daily: Correction, measurements: Measurements) -> Correction:
    """Each reading gets the correction of its day. The scatter and outliers of daily means do not apply."""
    days = np.searchsorted(daily.original.days(), measurements.days(), side="right") - 1
    factors: Mapping[str, Array] = {
        name: _factors(
            daily.original.series(name), daily.corrected.series(name), daily.errors.outliers.get(name)
        )
        for name in measurements.values
    }
    values = measurements.values.assign(
        **{name: measurements.series(name) * factors[name][days] for name in factors}
    )
    errors = replace(daily.errors, scatter={}, outliers={}, lower_bounds={}).on(days)
    treatments = tuple(Treatment(sentence, steps[days]) for sentence, steps in daily.treatments)
    return Correction(
        measurements, replace(measurements, values=values), errors, daily.layout_faults.on(days), treatments
    )


def _factors(before: Array, after: Array, outliers: Array | None) -> Array:
    """From the readings before a correction to those after it. NaN where they are left out as a fault."""
    factors = np.divide(after, before, out=np.where(np.isnan(after), np.nan, 1.0), where=before != 0)
    is_kept = np.isnan(before) if outliers is None else np.isnan(before) | np.isfinite(outliers)
    return np.where(is_kept, 1.0, factors)
