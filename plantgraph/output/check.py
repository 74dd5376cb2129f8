"""Terminal text for `check`."""

from collections.abc import Sequence

from plantgraph.control_charts.balances import BalanceCheck
from plantgraph.output import findings
from plantgraph.output.key import key_to_names
from plantgraph.output.structure import bias_text
from plantgraph.output.terminal import paragraph, sections, table
from plantgraph.prose import time_text
from plantgraph.verdict.check import Check

_FAULTS, _BALANCES, _IMPLAUSIBLE = 4, 3, 4
_HEADER = ("balance", "delay", "samples", "mean error", "std", "k", "h", "periods")
_LEGEND = "\nk and h set each balance's CUSUM chart. Periods are its signals, which also come by chance."
_MORE = "--all lists every fault, balance and sensor; --report FILE.html adds charts."


def check_text(result: Check, everything: bool) -> str:
    faults = findings.fault_findings(result)
    blocks = [_fault(fault) for fault in (faults if everything else faults[:_FAULTS])]
    involved = {key for fault in result.faults for key in fault.balances}
    balances = sorted(result.balances, key=lambda balance: (balance.id not in involved, -_clearness(balance)))
    # A balance's mean over the whole record says little about a fault, and would crowd out what to do.
    shown = balances if everything else [] if faults else balances[:_BALANCES]
    limits = findings.limit_sentences(result)
    if len(blocks) < len(faults) or len(shown) < len(balances):
        limits.append(_MORE)
    text = sections(
        paragraph(result.summary().split("\n")[0]),
        *map(paragraph, result.cautions),
        paragraph("\n".join(findings.still_open(result))),
        *blocks,
        _implausible(result, everything),
        paragraph("\n".join(findings.gaps(result, everything))),
        paragraph("\n".join(findings.period_sentences(result) if everything else ())),
        _balances(shown, everything) if shown else "",
        _sensors(result) if everything else paragraph("\n".join(limits)),
        "" if balances else '"analyze" shows what is checked, and "place" which sensors would help.',
    )
    return sections(text, key_to_names(result.plant, "\n".join(blocks)))


def _balances(balances: Sequence[BalanceCheck], everything: bool) -> str:
    header = _HEADER if everything else _HEADER[:5]
    rows = [findings.balance_row(balance)[: len(header)] for balance in balances]
    return table(header, rows, range(2, len(header))) + (_LEGEND if everything else "")


def _implausible(result: Check, everything: bool) -> str:
    shown = result.implausible if everything else result.implausible[:_IMPLAUSIBLE]
    lines = [paragraph(entry.text, "  - ", "    ") for entry in shown]
    if more := len(result.implausible) - len(shown):
        lines.append(f"  --all shows {more} more.")
    return "\n".join(["Implausible, though no fault by itself:", *lines]) if lines else ""


def _clearness(balance: BalanceCheck) -> float:
    """A large mean error says little where the balance is all noise."""
    return abs(balance.mean_relative_error or 0) / max(balance.relative_std or 1, 0.01)


def _fault(fault: findings.FaultText) -> str:
    lines = [paragraph(line) for line in (fault.shown, fault.sentence) if line]
    lines += [paragraph(line, "    - ", "      ") for line in fault.suspects]
    lines += [paragraph(line, "  ", "    ") for line in (f"To do: {fault.first_step}", *fault.evidence)]
    return "\n".join(lines)


def _sensors(result: Check) -> str:
    rows = [
        (
            sensor.variable,
            sensor.status,
            bias_text(sensor.detectable_bias),
            sensor.reason
            or ("" if sensor.checked_until is None else f"until {time_text(sensor.checked_until)}"),
        )
        for sensor in result.sensors
    ]
    return table(("sensor", "status", "detectable bias", "checked, or why not"), rows, (2,))
