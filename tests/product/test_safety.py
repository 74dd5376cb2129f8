"""Outputs are whole or absent, inputs stay as they are, and users' text stays text."""

import csv
import errno
import html
import os
import subprocess
import sys
from xml.etree import ElementTree

import openpyxl
import pytest
import yaml
from support import ROOT, run

import plantgraph as pg

DIGESTER = "layouts/digester.yaml layouts/digester.csv"
WRITERS = [
    f"check {DIGESTER} --report out.html",
    f"reconcile {DIGESTER} --mean -o out.xlsx",
    f"estimate {DIGESTER} -o out.csv",
    "simulate layouts/digester.yaml -o out.csv",
    "draw layouts/digester.yaml -o out.svg",
    "init --force -o out.yaml",
    "teach layouts/simulated_sludge_normal.csv --fault a=layouts/simulated_sludge_pump.csv -o out.json",
]


@pytest.mark.parametrize("command", WRITERS)
@pytest.mark.parametrize(
    ("failure", "status"), [(OSError(errno.ENOSPC, "No space left"), 2), (KeyboardInterrupt(), 130)], ids=repr
)
def test_a_full_disk_or_an_interrupt_leaves_the_old_file(examples, monkeypatch, command, failure, status):
    def fail(descriptor):
        raise failure

    output = examples / command.split()[-1]
    output.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    run(*command.split(), status=status)
    assert output.read_text() == "old" and {path.name for path in examples.iterdir()} == {
        "layouts",
        output.name,
    }


@pytest.mark.parametrize("command", ["reconcile", "estimate"])
def test_no_output_replaces_an_input(examples, command):
    before = (examples / "layouts" / "digester.csv").read_bytes()
    refusal = run(command, *DIGESTER.split(), "-o", "layouts/../layouts/digester.csv", status=2)
    assert "input" in refusal.stderr and (examples / "layouts" / "digester.csv").read_bytes() == before


@pytest.mark.parametrize("name", ["=1+1", "<script>alert(1)</script>", '$\\frac{$ "&', "Klärwerk 浄"])
def test_names_stay_text_in_every_format(examples, name):
    layout = {
        "name": name,
        "units": {name: {}, "b": {}},
        "streams": {
            name: {"to": name, "measured": ["Q"]},
            f"{name}2": {"from": name, "to": "b"},
            "out": {"from": "b", "measured": ["Q"]},
        },
    }
    (examples / "plant.yaml").write_text(yaml.safe_dump(layout), "utf-8")
    run("simulate", "plant.yaml", "-o", "data.xlsx", "--days", 40, "--fault", "out.Q:gain:30%:20-")
    text = run("check", "plant.yaml", "data.xlsx", "--report", "report.html").stdout
    run("reconcile", "plant.yaml", "data.xlsx", "-o", "values.csv")
    run("estimate", "plant.yaml", "data.xlsx", "-o", "values.xlsx", "--plot", "chart.svg")
    run("draw", "plant.yaml", "-o", "plant.svg")
    page = (examples / "report.html").read_text("utf-8")
    assert f"{name}.Q" in text and f"{name}.Q" in html.unescape(page)
    # The report's own two are the chart library and its caller.
    assert page.count("<script") == 2 and "<script>alert" not in page
    for book in ("data.xlsx", "values.xlsx"):
        cells = next(openpyxl.load_workbook(examples / book).active.iter_rows())
        assert {cell.data_type for cell in cells} == {"s"} and any(name in cell.value for cell in cells)
    header = next(csv.reader((examples / "values.csv").read_text("utf-8-sig").splitlines()))
    assert any(name in cell for cell in header) and not any(cell.startswith("=") for cell in header)
    for picture in ("chart.svg", "plant.svg"):
        assert not [
            node for node in ElementTree.parse(examples / picture).iter() if node.tag.endswith("script")
        ]


def test_a_console_without_unicode_and_an_escape_in_a_name(examples):
    layout = {"name": "Kläranlage \x1b[2J", "units": ["u"], "streams": {"a": {"to": "u"}, "b": {"from": "u"}}}
    (examples / "plant.yaml").write_text(yaml.safe_dump(layout), "utf-8")
    command = [sys.executable, ROOT / "cli.py", "analyze", "plant.yaml"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True)
    assert b"Traceback" not in done.stderr and b"\x1b" not in done.stdout + done.stderr
    assert b"ranlage" in done.stdout + done.stderr


@pytest.mark.parametrize("function", [pg.check, pg.reconcile, pg.estimate])
def test_a_missing_file_is_named(function):
    with pytest.raises(pg.PlantgraphError, match=r"nothing\.csv: there is no such file"):
        function(ROOT / "layouts" / "digester.yaml", "nothing.csv")
