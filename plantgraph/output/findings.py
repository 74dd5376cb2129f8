"""The sentences and figures of a check that the terminal and the report share."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from plantgraph.control_charts.balances import BalanceCheck, Period
from plantgraph.errors import shortened
from plantgraph.output.structure import bias_text
from plantgraph.prose import listed, percent, time_text
from plantgraph.verdict.check import Check
from plantgraph.verdict.headline import lapsed
from plantgraph.verdict.results import Fault, is_gross
from plantgraph.verdict.wording import (
    evidence_sentences,
    fault_sentence,
    gap_sentences,
    imbalance,
    is_pinned,
    open_sentences,
    suspect_lines,
)
from plantgraph.verdict.wrong_units import unit_sentence

_LONG_SAMPLES = 28


@dataclass(frozen=True)
class Told:
    """A fault in words. `shown` leads it: a unit that would explain it, or what a balance shows."""

    current: bool
    shown: str | None
    sentence: str
    suspects: list[str]
    evidence: list[str]


def fault_findings(result: Check) -> list[Told]:
    equations = {one.id: one.equation for one in result.balances}
    found: list[Told] = []
    gross = [
        fault
        for fault in result.faults
        if fault.causes[0].kind == "sensor" and fault.kind != "dead" and is_gross(fault.suspects[0].bias)
    ]
    for fault in result.faults:
        shown = _clearest_period(result, fault) if not is_pinned(fault) else None
        shown = None if shown in (one.shown for one in found) else shown
        quoted = (
            []
            if shown and len(fault.balances) == 1
            else [equations[key] for key in fault.balances if key in equations]
        )
        evidence = evidence_sentences(fault, quoted, result.time[0])
        if fault not in gross and any(_overlap(fault, other) for other in gross):
            evidence.append("A far larger error at the same time may be its cause. Mend that one first.")
        if shown and fault.suspects:
            evidence.insert(0, "A tank shows a fault late, and for long after its end.")
        sentence = fault_sentence(result.plant, fault, result.time)
        lead = unit_sentence(result._measurements, fault) or shown
        found.append(Told(fault.current, lead, sentence, suspect_lines(fault), evidence))
    return found


def _overlap(one: Any, other: Any) -> bool:
    return bool(one.start <= other.end and other.start <= one.end)


def period_sentences(result: Check) -> list[str]:
    return [_period_sentence(result, balance, one) for balance in result.balances for one in balance.periods]


def _clearest_period(result: Check, fault: Fault) -> str | None:
    """Only one that is long, and about as far off as its chart is tuned to.

    Beside suspects, it adds something only if nothing but a tank shows the fault, and later than it happens.
    """
    weighed, own = [], [one for one in result.balances if one.id in fault.balances]
    if fault.suspects and any(one.delay != "retention" for one in own):
        return None
    for balance in own:
        least = max(0.75 * (balance.detectable_error or 0), result.min_bias)
        for period in (one for one in balance.periods if _overlap(one, fault)):
            samples = int(np.isfinite(balance.errors[_steps(result, period)]).sum())
            if samples >= _LONG_SAMPLES and (size := abs(period.mean_relative_error)) >= least:
                weight = size * samples**0.5 / (balance.relative_std or 1)
                weighed.append((weight, _period_sentence(result, balance, period)))
    return max(weighed)[1] if weighed else None


def _steps(result: Check, period: Period) -> slice:
    return slice(result.time.index(period.start), result.time.index(period.end) + 1)


def _period_sentence(result: Check, balance: BalanceCheck, period: Period) -> str:
    error = period.mean_relative_error
    lead = f"{balance.name}: from {time_text(period.start)} to {time_text(period.end)},"
    sentence = f"{lead} {'about ' * balance.equation.in_loads}{imbalance(balance, error)}."
    if balance.delay != "retention":
        return sentence
    direct = balance.residuals["none"].errors[_steps(result, period)]
    plain = abs(float(np.nanmean(direct)) if np.isfinite(direct).any() else error)
    hidden = f" The balance without delay hides this: it is off by only {percent(plain)} then."
    return sentence + hidden * (plain < min(abs(error) / 2, 0.05))


def balance_row(balance: BalanceCheck) -> tuple[str, ...]:
    """Name, delay, samples, mean error, standard deviation, k, h and the number of periods."""
    mean, std = balance.mean_relative_error, balance.relative_std
    return (
        shortened(balance.name, 48),
        balance.delay,
        f"{balance.samples:,}",
        "" if mean is None else percent(mean, 1, signed=True),
        "" if std is None else percent(std, 1),
        "" if balance.k is None else f"{balance.k:.2f}",
        "" if balance.h is None else f"{balance.h:.2f}",
        str(len(balance.periods)),
    )


def limit_sentences(result: Check) -> list[str]:
    """What the verdict does not cover."""
    return [*_lapsed(result), *_unchecked(result), *_weakest(result)]


def still_open(result: Check) -> list[str]:
    return open_sentences(result.open_gaps, result.balances)


def gaps(result: Check, everything: bool) -> list[str]:
    return gap_sentences(
        result.gaps, result.balances, result.background_bias, len(result.gaps) if everything else 3
    )


def _lapsed(result: Check) -> list[str]:
    by_time = defaultdict(list)
    for sensor in lapsed(result.sensors, result.time):
        by_time[time_text(sensor.checked_until or 0)].append(sensor.variable)
    return [
        f"Not checked after {time}, for lack of data: {listed(names, most=8)}."
        for time, names in by_time.items()
    ]


def _unchecked(result: Check) -> list[str]:
    by_reason = defaultdict(list)
    for sensor in result.sensors:
        if sensor.status == "not checkable":
            is_watched = sensor.variable in result.plausibility.watched_by
            by_reason["only watched by a figure" if is_watched else sensor.reason].append(sensor.variable)
    return [f"Not checked ({reason}): {listed(names, most=8)}." for reason, names in by_reason.items()]


def _weakest(result: Check) -> list[str]:
    """Sound says little of a sensor on which only a large bias would show."""
    weak = [s for s in result.sensors if s.status == "sound" and (s.detectable_bias or 0) > 0.25]
    names = [
        f"{s.variable} ({bias_text(s.detectable_bias)})"
        for s in sorted(weak, key=lambda s: -(s.detectable_bias or 0))
    ]
    return [f"A month would reveal only a large bias in {listed(names, most=5)}."] if weak else []
