"""Writes the shipped year of BSM2 with noise and faults: `python -m benchmarks.examples`."""

import numpy as np
import pandas as pd

import plantgraph
from benchmarks.plants import bsm2_truth
from plantgraph.shipped import example_path
from plantgraph.simulation.export import export
from plantgraph.simulation.faults import read_fault
from plantgraph.simulation.sensors import Sampling, readings

FAULTS = ("feed.Q:gain:-14%:244-", "WAS.TSS:drift:25%:60-200", "cake.N:gain:40%:100-160")


def bsm2_year() -> pd.DataFrame:
    plant = plantgraph.load_plant(example_path("bsm2.yaml"))
    truth = {name: values[-365:] for name, values in bsm2_truth().items()}
    faults = [read_fault(plant, text, 365) for text in FAULTS]
    read = readings(plant, truth, Sampling(0.03, 0.07, gaps=0.02), faults, np.random.default_rng(1))
    return export(plant, read, truth, list(pd.date_range("2025-01-01", periods=365).strftime("%Y-%m-%d")))


if __name__ == "__main__":
    bsm2_year().to_csv(
        example_path("bsm2_simulated.csv"), index=False, float_format="%.5g", lineterminator="\n"
    )
