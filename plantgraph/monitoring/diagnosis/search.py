"""The search: take the strongest alarm, correct that fault, fit its neighbours again, and repeat."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from plantgraph.monitoring.diagnosis.evidence import Evidence, Noise
from plantgraph.monitoring.diagnosis.noise import Inflation, estimated_noise, inflation
from plantgraph.monitoring.diagnosis.onset import Timing, timing
from plantgraph.monitoring.diagnosis.patches import Patch
from plantgraph.monitoring.diagnosis.readings import Bias, Readings
from plantgraph.monitoring.diagnosis.scan import SHORTEST, Alarms, Scores, strongest
from plantgraph.monitoring.diagnosis.stuck import frozen_runs, stuck_strength
from plantgraph.monitoring.diagnosis.suspects import Fitted, Trial
from plantgraph.monitoring.series import outlying
from plantgraph.progress import Progress

MAX_ROUNDS = 60
# An alarm that no sensor explains is reported from this chi-square on. A weaker one fell below the limit.
_CLEAR = 80.0


@dataclass(frozen=True, eq=False)
class Finding:
    """A fault with its suspects, best first. The first `ties` of them fit equally well in every detail."""

    bias: Bias
    timing: Timing
    suspects: tuple[Fitted, ...]
    ties: int
    chi_square: float
    freedom: float


@dataclass(frozen=True, eq=False)
class View:
    """A patch with the known faults corrected: its noise, its own sensors' scores, and its alarms."""

    noise: Noise
    inflation: Inflation
    scores: Scores
    alarms: list[tuple[float, Bias]]


class Search:
    """After `run`: the `findings`, the `outliers` of each sensor, and whether the search was `complete`."""

    def __init__(
        self,
        readings: Readings,
        patches: Sequence[Patch],
        alike: Mapping[str, Collection[str]],
        alarms: Alarms,
    ) -> None:
        self.readings, self.alike, self.alarms = readings, alike, alarms
        self.home = {name: patch for patch in patches for name in patch.own}
        self.patches = patches
        self.findings: list[Finding] = []
        self.outliers: dict[str, list[int]] = {}
        self.views: dict[Patch, View] = {}
        self.unexplained: list[tuple[float, Bias]] = []
        self.complete = False
        self._tried: list[Bias] = []
        self._progress = Progress()

    @property
    def biases(self) -> list[Bias]:
        return [finding.bias for finding in self.findings]

    def run(self) -> None:
        for number, patch in enumerate(self.patches):
            self._progress.report("Weighing the balances: part %d of %d", number + 1, len(self.patches))
            self._look(patch, first=True)
        for _ in range(MAX_ROUNDS):
            self._progress.report("Searching for faults: %d so far", len(self.findings))
            fresh = [alarm for view in self.views.values() for alarm in view.alarms if self._is_new(alarm[1])]
            if not fresh:
                self.complete = True
                break
            self._add(max(fresh, key=lambda alarm: alarm[0])[1])
        left = [max(view.alarms, key=lambda alarm: alarm[0]) for view in self.views.values() if view.alarms]
        self.unexplained = [alarm for alarm in left if alarm[0] > _CLEAR and self.complete]

    def _is_new(self, rough: Bias) -> bool:
        """An alarm that led nowhere, or to the same place twice, is not followed again."""
        same = [one for one in self._tried if (one.sensor, one.shape) == (rough.sensor, rough.shape)]
        return (
            sum(one.overlap(rough) > 0.8 * max(one.end - one.start, rough.end - rough.start) for one in same)
            < 1
        )

    def _add(self, rough: Bias) -> None:
        self._tried.append(rough)
        before = self.biases
        for old in [
            one for one in self.findings if one.bias.sensor == rough.sensor and one.bias.overlap(rough)
        ]:
            self.findings.remove(old)
            for start, end in ((old.bias.start, rough.start), (rough.end, old.bias.end)):
                if end - start >= SHORTEST:
                    ramp = min(old.bias.ramp, end - start)
                    self.findings.append(
                        replace(old, bias=replace(old.bias, start=start, end=end, ramp=ramp))
                    )
        self._fit(rough)
        patch = self.home[rough.sensor]
        # The first fit had the noise that the fault itself had swollen.
        self._look(patch)
        reach = replace(rough, start=rough.start - 1, end=rough.end + 1)
        for _ in range(2):
            near = [
                one.bias
                for one in self.findings
                if one.bias.sensor in patch.column and one.bias.overlap(reach)
            ]
            for bias in near:
                self._fit_again(bias)
            if len(near) < 2:
                break
        changed = {bias.sensor for bias in set(before) ^ set(self.biases)}
        for other in self.patches:
            if changed & other.column.keys():
                self._look(other)

    def _fit_again(self, bias: Bias) -> None:
        """The fault in this place, whose size a partner's fit may have changed."""
        for old in [one for one in self.findings if replace(one.bias, size=bias.size) == bias]:
            self.findings.remove(old)
            self._fit(old.bias)

    def _fit(self, rough: Bias, settled: bool = False) -> None:
        """Add the fault near `rough`, on whichever sensor explains it best, if it still is an alarm."""
        patch = self.home[rough.sensor]
        view, column = self.views[patch], patch.column[rough.sensor]
        evidence = self.readings.weigh(patch, self.biases, view.noise)
        gain, offset = (Scores(evidence, view.inflation, [column], offset) for offset in (False, True))
        if rough.shape == "stuck":
            self._add_stuck(rough, offset, max(stuck_strength(rough, evidence, view.inflation, self.alarms)))
            return
        timings = {rough.sensor: timing(gain, offset, rough, self._free(rough))}
        # A tank shows the bias of a load late and that of its content at once, so their onsets differ.
        for name in dict.fromkeys(
            n for row in patch.rows if row.held and rough.sensor in row.names for n in row.names
        ):
            if name in self.home and name not in timings:
                both = (
                    Scores(evidence, view.inflation, [patch.column[name]], offset) for offset in (False, True)
                )
                rival = replace(timings[rough.sensor].bias, sensor=name)
                if not any(one.sensor == name and one.overlap(rival) for one in self.biases):
                    timings[name] = timing(next(both), next(both), rival, self._free(rival))
        windows = [one.bias for one in timings.values()]
        trial = Trial(self.readings, patch, view.noise, view.inflation.weights(column), windows, self.biases)
        suspects, ties, strength = trial.ranking(self.home.keys(), self.alike)
        if not suspects:
            return
        best = suspects[0]
        if best.bias.sensor != rough.sensor and not settled:
            self._fit(best.bias, settled=True)
            return
        samples = gain.window(best.bias.start, best.bias.end, 0)[2]
        # A little below the limit will do: the ends were chosen to be right, not for the largest ratio.
        if self.alarms.margin(strength + 4, samples, best.bias.end - best.bias.start, gain.freedom[0]) > 0:
            sizes = dict(zip(trial.partners, best.partners, strict=True))
            self.findings = [replace(one, bias=sizes.get(one.bias, one.bias)) for one in self.findings]
            whens = [timings.get(one.bias.sensor, timings[rough.sensor]) for one in suspects]
            when = Timing(best.bias, min(one.earliest for one in whens), max(one.latest for one in whens))
            self.findings.append(
                Finding(best.bias, when, tuple(suspects), ties, strength, float(gain.freedom[0]))
            )

    def _add_stuck(self, run: Bias, offset: Scores, strength: float) -> None:
        score, information, _ = offset.window(run.start, run.end, 0)
        reading = self.readings.series[run.sensor][run.start]
        true = abs(reading - score / information) or 1.0
        fitted = Fitted(
            run, (), 0.0, float(score / information / true), float(abs(reading) / true**2 / information**0.5)
        )
        if strength:
            when = Timing(run, run.start, run.start)
            self.findings.append(Finding(run, when, (fitted,), 1, strength, float(offset.freedom[0])))

    def _free(self, rough: Bias) -> range:
        """The steps between the sensor's other faults."""
        own = [one for one in self.biases if one.sensor == rough.sensor]
        start = max((one.end for one in own if one.start < rough.start), default=0)
        return range(
            start,
            min((one.start for one in own if one.start >= rough.start), default=len(self.readings.steps)),
        )

    def _look(self, patch: Patch, first: bool = False) -> None:
        readings = self.readings
        noise = estimated_noise(readings.weigh(patch, self.biases, readings.assumed_noise(patch)))
        evidence = readings.weigh(patch, self.biases, noise)
        if first and self._set_outliers_apart(evidence):
            evidence = readings.weigh(patch, self.biases, noise)
        factors = inflation(evidence, readings.step)
        scores = Scores(evidence, factors, [patch.column[name] for name in patch.own])
        alarms = [
            (value, Bias(patch.own[n], start, end)) for value, n, start, end in strongest(scores, self.alarms)
        ]
        for run in (run for name in patch.own for run in frozen_runs(name, readings.series[name])):
            if run not in self.biases and any(found := stuck_strength(run, evidence, factors, self.alarms)):
                # A run that coincides with an alarm is its cause. Scatter must explain clearly more.
                alarms.append((max(1.15 * found[0], 0.8 * found[1]), run))
        self.views[patch] = View(noise, factors, scores, alarms)

    def _set_outliers_apart(self, evidence: Evidence) -> bool:
        """On each step with an outlying residual, the reading that is most out of line counts as missing."""
        names, scores = evidence.patch.names, evidence.standardised.copy()
        for tank in evidence.tanks:
            # A wild reading of the content shows at once. One of a load shows in the steps that follow.
            for column in np.flatnonzero(
                tank.content_columns(evidence.level) & np.isnan(scores).all(axis=0)
            ).tolist():
                scores[:, column] = np.where(tank.observed, tank.innovations, np.nan)
        odd = np.zeros(scores.shape, dtype=bool)
        for column, values in enumerate(scores.T):
            odd[~np.isnan(values), column] = outlying(values[~np.isnan(values)], 0.5)
        for step in np.flatnonzero(odd.any(axis=1)).tolist():
            sizes = np.where(odd[step], np.abs(scores[step]), 0)
            name = max(
                (names[n] for n in np.flatnonzero(sizes > 0.9 * sizes.max())),
                key=lambda n: self._jump(n, step),
            )
            self.readings.series[name][step] = np.nan
            self.outliers.setdefault(name, []).append(int(step))
        return bool(odd.any())

    def _jump(self, name: str, step: int) -> float:
        """How far a reading lies from its neighbours in time. It decides between look-alikes."""
        values = self.readings.series[name]
        near = values[max(step - 7, 0) : step + 8]
        return float(abs(values[step] - np.nanmedian(near)) / self.readings.usual[name])
