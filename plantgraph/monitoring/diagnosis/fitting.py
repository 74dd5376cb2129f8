"""One alarm followed up: when the fault lasted, and which sensors explain it, given the other faults."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from plantgraph.monitoring.diagnosis.evidence import Evidence
from plantgraph.monitoring.diagnosis.findings import Finding, Fitted, Timing
from plantgraph.monitoring.diagnosis.onset import timings
from plantgraph.monitoring.diagnosis.patches import Patch
from plantgraph.monitoring.diagnosis.readings import Bias, Readings
from plantgraph.monitoring.diagnosis.scan import SHORTEST, Alarms, Scores
from plantgraph.monitoring.diagnosis.stuck import stuck_strength
from plantgraph.monitoring.diagnosis.suspects import Trial
from plantgraph.monitoring.diagnosis.views import View


@dataclass(frozen=True, eq=False)
class Fitter:
    """`home` is each searched sensor's patch, and `alike` its group of look-alikes."""

    readings: Readings
    home: Mapping[str, Patch]
    views: Mapping[Patch, View]
    alike: Mapping[str, Collection[str]]
    alarms: Alarms

    def group(self, sensor: str) -> Collection[str]:
        return self.alike.get(sensor, (sensor,))

    def fit(self, rough: Bias, others: Sequence[Bias], settled: bool = False) -> Finding | None:
        """The fault near `rough`, on whichever sensor explains it best, if it still is an alarm."""
        patch = self.home[rough.sensor]
        view = self.views[patch]
        evidence = self.readings.weigh(patch, others, view.noise)
        if rough.shape == "stuck":
            return self._stuck(rough, evidence)
        gain, whens = self._timings(rough, evidence, others)
        options = {rough.sensor: whens}
        # A tank shows the bias of a load late and that of its content at once, so their onsets differ.
        tanks = [row for row in patch.rows if row.held and rough.sensor in row.names]
        for name in (name for row in tanks for name in row.names if name in self.home):
            rival = replace(whens[0].bias, sensor=name)
            if name not in options and not any(o.sensor == name and o.overlap(rival) for o in others):
                options[name] = self._timings(rival, evidence, others)[1]
        windows = {name: [one.bias for one in own] for name, own in options.items()}
        trial = Trial(self.readings, patch, view, windows, others)
        suspects, ties, strength = trial.ranking(self.home.keys(), self.alike)
        if not suspects:
            return None
        best = suspects[0].bias
        if best.sensor != rough.sensor and not settled:
            return self.fit(best, others, settled=True)
        samples, freedom = gain.window(best.start, best.end, 0)[2], float(gain.freedom[0])
        # A little below the limit will do: the ends were chosen to be right, not for the largest ratio.
        if self.alarms.margin(strength + 4, samples, best.end - best.start, freedom) <= 0:
            return None
        begun = [_beginning(one.bias, options.get(one.bias.sensor, whens)) for one in suspects]
        when = Timing(best, min(first for first, _ in begun), max(last for _, last in begun))
        return Finding(when, tuple(suspects), ties, strength, freedom)

    def _timings(
        self, rough: Bias, evidence: Evidence, others: Sequence[Bias]
    ) -> tuple[Scores, list[Timing]]:
        """Within the steps between the other faults of the sensor and its look-alikes."""
        inflation, columns = self.views[evidence.patch].inflation, [evidence.patch.column[rough.sensor]]
        gain, offset = (Scores(evidence, inflation, columns, offset) for offset in (False, True))
        own = [one for one in others if one.sensor in self.group(rough.sensor)]
        start = max((one.end for one in own if one.start < rough.start), default=0)
        end = min((one.start for one in own if one.start >= rough.start), default=len(self.readings.steps))
        # The search came here from a sensor of another group, and may find the place taken.
        free = range(start, end) if end - start >= SHORTEST else range(rough.start, rough.end)
        return gain, timings(gain, offset, rough, free)

    def _stuck(self, run: Bias, evidence: Evidence) -> Finding | None:
        inflation = self.views[evidence.patch].inflation
        strength = max(stuck_strength(run, evidence, inflation, self.alarms))
        if not strength:
            return None
        scores = Scores(evidence, inflation, [evidence.patch.column[run.sensor]], offset=True)
        score, information, _ = map(float, scores.window(run.start, run.end, 0))
        reading, shift = float(self.readings.series[run.sensor][run.start]), score / information
        true = abs(reading - shift) or 1.0
        fitted = Fitted(run, (), 0.0, shift / true, abs(reading) / true**2 / information**0.5)
        return Finding(Timing(run, run.start, run.start), (fitted,), 1, strength, float(scores.freedom[0]))


def _beginning(bias: Bias, whens: Sequence[Timing]) -> tuple[int, int]:
    """A bias with none of these starts has that of a jump in its own readings, which is exact."""
    own = [one for one in whens if (one.bias.start, one.bias.shape) == (bias.start, bias.shape)]
    return (own[0].earliest, own[0].latest) if own else (bias.start, bias.start)
