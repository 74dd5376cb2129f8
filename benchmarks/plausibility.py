"""Whether a key figure tells a shift of a sensor that no balance reaches, and stays quiet in sound years.

The plant has four figures with `expect`, and no balance checks any of their sensors. Each run is a seeded
year. The sewage has storms, weak weekends, a season, and loads that stay high or low for days. Its make-up
wanders, and so do the yields of sludge and gas. The sensors read it under the field conditions of `simulate`:
lasting gains, wander, 10 % heavy-tailed scatter, gaps and typos. Every concentration is sampled on three days
a week, and the analytes of a bottle share 30 % of their scatter's variance.

One sensor, drawn at random, reads 25 % high or low from a day between 90 and 270. The shift is told if an
entry names that sensor and starts at most 30 days before that day. The ranges are so wide that the shift
alone seldom leaves them. The baseline is the range by itself, on the median of four weeks, with the best
width: the narrowest that raises a note in at most 10 % of the sound years. It is told each figure's true
centre.

The limits in `plausibility/shifts.py` were set on other seeds. These runs start at 20,000.
"""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import plantgraph as pg
from benchmarks.timing import Line, timed
from plantgraph.layout.measures import default_factor
from plantgraph.plausibility.assessment import assess_plausibility
from plantgraph.plausibility.results import Plausibility
from plantgraph.records.record import Record
from plantgraph.simulation.clock import UNDATED_START, Clock
from plantgraph.simulation.sensors import Sampling, readings
from plantgraph.simulation.truth import correlated_noise

RUNS = int(os.environ.get("RUNS", "500"))
FIRST_SEED, DAYS, PEOPLE = 20_000, 365, 60_000
LAYOUT = f"""
compounds: [COD, VSS]
units: {{works: {{reacts: [COD, VSS]}}, digester: {{reacts: [COD, VSS]}}}}
streams:
  influent: {{to: works, measured: [Q, COD, BOD]}}
  effluent: {{from: works}}
  raw: {{from: works, to: digester, measured: [Q, VSS]}}
  gas: {{from: digester, type: mass, carries: [COD], measured: [COD_load]}}
  digested: {{from: digester, measured: [VSS]}}
figures:
  COD_BOD: {{formula: influent.COD / influent.BOD, expect: [1.5, 3]}}
  COD_per_person: {{formula: influent.COD_load / {PEOPLE}, unit: g/d, expect: [85, 165]}}
  gas_yield: {{formula: gas.COD_load / raw.VSS_load, expect: [0.5, 1.1]}}
  solids_per_person: {{formula: digested.VSS_load / {PEOPLE}, unit: g/d, expect: [12, 26]}}
"""
CENTRES = {"COD_BOD": 2.1, "COD_per_person": 120, "gas_yield": 0.75, "solids_per_person": 18}


def true_year(random: np.random.Generator) -> dict[str, np.ndarray]:
    """In m3/d, kg/m3 and kg/d."""
    days = np.arange(DAYS)

    def varying(size: float, memory_days: float) -> np.ndarray:
        return np.exp(size * correlated_noise(random, DAYS, np.exp(-1 / memory_days)))

    def season(amplitude: float) -> np.ndarray:
        return 1 + amplitude * np.sin(2 * np.pi * (days / 365 + random.random()))

    weekend = days % 7 >= 5
    storms = np.where(random.random(DAYS) < 0.06, random.exponential(0.8, DAYS), 0)
    rain = np.convolve(storms, 0.4 ** np.arange(6))[:DAYS]
    flow = 11_000 * season(0.1) * varying(0.04, 5) * np.where(weekend, 0.92, 1) * (1 + rain)
    load = 0.12 * PEOPLE * season(0.04) * varying(0.1, 3) * np.where(weekend, 0.85, 1.06) * (1 + 0.1 * rain)
    raw_load = 0.036 * PEOPLE * season(0.04) * varying(0.08, 5) * np.where(weekend, 0.5, 1.2)
    raw_solids = 30 * varying(0.06, 10)
    fed = pd.Series(np.append(np.full(30, raw_load.mean()), raw_load))
    in_digester, gas_forming = (fed.ewm(span=span).mean().to_numpy()[30:] for span in (40, 5))
    raw_flow = raw_load / raw_solids
    return {
        "influent.Q": flow,
        "influent.COD": load / flow,
        "influent.BOD": load / flow / 2.1 * varying(0.04, 20),
        "raw.Q": raw_flow,
        "raw.VSS": raw_solids,
        "gas.COD_load": 0.75 * gas_forming * varying(0.03, 30),
        "digested.Q": raw_flow,
        "digested.VSS": 0.5 * in_digester / raw_flow.mean() * varying(0.03, 30),
    }


def sound_year(plant: pg.Plant, random: np.random.Generator) -> pd.DataFrame:
    sampling = Sampling(field=True, shared_scatter=0.3)
    read = readings(plant, true_year(random), sampling, (), random, Clock(DAYS, UNDATED_START))
    table = pd.DataFrame({name: read[name] / default_factor(plant.variables[name].quantity) for name in read})
    samples = [name for name in read if plant.variables[name].quantity == "concentration"]
    table.loc[~np.isin(table.index % 7, (0, 2, 4)), samples] = np.nan
    return table.assign(day=table.index)


def assessed(plant: pg.Plant, table: pd.DataFrame) -> Plausibility:
    return assess_plausibility(Record(plant, pg.read_measurements(plant, table)))


def furthest_weeks(result: Plausibility, since: int = 0, sensor: str | None = None) -> float:
    """For the baseline: the furthest that the median of four weeks in a row lies from its figure's centre."""
    return max(
        pd.Series(np.log(chart.values / CENTRES[chart.figure.name]))
        .rolling(4)
        .median()[np.array(chart.ends) >= since]
        .abs()
        .max()
        for chart in result.charts
        if sensor is None or sensor in chart.detectable_shifts
    )


def run(first_seed: int = FIRST_SEED) -> Iterator[Line]:
    plant = pg.load_plant(yaml.safe_load(LAYOUT))
    noted, told, dated, sound_reach, shifted_reach = [], [], [], [], []
    by_sensor = {sensor: [] for sensor in plant.sensors}
    for seed in range(first_seed, first_seed + RUNS):
        random = np.random.default_rng(seed)
        table = sound_year(plant, random)
        sound = assessed(plant, table)
        noted.append(bool(sound.implausible))
        sound_reach.append(furthest_weeks(sound))
        sensor, start = str(random.choice(list(plant.sensors))), int(random.integers(90, 271))
        table.loc[start:, sensor] *= random.choice([0.75, 1.25])
        shifted = assessed(plant, table)
        delays = [entry.start - start for entry in shifted.implausible if sensor in entry.variables]
        told.append(any(delay >= -30 for delay in delays))
        if told[-1]:
            dated.append(min(map(abs, delays)))
        by_sensor[sensor].append(told[-1])
        shifted_reach.append(furthest_weeks(shifted, start, sensor))
    yield "A shift of 25 % is told", f"{np.mean(told):.1%} of {RUNS}", "80 %", np.mean(told) >= 0.8
    yield "Sound years with a note", f"{np.mean(noted):.1%} of {RUNS}", "10 %", np.mean(noted) <= 0.1
    yield (
        "Told, by sensor",
        ", ".join(f"{name} {np.mean(own):.0%}" for name, own in by_sensor.items() if own),
        "",
        None,
    )
    yield "Median error of the date", f"{np.median(dated):.0f} days", "", None
    baseline = np.mean(np.array(shifted_reach) > np.quantile(sound_reach, 0.9))
    yield "Told at any time by the best plain range", f"{baseline:.1%}", "", None
    yield _time_on_a_whole_plant()


def _time_on_a_whole_plant() -> Line:
    """Eighteen months of the 76 sensors of the tests' plant, with `expect` on each of its eight figures."""
    folder = Path(__file__).parent.parent / "tests" / "cases" / "works"
    plant = pg.load_plant(folder / "plant.yaml")
    plant = replace(
        plant, figures={name: replace(figure, expect=(0, 1e6)) for name, figure in plant.figures.items()}
    )
    measurements = pg.read_measurements(plant, folder / "sound.csv")
    record = Record(plant, measurements)
    own, whole = (
        timed(work, runs=3)[1]
        for work in (lambda: assess_plausibility(record), lambda: pg.check(plant, measurements))
    )
    return "Share of the time of check, with eight figures", f"{own / whole:.0%}", "", None
