"""Terminal text for `balance`."""

from collections.abc import Collection, Sequence

from plantgraph.output import terminal
from plantgraph.output.sheet import tables
from plantgraph.output.sheet.design import DESIGN_SENTENCE, design_table, duration_table
from plantgraph.output.sheet.tables import SheetTable, banded, heading, scale_of
from plantgraph.output.terminal import paragraph, sections
from plantgraph.prose import counted
from plantgraph.reconciliation.result import SIGNIFICANCE
from plantgraph.reconciliation.sheet import BalanceSheet, quantity_of

_MOVED_SENSORS, _SCREEN, _WIDTH = 6, 40, 110


def sheet_text(sheet: BalanceSheet, everything: bool) -> str:
    """The figures come last, where they stay on the screen. Few substances are shown in full at once."""
    full = everything or (len(tables.substances(sheet)) <= 2 and len(sheet.streams) <= _SCREEN / 2)
    parts = [paragraph(sheet.summary())]
    for period in sheet.periods:
        parts += [paragraph(f"{period.span}: {period.verdict()}."), *_period(period, full)]
    if sheet.periods:
        parts.append(f"The whole period, {sheet.span}:")
    parts += _period(sheet, full)
    if everything:
        parts.append(_text(tables.sensors_table(sheet)))
    elif not full:
        parts.append(
            _text(tables.sensors_table(sheet, _MOVED_SENSORS), "The sensors that were adjusted most:")
        )
    trend = tables.trend_table(sheet)
    if everything or len(trend.rows) <= _SCREEN:
        parts.append(_text(trend))
    parts += [_text(tables.figures_table(sheet)), _text(design_table(sheet))]
    if everything:
        parts.append(_text(duration_table(sheet), "Duration curves"))
    lines = [tables.BAND_SENTENCE, tables.CLOSURE_SENTENCE]
    if sheet.design:
        lines.append(DESIGN_SENTENCE)
    if not full:
        lines.append("--all shows what was measured on each stream, and what enters and leaves each unit.")
    if sheet.p_value < SIGNIFICANCE:
        lines.append('Run "check" to find the cause.')
    return sections(*parts, paragraph("\n".join(lines)))


def _period(sheet: BalanceSheet, full: bool) -> list[str]:
    shown = tables.substances(sheet)
    if not full:
        return [*_overview(sheet, shown), *_closures(sheet, shown)]
    parts = []
    for substance in shown:
        streams = tables.streams_table(sheet, substance)
        parts += [_text(streams, streams.title), _text(tables.units_table([sheet], substance))]
    return parts


def _overview(sheet: BalanceSheet, shown: list[str]) -> list[str]:
    plant = sheet.plant
    scales = [scale_of(plant, quantity_of(substance)) for substance in shown]
    rows = [
        [tables.stream_label(plant, stream), *map(banded, map(stream.amount, shown), scales)]
        for stream in sheet.lines
    ]
    return _fitted(["Stream", *(heading(plant, substance) for substance in shown)], rows, "stream")


def _closures(sheet: BalanceSheet, shown: list[str]) -> list[str]:
    closures: dict[str, dict[str, str]] = {}
    for balance in (balance for balance in sheet.units if balance.around):
        name = tables.envelope_name(sheet.plant, balance.around)
        closures.setdefault(name, {})[balance.substance] = banded(balance.closure, 100)
    rows = [
        [name, *(by_substance.get(substance, "") for substance in shown)]
        for name, by_substance in closures.items()
    ]
    return _fitted(["Closure [%]", "Flow", *shown[1:]], rows, "unit")


def _fitted(header: list[str], rows: list[list[str]], noun: str) -> list[str]:
    """A screenful of rows, in as many tables as the width needs."""
    rows = [row for row in rows if any(row[1:])]
    more = [f"{counted(len(rows) - _SCREEN, f'more {noun}')} with --all."] if len(rows) > _SCREEN else []
    rows, groups = rows[:_SCREEN], list[list[int]]()
    widths = [max(len(line[at]) for line in (header, *rows)) + 2 for at in range(len(header))]
    for at in (at for at in range(1, len(header)) if any(row[at] for row in rows)):
        if not groups or sum(widths[column] for column in (*groups[-1], at)) > _WIDTH + 2:
            groups.append([0])
        groups[-1].append(at)
    lines = ([[line[at] for at in group] for line in (header, *rows)] for group in groups)
    return [
        _aligned(block[0], [row for row in block[1:] if any(row[1:])], range(1, len(block[0])))
        for block in lines
    ] + more


def _text(table: SheetTable, title: str = "") -> str:
    if not table.rows:
        return ""
    right = [at for at, numeric in enumerate(table.numeric) if numeric]
    text = _aligned(table.header, [[str(cell) for cell in row] for row in table.rows], right)
    return f"{title}\n{text}" if title else text


def _aligned(header: Sequence[str], rows: list[list[str]], right: Collection[int]) -> str:
    """The rule under a last column of numbers is as wide as they are."""
    width = max(len(row[-1]) for row in rows) * (len(header) - 1 in right)
    return terminal.table([*header[:-1], header[-1].rjust(width)], rows, right)
