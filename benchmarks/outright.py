"""Failures that any operator would see, and several faults that start on one day, on simulated plants.

A flow of BSM2 that `check` calls sound fails under field conditions, for the last 40 days or from the first.
It must be the first suspect of a current finding. Two or three sensors that are each well seen go 20 to 30 %
off on one day: a first suspect that is given 90 % or more must be one of them.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

import plantgraph as pg
from benchmarks.diagnosis import DAYS, FIRST_SEED, RUNS, year
from benchmarks.field import Case, made, visible_sensors
from benchmarks.timing import Line

FAILURES = ("zero", "near zero", "negative", "constant", "thousandfold")
LAST_DAYS = 40


def with_failure(data: pg.Measurements, sensor: str, failure: str, throughout: bool) -> pg.Measurements:
    values = data.values.copy()
    sound = values[sensor].to_numpy()[0 if throughout else -LAST_DAYS :]
    usual, noise = np.nanmedian(sound[sound > 0]), np.random.default_rng(0).standard_normal(len(sound))
    failed = {
        "zero": 0.0,
        "near zero": usual * (0.001 + 0.0006 * noise),
        "negative": -sound,
        "constant": sound[sound > 0][0],
        "thousandfold": 1000 * sound,
    }[failure]
    values.loc[values.index[-len(sound) :], sensor] = np.where(np.isnan(sound), np.nan, failed)
    return replace(data, values=values)


def is_named(faults: Sequence[pg.Fault], sensor: str) -> bool:
    return any(fault.current and fault.suspects and fault.suspects[0].variable == sensor for fault in faults)


def failure_trial(seed: int) -> bool:
    plant, data, _ = made(Case("BSM2"), seed)
    flows = [
        s.variable for s in pg.check(plant, data).sensors if s.status == "sound" and s.variable.endswith(".Q")
    ]
    sensor, failure = str(np.random.default_rng(seed).choice(flows)), FAILURES[seed % len(FAILURES)]
    return is_named(pg.check(plant, with_failure(data, sensor, failure, seed % 2 == 1)).faults, sensor)


def together_trial(kind: str, count: int, seed: int) -> list[bool]:
    """For each first suspect that is given 90 % or more, whether it is faulty."""
    plant, data, _ = made(Case(kind), seed)
    random = np.random.default_rng([seed, count])
    visible = visible_sensors(*year(kind, np.random.default_rng(seed)))
    faulty = random.choice(visible, min(count, len(visible)), replace=False).tolist() if visible else []
    values, first = data.values.copy(), int(random.integers(60, DAYS - 90))
    for name in faulty:
        values.loc[first:, name] *= 1 + random.choice([-1, 1]) * random.uniform(0.2, 0.3)
    faults = pg.check(plant, replace(data, values=values)).faults
    return [
        f.suspects[0].variable in faulty for f in faults if f.suspects and f.suspects[0].probability >= 0.9
    ]


def run() -> Iterator[Line]:
    seeds = range(FIRST_SEED, FIRST_SEED + RUNS)
    with ProcessPoolExecutor() as pool:
        named = list(pool.map(failure_trial, seeds))
        yield (
            "BSM2: outright failures, first suspect and current",
            f"{sum(named)} of {RUNS}",
            "97%",
            np.mean(named) >= 0.97,
        )
        for count in (2, 3):
            kinds = ["BSM2", "generated"] * (RUNS // 2)
            right = [
                hit for hits in pool.map(together_trial, kinds, [count] * len(kinds), seeds) for hit in hits
            ]
            what = f"{count} faults on one day: first suspects given 90 % that are right"
            yield what, f"{sum(right)} of {len(right)}", "90%", np.mean(right) >= 0.9
