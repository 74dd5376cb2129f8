"""The outright failures of a patch, and the rule that makes one finding of many."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.findings import Candidate, Finding
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.screening.levels import OddStretch, odd_stretches
from plantgraph.diagnosis.screening.repeats import ceiling, stuck_stretches
from plantgraph.diagnosis.screening.throughout import lasting_failures
from plantgraph.diagnosis.shapes.gain import Gain
from plantgraph.diagnosis.shapes.intermittent import Intermittent
from plantgraph.diagnosis.shapes.stuck import Stuck
from plantgraph.diagnosis.terms import ErrorTerm
from plantgraph.numerics.arrays import Array

# A failure of more than so many days is no burst, and keeps a finding of its own.
_LONGEST_BURST = 14


class Screening(NamedTuple):
    """The `failures` have readings that say nothing. The `gross` terms can be corrected."""

    failures: list[Finding]
    gross: tuple[ErrorTerm, ...]


def screened(model: Model) -> Screening:
    """Of the patch's own sensors. A rule is applied only once the cruder ones before it find nothing more."""
    patch, failures, gross = model.patch, list[Finding](), list[ErrorTerm]()
    for name, stretches in odd_stretches(model):
        known = np.flatnonzero(~np.isnan(model.series[name]))
        joined = _joined(stretches, model.windows.step)
        is_rare = len(joined) < constants.LEAST_BURSTS
        for stretch in (
            stretch for stretch in joined if len(stretch.steps) > 1 or _is_in_a_chain(stretch, joined, model)
        ):
            first, last = stretch.steps[[0, -1]].tolist()
            start, stop = 0 if first == known[0] else first, patch.length if last == known[-1] else last + 1
            if stretch.scaled and (is_rare or (stop - start) * model.windows.step > _LONGEST_BURST):
                gross.append(ErrorTerm.of_sensor(name, Gain(start, stop), stretch.factor - 1))
            else:
                candidate = Candidate.of_failure(name, Stuck(start, stop), stretch.factor - 1)
                failures.append(Finding.of_failures([candidate], stretch.chi_square))
    if failures:
        return Screening(failures, ())
    model = Model(patch, model.windows, (*model.terms, *gross)) if gross else model
    lasting = [failure for failure in lasting_failures(model) if failure.sensors[0] in patch.own]
    for names, factor, is_dead, chi_square in lasting:
        if is_dead:
            shape = Stuck(0, patch.length)
            candidates = [
                Candidate.of_failure(name, shape, factor - 1, 0.0, 1 / len(names)) for name in names
            ]
            failures.append(Finding.of_failures(candidates, chi_square))
        else:
            gross.append(ErrorTerm.of_sensor(names[0], Gain(0, patch.length), factor - 1))
    for column in () if failures else range(len(patch.own)):
        capped = ceiling(model, column)
        failures += [capped] if capped else stuck_stretches(model, column)
    return Screening(failures, tuple(gross))


def _joined(stretches: Sequence[OddStretch], step: float) -> list[OddStretch]:
    """A meter that comes back for a day has not recovered."""
    ordered = sorted(stretches, key=lambda stretch: stretch.steps[0])
    joined = ordered[:1]
    for stretch in ordered[1:]:
        last = joined[-1]
        pause, lengths = stretch.steps[0] - last.steps[-1] - 1, [len(last.steps), len(stretch.steps)]
        if (
            pause * step <= constants.WINDOW_DAYS
            and 4 * pause <= sum(lengths)
            and (last.factor < 1) == (stretch.factor < 1)
        ):
            joined[-1] = OddStretch(
                np.append(last.steps, stretch.steps),
                float(np.average([last.factor, stretch.factor], weights=lengths)),
                (last if lengths[0] > lengths[1] else stretch).scaled,
                last.chi_square + stretch.chi_square,
            )
        else:
            joined.append(stretch)
    return joined


def _is_in_a_chain(stretch: OddStretch, stretches: Sequence[OddStretch], model: Model) -> bool:
    """A single odd reading is a typo, unless it has many like it nearby."""
    reach = constants.BURST_DAYS / model.windows.step
    near = [other for other in stretches if abs(other.steps[0] - stretch.steps[0]) <= reach]
    return len(near) >= constants.LEAST_BURSTS and len(stretches) >= 2 * constants.LEAST_BURSTS


def merged(failures: Sequence[Finding], length: int, step: float) -> list[Finding]:
    """A sensor that drops out again and again is one finding, as are sensors that die together."""
    by_sensor: dict[tuple[str, ...], list[Finding]] = {}
    for failure in failures:
        by_sensor.setdefault(failure.term.cause.members, []).append(failure)
    together: dict[object, list[Finding]] = {}
    for finding in (finding for own in by_sensor.values() for finding in _of_one_sensor(own, length, step)):
        is_dead = isinstance(finding.term.shape, Stuck) and len(finding.sure) == 1
        together.setdefault(finding.term.shape if is_dead else finding, []).append(finding)
    ranked = [sorted(group, key=lambda finding: -finding.chi_square) for group in together.values()]
    return [
        replace(group[0], candidates=tuple(c for finding in group for c in finding.candidates))
        for group in ranked
    ]


def _of_one_sensor(failures: Sequence[Finding], length: int, step: float) -> Iterator[Finding]:
    def is_burst(failure: Finding) -> bool:
        shape = failure.term.shape
        is_brief = (shape.stop - shape.start) * step <= _LONGEST_BURST and (
            shape.stop < length or shape.stop - shape.start < 2
        )
        return shape.name == "intermittent" or (shape.name == "stuck" and is_brief)

    bursts = [failure for failure in failures if is_burst(failure)]
    if len(bursts) < constants.LEAST_BURSTS and all(failure.term.shape.name == "stuck" for failure in bursts):
        bursts = []
    yield from (failure for failure in failures if failure not in bursts)
    if bursts:
        profiles: list[Array] = [failure.term.shape.profile(length) for failure in bursts]
        steps = np.flatnonzero(sum(profiles))
        # It is taken to go on until it has stayed away for twice its longest pause.
        patience = max(2 * np.diff(steps).max(initial=0), constants.WINDOW_DAYS / step)
        goes_on = length - steps[-1] <= min(patience, 2 * constants.BURST_DAYS / step)
        shape = Intermittent(int(steps[0]), length if goes_on else int(steps[-1]) + 1, tuple(steps.tolist()))
        surest = max(bursts, key=lambda failure: (failure.candidates[0].probability, failure.chi_square))
        candidates = [replace(c, term=replace(c.term, shape=shape)) for c in surest.candidates]
        (name,) = surest.term.cause.members
        bias = np.average(
            [failure.candidates[0].sizes[name] for failure in bursts], weights=[p.sum() for p in profiles]
        )
        candidates[0] = Candidate.of_failure(
            name, shape, float(bias), candidates[0].error, candidates[0].probability
        )
        yield Finding.of_failures(candidates, sum(failure.chi_square for failure in bursts))
