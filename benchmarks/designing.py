"""The filled record of `reconcile --fill`, and the design loads of `balance --design`.

Each run is one seeded year under the field conditions of `simulate`, none of them declared, with storms and
lower loads at weekends. Every concentration is sampled on Monday, Wednesday and Friday. The plants are BSM2
and generated ones of 12 units, and the scored stream is the sampled sewage that enters. The baseline
interpolates the load between the samples, without the slipped decimal points, and divides by the flow. The
bias on storm days is a geometric mean.
"""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import plantgraph as pg
from benchmarks.plants import bsm2_truth, generated_layout
from benchmarks.timing import Line, command
from plantgraph.layout.measures import default_factor
from plantgraph.shipped import example_path
from plantgraph.simulation.clock import Clock, inflows
from plantgraph.simulation.process import read_change
from plantgraph.simulation.scenario import Scenario, play
from plantgraph.simulation.sensors import Sampling
from plantgraph.simulation.truth import true_values

RUNS = int(os.environ.get("RUNS", "30"))
FIRST_SEED = int(os.environ.get("FIRST_SEED", "100000"))
DAYS = 365
RELEASE = "0e73b6f"
# A storm day has at least this multiple of the median flow.
STORM = 1.5
ROOT = Path(__file__).resolve().parent.parent
WORKS = ROOT / "tests" / "cases" / "works"
WINDOWS = {"max_day": 1, "max_week": 7, "max_month": 30}


def year(kind: str, seed: int) -> tuple[pg.Plant, str, pd.DataFrame, pd.DataFrame]:
    """The plant, the name of its sewage, the readings and the true values."""
    for_plant, for_sensors, for_weather = np.random.default_rng(seed).spawn(3)
    if kind == "BSM2":
        plant, sewage, first = (
            pg.load_plant(example_path("bsm2.yaml")),
            "influent",
            7 * for_plant.integers(33),
        )
        sound = {name: values[first : first + DAYS] for name, values in bsm2_truth().items()}
    else:
        layout = generated_layout(12, seed, 1 + seed % 3)
        sound = true_values(pg.load_plant(layout), DAYS, for_plant)
        sewage = max(inflows(pg.load_plant(layout)), key=lambda name: sound[f"{name}.Q"].mean())
        layout["streams"][sewage]["measured"] = ["Q", *layout["compounds"]]
        plant = pg.load_plant(layout)
    changes = [read_change(change, DAYS) for change in ("storms", "weekends")]
    scenario = Scenario(Clock(DAYS), Sampling(field=True), changes=changes)
    dates = pd.date_range("2024-01-01", periods=DAYS)
    truth, read = (pd.DataFrame(own, dates) for own in play(plant, sound, scenario, for_sensors, for_weather))
    truth /= [default_factor(plant.variables[name].quantity) for name in truth]
    sampled = [name for name in plant.sensors if plant.variables[name].quantity == "concentration"]
    read.loc[~read.index.day_of_week.isin([0, 2, 4]), sampled] = np.nan
    return plant, sewage, read, truth


def filling_errors(plant: pg.Plant, sewage: str, read: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """A row for each unsampled day and compound, with errors as shares of the true concentration."""
    filled = pg.reconcile(plant, pg.Measurements(read, 1.0), fill=True)
    true_flow, tables = truth[f"{sewage}.Q"].to_numpy(), []

    def without_typos(name: str, size: float) -> pd.Series:
        return (size * read[name]).where(lambda values: np.abs(np.log(values / truth[name])) < 1.5)

    flow = without_typos(f"{sewage}.Q", 1).interpolate(limit_direction="both")
    for name in (name for name in (f"{sewage}.{c}" for c in plant.compounds) if name in truth):
        true = truth[name].to_numpy()
        line = (without_typos(name, 1000) * flow).interpolate(limit_direction="both") / flow
        errors = {
            "error": filled.values[name].to_numpy() / true - 1,
            "std": filled.std[name].to_numpy() / true,
            "line": line.to_numpy() / true - 1,
            "storm": true_flow >= STORM * np.median(true_flow),
        }
        tables.append(pd.DataFrame(errors)[read[name].isna().to_numpy()])
    return pd.concat(tables)


def design_errors(plant: pg.Plant, sewage: str, read: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """The same for each design value, and for that statistic of the samples as they are."""
    rows = []
    for value in pg.balance(plant, pg.Measurements(read, 1.0), design=sewage).design:
        if value.variable.removesuffix("_load") not in truth:
            continue
        factors = list(dict.fromkeys([f"{sewage}.Q", value.variable.removesuffix("_load")]))
        true_series = truth[factors].prod(axis=1) / 1000 ** (len(factors) - 1)
        samples = read[factors].prod(axis=1, skipna=False)
        samples = samples.where(np.abs(np.log(samples / true_series)) < 1.5)
        true, plain = (_statistic(series, value.statistic) for series in (true_series, samples))
        rows.append((value.statistic, value.value / true - 1, value.std / true, plain / true - 1))
    return pd.DataFrame(rows, columns=["statistic", "error", "std", "plain"])


def _statistic(series: pd.Series, statistic: str) -> float:
    if statistic == "p85":
        return series.quantile(0.85)
    days = WINDOWS[statistic]
    return series.rolling(days, min_periods=1).mean()[days - 1 :].max()


def _rms(errors: pd.Series) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def accuracy(kind: str, years: list[tuple]) -> Iterator[Line]:
    days = pd.concat(filling_errors(*plant_year) for plant_year in years)
    error, line, storm = (
        _rms(days["error"]),
        _rms(days["line"]),
        np.expm1(np.log1p(days["error"][days["storm"]]).mean()),
    )
    within = (days["error"].abs() <= 2 * days["std"]).mean()
    text = f"{error:.1%} against {line:.1%}, a ratio of {error / line:.2f}"
    yield f"{kind}, error of filled concentrations", text, "at most 0.9", error <= 0.9 * line
    yield f"{kind}, their bias on storm days", f"{storm:+.1%}", "at most 10 %", abs(storm) <= 0.1
    yield (
        f"{kind}, within two deviations",
        f"{within:.1%} of {len(days):,}",
        "88 to 99 %",
        0.88 <= within <= 0.99,
    )
    values = pd.concat(design_errors(*plant_year) for plant_year in years)
    values["within"], values["band"] = (
        values["error"].abs() <= 2 * values["std"],
        2 * values["std"] / (1 + values["error"]),
    )
    for statistic, own in values.groupby("statistic", sort=False):
        text = (
            f"{own['within'].mean():.0%} within a median band of {own['band'].median():.0%}; bias "
            f"{own['error'].mean():+.1%} and error {_rms(own['error']):.1%}, against "
            f"{own['plain'].mean():+.1%} and {_rms(own['plain']):.1%} for the samples"
        )
        yield f"{kind}, {statistic}", text, "", None
    good = (values["within"] & (values["band"] <= 0.2)).mean()
    yield (
        f"{kind}, design values within a band of at most 20 %",
        f"{good:.1%} of {len(values)}",
        "88 %",
        good >= 0.88,
    )


def speed() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        layout, data = WORKS / "plant.yaml", Path(folder, "data.csv")
        record = pd.read_csv(WORKS / "sound.csv")
        # Whole weeks are repeated, so that the days of sampling stay.
        record = pd.concat([record[:546], record[:184]])
        record["date"] = pd.date_range("2023-07-01", periods=len(record))
        record.to_csv(data, index=False)
        seconds, memory = command("reconcile", layout, data, "--fill", "-o", Path(folder, "filled.csv"))
        yield (
            "Filling two years of 73 sensors",
            f"{seconds:.1f} s in {memory:.0f} MB",
            "500 MB",
            memory <= 500,
        )
        subprocess.run(["git", "archive", "-o", f"{folder}/release.tar", RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{folder}/release.tar", folder)
        before, _ = command("reconcile", layout, data, "-o", Path(folder, "days.csv"), folder=folder)
        ratio = f"{seconds / before:.2f} times its {before:.1f} s"
        yield f"Against the daily reconcile of {RELEASE}", ratio, "no slower", seconds <= before


def run() -> Iterator[Line]:
    for kind in ("BSM2", "Generated plants"):
        yield from accuracy(kind, [year(kind, FIRST_SEED + run) for run in range(RUNS)])
    yield from speed()
