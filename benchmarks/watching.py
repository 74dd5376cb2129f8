"""`check --state`, run every morning on small plants under the field conditions of `simulate`.

A fault-free year has 365 runs, on a thickener with a twin meter, on a plant whose store is emptied in
batches, or on a generated plant of five units. Half of the years start without history, and half after one
year.

A fault is a gain of ±10 % or ±20 % for 60 days, after 120 to 365 days of history, on the thickener or on one
generated plant. Its sensor is drawn from those on which the sequential test of `sequential.py` expects twice
the chi-square that it needs. The replay runs from the morning before it until 21 days after its last day. It
is announced by a new alert that lists its sensor, and twice if any further alert is new after that first
morning. The delay counts the faulty days up to the alert, and is endless for a miss. The sequential test gets
the limit at which 5 % of 200 fault-free years of that plant have an alarm, or as many as the watch has if
that is more, and the clip with which it is quickest. It has only to raise an alarm, not to name a sensor.
"""

import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import plantgraph as pg
from benchmarks import sequential
from benchmarks.diagnosis import FIRST_SEED
from benchmarks.plants import batch_layout, generated_layout
from benchmarks.timing import Line, command, timed
from plantgraph.shipped import example_path
from plantgraph.simulation.sensors import Injection, Sampling, readings
from plantgraph.simulation.truth import true_values

YEARS = int(os.environ.get("YEARS", "100"))
# The rules of the watch were shaped on the seeds of the other benchmarks too.
UNSEEN = 100_000
DAILY_JOB = Path(__file__).parent.parent / "tests" / "cases" / "daily_job"
LENGTH, AFTER, SIZES = 60, 21, (0.1, 0.2)
FIELD = Sampling(field=True)


def replay(plant: pg.Plant, data: pg.Measurements, mornings) -> Iterator[tuple[object, pg.Alert]]:
    with tempfile.TemporaryDirectory() as folder:
        for day in mornings:
            yield from (
                (day, alert) for alert in pg.check(plant, data, end=day, state=Path(folder, "state")).news
            )


def clean_year(seed: int) -> list[tuple[object, pg.Alert]]:
    """Its first alert, if it has one."""
    layouts = (DAILY_JOB / "plant.yaml", batch_layout(seed), generated_layout(5, seed, 1))
    plant, history = pg.load_plant(layouts[seed % 3]), 365 * (seed % 2)
    data = pg.read_measurements(plant, pg.simulate(plant, days=history + 365, field=True, seed=seed).data)
    return next(([news] for news in replay(plant, data, range(history + 1, history + 366))), [])


@cache
def _plant(number: int) -> pg.Plant:
    return pg.load_plant(generated_layout(5, 2, 1) if number else DAILY_JOB / "plant.yaml")


@cache
def _truth(number: int) -> dict:
    return true_values(_plant(number), 365 + LENGTH + AFTER, np.random.default_rng(number))


def _scores(number: int, days: int, faults: list[Injection], seed: int) -> tuple[dict, sequential.Scores]:
    truth = {name: values[:days] for name, values in _truth(number).items()}
    read = readings(_plant(number), truth, FIELD, faults, np.random.default_rng(seed))
    return read, sequential.scores(_plant(number), truth, read)


def peaks(number: int) -> np.ndarray:
    """The sequential test's largest chi-square in each fault-free year, for each clip."""
    return np.array([_scores(number, 365, [], seed)[1].largest.max(axis=0) for seed in range(200)])


def faulty_year(seed: int, needed: float) -> dict:
    random, number = np.random.default_rng(seed), seed % 2
    size, first = SIZES[seed // 2 % 2] * random.choice([-1, 1]), int(random.integers(121, 367))
    last = first + LENGTH - 1
    expected = _scores(number, last, [], seed)[1].expected
    name = str(
        random.choice([name for name, chi_square in expected.items() if chi_square * size**2 >= 2 * needed])
    )
    read, scores = _scores(number, last + AFTER, [Injection(name, "gain", size, first, last)], seed)
    data = pg.Measurements(pd.DataFrame(read, index=np.arange(1.0, last + AFTER + 1)), 1.0)
    news = list(replay(_plant(number), data, range(first - 1, last + AFTER + 1)))
    new = [(day, alert) for day, alert in news if alert.status == "new" and day >= first]
    naming_it = [
        (day, alert) for day, alert in new if name in (suspect.variable for suspect in alert.suspects)
    ]
    ends = [
        day for day, alert in news if alert.status == "ended" and naming_it and alert.id == naming_it[0][1].id
    ]
    return {
        "plant": number,
        "size": abs(size),
        "delay": naming_it[0][0] - first + 1 if naming_it else np.inf,
        "twice": len(new) > 1,
        "end": ends[-1] - last if ends else np.inf,
        "scores": scores.largest[first - 1 :],
    }


def sequential_delay(table: pd.DataFrame, limits: list[np.ndarray]) -> float:
    """The median, with the best clip."""
    above = [row.scores > limits[row.plant] for row in table.itertuples()]
    delays = np.array([np.where(alarms.any(axis=0), alarms.argmax(axis=0) + 1, np.inf) for alarms in above])
    return float(np.median(delays, axis=0).min())


def daily_job() -> Line:
    plant = pg.load_plant(DAILY_JOB / "plant.yaml")
    data = pg.read_measurements(plant, DAILY_JOB / "data.csv")
    news = list(replay(plant, data, data.times()))
    told = ", ".join(f"{alert.status} on day {data.times().index(day) + 1}" for day, alert in news)
    met = [alert.status for _, alert in news] == ["new", "new", "ended"]
    return "Faults on days 151 to 200, and from day 171", told, "new, new, ended", met


def morning_times() -> Iterator[Line]:
    """Each run is a first one, which has the most to do. Both records end with the same year."""
    layout = example_path("bsm2.yaml")
    daily = pg.simulate(layout, days=3650, field=True, start="2015-01-01").data
    time, hourly = daily.columns[0], daily.loc[daily.index.repeat(24)]
    hourly = hourly.assign(**{time: pd.date_range("2015-01-01", periods=len(hourly), freq="h")})
    with tempfile.TemporaryDirectory() as folder:
        for what, table in (("daily", daily), ("hourly", hourly)):
            whole, inner = [], []
            for years in (1, 10):
                file, states = (
                    Path(folder, "data.csv"),
                    (Path(folder, f"{what}{years}-{n}") for n in range(9)),
                )
                table.iloc[-len(table) * years // 10 :].to_csv(file, index=False, float_format="%.5g")
                whole.append(
                    min(command("check", layout, file, "--state", next(states), runs=1)[0] for _ in "abc")
                )
                inner.append(timed(lambda f=file, s=states: pg.check(layout, f, state=next(s)), 3)[1])
            ratio = whole[1] / whole[0]
            told = f"{ratio:.2f} ({whole[1]:.1f} s), or {inner[1] / inner[0]:.2f} without starting Python"
            yield f"BSM2, {what} rows: a morning on ten years over one on one year", told, "2", ratio <= 2


def run() -> Iterator[Line]:
    yield daily_job()
    yield from morning_times()
    seeds = range(FIRST_SEED + UNSEEN, FIRST_SEED + UNSEEN + YEARS)
    with ProcessPoolExecutor() as pool:
        alerts = list(pool.map(clean_year, seeds))
        rate = float(np.mean(list(map(bool, alerts))))
        yield "Fault-free years with any alert", f"{rate:.1%} of {YEARS}", "10%", rate <= 0.1
        limits = [np.quantile(years, 1 - max(rate, 0.05), axis=0) for years in pool.map(peaks, (0, 1))]
        table = pd.DataFrame(pool.map(faulty_year, seeds, [limits[seed % 2].min() for seed in seeds]))
    announced = table[np.isfinite(table["delay"])]
    yield "Faults announced", f"{len(announced)} of {YEARS}", "", None
    yield "Faults announced twice", f"{table['twice'].sum()} of {YEARS}", "5%", table["twice"].mean() <= 0.05
    early, told = (announced["end"] < 0).sum(), announced["end"].between(0, AFTER).sum()
    yield (
        "Their ends",
        f"{told} told, {early} too early; median {announced['end'].median():g} days after",
        "",
        None,
    )
    for what, rows in (
        *((f"{size:.0%}", group) for size, group in table.groupby("size")),
        ("any size", table),
    ):
        ours, theirs = rows["delay"].median(), sequential_delay(rows, limits)
        told = f"{ours:g} days against {theirs:g}, a ratio of {ours / theirs:.2f}"
        yield f"Median delay, {what}", told, "1.5", ours <= 1.5 * theirs if rows is table else None
