"""Whether the bands of `balance` hold the truth, and how long it takes.

Each run is one seeded year under the field conditions of `simulate`, none of them declared. The true values
are a year of the BSM2 simulation, or of a generated plant of 12 units with one to three compounds. A mean is
a flow, a load or a flow-weighted concentration that the sheet gives. The figures of a generated plant are the
share of its first stream's load of each compound that leaves by each outlet. A fault is a gain of ±15 % on 90
days, on any redundant sensor. The plain mean is what one gets without `accuracy`: it is declared as zero for
every sensor.
"""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import plantgraph as pg
from benchmarks.plants import bsm2_truth, generated_layout
from benchmarks.timing import Line, command
from plantgraph.layout.expressions import Name, Number
from plantgraph.shipped import example_path
from plantgraph.simulation.batches import in_batches
from plantgraph.simulation.sensors import Injection, Sampling, readings
from plantgraph.simulation.truth import true_values

RUNS = int(os.environ.get("RUNS", "60"))
FIRST_SEED = int(os.environ.get("FIRST_SEED", "100000"))
DAYS = 365
# These real plants have ponds or an outlet that their layout lacks.
NOT_WHOLE = ("davis", "dublin")
US_PLANT = Path(__file__).parent.parent / "tests" / "cases" / "us_plant"
US_FIGURES = {"sludge_age": 8.56, "vs_reduction": 52.0, "capture": 94.0, "oxygen": 10_530 / 0.45359237}
BSM2_FIGURES = {
    "sludge_age": "12000 * mixed_liquor.TSS / (WAS.TSS_load + effluent.TSS_load)",
    "primary_removal": "primary_sludge.TSS_load / (influent.TSS_load + reject.TSS_load)",
    "nitrogen_removal": "1 - effluent.N_load / influent.N_load",
    "methane_share": "gas.COD_load / feed.COD_load",
    "solids_reduction": "1 - digested.TSS_load / feed.TSS_load",
    "digestion_time": "digester.volume / feed.Q",
    "returned_nitrogen": "reject.N_load / influent.N_load",
}


@dataclass(frozen=True)
class Case:
    plant: str
    per: str | None = None
    every: int = 1
    fault: bool = False
    correct: bool = True
    plain: bool = False


def year(kind: str, random: np.random.Generator) -> tuple[pg.Plant, dict]:
    if kind == "BSM2":
        first = random.integers(599 - DAYS + 1)
        layout = yaml.safe_load(example_path("bsm2.yaml").read_text("utf-8")) | {"figures": BSM2_FIGURES}
        return pg.load_plant(layout), {name: own[first : first + DAYS] for name, own in bsm2_truth().items()}
    layout = generated_layout(12, int(random.integers(10**9)), int(random.integers(1, 4)))
    outlets = [name for name, one in layout["streams"].items() if not one.get("to") and "type" not in one]
    layout["figures"] = {
        f"{n}_{c}": f"{n}.{c}_load / s0.{c}_load" for n in outlets for c in layout["compounds"]
    }
    plant = pg.load_plant(layout)
    return plant, in_batches(plant, true_values(plant, DAYS, random), np.arange(DAYS) % 7)


def true_figure(expression, means: dict) -> float:
    if isinstance(expression, Name | Number):
        return means[expression.text] if isinstance(expression, Name) else expression.value
    one, other = (true_figure(operand, means) for operand in expression.operands)
    return {"+": one + other, "-": one - other, "*": one * other, "/": one / (other or np.nan)}[
        expression.operator
    ]


def compared(sheet: pg.BalanceSheet, truth: dict) -> Iterator[tuple[str, float, float, float]]:
    """The kind, the true value, the sheet's value and its standard deviation, of all that it gives."""
    plant, days = sheet.plant, slice(int(sheet.start) - 1, int(sheet.end))
    means = {f"{name}.volume": unit.volume for name, unit in plant.units.items()}
    for name, stream in sheet.streams.items():
        if stream.flow:
            means[f"{name}.Q"] = truth[f"{name}.Q"][days].mean()
            yield "means", means[f"{name}.Q"], stream.flow.value, stream.flow.std
        for compound, load in stream.loads.items():
            true = np.prod([truth[one][days] for one in plant.carried(name, compound)], axis=0).mean()
            means[f"{name}.{compound}_load"] = true
            yield "means", true, load.value, load.std
            if (own := stream.concentrations.get(compound)) and means[f"{name}.Q"]:
                means[f"{name}.{compound}"] = true / means[f"{name}.Q"]
                yield "means", 1000 * means[f"{name}.{compound}"], own.value, own.std
    for name, figure in sheet.figures.items():
        yield "figures", true_figure(plant.figures[name].expression, means), figure.value, figure.std


def trial(case: Case, seed: int) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    plant, truth = year(case.plant, random)
    faults, redundant = [], [name for name, own in pg.analyze(plant).classes.items() if own == "redundant"]
    if case.fault and redundant:
        first, size = int(random.integers(1, DAYS - 88)), 0.15 * random.choice([-1, 1])
        faults.append(Injection(str(random.choice(redundant)), "gain", size, first, first + 89))
    read = readings(plant, truth, Sampling(every=case.every, field=True), faults, random)
    data = pg.Measurements(pd.DataFrame(read, index=np.arange(1.0, DAYS + 1)), 1.0)
    if case.plain:
        exact = {
            n: replace(plant.variables[n], sensor=replace(s, accuracy=0.0)) for n, s in plant.sensors.items()
        }
        plant = replace(plant, variables={**plant.variables, **exact})
    sheet = pg.balance(plant, data, per=case.per, correct=case.correct)
    rows = [row for one in sheet.periods or [sheet] if one.days > 27 for row in compared(one, truth)]
    return pd.DataFrame(rows, columns=["kind", "true", "value", "std"]).dropna().query("true != 0")


CASES = {
    "BSM2, a year": Case("BSM2"),
    "BSM2, a year with a fault": Case("BSM2", fault=True),
    "BSM2, a year with a fault, not corrected": Case("BSM2", fault=True, correct=False),
    "BSM2, a year of weekly samples": Case("BSM2", every=7),
    "BSM2, month by month": Case("BSM2", "month"),
    "BSM2, month by month, weekly samples and a fault": Case("BSM2", "month", every=7, fault=True),
    "Generated plants, a year": Case("generated"),
    "Generated plants, a year with a fault": Case("generated", fault=True),
    "Generated plants, month by month": Case("generated", "month"),
    "Generated plants, month by month, weekly samples and a fault": Case(
        "generated", "month", every=7, fault=True
    ),
    "BSM2, a year, the plain mean": Case("BSM2", correct=False, plain=True),
}


def coverage(name: str, case: Case) -> Iterator[Line]:
    table = pd.concat(trial(case, FIRST_SEED + run) for run in range(RUNS))
    for kind, own in table.groupby("kind", sort=False):
        within = ((own["value"] - own["true"]).abs() <= 2 * own["std"]).mean()
        median = (own["std"] / own["true"].abs()).median()
        text = f"{within:.1%} of {len(own):,} within two deviations, median deviation {median:.1%}"
        # The limit on the deviation is for a year of the usual samples.
        narrow = case.per is None and case.every == 1
        met = None if case.plain else 0.9 <= within <= 0.99 and (median <= 0.05 or not narrow)
        yield f"{name}, {kind}", text, "90 to 99 %" + ", at most 5 %" * narrow, met


def us_plant() -> Iterator[Line]:
    files = [US_PLANT / name for name in ("plant.yaml", "scada.csv", "lab.xlsx", "trucks.csv")]
    for name, figure in pg.balance(files[0], files[1:]).figures.items():
        true = US_FIGURES[name]
        met = abs(figure.value - true) <= min(0.05 * true, 2 * figure.std)
        text = f"{figure.value:,.5g} ± {2 * figure.std:,.3g} {figure.unit} against {true:,.5g}"
        yield f"The US plant, {name}", text, "within 5 % and its band", met
    with tempfile.TemporaryDirectory() as folder:
        seconds, _ = command("balance", *files, "-o", Path(folder, "sheet.xlsx"))
    yield "The US plant, the whole command with its workbook", f"{seconds:.1f} s", "5 s", seconds <= 5


def real_days(folder: Path) -> Iterator[Line]:
    """The days that fail the 5 % test of `reconcile --correct`, on the records whose layout is whole."""
    for layout in sorted(path for path in folder.glob("*.yaml") if path.stem not in NOT_WHOLE):
        tested = pg.reconcile(layout, layout.with_suffix(".csv"), correct=True).tests["p_value"].dropna()
        failed = (tested < 0.05).mean()
        yield (
            f"{layout.stem}, days that fail",
            f"{failed:.0%} of {len(tested):,}",
            "at most 15 %",
            failed <= 0.15,
        )


def run() -> Iterator[Line]:
    yield from us_plant()
    if records := os.environ.get("REAL_RECORDS"):
        yield from real_days(Path(records))
    for name, case in CASES.items():
        yield from coverage(name, case)
