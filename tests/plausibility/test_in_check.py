"""What `check` makes of it."""

import numpy as np
import pandas as pd
import pytest
import yaml
from support import run, run_json

import plantgraph as pg

LAYOUT = {
    "units": ["works"],
    "streams": {
        "influent": {"to": "works", "measured": ["Q", "COD", "BOD"]},
        "effluent": {"from": "works", "measured": ["Q"]},
    },
    "figures": {
        "ratio": {
            "formula": "influent.COD / influent.BOD",
            "label": "COD <b>to</b> BOD",
            "expect": [1.6, 2.6],
        },
        "load": {"formula": "influent.Q", "expect": [None, 20_000]},
    },
}


@pytest.fixture
def files(tmp_path):
    """From day 120 the BOD reads two and a half times too high."""
    noise = np.exp(0.04 * np.random.default_rng(0).standard_normal((4, 200)))
    levels = {"influent.Q": 9000, "effluent.Q": 9000, "influent.COD": 600, "influent.BOD": 300}
    table = pd.DataFrame(noise.T * list(levels.values()), columns=list(levels))
    table.loc[120:, "influent.BOD"] *= 2.5
    table.to_csv(tmp_path / "data.csv", index_label="day")
    (tmp_path / "plant.yaml").write_text(yaml.safe_dump(LAYOUT), "utf-8")
    return tmp_path / "plant.yaml", tmp_path / "data.csv"


def test_json_has_each_kind_and_the_plant_stays_sound(files):
    result = run_json("check", *files, "--fail-on-fault")
    assert (result["status"], result["faults"]) == ("sound", [])
    assert [entry["kind"] for entry in result["implausible"]] == ["impossible", "unusual", "shifted"]
    assert list(result["implausible"][0]) == ["kind", "variables", "figure", "start", "end", "share", "text"]


def test_only_a_sensor_that_no_balance_checks_names_its_figure(files):
    sensors = {sensor.variable: sensor for sensor in pg.check(*files).sensors}
    assert sensors["influent.BOD"].status == "not checkable"
    assert 'watched by the figure "COD <b>to</b> BOD"' in sensors["influent.BOD"].reason
    assert (sensors["influent.Q"].status, sensors["influent.Q"].reason) == ("sound", None)


def test_the_terminal_the_summary_and_the_report_tell_it(files, tmp_path):
    printed = " ".join(run("check", *files, "--report", tmp_path / "report.html").stdout.split())
    page, result = (tmp_path / "report.html").read_text("utf-8"), pg.check(*files)
    assert all(entry.text in printed and entry.text in result.summary() for entry in result.implausible)
    assert "Not checked (only watched by a figure): influent.COD and influent.BOD." in printed
    assert 'aria-label="COD &lt;b&gt;to&lt;/b&gt; BOD"' in page and "<b>to" not in page
    assert "is a part of" in page and "Look into what is implausible" in page


def test_a_figure_that_cannot_be_computed_gets_a_note(files):
    result = pg.check(LAYOUT, pd.read_csv(files[1]).assign(**{"influent.BOD": np.nan}))
    assert [note for note in result.notes if "is not watched" in note and "influent.BOD" in note]
