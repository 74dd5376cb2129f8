"""The sentences and figures of a check that the terminal and the report share."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from plantgraph.control_charts.balances import BalanceCheck, Period
from plantgraph.errors import shortened
from plantgraph.output.structure import bias_text
from plantgraph.prose import listed, percent, time_text
from plantgraph.verdict.advice import first_step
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
# What follows the size of a fault that comes and goes, where there is no room for its whole sentence.
WHEN_IT_SHOWS = {
    "intermittent": ", at times",
    "ceiling": ", when at its ceiling",
    "by_flow": ", at a high flow",
    "fouling": ", before each cleaning",
    "by_hour": ", at certain hours",
    "seasonal": ", in one season each year",
}


@dataclass(frozen=True)
class FaultText:
    """A fault in words. `shown` leads it: a unit that would explain it, or what a balance shows."""

    current: bool
    shown: str | None
    sentence: str
    suspects: list[str]
    evidence: list[str]
    first_step: str


def fault_findings(result: Check) -> list[FaultText]:
    equations = {balance.id: balance.equation for balance in result.balances}
    texts: list[FaultText] = []
    gross = [
        fault
        for fault in result.faults
        if fault.causes[0].kind == "sensor" and fault.kind != "dead" and is_gross(fault.suspects[0].bias)
    ]
    for fault in result.faults:
        period = None if is_pinned(fault) else _clearest_period(result, fault)
        if period in (text.shown for text in texts):
            period = None
        quoted = (
            []
            if period and len(fault.balances) == 1
            else [equations[key] for key in fault.balances if key in equations]
        )
        evidence = evidence_sentences(fault, quoted, result.time[0])
        if fault not in gross and any(_overlap(fault, other) for other in gross):
            evidence.append("A far larger error at the same time may be its cause. Mend that one first.")
        if period and fault.suspects:
            evidence.insert(0, "A tank shows a fault late, and for long after its end.")
        wrong_unit = unit_sentence(result._measurements, fault)
        step = first_step(result, fault, named=is_pinned(fault))
        texts.append(
            FaultText(
                fault.current,
                wrong_unit or period,
                fault_sentence(result.plant, fault, result.time),
                suspect_lines(fault),
                [sentence for sentence in evidence if sentence != fault.causes[0].advice],
                fault.causes[0].advice if step == wrong_unit else step,
            )
        )
    return texts


def _overlap(first: Any, second: Any) -> bool:
    return bool(first.start <= second.end and second.start <= first.end)


def period_sentences(result: Check) -> list[str]:
    return [
        _period_sentence(result, balance, period) for balance in result.balances for period in balance.periods
    ]


def _clearest_period(result: Check, fault: Fault) -> str | None:
    """The sentence of a long CUSUM period during the fault, about as large as its chart is tuned to.

    Where there are suspects, it is told only if all their balances have a tank, which shows a fault late.
    """
    weighed, balances = [], [balance for balance in result.balances if balance.id in fault.balances]
    if fault.suspects and any(balance.delay != "retention" for balance in balances):
        return None
    for balance in balances:
        least = max(0.75 * (balance.detectable_error or 0), result.min_bias)
        for period in (period for period in balance.periods if _overlap(period, fault)):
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
    sentence = f"{lead} {'about ' if balance.equation.in_loads else ''}{imbalance(balance, error)}."
    if balance.delay != "retention":
        return sentence
    direct = balance.residuals["none"].errors[_steps(result, period)]
    plain = abs(float(np.nanmean(direct)) if np.isfinite(direct).any() else error)
    if plain < min(abs(error) / 2, 0.05):
        sentence += f" The balance without delay hides this: it is off by only {percent(plain)} then."
    return sentence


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
    weak = [
        sensor
        for sensor in result.sensors
        if sensor.status == "sound" and (sensor.detectable_bias or 0) > 0.25
    ]
    names = [
        f"{sensor.variable} ({bias_text(sensor.detectable_bias)})"
        for sensor in sorted(weak, key=lambda sensor: -(sensor.detectable_bias or 0))
    ]
    return [f"A month would reveal only a large bias in {listed(names, most=5)}."] if weak else []
