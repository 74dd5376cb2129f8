"""Suggestions for columns, and the questions that follow."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import CASES

import plantgraph as pg
from plantgraph.data.cells.sources import read_sources
from plantgraph.layout.load import plant_from_text
from plantgraph.layout.tree import Mistakes
from plantgraph.workbench.data_view import DataView
from plantgraph.workbench.edits import edited
from plantgraph.workbench.mapping.catalogue import Offer, readers
from plantgraph.workbench.mapping.suggestions import suggestions

PLANT = {
    "compounds": ["TSS", "N"],
    "units": {"tank": {}},
    "streams": {
        "influent": {"to": "tank", "typical": {"Q": 5000}},
        "effluent": {"from": "tank", "measured": {"Q": {"tag": "FIT-7"}}},
        "WAS1": {"from": "tank"},
        "WAS2": {"from": "tank"},
    },
}


def offer(title, unit=None, size=1.0):
    return Offer(title, {}, unit, 2, np.arange(2.0), np.full(2, size))


@pytest.mark.parametrize(
    ("offered", "clear"),
    [
        (offer("Zulauf Menge"), "influent.Q"),
        (offer("Zulauf (Abwasser der ganzen Stadt) Tagesmenge"), "influent.Q"),
        (offer("Zulauf Ammoniumstickstoff", "mg/l"), None),
        (offer("InfTKN"), "influent.N"),
        (offer("FIT_7.PV"), "effluent.Q"),
        (offer("Waste sludge 2 SS"), "WAS2.TSS"),
        (offer("Inf", "m3/h", 200), "influent.Q"),
        (offer("Inf", "m3/h", 2), None),
        (offer("WAS 1 TSS", "mg/L", 12), None),
        (offer("Inf", "mg/L"), None),
        (offer("Inf NH4-N"), None),
        (offer("Inf pH"), None),
        (offer("Inf flow max"), None),
        (offer("WAS flow"), None),
        (offer("FIT-70"), None),
    ],
    ids=lambda one: getattr(one, "title", one),
)
def test_name_unit_and_size_must_all_fit(offered, clear):
    found = suggestions(pg.load_plant(PLANT), [offered])[offered]
    assert [one.variable for one in found if one.clear] == [clear] * bool(clear)


def test_of_two_columns_that_fit_alike_neither_is_clear():
    found = suggestions(pg.load_plant(PLANT), [offer("Influent flow"), offer("Influent rate")])
    assert [(own[0].variable, own[0].clear) for own in found.values()] == [("influent.Q", False)] * 2


def test_most_columns_of_the_us_plant_are_suggested_and_none_wrongly():
    plant = pg.load_plant(CASES / "us_plant" / "plant.yaml")
    files = [CASES / "us_plant" / name for name in ("scada.csv", "lab.xlsx", "trucks.csv")]
    view = DataView(read_sources(files, plant.data), plant.data)
    right = readers(plant, view.reader, view.offers)
    bare = replace(
        plant, variables={name: replace(one, sensor=None) for name, one in plant.variables.items()}
    )
    clear = {
        one: own[0].variable for one, own in suggestions(bare, view.offers).items() if own and own[0].clear
    }
    assert len(clear) >= 40 and [one.title for one, name in clear.items() if name not in right[one]] == []


TEXT = "units: [u]\nstreams:\n  a: {to: u, measured: {Q: {column: A}}}\n  b: {from: u}\n"
DAYS, FLOWS = pd.date_range("2024-01-13", periods=60).strftime("%Y-%m-%d"), 100.0 + np.arange(60) * 7 % 11


def shown(text, path):
    plant = plant_from_text(text, Mistakes("plant.yaml"))
    return DataView(read_sources([path], plant.data), plant.data).shown(plant, text)


@pytest.mark.parametrize(
    ("key", "table"),
    [
        ("unit", {"date": DAYS, "A": FLOWS}),
        ("reading", {"date": DAYS, "A (m3)": FLOWS.cumsum()}),
        ("blank", {"date": DAYS, "A (m3/d)": np.where(np.arange(60) % 3, np.nan, FLOWS), "B": FLOWS}),
        ("missing", {"date": DAYS, "A (m3/d)": np.where(np.arange(60) % 20, FLOWS, 0)}),
        ("dayfirst", {"date": ["01/02/2024", "03/05/2024", "04/07/2024"], "A (m3/d)": FLOWS[:3]}),
        ("decimal", {"date": DAYS[:3], "A (m3/d)": ["1,234", "1,345", "2,100"]}),
    ],
    ids=lambda one: one if isinstance(one, str) else "",
)
def test_a_doubt_is_a_question_that_each_answer_settles(tmp_path, key, table):
    pd.DataFrame(table).to_csv(path := tmp_path / "data.csv", index=False, sep="\t")
    (question,) = [one for one in shown(TEXT, path)["questions"] if one["key"] == key]
    for _, value in question["answers"]:
        target = {"do": "measure", "variable": "a.Q"} if question["sensors"] else {"do": "data"}
        after = shown(edited(TEXT, [target | {"keys": {key: value}}]), path)
        assert key not in [one["key"] for one in after["questions"]] and not after["problems"]


def test_a_long_table_offers_each_of_its_series(tmp_path):
    rows = [
        (day, site, "Flow", 5 + n % 3, "MGD")
        for n, day in enumerate(DAYS)
        for site in ("Influent", "Effluent")
    ]
    pd.DataFrame(rows, columns=["Date", "Site", "Parameter", "Result", "Units"]).to_csv(
        tmp_path / "l.csv", index=False
    )
    text = "units: [u]\nstreams:\n  influent: {to: u}\n  effluent: {from: u}\n"
    first = shown(text, tmp_path / "l.csv")["series"][0]
    assert (first["unit"], first["suggestions"][0]["variable"]) == ("MGD", "influent.Q")
    text = edited(
        text, [{"do": "map", "variable": "influent.Q", "column": first["column"], "where": first["where"]}]
    )
    assert [one["sensors"] for one in shown(text, tmp_path / "l.csv")["series"]] == [["influent.Q"], []]


@pytest.mark.parametrize(
    "columns",
    [{"Parameter": "TSS", "Result": 5, "Unit": "mg/L"}, {"pH": 7, "TSS (mg/L)": 5}],
    ids=["beside", "wide"],
)
def test_a_table_of_places_may_say_what_it_holds_in_any_column(tmp_path, columns):
    rows = [{"Date": day, "Site": site, **columns} for day in DAYS for site in ("Influent", "Effluent")]
    pd.DataFrame(rows).to_csv(tmp_path / "lab.csv", index=False)
    text = "compounds: TSS\nunits: [u]\nstreams:\n  influent: {to: u}\n  effluent: {from: u}\n"
    found = [one for series in shown(text, tmp_path / "lab.csv")["series"] for one in series["suggestions"]]
    assert [one["variable"] for one in found if one["clear"]] == ["influent.TSS", "effluent.TSS"]


def test_a_counter_with_a_shift_is_no_longer_said_to_need_one(tmp_path):
    pd.DataFrame({"date": DAYS, "A (m3)": FLOWS.cumsum()}).to_csv(path := tmp_path / "data.csv", index=False)
    assert "shift" in [one["key"] for one in shown(TEXT, path)["questions"]]
    answered = edited(TEXT, [{"do": "measure", "variable": "a.Q", "keys": {"shift": "-1 d"}}])
    assert "add shift" not in " ".join(shown(answered, path)["notes"])
