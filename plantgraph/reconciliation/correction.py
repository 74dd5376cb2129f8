"""Readings with their faults taken out, and the doubt that those leave which cannot be."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.data.read import regridded
from plantgraph.diagnosis.results import Fault
from plantgraph.diagnosis.shapes import Drift, Gain
from plantgraph.diagnosis.verdict import diagnose
from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.prose import percent, time_text
from plantgraph.records.logbook import spans
from plantgraph.records.record import Record
from plantgraph.structure.classification import classify
from plantgraph.verdict.wording import correction_sentence, is_pinned, known_sentence

# The standard deviation of a fault of which nothing is known, as a share of the readings.
FAULT_SIZE = 0.2
# A band of two deviations need not hold what is less probable than this, however large it is.
_UNLIKELY = 0.025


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

    If `diagnosed`, also for its others, and for those that the diagnosis pins on one sensor. Dead and
    intermittent readings are then left out.
    """
    work = _Work(plant, measurements)
    if diagnosed:
        work.diagnose()
    work.follow_logbook(diagnosed)
    remarks = work.remarks or [Remark("There was no fault to correct.", work.during(0, None))] * diagnosed
    return Correction(measurements, replace(measurements, values=work.values), work.doubts, tuple(remarks))


class _Work:
    def __init__(self, plant: Plant, measurements: Measurements) -> None:
        self.plant, self.measurements, self.values = plant, measurements, measurements.values.copy()
        self.doubts: dict[str, Array] = {}
        self.remarks: list[Remark] = []
        self.sized: set[tuple[str, int]] = set()

    def during(self, start: int, stop: int | None) -> Mask:
        steps = np.zeros(len(self.values), dtype=bool)
        steps[start:stop] = True
        return steps

    def diagnose(self) -> None:
        plant, measurements = self.plant, self.measurements
        daily = regridded(plant, measurements) if measurements.step < 1 else measurements
        found, times = diagnose(Record(plant, daily)), daily.times()
        days = np.searchsorted(daily.days(), measurements.days(), side="right") - 1
        checked = classify(plant).of_class("redundant") if found.known else ()
        unsized = {
            (name, start): self._first_step(event.start)
            for event, start, _ in spans(plant, daily, "known")
            for name in event.names
            if event.amount is None and name in checked
        }
        estimated = [one for one in found.known if (one.sensor, one.start) in unsized and one.size]
        for fault in (*estimated, *(one for one in found.corrections if one not in found.known)):
            readings = self.values[fault.sensor].to_numpy()
            self.values[fault.sensor] = fault.for_use(readings, fault.profile(len(times))[days])
        for fault in estimated:
            self.sized.add((fault.sensor, unsized[fault.sensor, fault.start]))
            self.remarks.append(Remark(known_sentence(fault, times), fault.profile(len(times))[days] > 0))
        for one in found.faults:
            steps = (days >= times.index(one.start)) & (days <= times.index(one.end))
            self.remarks.append(Remark(correction_sentence(one), steps))
            for name, doubt in _doubts(one, times):
                self._doubt(name, doubt[days])

    def follow_logbook(self, diagnosed: bool) -> None:
        times = self.measurements.times()
        for event, start, stop in spans(self.plant, self.measurements, "known"):
            steps, span = (
                self.during(start, stop),
                f"{time_text(times[start])} to {time_text(times[stop - 1])}",
            )
            for name in (n for n in event.names if n in self.values and (n, start) not in self.sized):
                if event.amount is None:
                    self._doubt(name, np.where(steps, FAULT_SIZE, 0.0))
                    remedy = "No balance tells it." if diagnosed else "--correct estimates it."
                    sentence = f'Not corrected: {name} from {span}, as its event has no "bias". {remedy}'
                else:
                    self.values.loc[steps, name] /= 1 + event.amount
                    bias = percent(event.amount, 1, signed=True)
                    sentence = f"Corrected: {name} from {span}, for its known bias of {bias}."
                self.remarks.append(Remark(sentence, steps))

    def _first_step(self, day: float) -> int:
        return int(np.searchsorted(self.measurements.days() + self.measurements.step / 2, day))

    def _doubt(self, name: str, doubt: Array) -> None:
        self.doubts[name] = np.hypot(self.doubts.get(name, 0.0), doubt)


def _doubts(fault: Fault, times: list[str | float]) -> Iterator[tuple[str, Array]]:
    """Each suspect of a fault that is not pinned on one has the whole of it with its probability."""
    suspects = () if is_pinned(fault) or fault.kind == "dead" else fault.suspects
    for one in (one for one in suspects if one.probability >= _UNLIKELY):
        shape = Drift if one.shape == "drift" else Gain
        bias = one.bias * shape(one.variable, times.index(one.start), times.index(one.end) + 1).profile(
            len(times)
        )
        yield one.variable, math.sqrt(one.probability) * np.abs(bias / np.maximum(1 + bias, 1e-7))
