"""Terminal text for `balance`."""

from collections.abc import Collection, Sequence

from plantgraph.output import terminal
from plantgraph.output.sheet import tables
from plantgraph.output.sheet.design import DESIGN_SENTENCE, design_table, duration_table
from plantgraph.output.sheet.tables import Table, banded, heading, scale_of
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
    parts += [f"The whole period, {sheet.span}:"] * bool(sheet.periods) + _period(sheet, full)
    moved = tables.sensors_table(sheet, None if everything else _MOVED_SENSORS)
    parts.append(
        _text(moved, "" if everything else "The sensors that were adjusted most:") * (everything or not full)
    )
    trend = tables.trend_table(sheet)
    parts += [_text(trend) * (everything or len(trend.rows) <= _SCREEN), _text(tables.figures_table(sheet))]
    lines = [tables.BAND_SENTENCE, tables.CLOSURE_SENTENCE]
    if sheet.design:
        parts.append(_text(design_table(sheet)))
        parts.append(_text(duration_table(sheet), "Duration curves") if everything else "")
        lines.append(DESIGN_SENTENCE)
    lines += ["--all shows what was measured on each stream, and what enters and leaves each unit."] * (
        not full
    )
    lines += ['Run "check" to find the sensor that is off.'] * (sheet.p_value < SIGNIFICANCE)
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
    scales = [scale_of(plant, quantity_of(one)) for one in shown]
    rows = [
        [plant.streams[name].label, *map(banded, map(stream.amount, shown), scales)]
        for name, stream in sheet.streams.items()
    ]
    return _fitted(["Stream", *(heading(plant, one) for one in shown)], rows, "stream")


def _closures(sheet: BalanceSheet, shown: list[str]) -> list[str]:
    found: dict[str, dict[str, str]] = {}
    for one in (one for one in sheet.units if one.around):
        name = tables.envelope_name(sheet.plant, one.around)
        found.setdefault(name, {})[one.substance] = banded(one.closure, 100)
    rows = [[name, *(own.get(one, "") for one in shown)] for name, own in found.items()]
    return _fitted(["Closure [%]", "Flow", *shown[1:]], rows, "unit")


def _fitted(header: list[str], rows: list[list[str]], noun: str) -> list[str]:
    """A screenful of rows, in as many tables as the width needs."""
    rows = [row for row in rows if any(row[1:])]
    more = [f"{counted(len(rows) - _SCREEN, f'more {noun}')} with --all."] * (len(rows) > _SCREEN)
    rows, groups = rows[:_SCREEN], list[list[int]]()
    widths = [max(len(line[at]) for line in (header, *rows)) + 2 for at in range(len(header))]
    for at in (at for at in range(1, len(header)) if any(row[at] for row in rows)):
        if not groups or sum(widths[one] for one in (*groups[-1], at)) > _WIDTH + 2:
            groups.append([0])
        groups[-1].append(at)
    lines = ([[line[at] for at in group] for line in (header, *rows)] for group in groups)
    return [
        _aligned(own[0], [r for r in own[1:] if any(r[1:])], range(1, len(own[0]))) for own in lines
    ] + more


def _text(table: Table, title: str = "") -> str:
    if not table.rows:
        return ""
    right = [at for at, numeric in enumerate(table.numeric) if numeric]
    text = _aligned(table.header, [[str(cell) for cell in row] for row in table.rows], right)
    return f"{title}\n{text}" if title else text


def _aligned(header: Sequence[str], rows: list[list[str]], right: Collection[int]) -> str:
    """The rule under a last column of numbers is as wide as they are."""
    width = max(len(row[-1]) for row in rows) * (len(header) - 1 in right)
    return terminal.table([*header[:-1], header[-1].rjust(width)], rows, right)
