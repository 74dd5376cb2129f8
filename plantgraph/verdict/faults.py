"""The findings of the fit as the faults that `check` tells: with dates, totals, causes and events."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.causes.ratio import BrokenRatio
from plantgraph.diagnosis.causes.stream import UnlistedStream
from plantgraph.diagnosis.error_fit import ErrorFit
from plantgraph.diagnosis.findings import Candidate, Finding
from plantgraph.diagnosis.terms import ErrorTerm
from plantgraph.records.record import Time
from plantgraph.structure.completion import separating
from plantgraph.structure.equation import Equation
from plantgraph.structure.naming import place_name
from plantgraph.structure.numeric import System
from plantgraph.verdict.results import Fault, Kind, Leak, LikelyCause, Suspect, WrongRatio

# A member of a shared cause that is off by less than this is no suspect.
_UNMOVED = 0.01
# Of the units at which a stream would fit, so many are named.
_MOST_UNITS = 2


def faults_of(fit: ErrorFit, equations: Sequence[Equation] = ()) -> dict[Finding, Fault]:
    """Worst first: the current ones, and among those the most evident. The `equations` are those on show."""
    teller = FaultTeller(fit, equations)
    faults = {finding: teller.fault(finding) for finding in fit.faults}
    return dict(sorted(faults.items(), key=lambda pair: (not pair[1].current, -pair[1].chi_square)))


class FaultTeller:
    def __init__(self, fit: ErrorFit, equations: Sequence[Equation] = ()) -> None:
        self.fit, self.equations, self.plant = fit, equations, fit.record.layout
        self.times = fit.record.measurements.times()

    def fault(self, finding: Finding) -> Fault:
        term, candidates = finding.term, self._listed(finding)
        is_dead, shape = term.shape.name == "stuck", term.shape
        is_standing = (shape.start, shape.stop) == (0, len(self.times)) and shape.name in ("gain", "offset")
        kind: Kind = "dead" if is_dead else "standing" if is_standing else "change"
        stop, current = self.ending(finding, term)
        suspects = tuple(self._suspects(finding, candidates))
        concerned = finding.sensors if is_dead else set(term.cause.sensors)
        rivals = [
            c.term.cause.members[0] for c in candidates if c.term.cause.kind == "sensor" and not is_dead
        ]
        return Fault(
            self.times[shape.start],
            self.times[stop - 1],
            suspects,
            current,
            (self.times[finding.earliest], self.times[finding.latest]),
            finding.chi_square,
            tuple(equation.id for equation in self.equations if self._shows(equation, finding, concerned)),
            tuple(self._leaks(candidates)),
            self._separating(list(dict.fromkeys(rivals))) if len(set(rivals)) > 1 else (),
            kind,
            tuple(
                WrongRatio(cause.subjects[0], cause.excess(candidate.sizes), 1)
                for candidate in candidates
                if isinstance(cause := candidate.term.cause, BrokenRatio)
            ),
            tuple(self._cause(finding, candidate) for candidate in candidates),
            tuple(event for candidate in finding.sure or candidates[:1] for event in self._events(candidate)),
        )

    def _start(self, finding: Finding, term: ErrorTerm) -> Time:
        """With the time of day, where finer data has dated it."""
        is_dated = term.shape.start == finding.term.shape.start
        return finding.onset if is_dated and finding.onset is not None else self.times[term.shape.start]

    def _listed(self, finding: Finding) -> list[Candidate]:
        streams = [candidate for candidate in finding.candidates if candidate.term.cause.kind == "stream"]
        return [candidate for candidate in finding.candidates if candidate not in streams[_MOST_UNITS:]]

    def _shows(self, equation: Equation, finding: Finding, sensors: set[str]) -> bool:
        if sensors:
            return not sensors.isdisjoint(equation.variables)
        cause = finding.term.cause
        if cause.kind == "stream":
            return equation.kind == "balance" and len({*cause.subjects} & {*equation.units}) == 1
        return finding.neighbours.issuperset(equation.variables)

    def ending(self, finding: Finding, term: ErrorTerm) -> tuple[int, bool]:
        """The time step after its last, and whether it is current.

        It lasts no longer than a balance tests it, and gives way to a later fault that ends with it.
        """
        shape, stop, length = term.shape, term.shape.stop, len(self.times)
        for other in (other.shape for other in self._stacked(finding, term)):
            if abs(other.stop - stop) * self.fit.windows.step <= 2 * constants.WINDOW_DAYS and other.overlap(
                shape
            ):
                if shape.start < other.start:
                    return other.start, False
                stop = max(stop, other.stop)
        names, coverages = term.cause.sensors or finding.neighbours, self.fit.coverages
        tested = [coverages[name].tested for name in names if name in coverages and shape.name != "stuck"]
        if not any(map(len, tested)):
            tested = [
                np.flatnonzero(np.isfinite(self.fit.record.measurements.series(name))) for name in names
            ]
        steps = np.unique(np.concatenate([[shape.start], *tested]))
        pause = np.median(np.diff(steps)) if len(steps) > 1 else 0
        is_fresh = length - 1 - steps[-1] <= max(2 * self.fit.windows.lengths.max(), 3 * pause)
        return (stop if is_fresh else min(stop, int(steps[-1]) + 1)), bool(
            is_fresh and stop > steps[-1] and not finding.is_over
        )

    def _stacked(self, finding: Finding, term: ErrorTerm) -> list[ErrorTerm]:
        """The other faults with its cause. Their sizes multiply where they overlap."""
        others = (other.term for other in self.fit.faults if other is not finding)
        is_plain = term.shape.dating == "jumps"
        return [
            other
            for other in others
            if is_plain and other.cause == term.cause and other.shape.dating == "jumps"
        ]

    def totals(self, finding: Finding, candidate: Candidate) -> dict[str, tuple[float, float]]:
        """For each of its sensors: the bias with the faults beneath it, and the change at its start."""
        term, totals = candidate.term, {}
        stop = max(self.ending(finding, term)[0], term.shape.start + 1)
        for name in term.cause.sensors:
            beneath = np.ones(len(self.times))
            for other in self._stacked(finding, term):
                beneath *= 1 + other.biases[name] * other.shape.profile(len(self.times))
            during = (1 + candidate.sizes[name]) * float(np.median(beneath[term.shape.start : stop]))
            before = float(beneath[max(term.shape.start - constants.WINDOW_DAYS // 2, 0)])
            totals[name] = during - 1, during / before - 1
        return totals

    def _suspects(self, finding: Finding, candidates: Sequence[Candidate]) -> list[Suspect]:
        """A sensor has the size and the dates of the likeliest cause that holds it."""
        suspects: dict[str, Suspect] = {}
        for candidate in candidates:
            term, totals = candidate.term, self.totals(finding, candidate)
            start, end = self._start(finding, term), self.times[self.ending(finding, term)[0] - 1]
            for name in sorted(totals, key=lambda name: -abs(term.direction[name])):
                bias, change = totals[name]
                if name not in suspects and (len(totals) == 1 or abs(bias) >= _UNMOVED):
                    reach = math.exp(min(1.96 * candidate.error, 10))
                    low, high = sorted(((1 + bias) / reach - 1, (1 + bias) * reach - 1))
                    chance = sum(c.probability for c in finding.candidates if name in c.term.cause.sensors)
                    suspects[name] = Suspect(
                        name,
                        bias,
                        (low, high),
                        term.shape.name,
                        start,
                        end,
                        None,
                        min(round(chance, 3), 1.0),
                        change,
                    )
        return list(suspects.values())

    def _cause(self, finding: Finding, candidate: Candidate) -> LikelyCause:
        cause, shape = candidate.term.cause, candidate.term.shape
        stop, current = self.ending(finding, candidate.term)
        sizes = {name: bias for name, (bias, _) in self.totals(finding, candidate).items()} or candidate.sizes
        advice = shape.advice(cause.label(self.plant)) if cause.kind == "sensor" else None
        text = cause.clause(self.plant, sizes, current)
        if cause.unit and candidate.term.is_gross:
            place, verb = place_name(self.plant, (cause.unit,)), "has been" if current else "was"
            text = f"one side of {place} {verb} many times the other, and no one sensor explains it"
            advice = "Look for a changed unit or column in the export, or a stream that the layout lacks."
        return LikelyCause(
            cause.kind,
            cause.sensors,
            cause.unit,
            shape.name,
            min(round(candidate.probability, 3), 1.0),
            self._start(finding, candidate.term),
            self.times[stop - 1],
            text,
            shape.condition(self.plant, self.times),
            advice or cause.advice(self.plant, sizes),
        )

    def _leaks(self, candidates: Sequence[Candidate]) -> Iterator[Leak]:
        for candidate in candidates:
            if isinstance(cause := candidate.term.cause, UnlistedStream) and not candidate.term.is_gross:
                yield Leak(cause.unit, cause.amounts(self.plant, candidate.sizes), 1)

    def _events(self, candidate: Candidate) -> Iterator[dict[str, Any]]:
        """One that lasts to the end of the data has no "to". If it drifts, it has no final size either."""
        cause, shape = candidate.term.cause, candidate.term.shape
        goes_on = shape.stop == len(self.times)
        dates = {"from": self.times[shape.start]}
        if not goes_on:
            last = self.fit.record.measurements.days()[shape.stop - 1] + self.fit.windows.step - 1
            dates["to"] = self.times[shape.stop - 1] if self.fit.windows.step <= 1 else self._day(last)
        has_size = shape.name in ("gain", "offset") or (shape.name == "drift" and not goes_on)
        for event in cause.events(candidate.sizes):
            is_plain = shape.name == "gain" or (not cause.is_of_sensors and shape.dating == "jumps")
            sized = {key: value for key, value in event.items() if has_size or key != "bias"}
            yield dates | sized | ({} if is_plain else {"shape": shape.name})

    def _day(self, day: float) -> str | float:
        dated = self.fit.record.measurements.dated
        return str(np.datetime64(round(day), "D")) if dated else round(day)

    @cached_property
    def _system(self) -> System:
        return System(self.fit.record.plant)

    def _separating(self, suspects: Sequence[str]) -> tuple[str, ...]:
        """A distant sensor would separate them only on paper, so it is named only for want of a near one."""
        plant = self.plant

        def units(name: str) -> set[str]:
            stream = plant.streams[plant.variables[name].stream]
            return {stream.source, stream.target} & plant.units.keys()

        near, options = set().union(*map(units, suspects)), separating(self._system, suspects)
        return tuple(name for name in options if units(name) & near) or options[:1]
