"""Typical values and sensor errors taken from data, for practical redundancy and the soft sensors."""

from dataclasses import replace

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.diagnosis.constants import FALSE_ALARM_RATE, LEAST_SAMPLES, MIN_BIAS
from plantgraph.diagnosis.statuses import detectable_bias
from plantgraph.diagnosis.survey import surveyed
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Uncertainty
from plantgraph.records.record import Record
from plantgraph.records.rounds import gathered


def calibrated(plant: Plant, measurements: Measurements) -> tuple[Plant, dict[str, float]]:
    """With each sensor's mean as its typical value and, where balances show it, its error; and the detectable
    biases that `check` gives.

    That error is the one that independent daily readings would need to give a month's mean as uncertain.
    """
    record, variables = gathered(Record(plant, measurements)), dict(plant.variables)
    for name in record.present & variables.keys():
        variables[name] = replace(variables[name], typical=float(np.nanmean(measurements.series(name))))
    coverages = surveyed(record, FALSE_ALARM_RATE).coverages
    tested = {
        name: one
        for name, one in coverages.items()
        if len(one.tested) >= LEAST_SAMPLES and not one.calculated
    }
    for name, one in tested.items():
        spacing = measurements.step / np.isfinite(measurements.series(name)).mean()
        sensor = replace(
            plant.sensors[name], error=Uncertainty(one.scatter * float(spacing) ** 0.5, relative=True)
        )
        variables[name] = replace(variables[name], sensor=sensor)
    return replace(plant, variables=variables), {
        name: detectable_bias(one, MIN_BIAS) for name, one in tested.items()
    }


def balance_noise(plant: Plant, measurements: Measurements) -> dict[str, float]:
    """The relative noise of one reading, for the sensors on which enough balances without storage show it."""
    coverages = surveyed(gathered(Record(plant, measurements)), FALSE_ALARM_RATE).coverages
    return {
        name: one.scatter
        for name, one in coverages.items()
        if len(one.tested) >= LEAST_SAMPLES and one.static
    }
