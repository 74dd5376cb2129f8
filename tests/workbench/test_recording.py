"""A finding, recorded as the page offers it, is no news afterwards."""

import pytest
import yaml

import plantgraph as pg
from plantgraph.workbench.editing.edits import edited
from plantgraph.workbench.recording import logbook_entries

TEXT = """\
units: [a, b]
streams:
  x: {to: a, measured: Q}
  y: {from: a, to: b, measured: Q}
  z: {from: b, measured: Q}
"""
LAYOUT = yaml.safe_load(TEXT)


@pytest.mark.parametrize("start", ["2024-01-01", None], ids=["dates", "counted days"])
@pytest.mark.parametrize("fault", ["y.Q:gain:25%:100-200", "y.Q:drift:30%:100-"])
def test_recorded_from_a_period_it_is_known_in_all_the_data(fault, start):
    data = pg.simulate(LAYOUT, days=300, start=start, faults=[fault], seed=1).data
    in_period = pg.check(LAYOUT, data, end="2024-06-30" if start else 180).faults[0]
    entries = logbook_entries(in_period, pg.check(LAYOUT, data).faults)
    text = edited(TEXT, [{"do": "event", "keys": event} for event in entries["events"]]).text
    assert in_period.current and not pg.check(yaml.safe_load(text), data).faults


def test_a_fault_that_only_its_period_shows_ends_with_that_period():
    data = pg.simulate(LAYOUT, days=180, faults=["y.Q:gain:25%:100-"], seed=1).data
    (fault,) = pg.check(LAYOUT, data).faults
    entries = logbook_entries(fault, ())
    assert entries["events"][0]["to"] == entries["to"] == "180" and "day 180" in entries["remark"]
