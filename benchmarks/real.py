"""A known fault on real records, which are not part of the project.

`REAL_RECORDS` names a folder with a NAME.yaml and a NAME.csv for each record below, with the sensors named
there. One flow is multiplied by 1.15 or 0.85 for 90 days, from a random day on which it is in use.
A trial is right if a finding has that sensor first, its start within 7 days and its `change` within 5 points.
It is steady if the findings more than 30 days away keep their starts to within 7 days.
"""

import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import plantgraph as pg
from benchmarks.timing import Line
from plantgraph.api.read import read_measurements

TRIALS = int(os.environ.get("TRIALS", "20"))
FIRST_SEED = int(os.environ.get("FIRST_SEED", "200000"))
DAYS = 90
# The sensors that get a fault, and the day after which they do.
RECORDS = {
    "leipzig": (("inf.Q", "eff.Q"), None),
    "tracy": (("inf1.Q", "eff.Q"), None),
    "manteca": (("inf.Q", "river.Q"), None),
    "boulder": (("inf.Q", "eff.Q", "abi.Q"), "2019-08-14"),
}


@cache
def untouched(name: str) -> tuple:
    folder = Path(os.environ["REAL_RECORDS"])
    plant = pg.load_plant(folder / f"{name}.yaml")
    measurements = read_measurements(plant, folder / f"{name}.csv")
    return plant, measurements, pg.check(plant, measurements).faults


def trial(name: str, sensor: str, seed: int) -> dict:
    plant, measurements, before = untouched(name)
    random, values = np.random.default_rng([seed, *sensor.encode()]), measurements.values.copy()
    in_use = (values[sensor] > 0) & (values.index > (RECORDS[name][1] or values.index[0]))
    first, factor = random.choice(values.index[:-DAYS][in_use[:-DAYS]]), random.choice([0.85, 1.15])
    first = pd.Timestamp(first)
    last = first + pd.Timedelta(days=DAYS - 1)
    values.loc[first:last, sensor] *= factor
    after = pg.check(plant, replace(measurements, values=values)).faults

    def days(time: str, other: pd.Timestamp) -> int:
        return abs((pd.Timestamp(time) - other).days)

    def far(faults: tuple) -> list:
        margin = pd.Timedelta(days=30)
        spans = ((pd.Timestamp(one.start), pd.Timestamp(one.end)) for one in faults)
        return sorted(start for start, end in spans if end < first - margin or start > last + margin)

    dated = [one for one in after if one.suspects and days(one.start, first) <= 7 and one.kind != "dead"]
    named = [one.suspects[0] for one in dated if one.suspects[0].variable == sensor]
    old, new = far(before), far(after)
    return {
        "record": name,
        "sensor": sensor,
        "dated": bool(dated),
        "right": any(abs(one.change - (factor - 1)) <= 0.05 for one in named),
        "steady": len(old) == len(new) and all(abs((a - b).days) <= 7 for a, b in zip(old, new, strict=True)),
        "sure": any(one.suspects[0].probability >= 0.9 for one in dated),
        "sure and right": any(one.probability >= 0.9 for one in named),
        "truth": (str(first.date()), factor),
        "found": after,
    }


def trials(names: tuple[str, ...] = tuple(RECORDS)) -> pd.DataFrame:
    seeds = range(FIRST_SEED, FIRST_SEED + TRIALS)
    cases = [(name, sensor, seed) for name in names for sensor in RECORDS[name][0] for seed in seeds]
    with ProcessPoolExecutor() as pool:
        return pd.DataFrame(pool.map(trial, *zip(*cases, strict=True), chunksize=5))


def run() -> Iterator[Line]:
    if "REAL_RECORDS" not in os.environ:
        yield "Not run", "give the records' folder, as in python -m benchmarks real=FOLDER", "", None
        return
    table = trials()
    for name, own in table.groupby("record", sort=False):
        yield (
            str(name),
            f"{own['right'].sum()} right and {own['steady'].sum()} steady of {len(own)}",
            "",
            None,
        )
    for key, target in (("right", 0.8), ("steady", 0.9)):
        yield f"All: {key}", f"{table[key].mean():.1%}", f"{target:.0%}", table[key].mean() >= target
    right, sure = table["sure and right"].sum(), table["sure"].sum()
    yield "First suspects given 90 % or more that are right", f"{right} of {sure}", "90%", right >= 0.9 * sure
