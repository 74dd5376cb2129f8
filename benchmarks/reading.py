"""A year of minute data to daily values, against a plain `pandas.read_csv` that parses the dates.

The file has 525,600 rows, a time and 50 columns: 25 flows and their flow-weighted concentrations, all of them
sensors of the layout. A second file has a tenth of the rows. A third is the first as a German control system
writes it, with semicolons, decimal commas, dates day first, and the word "Bad" during outages. A fourth
has a fifth of the rows, with numbers of 17 digits in quotation marks.

Each reading runs in a new process, which reports its CPU time without imports and its peak memory. The
readings take turns for seven rounds. A machine's speed wanders, so each ratio is taken within a round,
and the median of these counts.

The US plant of the tests is read from the three files of its control system, laboratory and weighbridge.
"""

import csv
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Line, command, timed
from plantgraph.api.read import read_measurements
from plantgraph.layout.load import load_plant

US_PLANT = Path(__file__).parent.parent / "tests" / "cases" / "us_plant"
ROWS, STREAMS, ROUNDS = 525_600, 25, 7
LAYOUT = {
    "compounds": ["COD"],
    "units": {"plant": None},
    "streams": {
        f"s{number}": {"to" if number % 2 else "from": "plant", "measured": ["Q", "COD"]}
        for number in range(STREAMS)
    },
}


def write(path: Path, rows: int, *, german: bool = False) -> None:
    random = np.random.default_rng(1)
    names = [f"s{number}.{key}" for number in range(STREAMS) for key in ("Q", "COD")]
    separator, form = (";", "%d.%m.%Y %H:%M") if german else (",", "%Y-%m-%d %H:%M:%S")
    times = pd.date_range("2023-01-01", periods=rows, freq="min").strftime(form)
    numbers = np.array(
        [f"{number / 100:.2f}".replace(".", "," if german else ".") for number in range(150_000)], object
    )
    with path.open("w") as file:
        file.write(separator.join(["time", *names]) + "\n")
        for start in range(0, rows, 10_000):
            cells = numbers[
                random.integers(50_000, 150_000, (len(times[start : start + 10_000]), len(names)))
            ]
            if german and start:
                cells[:60, random.integers(len(names), size=5)] = "Bad"
            lines = zip(times[start:], cells.tolist(), strict=False)
            file.writelines(f"{stamp}{separator}{separator.join(row)}\n" for stamp, row in lines)


def measure(reader: str, path: Path) -> tuple[float, float]:
    """CPU seconds and peak gigabytes."""
    plant = load_plant(LAYOUT)
    start = time.process_time()
    if reader == "pandas":
        pd.read_csv(path, parse_dates=["time"])
    else:
        assert read_measurements(plant, path).values.iloc[:-1].notna().all(axis=None)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds, peak / 1e9


def us_plant() -> Iterator[Line]:
    layout, files = (
        US_PLANT / "plant.yaml",
        [US_PLANT / file for file in ("scada.csv", "lab.xlsx", "trucks.csv")],
    )
    _, seconds = timed(lambda: read_measurements(load_plant(layout), files), runs=3)
    yield "The US plant from its raw files", f"{seconds:.2f} s", "", None
    seconds, _ = command("check", layout, *files)
    yield "Its whole check", f"{seconds:.1f} s", "5 s", seconds <= 5


def run() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        year, tenth, german, quoted = (Path(folder, f"{number}.csv") for number in range(4))
        write(year, ROWS)
        write(tenth, ROWS // 10)
        write(german, ROWS, german=True)
        (pd.read_csv(year, nrows=ROWS // 5, index_col=0) / 7).to_csv(quoted, quoting=csv.QUOTE_ALL)
        jobs = [("pandas", year), *(("plantgraph", file) for file in (year, tenth, german, quoted))]
        jobs.append(("pandas", quoted))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            rounds = np.array([[pool.submit(measure, *job).result() for job in jobs] for _ in range(ROUNDS)])
    plain, clean, small, local, hard, plain_hard = rounds[:, :, 0].T
    for what, ratios, target in (
        ("A year of minutes to days, against read_csv", clean / plain, 1.5),
        ("As a German export with outages, against read_csv on the clean file", local / plain, 2),
        ("Quoted numbers of 17 digits, against read_csv", hard / plain_hard, None),
        ("Ten times the rows", clean / small, 12),
    ):
        ratio = float(np.median(ratios))
        measured = f"{ratio:.2f} times, in single rounds {ratios.min():.2f} to {ratios.max():.2f}"
        yield what, measured, f"at most {target} times", target and ratio <= target
    peak = float(rounds[:, 1:5, 1].max())
    yield "Peak memory", f"{peak:.2f} GB", "under 1 GB", peak < 1
    yield from us_plant()
