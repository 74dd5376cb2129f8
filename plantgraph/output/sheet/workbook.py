"""The balance sheet as a workbook: numbers stay numbers at full precision, and text stays text."""

import io
import math
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import xlsxwriter

from plantgraph import __version__
from plantgraph.errors import PlantgraphError
from plantgraph.output.sheet import design, tables
from plantgraph.output.sheet.tables import Cell, NumberCell, SheetTable
from plantgraph.prose import listed
from plantgraph.reconciliation.sheet import BalanceSheet

_MAX_ROWS = 1_048_000
_WIDEST, _PROSE_WIDTH = 48, 120
# So many characters fit on a page of A4 or Letter in landscape, at this scale in per cent.
_PRINTED_WIDTH, _PRINT_SCALE = 165, 65
_BLUE = "#0072b2"
_HEAD = {"bold": True, "bg_color": "#dfeaf2", "valign": "top", "text_wrap": True}
# Every worksheet starts with its title, a line on the plant and the period, and an empty row.
_FIRST_ROW = 3


def workbook(sheet: BalanceSheet) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"title": f"{sheet.plant.name}: balance sheet"[:255]})
        writer = _Writer(book, f"{sheet.plant.name}, {sheet.span}")
        writer.summary(sheet)
        writer.table("Design", design.design_table(sheet), design.DESIGN_SENTENCE)
        writer.curves("Duration", design.duration_table(sheet), {"type": "scatter", "subtype": "straight"})
        writer.table("Streams", tables.wide_table([sheet]), tables.BAND_SENTENCE)
        writer.table(
            "Concentrations", tables.wide_table([sheet], concentrations=True), "Weighted by the flow."
        )
        writer.table("Units", tables.units_table([sheet]), tables.CLOSURE_SENTENCE)
        writer.table("Sensors", tables.sensors_table(sheet))
        writer.curves("Trend", tables.trend_table(sheet), {"type": "line"})
        if sheet.periods:
            writer.table("Streams by period", tables.wide_table(sheet.periods, dated=True))
            writer.table(
                "Concentrations by period", tables.wide_table(sheet.periods, concentrations=True, dated=True)
            )
            writer.table("Units by period", tables.units_table(sheet.periods, dated=True))
        writer.notes(sheet)
    return buffer.getvalue()


class _Writer:
    def __init__(self, book: Any, subtitle: str) -> None:
        self.book, self.subtitle = book, subtitle
        self.style = cache(lambda **properties: book.add_format(properties))

    def page(self, name: str, title: str) -> Any:
        page = self.book.add_worksheet(name)
        page.hide_gridlines(2)
        page.set_landscape()
        page.fit_to_pages(1, 0)
        page.set_footer("&L&A&R&P / &N")
        page.write_string(0, 0, title, self.style(bold=True, font_size=14))
        page.write_string(1, 0, self.subtitle, self.style(font_color="#595959"))
        return page

    def summary(self, sheet: BalanceSheet) -> None:
        page, figures = self.page("Summary", "Balance sheet"), tables.figures_table(sheet, formulas=True)
        after = self.rows(page, figures, _FIRST_ROW) + 1 if figures.rows else _FIRST_ROW
        verdict = sheet.verdict()
        sentences = [f"{verdict[0].upper()}{verdict[1:]}.", *sheet.faults, "", tables.BAND_SENTENCE]
        sentences += [*tables.METHOD_SENTENCES, "What was assumed, filled in and left out is under Notes."]
        if not figures.rows:
            page.set_column(0, 0, _PROSE_WIDTH)
        self.prose(page, after, sentences, max(len(figures.header), 1), sum(_widths(figures)) or _PROSE_WIDTH)

    def table(self, name: str, table: SheetTable, remark: str = "") -> Any:
        if not table.rows:
            return None
        if len(table.rows) > _MAX_ROWS:
            raise PlantgraphError("The balance sheet is larger than a worksheet. Write it as .csv.")
        page, last = self.page(name, table.title), _FIRST_ROW + bool(table.groups)
        after = self.rows(page, table, _FIRST_ROW)
        page.freeze_panes(last + 1, 1 + (table.header[0] == "Period"))
        page.repeat_rows(_FIRST_ROW, last)
        if table.groups:
            _paged(page, table)
        if table.header[0] == "Period":
            page.autofilter(last, 0, after - 1, len(table.header) - 1)
        columns = table.groups[0][1] if table.groups else len(table.header)
        self.prose(page, after + 1, [remark] if remark else [], columns, sum(_widths(table)[:columns]))
        return page

    def curves(self, name: str, table: SheetTable, kind: dict[str, str]) -> None:
        """A table of values and their bands against its first column, with a chart of each pair."""
        page = self.table(name, table)
        first, last = _FIRST_ROW + 1, _FIRST_ROW + len(table.rows)
        for number, column in enumerate(range(1, len(table.header), 2) if page else ()):
            chart = self.book.add_chart(kind)
            bands = f"={name}!{xlsxwriter.utility.xl_range_abs(first, column + 1, last, column + 1)}"
            chart.add_series({
                "categories": [name, first, 0, last, 0],
                "values": [name, first, column, last, column],
                "line": {"color": _BLUE, "width": 1.5},
                "y_error_bars": {"type": "custom", "plus_values": bands, "minus_values": bands},
            })  # fmt: skip
            chart.set_title({"name": [name, _FIRST_ROW, column], "name_font": {"size": 11}})
            grid = {"major_gridlines": {"visible": True, "line": {"color": "#e3e3e3"}}}
            chart.set_y_axis(grid | _axis_range([row[column : column + 2] for row in table.rows]))
            if kind["type"] == "scatter":
                chart.set_x_axis({"min": 0, "max": 1, "num_format": "0%", "name": table.header[0]})
            chart.set_legend({"none": True})
            page.insert_chart(last + 2 + 15 * (number // 2), 0, chart, {"x_offset": 490 * (number % 2)})

    def notes(self, sheet: BalanceSheet) -> None:
        page = self.page("Notes", "What was done to the data")
        page.set_column(0, 0, _PROSE_WIDTH)
        files = [Path(name).name for name in (*filter(None, [sheet.plant.file]), *sheet.files)]
        origin = f"Made by plantgraph {__version__}" + (f" from {listed(files)}." if files else ".")
        self.prose(page, _FIRST_ROW, [*sheet.plant.warnings, *sheet.notes, origin], 1, _PROSE_WIDTH)

    def prose(self, page: Any, row: int, sentences: Iterable[str], columns: int, width: float) -> None:
        style = self.style(text_wrap=True, valign="top")
        for at, sentence in enumerate(sentences, row):
            if columns > 1:
                page.merge_range(at, 0, at, columns - 1, "", style)
            page.write_string(at, 0, sentence, style)
            page.set_row(at, min(15 * math.ceil(1.1 * len(sentence) / width) + 3, 400))

    def rows(self, page: Any, table: SheetTable, row: int) -> int:
        """Returns the first row after the table."""
        column = 0
        for title, span in table.groups:
            style = self.style(**_HEAD, align="center", left=int(bool(title)))
            page.merge_range(row, column, row, column + span - 1, "", style)
            page.write_string(row, column, title, style)
            column += span
        row += bool(table.groups)
        for column, (title, width, numeric) in enumerate(
            zip(table.header, _widths(table), table.numeric, strict=True)
        ):
            page.set_column(column, column, width)
            indent = int(not numeric and column > 0 and table.header[column - 1] == "±")
            style = self.style(**_HEAD, bottom=1, align="right" if numeric else "left", indent=indent)
            page.write_string(row, column, title, style)
        for at, cells in enumerate(table.rows, row + 1):
            for column, cell in enumerate(cells):
                look = {"bottom": 1, "bottom_color": "#e3e3e3", "valign": "top"}
                look |= {"font_color": "#595959"} if table.header[column] == "±" else {}
                if isinstance(cell, NumberCell):
                    page.write_number(at, column, cell.value, self.style(**look, num_format=_format(cell)))
                elif cell:
                    indent = int(column > 0 and table.header[column - 1] == "±")
                    style = self.style(**look, text_wrap=True, align="left", indent=indent)
                    page.write_string(at, column, cell, style)
                else:
                    page.write_blank(at, column, None, self.style(**look))
        return row + len(table.rows) + 1


def _paged(page: Any, table: SheetTable) -> None:
    """A wide table is printed legibly on several pages, each with the names and with whole groups."""
    widths, names, breaks = _widths(table), table.groups[0][1], list[int]()
    for start in range(names, len(widths), table.groups[1][1]):
        first, stop = breaks[-1] if breaks else names, start + table.groups[1][1]
        if start > first and sum(widths[:names]) + sum(widths[first:stop]) > _PRINTED_WIDTH:
            breaks.append(start)
    if breaks:
        page.set_print_scale(_PRINT_SCALE)
        page.set_v_pagebreaks(breaks[:1000])
        page.repeat_columns(0, names - 1)


def _axis_range(points: Iterable[Sequence[Cell]]) -> dict[str, float]:
    """Round limits that hold the bands, which a spreadsheet would cut off."""
    pairs = [[cell.value for cell in point if isinstance(cell, NumberCell)] for point in points]
    ends = [pair[0] + side * pair[1] for pair in pairs if len(pair) == 2 for side in (-1, 1)]
    if not ends or max(ends) - min(ends) <= 1e-9 * max(map(abs, ends)):
        return {}
    step = 10.0 ** math.floor(math.log10((max(ends) - min(ends)) / 2))
    return {"min": step * math.floor(min(ends) / step), "max": step * math.ceil(max(ends) / step)}


def _widths(table: SheetTable) -> list[int]:
    columns = zip(table.header, *table.rows, strict=True)
    return [min(max(len(str(cell)) for cell in column) + 3, _WIDEST) for column in columns]


def _format(number: NumberCell) -> str:
    decimals = "." + "0" * number.places if number.places > 0 else ""
    digits = f"#,##0{decimals}%" if number.percent else f"#,##0{decimals}"
    shown = round(number.value * (100 if number.percent else 1), max(number.places, 0))
    if not shown:
        return f"{digits};{digits}"
    return f"+{digits};-{digits}" if number.signed else digits
