"""A patch with the known faults corrected: its noise, its own sensors' scores, and its alarms."""

from collections.abc import Sequence
from dataclasses import dataclass

from plantgraph.monitoring.diagnosis.evidence import Evidence, Noise
from plantgraph.monitoring.diagnosis.noise import Inflation, estimated_noise, inflation
from plantgraph.monitoring.diagnosis.outliers import lone_step, outliers
from plantgraph.monitoring.diagnosis.patches import Patch
from plantgraph.monitoring.diagnosis.readings import Bias, Readings
from plantgraph.monitoring.diagnosis.scan import Alarms, Scores, strongest
from plantgraph.monitoring.diagnosis.stuck import frozen_runs, stuck_strength

_MOST_LONE = 10


@dataclass(frozen=True, eq=False)
class View:
    """Each of the `alarms` is a chi-square with a rough window."""

    noise: Noise
    inflation: Inflation
    scores: Scores
    alarms: list[tuple[float, Bias]]


def first_view(readings: Readings, patch: Patch, alarms: Alarms) -> View:
    """It sets the outliers of `readings` apart."""
    noise = estimated_noise(readings, patch, ())
    evidence = readings.weigh(patch, (), noise)
    wild = list(outliers(readings, evidence))
    for name, step in wild:
        readings.set_apart(name, step)
    evidence = readings.weigh(patch, (), noise) if wild else evidence
    for _ in range(_MOST_LONE):
        found = _scanned(readings, evidence, inflation(evidence, readings.step), (), alarms)
        if (lone := _lone_reading(found, patch)) is None:
            return found
        readings.set_apart(*lone)
        evidence = readings.weigh(patch, (), noise)
    return _scanned(readings, evidence, inflation(evidence, readings.step), (), alarms)


def _lone_reading(found: View, patch: Patch) -> tuple[str, int] | None:
    """The sensor and the step of the strongest alarm that rests on one reading."""
    for _, bias in sorted(found.alarms, key=lambda alarm: (alarm[0], alarm[1].sensor), reverse=True):
        if bias.shape == "gain":
            step = lone_step(found.scores, patch.own.index(bias.sensor), bias.start, bias.end)
            if step is not None:
                return bias.sensor, step
    return None


def view(
    readings: Readings, patch: Patch, biases: Sequence[Bias], alarms: Alarms, like: View | None = None
) -> View:
    """`like` is a view with nearly the same corrections, whose noise still holds."""
    if like:
        return _scanned(readings, readings.weigh(patch, biases, like.noise), like.inflation, biases, alarms)
    noise = estimated_noise(readings, patch, biases)
    evidence = readings.weigh(patch, biases, noise)
    return _scanned(readings, evidence, inflation(evidence, readings.step), biases, alarms)


def _scanned(
    readings: Readings, evidence: Evidence, factors: Inflation, biases: Sequence[Bias], alarms: Alarms
) -> View:
    own = evidence.patch.own
    scores = Scores(evidence, factors, [evidence.patch.column[name] for name in own])
    found = [(value, Bias(own[n], start, end)) for value, n, start, end in strongest(scores, alarms)]
    for run in (run for name in own for run in frozen_runs(name, readings.series[name])):
        if run not in biases and any(strength := stuck_strength(run, evidence, factors, alarms)):
            # A run that coincides with an alarm is its cause. Scatter must explain clearly more.
            found.append((max(1.15 * strength[0], 0.8 * strength[1]), run))
    return View(evidence.noise, factors, scores, found)
