"""Typical values and sensor errors taken from data, for practical redundancy and the soft sensors."""

import math
from dataclasses import replace

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import Plant
from plantgraph.layout.signals import Uncertainty
from plantgraph.monitoring.diagnosis.noise import LEAST_SAMPLES, estimated_noise, inflation
from plantgraph.monitoring.diagnosis.patches import Row, patches, rows_of
from plantgraph.monitoring.diagnosis.readings import Readings
from plantgraph.monitoring.diagnosis.scan import Scores
from plantgraph.monitoring.record import Record
from plantgraph.monitoring.rounds import gathered


def calibrated(plant: Plant, measurements: Measurements) -> Plant:
    """With each sensor's mean as its typical value and, where balances show it, its error.

    That error is the one that independent daily readings would need to give a month's mean as uncertain.
    Around a tank it is lowered by as much as the tank's content explains of the scatter.
    """
    record = gathered(Record(plant, measurements))
    readings, variables = Readings(record), dict(plant.variables)
    for name in record.present & variables.keys():
        variables[name] = replace(variables[name], typical=float(np.nanmean(readings.series[name])))
    errors, direct = _errors(readings, rows_of(record, "none"))
    rows = rows_of(record, None)
    if any(row.held for row in rows):
        static, delayed = _errors(readings, rows)
        for row in (row for row in rows if row.held):
            alone = [
                name for name in row.names if name in errors and name not in static and delayed.get(name)
            ]
            shares = [direct[name] / delayed[name] for name in alone]
            errors |= {name: errors[name] * math.sqrt(min(np.median(shares), 1)) for name in alone}
        errors |= static
    for name, size in errors.items():
        sensor = replace(plant.sensors[name], error=Uncertainty(float(size), relative=True))
        variables[name] = replace(variables[name], sensor=sensor)
    return replace(plant, variables=variables)


def balance_noise(plant: Plant, measurements: Measurements) -> dict[str, float]:
    """The relative noise of one reading, for the sensors on which enough static balances show it."""
    record = gathered(Record(plant, measurements))
    readings, found = Readings(record), dict[str, float]()
    for patch in patches([row for row in rows_of(record, None) if not row.held], plant.sensors):
        noise = estimated_noise(readings, patch, ())
        samples = readings.weigh(patch, (), noise).informative.sum(axis=0)
        columns = {name: patch.column[name] for name in patch.own}
        found |= {
            name: float(noise.relative[c]) for name, c in columns.items() if samples[c] >= LEAST_SAMPLES
        }
    return found


def _errors(readings: Readings, rows: list[Row]) -> tuple[dict[str, float], dict[str, float]]:
    """The errors that the static balances show, and what all balances tell of a bias on each sensor."""
    errors: dict[str, float] = {}
    information: dict[str, float] = {}
    for patch in patches(rows, readings.record.layout.sensors):
        evidence = readings.weigh(patch, (), estimated_noise(readings, patch, ()))
        factors = inflation(evidence, readings.step)
        columns = [patch.column[name] for name in patch.own]
        totals = Scores(evidence, factors, columns).increments.sum(axis=0)
        information |= dict(zip(patch.own, totals.tolist(), strict=True))
        for name, column in zip(patch.own, columns, strict=True):
            if math.isfinite(factors.static[column]):
                spacing = readings.step / np.isfinite(readings.series[name]).mean()
                errors[name] = evidence.noise.relative[column] * math.sqrt(factors.static[column] * spacing)
    return errors, information
