"""The steps of the diagnosis, run on each patch of a record, and their results gathered."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from plantgraph.diagnosis.coverage import Coverage, coverages
from plantgraph.diagnosis.findings import Finding, of_case, of_dead
from plantgraph.diagnosis.patches import patches
from plantgraph.diagnosis.readings import series_of
from plantgraph.diagnosis.rows import balances_of
from plantgraph.diagnosis.scan import Limits
from plantgraph.diagnosis.screening import Dead, screened
from plantgraph.diagnosis.search import searched
from plantgraph.diagnosis.shapes import Gain, Stuck, coincide
from plantgraph.diagnosis.windows import Windows, windows_of
from plantgraph.numerics.arrays import Indices
from plantgraph.progress import Progress
from plantgraph.records.logbook import spans
from plantgraph.records.record import Record


@dataclass(frozen=True, eq=False)
class Survey:
    """`known` are the logbook's faults, with the sizes that it gives or else with those that were fitted."""

    windows: Windows
    known: list[Gain] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    typos: dict[str, Indices] = field(default_factory=dict)
    coverages: Mapping[str, Coverage] = field(default_factory=dict)
    complete: bool = True


def surveyed(record: Record, false_alarm_rate: float, stored: bool = False) -> Survey:
    """Measured storage loads count if `stored`."""
    windows, series = windows_of(record), series_of(record, stored)
    given, unsized = list[Gain](), list[Gain]()
    for event, start, stop in spans(record.layout, record.measurements, "known"):
        shape = Stuck if event.amount == -1 else Gain
        faults = [shape(name, start, stop, event.amount or 0) for name in event.names if name in series]
        (unsized if event.amount is None else given).extend(faults)
    for fault in given:
        series[fault.sensor] = series[fault.sensor].corrected([fault])
    balances = balances_of(record, series, stored)
    parts, progress = patches(balances), Progress()
    # Look-alikes are one test, and a balance seldom has more than two kinds of them that matter.
    # Storage blurs them into one.
    directions = max(
        min(sum(len(part.own) for part in parts) / 2, sum(1 if row.store else 2 for row in balances.rows)), 1
    )
    limits = Limits.of(false_alarm_rate, directions, windows)
    flows = {name for name in series if record.layout.variables[name].quantity == "flow"}
    survey, dead, covered = Survey(windows, given), list[Dead](), dict[str, Coverage]()
    guests: list[Finding] = []
    for number, patch in enumerate(parts):
        progress.report("Looking for faults: part %d of %d", number + 1, len(parts))
        clean = screened(patch, windows)
        outcome = searched(clean.model, limits, [one for one in unsized if one.sensor in patch.column])
        dead += (one for one in clean.dead if one.fault.sensor in patch.own)
        survey.typos.update({name: steps for name, steps in clean.typos.items() if name in patch.own})
        survey.known.extend(one for one in outcome.known if one.sensor in patch.own)
        for finding in (of_case(case, outcome.fit, flows) for case in outcome.cases):
            if finding.sensors.intersection(patch.own):
                (survey.findings if finding.fault.sensor in patch.own else guests).append(finding)
        covered |= coverages(outcome.fit, limits)
        survey = replace(survey, complete=survey.complete and outcome.complete)
    for guest in guests:
        if not any(
            one.sensors & guest.sensors and coincide(one.fault, guest.fault) for one in survey.findings
        ):
            survey.findings.append(guest)
    return replace(survey, findings=[*survey.findings, *of_dead(dead)], coverages=covered)
