"""Known faults on real records, and whether the answer holds still. The records are not part of the project.

`REAL_RECORDS` names a folder with a NAME.yaml and a NAME.csv for each record. `PARTS` picks among:

gains: One sensor is multiplied by 1 ± 0.15 or 1 ± 0.3 for 90 days, from a random day on which it is in use. A
    trial is right if a finding has that sensor first, its start within 7 days and its `change` within a third
    of the size. It is steady if the findings more than 30 days away keep their starts to within 7 days.
failures: Each checked flow reads zero, near zero, negative, constant or a thousandfold, for the last 40 days
    on which it is tested or from the first day. It must be the first suspect of a current finding.
steadiness: The same findings are the same first causes with their signs, their being current, and their
    starts within 10 days. The streams and units are renamed and reversed, the dates shifted, the first 5 %
    cut off, and each finding recorded as known.
"""

import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import plantgraph as pg
from benchmarks.invariance import renamed, same_findings
from benchmarks.outright import FAILURES, is_named, with_failure
from benchmarks.timing import Line

TRIALS = int(os.environ.get("TRIALS", "20"))
FIRST_SEED = int(os.environ.get("FIRST_SEED", "200000"))
PARTS = os.environ.get("PARTS", "gains,failures,steadiness").split(",")
DAYS = 90
# The sensors that get a gain, by default all that are checked, and the day after which they do.
GAINS = {
    "leipzig": (("inf.Q", "eff.Q"), None),
    "tracy": (("inf1.Q", "eff.Q"), None),
    "manteca": (("inf.Q", "river.Q"), None),
    "boulder": (("inf.Q", "eff.Q", "abi.Q"), "2019-08-14"),
    "denver_south": ((), None),
}


def names() -> list[str]:
    chosen = os.environ.get("RECORDS")
    return chosen.split(",") if chosen else sorted(path.stem for path in folder().glob("*.yaml"))


def folder() -> Path:
    return Path(os.environ["REAL_RECORDS"])


@cache
def untouched(name: str) -> tuple[dict, pg.Measurements, pg.Check]:
    layout = yaml.safe_load((folder() / f"{name}.yaml").read_text("utf-8"))
    measurements = pg.read_measurements(layout, folder() / f"{name}.csv")
    return layout, measurements, pg.check(layout, measurements)


def checked_sensors(name: str) -> list[str]:
    return [s.variable for s in untouched(name)[2].sensors if (s.detectable_bias or 1) <= 0.5]


def gain_trial(name: str, sensor: str, size: float, seed: int) -> dict:
    layout, measurements, before = untouched(name)
    random, values = np.random.default_rng([seed, *sensor.encode()]), measurements.values.copy()
    in_use = (values[sensor] > 0) & (values.index > (GAINS[name][1] or values.index[0]))
    first, change = (
        pd.Timestamp(random.choice(values.index[:-DAYS][in_use[:-DAYS]])),
        random.choice([-size, size]),
    )
    last, margin = first + pd.Timedelta(days=DAYS - 1), pd.Timedelta(days=30)
    values.loc[first:last, sensor] *= 1 + change
    after = pg.check(layout, replace(measurements, values=values)).faults

    def far(faults: tuple) -> list:
        spans = ((pd.Timestamp(fault.start), pd.Timestamp(fault.end)) for fault in faults)
        return sorted(start for start, end in spans if end < first - margin or start > last + margin)

    dated = [
        f for f in after if f.suspects and abs((pd.Timestamp(f.start) - first).days) <= 7 and f.kind != "dead"
    ]
    named = [fault.suspects[0] for fault in dated if fault.suspects[0].variable == sensor]
    old, new = far(before.faults), far(after)
    return {
        "record": name,
        "sensor": sensor,
        "size": size,
        "right": any(abs(suspect.change - change) <= size / 3 for suspect in named),
        "steady": len(old) == len(new) and all(abs((a - b).days) <= 7 for a, b in zip(old, new, strict=True)),
        "sure": any(fault.suspects[0].probability >= 0.9 for fault in dated),
        "sure and right": any(suspect.probability >= 0.9 for suspect in named),
        "truth": (str(first.date()), change, seed),
        "faults": after,
    }


def gain_trials(pool: ProcessPoolExecutor) -> pd.DataFrame:
    """A record gets about as many trials as two of its sensors would, or three on Boulder."""
    cases = []
    for name in (name for name in GAINS if name in names()):
        sensors = GAINS[name][0] or checked_sensors(name)
        seeds = range(FIRST_SEED, FIRST_SEED + (TRIALS if GAINS[name][0] else -(-3 * TRIALS // len(sensors))))
        cases += [(name, sensor, size, seed) for size in (0.15, 0.3) for sensor in sensors for seed in seeds]
    return pd.DataFrame(pool.map(gain_trial, *zip(*cases, strict=True), chunksize=4))


def share(what: str, hits: pd.Series | list, target: float) -> Line:
    return what, f"{np.mean(hits):.1%} of {len(hits)}", f"{target:.0%}", bool(np.mean(hits) >= target)


def gain_lines(table: pd.DataFrame) -> Iterator[Line]:
    for (size, name), part in table.groupby(["size", "record"], sort=False):
        counts = f"{part['right'].sum()} right and {part['steady'].sum()} steady of {len(part)}"
        yield f"{name} at {size:.0%}", counts, "", None
    small, is_denver = table["size"] == 0.15, table["record"] == "denver_south"
    for what, rows, target in (
        ("At 15 %, the first four", small & ~is_denver, 0.8),
        ("At 15 %, Denver", small & is_denver, 0.7),
        ("At 30 %", ~small, 0.92),
    ):
        yield from [share(f"{what}: right", table["right"][rows], target)] if rows.any() else []
    yield share("Steady", table["steady"], 0.95)
    yield share(
        "First suspects given 90 % or more that are right", table["sure and right"][table["sure"]], 0.9
    )


def failure_trial(name: str, sensor: str, failure: str, throughout: bool) -> dict:
    layout, measurements, before = untouched(name)
    until = next(s.checked_until for s in before.sensors if s.variable == sensor)
    data = replace(measurements, values=measurements.values.loc[:until])
    faults = pg.check(layout, with_failure(data, sensor, failure, throughout)).faults
    case = {"record": name, "sensor": sensor, "failure": failure, "throughout": throughout}
    return case | {"named": is_named(faults, sensor), "faults": faults}


def failure_trials(pool: ProcessPoolExecutor) -> pd.DataFrame:
    """A meter is left out for the last days if it mostly rests then, as no failure could show."""
    cases = []
    for name in names():
        values, sensors = untouched(name)[1].values, {s.variable: s for s in untouched(name)[2].sensors}
        for sensor in (sensor for sensor in checked_sensors(name) if sensor.endswith(".Q")):
            in_use = values[sensor].loc[: sensors[sensor].checked_until].iloc[-40:].median() > 0
            times = (False, True) if in_use else (True,)
            cases += [(name, sensor, failure, throughout) for failure in FAILURES for throughout in times]
    return pd.DataFrame(pool.map(failure_trial, *zip(*cases, strict=True), chunksize=5))


def failure_lines(table: pd.DataFrame) -> Iterator[Line]:
    for throughout, part in table.groupby("throughout"):
        when = "from the first day" if throughout else "for the last 40 days"
        yield share(f"Outright failures {when}: first suspect and current", part["named"], 0.97)
        counts = (f"{failure} {own['named'].sum()} of {len(own)}" for failure, own in part.groupby("failure"))
        yield "Of these", ", ".join(counts), "", None


def steadiness_trial(name: str) -> list[tuple[str, str, bool]]:
    layout, measurements, before = untouched(name)
    values, results = measurements.values, []
    new_layout, new_values, old_names = renamed(layout, values)
    after = pg.check(new_layout, replace(measurements, values=new_values))
    results.append(("renamed and reordered", same_findings(before.faults, after.faults, old_names=old_names)))
    for days in (1, 3, 5):
        after = pg.check(layout, replace(measurements, values=values.shift(days, freq="D")))
        results.append(("shifted", same_findings(before.faults, after.faults, shift=days)))
    cut = values.iloc[len(values) // 20 :]
    after = pg.check(layout, replace(measurements, values=cut))
    results.append(("without the first 5 %", same_findings(before.faults, after.faults, first=after.time[0])))
    for fault in before.faults:
        after = pg.check(layout | {"events": list(fault.events)}, measurements)
        results.append(
            ("recorded", same_findings([f for f in before.faults if f is not fault], after.faults))
        )
    return [(name, change, same) for change, same in results]


def steadiness_lines(pool: ProcessPoolExecutor) -> Iterator[Line]:
    rows = [row for rows in pool.map(steadiness_trial, names()) for row in rows]
    table = pd.DataFrame(rows, columns=["record", "change", "same"])
    targets = {"renamed and reordered": 1.0, "shifted": 0.95, "without the first 5 %": 0.85, "recorded": 0.95}
    for change, part in table.groupby("change", sort=False):
        what, measured, target, met = share(f"The same findings, {change}", part["same"], targets[change])
        others = ", ".join(part["record"][~part["same"]])
        yield what, f"{measured}; not {others}" if others else measured, target, met


def run() -> Iterator[Line]:
    if "REAL_RECORDS" not in os.environ:
        yield "Not run", "give the records' folder, as in python -m benchmarks real=FOLDER", "", None
        return
    with ProcessPoolExecutor() as pool:
        yield from gain_lines(gain_trials(pool)) if "gains" in PARTS else ()
        yield from failure_lines(failure_trials(pool)) if "failures" in PARTS else ()
        yield from steadiness_lines(pool) if "steadiness" in PARTS else ()
