"""The flow of each stream on each step, as far as the flow meters alone give it."""

from collections.abc import Mapping

import numpy as np

from plantgraph.layout.model import WATER, Plant
from plantgraph.numerics.arrays import Array
from plantgraph.reconciliation.timeline import RecordTimeline, Service
from plantgraph.structure.practical import standard_deviation

# A calculated flow that scatters by more than this share of its mean is too noisy to weigh anything by.
_NOISY = 0.5
# One meter fills another's gaps if their changes from step to step correlate this well, over so many steps.
_GUIDE_CORRELATION, _GUIDE_STEPS = 0.6, 20


def calculated_flows(plant: Plant, timeline: RecordTimeline, meters: Mapping[str, Array]) -> dict[str, Array]:
    """By stream. `meters` have no gaps. A measured flow stays as it was read, so a tank keeps its rhythm."""
    liquids = [name for name, stream in plant.streams.items() if stream.type == "liquid"]
    flows = {name: np.zeros(len(timeline)) for name in liquids}
    for service in timeline.services:
        running = {
            meter: values[service.steps]
            for meter, values in meters.items()
            if plant.variables[meter].stream not in service.idle
        }
        calculated = _least_squares(service, running) if running else {}
        calculated |= {
            plant.variables[name].twin_of or name: values for name, values in reversed(running.items())
        }
        for name in (name for name in liquids if name not in service.idle):
            flows[name][service.steps] = calculated.get(f"{name}.{WATER}", np.nan)
    return {name: np.maximum(flow, 0) for name, flow in flows.items() if not np.isnan(flow).any()}


def _least_squares(service: Service, meters: Mapping[str, Array]) -> dict[str, Array]:
    """The water balances are linear, so that one matrix reconciles all steps."""
    whole, variables = service.system, service.plant.variables
    system = whole.with_rules([rule for rule in whole.rules if rule.substance == WATER])
    sizes = {name: float(np.abs(values).mean()) for name, values in meters.items()}
    least = 1e-6 * max(sizes.values()) or 1.0
    std = {name: standard_deviation(variables[name], max(size, least)) for name, size in sizes.items()}
    fit = system.fit(system.array(sizes), system.array(std))
    wanted = [
        name for name, variable in variables.items() if variable.substance == WATER and name not in meters
    ]
    columns = [system.position[name] for name in meters]
    readings, flows = np.array(list(meters.values())), {}
    for name in wanted:
        covariances = fit.inverse_rows([system.position[name]])[0]
        flow = covariances[columns] / np.array(list(std.values())) ** 2 @ readings
        if covariances[system.position[name]] <= (_NOISY * max(flow.mean(), 0)) ** 2:
            flows[name] = flow
    return flows


def guiding_meters(readings: Mapping[str, Array]) -> dict[str, Array]:
    """For each meter with gaps, the readings of the meter that best shows what happened in them, if any does.

    A storm on a day without a reading shows in no neighbouring day, but it does in the plant's other meters.
    """
    if len(readings) < 2:
        return {}
    values = np.array(list(readings.values()))
    changes = np.diff(values, axis=1)
    known, changes = np.isfinite(changes).astype(float), np.nan_to_num(changes)
    squares = changes**2 @ known.T
    correlations = changes @ changes.T / np.maximum(np.sqrt(squares * squares.T), 1e-300)
    # Of each meter's gaps, how many each other meter has read.
    covered = np.isnan(values).astype(float) @ (values > 0).T
    suitable = (correlations > _GUIDE_CORRELATION) & (known @ known.T >= _GUIDE_STEPS)
    suitable &= np.isfinite(values).astype(float) @ (values > 0).T >= _GUIDE_STEPS
    merits = np.where(suitable, covered * correlations**2, 0.0)
    return {name: values[row.argmax()] for name, row in zip(readings, merits, strict=True) if row.any()}
