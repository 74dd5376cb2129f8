"""How long `check` and `--help` take as whole processes, in CPU seconds on one thread.

The last release is unpacked from the git history and takes turns with this one. Boulder is a real record.
"""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

import plantgraph as pg
from benchmarks.plants import generated_layout
from benchmarks.timing import Line, command, python
from plantgraph.shipped import example_path

RELEASE = "0e73b6f"
ROOT = Path(__file__).resolve().parent.parent


def against_release(
    what: str, folder: str, *arguments: object, rounds: int = 5, faster_by: float = 1.3
) -> Iterator[Line]:
    turns = [
        [command(*arguments, runs=1, folder=version) for version in (None, folder)] for _ in range(rounds)
    ]
    (seconds, memory), (old_seconds, old_memory) = map(min, zip(*turns, strict=True))
    faster = f"{old_seconds / seconds:.2f} times as fast ({seconds:.2f} s against {old_seconds:.2f} s)"
    yield what, faster, f"{faster_by}", old_seconds >= faster_by * seconds
    yield f"{what}, memory", f"{memory:.0f} MB against {old_memory:.0f} MB", "no more", memory <= old_memory


def run() -> Iterator[Line]:
    (help_time, _), (numpy_time, _) = command("--help", runs=15), python("-c", "import numpy", runs=15)
    ratio = f"{help_time / numpy_time:.2f} ({help_time:.2f} s against {numpy_time:.2f} s)"
    yield "--help against importing numpy", ratio, "below 1", help_time < numpy_time
    plant = [ROOT / "tests/cases/us_plant" / n for n in ("plant.yaml", "scada.csv", "lab.xlsx", "trucks.csv")]
    seconds, _ = command("check", *plant)
    yield "The US plant from its three files", f"{seconds:.1f} s", "5 s", seconds <= 5
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "archive", "-o", f"{folder}/release.tar", RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{folder}/release.tar", folder)
        bsm2 = (example_path("bsm2.yaml"), example_path("bsm2_simulated.csv"))
        yield from against_release("A year of BSM2 with three faults", folder, "check", *bsm2)
        report = ("--report", Path(folder, "report.html"))
        yield from against_release("The same with its report", folder, "check", *bsm2, *report)
        if records := os.environ.get("REAL_RECORDS"):
            boulder = (Path(records, f"boulder.{ending}").resolve() for ending in ("yaml", "csv"))
            yield from against_release("Boulder", folder, "check", *boulder)
        layout, data = Path(folder, "plant.yaml"), Path(folder, "data.csv")
        layout.write_text(yaml.safe_dump(generated_layout(100, 1), sort_keys=False), "utf-8")
        faults = ["s3.Q:gain:15%:1000-1090", "s50.Q:gain:-15%:2000-", "s91.COD:drift:30%:500-900"]
        sensors = len(pg.simulate(layout, days=3650, faults=faults, output=data).plant.sensors)
        what = f"Ten years of 100 units and {sensors} sensors with three faults"
        yield from against_release(what, folder, "check", layout, data, rounds=1, faster_by=2)
