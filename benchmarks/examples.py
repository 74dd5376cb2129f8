"""Writes the simulated data of the shipped examples: `python -m benchmarks.examples`."""

import numpy as np
import pandas as pd

import plantgraph
from benchmarks.plants import bsm2_truth
from plantgraph.shipped import example_path
from plantgraph.simulation.export import export
from plantgraph.simulation.faults import read_fault
from plantgraph.simulation.sensors import Sampling, readings

FAULTS = ("feed.Q:gain:-14%:244-", "WAS.TSS:drift:25%:60-200", "cake.N:gain:40%:100-160")
TOWN_FAULT = "influent:sample:35%:244-"


def bsm2_year() -> pd.DataFrame:
    plant = plantgraph.load_plant(example_path("bsm2.yaml"))
    truth = {name: values[-365:] for name, values in bsm2_truth().items()}
    faults = [read_fault(plant, text, 365) for text in FAULTS]
    read = readings(plant, truth, Sampling(0.03, 0.07, gaps=0.02), faults, np.random.default_rng(1))
    return export(plant, read, truth, list(pd.date_range("2025-01-01", periods=365).strftime("%Y-%m-%d")))


def town_exports() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The control system's daily flows in m3/h, and the laboratory's list of results from two days a week."""
    plant = plantgraph.load_plant(example_path("town/plant.yaml"))
    data = plantgraph.simulate(plant, start="2025-01-01", faults=[TOWN_FAULT], other_noise=0.05, seed=1).data
    dates = pd.to_datetime(data["date"])
    is_sample = data["Point"].notna()
    flows = (data.loc[~is_sample].filter(like="FIT-") / 24).add_suffix(" [m3/h]")
    flows.insert(0, "Date", dates.dt.strftime("%d.%m.%Y"))
    samples = data.loc[is_sample & dates.dt.dayofweek.isin([0, 3])].sort_values(["date", "Point", "Test"])
    results = [float(f"{value:.3g}") for value in samples["Result"]]
    lab = samples[["date", "Point", "Test"]].assign(Result=results, Unit="mg/L")
    return flows, lab.rename(columns={"date": "Sampled"})


if __name__ == "__main__":
    bsm2_year().to_csv(
        example_path("bsm2_simulated.csv"), index=False, float_format="%.5g", lineterminator="\n"
    )
    scada, lab = town_exports()
    scada.to_csv(
        example_path("town/scada.csv"),
        sep=";",
        decimal=",",
        index=False,
        float_format="%.4g",
        lineterminator="\n",
    )
    lab.to_csv(example_path("town/lab.csv"), index=False, float_format="%g", lineterminator="\n")
