"""Typical values and sensor errors taken from data, for the figures of practical redundancy."""

import math
from dataclasses import replace

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Uncertainty
from plantgraph.monitoring.diagnosis.noise import estimated_noise, inflation
from plantgraph.monitoring.diagnosis.patches import patches, rows_of
from plantgraph.monitoring.diagnosis.readings import Readings
from plantgraph.monitoring.record import Record


def calibrated(plant: Plant, measurements: Measurements) -> Plant:
    """With each sensor's mean as its typical value and, where balances show it, its error.

    That error is the one that independent daily readings would need to give a month's mean as uncertain.
    """
    record = Record(plant, measurements)
    readings, variables = Readings(record), dict(plant.variables)
    for name in record.present & variables.keys():
        variables[name] = replace(variables[name], typical=float(np.nanmean(readings.series[name])))
    for patch in patches(rows_of(record, "none"), plant.sensors):
        noise = estimated_noise(readings.weigh(patch, (), readings.assumed_noise(patch)))
        factors = inflation(readings.weigh(patch, (), noise), readings.step).static
        for name in (name for name in patch.own if math.isfinite(factors[patch.column[name]])):
            spacing = readings.step / np.isfinite(readings.series[name]).mean()
            size = noise.relative[patch.column[name]] * math.sqrt(factors[patch.column[name]] * spacing)
            sensor = replace(plant.sensors[name], error=Uncertainty(float(size), relative=True))
            variables[name] = replace(variables[name], sensor=sensor)
    return replace(plant, variables=variables)
