"""Typical values and sensor errors taken from data, for practical redundancy."""

from dataclasses import replace

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.diagnosis.constants import LEAST_SAMPLES
from plantgraph.diagnosis.error_fit import fit_errors
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Uncertainty
from plantgraph.records.record import Record


def calibrated(plant: Plant, measurements: Measurements) -> tuple[Plant, dict[str, float]]:
    """With each sensor's mean as its typical value and, where balances show it, its error; and the detectable
    biases that `check` gives.

    That error is the one that independent daily readings would need to give a month's mean as uncertain.
    """
    fit, variables = fit_errors(Record(plant, measurements)), dict(plant.variables)
    for name in fit.given.present & variables.keys():
        usable = fit.corrected[name] if np.isfinite(fit.corrected[name]).any() else measurements.series(name)
        variables[name] = replace(variables[name], typical=float(np.nanmean(usable)))
    tested = {
        name: coverage
        for name, coverage in fit.coverages.items()
        if len(coverage.tested) >= LEAST_SAMPLES and not coverage.calculated
    }
    for name, coverage in tested.items():
        spacing = measurements.step / np.isfinite(measurements.series(name)).mean()
        error = Uncertainty(coverage.scatter * float(spacing) ** 0.5, relative=True)
        variables[name] = replace(variables[name], sensor=replace(plant.sensors[name], error=error))
    biases = {name: coverage.detectable_bias(fit.min_bias) for name, coverage in tested.items()}
    return replace(plant, variables=variables), biases
