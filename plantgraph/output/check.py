"""Terminal text for `check`."""

from plantgraph.monitoring.check import Check
from plantgraph.output.findings import (
    balance_row,
    fault_findings,
    notable_periods,
    unchecked_sentences,
    weakest_sentence,
)
from plantgraph.output.structure import bias_text
from plantgraph.output.terminal import paragraph, sections, table

_FAULTS, _BALANCES = 5, 8


def check_text(result: Check, everything: bool) -> str:
    faults = fault_findings(result)
    blocks = [
        "\n".join([paragraph(sentence), *(paragraph(line, "  ", "    ") for line in evidence)])
        for sentence, evidence in (faults if everything else faults[:_FAULTS])
    ]
    involved = {key for fault in result.faults for key in fault.balances}
    balances = sorted(
        result.balances, key=lambda one: (one.id not in involved, -abs(one.mean_relative_error or 0))
    )
    shown = balances if everything else balances[:_BALANCES]
    header = ("balance", "delay", "samples", "mean error", "std", "k", "h", "periods")
    hidden = len(blocks) < len(faults) or len(shown) < len(balances)
    return sections(
        paragraph(result.summary().split("\n")[0]),
        *blocks,
        paragraph("\n".join(notable_periods(result, None if everything else 2))),
        table(header, map(balance_row, shown), range(2, 8)) if shown else "",
        _sensors(result)
        if everything
        else paragraph("\n".join([*unchecked_sentences(result), *weakest_sentence(result)])),
        "--all lists every fault, balance and sensor; --report FILE.html adds charts." if hidden else "",
        "" if balances else '"analyze" shows what is checked, and "place" which sensors would help.',
    )


def _sensors(result: Check) -> str:
    rows = [(s.variable, s.status, bias_text(s.detectable_bias), s.reason or "") for s in result.sensors]
    return table(("sensor", "status", "detectable bias", "why not"), rows, (2,))
