"""The diagnosis from end to end: faults, each sensor's status, and what was set apart on the way."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from plantgraph.data.unit_hints import unit_hint
from plantgraph.monitoring.diagnosis.leaks import leaks
from plantgraph.monitoring.diagnosis.noise import LEAST_SAMPLES
from plantgraph.monitoring.diagnosis.patches import patches, rows_of
from plantgraph.monitoring.diagnosis.readings import Bias, Readings
from plantgraph.monitoring.diagnosis.results import Fault, SensorCheck, Suspect
from plantgraph.monitoring.diagnosis.scan import SHORTEST, Alarms
from plantgraph.monitoring.diagnosis.search import MAX_ROUNDS, Finding, Search
from plantgraph.monitoring.diagnosis.suspects import Fitted
from plantgraph.monitoring.record import Record
from plantgraph.monitoring.residuals import Delay
from plantgraph.prose import counted, listed, percent, time_text
from plantgraph.structure.completion import separating
from plantgraph.structure.equation import Equation
from plantgraph.structure.numeric import System
from plantgraph.structure.practical import DAYS


@dataclass(frozen=True)
class Diagnosis:
    """`corrections` are the faults that have a single suspect."""

    corrections: tuple[Bias, ...]
    faults: tuple[Fault, ...]
    sensors: tuple[SensorCheck, ...]
    notes: tuple[str, ...]


def diagnose(
    record: Record,
    equations: Sequence[Equation],
    delay: Delay | None,
    false_alarm_rate: float,
    min_bias: float,
) -> Diagnosis:
    """The faults come worst first: the current ones, and among those the most evident."""
    return _Verdict(record, equations, delay, false_alarm_rate, min_bias).diagnosis()


class _Verdict:
    def __init__(
        self, record: Record, equations: Sequence[Equation], delay: Delay | None, rate: float, min_bias: float
    ) -> None:
        self.record, self.equations, self.min_bias = record, equations, min_bias
        self.times = record.measurements.times()
        self.system = System(record.plant)
        self.unused = record.zeroed(stored=delay == "storage")
        self.structure = self.system.classify(record.plant.sensors)
        groups = [
            [name for name in group if name not in self.unused] for group in self.structure.ambiguity_groups
        ]
        found = patches(rows_of(record, delay), record.plant.sensors)
        alike = {name: group for group in groups for name in group}
        # Look-alikes are hardly more than one test.
        tests = sum(len(alike.get(name, [name])) ** -0.75 for patch in found for name in patch.own)
        self.search = Search(Readings(record), found, alike, Alarms(rate, tests, record.measurements.step))

    def diagnosis(self) -> Diagnosis:
        search = self.search
        search.run()
        minor = [finding for finding in search.findings if self._is_minor(finding)]
        faults = [self._fault(finding) for finding in search.findings if finding not in minor]
        faults += [self._unexplained(*alarm) for alarm in search.unexplained]
        faults.sort(key=lambda fault: (not fault.current, -fault.chi_square))
        suspects = {suspect.variable for fault in faults for suspect in fault.suspects}
        sensors = tuple(self._sensor(name, suspects) for name in self.record.layout.sensors)
        certain = tuple(one.bias for one in search.findings if one not in minor and len(one.suspects) == 1)
        return Diagnosis(certain, tuple(faults), sensors, tuple(self._notes(minor)))

    def _is_minor(self, finding: Finding) -> bool:
        """Whether some sensor explains it just as well with a bias too small to matter."""
        ties = finding.suspects[: finding.ties]
        return finding.bias.shape != "stuck" and any(
            abs(o.fraction) < self._least(o.bias.sensor) for o in ties
        )

    def _least(self, name: str) -> float:
        """A regressed series cannot be held to more than its regression is known to."""
        added, readings = self.search.readings.added.get(name), self.search.readings
        if added is None or not added.any():
            return self.min_bias
        sampled = max(int(((added == 0) & ~np.isnan(readings.series[name])).sum()), 1)
        return max(
            self.min_bias, 3 * float(np.median(added[added > 0])) / readings.usual[name] / math.sqrt(sampled)
        )

    def _fault(self, finding: Finding) -> Fault:
        bias, names = finding.bias, [one.bias.sensor for one in finding.suspects]
        return Fault(
            self.times[bias.start],
            self.times[max(one.bias.end for one in finding.suspects) - 1],
            tuple(self._suspect(one, finding.freedom) for one in finding.suspects),
            any(self._is_current(one.bias) for one in finding.suspects),
            (self.times[finding.timing.earliest], self.times[finding.timing.latest]),
            finding.chi_square,
            tuple(equation.id for equation in self.equations if bias.sensor in equation.variables),
            leaks(self.search, self.system, bias),
            separating(self.system, names) if len(names) > 1 else (),
        )

    def _unexplained(self, chi_square: float, bias: Bias) -> Fault:
        start, current = self.times[bias.start], self._is_current(bias)
        ids = tuple(equation.id for equation in self.equations if bias.sensor in equation.variables)
        return Fault(start, self.times[bias.end - 1], (), current, (start, start), chi_square, ids, (), ())

    def _is_current(self, bias: Bias) -> bool:
        """No later sample shows that it has ended."""
        patch = self.search.home[bias.sensor]
        return not self.search.views[patch].scores.seen[bias.end :, patch.own.index(bias.sensor)].any()

    def _suspect(self, fitted: Fitted, freedom: float) -> Suspect:
        name, bias = fitted.bias.sensor, fitted.fraction
        reach = float(stdtrit(freedom, 0.975)) * fitted.error
        hint = unit_hint(self.record.layout, name, 1 / (1 + bias)) if fitted.bias.shape == "gain" else None
        interval = (max(bias - reach, min(bias, -1.0)), bias + reach)
        start, end = self.times[fitted.bias.start], self.times[fitted.bias.end - 1]
        return Suspect(name, bias, interval, fitted.bias.shape, start, end, hint)

    def _sensor(self, name: str, suspects: Collection[str]) -> SensorCheck:
        samples = int(np.isfinite(self.record.measurements.series(name)).sum())
        patch = self.search.home.get(name)
        if name in suspects:
            return SensorCheck(name, "suspect", samples, self._detectable(name, DAYS))
        if name in self.unused:
            reason = "used only in the delay mode storage"
        elif not samples:
            reason = "no data"
        elif patch is None or self.structure.classes[name] != "redundant":
            reason = "in no balance that can be checked"
        elif (overall := self._detectable(name, math.inf)) is None:
            reason = f"fewer than {LEAST_SAMPLES} complete samples of the balances"
        elif overall > 1:
            reason = "too small a part of the balances"
        else:
            return SensorCheck(name, "sound", samples, self._detectable(name, DAYS))
        return SensorCheck(name, "not checkable", samples, None, reason)

    def _detectable(self, name: str, days: float) -> float | None:
        """The bias that is an alarm in half of the windows of this length."""
        patch = self.search.home[name]
        scores, column = self.search.views[patch].scores, patch.own.index(name)
        steps = int(min(max(days / self.record.measurements.step, SHORTEST), self.record.length))
        starts = np.arange(self.record.length - steps + 1)
        _, information, samples = scores.window(starts, starts + steps, column)
        if not (samples >= SHORTEST).any():
            return None
        count, usual = (float(np.median(one[samples >= SHORTEST])) for one in (samples, information))
        limit = self.search.alarms.limit(count, steps, scores.freedom[column])
        return max(math.sqrt(limit / usual), self._least(name))

    def _notes(self, minor: Sequence[Finding]) -> list[str]:
        notes = []
        for name, steps in self.search.outliers.items():
            when = listed((time_text(self.times[step]) for step in sorted(steps)), most=4)
            notes.append(
                f"{name}: {counted(len(steps), 'single outlier')} set apart in the diagnosis, on {when}."
            )
        for finding in minor:
            least = min(finding.suspects[: finding.ties], key=lambda one: abs(one.fraction))
            start, end = (time_text(self.times[step]) for step in (least.bias.start, least.bias.end - 1))
            size, limit = percent(least.fraction, 1, signed=True), percent(self._least(least.bias.sensor), 1)
            notes.append(
                f"From {start} to {end} the balances are off as if by {size} in {least.bias.sensor}. "
                f"That is below {limit}, so it is no fault."
            )
        if not self.search.complete:
            notes.append(f"The search stopped at its limit of {MAX_ROUNDS} faults. Check a shorter period.")
        return notes
