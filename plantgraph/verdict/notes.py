"""The notes of a check: what the fit and the charts left out, took as given or did not call a fault."""

from collections.abc import Iterator, Sequence

import numpy as np

from plantgraph.control_charts.balances import BalanceCheck
from plantgraph.control_charts.residuals import RETENTION_COVERAGE, Delay
from plantgraph.diagnosis import constants
from plantgraph.diagnosis.error_fit import ErrorFit, least_fault
from plantgraph.diagnosis.findings import Finding
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.diagnosis.shapes.intermittent import Intermittent
from plantgraph.diagnosis.terms import ErrorTerm
from plantgraph.layout.model import WATER, Plant
from plantgraph.numerics.robust import repeats
from plantgraph.prose import bias_words, counted, listed, percent, time_text
from plantgraph.records.record import Record, Time
from plantgraph.tanks.content import tanks_in

# A smaller change is not worth a word. A flow that is zero for so many days, and mostly is not, is.
_WORTH_A_NOTE, _LONG_REST = 0.005, 14
# More notes of one kind than this become one.
_MOST_OF_A_KIND = 2


def span_text(shape: Shape, times: Sequence[Time]) -> str:
    return f"{time_text(times[shape.start])} to {time_text(times[shape.stop - 1])}"


def known_sentence(plant: Plant, term: ErrorTerm, times: Sequence[Time]) -> str:
    name, *_ = term.cause.members
    if term.cause.kind != "sensor":
        what = f"{term.cause.label(plant)},"
    elif not term.shape.is_correctable:
        what = f"{name} was {'stuck' if term.shape.name == 'stuck' else 'off at times'}"
    else:
        what = (
            f"{name} {'drifted to' if term.shape.name == 'drift' else 'read'} {bias_words(term.biases[name])}"
        )
    return f"Taken out as known: {what} from {span_text(term.shape, times)}."


def fit_notes(fit: ErrorFit) -> Iterator[str]:
    plant, times, windows = fit.record.layout, fit.record.measurements.times(), fit.windows
    recorded = (finding.term for finding in fit.findings if finding.recorded)
    yield from (known_sentence(plant, term, times) for term in (*fit.known, *recorded))
    yield from _excuses(fit, times)
    yield from _rests(fit, times)
    if len(fit.outliers) > _MOST_OF_A_KIND:
        counts = listed((f"{name} ({len(steps)})" for name, steps in _most_first(fit)), most=8)
        yield f"{counted(sum(map(len, fit.outliers.values())), 'single outlier')} set apart: {counts}."
    for name, steps in _most_first(fit) if len(fit.outliers) <= _MOST_OF_A_KIND else ():
        when = listed((time_text(times[step]) for step in steps), most=4)
        yield f"{name}: {counted(len(steps), 'single outlier')} set apart, on {when}."
    for term in (finding.term for finding in fit.faults):
        if isinstance(term.shape, Intermittent):
            when = listed((time_text(times[step]) for step in term.shape.steps), most=20)
            yield f"The balances of {term.cause.members[0]} were far off on {when}."
    if windows.days > max(constants.WINDOW_DAYS, windows.step):
        yield (
            f"So large a record is searched {windows.days:.0f} days at a time, which blunts short faults. A "
            "shorter period is searched by the week."
        )
    if not fit.is_complete:
        yield f"The search stopped after {constants.MOST_CANDIDATES} candidates. Check a shorter period."


def _most_first(fit: ErrorFit) -> list[tuple[str, list[int]]]:
    return sorted(
        ((name, steps.tolist()) for name, steps in fit.outliers.items()),
        key=lambda pair: (-len(pair[1]), pair[0]),
    )


def _excuses(fit: ErrorFit, times: Sequence[Time]) -> Iterator[str]:
    def as_if(finding: Finding) -> str:
        term = finding.term
        what = term.cause.members[0] if term.cause.kind == "sensor" else term.cause.label(fit.record.layout)
        size = percent(np.expm1(term.size), 1, signed=True)
        return f"from {span_text(term.shape, times)} as if by {size} in {what}"

    small = [f for f in fit.findings if f.excuse == "small" and abs(f.term.size) >= _WORTH_A_NOTE]
    if small:
        names = [name for finding in small for name in finding.term.cause.sensors]
        limit = max(
            (least_fault(name, fit.record, fit.coverages, fit.min_bias) for name in names),
            default=2 * fit.min_bias,
        )
        limit = max(limit, *(finding.term.shape.least_bias for finding in small))
        yield (
            f"The balances are off {listed(map(as_if, small), most=3)}. That is no fault: not clearly above "
            f"{percent(limit, 1)}."
        )
    if stored := [finding for finding in fit.findings if finding.excuse == "storage"]:
        yield (
            f"The balances are off {listed(map(as_if, stored), most=3)}. A tank could have taken up or "
            'given back that much, so it is no fault. The tank\'s "level" would tell.'
        )
    if resting := [finding for finding in fit.findings if finding.excuse == "rest"]:
        stream = fit.record.layout.variables[resting[0].term.cause.members[0]].stream
        zeros = (f"{listed(sorted(f.sensors))} from {span_text(f.term.shape, times)}" for f in resting)
        yield (
            f"Read as zero, which is taken as no sample: {listed(zeros, most=4)}. If a line was at "
            f'rest, add to "events": {{from: …, to: …, idle: {stream}}}.'
        )


def _rests(fit: ErrorFit, times: Sequence[Time]) -> Iterator[str]:
    """A meter that has died looks the same as a pump at rest, where no balance would miss its flow."""
    record, rests = fit.record, []
    told = {
        name for finding in fit.findings if finding.term.shape.name == "stuck" for name in finding.sensors
    }
    told.update(name for term in fit.known for name in term.cause.sensors)
    for name in sorted(fit.coverages.keys() - told) if len(record.periods) == 1 else ():
        values = record.measurements.series(name)
        if record.layout.variables[name].quantity == "flow" and np.nanmedian(values) > 0:
            zeros = [
                Shape(first, after) for first, after in repeats(values, 2).tolist() if values[first] == 0
            ]
            longest = max(zeros, key=lambda rest: rest.stop - rest.start, default=Shape(0, 0))
            if (longest.stop - longest.start) * record.measurements.step >= _LONG_REST:
                rests.append(f"{name} is zero from {span_text(longest, times)}")
    if rests:
        yield f"{listed(rests, most=4)}. No balance contradicts that, so it is taken as at rest. Was it?"


def chart_notes(
    record: Record, balances: Sequence[BalanceCheck], delay: Delay | None, around: Sequence[str]
) -> Iterator[str]:
    plant = record.plant
    if empty := [name for name in record.layout.sensors if name not in record.present | record.storage]:
        yield f"Taken as not measured, for lack of any value: {listed(empty, most=8)}."
    if neglected := [name for name, stream in plant.streams.items() if stream.negligible]:
        yield f"Left out of the balances as negligible: {listed(neglected, most=8)}."
    if delay == "storage" and (zeros := sorted(record.zeroed(stored=True))):
        yield f"Taken as zero, or from volume and concentration, for lack of values: {listed(zeros, most=8)}."
    if starved := [b.name for b in balances if b.samples < constants.LEAST_SAMPLES <= record.length / 30]:
        hint = " If their samples are weeks apart, try --per month." if record.measurements.step < 28 else ""
        yield f"Too few complete samples for {listed(starved, most=3)}.{hint}"
    if around and not any(set(balance.equation.units) == set(around) for balance in balances):
        yield f"No further balance can be drawn around exactly {listed(around)}."
    if delay in ("storage", "retention") and all(balance.delay == "none" for balance in balances):
        needs = "a volume and a slow_outlet" if delay == "retention" else "a storage stream, or a volume"
        yield f"No balance has the delay mode {delay}, which needs data of a unit with {needs}."
    if bridged := [balance.name for balance in balances if _is_interpolated(record, balance)]:
        yield f"For the charts of {listed(bridged, most=3)}, the tank's inputs are interpolated."
    by_remark: dict[str, list[str]] = {}
    for balance in balances:
        for remark, name in _remarks_on(plant, balance, delay):
            by_remark.setdefault(remark, []).append(name)
    yield from (remark.replace("…", listed(names, most=3), 1) for remark, names in by_remark.items())


def _is_interpolated(record: Record, balance: BalanceCheck) -> bool:
    has_gaps = any(np.isnan(record.measurements.series(name)).any() for name in balance.variables)
    return (
        balance.delay != "none"
        and has_gaps
        and (balance.delay == "retention" or balance.residuals["none"].batchwise)
    )


def _remarks_on(plant: Plant, balance: BalanceCheck, delay: Delay | None) -> Iterator[tuple[str, str]]:
    """Sentences with "…" in the place of the balances that they are about, each with this one's words."""
    equation, modes = balance.equation, balance.residuals
    is_slow = equation.substance != WATER and any(tank.slow_outlet for tank in tanks_in(plant, equation))
    is_lacking = "retention" not in modes or modes["retention"].coverage < RETENTION_COVERAGE
    if is_slow and is_lacking and balance.delay == "none" and delay in (None, "retention"):
        why = (
            "its inputs have too many gaps" if "retention" in modes else "no slow outlet with data leaves it"
        )
        yield f"… charted without retention: {why}.", f"{balance.name} is"
    if skipped := modes[balance.delay].degenerate:
        cause = listed(equation.degenerates, "or") or "it divides by nearly zero"
        yield f"… skipped, on which {cause}.", f"{balance.name}: {counted(skipped, 'step')}"
    if wild := modes[balance.delay].wild:
        yield (
            "… skipped, with one side many times its usual size.",
            f"{balance.name}: {counted(wild, 'step')}",
        )
