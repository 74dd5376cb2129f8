"""How accurate, how honest and how fast the soft sensors are.

Accuracy is on 14 days of BSM2 at 15 minutes, with white noise of 3 % on the feed flow and 7 % on both solids,
from ten seeds. The true return flow is removed from the data, and serves only for scoring. The paper's static
balance is computed here, on three-hour means that are trailing or centred, whichever has the smaller error.
Errors are root mean squares over the mean true flow. Speed is the CPU time for that data repeated over a
year, and for a simulated year of the example with four routes, each from a CSV file.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import plantgraph
from benchmarks.return_sludge import simulate_line
from plantgraph.prose import percent
from plantgraph.shipped import example_path

CASES = Path(__file__).parent.parent / "tests" / "cases"
NOISE = {"primary_eff.Q": 0.03, "mixed_liquor.TSS": 0.07, "RAS.TSS": 0.07}
SEEDS = 10
YEAR = 365 * 96


def noisy_bsm2(seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The readings, and the true return flow."""
    table = pd.read_csv(CASES / "bsm2_ras_15min.csv")
    noise = np.random.default_rng(seed).normal(size=(len(table), len(NOISE))) * list(NOISE.values())
    return pd.concat([table["time_d"], table[list(NOISE)] * (1 + noise)], axis=1), table["RAS.Q"].to_numpy()


def error(values: np.ndarray, truth: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean((values - truth) ** 2)) / truth.mean())


def paper_error(readings: pd.DataFrame, truth: np.ndarray) -> float:
    errors = []
    for centred in (False, True):
        feed, mixed, returned = readings[list(NOISE)].rolling(12, center=centred).mean().to_numpy().T
        errors.append(error(feed * mixed / (returned - mixed), truth))
    return min(errors)


def _year_seconds(layout: Path, days: pd.DataFrame) -> float:
    year = days.iloc[np.arange(YEAR) % len(days)].copy()
    year[year.columns[0]] = pd.date_range("2023-01-01", periods=YEAR, freq="15min")
    with tempfile.TemporaryDirectory() as folder:
        year.to_csv(file := Path(folder) / "year.csv", index=False)
        start = time.process_time()
        plantgraph.estimate(layout, file)
        return time.process_time() - start


def run() -> Iterator[tuple[str, str, str, bool | None]]:
    cases = [noisy_bsm2(seed) for seed in range(SEEDS)]
    paper = np.array([paper_error(*case) for case in cases])
    yield "Error of the paper's static balance", percent(paper.mean(), 1), "", None
    for kind, causal in (("smoothed (default)", False), ("causal", True)):
        errors, covered = [], []
        for readings, truth in cases:
            found = plantgraph.estimate(CASES / "ras.yaml", readings, variables=["RAS.Q"], causal=causal)[
                "RAS.Q"
            ]
            errors.append(error(found.value, truth))
            covered.append(float(np.mean(np.abs(found.value - truth) <= 2 * found.std)))
        ratios = errors / paper
        share = f"{ratios.mean():.2f} of the paper's, at worst {ratios.max():.2f}"
        yield (
            f"Error, {kind}",
            f"{percent(float(np.mean(errors)), 1)}: {share}",
            "" if causal else "at most 0.75",
            None if causal else bool(ratios.max() <= 0.75),
        )
        measured = f"{percent(float(np.mean(covered)))}, at worst {percent(min(covered))}"
        yield f"Truth within two standard deviations, {kind}", measured, "at least 80 %", min(covered) >= 0.8
    for what, layout, days in (
        ("solids balance", CASES / "ras.yaml", cases[0][0]),
        ("four routes", example_path("return_sludge.yaml"), simulate_line()),
    ):
        seconds = _year_seconds(layout, days)
        yield f"A year of 15-minute data, {what}", f"{seconds:.1f} s", "at most 10 s", seconds <= 10
