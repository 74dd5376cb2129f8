"""The steps of the diagnosis, run on each patch of a record, and their results gathered."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from plantgraph.diagnosis.balances import balances_of
from plantgraph.diagnosis.constants import MOST_CANDIDATES
from plantgraph.diagnosis.coverage import Coverage, coverages
from plantgraph.diagnosis.examination import Models
from plantgraph.diagnosis.findings import Finding, findings_of
from plantgraph.diagnosis.known import known_terms
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.partition import separate_parts
from plantgraph.diagnosis.patch import Patch
from plantgraph.diagnosis.patterns import patterns
from plantgraph.diagnosis.scan import AlarmLimits
from plantgraph.diagnosis.screening.failures import merged, screened
from plantgraph.diagnosis.screening.outliers import (
    bursts,
    is_slipped,
    outliers,
    own_departures,
)
from plantgraph.diagnosis.search import searched
from plantgraph.diagnosis.series import SensorSeries, concentrations_at_rest, series_of
from plantgraph.diagnosis.terms import ErrorTerm, corrected_readings
from plantgraph.diagnosis.windows import Windows, windows_of
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.progress import Progress
from plantgraph.records.record import Record

# The screening is repeated up to so many times.
_SCREENINGS = 3


@dataclass(eq=False)
class Survey:
    """The results of the patches so far. `guests` are findings whose sensors are another patch's own."""

    windows: Windows
    known: list[ErrorTerm]
    at_rest: dict[str, Mask] = field(default_factory=dict)
    failures: list[Finding] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    guests: list[Finding] = field(default_factory=list)
    outliers: dict[str, Indices] = field(default_factory=dict)
    coverages: dict[str, Coverage] = field(default_factory=dict)
    is_complete: bool = True


def surveyed(record: Record, false_alarm_rate: float, stored: bool) -> Survey:
    """A failure can hide another, so the record is screened again without it, and only then searched."""
    windows, known = windows_of(record), known_terms(record.layout, record.measurements)
    survey, progress = Survey(windows, known), Progress()
    for screening in range(_SCREENINGS + 1):
        series = _usable_series(record, stored, [*known, *(failure.term for failure in survey.failures)])
        survey.at_rest = concentrations_at_rest(record.layout, series)
        patches, failures, gross = list(_patches(record, series, stored, windows, false_alarm_rate)), [], []
        for patch, _ in patches:
            result = screened(model := _first_model(patch, windows, known))
            failures += [
                failure for failure in result.failures if not _is_at_rest(failure.term, survey.at_rest)
            ]
            gross += [term for term in result.gross if not _is_at_rest(term, survey.at_rest)]
        if not failures or screening == _SCREENINGS:
            break
        survey.failures += failures
    if survey.at_rest:
        running = {
            name: np.where(steps, np.nan, series[name].values) for name, steps in survey.at_rest.items()
        }
        series |= {name: series[name].with_values(values) for name, values in running.items()}
        patches = list(_patches(record, series, stored, windows, false_alarm_rate))
    for number, (patch, limits) in enumerate(patches):
        progress.report("Looking for faults: part %d of %d", number + 1, len(patches))
        # The models of a large plant would fill the memory, so only the screening's last one is at hand.
        model = model if model.patch is patch else _first_model(patch, windows, known)
        _search(
            survey,
            model,
            tuple(term for term in gross if _acts_on(term, patch)),
            limits,
            record.measurements.days(),
        )
    for guest in sorted(survey.guests, key=lambda finding: -finding.chi_square):
        if not any(_is_same_event(guest, finding) for finding in survey.findings):
            survey.findings.append(guest)
    survey.findings += merged(survey.failures, record.length, windows.step)
    survey.outliers |= _slipped_decimals(series, survey.coverages)
    return survey


def _patches(
    record: Record, series: Mapping[str, SensorSeries], stored: bool, windows: Windows, rate: float
) -> Iterator[tuple[Patch, AlarmLimits]]:
    """Each separate part of the plant has limits of its own, so that no part's answer depends on another.

    A sensor without a usable reading counts as absent, and the balances are derived without it.
    """
    if lost := [name for name, usable in series.items() if np.isnan(usable.values).all()]:
        values = record.measurements.values.drop(columns=lost)
        record = Record(record.layout, replace(record.measurements, values=values))
    balances = balances_of(record, {name: series[name] for name in series if name not in lost}, stored)
    for part in separate_parts(balances):
        yield from ((patch, _limits(part, rate, windows)) for patch in part)


def _first_model(patch: Patch, windows: Windows, known: Sequence[ErrorTerm]) -> Model:
    return Model(
        patch, windows, [term for term in known if term.shape.is_correctable and _acts_on(term, patch)]
    )


def _usable_series(record: Record, stored: bool, terms: Sequence[ErrorTerm]) -> dict[str, SensorSeries]:
    """Without the readings that these terms spoil."""
    series = series_of(record, stored)
    spoiling = [term for term in terms if not term.shape.is_correctable and term.cause.members[0] in series]
    readings = corrected_readings({name: usable.values for name, usable in series.items()}, spoiling).maps[0]
    return series | {name: series[name].with_values(values) for name, values in readings.items()}


def _is_at_rest(term: ErrorTerm, at_rest: Mapping[str, Mask]) -> bool:
    """Whether it is a concentration that is odd mostly while its line stands still."""
    steps = at_rest.get(term.cause.members[0])
    return steps is not None and bool(steps[term.shape.profile(len(steps)) > 0].mean() > 0.5)


def _limits(part: Sequence[Patch], rate: float, windows: Windows) -> AlarmLimits:
    """Look-alikes are one test, and a balance seldom has more than three kinds. Storage blurs them."""
    rows = {row for patch in part for row in patch.rows}
    directions = min(sum(len(patch.own) for patch in part) - 1, sum(1 if row.tanks else 3 for row in rows))
    return AlarmLimits.of(rate, max(directions, 1), windows)


def _acts_on(term: ErrorTerm, patch: Patch) -> bool:
    members = term.cause.members
    return not patch.column.keys().isdisjoint(members) and all(
        name in patch.balances.series for name in members
    )


def _search(
    survey: Survey, model: Model, gross: tuple[ErrorTerm, ...], limits: AlarmLimits, days: Array
) -> None:
    """Adds the results of one patch. Patterns come first, or their peaks would pass for typos."""
    patch, known, windows = model.patch.without_one_sided(model.raw), model.terms, model.windows
    model = Model(patch, windows, (*known, *gross)) if gross or patch is not model.patch else model
    guesses = tuple(patterns(model, days, limits.change))
    model = Model(patch, windows, (*model.terms, *guesses)) if guesses else model
    repeated, single = list(bursts(model)), outliers(model)
    blanked = {name: np.isin(np.arange(patch.length), steps) for name, steps in single.items()}
    for term in (finding.term for finding in repeated):
        (name,) = term.cause.members
        single[name] = np.setdiff1d(
            single.get(name, []), np.flatnonzero(term.shape.profile(patch.length))
        ).astype(int)
        blanked[name] = blanked.get(name, False) | (term.shape.profile(patch.length) > 0)
    survey.failures += (finding for finding in repeated if finding.term.cause.members[0] in patch.own)
    survey.outliers |= {name: steps for name, steps in single.items() if name in patch.own and len(steps)}
    if blanked:
        values = {
            name: np.where(steps, np.nan, patch.balances.series[name].values)
            for name, steps in blanked.items()
        }
        model = Model(patch := patch.with_values(values), windows, model.terms)
    selection, regression = searched(Models(model), limits, known, gross, guesses)
    fitted = {
        old: new for old, new in zip(known, selection.known, strict=True) if old.cause.members[0] in patch.own
    }
    survey.known = [fitted.get(term, term) for term in survey.known]
    for episode in selection.episodes:
        for finding in findings_of(episode, regression.model):
            if finding.term.cause.kind == "sensor" and finding.term.cause.members[0] in patch.own:
                survey.findings.append(finding)
            elif not finding.neighbours.isdisjoint(patch.own) and (
                finding.sensors & {*patch.own} or not finding.term.cause.sensors
            ):
                survey.guests.append(finding)
    survey.coverages |= coverages(regression, limits)
    survey.is_complete &= selection.examinations < MOST_CANDIDATES


def _is_same_event(guest: Finding, finding: Finding) -> bool:
    """Whether a neighbouring patch has it too."""
    rivals = finding.candidates[: 1 if guest.neighbours == finding.neighbours else 3]
    is_listed = any(guest.term.cause == candidate.term.cause for candidate in rivals)
    return is_listed and guest.term.shape.coincides(finding.term.shape)


def _slipped_decimals(
    series: Mapping[str, SensorSeries], checked: Mapping[str, Coverage]
) -> Iterator[tuple[str, Indices]]:
    """The outliers of the sensors that no balance has."""
    for name in series.keys() - checked.keys():
        if not series[name].batchwise and (slipped := is_slipped(*own_departures(series[name].values))).any():
            yield name, np.flatnonzero(slipped)
