"""The digester's files, saved as other programs and countries save them, give the same result."""

import numpy as np
import pandas as pd
import pytest
from support import LAYOUTS

import plantgraph

LAYOUT = LAYOUTS / "digester.yaml"
PLANT = plantgraph.load_plant(LAYOUT)
CLEAN = pd.read_csv(LAYOUTS / "digester.csv")
EXPECTED = CLEAN.set_index("day")[list(PLANT.sensors)].to_numpy(dtype=float)
DATES = pd.date_range("2024-01-01", periods=len(CLEAN))


def text(frame=CLEAN, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def dated(form):
    return CLEAN.assign(day=DATES.strftime(form)).rename(columns={"day": "Date"})


def grouped(thousands, decimal):
    marks = str.maketrans(",.", thousands + decimal)
    return CLEAN.map(lambda value: f"{value:,.1f}".translate(marks)).assign(day=CLEAN["day"])


def with_units():
    header, body = text(CLEAN.assign(**{"digested_sludge.Q": CLEAN["digested_sludge.Q"] / 24})).split("\n", 1)
    return f"Kläranlage Süd\nDigester report\n\n{header}\nd{',kg/d' * 6},m³/h\n{body}\nTotal{',1' * 7}\n"


VARIANTS = {
    "windows": text().replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": text().replace("\n", "\r"),
    "unicode text": text(sep="\t").encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "german": text(grouped(".", ","), sep=";"),
    "french": text(grouped("\xa0", ","), sep=";").encode("cp1252"),
    "american": text(grouped(",", ".")),
    "swiss": text(grouped("'", "."), sep=";"),
    "all quoted": text(quoting=1),
    "aligned": CLEAN.to_string(index=False),
    "title, units and total": with_units().encode("cp1252"),
    "capitals and spaces": text(CLEAN.rename(columns=lambda name: f" {name.upper()} ")),
    "blank rows": text().replace("\n", "\n\n,,,\n"),
    "shuffled": text(CLEAN.sample(frac=1, random_state=0)),
    "columns reversed": text(CLEAN.iloc[:, ::-1]),
    "exported twice": text() + text(),
    "day first": text(dated("%d/%m/%Y")),
    "month first": text(dated("%m/%d/%y")),
    "month names": text(dated("%d %b %Y")),
    "excel numbers": text(CLEAN.assign(day=CLEAN["day"] + 45291)),
    "sideways": dated("%Y-%m-%d").T.to_csv(header=False),
}


def values(data, plant=PLANT):
    return plantgraph.read_measurements(plant, data).values[list(plant.sensors)].to_numpy()


@pytest.mark.parametrize("name", VARIANTS)
def test_text_files(saved, name):
    np.testing.assert_allclose(values(saved(VARIANTS[name])), EXPECTED)


def test_a_workbook_with_two_sheets(tmp_path):
    frame = CLEAN.assign(day=DATES)
    with pd.ExcelWriter(tmp_path / "digester.xlsx") as writer:
        frame.iloc[:, :4].to_excel(writer, sheet_name="feed", index=False, startrow=2, startcol=1)
        frame.drop(columns=frame.columns[1:4]).to_excel(writer, sheet_name="rest", index=False)
    np.testing.assert_allclose(values(tmp_path / "digester.xlsx"), EXPECTED)


def test_a_long_table(saved):
    streams = {}
    for name in PLANT.sensors:
        stream, key = name.split(".")
        entry = streams.setdefault(stream, {"to": "digester", "measured": {}})
        entry["measured"][key] = {"column": "value", "where": {"tag": name}}
    plant = plantgraph.load_plant({"compounds": ["COD"], "units": ["digester"], "streams": streams})
    np.testing.assert_allclose(values(saved(text(CLEAN.melt("day", var_name="tag"))), plant), EXPECTED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_layouts_from_windows_editors(saved, encoding):
    layout = LAYOUT.read_text(encoding="utf-8").replace("m3", "m³").replace("\n", "\r\n")
    plant = plantgraph.load_plant(saved(layout.encode(encoding), "plant.yaml"))
    assert plant.units == PLANT.units
    assert list(plant.sensors) == list(PLANT.sensors)


def test_check_gives_the_clean_balance(saved):
    clean, german = (
        plantgraph.check(LAYOUT, data).to_dict()["balances"][0]
        for data in (LAYOUTS / "digester.csv", saved(VARIANTS["german"]))
    )
    assert german["mean_relative_error"] == clean["mean_relative_error"] == pytest.approx(-0.084, abs=1e-3)
