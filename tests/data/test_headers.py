"""Headers of several rows: each column gets its own name and its own unit."""

import datetime as dt

import openpyxl
import pytest

from plantgraph import PlantgraphError

ROWS = "2024-03-13,7,1,7\n2024-03-14,8,2,8\n"
PER_HOUR, PER_DAY = {"2024-03-13": 24, "2024-03-14": 48}, {"2024-03-13": 1, "2024-03-14": 2}


@pytest.mark.parametrize(
    "header",
    [
        "Date,Coli,Q,RAS\n,No./,,\n,100 ml,m3/h,gpm",
        "Date,Coli,Q,RAS\n,No./,m3/h,gpm\n,100 ml,,",
        "Date,Coli,Q,RAS\n,count,m3/,lbs/\n,,hour,day",
        "Date,Coli,Q,RAS\nLimit,200,(m3/h),30",
        "Date,COD,,TSS\n,mg/l,Q,mg/l\n,daily,(m3/h),weekly",
        "Date,COD [mg/l],,TSS\n,lab,Q,lab\n,,m3/h,",
        "Date,Battery,Q,Panel\nTS,volts,m3/h,celsius\n,Avg,Avg,Avg",
        "Date,COD,Q,TSS\n,mg/l,,mg/l\n,,m3/h,",
        ",L/s,m3/h,\nDate,Inlet,Q,pH",
        "Taken,mg/l,Q,mg/l\n\nDate,daily,(m3/h),weekly",
    ],
)
def test_a_unit_counts_in_whichever_row_it_stands(flows, header):
    assert flows(f"{header}\n{ROWS}")[0] == PER_HOUR


@pytest.mark.parametrize(
    "header",
    [
        "Date,Inlet,Q,Panel\nTS,L/s,,\n,Avg,Avg,Avg",
        "Date,Inlet,Q,Panel\nTS,(L/s),,volts\nx,Avg,Avg,Avg",
        "Time,L/s,,volts\nDate,Inlet,Q,Panel",
        "Date,Inlet,Q,Panel\nTS,in L/s,,volts\nx,Avg,Avg,Avg",
    ],
)
def test_an_empty_cell_does_not_take_its_neighbours_unit(flows, header):
    values, notes = flows(f"{header}\n{ROWS}")
    assert values == PER_DAY and "m3/d is assumed" in notes


def test_a_unit_from_a_heading_over_a_group_is_told(flows):
    values, notes = flows(f",Flows (m3/h),,\nDate,Inlet,Q,RAS\n{ROWS}")
    assert values == PER_HOUR and 'takes its unit from "Flows (m3/h)"' in notes


def workbook(path, rows, merged=(), **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell_range in merged:
        book.active.merge_cells(cell_range)
    for sheet_and_cell, value in cells.items():
        sheet, cell = sheet_and_cell.split("_")
        (book[sheet] if sheet in book else book.create_sheet(sheet))[cell] = value
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("heading", "merged", "expected"),
    [("Flows (m3/h)", "B1:D1", PER_HOUR), ("m3/h", "B1:D1", PER_HOUR), ("Flows (m3/h)", "B1:C1", PER_DAY)],
)
def test_a_merged_heading_holds_for_the_columns_that_it_spans(flows, tmp_path, heading, merged, expected):
    rows = [[None, heading], ["Date", "A", "B", "Q"], ["2024-03-13", 7, 7, 1], ["2024-03-14", 8, 8, 2]]
    values, notes = flows(workbook(tmp_path / "a.xlsx", rows, [merged]))
    assert values == expected and "takes its unit" not in notes


TABLE = [["Date", "Q"], ["2024-03-13", 1], ["2024-03-14", 2]]


@pytest.mark.parametrize("stray", ["Sheet_XDA2", "Checks_XDA2", "Checks_XDA900000"])
@pytest.mark.parametrize("data", [{}, {"sheet": "Sheet"}])
def test_a_stray_cell_does_not_spoil_a_workbook(flows, tmp_path, stray, data):
    assert flows(workbook(tmp_path / "a.xlsx", TABLE, **{stray: "x"}), data=data)[0] == PER_DAY


def test_a_sheet_that_is_too_large_is_named(flows, tmp_path):
    path = workbook(tmp_path / "a.xlsx", TABLE, Checks_XDA900000="x")
    assert "[Checks]: the table has" in flows(path)[1]
    with pytest.raises(PlantgraphError, match="more than the limit"):
        flows(path, data={"sheet": ["Sheet", "Checks"]})


def test_the_escape_of_a_line_end_is_no_part_of_a_name(flows, tmp_path):
    rows = [["Date", "Q_x005F_x000D_\n[m3/h]"], *TABLE[1:]]
    assert flows(workbook(tmp_path / "a.xlsx", rows))[0] == PER_HOUR


@pytest.mark.parametrize("style", ["hh:mm", "[h]:mm", "text"])
def test_hours_may_run_on_past_midnight(read, tmp_path, style):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Q"])
    for hour in (12, 18, 24, 30):
        book.active.append([dt.date(2024, 3, 13), f"{hour}:00" if style == "text" else hour / 24, hour])
        book.active.cell(book.active.max_row, 2).number_format = "@" if style == "text" else style
    book.save(tmp_path / "a.xlsx")
    times = read(tmp_path / "a.xlsx", per=None).times()
    assert [time[8:16] for time in times] == ["13T12:00", "13T18:00", "14T00:00", "14T06:00"]


@pytest.mark.parametrize("form", ["3月{}日", "{}-Mar", "Mar {}", "03/{:02}", "{}.3."])
@pytest.mark.parametrize("across", [True, False])
def test_dates_without_a_year_are_refused_as_that(flows, form, across):
    rows = [("", "Q"), *((form.format(day), str(day * 7 % 11 + 20.5)) for day in range(4, 20))]
    with pytest.raises(PlantgraphError, match="have no year"):
        flows("\n".join(map(",".join, zip(*rows, strict=True) if across else rows)))
