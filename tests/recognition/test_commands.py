"""The commands `teach` and `recognize` on the shipped records."""

import shutil

import numpy as np
import pytest
from support import LAYOUTS, run, run_json

NAMES = ["pump", "valve", "settler"]


def record(name):
    return LAYOUTS / f"simulated_sludge_{name}.csv"


def faults(names=NAMES):
    return [f"--fault={name}={record(own)}" for name, own in zip(names, NAMES, strict=True)]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("taught") / "model.json"
    assert run("teach", record("normal"), *faults(), "-o", path).stdout.startswith("Taught 3 malfunctions")
    return path


def test_teach_json(tmp_path):
    result = run_json("teach", record("normal"), *faults(), "-o", tmp_path / "model.json")
    assert result["malfunctions"] == NAMES and result["states"][0] == "substrate_1"
    assert (np.shape(result["A"]), np.shape(result["B"])) == ((4, 4), (4, 3))


@pytest.mark.parametrize("name", ["normal", *NAMES])
def test_recognize_json(model, name):
    result = run_json("recognize", model, record(name))
    assert result["recognized"] == name
    assert result["indicators"] == pytest.approx({one: float(one == name) for one in NAMES}, abs=0.01)


def test_text_and_chart_keep_names_as_text(tmp_path):
    model, chart = tmp_path / "model.json", tmp_path / "chart.svg"
    run("teach", record("normal"), *faults(["_pump", "<b>$v$", "settler"]), "-o", model)
    assert run("recognize", model, record("noisy"), "--plot", chart).stdout.startswith("Recognized: <b>$v$.")
    drawn = chart.read_text(encoding="utf-8")
    assert "&lt;b&gt;$v$" in drawn and "_pump" in drawn and "sludge_2" in drawn


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--fault", "pump"], "write the name and the file"),
        (faults(["a", "a", "b"]), "twice"),
        (faults(["Normal", "a", "b"]), "cannot be called"),
        (["--fault", "a=absent.csv"], "no such file"),
    ],
)
def test_refusals(tmp_path, options, message):
    assert message in run("teach", record("normal"), *options, "-o", tmp_path / "m.json", status=2).stderr
    assert not (tmp_path / "m.json").exists()


def test_an_input_is_never_overwritten(tmp_path):
    normal = shutil.copy(record("normal"), tmp_path / "normal.csv")
    assert "input files" in run("teach", normal, *faults(), "-o", normal, status=2).stderr
    assert normal.read_bytes() == record("normal").read_bytes()
