import pandas as pd
import pytest
import yaml
from support import CASES

import plantgraph as pg


class Job:
    """A daily job on three meters of one pipe, with a laboratory's samples."""

    def __init__(self, folder):
        sampled = {"measured": ["Q", "TSS"]}
        streams = {"a": {"to": "u"}, "b": {"from": "u", "to": "v"}, "c": {"from": "v"}}
        streams = {name: ends | sampled for name, ends in streams.items()}
        self.layout = {"compounds": ["TSS"], "units": ["u", "v"], "streams": streams}
        made = pg.simulate(self.layout, days=900, flow_noise=0.015, seed=3).data
        self.data = made.set_index(made.columns[0]).rename_axis("day")
        self.state = folder / "state.json"

    def scale(self, name, factor, first, last=None):
        self.data.loc[first:last, name] *= factor

    def note(self, *events):
        self.layout["events"] = [yaml.safe_load(event) for event in events]

    def run(self, day, first=1, **options):
        return pg.check(self.layout, self.data.loc[first:day], state=self.state, **options)

    def statuses(self, day, **options):
        return [(alert.id, alert.status) for alert in self.run(day, **options).alerts]

    def news(self, days, **options):
        return [(alert.id, alert.status) for day in days for alert in self.run(day, **options).news]


@pytest.fixture
def job(tmp_path):
    return Job(tmp_path)


@pytest.fixture
def daily_job(tmp_path):
    """The command, for `influent.Q` 8 % high on days 151 to 200 and `thick.Q` 15 % high from day 171."""
    folder, dates = CASES / "daily_job", pd.date_range("2024-12-31", periods=400).strftime("%Y-%m-%d")
    files = ("check", folder / "plant.yaml", folder / "data.csv", "--state", tmp_path / "state.json")
    return lambda day: (*files, "--to", dates[day])
