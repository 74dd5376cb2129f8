"""`overview` on many small plants, against a loop over `check` in one process.

Each plant is a generated one of 4 units and one compound, with a year of data, and every fifth has a fault.
Both sides are whole commands, timed by the clock on the wall, so the machine must be otherwise idle. The
overview gets two processes. Memory is the peak of the largest process, which needs Linux or macOS.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import yaml

import plantgraph as pg
from benchmarks.plants import generated_layout
from benchmarks.timing import Line, python

PLANTS = int(os.environ.get("PLANTS", "200"))
_LOOP = "import sys, plantgraph as pg\nfor layout in sys.argv[1:]: pg.check(layout).status"


def write_plants(folder: Path) -> list[Path]:
    layouts = []
    for seed in range(PLANTS):
        layout = generated_layout(4, seed, 1) | {"name": f"Plant {seed}"}
        sensors = list(pg.load_plant(layout).sensors)
        if not sensors:
            layout["streams"]["s0"]["measured"] = ["Q"]
        faults = [f"{sensors[0]}:gain:25%:200-"] if sensors and seed % 5 == 0 else []
        pg.simulate(layout, days=365, seed=seed, faults=faults, output=folder / f"{seed}.csv")
        layouts.append(folder / f"{seed}.yaml")
        layouts[-1].write_text(yaml.safe_dump(layout | {"data": {"files": [f"{seed}.csv"]}}), "utf-8")
    return layouts


def on_the_wall(*arguments: object) -> tuple[float, float]:
    """The seconds and the megabytes of a Python process with its children."""
    start = time.perf_counter()
    _, megabytes = python(*arguments, runs=1)
    return time.perf_counter() - start, megabytes


def run() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        layouts, command = write_plants(Path(folder)), ("-m", "plantgraph", "overview", "--jobs", 2)
        few_seconds, few_memory = on_the_wall(*command, *layouts[: PLANTS // 4])
        seconds, memory = on_the_wall(*command, *layouts)
        loop_seconds, _ = on_the_wall("-c", _LOOP, *layouts)
    speed, growth = loop_seconds / seconds, seconds / few_seconds
    text = f"{seconds:.1f} s against {loop_seconds:.1f} s, {speed:.2f} times as fast"
    yield f"{PLANTS} plants, against the loop", text, "1.7 times", speed >= 1.7
    yield "Four times the plants, time", f"{growth:.1f} times", "at most 4.4", growth <= 4.4
    text = f"{memory:.0f} MB against {few_memory:.0f} MB"
    yield "Four times the plants, memory", text, "at most a tenth more", memory <= 1.1 * few_memory
