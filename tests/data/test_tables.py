"""Headers, separators, numbers, words and rows that are no data."""

import numpy as np
import pandas as pd
import pytest

from plantgraph import PlantgraphError
from plantgraph.data.cells import text_rows

TWO_DAYS = {"2024-03-13": 1.5, "2024-03-14": 2.5}


@pytest.mark.parametrize(
    "text",
    [
        "Date,Q\n2024-03-13,1.5\n2024-03-14,2.5",
        "sep=;\nDate;Q\n2024-03-13;1,5\n2024-03-14;2,5\n",
        'Date,Q\n2024-03-13,"1,5"\n2024-03-14,"2,5"\n',
        "Date|Q\n2024-03-13|1.5\n2024-03-14|2.5\n",
        "Date         Q\n2024-03-13   1.5\n2024-03-14   2.5\n",
        "Monthly report\nPrinted,2024-04-01\n\nDate,X,Q\n2024-03-13,1,1.5\n\n,,\n2024-03-14,1,2.5\n",
        "Date;;  q ;\n2024-03-13;;1,5;\n2024-03-14;;2,5;\n",
        "Date,Q,Q\n2024-03-13,1.5,1.5\n2024-03-14,2.5,2.5\n",
        "Date,Q\n2024-03-13,1.5\nDate,Q\n2024-03-14,2.5\n",
        'Date,Q,Remark\n2024-03-13,1.5,"pump\nrepaired"\n2024-03-14,2.5,\n',
        "Date,2024-03-12,2024-03-13,2024-03-14\nQ,,1.5,2.5\n",
    ],
)
def test_forms_of_a_table(flows, text):
    assert flows(text)[0] == TWO_DAYS


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "2.000", "7"], [1234.5, 2000, 7]),
        (["1,234.5", "2,000", "7"], [1234.5, 2000, 7]),
        (["1 234,5", "2\xa0000", "1'000"], [1234.5, 2000, 1000]),
        (["1,5E+03", "−2", "(3)"], [1500, -2, -3]),
        (["0.125", "1.234", "2.5"], [0.125, 1.234, 2.5]),
    ],
)
def test_the_column_tells_the_decimal_mark(flows, cells, values):
    text = "day;Q\n" + "".join(f"{day};{cell}\n" for day, cell in enumerate(cells, start=1))
    assert list(flows(text)[0].values()) == values


def test_an_unclear_decimal_mark_names_its_key(flows):
    text = "day;Q\n1;1.234\n2;2.345\n"
    with pytest.raises(PlantgraphError, match=r'export1.csv:2: .*"1.234".*data: \{decimal'):
        flows(text)
    assert flows(text, data={"decimal": ","})[0] == {1: 1234, 2: 2345}
    assert flows(text, data={"decimal": "."})[0] == {1: 1.234, 2: 2.345}
    assert flows("day;Q;X\n1;1.234;0,5\n2;2.345;1,25\n")[0] == {1: 1234, 2: 2345}


def test_a_suggested_thousands_mark_is_reported_and_a_code_suggests_none(flows):
    rows = "day;Q\n" + "".join(f"{day};1.{day}1\n" for day in range(10, 30))
    values, notes = flows(rows + "30;950\n31;870\n")
    assert values[10] == 1101
    assert "taken for thousands" in notes
    with pytest.raises(PlantgraphError, match="decimal mark or a thousands mark"):
        flows(rows + "30;999\n31;999\n")


def test_words_are_missing_and_limits_are_halved(flows):
    cells = ["4", "Bad", "?", "n.a.", "-", "No discharge", "<0.1", "< 2", ">100", "3*", "-9999", "5"]
    text = "day,Q\n" + "".join(f"{day},{cell}\n" for day, cell in enumerate(cells, start=1))
    values, notes = flows(text, data={"missing": -9999})
    assert values == {1: 4, 7: 0.05, 8: 1, 12: 5}
    for part in ('"Bad"', "2 values below a limit", "lines 10 and 11", '1 value listed under "missing"'):
        assert part in notes


def test_neighbouring_columns_qualify_a_number(flows):
    values, notes = flows("day,Sign,Q,Quality\n1,=,4,Good\n2,<,4,Good\n3,=,4,Bad\n4,>,4,Good\n5,=,1,Good\n")
    assert values == {1: 4, 2: 2, 5: 1}
    assert "marks as bad" in notes
    assert "above a limit" in notes


@pytest.mark.parametrize(
    ("row", "note"),
    [
        ("Total,4,", "line 4 left out, as totals"),
        ("2024-03-14,4,Total", "line 4 left out, as totals"),
        (",4,", "line 4 left out, because the time is missing"),
        ("2024-02-30,4,", 'line 4 left out, because "2024-02-30" is no date'),
        ("End of report,,", "line 4 left out, as neither"),
        (",off,maintenance", "line 4 left out, as neither"),
    ],
)
def test_rows_that_are_no_data_are_reported(flows, row, note):
    values, notes = flows(f"Date,Q,Remark\n2024-03-13,1.5,\n2024-03-14,2.5,\n{row}\n2024-03-15,3,\n")
    assert values == TWO_DAYS | {"2024-03-15": 3}
    assert note in notes


def test_rows_without_values_are_kept_at_the_start_and_reported_at_the_end(read):
    found = read("day,Q\n1,\n2,5\n3,6\n4,\n")
    assert found.times() == [1, 2, 3]
    assert found.notes == ("The rows after day 3 have no reading, and are left out.",)


def test_a_row_that_lacks_a_cell_is_not_shifted(flows):
    values, notes = flows("day,X,Q,Y\n1,1,2,3\n2,2,3\n3,1,2,3\n")
    assert values == {1: 2, 3: 2}
    assert "line 3 left out, with fewer cells" in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("Date,Q\n", "no row of data"),
        ("%PDF-1.7", "a PDF document"),
        ("<html><table>", "a web page"),
        ("day,Q\n1,1,5\n2,2,5\n", ":2: this row has more cells"),
        ('day,Q\n1,"1\n2,2\n3,3\n', ":2: a quotation mark"),
        ("day,Q,Q\n1,1,2\n2,1,2\n", 'Name one as "Q #1" or "Q #2"'),
        ("day,Q\n1,1x1\n2,2x2\n3,3x3\n", ':2: "1x1" in the column "Q" is no number'),
        ("D-13/3/90,44,?\nD-14/3/90,39,3\n", "The header is missing"),
        ("day,Q,X\n1,1,9\n2,2,9\nday,X,Q\n3,9,3\n", ":4: another table seems to start here"),
        ("day,Q\n,m3/d\n1,24\n2,24\nday,Q\n,m3/h\n3,1\n", ":6: another table seems to start here"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(PlantgraphError, match=f"export1.csv.*{message}"):
        read(text)


def test_a_missing_column_names_the_nearest(read):
    with pytest.raises(
        PlantgraphError, match=r'no column "Inflow rate" for feed.Q. Did you mean "Inflow rates"'
    ):
        read("day,Inflow rates\n1,1\n2,2\n", q={"column": "Inflow rate"})


def test_columns_without_a_header_go_by_number(flows):
    text = "D-14/3/90,44,?\n\nD-13/3/90,39,3\nD-15/3/90,?,3\nD-16/3/90,41,3\n"
    assert flows(text, q={"column": "column 2"})[0] == {"1990-03-13": 39, "1990-03-14": 44, "1990-03-16": 41}


def test_a_stated_encoding(flows):
    text = "day;Přítok\n1;4\n2;5\n".encode("cp852")
    with pytest.raises(PlantgraphError, match="encoding: cp1250"):
        flows(text, q={"column": "Přítok"})
    assert flows(text, q={"column": "Přítok"}, data={"encoding": "cp852"})[0] == {1: 4, 2: 5}


@pytest.mark.parametrize(
    ("name", "page"),
    [("Přítok", "cp1250"), ("Приток", "cp1251"), ("유입량", "cp949"), ("流入量", "cp932"), ("进水量", "gbk")],
)
def test_the_layouts_names_tell_the_code_page(flows, name, page):
    assert flows(f"day;{name}\n1;4\n2;5\n".encode(page), q={"column": name})[0] == {1: 4, 2: 5}


def test_frames_and_dicts(flows):
    days = pd.to_datetime(list(TWO_DAYS))
    assert flows(pd.DataFrame({"Q": [1.5, 2.5]}, index=days))[0] == TWO_DAYS
    assert flows({"Date": list(TWO_DAYS), "Q": ["1,5", "2,5"]})[0] == TWO_DAYS
    values, notes = flows({"Q": [10, 20, 30]})
    assert values == {1: 10, 2: 20, 3: 30}
    assert "each row counts as a day" in notes


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), (", ", "."), ("\t", ".")])
@pytest.mark.parametrize("more", [0, 20], ids=["by pandas", "in place"])
def test_the_quick_parsers_agree_with_the_careful_one(read, monkeypatch, separator, mark, more):
    random = np.random.default_rng(1)
    cells = np.char.replace(np.char.mod("%.2f", random.uniform(1, 900, (600, 2 + more))), ".", mark).astype(
        object
    )
    cells[100:140, 0], cells[300:320, 0], cells[200, 1], cells[400:410, 1] = "Bad", "Bad", "<4", ""
    cells[500, 0], cells[150, 1], cells[160, 1], cells[170, 0] = '"7"', " 5", "2e1", f"-1234567{mark}25"
    others = [f"tag {letter}" for letter in "abcdefghijklmnopqrstuvwxyz"[:more]]
    times = pd.date_range("2024-01-01", periods=600, freq="h").astype(str)
    lines = [separator.join([time, *row]) for time, row in zip(times, cells, strict=True)]
    header = separator.join(["time", "Q", "COD", *others])
    text = "\n".join([header, *lines[:250], "", header, *lines[250:]])
    careful = read(text, cod={}, per=None)
    monkeypatch.setattr(text_rows, "QUICK_FROM_BYTES", 0)
    monkeypatch.setattr(text_rows, "BLOCK_BYTES", 1500)
    quick = read(text, cod={}, per=None)
    pd.testing.assert_frame_equal(quick.values, careful.values)
    assert careful.values["feed.Q"].count() == 540
    assert all(any(part in note for note in quick.notes) for part in ('"Bad"', "line 253", "below a limit"))
    assert quick.notes == careful.notes
    swapped = separator.join(["time", "COD", "Q", *others])
    with pytest.raises(PlantgraphError, match=":252: another table"):
        read("\n".join([header, *lines[:250], swapped, *lines[250:]]), cod={})
