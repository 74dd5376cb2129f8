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
from plantgraph.workbench.data_view import DataView, Files
from plantgraph.workbench.editing.edits import edited
from plantgraph.workbench.mapping.catalogue import Offer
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
    ids=lambda value: getattr(value, "title", value),
)
def test_name_unit_and_size_must_all_fit(offered, clear):
    candidates = suggestions(pg.load_plant(PLANT), [offered])[offered]
    assert [candidate.variable for candidate in candidates if candidate.clear] == ([clear] if clear else [])


def test_of_two_columns_that_fit_alike_neither_is_clear():
    by_offer = suggestions(pg.load_plant(PLANT), [offer("Influent flow"), offer("Influent rate")])
    assert [(best.variable, best.clear) for best, *_ in by_offer.values()] == [("influent.Q", False)] * 2


def view_of(text, *paths):
    plant = plant_from_text(text, Mistakes("plant.yaml"))
    return DataView(Files(read_sources(paths, plant.data), plant.data), plant, text)


def shown(text, *paths):
    return view_of(text, *paths).to_json()


def test_most_columns_of_the_us_plant_are_suggested_and_none_wrongly():
    files = [CASES / "us_plant" / name for name in ("scada.csv", "lab.xlsx", "trucks.csv")]
    view = view_of((CASES / "us_plant" / "plant.yaml").read_text("utf-8"), *files)
    variables = {name: replace(variable, sensor=None) for name, variable in view.plant.variables.items()}
    proposed = suggestions(replace(view.plant, variables=variables), view.offers)
    clear = {offer: best.variable for offer in proposed for best in proposed[offer] if best.clear}
    wrong = [
        offer for offer, name in clear.items() if name not in [use.signal.name for use in view.uses[offer]]
    ]
    assert len(clear) >= 40 and wrong == []


TEXT = "units: [u]\nstreams:\n  a: {to: u, measured: {Q: {column: A}}}\n  b: {from: u}\n"
DAYS, FLOWS = pd.date_range("2024-01-13", periods=60).strftime("%Y-%m-%d"), 100.0 + np.arange(60) * 7 % 11
LATER = pd.date_range("2024-03-13", periods=60).strftime("%Y-%m-%d")


@pytest.fixture
def saved(tmp_path):
    def save(table, name="data.csv"):
        pd.DataFrame(table).to_csv(tmp_path / name, index=False, sep="\t")
        return tmp_path / name

    return save


def answered(text, question, answer):
    edits = [answer["edit"] | {"variable": name} for name in question["sensors"]] or [answer["edit"]]
    return edited(text, edits).text


@pytest.mark.parametrize(
    ("key", "table"),
    [
        ("unit", {"date": DAYS, "A": FLOWS}),
        ("reading", {"date": DAYS, "A (m3)": FLOWS.cumsum()}),
        ("shift", {"date": DAYS, "A (m3)": FLOWS.cumsum()}),
        ("blank", {"date": DAYS, "A (m3/d)": np.where(np.arange(60) % 3, np.nan, FLOWS), "B": FLOWS}),
        ("missing", {"date": DAYS, "A (m3/d)": np.where(np.arange(60) % 20, FLOWS, 0)}),
        ("density", {"date": DAYS, "A (t/d)": FLOWS}),
        ("dayfirst", {"date": ["01/02/2024", "03/05/2024", "04/07/2024"], "A (m3/d)": FLOWS[:3]}),
        ("decimal", {"date": DAYS[:3], "A (m3/d)": ["1,234", "1,345", "2,100"]}),
        ("time", {"sampled": DAYS, "reported": LATER, "A (m3/d)": FLOWS}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubt_is_a_question_that_each_answer_settles(saved, key, table):
    path = saved(table)
    (question,) = [question for question in shown(TEXT, path)["questions"] if question["key"] == key]
    assert question["answers"]
    for answer in question["answers"]:
        after = shown(answered(TEXT, question, answer), path)
        assert key not in [question["key"] for question in after["questions"]] and not after["problems"]


@pytest.mark.parametrize("mark", ".,")
def test_each_answer_on_a_decimal_mark_gives_the_number_that_it_shows(saved, mark):
    path = saved({"date": DAYS[:3], "A (m3/d)": [f"9{mark}730"] * 3})
    (question,) = shown(TEXT, path)["questions"]
    assert question["text"] == f"What is 9{mark}730?"
    values = {
        answer["label"].partition(":")[0]: shown(answered(TEXT, question, answer), path)["series"][0]["usual"]
        for answer in question["answers"]
    }
    assert values == {"9.73": "9.73 m3/d", "9730": "9,730 m3/d"}


def test_an_answer_on_the_dates_stays_visible_and_can_be_changed_or_taken_back(saved):
    path = saved({"date": ["01/03/2025", "02/03/2025", "03/03/2025"], "A (m3/d)": FLOWS[:3]})
    (question,) = shown(TEXT, path)["questions"]
    assert [answer["label"].partition(":")[0] for answer in question["answers"]] == ["1 March", "3 January"]
    text = answered(TEXT, question, question["answers"][0])
    (settled,) = shown(text, path)["settled"]
    assert [answer["chosen"] for answer in settled["answers"]] == [True, False, False]
    assert shown(answered(text, settled, settled["answers"][1]), path)["tables"][0]["span"].startswith(
        "3 January"
    )
    assert answered(text, settled, settled["answers"][2]) == TEXT


def test_a_row_and_its_preview_show_a_counter_as_it_is_used(saved):
    path = saved({"date": DAYS, "A": 1e6 + FLOWS.cumsum(), "B": FLOWS / 24})
    text = TEXT.replace("column: A", "column: A, reading: counter, unit: m3")
    view = view_of(text.replace("{from: u}", "{from: u, measured: {Q: {column: B, unit: m3/h}}}"), path)
    assert [series["usual"] for series in view.to_json()["series"]] == ["105 m3/d", "105 m3/d"]
    assert view.to_json()["series"][0]["uses"][0]["settings"] == "reading: counter"
    assert "[m3/d]" in view.preview(0) and "1,00" not in view.preview(0)


@pytest.mark.parametrize("edit", [False, True], ids=["written", "clicked"])
def test_a_share_of_the_solids_raises_no_question(saved, edit):
    path = saved({"date": DAYS, "TS (%)": FLOWS / 30, "VS (% of TS)": FLOWS * 0.7})
    text = "compounds: [TSS, VSS]\n" + TEXT.replace("Q: {column: A}", "TSS: {column: TS}, VSS: {column: VS}")
    if edit:
        series = shown(text, path)["series"][1]
        mapping = {"do": "map", "variable": "a.VSS", "column": series["column"], "unit": series["unit"]}
        text = edited(text, [mapping]).text
        assert '"% of TSS"' in text
    assert shown(text, path)["questions"] == []


@pytest.mark.parametrize(
    ("shift", "level"), [(0, 8), (1, 8), (1, 1.1)], ids=["same days", "other days", "alike"]
)
def test_columns_of_one_name_on_two_sheets_are_two_series(tmp_path, shift, level):
    with pd.ExcelWriter(path := tmp_path / "lab.xlsx") as book:
        for sheet, days, values in (
            ("Influent", DAYS[::2], FLOWS * level),
            ("Effluent", DAYS[shift::2], FLOWS),
        ):
            pd.DataFrame({"Date": days, "TP (mg/L)": values[:30]}).to_excel(
                book, sheet_name=sheet, index=False
            )
    text = "compounds: P\nunits: [u]\nstreams:\n  influent: {to: u}\n  effluent: {from: u}\n"
    rows = shown(text, path)["series"]
    assert [row["suggestions"][0]["variable"] for row in rows] == ["influent.P", "effluent.P"]
    mapping = {"do": "map", "variable": "effluent.P", "column": rows[1]["column"], "where": rows[1]["where"]}
    rows = shown(edited(text, [mapping]).text, path)["series"]
    assert [len(row["uses"]) for row in rows] == [0, 1] and rows[1]["usual"] == "105 g/m3"


@pytest.mark.parametrize("corrected", [5, 60], ids=["some days", "all days"])
def test_a_correction_asks_which_file_counts(saved, corrected):
    higher = np.where(np.arange(60) < corrected, 1.2 * FLOWS, FLOWS)
    paths = saved({"date": DAYS, "A (m3/d)": FLOWS}), saved({"date": DAYS, "A (m3/d)": higher}, "new.csv")
    (question,) = shown(TEXT, *paths)["questions"]
    for answer in question["answers"]:
        view = view_of(answered(TEXT, question, answer), *paths)
        right = higher if answer["label"] == "new.csv" else FLOWS
        assert view.read.series["a.Q"].values == pytest.approx(right) and not view.to_json()["questions"]
        assert [offer.means[0] for offer in view.offers] == [pytest.approx(right[0])]


def test_a_renamed_column_can_continue_its_sensor_and_until_then_the_sensor_is_said_to_stop(saved):
    paths = (
        saved({"date": DAYS, "A (m3/d)": FLOWS}),
        saved({"date": LATER, "A total (m3/h)": FLOWS / 24}, "2.csv"),
    )
    (question,) = shown(TEXT, *paths)["questions"]
    yes, no = (answered(TEXT, question, answer) for answer in question["answers"])
    declined, continued = shown(no, *paths), shown(yes, *paths)
    assert not declined["questions"] and "no reading of a.Q after 12 March 2024" in declined["silences"][0]
    assert not continued["questions"] and not continued["silences"]
    assert [(row["usual"], row["count"]) for row in continued["series"]] == [("105 m3/d", 60)] * 2
    assert edited(yes, [continued["series"][1]["uses"][0]["release"]]).text == TEXT


def test_a_column_of_a_sum_is_released_however_the_layout_spells_it(saved):
    path = saved({"date": DAYS, "A (m3/d)": FLOWS, "B (m3/h)": FLOWS})
    text = TEXT.replace("column: A", "column: [A, b]")
    rows = shown(text, path)["series"]
    assert [row["usual"] for row in rows] == ["105 m3/d", "2,520 m3/d"]
    assert edited(text, [rows[1]["uses"][0]["release"]]).text == TEXT


def test_a_long_table_offers_each_of_its_series(saved):
    sites = ("Influent", "Effluent")
    rows = [(day, site, "Flow", 5 + n % 3, "MGD") for n, day in enumerate(DAYS) for site in sites]
    path = saved(pd.DataFrame(rows, columns=["Date", "Site", "Parameter", "Result", "Units"]))
    text = "units: [u]\nstreams:\n  influent: {to: u}\n  effluent: {from: u}\n"
    first = shown(text, path)["series"][0]
    assert (first["unit"], first["suggestions"][0]["variable"]) == ("MGD", "influent.Q")
    mapping = {"do": "map", "variable": "influent.Q", "column": first["column"], "where": first["where"]}
    assert [len(series["uses"]) for series in shown(edited(text, [mapping]).text, path)["series"]] == [1, 0]


@pytest.mark.parametrize(
    "columns",
    [{"Parameter": "TSS", "Result": 5, "Unit": "mg/L"}, {"pH": 7, "TSS (mg/L)": 5}],
    ids=["beside", "wide"],
)
def test_a_table_of_places_may_say_what_it_holds_in_any_column(saved, columns):
    path = saved(
        [{"Date": day, "Site": site, **columns} for day in DAYS for site in ("Influent", "Effluent")]
    )
    text = "compounds: TSS\nunits: [u]\nstreams:\n  influent: {to: u}\n  effluent: {from: u}\n"
    candidates = [candidate for series in shown(text, path)["series"] for candidate in series["suggestions"]]
    assert [best["variable"] for best in candidates if best["clear"]] == ["influent.TSS", "effluent.TSS"]


@pytest.mark.parametrize("folder", sorted((CASES / "exports").iterdir()), ids=lambda folder: folder.name)
def test_each_sensor_of_an_odd_export_has_its_row_and_can_be_taken_off_it(folder):
    text = (folder / "plant.yaml").read_text("utf-8")
    files = [path for path in sorted(folder.iterdir()) if path.suffix != ".yaml"]
    view = view_of(text, *files)
    uses = [use for series in view.to_json()["series"] for use in series["uses"]]
    assert {use["sensor"] for use in uses} == set(view.plant.sensors)
    after = shown(edited(text, [uses[0]["release"]]).text, *files)
    assert after["waiting"] == [uses[0]["sensor"]]
