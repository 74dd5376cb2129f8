"""Columns of units, signs and zones, and the notes on what a file holds and is not used."""

from pathlib import Path

import pytest
from arro3.core import Array, DataType, Table
from arro3.io import write_parquet

from plantgraph import PlantgraphError


def table(header, *rows):
    """With a date before each row."""
    return "\n".join([f"Date,{header}", *(f"2024-03-{13 + day},{row}" for day, row in enumerate(rows))])


def values(result):
    return list(result[0].values())


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Q,Q_unit_code,Q_unit_desc", "{},07,m3/h"),
        ("Q,COD,COD unit,Q unit", "{},5,mg/L,m3/h"),
        ("EngUnits,Q", "m3/h,{}"),
        ("Q,Maßeinheit,COD,Maßeinheit", "{},m3/h,5,mg/L"),
        ("Q,measured in", "{},m3/h"),
        ("Q,COD,Q raw unit", "{},5,m3/h"),
        ("limit_unit,limit,Q,ResultMeasure/MeasureUnitCode", "L/s,9,{},m3/h"),
    ],
)
def test_a_column_of_units_is_known_by_its_cells(flows, header, row):
    result = flows(table(header, row.format(1), row.format(2)))
    assert values(result) == [24, 48] and "not used" not in result[1]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Q,Q_standard_units,Q_qualifier_code,COD", "4,4,{},5"),
        ("COD sign,Q sign,COD,Q", ",{},5,4"),
        ("Q,remark_cd", "4,{}"),
        ("Q,Q RL flag,COD", "4,{},5"),
        ("COD,<>,Q,<>", "5,<,4,{}"),
        ("<>,Q,<>,COD", "{},4,<,5"),
        ("resultQualifier.notation,site,Q", "{},A,4"),
    ],
)
def test_a_sign_holds_for_the_value_that_it_belongs_to(flows, header, row):
    assert values(flows(table(header, row.format(""), row.format("<")))) == [4, 2]


@pytest.mark.parametrize("header", ["Q,COD_qualifier_code,COD", "Q,COD sign,COD", "Q,,COD"])
def test_the_sign_of_another_column_is_left_alone(flows, header):
    assert flows(table(header, "4,,5", "4,<,5")) == ({"2024-03-13": 4, "2024-03-14": 4}, "")


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (table("Dim,site,Q,level", "MGD,A,1,3", "MGD,A,2,4"), '"Dim" has units such as MGD'),
        (table("Q,unit_code", "1,07", "2,07"), '"unit_code" has codes such as 07'),
        (table("Q,Q_unit_desc", "1,barrels", "2,barrels"), '"barrels", which is no known unit'),
        (table("Q,level,site,op", "1,3,A,", "2,4,A,<"), '"op" has the sign <'),
        (table("Q,Detect_Flag", "1,Y", "2,N"), '"Detect_Flag" is N in some rows'),
        (table("Q,Censored", "1,0", "2,1"), '"Censored" is 1 in some rows'),
        (table("Description,Q", "Inlet L/s,1", "Inlet L/s,2"), '"Description" says "Inlet L/s"'),
        (table("Q (L/s),Unit", "1,m3/d", "2,m3/d"), "its header also says L/s"),
        ("Date,Q (L/s)\n,m3/d\n2024-03-13,1\n2024-03-14,2", "its header also says L/s"),
        (table("Q,check", "1,ok", "2,Invalid"), '"check" says "Invalid" beside 1 value'),
        (table("Q,Flag", "1,", "2,U"), '"Flag" marks 1 value as "U"'),
        (table("Q,Multiplier", "1,1000", "2,1000"), '"Multiplier" has factors such as 1000'),
        ("All flows in MGD\n\n" + table("Q", "1", "2"), 'also says "All flows in MGD"'),
        ("Unit:,L/s\nSite:,A\n\n" + table("Q,level", "1,3", "2,4"), 'also says "L/s"'),
        (table("Q", "1", "2") + "\nFlows are given in L/s,", 'also says "Flows are given in L/s"'),
        ("Values x 1000\n\n" + table("Q [m3/d]", "1", "2"), 'also says "Values x 1000"'),
    ],
)
def test_what_could_change_a_value_and_is_not_used_is_told(flows, text, told):
    result = flows(text)
    assert values(result) == [1, 2] and told in result[1]


@pytest.mark.parametrize(
    ("header", "row", "name"),
    [
        ("what,Q", "Flow (m3/h),{}", "Flow (m3/h)"),
        ("what,Q,easting,determinand.unit", "Flow,{},4123,m3/h", "Flow"),
    ],
)
def test_a_long_table_has_its_unit_in_the_name_of_the_series_or_in_any_column(flows, header, row, name):
    assert values(flows(table(header, row.format(1), row.format(2)), q={"where": {"what": name}})) == [24, 48]


def test_am_and_pm_in_a_column_of_their_own(read):
    rows = ("3/13/2024,12:00,AM,1", "3/13/2024,6:00,AM,2", "3/13/2024,12:00,PM,3", "3/13/2024,6:00,PM,4")
    assert read("\n".join(["Date,Time,half,Q", *rows]), per=None).series("feed.Q").tolist() == [1, 2, 3, 4]


def test_a_unit_in_the_layout_settles_a_title(flows):
    assert flows("All flows in m3/h\n\n" + table("Q", "1", "2"), q={"unit": "m3/h"})[1] == ""


@pytest.mark.parametrize(
    "other", ["Plant-inlet", "Plant inelt", "Plant inlet (resample)", "Plánt inlet", "Plantinlet", ""]
)
def test_rows_that_just_miss_a_where_are_told(flows, other):
    text = table("Site,Q", "Plant inlet,1", f"{other},2", "Plant inlet,3")
    result = flows(text, q={"where": {"Site": "Plant inlet"}})
    assert values(result) == [1, 3] and "1 row of" in result[1] and 'in place of "Plant inlet"' in result[1]
    if other:
        renamed = flows(text, q={"where": {"Site": "Plant inlet"}}, data={"renamed": {"Plant inlet": other}})
        assert values(renamed) == [1, 2, 3] and renamed[1] == ""


@pytest.mark.parametrize(
    ("wanted", "other"), [("Line 1", "Line 2"), ("COD", "BOD"), ("Primary influent", "Primary effluent")]
)
def test_rows_of_another_thing_are_no_near_miss(flows, wanted, other):
    assert flows(table("Site,Q", f"{wanted},1", f"{other},2"), q={"where": {"Site": wanted}})[1] == ""


def test_a_like_name_at_the_same_times_is_another_thing(flows):
    text = (
        "Date,Site,Q\n2024-03-13,Basin A,1\n2024-03-13,Basin B,2\n2024-03-14,Basin A,1\n2024-03-14,Basin B,2"
    )
    assert flows(text, q={"where": {"Site": "Basin A"}})[1] == ""


def test_an_invisible_mark_does_not_matter_to_a_where(flows):
    assert values(flows(table("Site,Q", "Inlet,1", "In\u200blet,2"), q={"where": {"Site": "Inlet"}})) == [
        1,
        2,
    ]


@pytest.mark.parametrize(
    ("header", "zone"),
    [
        ("Time,tz_cd", "PST"),
        ("Time,zone", "America/Los_Angeles"),
        ("Time,UTC offset", "-8"),
        ("Time,TimeZone", "-0800"),
        ("Time,x", "-08:00"),
        ("Time (PST),site", "A"),
        ("Time UTC-8,site", "A"),
    ],
)
def test_a_zone_beside_the_times_is_applied(read, header, zone):
    text = f"{header},Q\n2024-01-15 01:00,{zone},1\n2024-01-15 02:00,{zone},2"
    assert read(text, data={"timezone": "UTC"}, per=None).times()[0] == "2024-01-15T09:00:00"


@pytest.mark.parametrize("start", ["Time,tz,Q\n", "Times are in UTC\n\nTime,site,Q\n"])
def test_a_zone_that_is_not_applied_is_told(flows, start):
    zone = "CST" if "tz" in start else "A"
    assert "which is not used" in flows(f"{start}2024-01-15 01:00,{zone},1\n2024-01-15 02:00,{zone},2")[1]


@pytest.mark.parametrize("zeros", [0, 3, 6, 9])
def test_fractions_of_seconds_since_1970(flows, zeros):
    rows = (f"{1_710_288_000 + 86_400 * day}{'0' * zeros},{day}" for day in (0, 1))
    assert flows("\n".join(["time,Q", *rows])) == ({"2024-03-13": 0, "2024-03-14": 1}, "")


@pytest.mark.parametrize("sparse", ["notice_date", "violation", "Date"])
@pytest.mark.parametrize("every", [2, 5])
def test_a_column_of_dates_with_many_gaps_is_not_the_time(flows, sparse, every):
    rows = (f"{'' if day % every else f'2024-05-{day:02}'},2024-03-{day:02},{day}" for day in range(1, 21))
    assert values(flows("\n".join([f"{sparse},period_end,Q", *rows]))) == list(range(1, 21))


def test_a_word_that_all_rows_have_marks_no_total(flows):
    text = table("statistic,Q", *["Average,1"] * 5) + "\n,Average,2"
    assert "because the time is missing" in flows(text)[1]


@pytest.mark.parametrize("decimals", [200.0, 1.0])
def test_three_decimals_between_commas_are_no_thousands(flows, decimals):
    rows = [f"A,{decimals + day + 0.123:.3f}" for day in range(12)] + [f"B,{300 + day}" for day in range(6)]
    assert values(flows(table("Site,Q", *rows), q={"where": {"Site": "A"}}))[0] == decimals + 0.123


def test_three_decimals_beside_whole_numbers_of_their_size_suggest_no_thousands(flows):
    rows = [f"{200 + day}.123" for day in range(12)] + [f"{200 + day}" for day in range(6)]
    with pytest.raises(PlantgraphError, match="decimal mark or a thousands mark"):
        flows(table("Q", *rows).replace(",", "\t"))


def parquet(path, **columns):
    write_parquet(Table.from_pydict({**columns, "Q": Array([1.0, 2.0], DataType.float64())}), path)
    return path


def times(ticks, unit, zone):
    return Array(ticks, DataType.int64()).cast(DataType.timestamp(unit, tz=zone))


@pytest.mark.parametrize("name", ["seconds", "period", "interval"])
def test_parquet_as_other_programs_write_it(flows, name):
    """pandas wrote `datetime64[s, Europe/Berlin]` and a PeriodIndex, and DuckDB an INTERVAL."""
    assert flows(Path(__file__).with_name(f"{name}.parquet"))[0] == {"2024-03-13": 1.5, "2024-03-14": 2.5}


def test_parquet_times_without_their_zone_are_pointed_out(flows):
    path = Path(__file__).with_name("int96.parquet")
    assert "may be the midnights that start the next day" in flows(path)[1]
    assert list(flows(path, data={"timezone": "Europe/Berlin"})[0]) == ["2024-03-13", "2024-03-14"]


def test_parquet_with_the_zone_z_and_the_year_9999(flows, tmp_path):
    never = times([253_402_300_000_000] * 2, "ms", "Europe/Berlin")
    path = parquet(tmp_path / "a.parquet", time=times([0, 86_400_000], "ms", "Z"), valid_to=never)
    assert flows(path)[0] == {"1970-01-01": 1, "1970-01-02": 2}


def test_a_sign_named_after_several_columns_holds_for_its_neighbour_alone(flows):
    text = table("Out Q,Out pH,Out COD,Out qualifier", "4,7,5,", "4,7,5,<")
    assert values(flows(text, q={"column": "Out Q"})) == [4, 4]
    assert values(flows(text, q={"column": "Out COD"})) == [5, 2.5]


def test_a_value_in_standard_units_does_not_take_the_unit_of_the_reported_one(flows):
    keys = {"q": {"column": "dmr_value_standard_units"}}
    header = "limit_value_standard_units,dmr_value_nmbr,dmr_unit_desc,dmr_value_standard_units"
    assert values(
        flows(table(f"{header},standard_unit_desc", "9,5,L/s,1,m3/h", "9,5,L/s,2,m3/h"), **keys)
    ) == [24, 48]
    result = flows(table(header, "9,5,L/s,1", "9,5,L/s,2"), **keys)
    assert values(result) == [1, 2] and '"dmr_unit_desc" has units such as L/s' in result[1]
