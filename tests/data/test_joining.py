"""Long tables, several files, and workbooks."""

import datetime as dt
import zipfile
from pathlib import Path

import openpyxl
import pytest

from plantgraph import PlantgraphError

LONG = """\
Site,Parameter,Date,Result,Units
IN-1,Flow,3/13/2024,2,MGD
IN-2,Flow,3/13/2024,9,MGD
IN-1,COD,3/13/2024,500,mg/L
IN-1,Flow,3/14/2024,1,MGD
IN-1,Flow,3/14/2024,1,MGD
IN-2,Flow,3/14/2024,9,MGD
IN-1,COD,3/14/2024,0.6,g/L
"""


def rows_of(site, parameter):
    return {"column": "Result", "where": {"Site": site, "Parameter": parameter}}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_long_table_with_its_units_and_a_twin_row(read):
    found = read(LONG, q=rows_of("in-1", "Flow"), cod=rows_of("IN-1", "COD"))
    assert found.series("feed.Q") == pytest.approx([7570.8236, 3785.4118])
    assert found.series("feed.COD") == pytest.approx([0.5, 0.6])


def test_where_names_the_nearest_value(read):
    with pytest.raises(
        PlantgraphError, match=r'no row has Site "IN-1" and Parameter "Flwo". Did you mean "Flow"'
    ):
        read(LONG, q=rows_of("IN-1", "Flwo"))


@pytest.mark.parametrize("where", [{}, {"Parameter": "Flow"}])
def test_different_places_are_never_averaged(read, where):
    with pytest.raises(PlantgraphError, match=r'Or keep to some rows with "where"|where: {"Site"'):
        read(LONG, q={"column": "Result", "where": where})


def test_the_control_system_and_the_laboratory_join_on_time(read):
    control = "time,Q\n" + "".join(f"2024-03-{d} {h}:00,{d}\n" for d in (13, 14, 15) for h in range(24))
    found = read(control, "Datum;COD\n14.03.2024;450,5\n", cod={})
    assert found.series("feed.Q").tolist() == [13, 14, 15]
    assert found.values["feed.COD"].dropna().to_dict() == {dt.datetime(2024, 3, 14): pytest.approx(0.4505)}


def test_files_of_successive_periods_may_overlap(flows):
    values, notes = flows("day,Q\n3,7\n4,8\n", "day,Q\n1,5\n2,6\n3,7\n")
    assert values == {1: 5, 2: 6, 3: 7, 4: 8}
    assert "counted once" in notes


def test_files_that_do_not_belong_together(read):
    with pytest.raises(PlantgraphError, match=r"both have feed.Q, with different values.*where: \{file"):
        read("day,Q\n1,1\n2,2\n3,4\n", "day,Q\n1,5\n2,6\n3,7\n")
    with pytest.raises(PlantgraphError, match=r"counts days, but .* has dates"):
        read("day,Q\n1,1\n2,2\n", "Date,COD\n2024-01-01,5\n", cod={})


def test_each_value_with_a_time_column_of_its_own(read):
    found = read("t1,COD,t2,Q\n2024-03-13,1,2024-03-14,5\n2024-03-14,2,2024-03-15,6\n", cod={})
    assert found.values["feed.Q"].dropna().index.day.tolist() == [14, 15]


def test_sheets_are_joined_or_chosen(flows, tmp_path):
    path = workbook(
        tmp_path / "plant.xlsx",
        March=[["Report"], [], ["Date", "Q"], [None, "m³/h"], [dt.date(2024, 3, 31), 1], ["Sum", 1]],
        April=[["Date", "Q"], [dt.date(2024, 4, 1), 30], [dt.date(2024, 4, 2), "#DIV/0!"]],
        hidden=[["Date", "Q"], [dt.date(2024, 5, 1), 99]],
    )
    values, notes = flows(path)
    assert values == {"2024-03-31": 24, "2024-04-01": 30}
    assert "hidden sheets are left out" in notes
    assert "1 cell with an error" in notes
    assert flows(path, data={"sheet": "april"})[0] == {"2024-04-01": 30}
    with pytest.raises(PlantgraphError, match=r'no sheet "Apirl". Did you mean "April"'):
        flows(path, data={"sheet": "Apirl"})


def test_dates_that_a_spreadsheet_swapped_are_repaired(flows, tmp_path):
    days = [dt.date(2024, 10, 1) + dt.timedelta(days=5 * step) for step in range(18)]
    cells = [f"{day:%d-%m-%Y}" if day.day > 12 else dt.date(day.year, day.day, day.month) for day in days]
    values, notes = flows(
        workbook(tmp_path / "lab.xlsx", lab=[["Date", "Q"], *([cell, 1] for cell in cells)])
    )
    assert list(values) == list(map(str, days))
    assert "swapped their day and month" in notes


def test_xls(flows):
    assert flows(Path(__file__).with_name("daily_report.xls"))[0] == {"2024-03-01": 36, "2024-03-03": 72}


def test_ods(flows, tmp_path):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    row = (
        '<table:table-row><table:table-cell office:value-type="date" office:date-value="2024-03-0{0}"/>'
        '<table:table-cell office:value-type="float" office:value="{0}.5"/></table:table-row>'
    )
    rows = f"<table:table-row>{text.format('Date')}{text.format('Q')}</table:table-row>"
    with zipfile.ZipFile(tmp_path / "plant.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            '<office:document-content><office:body><office:spreadsheet><table:table table:name="flows">'
            f"{rows}{row.format(1)}{row.format(2)}"
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    assert flows(tmp_path / "plant.ods")[0] == {"2024-03-01": 1.5, "2024-03-02": 2.5}


def test_the_content_tells_the_format_and_not_the_ending(flows, saved, tmp_path):
    assert flows(saved("day\tQ\n1\t5\n2\t6\n", "export.xls"))[0] == {1: 5, 2: 6}
    whole = workbook(tmp_path / "plant.xlsx", one=[["day", "Q"], [1, 5], [2, 6]]).read_bytes()
    assert flows(whole)[0] == {1: 5, 2: 6}
    with pytest.raises(PlantgraphError, match="damaged"):
        flows(whole[:-200])
