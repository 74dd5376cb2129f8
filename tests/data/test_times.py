"""The ways of writing time, and those that must be refused."""

import pandas as pd
import pytest

from plantgraph import PlantgraphError

DAYS = ["2024-03-12", "2024-03-13", "2024-03-14"]


def table(header, cells):
    return f"{header};Q\n" + "".join(f"{cell};{number}\n" for number, cell in enumerate(cells, start=1))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Date", "2024-03-{}"),
        ("Date", "2024-03-{}T08:30:00.000+01:00"),
        ("Date", "2024/3/{}"),
        ("Date", "202403{}"),
        ("Datum", "{}.03.2024"),
        ("Datum", "{}.3.24 8:30"),
        ("Date", "{}/03/2024"),
        ("Date", "3/{}/2024 11:30 PM"),
        ("Date", "3/{}/24"),
        ("Date", "24-03-{}"),
        ("Date", "{}-MAR-24"),
        ("Date", "March {}, 2024"),
        ("Datum", "Di, {}. März 2024"),
        ("Date", "{} mars 2024"),
        ("일자", "2024년 3월 {}일 수요일"),
        ("일시", "2024. 3. {}. 오후 11:30:00"),
        ("日時", "2024年3月{}日(水) 午後11時30分"),
        ("日付", "令和6年3月{}日"),
        ("日付", "R6.3.{}"),
        ("日期", "2024/3/{} 上午 12:00:00"),
        ("Date", "{}/3/2567"),
        ("Year;Month;Day", "2024;3;{}"),
        ("Tag;Monat;Jahr", "{};März;2024"),
        ("Date;Time", "{}/3/2024;23:59"),
    ],
)
def test_forms_of_a_date(flows, header, form):
    assert flows(table(header, map(form.format, (12, 13, 14))))[0] == dict(zip(DAYS, (1, 2, 3), strict=True))


@pytest.mark.parametrize(
    ("header", "cells", "times"),
    [
        ("Date", [45363, 45364, 45365], DAYS),
        ("time", [1710201600, 1710288000, 1710374400], DAYS),
        ("day", [0, 1, 3], [0, 1, 3]),
        ("time [h]", [0, 24, 48], [0, 1, 2]),
        ("Date", ["30/12/99", "31/12/99", "01/01/00"], ["1999-12-30", "1999-12-31", "2000-01-01"]),
        ("Year;Day", ["2023;364", "2023;365", "2024;1"], ["2023-12-30", "2023-12-31", "2024-01-01"]),
        ("Report March 2024\nDay", [12, 13, 14], DAYS),
    ],
)
def test_numbers_as_time(flows, header, cells, times):
    assert list(flows(table(header, cells))[0]) == times


def test_one_late_date_decides_the_whole_column(flows):
    assert min(flows(table("Date", ["01/02/2024", "01/03/2024", "01/13/2024"]))[0]) == "2024-01-02"
    assert min(flows(table("Date", ["01/02/2024", "02/02/2024", "13/02/2024"]))[0]) == "2024-02-01"


def test_an_open_order_names_its_key(flows):
    text = table("Date", ["01/02/2024", "02/02/2024"])
    with pytest.raises(PlantgraphError, match=r':2: "01/02/2024" .* data: \{dayfirst: true\}'):
        flows(text)
    assert list(flows(text, data={"dayfirst": True})[0]) == ["2024-02-01", "2024-02-02"]
    assert list(flows(text, data={"dayfirst": False})[0]) == ["2024-01-02", "2024-02-02"]
    values, notes = flows(text.replace("/", "."))
    assert list(values) == ["2024-02-01", "2024-02-02"]
    assert "dayfirst" in notes


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("Date", ["13/01/2024", "14/01/2024", "01/15/2024"], ":4: .* in different orders"),
        ("Date", ["1-Mar", "2-Mar"], ":2: .* have no year"),
        ("Date", ["01.03", "02.03", "03.03"], ":2: .* neither dates with a year"),
        ("Date", [240130, 240131, 240201], ":2: .* not understood as a time"),
        ("Day", [30, 31, 1, 2], ":4: .* starts again at 1"),
        ("Week", [1, 2, 3, 4], "no column has dates or counts days"),
        ("Time", ["08:00", "09:00"], "no column"),
        ("Date", ["2024-01-01", "2024-01-02", "2190-01-03"], ":4: .* limit of 150 years"),
    ],
)
def test_unclear_times_are_refused(read, header, cells, message):
    with pytest.raises(PlantgraphError, match=message):
        read(table(header, cells))


def test_unsorted_and_repeated_rows(flows):
    values, notes = flows("day,Q\n3,7\n1,5\n2,1\n1,5\n2,3\n4,8\n")
    assert values == {1: 5, 2: 2, 3: 7, 4: 8}
    assert "1 repeated row with the same value counted once" in notes
    assert "1 time with different values, such as day 2" in notes


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M%z"])
def test_days_stay_whole_across_a_change_of_the_clocks(flows, start, form):
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=3), freq="h", tz="Europe/Berlin")[
        :-1
    ]
    values, _ = flows("time,Q\n" + "".join(f"{time.strftime(form)},{time.day}\n" for time in times))
    assert values == {str(time.date()): time.day for time in times}


@pytest.mark.parametrize("gap", [" ", ";"])
def test_24_o_clock_ends_its_day(flows, gap):
    rows = "".join(f"{day}.03.2024{gap}{hour}:00;{day}\n" for day in (13, 14) for hour in range(1, 25))
    values, notes = flows(f"Date{gap}Time;Q\n{rows}")
    assert values == {"2024-03-13": 13, "2024-03-14": 14}
    assert "end of its interval" in notes


def test_of_several_dates_that_of_the_sample_is_taken_and_named(flows):
    text = "Analysis Date,Sampling Date,Q\n3/20/2024,3/13/2024,1\n3/21/2024,3/14/2024,2\n"
    values, notes = flows(text)
    assert list(values) == DAYS[1:]
    assert 'the time is taken from "Sampling Date"' in notes
    assert list(flows(text, data={"time": "analysis date"})[0]) == ["2024-03-20", "2024-03-21"]


def test_a_mistyped_year_is_pointed_out(flows):
    days = [f"2024-03-{day:02}" for day in range(1, 31)]
    days[9] = "2042-03-10"
    assert "line 11: 6,554 days from all other rows" in flows(table("Date", days))[1]
