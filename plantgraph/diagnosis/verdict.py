"""From the survey of a record to what is told: faults, statuses, bias curves and notes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.findings import Candidate, Finding
from plantgraph.diagnosis.results import BiasCurve, Fault, Kind, SensorCheck, Suspect, is_gross
from plantgraph.diagnosis.shapes import Gain, Intermittent, Stuck, coincide
from plantgraph.diagnosis.statuses import bias_curve, statuses
from plantgraph.diagnosis.survey import surveyed
from plantgraph.layout.model import WATER
from plantgraph.numerics.robust import repeats
from plantgraph.prose import counted, figure, listed, percent, time_text
from plantgraph.records.record import Record
from plantgraph.structure.completion import separating
from plantgraph.structure.equation import Equation, rests_on_ratio
from plantgraph.structure.numeric import System

_WORTH_A_NOTE = 0.005


@dataclass(frozen=True)
class Diagnosis:
    """`corrections` are the logbook's faults, and those that are pinned on one sensor.

    `known` are the first of these, and `found` the faults of all suspects.
    """

    corrections: tuple[Gain, ...]
    faults: tuple[Fault, ...]
    sensors: tuple[SensorCheck, ...]
    curves: tuple[BiasCurve, ...]
    known: tuple[Gain, ...]
    found: tuple[Gain, ...]
    notes: tuple[str, ...]


def diagnose(
    record: Record,
    equations: Sequence[Equation] = (),
    false_alarm_rate: float = constants.FALSE_ALARM_RATE,
    min_bias: float = constants.MIN_BIAS,
    stored: bool = False,
) -> Diagnosis:
    """The faults come worst first: the current ones, and among those the most evident."""
    return _Verdict(record, equations, false_alarm_rate, min_bias, stored).diagnosis()


def _is_breach(finding: Finding) -> bool:
    return is_gross(finding.fault.size) and bool(finding.leaks) and finding.leaks[0].faults > 1


def _is_wrong_ratio(finding: Finding) -> bool:
    """One wrong ratio is far likelier than several sensors that fail at once and by just matching amounts."""
    return bool(finding.wrong_ratios) and finding.wrong_ratios[0].faults > 1


class _Verdict:
    def __init__(
        self, record: Record, equations: Sequence[Equation], rate: float, min_bias: float, stored: bool
    ) -> None:
        self.record, self.equations, self.min_bias = record, equations, min_bias
        self.times = record.measurements.times()
        self.survey = surveyed(record, rate, stored)

    def diagnosis(self) -> Diagnosis:
        survey = self.survey
        excuses = {one: excuse for one in survey.findings if (excuse := self._excuse(one)) is not None}
        self.found = [one for one in survey.findings if one not in excuses]
        breaches = [one for one in self.found if _is_breach(one) or _is_wrong_ratio(one)]
        self.found = [one for one in self.found if one not in breaches]
        breaches = [
            one
            for n, one in enumerate(breaches)
            if not any(coincide(one.fault, b.fault) for b in breaches[:n])
        ]
        faults = [
            *map(self._fault, self.found),
            *map(self._unsuspected, breaches),
        ]
        faults.sort(key=lambda fault: (not fault.current, -fault.chi_square))
        suspects = {suspect.variable for fault in faults for suspect in fault.suspects}
        excused = [c.fault for one in excuses for c in one.candidates if not isinstance(c.fault, Stuck)]
        sensors = statuses(self.record, survey, suspects, excused, self.min_bias, self.times)
        checked = [one.variable for one in sensors if one.checked_until is not None]
        curves = tuple(bias_curve(name, survey, self.times) for name in checked)
        found = tuple(one.fault for finding in (*self.found, *breaches) for one in finding.candidates)
        sure = [c.fault for one in self.found for c in one.candidates if c.probability >= constants.SURE]
        notes = (
            *filter(None, excuses.values()),
            *map(self._breach_note, filter(_is_breach, breaches)),
            *self._rests(),
            *self._notes(),
        )
        return Diagnosis(
            (*survey.known, *sure), tuple(faults), sensors, curves, tuple(survey.known), found, notes
        )

    def _span(self, fault: Gain) -> str:
        return f"{time_text(self.times[fault.start])} to {time_text(self.times[fault.stop - 1])}"

    def _excuse(self, finding: Finding) -> str | None:
        """Why it is no fault, as a note; empty if it is not worth one."""
        fault, plant = finding.fault, self.record.plant
        variable = plant.variables[fault.sensor]
        if isinstance(fault, Stuck):
            if (
                fault.size > -1
                or variable.quantity != "concentration"
                or f"{variable.stream}.{WATER}" in self.record.present
            ):
                return None
            return (
                f"From {self._span(fault)} {listed(sorted(finding.sensors))} read zero, which is taken as no "
                'sample. If a line was at rest, add to "events": '
                f"{{from: …, to: …, idle: {variable.stream}}}."
            )
        lead = f"From {self._span(fault)} the balances are off as if by "
        for one in (one for one in finding.candidates if one.probability >= 0.2):
            standing = abs(self.survey.coverages[one.fault.sensor].standing)
            least = self.min_bias + round(min(standing, plant.variables[one.fault.sensor].accuracy), 2)
            if abs(one.fault.log_size) - one.error < least:
                size, limit = percent(one.fault.size, 1, signed=True), percent(least, 1)
                note = f"{lead}{size} in {one.fault.sensor}. That is no fault: not clearly above {limit}."
                return note if abs(one.fault.size) >= _WORTH_A_NOTE else ""
        if finding.storable:
            return (
                f"{lead}{percent(fault.size, signed=True)} in {fault.sensor}. A tank could have taken up or "
                'given back that much, so it is no fault. The tank\'s "level" would tell.'
            )
        return None

    def _fault(self, finding: Finding) -> Fault:
        fault, names = finding.fault, [one.fault.sensor for one in finding.candidates]
        dead = isinstance(fault, Stuck)
        kind: Kind = (
            "dead"
            if dead
            else "standing"
            if (fault.start, fault.stop) == (0, len(self.times)) and fault.shape != "drift"
            else "change"
        )
        stop, current = self._ending(fault)
        concerned = names if dead else names[:1]
        return Fault(
            self.times[fault.start],
            self.times[stop - 1],
            tuple(self._suspect(one, fault, stop) for one in finding.candidates),
            current,
            (self.times[finding.earliest], self.times[finding.latest]),
            finding.chi_square,
            tuple(one.id for one in self.equations if any(name in one.variables for name in concerned)),
            () if is_gross(fault.size) else finding.leaks,
            self._separating(names) if len(names) > 1 and not dead else (),
            kind,
            finding.wrong_ratios,
        )

    def _unsuspected(self, finding: Finding) -> Fault:
        fault = replace(self._fault(finding), suspects=(), separated_by=())
        if _is_wrong_ratio(finding):
            near = {n for one in self.survey.findings if _is_wrong_ratio(one) for n in one.sensors}
            own = (one for one in self.equations if rests_on_ratio(one) and near.intersection(one.variables))
            return replace(fault, leaks=(), balances=tuple(one.id for one in own))
        return fault

    def _ending(self, fault: Gain) -> tuple[int, bool]:
        """It lasts no longer than a balance tests it, and gives way to a later fault that ends with it."""
        for other in (one.fault for one in self.found if one.fault.sensor == fault.sensor):
            together = abs(other.stop - fault.stop) <= 2 * constants.WINDOW_DAYS and other.overlap(fault)
            if together and not any(isinstance(one, Stuck | Intermittent) for one in (fault, other)):
                if fault.start < other.start:
                    return other.start, False
                fault = replace(fault, stop=max(fault.stop, other.stop))
        steps = np.flatnonzero(np.isfinite(self.record.measurements.series(fault.sensor)))
        if not isinstance(fault, Stuck) and len(tested := self.survey.coverages[fault.sensor].tested):
            steps = tested
        last = max(int(steps[-1]), fault.start)
        patience = max(
            2 * self.survey.windows.lengths.max(), 3 * np.median(np.diff(steps)) if len(steps) > 1 else 0
        )
        fresh = len(self.times) - 1 - last <= patience
        return (fault.stop if fresh else min(fault.stop, last + 1)), bool(fresh and fault.stop > last)

    def _suspect(self, candidate: Candidate, main: Gain, stop: int) -> Suspect:
        fault, name = candidate.fault, candidate.fault.sensor
        others = [one.fault for one in self.found if one.fault.sensor == name and one.fault != fault]
        others = [
            one
            for one in others
            if not isinstance(one, Stuck | Intermittent) and not isinstance(fault, Stuck)
        ]

        beneath = np.ones(len(self.times))
        for one in others:
            beneath *= 1 + one.size * one.profile(len(self.times))
        during = (1 + fault.size) * float(np.median(beneath[fault.start : max(stop, fault.start + 1)]))
        reach = math.exp(min(1.96 * candidate.error, 10))
        change = during / float(beneath[max(fault.start - constants.WINDOW_DAYS // 2, 0)]) - 1
        start, end, interval = (
            self.times[fault.start],
            self.times[stop - 1 if stop < main.stop else fault.stop - 1],
            (during / reach - 1, during * reach - 1),
        )
        probability = min(round(candidate.probability, 3), 1.0)
        return Suspect(name, during - 1, interval, fault.shape, start, end, None, probability, change)

    @cached_property
    def _system(self) -> System:
        return System(self.record.plant)

    def _separating(self, suspects: Sequence[str]) -> tuple[str, ...]:
        """A distant sensor would separate them only on paper, so it is named only for want of a near one."""
        plant = self.record.plant

        def units(name: str) -> set[str]:
            stream = plant.streams[plant.variables[name].stream]
            return {stream.source, stream.target} & plant.units.keys()

        near, found = set().union(*map(units, suspects)), separating(self._system, suspects)
        return tuple(name for name in found if units(name) & near) or found[:1]

    def _breach_note(self, finding: Finding) -> str:
        times = math.exp(abs(finding.fault.log_size))
        return (
            f"From {self._span(finding.fault)}, around {finding.leaks[0].unit}, one side is about "
            f"{figure(times, 2)} times the other. No one sensor explains that."
        )

    def _notes(self) -> Iterator[str]:
        survey = self.survey
        for name, steps in survey.typos.items():
            when = listed((time_text(self.times[step]) for step in steps.tolist()), most=4)
            yield f"{name}: {counted(len(steps), 'single outlier')} set apart in the diagnosis, on {when}."
        for fault in (one.fault for one in self.found):
            if isinstance(fault, Intermittent):
                when = listed((time_text(self.times[step]) for step in fault.days), most=20)
                yield f"The balances of {fault.sensor} were far off on {when}."
        if survey.windows.days > max(constants.WINDOW_DAYS, survey.windows.step):
            yield (
                f"So large a record is searched {survey.windows.days:.0f} days at a time, which blunts short "
                "faults. A shorter period is searched by the week."
            )
        if not survey.complete:
            yield f"The search stopped after {constants.MOST_CANDIDATES} candidates. Check a shorter period."

    def _rests(self) -> Iterator[str]:
        """A meter that has died looks the same as a pump at rest, where no balance would miss its flow."""
        record = self.record
        told = {name for one in self.survey.findings if isinstance(one.fault, Stuck) for name in one.sensors}
        told.update(fault.sensor for fault in self.survey.known)
        for name in sorted(self.survey.coverages.keys() - told) if len(record.periods) == 1 else ():
            if name not in record.present or record.layout.variables[name].quantity != "flow":
                continue
            values = record.measurements.series(name)
            rests = [(a, b) for a, b in repeats(values, 2).tolist() if values[a] == 0]
            first, after = max(rests, key=lambda rest: rest[1] - rest[0], default=(0, 0))
            long = (after - first) * record.measurements.step >= constants.LONG_REST
            if long and np.nanmedian(values) > 0:
                yield (
                    f"{name} is zero from {self._span(Gain(name, first, after))}. No balance contradicts "
                    "that, so it is taken as at rest. Was it?"
                )
