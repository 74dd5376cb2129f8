"""Readings with their faults taken out, and the doubt that those leave which cannot be."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.data.read import regridded
from plantgraph.diagnosis.error_fit import fit_errors
from plantgraph.diagnosis.known import known_terms
from plantgraph.diagnosis.terms import ErrorTerm, corrected_readings
from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.prose import percent
from plantgraph.records.record import Record
from plantgraph.verdict.faults import faults_of
from plantgraph.verdict.notes import known_sentence, span_text
from plantgraph.verdict.wording import correction_sentence

# The standard deviation of a fault of which nothing is known, as a share of the readings.
FAULT_SIZE = 0.2


class Remark(NamedTuple):
    sentence: str
    steps: Mask


@dataclass(frozen=True, eq=False)
class Correction:
    """The `original` measurements, and the `corrected` ones on the same steps.

    doubts: for each sensor that may have a fault which was not taken out, the root of its expected square on
        each step, as a share of the reading.
    remarks: what was done about each fault.
    """

    original: Measurements
    corrected: Measurements
    doubts: Mapping[str, Array] = field(default_factory=dict)
    remarks: tuple[Remark, ...] = ()

    @property
    def sentences(self) -> tuple[str, ...]:
        return tuple(one.sentence for one in sorted(self.remarks, key=lambda one: int(one.steps.argmax())))

    def between(self, plant: Plant, start: object, end: object) -> "Correction":
        original, corrected = (
            regridded(plant, one, per=None, start=start, end=end) for one in (self.original, self.corrected)
        )
        steps = np.searchsorted(self.original.days(), original.days() - original.step / 2)
        remarks = (Remark(one.sentence, one.steps[steps]) for one in self.remarks if one.steps[steps].any())
        return Correction(original, corrected, {n: own[steps] for n, own in self.doubts.items()}, (*remarks,))


def corrected(plant: Plant, measurements: Measurements, *, diagnosed: bool) -> Correction:
    """For the logbook's faults that have a `bias`.

    If `diagnosed`, also for its others, and for the causes that the fit is sure of. Dead and intermittent
    readings are then left out.
    """
    daily = regridded(plant, measurements) if diagnosed and measurements.step < 1 else measurements
    days, times = np.searchsorted(daily.days(), measurements.days(), side="right") - 1, daily.times()
    fit = fit_errors(Record(plant, daily)) if diagnosed else None
    known = fit.known if fit else known_terms(plant, daily)
    doubts, remarks = dict(fit.doubts) if fit else {}, []
    for term in known:
        steps, (name, *_) = term.shape.profile(len(times)) > 0, term.cause.members
        if not term.stated and not term.size:
            doubts[name] = np.hypot(doubts.get(name, 0.0), FAULT_SIZE * steps)
        remarks.append(Remark(_known_remark(plant, term, daily, diagnosed), steps[days]))
    for finding, fault in faults_of(fit).items() if fit else ():
        steps = (days >= finding.term.shape.start) & (days <= times.index(fault.end))
        remarks.append(Remark(correction_sentence(fault), steps))
    if diagnosed and not remarks:
        remarks.append(Remark("There was no fault to correct.", np.ones(len(days), dtype=bool)))
    readings = {name: daily.series(name) for name in plant.sensors}
    terms = [*known, *(candidate.term for candidate in fit.sure)] if fit else known
    values = measurements.values.copy()
    for name, new in corrected_readings(readings, terms).maps[0].items():
        values[name] *= np.divide(
            new, readings[name], out=np.where(np.isnan(new), np.nan, 1.0), where=readings[name] != 0
        )[days]
    by_step = {name: doubt[days] for name, doubt in doubts.items()}
    return Correction(measurements, replace(measurements, values=values), by_step, tuple(remarks))


def _known_remark(plant: Plant, term: ErrorTerm, data: Measurements, diagnosed: bool) -> str:
    name, span = term.cause.members[0], span_text(term.shape, data.times())
    if not term.stated and not term.size:
        remedy = "No balance tells it." if diagnosed else "--correct estimates it."
        return f'Not corrected: {name} from {span}, as its event has no "bias". {remedy}'
    if term.stated and term.cause.kind == "sensor" and term.shape.is_correctable:
        bias = percent(term.biases[name], 1, signed=True)
        return f"Corrected: {name} from {span}, for its known bias of {bias}."
    return known_sentence(plant, term, data.times())
