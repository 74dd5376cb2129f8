"""Exports that repeat, correct or rename each other, and those that only share a name."""

import pytest
from support import ROOT

import plantgraph as pg
from plantgraph.data.cells.sources import read_sources
from plantgraph.data.columns.column_reader import Reader
from plantgraph.layout.data_options import DataOptions


def table(days, value=lambda day: 100 + day, header="day,Q"):
    return f"{header}\n" + "".join(f"{day},{value(day)}\n" for day in days)


MONTH = table(range(1, 31))


@pytest.mark.parametrize("days", [[10], [10, 11, 12], [1, 2, 3], [29, 30]])
def test_a_correction_is_not_averaged(flows, days):
    correction = table(days, lambda day: 120 + day)
    values, notes = flows(MONTH, correction)
    assert values == {day: (120 if day in days else 100) + day for day in range(1, 31)}
    assert 'as it is given last. To choose, add data: {prefer: ["export2.csv"]}' in notes
    values, notes = flows(MONTH, correction, data={"prefer": "export1"})
    assert values == {day: 100 + day for day in range(1, 31)} and "To choose" not in notes


def test_a_correction_of_everything_must_be_named(flows):
    anew = table(range(1, 31), lambda day: 110 + day)
    with pytest.raises(pg.PlantgraphError, match=r'data: \{prefer: \["export2.csv"\]\}'):
        flows(MONTH, anew)
    assert flows(MONTH, anew, data={"prefer": "export2.csv"})[0][1] == 111


def test_replicates_in_a_repeated_export_are_no_correction(flows):
    values, notes = flows(MONTH + "5,205\n5,305\n", MONTH + "5,205\n5,305\n")
    assert values[5] == 205 and "given last" not in notes


def test_a_corrected_ticket_is_not_added_to_the_old_one(flows):
    values, notes = flows(MONTH, MONTH.replace("5,105", "5,150"), q={"reading": "amount"})
    assert (values[4], values[5]) == (104, 150) and "given last" in notes


def test_influent_and_effluent_of_other_days_are_not_mixed(flows):
    influent, effluent = table(range(1, 60, 7)), table(range(2, 60, 7), lambda day: 10)
    with pytest.raises(pg.PlantgraphError, match=r'13 times the other.*where: \{file: "export1.csv"'):
        flows(influent, effluent)
    assert "periods overlap" in flows(influent, table(range(2, 60, 7)))[1]


def test_each_thing_under_one_name_gets_a_where_for_all_its_periods(saved):
    def series(**files):
        paths = [saved(text, f"{name}.csv") for name, text in files.items()]
        return Reader(read_sources(paths, DataOptions()), DataOptions()).distinct_series("Q", {})

    influent = {"in_01": MONTH, "in_02": table(range(31, 60))}
    assert series(**influent, fixed=table([5, 6, 7], lambda day: 120)) == [{}]
    effluent = {"out Mar": table(range(1, 31), lambda day: 5)}
    assert series(**influent, **effluent) == [{"file": "in_*.csv"}, {"file": "out *.csv"}]


def test_a_renamed_column_is_pointed_out_and_continues_its_sensor(flows):
    later = table(range(31, 40), lambda day: 5, "day,Q total (m3/h)")
    assert 'data: {renamed: {"Q": "Q total (m3/h)"}}' in flows(MONTH, later)[1]
    values, notes = flows(MONTH, later, data={"renamed": {"Q": "Q total (m3/h)"}})
    assert (values[30], values[31]) == (130, 120) and "renamed" not in notes
    assert "renamed" not in flows(MONTH, table(range(1, 31), header="day,pH"))[1]


def test_a_renamed_tag_continues_its_sensor(flows):
    rows = "day,Tag,Q\n1,FI1,5\n1,FI2,9\n2,FIT-1,6\n2,FI2,9\n"
    assert flows(rows, q={"where": {"Tag": "FIT-1"}}, data={"renamed": {"FI1": "FIT-1"}})[0] == {1: 5, 2: 6}


def test_the_pinned_keys(saved):
    files = [saved("day,Inflow\n1,5\n2,6\n", "a checked.csv"), saved("day,Inflow total\n2,9\n3,7\n", "b.csv")]
    data = pg.read_measurements(ROOT / "tests" / "layout" / "layout_overlaps.yaml", files)
    assert data.series("feed.Q").tolist() == [5, 6, 7]


@pytest.mark.parametrize(
    ("has_value", "advised"),
    [
        (lambda day: day > 40, False),
        (lambda day: day % 7 < 5, False),
        (lambda day: not 20 < day < 50, False),
        (lambda day: day * day % 11 < 4, True),
    ],
)
def test_zero_is_advised_only_for_scattered_blanks(flows, has_value, advised):
    rows = table(range(1, 80), lambda day: f"{100 + day % 5 if has_value(day) else ''},1", "day,Q,other")
    assert ("blank: zero" in flows(rows)[1]) == advised
