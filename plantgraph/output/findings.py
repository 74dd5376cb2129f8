"""The sentences and figures of a check that the terminal and the report share."""

from collections import defaultdict

import numpy as np

from plantgraph.errors import shortened
from plantgraph.layout.model import WATER
from plantgraph.monitoring.balances import BalanceCheck, Period
from plantgraph.monitoring.check import Check
from plantgraph.monitoring.wording import evidence_sentences, fault_sentence
from plantgraph.output.structure import bias_text
from plantgraph.prose import listed, percent, time_text

# A period is put into words beside a fault if it is this long, and about as far off as the chart is tuned to.
_LONG_SAMPLES = 28


def fault_findings(result: Check) -> list[tuple[str, list[str]]]:
    """Each fault's sentence, with the sentences of its evidence."""
    names = {one.id: one.name for one in result.balances}
    return [
        (
            fault_sentence(result.plant, fault, result.time),
            evidence_sentences(result.plant, fault, [names[key] for key in fault.balances]),
        )
        for fault in result.faults
    ]


def notable_periods(result: Check, most: int | None) -> list[str]:
    """Each balance's weightiest period if it is long and far off, or with no `most` all periods."""
    position = {time: step for step, time in enumerate(result.time)}
    found = []
    for balance in result.balances:
        weighed = []
        for period in balance.periods:
            steps = slice(position[period.start], position[period.end] + 1)
            samples, size = int(np.isfinite(balance.errors[steps]).sum()), abs(period.mean_relative_error)
            plain = samples >= _LONG_SAMPLES and size >= max(
                0.75 * (balance.detectable_error or 0), result.min_bias
            )
            if most is None or (plain and any(balance.id in fault.balances for fault in result.faults)):
                weighed.append(
                    (
                        size * samples**0.5 / (balance.relative_std or 1),
                        _period_sentence(balance, period, steps),
                    )
                )
        found += weighed if most is None else sorted(weighed)[-1:]
    return [sentence for _, sentence in (found if most is None else sorted(found, reverse=True)[:most])]


def _period_sentence(balance: BalanceCheck, period: Period, steps: slice) -> str:
    error, substance = period.mean_relative_error, balance.equation.substance
    amount = f"about {percent(abs(error))} {'more' if error < 0 else 'less'} {'water' if substance == WATER else substance}"
    lead = f"{balance.name}: from {time_text(period.start)} to {time_text(period.end)},"
    if not balance.equation.in_loads:
        return f"{lead} its two sides differ by about {percent(abs(error))}."
    if balance.delay != "retention":
        return f"{lead} {amount} leaves than enters."
    outlets = listed(f'"{name}"' for name in balance._modes["retention"].outlets)
    direct = balance._modes["none"].errors[steps]
    plain = float(np.nanmean(direct)) if np.isfinite(direct).any() else error
    hidden = f" The balance without delay hides this: it is off by only {percent(abs(plain))} then."
    return f"{lead} {amount} leaves in {outlets} than expected.{hidden * (abs(plain) < abs(error) / 2)}"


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


def unchecked_sentences(result: Check) -> list[str]:
    by_reason = defaultdict(list)
    for sensor in result.sensors:
        if sensor.status == "not checkable":
            by_reason[sensor.reason].append(sensor.variable)
    return [f"Not checked ({reason}): {listed(names, most=8)}." for reason, names in by_reason.items()]


def weakest_sentence(result: Check) -> list[str]:
    """Sound says little of a sensor on which only a large bias would show."""
    weak = [s for s in result.sensors if s.status == "sound" and (s.detectable_bias or 0) > 0.25]
    names = [
        f"{s.variable} ({bias_text(s.detectable_bias)})"
        for s in sorted(weak, key=lambda s: -(s.detectable_bias or 0))
    ]
    return [f"A month would reveal only a large bias in {listed(names, most=5)}."] if weak else []
