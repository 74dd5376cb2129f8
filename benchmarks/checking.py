"""How long `check` and `--help` take as whole processes, in CPU seconds on one thread."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

import plantgraph as pg
from benchmarks.plants import generated_layout
from benchmarks.timing import Line, command, python
from plantgraph.shipped import example_path


def run() -> Iterator[Line]:
    (help_time, _), (numpy_time, _) = command("--help", runs=15), python("-c", "import numpy", runs=15)
    ratio = f"{help_time / numpy_time:.2f} ({help_time:.2f} s against {numpy_time:.2f} s)"
    yield "--help against importing numpy", ratio, "below 1", help_time < numpy_time
    seconds, _ = command("check", example_path("bsm2.yaml"), example_path("bsm2_simulated.csv"))
    yield "A year of BSM2 with three faults", f"{seconds:.1f} s", "5 s", seconds <= 5
    with tempfile.TemporaryDirectory() as folder:
        layout, data = Path(folder, "plant.yaml"), Path(folder, "data.csv")
        layout.write_text(yaml.safe_dump(generated_layout(100, 1), sort_keys=False), "utf-8")
        faults = ["s3.Q:gain:15%:1000-1090", "s50.Q:gain:-15%:2000-", "s91.COD:drift:30%:500-900"]
        sensors = len(pg.simulate(layout, days=3650, faults=faults, output=data).plant.sensors)
        seconds, memory = command("check", layout, data, runs=1)
    what = f"Ten years of 100 units and {sensors} sensors with three faults"
    yield what, f"{seconds:.0f} s, {memory:.0f} MB", "60 s, 2 GB", seconds <= 60 and memory <= 2000
